"""Functions on all segments as flat vectors, in the order of docs/format.md, and their derivatives on grids."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from flint import arb, arb_mat
from numpy.typing import ArrayLike

from steadycert.prover.bounds.layout import Indices, Layout
from steadycert.prover.bounds.rounding import Array
from steadycert.prover.bounds.series import Series
from steadycert.prover.branch.nodes import exact_product, exact_synthesis, is_exact, synthesis
from steadycert.prover.operators import (
    Floats,
    derivative_matrix,
    exact_centre_column,
    exact_column,
    polynomial_derivative,
)
from steadycert.prover.system import Component

Components = Sequence[tuple[Component, ...]]  # by segment
Part = tuple[int, int]  # a segment and a component


def _with_ends(table: Array, one: float | arb) -> Array:
    signs = (-1) ** np.arange(table.shape[1])
    return np.vstack([table, [one * int(sign) for sign in signs], [one] * len(signs)])


@lru_cache(maxsize=256)
def _basis(component: Component, i: int, modes: int, points: int) -> Floats:
    matrix = derivative_matrix(component.order, component.centre, i, modes)
    return _with_ends(synthesis(points, matrix.shape[0]), 1.0) @ matrix


@lru_cache(maxsize=32)
def _exact_derivative(component: Component, i: int, modes: int) -> arb_mat:
    """The transpose of `derivative_matrix`."""
    n, free, centre = component.order, component.free, component.centre
    matrix = arb_mat(free + modes, modes + n)
    for (row, k), integer in np.ndenumerate(polynomial_derivative(i, free)):
        matrix[k, row] = int(integer)
    for k in range(modes):
        if centre is None or i == n:
            column = exact_column(n - i, k)
        else:
            column = {}
            for mode, size in exact_centre_column(centre, k).items():
                for row, entry in exact_column(1 - i, mode).items():
                    column[row] = column.get(row, 0) + size * entry
        for row, entry in column.items():
            matrix[free + k, row] = entry
    return matrix


@lru_cache(maxsize=16)
def _exact_table(points: int, modes: int) -> arb_mat:
    return arb_mat(_with_ends(exact_synthesis(points, modes), arb(1)).T.tolist())


def on_grid(series: Series, points: int, exactly: bool) -> Array:
    """The midpoint as one row, at the places of `Shape.jet`."""
    terms = np.array([[arb((mantissa, series.exponent)) for mantissa in (*series.mantissas, 0)]], object)
    if exactly:
        return exact_product(terms, _exact_table(points, terms.size))
    return terms.astype(float) @ _with_ends(synthesis(points, terms.size), 1.0).T


@dataclass(frozen=True)
class Shape:
    """A column has c and u of each part in turn. A row-side vector has the conditions, then each equation's modes."""

    layouts: tuple[Layout, ...]

    @classmethod
    def of(cls, components: Components, modes: Sequence[int | Sequence[int]]) -> "Shape":
        """`modes` has N for each segment, or for each function on it."""
        functions = sum(not own.is_constant for own in components[0])
        each = [tuple(np.broadcast_to(own, functions).tolist()) for own in modes]
        return cls(tuple(Layout(own, N, 0) for own, N in zip(components, each, strict=True)))

    @property
    def components(self) -> list[tuple[Component, ...]]:
        return [layout.components for layout in self.layouts]

    @property
    def modes(self) -> list[int]:
        return [max(layout.modes) for layout in self.layouts]

    def with_modes(self, modes: Sequence[int | Sequence[int]]) -> "Shape":
        return Shape.of(self.components, modes)

    def grid(self) -> list[int]:
        """Enough points on each segment for functions that this shape resolves."""
        return [N + N // 4 + 8 for N in self.modes]

    def _parts(self) -> Iterator[Part]:
        return ((s, b) for s, layout in enumerate(self.layouts) for b in range(len(layout.components)))

    @cached_property
    def places(self) -> dict[Part, Indices]:
        return {(s, b): self.layouts[s].places(b) for s, b in self._parts()}

    @cached_property
    def equation_modes(self) -> dict[Part, Indices]:
        return {(s, a): own.equation_modes(a) for s, own in enumerate(self.layouts) for a in range(own.functions)}

    @cached_property
    def columns(self) -> dict[Part, slice]:
        return _spans(self.places, 0)

    @cached_property
    def rows(self) -> dict[Part, slice]:
        return _spans(self.equation_modes, self.conditions)

    @cached_property
    def conditions(self) -> int:
        return sum(layout.free for layout in self.layouts)

    @cached_property
    def size(self) -> int:
        return sum(map(len, self.places.values()))

    @cached_property
    def column_parts(self) -> Indices:
        """The number of each entry's part."""
        return np.repeat(np.arange(len(self.places)), list(map(len, self.places.values())))

    @cached_property
    def row_parts(self) -> Indices:
        """The same for the rows, with -1 for the conditions."""
        count, parts = len(self.layouts[0].components), np.full(self.size, -1)
        for (s, a), rows in self.rows.items():
            parts[rows] = s * count + a
        return parts

    def columns_in(self, longer: "Shape") -> Indices:
        return np.concatenate([longer.columns[part].start + np.arange(len(own)) for part, own in self.places.items()])

    def rows_in(self, longer: "Shape") -> Indices:
        modes = [longer.rows[part].start + np.arange(len(own)) for part, own in self.equation_modes.items()]
        return np.concatenate([np.arange(self.conditions), *modes])

    def padded(self, x: Array, longer: "Shape") -> Array:
        """Entries of `x` beyond this shape's stay at the end."""
        result = np.zeros((len(x), longer.size), x.dtype)
        result[:, self.columns_in(longer)] = x[:, : self.size]
        return np.hstack([result, x[:, self.size :]])

    def units(self, exponents: Array) -> Floats:
        """2^e for each entry, from the exponents by segment and component."""
        return np.exp2(np.ravel(exponents))[self.column_parts]

    def part(self, x: Array, s: int, b: int) -> Array:
        """c and then u, with zeros at the places outside the class."""
        result = np.zeros((len(x), self.layouts[s].stop(b)), x.dtype)
        result[:, self.places[s, b]] = x[:, self.columns[s, b]]
        return result

    def flat(self, state: Sequence[Sequence[ArrayLike]]) -> Floats:
        """From an `Approximation`'s state, which has at least these modes."""
        return np.concatenate([np.asarray(state[s][b])[places] for (s, b), places in self.places.items()])

    def by_mode(self, sizes: Floats, s: int) -> Floats:
        """The largest of these sizes of entries for each mode of u on one segment."""
        layout, result = self.layouts[s], np.zeros(self.modes[s] + 1)
        for b in range(layout.functions):
            own = self.part(sizes[None], s, b)[0, layout.components[b].free :]
            result[: len(own)] = np.maximum(result[: len(own)], own)
        return result

    def _modes_of(self, s: int, b: int) -> tuple[Component, int]:
        component = self.layouts[s].components[b]
        return component, self.layouts[s].stop(b) - component.free

    def basis(self, s: int, b: int, i: int, points: int) -> Floats:
        """K_i of each unit column of a part, as `jet` gives it."""
        component, modes = self._modes_of(s, b)
        return _basis(component, i, modes, points)[:, self.places[s, b]]

    def jet(self, x: Array, s: int, b: int, i: int, points: int) -> Array:
        """K_i of a part of each row of `x`: at so many nodes in t, and then at t = -1 and t = 1."""
        if not is_exact(x):
            return x[:, self.columns[s, b]] @ self.basis(s, b, i, points).T
        component, modes = self._modes_of(s, b)
        table = _exact_table(points, modes + component.order)
        return exact_product(self.part(x, s, b), _exact_derivative(component, i, modes), table)


def _spans(entries: dict[Part, Indices], start: int) -> dict[Part, slice]:
    stops = (start + np.cumsum(list(map(len, entries.values())))).tolist()
    return {part: slice(stop - len(own), stop) for (part, own), stop in zip(entries.items(), stops, strict=True)}
