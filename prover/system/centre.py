"""At a regular centre: expand in powers of x, so that the singular terms of a Laplacian can cancel."""

from collections import defaultdict
from collections.abc import Mapping
from functools import reduce
from typing import Any

from flint import fmpq

from steadycert.prover.evaluate import constant
from steadycert.prover.problem import Expr
from steadycert.prover.system.nodes import ONE, is_constant, negative, node, power, product, quotient, total

Powers = dict[fmpq, Expr]  # the coefficient of each power of x
X = node("x")
NOUGHT = fmpq(0)


def _sum(terms: list[tuple[fmpq, Expr]]) -> Powers:
    grouped = defaultdict(list)
    for exponent, coefficient in terms:
        grouped[exponent].append(coefficient)
    return {exponent: total(coefficients) for exponent, coefficients in grouped.items()}


def _product(first: Powers, second: Powers) -> Powers:
    return _sum([(j + k, product([a, b])) for j, a in first.items() for k, b in second.items()])


def _is_regular(exponent: fmpq) -> bool:
    return exponent >= 0 and exponent.q == 1


class CentreForm:
    """Rewrites expressions with ("var", b, 2) as the Laplacian of each radial unknown b, whose m is `centres[b]`.

    The coefficients of the singular powers are dropped into `singular`. The problem is regular only if they vanish.
    """

    def __init__(self, parameters: Mapping[str, Expr], centres: Mapping[Any, Expr]) -> None:
        self.parameters, self.centres = parameters, centres
        self.singular: list[Expr] = []
        self._known: dict[Expr, Powers] = {}

    def __call__(self, expr: Expr) -> Expr:
        terms = self.powers(expr)
        self.singular += [coefficient for exponent, coefficient in terms.items() if not _is_regular(exponent)]
        return total(product([coefficient, power(X, k)]) for k, coefficient in terms.items() if _is_regular(k))

    def powers(self, expr: Expr) -> Powers:
        if expr not in self._known:
            self._known[expr] = self._expanded(expr)
        return self._known[expr]

    def _expanded(self, expr: Expr) -> Powers:
        match expr:
            case ("x",):
                return {fmpq(1): ONE}
            case ("var", b, 2) if b in self.centres:
                return {NOUGHT: expr, fmpq(-1): negative(product([self.centres[b], node("var", b, 1)]))}
            case ("neg", operand):
                return {k: negative(coefficient) for k, coefficient in self.powers(operand).items()}
            case ("add", *terms):
                return _sum([pair for term in terms for pair in self.powers(term).items()])
            case ("mul", *factors):
                return reduce(_product, map(self.powers, factors))
            case ("div", numerator, denominator):
                return _product(self.powers(numerator), self._reciprocal(denominator))
            case ("pow", base, exponent):
                return self._power(base, exponent)
            case ("call", "sqrt", operand):
                return self._power(operand, node("num", "0.5"))
            case ("call", name, operand):
                return {NOUGHT: node("call", name, self(operand))}
        return {NOUGHT: expr}

    def _reciprocal(self, expr: Expr) -> Powers:
        if len(terms := self.powers(expr)) == 1:
            return {-k: quotient(ONE, coefficient) for k, coefficient in terms.items()}
        return {NOUGHT: quotient(ONE, self(expr))}

    def _power(self, base: Expr, exponent: Expr) -> Powers:
        terms = self.powers(base)
        value = constant(self.parameters, exponent) if is_constant(exponent) else None
        if isinstance(value, fmpq) and len(terms) == 1:
            return {k * value: ONE if own == ONE else node("pow", own, exponent) for k, own in terms.items()}
        if isinstance(value, fmpq) and _is_regular(value) and not all(map(_is_regular, terms)):
            return reduce(_product, [terms] * int(value), {NOUGHT: ONE})
        return {NOUGHT: node("pow", self(base), self(exponent))}
