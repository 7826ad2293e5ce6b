"""Lay out a problem's expression trees as formulas, in terms that LaTeX and MathML share.

A formula is a flat row of atoms, brackets included, so that a line can break between any two. Only fractions, roots and
exponents nest, and they are written flat when they are too wide for that.
"""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, Literal

Expr = Sequence[Any]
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


def _verbatim(name: str) -> Row:
    """Letters of other scripts become code points: pdflatex lacks them, and some look like Latin ones."""
    spelt = (c if c.isascii() or c in GREEK.values() else f"[U+{ord(c):04X}]" for c in name)
    return one("verbatim", "".join(spelt))


def _pretty(name: str) -> Row:
    """`alpha` as a Greek letter, and `k_1` or `k1` with a subscript."""
    match = re.fullmatch(r"([^_]+)_([^_]+)", name) or re.fullmatch(r"([^_0-9]+)([0-9]+)", name)
    stem, index = (_plain(match[1]), _plain(match[2])) if match else (None, None)
    if match and re.fullmatch("x+", match[2]):  # as a derivative is written, so that a likeness to one is noticed
        index = tuple(Atom("letter", "x") for _ in match[2])
    return script("sub", stem, index) if stem and index else _plain(name) or _verbatim(name)


def _differentiated(symbol: Row, variables: str) -> Row:
    if not variables:
        return symbol
    index = tuple(Atom("letter", variable) for variable in variables)
    return script("sub", bracket(symbol) if symbol[0].kind == "sub" else symbol, index)


class Formulas:
    """The formulas of one problem, in which different names never look alike."""

    def __init__(self, unknowns: Sequence[str], parameters: Sequence[str], order: int) -> None:
        self.unknowns = unknowns
        pretty = {name: _pretty(name) for name in (*unknowns, *parameters)}
        taken = Counter([*pretty.values(), *(one("letter", letter) for letter in "πxt")])
        for name in unknowns:
            taken.update(_differentiated(pretty[name], by) for by in ("t", *("x" * i for i in range(1, order + 1))))
        self.symbols = {name: row if taken[row] == 1 else _verbatim(name) for name, row in pretty.items()}

    def unknown(self, index: int, variables: str = "") -> Row:
        """An unknown, differentiated with respect to each letter of `variables`."""
        return _differentiated(self.symbols[self.unknowns[index]], variables)

    def expression(self, expr: Expr, at: Expr | None = None) -> Row:
        """`at` is the end of the interval at which a condition takes its unknowns."""
        return self._ranked(expr, at)[0]

    def argument(self, point: Expr) -> Row:
        return bracket(self._ranked(point, None, flat=True)[0])

    def _operand(self, expr: Expr, at: Expr | None, flat: bool, least: int) -> Row:
        row, rank = self._ranked(expr, at, flat)
        return row if rank >= least else bracket(row)

    def _ranked(self, expr: Expr, at: Expr | None, flat: bool = False) -> tuple[Row, int]:
        """The formula, and how tightly it binds. A flat one has slashes for fraction bars."""
        match expr:
            case ("num", text):
                return number(text), _PRODUCT if "e" in text else _ATOM
            case ("pi",):
                return one("letter", "π"), _ATOM
            case ("x",):
                return one("letter", "x"), _ATOM
            case ("param", name):
                return self.symbols[name], _ATOM
            case ("var", index, order):
                return self.unknown(index, "x" * order) + (self.argument(at) if at else ()), _ATOM
            case ("neg", operand):
                return MINUS + self._factor(operand, at, flat), _SUM
            case ("add", first, *rest):
                row = self._ranked(first, at, flat)[0]
                for operand in rest:
                    term = self._ranked(operand, at, flat)[0]
                    row += one("operator", "−") + term[1:] if term[:1] == MINUS else one("operator", "+") + term
                return row, _SUM
            case ("mul", first, *rest):
                signed = first[0] == "neg"
                row = MINUS + self._operand(first[1], at, flat, _PRODUCT) if signed else ()
                row = row or self._operand(first, at, flat, _PRODUCT)
                for operand in rest:
                    factor = self._operand(operand, at, flat, _PRODUCT)
                    row += _times(factor[0]) + factor
                return row, _SUM if signed else _PRODUCT
            case ("div", numerator, denominator):
                (above, top), (below, bottom) = self._ranked(numerator, at, True), self._ranked(denominator, at, True)
                if not flat and max(width(above), width(below)) <= WIDEST_UNBROKEN:
                    return one("fraction", "", above, below), _PRODUCT
                above = above if top >= _PRODUCT else bracket(above)
                # Ranked as a sum, so that a/b times c is never written a/b c.
                return above + one("mark", "/") + (below if bottom >= _POWER else bracket(below)), _SUM
            case ("pow", base, exponent):
                row, index = self._operand(base, at, flat, _ATOM), self._ranked(exponent, at, True)[0]
                if width(index) <= WIDEST_UNBROKEN:
                    return script("sup", row, index), _POWER
                return row + one("mark", "^") + bracket(index), _SUM
            case ("call", name, operand):
                row = self._ranked(operand, at, flat)[0]
                if name == "sqrt" and width(row) <= WIDEST_UNBROKEN:
                    return one("root", "", row), _POWER
                return one("function", name) + bracket(row), _POWER
        raise ValueError(f"not an expression: {expr!r}")

    def _factor(self, expr: Expr, at: Expr | None, flat: bool) -> Row:
        """What follows a minus sign: a flat quotient needs no brackets there."""
        return self._operand(expr, at, flat, _SUM if expr[0] == "div" else _PRODUCT)


def _times(after: Atom) -> Row:
    """A dot where two factors side by side could read as one number."""
    while after.kind in ("sub", "sup"):
        after = after.parts[0][0]
    return one("operator", "·") if after.kind in ("digits", "fraction") else GAP
