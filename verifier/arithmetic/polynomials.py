"""Exact Chebyshev polynomials: integer coefficients times a power of two."""

from __future__ import annotations

import pickle
from collections.abc import Callable
from itertools import product
from typing import Any

from flint import acb, arb, arb_poly, ctx, fmpz, fmpz_poly

from ..rules import pay, stored_bits
from .space import ONE, Space, Unit, add_part, add_parts, multiply_parts, power_of_two

ZERO = fmpz_poly()


def pay_for_coefficients(count: int, bits: int) -> None:
    """For going once over so many integers of this size."""
    pay(6000 + count * (100 + bits // 2), stored_bits(count, bits))


def padded(poly: fmpz_poly, size: int) -> list[Any]:
    return poly.coeffs() + [0] * (size - len(poly))


def mirrored(poly: fmpz_poly, size: int) -> fmpz_poly:
    """z^(size - 1) poly(1/z)."""
    return fmpz_poly(padded(poly, size)[::-1])


def twice_the_product(a: fmpz_poly, b: fmpz_poly) -> fmpz_poly:
    """Of two lists of Chebyshev coefficients, by 2 T_j T_k = T_(k+j) + T_|k-j|."""
    if len(a) > len(b):
        a, b = b, a
    d = len(a) - 1
    if d == 0:
        return b * (2 * a[0])
    # Let z^k stand for T_|k|. Multiply b by z^d sum_j a_j (z^j + z^-j), divide by z^d, and fold the negative powers.
    return folded(symmetric(a, d) * b, d)


def symmetric(a: fmpz_poly, d: int) -> fmpz_poly:
    """z^d sum_j a_j (z^j + z^-j), for a of degree at most d."""
    return a.left_shift(d) + mirrored(a, d + 1)


def folded(poly: fmpz_poly, d: int) -> fmpz_poly:
    """Divided by z^d, with z^k for each z^-k."""
    return poly.right_shift(d) + mirrored(poly.truncate(d), d + 1)


def four_times_the_product(a: list[fmpz_poly], b: list[fmpz_poly]) -> list[fmpz_poly]:
    """Of two lists, by degree in s, of series in t. It takes the steps of `twice_the_product` in both variables.

    One product of integer polynomials does it all, with z^stride for the second variable. No row reaches the next.
    """
    d = max(map(len, a)) - 1
    stride = 2 * d + max(map(len, b))
    rows = [symmetric(row, d) for row in a]
    first, second = (
        [y for row in own for y in padded(row, stride)] for own in ([*rows[:0:-1], 2 * rows[0], *rows[1:]], b)
    )
    entries = (fmpz_poly(first) * fmpz_poly(second)).coeffs()
    sums = [ZERO] * (len(a) + len(b) - 1)
    for number, start in enumerate(range(0, len(entries), stride)):
        sums[abs(number - len(a) + 1)] += fmpz_poly(entries[start : start + stride])
    return [folded(row, d) for row in sums]


class Polynomial:
    """2^exponent sum over the parts of unit * sum_k part[k] T_k(t). It is never changed once made."""

    def __init__(self, parts: dict[Unit, fmpz_poly], exponent: int) -> None:
        self.parts = {unit: part for unit, part in parts.items() if part}
        self.exponent = exponent
        self.size = max(map(len, self.parts.values()), default=0)
        self.degree = max((unit.degree for unit in self.parts), default=0)  # in s
        self.height = max(map(fmpz_poly.height_bits, self.parts.values()), default=0)
        self.top = exponent + self.height  # all coefficients are below 2^top
        self.count = self.size * len(self.parts)
        self.norms: dict[str, arb] = {}  # by the weights

    @classmethod
    def real(cls, coefficients: list[Any], exponent: int = 0) -> Polynomial:
        return cls({ONE: fmpz_poly(coefficients)}, exponent)

    def key(self) -> bytes:
        """Equal only for equal polynomials."""
        pay_for_coefficients(2 * self.count, self.height)
        parts = [(*unit, *map(int, part.coeffs())) for unit, part in self.parts.items()]
        return pickle.dumps((self.exponent, parts))

    def mapped(self, f: Callable[[fmpz_poly], fmpz_poly], exponent: int) -> Polynomial:
        return Polynomial({unit: f(part) for unit, part in self.parts.items()}, exponent)

    def scaled(self, exponent: int) -> Polynomial:
        """Times 2^exponent."""
        return Polynomial(self.parts, self.exponent + exponent)

    def approx_at_exponent(self, exponent: int) -> Polynomial:
        """Exact if the exponent is not raised. Otherwise each coefficient moves by less than 2^exponent."""
        if exponent == self.exponent:
            return self
        if exponent >= self.top or not self.parts:
            return Polynomial({}, exponent)
        pay_for_coefficients(self.count, max(self.height, self.top - exponent))
        factor = fmpz(1) << abs(exponent - self.exponent)
        if exponent < self.exponent:
            return self.mapped(lambda part: part * factor, exponent)
        return self.mapped(lambda part: part // factor, exponent)

    def split(self, size: int, degree: int) -> tuple[Polynomial, Polynomial]:
        """The first `size` modes up to this degree in s, and the rest."""
        head = {unit: part.truncate(min(size, self.size)) for unit, part in self.parts.items() if unit.degree <= degree}
        rest = {unit: part - head.get(unit, ZERO) for unit, part in self.parts.items()}
        return Polynomial(head, self.exponent), Polynomial(rest, self.exponent)

    def real_and_imaginary(self) -> tuple[Polynomial, Polynomial]:
        real = {unit: part for unit, part in self.parts.items() if not unit.imaginary}
        imaginary = {Unit(unit.degree, False): part for unit, part in self.parts.items() if unit.imaginary}
        return Polynomial(real, self.exponent), Polynomial(imaginary, self.exponent)

    def times_i(self) -> Polynomial:
        parts = {Unit(j, not imaginary): -part if imaginary else part for (j, imaginary), part in self.parts.items()}
        return Polynomial(parts, self.exponent)

    def conjugate(self) -> Polynomial:
        return Polynomial({unit: -part if unit.imaginary else part for unit, part in self.parts.items()}, self.exponent)

    def __neg__(self) -> Polynomial:
        return self.mapped(fmpz_poly.__neg__, self.exponent)

    def __add__(self, other: Polynomial) -> Polynomial:
        if not self.parts:
            return other
        if not other.parts:
            return self
        exponent = min(self.exponent, other.exponent)
        pay_for_coefficients(max(self.count, other.count), max(self.top, other.top) - exponent)
        first = self.approx_at_exponent(exponent)
        second = other.approx_at_exponent(exponent)
        return Polynomial(add_parts(first.parts, second.parts), exponent)

    def __mul__(self, other: Polynomial) -> Polynomial:
        if min(self.degree, other.degree) > 2:
            return self.times_in_both_variables(other)
        pairs = len(self.parts) * len(other.parts)
        size = self.size + other.size + min(self.size, other.size)
        bits = self.height + other.height
        pay(pairs * (8000 + size * (200 + 2 * bits)), stored_bits(pairs * size, bits))
        parts, halving = multiply_parts(self.parts, other.parts, twice_the_product)
        return Polynomial(parts, self.exponent + other.exponent - 1 + halving)

    def by_degree(self) -> dict[bool, list[fmpz_poly]]:
        """The real part under False and the imaginary part under True, where present."""
        kinds = {unit.imaginary for unit in self.parts}
        return {kind: [self.parts.get(Unit(j, kind), ZERO) for j in range(self.degree + 1)] for kind in kinds}

    def times_in_both_variables(self, other: Polynomial) -> Polynomial:
        first, second = sorted((self, other), key=lambda y: y.size)
        count = (2 * first.degree + second.degree + 1) * (2 * first.size + second.size + 8)
        bits = self.height + other.height
        parts: dict[Unit, fmpz_poly] = {}
        for (i, a), (k, b) in product(first.by_degree().items(), second.by_degree().items()):
            pay(count * (1000 + 8 * bits), stored_bits(2 * count, bits))
            for j, row in enumerate(four_times_the_product(a, b)):
                add_part(parts, Unit(j, i != k), -row if i and k else row)
        return Polynomial(parts, self.exponent + other.exponent - 2)

    def norm(self, space: Space) -> arb:
        is_plain = space.nu == 1 and len(self.parts) == 1
        pay(500 + self.count * (200 + self.height // 4 + (0 if is_plain else 500 + 3 * ctx.prec)))
        if space.weights_key not in self.norms:
            self.norms[space.weights_key] = self.sum_of_moduli(space)
        return self.norms[space.weights_key]

    def sum_of_moduli(self, space: Space) -> arb:
        total = arb(0)
        for j in {unit.degree for unit in self.parts}:
            real = self.parts.get(Unit(j, False), ZERO)
            imaginary = self.parts.get(Unit(j, True), ZERO)
            entries = map(acb, padded(real, self.size), padded(imaginary, self.size)) if imaginary else real.coeffs()
            moduli: list[Any] = list(map(abs, entries))
            in_t = sum(moduli) if space.nu == 1 else arb_poly(moduli)(space.nu)
            total += in_t * space.eta**j
        return total * power_of_two(self.exponent)

    def at_end(self, side: int) -> Polynomial:
        """At t = side, which is 1 or -1. There T_k is side^k."""
        pay_for_coefficients(self.count // 4, self.height)
        return self.mapped(lambda part: fmpz_poly([part(side)]), self.exponent)

    def over_s(self) -> Polynomial:
        """The polynomial q with s q = y - y(s = 0). By 2 s T_j = T_(j+1) + T_|j-1|, with q_0 doubled, its coefficients
        obey q_(j-1) = 2 y_j - q_(j+1)."""
        pay_for_coefficients(2 * self.degree * (self.size + 8), self.height + self.degree.bit_length())
        q: dict[Unit, fmpz_poly] = {}
        for imaginary in {unit.imaginary for unit in self.parts}:
            for j in range(self.degree, 0, -1):
                twice = 2 * self.parts.get(Unit(j, imaginary), ZERO)
                q[Unit(j - 1, imaginary)] = twice - q.get(Unit(j + 1, imaginary), ZERO)
        doubled = {unit: 2 * part if unit.degree else part for unit, part in q.items()}
        return Polynomial(doubled, self.exponent - 1)

    def coefficients(self) -> list[arb]:
        """Of the real part of degree 0 in s, from T_0 on."""
        pay_for_coefficients(4 * self.size, self.height)
        return [arb((y, self.exponent)) for y in self.parts.get(ONE, ZERO).coeffs()]
