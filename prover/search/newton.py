"""Damped Newton iteration that adapts the number of modes as it goes.

Steps are judged by the next Newton correction, not by the residual (Deuflhard's natural monotonicity test), and each
unknown against its own size, so no tolerance depends on units. Every step is resolved, not just the last: truncation
acts as a force, and moves a solution far along a nearly neutral direction.
"""

from dataclasses import replace

import numpy as np

from steadycert.prover.operators import Floats
from steadycert.prover.search.budget import Budget, Stuck, Unresolved
from steadycert.prover.search.equations import Equations, Linearization
from steadycert.prover.search.linear import Solver, undisturbed
from steadycert.prover.search.series import derivative, resized, round_modes, significant_length, sizes

MAX_MODES = 16384
MAX_ITERATIONS = 100
MIN_DAMPING = 1e-6
STEP_RESOLUTION = 1e-7
FINAL_RESOLUTION = 1e-13
CONVERGED = 1e-10
PROBE_MODES = 768  # a feature of the coefficients that a coarse grid steps over shows on this one


def yardsticks(at: Linearization, *states: Floats) -> Floats:
    """What to measure changes of each unknown against: its size, unless that is lost in rounding."""
    measured = [sizes(state, at.model.order) for state in (at.state, *states)]
    return np.maximum(np.max([*measured, 1e-5 * at.natural_sizes], axis=0), np.finfo(float).tiny)


def distance(change: Floats, order: int, scales: Floats) -> float:
    return float(np.linalg.norm(derivative(change, order) / scales[:, None]))


def negligible(at: Linearization, state: Floats, resolution: float) -> Floats:
    """The level below which a mode of u does not matter, as a column."""
    largest = np.maximum(*(np.abs(part[:, at.model.order :]).max(axis=1) for part in (at.state, state)))
    return np.maximum(resolution * largest, at.noise[:, -1])[:, None]


def modes_needed(at: Linearization, state: Floats, resolution: float) -> int:
    """A size at which the last eighth of the modes of `state`, an update of `at.state`, is negligible."""
    order = at.model.order
    length = significant_length(state[:, order:], negligible(at, state, resolution))
    return round_modes(max(length + max(4, length / 7), 2 * order))


def with_modes(state: Floats, order: int, modes: int) -> Floats:
    if modes > MAX_MODES:
        raise Unresolved(f"it needs more than {MAX_MODES} Chebyshev modes")
    return resized(state, order + modes)


def linearize(equations: Equations, state: Floats, budget: Budget) -> Linearization:
    budget.spend(3 * equations.model.work(state.shape[1]))
    return equations.linearize(state)


def resolved_step(equations: Equations, state: Floats, budget: Budget, resolution: float) -> tuple[Solver, Floats]:
    """The Newton step, at as many modes as it needs. The solver holds the state at that size."""
    return _resolved_step(equations, linearize(equations, state, budget), budget, resolution)


def _resolved_step(equations: Equations, at: Linearization, budget: Budget, resolution: float) -> tuple[Solver, Floats]:
    order = at.model.order
    while True:
        solver = Solver(at, budget)
        step = solver.solve(-at.residual)
        modes = modes_needed(at, at.state + step, resolution)
        if order + modes <= at.state.shape[1]:
            return solver, step
        at = linearize(equations, with_modes(at.state, order, modes), budget)


def contraction(equations: Equations, solver: Solver, step: Floats, damping: float = 1.0) -> tuple[float, float]:
    """After a damped step: the next correction, and its departure from the linear model, relative to the step."""
    at, order = solver.at, solver.order
    trial = at.state + damping * step
    solver.budget.spend(at.model.work(solver.width))
    try:
        correction = solver.solve(-equations.residual(trial))
    except Stuck:
        return np.inf, np.inf
    scales = yardsticks(at, trial)
    length = distance(step, order, scales) or 1.0
    return distance(correction, order, scales) / length, distance(
        correction - (1 - damping) * step, order, scales
    ) / length


def _damping(equations: Equations, solver: Solver, step: Floats, damping: float) -> float:
    while damping >= MIN_DAMPING:
        ratio, departure = contraction(equations, solver, step, damping)
        if ratio <= 1 - damping / 4:
            return damping
        predicted = damping**2 / (2 * departure) if departure > 0 else 0.0
        damping = min(damping / 2, max(predicted, damping / 10))
    raise Stuck("no step along Newton's direction helps")


def zeroed(equations: Equations, state: Floats, vanishing: np.ndarray) -> Floats:
    """`state` with those of the `vanishing` unknowns set to zero that solve their equations exactly then."""
    while vanishing.any():
        trial = state * ~vanishing[:, None]
        try:
            at = equations.linearize(trial)
        except Stuck:
            break
        exact = vanishing & undisturbed(at, at.residual)
        if np.array_equal(exact, vanishing):
            return trial
        vanishing = exact
    return state


def newton(
    equations: Equations, state: Floats, budget: Budget, resolution: float = STEP_RESOLUTION, damped: bool = True
) -> Linearization:
    """A zero of the equations, or `Stuck`."""
    order, damping = equations.model.order, 1.0
    first = previous = sizes(state, order)
    for _ in range(MAX_ITERATIONS):
        at = linearize(equations, state, budget)
        if at.solved() and order + modes_needed(at, state, resolution) <= state.shape[1]:
            # At a degenerate zero the residual is lost in rounding while the unknown is still shrinking.
            shrinking = sizes(state, order) < np.minimum(1e-3 * first, 0.9 * previous)
            return equations.linearize(zeroed(equations, state, shrinking)) if shrinking.any() else at
        solver, step = _resolved_step(equations, at, budget, resolution)
        at = solver.at
        if distance(step, order, yardsticks(at, at.state + step)) <= CONVERGED:
            return linearize(equations, at.state + step, budget)
        try:
            damping = _damping(equations, solver, step, min(1.0, 4 * damping)) if damped else 1.0
        except Stuck:
            if at.solved(slack=100):  # only rounding is left, amplified by DF
                return at
            raise
        state, previous = at.state + damping * step, sizes(at.state, order)
        # Relative to its own size, an unknown that tends to zero never converges.
        state = zeroed(equations, state, sizes(state, order) < 1e-4 * previous)
        state = with_modes(state, order, min(modes_needed(at, state, resolution / 100), state.shape[1] - order))
    raise Stuck(f"it did not converge in {MAX_ITERATIONS} steps")


def _settled(equations: Equations, state: Floats, budget: Budget) -> Linearization | None:
    """Remove the residual with long implicit Euler steps, which unlike Newton's leave a neutral direction alone."""
    rate = 1e-3 * np.abs(equations.model.diffusion).min()
    for _ in range(6):
        solver, step = resolved_step(replace(equations, rate=rate, anchor=state), state, budget, FINAL_RESOLUTION)
        state = solver.at.state + step
    at = linearize(equations, state, budget)
    return at if at.solved(slack=100) else None


def polish(equations: Equations, state: Floats, budget: Budget) -> Floats:
    """A nearby solution resolved to working precision, with what is only rounding noise set to zero."""
    order = equations.model.order
    while True:
        try:
            at = newton(equations, state, budget, FINAL_RESOLUTION)
        except Stuck:
            if not (settled := _settled(equations, state, budget)):
                raise
            at = settled
        state, level = at.state.copy(), negligible(at, at.state, FINAL_RESOLUTION)
        modes = state.shape[1] - order
        probe = equations.residual(resized(state, order + max(2 * modes, PROBE_MODES)))
        if np.all(np.abs(probe[:, order + modes :]) <= 1e3 * level):
            break
        wanted = significant_length(probe[:, order:], 1e3 * level)
        state = with_modes(state, order, round_modes(wanted))
    lengths = [significant_length(u, noise) for u, noise in zip(state[:, order:], at.noise[:, -1], strict=True)]
    for row, length in zip(state, lengths, strict=True):
        row[order + length :] = 0
    state[sizes(state, order) <= 1e-14 * at.natural_sizes] = 0
    return state
