"""Function balls: a Chebyshev series with integer coefficients times a power of two, and a radius in the nu-norm.

The result of every operation contains the exact results for all members of its operands.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from operator import floordiv
from typing import Any

from flint import acb, arb, arb_poly, ctx, fmpz, fmpz_poly

from .rules import Budget, require

ZERO = fmpz_poly()


def padded(poly: fmpz_poly, size: int) -> list[Any]:
    return poly.coeffs() + [0] * (size - len(poly))


def mirrored(poly: fmpz_poly, size: int) -> fmpz_poly:
    return fmpz_poly(padded(poly, size)[::-1])


def largest(values: Any) -> arb:
    """Encloses the maximum of nonnegative balls; Python's max would pass over NaN and overlapping balls."""
    return reduce(arb.max, values, arb(0))


@dataclass
class Space:
    """The norm's weight nu, and how much care the balls get. Only nu bears on what a ball means."""

    nu: arb
    precision: int
    length: int
    budget: Budget

    def __post_init__(self) -> None:
        self.bits_per_mode = float(self.nu.log()) / math.log(2)
        self.exponentials: dict[Any, Ball] = {}  # by midpoint, as each is needed again at several radii

    def bits(self, size: int) -> int:
        """The bits that `size` coefficients need, given that the norm magnifies the last one's rounding."""
        return self.precision + int(size * self.bits_per_mode)

    def charge(self, size: int, bits: int) -> None:
        self.budget.spend(20_000 + size * (200 + 2 * bits), size * bits)

    def series(self, coefficients: list[Any], exponent: int = 0, start: int = 0) -> Ball:
        return Ball(self, fmpz_poly(coefficients), ZERO, exponent, start)

    def ball(self, value: Any) -> Ball:
        """A ball as it is, or a real number as a constant function."""
        if isinstance(value, Ball):
            return value
        # Rounded once, so that midpoint and radius belong together even if another thread changes Arb's precision.
        require((number := arb(value)).is_finite(), "undefined", "a coefficient is not proved finite")
        mantissa, exponent = number.mid().man_exp()
        return self.series([mantissa], int(exponent)).widened(number.rad())


@dataclass
class Ball:
    """The functions within `radius` of 2^exponent sum_k (re[k] + i im[k]) T_(start + k). Never changed once made."""

    space: Space
    re: fmpz_poly
    im: fmpz_poly
    exponent: int
    start: int = 0
    radius: arb = arb(0)

    def __post_init__(self) -> None:
        self.size, height = max(len(self.re), len(self.im)), max(self.re.height_bits(), self.im.height_bits())
        self.end, self.top = self.start + self.size, self.exponent + height  # the coefficients are below 2^top
        self.space.budget.held += (len(self.re) + len(self.im)) * height

    def __del__(self) -> None:
        self.space.budget.held -= (len(self.re) + len(self.im)) * (self.top - self.exponent)

    def mapped(self, f: Callable[[fmpz_poly], fmpz_poly], exponent: int, start: int) -> Ball:
        """The exact ball whose real and imaginary parts are f of this midpoint's; f(0) must be 0."""
        return Ball(self.space, self.re and f(self.re), self.im and f(self.im), exponent, start)

    def widened(self, error: arb) -> Ball:
        return Ball(self.space, self.re, self.im, self.exponent, self.start, (self.radius + error).upper())

    def midpoint(self) -> Ball:
        return replace(self, radius=arb(0))

    @cached_property
    def mid_norm(self) -> arb:
        entries = map(acb, padded(self.re, self.size), padded(self.im, self.size)) if self.im else self.re.coeffs()
        nu, moduli = self.space.nu, map(abs, entries)
        return (sum(moduli) if nu == 1 else arb_poly(list(moduli))(nu) * nu**self.start) * arb((1, self.exponent))

    def norm(self) -> arb:
        return self.mid_norm + self.radius

    def rounding(self, exponent: int) -> arb:
        """The norm of an error below 2^exponent in the real and the imaginary part of every coefficient."""
        return arb((2 * self.size, exponent)) * self.space.nu**self.end

    def at_exponent(self, exponent: int) -> Ball:
        if exponent == self.exponent or not self.size:
            return Ball(self.space, self.re, self.im, exponent, self.start, self.radius)
        if exponent < self.exponent:
            factor = fmpz(1) << (self.exponent - exponent)
            return self.mapped(lambda poly: poly * factor, exponent, self.start).widened(self.radius)
        if exponent > self.top:
            return Ball(self.space, ZERO, ZERO, exponent).widened(self.norm())
        divisor, error = fmpz(1) << (exponent - self.exponent), self.rounding(exponent)
        return self.mapped(lambda poly: poly // divisor, exponent, self.start).widened(self.radius + error)

    def split(self, count: int) -> tuple[Ball, Ball]:
        """The midpoint's first `count` modes, and its other modes."""
        k = max(count - self.start, 0)
        head = self.mapped(lambda poly: poly.truncate(k), self.exponent, min(self.start, count))
        return head, self.mapped(lambda poly: poly.right_shift(k), self.exponent, self.start + k)

    def cut(self, count: int) -> Ball:
        """Keeps `count` modes at the space's precision; the radius pays for the rest."""
        head, rest = self.split(count) if self.end > count else (self, None)
        ball = head.widened(self.radius + rest.mid_norm) if rest else self
        exponent = ball.top - self.space.bits(ball.size)
        return ball.at_exponent(exponent) if exponent > ball.exponent else ball

    def __add__(self, other: Any) -> Ball:
        other = self.space.ball(other)
        terms = [ball for ball in (self, other) if ball.size] or [self]
        start = min(ball.start for ball in terms)
        size = max(ball.end for ball in terms) - start
        # Sums keep extra bits, since c cancels most of J^n u in a fast oscillation.
        top, bits = max(ball.top for ball in terms), 2 * self.space.bits(size) + 64
        exponent = max(min(ball.exponent for ball in terms), top - bits)
        self.space.charge(size, top - exponent)
        a, b = self.at_exponent(exponent), other.at_exponent(exponent)
        re, im = a.aligned(a.re, start) + b.aligned(b.re, start), a.aligned(a.im, start) + b.aligned(b.im, start)
        return Ball(self.space, re, im, exponent, start, (a.radius + b.radius).upper())

    def aligned(self, part: fmpz_poly, start: int = 0) -> fmpz_poly:
        return part.left_shift(self.start - start) if part and self.start > start else part

    def __neg__(self) -> Ball:
        return Ball(self.space, -self.re, -self.im, self.exponent, self.start, self.radius)

    def __sub__(self, other: Any) -> Ball:
        return self + -other

    def times_i(self) -> Ball:
        return Ball(self.space, -self.im, self.re, self.exponent, self.start, self.radius)

    @cached_property
    def laurent(self) -> Ball:
        """With d = end - 1, the polynomial z^d sum_k y_k (z^k + z^-k)."""
        return self.mapped(lambda poly: poly.left_shift(self.end - 1 + self.start) + mirrored(poly, self.size), 0, 0)

    def __mul__(self, other: Any) -> Ball:
        # 2 T_j T_k = T_(k+j) + T_|k-j|: multiply as polynomials in z, then fold the negative powers back.
        other = self.space.ball(other)
        self.space.charge(2 * self.end + other.size, self.top - self.exponent + other.top - other.exponent)
        a, lowest = self.laurent, other.start - max(self.end - 1, 0)
        re, im = a.re * other.re - a.im * other.im, a.re * other.im + a.im * other.re
        product = Ball(self.space, re, im, self.exponent + other.exponent - 1, lowest)
        if (d := -lowest) > 0:
            product = product.mapped(lambda y: y.right_shift(d) + mirrored(y.truncate(d), d + 1), product.exponent, 0)
        cross = sum(y.mid_norm * z.radius for y, z in ((self, other), (other, self)) if not z.radius.is_zero())
        return product.widened(cross + self.radius * other.radius).cut(self.space.length)

    __radd__, __rmul__ = __add__, __mul__

    def antiderivative(self, guard: int) -> Ball:
        """J, with `guard` extra bits: (J y)_k = (y_(k-1) - y_(k+1)) / 2k for k >= 1, with y_0 doubled. ||J|| = nu."""
        bits = self.space.bits(self.size + 2) + guard
        self.space.charge(self.size, bits)
        y, start = self.at_exponent(self.top - bits), max(self.start - 1, 1)

        def integrate(poly: fmpz_poly) -> fmpz_poly:
            return ((poly if y.start else poly + poly[0]).left_shift(2) - poly).right_shift(start - y.start + 1)

        whole = y.mapped(integrate, y.exponent, start)
        divisors = range(2 * start, 2 * whole.end, 2)
        result = whole.mapped(lambda poly: fmpz_poly(list(map(floordiv, poly.coeffs(), divisors))), y.exponent, start)
        return result.widened(whole.rounding(y.exponent) + y.radius * self.space.nu)

    def derivative(self) -> Ball:
        """Of the midpoint, exactly; so only for witnesses, which have no radius."""

        def differentiate(poly: fmpz_poly) -> fmpz_poly:
            y, out = padded(self.aligned(poly), self.end), [0] * (self.end + 1)
            for k in range(self.end - 1, 0, -1):
                out[k - 1] = out[k + 1] + 4 * k * y[k]
            return fmpz_poly([out[0] // 2, *out[1:]])

        self.space.charge(self.end, self.top - self.exponent)
        return self.mapped(differentiate, self.exponent - 1, 0)

    def at_end(self, side: int) -> Ball:
        """The value at t = side = +-1, as a constant function."""
        return self.mapped(lambda y: fmpz_poly([y(side) * side**self.start]), self.exponent, 0).widened(self.radius)

    def constant(self) -> arb:
        """A real constant ball as a real ball."""
        return arb((self.re[0], self.exponent), self.radius)

    def coefficients(self) -> list[arb]:
        """Of a real midpoint, from T_0 on."""
        return [arb((y, self.exponent)) for y in self.aligned(self.re).coeffs()]

    def at(self, t: arb) -> arb:
        """A real ball's values on the part of t in [-1, 1]. By Markov's inequality |T_k'| <= k^2 there."""
        self.space.budget.spend(self.end * (1000 + 10 * ctx.prec + ctx.prec**2 // 600))
        angle = min(max(t.mid(), arb(-1)), arb(1)).acos()
        value = sum((y * (k * angle).cos() for k, y in enumerate(self.coefficients())), arb(0))
        return value + arb(0, self.radius + t.rad() * self.end**2 * self.mid_norm)

    def samples(self, count: int) -> list[arb]:
        """A real midpoint's values at cos(pi j / count) for j < 2 count, where count >= end."""
        self.space.charge(2 * count * count.bit_length(), ctx.prec + ctx.prec**2 // 2000)
        return [z.real for z in acb.dft((self.coefficients() + [0] * (2 * count))[: 2 * count])]

    def approx_interpolant(self, f: Callable[[arb], arb]) -> Ball:
        """An exact real polynomial near f(midpoint). Nothing rests on how near it is."""
        length = self.space.length if self.end > 1 else 1
        count, bits = 1 << (max(length, self.end) - 1).bit_length(), self.space.bits(length)
        self.space.charge(count, bits)
        with ctx.workprec(bits + 32):
            values = [f(y.mid()).mid() for y in self.samples(count)]
            require(all(y.is_finite() for y in values), "undefined", "a logarithm or a quotient is not defined")
            exponent = self.space.ball(largest(map(abs, values))).top - bits
            sums = [z.real * arb((1, -exponent)) / count for z in acb.dft(values)[:length]]
            return self.space.series([y.mid().floor().mid().fmpz() for y in (sums[0] / 2, *sums[1:])], exponent)

    def __rtruediv__(self, numerator: int) -> Ball:
        # If e = ||1 - w y|| < 1, then 1/y = w sum_k (1 - w y)^k.
        w = self.approx_interpolant(lambda y: 1 / y)
        e = (w * self - 1).norm()
        require(e < 1, "undefined", "a denominator is not proved to stay away from zero")
        return w.widened(w.mid_norm * e / (1 - e)) * numerator

    def log(self) -> Ball:
        # If e = ||y exp(-w) - 1|| < 1, then y > 0, and log y = w + log(y exp(-w)) by the series of the logarithm.
        w = self.approx_interpolant(arb.log)
        e = ((-w).exp() * self - 1).norm()
        require(e < 1, "undefined", "the argument of a logarithm, a root or a real power is not proved positive")
        return w.widened(-(-e).log1p())

    def exp(self) -> Ball:
        key = (self.exponent, self.start, tuple(self.re.coeffs()), tuple(self.im.coeffs()))
        if key not in self.space.exponentials:
            self.space.exponentials[key] = self.exp_of_midpoint()
        return (value := self.space.exponentials[key]).widened(value.norm() * self.radius.expm1())

    def exp_of_midpoint(self) -> Ball:
        # exp(y) = exp(z)^(2^s) for z = y / 2^s. After k terms the Taylor remainder is at most ||z||^k exp(||z||) / k!.
        self.space.budget.limits.check("argument of exp", self.mid_norm)
        halvings = math.isqrt(self.space.precision) // 2 + int(float(self.mid_norm)).bit_length()
        fine = replace(self.space, precision=self.space.precision + 3 * halvings)
        z, k = Ball(fine, self.re, self.im, self.exponent - halvings, self.start), 1
        total = term = fine.ball(1)
        while (remainder := z.mid_norm**k * z.mid_norm.exp() / arb.fac_ui(k)) > arb((1, -fine.precision)):
            # The smaller a term is, the fewer bits it needs.
            coarse = replace(fine, precision=max(fine.precision + term.top, 0) + 16)
            with ctx.workprec(fine.precision):
                term = coarse.ball(1 / arb(k)) * (replace(z, space=coarse).cut(fine.length) * term)
            total, k = total + term, k + 1
        total = total.widened(remainder)
        for _ in range(halvings):
            total = total * total
        return replace(total, space=self.space)

    def sin_cos(self) -> tuple[Ball, Ball]:
        wave = self.midpoint().times_i().exp()
        return self.spread(replace(wave, re=wave.im, im=ZERO), replace(wave, im=ZERO))

    def sinh_cosh(self) -> tuple[Ball, Ball]:
        up, down = self.midpoint().exp(), (-self.midpoint()).exp()
        return self.spread((up - down) * 0.5, (up + down) * 0.5)

    def spread(self, odd: Ball, even: Ball) -> tuple[Ball, Ball]:
        """From sin and cos (or sinh and cosh) of the midpoint to those of the ball, by the addition theorems."""
        own, cross = self.radius.cosh() - 1, self.radius.sinh()
        return odd.widened(odd.norm() * own + even.norm() * cross), even.widened(even.norm() * own + odd.norm() * cross)
