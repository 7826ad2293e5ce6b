"""The [parameters] table, with the values that override it, and [continuation]."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from steadycert.prover.errors import ProblemError
from steadycert.prover.job import Continuation
from steadycert.prover.language.conditions import Setting
from steadycert.prover.language.constants import Constants
from steadycert.prover.language.equations import Equation, parabolic_sign
from steadycert.prover.language.keys import mapping, resolved, table
from steadycert.prover.language.limits import MAX_CHARACTERS, MAX_PARAMETERS
from steadycert.prover.language.messages import not_among, quoted
from steadycert.prover.language.names import Scope, lookup, name_fault, normal
from steadycert.prover.language.parser import parse_constant
from steadycert.prover.language.trees import finished, refusal


def read_parameters(given: object, overrides: Mapping[str, Any], other_text: str) -> Constants:
    """`other_text` is the rest of the problem, which shows how the names are spelled where they are used."""
    entries = mapping(given, "[parameters]")
    if len(entries) > MAX_PARAMETERS:
        raise ProblemError(f"there are {len(entries)} parameters; the limit is {MAX_PARAMETERS}.")
    declared = [_checked_name(str(key)) for key in entries]
    text = " ".join(value for value in entries.values() if isinstance(value, str))
    if len(text) > MAX_CHARACTERS:
        raise ProblemError(f"the parameters are too long; the limit is {MAX_CHARACTERS} characters for all together.")
    used = set(re.findall(r"[^\W\d]\w*", normal(f"{other_text} {text}")))
    values: dict[str, tuple[str, object]] = {}
    for name, value in zip(declared, entries.values(), strict=True):
        name = _as_used(name, used, declared)
        if name in values:
            raise ProblemError(f"{quoted(name)} is given twice in [parameters].")
        values[name] = f"parameter {name}", value
    for key, value in mapping(overrides, "parameters").items():
        name = parameter_named(key, list(values))
        values[name] = f"the value set for {name}", value
    scope = Scope(tuple(values))
    return Constants({name: parse_constant(value, label, scope) for name, (label, value) in values.items()})


def _checked_name(key: str) -> str:
    # A key such as a² would otherwise be normalised to the name a2.
    if fault := name_fault(normal(key) if not re.search("[⁰¹²³⁴-⁹]", key) else key):
        raise ProblemError(f"[parameters]: {fault}")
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


def read_continuation(given: object, setting: Setting, equations: Sequence[Equation]) -> Continuation:
    entries = table(given, "[continuation]", ("parameter", "start"))
    if len(entries) < 2:
        raise ProblemError('[continuation] needs both `parameter = "NAME"` and `start = VALUE`, where it is easy.')
    name = parameter_named(entries["parameter"], list(setting.constants.definitions))
    start = parse_constant(entries["start"], "start of [continuation]", Scope())
    there = Constants({**setting.constants.definitions, name: start})
    try:
        for expr in (*setting.domain, *(part for eq in equations for part in (eq.diffusion, eq.reaction))):
            there.check(expr)
    except ProblemError as error:
        raise ProblemError(f"at the start of [continuation], in {error}") from None
    parabolic = all(there.compare(equation.diffusion) == parabolic_sign(setting.order) for equation in equations)
    if not parabolic or there.compare(*setting.domain) >= 0:
        raise refusal(start, "at this value the interval is empty, or the diffusion is zero or backward.")
    return Continuation(name, finished(start))
