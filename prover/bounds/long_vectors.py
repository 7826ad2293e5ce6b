"""Row-side vectors of function balls: F at the approximate solution, and images of the sharp columns."""

from dataclasses import dataclass, replace

import numpy as np
from flint import arb, fmpq

from steadycert.prover.bounds.columns import LeftFactor
from steadycert.prover.bounds.equations import Linearisation, Slot, State, derivatives
from steadycert.prover.bounds.exact import float_above, magnitude, midpoint, power_of_two, rounded_up
from steadycert.prover.bounds.layout import Layout
from steadycert.prover.bounds.operator import RADIUS_SLACK
from steadycert.prover.bounds.rounding import Array, Enclosure
from steadycert.prover.bounds.series import Series, Space
from steadycert.prover.operators import Floats
from steadycert.prover.problem import Document


@dataclass(frozen=True)
class Rows:
    conditions: list[arb]
    equations: list[Series]

    def plus(self, other: "Rows", factor: fmpq) -> "Rows":
        """self + factor other"""
        return Rows(
            [own + factor * added for own, added in zip(self.conditions, other.conditions, strict=True)],
            [own + added * factor for own, added in zip(self.equations, other.equations, strict=True)],
        )

    def top(self) -> int | None:
        """About log2 of the largest midpoint; None if all are zero."""
        tops = [magnitude(value) for value in self.conditions if midpoint(value)]
        return max(tops + [series.top() for series in self.equations if len(series)], default=None)

    def radius(self) -> arb:
        return sum([value.rad() for value in self.conditions] + [series.radius for series in self.equations], arb(0))

    def norm(self) -> arb:
        return sum([abs(value) for value in self.conditions] + [series.norm() for series in self.equations], arb(0))

    def floats(self, exponent: int, length: int) -> Floats:
        """The midpoints over 2^`exponent`, cut or padded to `length` modes."""
        equations = np.zeros((len(self.equations), length))
        for row, series in zip(equations, self.equations, strict=True):
            values = series.floats(exponent)[:length]
            row[: len(values)] = values
        return np.concatenate([[float(value.mid() * arb((1, -exponent))) for value in self.conditions], *equations])


def scaled_floats(parts: list[Rows], length: int) -> tuple[Array, int]:
    """A real part, or a real and an imaginary part, as floats of size at most about 1, and their exponent."""
    exponent = max((top for part in parts if (top := part.top()) is not None), default=0)
    real, *imaginary = (part.floats(exponent, length) for part in parts)
    return (real + 1j * imaginary[0] if imaginary else real), exponent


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
        layout: Layout = left.layout
        values, exponent = scaled_floats(parts, layout.modes + 1)
        conversion = np.array([2.0**-890 * left.column_norms.sum()])
        finite = left.times(values[layout.rows(layout.modes + 1), None], conversion)
        radius = sum((part.radius() for part in parts), neglected)
        tail = sum((series.middle().norm(layout.modes + 1) for part in parts for series in part.equations), radius)
        return cls(finite, exponent, left.norm * radius, tail)

    def finite_norm(self, left: LeftFactor) -> arb:
        return float(self.finite.norm(left.weights)[0]) * arb((1, self.exponent)) + self.finite_radius

    def distance_from_unit(self, left: LeftFactor, place: int, value: complex) -> arb:
        """The norm of the finite rows after `value`, which may be an ulp off, is taken from row `place`."""
        scaled = np.array([value * 2.0**-self.exponent])
        distance = float(self.finite.minus_diagonal(np.array([place]), scaled, left.weights)[0])
        return distance * arb((1, self.exponent)) + self.finite_radius + abs(value) * 2.0**-50


@dataclass(frozen=True)
class ExactOperator:
    """DF with V as exact as its radius allows, as plain data that reaches a worker unchanged."""

    bits: int
    order: int
    V: dict[tuple[int, int, int], Document]
    B: list[dict[Slot, fmpq]]
    ends: list[int]
    inverse_diffusion: list[tuple[fmpq, fmpq]]  # midpoint and radius
    error: dict[Slot, fmpq]
    size: fmpq  # at least ||DF||

    @classmethod
    def of(cls, linearisation: Linearisation) -> "ExactOperator":
        linearisation = replace(linearisation, V={key: ball.coarsened() for key, ball in linearisation.V.items()})
        inverses = [1 / s for s in linearisation.diffusion]
        sizes = [ball.norm() for ball in linearisation.V.values()]
        sizes += [abs(entry) for row in linearisation.B for entry in row.values()]
        return cls(
            linearisation.space.bits,
            linearisation.order,
            {key: ball.to_document() for key, ball in linearisation.V.items()},
            [{slot: midpoint(entry) for slot, entry in row.items()} for row in linearisation.B],
            linearisation.ends,
            [(midpoint(inverse), midpoint(inverse.rad())) for inverse in inverses],
            {slot: rounded_up(RADIUS_SLACK * radius) for slot, radius in linearisation.radii().items()},
            rounded_up(sum(sizes, arb(1))),
        )


class LongOperator:
    """An ExactOperator, ready for use inside `precision`."""

    def __init__(self, exact: ExactOperator) -> None:
        self.exact, self.space = exact, Space(exact.bits)
        self.V = {key: self.space.from_document(document) for key, document in exact.V.items()}

    def apply(self, y: State) -> tuple[Rows, Rows, arb]:
        """DF0 y, E y, and a bound for ||(DF - DF0) y||."""
        exact = self.exact
        slopes = derivatives(y, exact.order)
        equations = [u for _, u in y]
        for (a, b, i), V in self.V.items():
            equations[a] += V * slopes[b, i]
        conditions = [
            sum((entry * slopes[slot].at_end(end) for slot, entry in row.items()), arb(0))
            for row, end in zip(exact.B, exact.ends, strict=True)
        ]
        E = [slopes[a, 0] * arb(*inverse) for a, inverse in enumerate(exact.inverse_diffusion)]
        neglected = sum((error * slopes[slot].norm() for slot, error in exact.error.items()), arb(0))
        # An allowance for the verifier's own rounding, which works with more bits than these.
        neglected += sum(c.norm() + u.norm() for c, u in y) * exact.size * power_of_two(-exact.bits)
        return Rows(conditions, equations), Rows([arb(0)] * len(conditions), E), neglected


@dataclass(frozen=True)
class PairImages:
    """DF0 p, E p and the residual E p - mu DF0 p, each as a real part and perhaps an imaginary one."""

    DF: list[Rows]
    E: list[Rows]
    residual: list[Rows]
    neglected: arb
    mu: tuple[fmpq, fmpq]

    @classmethod
    def of(cls, operator: LongOperator, parts: list[State], mu: tuple[fmpq, fmpq]) -> "PairImages":
        if len(parts) == 1 and mu[1]:
            raise ValueError("a real column needs a real mu")
        DF, E, neglected = map(list, zip(*map(operator.apply, parts), strict=True))
        residual = [E_part.plus(DF_part, -mu[0]) for E_part, DF_part in zip(E, DF, strict=True)]
        if len(parts) == 2:
            residual = [residual[0].plus(DF[1], mu[1]), residual[1].plus(DF[0], -mu[1])]
        return cls(DF, E, residual, sum(neglected, arb(0)), mu)

    def norms(self, left: LeftFactor, number: int) -> list[fmpq]:
        """GF, GT, HF, HT, RF and RT of column `number`."""
        mu = complex(*map(float, self.mu))
        G, H = LongImage.of(left, self.DF, self.neglected), LongImage.of(left, self.E, arb(0))
        R = LongImage.of(left, self.residual, self.neglected * float_above(arb(abs(mu)) * 1.001))
        GF, HF = G.distance_from_unit(left, number, 1.0), H.distance_from_unit(left, number, mu)
        return [rounded_up(norm) for norm in (GF, G.tail, HF, H.tail, R.finite_norm(left), R.tail)]
