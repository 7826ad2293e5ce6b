"""A statement as text, as it was typed. `-u^2` is -(u^2); every other doubt gets brackets."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import count
from typing import NamedTuple

from .expansion import Expansion
from .records import Expr, Parameter, Problem, Sides
from .syntax import OPERATORS

SUM, PRODUCT, POWER, ATOM = range(4)  # how tightly a text binds
VARYING = {"x", "var", "step", "dx", "dt"}


class Text(NamedTuple):
    text: str
    level: int = ATOM

    def within(self, level: int) -> str:
        return f"({self.text})" if self.level < level else self.text


@dataclass(frozen=True)
class Statement:
    """What a theorem is about."""

    variable: str
    unknowns: list[str]
    constants: list[str]
    interval: list[str]
    equations: list[str]
    conditions: list[str]  # those that hold by themselves at a centre come first
    constraints: list[str]
    jumps: dict[str, list[str]]  # what is continuous at each
    parameters: dict[str, str]


@dataclass(frozen=True)
class Context:
    arguments: tuple[str, ...] = ()  # of the function whose body is printed
    point: Text | None = None  # at which everything is read


def nodes(e: Expr) -> Iterator[Expr]:
    pending = [e]
    while pending:
        node = pending.pop()
        yield node
        pending += [part for part in node if isinstance(part, list)]


def centre_conditions(problem: Problem) -> list[Sides]:
    radial = [b for b, unknown in enumerate(problem.unknowns) if unknown.centre is not None]
    return [(["at", ["var", b, 1], 0], ["num", "0"]) for b in radial]


class Printer:
    def __init__(self, problem: Problem, expansion: Expansion) -> None:
        self.problem = problem
        self.budget = expansion.terms.budget
        self.unknowns = [unknown.name for unknown in problem.unknowns]
        self.names = {problem.variable, "t", *self.unknowns, *problem.constants, *expansion.bodies}
        self.varying = {name for name, body in expansion.bodies.items() if expansion.kinds_in(body) & VARYING}
        self.places = problem.places

    def statement(self) -> Statement:
        problem = self.problem
        jumps = [(point.place, point.continuous) for point in problem.points if point.continuous is not None]
        return Statement(
            variable=problem.variable,
            unknowns=self.unknowns,
            constants=problem.constants,
            interval=[self.show(end) for end in problem.domain],
            equations=[self.show_sides(sides) for sides in problem.equations],
            conditions=[self.show_sides(sides) for sides in centre_conditions(problem) + problem.conditions],
            constraints=[self.show_sides(sides) for sides in problem.constraints],
            jumps={self.show(place): [self.show(e) for e in continuous] for place, continuous in jumps},
            parameters=dict(map(self.show_parameter, problem.parameters)),
        )

    def show(self, e: Expr) -> str:
        return self.text(e, Context()).text

    def show_sides(self, sides: Sides) -> str:
        return f"{self.show(sides[0])} = {self.show(sides[1])}"

    def show_at(self, e: Expr, point: Expr) -> str:
        return self.at(e, point).text

    def show_parameter(self, parameter: Parameter) -> tuple[str, str]:
        """Such as "g(s)" and "s^2"."""
        arguments = self.argument_names(parameter)
        head = f"{parameter.name}({', '.join(arguments)})" if arguments else parameter.name
        return head, self.text(parameter.body, Context(arguments)).text

    def argument_names(self, parameter: Parameter) -> tuple[str, ...]:
        """An argument may have a name of the problem, as in g(x), unless the body shows that name in its own sense."""
        shown, shows_anything = set(), False
        for node in nodes(parameter.body) if parameter.arguments else ():
            match node:
                case ["param" | "apply", name, *_]:
                    shown.add(name)
                case ["const", j]:
                    shown.add(self.problem.constants[j])
                case ["var", b, i]:
                    shown |= {self.unknowns[b], self.problem.variable} if i else {self.unknowns[b]}
                case ["x" | "dx" | "dt", *_]:
                    shown |= {self.problem.variable, "t"}
                case ["step" | "integral" | "at", *_]:
                    shows_anything = True
        taken = set(parameter.arguments)
        hiding = taken & (self.names if shows_anything else shown)
        self.budget.spend(500 * len(self.names) if hiding else 0)
        spare = (name for k in count(1) if (name := f"s{k}") not in self.names and name not in taken)
        return tuple(next(spare) if name in hiding else name for name in parameter.arguments)

    def is_pointwise(self, e: Expr) -> bool:
        """Whether e at a point can be written by giving the point to each of its parts."""
        for node in nodes(e):
            match node:
                case ["step", *_]:
                    return False
                case ["apply", name, *_] if name in self.varying:
                    return False
                case ["param", name] if name in self.varying and name in OPERATORS:  # it would read as integral(1)
                    return False
        return True

    def at(self, e: Expr, point: Expr) -> Text:
        place = self.text(point, Context())
        if self.is_pointwise(e):
            return self.text(e, Context(point=place))
        return Text(f"[{self.show(e)} at {self.problem.variable} = {place.text}]")

    def text(self, e: Expr, context: Context) -> Text:
        result = self.layout(e, context)
        # Places and integrands are repeated wherever they are used, so the text can be far longer than the file.
        self.budget.spend(3000 + len(result.text), 32 * len(result.text))
        is_compound = e[0] in ("neg", "add", "mul", "div", "pow", "call", "at")
        self.budget.count("printed characters", len(e) if is_compound else len(result.text))
        return result

    def layout(self, e: Expr, context: Context) -> Text:
        variable = self.problem.variable
        at_point = f"({context.point.text})" if context.point else ""

        def operand(part: Expr, level: int = SUM) -> str:
            return self.text(part, context).within(level)

        match e:
            case ["num", digits]:
                return Text(digits)
            case ["pi"]:
                return Text("pi")
            case ["x"]:
                return context.point or Text(variable)
            case ["const", j]:
                return Text(self.problem.constants[j])
            case ["arg", k]:
                return Text(context.arguments[k])
            case ["param", name]:
                return Text(name + at_point if name in self.varying else name)
            case ["var", b, 0]:
                return Text(self.unknowns[b] + at_point)
            case ["var", b, i]:
                return Text(f"{self.unknowns[b]}_{variable * i}{at_point}")
            case ["dt", ["var", b, 0]]:
                return Text(f"{self.unknowns[b]}_t{at_point}")
            case ["dx" | "dt", inner, *order]:
                self.budget.limits.check("order", max(order, default=1))
                suffix = variable * order[0] if order else "t"
                return Text(f"({self.text(inner, replace(context, point=None)).text})_{suffix}{at_point}")
            case ["call" | "apply", name, *arguments]:
                return Text(f"{name}({', '.join(map(operand, arguments))})")
            case ["integral", j]:
                return Text(f"integral({self.show(self.problem.integrals[j])})")
            case ["step", k, side]:
                high, low = (["x"], self.places[k]) if side == 1 else (self.places[k], ["x"])
                return Text(f"step({self.show(['add', high, ['neg', low]])})")
            case ["at", inner, k]:
                return self.at(inner, self.places[k])
            case ["neg", inner]:
                text = operand(inner, PRODUCT)
                return Text(f"-({text})" if text.startswith("-") else f"-{text}", PRODUCT)
            case ["add", first, *others]:
                texts = [operand(other, PRODUCT) for other in others]
                signed = [f" - {text[1:]}" if text.startswith("-") else f" + {text}" for text in texts]
                return Text(operand(first) + "".join(signed), SUM)
            case ["mul" | "div" as kind, first, *others]:
                factors = [operand(first, PRODUCT), *(operand(other, POWER) for other in others)]
                return Text(("*" if kind == "mul" else "/").join(factors), PRODUCT)
        return Text(f"{operand(e[1], ATOM)}^{operand(e[2], ATOM)}", POWER)
