"""Float matrices as exact witnesses, and dense truncations of the operators."""

from dataclasses import dataclass

import numpy as np

from steadycert.prover.bounds.defect import BLOCK_WIDTH
from steadycert.prover.bounds.images import Block, apply
from steadycert.prover.bounds.layout import Layout
from steadycert.prover.bounds.operator import Operator
from steadycert.prover.bounds.rounding import Array
from steadycert.prover.operators import Floats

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
    operator, pieces = operator.cut(2 * max(layout.modes) + operator.error.shape[2]), []
    for b in range(len(layout.components)):
        places = layout.places(b)
        for at in range(0, len(places), BLOCK_WIDTH):
            block = Block.of_units(b, places[at : at + BLOCK_WIDTH])
            pieces.append(apply(operator, layout, block, None).finite_rows(block if with_u else None))
    return np.hstack(pieces)
