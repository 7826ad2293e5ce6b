"""Columns of W DF and W E (or of A DF): each operator is applied to a vector, and the finite rows go through W."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from operator import lshift
from typing import Any, NamedTuple

from flint import arb, fmpz_mat, fmpz_poly

from .balls import ZERO, Ball, Space, largest, padded
from .certificate import Matrix, Sizes, integers
from .rules import Budget, require
from .system import Element, Jets, Row, System, jets

UNCUT = 2**62
BLOCK = 256  # the most vectors that go through W at once
Mode = tuple[int, int, int]  # the unknown, 0 for c or 1 for u, and k


class Image(NamedTuple):
    """A vector on the row side is within `error` of the exact one whose finite rows are listed in `finite`."""

    finite: Ball
    tails: list[Ball]
    error: arb


class Bound(NamedTuple):
    """The norms of a column's finite rows and tail rows, before paying for a change of norm `error` ahead of W."""

    finite: arb
    tail: arb
    error: arb


class Witness:
    """An exact matrix. Its vectors are balls without radius that list the entries of the finite part."""

    def __init__(self, matrix: Matrix, name: str, height: int, width: int) -> None:
        rows, columns = matrix.row_exponents, matrix.column_exponents
        require((len(rows), len(columns)) == (height, width), "matrix-shape", f"{name} must be {height} by {width}")
        top, left = min(rows), min(columns, default=0)
        self.matrix, self.height, self.width, self.exponent = matrix, height, width, top + left
        self.row_shifts, self.column_shifts = [e - top for e in rows], [e - left for e in columns]
        self.bits = 8 * matrix.width + max(self.row_shifts) + max(self.column_shifts, default=0)

    def scaled(self, entries: list[Any]) -> fmpz_poly:
        return fmpz_poly(list(map(lshift, entries, self.row_shifts)))

    def column(self, j: int, space: Space) -> Ball:
        matrix, size = self.matrix, self.height * self.matrix.width
        parts = (data[j * size : (j + 1) * size] for data in (matrix.real, matrix.imag or b""))
        re, im = (self.scaled(integers(part, matrix.width)) for part in parts)
        return Ball(space, re, im, self.exponent + self.column_shifts[j])

    @cached_property
    def transposed(self) -> list[fmpz_mat | None]:
        parts, width = (self.matrix.real, self.matrix.imag), self.matrix.width
        return [fmpz_mat(self.width, self.height, integers(data, width)) if data else None for data in parts]

    def real_product(self, matrix: fmpz_mat | None, vectors: list[fmpz_poly]) -> list[fmpz_poly]:
        if matrix is None or not any(vectors):
            return [ZERO] * len(vectors)
        stack = fmpz_mat([list(map(lshift, padded(y, self.width), self.column_shifts)) for y in vectors if y])
        products = iter((stack * matrix).tolist())
        return [self.scaled(next(products)) if y else ZERO for y in vectors]

    def times(self, vectors: list[Ball]) -> list[Ball]:
        parts = [y.re for y in vectors], [y.im for y in vectors]
        rr, ri, ir, ii = (self.real_product(matrix, part) for matrix in self.transposed for part in parts)
        return [Ball(y.space, rr[k] - ii[k], ri[k] + ir[k], y.exponent + self.exponent) for k, y in enumerate(vectors)]


def total(parts: list[Ball]) -> arb:
    return sum((part.norm() for part in parts), arb(0))


def cut(rows: list[Row], count: int, space: Space) -> list[Row]:
    """The midpoints become V0 and B0, and the radii err V and err B for this cut."""
    return [{key: replace(entry, space=space).cut(count) for key, entry in row.items()} for row in rows]


class Columns:
    """What existence and stability share: the finite part, the witness W (or A), and the tail columns."""

    def __init__(self, system: System, rows: list[Row], sizes: Sizes, matrix: Matrix, space: Space) -> None:
        self.system, self.n, self.N, self.N2 = system, system.n, sizes.modes, sizes.modes + sizes.tail_cut + system.n
        budget, unknowns = space.budget, range(system.p)
        budget.limits.check("length", max(sizes.modes, sizes.cut, sizes.tail_cut))
        self.x_modes = [system.modes(b, stop) for b in unknowns for stop in (self.n, self.N + 1)]
        self.row_modes = [range(1)] * len(system.sides) + self.x_modes[1::2]
        budget.limits.check("finite size", size := sum(map(len, self.x_modes)))
        self.size, self.W = size, Witness(matrix, "A and W", size, size)
        self.finite = [(part // 2, part % 2, k) for part, modes in enumerate(self.x_modes) for k in modes]

        # The columns are paid for in advance, so that the verdict does not depend on how they are shared out.
        self.fine = Space(space.nu, space.precision, UNCUT, Budget(budget.limits, float("inf")))
        self.space = replace(self.fine, precision=system.certificate.arithmetic.column_precision + 8)
        self.finite_rows, self.tail_rows = (cut(rows, 1 + degree, self.space) for degree in (sizes.cut, sizes.tail_cut))
        self.pay(budget, self.space, self.finite_rows, self.size, self.N + 1, 1)
        self.pay(budget, self.space, self.tail_rows, system.p * (self.N2 - self.N), 2 * self.n, 1)
        self.tail = [(b, k) for b in unknowns for k in system.modes(b, self.N2 + 1, self.N + 1)]

    def pay(self, budget: Budget, space: Space, rows: list[Row], count: int, length: int, unknowns: int) -> None:
        """For `count` columns that each have `length` modes in so many unknowns."""
        ends = [entry.end for row in rows for entry in row.values()]
        longest, share = length + 2 * max(ends, default=0), unknowns / self.system.p
        bits, product_bits = 2 * space.bits(longest) + self.n * self.N2.bit_length(), self.W.bits + space.bits(self.N)
        operations = len(rows) + 3 * self.n * unknowns + 2 * len(ends) * share
        entries = length * (self.n * unknowns + len(ends) * share) + 2 * sum(ends) * share
        product = (1 + product_bits // 100) * (1 + self.W.matrix.width // 16)
        work = 20_000 * operations + entries * (300 + 2 * bits) + self.size**2 * product
        vectors = max(self.size, min(count, BLOCK))
        memory = max(longest * bits, length * self.n * unknowns * bits // 8, vectors * self.size * product_bits)
        budget.spend(int(count * work), memory if count else 0)

    def precision(self, method: str, numbers: range) -> int:
        """Arb's precision for a block. Norms at the solution's precision could cost far more than was paid."""
        return self.system.certificate.arithmetic.column_precision + 64

    def coupling(self, rows: list[Row], y: Jets, space: Space) -> list[Ball]:
        """DF y without its term u. The radii collect the coefficient errors, err_(b,i) ||K_i y_b||."""
        result = []
        for row, side in zip(rows, self.system.sides + [0] * self.system.p, strict=True):
            terms = [entry * (y[b][i].at_end(side) if side else y[b][i]) for (b, i), entry in row.items() if b in y]
            result.append(sum(terms[1:], terms[0]) if terms else space.series([]))
        return result

    def apply_df(self, rows: list[Row], y: Jets, space: Space) -> Image:
        result = self.coupling(rows, y, space)
        for b in y:
            result[b - self.system.p] += y[b][self.n]
        return self.image(result, space)

    def image(self, rows: list[Ball], space: Space) -> Image:
        """Modes outside the class are left out of the finite rows: the true vector has none, so the error stands."""
        heads, tails = zip(*(row.split(self.N + 1) for row in rows), strict=True)
        used = [head for head in heads if head.size] or heads
        exponent = max(min(head.exponent for head in used), max(head.top for head in used) - space.bits(self.N))
        re, im, error = [], [], sum((row.radius for row in rows), arb(0))
        for head, modes in zip(heads, self.row_modes, strict=True):
            head = head.at_exponent(exponent)
            re += padded(head.aligned(head.re), modes.stop)[modes.start :: modes.step]
            im += padded(head.aligned(head.im), modes.stop)[modes.start :: modes.step]
            error += head.radius
        return Image(Ball(space, fmpz_poly(re), fmpz_poly(im), exponent), list(tails[-self.system.p :]), error)

    def element(self, vector: Ball) -> Element:
        """The element of X whose finite part is listed in `vector`."""
        parts, step = [], self.x_modes[0].step
        for modes in self.x_modes:
            head, vector = vector.split(vector.start + len(modes))
            parts.append(head.mapped(lambda poly: poly.inflate(step), head.exponent, modes.start))
        return dict(enumerate(zip(parts[::2], parts[1::2], strict=True)))

    def norm(self, vector: Ball, less: Mode | None = None) -> arb:
        """Of an exact vector that comes out of W, less one basis vector."""
        parts = [part for pair in self.element(vector).values() for part in pair]
        if less is not None:
            parts[2 * less[0] + less[1]] -= self.space.series([1], start=less[2])
        return total(parts)

    def bounds(self, images: Any, units: Any = None) -> list[Bound]:
        """Of W times each image, less its unit. Only the finite rows are kept in memory."""
        kept = [(image.finite, total(image.tails), image.error) for image in images]
        norms = map(self.norm, self.W.times([finite for finite, _, _ in kept]), units or [None] * len(kept))
        return [Bound(norm, tail, error) for norm, (_, tail, error) in zip(norms, kept, strict=True)]

    def shared_blocks(self) -> list[tuple[str, range]]:
        return blocks("tail_block", 0, len(self.tail)) + blocks("witness_block", 0, self.size)

    def witness_block(self, numbers: range) -> list[arb]:
        return [self.norm(self.W.column(j, self.space)) for j in numbers]

    def witness_norm(self, column_norms: list[arb]) -> arb:
        weights = [self.space.nu**k for modes in self.row_modes for k in modes]
        return largest(norm / weight for norm, weight in zip(column_norms, weights, strict=True))

    def tail_jets(self, numbers: range) -> Iterator[Jets]:
        return (jets(self.system.basis(b, 1, k, self.space), self.n) for b, k in map(self.tail.__getitem__, numbers))

    def tail_block(self, numbers: range) -> list[Bound]:
        """Explicit tail columns of W DF - I, for the vectors T_k. The term u cancels I."""
        images = (self.coupling(self.tail_rows, y, self.space) for y in self.tail_jets(numbers))
        return self.bounds(self.image(rows, self.space) for rows in images)

    def far_tail(self, b: int, column_norms: list[arb]) -> tuple[Bound, arb]:
        """Bounds all columns k > N2 of unknown b, per unit weight: of W DF - I, and of K_0.

        There V0 K_i T_k has no finite rows, and both gamma(k) = ||K_i T_k|| / nu^k and |K_i T_k (+-1)| decrease.
        """
        k = self.system.modes(b, UNCUT, self.N2 + 1)[0]
        y, weight = jets(self.system.basis(b, 1, k, self.space), self.n)[b], self.space.nu**k
        finite = tail = error = arb(0)
        for number, row in enumerate(self.tail_rows):
            for i in (i for unknown, i in row if unknown == b):
                if number < len(self.system.sides):
                    finite += column_norms[number] * row[b, i].norm() * y[i].at_end(1).norm()
                else:
                    tail += row[b, i].mid_norm * y[i].norm()
                    error += row[b, i].radius * y[i].norm()
        return Bound(finite / weight, tail / weight, error / weight), y[0].norm() / weight


def blocks(method: str, start: int, stop: int, size: int = BLOCK) -> list[tuple[str, range]]:
    """Calls of one method that cover each column from `start` to before `stop` once, in order."""
    return [(method, range(first, min(first + size, stop))) for first in range(start, stop, size)]
