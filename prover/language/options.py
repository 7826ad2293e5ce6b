"""The [prove] table: the options of the proof."""

import re
from collections.abc import Mapping
from dataclasses import fields
from typing import Any

from flint import fmpq

from steadycert.prover.errors import ProblemError
from steadycert.prover.job import Options
from steadycert.prover.language.definitions import Definitions
from steadycert.prover.language.keys import keyword
from steadycert.prover.language.limits import MAX_DIGITS, MAX_EIGENVALUES, MAX_MODES, MAX_NU, MAX_WORKERS
from steadycert.prover.language.messages import not_among, quoted
from steadycert.prover.language.names import Scope
from steadycert.prover.language.parser import as_text, parse_constant
from steadycert.prover.language.trees import refusal

OPTION_KEYS = tuple(field.name for field in fields(Options))
RUN_KEYS = ("workers", "scheduler", "no_verify", "json", "output")
CHOICES = {"method": ("auto", "gershgorin", "pencil"), "perturbations": ("class", "all")}
RANGES = {"digits": (1, MAX_DIGITS), "eigenvalues": (0, MAX_EIGENVALUES), "modes": (1, MAX_MODES)}


def read_options(from_file: Mapping[str, Any], overrides: Mapping[str, Any]) -> Options:
    given = {key: value for key, value in from_file.items() if key in OPTION_KEYS}
    for key, value in overrides.items():
        if key not in OPTION_KEYS:
            raise not_among(key, "an option", OPTION_KEYS)
        if value is not None:
            given[key] = value
    return Options(**{key: _option(key, value) for key, value in given.items() if value is not None})


def _option(key: str, value: object) -> Any:
    if key in RANGES:
        return whole_number(key, value, *RANGES[key])
    if key == "existence_only":
        return switch(key, value)
    if key in CHOICES:
        if keyword(value) not in CHOICES[key]:
            raise not_among(value, "a method" if key == "method" else "a kind of perturbations", CHOICES[key])
        return keyword(value)
    expr, constants = parse_constant(value, key, Scope()), Definitions()
    constants.check(expr)
    nu = constants.value(expr)
    if not (isinstance(nu, fmpq) and 1 <= nu <= MAX_NU and nu.height_bits() <= 64):
        raise refusal(expr, f"this must be a short decimal or fraction from 1 to {MAX_NU}.")
    return str(nu)


def read_run_settings(from_file: Mapping[str, Any]) -> dict[str, Any]:
    """Problem files are passed around, so one cannot name a remote scheduler, or a file to write elsewhere."""
    given = {key: value for key, value in from_file.items() if key in RUN_KEYS}
    if "workers" in given:
        given["workers"] = whole_number("workers", given["workers"], 1, MAX_WORKERS)
    for key in given.keys() & {"no_verify", "json"}:
        given[key] = switch(key, given[key])
    if "scheduler" in given and not re.fullmatch(r"(tcp://)?(127\.0\.0\.1|localhost):\d+", str(given["scheduler"])):
        raise ProblemError(
            'scheduler must be on this machine, as in "tcp://127.0.0.1:8786". A scheduler can run code on its '
            "clients, so give any other with --scheduler."
        )
    if "output" in given and not re.fullmatch(r"\w[\w .+=-]*\.cert", str(given["output"])):
        raise ProblemError("output must be a plain file name that ends in .cert; give any other path with -o.")
    if "workers" in given and "scheduler" in given:
        raise ProblemError("give workers or scheduler, not both.")
    return given


def whole_number(key: str, value: object, low: int, high: int) -> int:
    match = re.fullmatch(r"\s*\+?([0-9]{1,9})(\.0*)?\s*", as_text(value, key))
    if match is None or not low <= int(match[1]) <= high:
        raise ProblemError(f"{key} must be a whole number from {low} to {high}, not {quoted(value)}.")
    return int(match[1])


def switch(key: str, value: object) -> bool:
    if keyword(value) not in ("true", "false"):
        raise ProblemError(f"{key} must be true or false, not {quoted(value)}.")
    return keyword(value) == "true"
