"""Reciprocals and elementary functions of balls contain the true functions, and are tight."""

import random
from fractions import Fraction

import pytest
from flint import acb, arb, fmpz_poly

from steadycert.verifier import Rejected
from steadycert.verifier.arithmetic import functions
from steadycert.verifier.arithmetic.balls import Ball
from steadycert.verifier.arithmetic.polynomials import Polynomial
from steadycert.verifier.arithmetic.space import Unit
from steadycert.verifier.rules import Budget, Limits
from tests.verifier import exact
from tests.verifier.exact import ball_of, distance, member, midpoint, rational, series

pytestmark = pytest.mark.usefixtures("high_precision")
FUNCTIONS = {
    "exp": functions.exp,
    "log": functions.log,
    "reciprocal": functions.reciprocal,
    "sin": lambda y: functions.sin_cos(y)[0],
    "cos": lambda y: functions.sin_cos(y)[1],
    "sinh": lambda y: functions.sinh_cosh(y)[0],
    "cosh": lambda y: functions.sinh_cosh(y)[1],
}


def of_number(name, y):
    return 1 / y if name == "reciprocal" else getattr(y, name)()


def interpolated(name, coefficients, count=128):
    """The coefficients of the function of a series, to far below any radius in these tests."""
    values = acb.dft([ball_of(y) for y in coefficients] + [0] * (2 * count - len(coefficients)))
    sums = [rational(z.real.mid()) / count for z in acb.dft([of_number(name, z.real) for z in values])[: count // 2]]
    return [sums[0] / 2, *sums[1:]]


@pytest.mark.parametrize("name", FUNCTIONS)
@pytest.mark.parametrize("nu", [1, Fraction(3, 2)])
def test_functions(name, nu):
    rng = random.Random(name)
    for precision, length, radius in [(50, 60, 0), (12, 60, 0), (50, 4, 0), (50, 60, Fraction(1, 8))]:
        y = series(exact.space(nu, precision, length), [200, *(rng.randint(-20, 20) for _ in range(2))], -7)
        y = y.widened(ball_of(radius))
        result = FUNCTIONS[name](y)
        errors = [distance(result, interpolated(name, z)) for z in (member(rng, y), exact.add(midpoint(y), [-radius]))]
        assert all(error <= result.radius for error in errors)
        if radius:
            assert result.radius < 12 * max(errors)
        elif length == 60:
            assert result.radius < 2 ** (12 - precision)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_functions_along_a_branch(name):
    parts = {Unit(0, False): fmpz_poly([64, 2]), Unit(1, False): fmpz_poly([1, -1])}
    y = Ball(exact.space(precision=50, length=14, degree=8), Polynomial(parts, -5))
    result = FUNCTIONS[name](y)
    assert result.radius < 1e-9
    for s, t in ((1, 1), (-1, 0.5), (0.25, -1)):
        expected = of_number(name, arb(64 + 2 * t + s * (1 - t)) / 32)
        assert result.at_parameter(arb(s)).at(arb(t)).contains(expected)


@pytest.mark.parametrize("name", FUNCTIONS)
@pytest.mark.parametrize("centre", [0.75, 3, 40])
def test_functions_of_wide_constants(name, centre):
    result = FUNCTIONS[name](Ball.of(arb(centre, 0.5), exact.space()))
    values = [of_number(name, arb(centre + step)) for step in (-0.5, 0, 0.5)]
    assert all(map(result.number().contains, values))
    assert result.radius < (1.1 if name in ("sin", "cos") else 1.001) * max(abs(y - values[1]) for y in values)


def test_taylor_remainder_is_paid_for():
    # A power of two has exact powers, so little rounding hides the remainder.
    for precision in range(16, 40):
        for exponent in (-precision, -precision - 20, -precision - 60, -3):
            y = series(exact.space(precision=precision), [0, 1], exponent)
            assert functions.exp(y).at_end(1).number().contains(arb((1, exponent)).exp())


def test_a_huge_constant_term_costs_nothing():
    with Budget(Limits(), 0).in_force():
        value = functions.exp(series(exact.space(length=40), [-(10**11), 1])).at_end(1).number()
    assert abs(value / arb(1 - 10**11).exp() - 1) < 1e-15


def test_exponentials_are_remembered_by_the_whole_midpoint_and_the_space():
    space = exact.space(length=40)
    balls = [series(space, [1]), series(space, [1], 1), series(space, [0, 1]), series(space, [3])]
    with Budget(Limits(), 0).in_force():
        values = [functions.exp(y).at(arb(0)) for y in balls]
        assert all(value.overlaps(arb(k).exp()) for value, k in zip(values, (1, 2, 0, 3), strict=True))
        assert functions.sin_cos(balls[0])[0].number().overlaps(arb(1).sin())
        narrow, wide = (functions.exp(series(exact.space(nu, length=5), [0, 1])) for nu in (1, 2))
        assert wide.radius > 20 * narrow.radius


@pytest.mark.parametrize("name", ["log", "reciprocal"])
@pytest.mark.parametrize(
    "coefficients, radius", [([], 0), ([0, 1], 0), ([1, 1], 0), ([1, 3], 0), ([1], 1), ([4, 1], 5)]
)
def test_functions_refuse_balls_that_reach_zero(name, coefficients, radius):
    with pytest.raises(Rejected, match="undefined"):
        FUNCTIONS[name](series(exact.space(length=20), coefficients).widened(arb(radius)))


@pytest.mark.parametrize("name", ["exp", "sin", "cos", "sinh", "cosh"])
def test_the_arguments_radius_also_magnifies_the_midpoints_error(name):
    y, rho = series(exact.space(length=3), [1, 1]), arb(0.5)
    own = FUNCTIONS[name](y)
    other = FUNCTIONS[name.replace("sin", "cos") if "sin" in name else name.replace("cos", "sin")](y)
    added = own.norm() * (rho.cosh() - 1) + other.norm() * rho.sinh()
    assert own.radius > 0.01 and abs(FUNCTIONS[name](y.widened(rho)).radius - own.radius - added) < 1e-12
