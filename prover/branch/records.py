"""What passes between planning, the tasks and the assembly. `prover.records` can store all of it.

A *position* is a fractional number of a point of a `Curve`: 2.5 lies halfway from point 2 to point 3.
A *place* is a length along the curve, in which the parameter's whole range counts 1.
"""

from collections.abc import Callable
from dataclasses import dataclass

from flint import fmpq

from steadycert.prover.approximation import Approximation
from steadycert.prover.operators import Floats
from steadycert.prover.problem import Document, Expr
from steadycert.prover.system import Mesh

Formula = tuple[Expr, ...]  # v*(p): for each of the user's unknowns, then for each of the user's constants
Judge = Callable[[Document], str | None]  # why the verifier rejects a certificate, or None if it accepts it


@dataclass(frozen=True)
class Sample:
    parameter: float
    solution: Approximation


@dataclass(frozen=True)
class Curve:
    """A branch as it was traced in floating point."""

    points: list[Sample]
    parent: int | None
    ends: list[fmpq | None]  # the end of the range on which it starts, and the one on which it stops
    closed: bool


@dataclass(frozen=True)
class Gap:
    """A part of a curve, between two positions, that is not proved."""

    curve: int
    start: float
    stop: float
    parameters: tuple[float, float]
    reason: str
    inside: bool = True  # False at an end where the tracing stopped too


@dataclass(frozen=True)
class Trace:
    """Consecutive points of a curve as rows of a `Shape`, with the slopes at both ends of each step."""

    mesh: Mesh
    modes: list[int]  # by segment
    first: int  # the position of the first
    places: Floats
    states: Floats
    leaving: Floats
    arriving: Floats


@dataclass(frozen=True)
class Crossing:
    """A place where a curve passes through an exact branch."""

    place: float
    formula: Formula


@dataclass(frozen=True)
class Request:
    """One task: the part of a curve between two places."""

    key: str
    curve: int
    start: float
    stop: float
    parameters: tuple[float, float]
    trace: Trace
    events: list[float]  # places, which junctions must avoid
    formula: Formula | None  # of the curve itself
    crossing: Crossing | None
    overshoots: bool  # it stops on an end of the range, which its last piece must pass


@dataclass(frozen=True)
class Plan:
    curves: list[Curve]
    requests: list[Request]
    gaps: list[Gap]
    notes: list[str]
    origin: str  # how the first solution was found
    logarithmic: bool  # whether the range is best drawn so


@dataclass(frozen=True)
class ProvedPiece:
    start: float  # positions
    stop: float
    document: Document  # an entry of `branch.pieces` in docs/format.md


@dataclass(frozen=True)
class Outcome:
    """The pieces and gaps of a request, each in order."""

    key: str
    pieces: list[ProvedPiece]
    gaps: list[Gap]


@dataclass(frozen=True)
class Arc:
    """On a closed curve it may pass the seam, and then `stop` is the smaller position."""

    document: Document  # the certificate, which claims no events and no indices
    curve: int
    keys: list[str]  # the request of each piece
    start: float
    stop: float


@dataclass(frozen=True)
class Assembly:
    arcs: list[Arc]
    gaps: list[Gap]
