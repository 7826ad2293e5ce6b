"""The first step of lowering: replace each name by what it stands for. Nothing is simplified or differentiated yet.

The results are Terms whose operations are still the kinds of Expr. A named expression becomes one shared Term, however
often it is used.
"""

from flint import fmpq, fmpz

from .records import Expr, Parameter
from .syntax import DECIMAL
from .terms import Term, Terms


def decimal(text: str, terms: Terms) -> Term:
    terms.budget.limits.check("digits", len(text))
    whole, fraction, exponent = DECIMAL.findall(text)[0]
    power = fmpz(exponent or "0")
    terms.budget.limits.check("exponent", abs(power))
    return terms.number(fmpz(whole + fraction) * fmpq(10) ** (int(power) - len(fraction)))


class Expansion:
    def __init__(self, parameters: list[Parameter], terms: Terms, free: str | None = None) -> None:
        """The parameter `free` is not replaced by its value, but by a leaf of its own."""
        self.terms = terms
        self.bodies: dict[str, Term] = {}
        self.kinds: dict[Term, frozenset[str]] = {}
        self.distinct_kinds: dict[frozenset[str], frozenset[str]] = {}  # each is held once
        for parameter in parameters:
            self.bodies[parameter.name] = terms.make("free") if parameter.name == free else self.of(parameter.body)

    def of(self, e: Expr) -> Term:
        make = self.terms.make
        match e:
            case ["num", text]:
                return decimal(text, self.terms)
            case ["param", name]:
                return self.bodies[name]
            case ["apply", name, *arguments]:
                return self.applied(self.bodies[name], [self.of(argument) for argument in arguments])
            case ["call", name, operand]:
                return make("call", self.of(operand), data=name)
            case ["dx", operand, order]:
                return make("dx", self.of(operand), data=order)
            case ["at", operand, place]:
                # A leaf, since its operand belongs to the stretch of that place.
                return make("at", data=(self.of(operand), place))
            case ["pi" | "x" as kind]:
                return make(kind)
            case ["var" | "arg" | "const" | "integral" | "step" as kind, *numbers]:
                return make(kind, data=tuple(numbers))
        return make(e[0], *map(self.of, e[1:]))

    def applied(self, body: Term, arguments: list[Term]) -> Term:
        def rule(term: Term, operands: list[Term]) -> Term:
            if term.op == "arg":
                return arguments[term.data[0]]
            return self.terms.make(term.op, *operands, data=term.data)

        return self.terms.fold(body, rule, {})

    def kinds_in(self, root: Term) -> frozenset[str]:
        """The kinds of node that occur outside `at`."""

        def rule(term: Term, found: list[frozenset[str]]) -> frozenset[str]:
            kinds = frozenset([term.op]).union(*found)
            return self.distinct_kinds.setdefault(kinds, kinds)

        return self.terms.fold(root, rule, self.kinds)

    def integrals_in(self, root: Term) -> set[int]:
        found = set()
        for term in self.terms.walk([root]):
            if term.op == "integral":
                found.add(term.data[0])
            elif term.op == "at":
                found |= self.integrals_in(term.data[0])
        return found
