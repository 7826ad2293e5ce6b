"""Columns of a stored matrix (M, C or W), applied to exact rows (docs/mathematics.md, section 5)."""

from collections.abc import Sequence

from flint import arb

from ..arithmetic.matrices import Matrix, Norms, stacked_and_rounded
from ..arithmetic.space import Space, power_of_two
from ..rules import require
from ..statement import records
from .layout import Layout

# Rounding is always paid for, so any precision is sound. Columns are tried with WORD bits first, which is usually
# enough: FLINT multiplies matrices fastest while a sum of two entries fits a machine word.
WORD = 59
SPARE_BITS = 32  # they keep this checker's own rounding below what the certificate allows for
NORM_BITS = 64  # Arb's precision for the norms of columns


def full_precision(stated: int, layout: Layout) -> int:
    """Stated bits count from each vector's own largest entry, but J^n makes those of a block differ by about k^n."""
    spread = max(own.bases[b].order * own.N2(b).bit_length() for own in layout.segments for b in own.N)
    return max(stated + 8 + spread, WORD)


def check_shape(matrix: records.Matrix, name: str, rows: int, columns: int) -> None:
    shape = len(matrix.row_exponents), len(matrix.column_exponents)
    require(shape == (rows, columns), "matrix-shape", f"{name} must be {rows} by {columns}")


class Witness:
    """The columns with these numbers. Their norms, and those of the results, have the given weights."""

    def __init__(self, matrix: Matrix, numbers: Sequence[int], weights: list[arb], space: Space) -> None:
        self.matrix = matrix
        self.places = {number: place for place, number in enumerate(numbers)}
        self.weights = weights
        self.space = space
        self.column_norms: list[arb] = self.norms(matrix).entries()
        self.inner_exponents = [-exponent for exponent in matrix.columns]
        # What an error of one last bit in every entry of a vector can become.
        units = map(power_of_two, self.inner_exponents)
        self.sensitivity = sum(map(arb.__mul__, self.column_norms, units), arb(0))

    def stored_bits(self) -> int:
        return self.matrix.stored_bits() + 2048 * (len(self.weights) + len(self.places))

    def norms(self, columns: Matrix) -> Norms:
        return columns.column_norms(self.weights, self.space)

    def rounded(self, pieces: dict[int, Matrix], width: int, bits: int) -> tuple[Matrix, Norms]:
        """The vectors that have each piece from its number on, ready for a product. Also what that product may lose."""
        placed = {self.places[number]: piece for number, piece in pieces.items() if piece.rows}
        vectors, last_bits = stacked_and_rounded(placed, self.inner_exponents, width, bits, self.space)
        return vectors, last_bits * self.sensitivity

    def times(self, pieces: dict[int, Matrix], width: int, bits: int) -> tuple[Matrix, Norms]:
        """A matrix, and how far each of its columns may be from the true product."""
        vectors, error = self.rounded(pieces, width, bits)
        return self.matrix @ vectors, error
