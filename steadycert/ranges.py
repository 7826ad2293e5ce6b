"""A problem, one of its parameters and a range of that, as `sweep` and `branch` take them."""

import os
from collections.abc import Sequence
from typing import Any

from steadycert.jobs import plain_guess
from steadycert.prover.errors import ProblemError
from steadycert.prover.job import Job
from steadycert.prover.language import load_job, parse_number
from steadycert.prover.language.parameters import parameter_named
from steadycert.prover.problem import Expr
from steadycert.prover.search.model import Model
from steadycert.prover.system import lowered
from steadycert.verifying import GENERIC, Problem

NARROWEST = 1e-8  # relative to its ends; the curve is traced in floating point


def _check_form(problem: Problem, job: Job, name: str, value: Any, options: dict[str, Any]) -> None:
    """The problem must be valid, and read the same, at `value`: its symmetry, ends and jumps could depend on it."""
    if isinstance(problem, str | os.PathLike) and not os.path.isfile(problem):  # a pipe can be read only once
        return
    parameters = {**(options.get("parameters") or {}), name: value}
    try:
        there = load_job(problem, **options | dict[str, Any](parameters=parameters, guess=0))
    except ProblemError as error:
        raise ProblemError(f"the range includes {name} = {value}, where the problem is not valid: {error}") from None
    any_value = ("num", "1")
    if there.problem.with_parameter(name, any_value) != job.problem.with_parameter(name, any_value):
        raise ProblemError(f"the problem takes another form at {name} = {value}; choose a range that leaves it out")


def job_over_range(
    problem: Problem, parameter: str, ends: Sequence[Any], options: dict[str, Any]
) -> tuple[Job, str, tuple[Expr, Expr]]:
    """The job, its own name for the parameter, and the ends. Raises ProblemError."""
    if isinstance(ends, str | bytes) or not hasattr(ends, "__len__") or len(ends) != 2:
        raise ProblemError(f"the range must be two numbers, such as (0.5, 4), not {ends!r}")
    options = {**options, "guess": plain_guess(options.get("guess"))}
    job = load_job(problem, **options)
    name = parameter_named(parameter, list(lowered(job.problem).parameters))
    try:
        first, last = map(parse_number, ends)
    except ProblemError as error:
        raise ProblemError(f"in the range: {error}") from None
    low, high = map(Model(job.problem).number, (first, last))
    if not high - low > NARROWEST * max(abs(low), abs(high)):
        cause = "must be above" if high <= low else "is too close to"
        raise ProblemError(f"the range's second end, {ends[1]}, {cause} its first, {ends[0]}")
    for value in (ends[0], ends[1], f"{low + GENERIC * (high - low):.12g}"):
        _check_form(problem, job, name, value, options)
    return job, name, (first, last)
