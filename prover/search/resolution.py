"""Choose the layout for a state: more modes while one segment will do, and beyond that shorter segments."""

import numpy as np

from steadycert.prover.operators import Floats
from steadycert.prover.search.budget import Singular, Unresolved
from steadycert.prover.search.equations import TINY, Linearization
from steadycert.prover.search.series import round_modes, significant_length
from steadycert.prover.search.states import Layout, State

PLAIN_MODES = 96
SEGMENT_MODES = 48
MAX_ENTRIES = 6e7  # in the blocks of DF
SHORTEST = 2.0**-64  # half of a segment
SHORTEST_RELATIVE = 2.0**-45  # to its position, which floating point must still tell apart


def _tail(modes: int) -> int:
    return max(4, modes // 8)


def _levels(state: State, sizes: Floats, noise: Floats, resolution: float) -> Floats:
    """The size below which a mode of u does not matter, by segment and function.

    Where a function has all but died out, it is measured against its `sizes` elsewhere. That allowance shrinks with
    the segment, because an error in the slope passes undamped through segments that do not resolve a fast mode.
    """
    layout = state.layout
    elsewhere = sizes[: layout.functions] * layout.halves[:, None] * (not layout.is_plain)
    return np.maximum(resolution * np.maximum(np.abs(state.tops).max(axis=-1), elsewhere), noise + TINY)


def negligible(at: Linearization, state: State, resolution: float) -> Floats:
    """`_levels` for an update of `at.state`."""
    return np.maximum(*(_levels(own, own.sizes, at.noise, resolution) for own in (at.state, state)))


def _excess(state: State, levels: Floats, tail: int) -> Floats:
    return (np.abs(state.tops[..., -tail:]).max(axis=-1) / levels).max(axis=1)


def segmented(layout: Layout) -> Layout:
    """A layout of ordinary segments that resolves whatever `layout` does."""
    while layout.modes > SEGMENT_MODES:
        layout = layout.halved().with_modes(max(layout.modes // 2, SEGMENT_MODES))
    return layout.with_modes(SEGMENT_MODES)


def finer(at: Linearization, state: State, resolution: float) -> Layout | None:
    """The next layout to try, unless `state`, an update of `at.state`, is resolved."""
    layout = at.layout
    excess = _excess(state, negligible(at, state, resolution), _tail(layout.modes))
    worst = excess.max()
    if not worst > 1:
        return None
    if layout.is_plain and layout.modes < PLAIN_MODES:
        return layout.with_modes(min(round_modes(layout.modes * (2 if worst > 1e3 else 1.1)), PLAIN_MODES))
    if layout.is_plain:
        return segmented(layout).halved()
    chosen = excess > max(1.0, 1e-3 * worst)  # the others may only echo these
    too_short = chosen & (layout.halves < np.maximum(SHORTEST, SHORTEST_RELATIVE * layout.starts))
    if too_short.any():
        place = np.interp(layout.starts[too_short][0].round(10), range(len(at.model.places)), at.model.bounds(at.state))
        raise Singular(at.model.problem.variable, float(place))
    layout = layout.halved(chosen)
    if layout.count * (layout.functions * layout.modes) ** 2 > MAX_ENTRIES:
        raise Unresolved(f"it needs more than {at.layout.count} segments")
    return layout


def coarsened(at: Linearization, state: State, resolution: float) -> State:
    """`state`, an update of `at.state`, without the modes and joints that it can well spare."""
    noise, resolution = at.noise, resolution / 100
    levels = negligible(at, state, resolution)
    while not (layout := state.layout).is_plain:
        spare = _excess(state, levels, layout.modes // 3) <= 1
        left_halves = (layout.starts % (4 * layout.halves) == 0) & (layout.halves < 0.5)
        pairs = np.flatnonzero(left_halves[:-1] & spare[:-1] & spare[1:] & (np.diff(layout.halves) == 0))
        if not len(pairs):
            return state
        merged = state.on(layout.with_edges(np.delete(layout.edges, pairs + 1)))
        levels = _levels(merged, state.sizes, np.delete(noise, pairs + 1, axis=0), resolution)
        pairs = pairs[_excess(merged, levels, _tail(layout.modes))[pairs - np.arange(len(pairs))] <= 1]
        if not len(pairs):
            return state
        state, noise = (
            state.on(layout.with_edges(np.delete(layout.edges, pairs + 1))),
            np.delete(noise, pairs + 1, axis=0),
        )
        levels = _levels(state, state.sizes, noise, resolution)
    length = significant_length(state.tops, levels[..., None])
    modes = max(round_modes(length + max(4, length / 7)), at.model.plain.modes)
    return state.on(layout.with_modes(min(modes, layout.modes)))
