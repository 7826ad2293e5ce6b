"""Exact matrices: integers, with a power of two for each row and each column.

Whole matrices go to FLINT at once. Norms of columns come back as one row of real balls, called Norms.
"""

from __future__ import annotations

import struct
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import cycle, repeat
from operator import add, mul, rshift, sub
from typing import Any

from flint import acb, acb_mat, arb, arb_mat, ctx, fmpz, fmpz_mat

from ..rules import pay, stored_bits
from ..statement import records
from .polynomials import Polynomial, padded
from .space import ONE, Space, Unit, add_parts, multiply_parts, power_of_two

Norms = arb_mat  # 1 by the number of columns; each entry encloses an upper bound
LONGEST_SHIFT = 2**31  # no integer here has that many bits
UNIT_INTERVAL = arb(0, 1)
SIGN_EXTENSION = bytes(255 if byte >= 128 else 0 for byte in range(256))


def norms_of(values: Iterable[arb]) -> Norms:
    entries = list(values)
    return arb_mat(1, len(entries), entries)


def pay_for_entries(rows: int, columns: int, bits: int, parts: int = 1, passes: int = 1) -> None:
    """For going so many times over all entries of a matrix."""
    count = rows * columns * parts
    pay(10_000 + 1000 * (rows + columns) + passes * count * (150 + bits // 2), stored_bits(count, bits))


def integers(data: bytes, width: int) -> list[int]:
    """Signed little-endian integers of `width` bytes. Up to 8 bytes they are padded, and unpacked all at once."""
    if width > 8:
        return records.integers(data, width)
    count = len(data) // width
    signs = data[width - 1 :: width].translate(SIGN_EXTENSION)
    words = bytearray(8 * count)
    for place in range(8):
        words[place::8] = data[place::width] if place < width else signs
    return list(struct.unpack(f"<{count}q", words))


@dataclass(frozen=True, eq=False)
class Matrix:
    """Entry (i, j) is 2^(rows[i] + columns[j]) times the sum over the parts of unit * part[i, j]."""

    parts: dict[Unit, fmpz_mat]
    rows: list[int]
    columns: list[int]
    height: int  # about the bits of the largest integer; it serves the budget only

    @staticmethod
    def zero(rows: int, columns: int) -> Matrix:
        return Matrix({}, [0] * rows, [0] * columns, 0)

    @staticmethod
    def stored(record: records.Matrix, columns: Sequence[int]) -> Matrix:
        """These columns of a matrix in the certificate."""
        size = len(record.row_exponents)
        parts = {}
        for degree, (width, real, imaginary) in enumerate(record.layers):
            stride = size * width
            for unit, data in ((Unit(degree, False), real), (Unit(degree, True), imaginary)):
                if data is not None:
                    pay_for_entries(size, len(columns), 8 * width, passes=2 if width <= 8 else 6)
                    chosen = b"".join(data[j * stride : (j + 1) * stride] for j in columns)
                    parts[unit] = fmpz_mat(len(columns), size, integers(chosen, width)).transpose()
        exponents = [record.column_exponents[j] for j in columns]
        height = 8 * max(width for width, _, _ in record.layers)
        return Matrix(parts, list(record.row_exponents), list(exponents), height)

    @staticmethod
    def of_identity(size: int, columns: Sequence[int]) -> Matrix:
        """These columns of the identity."""
        pay_for_entries(size, len(columns), 1)
        part = fmpz_mat(size, len(columns))
        for j, i in enumerate(columns):
            part[i, j] = 1
        return Matrix({ONE: part}, [0] * size, [0] * len(columns), 1)

    @staticmethod
    def of_polynomials(polynomials: list[Polynomial], modes: range) -> Matrix:
        """Column j lists these modes of polynomial j."""
        units = {unit for y in polynomials for unit in y.parts}
        height = max(y.height for y in polynomials)
        pay_for_entries(len(modes) * modes.step, len(polynomials), height, len(units), passes=3)
        parts = {}
        for unit in units if modes else ():
            entries: list[Any] = []
            for y in polynomials:
                if unit in y.parts:
                    window = y.parts[unit].truncate(modes.stop).right_shift(modes.start)
                    entries += padded(window, modes.stop - modes.start)[:: modes.step]
                else:
                    entries += [0] * len(modes)
            parts[unit] = fmpz_mat(len(polynomials), len(modes), entries).transpose()
        return Matrix(parts, [0] * len(modes), [y.exponent for y in polynomials], height)

    @staticmethod
    def diagonal(values: list[Polynomial], rows: list[int], columns: list[int], first_row: int = 0) -> Matrix:
        """With the constant values[j] at (first_row + j, j). It has the given exponents, up to a common shift."""
        offsets = {j: y.exponent - rows[first_row + j] - columns[j] for j, y in enumerate(values) if y.parts}
        lowest = min([0, *offsets.values()])
        height = max((values[j].height + offset - lowest for j, offset in offsets.items()), default=0)
        units = {unit for y in values for unit in y.parts}
        pay_for_entries(len(rows), len(columns), 0, len(units))
        pay_for_entries(1, len(columns), height, len(units))
        parts = {unit: fmpz_mat(len(rows), len(columns)) for unit in units}
        for j, offset in offsets.items():
            for unit, part in values[j].parts.items():
                parts[unit][first_row + j, j] = part[0] << (offset - lowest)
        return Matrix(parts, [exponent + lowest for exponent in rows], columns, height)

    def stored_bits(self) -> int:
        return stored_bits(len(self.rows) * len(self.columns) * len(self.parts), self.height)

    def pay_for_passes(self, passes: int, more_bits: int = 0) -> None:
        pay_for_entries(len(self.rows), len(self.columns), self.height + more_bits, len(self.parts), passes)

    def split(self, sizes: Iterable[int]) -> list[Matrix]:
        """Its rows from the top, in pieces of these sizes."""
        self.pay_for_passes(3)
        width = len(self.columns)
        entries = {unit: part.entries() for unit, part in self.parts.items()}
        pieces = []
        start = 0
        for size in sizes:
            chosen = slice(start * width, (start + size) * width)
            parts = {unit: fmpz_mat(size, width, entries[unit][chosen]) for unit in entries}
            pieces.append(Matrix(parts, self.rows[start : start + size], self.columns, self.height))
            start += size
        return pieces

    def lowered(self, rows: list[int], columns: list[int]) -> Matrix:
        """The same matrix with other exponents. No entry's exponent may rise."""
        row_shifts = list(map(sub, self.rows, rows))
        column_shifts = list(map(sub, self.columns, columns))
        if not (self.parts and rows and columns):
            return Matrix({}, rows, columns, 0)
        least = min(row_shifts) + min(column_shifts)
        most = max(row_shifts) + max(column_shifts)
        assert least >= 0
        if most == 0:
            return Matrix(self.parts, rows, columns, self.height)
        self.pay_for_passes(1 if least == most else 4, most)
        if least == most:
            parts = {unit: part * (fmpz(1) << most) for unit, part in self.parts.items()}
        else:
            shifts = [first + second for first in row_shifts for second in column_shifts]
            entries = {unit: map(fmpz.__lshift__, part.entries(), shifts) for unit, part in self.parts.items()}
            parts = {unit: fmpz_mat(len(rows), len(columns), list(entries[unit])) for unit in entries}
        return Matrix(parts, rows, columns, self.height + most)

    def with_columns(self, columns: list[int]) -> Matrix:
        """The same matrix with these column exponents. Sums of matrices that share them are fast."""
        rise = max(map(sub, columns, self.columns), default=0)
        return self.lowered([exponent - rise for exponent in self.rows], columns)

    def with_rows(self, rows: list[int]) -> Matrix:
        rise = max(map(sub, rows, self.rows), default=0)
        return self.lowered(rows, [exponent - rise for exponent in self.columns])

    def __neg__(self) -> Matrix:
        self.pay_for_passes(1)
        return Matrix({unit: -part for unit, part in self.parts.items()}, self.rows, self.columns, self.height)

    def __add__(self, other: Matrix) -> Matrix:
        assert (len(self.rows), len(self.columns)) == (len(other.rows), len(other.columns))
        if not other.parts:
            return self
        if not self.parts:
            return other
        other = other.with_columns(self.columns)
        rows = list(map(min, self.rows, other.rows))
        first = self.lowered(rows, self.columns)
        second = other.lowered(rows, self.columns)
        height = max(first.height, second.height) + 1
        pay_for_entries(len(rows), len(self.columns), height, len(first.parts.keys() | second.parts.keys()))
        return Matrix(add_parts(first.parts, second.parts), rows, self.columns, height)

    def __sub__(self, other: Matrix) -> Matrix:
        return self + -other

    def __matmul__(self, other: Matrix) -> Matrix:
        assert len(self.columns) == len(other.rows)
        # The exponents between the factors must cancel, and the smaller factor gives way.
        left, right = self, other
        if len(self.rows) < len(other.columns):
            left = self.with_columns([-exponent for exponent in other.rows])
        else:
            right = other.with_rows([-exponent for exponent in self.columns])
        shape = len(left.rows), len(left.columns), len(right.columns)
        height = left.height + right.height + shape[1].bit_length()
        pairs = len(left.parts) * len(right.parts)
        pay(pairs * work_of_product(*shape, height), stored_bits(pairs * shape[0] * shape[2], height))
        parts, halving = multiply_parts(left.parts, right.parts, mul)
        return Matrix(parts, [exponent + halving for exponent in left.rows], right.columns, height)

    def times(self, y: Polynomial) -> Matrix:
        """Times a polynomial that is constant in t."""
        pairs = len(self.parts) * len(y.parts)
        pay_for_entries(len(self.rows), len(self.columns), self.height + y.height, pairs, 1 + y.height // 4096)
        parts, halving = multiply_parts(self.parts, {unit: part[0] for unit, part in y.parts.items()}, mul)
        rows = [exponent + y.exponent + halving for exponent in self.rows]
        return Matrix(parts, rows, self.columns, self.height + y.height)

    def less_diagonal(self, values: list[Polynomial], first_row: int) -> Matrix:
        """Less the constant values[j] at each entry (first_row + j, j)."""
        return self + Matrix.diagonal([-y for y in values], self.rows, self.columns, first_row)

    def less_multiples(self, other: Matrix, factors: list[Polynomial]) -> Matrix:
        """Column j less the constant factors[j] times column j of the other."""
        inner = [-exponent for exponent in other.columns]
        return self + other @ Matrix.diagonal([-y for y in factors], inner, self.columns)

    def column_norms(self, weights: Sequence[arb], space: Space) -> Norms:
        """Bounds sum_i weights[i] |entry (i, j)|, with the norm in s for the modulus."""
        total = arb_mat(1, len(self.columns))
        if not self.parts:
            return total
        # The sum is the largest value of sum_i z_i y_i for |z_i| <= weights[i], so a product with balls encloses it.
        assert len(weights) == len(self.rows)
        radii = map(mul, weights, map(power_of_two, self.rows))
        box = norms_of(map(mul, repeat(UNIT_INTERVAL), radii))
        for degree in {unit.degree for unit in self.parts}:
            sums = box * self.real_or_moduli(degree)
            total += norms_of(map(arb.abs_upper, sums.entries())) * space.eta**degree
        return norms_of(map(mul, total.entries(), map(power_of_two, self.columns)))

    def real_or_moduli(self, degree: int) -> arb_mat:
        """Real balls that have the moduli of the integers of this degree in s."""
        shape = len(self.rows), len(self.columns)
        present = [part for unit, part in self.parts.items() if unit.degree == degree]
        pay_for_entries(*shape, 128 + self.height, passes=1 if len(present) == 1 else 6)
        if len(present) == 1:
            return arb_mat(present[0])
        with ctx.workprec(40):
            entries = acb_mat(arb_mat(present[0])) + acb_mat(arb_mat(present[1])) * acb(0, 1)
            return arb_mat(*shape, list(map(abs, entries.entries())))


def work_of_product(rows: int, inner: int, columns: int, bits: int) -> int:
    """Of one product of integer matrices whose result has so many bits."""
    entries = rows * inner + inner * columns + rows * columns
    return (
        10_000 + rows * inner * columns * (1 + bits // 135 + bits // 200) + entries * (20 + bits // 2 + bits**2 // 4000)
    )


def stacked_and_rounded(
    pieces: dict[int, Matrix], rows: list[int], width: int, bits: int, space: Space
) -> tuple[Matrix, Norms]:
    """The matrix that has each piece from its row number on, and zeros elsewhere, with `bits` bits in each column.

    The result has the given row exponents. Its entry (i, j) is off by at most 2^rows[i] times entry j of the Norms.
    """
    pieces = {first: piece for first, piece in pieces.items() if piece.parts and piece.rows}
    if not pieces:
        return Matrix({}, rows, [0] * width, 0), arb_mat(1, width)
    units = {unit for piece in pieces.values() for unit in piece.parts}
    height = max(bits, *(piece.height for piece in pieces.values()))
    pay_for_entries(len(rows), width, 256 + height, len(units), passes=3)

    # All lists run row after row. Once the new row exponents are taken out, an entry is its integer times 2^exponent.
    exponents = {}
    for first, piece in pieces.items():
        offsets = map(sub, piece.rows, rows[first : first + len(piece.rows)])
        exponents[first] = [offset + column for offset in offsets for column in piece.columns]
    entries = {(first, unit): part.entries() for first, piece in pieces.items() for unit, part in piece.parts.items()}
    tops: list[int] = []
    for (first, _), own in entries.items():
        tops += map(add, map(fmpz.bit_length, own), exponents[first])
    columns = [max(tops[j::width]) - bits for j in range(width)]

    stacks: dict[Unit, list[Any]] = {unit: [0] * (len(rows) * width) for unit in units}
    for (first, unit), own in entries.items():
        shifts = list(map(sub, cycle(columns), exponents[first]))
        stacks[unit][first * width : first * width + len(own)] = shifted_down(own, shifts)
    parts = {unit: fmpz_mat(len(rows), width, stack) for unit, stack in stacks.items()}
    return Matrix(parts, rows, columns, bits), norms_of(map(power_of_two, columns)) * space.weight_of_parts(units)


def shifted_down(entries: list[fmpz], shifts: list[int]) -> list[fmpz]:
    """Each entry times 2^-shift, rounded down."""
    if min(shifts) >= 0 and max(shifts) < LONGEST_SHIFT:
        return list(map(rshift, entries, shifts))
    pairs = zip(entries, shifts, strict=True)
    return [entry << -shift if shift < 0 else entry >> min(shift, LONGEST_SHIFT) for entry, shift in pairs]
