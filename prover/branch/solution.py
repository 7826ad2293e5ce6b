"""The solution along a piece: roughly, at a few nodes, for choosing the witnesses; and as a series, for the proof."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from steadycert.prover.bounds.rounding import Array
from steadycert.prover.branch.evaluation import Evaluation
from steadycert.prover.branch.failures import TooWide
from steadycert.prover.branch.family import Formulation
from steadycert.prover.branch.linear import Linear, Scaling
from steadycert.prover.branch.newton import Resolved, require_analytic, resolved, solved
from steadycert.prover.branch.nodes import BITS, coefficients, exact, reach
from steadycert.prover.branch.shapes import Shape
from steadycert.prover.operators import Floats
from steadycert.prover.precision import precision

NODES = 12  # at which the witnesses are chosen
TOLERANCE = 2.0**-47  # of the solution, in the user's units and relative to its size
MOST_DEGREE = 56  # that this tolerance may take
MOST_POINTS = 2048


class _Steady:
    def __init__(self, form: Formulation, exponents: Array) -> None:
        self.form, self.exponents = form, exponents

    def linearised(self, shape: Shape, x: Array) -> tuple[Array, Array]:
        at = Evaluation(self.form, shape, x * shape.units(self.exponents), shape.grid())
        DF = at.DF.with_rows(self.form.rows)
        self.scaling = Scaling.of(DF, self.exponents)
        return self.scaling.operator(DF).matrix(shape, shape), self.scaling.vector(at.residual, shape)

    def residual(self, shape: Shape, x: Array) -> Array:
        at = Evaluation(self.form, shape, x * exact(shape.units(self.exponents)), shape.grid(), slopes=False)
        return self.scaling.vector(at.residual, shape)


def natural_exponents(shape: Shape, x: Floats) -> Array:
    """One scale for each component: its size. One that vanishes, as a constant may, gets that of a function."""
    segments, components = range(len(shape.layouts)), shape.components[0]
    sizes = np.array([max(np.abs(shape.jet(x, s, b, 0, 32)).max() for s in segments) for b in range(len(components))])
    functions = sizes[: shape.layouts[0].functions]
    functions[functions <= 1e-9 * functions.max()] = functions.max() or 1
    sizes[len(functions) : -1] = sizes[len(functions) : -1].clip(functions.min())
    return np.tile(np.frexp(sizes)[1], (len(segments), 1))


@dataclass(frozen=True)
class Rough:
    """The solution at `NODES` nodes, in the user's units."""

    form: Formulation
    shape: Shape
    x: Floats
    exponents: Array  # by segment and component

    @classmethod
    def near(cls, form: Formulation, shape: Shape, guess: Floats) -> "Rough":
        exponents = natural_exponents(shape, guess)
        guess = guess / shape.units(exponents)
        longer, x = solved(_Steady(form, exponents), shape, guess)
        moved = np.abs(x - shape.padded(guess, longer)).sum(axis=1).max()
        if not moved < 0.3 * np.ptp(guess, axis=0).sum() + 1e-3 * np.abs(guess).sum(axis=1).max():
            raise TooWide("Newton's method leaves the traced branch")
        require_analytic(longer, x, TOLERANCE, MOST_DEGREE)
        return cls(form, longer, x * longer.units(exponents), exponents)

    @property
    def parameter(self) -> Floats:
        return self.x[:, -1]

    def rescaled(self, shifts: Array) -> "Rough":
        return replace(self, exponents=self.exponents + shifts)

    def evaluation(self, points: list[int]) -> Evaluation:
        return Evaluation(self.form, self.shape, self.x, points)

    def scaled(self, points: list[int]) -> tuple[Linear, Scaling]:
        """DF."""
        DF = self.evaluation(points).DF.with_rows(self.form.rows)
        scaling = Scaling.of(DF, self.exponents)
        return scaling.operator(DF), scaling

    @cached_property
    def widths(self) -> list[int]:
        """How many modes the coefficients of DF and E have on each segment, as far as a column can tell."""
        points = self.shape.grid()
        while max(points) <= MOST_POINTS:
            DF, scaling = self.scaled(points)
            mass = scaling.operator(self.evaluation(points).E)
            widths = [max(_width(DF, s), _width(mass, s)) for s in range(len(points))]
            if all(width < own - 1 for width, own in zip(widths, points, strict=True)):
                return widths
            points = [2 * own for own in points]
        raise TooWide("the coefficients of the linearisation are not resolved, as near a singularity of the equations")

    def resolved(self, tolerance: float) -> Resolved:
        """In the user's units. An exact piece has only its parameter, which is linear in s."""
        if self.form.functional is None:
            return Resolved(self.shape, exact(coefficients(self.x)[:2]))
        units = self.shape.units(self.exponents)
        found = resolved(_Steady(self.form, self.exponents), self.shape, self.x / units, tolerance)
        with precision(BITS):
            return Resolved(found.shape, found.series * exact(found.shape.units(self.exponents)))


def _width(operator: Linear, s: int) -> int:
    sizes = sum((own.sum(axis=0) for own in operator.moduli[s].values()), np.zeros(operator.points[s]))
    return reach(sizes, 1e-10 * sizes.sum())
