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
    first[:1] /= 2
    return np.linalg.matrix_power(first, i) if n else first


def exact_centre_column(m: fmpq, k: int, lowest: int = 0) -> SparseColumn:
    """The modes from `lowest` on of y = H T_k, the regular solution of (1 + t) y' + m y = (1 + t) T_k."""
    # With f = (1 + t) T_k, and f_0 and y_0 doubled: (j + m) y_j + (j + 1 - m) y_(j+1) = f_j - f_(j+1).
    f = dict.fromkeys(range(lowest, k + 3), fmpq(0))
    for mode, share in ((k, fmpq(1)), (k + 1, fmpq(1, 2)), (abs(k - 1), fmpq(1, 2))):
        if mode >= lowest:
            f[mode] += share if mode else 2 * share
    y, above = {}, fmpq(0)
    for j in range(k + 1, lowest - 1, -1):
        above = (f[j] - f[j + 1] - (j + 1 - m) * above) / (j + m)
        y[j] = above if j else above / 2
    return y


@lru_cache(maxsize=16)
def _centre_matrix(m: fmpq, size: int) -> Floats:
    matrix = np.zeros((size + 1, size))
    for k in range(size):
        for row, value in exact_centre_column(m, k, max(0, k - 2)).items():
            matrix[row, k] = float(value)
    for j in range(size - 4, -1, -1):  # the wake
        matrix[j, j + 3 :] = float((m - j - 1) / (j + m) / (1 if j else 2)) * matrix[j + 1, j + 3 :]
    return matrix


def centre_matrix(m: fmpq, size: int) -> Floats:
    """H on `size` modes, with `size + 1` rows. An entry is within 2 size + 2 ulps, or underflows. Do not modify it."""
    return _centre_matrix(m, 1 << max(size - 1, 63).bit_length())[: size + 1, :size]


@lru_cache(maxsize=512)
def derivative_matrix(order: int, centre: fmpq | None, i: int, modes: int) -> sparse.csr_array:
    """K_i on c and then `modes` modes of u, with `modes + order` rows. Do not modify it.

    With a `centre`, K_0 = c_0 + J H u and K_1 = H u. For i = order it is u.
    """
    if centre is None or i == order:
        on_u = antiderivative(order - i, modes)
    else:
        on_u = sparse.csr_array(antiderivative(1 - i, modes + 1) @ centre_matrix(centre, modes))
    free = order - (centre is not None)
    on_c = np.zeros((modes + order - i, free))
    on_c[: max(0, free - i)] = polynomial_derivative(i, free)[: max(0, free - i)]
    matrix = sparse.hstack([sparse.csr_array(on_c), on_u], format="csr")
    matrix.resize((modes + order, free + modes))
    return sparse.csr_array(matrix)


@lru_cache(maxsize=512)
def derivative_envelope(order: int, centre: fmpq | None, i: int, modes: int) -> sparse.csr_array:
    """The moduli of the terms of `derivative_matrix`, whose entries are within `derivative_ulps` of these."""
    if centre is None or i > 0:
        return abs(derivative_matrix(order, centre, i, modes))
    on_u = abs(antiderivative(1, modes + 1)) @ np.abs(centre_matrix(centre, modes))
    return sparse.csr_array(np.hstack([np.eye(modes + 2, 1), on_u]))


def derivative_ulps(order: int, centre: fmpq | None, modes: int) -> int:
    """Covers the entries of `derivative_matrix` and the sums in a product with it."""
    return 8 * order + 8 + (0 if centre is None else 3 * modes + 16)
