"""Float matrices as exact witnesses, and dense truncations of the operators."""

from dataclasses import dataclass

import numpy as np

from steadycert.prover.bounds.images import multiplication_matrix
from steadycert.prover.bounds.layout import Indices, Layout
from steadycert.prover.bounds.operator import Operator
from steadycert.prover.bounds.rounding import Array
from steadycert.prover.operators import Floats, derivative_matrix

FULL_WIDTH = 7
# Rows and columns are scaled by at most this many bits, which keeps the verifier's integers short.
MAX_SPREAD = 48


def _exponents(sizes: Floats) -> Array:
    exponents = np.where(sizes > 0, np.frexp(sizes)[1], -2000)
    return np.maximum(exponents, exponents.max(initial=-900) - MAX_SPREAD)


@dataclass(frozen=True)
class Matrix:
    """As in docs/format.md."""

    row_exponents: list[int]
    column_exponents: list[int]
    width: int
    real: bytes
    imag: bytes | None

    @classmethod
    def near(cls, matrix: Array, width: int, row_base: Array | int = 0, column_base: Array | int = 0) -> "Matrix":
        """`matrix` times 2^(row_base + column_base), rounded to entries of `width` bytes."""
        sizes = np.abs(matrix)
        columns = _exponents(sizes.max(axis=0, initial=0))
        rows = _exponents(np.ldexp(sizes, -columns).max(axis=1, initial=0)) - min(53, 8 * width - 2)

        def packed(part: Floats) -> bytes:
            integers = np.rint(np.ldexp(part.T, -(columns[:, None] + rows))).astype("<i8", order="C")
            return integers.reshape(-1, 1).view(np.uint8)[:, :width].tobytes()

        imag = packed(matrix.imag) if np.iscomplexobj(matrix) else None
        return cls((rows + row_base).tolist(), (columns + column_base).tolist(), width, packed(matrix.real), imag)

    def floats(self) -> Array:
        """The exact values: they have at most 53 bits. Raises OverflowError if one leaves the range of floats."""
        width, exponents = (
            self.width,
            np.add.outer(np.array(self.column_exponents, int), np.array(self.row_exponents, int)),
        )
        if not -1000 < exponents.min(initial=0) <= exponents.max(initial=0) < 900:
            raise OverflowError("a witness is too large or too small for floating point")

        def unpacked(data: bytes) -> Floats:
            octets = np.zeros((len(data) // width, 8), np.uint8)
            octets[:, 8 - width :] = np.frombuffer(data, np.uint8).reshape(-1, width)
            integers = octets.view("<i8").reshape(exponents.shape) >> 8 * (8 - width)
            return np.ldexp(integers.astype(float), exponents).T

        real = unpacked(self.real)
        return real if self.imag is None else real + 1j * unpacked(self.imag)


def truncation(operator: Operator, layout: Layout, with_u: bool) -> Floats:
    """One segment's finite part of the operator; `with_u` for DF, and without for E."""
    matrix = np.zeros((len(layout.row_owners), layout.size))
    for b, own in enumerate(layout.components):
        places, columns = layout.places(b), _span(layout.column_owners, b)
        for i in range(1 if own.is_constant else own.order + 1):
            K = derivative_matrix(own.order, own.centre, i, layout.stop(b) - own.free)[:, places]
            signs = np.array([[-1.0], [1.0]]) ** (np.arange(K.shape[0]) % 2)
            matrix[: layout.conditions, columns] += operator.boundary.B[:, :, b, i] @ (signs @ K)
            for a, N in enumerate(layout.modes):
                V = operator.V.get((a, b, i), np.zeros(1)).copy()
                V[0] += with_u and (a, i) == (b, own.order)
                if V.any():
                    times = multiplication_matrix(V, range(N + 1), range(K.shape[0]))[layout.equation_modes(a)]
                    matrix[_span(layout.row_owners, layout.conditions + a), columns] += times @ K
    return matrix


def _span(owners: Indices, owner: int) -> slice:
    return slice(*np.searchsorted(owners, [owner, owner + 1]))
