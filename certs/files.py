"""Write files so that a reader sees the old contents or the new, never a part."""

import errno
import os
import tempfile
from pathlib import Path
from typing import Any
from uuid import uuid4

import msgpack


def write_atomically(path: str | os.PathLike[str], data: bytes, mode: int = 0o666) -> None:
    """Raises OSError, naming `path`, and then leaves nothing behind."""
    target = Path(path)
    scratch = target.parent / f".{uuid4().hex}.partial"
    try:
        with open(os.open(scratch, os.O_WRONLY | os.O_CREAT | os.O_EXCL, mode), "wb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        os.replace(scratch, target)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(target)) from None
    finally:
        if scratch.exists():
            scratch.unlink()


def _is_device(path: Path) -> bool:
    return path.exists() and not path.is_file() and not path.is_dir()


def check_writable(output: str | os.PathLike[str]) -> None:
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


def write_output(path: str | os.PathLike[str], data: bytes) -> None:
    """Write to a path that the user named: through a symbolic link, and into a device rather than over it."""
    target = Path(path)
    if _is_device(target):
        target.write_bytes(data)
    else:
        write_atomically(target.resolve() if target.is_symlink() else target, data)


def pack_certificate(document: dict[str, Any]) -> bytes:
    return msgpack.packb(document, use_bin_type=True)
