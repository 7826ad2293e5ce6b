"""Cut an expression into tokens, mapping the many ways to type a symbol onto one."""

import re
import unicodedata
from collections.abc import Collection, Iterator
from dataclasses import dataclass

from steadycert.prover.language.limits import MAX_CHARACTERS, MAX_DECIMAL_EXPONENT, MAX_DIGITS
from steadycert.prover.language.messages import Place, quoted
from steadycert.prover.language.names import DERIVATIVES, SUPPORTED, UNBOUNDED, lookup, normal

SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹"
MINUS_SIGNS = "−–‐‑﹣－"
PRIMES = {"'": 1, "′": 1, "’": 1, "‘": 1, "´": 1, '"': 2, "″": 2, "”": 2, "“": 2, "‴": 3, "⁗": 4}
OPERATORS = {
    **dict.fromkeys(("**", ".^", "^"), "^"),
    **dict.fromkeys((".*", "*", "·", "⋅", "×", "∗", "∙"), "*"),
    **dict.fromkeys(("./", "/", "÷", "∕"), "/"),
    **dict.fromkeys(("==", "="), "="),
    **dict.fromkeys(("-", *MINUS_SIGNS), "-"),
    **dict.fromkeys("([{", "("),
    **dict.fromkeys(")]}", ")"),
    **dict.fromkeys(",;", ","),
    "+": "+",
}
_SUBSCRIPT = r"_\{[xt]+\}|[ₓₜ]+"
_TOKEN = re.compile(
    r"(?P<space>[\s\u200b\ufeff]+)"
    rf"|(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+{MINUS_SIGNS}]?[0-9]+)?)"
    rf"|(?P<superscript>⁻?[{SUPERSCRIPTS}]+)"
    rf"|(?<=[)\]}}])(?P<subscript>_[xt]+(?![^\W{SUPERSCRIPTS}])|{_SUBSCRIPT})"
    rf"|(?:np\.|numpy\.|math\.)?(?P<name>(?!\d)(?:(?!{_SUBSCRIPT})[^\W{SUPERSCRIPTS}¼-¾⅐-⅞])+(?:{_SUBSCRIPT})?|√)"
    rf"|(?P<primes>[{''.join(PRIMES)}]+)"
    rf"|(?P<operator>{'|'.join(map(re.escape, OPERATORS))})"
)
_CAUSES = {
    "|": f"an absolute value (abs) is not analytic, and the proof needs analytic terms. {SUPPORTED}",
    "∞": UNBOUNDED,
    "∫": "nonlocal terms and conditions, such as integrals, are not supported.",
    "\\": "LaTeX commands are not understood: write lambda*exp(u) and (a)/(b).",
    **dict.fromkeys("∂∇", DERIVATIVES),
    **dict.fromkeys("<>≤≥", "inequalities and piecewise terms are not supported: the proof needs analytic terms."),
}


@dataclass(frozen=True)
class Token:
    """`kind` is number, name, superscript, subscript, end, or an operator. Primes are the subscript of as many x."""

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


def _names(typed: str, place: Place, parameters: Collection[str]) -> Iterator[Token]:
    """One name, after any Greek factors that are written against it, as in πx or λu."""
    name = "sqrt" if typed == "√" else normal(re.sub("[ₓₜ]+", r"_\g<0>", typed)).replace("{", "").replace("}", "")
    start = place.start
    while name[1:2].isalpha() and not name[0].isascii() and not lookup(name, parameters):
        if name[0] != "π" and not lookup(name[0], parameters):
            break
        yield Token("name", name[0], Place(place.label, place.text, start, start + 1))
        name, start = name[1:], start + 1
    yield Token("name", name, Place(place.label, place.text, start, place.end))


def tokenize(text: str, label: str, parameters: Collection[str] = ()) -> list[Token]:
    if len(text) > MAX_CHARACTERS:
        raise Place(label, text, 0, 1).error(f"the expression is too long; the limit is {MAX_CHARACTERS} characters.")
    tokens: list[Token] = []
    position = 0
    while position < len(text):
        match = _TOKEN.match(text, position)
        if match is None:
            character = text[position]
            cause = _CAUSES.get(character, f"unexpected character {quoted(character)}; the operators are + - * / ^.")
            raise Place(label, text, position, position + 1).error(cause)
        place, position = Place(label, text, *match.span()), match.end()
        match match.lastgroup:
            case "number":
                tokens.append(Token("number", _decimal(place), place))
            case "name":
                tokens += _names(match["name"], place, parameters)
            case "superscript":
                tokens.append(Token("superscript", unicodedata.normalize("NFKC", match[0]), place))
            case "subscript":
                tokens.append(Token("subscript", normal(match[0]).strip("_{}"), place))
            case "primes":
                tokens.append(Token("subscript", "x" * sum(PRIMES[prime] for prime in match[0]), place))
            case "operator":
                tokens.append(Token(OPERATORS[match[0]], match[0], place))
    return [*tokens, Token("end", "", Place(label, text, len(text), len(text)))]
