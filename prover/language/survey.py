"""Find out from a problem's text, before it is parsed, which names are the variable and the unknowns."""

import re
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

from steadycert.prover.errors import ProblemError
from steadycert.prover.language.calls import is_built_in, is_derivative
from steadycert.prover.language.limits import MAX_NAME, MAX_UNKNOWNS
from steadycert.prover.language.messages import quoted
from steadycert.prover.language.names import DERIVATIVES, GREEK, Scope, lookup, name_fault, normal, spelled_out
from steadycert.prover.language.notation import DENOMINATOR, NAME
from steadycert.prover.language.tokens import PRIMES, Token, index_after

_LETTER = rf"(?:{'|'.join(sorted(map(spelled_out, GREEK), key=len, reverse=True))}|[^\W\d_])"
_WORD = r"[^\W\d]\w*+"
_PRIME = f"[{''.join(PRIMES)}]"
_MARKED = (
    rf"(?<!\w)\d*+((?>{NAME}))(?=\s*+{_PRIME})",
    rf"(?<!\w)\d*+([^\W\d]\w{{0,{MAX_NAME}}})(?:_\{{?(?:t|({_LETTER})\2+|x)\}}?|[ₓₜ]+)(?!\w)",
    rf"(?<![.\w])(?i:diff)\s*[(\[]\s*({_WORD})\s*(?:[,)\]]|[(\[]\s*x\b)",
)
# What shows a name to be the variable, with the surest sign first.
_SIGNS = (
    DENOMINATOR.pattern,
    rf"(?:∂_|∂(?=\w+\s*\()|[)\]}}]_\{{?)(?P<variable>{_LETTER})",
    rf"(?<!\w)(?P<word>\w+_\{{?(?P<variable>{_LETTER})(?P=variable)+)(?!\w)",
    rf"{_PRIME}\s*[(\[]\s*(?P<variable>{_WORD})\s*(?:,\s*t\s*)?[)\]]",
    rf"(?:\b(?:[dD]iff|D|Derivative)\b.{{0,200}}?(?:,|[)\]][(\[])|\.diff\(|Differential\()[\s({{]*"
    rf"(?P<variable>{_WORD})\s*[,$)\]}}]",
    rf"(?<!\w)(?P<word>(?:d_)?[dD](?P<variable>{_LETTER})(?P=variable)*)\s*\(",
    rf"(?<!\w)(?P<word>d\d?\w+d(?P<variable>{_LETTER})\d?)(?!\w)",
)
_ONE_SUBSCRIPT = rf"(?<!\w)(?P<word>(?P<stem>\w+)_\{{?(?P<variable>{_LETTER}))(?!\w)"


def marked_names(texts: Sequence[str], declared: Collection[str]) -> tuple[str, ...]:
    """Names that plainly are differentiated. They are unknowns even if they look like notation, as ΔT and dydx do."""
    found = (normal(match[1]) for text in texts for pattern in _MARKED for match in re.finditer(pattern, text))
    plain = (name for name in found if not re.search(rf"_(?:[xt]+|({_LETTER})\1+)$|[{{}}]", name))
    return tuple(name for name in list(dict.fromkeys(plain))[: 4 * MAX_UNKNOWNS] if not lookup(name, declared))


def _variables(text: str, taken: Collection[str]) -> Iterator[str]:
    words = set(re.findall(_WORD, text))
    if "x" in words or any(re.search(r"._[xt]*x[xt]*$", word) and not lookup(word, taken) for word in words):
        yield "x"
    for pattern in (*_SIGNS, _ONE_SUBSCRIPT):
        for match in re.finditer(pattern, text):
            groups = match.groupdict()
            # Beside primes, c_A is more likely a name than a derivative.
            doubtful = "stem" in groups and re.search(_PRIME, text) and groups["stem"] not in taken
            is_word = pattern == DENOMINATOR.pattern and not re.fullmatch(_LETTER, match["variable"])
            if not (doubtful or is_word or lookup(groups.get("word", ""), taken)):
                yield match["variable"]


def find_variable(
    given: object, groups: Sequence[Sequence[str]], declared: Collection[str], marked: Collection[str]
) -> str:
    """Only a derivative shows the variable: a name that is merely undefined may be a forgotten parameter."""
    if given is not None:
        fault = name_fault(normal(given)) if isinstance(given, str) else f"{quoted(given)} is not a name in quotes."
        if fault and str(given).strip() != "t":
            raise ProblemError(f"variable: {fault}")
        return normal(str(given))
    for texts in groups:
        text = normal(re.sub("[ₓₜᵣ]+", r"_\g<0>", re.sub("[⁰¹²³⁴-⁹]", "^2", " ; ".join(texts))))
        for name in _variables(text.replace("_{", "_"), (*declared, *marked)):
            if name == "x" and "x" in marked:
                continue
            if not name_fault(name) and not lookup(name, marked) and not _is_mere_constant(name, text, declared):
                return name
    return "x"


def _is_mere_constant(name: str, text: str, declared: Collection[str]) -> bool:
    """Whether a parameter, as in u'(L), only looks like the variable. With u_rr the clash is real, and is reported."""
    return lookup(name, declared) is not None and not re.search(rf"_{name}{name}(?!\w)", text.replace("_{", "_"))


def find_families(equations: Sequence[list[Token]], scope: Scope) -> frozenset[str]:
    """The names that always carry an index, as y does in y[1]' = y[2]."""
    indices: dict[str, set[str | None]] = {}
    for tokens in equations:
        for position, token in enumerate(tokens):
            if token.kind == "name" and not lookup(token.text, (*scope.parameters, *scope.constants)):
                index = index_after(tokens, position)
                found = indices.setdefault(token.text, set())
                found.add(tokens[index].text if index else None)
                if index and tokens[index + 2].kind == "subscript":
                    found.add("'")
    indexed = {name for name, found in indices.items() if None not in found and not is_built_in(name, scope)}
    families = {name for name in indexed if len(indices[name]) > 1 or f"d{name}" in indexed}
    return frozenset(families | {f"d{name}" for name in families} & indexed)


def _evidence(tokens: list[Token], position: int, scope: Scope) -> int:
    """How surely the name at `position` is an unknown; 0 if it is something else."""
    token, after = tokens[position : position + 2]
    if scope.declares(token.text) or (after.kind != "subscript" and scope.is_variable(token.text)):
        return 0
    if after.kind == "subscript":
        return 4 if after.text == "t" else 3
    before = [one for one in tokens[max(0, position - 2) : position] if one.kind != "("]
    is_operand = bool(before) and (before[-1].kind == "prefix" or is_derivative(before[-1].text, scope))
    if after.kind == "(" and is_built_in(token.text, scope) or token.text == "D" and after.kind == "@@":
        is_of_x = scope.is_variable(tokens[position + 2].text) and tokens[position + 3].kind in ",)"
        return int(is_operand and is_of_x and not name_fault(token.text))
    if token.text.lower() in ("t", "pi", "π"):
        return 0
    if not is_operand and (token.text in ("True", "true") or (token.text in ("e", "E") and after.kind == "^")):
        return 0
    return 3 if is_operand and after.kind in "(,)" else 2


def find_unknowns(texts: Sequence[tuple[list[Token], Scope]], count: int) -> tuple[str, ...]:
    """The likeliest `count` of the undeclared names. Parsing then reports any other as undefined."""
    first: dict[str, Token] = {}
    surety: Counter[str] = Counter()
    mentions: Counter[str] = Counter()
    for tokens, scope in texts:
        scope = replace(scope, unknowns=())
        for position, token in enumerate(tokens):
            if token.kind == "name" and (evidence := _evidence(tokens, position, scope)):
                name = lookup(token.text, first) or token.text
                if name in first or len(first) < 8 * MAX_UNKNOWNS:
                    first.setdefault(name, token)
                    surety[name] = max(surety[name], evidence)
                    mentions[name] += 1
    chosen = sorted(first, key=lambda name: (-surety[name], -mentions[name]))[:count]
    for name in chosen:
        if fault := name_fault(name, scope.variable):
            other = ', or add the line variable = "t"' if name == "x" else ""
            raise first[name].place.error(f"{fault} Give the unknown another name, such as u{other}.")
        if scope.split_derivative(name)[1]:
            raise first[name].place.error(f"this derivative is not understood. {DERIVATIVES}")
    return tuple(name for name in first if name in chosen)


def count_relations(tokens: Sequence[Token]) -> int:
    """Commas outside brackets separate equations."""
    count, level = 1, 0
    for token, following in pairwise(tokens):
        level += (token.kind == "(") - (token.kind == ")")
        count += token.kind == "," and level == 0 and following.kind != "end"
    return count
