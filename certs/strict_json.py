"""Read JSON from a stranger, so that every reader would find the same data in it."""

import json
import re
from fractions import Fraction
from typing import Any

from flint import fmpq

from steadycert.verifier import Limits, NewerFormat, Rejected
from steadycert.verifier.rules import RAISE, require

MAX_BYTES = 2**24  # parsed, JSON can take 25 times its size
_DECIMAL = re.compile(r"-?[0-9]{1,4000}(\.[0-9]{1,4000})?([eE][-+]?[0-9]{1,5})?")


def _unrepeated(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(dict(pairs)) != len(pairs):
        raise ValueError("a key is repeated")
    return dict(pairs)


def load(data: bytes, name: str, rule: str, limits: Limits) -> Any:
    require(len(data) <= MAX_BYTES * limits.factor, "limit", f"{name} is too large; {RAISE}")
    try:
        return json.loads(data.decode("utf-8"), object_pairs_hook=_unrepeated)
    except (ValueError, RecursionError) as error:
        raise Rejected(f"[{rule}] {name} is not valid JSON: {error}") from None


def check_format(document: Any, name: str, rule: str, expected: str, newest: int) -> None:
    """The `format` and `version` keys of something that steadycert stored."""
    require(isinstance(document, dict) and document.get("format") == expected, rule, f"{name} is not a {expected}")
    version = document.get("version")
    require(type(version) is int and version >= 1, rule, f"{name} has no valid version")
    if version > newest:
        raise NewerFormat(f"[version] {name} has a newer format than version {newest}; upgrade steadycert to check it")


def decimal(text: Any, rule: str) -> fmpq:
    require(isinstance(text, str) and bool(_DECIMAL.fullmatch(text)), rule, f"{text!r:.80} is not a decimal string")
    return fmpq(*Fraction(text).as_integer_ratio())
