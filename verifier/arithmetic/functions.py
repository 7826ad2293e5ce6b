"""Reciprocals and elementary functions of real function balls (docs/mathematics.md, section 4)."""

import math
from collections.abc import Callable
from dataclasses import replace

from flint import arb, ctx, fmpq, fmpz_poly

from ..rules import check_limit, pay, remembered, require
from .balls import Ball, fourier_transform
from .polynomials import ZERO, Polynomial, pay_for_coefficients
from .space import ONE, Space, Unit, largest, power_of_two


def reciprocal(y: Ball) -> Ball:
    # If e = ||1 - w y|| < 1, then 1/y = w sum_k (1 - w y)^k.
    w = remembered(("reciprocal", y.space.key, y.mid.key()), lambda: approx_composition(lambda value: 1 / value, y))
    e = (w * y - 1).norm()
    require(e < 1, "undefined", "a denominator is not proved to stay away from zero")
    return w.widened(w.mid_norm * e / (1 - e))


def log(y: Ball) -> Ball:
    # If e = ||y exp(-w) - 1|| < 1, then y > 0, and log y = w + log(y exp(-w)) by the series of the logarithm.
    w = remembered(("log", y.space.key, y.mid.key()), lambda: approx_composition(arb.log, y))
    e = (exp(-w) * y - 1).norm()
    require(e < 1, "undefined", "the argument of a logarithm, a root or a real power is not proved positive")
    return w.widened(-(-e).log1p())


def exp(y: Ball) -> Ball:
    # exp(y + delta) - exp y = exp y (exp delta - 1). The ball may be complex.
    value = remembered(("exp", y.space.key, y.mid.key()), lambda: exp_of_polynomial(y.mid, y.space))
    if y.radius.is_zero():
        return value
    pay_for_function_of(y.radius)
    return value.widened(value.norm() * y.radius.expm1())


def sin_cos(y: Ball) -> tuple[Ball, Ball]:
    wave = exp(y.midpoint().times_i())
    cos, sin = (Ball(y.space, part, wave.radius) for part in wave.mid.real_and_imaginary())
    return by_addition_theorem(sin, cos, y.radius)


def sinh_cosh(y: Ball) -> tuple[Ball, Ball]:
    up = exp(y.midpoint()).scaled(-1)
    down = exp(-y.midpoint()).scaled(-1)
    return by_addition_theorem(up - down, up + down, y.radius)


def by_addition_theorem(odd: Ball, even: Ball, radius: arb) -> tuple[Ball, Ball]:
    """From sin and cos (or sinh and cosh) of a midpoint to those of the ball with this radius."""
    pay_for_function_of(radius)
    own = radius.cosh() - 1
    cross = radius.sinh()
    return odd.widened(odd.norm() * own + even.norm() * cross), even.widened(even.norm() * own + odd.norm() * cross)


def exp_of_polynomial(y: Polynomial, space: Space) -> Ball:
    """The constant term goes to Arb, so that its size costs nothing."""
    constant, rest = y.split(1, 0)
    real, imaginary = (arb((part.parts.get(ONE, ZERO)[0], y.exponent)) for part in constant.real_and_imaginary())
    pay_for_function_of(real)
    pay_for_function_of(imaginary)
    sin, cos = imaginary.sin_cos()
    factor = Ball.of_complex(real.exp() * cos, real.exp() * sin, space)
    return factor * exp_by_taylor_series(Ball(space, rest))


def exp_by_taylor_series(y: Ball) -> Ball:
    # exp y = exp(z)^(2^s) for z = y / 2^s. After k terms the Taylor remainder is at most ||z||^k exp(||z||) / k!.
    check_limit("argument of exp", y.mid_norm)
    halvings = math.isqrt(y.space.precision) // 2 + int(float(y.mid_norm)).bit_length()
    fine = replace(y.space, precision=y.space.precision + 3 * halvings)
    z = y.scaled(-halvings)
    total = term = Ball.of(1, fine)
    k = 1
    remainder = z.mid_norm * z.mid_norm.exp()
    while remainder > power_of_two(-fine.precision):
        # The smaller a term is, the fewer bits it needs.
        coarse = replace(fine, precision=max(fine.precision + term.mid.top, 0) + 16)
        with ctx.workprec(fine.precision):
            term = z.in_space(coarse).cut(fine.length) * term * fmpq(1, k)
        total += term
        k += 1
        remainder *= z.mid_norm / k
    total = total.widened(remainder)
    for _ in range(halvings):
        total = total * total
    return total.in_space(y.space)


def pay_for_function_of(number: arb) -> None:
    """For exp, log or a trigonometric function. To reduce a large argument, Arb takes up to 2^16 more bits."""
    mantissa, exponent = number.mid().man_exp() if number.is_finite() else (0, 0)
    bits = ctx.prec + min(max(int(exponent) + int(mantissa).bit_length(), 0), 2**16)
    pay(3000 + 100 * bits + ctx.prec**2 // 50)


def approx_composition(f: Callable[[arb], arb], y: Ball) -> Ball:
    """An exact real polynomial near f(midpoint), by interpolation. Nothing rests on how near it is."""
    space = y.space
    length = space.length if y.mid.size > 1 else 1
    count = space.degree + 1
    angles = [fmpq(2 * node + 1, 2 * count) for node in range(count)]  # of the nodes in s, over pi
    pay_for_coefficients(8 * count**2 * length, space.bits(length))
    with ctx.workprec(space.bits(length) + 32):
        at_nodes = [y.midpoint().at_parameter(arb.cos_pi_fmpq(angle)) for angle in angles]
        slices = [approx_coefficients(f, at_node, length) for at_node in at_nodes]
        peak = largest(abs(coefficient) for coefficients in slices for coefficient in coefficients)
        exponent = Ball.of(peak, space).mid.top - space.bits(length)
        parts = {}
        for j in range(count):
            scale = power_of_two(-exponent) * (2 if j else 1) / count
            factors = [arb.cos_pi_fmpq(j * angle) * scale for angle in angles]
            sums = [sum(map(arb.__mul__, factors, column)) for column in zip(*slices, strict=True)]
            parts[Unit(j, False)] = fmpz_poly([arb(total).mid().floor().mid().fmpz() for total in sums])
    return Ball(space, Polynomial(parts, exponent))


def approx_coefficients(f: Callable[[arb], arb], y: Ball, length: int) -> list[arb]:
    """Of f(midpoint), for a function of t alone."""
    count = 1 << (max(length, y.mid.size) - 1).bit_length()
    samples = y.samples(count)
    pay(2 * count * (2000 + 10 * ctx.prec + ctx.prec**2 // 100))
    values = [f(sample.mid()).mid() for sample in samples]
    require(all(value.is_finite() for value in values), "undefined", "a logarithm or a quotient is not defined")
    sums = [z.real.mid() / count for z in fourier_transform(values, 2 * count)[:length]]
    return [sums[0] / 2, *sums[1:]]
