"""Blocks: many polynomials side by side, on which D, J and H act mode by mode (docs/mathematics.md, sections 3 and 5).

The coefficients of one mode in all columns form a *row*. It is an integer vector, for which FLINT's polynomials serve.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from operator import add
from typing import Any

from flint import arb, fmpq, fmpz, fmpz_mat, fmpz_poly

from ..rules import pay, remembered, stored_bits
from .balls import Ball
from .matrices import Matrix, Norms, norms_of, pay_for_entries, work_of_product
from .polynomials import ZERO, Polynomial, padded
from .space import ONE, Space, Unit, power_of_two


class Rows(dict[int, fmpz_poly]):
    """A row for each mode. The absent ones are zero."""

    def __missing__(self, mode: int) -> fmpz_poly:
        return ZERO

    def doubled(self, mode: int) -> fmpz_poly:
        """The coefficient of z^mode in 2 y, where 2 T_k = z^k + z^-k."""
        return self[abs(mode)] if mode else 2 * self[0]


def within(modes: range, low: int, high: int) -> range:
    """Those of the modes that lie in [low, high]."""
    skipped = max(-((modes.start - low) // modes.step), 0)
    return range(modes.start + skipped * modes.step, min(modes.stop, high + 1), modes.step)


@dataclass(frozen=True, eq=False)
class Block:
    """Column j is 2^exponents[j] times a polynomial that has only these modes, and is within `radius` of the rows."""

    space: Space
    parts: dict[Unit, Rows]
    modes: range  # with step 2 in a symmetry class
    exponents: list[int]
    radius: arb = arb(0)

    @staticmethod
    def exactly(pieces: list[tuple[Matrix, range]], spare_bits: int, space: Space) -> list[Block]:
        """A block for each matrix, which lists those modes. All have the same exponents, with bits to spare."""
        units = [[min(matrix.rows, default=0) + exponent for exponent in matrix.columns] for matrix, _ in pieces]
        exponents = [min(column) - spare_bits for column in zip(*units, strict=True)]
        blocks = []
        for matrix, modes in pieces:
            matrix = matrix.with_columns(exponents)
            matrix.pay_for_passes(3, max(matrix.rows, default=0))
            parts = {}
            for unit, part in matrix.parts.items():
                rows = zip(modes, part.tolist(), matrix.rows, strict=True)
                parts[unit] = Rows({k: fmpz_poly(row) * (fmpz(1) << shift) for k, row, shift in rows})
            blocks.append(Block(space, parts, modes, exponents))
        return blocks

    @staticmethod
    def units(modes: range, first_column: int, width: int, spare_bits: int, space: Space) -> Block:
        """T_k for each of the modes, from this column on. The other columns are zero."""
        pay_for_entries(len(modes), width + spare_bits // 64, 0)
        one = fmpz_poly([fmpz(1) << spare_bits])
        rows = Rows({k: one.left_shift(column) for column, k in enumerate(modes, first_column)})
        return Block(space, {ONE: rows}, modes, [-spare_bits] * width)

    @cached_property
    def height(self) -> int:
        return max((row.height_bits() for rows in self.parts.values() for row in rows.values()), default=0)

    def stored_bits(self) -> int:
        """With its matrix and its polynomials."""
        return 3 * stored_bits(len(self.modes) * (len(self.exponents) + 4) * len(self.parts), self.height)

    def pay_for_passes(self, passes: int, more_bits: int = 0) -> None:
        pay_for_entries(len(self.modes), len(self.exponents) + 8, self.height + more_bits, len(self.parts), passes)

    def transformed(self, f: Callable[[Rows], Rows], modes: range, radius: arb) -> Block:
        parts = {unit: f(rows) for unit, rows in self.parts.items()}
        return Block(self.space, parts, modes, self.exponents, radius.upper())

    def neighbouring_modes(self, lowest: int, rise: int) -> range:
        """The modes from `lowest` on that lie between this block's first less 1, and its last plus `rise`."""
        if not self.modes:
            return self.modes
        highest = self.modes[-1] + rise
        return within(range(self.modes.start - 1, highest + 1, self.modes.step), lowest, highest)

    def antiderivative(self) -> Block:
        """J. Its mode k >= 1 is (y_(k-1) - y_(k+1)) / 2k, with y_0 doubled, and ||J|| = nu."""
        self.pay_for_passes(2)
        modes = self.neighbouring_modes(1, 1)

        def integrate(y: Rows) -> Rows:
            return Rows({k: (y.doubled(k - 1) - y[k + 1]) // (2 * k) for k in modes})

        return self.transformed(integrate, modes, self.space.nu * self.radius + self.space.rounding(self.parts, modes))

    def derivative(self) -> Block:
        """D. Its modes obey z_k = z_(k+2) + 2 (k + 1) y_(k+1), with z_0 doubled, and ||D T_k|| <= k^2 ||T_k||."""
        self.pay_for_passes(2)
        if not self.modes:
            return self
        highest = self.modes[-1]
        modes = range((highest - 1) % self.modes.step, highest, self.modes.step)
        pay_for_entries(len(modes), len(self.exponents) + 8, self.height, len(self.parts))

        def differentiate(y: Rows) -> Rows:
            z = Rows()
            for k in reversed(modes):
                z[k] = z[k + 2] + 2 * (k + 1) * y[k + 1]
            if 0 in z:
                z[0] //= 2  # exactly
            return z

        return self.transformed(differentiate, modes, self.radius * highest**2)

    def radial_antiderivative(self, m: fmpq) -> Block:
        """H, of an exact block u: the polynomial y with (1 + t) y' + m y = (1 + t) u, for m >= 1/2.

        With f = (1 + t) u, and f_0 and y_0 doubled, (j + m) y_j + (j + 1 - m) y_(j+1) = f_j - f_(j+1).
        """
        assert self.radius.is_zero() and self.modes.step == 1
        if not self.modes:
            return self
        modes = range(self.modes[-1] + 2)
        bits = self.height + m.height_bits()
        pay_for_entries(len(modes), len(self.exponents) + 8, bits, len(self.parts), 8 + m.height_bits() // 64)

        def solve(u: Rows) -> Rows:
            y = Rows()
            for j in reversed(modes):
                twice_the_right_side = u.doubled(j - 1) + u.doubled(j) - u[j + 1] - u[j + 2]
                numerator = m.q * twice_the_right_side - 2 * (m.q * (j + 1) - m.p) * y[j + 1]
                y[j] = numerator // (2 * (m.q * j + m.p))
            y[0] //= 2
            return y

        # Each division is off by less than 1, and |j + 1 - m| <= j + m lets no earlier error grow.
        return self.transformed(solve, modes, (len(modes) + 1) * self.space.rounding(self.parts, modes))

    def __add__(self, other: Block) -> Block:
        """Of blocks with the same exponents, in the same class."""
        assert self.exponents == other.exponents
        if not other.modes:
            return self
        if not self.modes:
            return other
        other.pay_for_passes(1)
        parts = {}
        for unit in self.parts.keys() | other.parts.keys():
            parts[unit] = Rows(self.parts.get(unit, {}))
            for k, row in other.parts.get(unit, Rows()).items():
                parts[unit][k] += row
        start = min(self.modes.start, other.modes.start)
        modes = range(start, max(self.modes.stop, other.modes.stop), self.modes.step)
        return Block(self.space, parts, modes, self.exponents, (self.radius + other.radius).upper())

    def rounded(self, bits: int) -> Block:
        """With `bits` bits in its largest integer. The radius pays for the rest."""
        shift = self.height - bits
        if shift <= 0:
            return self
        self.pay_for_passes(1)
        divisor = fmpz(1) << shift
        radius = self.radius / divisor + self.space.rounding(self.parts, self.modes)
        block = self.transformed(lambda y: Rows({k: row // divisor for k, row in y.items()}), self.modes, radius)
        return replace(block, exponents=[exponent + shift for exponent in self.exponents])

    def matrix_of(self, parts: dict[Unit, list[fmpz_poly]], count: int) -> Matrix:
        width = len(self.exponents)
        matrices = {}
        for unit, rows in parts.items():
            entries: list[Any] = []
            for row in rows:
                entries += padded(row, width)
            matrices[unit] = fmpz_mat(count, width, entries)
        return Matrix(matrices, [0] * count, self.exponents, self.height)

    def matrix(self, modes: range) -> Matrix:
        """These modes of the midpoints. It is paid for each time, since another process would not have it yet."""
        pay_for_entries(len(modes), len(self.exponents) + 8, self.height, len(self.parts), passes=2)
        if modes == self.modes:
            return self.whole_matrix
        return self.matrix_of({unit: [rows[k] for k in modes] for unit, rows in self.parts.items()}, len(modes))

    @cached_property
    def whole_matrix(self) -> Matrix:
        parts = {unit: [rows[k] for k in self.modes] for unit, rows in self.parts.items()}
        return self.matrix_of(parts, len(self.modes))

    def polynomials(self) -> list[Polynomial]:
        """The midpoints."""
        matrix = self.matrix(self.modes)
        self.pay_for_passes(2)
        pay(5000 * len(self.exponents), stored_bits(len(self.exponents) * len(self.parts) * self.modes.stop, 0))
        columns = {unit: part.transpose().tolist() for unit, part in matrix.parts.items()}
        polynomials = []
        for j, exponent in enumerate(self.exponents):
            parts = {unit: fmpz_poly(columns[unit][j]) for unit in columns if self.modes}
            spaced = {unit: part.inflate(self.modes.step).left_shift(self.modes.start) for unit, part in parts.items()}
            polynomials.append(Polynomial(spaced, exponent))
        return polynomials

    def ball(self) -> Ball:
        """Of a block with one column."""
        (mid,) = self.polynomials()
        return Ball(self.space, mid, (self.radius * power_of_two(mid.exponent)).upper())

    @cached_property
    def radii(self) -> Norms:
        """Of each column. They also bound the error of a value at an end."""
        return norms_of(map(power_of_two, self.exponents)) * self.radius

    def norms(self) -> Norms:
        return self.matrix(self.modes).column_norms(self.space.weights(self.modes), self.space) + self.radii

    def at_end(self, side: int) -> Matrix:
        """The midpoints' values at t = side, which is 1 or -1, as one row. There T_k is side^k."""
        self.pay_for_passes(1)
        sums = {}
        for unit, rows in self.parts.items():
            even = sum((row for k, row in rows.items() if k % 2 == 0), ZERO)
            odd = sum((row for k, row in rows.items() if k % 2 == 1), ZERO)
            sums[unit] = [even + side * odd]
        return self.matrix_of(sums, 1)

    def times(self, v: Polynomial, windows: list[range]) -> list[Matrix]:
        """For each window, those modes of v times the midpoints, exactly."""
        reached = [window for window in windows if self.reaches(window, v)]
        products = dict(zip(reached, self.cheapest_products(v, reached), strict=True)) if reached else {}
        return [products.get(window) or Matrix.zero(len(window), len(self.exponents)) for window in windows]

    def reaches(self, window: range, v: Polynomial) -> bool:
        """Whether v times this block can have a mode in the window."""
        degree = v.size - 1
        return bool(self.modes and v.parts and within(window, self.modes[0] - degree, self.modes[-1] + degree))

    def cheapest_products(self, v: Polynomial, windows: list[range]) -> list[Matrix]:
        """Three ways to the same result: a scalar product, one matrix product, or a product for each column."""
        if v.size == 1:
            return [self.matrix(window).times(v) for window in windows]
        width = len(self.exponents)
        count = sum(map(len, windows))
        bits = v.height + self.height
        by_matrix = 80 * count * len(self.modes) + work_of_product(count, len(self.modes), width, bits)
        by_columns = width * (30_000 + 1200 * count + (v.size + self.modes.stop) * (400 + 4 * bits))
        if by_matrix < by_columns:
            return [multiplication_matrix(v, window, self.modes) @ self.matrix(self.modes) for window in windows]
        products = [v * y for y in self.polynomials()]
        return [Matrix.of_polynomials(products, window) for window in windows]


def multiplication_matrix(v: Polynomial, rows: range, columns: range) -> Matrix:
    """Entry (j, k) is mode j of v T_k. With v_0 doubled, that is (v_|j-k| + v_(j+k)) / 2, but v_k / 2 for j = 0."""

    def build() -> Matrix:
        pay_for_entries(len(rows), len(columns), v.height + 1, len(v.parts), passes=2 if v.height < 62 else 6)
        size = rows.stop + columns.stop + 1
        pay_for_entries(1, size, v.height + 1, len(v.parts))
        parts = {}
        for unit, part in v.parts.items():
            ascending = list(map(int, padded(part.truncate(size), size)))
            ascending[0] *= 2
            symmetric = ascending[:0:-1] + ascending  # v_|i| stands at size - 1 + i
            entries: list[int] = []
            for j in rows:
                differences = symmetric[size - 1 - j + columns.start : size - 1 - j + columns.stop : columns.step]
                if j == 0 or j + columns.start >= v.size:
                    entries += differences
                else:
                    entries += map(add, differences, ascending[j + columns.start : j + columns.stop : columns.step])
            parts[unit] = fmpz_mat(len(rows), len(columns), entries)
        return Matrix(parts, [v.exponent - 1] * len(rows), [0] * len(columns), v.height + 2)

    return remembered(("multiplication", v.key(), rows, columns), build)


def derivative_of(y: Polynomial, space: Space) -> Ball:
    """D y, exactly."""
    modes = range(y.size)
    (block,) = Block.exactly([(Matrix.of_polynomials([y], modes), modes)], 0, space)
    return block.derivative().ball()
