"""The images of sharp columns, to any accuracy, and their norms. Nothing here needs Arb once the pencil is built."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from flint import arb, fmpq

from steadycert.prover.bounds.columns import LeftFactor
from steadycert.prover.bounds.conditions import End
from steadycert.prover.bounds.digits import FLOAT_ERROR, Digits, by_column, total
from steadycert.prover.bounds.equations import Coefficients, Slot
from steadycert.prover.bounds.exact import magnitude, midpoint, power_of_two, rounded_up
from steadycert.prover.bounds.layout import Indices
from steadycert.prover.bounds.operator import RADIUS_SLACK
from steadycert.prover.bounds.pencil import Pencil
from steadycert.prover.bounds.rounding import Array, Enclosure, up
from steadycert.prover.bounds.series import Polynomial, Space
from steadycert.prover.operators import Floats
from steadycert.prover.precision import precision
from steadycert.prover.system import Component

Place = tuple[int, int, int]  # a segment and a slot
Columns = list[list[tuple[Digits, Digits]]]  # c and u, by segment and component
Rows = list[Digits]  # the conditions, as the modes of one block; then each equation of each segment


@dataclass(frozen=True)
class ExactOperator:
    """DF without its term u, or E, as exact as its radii allow, as plain data that reaches a worker unchanged."""

    V: list[dict[tuple[int, int, int], Digits]]
    B: dict[End, Digits]  # its factor in each condition
    errors: dict[Place, fmpq]  # summed over all rows
    size: fmpq  # at least the sum of the norms of all entries

    @classmethod
    def of(cls, balls: Sequence[Coefficients], B: Sequence[dict[End, fmpq | arb]]) -> "ExactOperator":
        V = [{key: ball.coarsened() for key, ball in own.items()} for own in balls]
        rows = [{end: arb(entry) for end, entry in row.items()} for row in B]
        radii = [((s, b, i), ball.radius) for s, own in enumerate(V) for (_, b, i), ball in own.items()]
        radii += [((s, b, i), entry.rad()) for row in rows for (s, _, b, i), entry in row.items()]
        errors: dict[Place, fmpq] = {}
        for key, radius in radii:
            errors[key] = errors.get(key, 0) + rounded_up(RADIUS_SLACK * radius)
        sizes = [ball.norm() for own in V for ball in own.values()]
        sizes += [abs(entry) for row in rows for entry in row.values()]
        ends, zero = sorted({end for row in rows for end in row}), fmpq(0)
        return cls(
            [{key: Digits.of_polynomial(ball.polynomial()) for key, ball in own.items()} for own in V],
            {end: Digits.of_dyadics([midpoint(row.get(end, zero)) for row in rows]) for end in ends},
            errors,
            rounded_up(sum(sizes, arb(0))),
        )

    def slope_accuracy(self, accuracy: int) -> int:
        """Slopes that are this near move the image by at most half of 2^`accuracy`."""
        return accuracy - magnitude(self.size + 1) - 2

    def image(self, slopes: Sequence[dict[Slot, Digits]], starts: Sequence[list[Digits]], accuracy: int) -> Rows:
        """The image of columns with these slopes, within half of 2^`accuracy`, plus `starts` in the equations."""
        accuracy -= (len(self.B) + sum(map(len, self.V))).bit_length() + 1
        zero = Digits(slopes[0][0, 0].planes[:0])
        ends = [slopes[s][b, i].at_end(side).scaled(entry, accuracy) for (s, side, b, i), entry in self.B.items()]
        rows = [total([zero, *ends])]
        for V, slope, own in zip(self.V, slopes, starts, strict=True):
            for a, start in enumerate(own):
                terms = [slope[b, i].times(entry, accuracy) for (row, b, i), entry in V.items() if row == a]
                rows.append(total([start, *terms]))
        return rows

    def neglected(self, norms: dict[Place, Floats]) -> list[fmpq]:
        """What its errors add to the image of columns whose slopes have these norms."""
        unit = power_of_two(max(map(magnitude, filter(None, self.errors.values())), default=0))
        sums = 0 * norms[0, 0, 0] + sum(up(float(error / unit)) * norms[key] for key, error in self.errors.items())
        return [midpoint(own) * unit for own in up(sums)]


@dataclass(frozen=True)
class ExactPencil:
    bits: int
    components: list[tuple[Component, ...]]
    DF: ExactOperator
    E: ExactOperator

    @classmethod
    def of(cls, pencil: Pencil) -> "ExactPencil":
        """Use it inside `precision`."""
        B = [row.B for row in pencil.conditions.values()]
        DF, E = ExactOperator.of(pencil.V, B), ExactOperator.of(pencil.mass, [{}] * len(B))
        return cls(pencil.space.bits, pencil.components, DF, E)


def _centre_slope(u: Digits, m: fmpq, accuracy: int) -> Digits:
    """H is a recurrence over the modes, which suits integers."""
    accuracy -= 1  # for each of the two parts
    space = Space(max(64, int(u.tops().max()) - accuracy + 2 * u.modes.bit_length() + 16))

    def slope(polynomial: Polynomial) -> Polynomial:
        ball = space.from_polynomial(polynomial).centre_slope(m)
        if not ball.radius < arb((1, accuracy)):
            raise ArithmeticError("the slope of an eigenfunction at the centre loses too many digits")
        return ball.polynomial()

    with precision(64):
        return by_column(slope, u)


def _slopes(components: Sequence[Component], state: list[tuple[Digits, Digits]], accuracy: int) -> dict[Slot, Digits]:
    """K_i of the columns, up to the order. J has norm 1, so errors only add up."""
    result = {}
    for b, (component, (c, u)) in enumerate(zip(components, state, strict=True)):
        each = accuracy - component.order.bit_length()
        integrals = [u] if component.centre is None else [u, _centre_slope(u, component.centre, each)]
        while len(integrals) <= component.order:
            integrals.append(integrals[-1].antiderivative(each))
        for i in range(component.order + 1):
            result[b, i] = total([integrals[component.order - i], c])
            c = c.derivative()
    return result


@dataclass(frozen=True)
class ScaledRows:
    """Rows as floats, with column j over 2^exponents[j]. The columns are the last axis."""

    conditions: Array
    equations: list[Array]  # by segment, then by equation and mode
    exponents: Indices

    @classmethod
    def of(cls, rows: Rows, left: LeftFactor, exponents: Indices) -> "ScaledRows":
        dtype = np.result_type(*(row.planes.dtype for row in rows))

        def padded(blocks: Rows, least: int) -> Array:
            result = np.zeros((len(blocks), max(least, *(block.modes for block in blocks)), len(exponents)), dtype)
            for own, block in zip(result, blocks, strict=True):
                own[: block.modes] = block.floats(exponents).T
            return result

        layouts, count = left.assembly.layouts, left.assembly.layouts[0].functions
        equations = [
            padded(rows[1 + s * count : 1 + (s + 1) * count], max(own.modes) + 1) for s, own in enumerate(layouts)
        ]
        return cls(padded(rows[:1], left.assembly.conditions)[0, : left.assembly.conditions], equations, exponents)

    def columns(self, chosen: Array) -> "ScaledRows":
        equations = [own[..., chosen] for own in self.equations]
        return ScaledRows(self.conditions[:, chosen], equations, self.exponents[chosen])

    def through(self, left: LeftFactor) -> tuple[Enclosure, Floats]:
        """W times the finite rows, and the norms of the tail rows."""
        rows, tails = [self.conditions], np.full(len(self.exponents), 2.0**-850)
        for layout, own in zip(left.assembly.layouts, self.equations, strict=True):
            for a, (N, row) in enumerate(zip(layout.modes, own, strict=True)):
                rows.append(row[layout.equation_modes(a)])
                tails += np.abs(row[N + 1 :]).sum(axis=0)
        finite = np.concatenate(rows)
        return left.times(finite, left.column_norms @ (FLOAT_ERROR * np.abs(finite) + 2.0**-890)), up(tails)


class PairImages:
    """DF0 p, E0 p and the residual E0 p - mu DF0 p. The first two are within 2 to the `accuracies`."""

    def __init__(
        self, exact: ExactPencil, left: LeftFactor, columns: Columns, mu: Digits, accuracies: tuple[int, int]
    ) -> None:
        self.exact, self.left, self.columns, self.accuracies = exact, left, columns, accuracies
        self.mu = mu.floats()[:, 0]
        self._slope_accuracy = min(map(ExactOperator.slope_accuracy, (exact.DF, exact.E), accuracies))
        self._slopes = [_slopes(*pair, self._slope_accuracy) for pair in zip(exact.components, columns, strict=True)]
        u = [[u for _, u in state[: left.assembly.layouts[0].functions]] for state in columns]
        self.DF = exact.DF.image(self._slopes, u, accuracies[0])
        self.E = exact.E.image(self._slopes, [[Digits(y.planes[:0]) for y in own] for own in u], accuracies[1])
        factors, accuracy = -mu, accuracies[1] - len(self.E).bit_length()
        rows = [total([E, DF.scaled(factors, accuracy)]) for DF, E in zip(self.DF, self.E, strict=True)]
        tops = np.max([row.tops() for row in rows], axis=0)
        self.residual = ScaledRows.of(rows, left, np.maximum(tops, accuracy))

    @cached_property
    def weighted_residual(self) -> tuple[Enclosure, Floats]:
        return self.residual.through(self.left)

    def _radii(self, chosen: Array) -> list[list[fmpq]]:
        """How far the true DF p and E p may lie from those here, with an allowance for the verifier's own rounding."""
        exact, inexact = self.exact, 2.0 ** max(self._slope_accuracy, -900)
        norms = {
            (s, *slot): y.columns(chosen).norms() + inexact
            for s, own in enumerate(self._slopes)
            for slot, y in own.items()
        }
        sizes = sum(y.columns(chosen).norms() for state in self.columns for pair in state for y in pair)
        rounding = [midpoint(size) * power_of_two(-exact.bits) for size in np.atleast_1d(sizes)]
        parts = zip((exact.DF, exact.E), (1 + exact.DF.size, exact.E.size), self.accuracies, strict=True)
        return [
            [
                own + size * unit + power_of_two(accuracy)
                for own, unit in zip(operator.neglected(norms), rounding, strict=True)
            ]
            for operator, size, accuracy in parts
        ]

    def norms(self, chosen: Array, numbers: Indices) -> list[list[fmpq]]:
        """GF, GT, HF, HT, RF and RT of each chosen column. They have these `numbers` in P."""
        left, mu, plain = self.left, self.mu[chosen], np.zeros(len(numbers), int)
        (G, GT), (H, HT) = (
            ScaledRows.of([row.columns(chosen) for row in rows], left, plain).through(left)
            for rows in (self.DF, self.E)
        )
        GF = G.minus_diagonal(numbers, np.ones(len(numbers)), left.weights)
        HF = up(H.minus_diagonal(numbers, mu, left.weights) + 2 * FLOAT_ERROR * np.abs(mu))
        R, RT = self.weighted_residual
        computed = np.array([GF, GT, HF, HT, R.norm(left.weights)[chosen], RT[chosen]]).T
        if not np.isfinite(computed).all():
            raise OverflowError("the norm of a leading eigenfunction overflows")

        norms = []
        parts = zip(computed, self.residual.exponents[chosen].tolist(), up(abs(mu)), *self._radii(chosen), strict=True)
        for own, exponent, modulus, of_DF, of_E in parts:
            radii = of_DF, of_E, of_E + of_DF * midpoint(modulus) + power_of_two(self.accuracies[1])
            costs = [radius * cost for radius in radii for cost in (midpoint(left.norm), 1)]
            units = [1] * 4 + [power_of_two(exponent)] * 2
            norms.append(
                [rounded_up(midpoint(x) * unit + cost) for x, unit, cost in zip(own, units, costs, strict=True)]
            )
        return norms
