"""Everything that determines a sweep, as plain data that refers to no file."""

from dataclasses import asdict, dataclass

from steadycert.prover.job import Job
from steadycert.prover.problem import Document, Expr, frozen

SWEEP = "sweep"  # the kind of job


@dataclass(frozen=True)
class SweepRequest:
    job: Job  # its solution starts the branch
    parameter: str
    ends: tuple[Expr, Expr]
    points: int
    switch: bool = False

    def to_document(self) -> Document:
        return asdict(self)

    @classmethod
    def from_document(cls, document: Document) -> "SweepRequest":
        job, ends = Job.from_document(document["job"]), frozen(document["ends"])
        return cls(job, document["parameter"], ends, document["points"], document["switch"])
