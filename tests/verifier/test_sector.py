"""The sup bound, the row reduction and the gauge."""

import random

import numpy as np
import pytest
from flint import arb, fmpq
from numpy.polynomial import chebyshev

from steadycert.verifier.sector import reduced, supremum
from tests.corpus.verdicts import document
from tests.verifier import exact
from tests.verifier.test_system import system_of


def test_supremum_bounds_the_values_and_is_within_two_percent():
    grid = np.cos(np.linspace(0, np.pi, 5001))
    for seed in range(40):
        rng = random.Random(seed)
        coefficients = [rng.randint(-99, 99) for _ in range(rng.randint(1, 12))]
        peak = np.abs(chebyshev.chebval(grid, coefficients)).max()
        ball = exact.space().series(coefficients).widened(arb(5))
        assert peak + 5 - 1e-9 < supremum(ball, 20) < peak * 1.02 + 5.001
        assert peak + 5 - 1e-9 < supremum(ball, 3) < ball.norm() + 1e-9


def test_rational_rows_reduce_exactly_and_only_exact_zeros_vanish():
    rows = [
        {(0, 2): fmpq(1, 3), (0, 1): fmpq(1, 7), (0, 0): fmpq(1)},
        {(0, 2): fmpq(1), (0, 1): fmpq(3, 7), (0, 3): arb(0, 1e-99)},
    ]
    first, second = reduced(system_of(document("beam")), rows, [(0, 0, 2)])
    assert first == rows[0] and second.keys() == {(0, 0), (0, 3)} and second[0, 0] == -3


@pytest.mark.usefixtures("high_precision")
def test_the_pivots_entry_vanishes_even_for_balls():
    rows = [{(0, 2): arb.pi(), (0, 0): fmpq(1)}, {(0, 2): arb(2, 0.5)}]
    ((key, entry),) = reduced(system_of(document("beam")), rows, [(0, 0, 2)])[1].items()
    assert key == (0, 0) and entry.contains(-2.49 / arb.pi()) and entry.contains(-1.51 / arb.pi())


def test_rows_without_the_pivots_entry_stay():
    rows = [{(0, 2): fmpq(1)}, {(0, 1): fmpq(1)}]
    assert reduced(system_of(document("beam")), rows, [(0, 0, 2)]) == rows
