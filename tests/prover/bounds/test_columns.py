"""The float enclosures against the same columns in exact rationals, for random operators and witnesses."""

from fractions import Fraction

import numpy as np
import pytest
from flint import fmpq

from steadycert.prover.bounds.columns import FloatPencil, LeftFactor, norms_of_far, norms_of_finite, norms_of_tail
from steadycert.prover.bounds.defect import SegmentColumns
from steadycert.prover.bounds.operator import Boundary, Operator, assembly, slot_shape
from steadycert.prover.bounds.rounding import product
from steadycert.prover.system import Component
from steadycert.prover.witnesses.inverse import Inverse, SegmentWitness, Witnesses
from steadycert.prover.witnesses.matrices import Matrix
from tests.prover import exact

N, DEGREE = 5, 3
CONSTANT = Component("z", 1, is_constant=True)
KINDS = {
    "scalar": [(Component("u", 2),)],
    "fourth order": [(Component("u", 4),)],
    "mixed orders": [(Component("u", 2), Component("v", 1), Component("w", 0), CONSTANT)],
    "centre": [(Component("u", 2, centre=fmpq(3, 2)),), (Component("u", 2),)],
    "segments": [(Component("u", 2), CONSTANT)] * 3,
}


def fractions(values):
    return [Fraction(value) for value in values]


def times(matrix, vector):
    return [sum(entry * value for entry, value in zip(fractions(row), vector, strict=True)) for row in matrix]


class Case:
    def __init__(self, kind, nu=1):
        self.random, self.nu, self.segments = np.random.default_rng(len(kind)), Fraction(nu), KINDS[kind]
        self.count = sum(own.free for components in self.segments for own in components)
        self.DF, self.E = ([self.operator(own, mass) for own in self.segments] for mass in (False, True))
        self.modes = [[N + a for a in range(len(operator.error))] for operator in self.DF]
        self.assembly = assembly(self.DF, self.modes)

    def operator(self, components, mass):
        functions, shape = sum(not own.is_constant for own in components), slot_shape(components)
        error, B = np.zeros((functions, *shape)), np.zeros((self.count, 2, *shape))
        for b, own in enumerate(components):
            error[:, b, : 1 if mass or own.is_constant else own.order + 1] = 1e-300
            B[:, :, b, : own.order] = 0 if mass else self.random.normal(size=(self.count, 2, own.order))
        V = {tuple(key): self.random.normal(size=DEGREE + 1) for key in np.argwhere(error).tolist()}
        boundary = Boundary(np.arange(self.count), B, 1e-300 * B.any(axis=1))
        return Operator(components, fmpq(self.nu.numerator), V, error, boundary)

    def image(self, operators, column):
        """The finite rows and each equation's tail, for a column given by segment and component."""
        conditions, modes, tails = [0] * self.count, [], []
        for operator, parts, sizes in zip(operators, column, self.modes, strict=True):
            slopes = [exact.derivatives(*pair) for pair in zip(operator.components, parts, strict=True)]
            for row, side, b, i in np.argwhere(operator.boundary.B).tolist():
                conditions[row] += Fraction(operator.boundary.B[row, side, b, i]) * exact.at_end(
                    slopes[b][i], 2 * side - 1
                )
            for a, size in enumerate(sizes):
                terms = [
                    exact.multiply(slopes[b][i], fractions(V)) for (own, b, i), V in operator.V.items() if own == a
                ]
                y = exact.add([0] * (size + 1), *terms, slopes[a][-1] if operators is self.DF else [])
                modes += y[: size + 1]
                tails.append([0] * (size + 1) + y[size + 1 :])
        return conditions + modes, tails

    def unit(self, s, b, place):
        return [
            [exact.unit(place) if (at, own) == (s, b) else [] for own in range(len(components))]
            for at, components in enumerate(self.segments)
        ]

    def column(self, finite):
        parts = zip(self.assembly.layouts, self.assembly.columns, strict=True)
        return [
            [fractions(finite[own][layout.column_owners == b]) for b in range(len(layout.components))]
            for layout, own in parts
        ]

    def less_identity(self, tails, s, b, place):
        tails[s * len(self.modes[0]) + b][place - self.segments[s][b].free] -= 1
        return tails

    def tail_norms(self, W, s, b, place):
        (G, G_tails), (H, H_tails) = (self.image(own, self.unit(s, b, place)) for own in (self.DF, self.E))
        G_tails = self.less_identity(G_tails, s, b, place)
        return [
            exact.norm(times(W, G)),
            sum(map(exact.norm, G_tails)),
            exact.norm(times(W, H)),
            sum(map(exact.norm, H_tails)),
        ]


def assert_bounds(bounds, true, tight=True):
    for bound, value in zip(bounds, true, strict=True):
        assert value <= Fraction(bound)
        assert not tight or bound <= value * Fraction(1_000_001, 1_000_000) + Fraction(1, 10**9)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("cut", [DEGREE, 0])
def test_finite_columns(kind, cut):
    case = Case(kind)
    size, pencil = case.assembly.size, FloatPencil(case.DF, case.E).cut([cut] * len(case.DF))
    W, P, mu = (case.random.normal(size=shape) for shape in ((size, size), (size, 1), 1))
    bounds = norms_of_finite(LeftFactor.of(case.assembly, W), pencil, np.array([1]), P, mu)
    (G, G_tails), (H, H_tails) = (case.image(own, case.column(P[:, 0])) for own in (case.DF, case.E))
    G, H, e, factor = times(W, G), times(W, H), exact.unit(1), Fraction(mu[0])
    true = [
        exact.norm(exact.add(G, exact.scale(-1, e))),
        sum(map(exact.norm, G_tails)),
        exact.norm(exact.add(H, exact.scale(-factor, e))),
        sum(map(exact.norm, H_tails)),
        exact.norm(exact.add(H, exact.scale(-factor, G))),
        sum(exact.norm(exact.add(h, exact.scale(-factor, g))) for g, h in zip(G_tails, H_tails, strict=True)),
    ]
    assert_bounds(bounds[:, 0], true, tight=cut == DEGREE)


@pytest.mark.parametrize("kind", KINDS)
def test_tail_columns_explicit_and_far(kind):
    case = Case(kind)
    layout, pencil = case.assembly.layouts[0], FloatPencil(case.DF, case.E)
    W = case.random.normal(size=(case.assembly.size,) * 2)
    left, far = LeftFactor.of(case.assembly, W), layout.components[0].free + layout.first_far_mode(0, DEGREE)
    for place in (layout.stop(0), far - 1):
        assert_bounds(norms_of_tail(left, pencil, (0, 0, np.array([place]))), case.tail_norms(W, 0, 0, place))
    for place in (far, far + 1, far + 6):
        bounds = norms_of_far(left, pencil, [DEGREE] * len(case.DF))
        assert_bounds(bounds, case.tail_norms(W, 0, 0, place), tight=False)


def random_inverse(case):
    def matrix(*shape):
        return Matrix.near(case.random.normal(size=shape), 3)

    several, segments = len(case.DF) > 1, []
    for layout in case.assembly.layouts:
        Z = matrix(case.count, layout.size - layout.free) if several else None
        segments.append(SegmentWitness(layout.modes, matrix(layout.size, layout.size), [], Z))
    return Witnesses(segments, matrix(case.count, case.count) if several else None)


def through_A(case, witnesses, rows):
    """The finite part on each segment."""
    modes = [[rows[at] for at in own[case.count :]] for own in case.assembly.rows]
    zeta = rows[: case.count]
    if witnesses.C:
        local = (exact.scale(-1, times(own.Z.floats(), f)) for own, f in zip(witnesses.segments, modes, strict=True))
        zeta = times(witnesses.C.floats(), exact.add(zeta, *local))
    parts = np.split(np.array(zeta), np.cumsum([layout.free for layout in case.assembly.layouts]))
    return [times(own.M.floats(), [*part, *f]) for own, part, f in zip(witnesses.segments, parts, modes, strict=False)]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("nu", [1, 2])
def test_columns_of_the_existence_defect(kind, nu):
    case = Case(kind, nu)
    witnesses, layout = random_inverse(case), case.assembly.layouts[0]
    columns = SegmentColumns(Inverse.of(witnesses, case.DF).segments[0], case.DF[0], DEGREE, DEGREE)
    free, end = layout.components[0].free, layout.stop(0)
    far = free + layout.first_far_mode(0, DEGREE)
    for place in (0, free, end - 1, end, far - 1, far, far + 5):
        rows, tails = case.image(case.DF, case.unit(0, 0, place))
        finite = through_A(case, witnesses, rows)
        if place < end:
            finite[0][place] -= 1
        else:
            case.less_identity(tails, 0, 0, place)
        size = sum(exact.norm(y, nu) for y in tails)
        for own, entries in zip(case.assembly.layouts, finite, strict=True):
            size += sum(abs(value) * nu**k for value, k in zip(entries, own.column_modes.tolist(), strict=True))
        bound = columns.defect((0, np.array([place]))) if place < far else columns.far_defect(0)
        assert_bounds([bound], [size / nu ** (place - free * (place >= free))], tight=place < far and len(case.DF) == 1)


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
