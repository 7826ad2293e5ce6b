"""Find the terms of an expression that are typed as a factor times the derivative of something."""

from dataclasses import dataclass
from functools import cache

from steadycert.prover.language.definitions import Definitions
from steadycert.prover.language.trees import ONE, derivative, negative, node, product, quotient
from steadycert.prover.problem import Expr

MOST_TERMS = 200
MOST_FACTORS = 20


@dataclass(frozen=True)
class Term:
    """sign * (the product of `factors`) * d/dx `operand`."""

    operand: Expr
    factors: tuple[Expr, ...] = ()
    sign: int = 1

    def times(self, factors: tuple[Expr, ...], sign: int = 1) -> "Term":
        return Term(self.operand, (*factors, *self.factors), sign * self.sign)

    def undifferentiated(self) -> Expr:
        above = [factor for factor in self.factors if factor[:2] != ("div", ONE)]
        below = [factor[2] for factor in self.factors if factor[:2] == ("div", ONE)]
        result = quotient(product([*above, self.operand]), product(below))
        return result if self.sign > 0 else negative(result)


def differentiated_terms(expr: Expr, definitions: Definitions) -> list[Term]:
    """It looks through sums, products and names, but not into functions or powers."""

    @cache
    def terms(part: Expr) -> list[Term]:
        match part:
            case ("var" | "dx", _, order) if order:
                return [Term(derivative(part, -1))]
            case ("neg", operand):
                return [term.times((), -1) for term in terms(operand)]
            case ("add", *operands):
                return [term for operand in operands for term in terms(operand)][:MOST_TERMS]
            case ("mul", *factors) if len(factors) <= MOST_FACTORS:
                others = [(*factors[:i], *factors[i + 1 :]) for i in range(len(factors))]
                return [term.times(others[i]) for i, factor in enumerate(factors) for term in terms(factor)][
                    :MOST_TERMS
                ]
            case ("div", numerator, denominator):
                return [term.times((node("div", ONE, denominator),)) for term in terms(numerator)]
        body = definitions.opened(part)
        return terms(body) if body else []

    return terms(expr)
