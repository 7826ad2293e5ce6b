"""The map H of a regular centre, against a solve in exact rationals."""

from fractions import Fraction

import numpy as np
import pytest
from flint import fmpq

from steadycert.prover.bounds.series import Space
from steadycert.prover.bounds.tails import derivative_norm, far_column
from steadycert.prover.precision import precision
from steadycert.prover.system import Component
from tests.prover import exact

DIMENSIONS = [fmpq(1, 2), fmpq(1), fmpq(2), fmpq(30)]


@pytest.mark.parametrize("m", DIMENSIONS)
def test_the_ball_of_a_slope_contains_it(m):
    with precision(80):
        u = Space(40).from_floats(np.random.default_rng(1).normal(size=14))
        slope = u.centre_slope(m)
    true = exact.centre_slope(exact.coefficients(u), exact.fraction(m))
    missed = exact.norm(exact.add(true, exact.scale(-1, exact.coefficients(slope))))
    assert missed <= exact.fraction(slope.radius) < Fraction(1, 10**9)


@pytest.mark.parametrize("m", DIMENSIONS)
def test_the_majorants_hold_from_their_mode_on(m):
    component = Component("u", 2, centre=m)
    for k in (0, 1, 4, 5, 7, 12, 19):
        slopes = exact.derivatives(component, exact.unit(1 + k))
        for i, y in enumerate(slopes[:2]):
            assert exact.norm(y) <= derivative_norm(component, i, fmpq(1))
            for first in range(4, k + 1, 3):
                band, wake, end = far_column(component, i, first, fmpq(1))
                assert exact.norm(y[k - 2 :]) <= band + wake and exact.norm(y[: k - 2]) <= wake
                assert max(abs(exact.at_end(y, side)) for side in (-1, 1)) <= end
