"""Which software a process runs. All processes of one proof must run the same."""

import hashlib
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from steadycert.certs import __version__
from steadycert.cluster.errors import ClusterError

Versions = dict[str, str]


@cache
def installed() -> Versions:
    import flint

    return {"steadycert": __version__, "python-flint": flint.__version__}


def mismatch(who: str, theirs: Versions, whose: str, ours: Versions) -> str:
    """A sentence on how two installations differ, or "" if they do not."""
    for package, version in ours.items():
        if theirs.get(package) != version:
            found = f"{package} {theirs[package]}" if theirs.get(package) else f"no {package}"
            return f"{who} has {found}, but {whose} has version {version}; install the same version on both"
    return ""


def require(expected: Versions, who: str, whose: str) -> None:
    if difference := mismatch(who, installed(), whose, expected):
        raise ClusterError(difference)


@cache
def prover_build() -> str:
    """A digest of the prover's code. A checkpoint means something only to the code that wrote it."""
    digest = hashlib.sha256(repr(installed()).encode())
    spec = find_spec("steadycert.prover")
    assert spec and spec.origin
    for path in sorted(Path(spec.origin).parent.rglob("*.py")):
        digest.update(path.read_bytes())
    return digest.hexdigest()[:16]
