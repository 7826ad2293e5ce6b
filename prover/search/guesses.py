"""The user's guesses as Chebyshev series, with a row for each stretch."""

import numpy as np

from steadycert.prover.errors import ProblemError
from steadycert.prover.job import Guess
from steadycert.prover.operators import Floats
from steadycert.prover.search.budget import Stuck
from steadycert.prover.search.model import Model
from steadycert.prover.search.series import grid, rises, significant_length, to_coefficients
from steadycert.prover.search.starts import on_stretches
from steadycert.prover.search.states import State

GRIDS = (1024, 16384)


def _interpolated(samples: tuple[tuple[float, float], ...], x: Floats) -> Floats:
    points, values = np.array(samples, dtype=float).T
    left, length = x.min(), np.ptp(x)
    fractions, distinct = np.unique((points - left) / length, return_index=True)
    if len(fractions) < 8:  # a spline through so few would swing far beyond them
        return np.interp((x - left) / length, fractions, values[distinct])
    from scipy.interpolate import CubicSpline

    return CubicSpline(fractions, values[distinct])(np.clip((x - left) / length, fractions[0], fractions[-1]))


def _sampled(model: Model, constants: State, guess: Guess, count: int, name: str) -> Floats:
    bounds = model.bounds(constants)
    x = bounds[:-1, None] + np.diff(bounds)[:, None] * (1 + grid(count)) / 2
    if guess.samples is not None:
        return _interpolated(guess.samples, x)
    assert guess.expression is not None
    values, inputs = np.empty_like(x), {**model.constants(constants), ("y",): rises(count) / 2}
    for stretch, row in enumerate(values):
        try:
            row[:] = model.tape(model.system.on_stretch(guess.expression, stretch))(inputs, strict=False)
        except Stuck as error:
            raise ProblemError(f"the guess for {name} is undefined: {error}") from None
    defined = np.isfinite(values)
    if defined.mean() < 0.99:
        place = f"{model.problem.variable} = {np.median(x[~defined]):.6g}"
        raise ProblemError(f"the guess for {name} is undefined or too large at {place}")
    return np.where(defined, values, np.interp(x, x[defined], values[defined]))  # bridges gaps, as in sin(x)/x


def guess_series(model: Model, constants: State, guess: Guess, name: str) -> Floats:
    """The coefficients as far as they mean something. Of `constants`, only the unknown constants are read."""
    if guess.coefficients is not None:
        series = np.array(guess.coefficients, dtype=float)[: GRIDS[-1]]
        length = max(significant_length(series, 1e-16 * np.abs(series).max(initial=0)), 1)
        return on_stretches(series[:length], model.bounds(constants))
    for count in GRIDS:
        series = to_coefficients(_sampled(model, constants, guess, count, name))
        largest = np.abs(series).max()
        if guess.samples is not None:
            length = min(significant_length(series, 1e-10 * largest), max(2 * len(guess.samples), 24))
        else:
            length = significant_length(series, 1e-13 * largest)
        if length < 0.75 * count:
            return series[:, :length]
    return series[:, : min(significant_length(series, 1e-4 * largest), GRIDS[-1] // 4)]  # it has a corner or a jump


def smoothed(series: Floats) -> Floats:
    """The outline of a rough function: its large coefficients, tapered so that it does not ring."""
    length = significant_length(series, 0.02 * np.abs(series[:, 1:]).max(initial=0))
    length = min(2 * length + 4, series.shape[1])
    return series[:, :length] * np.sinc(np.arange(length) / max(length, 1))
