"""States to start from: the user's guess, or simple functions that meet the conditions."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import islice, product

import numpy as np

from steadycert.prover.errors import ProblemError
from steadycert.prover.evaluate import Dual
from steadycert.prover.job import Guess
from steadycert.prover.operators import Floats, antiderivative
from steadycert.prover.search.arithmetic import Continuous, Samples
from steadycert.prover.search.budget import Stuck
from steadycert.prover.search.equations import Equations, Model, evaluating
from steadycert.prover.search.linear import boundary_rows
from steadycert.prover.search.newton import MAX_MODES
from steadycert.prover.search.series import (
    derivative,
    grid,
    resized,
    round_modes,
    significant_length,
    to_coefficients,
)

LEVELS = (0.0, 1.0, 0.5, -1.0, 2.0, 0.1, 10.0, -0.5, -10.0, 300.0, 1e-3, 1e6, 1e-9, 1e20)
MAX_COMBINATIONS = 60
GUESS_DEGREES = (1024, MAX_MODES)


def _sampled(model: Model, guess: Guess, degree: int, name: str) -> Floats:
    x = model.positions(degree)
    if guess.samples is not None:
        points, values = np.array(guess.samples, dtype=float).T
        t, distinct = np.unique((points - model.left) / model.half_length - 1, return_index=True)
        if len(t) < 8:  # a spline through so few would swing far beyond them
            return np.interp(grid(degree), t, values[distinct])
        from scipy.interpolate import CubicSpline

        return CubicSpline(t, values[distinct])(np.clip(grid(degree), t[0], t[-1]))
    assert guess.expression is not None
    try:
        with evaluating():
            evaluate = model.evaluator(Samples(), {("x",): Dual(x)})
            values = evaluate.lift(evaluate(guess.expression).value) + np.zeros_like(x)
    except Stuck as error:
        raise ProblemError(f"the guess for {name} is undefined: {error}") from None
    defined = np.isfinite(values)
    if defined.mean() < 0.99:
        raise ProblemError(f"the guess for {name} is undefined or too large at x = {np.median(x[~defined]):.6g}")
    return np.interp(x, x[defined][::-1], values[defined][::-1])  # bridges gaps such as that of sin(x)/x


def guess_series(model: Model, guess: Guess, name: str) -> Floats:
    """The Chebyshev coefficients of a guess, as far as they mean something."""
    if guess.coefficients is not None:
        series = np.array(guess.coefficients, dtype=float)[:MAX_MODES]
        return series[: significant_length(series, 1e-16 * np.abs(series).max(initial=0))]
    for degree in GUESS_DEGREES:
        series = to_coefficients(_sampled(model, guess, degree, name))
        largest = np.abs(series).max()
        if guess.samples is not None:
            length = min(significant_length(series, 1e-10 * largest), max(2 * len(guess.samples), 24))
        else:
            length = significant_length(series, 1e-13 * largest)
        if length < 0.75 * degree:
            return series[:length]
    return series[: min(significant_length(series, 1e-4 * largest), MAX_MODES // 4)]  # it has a corner or a jump


def smoothed(series: Floats) -> Floats:
    """The outline of a rough function: its large coefficients, tapered so that it does not ring."""
    length = significant_length(series, 0.02 * np.abs(series[1:]).max(initial=0))
    length = min(2 * length + 4, len(series))
    return series[:length] * np.sinc(np.arange(length) / max(length, 1))


def _row(series: Floats, order: int) -> Floats:
    """(c, u) with c + J^n u = series, shortened until differentiating it n times leaves some digits."""
    while True:
        padded = resized(series, max(len(series), order + 1))
        u = padded
        for _ in range(order):
            weighted = 2 * np.arange(len(u)) * u
            for first in (0, 1):
                weighted[first::2] = np.cumsum(weighted[first::2][::-1])[::-1]
            u = weighted[1:]
            u[0] /= 2
        rest = padded - antiderivative(order, len(u)) @ u
        if not np.abs(rest[order:]).max() > 1e-6 * np.abs(padded).max():
            return np.concatenate([rest[:order], u])
        series = series[: 3 * len(series) // 4]


def state_of(model: Model, series: list[Floats]) -> Floats:
    rows = [_row(one, model.order) for one in series]
    width = model.order + min(round_modes(max(2 * model.order, *map(len, rows))), MAX_MODES)
    return np.array([resized(row, width) for row in rows]) * model.mask(width)


def meeting_conditions(model: Model, state: Floats, free: np.ndarray | None = None) -> Floats:
    """`state` plus polynomials of low degree in the `free` unknowns, so that it meets the conditions if it can."""
    order, state = model.order, state.copy()
    weights = model.mask(2 * order) * 0.03 ** np.arange(2 * order)
    weights[:, order:] *= np.prod(2.0 * np.arange(1, order + 1))  # J^n shrinks the low modes by about this much
    if free is not None:
        weights *= free[:, None]
    for _ in range(30):
        with evaluating():
            conditions = model.boundary(state, Continuous(), slopes=True)
            matrix = (boundary_rows(model.boundary_slopes(conditions), 2 * order) * weights).reshape(
                len(conditions), -1
            )
            largest = np.abs(matrix).max(axis=1)
            largest[largest == 0] = np.inf
            matrix, defect = matrix / largest[:, None], np.array([row.value for _, row in conditions]) / largest
        if not (np.isfinite(matrix).all() and np.isfinite(defect).all()):
            raise Stuck("the conditions overflow")
        change = np.linalg.lstsq(matrix, -defect)[0].reshape(weights.shape) * weights
        state[:, : 2 * order] += change
        if np.all(np.abs(change).max(axis=1) <= 1e-10 * np.abs(state).max(axis=1)):
            break
    return state


def starts(model: Model, guessed: list[Floats | None]) -> Iterator[Floats]:
    """Distinct states at which the equations are defined, the most natural first. `Stuck` if there is none."""
    free = np.array([series is None for series in guessed])
    uniform = ((level,) * free.sum() for level in LEVELS)
    mixed = islice(product(LEVELS[:4], repeat=int(free.sum())), MAX_COMBINATIONS)
    seen: list[Floats] = []
    failure = None
    for combination in dict.fromkeys([*uniform, *mixed]):
        levels = iter(combination)
        plain = state_of(model, [np.array([next(levels)]) if series is None else series for series in guessed])
        candidates = [plain]
        with suppress(Stuck):
            fitted = meeting_conditions(model, plain, free if free.any() else None)
            candidates.insert(0 if free.any() else 1, fitted)
        for state in candidates:
            try:
                Equations(model).linearize(state)
            except Stuck as error:
                failure = failure or error
                continue
            series = derivative(state, model.order)
            scale = np.abs(series).max(axis=1, keepdims=True)
            if not any(np.all(np.abs(series - other) <= 0.01 * scale) for other in seen):
                seen.append(series)
                yield state
    if not seen:
        raise Stuck(str(failure))
