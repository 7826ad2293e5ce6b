"""Try one method after another, and say which solution came out."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np

from steadycert.prover.approximation import Approximation
from steadycert.prover.errors import Inconclusive
from steadycert.prover.job import Job
from steadycert.prover.operators import Floats
from steadycert.prover.problem import Problem
from steadycert.prover.runner import Runner
from steadycert.prover.search import detours
from steadycert.prover.search.budget import SECOND, Budget, Exhausted, Stuck, dense_work
from steadycert.prover.search.continuation import Axis
from steadycert.prover.search.equations import Equations, Model
from steadycert.prover.search.newton import distance, polish
from steadycert.prover.search.series import derivative, plus, significant_length, sizes, to_values
from steadycert.prover.search.starts import guess_series, smoothed, starts

STAGE = "search"
OTHER_STARTS = 12


@dataclass(frozen=True)
class _Attempt:
    name: str
    method: detours.Method
    start: Floats
    work: float


def _attempts(model: Model, guessed: list[Floats | None]) -> Iterator[_Attempt]:
    """The methods that stay near the start come first if the user chose it, and otherwise the flow does."""
    candidates = starts(model, guessed)
    start = next(candidates)
    # A detailed guess announces a large problem.
    large = 40 * dense_work(min(2 * model.mask(start.shape[1]).sum(), 6000))
    yield _Attempt("damped Newton", detours.damped_newton, start, 2.5 * SECOND + large)
    chosen = any(series is not None for series in guessed)
    if chosen:
        try:
            outline = next(starts(model, [None if series is None else smoothed(series) for series in guessed]))
            yield _Attempt("damped Newton after smoothing", detours.damped_newton, outline, 0.5 * SECOND)
        except Stuck:
            pass
    homotopy = _Attempt("Newton homotopy", detours.newton_homotopy, start, 2 * SECOND)
    flow = _Attempt("pseudo-time stepping", detours.pseudo_time, start, 3 * SECOND)
    yield from (homotopy, flow) if chosen else (flow, homotopy)
    yield _Attempt("homotopy in the diffusion", detours.diffusion_homotopy, start, 2 * SECOND)
    yield _Attempt("undamped Newton", detours.undamped_newton, start, 0.5 * SECOND)
    try:
        others = list(islice(starts(model, [None] * model.count) if chosen else candidates, OTHER_STARTS))
    except Stuck:
        return
    for other in others:
        yield _Attempt("damped Newton from another start", detours.damped_newton, other, 0.1 * SECOND)
    for other in others[:2]:
        yield _Attempt("pseudo-time stepping from another start", detours.pseudo_time, other, 0.5 * SECOND)


def polished(model: Model, state: Floats, runner: Runner) -> Floats:
    work = 5 * SECOND + 10 * dense_work(min(model.mask(state.shape[1]).sum(), 6000))
    return polish(Equations(model), state, Budget(runner, "resolving the solution", work))


def _is_uniform(model: Model, state: Floats) -> bool:
    series = np.abs(derivative(state, model.order))
    return bool(np.all(series[:, 1:] <= 1e-9 * series[:, :1]))


def _pattern(model: Model, guess: Floats, found: Floats, runner: Runner) -> Floats | None:
    """Newton's method often flattens a patterned guess. The flow may keep the pattern, and end nearer to the guess."""
    if _is_uniform(model, guess) or not _is_uniform(model, found):
        return None
    try:
        budget = Budget(runner, "searching for a pattern by pseudo-time stepping", 2 * SECOND)
        state = polished(model, detours.pseudo_time(model, guess, budget), runner)
    except (Stuck, Exhausted):
        return None
    scales = np.maximum(sizes(guess, model.order), sizes(found, model.order))
    scales[scales == 0] = np.inf
    ours, theirs = (distance(plus(one, -guess), model.order, scales) for one in (state, found))
    return state if ours < theirs and not _is_uniform(model, state) else None


def _solve(model: Model, guessed: list[Floats | None], runner: Runner) -> tuple[Floats, str]:
    failures: dict[str, str] = {}
    chosen = any(series is not None for series in guessed)
    try:
        for attempt in _attempts(model, guessed):
            try:
                budget = Budget(runner, f"searching by {attempt.name}", attempt.work)
                state = polished(model, attempt.method(model, attempt.start, budget), runner)
                pattern = _pattern(model, attempt.start, state, runner) if chosen else None
                return (state, attempt.name) if pattern is None else (pattern, "pseudo-time stepping")
            except (Stuck, Exhausted) as error:
                failures.setdefault(attempt.method.__name__, f"{attempt.name}: {error}")
    except Stuck as error:
        where = "the guess" if chosen else "every start that was tried"
        raise Inconclusive(
            STAGE,
            f"the problem is undefined at {where}: {error}",
            "a [guess] at which each divisor is nonzero, and each argument of log, sqrt or a real power is positive, "
            "on the whole closed interval; a condition that makes one of them zero is not supported",
        ) from None
    raise Inconclusive(
        STAGE,
        f"no steady state was found, and there may be none ({'; '.join(failures.values())})",
        "a [guess] closer to the solution, or continuation from a parameter value at which the problem is easy",
    )


def _model(problem: Problem) -> Model:
    try:
        return Model(problem)
    except Stuck as error:
        raise Inconclusive(STAGE, str(error), "other parameter values or units") from None


def continued(model: Model, name: str, first: float, state: Floats, runner: Runner) -> tuple[Floats, int]:
    """From a solution with the parameter at `first` to one of `model`, with the number of folds on the way."""
    last = model.number(("param", name))
    axis = Axis(first, last, logarithmic=bool(np.sign(first) == np.sign(last)) and not 0.1 < first / last < 10)
    work = 10 * SECOND + 200 * dense_work(min(model.mask(state.shape[1]).sum(), 3000))
    curve = axis.curve(model.problem, name, Budget(runner, f"continuing in {name}", work))
    try:
        state, folds = detours.walk(curve, state)
        return polished(model, state, runner), folds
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


def _values(series: Floats) -> Floats:
    return to_values(series, max(512, 1 << (2 * len(series)).bit_length()))


def _comparison(series: Floats, guess: Floats, noise: float) -> str:
    gaps = np.abs(_values(plus(series, -guess)))
    if gaps.max() <= noise:
        return ", as guessed"
    # By the middle half of the interval, since a crude guess need not meet the conditions.
    typical = [
        np.mean(np.abs(v[len(v) // 3 : -len(v) // 3]))
        for v in (gaps, _values(series), _values(plus(guess, 0 * series)))
    ]
    if guess.any() and typical[0] > 0.5 * max(typical[1:]):
        return f", far from the guess: up to {gaps.max():.2g} away"
    return f", up to {gaps.max():.2g} away from the guess"


def _description(model: Model, state: Floats, guessed: list[Floats | None]) -> str:
    """The range of each unknown, and its largest distance from its guess."""
    parts = []
    for name, series, guess in zip(model.problem.unknowns, derivative(state, model.order), guessed, strict=True):
        values = _values(series)
        noise = 1e-9 * np.abs(values).max()
        low, high = (f"{end if abs(end) > noise else 0:.4g}" for end in (values.min(), values.max()))
        part = f"{name} = {low}" if np.ptp(values) <= noise else f"{name} ranges from {low} to {high}"
        if guess is not None:
            part += _comparison(series, guess, noise)
        parts.append(part)
    return "; ".join(parts)


def approximation(state: Floats, order: int, origin: str) -> Approximation:
    length = max(significant_length(state[:, order:], 0), 1)
    return Approximation(state[:, :order] + 0.0, state[:, order : order + length] + 0.0, origin)


def search(job: Job, runner: Runner) -> tuple[Floats, str]:
    """A steady state of the job's problem, and a line on which one it is. Raises Inconclusive or ProblemError."""
    model = easy = _model(job.problem)
    if job.continuation:
        easy = _model(job.problem.with_parameter(job.continuation.parameter, job.continuation.start))
    with np.errstate(all="ignore"):
        guessed = [
            guess_series(easy, guess, name) if guess else None
            for guess, name in zip(job.guesses, job.problem.unknowns, strict=True)
        ]
        state, method = _solve(easy, guessed, runner)
        if not any(job.guesses):
            method += " with no guess"
        if job.continuation:
            name = job.continuation.parameter
            first, last = easy.number(("param", name)), model.number(("param", name))
            if first != last:
                state, folds = continued(model, name, first, state, runner)
                method += f" at {name} = {first:.6g}, then continuation to {last:.6g}"
                method += f" round {folds} fold{'s' * (folds > 1)}" if folds else ""
                guessed = [None] * model.count
        return state, f"found by {method}: {_description(model, state, guessed)}"


def find_steady_state(job: Job, runner: Runner) -> Approximation:
    """An approximate steady state, resolved to about working precision. Nothing about it is rigorous."""
    state, origin = search(job, runner)
    return approximation(state, job.problem.order, origin)
