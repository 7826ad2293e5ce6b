"""The Morse index on subintervals of a piece, and its bounds elsewhere (docs/branch-mathematics.md, section 6)."""

from functools import partial
from typing import NamedTuple

from ..rules import Rejected, attempt, pay, require
from .curves import Interval, Leaf, explore, merged
from .disks import UNBOUNDED, Disk, Disks, MovingColumn


class Tally(NamedTuple):
    """What is known on an interval. Columns that can no longer matter are left out."""

    unstable: int  # how many of those lie right of the axis
    sides: dict[MovingColumn, int]  # of the others; 0 if it is not known


def narrowed(zeros: int, tally: Tally, interval: Interval) -> tuple[Tally, int | None]:
    """The tally on a smaller interval, and the index there if it is decided. 0 is an eigenvalue `zeros` times."""
    found = {column: column.disk(interval.middle, interval.radius) for column in tally.sides}
    disks = {column: disk for column, disk in found.items() if disk is not None}
    sides = {column: tally.sides[column] or column.side(disk, interval) for column, disk in disks.items()}
    unclear = [disks[column] for column, side in sides.items() if side == 0]

    # Without forced zeros, the index is decided only where no disk is unclear, so nothing need be apart from them.
    unstable = tally.unstable
    for column, disk in disks.items():
        if sides[column] and (zeros == 0 or all(map(disk.is_apart, unclear))):
            unstable += sides.pop(column) == 1
    is_decided = len(sides) == len(unclear) == zeros and all(disk.is_inside for disk in unclear)
    return Tally(unstable, sides), unstable if is_decided else None


def group_of(first: list[MovingColumn], disks: dict[MovingColumn, Disk]) -> list[MovingColumn]:
    """These columns, and all whose disks a chain of disks may join to theirs."""
    group = list(first)
    others = [column for column in disks if column not in first]
    for member in group:  # it grows on the way
        touching = [column for column in others if not disks[column].is_apart(disks[member])]
        group += touching
        others = [column for column in others if column not in touching]
    return group


def index_bounds(all_disks: Disks, zeros: int, interval: Interval) -> tuple[int, int]:
    """Each eigenvalue in the group of the disks on the axis may lie on either side, but for the forced zeros."""
    disks = all_disks.near(interval.middle, interval.radius)
    where = f"near s = {float(interval.middle):.6g}"
    for column, disk in disks.items():
        require(disk is not UNBOUNDED, "dominance", f"column {column.number} has no bounded disk {where}")
    sides = {column: column.side(disk, interval) for column, disk in disks.items()}
    group = group_of([column for column, side in sides.items() if side == 0], disks)
    for column in group:
        require(disks[column].is_inside, "within-Lambda", f"the disk of column {column.number} reaches Lambda {where}")
    low = sum(side == 1 for column, side in sides.items() if column not in group)
    return low, low + len(group) - zeros


def widest(bounds: list[tuple[int, int]]) -> tuple[int, int]:
    return min(low for low, _ in bounds), max(high for _, high in bounds)


class Index(NamedTuple):
    disks: Disks
    leaves: list[Leaf]  # with the index as their verdict
    bounds: dict[Interval, tuple[int, int]]  # on each run of undecided leaves

    def on(self, interval: Interval) -> tuple[int, int]:
        """Bounds on the index."""
        pay(3000 * len(self.leaves))
        decided = [leaf.verdict for leaf in self.leaves if leaf.verdict is not None and leaf.interval.meets(interval)]
        undecided = [bounds for run, bounds in self.bounds.items() if run.meets(interval)]
        return widest([(index, index) for index in decided] + undecided)

    def is_decided(self, interval: Interval) -> bool:
        return not any(run.meets(interval) for run in self.bounds)


def count_along(disks: Disks, zeros: int) -> Index:
    leaves = explore(Tally(0, dict.fromkeys(disks.columns, 0)), partial(narrowed, zeros))
    undecided = [leaf.interval for leaf in leaves if leaf.verdict is None]
    bounds = {}
    for run in merged(undecided):
        pay(3000 * len(undecided))
        found = attempt(partial(index_bounds, disks, zeros, run))
        if isinstance(found, Rejected):
            found = widest([index_bounds(disks, zeros, interval) for interval in undecided if interval.meets(run)])
        bounds[run] = found
    return Index(disks, leaves, bounds)
