"""Columns of I - A DF on one segment. `largest_defect` is the task of the Dask graph."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from steadycert.prover.bounds.images import Block, apply, far_image
from steadycert.prover.bounds.inverse import LocalInverse
from steadycert.prover.bounds.layout import Indices
from steadycert.prover.bounds.operator import Operator, mode_weights
from steadycert.prover.bounds.rounding import Enclosure, up
from steadycert.prover.operators import Floats

BLOCK_WIDTH = 192

Units = tuple[int, Indices]  # a component, and increasing places of it


@dataclass(frozen=True)
class Defect:
    """Columns of I - A DF, each of which is to be divided by its `weight`."""

    finite: Enclosure  # its error includes that of the tail rows
    tails: Floats  # norms by equation
    weight: Floats


def unit_defect(inverse: LocalInverse, operator: Operator, units: Units) -> Defect:
    (b, places), layout = units, inverse.layout
    block = Block.of_units(b, places)
    image = apply(operator, layout, block, inverse.envelope)
    finite = inverse.times(image.finite_rows(block), image.rounding.sum(axis=0) + inverse.costs @ image.neglected)
    # In the tail the identity cancels the term u, which the image leaves out.
    inside = np.flatnonzero(places < layout.stop(b))
    diagonal = np.searchsorted(layout.column_owners, b) + np.searchsorted(layout.places(b), places[inside])
    finite.middle[diagonal, inside] -= 1
    modes = layout.mode_of(b, places)
    return Defect(finite, image.tail_norms(), mode_weights(inverse.nu, modes.max() + 1)[modes])


@dataclass(frozen=True)
class SegmentColumns:
    inverse: LocalInverse
    operator: Operator
    cut: int
    tail_cut: int

    @cached_property
    def finite(self) -> Operator:
        return self.operator.cut(self.cut)

    @cached_property
    def tail(self) -> Operator:
        return self.operator.cut(self.tail_cut)

    def explicit(self) -> Iterator[Units]:
        """All columns up to N2, in blocks that lie wholly in the finite part or wholly in the tail."""
        layout = self.inverse.layout
        for b, own in enumerate(layout.components):
            groups = [layout.places(b)]
            if not own.is_constant:
                groups.append(layout.places(b, layout.stop(b), own.free + layout.first_far_mode(b, self.tail_cut)))
            for places in groups:
                yield from ((b, places[at : at + BLOCK_WIDTH]) for at in range(0, len(places), BLOCK_WIDTH))

    def defect(self, units: Units) -> float:
        in_tail = units[1][0] >= self.inverse.layout.stop(units[0])
        columns = unit_defect(self.inverse, self.tail if in_tail else self.finite, units)
        return float(
            up(((columns.finite.norm(self.inverse.weights) + columns.tails.sum(axis=0)) / columns.weight).max())
        )

    def far_defect(self, b: int) -> float:
        far = far_image(self.tail, b, self.inverse.layout.first_far_mode(b, self.tail_cut))
        return float(up(self.inverse.costs @ np.concatenate([far.conditions, far.anywhere]) + far.tail.sum()))


def largest_defect(segments: Sequence[SegmentColumns], task: tuple[int, list[Units]]) -> float:
    """The largest norm of these columns of one segment, and of its far columns. NaN is passed on."""
    columns = segments[task[0]]
    far = map(columns.far_defect, range(columns.inverse.layout.functions))
    return float(np.max([*far, *map(columns.defect, task[1])]))
