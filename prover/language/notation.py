"""Patterns for the derivatives that are not spelled as calls: du/dx, d^2/dx^2, dudx, ∂_x, ∇ and Δ."""

import re
import unicodedata
from dataclasses import dataclass, replace

from steadycert.prover.language.limits import MAX_NAME, MAX_ORDER
from steadycert.prover.language.messages import Place
from steadycert.prover.language.names import Scope, normal

SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹"
SUBSCRIPT = r"_\{\w+\}|[ₓₜᵣ]+"
_CHARACTER = rf"[^\W{SUPERSCRIPTS}¼-¾⅐-⅞]"
NAME = rf"(?!\d)(?:(?!{SUBSCRIPT}){_CHARACTER})+(?:{SUBSCRIPT})?"
_POWER = rf"\s*(?:\^|\*\*)\s*(?:[0-9]+|\{{[0-9]+\}}|\([0-9]+\))|[{SUPERSCRIPTS}]+"
_ORDER = rf"(?P<order>{_POWER}|[0-9]+)?"
_NUMERATOR = re.compile(rf"[d∂]{_ORDER}(?(order)\s*+\*?)\s*+(?P<name>{NAME})?")
DENOMINATOR = re.compile(
    rf"/\s*+(?P<open>\(\s*+)?(?=(?P<word>∂|{_CHARACTER}+))[d∂]\s*+(?P<variable>[^\W\d_{SUPERSCRIPTS}]++){_ORDER}"
    r"(?!\w)(?(open)\s*\))"
)
_SPACE = re.compile(r"\s*")
_VECTOR = re.compile(rf"(?P<symbol>[∇Δ∆])(?:(?P<order>{_POWER})|\s*[·⋅∙.])?")


def _count(order: str | None) -> int:
    digits = re.sub(r"\D", "", unicodedata.normalize("NFKC", order or "1"))
    return min(int(digits[:9]), MAX_ORDER + 1)


def closing_brackets(text: str) -> dict[int, int]:
    """The position after each bracket's end, by that of its start."""
    closers, opened = {}, []
    for bracket in re.finditer(r"[][(){}]", text):
        if bracket[0] in "([{":
            opened.append(bracket.start())
        elif opened:
            closers[opened.pop()] = bracket.end()
    return closers


@dataclass(frozen=True)
class Fraction:
    """d NAME (BRACKETS) / dx, where the name, the brackets or both may be missing."""

    name: str
    letters: str
    after_name: int
    slash: int
    end: int
    of_bracket: bool


def _after_space(text: str, position: int) -> int:
    return match.end() if (match := _SPACE.match(text, position)) else position


def fraction_at(here: Place, scope: Scope, closers: dict[int, int]) -> Fraction | None:
    numerator = _NUMERATOR.match(here.text, here.start)
    if numerator is None:
        return None
    slash = after_name = _after_space(here.text, numerator.end())
    while slash in closers:
        slash = _after_space(here.text, closers[slash])
    below = DENOMINATOR.match(here.text, slash)
    if below is None or scope.declares(below["word"]) or not re.fullmatch(scope.letter, normal(below["variable"])):
        return None
    order, name = _count(numerator["order"]), numerator["name"] or ""
    if order != _count(below["order"]) or order == 0:
        raise replace(here, end=below.end()).error("the two orders must agree: write d^2u/dx^2, or (du/dx)^2.")
    letters = normal(below["variable"]) * order
    return Fraction(name, letters, after_name, slash, below.end(), of_bracket=slash > after_name and not name)


def joined_fraction(name: str, scope: Scope) -> tuple[str, str] | None:
    """The unknown and the letters of dudx or d2udx2."""
    match = re.fullmatch(rf"d([2-9]?)([^\W\d_]\w*?)d({scope.letter})\1", name)
    return (match[2], match[3] * int(match[1] or 1)) if match else None


def operator_at(text: str, position: int, scope: Scope) -> tuple[str, int] | None:
    """The letters and the end of ∂_x, ∂_x^2, ∇, ∇·, ∇² or Δ."""
    if text.startswith("∂", position):
        pattern = rf"∂_?(?P<brace>\{{)?(?P<symbol>{scope.letter}+|[ₓₜᵣ]+)(?(brace)\}})(?P<order>{_POWER})?"
        match = re.compile(pattern).match(text, position)
    else:
        match = _VECTOR.match(text, position)
    if match is None:
        return None
    word = re.compile(NAME).match(text, position, position + 2 * MAX_NAME) if match["symbol"] == "Δ" else None
    if word and any(map(scope.declares, ("Δ", word[0], scope.split_derivative(word[0])[0]))):
        return None
    return normal(match["symbol"]).replace("∆", "Δ") * _count(match["order"]), match.end()
