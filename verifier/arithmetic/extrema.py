"""The largest value of real function balls, by branch and bound (docs/mathematics.md, section 4).

With t = cos(angle), a Chebyshev series is sum_k a_k cos(k angle), and the angle runs from 0 to pi.
"""

from __future__ import annotations

import heapq
from dataclasses import dataclass
from functools import cached_property, reduce

from flint import arb, arb_mat, arb_poly, ctx, fmpq

from ..rules import keep, pay, stored_bits
from .balls import Ball
from .space import largest, power_of_two


def pay_for_numbers(count: int) -> None:
    pay(count * (400 + ctx.prec + ctx.prec**2 // 2000), stored_bits(count, 256 + ctx.prec))


def supremum(ball: Ball, degree: int) -> arb:
    """Bounds sup |y| to about 2%, and to what lies beyond this degree.

    Near its peak a cosine polynomial of degree d falls no faster than cos(d angle), so a fine grid bounds it.
    """
    near = ball.over_parameter().cut(degree + 1)
    d = max(near.mid.size - 1, 0)
    count = 1 << (8 * d).bit_length()
    with ctx.workprec(64):
        peak = largest(map(abs, near.samples(count)[: count + 1]))
    return ball.norm().min(near.radius + peak / arb.cos_pi_fmpq(fmpq(d, 2 * count)))


@dataclass
class Cell:
    """An interval of angles, on which the function is at most `bound`, and somewhere at least `reached`."""

    bound: arb
    reached: arb
    error: arb  # what no splitting removes

    def __lt__(self, other: Cell) -> bool:
        """A heap then has the highest bound on top."""
        return bool(self.bound > other.bound)

    def parts(self) -> list[Cell]:
        raise NotImplementedError


class TaylorCell(Cell):
    """The function is within `error` of the polynomial, on -1 <= z <= 1."""

    def __init__(self, polynomial: arb_poly, error: arb) -> None:
        centre, *others = polynomial.coeffs() or [arb(0)]
        super().__init__((centre + sum(map(abs, others)) + error).upper(), (centre - error).lower(), error)
        self.polynomial = polynomial
        keep(stored_bits(len(polynomial) + 8, 256 + ctx.prec))

    def parts(self) -> list[Cell]:
        pay_for_numbers(40 + len(self.polynomial) ** 2 // 2)
        halves = arb_poly([-0.5, 0.5]), arb_poly([0.5, 0.5])
        return [TaylorCell(self.polynomial(half), self.error) for half in halves]


class GridCell(Cell):
    """Between two nodes of a grid."""

    def __init__(self, grid: Grid, number: int) -> None:
        higher = grid.values[number].max(grid.values[number + 1])
        error = grid.ball.radius
        super().__init__((higher + grid.bulge + error).upper(), (higher - error).lower(), error)
        self.grid = grid
        self.number = number

    def parts(self) -> list[Cell]:
        return [self.grid.expansion(self.number)]


class Grid:
    """A function's values at the angles pi j / count, and its Taylor polynomials between them."""

    def __init__(self, ball: Ball, tolerance: arb) -> None:
        self.ball = ball
        self.tolerance = tolerance
        self.count = 1 << ball.mid.size.bit_length()
        self.values = ball.samples(self.count)
        pay_for_numbers(20 * self.count)
        keep(stored_bits(8 * self.count, 256 + ctx.prec))
        # A function exceeds its chord by at most max |y''| width^2 / 8.
        curvature = sum((abs(a) * k**2 for k, a in enumerate(ball.coefficients())), arb(0))
        self.bulge = curvature * (arb.pi() / self.count) ** 2 / 8

    @cached_property
    def cosines(self) -> list[arb]:
        """cos(pi n / 2 count), for a whole period."""
        pay(4 * self.count * (3000 + 10 * ctx.prec + ctx.prec**2 // 100))
        return [arb.cos_pi_fmpq(fmpq(n, 2 * self.count)) for n in range(4 * self.count)]

    @cached_property
    def moments(self) -> tuple[arb_mat, arb]:
        """Row j holds a_k (k delta)^j / j! for half a cell's width delta. The first row left out bounds the rest."""
        delta = arb.pi() / (2 * self.count)
        row = self.ball.coefficients()
        rows: list[list[arb]] = []
        while not rows or sum(map(abs, row)) > self.tolerance / 4:
            pay_for_numbers(4 * len(row))
            keep(stored_bits(2 * len(row), 256 + ctx.prec))
            rows.append(row)
            step = delta / len(rows)
            row = [entry * k * step for k, entry in enumerate(row)]
        return arb_mat(rows), sum(map(abs, row), arb(0))

    def expansion(self, number: int) -> TaylorCell:
        """About the cell's middle c. The j-th derivative of cos at k c is cos(k c + j pi / 2)."""
        moments, remainder = self.moments
        pay_for_numbers(moments.ncols() * (2 + moments.nrows() // 4))
        period = 4 * self.count
        angles = [k * (2 * number + 1) for k in range(moments.ncols())]
        phases = [[self.cosines[angle % period], self.cosines[(angle + self.count) % period]] for angle in angles]
        sums = moments * arb_mat(phases)
        coefficients = [sums[j, j % 2] * (-1) ** (j // 2) for j in range(moments.nrows())]
        return TaylorCell(arb_poly(coefficients), self.ball.radius + remainder)


def maximum(balls: list[Ball], tolerance: arb) -> arb:
    """Contains the largest value that any choice of one member per ball takes. Its width is about the tolerance, and
    a few times the balls' radii."""
    balls = [ball.over_parameter() for ball in balls]
    size = largest(ball.norm() for ball in balls)
    tolerance = tolerance.max(size * power_of_two(48 - ctx.prec)).upper()
    grids = [Grid(ball, tolerance.max(ball.radius).upper()) for ball in balls]
    cells: list[Cell] = [GridCell(grid, number) for grid in grids for number in range(grid.count)]
    heapq.heapify(cells)
    reached = reduce(arb.max, (cell.reached for cell in cells))
    while cells[0].bound - reached > tolerance + 3 * cells[0].error:
        for part in heapq.heappop(cells).parts():
            reached = reached.max(part.reached)
            heapq.heappush(cells, part)
    return reached.union(reduce(arb.max, (cell.bound for cell in cells)))
