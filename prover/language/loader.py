"""Assemble a job from the keys of a problem file."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from steadycert.prover.errors import ProblemError
from steadycert.prover.job import Job
from steadycert.prover.language.continuation import read_continuation
from steadycert.prover.language.definitions import BITS, Definitions
from steadycert.prover.language.files import read_bytes
from steadycert.prover.language.guesses import read_guesses
from steadycert.prover.language.keys import LATER_KEYS, TABLES, TOP_KEYS, keyword, mapping, misplaced, table
from steadycert.prover.language.limits import MAX_FILE_BYTES, MAX_TITLE
from steadycert.prover.language.messages import printable, quoted
from steadycert.prover.language.names import Scope, normal, spelled_out
from steadycert.prover.language.options import OPTION_KEYS, RUN_KEYS, read_options, read_run_settings
from steadycert.prover.language.parser import parse_constant
from steadycert.prover.language.statement import read_statement
from steadycert.prover.language.toml import read_toml, read_toml_bytes
from steadycert.prover.language.trees import finished
from steadycert.prover.precision import precision
from steadycert.prover.problem import Expr

Source = str | os.PathLike[str] | Mapping[str, Any]

PROVE_KEYS = ("values", *OPTION_KEYS, *RUN_KEYS)
EXAMPLES = {"domain": "[0, 1]", "equation": '"u_t = u_xx + exp(u)"', "boundary": '["u(0) = 0", "u(1) = 0"]'}


def load_job(
    source: Source,
    *,
    parameters: Mapping[str, Any] | None = None,
    guess: Any = None,
    **options: Any,
) -> Job:
    """The job of a problem file, or of a mapping with its keys. Raises ProblemError.

    `parameters`, `guess` and the fields of `Options` override the file; None means not given.
    """
    with _opened(source) as (document, folder):
        return _job(document, folder, parameters or {}, guess, options)


def load_run_settings(source: Source) -> dict[str, Any]:
    """Those options under [prove] that say how to run, and leave the certificate as it is. Raises ProblemError.

    The keys, where given, are workers, scheduler, no_verify, json and output.
    """
    with _opened(source) as (document, _):
        return read_run_settings(table(_top_level(document).get("prove", {}), "[prove]", PROVE_KEYS))


def parse_job(text: str) -> Job:
    """The job of a problem file's text. It opens no file. Raises ProblemError."""
    return _job(read_toml(text), None, {}, None, {})


def parse_point(text: str, parameters: tuple[str, ...], constants: tuple[str, ...] = ()) -> Expr:
    """A constant expression such as L/2, in these parameters and unknown constants. Raises ProblemError.

    Its value may be undefined.
    """
    return finished(parse_constant(text, "x", Scope(parameters, constants=constants)))


def parse_number(text: object) -> Expr:
    """A signed constant expression without parameters, such as -4*pi. Raises ProblemError."""
    expr = parse_constant(text, "number", Scope())
    with precision(BITS):
        Definitions().check(expr)
    return finished(expr)


@contextmanager
def _opened(source: Source) -> Iterator[tuple[Mapping[str, Any], Path]]:
    """The keys, and the folder that file names are relative to. Errors raised within name the file."""
    if isinstance(source, Mapping):
        yield source, Path()
        return
    if not isinstance(source, str | os.PathLike):
        raise ProblemError(f"a problem is the path of a file, or a mapping with its keys, not {quoted(source)}.")
    path = Path(source)
    data = read_bytes(path, MAX_FILE_BYTES)
    try:
        yield read_toml_bytes(data), path.parent
    except ProblemError as error:
        raise ProblemError(f"{printable(str(path))}: {error}") from error.__cause__


def _job(
    source: Mapping[str, Any], folder: Path | None, overrides: Mapping[str, Any], guess: Any, options: Mapping[str, Any]
) -> Job:
    document = _top_level(source)
    prove = table(document.get("prove", {}), "[prove]", PROVE_KEYS)
    with precision(BITS):
        statement = read_statement(document, overrides, prove.get("values", []))
        continuation = read_continuation(document["continuation"], statement) if "continuation" in document else None
        chosen = read_options(prove, options)
    read_run_settings(prove)
    # Outside the lock on Arb's precision, since a guess may be the user's own function.
    if guess is None:
        guesses, starts = read_guesses(document.get("guess"), statement.typed, folder)
    else:
        guesses, starts = read_guesses(guess, statement.typed, Path())
    title = _title(document.get("title", ""))
    return Job(
        statement.problem,
        guesses,
        title,
        statement.values,
        continuation,
        chosen,
        starts,
        statement.unconstrained,
        statement.curved,
    )


def _top_level(source: Mapping[str, Any]) -> dict[str, Any]:
    for key in source:
        if keyword(key) in PROVE_KEYS:
            raise ProblemError(f"{quoted(key)} belongs under [prove].")
    document = table(source, "a problem file", (*TOP_KEYS, *LATER_KEYS, *TABLES))
    document = {key: value for key, value in document.items() if value is not None}
    for key, other in (("equation", "equations"), ("constraints", "constraint")):
        if other in document:
            if key in document:
                raise ProblemError(f"give `{key}` or `{other}`, not both.")
            document[key] = document.pop(other)
    for key, value in mapping(document.get("parameters", {}), "[parameters]").items():
        is_no_number = isinstance(value, list) or (isinstance(value, str) and _is_no_constant(value, document))
        if error := misplaced(key, "[parameters]", (*TOP_KEYS, *LATER_KEYS) if is_no_number else TOP_KEYS):
            raise error
    for key, example in EXAMPLES.items():
        if key not in document or (isinstance(document[key], list | tuple) and not document[key]):
            raise ProblemError(f"`{key}` is missing; add a line such as {key} = {example} above the first [table].")
    return document


def _is_no_constant(text: str, document: Mapping[str, Any]) -> bool:
    """Whether it is an equation or a new name, as the value of a misplaced `constraints` or `variable` would be."""
    names = [spelled_out(normal(str(key))).lower() for key in document["parameters"]]
    return "=" in text or (text.strip().isidentifier() and spelled_out(normal(text)).lower() not in (*names, "pi"))


def _title(given: object) -> str:
    if not isinstance(given, str) or len(given) > MAX_TITLE:
        raise ProblemError(f"title must be text in quotes, of at most {MAX_TITLE} characters.")
    return printable(given).strip()
