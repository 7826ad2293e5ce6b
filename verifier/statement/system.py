"""The lowered system: all that the inequalities need to know of a statement, and nothing of its spelling.

Its terms (terms.py) are in the user's units: x itself, and x-derivatives without scales. Terms are simplified, so each
group comes with a list `defined`. The statement makes sense only if these are defined too, on the same ball.
"""

from dataclasses import dataclass
from typing import Literal

from flint import fmpq

from .printing import Printer, Statement
from .records import Row, Series, State, Value
from .terms import Term

Kind = Literal["unknown", "antiderivative", "constant", "eta", "integral"]


@dataclass(frozen=True)
class Component:
    """The functions (unknowns, then each integral's antiderivative y) come first. The others have order 1 and u = 0."""

    name: str
    kind: Kind
    order: int
    parity: int | None  # of v: 1 or -1 in a class, and None without one
    centre: fmpq | None = None  # m, for a radial unknown

    @property
    def is_function(self) -> bool:
        return self.kind in ("unknown", "antiderivative")


@dataclass(frozen=True)
class Equations:
    """The equations on a segment, in x and jets. On the first segment, a radial unknown's jet of order 2 is its
    Laplacian. The segments of a stretch share one such object, except the first of a radial problem."""

    G: list[Term]  # for each function
    m: dict[tuple[int, int], Term]  # (a, b) -> m_ab; an absent entry is zero by structure
    defined: list[Term]


@dataclass(frozen=True)
class Segment:
    """x = middle + h t. Both may hold jets of constants, which are this segment's copies."""

    stretch: int
    middle: Term
    h: Term
    follows_jump: bool  # whether its left end is a jump
    equations: Equations
    exponents: list[int]  # for each component
    state: State
    w: list[list[Series | Term]]  # a Term is a constant, and comes from format 1


@dataclass(frozen=True)
class Piecewise:
    """A function of x and jets, by stretch. It is not expanded at a centre: there a jet of order 2 is v''."""

    terms: list[Term]
    defined: list[list[Term]]


@dataclass(frozen=True)
class Quantity:
    """A value to enclose."""

    key: str
    value: Value  # its kind and accuracy, and format 1's claim
    expression: Piecewise
    point: Term | None  # in jets of constants
    point_defined: list[Term]
    place: int | None  # the place that the point is identically, if any


@dataclass(frozen=True)
class ConservationLaw:
    """Identities have shown that sum_a weights_a G_a (without the etas) has the integral 0 whenever the conditions of
    the eigenvalue problem hold, provided that the weights and the flux are defined."""

    weights: list[Piecewise]  # for each of the user's equations
    flux: Piecewise
    equation: int | None  # the one that carries this law's eta
    in_class: bool  # whether each weight has its equation's parity; true without a class
    constant_mass: bool  # whether sum_a weights_a m_ab is constant, for every b


@dataclass(frozen=True)
class EigenvalueProblem:
    components: list[int]  # those that vary in it; the others are held fixed, or dropped with their equations
    conditions: list[int]  # the numbers of all its conditions
    rows: list[Row]  # those in use; in a class they imply the rest
    in_class: bool  # whether only perturbations of the symmetry class are counted
    periodic: bool
    # Whether the problem is periodic and free of x and jumps. Then v_x is an eigenfunction for 0, provided that it is
    # not zero and that the highest derivatives agree at the seam.
    translation: bool
    # With a centre, for each antiderivative among the components: the regular g whose x^m g is its integrand on the
    # first segment. Here m is the largest of the radial unknowns'.
    reduced_integrands: dict[int, Term]


@dataclass(frozen=True)
class System:
    statement: Statement  # as text, for the theorem
    printer: Printer
    components: list[Component]
    places: list[Term]  # in jets of constants
    segments: list[Segment]
    conditions: list[Term]  # by number, in leaves `end`; all must be defined on the ball, the rows and the others
    defined: list[Term]  # in leaves `end`: what the conditions, places and parameters need
    rows: list[Row]  # the conditions that are rows of F; in a class they imply the rest
    equation_parities: list[int | None]  # of each G_a
    laws: list[ConservationLaw]
    quantities: list[Quantity]
    eigenvalue_problem: EigenvalueProblem | None  # None if the certificate claims existence only

    @property
    def functions(self) -> int:
        """q: how many components have an equation."""
        return sum(component.is_function for component in self.components)
