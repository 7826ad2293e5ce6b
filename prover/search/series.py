"""Chebyshev series in floating point, along the last axis of an array."""

from functools import lru_cache
from typing import Any

import numpy as np

from steadycert.prover.operators import Floats

EPSILON = float(np.finfo(float).eps)
MIN_MODES = 16


def round_modes(wanted: float) -> int:
    """The next of 16, 24, 32, 48, ...: few enough sizes to cache their operators, and all quick to transform."""
    wanted = max(int(np.ceil(wanted)), MIN_MODES)
    power = 1 << (wanted - 1).bit_length()
    return 3 * power // 4 if wanted <= 3 * power // 4 else power


def resized(array: Floats, length: int) -> Floats:
    """A copy, cut or padded with zeros."""
    result = np.zeros((*array.shape[:-1], length))
    result[..., : array.shape[-1]] = array[..., :length]
    return result


def plus(first: Floats, second: Floats) -> Floats:
    """The sum of series of different lengths."""
    length = max(first.shape[-1], second.shape[-1])
    return resized(first, length) + resized(second, length)


@lru_cache(maxsize=32)
def grid(count: int) -> Floats:
    """The zeros of T_count, increasing. They avoid the ends, where a radial equation is singular."""
    return np.sin(np.pi * np.arange(1 - count, count, 2) / (2 * count))


@lru_cache(maxsize=32)
def rises(count: int) -> Floats:
    """1 + `grid(count)`, without cancellation."""
    return 2 * np.sin(np.pi * np.arange(1, 2 * count, 2) / (4 * count)) ** 2


@lru_cache(maxsize=32)
def grid_basis(length: int, count: int) -> Floats:
    """T_k on `grid(count)`, a row for each k < length."""
    multiples = np.outer(np.arange(length), np.arange(2 * count - 1, 0, -2)) % (4 * count)
    return np.cos(np.pi * multiples / (2 * count))


def basis(length: int, t: Floats) -> Floats:
    """T_k at the points t, a row for each k < length."""
    return np.cos(np.outer(np.arange(length), np.arccos(np.clip(t, -1, 1))))


@lru_cache(maxsize=32)
def quadrature(count: int) -> Floats:
    """Weights that give a function's mean from its values on `grid(count)`."""
    means = np.zeros(count)
    means[::2] = 1 / (1 - np.arange(0.0, count, 2) ** 2)
    return to_coefficients(np.eye(count)) @ means


def to_coefficients(values: Floats) -> Floats:
    """The series that interpolates values on a grid."""
    count = values.shape[-1]
    transform = np.fft.rfft(np.concatenate([values[..., ::-1], values], axis=-1))[..., :count]
    coefficients = (transform * np.exp(-0.5j * np.pi / count * np.arange(count))).real / count
    coefficients[..., 0] /= 2
    return coefficients


def integrated(series: Floats) -> Floats:
    """The antiderivative without a T_0 term. It has the same length, so the last coefficient must be zero."""
    result = np.zeros_like(series)
    result[..., 1:] = series[..., :-1]
    result[..., 1] *= 2
    result[..., 1:-1] -= series[..., 2:]
    result[..., 1:] /= 2 * np.arange(1, series.shape[-1])
    return result


def differentiated(series: Floats) -> Floats:
    """The derivative, with the same length."""
    sums = 2 * np.arange(series.shape[-1]) * series
    for first in (0, 1):
        sums[..., first::2] = np.cumsum(sums[..., first::2][..., ::-1], axis=-1)[..., ::-1]
    result = resized(sums[..., 1:], series.shape[-1])
    result[..., 0] /= 2
    return result


def significant_length(coefficients: Floats, level: Any) -> int:
    """How many leading coefficients hold all that exceed `level` in size, over all rows."""
    return int(np.max(np.nonzero(np.abs(coefficients) > level)[-1], initial=-1)) + 1
