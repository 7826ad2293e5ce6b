"""The key of a value. The file's own text is used only if it can be read, without doubt, as the value's expression."""

import re
from contextlib import suppress

from ..rules import Budget, Rejected
from .normal_form import NormalForms
from .printing import Printer, nodes
from .records import Expr, Problem, Value
from .stretches import PLACE, Stretches
from .syntax import FUNCTIONS
from .terms import Terms

LONGEST_LABEL = 200
SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹"
TOKEN = re.compile(
    rf"[0-9]+(?:\.[0-9]+)?(?:e-?[0-9]+)?|[{SUPERSCRIPTS}]+|[^\W0-9{SUPERSCRIPTS}][^\W{SUPERSCRIPTS}]*|\*\*|[^ ]"
)
SYNONYMS = {"**": "^", "·": "*", "×": "*", "−": "-", "′": "'", "π": "pi"}


class Unreadable(Exception):
    """The label is outside the small language below, or readers could disagree about it."""


class Label:
    """Reads a label into an Expr."""

    def __init__(self, text: str, problem: Problem, budget: Budget) -> None:
        self.problem = problem
        self.budget = budget
        self.tokens = [SYNONYMS.get(token, token) for token in TOKEN.findall(text)]
        self.variable = problem.variable
        self.functions = {entry.name: len(entry.arguments) for entry in problem.parameters if entry.arguments}
        self.leaves: dict[str, Expr] = {"pi": ["pi"], problem.variable: ["x"]}
        self.leaves |= {name: ["const", j] for j, name in enumerate(problem.constants)}
        self.leaves |= {entry.name: ["param", entry.name] for entry in problem.parameters if not entry.arguments}
        for b, unknown in enumerate(problem.unknowns):
            self.leaves[unknown.name] = ["var", b, 0]
            self.leaves |= {f"{unknown.name}_{self.variable * i}": ["var", b, i] for i in range(1, unknown.order + 1)}

    def peek(self) -> str:
        return self.tokens[0] if self.tokens else ""

    def takes(self, *tokens: str) -> bool:
        found = tuple(self.tokens[: len(tokens)]) == tokens
        if found:
            del self.tokens[: len(tokens)]
        return found

    @staticmethod
    def insist(holds: bool) -> None:
        if not holds:
            raise Unreadable

    def whole(self, kind: str) -> Expr:
        self.insist(self.takes(kind))
        e = self.bracketed()
        self.insist(not self.tokens)
        return e

    def bracketed(self) -> Expr:
        self.insist(self.takes("("))
        e = self.sum()
        self.insist(self.takes(")"))
        return e

    def sum(self) -> Expr:
        e = ["neg", self.product()] if self.takes("-") else self.product()
        while self.peek() in ("+", "-"):
            e = ["add", e, self.product() if self.tokens.pop(0) == "+" else ["neg", self.product()]]
        return e

    def product(self) -> Expr:
        e, divided = self.power(), False
        while self.peek() not in ("", "+", "-", ")", ","):
            if self.takes("/"):
                e, divided = ["div", e, self.power()], True
            elif self.takes("*"):
                e, divided = ["mul", e, self.power()], False
            else:
                self.insist(not divided)  # 1/2 u
                e = ["mul", e, self.implicit_factor(e)]
        return e

    def implicit_factor(self, before: Expr) -> Expr:
        """A factor with no * before it, unless a reader could take it for something else."""
        first = self.peek()
        self.insist(not first[0].isdigit())  # u 2
        self.insist(first != f"d{self.variable}")  # u dx
        self.insist("".join(self.tokens[:2]).lower() not in ("e+", "e-"))  # 2e+3
        factor = self.power()
        may_be_a_point = first == "(" and not holds(factor, "var") and holds(before, "var", "param")
        self.insist(not may_be_a_point)  # u^2(x)
        return factor

    def power(self) -> Expr:
        base = self.atom()
        if self.takes("^"):
            return ["pow", base, ["neg", self.atom()] if self.takes("-") else self.atom()]
        if self.peek() and self.peek()[0] in SUPERSCRIPTS:
            digits = "".join(str(SUPERSCRIPTS.index(digit)) for digit in self.tokens.pop(0))
            return ["pow", base, ["num", digits]]
        return base

    def atom(self) -> Expr:
        if self.peek() == "(":
            e = self.bracketed()
            order = self.peek().count(self.variable)
            return ["dx", e, order] if order and self.takes("_" + self.variable * order) else e
        self.insist(bool(self.tokens))
        token = self.tokens.pop(0)
        if token[0] in "0123456789":
            return ["num", token]
        if token in FUNCTIONS:
            return ["call", token, self.bracketed()]
        if token in self.functions:
            self.insist(self.takes("("))
            arguments = [self.sum()]
            while self.takes(","):
                arguments.append(self.sum())
            self.insist(self.takes(")") and len(arguments) == self.functions[token])
            return ["apply", token, *arguments]
        if token in ("step", "heaviside", "sign", "abs") and token not in self.leaves:
            return self.jumping(token, self.bracketed())

        self.insist(token in self.leaves)
        e = self.leaves[token]
        if e[0] == "var":
            while self.takes("'"):
                e = ["var", e[1], e[2] + 1]
            self.takes("(", self.variable, ")")
        self.insist(self.peek() != "(" or e[0] in ("x", "pi"))  # u(1 - u) may be a product or a value
        return e

    def jumping(self, function: str, argument: Expr) -> Expr:
        place, side = self.jump_of(argument)
        if function in ("step", "heaviside"):
            return ["step", place, side]
        sign = ["add", ["step", place, side], ["neg", ["step", place, -side]]]
        return sign if function == "sign" else ["mul", sign, argument]

    def jump_of(self, argument: Expr) -> tuple[int, int]:
        """The jump c if the argument is x - c or c - x, and the side of it on which the argument is positive."""
        terms = Terms(self.budget)
        with suppress(Rejected):
            stretches, forms = Stretches(self.problem, terms), NormalForms(terms)
            term = stretches.formula(argument, 0, PLACE | {"x"}, "a label").term
            for place, point in enumerate(self.problem.points, 1):
                offset = terms.subtract(terms.x, stretches.places[place].term)
                for side in (1, -1) if point.continuous is not None else ():
                    if forms.are_equal(term, terms.times(side, offset)):
                        return place, side
        raise Unreadable


def holds(e: Expr, *kinds: str) -> bool:
    return any(node[0] in kinds for node in nodes(e))


def flattened(e: Expr) -> Expr:
    """Without the grouping of sums and products, and with the signs of a product's factors drawn out of it."""
    kind, parts = e[0], [flattened(part) if isinstance(part, list) else part for part in e[1:]]
    if kind == "dx" and parts[0][0] == "var":
        return ["var", parts[0][1], parts[0][2] + parts[1]]
    if kind in ("mul", "div") and parts[0][0] == "neg":
        return ["neg", joined(kind, [parts[0][1], *parts[1:]])]
    return joined(kind, parts)


def joined(kind: str, parts: list[Expr]) -> Expr:
    if kind not in ("add", "mul"):
        return [kind, *parts]
    return [kind, *(item for part in parts for item in (part[1:] if part[0] == kind else [part]))]


def says_the_same(value: Value, problem: Problem, budget: Budget) -> bool:
    if len(value.label) > LONGEST_LABEL or sum(1 for _ in nodes(value.expression)) > 2 * LONGEST_LABEL:
        return False
    try:
        return flattened(Label(value.label, problem, budget).whole(value.kind)) == flattened(value.expression)
    except Unreadable:
        return False


def value_key(value: Value, printer: Printer) -> str:
    if value.point is not None:
        return printer.show_at(value.expression, value.point)
    if value.kind == "constant":
        return printer.show(value.expression)
    problem = printer.problem
    printer.budget.spend(500_000 + 1000 * len(printer.names) + 30_000 * len(problem.unknowns))
    return (
        value.label
        if says_the_same(value, problem, printer.budget)
        else f"{value.kind}({printer.show(value.expression)})"
    )
