"""Refuse a coefficient that is singular somewhere on the closed interval."""

from collections.abc import Iterator

from flint import arb, fmpq

from steadycert.prover.evaluate import DomainError, Dual
from steadycert.prover.language.conditions import Setting
from steadycert.prover.language.trees import X, find, node, refusal, walk
from steadycert.prover.precision import precision
from steadycert.prover.problem import Expr

BITS = 320
MAX_HALVINGS = 70
BUDGET = 200_000  # evaluations of nodes. Past it the question is left to the proof, which cannot succeed wrongly.


def check_regular(reaction: Expr, setting: Setting) -> None:
    budget = BUDGET
    seen = set()
    for part in walk(reaction):
        for argument, positive in _requirements(part, setting):
            if find(argument, "var") or (argument, positive) in seen:
                continue
            seen.add((argument, positive))
            with precision(BITS):
                where, budget = _first_failure(argument, positive, setting, budget)
            if where is None:
                continue
            fault = "its argument is not positive" if positive else "it divides by zero"
            raise refusal(
                part,
                f"this coefficient is singular on the interval {setting.interval}: {fault} at or near x = {where:.6g}. "
                "Every coefficient must be analytic on the closed interval, ends included.",
            )


def _requirements(part: Expr, setting: Setting) -> Iterator[tuple[Expr, bool]]:
    """The expressions that must be positive (True) or nonzero (False) for `part` to be analytic."""
    match part:
        case ("div", _, divisor):
            yield from ((factor, False) for factor in _factors(divisor))
        case ("call", "log" | "sqrt", argument):
            yield argument, True
            yield from ((factor, False) for factor in _factors(argument))
        case ("call", "tan", argument):
            yield node("call", "cos", argument), False
        case ("pow", base, exponent):
            power = setting.constants.integer(exponent)
            if power is None:
                yield base, True
            if power is None or power < 0:
                yield from ((factor, False) for factor in _factors(base))


def _factors(expr: Expr) -> Iterator[Expr]:
    """`expr` is zero where one of these is."""
    if expr[0] == "mul":
        for factor in expr[1:]:
            yield from _factors(factor)
    elif expr[0] in ("neg", "div") or (expr[0] == "pow" and expr[2][0] == "num" and float(expr[2][1]) > 0):
        yield from _factors(expr[1])
    else:
        yield expr


def _first_failure(argument: Expr, positive: bool, setting: Setting, budget: int) -> tuple[float | None, int]:
    """A point at which bisection cannot show the requirement, if there is one, and the budget that remains."""
    left, right = (arb(setting.constants.value(end)) for end in setting.domain)
    cost = 2 * sum(1 for _ in walk(argument)) + len(setting.constants.definitions) // 4
    pending = [(fmpq(1, 2), 1)]  # the middle of a piece of [0, 1], and how often it has been halved
    while pending and budget > 0:
        middle, halvings = pending.pop()
        budget -= cost
        centre = left + (right - left) * middle
        offset = (right - left) * arb(0, 2.0**-halvings)
        if _holds(argument, positive, centre, offset, setting):
            continue
        if halvings == MAX_HALVINGS:
            return (0.0 if abs(centre) < (right - left) * 1e-9 else float(centre)), budget
        step = fmpq(1, 2 << halvings)
        pending += [(middle + step, halvings + 1), (middle - step, halvings + 1)]
    return None, budget


def _holds(argument: Expr, positive: bool, centre: arb, offset: arb, setting: Setting) -> bool:
    try:
        over = setting.constants.evaluator({X: Dual(centre + offset, {X: fmpq(1)})})(argument)
        at_centre = setting.constants.evaluator({X: Dual(centre)})(argument).value
    except DomainError:
        return False
    # The mean value form stays sharp near a double root, where the plain ball would need endless pieces.
    enclosures = (over.value, at_centre + over.partials.get(X, 0) * offset)
    return any(value > 0 or (not positive and value < 0) for value in enclosures)
