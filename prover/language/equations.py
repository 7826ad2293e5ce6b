"""Bring equations, however they are arranged, to the form u_t = diffusion * D^n u + reaction."""

from collections.abc import Sequence
from dataclasses import dataclass

from steadycert.prover.errors import ProblemError
from steadycert.prover.language.constants import Constants
from steadycert.prover.language.limits import MAX_MAGNITUDE, MAX_UNKNOWNS
from steadycert.prover.language.messages import Place, counted, quoted
from steadycert.prover.language.names import CALLABLE, DERIVATIVES, Scope, lookup, name_fault, split_derivative
from steadycert.prover.language.parser import Parser
from steadycert.prover.language.tokens import tokenize
from steadycert.prover.language.trees import (
    ONE,
    ZERO,
    derivative_name,
    find,
    is_constant,
    negative,
    opposite,
    product,
    quotient,
    refusal,
    total,
    walk,
)
from steadycert.prover.problem import Expr

FORM = "Supported: u_t = (constant)*(x-derivative of even order) + (terms of lower order)."


@dataclass(frozen=True)
class Equation:
    unknown: str
    order: int
    diffusion: Expr
    reaction: Expr
    stationary: bool
    leading: Expr  # the highest derivative, as typed


def read_equations(texts: Sequence[str], constants: Constants) -> list[Equation]:
    """One equation per unknown, all of one even order."""
    if len(texts) > MAX_UNKNOWNS:
        raise ProblemError(f"equations: there are {len(texts)}; the limit is {MAX_UNKNOWNS} unknowns.")
    labels = ["equation"] if len(texts) == 1 else [f"equation {number + 1}" for number in range(len(texts))]
    parameters = tuple(constants.definitions)
    mentions = _differentiated_names(texts, labels, parameters)
    scope = Scope(parameters, tuple(mentions))
    relations = [sides for pair in zip(texts, labels, strict=True) for sides in Parser(*pair, scope).relations()]
    for sides in relations:
        if len(sides) > 2:
            raise refusal(sides[2], "an equation has one `=`.")
        for side in sides:
            constants.check(side)
    if len(mentions) > len(relations):
        raise _surplus_unknown(mentions, relations, parameters)
    equations = [_solved(first, second, constants) for first, second in relations]
    _check_system(equations)
    return equations


def _differentiated_names(texts: Sequence[str], labels: Sequence[str], parameters: Sequence[str]) -> dict[str, Place]:
    """The unknowns are the names that are differentiated somewhere."""
    found: dict[str, Place] = {}
    for text, label in zip(texts, labels, strict=True):
        tokens = tokenize(text, label, parameters)
        for index, token in enumerate(tokens):
            if token.kind != "name" or (token.text.lower() in CALLABLE and tokens[index + 1].kind == "("):
                continue
            is_parameter = lookup(token.text, parameters)
            stem, letters = (token.text, "") if is_parameter else split_derivative(token.text)
            after = tokens[index + 1]
            in_diff = index > 1 and tokens[index - 2].text.lower() == "diff" and after.kind in ("(", ",", ")")
            in_diff = in_diff and not is_parameter and stem.lower() not in ("x", "diff")
            if not (letters or in_diff or after.kind == "subscript") or lookup(stem, found):
                continue
            if lookup(stem, parameters):
                raise token.place.error(f"{quoted(stem)} is a parameter, so it cannot also be an unknown.")
            if fault := name_fault(stem):
                raise token.place.error(f"{fault} Give the unknown another name, such as u.")
            if split_derivative(stem)[1]:
                raise token.place.error(f"this derivative is not understood. {DERIVATIVES}")
            found[stem] = token.place
            if len(found) > MAX_UNKNOWNS:
                raise token.place.error(f"there are too many unknowns; the limit is {MAX_UNKNOWNS}.")
    if not found:
        raise Place(labels[0], texts[0], 0, len(texts[0])).error(f"no derivative was found. {DERIVATIVES}")
    return found


def _surplus_unknown(mentions: dict[str, Place], relations: list[list[Expr]], parameters: tuple[str, ...]) -> Exception:
    leaves = [part for sides in relations for side in sides for part in walk(side) if part[0] in ("var", "rate")]
    weight = dict.fromkeys(mentions, 0.0)
    for leaf in leaves:
        weight[leaf[1]] = max(weight[leaf[1]], leaf[2] if leaf[0] == "var" else float("inf"))
    name = min(reversed(mentions), key=weight.__getitem__)
    others = Scope(parameters, tuple(other for other in mentions if other != name))
    hint = others.product_hint(mentions[name].excerpt) or " Add its equation, or define it under [parameters]."
    return mentions[name].error(
        f"undefined name: {quoted(name)} would be an unknown, but there would be {len(mentions)} "
        f"for {counted(len(relations), 'equation')}.{hint}"
    )


def _split(expr: Expr, target: Expr, shown: str) -> tuple[Expr, Expr]:
    """The constant a and the rest b, free of `target`, with expr = a*target + b."""
    if expr == target:
        return ONE, ZERO
    if target not in walk(expr):
        return ZERO, expr
    match expr:
        case ("neg", operand):
            coefficient, rest = _split(operand, target, shown)
            return negative(coefficient), opposite(rest)
        case ("add", *operands):
            coefficients, rests = zip(*(_split(operand, target, shown) for operand in operands), strict=True)
            return total(coefficients), total(rests)
        case ("mul", *factors):
            index = next(i for i, factor in enumerate(factors) if target in walk(factor))
            before, after = factors[:index], factors[index + 1 :]
            for factor in (*before, *after):
                _require_constant(factor, shown)
            coefficient, rest = _split(factors[index], target, shown)
            return product([*before, coefficient, *after]), product([*before, rest, *after])
        case ("div", numerator, denominator) if target not in walk(denominator):
            _require_constant(denominator, shown)
            coefficient, rest = _split(numerator, target, shown)
            return quotient(coefficient, denominator), quotient(rest, denominator)
    raise refusal(expr, f"the equation is nonlinear in {shown}, which must enter linearly. {FORM}")


def _require_constant(factor: Expr, shown: str) -> None:
    if is_constant(factor):
        return
    cause = "on the unknown, so the equation is quasilinear" if find(factor, "var", "rate") else "on x"
    raise refusal(
        factor,
        f"the coefficient of {shown} must be constant, but it depends {cause}. {FORM} "
        "Dividing the other terms by it keeps the steady states, but changes the eigenvalues.",
    )


def _solved(first: Expr, second: Expr, constants: Constants) -> Equation:
    # Keep the side with the leading term first and its signs as typed, since the theorem is printed from the result.
    if _top_order(second) > _top_order(first):
        first, second = second, first
    balance = total([first, opposite(second)])
    rates = [part for part in walk(balance) if part[0] == "rate"]
    if other := next((rate for rate in rates if rate != rates[0]), None):
        raise refusal(other, "each equation takes the time derivative of one unknown only.")
    leading = _leading_derivative(balance, rates[0] if rates else None)
    _, unknown, order = leading
    shown = derivative_name(unknown, order)
    inertia = ONE
    if rates:
        inertia, balance = _split(balance, rates[0], f"{unknown}_t")
        if constants.compare(inertia) == 0:
            raise refusal(rates[0], f"the coefficient of {unknown}_t is zero.")
        inertia, balance = (inertia[1], balance) if inertia[0] == "neg" else (inertia, opposite(balance))
    diffusion, reaction = _split(balance, leading, shown)
    diffusion, reaction = quotient(diffusion, inertia), quotient(reaction, inertia)
    if not abs(constants.value(diffusion)) * 10**MAX_MAGNITUDE > 1:
        raise refusal(leading, f"the coefficient of {shown} is zero or below 1e-{MAX_MAGNITUDE}. {FORM}")
    if constants.compare(diffusion) != parabolic_sign(order):
        if rates:
            wanted = "positive" if parabolic_sign(order) > 0 else "negative"
            raise refusal(
                leading,
                f"this is backward diffusion, which is ill-posed: in {unknown}_t = ..., "
                f"the coefficient of {shown} must be {wanted}.",
            )
        diffusion, reaction = opposite(diffusion), opposite(reaction)
    return Equation(unknown, order, diffusion, reaction, not rates, leading)


def _top_order(expr: Expr) -> int:
    return max((part[2] for part in walk(expr) if part[0] == "var"), default=-1)


def parabolic_sign(order: int) -> int:
    return 1 if order % 4 == 2 else -1


def _leading_derivative(balance: Expr, rate: Expr | None) -> Expr:
    variables = [part for part in walk(balance) if part[0] == "var"]
    own = [variable for variable in variables if rate is None or variable[1] == rate[1]]
    leading = max(own, key=lambda variable: variable[2], default=None)
    if leading is None or leading[2] == 0:
        raise refusal(
            rate or balance,
            f"this equation has no x-derivative of its unknown, so it has order 0; mixed orders and ODEs in time "
            f"are not supported. {FORM}",
        )
    if rival := next((other for other in variables if other[1] != leading[1] and other[2] >= leading[2]), None):
        raise refusal(
            rival,
            "cross-diffusion and mixed orders are not supported: all equations have one order, and each holds "
            "that derivative of its own unknown only.",
        )
    if leading[2] % 2:
        raise refusal(leading, f"the highest derivative has the odd order {leading[2]}. {FORM}")
    return leading


def _check_system(equations: Sequence[Equation]) -> None:
    first, seen = equations[0], set()
    for equation in equations:
        if equation.unknown in seen:
            raise refusal(equation.leading, f"this is a second equation for {equation.unknown}; each unknown has one.")
        seen.add(equation.unknown)
        if equation.order != first.order:
            raise refusal(
                equation.leading,
                f"mixed orders are not supported: this equation has order {equation.order}, and the first has "
                f"order {first.order}. All equations must have one even order.",
            )
        if equation.stationary != first.stationary:
            raise refusal(equation.leading, "either every equation of a system has a time derivative, or none has.")
