"""The values of constant expressions in a theorem's own parameters, such as an end of its interval."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from flint import arb, ctx, fmpq

from steadycert.verifier import Limits, Rejected, Theorem
from steadycert.verifier.precision import PRECISION_LOCK
from steadycert.verifier.rules import Budget, require
from steadycert.verifier.statement.constants import enclose
from steadycert.verifier.statement.expansion import Expansion
from steadycert.verifier.statement.normal_form import NormalForms
from steadycert.verifier.statement.printing import Printer
from steadycert.verifier.statement.reader import read_problem
from steadycert.verifier.statement.records import Expr, Problem
from steadycert.verifier.statement.stretches import NUMBER, PLACE, Stretches
from steadycert.verifier.statement.terms import Terms


def enclosed_constants(theorem: Theorem) -> dict[str, arb]:
    """The unknown constants, if the theorem has a value for each."""
    values = {name: theorem.exact_values.get(name) for name in theorem.problem.constants}
    with PRECISION_LOCK, ctx.workprec(theorem.precision):
        balls = {name: arb(value[0]) + arb(0, 1) * value[1] for name, value in values.items() if value}
    return balls if len(balls) == len(values) else {}


def with_unknown_parameter(problem: Problem, name: str) -> Problem:
    """`problem`, in which that parameter stands for one more unknown constant, the last."""
    body = ["const", len(problem.constants)]
    parameters = [replace(own, body=body) if own.name == name else own for own in problem.parameters]
    return replace(problem, parameters=parameters, constants=[*problem.constants, name])


def constant(problem: Problem, expression: Expr, constants: Sequence[arb], precision: int) -> fmpq | arb:
    """A rational or a ball, given all the unknown constants or none. Raises Rejected if it is no number."""
    terms = Terms(Budget(Limits(), 0))
    stretches = Stretches(problem, terms)
    term, defined = stretches.formula(expression, 0, PLACE if constants else NUMBER, "a point")
    with PRECISION_LOCK, ctx.workprec(precision):
        leaves = {terms.jet(component): ball for component, ball in enumerate(constants, stretches.first_constant)}
        value, *parts = (enclose(part, terms, leaves) for part in (term, *defined))
    require(all(ball.is_finite() for ball in (value, *parts)), "undefined", "it is not proved to be defined")
    return term.data if term.op == "number" else value


def exact_constant(theorem: Theorem, expression: Expr) -> fmpq | None:
    """The value, if its normal form is a rational."""
    terms = Terms(Budget(Limits(), 0))
    try:
        term = NormalForms(terms).simplified(Stretches(theorem.problem, terms).constant(expression, "a point").term)
    except Rejected:  # it holds an unknown constant, or is too large to expand
        return None
    return term.data if term.op == "number" else None


def parameter_texts(problem_document: dict[str, Any]) -> dict[str, str]:
    """The parameters of a `problem` map, as its theorem would print them."""
    budget = Budget(Limits(), 0)
    problem = read_problem(problem_document, budget)
    return dict(map(Printer(problem, Expansion(problem.parameters, Terms(budget))).show_parameter, problem.parameters))
