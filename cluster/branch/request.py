"""Everything that determines the proof of a branch, as plain data that refers to no file."""

from dataclasses import asdict, dataclass

from flint import fmpq

from steadycert.certs.store import job_id
from steadycert.cluster.versions import prover_build
from steadycert.prover.job import Job
from steadycert.prover.language.definitions import BITS, Definitions
from steadycert.prover.precision import precision
from steadycert.prover.problem import Document, Expr, frozen
from steadycert.verifier.decimals import round_up

BRANCH = "branch"  # the kind of job
END_DIGITS = 15


def _outwards(end: Expr, side: int) -> fmpq:
    with precision(BITS):
        value = Definitions((), ()).value(end)
        if isinstance(value, fmpq):
            return value
        mantissa, exponent = (side * value).upper().man_exp()
    return side * round_up(mantissa * fmpq(2) ** int(exponent), END_DIGITS)


@dataclass(frozen=True)
class BranchRequest:
    job: Job  # its solution starts the branch
    parameter: str
    ends: tuple[Expr, Expr]
    switch: bool = False

    @property
    def rational_ends(self) -> tuple[fmpq, fmpq]:
        """An arc ends at a rational, so an end such as 2*pi is rounded out of the range."""
        return _outwards(self.ends[0], -1), _outwards(self.ends[1], 1)

    @property
    def id(self) -> str:
        """Equal for the same request to the same prover."""
        return job_id(BRANCH, {**self.to_document(), "build": prover_build()})

    def to_document(self) -> Document:
        return asdict(self)

    @classmethod
    def from_document(cls, document: Document) -> "BranchRequest":
        job, ends = Job.from_document(document["job"]), frozen(document["ends"])
        return cls(job, document["parameter"], ends, document["switch"])
