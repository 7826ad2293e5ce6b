"""Function balls (docs/mathematics.md, section 4).

The result of every operation contains the exact results for all members of its operands.
"""

from __future__ import annotations

from dataclasses import dataclass

from flint import acb, arb, ctx, fmpq, fmpz_poly

from ..rules import pay, require, stored_bits
from .polynomials import ZERO, Polynomial
from .space import ONE, Space, Unit, power_of_two

Number = arb | fmpq | int


@dataclass(frozen=True, eq=False)
class Ball:
    """The functions within `radius` of `mid`, in the norm of `space`."""

    space: Space
    mid: Polynomial
    radius: arb = arb(0)

    @staticmethod
    def of(value: Ball | Number, space: Space) -> Ball:
        """A ball as it is, or a real number as a constant function."""
        if isinstance(value, Ball):
            return value
        # Rounded once, so that midpoint and radius belong together even if another thread changes Arb's precision.
        number = arb(value)
        require(number.is_finite(), "undefined", "a coefficient is not proved finite")
        mantissa, exponent = number.mid().man_exp()
        return Ball(space, Polynomial.real([mantissa], int(exponent)), number.rad())

    @staticmethod
    def of_complex(real: Number, imaginary: Number, space: Space) -> Ball:
        return Ball.of(real, space) + Ball.of(imaginary, space).times_i()

    @staticmethod
    def s(space: Space) -> Ball:
        """The variable along a piece of a branch."""
        return Ball(space, Polynomial({Unit(1, False): fmpz_poly([1])}, 0))

    @property
    def mid_norm(self) -> arb:
        return self.mid.norm(self.space)

    def norm(self) -> arb:
        return self.mid_norm + self.radius

    def stored_bits(self) -> int:
        return 4096 + stored_bits(self.mid.count, self.mid.height)

    def widened(self, error: arb) -> Ball:
        return Ball(self.space, self.mid, (self.radius + error).upper())

    def midpoint(self) -> Ball:
        return Ball(self.space, self.mid)

    def in_space(self, space: Space) -> Ball:
        """The same ball in a space whose weights are no larger."""
        return Ball(space, self.mid, self.radius)

    def scaled(self, exponent: int) -> Ball:
        """Times 2^exponent."""
        return Ball(self.space, self.mid.scaled(exponent), self.radius * power_of_two(exponent))

    def times_i(self) -> Ball:
        return Ball(self.space, self.mid.times_i(), self.radius)

    def conjugate(self) -> Ball:
        return Ball(self.space, self.mid.conjugate(), self.radius)

    def rounded(self, exponent: int) -> Ball:
        """Without the bits below 2^exponent. The radius pays for them."""
        if exponent <= self.mid.exponent or not self.mid.parts:
            return self
        if exponent >= self.mid.top:
            return Ball(self.space, Polynomial({}, exponent)).widened(self.norm())
        error = self.space.rounding(self.mid.parts, range(self.mid.size)) * power_of_two(exponent)
        return Ball(self.space, self.mid.approx_at_exponent(exponent), (self.radius + error).upper())

    def cut(self, size: int) -> Ball:
        """With `size` modes, and the space's precision and degree in s. The radius pays for the rest."""
        ball = self
        if self.mid.size > size or any(unit.degree > self.space.degree for unit in self.mid.parts):
            head, rest = self.mid.split(size, self.space.degree)
            ball = Ball(self.space, head, (self.radius + rest.norm(self.space)).upper())
        return ball.rounded(ball.mid.top - self.space.bits(ball.mid.size))

    def __neg__(self) -> Ball:
        return Ball(self.space, -self.mid, self.radius)

    def __add__(self, other: Ball | Number) -> Ball:
        first = self
        second = Ball.of(other, self.space)
        if first.mid.parts and second.mid.parts:
            # A sum keeps twice the bits of a product, in case a later sum cancels most of it.
            bits = 2 * self.space.bits(max(first.mid.size, second.mid.size)) + 64
            exponent = max(first.mid.top, second.mid.top) - bits
            first = first.rounded(exponent)
            second = second.rounded(exponent)
        return Ball(self.space, first.mid + second.mid, (first.radius + second.radius).upper())

    def __sub__(self, other: Ball | Number) -> Ball:
        return self + -other

    def __mul__(self, other: Ball | Number) -> Ball:
        other = Ball.of(other, self.space)
        radius = self.radius * other.radius
        if not other.radius.is_zero():
            radius += self.mid_norm * other.radius
        if not self.radius.is_zero():
            radius += other.mid_norm * self.radius
        return Ball(self.space, self.mid * other.mid, radius.upper()).cut(self.space.length)

    __radd__ = __add__
    __rmul__ = __mul__

    def excess(self, other: Ball) -> arb:
        """Each member of this ball is at most so far from a member of the other."""
        shift = (self.midpoint() - other.midpoint()).norm()
        return (self.radius - other.radius + shift).max(0)

    def at_end(self, side: int) -> Ball:
        """The value at t = side, which is 1 or -1, as a function that is constant in t."""
        return Ball(self.space, self.mid.at_end(side), self.radius)

    def over_s(self) -> Ball:
        """(y - y(s = 0)) / s. Of T_j that is 2 (T_(j-1) - T_(j-3) + ...), or less, whence the operator's norm."""
        eta = self.space.eta
        return Ball(self.space, self.mid.over_s(), (self.radius * 2 * eta / (eta**2 - 1)).upper())

    # The remaining methods are for real balls. A number that they return holds for all real s in [-1, 1].

    def at_parameter(self, s: arb) -> Ball:
        """The functions of t that the members are at the part of s in [-1, 1]. There |T_j'| <= j^2."""
        total = Ball(self.space, Polynomial({}, 0), self.radius)
        middle = min(max(s.mid(), arb(-1)), arb(1))
        for (j, _), part in self.mid.parts.items():
            value = middle.chebyshev_t(j) + arb(0, j**2 * s.rad())
            value = value if j**2 * s.rad() < 1 else arb(0, 1)
            total += Ball(self.space, Polynomial({ONE: part}, self.mid.exponent)) * value
        return total

    def over_parameter(self) -> Ball:
        """A ball about a function of t alone that contains this one."""
        if all(unit == ONE for unit in self.mid.parts):
            return self
        head, rest = self.mid.split(self.mid.size, 0)
        return Ball(self.space, head, self.radius).widened(rest.norm(self.space))

    def number(self) -> arb:
        """All values, for a ball whose midpoint is constant in t."""
        ball = self.over_parameter()
        assert ball.mid.size <= 1
        return arb((ball.mid.parts.get(ONE, ZERO)[0], ball.mid.exponent), ball.radius)

    def as_scalar(self) -> Ball | arb:
        """For members that are constant in t. Where nothing depends on s they are numbers, which is cheaper."""
        return self if self.space.degree else self.number()

    def coefficients(self) -> list[arb]:
        """Of the midpoint, from T_0 on."""
        return self.mid.coefficients()

    def at(self, t: arb) -> arb:
        """The values on the part of t in [-1, 1]. By Markov's inequality |T_k'| <= k^2 there."""
        ball = self.over_parameter()
        pay(ball.mid.size * (1000 + 10 * ctx.prec + ctx.prec**2 // 100))
        angle = min(max(t.mid(), arb(-1)), arb(1)).acos()
        value = sum((y * (k * angle).cos() for k, y in enumerate(ball.coefficients())), arb(0))
        return value + arb(0, ball.radius + t.rad() * ball.mid.size**2 * ball.mid_norm)

    def integral(self) -> arb:
        """Over -1 <= t <= 1, where T_k has the integral 2 / (1 - k^2) for even k, and 0 for odd k."""
        ball = self.over_parameter()
        value = sum((2 * y / (1 - k**2) for k, y in enumerate(ball.coefficients()) if k % 2 == 0), arb(0))
        return value + arb(0, 2 * ball.radius)

    def samples(self, count: int) -> list[arb]:
        """The midpoint's values at cos(pi j / count), for j < 2 count. It has degree 0 in s, and size <= count."""
        return [z.real for z in fourier_transform(self.coefficients(), 2 * count)]


def fourier_transform(values: list[arb], count: int) -> list[acb]:
    """Of the values, with zeros after them up to `count`."""
    pay(count * count.bit_length() * (200 + 2 * ctx.prec + ctx.prec**2 // 1000), stored_bits(2 * count, 256 + ctx.prec))
    return acb.dft(values + [arb(0)] * (count - len(values)))
