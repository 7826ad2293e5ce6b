"""Chebyshev series in floating point, and the states X = (c, u) that the search works on.

A state is an array with one row per unknown: the n coefficients of c, then the modes of u.
"""

from functools import lru_cache
from typing import Any

import numpy as np
from scipy import sparse

from steadycert.prover.operators import Floats, antiderivative, polynomial_derivative

MIN_MODES = 16
DENSE_MODES = 96  # up to here, dense products beat the overhead of sparse ones


def round_modes(wanted: float) -> int:
    """The next of 16, 24, 32, 48, ...: few enough sizes to cache their operators, and all quick to transform."""
    wanted = max(int(np.ceil(wanted)), MIN_MODES)
    power = 1 << (wanted - 1).bit_length()
    return 3 * power // 4 if wanted <= 3 * power // 4 else power


def resized(array: Floats, length: int) -> Floats:
    """A copy, cut or padded with zeros along the last axis."""
    result = np.zeros((*array.shape[:-1], length))
    result[..., : array.shape[-1]] = array[..., :length]
    return result


def plus(first: Floats, second: Floats) -> Floats:
    """The sum of series of different lengths."""
    length = max(first.shape[-1], second.shape[-1])
    return resized(first, length) + resized(second, length)


@lru_cache(maxsize=32)
def grid(degree: int) -> Floats:
    """The `degree + 1` extrema of T_degree, from 1 down to -1."""
    return np.sin(np.pi * np.arange(degree, -degree - 1, -2) / (2 * degree))


def to_values(coefficients: Floats, degree: int) -> Floats:
    """Values on `grid(degree)` of series of lower degree."""
    return degree * np.fft.irfft(coefficients, 2 * degree)[..., : degree + 1] + coefficients[..., :1] / 2


def to_coefficients(values: Floats) -> Floats:
    """The series that interpolates values on a grid."""
    degree = values.shape[-1] - 1
    coefficients = np.fft.rfft(np.concatenate([values, values[..., -2:0:-1]], axis=-1)).real / degree
    coefficients[..., ::degree] /= 2
    return coefficients


def significant_length(coefficients: Floats, level: Any) -> int:
    """How many leading coefficients hold all that exceed `level` in size, over all rows."""
    return int(np.max(np.nonzero(np.abs(coefficients) > level)[-1], initial=-1)) + 1


@lru_cache(maxsize=256)
def derivative_operator(i: int, order: int, width: int) -> Any:
    """K_i, from a row of a state to the coefficients of D^i v: square, dense or sparse. Do not modify it."""
    modes = width - order
    integral = antiderivative(order - i, modes)
    polynomial = resized(polynomial_derivative(i, order).T, width).T
    if modes <= DENSE_MODES:
        return np.hstack([polynomial, resized(integral.toarray().T, width).T])
    padded = sparse.vstack([integral, sparse.csr_array((i, modes))])
    return sparse.hstack([sparse.csr_array(polynomial), padded], format="csr")


def derivative(state: Floats, order: int, i: int = 0) -> Floats:
    """The coefficients of D^i v on [-1, 1], for each unknown."""
    return (derivative_operator(i, order, state.shape[1]) @ state.T).T


def sizes(state: Floats, order: int) -> Floats:
    """The size of each unknown: the largest of its Chebyshev coefficients."""
    return np.abs(derivative(state, order)).max(axis=1)


@lru_cache(maxsize=64)
def end_operator(order: int, width: int) -> Floats:
    """From a row of a state to D^i v at the ends, indexed by end (left, right), i and column. Do not modify it."""
    signs = np.array([(-1.0) ** np.arange(width), np.ones(width)])
    return np.stack([signs @ derivative_operator(i, order, width) for i in range(order)], axis=1)
