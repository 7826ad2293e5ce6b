"""Tell whether the equations degenerate at an end of the interval, where no proof could then hold."""

from contextlib import suppress

import numpy as np

from steadycert.prover.operators import Floats
from steadycert.prover.search.budget import Stuck
from steadycert.prover.search.equations import Equations
from steadycert.prover.search.model import Model
from steadycert.prover.search.series import rises
from steadycert.prover.search.starts import meeting_conditions, state_of
from steadycert.prover.search.states import State

SLIVER = 2.0**-20  # its first points lie 1e-10 from the end, where rounding still leaves six digits


def _exponent(values: Floats, distances: Floats) -> float:
    """The power of the distance that three values follow, or NaN."""
    near, far = np.diff(np.log(np.abs(values))) / np.diff(np.log(distances))
    return float(near) if abs(near - far) < 1e-3 else np.nan


def singular_ends(model: Model, state: State) -> set[float]:
    """The x at which a slope has a pole or a root's branch point, or an equation loses its leading terms."""
    first, *inner, last = state.layout.edges
    inner = [edge for edge in inner if first + SLIVER < edge < last - SLIVER]
    layout = state.layout.with_edges([first, first + SLIVER, *inner, last - SLIVER, last])
    try:
        slopes = Equations(model).linearize(state.on(layout)).slopes
    except Stuck:
        return set()
    ends = (-1,) if model.problem.reflection or model.system.has_centre else (0, -1)
    found, distances = set(), rises(layout.modes)[:3]
    for end in ends:
        powers = {key: _exponent(values[end, :: 1 + 2 * end][:3], distances) for key, values in slopes.items()}
        leading = [
            [power for (a, b, i), power in powers.items() if a == equation and i == layout.orders[b]]
            for equation in range(layout.functions)
        ]
        if any(power < -0.05 or 0.05 < power % 1 < 0.95 for power in powers.values()) or any(
            own and all(power > 0.05 for power in own) for own in leading
        ):
            found.add(float(model.bounds(state)[end]))
    return found


def forced_singular_ends(model: Model, start: State) -> set[float]:
    """Those that the conditions bring about, since they remain when `start` is bent."""
    shape = np.tile(0.01 * np.array([0.7, 0.31, 0.17, 0.11]), (model.system.stretches, 1))
    bend = state_of(model, [size * shape for size in start.sizes[: model.system.unknowns]], [])
    with suppress(Stuck):
        first, second = (singular_ends(model, meeting_conditions(model, own)) for own in (start, start + bend))
        return first & second
    return set()
