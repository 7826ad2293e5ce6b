"""The paper's sparse Gegenbauer operators, and the antiderivatives J^q that they give.

Coefficients are those of sum y_k T_k (the paper halves all but the first).
"""

from functools import lru_cache
from math import factorial

import numpy as np
from flint import fmpq
from numpy.typing import NDArray
from scipy import sparse

Floats = NDArray[np.float64]
SparseColumn = dict[int, fmpq]


def _converted(column: SparseColumn, level: int) -> SparseColumn:
    """C_level: from the Gegenbauer basis of that level (Chebyshev at 0) to the next."""
    result: SparseColumn = {}
    for k, value in column.items():
        factor = fmpq(level, k + level) if level else fmpq(1, 2 if k else 1)
        result[k] = result.get(k, 0) + factor * value
        if k >= 2:
            result[k - 2] = result.get(k - 2, 0) - factor * value
    return result


def gegenbauer_antiderivative(column: SparseColumn, q: int) -> SparseColumn:
    """S^(q) = D_q^dagger Sigma^q C_{0,q}: the q-th antiderivative whose first q coefficients are zero."""
    for level in range(q):
        column = _converted(column, level)
    return {k + q: value / ((k + q) * 2 ** (q - 1) * factorial(q - 1)) for k, value in column.items()}


@lru_cache(maxsize=4096)
def exact_column(q: int, k: int) -> SparseColumn:
    """J^q T_k. Row m < q, which S^(q) clears, is that of S^(m) J^(q-m)."""
    if q == 0:
        return {k: fmpq(1)}
    column = gegenbauer_antiderivative({k: fmpq(1)}, q)
    for row in range(1, q if k < 2 * q else 0):
        if value := gegenbauer_antiderivative(exact_column(q - row, k), row).get(row):
            column[row] = value
    return column


@lru_cache(maxsize=256)
def _antiderivative(q: int, size: int) -> sparse.csc_array:
    modes = np.arange(size, dtype=float)
    product = sparse.eye_array(size, format="csc")
    for level in range(q):
        factor = level / (modes + level) if level else np.where(modes > 0, 0.5, 1.0)
        product = sparse.diags_array([factor, -factor[2:]], offsets=[0, 2]) @ product
    shifted = sparse.diags_array(
        1 / ((modes + q) * (2 ** (q - 1) * factorial(q - 1))), offsets=-q, shape=(size + q, size)
    )
    corner = [(row, k, float(value)) for k in range(2 * q) for row, value in exact_column(q, k).items() if row < q]
    rows, columns, values = zip(*corner, strict=True) if corner else ((), (), ())
    return sparse.csc_array(shifted @ product + sparse.coo_array((values, (rows, columns)), shape=(size + q, size)))


@lru_cache(maxsize=256)
def antiderivative(q: int, size: int) -> sparse.csr_array:
    """J^q on `size` modes, with `size + q` rows. Do not modify it.

    The terms of an entry share one sign, so it is within 4 (q + 1) units in the last place.
    """
    if q == 0:
        return sparse.eye_array(size, format="csr")
    padded = 1 << max(size, 2 * q, 64).bit_length()
    return sparse.csr_array(_antiderivative(q, padded)[: size + q, :size])


@lru_cache(maxsize=256)
def polynomial_derivative(i: int, n: int) -> Floats:
    """D^i on polynomials of degree below n, as an n by n matrix of integers. Do not modify it."""
    first = np.zeros((n, n))
    for k in range(1, n):
        first[k - 1 :: -2, k] = 2 * k
    first[0] /= 2
    return np.linalg.matrix_power(first, i)
