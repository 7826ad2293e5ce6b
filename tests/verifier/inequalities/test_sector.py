"""The row reduction of the sector lemma, and the gauge."""

import random

import pytest
from flint import arb, fmpq

from steadycert.verifier.arithmetic.balls import Ball
from steadycert.verifier.inequalities.pencil import Pencil, gauge_factors
from steadycert.verifier.inequalities.sector import reduced
from steadycert.verifier.statement.terms import End, Jet
from tests.verifier import exact
from tests.verifier.exact import contains, midpoint

pytestmark = pytest.mark.usefixtures("high_precision")


def test_rational_rows_reduce_exactly_and_only_exact_zeros_vanish():
    rows = [
        {(0, 2): fmpq(1, 3), (0, 1): fmpq(1, 7), (0, 0): fmpq(1)},
        {(0, 2): fmpq(1), (0, 1): fmpq(3, 7), (0, 3): arb(0, 1e-99)},
    ]
    first, second = reduced(rows, [(0, 0, 2)])
    assert first == rows[0] and second.keys() == {(0, 0), (0, 3)} and second[0, 0] == -3


def test_the_pivots_entry_vanishes_even_for_balls():
    rows = [{(0, 2): arb.pi(), (0, 0): fmpq(1)}, {(0, 2): arb(2, 0.5)}]
    ((key, entry),) = reduced(rows, [(0, 0, 2)])[1].items()
    assert key == (0, 0) and entry.contains(-2.49 / arb.pi()) and entry.contains(-1.51 / arb.pi())


def test_rows_without_the_pivots_entry_stay():
    rows = [{(0, 2): fmpq(1)}, {(0, 1): fmpq(1)}]
    assert reduced(rows, [(0, 0, 2)]) == rows


def applied(row, y, step):
    """The sum of each entry times step^i y."""
    total = []
    for key, entry in row.items():
        z = y
        for _ in range(key.order):
            z = step(z)
        total = exact.add(total, exact.multiply(midpoint(entry), z))
    return total


def test_the_gauge_turns_D_into_D_plus_psi():
    rng, space = random.Random(0), exact.space(precision=400)
    psi, y, *V = (exact.random_ball(rng, space, bits=8, size=3) for _ in range(5))
    row, condition = {Jet(0, i): entry for i, entry in zip((0, 1, 3), V, strict=True)}, Ball.of(3, space)
    pencil = Pencil([{0: row}], [{}], {0: {End(0, -1, 0, 2): condition}}).gauged(gauge_factors(psi, 3), [3])

    def step(z):
        return exact.add(exact.differentiate(z), exact.multiply(midpoint(psi), z))

    def with_u(own):
        return own | {Jet(0, 3): own[Jet(0, 3)] + 1}

    found = applied(with_u(pencil.V[0][0]), midpoint(y), exact.differentiate)
    assert not any(exact.add(found, applied(with_u(row), midpoint(y), step), -1))
    at_end = exact.at_end(applied(pencil.B[0], midpoint(y), exact.differentiate), -1)
    assert at_end == 3 * exact.at_end(step(step(midpoint(y))), -1)


def test_scales_and_the_shift():
    one = Ball.of(1, exact.space())
    pencil = Pencil(
        [{0: {Jet(1, 0): one}, 1: {}}], [{0: {Jet(1, 0): one}, 1: {Jet(0, 0): one}}], {7: {End(0, 1, 1, 0): one}}
    )
    pencil = pencil.rescaled([[2, 5]]).shifted(fmpq(3))
    assert contains(pencil.mass[0][0][1, 0], [8]) and contains(pencil.B[7][0, 1, 1, 0], [32])
    assert contains(pencil.V[0][0][1, 0], [8 - 24]) and contains(pencil.V[0][1][0, 0].scaled(3), [-3])
