"""Chebyshev series with exact rational coefficients, by brute force, and random members of function balls."""

from fractions import Fraction
from itertools import zip_longest

from flint import arb, fmpq, fmpz_poly

from steadycert.verifier.balls import Ball, Space
from steadycert.verifier.rules import Budget, Limits


def unlimited():
    return Budget(Limits(), float("inf"))


def space(nu=1, precision=64, length=1000):
    return Space(arb(fmpq(*Fraction(nu).as_integer_ratio())), precision, length, unlimited())


def rational(x):
    """Of an exact real ball."""
    mantissa, exponent = x.man_exp()
    return int(mantissa) * Fraction(2) ** int(exponent)


def ball_of(q):
    return arb(fmpq(*Fraction(q).as_integer_ratio()))


def add(a, b, factor=1):
    return [x + factor * y for x, y in zip_longest(a, b, fillvalue=0)]


def multiply(a, b):
    result = [Fraction(0)] * (len(a) + len(b))
    for j, x in enumerate(a):
        for k, y in enumerate(b):
            result[j + k] += Fraction(x * y, 2)
            result[abs(j - k)] += Fraction(x * y, 2)
    return result


def integrate(a):
    result = [Fraction(0)] * (len(a) + 1)
    for k, y in enumerate(a):
        result[k + 1] += Fraction(y, 2 * (k + 1) if k else 1)
        if k > 1:
            result[k - 1] -= Fraction(y, 2 * (k - 1))
    return result


def norm(a, nu=1):
    return sum(abs(y) * Fraction(nu) ** k for k, y in enumerate(a))


def mode(k, size=1):
    return [0] * k + [Fraction(size)]


def midpoint(ball, part="re"):
    return [0] * ball.start + [int(y) * Fraction(2) ** ball.exponent for y in getattr(ball, part).coeffs()]


def distance(ball, re, im=()):
    """From the ball's midpoint to re + i im. Call it at a high precision."""
    pairs = zip_longest(add(midpoint(ball), re, -1), add(midpoint(ball, "im"), im, -1), fillvalue=0)
    return sum((ball_of(x * x + y * y).sqrt() * ball.space.nu**k for k, (x, y) in enumerate(pairs)), arb(0))


def contains(ball, re, im=()):
    return ball.radius.is_finite() and not distance(ball, re, im) > ball.radius


def random_ball(rng, home, radius=0, complex=False, bits=40, start=None):
    size = rng.randint(1, 7)
    re, im = ([rng.randint(-(2**bits), 2**bits) for _ in range(size)] for _ in range(2))
    start = rng.choice([0, 0, 1, 2, 9]) if start is None else start
    return Ball(
        home, fmpz_poly(re), fmpz_poly(im if complex else []), rng.randint(-8, 4) - bits, start, ball_of(radius)
    )


def member(rng, ball):
    """The real part of a member on the ball's boundary."""
    k = rng.randint(0, 4)
    return add(midpoint(ball), mode(k, rng.choice([-1, 1]) * rational(ball.radius) / rational(ball.space.nu) ** k))
