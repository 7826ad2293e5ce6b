"""States to start from: the user's guess, or simple functions that meet the conditions."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import islice, product

import numpy as np

from steadycert.prover.operators import Floats
from steadycert.prover.search.budget import Stuck
from steadycert.prover.search.equations import Equations, conditions, grid_inputs
from steadycert.prover.search.model import Model
from steadycert.prover.search.resolution import PLAIN_MODES, segmented
from steadycert.prover.search.series import (
    basis,
    differentiated,
    grid,
    integrated,
    resized,
    round_modes,
    to_coefficients,
)
from steadycert.prover.search.states import Flags, Layout, Pieces, State

LEVELS = (0.0, 1.0, 0.5, -1.0, 2.0, 0.1, 10.0, -0.5, -10.0, 300.0, 1e-3, 1e6, 1e-9, 1e20)
MAX_COMBINATIONS = 60


def _derivatives(series: Floats, order: int) -> Floats:
    """Those up to `order`, of `series` shortened until differentiating it that often leaves some digits."""
    while True:
        derivatives = [resized(series, series.shape[-1] + 2)]
        for _ in range(order):
            derivatives.append(differentiated(derivatives[-1]))
        restored = derivatives[-1]
        for _ in range(order):
            restored = integrated(restored)
        if not np.abs(restored - derivatives[0])[:, order:].max(initial=0) > 1e-6 * np.abs(series).max(initial=0):
            return np.stack(derivatives, axis=1)
        series = series[:, : 3 * series.shape[-1] // 4]


def pieces_of_series(model: Model, series: Sequence[Floats]) -> Pieces:
    """From the series of the first components, each with a row for every stretch."""
    stretches, length = model.system.stretches, max(own.shape[-1] for own in series) + 2
    stacked = np.zeros((stretches, len(model.orders), model.plain.lead + 1, length))
    for b, own in enumerate(series):
        if parity := model.system.components[b].parity:
            own = own * ((-1) ** np.arange(own.shape[-1]) == parity)
        stacked[:, b, : model.orders[b] + 1] = resized(_derivatives(own, model.orders[b]), length)
    return Pieces(np.arange(stretches + 1.0), stacked)


def with_constants(model: Model, state: State, constants: Sequence[float]) -> State:
    array, first = state.array.copy(), model.system.functions
    array[:, first : first + len(constants), 0] = constants
    return State(state.layout, array)


def state_of(model: Model, series: Sequence[Floats], constants: Sequence[float]) -> State:
    """From the series of the user's unknowns and the values of the user's constants. Integrals are left at zero."""
    pieces = pieces_of_series(model, series)
    length = pieces.series.shape[-1] - 2
    layout = model.plain.with_modes(max(round_modes(length), model.plain.modes))
    if layout.modes > PLAIN_MODES:
        layout = segmented(layout.with_modes(round_modes(3 * length)))
    return with_constants(model, pieces.on(layout), constants)


def with_integrals(model: Model, state: State) -> State:
    """`state` with each integral, and its antiderivative, worked out from the unknowns."""
    system, layout = model.system, state.layout
    antiderivatives = range(system.unknowns, system.functions)
    if not antiderivatives:
        return state
    array, lengths = state.array.copy(), np.diff(model.bounds(state))
    array[:, antiderivatives] = 0
    state = State(layout, array.copy())
    for b in antiderivatives:
        for stretch, part in enumerate(layout.stretches):
            tape = model.equations[stretch][b]
            values = tape(grid_inputs(model, state, stretch, [tape])) + np.zeros(layout.fractions[part].shape)
            array[part, b, layout.lead :] = to_coefficients(values) * lengths[stretch] * layout.halves[part, None]
        left, right = State(layout, array).ends[:, b, 0].T
        totals = np.cumsum(right - left)
        parity = system.components[b].parity
        start, integral = {None: (-0.5, 1), -1: (0, 2), 1: (-1, 0)}[parity]  # in a class, totals cover the right half
        array[:, b, 0] = totals - right + start * totals[-1]
        array[:, len(model.orders) - system.functions + b, 0] = integral * totals[-1]
    return State(layout, array)


def on_stretches(series: Floats, bounds: Floats) -> Floats:
    """A series on the whole interval, as one on each stretch."""
    if len(bounds) == 2 or not len(series):
        return np.tile(series, (len(bounds) - 1, 1))
    ends = 2 * (bounds - bounds[0]) / (bounds[-1] - bounds[0]) - 1
    points = (np.interp(grid(len(series)), (-1, 1), ends[k : k + 2]) for k in range(len(ends) - 1))
    return to_coefficients(np.array([series @ basis(len(series), t) for t in points]))


def _polynomials(model: Model, layout: Layout, bounds: Floats, free: Flags) -> Floats:
    """Arrays of states that each have a polynomial in one of the `free` unknowns. Higher degrees are far smaller."""
    count = max(2 * layout.lead, 2) + len(bounds) - 2
    arrays = []
    for degree, series in enumerate(np.diag(0.03 ** np.arange(count))):
        array = pieces_of_series(model, [on_stretches(series[: degree + 1], bounds)] * len(free)).rows(layout)
        arrays += [array * (np.arange(len(layout.orders)) == b)[:, None] for b in np.flatnonzero(free)]
    return np.array(arrays)


def meeting_conditions(model: Model, state: State, free: Flags | None = None) -> State:
    """`state` plus polynomials of low degree in the `free` unknowns, so that it meets the conditions if it can."""
    layout, count = state.layout, model.end_conditions
    free = np.ones(model.system.unknowns, dtype=bool) if free is None else free
    polynomials = _polynomials(model, layout, model.bounds(state), free)
    ends = np.array([State(layout, array).ends[layout.outer, :, :, (0, 1)] for array in polynomials])
    for _ in range(30 if count else 0):
        defect, slopes, _ = conditions(model, state)
        matrix = np.einsum("lkebi,nkebi->ln", slopes[:count], ends)
        largest = np.abs(matrix).max(axis=1)
        # A row that only rounding lets a polynomial reach, such as one at the middle of a class, is left alone.
        reach = np.abs(slopes[:count]).sum(axis=(1, 2, 3)) @ (np.abs(ends).max(axis=(0, 1, 2, 3)))
        largest[largest <= 1e-14 * reach] = np.inf
        matrix, defect = matrix / largest[:, None], defect[:count] / largest
        if not (np.isfinite(matrix).all() and np.isfinite(defect).all()):
            raise Stuck("the conditions overflow")
        change = State(layout, np.tensordot(np.linalg.lstsq(matrix, -defect)[0], polynomials, 1))
        state += change
        if np.all(change.sizes <= 1e-10 * state.sizes):
            break
    return with_integrals(model, state)


def starts(model: Model, guessed: Sequence[Floats | None], constants: Sequence[float]) -> Iterator[State]:
    """Distinct states at which the equations are defined, the most natural first. `Stuck` if there is none."""
    free = np.array([series is None for series in guessed])
    uniform = ((level,) * free.sum() for level in LEVELS)
    mixed = islice(product(LEVELS[:4], repeat=int(free.sum())), MAX_COMBINATIONS)
    seen: list[State] = []
    failure = None
    for combination in dict.fromkeys([*uniform, *mixed]):
        levels = (np.full((model.system.stretches, 1), level) for level in combination)
        plain = state_of(model, [next(levels) if series is None else series for series in guessed], constants)
        for fitted in (True, False) if free.any() else (False, True):
            try:
                state = with_integrals(model, plain) if not fitted else _fitted(model, plain, free)
                Equations(model).linearize(state)
            except Stuck as error:
                failure = failure or error
                continue
            if not any(np.all((state - other).sizes <= 0.01 * state.sizes) for other in seen):
                seen.append(state)
                yield state
    if not seen:
        raise Stuck(str(failure))


def _fitted(model: Model, state: State, free: Flags) -> State:
    with suppress(Stuck):  # an integrand may be defined only once the conditions are met
        state = with_integrals(model, state)
    return meeting_conditions(model, state, free if free.any() else None)
