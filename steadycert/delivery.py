"""The last step of `prove` and `fetch`: verify a certificate, and only then write it."""

import errno
import os
import tempfile
from pathlib import Path

from certs.files import write_atomically
from cluster.kinds import CERTIFICATE, Product
from cluster.processes import usable_cores
from steadycert.progress import Progress
from steadycert.result import Result
from steadycert.verifying import verify as verify_certificate

PathLike = str | os.PathLike[str]

DEFAULT_JOBS = 8  # at most, since each holds the witnesses; the verifier starts none for a small certificate


def _is_device(path: Path) -> bool:
    return path.exists() and not path.is_file() and not path.is_dir()


def check_writable(output: PathLike) -> None:
    """Raise now the OSError that writing `output` would raise after hours of work."""
    path = Path(output)
    try:
        if path.is_dir() or os.fspath(output).endswith(os.sep):
            raise OSError(errno.EISDIR, "this is a folder; name a file")
        if not _is_device(path):
            with tempfile.TemporaryFile(dir=path.resolve().parent, buffering=0) as trial:
                trial.write(b"\0")
    except OSError as error:
        raise OSError(error.errno, error.strerror, os.fspath(output)) from None


def write_output(output: PathLike, data: bytes) -> None:
    path = Path(output)
    if _is_device(path):  # such as /dev/null, which must not be replaced
        path.write_bytes(data)
    else:
        write_atomically(path.resolve() if path.is_symlink() else path, data)


def verified(certificate: bytes, progress: Progress, jobs: int | None = None) -> Result:
    progress("verifying")
    return verify_certificate(
        certificate,
        jobs=min(jobs or DEFAULT_JOBS, usable_cores()),
        progress=lambda stage, done, total: progress(f"verifying {stage}", done, total),
    )


def deliver(
    product: Product, output: PathLike | None, verify: bool, progress: Progress, jobs: int | None = None
) -> Result:
    """The proof's result. If it shows existence only, for want of more, raises Inconclusive with that as `result`."""
    progress.note(product.note)
    certificate = product.files[CERTIFICATE]
    result = verified(certificate, progress, jobs) if verify else Result(certificate)
    if output is not None:
        write_output(output, certificate)
        progress.note(f"wrote {os.fspath(output)}" + (" (existence only)" if product.failure else ""))
    if product.failure:
        product.failure.result = result  # type: ignore[attr-defined]
        raise product.failure
    return result
