"""Function balls: a Chebyshev polynomial with integer mantissas and one exponent, and a radius in the nu-norm.

Every operation returns a ball that contains the exact result for all functions in its arguments.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from flint import arb, arb_poly, fmpq, fmpz, fmpz_poly
from numpy.typing import NDArray

from steadycert.prover.bounds.exact import magnitude, midpoint, power_of_two
from steadycert.prover.operators import Floats

Integers = NDArray[np.object_]
ZERO = fmpz(0)


def integers(values: Iterable[Any]) -> Integers:
    return np.fromiter(values, dtype=object)


def _height(mantissas: Integers) -> int:
    return fmpz_poly(mantissas.tolist()).height_bits()


def _unit(exponent: int) -> arb:
    return arb((1, exponent))


class Polynomial(NamedTuple):
    """An exact midpoint as plain data: a Series of docs/format.md."""

    exponent: int = 0
    width: int = 1
    data: bytes = b""

    def scaled(self, exponent: int) -> "Polynomial":
        """Times 2^`exponent`."""
        return self._replace(exponent=self.exponent + exponent) if self.data else self

    @property
    def length(self) -> int:
        return len(self.data) // self.width


@dataclass
class Space:
    """Midpoints keep `bits` bits below their largest coefficient. `longest` records the most modes that took."""

    bits: int
    nu: fmpq = field(default_factory=lambda: fmpq(1))
    longest: int = 1

    def weighted_sum(self, mantissas: Integers, first_mode: int = 0) -> arb:
        if self.nu == 1:
            return arb(sum(map(abs, mantissas), ZERO))
        return arb_poly(list(map(abs, mantissas)))(arb(self.nu)) * arb(self.nu) ** first_mode

    def total_weight(self, length: int) -> arb:
        return arb(length) if self.nu == 1 else length * arb(self.nu) ** length

    def rounded(self, mantissas: Integers, exponent: int, radius: arb, bits: int | None = None) -> "Series":
        """The ball with at most `bits` bits, less its trailing coefficients at rounding level."""
        shift = max(0, _height(mantissas) - (self.bits if bits is None else bits))
        level = shift + 2 if shift else 0
        length = len(mantissas)
        while length and mantissas[length - 1].bit_length() <= level:
            length -= 1
        kept = mantissas[:length]
        if shift:
            lost = self.weighted_sum(mantissas[length:], length) + self.total_weight(length) * _unit(shift)
            radius += lost * _unit(exponent)
            kept = kept >> shift
        self.longest = max(self.longest, length)
        return Series(self, kept, exponent + shift, radius.upper())

    def constant(self, value: arb | fmpq | int) -> "Series":
        ball = arb(value)
        mantissa, exponent = ball.mid().man_exp()
        return self.rounded(integers([mantissa]), int(exponent), ball.rad())

    def near(self, values: Iterable[arb]) -> "Series":
        """An exact polynomial close to the midpoints of `values`."""
        middles = [value.mid() for value in values]
        exponent = magnitude(max(map(abs, middles))) - self.bits - 8
        unit = _unit(-exponent)
        mantissas = integers(midpoint(middle * unit).floor() for middle in middles)
        return self.rounded(mantissas, exponent, arb(0)).middle()

    def from_floats(self, values: Floats, exponent: int = 0) -> "Series":
        """An exact polynomial within 2^-60 of `values` 2^`exponent`, relative to the largest."""
        shift = 61 - int(np.frexp(np.abs(values).max(initial=0))[1])
        mantissas = np.trim_zeros(np.rint(np.ldexp(values, shift)).astype(np.int64), "b")
        return Series(self, integers(map(fmpz, mantissas.tolist())), exponent - shift, arb(0))

    def from_polynomial(self, polynomial: Polynomial) -> "Series":
        exponent, width, data = polynomial
        values = (int.from_bytes(data[at : at + width], "little", signed=True) for at in range(0, len(data), width))
        return Series(self, integers(map(fmpz, values)), exponent, arb(0))


@dataclass(frozen=True, eq=False)
class Series:
    space: Space
    mantissas: Integers
    exponent: int
    radius: arb

    def __len__(self) -> int:
        return len(self.mantissas)

    @cached_property
    def height(self) -> int:
        return _height(self.mantissas)

    def middle(self) -> "Series":
        return Series(self.space, self.mantissas, self.exponent, arb(0))

    def widened(self, radius: arb) -> "Series":
        return Series(self.space, self.mantissas, self.exponent, (self.radius + radius).upper())

    def scaled(self, exponent: int) -> "Series":
        """Times 2^`exponent`."""
        return Series(self.space, self.mantissas, self.exponent + exponent, self.radius * _unit(exponent))

    def coarsened(self) -> "Series":
        """Without the bits and modes that lie far below the radius."""
        if self.radius.is_zero():
            return self
        bits = self.top() - magnitude(self.radius) + len(self).bit_length() + 6
        return self.space.rounded(self.mantissas, self.exponent, self.radius, max(8, bits))

    def with_parity(self, parity: int | None) -> "Series":
        """The even (1) or odd (-1) part. It still contains every function of the ball that has this parity."""
        if parity is None:
            return self
        mantissas = self.mantissas.copy()
        mantissas[int(parity == 1) :: 2] = ZERO
        return Series(self.space, mantissas, self.exponent, self.radius)

    def norm(self, first_mode: int = 0) -> arb:
        """At least the norm, from `first_mode` on, of every function in the ball."""
        middle = self.space.weighted_sum(self.mantissas[first_mode:], first_mode)
        return (middle * _unit(self.exponent) + self.radius).upper()

    def top(self) -> int:
        """Every coefficient of the midpoint is below 2^top."""
        return self.exponent + self.height

    def floats(self, exponent: int = 0) -> Floats:
        """The midpoint over 2^`exponent`: each coefficient within an ulp, or 2^-900 of the largest."""
        shift = max(0, self.height - 960)
        values = np.array(list(map(int, self.mantissas >> shift if shift else self.mantissas)), dtype=float)
        if shift:
            values[values == -1] = 0
        return np.ldexp(values, max(-4000, min(4000, self.exponent + shift - exponent)))

    def __neg__(self) -> "Series":
        return Series(self.space, -self.mantissas, self.exponent, self.radius)

    def __add__(self, other: "Series") -> "Series":
        coarse, fine = (self, other) if self.exponent >= other.exponent else (other, self)
        if not len(coarse) or not len(fine):
            return fine.widened(coarse.radius) if len(fine) else coarse.widened(fine.radius)
        if coarse.exponent - fine.exponent > 8 * self.space.bits + fine.height:
            return coarse.widened(fine.norm())
        short, long = sorted((coarse.mantissas << (coarse.exponent - fine.exponent), fine.mantissas), key=len)
        total = np.concatenate([long[: len(short)] + short, long[len(short) :]])
        return self.space.rounded(total, fine.exponent, self.radius + other.radius)

    def __sub__(self, other: "Series") -> "Series":
        return self + -other

    def __mul__(self, other: "Series | arb | fmpq | int") -> "Series":
        if not isinstance(other, Series):
            other = self.space.constant(other)
        radius = arb(0)
        if not other.radius.is_zero():
            radius += self.norm() * other.radius
        if not self.radius.is_zero():
            radius += other.middle().norm() * self.radius
        long, short = sorted((self.mantissas, other.mantissas), key=len, reverse=True)
        exponent = self.exponent + other.exponent
        if len(short) <= 1:
            return self.space.rounded(long * short[0] if len(short) else short, exponent, radius)
        # 2 T_j T_k = T_(j+k) + T_|j-k|: multiply by the mirrored factor, then fold negative modes over.
        degree = len(short) - 1
        mirrored = [*short[:0:-1], 2 * short[0], *short[1:]]
        product = np.full(len(long) + 2 * degree, ZERO, dtype=object)
        coefficients = (fmpz_poly(long.tolist()) * fmpz_poly(mirrored)).coeffs()
        product[: len(coefficients)] = integers(coefficients)
        product[degree + 1 : 2 * degree + 1] += product[:degree][::-1]
        return self.space.rounded(product[degree:], exponent - 1, radius)

    def antiderivative(self) -> "Series":
        """J, which is the paper's S^(1) = D_1^dagger Sigma C_0. Its norm is nu."""
        length = len(self)
        shift = max(0, self.space.bits - self.height) + length.bit_length() + 2
        padded = np.concatenate([self.mantissas << shift, integers([ZERO, ZERO])])
        padded[0] *= 2
        result = np.full(length + 1, ZERO, dtype=object)
        result[1:] = (padded[:-2] - padded[2:]) // integers(range(2, 2 * length + 1, 2))
        lost = self.space.total_weight(length + 1) * _unit(self.exponent - shift) if padded.any() else arb(0)
        return self.space.rounded(result, self.exponent - shift, self.radius * self.space.nu + lost)

    def centre_slope(self, m: fmpq) -> "Series":
        """H of the midpoint u: the regular solution of (1 + t) y' + m y = (1 + t) u, for m >= 1/2."""
        length = len(self) + 1
        shift = max(0, self.space.bits - self.height) + 2 * length.bit_length() + 2
        # With f = (1 + t) u, and u_0, f_0 and y_0 doubled: (j + m) y_j + (j + 1 - m) y_(j+1) = f_j - f_(j+1).
        u = [*(self.mantissas << shift), ZERO, ZERO, ZERO]
        u[0] *= 2
        f = [u[j] + (u[abs(j - 1)] + u[j + 1]) // 2 for j in range(length + 1)]
        y = [ZERO] * (length + 1)
        for j in range(length - 1, -1, -1):
            y[j] = (m.q * (f[j] - f[j + 1]) - ((j + 1) * m.q - m.p) * y[j + 1]) // (j * m.q + m.p)
        y[0] //= 2
        # Each division is off by less than a unit, and |j + 1 - m| <= j + m keeps earlier errors from growing.
        lost = (length + 1) * self.space.total_weight(length) * _unit(self.exponent - shift) if len(self) else arb(0)
        return self.space.rounded(integers(y[:length]), self.exponent - shift, lost)

    def derivative(self) -> "Series":
        """The exact derivative of the midpoint."""
        result = np.full(len(self) + 1, ZERO, dtype=object)
        for k in range(len(self) - 1, 0, -1):
            result[k - 1] = result[k + 1] + 4 * k * self.mantissas[k]
        result[0] //= 2
        return Series(self.space, result[: max(0, len(self) - 1)], self.exponent - 1, arb(0))

    def at_end(self, end: int) -> arb:
        total = sum(self.mantissas[::2], ZERO) + end * sum(self.mantissas[1::2], ZERO)
        return arb(total * power_of_two(self.exponent)) + arb(0, self.radius)

    def at(self, point: arb) -> arb:
        """The value at a point of [-1, 1] that lies in the ball `point`."""
        total = sum((mantissa * point.chebyshev_t(k) for k, mantissa in enumerate(self.mantissas)), arb(0))
        return total * _unit(self.exponent) + arb(0, self.radius)

    def polynomial(self) -> Polynomial:
        """The midpoint."""
        width = self.height // 8 + 1
        data = b"".join(int(mantissa).to_bytes(width, "little", signed=True) for mantissa in self.mantissas)
        return Polynomial(self.exponent if data else 0, width, data)
