from fractions import Fraction

import numpy as np
import pytest
from flint import arb, fmpq, fmpz
from hypothesis import given, settings
from hypothesis import strategies as st

from steadycert.prover.bounds.analytic import FunctionBalls
from steadycert.prover.bounds.exact import float_above, from_number, number, rounded_up
from steadycert.prover.bounds.series import Series, Space, integers
from steadycert.prover.evaluate import DomainError
from steadycert.prover.precision import precision
from tests.prover import exact

seeded = settings(derandomize=True, deadline=None, max_examples=80, database=None)
polynomials = st.tuples(st.lists(st.integers(-(2**70), 2**70), max_size=9), st.integers(-400, 40))
weights = st.sampled_from([Fraction(1), Fraction(3, 2)])


def ball(space, polynomial, radius=0):
    return Series(space, integers(map(fmpz, polynomial[0])), polynomial[1], arb(radius))


def assert_encloses(result, true, nu, size):
    distance = exact.norm(exact.add(true, exact.scale(-1, exact.coefficients(result))), nu)
    assert distance <= exact.fraction(result.radius) <= size * Fraction(1, 2**20)


@seeded
@given(polynomials, polynomials, weights)
def test_operations_contain_the_exact_result_and_are_tight(first, second, nu):
    with precision(80):
        space = Space(40, fmpq(nu.numerator, nu.denominator))
        y, z = ball(space, first), ball(space, second)
        Y, Z = exact.coefficients(y), exact.coefficients(z)
        assert_encloses(y * z, exact.multiply(Y, Z), nu, exact.norm(Y, nu) * exact.norm(Z, nu))
        assert_encloses(y + z, exact.add(Y, Z), nu, exact.norm(Y, nu) + exact.norm(Z, nu))
        assert_encloses(y * fmpq(1, 3), exact.scale(Fraction(1, 3), Y), nu, exact.norm(Y, nu))
        assert_encloses(y.antiderivative(), exact.integrate(Y), nu, exact.norm(Y, nu))
        assert_encloses(y.derivative(), exact.differentiate(Y), nu, 0)
        assert exact.norm(Y, nu) <= exact.fraction(y.norm()) <= exact.norm(Y, nu) * Fraction(1001, 1000)
        assert exact.coefficients(space.from_polynomial(y.polynomial())) == Y


@pytest.mark.parametrize("name", ["inverse", "log"])
@pytest.mark.parametrize("mode", [2, 7, 40])
def test_sparse_arguments_are_resolved(name, mode):
    with precision(128):
        space = Space(96)
        assert FunctionBalls(space).apply(name, ball(space, ([2] + [0] * (mode - 1) + [1], 0))).radius < 1e-20


def test_a_product_pays_for_both_radii_and_their_product():
    with precision(80):
        space = Space(40)
        product = ball(space, ([3], 0), 1) * ball(space, ([0, 5], 0), 2)
        assert 4 * 7 - 15 <= product.radius < 13.001


@seeded
@given(st.fractions())
def test_numbers_round_upwards_and_survive_as_text(value):
    rational = fmpq(value.numerator, value.denominator)
    above = rounded_up(rational)
    assert rational <= above <= rational + abs(rational) / 2**21
    assert Fraction(float_above(rational)) >= value
    assert (from_number(number(above)), from_number(number(rational))) == (above, rational)


@pytest.mark.parametrize("name", ["exp", "log", "inverse", "sin", "cos", "sinh", "cosh"])
@pytest.mark.parametrize("radius", [0, 2.0**-6])
def test_analytic_functions_contain_their_values_and_are_tight(name, radius):
    with precision(200):
        space = Space(160)
        y = space.from_floats(np.array([3, 1, -0.5, 0.25])).widened(arb(radius))
        result = FunctionBalls(space).apply(name, y)
        for point in map(arb, (-1, -0.3, 0.8, 1)):
            for offset in (-radius, radius):
                argument = y.middle().at(point) + offset
                assert result.at(point).contains(1 / argument if name == "inverse" else getattr(argument, name)())
        assert result.radius < 100 * radius + 2.0**-110


@pytest.mark.parametrize(("name", "values"), [("inverse", [0, 1]), ("log", [-2, 1]), ("log", [0.0]), ("exp", [0, 1e9])])
def test_undefined_functions_are_refused(name, values):
    with precision(96), pytest.raises(DomainError):
        space = Space(64)
        FunctionBalls(space).apply(name, space.from_floats(np.array(values, float)))
