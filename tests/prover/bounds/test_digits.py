"""Blocks of digits against the same series in exact rationals."""

from fractions import Fraction
from random import Random

import numpy as np
import pytest
from flint import fmpz_poly

from steadycert.prover.bounds.digits import Digits, by_column, total
from steadycert.prover.bounds.series import Polynomial
from tests.prover import exact


def digits(integers, exponent):
    width = max(map(int.bit_length, integers)) // 8 + 1
    data = b"".join(value.to_bytes(width, "little", signed=True) for value in integers)
    return Digits.of_polynomial(Polynomial(exponent, width, data))


def values(block):
    ((exponent, width, data),) = block.polynomials()
    chunks = (data[at : at + width] for at in range(0, len(data), width))
    return [int.from_bytes(chunk, "little", signed=True) * Fraction(2) ** exponent for chunk in chunks]


def sample(random, modes, bits):
    integers, exponent = [random.randint(-(2**bits), 2**bits) for _ in range(modes)], random.randint(-20, 20) - bits
    return digits(integers, exponent), [value * Fraction(2) ** exponent for value in integers]


def distance(block, series):
    return exact.norm(exact.add(values(block), exact.scale(-1, series)))


@pytest.mark.parametrize("bits", [5, 70, 400])
@pytest.mark.parametrize("accuracy", [40, -3, -50, -1000])
def test_operations_keep_their_accuracy(bits, accuracy):
    random = Random(bits + accuracy)
    (x, xs), (v, vs), (factor, (number,)) = (sample(random, modes, bits) for modes in (23, 9, 1))
    assert distance(total([x, -v]), exact.add(xs, exact.scale(-1, vs))) == 0
    assert distance(x.at_end(-1), [exact.at_end(xs, -1)]) == 0
    assert distance(v.antiderivative(accuracy).derivative(), vs) <= 81 * Fraction(2) ** accuracy
    assert distance(x.antiderivative(accuracy), exact.integrate(xs)) <= Fraction(2) ** accuracy
    assert distance(x.times(v, accuracy), exact.multiply(xs, vs)) <= Fraction(2) ** accuracy
    assert distance(x.scaled(factor, accuracy), exact.scale(number, xs)) <= Fraction(2) ** accuracy
    assert all(abs(Fraction(own) - true) <= abs(true) * 3 / 2**52 for own, true in zip(x.floats()[0], xs, strict=True))


def test_a_long_product_of_the_largest_digits_is_exact():
    value, modes = sum(2047 << 12 * plane for plane in range(3)), 4000
    x = digits([value] * modes, 0)
    line = fmpz_poly([value] * (modes - 1) + [2 * value] + [value] * (modes - 1))
    two_sided = list(map(int, (line * line).coeffs()[2 * modes - 2 :]))
    assert values(x.times(x, -100)) == [Fraction(two_sided[0], 4), *(Fraction(own, 2) for own in two_sided[1:])]


def test_complex_columns_keep_their_own_scales():
    floats, exponents = np.array([[1 + 2j, -3, 0.25j], [5, 1e-3j, 0]]), np.array([700, -2000])
    block = by_column(lambda polynomial: polynomial.scaled(1), Digits.near(floats, exponents))
    assert np.abs(block.floats(exponents + 1) - floats).max() < 1e-17
    assert (abs(block.tops() - exponents) < 20).all()
