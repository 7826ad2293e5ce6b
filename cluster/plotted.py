"""What the diagram of a job plots, and how it is labelled."""

import json
from collections.abc import Sequence
from dataclasses import asdict

from flint import fmpq

from steadycert.certs.diagram.drawing import Row
from steadycert.prover.job import Job
from steadycert.verifier import Limits
from steadycert.verifier.rules import Budget
from steadycert.verifier.statement.expansion import Expansion
from steadycert.verifier.statement.labels import value_key
from steadycert.verifier.statement.printing import Printer
from steadycert.verifier.statement.reader import read_problem
from steadycert.verifier.statement.records import Value
from steadycert.verifier.statement.terms import Terms


def row(parameter: float, measures: Sequence[float | None]) -> Row:
    """To more digits than a picture needs."""
    return [None if value is None else float(f"{value:.12g}") for value in (parameter, *measures)]


def _keys(job: Job) -> list[str]:
    """Those under which a theorem lists the job's values. They are needed even if no point is proved."""
    budget = Budget(Limits(), 0)
    problem = read_problem(job.problem.statement(), budget)
    printer = Printer(problem, Expansion(problem.parameters, Terms(budget)))
    as_lists = json.loads(json.dumps([asdict(value) for value in job.values]))
    return [value_key(Value(**fields, accuracy=fmpq(0)), printer) for fields in as_lists]


def measure_names(job: Job) -> list[str]:
    return [f"root mean square of {', '.join(own.name for own in job.problem.unknowns)}", *_keys(job)]


def counted_class(job: Job) -> dict[str, str]:
    """Each unknown's parity, if Morse indices count only within that class."""
    if not (job.problem.reflection and job.options.perturbations == "class"):
        return {}
    return {own.name: "even" if own.parity == 1 else "odd" for own in job.problem.unknowns}
