"""The values that a certificate asks its verifier to enclose."""

from dataclasses import dataclass

from flint import fmpq

from steadycert.prover.bounds.evaluation import Piece, Setting
from steadycert.prover.bounds.exact import power_of_two
from steadycert.prover.errors import Inconclusive
from steadycert.prover.evaluate import DomainError
from steadycert.prover.existence import requested_radius
from steadycert.prover.job import Job, Value
from steadycert.prover.problem import Expr
from steadycert.prover.witnesses.solution import Candidate


@dataclass(frozen=True)
class Request:
    """An entry of `values` in docs/format.md."""

    kind: str
    expression: Expr
    point: Expr | None
    label: str
    accuracy: fmpq


def _longest(setting: Setting, task: tuple[int, Piece, Value, fmpq]) -> int:
    """A task: the modes that the value's function balls need on one segment."""
    number, piece, value, radius = task
    with setting.equations(number, piece) as equations:
        equations.ball(setting.system.on_stretch(value.expression, equations.segment.stretch), radius)
        return equations.space.longest


def requests(job: Job, candidate: Candidate, r: fmpq) -> list[Request]:
    """Raises Inconclusive for an expression that is not defined within `r` of the solution."""
    for value in job.values:
        if value.point is None and value.expression[0] not in ("var", "const"):
            try:
                lengths = candidate.each_segment("values", _longest, value, r)
            except DomainError as error:
                reason = f"the value {value.label} cannot be enclosed on the whole closed interval: {error}"
                raise Inconclusive("existence", reason, "to leave it out of `values`") from None
            candidate.change(longest=max(candidate.solution.longest, *lengths))
    # Eigenvalues may have pushed r far below what --digits asks for.
    solution = candidate.solution
    accuracy = requested_radius(job, solution) * power_of_two(max(map(max, solution.exponents)) - 4)
    return [Request(value.kind, value.expression, value.point, value.label, accuracy) for value in job.values]
