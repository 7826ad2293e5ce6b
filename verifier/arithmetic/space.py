"""The algebra that all functions live in: complex Chebyshev series in t and in a branch's parameter s.

The norm of y = sum y_jk T_j(s) T_k(t) is sum |y_jk| eta^j nu^k. A single steady state has degree 0 in s.
Polynomials and matrices are stored as *parts*: for each Unit, the real integer object that multiplies it.
"""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property, lru_cache, reduce
from typing import Any, NamedTuple

from flint import arb

UNCUT = 2**62  # a length that nothing reaches


class Unit(NamedTuple):
    """T_degree(s), times i if it is imaginary."""

    degree: int
    imaginary: bool


ONE = Unit(0, False)


def add_part(parts: dict[Unit, Any], unit: Unit, part: Any) -> None:
    parts[unit] = parts[unit] + part if unit in parts else part


def add_parts(first: dict[Unit, Any], second: dict[Unit, Any]) -> dict[Unit, Any]:
    total = dict(first)
    for unit, part in second.items():
        add_part(total, unit, part)
    return total


def multiply_parts(
    first: dict[Unit, Any], second: dict[Unit, Any], multiply: Callable[[Any, Any], Any]
) -> tuple[dict[Unit, Any], int]:
    """The product's parts, and the exponent of 2 that they carry. Here 2 T_j T_k = T_(j+k) + T_|j-k| acts on s."""
    both_vary = any(unit.degree for unit in first) and any(unit.degree for unit in second)
    parts: dict[Unit, Any] = {}
    for a, left in first.items():
        for b, right in second.items():
            product = multiply(left, right)
            if a.imaginary and b.imaginary:
                product = -product
            imaginary = a.imaginary != b.imaginary
            add_part(parts, Unit(a.degree + b.degree, imaginary), product)
            if both_vary:
                add_part(parts, Unit(abs(a.degree - b.degree), imaginary), product)
    return parts, -1 if both_vary else 0


@lru_cache(maxsize=4096)
def power_of_two(exponent: int) -> arb:
    return arb((1, exponent))


def largest(values: Iterable[arb]) -> arb:
    """Encloses the maximum of nonnegative balls. Python's max would pass over NaN and overlapping balls."""
    return reduce(arb.max, values, arb(0))


@dataclass(frozen=True, eq=False)
class Space:
    """The norm's weights, and how much care the balls get. Only the weights bear on what a ball means."""

    nu: arb
    precision: int  # bits that a product keeps
    length: int  # modes in t that a product keeps
    eta: arb = arb(1)
    degree: int = 0  # the degree in s that a product keeps; 0 says that nothing depends on s

    @cached_property
    def weights_key(self) -> str:
        """Equal only for spaces with the same norm."""
        parts = [part for weight in (self.nu, self.eta) for part in (weight.mid(), weight.rad())]
        return " ".join(hex(int(number)) for part in parts for number in part.man_exp())

    @cached_property
    def key(self) -> tuple[Any, ...]:
        """Equal for spaces that compute alike."""
        return self.weights_key, self.precision, self.length, self.degree

    @cached_property
    def bits_per_mode(self) -> float:
        return float(self.nu.log()) / math.log(2)

    @cached_property
    def bits_for_s(self) -> float:
        return self.degree * float(self.eta.log()) / math.log(2)

    def bits(self, size: int) -> int:
        """The bits that `size` coefficients need, given that the norm magnifies the last one's rounding."""
        return self.precision + int(size * self.bits_per_mode + self.bits_for_s)

    def weights(self, modes: range) -> list[arb]:
        if self.nu == 1:
            return [self.nu] * len(modes)
        return [self.nu**k for k in modes]

    def weight_of_parts(self, units: Iterable[Unit]) -> arb:
        """Bounds the norm of a number whose parts are all at most 1."""
        return sum((self.eta**unit.degree for unit in units), arb(0))

    def rounding(self, units: Iterable[Unit], modes: range) -> arb:
        """Bounds the norm of a function whose coefficients, in these parts and modes, are all at most 1."""
        if not modes:
            return arb(0)
        return self.weight_of_parts(units) * len(modes) * self.nu ** modes[-1]
