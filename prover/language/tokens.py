"""Cut an expression into tokens, mapping the many ways to type a symbol onto one."""

import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass, replace

from steadycert.prover.language.limits import MAX_CHARACTERS, MAX_DECIMAL_EXPONENT, MAX_DIGITS
from steadycert.prover.language.messages import Place, quoted
from steadycert.prover.language.names import AT_A_POINT, DERIVATIVES, UNBOUNDED, Scope, normal
from steadycert.prover.language.notation import (
    NAME,
    SUBSCRIPT,
    SUPERSCRIPTS,
    closing_brackets,
    fraction_at,
    joined_fraction,
    operator_at,
)

MINUS_SIGNS = "−–‐‑﹣－"
PRIMES = {"'": 1, "′": 1, "’": 1, "‘": 1, "´": 1, '"': 2, "″": 2, "”": 2, "“": 2, "‴": 3, "⁗": 4}
OPERATORS = {
    **dict.fromkeys(("**", ".^", "^"), "^"),
    **dict.fromkeys((".*", "*", "·", "⋅", "×", "∗", "∙"), "*"),
    **dict.fromkeys(("./", "/", "÷", "∕"), "/"),
    **dict.fromkeys(("==", "=", "~"), "="),
    **dict.fromkeys(("-", *MINUS_SIGNS), "-"),
    **dict.fromkeys("([{", "("),
    **dict.fromkeys(")]}", ")"),
    **dict.fromkeys(",;", ","),
    **dict.fromkeys(("<=", "<", "≤"), "<"),
    **dict.fromkeys((">=", ">", "≥"), ">"),
    **dict.fromkeys(("&&", "&"), "&"),
    **{symbol: symbol for symbol in ("+", "..", "$", "@@", ".diff")},
}
_TOKEN = re.compile(
    r"(?P<space>[\s\u200b\ufeff]+)"
    rf"|(?P<number>(?:[0-9]+(?:\.(?!\.[^*/^])[0-9]*)?|\.[0-9]+)(?:[eE][-+{MINUS_SIGNS}]?[0-9]+)?)"
    rf"|(?P<superscript>⁻?[{SUPERSCRIPTS}]+)"
    rf"|(?<=[)\]}}])(?P<subscript>{SUBSCRIPT}|_[^\W\d{SUPERSCRIPTS}]+)"
    rf"|(?:(?:np|numpy|math|sp|sympy)\.)?(?P<name>{NAME}|√)"
    rf"|(?P<primes>[{''.join(PRIMES)}]+)"
    rf"|(?!->|/\.\s*[^\W\d])(?P<operator>{'|'.join(map(re.escape, OPERATORS))})"
)
_CAUSES = {
    "|": f"write an absolute value as abs(x - 1). {AT_A_POINT}",
    "∞": UNBOUNDED,
    "∫": "write the integral over the interval as integral(u^2).",
    "\\": "LaTeX commands are not understood: write lambda*exp(u) and (a)/(b).",
    "?": "write a choice as ifelse(x < 1, a, b).",
    "∂": DERIVATIVES,
    **dict.fromkeys(("-", "/", ".subs"), f"substitutions are not understood. {AT_A_POINT}"),
}


@dataclass(frozen=True)
class Token:
    """`kind` is number, name, superscript, subscript, prefix, end, or an operator.

    A subscript differentiates what stands before it, and a prefix what follows. `Scope.orders` reads their letters.
    """

    kind: str
    text: str
    place: Place


def _decimal(place: Place) -> str:
    """The number in the spelling of a `num` node."""
    mantissa, _, exponent = re.sub(f"[{MINUS_SIGNS}]", "-", place.excerpt).lower().partition("e")
    whole, _, fraction = mantissa.partition(".")
    text = (whole.lstrip("0") or "0") + (f".{fraction}" if fraction else "")
    if len(text) - bool(fraction) > MAX_DIGITS:
        raise place.error(f"the number has too many digits; the limit is {MAX_DIGITS}.")
    if len(exponent) > 20 or abs(int(exponent or 0)) > MAX_DECIMAL_EXPONENT:
        raise place.error(f"the number's exponent is too large; the limit is {MAX_DECIMAL_EXPONENT}.")
    return f"{text}e{int(exponent)}" if exponent else text


def _plain(typed: str) -> str:
    return normal(re.sub("[ₓₜᵣ]+", r"_\g<0>", typed)).replace("{", "").replace("}", "")


def _names(typed: str, place: Place, scope: Scope) -> Iterator[Token]:
    """One name and its subscript, after any Greek factors that are written against it, as in πx or λu."""
    name = "sqrt" if typed == "√" else _plain(typed)
    while name[1:2].isalpha() and not name[0].isascii() and not scope.declares(name) and not scope.is_variable(name):
        if name[0] != "π" and not scope.declares(name[0]) and not scope.is_variable(name[0]):
            break
        yield Token("name", name[0], replace(place, end=place.start + 1))
        name, place = name[1:], replace(place, start=place.start + 1)
    stem, letters = (name, "") if scope.declares(name) else joined_fraction(name, scope) or scope.split_derivative(name)
    yield Token("name", stem, place)
    if letters:
        yield Token("subscript", letters, place)


class _Lexer:
    def __init__(self, text: str, label: str, scope: Scope) -> None:
        self.text, self.label, self.scope = text, label, scope
        self.closers = closing_brackets(text)
        self.position = 0
        self.denominators: dict[int, tuple[int, str]] = {}  # by their start: the end, and letters still to be given

    def __iter__(self) -> Iterator[Token]:
        while self.position < len(self.text):
            yield from self._derivative() or self._symbol()
        yield Token("end", "", self._up_to(len(self.text)))

    def _up_to(self, end: int) -> Place:
        place, self.position = Place(self.label, self.text, self.position, end), end
        return place

    def _derivative(self) -> list[Token] | None:
        while self.position in self.denominators:
            end, letters = self.denominators[self.position]
            place = self._up_to(end)
            if letters:
                return [Token("subscript", letters, place)]
        here = Place(self.label, self.text, self.position, self.position + 1)
        if fraction := fraction_at(here, self.scope, self.closers):
            whole = replace(here, end=fraction.end)
            self.denominators[fraction.slash] = fraction.end, fraction.letters * fraction.of_bracket
            self.position = fraction.after_name
            if fraction.of_bracket:
                return None
            if not fraction.name:
                return [Token("prefix", fraction.letters, whole)]
            return [*_names(fraction.name, whole, self.scope), Token("subscript", fraction.letters, whole)]
        if operator := operator_at(self.text, self.position, self.scope):
            return [Token("prefix", operator[0], self._up_to(operator[1]))]
        return None

    def _symbol(self) -> list[Token]:
        if self.position == len(self.text):
            return []
        match = _TOKEN.match(self.text, self.position)
        if match is None:
            rest = self.text[self.position :]
            unexpected = f"unexpected character {quoted(rest[0])}; the operators are + - * / ^."
            cause = next((cause for start, cause in _CAUSES.items() if rest.startswith(start)), unexpected)
            raise self._up_to(self.position + 1).error(cause)
        if match.lastgroup == "name":
            return self._name(match["name"], match.end())
        place = self._up_to(match.end())
        match match.lastgroup:
            case "number":
                return [Token("number", _decimal(place), place)]
            case "superscript":
                return [Token("superscript", unicodedata.normalize("NFKC", match[0]), place)]
            case "subscript":
                return [Token("subscript", _plain(match[0]).strip("_"), place)]
            case "primes":
                return [Token("subscript", "'" * sum(PRIMES[prime] for prime in match[0]), place)]
            case "operator":
                return [Token(OPERATORS[match[0]], match[0], place)]
        return []

    def _name(self, typed: str, end: int) -> list[Token]:
        factor, laplacian, rest = typed.partition("Δ")
        if factor and laplacian and self.scope.declares(factor):  # as in DΔu
            stems = (_plain(typed), self.scope.split_derivative(_plain(typed))[0])
            if not any(map(self.scope.declares, stems)):
                typed, end = factor, end - len(rest) - 1
        return list(_names(typed, self._up_to(end), self.scope))


def index_after(tokens: list[Token], name: int) -> int | None:
    """The position of the 1 in y[1] or y'(1), given that of the y."""
    bracket = name + 1 + (tokens[name + 1].kind == "subscript")
    ahead = tokens[bracket : bracket + 3]
    return bracket + 1 if [one.kind for one in ahead] == ["(", "number", ")"] and ahead[1].text.isdigit() else None


def _with_parts_named(tokens: list[Token], families: frozenset[str]) -> Iterator[Token]:
    """y[1] as the name y1, and Julia's dy[1] as its derivative."""
    position = 0
    while position < len(tokens):
        token = tokens[position]
        index = index_after(tokens, position) if token.kind == "name" and token.text in families else None
        if index is None:
            yield token
            position += 1
            continue
        place, is_slope = token.place.to(tokens[index + 1].place), token.text[0] == "d" and token.text[1:] in families
        yield Token("name", token.text[is_slope:] + tokens[index].text, place)
        yield from [Token("subscript", "'", place)] if is_slope else []
        yield from tokens[position + 1 : index - 1]
        position = index + 2


def tokenize(text: str, label: str, scope: Scope) -> list[Token]:
    if len(text) > MAX_CHARACTERS:
        raise Place(label, text, 0, 1).error(f"the expression is too long; the limit is {MAX_CHARACTERS} characters.")
    return list(_with_parts_named(list(_Lexer(text, label, scope)), scope.families))
