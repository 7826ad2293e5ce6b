"""The values of constant expressions in a theorem's own parameters, such as an end of its interval."""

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
from steadycert.verifier.statement.records import Expr
from steadycert.verifier.statement.stretches import NUMBER, PLACE, Stretches
from steadycert.verifier.statement.terms import Terms


def enclosed_constants(theorem: Theorem) -> list[str]:
    """The names of the unknown constants, if the theorem has a value for each."""
    constants = theorem.problem.constants
    return constants if all(name in theorem.exact_values for name in constants) else []


def constant(theorem: Theorem, expression: Expr) -> fmpq | arb:
    """A rational, or a ball at the precision of the theorem's solution. Raises Rejected if it is no number."""
    terms, names = Terms(Budget(Limits(), 0)), enclosed_constants(theorem)
    stretches = Stretches(theorem.problem, terms)
    term, defined = stretches.formula(expression, 0, PLACE if names else NUMBER, "a point")
    with PRECISION_LOCK, ctx.workprec(theorem.precision):
        balls = [arb(mid) + arb(0, 1) * radius for mid, radius in (theorem.exact_values[name] for name in names)]
        leaves = {terms.jet(component): ball for component, ball in enumerate(balls, stretches.first_constant)}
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
