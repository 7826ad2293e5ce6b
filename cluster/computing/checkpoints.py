"""The stored form of a finished stage, and where a local proof keeps it.

A checkpoint is a MessagePack pair: a header that says what the stage followed from, and the stage's result.
"""

import io
import os
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, Protocol

import msgpack

from steadycert.certs.store import VERSION, JobFolder
from steadycert.prover.problem import Document

ARRAY = 1  # MessagePack extension type: the array as a .npy file, which keeps its memory order
QUICK_SECONDS = 2.0
KEEP_SECONDS = 14 * 86400


class Checkpoints(Protocol):
    def load(self, name: str) -> bytes | None:
        """The checkpoint saved under `name`, or None if there is none that can be read."""

    def save(self, name: str, checkpoint: bytes) -> None:
        """Keep `checkpoint` if possible. A proof can finish without it, so failure is no error."""


def pack(header: Document, result: Document) -> bytes:
    import numpy as np

    def extension(value: Any) -> Any:
        if isinstance(value, np.generic):
            return value.item()
        if not isinstance(value, np.ndarray):
            raise TypeError(f"a stage's result cannot hold a {type(value).__name__}")
        file = io.BytesIO()
        np.lib.format.write_array(file, value, allow_pickle=False)
        return msgpack.ExtType(ARRAY, file.getvalue())

    return msgpack.packb([header, result], default=extension)


def unpack(checkpoint: bytes) -> tuple[Document, Document]:
    import numpy as np

    def extension(code: int, data: bytes) -> Any:
        if code != ARRAY:
            raise ValueError(f"unknown extension type {code}")
        return np.lib.format.read_array(io.BytesIO(data), allow_pickle=False)

    header, result = msgpack.unpackb(checkpoint, ext_hook=extension, strict_map_key=False)
    return header, result


def _unfinished_proofs() -> Path:
    cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    return Path(cache) / "steadycert" / f"unfinished-{VERSION}"


class LocalCheckpoints:
    """In `root`, or the user's cache folder. Nothing is written at first, so a quick proof leaves no trace."""

    def __init__(self, job_id: str, notify: Callable[[str], None], root: Path | None = None) -> None:
        self._folder = JobFolder((root or _unfinished_proofs()) / job_id)
        self._notify = notify
        self._started = time.monotonic()
        self._unwritten: dict[str, bytes] = {}
        self._writable = True

    def load(self, name: str) -> bytes | None:
        try:
            return self._folder.read_stage(name)
        except (FileNotFoundError, NotADirectoryError):
            return None
        except OSError as error:
            self._notify(f"{error.filename}: {error.strerror}; computing the {name} stage again")
            return None

    def save(self, name: str, checkpoint: bytes) -> None:
        if self._writable:
            self._unwritten[name] = checkpoint
            self.flush()

    def flush(self) -> None:
        """Write what has been held back, unless the proof may yet be a quick one."""
        if time.monotonic() - self._started < QUICK_SECONDS:
            return
        stages, self._unwritten = self._unwritten, {}
        try:
            for name, checkpoint in stages.items():
                self._folder.path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
                self._folder.write_stage(name, checkpoint)
        except OSError as error:
            self._writable = False
            self._notify(f"{error.filename}: {error.strerror}; going on without checkpoints")

    def discard(self) -> None:
        """Remove this proof's checkpoints, and those of proofs that were abandoned long ago."""
        self._folder.remove()
        with suppress(OSError):
            for path in self._folder.path.parent.iterdir():
                if time.time() - path.stat().st_mtime > KEEP_SECONDS:
                    JobFolder(path).remove()
