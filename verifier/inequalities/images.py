"""DF or E applied to a block of vectors, and to the far columns (docs/mathematics.md, section 5)."""

from __future__ import annotations

from dataclasses import dataclass, field
from itertools import pairwise
from operator import add
from typing import Any, NamedTuple

from flint import arb, arb_mat

from ..arithmetic.balls import Ball
from ..arithmetic.blocks import within
from ..arithmetic.matrices import Matrix, Norms, norms_of
from ..arithmetic.space import UNCUT, Space, largest
from ..rules import keep, pay
from ..statement.terms import Jet
from .bases import Derivatives
from .layout import Equation, SegmentLayout
from .linearisation import Coefficients, EndCoefficients, add_to, keep_rows

Group = int | Equation  # a condition, by its row number, or all modes of an equation
Costs = dict[Group, arb]  # what a unit of error in each group can become after A or W


def costs_in_format(version: int, costs: Costs) -> Costs:
    """In the claims of format 1, an error in an equation costs the norm of all of A or W."""
    if version > 1:
        return costs
    norm = largest(costs.values())
    return {group: norm if isinstance(group, Equation) else cost for group, cost in costs.items()}


class Tail(NamedTuple):
    modes: range
    matrix: Matrix


@dataclass
class Image:
    """Columns on the row side. In each group of rows, the true ones are within `errors` of these exact ones."""

    width: int
    finite: dict[int, Matrix] = field(default_factory=dict)  # a row number -> the rows from there on
    tails: list[Tail] = field(default_factory=list)
    errors: dict[Group, Norms] = field(default_factory=dict)

    def add_rows(self, first_row: int, rows: Matrix) -> None:
        keep(rows.stored_bits())
        self.finite[first_row] = self.finite[first_row] + rows if first_row in self.finite else rows

    def add_error(self, group: Group, error: Norms) -> None:
        pay(2000 + 200 * self.width)
        self.errors[group] = self.errors[group] + error if group in self.errors else error

    def tail_norms(self, space: Space) -> Norms:
        norms = (matrix.column_norms(space.weights(modes), space) for modes, matrix in self.tails)
        return sum(norms, arb_mat(1, self.width))

    def cost_of_errors(self, costs: Costs) -> Norms:
        return sum((error * costs[group] for group, error in self.errors.items()), arb_mat(1, self.width))

    def errors_in_equations(self) -> Norms:
        errors = (error for group, error in self.errors.items() if isinstance(group, Equation))
        return sum(errors, arb_mat(1, self.width))


def cut_row(row: dict[Any, Ball], degree: int, space: Space) -> dict[Any, Ball]:
    """The midpoints become V0 or B0, and the radii err V or err B. Entries far below the largest keep fewer bits."""
    cut = {key: entry.in_space(space).cut(degree + 1) for key, entry in row.items()}
    mids = [entry.mid for entry in cut.values() if entry.mid.parts]
    exponent = max((mid.top - 2 * space.bits(mid.size) for mid in mids), default=0)
    return {key: entry.rounded(exponent) for key, entry in cut.items()}


@dataclass(frozen=True)
class Operator:
    """What DF, without its term u, or E does to the vectors of one segment."""

    layout: SegmentLayout
    equations: dict[int, Coefficients]  # by function
    conditions: dict[int, EndCoefficients]  # by row number; only the entries of this segment

    def with_u(self, space: Space) -> Operator:
        equations = {a: dict(row) for a, row in self.equations.items()}
        for a, row in equations.items():
            add_to(row, Jet(a, self.layout.bases[a].order), Ball.of(1, space))
        return Operator(self.layout, equations, self.conditions)

    def cut(self, degree: int, space: Space) -> Operator:
        equations = {a: cut_row(row, degree, space) for a, row in self.equations.items()}
        conditions = {number: cut_row(row, 0, space) for number, row in self.conditions.items()}
        keep_rows([*equations.values(), *conditions.values()])
        return Operator(self.layout, equations, conditions)

    @property
    def entries(self) -> int:
        return sum(map(len, self.equations.values())) + sum(map(len, self.conditions.values()))

    @property
    def degree(self) -> int:
        return max((entry.mid.size - 1 for row in self.equations.values() for entry in row.values()), default=0)

    def apply(self, vectors: dict[int, Derivatives], image: Image, degree: int) -> None:
        """Adds the image of the vectors, by component. Its tails have room for coefficients of this degree."""
        assert degree >= self.degree
        pay(500 * self.entries)
        for number, row in self.conditions.items():
            self.apply_condition(number, row, vectors, image)
        present = [y.block.modes for derivatives in vectors.values() for y in derivatives if y.block.modes]
        if present:
            lowest = max(min(modes[0] for modes in present) - degree, 0)
            highest = max(modes[-1] for modes in present)
            for a in self.equations:
                # The tail comes in two windows, since constant coefficients reach only the first.
                modes = self.layout.bases[a].u_modes(lowest, highest + degree)
                N = self.layout.N[a]
                ends = [-1, N, max(N, highest), UNCUT]
                self.apply_equation(a, [within(modes, low + 1, high) for low, high in pairwise(ends)], vectors, image)

    def apply_condition(self, number: int, row: EndCoefficients, vectors: dict[int, Derivatives], image: Image) -> None:
        for end, B in row.items():
            if end.component in vectors:
                y = vectors[end.component][end.order]
                value = y.ends[end.side]
                image.add_rows(number, value.times(B.mid))
                size = value.column_norms([arb(1)], B.space)
                image.add_error(number, size * B.radius + y.block.radii * B.norm())

    def apply_equation(self, a: int, windows: list[range], vectors: dict[int, Derivatives], image: Image) -> None:
        """The first window holds the finite rows. Modes of the wrong parity are left out: the true image has none."""
        rows = [Matrix.zero(len(window), image.width) for window in windows]
        for (b, i), V in self.equations[a].items():
            if b in vectors:
                y = vectors[b][i]
                rows = list(map(add, rows, y.block.times(V.mid, windows)))
                image.add_error(Equation(self.layout.number, a), y.norms * V.radius + y.block.radii * V.mid_norm)
        head, *tails = rows
        if head.parts:
            image.add_rows(self.layout.equation_rows[a][self.layout.u_modes[a].index(windows[0][0])], head)
        keep(sum(tail.stored_bits() for tail in tails))
        image.tails += map(Tail, windows[1:], tails)

    def image(self, component: int, derivatives: Derivatives) -> Image:
        """Of vectors that lie in one component."""
        image = Image(len(derivatives[0].block.exponents))
        self.apply({component: derivatives}, image, max(self.degree, 0))
        return image

    def far_column(self, b: int, nu: arb) -> tuple[arb, Image]:
        """Bounds each column of function b beyond N2, per unit weight. The operator must be cut at `tail_cut`.

        V0 times the band of K_i T_k has no finite rows, and its norm is returned. All else is the Image's error.
        """
        majorants = self.layout.bases[b].majorants(self.layout.first_far_mode(b), nu)
        pay(500 * self.entries)
        tail = arb(0)
        image = Image(1)
        for number, row in self.conditions.items():
            for end, B in row.items():
                if end.component == b:
                    image.add_error(number, norms_of([B.norm() * majorants[end.order].ends[end.side]]))
        for a, coefficients in self.equations.items():
            for jet, V in coefficients.items():
                if jet.component == b:
                    band, wake, _ = majorants[jet.order]
                    tail += V.mid_norm * band
                    image.add_error(Equation(self.layout.number, a), norms_of([V.radius * band + V.norm() * wake]))
        return tail, image


def by_segment(conditions: list[EndCoefficients], count: int) -> list[dict[int, EndCoefficients]]:
    """For each segment, the entries on it of the conditions that have any."""
    result: list[dict[int, EndCoefficients]] = [{} for _ in range(count)]
    for number, row in enumerate(conditions):
        for end, entry in row.items():
            result[end.segment].setdefault(number, {})[end] = entry
    return result
