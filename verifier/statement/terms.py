"""Terms: expressions as one shared graph, in which equal subexpressions are the same object.

A lowered term has these operations only:

    number      `data` is an exact rational
    pi, x
    jet         `data` is a Jet: an x-derivative of a component, as a function on a segment
    end         `data` is an End: the value of such a derivative at one end of a segment
    add, mul    of two operands
    power       of one operand; `data` is a rational q, and unless q is an integer this means exp(q log operand)
    exp, log, sin, cos, sinh, cosh
    s           the variable along a piece of a branch
    over_s      of one operand f: (f - f at s = 0) / s
"""

from __future__ import annotations

from collections.abc import Callable, Container, Iterable
from dataclasses import dataclass
from functools import reduce
from typing import Any, NamedTuple, TypeVar

from flint import fmpq

from ..rules import Budget, require

Result = TypeVar("Result")

# What the budget is charged, in units of about a nanosecond.
WORK_PER_TERM = 6000
WORK_PER_VISIT = 4000
WORK_PER_BIT = 100


class Jet(NamedTuple):
    component: int
    order: int


class End(NamedTuple):
    segment: int
    side: int  # -1 for the segment's left end, 1 for its right end
    component: int
    order: int


@dataclass(frozen=True, eq=False, repr=False, slots=True)
class Term:
    """Terms compare and hash by identity. `serial` is larger than that of each operand."""

    op: str
    operands: tuple[Term, ...]
    data: Any
    serial: int


def walk(roots: Iterable[Term], known: Container[Term] = ()) -> list[Term]:
    """Each term that the roots are made of, once, with operands first. It does not enter the `known` ones."""
    found: set[Term] = set()
    pending = list(roots)
    while pending:
        term = pending.pop()
        if term not in found and term not in known:
            found.add(term)
            pending.extend(term.operands)
    return sorted(found, key=lambda term: term.serial)


class Terms:
    """Makes terms. It folds rationals and drops zeros, so a result may be defined where an operand is not."""

    def __init__(self, budget: Budget) -> None:
        self.budget = budget
        self.made: dict[tuple[Any, ...], Term] = {}
        self.zero = self.number(0)
        self.one = self.number(1)
        self.pi = self.make("pi")
        self.x = self.make("x")

    def make(self, op: str, *operands: Term, data: Any = None) -> Term:
        """This very term, unsimplified."""
        self.budget.spend(WORK_PER_TERM)
        # Rationals are keyed by their text, since a file could choose many numbers with one hash.
        key = (op, operands, str(data) if isinstance(data, fmpq) else data)
        if key not in self.made:
            self.budget.count("terms", 1)
            self.made[key] = Term(op, operands, data, len(self.made))
        return self.made[key]

    def number(self, value: fmpq | int) -> Term:
        value = fmpq(value)
        bits = value.height_bits()
        self.budget.limits.check("bits of a rational", bits)
        self.budget.count("bits of all numbers", bits)
        self.budget.spend(WORK_PER_BIT * bits)
        return self.make("number", data=value)

    def jet(self, component: int, order: int = 0) -> Term:
        return self.make("jet", data=Jet(component, order))

    def end(self, segment: int, side: int, component: int, order: int = 0) -> Term:
        return self.make("end", data=End(segment, side, component, order))

    def add(self, a: Term, b: Term) -> Term:
        if a.op == b.op == "number":
            return self.number(a.data + b.data)
        if a is self.zero:
            return b
        if b is self.zero:
            return a
        return self.make("add", a, b)

    def mul(self, a: Term, b: Term) -> Term:
        if a.op == b.op == "number":
            return self.number(a.data * b.data)
        if a is self.zero or b is self.zero:
            return self.zero
        if a is self.one:
            return b
        if b is self.one:
            return a
        return self.make("mul", a, b)

    def sum(self, terms: Iterable[Term]) -> Term:
        return reduce(self.add, terms, self.zero)

    def times(self, factor: fmpq | int, a: Term) -> Term:
        return self.mul(self.number(factor), a)

    def subtract(self, a: Term, b: Term) -> Term:
        return self.add(a, self.times(-1, b))

    def power(self, a: Term, exponent: fmpq | int) -> Term:
        q = fmpq(exponent)
        if q == 0:
            return self.one
        if q == 1 or a is self.one:
            return a
        if q.q == 1:
            self.budget.limits.check("integer power", abs(q))
        if q.q == 1 and a.op == "number":
            require(q > 0 or a is not self.zero, "undefined", "a division by zero")
            self.budget.limits.check("bits of a rational", (a.data.height_bits() - 1) * abs(q))
            return self.number(a.data ** int(q.p))
        return self.make("power", a, data=q)

    def rebuilt(self, term: Term, operands: list[Term]) -> Term:
        """The same operation on other operands."""
        if term.op == "add":
            return self.add(*operands)
        if term.op == "mul":
            return self.mul(*operands)
        if term.op == "power":
            return self.power(operands[0], term.data)
        return self.make(term.op, *operands, data=term.data)

    def walk(self, roots: Iterable[Term], known: Container[Term] = ()) -> list[Term]:
        found = walk(roots, known)
        self.budget.spend(WORK_PER_VISIT * (1 + sum(1 + len(term.operands) // 4 for term in found)))
        return found

    def leaves(self, root: Term, op: str) -> list[Term]:
        return [term for term in self.walk([root]) if term.op == op]

    def fold(self, root: Term, rule: Callable[[Term, list[Result]], Result], results: dict[Term, Result]) -> Result:
        """Applies `rule` to each term and the results of its operands. Those already in `results` are not redone."""
        for term in self.walk([root], results):
            results[term] = rule(term, [results[operand] for operand in term.operands])
        return results[root]

    def substitute(self, root: Term, replace: Callable[[Term], Term]) -> Term:
        """`root` with `replace(leaf)` for each leaf."""
        return self.substitute_all([root], replace)[0]

    def substitute_all(self, roots: list[Term], replace: Callable[[Term], Term]) -> list[Term]:
        def rule(term: Term, operands: list[Term]) -> Term:
            return self.rebuilt(term, operands) if operands else replace(term)

        results: dict[Term, Term] = {}
        return [self.fold(root, rule, results) for root in roots]

    def replace(self, root: Term, old: Term, new: Term) -> Term:
        return self.substitute(root, lambda leaf: new if leaf is old else leaf)

    def partial(self, root: Term, by: Term) -> Term:
        return self.derivative(root, lambda leaf: self.one if leaf is by else self.zero)

    def derivative(self, root: Term, of_leaf: Callable[[Term], Term]) -> Term:
        """The derivative by the chain rule, given that of each leaf. It is defined wherever `root` is."""

        def rule(term: Term, slopes: list[Term]) -> Term:
            if not slopes:
                return of_leaf(term)
            if all(slope is self.zero for slope in slopes):
                return self.zero
            if term.op == "add":
                return self.add(*slopes)
            if term.op == "mul":
                a, b = term.operands
                return self.add(self.mul(slopes[0], b), self.mul(a, slopes[1]))
            return self.mul(self.outer_derivative(term), slopes[0])

        return self.fold(root, rule, {})

    def outer_derivative(self, term: Term) -> Term:
        """f'(a), for the term f(a)."""
        (a,) = term.operands
        match term.op:
            case "power" if term.data.q == 1:
                return self.times(term.data, self.power(a, term.data - 1))
            case "power":
                return self.times(term.data, self.mul(term, self.power(a, -1)))
            case "exp":
                return term
            case "log":
                return self.power(a, -1)
            case "sin":
                return self.make("cos", a)
            case "cos":
                return self.times(-1, self.make("sin", a))
            case "sinh":
                return self.make("cosh", a)
            case "cosh":
                return self.make("sinh", a)
        raise AssertionError(term.op)
