"""Brute force on Chebyshev coefficients in exact rationals, sharing nothing with the prover."""

from fractions import Fraction
from itertools import zip_longest


def add(*series):
    return [sum(terms) for terms in zip_longest(*series, fillvalue=Fraction(0))]


def scale(factor, y):
    return [factor * value for value in y]


def multiply(y, z):
    result = [Fraction(0)] * max(0, len(y) + len(z) - 1)
    for j, first in enumerate(y):
        for k, second in enumerate(z if first else []):
            result[j + k] += first * second / 2
            result[abs(j - k)] += first * second / 2
    return result


def integrate(y, times=1):
    for _ in range(times):
        padded = [2 * y[0] if y else 0, *y[1:], 0, 0]
        y = [Fraction(0), *(Fraction(padded[k - 1] - padded[k + 1]) / (2 * k) for k in range(1, len(y) + 1))]
    return y


def differentiate(y, times=1):
    for _ in range(times):
        y = [Fraction(sum(2 * k * y[k] for k in range(j + 1, len(y), 2)), 1 if j else 2) for j in range(len(y))]
    return y


def at_end(y, end):
    return sum(value * end**k for k, value in enumerate(y))


def norm(y, nu=1):
    return sum(abs(value) * nu**k for k, value in enumerate(y))


def unit(k):
    return [Fraction(0)] * k + [Fraction(1)]


def fraction(value):
    """An fmpq, or an exact ball."""
    if hasattr(value, "man_exp"):
        mantissa, exponent = value.man_exp()
        return int(mantissa) * Fraction(2) ** int(exponent)
    return Fraction(int(value.p), int(value.q))


def coefficients(series):
    return [int(mantissa) * Fraction(2) ** series.exponent for mantissa in series.mantissas]


def centre_slope(u, m):
    """The polynomial y with (1 + t) y' + m y = (1 + t) u, from the highest degree down."""
    rest, y = multiply([1, 1], u), [Fraction(0)] * (len(u) + 1)
    for k in range(len(rest) - 1, -1, -1):
        image = add(multiply([1, 1], differentiate(unit(k))), scale(m, unit(k)))
        y[k] = rest[k] / image[k]
        rest = add(rest, scale(-y[k], image))
    assert not any(rest)
    return y


def derivatives(component, entries):
    """K_i of the entries c and then u, for i up to the order."""
    n, c, u = component.order, entries[: component.free], entries[component.free :]
    if component.centre is None:
        return [add(differentiate(c, i), integrate(u, n - i)) for i in range(n + 1)]
    slope = centre_slope(u, fraction(component.centre))
    return [add(c, integrate(slope)), slope, u]
