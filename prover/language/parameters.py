"""The [parameters] table, with the values that override it, and [solve_for]."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from graphlib import CycleError, TopologicalSorter
from typing import Any

from steadycert.prover.errors import ProblemError
from steadycert.prover.language.definitions import Definitions
from steadycert.prover.language.keys import mapping, misplaced, resolved, strings
from steadycert.prover.language.limits import MAX_CHARACTERS, MAX_PARAMETERS, MAX_UNKNOWNS
from steadycert.prover.language.messages import not_among, quoted
from steadycert.prover.language.names import Scope, lookup, name_fault, normal
from steadycert.prover.language.parser import as_text, parse_constant, parse_expression
from steadycert.prover.language.tokens import Token, tokenize
from steadycert.prover.language.trees import find, refusal
from steadycert.prover.problem import Parameter


@dataclass(frozen=True)
class Entry:
    """A line of [parameters], not yet parsed."""

    label: str
    text: str
    arguments: tuple[str, ...]

    def tokens(self, scope: Scope) -> list[Token]:
        return tokenize(self.text, self.label, self.within(scope))

    def within(self, scope: Scope) -> Scope:
        return replace(scope, arguments=self.arguments) if self.arguments else scope


def read_entries(given: object, overrides: Mapping[str, Any], other_text: str) -> dict[str, Entry]:
    """`other_text` is the rest of the problem, which shows how the names are spelled where they are used."""
    table = mapping(given, "[parameters]")
    if len(table) > MAX_PARAMETERS:
        raise ProblemError(f"there are {len(table)} parameters; the limit is {MAX_PARAMETERS}.")
    heads = [_head(str(key)) for key in table]
    text = " ".join(value for value in table.values() if isinstance(value, str))
    if len(text) > MAX_CHARACTERS:
        raise ProblemError(f"the parameters are too long; the limit is {MAX_CHARACTERS} characters for all together.")
    used = set(re.findall(r"[^\W\d]\w*", normal(f"{other_text} {text}")))
    values: dict[str, tuple[str, object, tuple[str, ...]]] = {}
    for (name, arguments), value in zip(heads, table.values(), strict=True):
        name = _as_used(name, used, [other for other, _ in heads])
        if name in values:
            raise ProblemError(f"{quoted(name)} is given twice in [parameters].")
        values[name] = f"parameter {name}", value, arguments
    for key, value in mapping(overrides, "parameters").items():
        name = parameter_named(key, list(values))
        values[name] = f"the value set for {name}", value, values[name][2]
    return {name: Entry(label, as_text(value, label), arguments) for name, (label, value, arguments) in values.items()}


def _head(key: str) -> tuple[str, tuple[str, ...]]:
    """The name and the arguments of `a`, `g(x, u)` or Mathematica's `g[x_]`."""
    match = re.fullmatch(r"([^(\[]*)[(\[](.*)[)\]]\s*", key)
    if match is None:
        return _checked_name(key, "[parameters]"), ()
    arguments = tuple(_checked_name(name.strip().removesuffix("_"), "[parameters]") for name in match[2].split(","))
    if len(set(arguments)) < len(arguments) or len(arguments) > MAX_UNKNOWNS:
        raise ProblemError(f"[parameters]: {quoted(key)} may have up to {MAX_UNKNOWNS} arguments, all different.")
    return _checked_name(match[1], "[parameters]"), arguments


def _checked_name(key: str, label: str) -> str:
    # A key such as a² would otherwise be normalised to the name a2.
    if fault := name_fault(normal(key) if not re.search("[⁰¹²³⁴-⁹]", key) else key):
        raise ProblemError(f"{label}: {fault}")
    return normal(key)


def _as_used(name: str, used: set[str], declared: Sequence[str]) -> str:
    """The key `Alpha` defines `alpha` if only that is ever used. Single letters, such as L and l, stay distinct."""
    if len(name) == 1 or name in used:
        return name
    alike = [word for word in used if word.lower() == name.lower() and not lookup(word, declared)]
    return alike[0] if len(alike) == 1 and not name_fault(alike[0]) else name


def parameter_named(key: object, names: Sequence[str]) -> str:
    name = lookup(normal(str(key)), names) or (resolved(key, names) if len(str(key).strip()) > 1 else None)
    if name is None:
        raise not_among(key, "a parameter of this problem", names)
    return name


def read_unknown_constants(given: object, parameters: Sequence[str]) -> dict[str, object]:
    """Their first values, not yet parsed. A bare list of names starts each at 1."""
    table = given if isinstance(given, Mapping) else dict.fromkeys(strings(given, "solve_for"), 1)
    found: dict[str, object] = {}
    for key, start in table.items():
        name = _checked_name(str(key), "[solve_for]")
        if error := misplaced(key, "[solve_for]"):
            raise error
        if lookup(name, [*parameters, *found]):
            raise ProblemError(f"{quoted(name)} is given twice. An unknown constant stands under [solve_for] alone.")
        found[name] = start
    if len(found) > MAX_UNKNOWNS:
        raise ProblemError(f"there are {len(found)} unknown constants; the limit is {MAX_UNKNOWNS}.")
    return found


def define(entries: Mapping[str, Entry], starts: Mapping[str, object], scope: Scope) -> tuple[Scope, Definitions]:
    """The parameters, parsed, and the scope that knows which of them vary."""
    for name in (*entries, *starts):
        if fault := name_fault(name, scope.variable):
            raise ProblemError(f"[parameters]: {fault}")
        if scope.split_derivative(name)[0] in scope.unknowns:
            raise ProblemError(f"[parameters]: {quoted(name)} reads as a derivative of an unknown; rename it.")
    names = {
        name: [one for one in entry.tokens(scope) if one.kind == "name" and not lookup(one.text, entry.arguments)]
        for name, entry in entries.items()
    }
    uses = {name: {used: one for one in names[name] if (used := lookup(one.text, entries))} for name in entries}
    ordered, varying = _in_dependency_order(uses), set[str]()
    for name in ordered:
        is_direct = any(scope.is_variable(one.text) or lookup(one.text, scope.unknowns) for one in names[name])
        if is_direct or varying & uses[name].keys():
            varying.add(name)
    scope = replace(scope, varying=frozenset(varying))
    parameters = [
        Parameter(name, parse_expression(entry.text, entry.label, entry.within(scope)), entry.arguments)
        for name, entry in ((name, entries[name]) for name in ordered)
    ]
    first_values = [parse_constant(start, f"solve_for.{name}", scope) for name, start in starts.items()]
    known = Definitions(parameters)
    for start in first_values:
        if not known.is_constant(start):
            raise refusal(find(start, "const") or start, "a first value is made of numbers and constant parameters.")
    return scope, Definitions(parameters, first_values) if starts else known


def _in_dependency_order(uses: Mapping[str, Mapping[str, Token]]) -> list[str]:
    """The user's order, but for each parameter coming after those that it uses."""
    try:
        TopologicalSorter(uses).prepare()
    except CycleError as error:
        cycle = error.args[1][::-1]
        raise uses[cycle[0]][cycle[1]].place.error(f"the definition is circular: {' uses '.join(cycle)}.") from None
    ordered: dict[str, None] = {}

    def add(name: str) -> None:
        if name not in ordered:
            for used in uses[name]:
                add(used)
            ordered[name] = None

    for name in uses:
        add(name)
    return list(ordered)
