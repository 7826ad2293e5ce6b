"""Between Chebyshev coefficients and values at the zeros of T_n, in floats or in arrays of Arb's numbers.

A function of s is held by its values at these nodes, from right to left, along the first axis.
"""

from collections.abc import Callable
from functools import lru_cache
from math import ceil, log
from typing import Any

import numpy as np
from flint import acb, acb_mat, arb, arb_mat, fmpq

from steadycert.prover.bounds.rounding import Array
from steadycert.prover.operators import Floats

ETA = fmpq(17, 16)
BITS = 192  # arrays of Arb's numbers are used inside `precision(BITS)`
NOISE = 2.0**-46  # of float coefficients, relative to the function


def _phases(points: int, modes: int) -> Array:
    return np.outer(2 * np.arange(points) + 1, np.arange(modes)) % (4 * points)


@lru_cache(maxsize=64)
def synthesis(points: int, modes: int) -> Floats:
    """T_k at each node. Do not modify it."""
    return np.cos(np.pi * _phases(points, modes) / (2 * points))


@lru_cache(maxsize=16)
def exact_synthesis(points: int, modes: int) -> Array:
    cosines = np.array([arb.cos_pi_fmpq(fmpq(k, 2 * points)) for k in range(4 * points)], object)
    return cosines[_phases(points, modes)]


def analysis(points: int) -> Floats:
    """The inverse of `synthesis`."""
    return synthesis(points, points).T * np.where(np.arange(points), 2 / points, 1 / points)[:, None]


def is_exact(array: Array) -> bool:
    return array.dtype == object


def entrywise(function: Callable[[Any], Any], array: Array) -> Array:
    return np.asarray(np.frompyfunc(function, 1, 1)(array))


def exact(array: Array) -> Array:
    return entrywise(acb if np.iscomplexobj(array) else arb, array)


def rounded(array: Array) -> Array:
    return array.astype(complex if isinstance(array.flat[0], acb) else float) if is_exact(array) else array


def exact_product(first: Array, *others: Array | arb_mat) -> Array:
    """Of matrices. The first or the last may be complex."""

    def matrix(factor: Array | arb_mat) -> arb_mat | acb_mat:
        if isinstance(factor, arb_mat):
            return factor
        return (acb_mat if acb in map(type, factor.flat) else arb_mat)(factor.tolist())

    product = matrix(first)
    for factor in others:
        product = product * matrix(factor)
    return np.array(product.tolist(), object)


def nodes(points: int, exactly: bool = False) -> Array:
    return (exact_synthesis if exactly else synthesis)(points, 2)[:, 1]


def coefficients(values: Array) -> Array:
    count = len(values)
    if not is_exact(values):
        return np.tensordot(analysis(count), values, 1)
    result = exact_product(exact_synthesis(count, count).T, values) / count
    result[1:] *= 2
    return result


def at_nodes(series: Array, points: int) -> Array:
    if is_exact(series):
        return exact_product(exact_synthesis(points, len(series)), series)
    return np.tensordot(synthesis(points, len(series)), series, 1)


def cut(values: Array, degree: int) -> Array:
    """The values of the series up to this degree."""
    return np.tensordot(synthesis(len(values), degree + 1) @ analysis(len(values))[: degree + 1], values, 1)


def densely(values: Array) -> Array:
    """On a fine grid that includes both ends."""
    return np.cos(np.outer(np.linspace(0, np.pi, 129), np.arange(len(values)))) @ coefficients(values)


def eta_powers(count: int) -> Floats:
    return np.power(float(ETA), np.arange(count), dtype=float)


def norms(values: Array) -> Floats:
    """Of each entry, as a series in s."""
    return np.tensordot(eta_powers(len(values)), np.abs(coefficients(values)), 1)


def moduli(values: Array) -> Floats:
    """Of the coefficients in s and t, with their weights, from values at nodes in both."""
    return eta_powers(len(values))[:, None] * np.abs(coefficients(values) @ analysis(values.shape[1]).T)


def reach(sizes: Floats, tolerance: float, noise: float = 0) -> int:
    """How many coefficients exceed `tolerance`. Below `noise`, or beyond those given, their decay is extrapolated."""
    tails, level = np.maximum.accumulate(sizes[::-1])[::-1], max(tolerance, noise)
    # The last two are not trusted: one may vanish by parity, and both have aliases.
    stop = min(int(np.count_nonzero(~(tails <= level))), len(tails) - 2)
    last = max(level, tails[stop])
    if last == tolerance or stop == 0:
        return stop
    rate = log(tails[stop // 2] / last) / (stop - stop // 2) if np.isfinite(tails[0]) else 0
    return stop + ceil(log(last / tolerance) / max(rate, 1e-3)) if np.isfinite(last) else 10**6
