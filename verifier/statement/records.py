"""The records of a certificate, as docs/format.md lists them. The reader takes its types from these annotations."""

from dataclasses import dataclass
from typing import Any, NamedTuple, NewType, dataclass_transform

from flint import fmpq

Expr = list[Any]
Sides = tuple[Expr, Expr]  # of an equation or a condition
Count = NewType("Count", int)  # not negative
Exponent = NewType("Exponent", int)  # of limited size


@dataclass_transform()
class Record:
    """A dataclass, stored as a map with exactly its fields as keys. A field with a default is not stored."""

    def __init_subclass__(cls) -> None:
        dataclass(cls)


def integers(data: bytes, width: int) -> list[int]:
    """The entries of a Series or a Matrix."""
    return [int.from_bytes(data[k : k + width], "little", signed=True) for k in range(0, len(data), width)]


class Series(Record):
    exponent: Exponent
    width: Count
    data: bytes
    higher: list[tuple[Count, bytes]] | None = None  # in a branch, the same for T_1(s), T_2(s) and so on

    @classmethod
    def zero(cls) -> "Series":
        return cls(Exponent(0), Count(1), b"")

    @property
    def layers(self) -> list[tuple[Count, bytes]]:
        """By degree in s."""
        return [(self.width, self.data), *(self.higher or [])]

    @property
    def length(self) -> int:
        return max(len(data) // width for width, data in self.layers)


class Matrix(Record):
    row_exponents: list[Exponent]
    column_exponents: list[Exponent]
    width: Count
    real: bytes
    imag: bytes | None
    higher: list[tuple[Count, bytes, bytes | None]] | None = None  # as in a Series

    @property
    def layers(self) -> list[tuple[Count, bytes, bytes | None]]:
        """By degree in s."""
        return [(self.width, self.real, self.imag), *(self.higher or [])]


class Disk(NamedTuple):
    re: fmpq
    im: fmpq
    radius: fmpq


class Row(NamedTuple):
    """A row of F: the condition with this number, times 2^exponent."""

    condition: Count
    exponent: Exponent


State = list[tuple[Series, Series]]  # (c, u) for each component, on one segment


class Unknown(Record):
    name: str
    order: Count
    centre: Expr | None
    parity: int | None


class Parameter(Record):
    name: str
    arguments: list[str]
    body: Expr


class Point(Record):
    place: Expr
    continuous: list[Expr] | None  # None unless the point is a jump


class Problem(Record):
    variable: str
    unknowns: list[Unknown]
    constants: list[str]
    parameters: list[Parameter]
    domain: tuple[Expr, Expr]
    points: list[Point]
    integrals: list[Expr]
    equations: list[Sides]
    conditions: list[Sides]
    constraints: list[Sides]
    time: str

    @property
    def places(self) -> list[Expr]:
        return [self.domain[0], *(point.place for point in self.points), self.domain[1]]

    @property
    def has_class(self) -> bool:
        return any(unknown.parity is not None for unknown in self.unknowns)

    @property
    def is_radial(self) -> bool:
        return any(unknown.centre is not None for unknown in self.unknowns)


class Law(Record):
    weights: list[Expr]
    flux: Expr
    equation: Count | None


class SegmentSolution(Record):
    exponents: list[Exponent]
    state: State
    w: list[list[Series]]
    diffusion: list[Expr] | None = None  # in format 1, w is diagonal and follows from these


class Solution(Record):
    joints: list[list[fmpq]]
    segments: list[SegmentSolution]
    conditions: list[Row]


class Arithmetic(Record):
    precision: Count
    length: Count
    column_precision: Count
    column_degree: int = 0  # in s; a piece of a branch states it


class Sizes(Record):
    modes: list[Count]
    cut: Count
    tail_cut: Count


class SegmentInverse(Sizes):
    M: Matrix
    touched: list[Count]
    Z: Matrix | None


class ExistenceWitnesses(Record):
    nu: fmpq
    segments: list[SegmentInverse]
    C: Matrix | None


class Existence(ExistenceWitnesses):
    r: fmpq
    R: fmpq
    Y: fmpq
    Z1: fmpq
    Z2: fmpq
    Z2_at_R: fmpq


class Value(Record):
    kind: str
    expression: Expr
    point: Expr | None
    label: str
    accuracy: fmpq
    mid: fmpq | None = None  # format 1 claims that the value is within `accuracy` of this


class Group(Record):
    disk: Disk
    count: Count


class SegmentScales(Sizes):
    shifts: list[Exponent]


Pivots = list[tuple[Count, Count, Count]]


class Sector(Record):
    pivots: tuple[Pivots, Pivots]


FormTerm = tuple[Count, Count, Count, Count, fmpq, Series, Series]  # b, i, b', i', power, real, imag
EndPivot = tuple[Count, Count, int, Count, Count]  # condition, segment, side, b, i


class Cell(Record):
    radius: fmpq
    forms: list[list[FormTerm]]  # for each segment


class Wedge(Record):
    angle: fmpq  # over pi
    cells: list[Cell]


class Symmetrizer(Record):
    pivots: list[EndPivot]
    wedges: list[Wedge]


class StabilityWitnesses(Record):
    method: str
    perturbations: str
    conditions: list[Row]
    segments: list[SegmentScales]
    gauge: Series
    shift: fmpq
    Lambda: fmpq
    theta_over_pi: fmpq
    sector: Sector | None
    symmetrizer: Symmetrizer | None
    W: Matrix
    sharp: list[tuple[list[State], list[State] | None]]
    P: Matrix


class Stability(StabilityWitnesses):
    mu: list[tuple[fmpq, fmpq]]
    GF_tail: fmpq
    GT_tail: fmpq
    HF_tail: fmpq
    HT_tail: fmpq
    disks: list[Disk | None]
    gap: fmpq
    eigenvalues: list[Group]
    morse_index: Count


class Subject(NamedTuple):
    """What is lowered: these parts of a certificate, or of one piece of a branch."""

    problem: Problem
    laws: list[Law]
    solution: Solution
    values: list[Value]
    stability: StabilityWitnesses | None


class Certificate(Record):
    format: str
    version: int
    title: str
    provenance: dict[str, str]
    problem: Problem
    laws: list[Law]
    solution: Solution
    arithmetic: Arithmetic
    existence: Existence
    values: list[Value]
    stability: Stability | None
