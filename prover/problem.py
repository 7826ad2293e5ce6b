"""A problem as the exact expression trees of docs/format.md, with what the reader found out about it."""

from dataclasses import asdict, dataclass, replace
from typing import Any

Expr = tuple[Any, ...]
Equality = tuple[Expr, Expr]
Document = dict[str, Any]

FUNCTIONS = ("exp", "log", "sqrt", "sin", "cos", "tan", "sinh", "cosh", "tanh")


def frozen(value: Any) -> Any:
    """Nested lists as nested tuples, which can be hashed."""
    return tuple(map(frozen, value)) if isinstance(value, list | tuple) else value


def frozen_fields(document: Document) -> Document:
    return {key: frozen(value) for key, value in document.items()}


@dataclass(frozen=True)
class Unknown:
    name: str
    order: int
    centre: Expr | None = None  # m, if it enters through v'' + m v'/x and is regular at x = 0
    parity: int | None = None


@dataclass(frozen=True)
class Parameter:
    """A constant, a named expression or, with arguments, a function."""

    name: str
    body: Expr
    arguments: tuple[str, ...] = ()


@dataclass(frozen=True)
class Point:
    """An interior place. Coefficients may jump there if it lists the quantities that stay continuous."""

    place: Expr
    continuous: tuple[Expr, ...] | None = None


@dataclass(frozen=True)
class Law:
    """The sum of weights[a] G_a is the derivative of `flux`. A constant eta is added to `equation`."""

    weights: tuple[Expr, ...]
    flux: Expr
    equation: int | None = None


@dataclass(frozen=True)
class Reflection:
    """How the parts of a problem with a symmetry class behave under reflection."""

    equations: tuple[int, ...]  # the parity of each
    integrands: tuple[int, ...]
    kept: tuple[int, ...]  # the conditions, then the constraints, that imply all others in the class


@dataclass(frozen=True)
class Problem:
    unknowns: tuple[Unknown, ...]
    domain: tuple[Expr, Expr]
    equations: tuple[Equality, ...]
    conditions: tuple[Equality, ...]
    variable: str = "x"
    time: str = "given"
    parameters: tuple[Parameter, ...] = ()
    constants: tuple[str, ...] = ()
    constraints: tuple[Equality, ...] = ()
    points: tuple[Point, ...] = ()
    integrals: tuple[Expr, ...] = ()
    laws: tuple[Law, ...] = ()
    reflection: Reflection | None = None

    def with_parameter(self, name: str, value: Expr) -> "Problem":
        changed = tuple(replace(entry, body=value) if entry.name == name else entry for entry in self.parameters)
        return replace(self, parameters=changed)

    def statement(self) -> Document:
        """The `problem` map of a certificate."""
        return {key: value for key, value in asdict(self).items() if key not in ("laws", "reflection")}

    @classmethod
    def from_document(cls, document: Document) -> "Problem":
        """From `asdict` of a problem, a statement, or the problem of format 1, which old job stores hold."""
        fields = frozen_fields(document)
        if "reaction" in fields:
            return _from_format_1(**fields)
        for key, kind in (("unknowns", Unknown), ("parameters", Parameter), ("points", Point), ("laws", Law)):
            fields[key] = tuple(kind(**frozen_fields(entry)) for entry in fields.get(key, ()))
        if fields.get("reflection"):
            fields["reflection"] = Reflection(**frozen_fields(fields["reflection"]))
        return cls(**fields)


def _from_format_1(
    unknowns: tuple[str, ...],
    order: int,
    parameters: tuple[tuple[str, Expr], ...],
    domain: tuple[Expr, Expr],
    diffusion: tuple[Expr, ...],
    reaction: tuple[Expr, ...],
    left: tuple[Equality, ...],
    right: tuple[Equality, ...],
    parity: tuple[int, ...] | None,
) -> Problem:
    def at(expr: Expr, place: int) -> Expr:
        if expr[0] == "var":
            return ("at", expr, place)
        return tuple(at(part, place) if isinstance(part, tuple) else part for part in expr)

    return Problem(
        unknowns=tuple(Unknown(name, order, None, parity[b] if parity else None) for b, name in enumerate(unknowns)),
        domain=domain,
        equations=tuple(
            (("dt", ("var", a, 0)), ("add", ("mul", factor, ("var", a, order)), rest))
            for a, (factor, rest) in enumerate(zip(diffusion, reaction, strict=True))
        ),
        conditions=tuple(
            (at(first, place), at(second, place)) for place, end in enumerate((left, right)) for first, second in end
        ),
        parameters=tuple(Parameter(name, body) for name, body in parameters),
        reflection=Reflection(parity, (), tuple(range(len(left), 2 * len(left)))) if parity else None,
    )
