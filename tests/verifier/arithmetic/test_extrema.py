"""Suprema and maxima, against the exact critical points."""

import random
from fractions import Fraction
from functools import reduce

import pytest
from flint import arb, ctx, fmpq_poly

from steadycert.verifier.arithmetic import functions
from steadycert.verifier.arithmetic.extrema import maximum, supremum
from steadycert.verifier.rules import Budget, Limits
from tests.verifier import exact
from tests.verifier.exact import series


@pytest.fixture(autouse=True)
def usual_budget():
    with ctx.workprec(250), Budget(Limits(), 0).in_force():
        yield


def true_maximum(coefficients):
    p = exact.in_powers(coefficients)
    roots = [root.real for root, _ in p.derivative().complex_roots() if root.imag == 0] if p.degree() > 1 else []
    points = [arb(-1), arb(1), *(root for root in roots if abs(root) < 1)]
    return reduce(arb.max, (sum(y * t.chebyshev_t(k) for k, y in enumerate(coefficients)) for t in points))


def random_coefficients(seed):
    rng = random.Random(seed)
    return [rng.randint(-99, 99) for _ in range(rng.randint(1, 12))]


def test_supremum_bounds_the_values_and_is_within_two_percent():
    for coefficients in map(random_coefficients, range(30)):
        peak = true_maximum(coefficients).max(true_maximum([-y for y in coefficients]))
        ball = series(exact.space(), coefficients).widened(arb(5))
        assert peak + 5 - 1e-9 < supremum(ball, 20) < peak * 1.02 + 5.001
        assert peak + 5 - 1e-9 < supremum(ball, 3) < ball.norm() + 1e-9


@pytest.mark.parametrize("tolerance", [300, 1, 1e-30])
def test_maximum_over_several_segments(tolerance):
    for seed in range(12):
        pieces = [random_coefficients(3 * seed + k) for k in range(1 + seed % 3)]
        found = maximum([series(exact.space(), piece) for piece in pieces], arb(tolerance))
        assert found.overlaps(reduce(arb.max, map(true_maximum, pieces))) and found.rad() < tolerance


def test_the_radius_counts_on_both_sides():
    found = maximum([series(exact.space(), [0, 1, -1]).widened(arb(0.25))], arb(0))
    assert found.contains(1.125 + 0.25) and found.contains(1.125 - 0.25) and found.rad() < 1


def test_flat_and_constant_functions_reach_the_accuracy():
    space = exact.space(precision=200, length=200)
    flat = exact.in_modes(1 - fmpq_poly([-1, 4]) ** 12 / 2**24)
    plateau = -functions.exp(series(space, [-60, 60]))
    cases = [(series(space, [int(y * Fraction(2**40)) for y in flat], -40), 1), (plateau, -arb(-120).exp())]
    cases += [(series(space, []), 0), (series(space, [3]), 3), (series(space, [0] * 40 + [1]), 1)]
    for ball, expected in cases:
        found = maximum([ball], arb(1e-30))
        assert found.contains(expected) and found.rad() < 1e-30
