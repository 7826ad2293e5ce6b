"""Every ball operation contains the exact result, and is tight."""

import itertools
import random
from fractions import Fraction

import pytest
from flint import acb, arb, ctx, fmpq, fmpz_poly

from steadycert.verifier import Rejected
from steadycert.verifier.balls import Ball, largest
from tests.verifier import exact
from tests.verifier.exact import ball_of, contains, distance, member, midpoint, random_ball, rational

pytestmark = pytest.mark.usefixtures("high_precision")
NUS = [1, Fraction(3, 2), 4]
EIGHTH, TINY = Fraction(1, 8), Fraction(1, 2**50)


def cases(count=25, **options):
    for seed in range(count):
        yield random.Random(seed), exact.space(NUS[seed % 3], **options), NUS[seed % 3]


def test_a_number_is_enclosed_while_the_precision_keeps_changing(monkeypatch):
    space, precisions = exact.space(1), itertools.cycle((8, 8, 400))

    def restless(value):
        with ctx.workprec(next(precisions)):
            return arb(value)

    for _ in range(3):
        with monkeypatch.context() as patch:
            patch.setattr("steadycert.verifier.balls.arb", restless)
            third = space.ball(fmpq(1, 3))
        assert contains(third, [Fraction(1, 3)])


def test_norm():
    for rng, space, _ in cases():
        y = random_ball(rng, space, EIGHTH, complex=rng.random() < 0.5)
        assert y.norm().overlaps(distance(y, []) + 0.125) and y.norm().rad() < 1e-100


@pytest.mark.parametrize("precision", [2, 200])
def test_sum(precision):
    for rng, space, _ in cases(precision=precision):
        a, b = random_ball(rng, space, 0, True, 150), random_ball(rng, space, 0, True, 20)
        parts = [exact.add(midpoint(a, part), midpoint(b, part), -1) for part in ("re", "im")]
        assert contains(a - b, *parts)
        assert (a - b).radius <= (a.norm() + b.norm()) * 2**-40 and (precision == 2 or (a - b).radius == 0)
        assert abs((a.widened(arb(1)) - b.widened(arb(2))).radius - (a - b).radius - 3) < 1e-50


def test_sum_of_very_different_sizes_stays_small():
    space = exact.space()
    total = space.series([1, 1], 10**12) + space.series([3], -(10**12))
    assert total.re.height_bits() < 300 and 0 < total.radius < arb((1, 10**12 - 100))


@pytest.mark.parametrize("precision, length", [(4, 1000), (200, 1000), (200, 5)])
def test_product(precision, length):
    for rng, space, nu in cases(precision=precision, length=length):
        a, b = random_ball(rng, space, 0, True), random_ball(rng, space, 0, rng.random() < 0.5)
        (ar, ai), (br, bi) = ((midpoint(y), midpoint(y, "im")) for y in (a, b))
        re = exact.add(exact.multiply(ar, br), exact.multiply(ai, bi), -1)
        im = exact.add(exact.multiply(ar, bi), exact.multiply(ai, br))
        product = a * b
        assert contains(product, re, im) and (product.end <= length or not product.size)
        dropped = exact.norm(re, nu) + exact.norm(im, nu) - exact.norm(re[:length], nu) - exact.norm(im[:length], nu)
        assert product.radius <= ball_of(dropped * (1 + TINY)) + a.norm() * b.norm() * space.nu * 100 * 2**-precision


def test_product_radius_is_attained():
    for rng, space, _ in cases(precision=200):
        a, b = random_ball(rng, space, EIGHTH), random_ball(rng, space, 2 * EIGHTH)
        assert contains(a * b, exact.multiply(member(rng, a), member(rng, b)))
        assert abs((a * b).radius - (a.norm() * b.norm() - a.mid_norm * b.mid_norm)) < 1e-50
    assert (space.ball(arb(3, 1)) * arb(5, 2)).radius.overlaps(arb(4 * 7 - 15, 1e-6))


def test_rounding_is_paid_for_in_the_worst_case():
    # Every entry of both parts loses almost a whole unit.
    for nu, start in [(1, 0), (4, 0), (4, 5)]:
        poly = fmpz_poly([2**21 - 1] * 3)
        y = Ball(exact.space(nu), poly, poly, 0, start, arb(1))
        for exponent in (-3, 0, 20, 21, 22, 10**15):
            rounded = y.at_exponent(exponent)
            assert rounded.exponent == exponent
            rounded = rounded if rounded.size else Ball(y.space, rounded.re, rounded.im, 0, 0, rounded.radius)
            error = distance(rounded, midpoint(y), midpoint(y, "im"))
            assert not error + 1 > rounded.radius and rounded.radius <= 1.01 + 20 * error


def test_cut_and_split():
    for rng, space, nu in cases():
        y, count = random_ball(rng, space, EIGHTH), rng.randint(1, 12)
        head, rest = y.split(count)
        assert contains(head, midpoint(y)[:count]) and contains(rest, [0] * count + midpoint(y)[count:])
        assert head.radius == rest.radius == 0
        assert rational(y.cut(count).radius) == EIGHTH + exact.norm([0] * count + midpoint(y)[count:], nu)


@pytest.mark.parametrize("precision", [1, 100])
def test_antiderivative(precision):
    for rng, space, _ in cases(40, precision=precision):
        y = random_ball(rng, space, 0, True)
        result = y.antiderivative(0)
        assert contains(result, *(exact.integrate(midpoint(y, part)) for part in ("re", "im")))
        assert y.antiderivative(30).radius <= y.norm() * space.nu**2 * 200 * 2 ** -(precision + 30)
        assert abs(y.widened(arb(1)).antiderivative(0).radius - result.radius - space.nu) < 1e-50
    # The input needs no rounding here, so the division alone must be paid for.
    assert contains(exact.space(1, 8).series([0, 0, 0, 0, 1]).antiderivative(0), exact.integrate(exact.mode(4)))


def test_derivative_undoes_the_antiderivative():
    for rng, space, _ in cases():
        y = random_ball(rng, space, 0, True)
        for part in ("re", "im"):
            assert not any(exact.add(exact.integrate(midpoint(y.derivative(), part)), midpoint(y, part), -1)[1:])


def test_values():
    for rng, space, _ in cases():
        y = random_ball(rng, space, EIGHTH)

        def value(t, y=y):
            return sum(ball_of(c) * t.chebyshev_t(k) for k, c in enumerate(midpoint(y)))

        for t in (arb(-1), arb(1), arb(1) / 3):
            assert y.at(t).contains(value(t) + arb(0, 0.1249)) and y.at(t).rad() < 0.1251
        for side in (-1, 1):
            assert y.at_end(side).constant().mid() == value(arb(side)) and y.at_end(side).radius == 0.125
            assert 0.125 <= y.at_end(side).constant().rad() < 0.1251
        assert all(z.overlaps(value((arb(j) / 16).cos_pi())) for j, z in enumerate(y.samples(16)))
    steep = exact.space().series([0] * 20 + [1000])
    for t in (arb(1, 1e-4), arb(1.00005, 1.5e-4), arb(-1.00005, 1.5e-4)):
        assert steep.at(t).contains(1000 * arb("0.99991").chebyshev_t(20)) and steep.at(t).rad() < 100


FUNCTIONS = {
    "exp": lambda y: y.exp(),
    "log": lambda y: y.log(),
    "reciprocal": lambda y: 1 / y,
    "sin": lambda y: y.sin_cos()[0],
    "cos": lambda y: y.sin_cos()[1],
    "sinh": lambda y: y.sinh_cosh()[0],
    "cosh": lambda y: y.sinh_cosh()[1],
}


def interpolated(f, series, count=128):
    """The coefficients of f(series), to far below any radius in these tests."""
    values = acb.dft([ball_of(y) for y in series] + [0] * (2 * count - len(series)))
    sums = [rational(z.real.mid()) / count for z in acb.dft([f(z.real) for z in values])[: count // 2]]
    return [sums[0] / 2, *sums[1:]]


@pytest.mark.parametrize("name", FUNCTIONS)
@pytest.mark.parametrize("nu", [1, Fraction(3, 2)])
def test_functions(name, nu):
    f, rng = FUNCTIONS[name], random.Random(name)
    for precision, length, radius in [(50, 60, 0), (12, 60, 0), (50, 4, 0), (50, 60, EIGHTH)]:
        y = exact.space(nu, precision, length).series([200, *(rng.randint(-20, 20) for _ in range(2))], -7)
        y = y.widened(ball_of(radius))
        result = f(y)
        errors = [distance(result, interpolated(f, z)) for z in (member(rng, y), exact.add(midpoint(y), [-radius]))]
        assert all(error <= result.radius for error in errors)
        if radius:
            assert result.radius < 12 * max(errors)
        elif length == 60:
            assert result.radius < 2 ** (12 - precision)


@pytest.mark.parametrize("name", FUNCTIONS)
@pytest.mark.parametrize("centre", [0.75, 3, 40])
def test_functions_of_wide_constants(name, centre):
    f, y = FUNCTIONS[name], exact.space().ball(arb(centre, 0.5))
    errors = [abs(f(arb(centre + step)) - f(arb(centre))) for step in (-0.5, 0.5)]
    assert all(f(y).constant().contains(f(arb(centre + step))) for step in (-0.5, 0, 0.5))
    assert f(y).radius < (1.1 if name in ("sin", "cos") else 1.001) * max(errors)


def test_taylor_remainder_is_paid_for():
    # A power of two has exact powers, so little rounding hides the remainder.
    for precision in range(16, 40):
        for exponent in (-precision, -precision - 20, -precision - 60, -3):
            y = exact.space(precision=precision).series([1], exponent)
            assert y.exp().constant().contains(arb((1, exponent)).exp())


def test_exponentials_are_remembered_by_the_whole_midpoint():
    space = exact.space(length=40)
    balls = [space.series([1]), space.series([1], 1), space.series([1], 0, 1), space.series([3])]
    values = [y.exp().at(arb(0)) for y in balls]
    assert all(value.overlaps(arb(k).exp()) for value, k in zip(values, (1, 2, 0, 3), strict=True))
    assert space.series([1]).sin_cos()[0].constant().overlaps(arb(1).sin())
    assert space.series([3]).sin_cos()[0].constant().overlaps(arb(3).sin())


@pytest.mark.parametrize("name", ["log", "reciprocal"])
@pytest.mark.parametrize(
    "coefficients, radius", [([], 0), ([0, 1], 0), ([1, 1], 0), ([1, 3], 0), ([1], 1), ([4, 1], 5)]
)
def test_functions_refuse_balls_that_reach_zero(name, coefficients, radius):
    with pytest.raises(Rejected, match="undefined"):
        FUNCTIONS[name](exact.space(length=20).series(coefficients).widened(arb(radius)))


def test_numbers_become_balls_with_their_radius():
    with ctx.workprec(20):
        third = exact.space().ball(arb(1) / 3)
    assert contains(third, [Fraction(1, 3)])
    for value in (arb("nan"), arb(0, "inf")):
        with pytest.raises(Rejected, match="undefined"):
            exact.space().ball(value)


def test_largest_keeps_nan_and_overlaps():
    assert not largest([arb(1), arb("nan"), arb(2)]) < 10
    assert largest([arb(2), arb(1, 5)]).contains(6)


def test_the_first_omitted_taylor_term_is_not_the_whole_remainder():
    y = exact.space(precision=16).series([1], -100)
    assert y.exp().end == 1 and y.exp().radius >= abs(arb((1, -100)).exp() - y.exp().coefficients()[0])


@pytest.mark.parametrize("name", ["exp", "sin", "cos", "sinh", "cosh"])
def test_the_arguments_radius_also_magnifies_the_midpoints_error(name):
    y, rho = exact.space(length=3).series([1, 1]), arb(0.5)
    own = FUNCTIONS[name](y)
    other = FUNCTIONS[name.replace("sin", "cos") if "sin" in name else name.replace("cos", "sin")](y)
    added = own.norm() * (rho.cosh() - 1) + other.norm() * rho.sinh()
    assert own.radius > 0.01 and abs(FUNCTIONS[name](y.widened(rho)).radius - own.radius - added) < 1e-12


def test_radii_round_up():
    space = exact.space()
    a, b = space.ball(1).widened(arb(1)), space.ball(1).widened(arb((1, -99)))
    with ctx.workprec(30):
        assert (a + b).radius > 1 and a.widened(b.radius).radius > 1


def test_quotient():
    assert (3 / exact.space().ball(4)).constant().contains(0.75)
