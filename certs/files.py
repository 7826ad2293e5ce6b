"""Write files so that a reader sees the old contents or the new, never a part."""

import os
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


def write_output(path: str | os.PathLike[str], data: bytes) -> None:
    """Write to a path that the user named: through a symbolic link, and into a device rather than over it."""
    target = Path(path)
    if target.exists() and not target.is_file() and not target.is_dir():
        target.write_bytes(data)
    else:
        write_atomically(target.resolve() if target.is_symlink() else target, data)


def pack_certificate(document: dict[str, Any]) -> bytes:
    return msgpack.packb(document, use_bin_type=True)
