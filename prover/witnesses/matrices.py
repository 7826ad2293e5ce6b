"""Float matrices as exact witnesses, and dense truncations of the operators."""

import numpy as np
from flint import fmpq

from steadycert.prover.bounds.columns import BLOCK_WIDTH, finite_rows
from steadycert.prover.bounds.layout import Layout
from steadycert.prover.bounds.operator import Block, Operator, Weights, apply, image_length, unit_blocks
from steadycert.prover.bounds.rounding import Array
from steadycert.prover.operators import Floats
from steadycert.prover.problem import Document

FULL_WIDTH = 7
# Rows and columns are scaled by at most this many bits, which keeps the verifier's integers short.
MAX_SPREAD = 48


def _exponents(sizes: Floats, base: Array) -> Array:
    exponents = np.where(sizes > 0, np.frexp(sizes)[1], -2000)
    return base + np.maximum(exponents, exponents.max(initial=-900) - MAX_SPREAD)


def matrix_document(matrix: Array, width: int, row_base: Array | int = 0, column_base: Array | int = 0) -> Document:
    """`matrix` times 2^(row_base + column_base), rounded to a Matrix of docs/format.md."""
    sizes = np.abs(matrix)
    columns = _exponents(sizes.max(axis=0, initial=0), np.zeros(matrix.shape[1], int))
    rows = _exponents(np.ldexp(sizes, -columns).max(axis=1, initial=0), np.zeros(len(matrix), int))
    rows -= min(53, 8 * width - 2)

    def packed(part: Floats) -> bytes:
        integers = np.rint(np.ldexp(part.T, -(columns[:, None] + rows))).astype("<i8", order="C")
        return integers.reshape(-1, 1).view(np.uint8)[:, :width].tobytes()

    return {
        "row_exponents": (rows + row_base).tolist(),
        "column_exponents": (columns + column_base).tolist(),
        "width": width,
        "real": packed(matrix.real),
        "imag": packed(matrix.imag) if np.iscomplexobj(matrix) else None,
    }


def matrix_from_document(document: Document) -> Array:
    """The exact values: they have at most 53 bits. Raises OverflowError if one leaves the range of floats."""
    rows, columns = (np.array(document[key], int) for key in ("row_exponents", "column_exponents"))
    width, exponents = document["width"], columns[:, None] + rows
    if not -1000 < exponents.min(initial=0) <= exponents.max(initial=0) < 900:
        raise OverflowError("a witness is too large or too small for floating point")

    def unpacked(data: bytes) -> Floats:
        octets = np.zeros((len(data) // width, 8), np.uint8)
        octets[:, 8 - width :] = np.frombuffer(data, np.uint8).reshape(-1, width)
        integers = octets.view("<i8").reshape(exponents.shape) >> 8 * (8 - width)
        return np.ldexp(integers.astype(float), exponents).T

    real = unpacked(document["real"])
    return real if document["imag"] is None else real + 1j * unpacked(document["imag"])


def truncations(operator: Operator, layout: Layout) -> tuple[Floats, Floats]:
    """The finite parts of DF0 and E."""
    operator = operator.cut(2 * layout.modes + layout.order)
    pieces = []
    for unknown, places in unit_blocks(layout, 0, layout.order + layout.modes + 1, BLOCK_WIDTH):
        block = Block.of_units(layout.order, unknown, places)
        length = image_length(operator, layout, block)
        DF, E, _ = apply(operator, block, Weights.of(layout, fmpq(1), np.zeros(layout.size), length))
        pieces.append(finite_rows(layout, block, DF, E, length))
    return np.hstack([DF for DF, _ in pieces]), np.hstack([E for _, E in pieces])
