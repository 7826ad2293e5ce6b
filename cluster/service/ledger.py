"""The jobs of a store and their states. A change counts as kept only once it is on disk."""

import asyncio
import time
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime

from steadycert.certs.store import JobFolder, Record, Store
from steadycert.cluster import versions
from steadycert.cluster.errors import ClusterError
from steadycert.cluster.jobs.settings import Settings, no_settings, settings_of
from steadycert.cluster.jobs.status import duration_text, failure_from_record, failure_to_record
from steadycert.prover.errors import ProblemError

SHORTEST_PREFIX = 4
MAX_NOTES = 20


def _moment(timestamp: float) -> str:
    return datetime.fromtimestamp(timestamp, UTC).isoformat(timespec="milliseconds")


def now() -> str:
    return _moment(time.time())


def unwritable(error: OSError) -> str:
    return f"cannot write to the store: {error.filename}: {error.strerror}"


@dataclass
class Entry:
    """One job. `outcome` is its stored record of that name, and None until the job ends."""

    id: str
    folder: JobFolder
    kind: str = ""
    title: str = ""
    submitted: str = ""
    settings: Settings = field(default_factory=no_settings)
    started: str | None = None
    seconds: float = 0.0  # spent in attempts that are over
    running_since: float | None = None
    outcome: Record | None = None
    stage: str = ""
    progress: tuple[str, int, int] = ("", 0, 0)
    finished_stages: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    losses: int = 0  # attempts lost since the last finished stage
    lock: asyncio.Lock = field(default_factory=asyncio.Lock)  # held while the folder changes
    deleted: bool = False  # for whoever was waiting for the lock

    @property
    def reason(self) -> str | None:
        failure = self.outcome and self.outcome["failure"]
        return str(failure_from_record(failure)) if failure else None

    @property
    def finished(self) -> str | None:
        return self.outcome["finished"] if self.outcome else None

    @property
    def duration(self) -> float | None:
        since = self.running_since
        return round(self.seconds + (time.monotonic() - since if since else 0), 3) if self.started else None

    def ending(self) -> str:
        """A line for the log."""
        assert self.outcome
        after = "" if self.duration is None else f" after {duration_text(self.duration)}"
        return f"job {self.id} {self.outcome['state']}{after}" + (f": {self.reason}" if self.reason else "")

    def start(self) -> None:
        self.stage, self.progress = "", ("starting", 0, 0)
        self.started, self.running_since = self.started or now(), time.monotonic()

    def stop_clock(self) -> None:
        self.seconds, self.running_since = self.duration or 0.0, None

    def _write_history(self) -> None:
        with suppress(OSError):  # a job can do without
            self.folder.write_record(
                "history", {"notes": self.notes, "started": self.started, "seconds": self.duration}
            )

    async def keep_history(self) -> None:
        async with self.lock:
            if not self.deleted:
                await asyncio.to_thread(self._write_history)

    def save_stage(self, name: str, checkpoint: bytes) -> None:
        """Raises OSError."""
        self.folder.write_stage(name, checkpoint)
        self._write_history()
        if name not in self.finished_stages:
            self.finished_stages, self.losses = [*self.finished_stages, name], 0

    def note(self, message: str) -> None:
        self.notes = [*(note for note in self.notes if note != message), message][-MAX_NOTES:]

    def worth_running_again(self) -> bool:
        """Whether the job ended for a reason that may have passed."""
        if self.outcome is None or self.outcome["state"] == "done":
            return False
        return self.outcome["state"] != "inconclusive" or self.outcome["build"] != versions.prover_build()

    def _outcome(self, state: str, failure: Record | None, checksums: dict[str, str], note: str) -> Record:
        return {
            "state": state,
            "failure": failure,
            "files": checksums,
            "note": note,
            "stage": self.stage,
            "finished_stages": self.finished_stages,
            "build": versions.prover_build(),
            "finished": now(),
        }

    def fail_unrecorded(self, message: str) -> None:
        """Fail in memory only, so that a restart tries again."""
        self.outcome = self._outcome("failed", failure_to_record(ClusterError(message)), {}, "")

    def open(self, job: Record) -> None:
        """Store `job` and queue it, afresh or again. Raises OSError, and then a new job leaves nothing behind."""
        submitted = now()
        try:
            self.folder.write_record("job", {**job, "submitted": submitted})
            for record in ("outcome", "history"):
                (self.folder.path / record).unlink(missing_ok=True)
        except OSError:
            with suppress(OSError):
                self.folder.path.rmdir()
            raise
        self.kind, self.title, self.submitted = job["kind"], job["title"], submitted
        self.settings, self.started, self.seconds = _settings(job), None, 0.0
        self.stage, self.notes, self.losses, self.outcome = "", [], 0, None

    def close(self, state: str, failure: Record | None, files: dict[str, bytes], note: str = "") -> None:
        """End the job. The files come first, and the record that lists them last. Raises OSError."""
        checksums = {name: self.folder.write_file(name, data) for name, data in files.items()}
        outcome = self._outcome(state, failure, checksums, note)
        self._write_history()
        self.folder.write_record("outcome", outcome)
        self.outcome = outcome

    def read_files(self) -> dict[str, bytes]:
        assert self.outcome
        return {name: self.folder.read_file(name, checksum) for name, checksum in self.outcome["files"].items()}


def _settings(job: Record) -> Settings:
    """Those recorded with the job. For an older record, whatever this version can still read from its document."""
    with suppress(LookupError, TypeError, ValueError, AttributeError):
        return job.get("settings") or settings_of(job["kind"], job["document"])
    return no_settings()


def _load(identifier: str, folder: JobFolder) -> Entry:
    entry = Entry(identifier, folder)
    try:
        job = folder.read_record("job")
    except OSError as error:
        entry.fail_unrecorded(f"{error.filename}: {error.strerror}; submit the job again")
        return entry
    entry.kind, entry.title, entry.submitted = job["kind"], job["title"], job["submitted"]
    entry.settings = _settings(job)
    with suppress(OSError):
        history = folder.read_record("history")
        entry.notes, entry.started, entry.seconds = history["notes"], history["started"], history["seconds"] or 0.0
    try:
        entry.outcome = {"finished": _moment((folder.path / "outcome").stat().st_mtime)} | folder.read_record("outcome")
        entry.stage, entry.finished_stages = entry.outcome["stage"], entry.outcome["finished_stages"]
    except FileNotFoundError:
        entry.finished_stages = folder.stage_names()
    except OSError as error:
        entry.note(f"{error.filename}: {error.strerror}; running the job again")
    return entry


def load_entries(store: Store) -> dict[str, Entry]:
    return {identifier: _load(identifier, store.job(identifier)) for identifier in store.job_ids()}


def find(entries: dict[str, Entry], prefix: str) -> Entry:
    """The job with this id, or the only one whose id starts so."""
    start = prefix.strip().lower()
    found = [entry for entry in entries.values() if len(start) >= SHORTEST_PREFIX and entry.id.startswith(start)]
    if len(found) > 1:
        raise ProblemError(f"the ids of {len(found)} jobs start with {start}; give more of the id")
    if not found:
        raise ProblemError(f"this cluster has no job {prefix!r}; `steadycert status` lists its jobs")
    return found[0]
