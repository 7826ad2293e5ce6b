"""The second step of lowering: what an expression means on each stretch, as a plain term.

Steps become 0 or 1, and derivatives are carried out. Two leaves differ from those of the lowered system: `rate` is the
time derivative of an unknown, and an `end` counts stretches, since the prover's segments are not known yet.
"""

from functools import reduce
from typing import NamedTuple

from flint import fmpq

from ..rules import require
from .expansion import Expansion
from .records import Expr, Problem, Sides
from .terms import Term, Terms

# The kinds of node that each part of a statement may hold, once its names are expanded.
NUMBER = frozenset({"number", "pi", "neg", "add", "mul", "div", "pow", "call"})
PLACE = NUMBER | {"const", "free"}
WEIGHT = PLACE | {"x", "step", "dx"}
FUNCTION = WEIGHT | {"var"}
NONLOCAL_FUNCTION = FUNCTION | {"integral"}
EQUATION = NONLOCAL_FUNCTION | {"dt"}
CONDITION = PLACE | {"at", "integral"}

WORK_PER_NEED = 100


class Formula(NamedTuple):
    """`term` equals the expression as typed wherever all of `defined` are defined, and then the expression is too."""

    term: Term
    defined: list[Term]


class Stretches:
    def __init__(self, problem: Problem, terms: Terms, etas: int = 0, free: str | None = None) -> None:
        """`free` names a parameter that is to be one more unknown constant, the last of the components."""
        self.problem = problem
        self.terms = terms
        self.expansion = Expansion(problem.parameters, terms, free)
        self.count = len(problem.points) + 1
        self.orders = [unknown.order for unknown in problem.unknowns]

        # The number of the first component of each kind.
        self.first_antiderivative = len(problem.unknowns)
        self.first_constant = self.first_antiderivative + len(problem.integrals)
        self.first_eta = self.first_constant + len(problem.constants)
        self.first_integral = self.first_eta + etas
        self.free = self.first_integral + len(problem.integrals)

        # By stretch, for each expanded node: its term, and what must be defined for the node itself to be.
        self.resolved: list[dict[Term, Term]] = [{} for _ in range(self.count)]
        self.needs: list[dict[Term, list[Term]]] = [{} for _ in range(self.count)]
        self.places = [self.formula(e, 0, PLACE, "an end or a point") for e in problem.places]

    def formula(self, e: Expr, stretch: int, scope: frozenset[str], where: str) -> Formula:
        return self.resolve(self.in_scope(self.expansion.of(e), scope, where), stretch)

    def everywhere(self, e: Expr, scope: frozenset[str], where: str) -> list[Formula]:
        node = self.in_scope(self.expansion.of(e), scope, where)
        return [self.resolve(node, stretch) for stretch in range(self.count)]

    def constant(self, e: Expr, where: str) -> Formula:
        return self.formula(e, 0, NUMBER, where)

    def equation(self, sides: Sides) -> list[Formula]:
        """Right side - left side."""
        return self.everywhere(["add", sides[1], ["neg", sides[0]]], EQUATION, "an equation")

    def condition(self, sides: Sides) -> Formula:
        """First side - second side. Outside `at`, a constant is read on the first stretch."""
        formula = self.formula(["add", sides[0], ["neg", sides[1]]], 0, CONDITION, "a condition or a constraint")
        return self.at_end(formula, 0, -1)

    def jump(self, e: Expr, place: int) -> Formula:
        """The limit from the left, less the limit from the right."""
        left = self.at_end(self.formula(e, place - 1, NONLOCAL_FUNCTION, "a jump"), place - 1, 1)
        right = self.at_end(self.formula(e, place, NONLOCAL_FUNCTION, "a jump"), place, -1)
        return Formula(self.terms.subtract(left.term, right.term), left.defined + right.defined)

    def at_end(self, formula: Formula, stretch: int, side: int) -> Formula:
        """The value at an end of a stretch, where only the derivatives below the order may be read."""

        def at_leaf(leaf: Term) -> Term:
            if leaf.op == "x":
                place = self.places[stretch if side == -1 else stretch + 1]
                return self.terms.substitute(place.term, at_leaf)
            if leaf.op != "jet":
                return leaf
            b, i = leaf.data
            require(b >= len(self.orders) or i < self.orders[b], "scope", "a point value must be below the order")
            return self.terms.end(stretch, side, b, i)

        term, *defined = self.terms.substitute_all([formula.term, *formula.defined], at_leaf)
        return Formula(term, defined)

    def with_shared_constants(self, root: Term) -> Term:
        """With one leaf for all the copies of a constant, which continuity makes equal."""

        def shared(leaf: Term) -> Term:
            is_copy = leaf.op == "end" and leaf.data.component >= self.first_constant
            return self.terms.jet(leaf.data.component) if is_copy else leaf

        return self.terms.substitute(root, shared)

    def in_scope(self, node: Term, scope: frozenset[str], where: str) -> Term:
        strangers = self.expansion.kinds_in(node) - scope
        require(not strangers, "scope", f"{where} may not use {', '.join(sorted(strangers))}")
        return node

    def resolve(self, root: Term, stretch: int) -> Formula:
        (term,), defined = self.resolve_all([root], stretch)
        return Formula(term, defined)

    def resolve_all(self, roots: list[Term], stretch: int) -> tuple[list[Term], list[Term]]:
        """The terms of expanded nodes, and all that they need to be defined."""
        needs = self.needs[stretch]

        def rule(node: Term, operands: list[Term]) -> Term:
            self.terms.budget.count("terms", 1)
            term, needs[node] = self.meaning(node, operands, stretch)
            return term

        terms = [self.terms.fold(root, rule, self.resolved[stretch]) for root in roots]
        defined = [need for node in self.terms.walk(roots) for need in needs[node]]
        self.terms.budget.spend(WORK_PER_NEED * len(defined))
        return terms, list(dict.fromkeys(defined))

    def meaning(self, node: Term, operands: list[Term], stretch: int) -> Formula:
        terms = self.terms
        match node.op, operands:
            case "at", []:
                inner, place = node.data
                self.in_scope(inner, NONLOCAL_FUNCTION, "a point value")
                own, side = (0, -1) if place == 0 else (place - 1, 1)
                return self.at_end(self.resolve(inner, own), own, side)
            case "div", [a, b]:
                reciprocal = terms.power(b, -1)
                return Formula(terms.mul(a, reciprocal), [reciprocal])
            case "pow", [a, b]:
                return self.power(a, b)
            case "call", [a]:
                return self.call(node.data, a)
            case "neg", [a]:
                return Formula(terms.times(-1, a), [])
            case "add", _:
                return Formula(terms.sum(operands), [])
            case "mul", _:
                return Formula(reduce(terms.mul, operands), [])
            case "dx", [a]:
                terms.budget.limits.check("order", node.data)
                for _ in range(node.data):
                    a = self.dx(a)
                return Formula(a, [])
            case "dt", [a]:
                return Formula(terms.derivative(a, self.dt_of_leaf), [])
        return Formula(self.leaf(node, stretch), [])

    def leaf(self, node: Term, stretch: int) -> Term:
        match node.op, node.data:
            case "var", (b, i):
                return self.terms.jet(b, i)
            case "const", (j,):
                return self.terms.jet(self.first_constant + j)
            case "integral", (j,):
                return self.terms.jet(self.first_integral + j)
            case "free", None:
                return self.terms.jet(self.free)
            case "step", (place, side):
                own_side = 1 if stretch >= place else -1
                return self.terms.one if own_side == side else self.terms.zero
        return node  # a number, pi, x, or the argument of a function that is only being compared

    def power(self, base: Term, exponent: Term) -> Formula:
        if exponent.op != "number":
            logarithm = self.terms.make("log", base)
            return Formula(self.terms.make("exp", self.terms.mul(exponent, logarithm)), [logarithm])
        power = self.terms.power(base, exponent.data)
        return Formula(power, [] if is_natural(exponent.data) else [power])

    def call(self, name: str, a: Term) -> Formula:
        terms = self.terms
        if name == "sqrt":
            return Formula(a, []) if a is terms.zero else self.power(a, terms.number(fmpq(1, 2)))
        if name in ("tan", "tanh"):
            sine, cosine = ("sin", "cos") if name == "tan" else ("sinh", "cosh")
            reciprocal = terms.power(terms.make(cosine, a), -1)
            return Formula(terms.mul(terms.make(sine, a), reciprocal), [reciprocal])
        value = terms.make(name, a)
        return Formula(value, [value] if name == "log" else [])

    def dx(self, term: Term) -> Term:
        return self.terms.derivative(term, self.dx_of_leaf)

    def dx_of_leaf(self, leaf: Term) -> Term:
        if leaf.op == "x":
            return self.terms.one
        if leaf.op == "arg":
            return self.terms.make("arg", data=(leaf, "x"))
        if leaf.op == "jet" and leaf.data.component < len(self.orders):
            b, i = leaf.data
            require(i < self.orders[b], "scope", f"{self.problem.unknowns[b].name} is differentiated beyond its order")
            return self.terms.jet(b, i + 1)
        require(leaf.op != "rate", "scope", "a time derivative may not be differentiated in space")
        return self.terms.zero

    def dt_of_leaf(self, leaf: Term) -> Term:
        if leaf.op == "arg":
            return self.terms.make("arg", data=(leaf, "t"))
        if leaf.op == "jet" and leaf.data.component < len(self.orders) and leaf.data.order == 0:
            return self.terms.make("rate", data=leaf.data.component)
        is_held = leaf.op == "jet" and (
            self.first_constant <= leaf.data.component < self.first_eta or leaf.data.component == self.free
        )
        is_steady = is_held or leaf.op in ("number", "pi", "x")
        require(is_steady, "scope", "only an undifferentiated unknown may have a time derivative")
        return self.terms.zero


def is_natural(q: fmpq) -> bool:
    return q.q == 1 and q >= 0
