"""Lay out a problem's expression trees as formulas, in terms that LaTeX and MathML share.

A formula is a flat row of atoms, brackets included, so that a line can break between any two. Only fractions, roots and
exponents nest, and they are written flat when they are too wide for that.
"""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Literal

from steadycert.verifier.statement.printing import Printer
from steadycert.verifier.statement.records import Expr, Parameter, Sides, Value

Kind = Literal[
    "letter", "word", "verbatim", "upright", "digits", "function", "operator", "relation", "sign", "mark", "gap",
    "prose", "open", "close", "sub", "sup", "fraction", "root",
]  # fmt: skip


@dataclass(frozen=True)
class Atom:
    kind: Kind
    text: str = ""
    parts: tuple["Row", ...] = ()
    tall: bool = False  # a bracket round a fraction


Row = tuple[Atom, ...]

_GREEK_NAMES = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau upsilon phi chi psi "
    "omega Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega"
)
# The letters that cannot be mistaken for Latin ones.
GREEK = dict(zip(_GREEK_NAMES.split(), "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΥΦΨΩ", strict=True))
WIDEST_UNBROKEN = 44  # characters
_SUM, _PRODUCT, _POWER, _ATOM = range(4)


def one(kind: Kind, text: str = "", *parts: Row) -> Row:
    return (Atom(kind, text, parts),)


MINUS, GAP, EQUALS = one("sign", "−"), one("gap"), one("relation", "=")
_TIME = one("letter", "t")


def width(row: Row) -> int:
    """About as many characters as `row` is wide."""
    total = 0
    for atom in row:
        parts = [width(part) for part in atom.parts]
        spaced = 1 if atom.kind in ("operator", "relation") else 0
        total += len(atom.text) + spaced + (max(parts) if atom.kind == "fraction" else sum(parts))
    return total


def bracket(row: Row, pair: str = "()") -> Row:
    tall = any(atom.kind == "fraction" for atom in row)
    return (Atom("open", pair[0], tall=tall), *row, Atom("close", pair[1], tall=tall))


def script(kind: Literal["sub", "sup"], base: Row, index: Row) -> Row:
    return base[:-1] + one(kind, "", base[-1:], index)


def number(text: str) -> Row:
    """A decimal such as -1.5e-30, or a quotient of integers."""
    if text.startswith("-"):
        return MINUS + number(text[1:])
    if "/" in text:
        numerator, denominator = text.split("/")
        return number(numerator) + one("mark", "/") + number(denominator)
    mantissa, _, exponent = text.lower().partition("e")
    # Long numbers are cut into pieces, between which a line can break.
    pieces = [mantissa] if len(mantissa) <= 45 else re.findall(".{1,10}", mantissa)
    digits = tuple(Atom("digits", piece) for piece in pieces)
    if not exponent:
        return digits
    power = script("sup", one("digits", "10"), number(str(int(Decimal(exponent)))))  # int() refuses long text
    return power if mantissa == "1" else digits + one("operator", "×") + power


def _plain(name: str) -> Row | None:
    letter = "ε" if name == "eps" else GREEK.get(name, name)
    if letter in GREEK.values() or re.fullmatch("[A-Za-z]", letter):
        return one("letter", letter)
    if re.fullmatch("[0-9]+", name):
        return one("digits", name)
    return one("word", name) if re.fullmatch("[A-Za-z0-9]+", name) else None


def verbatim(name: str) -> Row:
    """Letters of other scripts become code points: pdflatex lacks them, and some look like Latin ones."""
    spelt = (c if c.isascii() or c in GREEK.values() else f"[U+{ord(c):04X}]" for c in name)
    return one("verbatim", "".join(spelt))


def _pretty(name: str, variable: str = "") -> Row:
    """`alpha` as a Greek letter, and `k_1` or `k1` with a subscript."""
    match = re.fullmatch(r"([^_]+)_([^_]+)", name) or re.fullmatch(r"([^_0-9]+)([0-9]+)", name)
    stem, index = (_plain(match[1]), _plain(match[2])) if match else (None, None)
    if match and variable and re.fullmatch(f"({re.escape(variable)})+", match[2]):
        index = _pretty(variable) * match[2].count(variable)  # as a derivative is, so that a likeness is noticed
    return script("sub", stem, index) if stem and index else _plain(name) or verbatim(name)


def _differentiated(symbol: Row, index: Row) -> Row:
    if not index:
        return symbol
    return script("sub", bracket(symbol) if symbol[0].kind == "sub" else symbol, index)


def commas(rows: Iterable[Row]) -> Row:
    return tuple(atom for row in rows for atom in one("mark", ",") + row)[1:]


@dataclass(frozen=True)
class _Context:
    at: Expr | None = None  # the point at which everything is read
    arguments: tuple[str, ...] = ()  # of the function whose body is laid out
    flat: bool = False  # with slashes for fraction bars


_PLAIN = _Context()


class Formulas:
    """The formulas of one problem, in which different names never look alike."""

    def __init__(self, printer: Printer) -> None:
        self.printer = printer
        self.problem = problem = printer.problem
        arguments = {name for parameter in problem.parameters for name in printer.argument_names(parameter)}
        pretty = {name: _pretty(name, problem.variable) for name in printer.names | arguments}
        taken = Counter([*pretty.values(), one("letter", "π")])
        for unknown in problem.unknowns:
            indices = [_TIME, *(pretty[problem.variable] * order for order in range(1, unknown.order + 1))]
            taken.update(_differentiated(pretty[unknown.name], index) for index in indices)
        self.symbols = {name: row if taken[row] == 1 else verbatim(name) for name, row in pretty.items()}
        self.variable = self.symbols[problem.variable]

    def expression(self, expr: Expr) -> Row:
        return self._ranked(expr, _PLAIN)[0]

    def sides(self, sides: Sides) -> Row:
        return self.expression(sides[0]) + EQUALS + self.expression(sides[1])

    def definition(self, parameter: Parameter) -> Row:
        arguments = self.printer.argument_names(parameter)
        head = bracket(commas(self.symbols[name] for name in arguments)) if arguments else ()
        body = self._ranked(parameter.body, _Context(arguments=arguments))[0]
        return self.symbols[parameter.name] + head + EQUALS + body

    def value(self, value: Value) -> Row:
        if value.point is not None:
            return self._at(value.expression, value.point, _PLAIN)[0]
        if value.kind == "integral":
            return self._integral(value.expression, _PLAIN)
        row = self.expression(value.expression)
        return row if value.kind == "constant" else one("function", value.kind) + bracket(row)

    def _flat(self, expr: Expr) -> Row:
        return self._ranked(expr, _Context(flat=True))[0]

    def _integral(self, integrand: Expr, context: _Context) -> Row:
        row = self._operand(integrand, _Context(flat=context.flat), _PRODUCT)
        return one("mark", "∫") + row + GAP + one("upright", "d") + self.variable

    def _at(self, expr: Expr, point: Expr, context: _Context) -> tuple[Row, int]:
        if self.printer.is_pointwise(expr):
            return self._ranked(expr, replace(context, at=point))
        where = self.variable + EQUALS + self._flat(point)
        return script("sub", bracket(self._ranked(expr, context)[0], "[]"), where), _ATOM

    def _operand(self, expr: Expr, context: _Context, least: int) -> Row:
        row, rank = self._ranked(expr, context)
        return row if rank >= least else bracket(row)

    def _ranked(self, expr: Expr, context: _Context) -> tuple[Row, int]:
        """The formula, and how tightly it binds."""
        match expr:
            case ("num", text):
                return number(text), _PRODUCT if "e" in text else _ATOM
            case ("x",) if context.at:
                return self._ranked(context.at, replace(context, at=None))
            case ("at", operand, place):
                return self._at(operand, self.printer.places[place], context)
            case ("integral", index):
                return self._integral(self.problem.integrals[index], context), _PRODUCT
            case ("neg" | "add" | "mul" | "div" | "pow", *_):
                return self._arithmetic(expr, context)
            case ("call", name, operand):
                row = self._ranked(operand, context)[0]
                if name == "sqrt" and width(row) <= WIDEST_UNBROKEN:
                    return one("root", "", row), _POWER
                return one("function", name) + bracket(row), _POWER
            case ("apply", name, *operands):
                arguments = commas(self._ranked(operand, context)[0] for operand in operands)
                return self.symbols[name] + bracket(arguments), _ATOM
            case ("step", place, side):
                high, low = (["x"], self.printer.places[place])[::side]
                return one("function", "step") + bracket(self._flat(["add", high, ["neg", low]])), _POWER
        return self._symbol(expr, context), _ATOM

    def _symbol(self, expr: Expr, context: _Context) -> Row:
        """A name or a derivative, with the point at which it is read."""
        point = bracket(self._flat(context.at)) if context.at else ()
        match expr:
            case ("pi",):
                return one("letter", "π")
            case ("x",):
                return self.variable
            case ("const", index):
                return self.symbols[self.problem.constants[index]]
            case ("arg", index):
                return self.symbols[context.arguments[index]]
            case ("param", name):
                return self.symbols[name] + (point if name in self.printer.varying else ())
            case ("var", index, order):
                return _differentiated(self.symbols[self.printer.unknowns[index]], self.variable * order) + point
            case ("dt", ("var", index, 0)):
                return _differentiated(self.symbols[self.printer.unknowns[index]], _TIME)
            case ("dx" | "dt", operand, *order):
                inner = bracket(self._ranked(operand, replace(context, at=None))[0])
                return script("sub", inner, self.variable * order[0] if order else _TIME) + point
        raise ValueError(f"not an expression: {expr!r}")

    def _arithmetic(self, expr: Expr, context: _Context) -> tuple[Row, int]:
        flat = replace(context, flat=True)
        match expr:
            case ("neg", operand):
                # After a minus sign a flat quotient needs no brackets.
                return MINUS + self._operand(operand, context, _SUM if operand[0] == "div" else _PRODUCT), _SUM
            case ("add", first, *rest):
                row = self._ranked(first, context)[0]
                for operand in rest:
                    term = self._ranked(operand, context)[0]
                    row += one("operator", "−") + term[1:] if term[:1] == MINUS else one("operator", "+") + term
                return row, _SUM
            case ("mul", first, *rest):
                signed = first[0] == "neg"
                row = MINUS + self._operand(first[1], context, _PRODUCT) if signed else ()
                row = row or self._operand(first, context, _PRODUCT)
                for operand in rest:
                    factor = self._operand(operand, context, _PRODUCT)
                    row += _times(factor[0]) + factor
                return row, _SUM if signed else _PRODUCT
            case ("div", numerator, denominator):
                (above, top), (below, bottom) = self._ranked(numerator, flat), self._ranked(denominator, flat)
                if not context.flat and max(width(above), width(below)) <= WIDEST_UNBROKEN:
                    return one("fraction", "", above, below), _PRODUCT
                above = above if top >= _PRODUCT else bracket(above)
                # Ranked as a sum, so that a/b times c is never written a/b c.
                return above + one("mark", "/") + (below if bottom >= _POWER else bracket(below)), _SUM
        row, index = self._operand(expr[1], context, _ATOM), self._ranked(expr[2], flat)[0]
        if width(index) <= WIDEST_UNBROKEN:
            return script("sup", row, index), _POWER
        return row + one("mark", "^") + bracket(index), _SUM


def _times(after: Atom) -> Row:
    """A dot where two factors side by side could read as one number."""
    while after.kind in ("sub", "sup"):
        after = after.parts[0][0]
    return one("operator", "·") if after.kind in ("digits", "fraction") else GAP
