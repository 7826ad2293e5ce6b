"""Keys for mutual TLS. Whoever holds one of them can run any code on the cluster."""

import datetime
import errno
import os
import ssl
from copy import copy
from pathlib import Path
from typing import TYPE_CHECKING, Any

from steadycert.certs.files import write_atomically
from steadycert.cluster.errors import ClusterError

if TYPE_CHECKING:
    from distributed import Security

ROLES = ("scheduler", "worker", "client")
AUTHORITY = "ca.pem"
VALID_DAYS = 3650


def make_keys(folder: str | os.PathLike[str]) -> list[Path]:
    """Write a new authority's certificate, and a key with its certificate for each role, for their owner only.

    The authority's own key is thrown away, so nobody can add to the set.
    """
    from cryptography import x509
    from cryptography.hazmat.primitives import hashes, serialization
    from cryptography.hazmat.primitives.asymmetric import ec

    folder = Path(folder)
    paths = [folder / AUTHORITY, *(folder / f"{role}.pem" for role in ROLES)]
    for path in paths:
        if path.exists():
            raise OSError(errno.EEXIST, "a cluster may be using these keys, so they are kept", str(path))
    authority_key = ec.generate_private_key(ec.SECP256R1())
    now = datetime.datetime.now(datetime.UTC)

    def name(role: str) -> x509.Name:
        return x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, f"steadycert {role}")])

    def certificate(role: str, key: ec.EllipticCurvePrivateKey) -> bytes:
        return (
            x509.CertificateBuilder(name("authority"), name(role), key.public_key(), x509.random_serial_number())
            .not_valid_before(now - datetime.timedelta(days=1))  # clocks differ between hosts
            .not_valid_after(now + datetime.timedelta(days=VALID_DAYS))
            .add_extension(x509.BasicConstraints(ca=key is authority_key, path_length=None), critical=True)
            .sign(authority_key, hashes.SHA256())
            .public_bytes(serialization.Encoding.PEM)
        )

    def identity(role: str) -> bytes:
        key = ec.generate_private_key(ec.SECP256R1())
        secret = key.private_bytes(
            serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
        )
        return secret + certificate(role, key)

    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    try:
        for path, data in zip(paths, [certificate("authority", authority_key), *map(identity, ROLES)], strict=True):
            write_atomically(path, data, mode=0o600)
    except OSError:
        for path in paths:
            path.unlink(missing_ok=True)
        raise
    return paths


def load_keys(folder: str | os.PathLike[str] | None, role: str) -> "Security":
    """Dask's settings for a host that has only the key of `role`. With no folder, those of Dask's own configuration."""
    from distributed import Security

    if folder is None:
        return Security()
    authority, identity = Path(folder).absolute() / AUTHORITY, Path(folder).absolute() / f"{role}.pem"
    for path in (authority, identity):
        if not path.is_file():
            raise ClusterError(f"{path} is missing; copy it from the folder made by `steadycert cluster keys`")
    files = {f"tls_{any_role}_{part}": str(identity) for any_role in ROLES for part in ("cert", "key")}
    security = Security(require_encryption=True, tls_ca_file=str(authority), **files)
    try:
        security.get_connection_args(role)
    except ssl.SSLError:
        raise ClusterError(f"{AUTHORITY} or {identity.name} in {folder} is damaged") from None
    return security


def as_client(security: "Security", role: str) -> "Security":
    """Lets a scheduler or a worker connect as a client with the one key that it is sure to have."""
    own = security.get_tls_config_for_role(role)
    result: Any = copy(security)
    result.tls_client_cert, result.tls_client_key = own["cert"], own["key"]
    return result
