"""Damped Newton iteration that adapts its layout as it goes.

Steps are judged by the next Newton correction, not by the residual (Deuflhard's natural monotonicity test), and each
unknown against its own size, so no tolerance depends on units. Every step is resolved, not just the last: truncation
acts as a force, and moves a solution far along a nearly neutral direction.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from steadycert.prover.operators import Floats
from steadycert.prover.search.budget import Budget, Stuck, Unresolved
from steadycert.prover.search.equations import TINY, Equations, Linearization, parts
from steadycert.prover.search.linear import Solver, undisturbed
from steadycert.prover.search.resolution import coarsened, finer, segmented
from steadycert.prover.search.states import Flags, State

MAX_ITERATIONS = 100
MIN_DAMPING = 1e-6
STEP_RESOLUTION = 1e-7
FINAL_RESOLUTION = 1e-13
CONVERGED = 1e-10
PROBE_POINTS = 1500  # a feature of the coefficients that a coarse grid steps over shows among so many
PROBES = 3
ILL_CONDITIONED = 1e-11
MOST_BALANCING = 64  # segments


def yardsticks(at: Linearization, *states: State) -> Floats:
    """What to measure changes of each component against: its size, unless that is lost in rounding."""
    return np.maximum(np.max([state.sizes for state in (at.state, *states)] + [1e-5 * at.natural_sizes], axis=0), TINY)


def distance(change: State, scales: Floats) -> float:
    """The largest change on a segment, however short."""
    return float(np.sqrt(((change.series[:, :, 0] / scales[:, None]) ** 2).sum(axis=(1, 2)).max()))


def linearize(equations: Equations, state: State, budget: Budget) -> Linearization:
    budget.spend(4 * equations.model.work(state.layout))
    return equations.linearize(state)


def resolved_step(equations: Equations, at: Linearization, budget: Budget, resolution: float) -> tuple[Solver, State]:
    """The Newton step, on as fine a layout as it needs. The solver holds the state on that layout."""
    while True:
        solver = Solver(at, budget)
        step = solver.solve(-at.residual)
        if (layout := finer(at, at.state + step, resolution)) is None:
            return solver, step
        at = linearize(equations, at.state.on(layout), budget)


def contraction(equations: Equations, solver: Solver, step: State, damping: float = 1.0) -> tuple[float, float]:
    """After a damped step: the next correction, and its departure from the linear model, relative to the step."""
    at = solver.at
    trial = at.state + step * damping
    solver.budget.spend(at.model.work(at.layout))
    try:
        correction = solver.solve(-equations.residual(trial))
    except Stuck:
        return np.inf, np.inf
    scales = yardsticks(at, trial)
    length = distance(step, scales) or 1.0
    return distance(correction, scales) / length, distance(correction + step * (damping - 1), scales) / length


def _damping(equations: Equations, solver: Solver, step: State, damping: float) -> float:
    while damping >= MIN_DAMPING:
        ratio, departure = contraction(equations, solver, step, damping)
        if ratio <= 1 - damping / 4:
            return damping
        predicted = damping**2 / (2 * departure) if departure > 0 else 0.0
        damping = min(damping / 2, max(predicted, damping / 10))
    raise Stuck("no step along Newton's direction helps")


def zeroed(equations: Equations, state: State, vanishing: Flags) -> State:
    """`state` with those of the `vanishing` components set to zero that solve their equations exactly then."""
    while vanishing[: state.layout.functions].any():
        trial = state.without(vanishing)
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
    equations: Equations, state: State, budget: Budget, resolution: float = STEP_RESOLUTION, damped: bool = True
) -> Linearization:
    """A zero of the equations, or `Stuck`."""
    damping, first, previous = 1.0, state.sizes, state.sizes
    for _ in range(MAX_ITERATIONS):
        at = linearize(equations, state, budget)
        if at.solved() and finer(at, state, resolution) is None:
            # At a degenerate zero the residual is lost in rounding while the unknown is still shrinking.
            shrinking = state.sizes < np.minimum(1e-3 * first, 0.9 * previous)
            return equations.linearize(zeroed(equations, state, shrinking)) if shrinking.any() else at
        solver, step = resolved_step(equations, at, budget, resolution)
        at = solver.at
        if distance(step, yardsticks(at, at.state + step)) <= CONVERGED:
            return linearize(equations, at.state + step, budget)
        try:
            damping = _damping(equations, solver, step, min(1.0, 4 * damping)) if damped else 1.0
        except Stuck:
            if at.solved(slack=100):  # only rounding is left, amplified by DF
                return at
            raise
        state, previous = at.state + step * damping, at.state.sizes
        # Relative to its own size, an unknown that tends to zero never converges.
        state = coarsened(at, zeroed(equations, state, state.sizes <= 1e-4 * previous), resolution)
    raise Stuck(f"it did not converge in {MAX_ITERATIONS} steps")


def _settled(equations: Equations, state: State, budget: Budget) -> Linearization | None:
    """Remove the residual with long implicit Euler steps, which unlike Newton's leave a neutral direction alone."""
    rate = 1e-3 * linearize(equations, state, budget).rates[0]
    for _ in range(6):
        euler = replace(equations, rate=rate, anchor=state)
        solver, step = resolved_step(euler, linearize(euler, state, budget), budget, FINAL_RESOLUTION)
        state = solver.at.state + step
    at = linearize(equations, state, budget)
    return at if at.solved(slack=100) else None


def _overlooked(equations: Equations, state: State, budget: Budget) -> State | None:
    """`state` on a much finer layout, if that shows a residual between its own points."""
    layout = segmented(state.layout).halved()
    while layout.count * layout.modes < PROBE_POINTS:
        layout = layout.halved()
    at = linearize(equations, state.on(layout), budget)
    residual, terms = (np.abs(parts(own, layout)[0]).max(axis=(0, 2)) for own in (at.residual, at.terms))
    return at.state if np.any(residual > 1e-10 * terms) else None


def _scatter(equations: Equations, state: State, budget: Budget) -> tuple[Linearization, float]:
    """At a solution: how far Newton's step, which only rounding drives, would move it."""
    at = linearize(equations, state, budget)
    return at, distance(Solver(at, budget).solve(-at.residual), yardsticks(at))


def _balanced(equations: Equations, at: Linearization, budget: Budget) -> Linearization:
    """Where tiny values decide a solution, each needs a segment on which it is not lost beside large ones."""
    with suppress(Stuck):
        trial, scatter = _scatter(equations, at.state, budget)
        first = scatter
        while scatter > ILL_CONDITIONED and trial.layout.count < MOST_BALANCING:
            state, previous = trial.state.on(segmented(trial.layout).halved()), scatter
            for _ in range(3):
                trial = linearize(equations, state, budget)
                state += Solver(trial, budget).solve(-trial.residual)
            trial, scatter = _scatter(equations, state, budget)
            if scatter < 1e-3 * min(first, 1e-3) and finer(trial, state, FINAL_RESOLUTION) is None:
                at = replace(trial, balanced=True)
            if 1e-4 > scatter > previous / 10:
                break
    return at


def polish(equations: Equations, state: State, budget: Budget) -> Linearization:
    """A nearby solution resolved to working precision."""
    for _ in range(PROBES):
        try:
            at = newton(equations, state, budget, FINAL_RESOLUTION)
        except Unresolved:
            raise
        except Stuck:
            if not (settled := _settled(equations, state, budget)):
                raise
            at = settled
        if (again := _overlooked(equations, at.state, budget)) is None:
            break
        state = again
    return _balanced(equations, at, budget)
