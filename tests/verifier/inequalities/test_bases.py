"""The operators K_i, and the majorants that the far columns rest on, against exact rationals."""

import random
from fractions import Fraction
from itertools import pairwise

import pytest
from flint import fmpq

from steadycert.verifier.arithmetic.blocks import Block
from steadycert.verifier.arithmetic.polynomials import Polynomial
from steadycert.verifier.inequalities.bases import Basis, Parity
from tests.verifier import exact
from tests.verifier.exact import REAL, ball_of, random_polynomial, table

pytestmark = pytest.mark.usefixtures("high_precision")
CENTRES = [fmpq(1, 2), fmpq(1), fmpq(2), fmpq(30)]
RADIAL = [Basis(2, Parity.NONE, True, m) for m in CENTRES]
PLAIN = [Basis(n, Parity.NONE, True, None) for n in (0, 1, 2, 3, 6)]
IN_CLASS = [Basis(n, parity, True, None) for n in (1, 2, 4) for parity in (Parity.EVEN, Parity.ODD)]


def test_parities():
    assert list(Parity.EVEN.modes(3, 8)) == [4, 6, 8] and list(Parity.ODD.modes(3, 8)) == [3, 5, 7]
    odd_order = Basis(3, Parity.EVEN, True, None)
    assert (list(odd_order.c_modes), list(odd_order.u_modes(0, 3))) == ([0, 2], [1, 3])
    odd_constant = Basis(1, Parity.ODD, False, None)
    assert not odd_constant.c_modes and odd_constant.operator_norms(exact.space())[0] == 0


@pytest.mark.parametrize("basis", PLAIN + RADIAL, ids=str)
def test_K_contains_the_derivatives(basis):
    rng, space = random.Random(basis.order), exact.space(Fraction(3, 2))
    c, u = Polynomial.real([rng.randint(-99, 99) for _ in basis.c_modes], -3), random_polynomial(rng, size=9)
    expected = exact.derivatives(basis, table(c).get(REAL[0], []), table(u)[REAL[0]])
    for block, series in zip(basis.K(*Block.exactly(basis.listed([(c, u)]), 30, space)), expected, strict=True):
        assert exact.contains(block.ball(), series) and block.ball().radius < 2**-40


def test_high_modes_keep_their_relative_precision():
    basis = Basis(12, Parity.NONE, True, None)
    for y in basis.of_units(range(0), range(3000, 3002), exact.space(precision=40)):
        assert y.block.radii[0, 1] < y.norms[0, 1] * 2**-32


@pytest.mark.parametrize("basis", PLAIN + RADIAL, ids=str)
def test_majorants_bound_their_mode_and_decrease(basis):
    modes = range(max(basis.order + 1, 4), 36)
    images = [exact.derivatives(basis, [], exact.mode(k)) for k in modes]
    for nu in (Fraction(1), Fraction(7, 2)):
        rows = []
        for k, image in zip(modes, images, strict=True):
            rows.append([])
            for y, (band, wake, ends) in zip(image, basis.majorants(k, ball_of(nu)), strict=True):
                low = exact.norm(y[: k - basis.order], nu)
                true = [exact.norm(y, nu), low, abs(exact.at_end(y, -1)), abs(exact.at_end(y, 1))]
                bounds = [band + wake, wake, ends[-1], ends[1]]
                for bound, value in zip(bounds, true, strict=True):
                    assert not bound < ball_of(value / nu**k)
                    assert basis.centre or bound.overlaps(ball_of(value / nu**k))
                rows[-1] += [band, *bounds]
        assert not any(a < b for first, second in pairwise(rows) for a, b in zip(first, second, strict=True))


@pytest.mark.parametrize("m", CENTRES)
def test_the_top_coefficients_of_H(m):
    """The closed forms from which the majorants at a centre are derived."""
    for k in range(4, 30):
        y = [fmpq(*entry.as_integer_ratio()) for entry in exact.radial(exact.mode(k), m)]
        Pi = (k + m - 1) * (k + m) * (k + m + 1)
        assert (y[k + 1], y[k]) == (1 / (2 * (k + m + 1)), m * (k + m - 1) / Pi)
        assert y[k - 1] == -(k**2 + 4 * k * m + k - m**2 + m) / (2 * Pi)
        assert y[k - 2] == -2 * k * m * (2 * m + 1) / ((k + m - 2) * Pi)
        assert all(abs(entry) <= abs(y[k - 2]) for entry in [2 * y[0], *y[1 : k - 2]])


@pytest.mark.parametrize("basis", PLAIN[:4] + IN_CLASS + RADIAL, ids=str)
def test_operator_norms_are_the_largest_column(basis):
    images = [(k, exact.derivatives(basis, exact.mode(k), [])) for k in basis.c_modes]
    images += [(k, exact.derivatives(basis, [], exact.mode(k))) for k in basis.u_modes(0, 16)]
    for nu in (1, 2, 8) if basis.centre != 30 else (1,):
        for i, found in enumerate(basis.operator_norms(exact.space(nu))):
            expected = ball_of(max(exact.norm(image[i], nu) / nu**k for k, image in images))
            assert not found < expected and found < expected * (1 + 1e-6)
