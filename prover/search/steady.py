"""Try one method after another, and say which solution came out."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from steadycert.prover.approximation import Approximation
from steadycert.prover.errors import Inconclusive
from steadycert.prover.job import Job
from steadycert.prover.operators import Floats
from steadycert.prover.problem import Problem
from steadycert.prover.runner import Runner
from steadycert.prover.search import detours
from steadycert.prover.search.budget import SECOND, Budget, Exhausted, Singular, Stuck, Unresolved
from steadycert.prover.search.continuation import Axis
from steadycert.prover.search.description import description
from steadycert.prover.search.equations import Equations, Linearization
from steadycert.prover.search.export import approximation
from steadycert.prover.search.guesses import guess_series, smoothed
from steadycert.prover.search.linear import solver_work
from steadycert.prover.search.model import Model
from steadycert.prover.search.newton import distance, polish
from steadycert.prover.search.singularities import forced_singular_ends, singular_ends
from steadycert.prover.search.starts import pieces_of_series, starts, with_constants
from steadycert.prover.search.states import State

STAGE = "search"
OTHER_STARTS = 12
STIFF = 2000  # a wavenumber from which the other methods take long to move a layer to its place
Guessed = Sequence[Floats | None]


@dataclass(frozen=True)
class _Attempt:
    name: str
    method: detours.Method
    start: State
    work: float


def _attempts(model: Model, guessed: Guessed, constants: list[float]) -> Iterator[_Attempt]:
    """The methods that stay near the start come first if the user chose it, and otherwise the flow does."""
    candidates = starts(model, guessed, constants)
    start = next(candidates)
    if singular_ends(model, start):
        _refuse_singular(model, forced_singular_ends(model, start))
    large = 1000 * solver_work(start.layout)  # a detailed guess announces a large problem
    newton = _Attempt("damped Newton", detours.damped_newton, start, 2.5 * SECOND + large)
    thickening = _Attempt("homotopy in the diffusion", detours.diffusion_homotopy, start, 8 * SECOND)
    chosen = any(series is not None for series in guessed)
    stiff = not chosen and Equations(model).linearize(start).wavenumber > STIFF
    yield from (replace(newton, work=0.4 * SECOND), thickening, newton) if stiff else (newton,)
    yield _Attempt("Newton on short segments", detours.newton_on_segments, start, 0.5 * SECOND)
    if chosen:
        try:
            outlines = [None if series is None else smoothed(series) for series in guessed]
            outline = next(starts(model, outlines, constants))
            yield _Attempt("damped Newton after smoothing", detours.damped_newton, outline, 0.5 * SECOND)
        except Stuck:
            pass
    homotopy = _Attempt("Newton homotopy", detours.newton_homotopy, start, 2 * SECOND)
    flow = _Attempt("pseudo-time stepping", detours.pseudo_time, start, 3 * SECOND)
    yield from (homotopy, flow) if chosen else (flow, homotopy)
    if not stiff:
        yield thickening
    yield _Attempt("undamped Newton", detours.undamped_newton, start, 0.5 * SECOND)
    try:
        others = list(islice(starts(model, [None] * len(guessed), constants) if chosen else candidates, OTHER_STARTS))
    except Stuck:
        return
    for other in others:
        yield _Attempt("damped Newton from another start", detours.damped_newton, other, 0.1 * SECOND)
    for other in others[:2]:
        yield _Attempt("pseudo-time stepping from another start", detours.pseudo_time, other, 0.5 * SECOND)


def polished(model: Model, state: State, runner: Runner) -> Linearization:
    work = 5 * SECOND + 100 * solver_work(state.layout)
    return polish(Equations(model), state, Budget(runner, "resolving the solution", work))


def _is_uniform(model: Model, state: State) -> bool:
    swings = np.ptp(state.values[:, :, 0], axis=(0, 2))
    return bool(np.all((swings <= 1e-9 * state.sizes)[: model.system.unknowns]))


def _pattern(model: Model, guess: State, found: State, runner: Runner) -> Linearization | None:
    """Newton's method often flattens a patterned guess. The flow may keep the pattern, and end nearer to the guess."""
    if _is_uniform(model, guess) or not _is_uniform(model, found):
        return None
    try:
        budget = Budget(runner, "searching for a pattern by pseudo-time stepping", 2 * SECOND)
        at = polished(model, detours.pseudo_time(model, guess, budget), runner)
    except (Stuck, Exhausted):
        return None
    scales = np.maximum(guess.sizes, found.sizes)
    scales[(scales == 0) | (np.arange(len(scales)) >= model.system.unknowns)] = np.inf
    layout = at.layout.joined(guess.layout).joined(found.layout)
    ours, theirs = (distance((one - guess).on(layout), scales) for one in (at.state, found))
    return at if ours < theirs and not _is_uniform(model, at.state) else None


def _solve(model: Model, guessed: Guessed, constants: list[float], runner: Runner) -> tuple[Linearization, str]:
    failures: dict[detours.Method, tuple[str, Exception]] = {}
    chosen = any(series is not None for series in guessed)
    try:
        for attempt in _attempts(model, guessed, constants):
            try:
                budget = Budget(runner, f"searching by {attempt.name}", attempt.work)
                at = polished(model, attempt.method(model, attempt.start, budget), runner)
                if attempt.method is detours.newton_on_segments:
                    at = replace(at, balanced=True)
                pattern = _pattern(model, attempt.start, at.state, runner) if chosen else None
                return (at, attempt.name) if pattern is None else (pattern, "pseudo-time stepping")
            except (Stuck, Exhausted) as error:
                if not failures and chosen:  # a guess need not meet the conditions
                    _refuse_singular(model, forced_singular_ends(model, attempt.start))
                failures.setdefault(attempt.method, (attempt.name, error))
    except Stuck as error:
        where = "the guess" if chosen else "every start that was tried"
        raise Inconclusive(
            STAGE,
            f"the problem is undefined at {where}: {error}",
            "a [guess] at which each divisor is nonzero, and each argument of log, sqrt or a real power is positive, "
            "on the whole closed interval; a condition that makes one of them zero is not supported",
        ) from None
    raise _nothing_found(list(failures.values()))


def _non_analytic(place: str, sign: str) -> Inconclusive:
    return Inconclusive(
        STAGE,
        f"the solution looks non-analytic at {place}, where {sign}; only analytic solutions can be proved",
        "conditions under which the factor of the highest derivative, each divisor and the argument of each root or "
        "logarithm stay away from zero there, or a new unknown in which the equation is regular",
    )


def _refuse_singular(model: Model, ends: set[float]) -> None:
    if ends:
        raise _non_analytic(f"{model.problem.variable} = {min(ends):.6g}", "the equation degenerates")


def _nothing_found(failures: list[tuple[str, Exception]]) -> Inconclusive:
    places = [error.place for _, error in failures if isinstance(error, Singular)]
    if len(places) > 1:
        return _non_analytic(max(places, key=places.count), "no segment is short enough to resolve it")
    reasons = "; ".join(f"{name}: {error}" for name, error in failures)
    return Inconclusive(
        STAGE,
        f"no steady state was found, and there may be none ({reasons})",
        "a [guess] closer to the solution, or continuation from a parameter value at which the problem is easy",
    )


def _model(problem: Problem) -> Model:
    try:
        return Model(problem)
    except Stuck as error:
        raise Inconclusive(STAGE, str(error), "other parameter values or units") from None


def continued(model: Model, first: float, last: float, state: State, runner: Runner) -> tuple[State, int]:
    """From a solution with the model's varying parameter at `first` to one at `last`, with the number of folds."""
    name = model.varying
    axis = Axis(first, last, logarithmic=bool(np.sign(first) == np.sign(last)) and not 0.1 < first / last < 10)
    work = 10 * SECOND + 1000 * solver_work(state.layout)
    try:
        return detours.walk(axis.curve(model, Budget(runner, f"continuing in {name}", work)), state)
    except detours.FellShort as error:
        place = f"{name} = {axis.value(error.furthest):.5g}"
        reason = f"turns back at a fold near {place}" if error.turned else f"was lost near {place} ({error})"
    except (Stuck, Exhausted) as error:
        reason = f"could not be followed ({error})"
    raise Inconclusive(
        STAGE,
        f"the branch from {name} = {first:.6g} {reason}, and does not reach {name} = {last:.6g}",
        "a parameter value that the branch reaches, or another start or [guess] for the continuation",
    )


def _first_solution(job: Job, model: Model, runner: Runner) -> tuple[Linearization, str, str]:
    """With the method that found it, and its description."""
    try:
        constants = [model.number(start) for start in job.starts]
        bare = with_constants(model, model.plain.zero(), constants)
        model.bounds(bare)
    except Stuck as error:
        raise Inconclusive(STAGE, str(error), "other parameter values, or other starts under solve_for") from None
    guessed = [
        guess_series(model, bare, guess, unknown.name) if guess else None
        for guess, unknown in zip(job.guesses, job.problem.unknowns, strict=True)
    ]
    at, method = _solve(model, guessed, constants, runner)
    blank = np.zeros((model.system.stretches, 1))
    guess = pieces_of_series(model, [blank if series is None else series for series in guessed])
    found = description(at, guess, [series is not None for series in guessed])
    return at, method if any(job.guesses) else f"{method} with no guess", found


def search(job: Job, runner: Runner) -> tuple[Linearization, str]:
    """A steady state of the job's problem, and a line on which one it is. Raises Inconclusive or ProblemError."""
    model = easy = _model(job.problem)
    if job.continuation:
        easy = _model(job.problem.with_parameter(job.continuation.parameter, job.continuation.start))
    at, method, found = _first_solution(job, easy, runner)
    if job.continuation:
        name = job.continuation.parameter
        first, last = easy.number(("param", name)), model.number(("param", name))
        if first != last:
            state, folds = continued(Model(job.problem, name), first, last, at.state, runner)
            try:
                at = polished(model, state, runner)
            except (Stuck, Exhausted) as error:
                reason = f"the solution that continuation reached at {name} = {last:.6g} cannot be resolved ({error})"
                raise Inconclusive(STAGE, reason, "a parameter value nearer to the start") from None
            method += f" at {name} = {first:.6g}, then continuation to {last:.6g}"
            method += f" round {folds} fold{'s' * (folds > 1)}" if folds else ""
            found = description(at, None, [False] * len(job.guesses))
    return at, f"found by {method}: {found}"


def find_steady_state(job: Job, runner: Runner) -> Approximation:
    """An approximate steady state, resolved to about working precision. Nothing about it is rigorous."""
    with np.errstate(all="ignore"):
        at, origin = search(job, runner)
        _refuse_singular(at.model, singular_ends(at.model, at.state))
        try:
            return approximation(at, origin)
        except Unresolved as error:
            raise Inconclusive(STAGE, f"a solution was found, but {error}", "the problem without `symmetry`") from None
