"""Cuts a piece into stretches and windows, and says what happens in each window (docs/branch-mathematics.md, 7)."""

from __future__ import annotations

from dataclasses import dataclass, replace
from enum import Enum, auto
from typing import NamedTuple

from flint import arb, fmpq

from .curves import WHOLE, Curve, Interval, merged, sign
from .disks import Crossing
from .index import Index

ZERO = Interval.at(0)


class Finding(Enum):
    """What is proved in a window."""

    TURNING_POINT = auto()
    SADDLE_NODE = auto()
    HOPF = auto()
    ON_EXACT_BRANCH = auto()
    SYMMETRY_BREAKING = auto()
    MEETING = auto()
    CROSSING = auto()
    NOTHING = auto()


KINDS = {
    Finding.TURNING_POINT: "fold",
    Finding.SADDLE_NODE: "fold",
    Finding.HOPF: "Hopf",
    Finding.ON_EXACT_BRANCH: "branch point",
    Finding.SYMMETRY_BREAKING: "branch point",
    Finding.MEETING: "branch point",
    Finding.CROSSING: "crossing",
    Finding.NOTHING: "undecided",
}


class Stretch(NamedTuple):
    """Here p' does not vanish, and the index is constant. It is None if stability is not examined."""

    interval: Interval
    index: int | None  # type: ignore[assignment]


@dataclass(frozen=True)
class Window:
    interval: Interval
    finding: Finding
    s: Interval  # holds the event
    index_bounds: tuple[int, int] | None
    # Whether the stretches on both sides reach up to the event itself. Otherwise they end at the window.
    is_resolved: bool = False
    turn: int | None = None  # if p' has exactly one zero here, the sign of p''
    frequency: arb | None = None  # of a Hopf point


class Setting(NamedTuple):
    """What decides which theorems apply in a piece."""

    is_exact: bool
    passes_through: bool
    # Whether F is the problem whose spectrum is counted: no unknown constant, no eta, and no forced zero.
    is_plain: bool
    has_opposite_class: bool


def survey(p: Curve, index: Index | None, setting: Setting) -> list[Stretch | Window]:
    """They cover [-1, 1] in order."""
    turns = p.may_equal(fmpq(0), order=1)
    windows = merged([*turns, *(index.bounds if index else []), *([ZERO] if setting.passes_through else [])])
    edges = [WHOLE.low, *(s for window in windows for s in window), WHOLE.high]
    stretches: list[Stretch | None] = []
    for low, high in zip(edges[::2], edges[1::2], strict=True):
        inner = Interval.at((low + high) / 2)
        stretches.append(Stretch(Interval(low, high), index.on(inner)[0] if index else None) if low < high else None)

    parts: list[Stretch | Window | None] = [stretches[0]]
    for interval, before, after in zip(windows, stretches, stretches[1:], strict=False):
        window = Window(interval, Finding.NOTHING, interval, index.on(interval) if index else None)
        if before and after:
            change = abs((after.index or 0) - (before.index or 0))
            window = identified(window, p, [turn for turn in turns if turn.meets(interval)], index, change, setting)
        parts += [window, after]
    return [part for part in parts if part]


def identified(
    window: Window, p: Curve, turns: list[Interval], index: Index | None, change: int, setting: Setting
) -> Window:
    """`turns` hold the zeros of p' in the window, and the index changes across it by `change`."""
    interval = window.interval
    if len(turns) == 1 and p.passes(fmpq(0), turns[0], order=1):
        window = replace(window, turn=sign(p.on(turns[0], order=2)))
    is_quiet = index is None or index.is_decided(interval)
    crossings = None if index is None or is_quiet or not setting.is_plain else index.disks.crossings(interval)
    has_real_crossing = change == 1 and crossings is not None and [own.is_real for own in crossings] == [True]

    if setting.passes_through and interval.meets(ZERO):
        is_resolved = not turns and (is_quiet or has_real_crossing)
        return replace(window, finding=Finding.MEETING, s=ZERO, is_resolved=is_resolved)
    if window.turn and (is_quiet or has_real_crossing):
        finding = Finding.TURNING_POINT if is_quiet else Finding.SADDLE_NODE
        return replace(window, finding=finding, s=turns[0], is_resolved=True)
    if not turns and has_real_crossing and (setting.is_exact or setting.has_opposite_class):
        finding = Finding.ON_EXACT_BRANCH if setting.is_exact else Finding.SYMMETRY_BREAKING
        return replace(window, finding=finding, is_resolved=True)
    if not turns and change == 2 and crossings is not None and is_pair(crossings):
        return replace(window, finding=Finding.HOPF, is_resolved=True, frequency=abs(crossings[0].imaginary))
    return replace(window, finding=Finding.CROSSING if change else Finding.NOTHING)


def is_pair(crossings: list[Crossing]) -> bool:
    return len(crossings) == 2 and all(sign(crossing.imaginary) for crossing in crossings)
