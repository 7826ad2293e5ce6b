"""What is known of a job, in the form that users see and in the form that is sent and stored."""

from dataclasses import asdict, dataclass, field, fields
from typing import Any

from steadycert.cluster.errors import ClusterError
from steadycert.prover.errors import Inconclusive, ProblemError

UNFINISHED = ("queued", "running")
ENDED = ("done", "inconclusive", "failed", "cancelled")
_LISTS = ("finished_stages", "notes", "warnings")


@dataclass(frozen=True)
class JobStatus:
    id: str
    kind: str  # proof, sweep or branch
    title: str
    state: str  # queued, running, done, inconclusive, failed or cancelled
    stage: str  # the one that is running, or in which the job ended
    activity: str  # within the stage, or what a queued job waits for
    done: int
    total: int  # 0 when the amount of work is unknown
    reason: str | None  # why the job is inconclusive or failed
    finished_stages: tuple[str, ...]
    notes: tuple[str, ...]  # faults that the job has survived, and stages that it has resumed
    submitted: str  # ISO 8601, UTC
    worker: str | None  # where the serial stages run
    durable: bool  # whether the job outlives the scheduler
    parameters: dict[str, str] = field(default_factory=dict, hash=False)  # exact values; a range is A..B
    options: dict[str, Any] = field(default_factory=dict, hash=False)  # those that differ from their defaults
    started: str | None = None
    finished: str | None = None
    duration: float | None = None  # seconds spent running, over all attempts
    warnings: tuple[str, ...] = ()  # what is wrong with the workers now, if the job is unfinished

    @classmethod
    def from_record(cls, record: dict[str, Any]) -> "JobStatus":
        values = {known.name: record[known.name] for known in fields(cls) if known.name in record}
        return cls(**{**values, **{name: tuple(record.get(name, ())) for name in _LISTS}})

    def to_json(self) -> dict[str, Any]:
        return {**asdict(self), **{name: list(getattr(self, name)) for name in _LISTS}}


def progress_text(job: JobStatus) -> str:
    return job.activity + (f" {job.done}/{job.total}" if job.total else "")


def settings_text(settings: dict[str, Any]) -> str:
    """Parameters or options on one line."""
    words = (name if value is True else f"{name}={str(value).replace(' ', '')}" for name, value in settings.items())
    return " ".join(words)


def duration_text(seconds: float) -> str:
    if seconds < 59.95:
        return f"{seconds:.1f}s"
    minutes, rest = divmod(round(seconds), 60)
    return f"{minutes}m{rest:02}s" if minutes < 60 else f"{minutes // 60}h{minutes % 60:02}m"


def failure_to_record(error: BaseException) -> dict[str, Any]:
    if isinstance(error, Inconclusive):
        return {"type": "inconclusive", "arguments": [error.stage, error.reason, error.advice]}
    if isinstance(error, ProblemError):
        return {"type": "problem", "arguments": [str(error)]}
    if isinstance(error, ClusterError):
        message = str(error)
    elif isinstance(error, MemoryError):
        message = "a worker ran out of memory"
    elif isinstance(error, OSError):
        message = f"{error.filename}: {error.strerror}" if error.filename else str(error)
    else:
        message = f"internal error on the cluster: {type(error).__name__}: {error}"
    return {"type": "cluster", "arguments": [message]}


def failure_from_record(record: dict[str, Any]) -> Exception:
    kind = {"inconclusive": Inconclusive, "problem": ProblemError}.get(record["type"], ClusterError)
    return kind(*record["arguments"])
