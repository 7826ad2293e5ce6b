"""Series and matrices that are polynomials in s, as docs/format.md stores them."""

from dataclasses import dataclass
from math import floor, log2

import numpy as np
from flint import arb

from steadycert.prover.bounds.rounding import Array
from steadycert.prover.bounds.series import Polynomial
from steadycert.prover.branch.nodes import BITS, at_nodes, coefficients, entrywise, rounded
from steadycert.prover.branch.shapes import Shape
from steadycert.prover.precision import precision
from steadycert.prover.problem import Document
from steadycert.prover.witnesses.matrices import Matrix

EMPTY = Polynomial()._asdict()
GUARD_BITS = 12  # so that rounding all coefficients adds less than leaving the last ones out


def _packed(integers: list[int]) -> list[int | bytes]:
    width = max(map(abs, integers), default=0).bit_length() // 8 + 1
    return [width, b"".join(entry.to_bytes(width, "little", signed=True) for entry in integers)]


def series(values: Array, tolerance: float) -> Document:
    """From real coefficients by mode in s and in t, without the last ones that lie well below `tolerance`."""
    exponent, rows = floor(log2(tolerance)) - GUARD_BITS, []
    if values.size:
        visible, unit = np.abs(values.astype(float)) > tolerance / 64, arb((1, -exponent))
        with precision(BITS):
            for row, flags in zip(values, visible, strict=True):
                kept = row[: np.flatnonzero(flags).max(initial=-1) + 1]
                rows.append([int((unit * entry + 0.5).mid().floor().unique_fmpz()) for entry in kept])
    while rows and not rows[-1]:
        rows.pop()
    (width, data), *higher = map(_packed, rows or [[]])
    return {"exponent": exponent if rows else 0, "width": width, "data": data} | ({"higher": higher} if higher else {})


def state(shape: Shape, values: Array, s: int, tolerance: float) -> list[list[Document]]:
    """c and u of each component on one segment, from the coefficients in s of a scaled column."""
    parts = ((shape.part(values, s, b), own.free) for b, own in enumerate(shape.components[s]))
    return [[series(part[:, :free], tolerance), series(part[:, free:], tolerance)] for part, free in parts]


def real_and_imaginary(values: Array) -> list[Array]:
    """Of Arb's numbers. Real ones have only the first."""
    if not np.iscomplexobj(rounded(values)):
        return [values]
    return [
        entrywise(lambda entry: entry.real, values),
        entrywise(lambda entry: entry.imag, values),
    ]


@dataclass(frozen=True)
class Rounded:
    """A matrix that is a polynomial in s, with its values at the nodes."""

    document: Document
    values: Array

    @classmethod
    def near(cls, values: Array, degree: int, width: int) -> "Rounded":
        """From values at the nodes. Entries have at most `width` bytes."""
        terms = coefficients(values)[: degree + 1]
        scales = Matrix.near(np.abs(terms).max(axis=0), width)
        units = np.exp2(np.add.outer(scales.row_exponents, scales.column_exponents))
        integers = np.rint(terms / units)
        (first, *higher) = (_packed_matrix(term) for term in integers)
        document: Document = {"row_exponents": scales.row_exponents, "column_exponents": scales.column_exponents}
        document |= dict(zip(("width", "real", "imag"), first, strict=True)) | ({"higher": higher} if higher else {})
        return cls(document, at_nodes(integers * units, len(values)))


def _packed_matrix(integers: Array) -> list:
    parts = [integers.real, integers.imag] if np.iscomplexobj(integers) else [integers]
    width = int(np.abs(parts).max(initial=0)).bit_length() // 8 + 1
    octets = [part.T.astype("<i8", order="C").reshape(-1, 1).view(np.uint8)[:, :width].tobytes() for part in parts]
    return [width, *octets, None][:3]
