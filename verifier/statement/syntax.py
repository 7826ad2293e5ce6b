"""The rules that can be read off a statement as it is written: shapes, names and the grammar of expressions."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any

from ..rules import Budget, Rejected, require
from .records import Certificate, Expr, Law, Problem

FUNCTIONS = ("exp", "log", "sqrt", "sin", "cos", "tan", "sinh", "cosh", "tanh")
# Format 1 allows these as names. They are kept from whatever is printed before a bracket, where they are also in use.
OPERATORS = ("step", "integral", "min", "max")
DECIMAL = re.compile(r"([0-9]+)(?:\.([0-9]+))?(?:e(-?[0-9]+))?")
LONGEST_NAME = 40
# Characters that an identifier may hold but that do not show.
INVISIBLE = re.compile("[\u034f\u115f\u1160\u17b4\u17b5\u180b-\u180f\u200c\u200d\ufe00-\ufe0f\U000e0100-\U000e01ef]")
RIGHT_TO_LEFT = {"R", "AL", "AN"}


@dataclass(frozen=True)
class Grammar:
    """What the leaves of an expression may refer to."""

    orders: list[int]  # the highest derivative of each unknown
    arities: dict[str, int] = field(default_factory=dict)  # of the parameters defined so far
    has_x: bool = True
    constants: int = 0
    integrals: int = 0
    places: int = 0
    jumps: frozenset[int] = frozenset()
    arguments: int = 0
    version: int = 2

    def check(self, e: Any, where: str) -> None:
        in_scope, operands = self.parts(e, where)
        if not in_scope:
            raise Rejected(f"[scope] {where} may not use {[part for part in e if type(part) is not list]!a:.60}")
        # The point of `at` is fixed before any argument is known.
        inner = replace(self, arguments=0) if e[0] == "at" else self
        for operand in operands:
            inner.check(operand, where)

    def check_all(self, expressions: Iterable[Expr], where: str) -> None:
        for e in expressions:
            self.check(e, where)

    def parts(self, e: Any, where: str) -> tuple[bool, list[Any]]:
        """Whether what the node refers to exists, and its operands."""
        plain = type(e) is list and not any(type(part) in (bool, float) for part in e)
        match e if plain else None:
            case ["num", str(text)] if DECIMAL.fullmatch(text):
                return True, []
            case ["pi"]:
                return True, []
            case ["x"]:
                return self.has_x, []
            case ["param", str(name)]:
                return self.arities.get(name) == 0, []
            case ["var", int(b), int(i)]:
                return 0 <= b < len(self.orders) and 0 <= i <= self.orders[b], []
            case ["neg", _] | ["div" | "pow", _, _] | ["add" | "mul", _, _, *_]:
                return True, e[1:]
            case ["call", name, operand] if name in FUNCTIONS:
                return True, [operand]
        match e if plain and self.version > 1 else None:
            case ["apply", str(name), *operands] if operands:
                return self.arities.get(name) == len(operands), operands
            case ["arg", int(k)]:
                return 0 <= k < self.arguments, []
            case ["const", int(j)]:
                return 0 <= j < self.constants, []
            case ["integral", int(j)]:
                return 0 <= j < self.integrals, []
            case ["step", int(k), 1 | -1]:
                return k in self.jumps, []
            case ["at", operand, int(k)]:
                return 0 <= k < self.places, [operand]
            case ["dx", operand, int(k)] if k >= 1:
                return True, [operand]
            case ["dt", operand]:
                return True, [operand]
        raise Rejected(f"[expression] {where} is not a well-formed expression")


def is_legible(name: str) -> bool:
    if len(name) > LONGEST_NAME or not name.isidentifier() or not unicodedata.is_normalized("NFKC", name):
        return False
    return not INVISIBLE.search(name) and RIGHT_TO_LEFT.isdisjoint(map(unicodedata.bidirectional, name))


def check_names(problem: Problem, operators: set[str]) -> None:
    """No name may make the printed theorem read as another one. `operators` are those that the theorem prints."""
    variable = problem.variable
    unknowns = [unknown.name for unknown in problem.unknowns]

    def check(name: str, is_free: bool) -> None:
        require(is_free and is_legible(name), "name", f"{name!a:.60} cannot be a name here")

    reserved = {"pi", "π", *FUNCTIONS}
    timeless = problem.time == "none"
    is_repetition = re.fullmatch(r"(.+?)\1+", variable[:LONGEST_NAME])  # u_xx would be a first derivative
    check(variable, variable not in reserved and not is_repetition and (timeless or variable != "t"))

    suffixes = {"t", *(variable * order for order in range(1, LONGEST_NAME + 1))}
    for name in unknowns:
        derivatives = {f"{name:.{LONGEST_NAME}}_{suffix}" for suffix in suffixes}
        check(name, name not in operators and variable not in derivatives and reserved.isdisjoint(derivatives))
        reserved |= derivatives

    taken = {variable} if timeless else {variable, "t"}
    for name in (*unknowns, *problem.constants, *(parameter.name for parameter in problem.parameters)):
        check(name, name not in reserved and name not in taken)
        taken.add(name)

    for parameter in problem.parameters:
        check(parameter.name, not parameter.arguments or parameter.name not in OPERATORS)
        arguments: set[str] = set()
        for name in parameter.arguments:
            check(name, name not in reserved and name not in arguments)
            arguments.add(name)


def check_shape(problem: Problem, budget: Budget) -> None:
    unknowns = problem.unknowns
    require(len(unknowns) >= 1, "unknowns", "there is no unknown")
    budget.limits.check("unknowns", len(unknowns) + len(problem.integrals))
    budget.limits.check("unknowns", len(problem.constants))
    budget.limits.check("order", max(unknown.order for unknown in unknowns))
    require(len(problem.equations) == len(unknowns), "equation-count", "each unknown needs one equation")
    require(problem.time in ("given", "assumed", "none"), "time", "time must be given, assumed or none")

    radial = [unknown for unknown in unknowns if unknown.centre is not None]
    require(all(unknown.order == 2 for unknown in radial), "centre", "a radial unknown must have order 2")
    orders = sum(unknown.order for unknown in unknowns)
    needed = orders - len(radial)
    require(len(problem.conditions) == needed, "condition-count", f"the problem needs {needed} conditions")
    complete = all(point.continuous is None or len(point.continuous) == orders for point in problem.points)
    require(complete, "jump-count", f"each jump needs {orders} quantities that are continuous there")

    if problem.has_class:
        signs = all(unknown.parity in (1, -1) for unknown in unknowns)
        require(signs, "class", "each unknown needs a parity of 1 or -1")
        require(not problem.points and not radial, "class", "a symmetry class allows no interior point and no centre")


def check_problem(problem: Problem, budget: Budget, value_kinds: Iterable[str] = ()) -> Grammar:
    """Returns the grammar of the problem's expressions."""
    check_shape(problem, budget)
    jumps = frozenset(k for k, point in enumerate(problem.points, 1) if point.continuous is not None)
    operators = set(value_kinds).intersection(OPERATORS)
    if jumps:
        operators.add("step")
    if problem.integrals:
        operators.add("integral")
    check_names(problem, operators)

    grammar = Grammar(
        orders=[unknown.order for unknown in problem.unknowns],
        constants=len(problem.constants),
        integrals=len(problem.integrals),
        places=len(problem.places),
        jumps=jumps,
    )
    for parameter in problem.parameters:
        replace(grammar, arguments=len(parameter.arguments)).check(parameter.body, f"parameter {parameter.name}")
        grammar.arities[parameter.name] = len(parameter.arguments)
    grammar.check_all(problem.places, "an end or a point")
    grammar.check_all((unknown.centre for unknown in problem.unknowns if unknown.centre is not None), "a centre")
    grammar.check_all((e for point in problem.points for e in point.continuous or []), "a jump")
    grammar.check_all(problem.integrals, "an integrand")
    grammar.check_all((side for sides in problem.equations for side in sides), "an equation")
    grammar.check_all((side for sides in problem.conditions for side in sides), "a condition")
    grammar.check_all((side for sides in problem.constraints for side in sides), "a constraint")
    return grammar


def check_law_shapes(problem: Problem, laws: list[Law], grammar: Grammar, budget: Budget) -> None:
    p = len(problem.unknowns)
    budget.limits.check("unknowns", len(laws))
    for law in laws:
        fits = len(law.weights) == p and (law.equation is None or law.equation < p)
        require(fits, "law-shape", "a law needs one weight for each equation, and may name one of them")
        grammar.check_all([*law.weights, law.flux], "a law")
    needed = len(problem.constants) + sum(law.equation is not None for law in laws)
    require(len(problem.constraints) == needed, "constraint-count", f"the problem needs {needed} constraints")


def check_certificate(certificate: Certificate, budget: Budget) -> None:
    grammar = check_problem(certificate.problem, budget, (value.kind for value in certificate.values))
    check_law_shapes(certificate.problem, certificate.laws, grammar, budget)
    for value in certificate.values:
        grammar.check(value.expression, "a value")
        if value.point is not None:
            grammar.check(value.point, "a value's point")
        fits = {
            "point": value.point is not None,
            "constant": value.point is None and value.expression[0] == "const",
            **dict.fromkeys(("integral", "min", "max"), value.point is None),
        }.get(value.kind, False)
        require(fits, "value-kind", "a value's kind is unknown, or does not fit its expression and point")
