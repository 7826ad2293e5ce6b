"""What is known of a job, in the form that users see and in the form that is sent and stored."""

from dataclasses import asdict, dataclass, fields
from typing import Any

from steadycert.cluster.errors import ClusterError
from steadycert.prover.errors import Inconclusive, ProblemError

UNFINISHED = ("queued", "running")


@dataclass(frozen=True)
class JobStatus:
    id: str
    kind: str  # proof or sweep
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

    @classmethod
    def from_record(cls, record: dict[str, Any]) -> "JobStatus":
        values = {field.name: record[field.name] for field in fields(cls)}
        return cls(**{**values, **{name: tuple(record[name]) for name in ("finished_stages", "notes")}})

    def to_json(self) -> dict[str, Any]:
        return {**asdict(self), "finished_stages": list(self.finished_stages), "notes": list(self.notes)}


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
