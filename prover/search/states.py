"""Piecewise Chebyshev functions: what the search works on.

A position is the number of its stretch plus the fraction y of that stretch. Segments come from halving stretches, so
any two layouts have a common refinement, and joints are short dyadic numbers.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from steadycert.prover.operators import Floats
from steadycert.prover.search.series import basis, grid_basis, integrated, resized, rises, to_coefficients

Flags = NDArray[np.bool_]
Indices = NDArray[np.intp]
CHUNK = 1 << 20  # entries of a basis matrix


@dataclass(frozen=True)
class Layout:
    """Segments that all have the same number of modes, so that arrays can hold them side by side."""

    orders: tuple[int, ...]  # of the components
    functions: int  # how many of them have modes; the others are constants
    edges: tuple[float, ...]
    modes: int

    @property
    def count(self) -> int:
        return len(self.edges) - 1

    @cached_property
    def lead(self) -> int:
        """The highest order, and so the place of the first mode in a row of a state."""
        return max(self.orders)

    @cached_property
    def starts(self) -> Floats:
        return np.array(self.edges[:-1])

    @cached_property
    def halves(self) -> Floats:
        return np.diff(self.edges) / 2

    @cached_property
    def shares(self) -> Floats:
        return self.halves / self.halves.sum()

    @cached_property
    def factors(self) -> Floats:
        """From t-derivatives to y-derivatives, by segment and order."""
        return self.halves[:, None] ** -np.arange(self.lead + 1.0)

    @cached_property
    def fractions(self) -> Floats:
        """y on each segment's grid."""
        return (self.starts % 1)[:, None] + self.halves[:, None] * rises(self.modes)

    @cached_property
    def stretches(self) -> list[slice]:
        firsts = np.searchsorted(self.starts, np.arange(self.edges[-1] + 1)).tolist()
        return [slice(first, last) for first, last in pairwise(firsts)]

    @cached_property
    def outer(self) -> Indices:
        """The segment at each end of each stretch."""
        return np.array([(part.start, part.stop - 1) for part in self.stretches])

    @cached_property
    def joints(self) -> Indices:
        """The segments whose right neighbour lies in the same stretch."""
        return np.flatnonzero(self.starts[1:] % 1)

    @property
    def is_plain(self) -> bool:
        return not len(self.joints)

    @cached_property
    def slots(self) -> tuple[Indices, ...]:
        """The component and the order of every derivative that is continuous at a joint."""
        return np.nonzero(np.arange(self.lead) < np.array(self.orders)[:, None])

    @cached_property
    def joint_weights(self) -> tuple[Floats, Floats]:
        """For the slots on the left and on the right of each joint: to the t-derivatives of its shorter side."""
        left, right = self.halves[self.joints, None], self.halves[self.joints + 1, None]
        shorter = np.minimum(left, right)
        return (shorter / left) ** self.slots[1], (shorter / right) ** self.slots[1]

    def with_edges(self, edges: Iterable[float]) -> "Layout":
        return replace(self, edges=tuple(sorted(set(map(float, edges)))))

    def with_modes(self, modes: int) -> "Layout":
        return replace(self, modes=modes)

    def halved(self, chosen: Flags | slice = slice(None)) -> "Layout":
        return self.with_edges([*self.edges, *(self.starts + self.halves)[chosen]])

    def joined(self, other: "Layout") -> "Layout":
        """The coarsest layout that holds the functions of both."""
        if self == other:
            return self
        return self.with_edges([*self.edges, *other.edges]).with_modes(max(self.modes, other.modes))

    def zero(self) -> "State":
        return State(self, np.zeros((self.count, len(self.orders), self.lead + self.modes)))


@lru_cache(maxsize=64)
def derivative_operator(order: int, lead: int, modes: int) -> Floats:
    """From a row of a state to the series of D^i v, indexed by i, entry and coefficient. Do not modify it."""
    width = lead + modes
    operator = np.zeros((lead + 1, width, width))
    operator[order, lead:, :modes] = np.eye(modes)
    for i in reversed(range(order)):
        operator[i] = integrated(operator[i + 1])
        operator[i, i, 0] = 1
    return operator


def end_signs(length: int) -> Floats:
    """T_k at -1 and at 1, a row for each k."""
    return np.stack([(-1.0) ** np.arange(length), np.ones(length)], axis=1)


@dataclass(frozen=True)
class Pieces:
    """The series of t-derivatives, indexed by segment, component, order and coefficient."""

    edges: Floats
    series: Floats

    def at(self, origins: Floats, offsets: Floats, halves: Floats | float) -> Floats:
        """Values at the positions origins + offsets, for derivatives in units of `halves`. Points are the last axis.

        The sum is not formed, since a segment may be too short for its rounding.
        """
        origins, offsets, units = (part.ravel() for part in np.broadcast_arrays(origins, offsets, halves))
        sources = np.clip(np.searchsorted(self.edges, origins + offsets) - 1, 0, len(self.series) - 1)
        own = np.diff(self.edges)[sources] / 2
        t = (origins - self.edges[sources] + offsets) / own - 1
        length = self.series.shape[-1]
        values = np.empty((*self.series.shape[1:3], len(t)))
        breaks = {*(np.flatnonzero(np.diff(sources)) + 1).tolist(), *range(0, len(t), CHUNK // length + 1), len(t)}
        for first, last in pairwise(sorted(breaks)):
            values[..., first:last] = self.series[sources[first]] @ basis(length, t[first:last])
        return values * (units / own) ** np.arange(values.shape[1])[:, None]

    def between(self, starts: Floats, stops: Floats, count: int) -> Floats:
        """As `State.values`, on any segments. Each point is measured from the nearer end, where a layer may be."""
        starts, stops, right = starts[:, None], stops[:, None], np.arange(count) >= count / 2
        halves, steps = (stops - starts) / 2, np.where(right, -rises(count)[::-1], rises(count))
        values = self.at(np.where(right, stops, starts), halves * steps, halves)
        return np.moveaxis(values.reshape(*values.shape[:2], -1, count), 2, 0)

    def on_grids(self, layout: Layout, chosen: Flags | slice = slice(None)) -> Floats:
        return self.between(layout.starts[chosen], np.array(layout.edges[1:])[chosen], layout.modes)

    def rows(self, layout: Layout, chosen: Flags | slice = slice(None)) -> Floats:
        """The array of a state that interpolates the highest derivatives, on the chosen segments of a layout."""
        values = self.on_grids(layout, chosen)
        array = np.zeros((len(values), len(layout.orders), layout.lead + layout.modes))
        for b, order in enumerate(layout.orders):
            array[:, b, :order] = values[:, b, :order].mean(axis=-1)
            array[:, b, layout.lead :] = to_coefficients(values[:, b, order])
        return array

    def on(self, layout: Layout) -> "State":
        return State(layout, self.rows(layout))


@dataclass(frozen=True, eq=False)
class State:
    """`array[s, b]` has the T_0 coefficient of each t-derivative below the order, then from `lead` on the modes of u.

    The array must not change once the state is in use.
    """

    layout: Layout
    array: Floats

    @property
    def tops(self) -> Floats:
        """u, by segment, function and mode."""
        return self.array[:, : self.layout.functions, self.layout.lead :]

    @cached_property
    def series(self) -> Floats:
        """As `Pieces.series`."""
        layout = self.layout
        series = np.empty((layout.count, len(layout.orders), layout.lead + 1, self.array.shape[-1]))
        for b, order in enumerate(layout.orders):
            series[:, b] = (self.array[:, b] @ derivative_operator(order, layout.lead, layout.modes)).swapaxes(0, 1)
        return series

    @property
    def pieces(self) -> Pieces:
        return Pieces(np.array(self.layout.edges), self.series)

    @cached_property
    def values(self) -> Floats:
        """t-derivatives on the grids, by segment, component, order and point."""
        length = self.series.shape[-1]
        flat = self.series.reshape(-1, length) @ grid_basis(length, self.layout.modes)
        return flat.reshape(*self.series.shape[:-1], -1)

    @cached_property
    def ends(self) -> Floats:
        """t-derivatives by segment, component, order and side."""
        return self.series @ end_signs(self.series.shape[-1])

    @cached_property
    def sizes(self) -> Floats:
        """The size of each component: the largest of its Chebyshev coefficients."""
        return np.abs(self.series[:, :, 0]).max(axis=(0, 2))

    def on(self, layout: Layout) -> "State":
        own = self.layout
        if layout == own:
            return self
        sources = np.minimum(np.searchsorted(own.starts, layout.starts), own.count - 1)
        changed = (own.starts[sources] != layout.starts) | (own.halves[sources] != layout.halves)
        array = resized(self.array[sources], layout.lead + layout.modes)
        if changed.any():
            array[changed] = self.pieces.rows(layout, changed)
        return State(layout, array)

    def without(self, components: Flags) -> "State":
        return State(self.layout, self.array * ~components[:, None])

    def __add__(self, other: "State") -> "State":
        layout = self.layout.joined(other.layout)
        return State(layout, self.on(layout).array + other.on(layout).array)

    def __mul__(self, factor: float) -> "State":
        return State(self.layout, self.array * factor)

    def __sub__(self, other: "State") -> "State":
        return self + other * -1.0
