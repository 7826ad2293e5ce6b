"""The float enclosures against the same columns in exact rationals, for random operators and witnesses."""

from fractions import Fraction

import numpy as np
import pytest
from flint import fmpq

from steadycert.prover.bounds.columns import (
    ColumnInputs,
    LeftFactor,
    defect_of_units,
    far_tail,
    norms_of_finite,
    norms_of_tail,
)
from steadycert.prover.bounds.layout import Layout
from steadycert.prover.bounds.operator import Operator
from steadycert.prover.bounds.rounding import product
from tests.prover import exact

N, DEGREE = 6, 4


def fractions(values):
    return [Fraction(value) for value in values]


class Case:
    def __init__(self, unknowns, order, nu=1, cut=DEGREE):
        self.random = random = np.random.default_rng([unknowns, order])
        self.layout, self.nu = Layout(unknowns, order, None, N), Fraction(nu)
        V = {key: random.normal(size=DEGREE + 1) for key in np.ndindex(unknowns, unknowns, order)}
        B = random.normal(size=(unknowns * order, unknowns, order))
        ends = np.repeat([-1.0, 1.0], len(B) // 2)
        error = np.full((unknowns, order), 1e-300)
        self.operator = Operator(order, fmpq(nu), V, B, ends, random.normal(size=unknowns), error)
        self.left = LeftFactor.of(self.layout, fmpq(nu), random.normal(size=(self.layout.size,) * 2))
        self.inputs = ColumnInputs(self.left, self.operator.cut(cut), self.operator.cut(cut))

    def images(self, state):
        """W DF y and W E y, each as its finite rows and its tails."""
        operator, n = self.operator, self.layout.order
        slopes = {
            (b, i): exact.add(exact.differentiate(c, i), exact.integrate(u, n - i))
            for b, (c, u) in enumerate(state)
            for i in range(n)
        }
        conditions = [
            sum(Fraction(row[slot]) * exact.at_end(y, int(end)) for slot, y in slopes.items())
            for row, end in zip(operator.B, operator.ends, strict=True)
        ]
        DF = [
            exact.add(u, *(exact.multiply(slopes[slot], fractions(operator.V[a, *slot])) for slot in slopes))
            for a, (_, u) in enumerate(state)
        ]
        E = [exact.scale(Fraction(factor), slopes[a, 0]) for a, factor in enumerate(operator.inverse_diffusion)]
        return self.through_W(conditions, DF), self.through_W([0] * len(conditions), E)

    def through_W(self, conditions, equations):
        rows = conditions + [value for y in equations for value in (y + [0] * (N + 1))[: N + 1]]
        finite = [
            sum(entry * value for entry, value in zip(fractions(row), rows, strict=True)) for row in self.left.matrix
        ]
        return finite, [[0] * (N + 1) + y[N + 1 :] for y in equations]

    def unit(self, unknown, place):
        n, y = self.layout.order, exact.unit(place)
        return [(y[:n], y[n:]) if b == unknown else ([], []) for b in range(self.layout.unknowns)]

    def tail_norms(self, unknown, mode):
        (G, G_tails), (H, H_tails) = self.images(self.unit(unknown, self.layout.order + mode))
        G_tails[unknown][mode] -= 1
        return [exact.norm(G), sum(map(exact.norm, G_tails)), exact.norm(H), sum(map(exact.norm, H_tails))]


def assert_bounds(bounds, true, tight=True):
    for bound, value in zip(bounds, true, strict=True):
        assert value <= Fraction(bound)
        assert not tight or bound <= value * Fraction(1_000_001, 1_000_000) + Fraction(1, 10**9)


SHAPES = [(1, 2), (1, 4), (2, 2)]


@pytest.mark.parametrize(("unknowns", "order"), SHAPES)
@pytest.mark.parametrize("cut", [DEGREE, 0])
def test_finite_columns(unknowns, order, cut):
    case = Case(unknowns, order, cut=cut)
    P, mu = case.random.normal(size=(case.layout.size, 2)), case.random.normal(size=2)
    bounds = norms_of_finite(case.inputs, np.array([1, 2]), P, mu)
    for j, factor in enumerate(fractions(mu)):
        state = [(fractions(part[:order]), fractions(part[order:])) for part in np.split(P[:, j], unknowns)]
        (G, G_tails), (H, H_tails) = case.images(state)
        e = exact.unit(j + 1)
        true = [
            exact.norm(exact.add(G, exact.scale(-1, e))),
            sum(map(exact.norm, G_tails)),
            exact.norm(exact.add(H, exact.scale(-factor, e))),
            sum(map(exact.norm, H_tails)),
            exact.norm(exact.add(H, exact.scale(-factor, G))),
            sum(exact.norm(exact.add(h, exact.scale(-factor, g))) for g, h in zip(G_tails, H_tails, strict=True)),
        ]
        assert_bounds(bounds[:, j], true, tight=cut == DEGREE)


@pytest.mark.parametrize(("unknowns", "order"), SHAPES)
def test_tail_columns_explicit_and_far(unknowns, order):
    case, b, far = Case(unknowns, order), unknowns - 1, N + DEGREE + order + 1
    for mode in (N + 1, N + order, far - 1):
        assert_bounds(norms_of_tail(case.inputs, (b, np.array([order + mode]))), case.tail_norms(b, mode))
    for mode in (far, far + 1, far + 7):
        assert_bounds(far_tail(case.left, case.operator, far)[:, b], case.tail_norms(b, mode), tight=False)


@pytest.mark.parametrize("nu", [1, 2])
def test_columns_of_the_existence_defect(nu):
    case = Case(2, 2, nu)
    modes = case.layout.column_modes().tolist()
    for place in (0, 1, 2, 2 + N, 3 + N, 7 + N):
        (finite, tails), _ = case.images(case.unit(1, place))
        if place <= 2 + N:
            finite[3 + N + place] -= 1
        else:
            tails[1][place - 2] -= 1
        size = sum(abs(value) * nu**k for value, k in zip(finite, modes, strict=True))
        size += sum(exact.norm(y, nu) for y in tails)
        assert_bounds([defect_of_units(case.inputs, (1, np.array([place])))], [size / nu ** (place - 2 * (place > 1))])


@pytest.mark.parametrize("left_unit", [1, 1j])
@pytest.mark.parametrize("right_unit", [1, 1j])
def test_product_error_covers_cancellation(left_unit, right_unit):
    random = np.random.default_rng(0)
    left, right = random.normal(size=(1, 700)), random.normal(size=(700, 1))
    right[-1] = -(left[0, :-1] @ right[:-1]) / left[0, -1]
    middle, error = product(left * left_unit, right * right_unit)
    true = sum(x * y for x, y in zip(fractions(left[0]), fractions(right[:, 0]), strict=True))
    missed = abs(Fraction((middle[0, 0] / (left_unit * right_unit)).real) - true)
    assert 0 < missed <= error * (np.abs(left) @ np.abs(right))[0, 0] < 1e-9
