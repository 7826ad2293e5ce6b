"""Read the tables and lists of a problem, whatever the case and spacing of their keys."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from steadycert.prover.errors import ProblemError
from steadycert.prover.language.messages import not_among, quoted
from steadycert.prover.language.names import lookup, normal, part_name

TOP_KEYS = ("title", "domain", "equation", "equations", "boundary", "symmetry")
LATER_KEYS = ("variable", "constraints", "constraint")  # these may also be the names of parameters
TABLES = ("parameters", "guess", "continuation", "prove", "solve_for")


def keyword(key: object) -> str:
    return re.sub(r"[\s_-]+", "_", normal(str(key)).lower())


def mapping(value: object, label: str) -> Mapping[Any, Any]:
    if not isinstance(value, Mapping):
        raise ProblemError(f"{label} must be a table of `name = value` lines, not {quoted(value)}.")
    return value


def table(value: object, label: str, keys: Sequence[str]) -> dict[str, Any]:
    """The entries under their proper keys, which must be among `keys`."""
    entries: dict[str, Any] = {}
    for key, entry in mapping(value, label).items():
        if keyword(key) not in keys:
            raise misplaced(key, label) or not_among(key, f"a key of {label}", keys)
        if keyword(key) in entries:
            raise ProblemError(f"{quoted(keyword(key))} is given twice in {label}.")
        entries[keyword(key)] = entry
    return entries


def misplaced(key: object, label: str, keys: Sequence[str] = (*TOP_KEYS, *LATER_KEYS)) -> ProblemError | None:
    """In TOML a key belongs to the last table above it, which is easy to overlook."""
    if keyword(key) in keys:
        return ProblemError(f"{quoted(key)} stands under {label}; move it above the first [table] of the file.")
    return None


def resolved(key: object, names: Sequence[str]) -> str | None:
    """The one of `names` that `key` means. Case is ignored where that leaves no doubt."""
    name = part_name(normal(str(key)))
    alike = [other for other in names if other.casefold() == name.casefold()]
    return lookup(name, names) or (alike[0] if len(alike) == 1 else None)


def by_unknown(value: Mapping[Any, Any], label: str, unknowns: Sequence[str]) -> dict[str, Any]:
    entries: dict[str, Any] = {}
    for key, entry in value.items():
        name = resolved(key, unknowns)
        if name is None:
            raise misplaced(key, label) or not_among(key, f"an unknown, as the keys of {label} must be", unknowns)
        if name in entries:
            raise ProblemError(f"{quoted(name)} is given twice in {label}.")
        entries[name] = entry
    return entries


def strings(value: object, label: str) -> list[str]:
    """One string, or a list of them."""
    items: list[Any] = list(value) if isinstance(value, list | tuple) else [value]
    for item in items:
        if not isinstance(item, str):
            raise ProblemError(f"{label}: expected text in quotes, or a list of such texts, not {quoted(item)}.")
    return items
