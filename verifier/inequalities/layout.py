"""The finite part: which modes it has, and in which order matrices list them (docs/format.md).

X side: segment after segment, component after component, c and then u.
Row side: the conditions, and then segment after segment, function after function, the modes of its equation.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from flint import arb

from ..arithmetic.space import Space
from ..rules import check_limit, pay, require
from ..statement.records import Sizes
from ..statement.system import System
from .bases import FIRST_FAR_MODE, Basis

BLOCK = 128  # columns that are bounded at once


class Equation(NamedTuple):
    segment: int
    function: int


class Units(NamedTuple):
    """A block of basis vectors of one component: T_k in c for each of `c_modes`, and then T_k in u."""

    component: int
    c_modes: range
    u_modes: range
    first_column: int | None  # its place in the segment's finite part; None in the tail

    @property
    def width(self) -> int:
        return len(self.c_modes) + len(self.u_modes)

    def weights(self, space: Space) -> list[arb]:
        return space.weights(self.c_modes) + space.weights(self.u_modes)


def in_blocks(modes: range, size: int = BLOCK) -> list[range]:
    return [modes[start : start + size] for start in range(0, len(modes), size)]


class SegmentLayout:
    def __init__(self, number: int, bases: dict[int, Basis], sizes: Sizes, first_row: int) -> None:
        self.number = number
        self.bases = bases
        self.cut = sizes.cut
        self.tail_cut = sizes.tail_cut
        self.N = {b: sizes.modes[b] for b, basis in bases.items() if basis.has_u}
        self.u_modes = {b: basis.u_modes(0, self.N.get(b, 0)) for b, basis in bases.items()}
        self.d = sum(len(basis.c_modes) for basis in bases.values())
        self.m = sum(map(len, self.u_modes.values()))
        self.size = self.d + self.m
        self.first_row = first_row
        self.equation_rows = {}  # where each function's modes stand on the row side
        for a in self.N:
            self.equation_rows[a] = range(first_row, first_row + len(self.u_modes[a]))
            first_row += len(self.u_modes[a])

    def x_groups(self) -> list[range]:
        """The modes of c and of u, for each component in turn."""
        return [modes for b, basis in self.bases.items() for modes in (basis.c_modes, self.u_modes[b])]

    def x_weights(self, space: Space) -> list[arb]:
        return [weight for modes in self.x_groups() for weight in space.weights(modes)]

    def N2(self, b: int) -> int:
        """The last explicit column of function b. Beyond it, no cut coefficient carries a band to the finite rows."""
        return max(max(self.N.values()) + self.tail_cut + self.bases[b].order, FIRST_FAR_MODE - 1)

    def first_far_mode(self, b: int) -> int:
        return self.bases[b].u_modes(self.N2(b) + 1, self.N2(b) + 2)[0]

    def finite_blocks(self) -> Iterator[Units]:
        first_column = 0
        for b, basis in self.bases.items():
            c_modes = basis.c_modes
            for u_modes in in_blocks(self.u_modes[b]) or [self.u_modes[b]]:
                units = Units(b, c_modes, u_modes, first_column)
                if units.width:
                    yield units
                first_column += units.width
                c_modes = c_modes[:0]

    def tail_blocks(self) -> Iterator[Units]:
        for b, N in self.N.items():
            basis = self.bases[b]
            for u_modes in in_blocks(basis.u_modes(N + 1, self.N2(b))):
                pay(100_000, 1024 * self.N2(b) * len(self.N) // BLOCK)
                yield Units(b, basis.c_modes[:0], u_modes, None)


class Layout:
    def __init__(
        self, system: System, components: Sequence[int], in_class: bool, sizes: Sequence[Sizes], conditions: int
    ) -> None:
        require(len(sizes) == len(system.segments), "sizes", "each segment needs its sizes")
        self.conditions = conditions  # D
        self.segments: list[SegmentLayout] = []
        self.size = conditions
        for s, own in enumerate(sizes):
            require(len(own.modes) == system.functions, "sizes", "each function needs its number of modes")
            check_limit("length", max(*own.modes, own.cut, own.tail_cut))
            pay(20_000 * len(components))
            bases = {b: Basis.of(system.components[b], s, in_class) for b in components}
            self.segments.append(SegmentLayout(s, bases, own, self.size))
            self.size += self.segments[-1].m
        constants = sum(segment.d for segment in self.segments)
        require(conditions == constants, "square", f"{conditions} conditions stand against {constants} constants c")
