"""Where the finite part of one segment sits in long vectors.

A long column of X with M modes has, for each component, c and then M modes of u; a constant has c alone. A position
within one component is a *place*. A long row-side vector has the segment's conditions, then M modes of each equation.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from steadycert.prover.operators import Floats
from steadycert.prover.system import Component

Indices = NDArray[np.intp]


def with_parity(start: int, stop: int, parity: int | None) -> Indices:
    """The numbers in [start, stop) that are even (1), odd (-1) or either."""
    if parity is None:
        return np.arange(start, stop)
    return np.arange(start + (start + (parity == -1)) % 2, stop, 2)


@dataclass(frozen=True)
class Layout:
    components: tuple[Component, ...]
    modes: tuple[int, ...]  # N of each function
    conditions: int  # how many involve this segment

    @property
    def functions(self) -> int:
        return len(self.modes)

    def stop(self, b: int) -> int:
        """The first place of component b beyond the finite part."""
        return self.components[b].free + (self.modes[b] + 1 if b < self.functions else 0)

    def places(self, b: int, start: int = 0, stop: int | None = None) -> Indices:
        """Those of component b that lie in the class; by default, the finite ones."""
        return with_parity(start, self.stop(b) if stop is None else stop, self.components[b].parity)

    def equation_modes(self, a: int, start: int = 0, stop: int | None = None) -> Indices:
        """Those of equation a that lie in the class; by default, the finite ones."""
        return with_parity(start, self.modes[a] + 1 if stop is None else stop, self.components[a].top_parity)

    def starts(self, length: int) -> Indices:
        """Where each component begins in a long column with `length` modes, and where the last ends."""
        return np.cumsum([0, *(own.free + length * (not own.is_constant) for own in self.components)])

    def columns(self, length: int) -> Indices:
        """Positions of the finite part in a long column."""
        starts = self.starts(length)
        return np.concatenate([starts[b] + self.places(b) for b in range(len(self.components))])

    def rows(self, length: int) -> Indices:
        """Positions of the finite part in a long row-side vector."""
        equations = [self.conditions + a * length + self.equation_modes(a) for a in range(self.functions)]
        return np.concatenate([np.arange(self.conditions), *equations])

    def mode_of(self, b: int, places: Indices) -> Indices:
        """The k in the weight nu^k of each place."""
        free = self.components[b].free
        return np.where(places < free, places, places - free)

    @cached_property
    def column_owners(self) -> Indices:
        """The component of each finite entry of the X side."""
        return np.concatenate([np.full(len(self.places(b)), b) for b in range(len(self.components))])

    @cached_property
    def column_modes(self) -> Indices:
        return np.concatenate([self.mode_of(b, self.places(b)) for b in range(len(self.components))])

    @cached_property
    def row_owners(self) -> Indices:
        """For each finite row: its condition, or the number of conditions plus its equation."""
        counts = [1] * self.conditions + [len(self.equation_modes(a)) for a in range(self.functions)]
        return np.repeat(np.arange(len(counts)), counts)

    @cached_property
    def row_modes(self) -> Indices:
        return np.concatenate([np.zeros(self.conditions, int), *map(self.equation_modes, range(self.functions))])

    @property
    def size(self) -> int:
        return len(self.column_modes)

    @property
    def free(self) -> int:
        """The number of coefficients of c."""
        return self.size - (len(self.row_modes) - self.conditions)

    def first_far_mode(self, b: int, tail_cut: int) -> int:
        """N2 + 1."""
        return max(self.modes) + tail_cut + self.components[b].order + 1


@dataclass(frozen=True)
class Assembly:
    """All finite parts together: the X side segment by segment; the conditions, then each segment's modes."""

    layouts: list[Layout]
    touched: list[Indices]

    @cached_property
    def conditions(self) -> int:
        return sum(layout.free for layout in self.layouts)

    @cached_property
    def columns(self) -> list[slice]:
        starts = np.cumsum([0, *(layout.size for layout in self.layouts)]).tolist()
        return list(map(slice, starts, starts[1:]))

    @cached_property
    def rows(self) -> list[Indices]:
        """Where each segment's finite rows go. Segments share conditions."""
        starts = np.cumsum([self.conditions, *(layout.size - layout.free for layout in self.layouts)])
        return [
            np.concatenate([own, np.arange(*ends)])
            for own, *ends in zip(self.touched, starts, starts[1:], strict=False)
        ]

    @property
    def size(self) -> int:
        return self.columns[-1].stop

    def costs(self, norms: Floats, s: int) -> Floats:
        """The largest of these norms, one for each finite row: in each condition of a segment, then each equation."""
        layout = self.layouts[s]
        costs = np.zeros(layout.conditions + layout.functions)
        np.maximum.at(costs, layout.row_owners, norms[self.rows[s]])
        return costs
