"""Expressions as shared nodes, so that a named expression is handled once however often it is used."""

from collections.abc import Callable, Iterable, Iterator
from functools import cache
from typing import Any

from flint import fmpq

from steadycert.prover.problem import Expr

BRANCHES = ("neg", "add", "mul", "div", "pow", "call")


class Node(tuple[Any, ...]):
    """A tuple that remembers its hash. Equal to the plain tuple, and at once to itself."""

    digest: int

    def __hash__(self) -> int:
        return self.digest

    def __reduce__(self) -> tuple[Any, ...]:
        return node, tuple(self)


_SHARED: dict[Expr, Node] = {}
_MOST_SHARED = 1 << 20


def node(*parts: Any) -> Expr:
    if (known := _SHARED.get(parts)) is None:
        if len(_SHARED) > _MOST_SHARED:  # a worker lives through many jobs
            _SHARED.clear()
        known = Node(parts)
        known.digest = hash(parts)
        _SHARED[parts] = known
    return known


ZERO, ONE, TWO = (node("num", digit) for digit in "012")


def rational(value: fmpq | int) -> Expr:
    value = fmpq(value)
    size = quotient(node("num", str(abs(value.p))), node("num", str(value.q)))
    return negative(size) if value < 0 else size


def negative(expr: Expr) -> Expr:
    return ZERO if expr == ZERO else node("neg", expr)


def total(terms: Iterable[Expr]) -> Expr:
    kept = [term for term in terms if term != ZERO]
    return node("add", *kept) if len(kept) > 1 else kept[0] if kept else ZERO


def difference(first: Expr, second: Expr) -> Expr:
    return total([first, negative(second)])


def product(factors: Iterable[Expr]) -> Expr:
    kept = [factor for factor in factors if factor != ONE]
    if ZERO in kept:
        return ZERO
    return node("mul", *kept) if len(kept) > 1 else kept[0] if kept else ONE


def quotient(numerator: Expr, denominator: Expr) -> Expr:
    return numerator if numerator == ZERO or denominator == ONE else node("div", numerator, denominator)


def power(base: Expr, exponent: fmpq | int) -> Expr:
    return ONE if exponent == 0 or base == ONE else base if exponent == 1 else node("pow", base, rational(exponent))


def operands(expr: Expr) -> list[Expr]:
    return [part for part in expr[1:] if isinstance(part, tuple)]


def subtrees(exprs: Iterable[Expr]) -> Iterator[Expr]:
    """Each distinct node once."""
    seen, waiting = set(), list(exprs)
    while waiting:
        if (expr := waiting.pop()) not in seen:
            seen.add(expr)
            waiting += operands(expr)
            yield expr


def leaves(exprs: Iterable[Expr], kind: str) -> list[Expr]:
    return sorted(expr for expr in subtrees(exprs) if expr[0] == kind)


def is_constant(expr: Expr) -> bool:
    """Whether it is made of numbers and constant parameters alone."""
    return all(part[0] in ("num", "pi", "param", *BRANCHES) for part in subtrees([expr]))


def substitution(change: Callable[[Expr], Expr | None]) -> Callable[[Expr], Expr]:
    """The map that replaces each subtree for which `change` gives an expression. It simplifies nothing."""

    @cache
    def changed(expr: Expr) -> Expr:
        return change(expr) or node(*(changed(part) if isinstance(part, tuple) else part for part in expr))

    return changed


def derivation(of_leaf: Callable[[Expr], Expr]) -> Callable[[Expr], Expr]:
    """The chain rule, given the derivative of each leaf. A point value is a leaf."""

    @cache
    def slope(expr: Expr) -> Expr:
        match expr:
            case ("neg", operand):
                return negative(slope(operand))
            case ("add", *terms):
                return total(map(slope, terms))
            case ("mul", *factors):
                slopes = [(i, own) for i, own in enumerate(map(slope, factors)) if own != ZERO]
                return total(product([*factors[:i], own, *factors[i + 1 :]]) for i, own in slopes)
            case ("div", numerator, denominator):
                return quotient(difference(slope(numerator), product([expr, slope(denominator)])), denominator)
            case ("pow", base, exponent):
                if exponent == ZERO:
                    return ZERO
                through_base = product([exponent, _power_below(base, exponent), slope(base)])
                return total([through_base, product([expr, node("call", "log", base), slope(exponent)])])
            case ("call", name, operand):
                return product([_outer_slope(name, operand), slope(operand)])
        return of_leaf(expr)

    return slope


def partial(expr: Expr, leaf: Expr) -> Expr:
    return derivation(lambda other: ONE if other == leaf else ZERO)(expr)


def _power_below(base: Expr, exponent: Expr) -> Expr:
    if exponent[0] == "num" and exponent[1].isdigit():
        return power(base, int(exponent[1]) - 1)
    return node("pow", base, difference(exponent, ONE))


def _outer_slope(name: str, operand: Expr) -> Expr:
    def call(function: str) -> Expr:
        return node("call", function, operand)

    match name:
        case "log":
            return quotient(ONE, operand)
        case "sqrt":
            return quotient(ONE, product([TWO, call("sqrt")]))
        case "tan" | "tanh":
            return power(call("cos" if name == "tan" else "cosh"), -2)
        case "cos":
            return negative(call("sin"))
    return call({"exp": "exp", "sin": "cos", "sinh": "cosh", "cosh": "sinh"}[name])
