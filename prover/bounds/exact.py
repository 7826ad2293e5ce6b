"""Between balls, exact rationals, floats and the certificate's numbers, always in a stated direction."""

import math

from flint import arb, fmpq, fmpz

from steadycert.prover.precision import precision


def power_of_two(exponent: int) -> fmpq:
    return fmpq(2) ** exponent


def midpoint(ball: arb | fmpq | float) -> fmpq:
    if isinstance(ball, fmpq):
        return ball
    mantissa, exponent = arb(ball).mid().man_exp()
    return mantissa * power_of_two(int(exponent))


def magnitude(value: arb | fmpq | float) -> int:
    """About log2 |value|, within 2; 0 for zero."""
    exact = midpoint(value)
    return exact.p.bit_length() - exact.q.bit_length() if exact else 0


def rounded_up(ball: arb | fmpq | float, bits: int = 24) -> fmpq:
    """A dyadic of about `bits` bits that is at least every point of a finite ball."""
    top = midpoint(ball) + (midpoint(ball.rad()) if isinstance(ball, arb) else 0)
    unit = power_of_two(magnitude(top) - bits)
    return (top / unit).ceil() * unit


def short_midpoint(ball: arb, radius: arb | fmpq) -> fmpq:
    """The midpoint, without the bits that lie far below `radius`."""
    unit = power_of_two(magnitude(radius) - 12)
    return (midpoint(ball) / unit + fmpq(1, 2)).floor() * unit


def float_above(ball: arb | fmpq) -> float:
    """A float at least every point of the ball; infinity if there is none."""
    with precision(64):
        ball = arb(ball)
        return math.nextafter(float(ball.upper()), math.inf) if ball.is_finite() else math.inf


def number(value: fmpq) -> str:
    """A Number of docs/format.md."""
    if value.q == 1 and value.p.bit_length() < 64:
        return str(value.p)
    if value.q & (value.q - 1):
        return f"{value.p}/{value.q}"
    zeros = (value.p & -value.p).bit_length() - 1
    return f"{value.p >> zeros}p{zeros + 1 - value.q.bit_length()}"


def from_number(text: str) -> fmpq:
    mantissa, _, exponent = text.partition("p")
    return fmpz(mantissa) * power_of_two(int(exponent)) if exponent else fmpq(text)
