"""Build and inspect expression trees that remember where they were typed.

They are the trees of docs/format.md, but a `var` holds its unknown's name until `finished`. And until places.py has
numbered them, some nodes hold what was typed: ("at", e, point), ("step", e, side) for where e has that sign,
("integral", e), ("integral", e, from, to) and ("mean", e). ("min", e) and ("max", e) occur only in values.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import reduce
from typing import Any

from steadycert.prover.errors import ProblemError
from steadycert.prover.language.limits import MAX_DEPTH, MAX_NODES
from steadycert.prover.language.messages import Place
from steadycert.prover.problem import Expr

ZERO: Expr = ("num", "0")
ONE: Expr = ("num", "1")
X: Expr = ("x",)
TOO_LARGE = f"the expression is too large; the limit is {MAX_NODES} numbers, names and operations."


class Node(tuple[Any, ...]):
    """A tree that equals the plain tuple, and knows its place, depth and size."""

    place: Place | None
    depth: int
    size: int


def children(expr: Expr) -> list[Expr]:
    return [part for part in expr if isinstance(part, tuple)]


def place_of(expr: Expr) -> Place | None:
    return getattr(expr, "place", None)


def refusal(expr: Expr, message: str) -> ProblemError:
    place = place_of(expr)
    return place.error(message) if place else ProblemError(message)


def node(*parts: Any, place: Place | None = None) -> Node:
    """Raises ProblemError past the limits, so no tree is ever too deep to recurse on."""
    tree = Node(parts)
    operands = children(tree)
    places = [] if place else [found for found in map(place_of, operands) if found]
    tree.place = reduce(Place.to, places) if places else place
    tree.depth = 1 + max((getattr(operand, "depth", 1) for operand in operands), default=0)
    tree.size = 1 + sum(getattr(operand, "size", 1) for operand in operands)
    if tree.depth > MAX_DEPTH:
        raise refusal(tree, f"the expression is nested too deeply; the limit is {MAX_DEPTH} levels.")
    if tree.size > MAX_NODES:
        raise refusal(tree, TOO_LARGE)
    return tree


def walk(expr: Expr) -> Iterator[Expr]:
    """Every subtree, operands before their operation."""
    for operand in children(expr):
        yield from walk(operand)
    yield expr


def find(expr: Expr, *kinds: str) -> Expr | None:
    return next((part for part in walk(expr) if part[0] in kinds), None)


def substituted(expr: Expr, replacement: Callable[[Expr], Expr | None]) -> Expr:
    """`expr` with each outermost subtree for which `replacement` gives a tree replaced by that."""
    parts = (substituted(part, replacement) if isinstance(part, tuple) else part for part in expr)
    return replacement(expr) or node(*parts, place=place_of(expr))


def finished(expr: Expr, unknowns: Sequence[str] = ()) -> Expr:
    """As plain tuples, with the unknowns by number."""
    if expr[0] == "var":
        return ("var", unknowns.index(expr[1]), expr[2])
    return tuple(finished(part, unknowns) if isinstance(part, tuple) else part for part in expr)


def placed(expr: Expr, place: Place | None) -> Expr:
    return node(*expr, place=place)


def derivative(expr: Expr, times: int) -> Expr:
    """In space. It is not carried out, and a negative `times` takes derivatives off again."""
    match expr:
        case ("var", name, order):
            return node("var", name, order + times, place=place_of(expr))
        case ("dx", operand, order):
            return node("dx", operand, order + times, place=place_of(expr)) if order + times else operand
    return node("dx", expr, times) if times else expr


def difference(first: Expr, second: Expr) -> Expr:
    return total([first, opposite(second)])


def negative(expr: Expr) -> Expr:
    return expr if expr == ZERO else expr[1] if expr[0] == "neg" else node("neg", expr)


def terms(expr: Expr) -> list[Expr]:
    return list(expr[1:]) if expr[0] == "add" else [expr]


def opposite(expr: Expr) -> Expr:
    """The negative, term by term."""
    return total(map(negative, terms(expr)))


def total(summands: Iterable[Expr]) -> Expr:
    kept: list[Expr] = []
    size = 0
    for term in (term for summand in summands for term in terms(summand) if term != ZERO):
        kept.append(term)
        size += getattr(term, "size", 1)
        if size > MAX_NODES:  # before the other summands are built
            raise refusal(term, TOO_LARGE)
    return node("add", *kept) if len(kept) > 1 else kept[0] if kept else ZERO


def product(factors: Iterable[Expr]) -> Expr:
    kept: list[Expr] = []
    negated = False
    for factor in factors:
        if factor[0] == "neg":
            factor, negated = factor[1], not negated
        if factor == ZERO:
            return ZERO
        if factor != ONE:
            kept += factor[1:] if factor[0] == "mul" else [factor]
    result = node("mul", *kept) if len(kept) > 1 else kept[0] if kept else ONE
    return negative(result) if negated else result


def quotient(numerator: Expr, denominator: Expr) -> Expr:
    if denominator == ONE or numerator == ZERO:
        return numerator
    if numerator[0] == "neg":
        return negative(quotient(numerator[1], denominator))
    return node("div", numerator, denominator)
