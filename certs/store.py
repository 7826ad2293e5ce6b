"""The folder in which jobs, their finished stages and their results are kept. docs/cluster.md gives the layout.

Every file is written atomically and is checksummed, and none holds code: reading a store runs nothing.
"""

import errno
import hashlib
import json
import os
import re
import shutil
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any
from urllib.parse import quote, unquote
from uuid import uuid4

import msgpack

from steadycert.certs.files import write_atomically

if TYPE_CHECKING:
    from filelock import BaseFileLock

FORMAT = "steadycert-store"
VERSION = 1
JOB_ID = re.compile(r"[0-9a-f]{16}")

Record = dict[str, Any]


class Damaged(OSError):
    """A stored file does not match its checksum."""

    def __init__(self, path: Path) -> None:
        super().__init__(errno.EIO, "the file is damaged", str(path))


def job_id(kind: str, document: Record) -> str:
    """Equal for equal jobs, whatever the order of their keys."""

    def canonical(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: canonical(value[key]) for key in sorted(value)}
        return [canonical(item) for item in value] if isinstance(value, list | tuple) else value

    return hashlib.sha256(msgpack.packb([kind, canonical(document)])).hexdigest()[:16]


def _write_sealed(path: Path, payload: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    write_atomically(path, hashlib.sha256(payload).digest() + payload)
    for folder in (path.parent, path.parent.parent):  # so that the names, too, survive a power cut
        with suppress(OSError):  # not every file system can
            descriptor = os.open(folder, os.O_RDONLY)
            try:
                os.fsync(descriptor)
            finally:
                os.close(descriptor)


def _read_sealed(path: Path) -> bytes:
    with path.open("rb") as file:
        checksum, payload = file.read(32), file.read()
    if hashlib.sha256(payload).digest() != checksum:
        raise Damaged(path)
    return payload


def _file_name(name: str) -> str:
    """One visible path component, whatever `name` holds."""
    return re.sub(r"^\.", "%2E", quote(name, safe=""))


class JobFolder:
    """One job's files. Reading raises FileNotFoundError or Damaged, and writing OSError."""

    def __init__(self, path: Path) -> None:
        self.path = path

    def write_record(self, name: str, record: Record) -> None:
        _write_sealed(self.path / name, msgpack.packb(record))

    def read_record(self, name: str) -> Record:
        return msgpack.unpackb(_read_sealed(self.path / name))

    def write_stage(self, name: str, checkpoint: bytes) -> None:
        _write_sealed(self.path / "stages" / _file_name(name), checkpoint)

    def read_stage(self, name: str) -> bytes:
        return _read_sealed(self.path / "stages" / _file_name(name))

    def stage_names(self) -> list[str]:
        """Oldest first."""
        paths = sorted((self.path / "stages").glob("[!.]*"), key=lambda path: path.stat().st_mtime_ns)
        return [unquote(path.name) for path in paths]

    def drop_stages(self) -> None:
        shutil.rmtree(self.path / "stages", ignore_errors=True)

    def write_file(self, name: str, data: bytes) -> str:
        """Keep a result as it is, so that other programs can read it. Returns the checksum for `read_file`."""
        (self.path / "files").mkdir(parents=True, exist_ok=True)
        write_atomically(self.path / "files" / _file_name(name), data)
        return hashlib.sha256(data).hexdigest()

    def read_file(self, name: str, checksum: str) -> bytes:
        path = self.path / "files" / _file_name(name)
        data = path.read_bytes()
        if hashlib.sha256(data).hexdigest() != checksum:
            raise Damaged(path)
        return data

    def remove(self) -> None:
        shutil.rmtree(self.path, ignore_errors=True)


class Store:
    def __init__(self, path: str | os.PathLike[str]) -> None:
        """Open the store at `path`, or make one if the folder is missing or empty. Raises OSError."""
        self.path = Path(path).absolute()
        self._lock: BaseFileLock | None = None
        marker = self.path / "store.json"
        if not marker.exists():
            self.path.mkdir(mode=0o700, parents=True, exist_ok=True)
            if any(not entry.name.startswith(".") and entry.name != "lost+found" for entry in self.path.iterdir()):
                raise OSError(errno.ENOTEMPTY, "this folder is not a job store, and is not empty", str(self.path))
            write_atomically(marker, json.dumps({"format": FORMAT, "version": VERSION}).encode() + b"\n")
        try:
            found = json.loads(marker.read_bytes())
            known, newer = found["format"] == FORMAT, found["version"] > VERSION
        except (ValueError, KeyError, TypeError):
            raise Damaged(marker) from None
        if not known:
            raise Damaged(marker)
        if newer:
            cause = f"this store has version {found['version']}; upgrade steadycert to use it"
            raise OSError(errno.ENOTSUP, cause, str(self.path))

    def acquire(self) -> None:
        """Become the only writer until `release` or the end of the process, and clear up after the last one."""
        from filelock import FileLock, Timeout

        lock = FileLock(self.path / "lock", thread_local=False)
        try:
            lock.acquire(blocking=False)
        except Timeout:
            raise OSError(errno.EBUSY, "another scheduler is using this store", str(self.path)) from None
        self._lock = lock
        (self.path / "jobs").mkdir(exist_ok=True)
        if not os.access(self.path / "jobs", os.W_OK, effective_ids=os.access in os.supports_effective_ids):
            raise OSError(errno.EACCES, os.strerror(errno.EACCES), str(self.path / "jobs"))
        for unfinished_deletion in (self.path / "jobs").glob(".*.deleted"):
            JobFolder(unfinished_deletion).remove()
        for unfinished_write in (self.path / "jobs").rglob(".*.partial"):
            unfinished_write.unlink()

    def release(self) -> None:
        if self._lock is not None:
            self._lock.release()
            self._lock = None

    def job(self, identifier: str) -> JobFolder:
        if not JOB_ID.fullmatch(identifier):
            raise ValueError(f"{identifier!r} is not a job id")
        return JobFolder(self.path / "jobs" / identifier)

    def delete(self, identifier: str) -> None:
        """The folder loses its name first, so that a crash cannot leave a part of a job. Raises OSError."""
        with suppress(FileNotFoundError):
            JobFolder(self.job(identifier).path.rename(self.path / "jobs" / f".{uuid4().hex}.deleted")).remove()

    def log(self, line: str) -> None:
        with suppress(OSError), (self.path / "log.txt").open("a", encoding="utf-8") as file:  # jobs can do without
            file.write(line + "\n")

    def job_ids(self) -> list[str]:
        return sorted(path.name for path in (self.path / "jobs").glob("*") if JOB_ID.fullmatch(path.name))
