"""The images of sharp columns, as row-side vectors of function balls."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from flint import arb, fmpq

from steadycert.prover.bounds.columns import LeftFactor
from steadycert.prover.bounds.conditions import End
from steadycert.prover.bounds.equations import Coefficients, Slot, State, derivatives
from steadycert.prover.bounds.exact import float_above, magnitude, midpoint, power_of_two, rounded_up
from steadycert.prover.bounds.operator import RADIUS_SLACK
from steadycert.prover.bounds.pencil import Pencil
from steadycert.prover.bounds.rounding import Array, Enclosure
from steadycert.prover.bounds.series import Polynomial, Series, Space
from steadycert.prover.operators import Floats
from steadycert.prover.system import Component

Errors = dict[tuple[int, int, int], fmpq]  # by segment and slot: the sum over all rows


@dataclass(frozen=True)
class Rows:
    conditions: list[arb]
    equations: list[list[Series]]  # by segment

    def _series(self) -> list[Series]:
        return [series for own in self.equations for series in own]

    def plus(self, other: "Rows", factor: fmpq) -> "Rows":
        """self + factor other"""
        conditions = [own + factor * added for own, added in zip(self.conditions, other.conditions, strict=True)]
        pairs = (zip(*both, strict=True) for both in zip(self.equations, other.equations, strict=True))
        return Rows(conditions, [[own + added * factor for own, added in segment] for segment in pairs])

    def top(self) -> int | None:
        """About log2 of the largest midpoint; None if all are zero."""
        tops = [magnitude(value) for value in self.conditions if midpoint(value)]
        return max(tops + [series.top() for series in self._series() if len(series)], default=None)

    def radius(self) -> arb:
        return sum([value.rad() for value in self.conditions] + [series.radius for series in self._series()], arb(0))


@dataclass(frozen=True)
class ScaledRows:
    """The midpoints of a real part, and perhaps an imaginary one, over 2^exponent."""

    conditions: Array
    equations: list[Array]  # by segment
    exponent: int

    @classmethod
    def of(cls, parts: Sequence[Rows], least: Sequence[int]) -> "ScaledRows":
        """With at least so many modes on each segment."""
        exponent = max((top for part in parts if (top := part.top()) is not None), default=0)
        units, dtype = (1, 1j), complex if len(parts) == 2 else float
        conditions, equations = np.zeros(len(parts[0].conditions), dtype), []
        for unit, part in zip(units, parts, strict=False):
            conditions += unit * np.array([float(value.mid() * arb((1, -exponent))) for value in part.conditions])
        for s, modes in enumerate(least):
            length = max(modes, *(len(series) for part in parts for series in part.equations[s]))
            equations.append(np.zeros((len(parts[0].equations[s]), length), dtype))
            for unit, part in zip(units, parts, strict=False):
                for row, series in zip(equations[s], part.equations[s], strict=True):
                    row[: len(series)] += unit * series.floats(exponent)
        return cls(conditions, equations, exponent)

    @classmethod
    def for_left(cls, parts: Sequence[Rows], left: LeftFactor) -> "ScaledRows":
        return cls.of(parts, [max(layout.modes) + 1 for layout in left.assembly.layouts])

    def finite(self, left: LeftFactor) -> Array:
        pairs = zip(left.assembly.layouts, self.equations, strict=True)
        modes = [row[layout.equation_modes(a)] for layout, own in pairs for a, row in enumerate(own)]
        return np.concatenate([self.conditions, *modes])

    def tail_norm(self, left: LeftFactor) -> float:
        pairs = zip(left.assembly.layouts, self.equations, strict=True)
        return sum(
            float(np.abs(row[N + 1 :]).sum()) for layout, own in pairs for N, row in zip(layout.modes, own, strict=True)
        )


@dataclass(frozen=True)
class LongImage:
    """diag(W, I) times a row-side vector."""

    finite: Enclosure  # one column, over 2^exponent
    exponent: int
    finite_radius: arb
    tail: arb

    @classmethod
    def of(cls, left: LeftFactor, parts: list[Rows], neglected: arb) -> "LongImage":
        """The vector is the real and imaginary `parts`, plus anything of norm `neglected`."""
        scaled = ScaledRows.for_left(parts, left)
        finite = left.times(scaled.finite(left)[:, None], np.array([2.0**-890 * left.column_norms.sum()]))
        radius = sum((part.radius() for part in parts), neglected)

        tail = (scaled.tail_norm(left) * 1.001 + 2.0**-850) * arb((1, scaled.exponent))
        return cls(finite, scaled.exponent, left.norm * radius, tail + radius)

    def finite_norm(self, weights: Floats) -> arb:
        return float(self.finite.norm(weights)[0]) * arb((1, self.exponent)) + self.finite_radius

    def distance_from_unit(self, weights: Floats, place: int, value: complex) -> arb:
        """The norm of the finite rows after `value`, which may be an ulp off, is taken from row `place`."""
        scaled = np.array([value * 2.0**-self.exponent])
        distance = float(self.finite.minus_diagonal(np.array([place]), scaled, weights)[0])
        return distance * arb((1, self.exponent)) + self.finite_radius + abs(value) * 2.0**-50


@dataclass(frozen=True)
class ExactOperator:
    """DF without its term u, or E, as exact as its radii allow, as plain data that reaches a worker unchanged."""

    V: list[dict[tuple[int, int, int], Polynomial]]
    B: list[dict[End, fmpq]]
    errors: Errors
    size: fmpq  # about its norm

    @classmethod
    def of(cls, balls: Sequence[Coefficients], B: Sequence[dict[End, fmpq | arb]]) -> "ExactOperator":
        V = [{key: ball.coarsened() for key, ball in own.items()} for own in balls]
        rows = [{end: arb(entry) for end, entry in row.items()} for row in B]
        radii = [((s, b, i), ball.radius) for s, own in enumerate(V) for (_, b, i), ball in own.items()]
        radii += [((s, b, i), entry.rad()) for row in rows for (s, _, b, i), entry in row.items()]
        errors: Errors = {}
        for key, radius in radii:
            errors[key] = errors.get(key, 0) + rounded_up(RADIUS_SLACK * radius)
        sizes = [ball.norm() for own in V for ball in own.values()] + [
            abs(entry) for row in rows for entry in row.values()
        ]
        return cls(
            [{key: ball.polynomial() for key, ball in own.items()} for own in V],
            [{end: midpoint(entry) for end, entry in row.items()} for row in rows],
            errors,
            rounded_up(sum(sizes, arb(0))),
        )


@dataclass(frozen=True)
class ExactPencil:
    bits: int
    components: list[tuple[Component, ...]]
    DF: ExactOperator
    E: ExactOperator

    @classmethod
    def of(cls, pencil: Pencil) -> "ExactPencil":
        B = [row.B for row in pencil.conditions.values()]
        DF, E = ExactOperator.of(pencil.V, B), ExactOperator.of(pencil.mass, [{}] * len(B))
        return cls(pencil.space.bits, pencil.components, DF, E)


class LongPencil:
    """An ExactPencil, ready for use inside `precision`."""

    def __init__(self, exact: ExactPencil) -> None:
        self.exact, self.space = exact, Space(exact.bits)
        self._V = [
            [{key: self.space.from_polynomial(entry) for key, entry in own.items()} for own in operator.V]
            for operator in (exact.DF, exact.E)
        ]

    def _image(
        self,
        operator: ExactOperator,
        V: list[Coefficients],
        slopes: list[dict[Slot, Series]],
        start: list[list[Series]],
    ) -> tuple[Rows, arb]:
        for equations, own, slope in zip(start, V, slopes, strict=True):
            for (a, b, i), entry in own.items():
                equations[a] += entry * slope[b, i]
        conditions = [
            sum((entry * slopes[s][b, i].at_end(side) for (s, side, b, i), entry in row.items()), arb(0))
            for row in operator.B
        ]
        neglected = sum((error * slopes[s][b, i].norm() for (s, b, i), error in operator.errors.items()), arb(0))
        return Rows(conditions, start), neglected

    def apply(self, y: list[State]) -> tuple[tuple[Rows, arb], tuple[Rows, arb]]:
        """DF0 y and E0 y, each with a bound for what the operator's errors add."""
        exact, zero = self.exact, self.space.constant(0)
        slopes = list(map(derivatives, exact.components, y))
        u = [
            [u for (_, u), own in zip(*pair, strict=True) if not own.is_constant]
            for pair in zip(y, exact.components, strict=True)
        ]
        E, E_error = self._image(exact.E, self._V[1], slopes, [[zero] * len(own) for own in u])
        DF, DF_error = self._image(exact.DF, self._V[0], slopes, u)
        # An allowance for the verifier's own rounding, which works with more bits than these.
        rounding = sum(c.norm() + u.norm() for state in y for c, u in state) * power_of_two(-exact.bits)
        return (DF, DF_error + rounding * (1 + exact.DF.size)), (E, E_error + rounding * exact.E.size)


@dataclass(frozen=True)
class PairImages:
    """DF0 p, E0 p and the residual E0 p - mu DF0 p, each as a real part and perhaps an imaginary one."""

    DF: list[Rows]
    E: list[Rows]
    residual: list[Rows]
    neglected: tuple[arb, arb]  # of DF and of E
    mu: tuple[fmpq, fmpq]

    @classmethod
    def of(cls, pencil: LongPencil, parts: list[list[State]], mu: tuple[fmpq, fmpq]) -> "PairImages":
        if len(parts) == 1 and mu[1]:
            raise ValueError("a real column needs a real mu")
        both = list(zip(*map(pencil.apply, parts), strict=True))
        DF, E = ([rows for rows, _ in own] for own in both)
        residual = [E_part.plus(DF_part, -mu[0]) for E_part, DF_part in zip(E, DF, strict=True)]
        if len(parts) == 2:
            residual = [residual[0].plus(DF[1], mu[1]), residual[1].plus(DF[0], -mu[1])]
        of_DF, of_E = (sum((error for _, error in own), arb(0)) for own in both)
        return cls(DF, E, residual, (of_DF, of_E), mu)

    def norms(self, left: LeftFactor, number: int) -> list[fmpq]:
        """GF, GT, HF, HT, RF and RT of column `number`."""
        mu, (of_DF, of_E), weights = complex(*map(float, self.mu)), self.neglected, left.weights
        G, H = LongImage.of(left, self.DF, of_DF), LongImage.of(left, self.E, of_E)
        R = LongImage.of(left, self.residual, of_E + of_DF * float_above(arb(abs(mu)) * 1.001))
        GF, HF = G.distance_from_unit(weights, number, 1.0), H.distance_from_unit(weights, number, mu)
        return [rounded_up(norm) for norm in (GF, G.tail, HF, H.tail, R.finite_norm(weights), R.tail)]
