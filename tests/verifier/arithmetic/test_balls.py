"""Every ball operation contains the exact result, and is tight."""

import itertools
import random
from fractions import Fraction

import pytest
from flint import arb, ctx, fmpq, fmpz_poly

from steadycert.verifier import Rejected
from steadycert.verifier.arithmetic.balls import Ball
from steadycert.verifier.arithmetic.polynomials import Polynomial
from steadycert.verifier.arithmetic.space import largest
from tests.verifier import exact
from tests.verifier.exact import BRANCH, COMPLEX, REAL, ball_of, contains, distance, member, random_ball, series, table

pytestmark = pytest.mark.usefixtures("high_precision")
NUS = [1, Fraction(3, 2), 4]
EIGHTH = Fraction(1, 8)


def cases(count=18, **options):
    for seed in range(count):
        yield random.Random(seed), exact.space(NUS[seed % 3], **options), [REAL, COMPLEX, BRANCH][seed // 3 % 3]


def test_a_number_is_enclosed_while_the_precision_keeps_changing(monkeypatch):
    space, precisions = exact.space(1), itertools.cycle((8, 8, 400))

    def restless(value):
        with ctx.workprec(next(precisions)):
            return arb(value)

    for _ in range(3):
        with monkeypatch.context() as patch:
            patch.setattr("steadycert.verifier.arithmetic.balls.arb", restless)
            third = Ball.of(fmpq(1, 3), space)
        assert contains(third, [Fraction(1, 3)])


def test_norm():
    for rng, space, units in cases():
        y = random_ball(rng, space, EIGHTH, units)
        assert y.norm().overlaps(distance(y, []) + 0.125) and y.norm().rad() < 1e-100
        plain = y.in_space(exact.space(1))
        assert plain.mid_norm.overlaps(distance(plain, []))


@pytest.mark.parametrize("precision", [2, 200])
def test_sum(precision):
    for rng, space, units in cases(precision=precision):
        a, b = random_ball(rng, space, 0, units, 150), random_ball(rng, space, 0, COMPLEX, 20)
        assert contains(a - b, exact.add_tables(table(a.mid), table(b.mid), -1))
        assert (a - b).radius <= (a.norm() + b.norm()) * 2**-40 and (precision == 2 or (a - b).radius == 0)
        assert abs((a.widened(arb(1)) - b.widened(arb(2))).radius - (a - b).radius - 3) < 1e-50


def test_sum_of_very_different_sizes_stays_small():
    space = exact.space()
    total = series(space, [1, 1], 10**12) + series(space, [3], -(10**12))
    assert total.mid.height < 300 and 0 < total.radius < arb((1, 10**12 - 100))


@pytest.mark.parametrize("precision, length, degree", [(4, 1000, 4), (200, 1000, 4), (200, 5, 4), (200, 1000, 1)])
def test_product(precision, length, degree):
    for rng, space, units in cases(precision=precision, length=length, degree=degree):
        a, b = random_ball(rng, space, 0, units), random_ball(rng, space, 0, rng.choice([REAL, BRANCH]))
        product, expected = a * b, exact.multiply_tables(table(a.mid), table(b.mid))
        assert contains(product, expected)
        assert product.mid.size <= length and all(unit.degree <= degree for unit in product.mid.parts)
        kept = {unit: part[:length] for unit, part in expected.items() if unit[0] <= degree}
        dropped = exact.table_norm(exact.add_tables(expected, kept, -1), lambda k, nu=space.nu: nu**k)
        assert product.radius < dropped + a.norm() * b.norm() * space.nu * 400 * 2**-precision


def test_product_radius_is_attained():
    for rng, space, _ in cases(precision=200):
        a, b = random_ball(rng, space, EIGHTH), random_ball(rng, space, 2 * EIGHTH)
        assert contains(a * b, exact.multiply(member(rng, a), member(rng, b)))
        assert abs((a * b).radius - (a.norm() * b.norm() - a.mid_norm * b.mid_norm)) < 1e-50
    assert (Ball.of(arb(3, 1), space) * arb(5, 2)).radius.overlaps(arb(4 * 7 - 15, 1e-6))


def test_rounding_is_paid_for_in_the_worst_case():
    # Every entry of every part loses almost a whole unit.
    for nu, units in itertools.product([1, 4], [REAL, BRANCH]):
        y = Ball(exact.space(nu), Polynomial(dict.fromkeys(units, fmpz_poly([2**21 - 1] * 3)), 0), arb(1))
        for exponent in (-3, 0, 20, 21, 22, 1000):
            rounded = y.rounded(exponent)
            error = distance(rounded, table(y.mid))
            assert rounded.mid.exponent == max(exponent, 0)
            assert not error + 1 > rounded.radius and rounded.radius <= 1.01 + 3 * error


def test_scaling_and_turning():
    for rng, space, units in cases():
        y = random_ball(rng, space, EIGHTH, units)
        turned = y.times_i().scaled(3)
        assert exact.are_equal(table(turned.mid), exact.multiply_tables(table(y.mid), {(0, True): [8]}))
        assert turned.radius == 1


def test_excess_pays_for_a_moved_midpoint_and_gains_nothing_from_a_smaller_ball():
    space = exact.space()
    one = Ball.of(1, space)
    assert Ball.of(3, space).widened(arb(4)).excess(one.widened(arb(1))) == 2 + 4 - 1
    assert one.excess(one.widened(arb(8))) == 0
    assert one.excess(series(space, [-1], -400)) > 1


def test_values():
    for rng, space, _ in cases():
        y = random_ball(rng, space, EIGHTH)

        def value(t, y=y):
            return sum(ball_of(c) * t.chebyshev_t(k) for k, c in enumerate(exact.midpoint(y)))

        for t in (arb(-1), arb(1), arb(1) / 3):
            assert y.at(t).contains(value(t) + arb(0, 0.1249)) and y.at(t).rad() < 0.1251
        for side in (-1, 1):
            assert y.at_end(side).number().mid() == value(arb(side))
            assert 0.125 <= y.at_end(side).number().rad() < 0.1251
        assert all(z.overlaps(value((arb(j) / 16).cos_pi())) for j, z in enumerate(y.samples(16)))
        primitive = exact.integrate(exact.midpoint(y))
        area = ball_of(exact.at_end(primitive, 1) - exact.at_end(primitive, -1))
        assert y.integral().contains(area + arb(0, 0.2499)) and y.integral().rad() < 0.2501
    steep = series(exact.space(), [0] * 20 + [1000])
    for t in (arb(1, 1e-4), arb(1.00005, 1.5e-4), arb(-1.00005, 1.5e-4)):
        assert steep.at(t).contains(1000 * arb("0.99991").chebyshev_t(20)) and steep.at(t).rad() < 100


def test_values_along_a_branch():
    space = exact.space(precision=200, degree=2)
    y = Ball(space, Polynomial({REAL[0]: fmpz_poly([1, 2]), BRANCH[2]._replace(degree=2): fmpz_poly([0, 4])}, 0))
    assert contains(y.at_parameter(arb(0.5)), [1, 0]) and y.at_parameter(arb(0.5)).radius < 1e-50
    assert y.at_end(1).as_scalar().mid.parts == y.at_end(1).mid.parts
    for value in (y.at(arb(1)), y.at_end(1).number()):
        assert value.contains(7) and value.contains(-1) and value.rad() < 6.3


def test_numbers_become_balls_with_their_radius():
    with ctx.workprec(20):
        third = Ball.of(arb(1) / 3, exact.space())
    assert contains(third, [Fraction(1, 3)])
    for value in (arb("nan"), arb(0, "inf")):
        with pytest.raises(Rejected, match="undefined"):
            Ball.of(value, exact.space())


def test_largest_keeps_nan_and_overlaps():
    assert not largest([arb(1), arb("nan"), arb(2)]) < 10
    assert largest([arb(2), arb(1, 5)]).contains(6)


def test_radii_round_up():
    one = Ball.of(1, exact.space())
    a, b = one.widened(arb(1)), one.widened(arb((1, -99)))
    with ctx.workprec(30):
        assert (a + b).radius > 1 and a.widened(b.radius).radius > 1
