"""Assemble a job from the keys of a problem file."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from steadycert.prover.errors import ProblemError
from steadycert.prover.job import Job
from steadycert.prover.language.conditions import Setting, read_conditions
from steadycert.prover.language.constants import BITS, Constants
from steadycert.prover.language.equations import read_equations
from steadycert.prover.language.files import read_bytes
from steadycert.prover.language.guesses import read_guesses
from steadycert.prover.language.keys import TABLES, TOP_KEYS, keyword, mapping, misplaced, strings, table
from steadycert.prover.language.limits import MAX_FILE_BYTES, MAX_MAGNITUDE, MAX_TITLE
from steadycert.prover.language.messages import printable, quoted
from steadycert.prover.language.names import Scope, split_derivative
from steadycert.prover.language.options import OPTION_KEYS, RUN_KEYS, read_options, read_run_settings, read_values
from steadycert.prover.language.parameters import read_continuation, read_parameters
from steadycert.prover.language.parser import parse_constant
from steadycert.prover.language.regularity import check_regular
from steadycert.prover.language.symmetry import read_symmetry
from steadycert.prover.language.toml import read_toml, read_toml_bytes
from steadycert.prover.language.trees import finished, refusal
from steadycert.prover.precision import precision
from steadycert.prover.problem import Expr, _from_format_1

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


def parse_point(text: str, parameters: tuple[str, ...]) -> Expr:
    """A constant expression in these parameters, such as L/2, which may be undefined. Raises ProblemError."""
    return finished(parse_constant(text, "x", Scope(parameters)))


def parse_number(text: object) -> Expr:
    """A signed constant expression without parameters, such as -4*pi. Raises ProblemError."""
    expr = parse_constant(text, "number", Scope())
    with precision(BITS):
        Constants({}).check(expr)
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
    texts = strings(document["equation"], "equation")
    with precision(BITS):
        constants = read_parameters(document.get("parameters", {}), overrides, " ".join(texts))
        equations = read_equations(texts, constants)
        unknowns = tuple(equation.unknown for equation in equations)
        for name in constants.definitions:
            if split_derivative(name)[0] in unknowns:
                raise ProblemError(f"[parameters]: {quoted(name)} reads as a derivative of an unknown; rename it.")
        setting = Setting(constants, unknowns, equations[0].order, _domain(document["domain"], constants))
        for equation in equations:
            check_regular(equation.reaction, setting)
        conditions = read_conditions(document["boundary"], setting)
        left, right = (tuple((finished(a, unknowns), finished(b, unknowns)) for a, b in end) for end in conditions)
        problem = _from_format_1(
            unknowns=unknowns,
            order=setting.order,
            parameters=tuple((name, finished(expr)) for name, expr in constants.definitions.items()),
            domain=(finished(setting.domain[0]), finished(setting.domain[1])),
            diffusion=tuple(finished(equation.diffusion) for equation in equations),
            reaction=tuple(finished(equation.reaction, unknowns) for equation in equations),
            left=left,
            right=right,
            parity=read_symmetry(document.get("symmetry"), setting, equations, conditions),
        )
        values = read_values(prove.get("values", []), setting)
        continuation = None
        if "continuation" in document:
            continuation = read_continuation(document["continuation"], setting, equations)
        chosen = read_options(prove, options)
    read_run_settings(prove)
    # Outside the lock on Arb's precision, since a guess may be the user's own function.
    if guess is None:
        guesses = read_guesses(document.get("guess"), setting, folder)
    else:
        guesses = read_guesses(guess, setting, Path())
    return Job(problem, guesses, _title(document.get("title", "")), values, continuation, chosen)


def _top_level(source: Mapping[str, Any]) -> dict[str, Any]:
    for key in source:
        if keyword(key) in PROVE_KEYS:
            raise ProblemError(f"{quoted(key)} belongs under [prove].")
    document = table(source, "a problem file", (*TOP_KEYS, *TABLES))
    document = {key: value for key, value in document.items() if value is not None}
    if "equations" in document:
        if "equation" in document:
            raise ProblemError("give `equation` or `equations`, not both.")
        document["equation"] = document.pop("equations")
    for key in mapping(document.get("parameters", {}), "[parameters]"):
        if error := misplaced(key, "[parameters]"):
            raise error
    for key, example in EXAMPLES.items():
        if key not in document or (isinstance(document[key], list | tuple) and not document[key]):
            raise ProblemError(f"`{key}` is missing; add a line such as {key} = {example} above the first [table].")
    return document


def _domain(given: Any, constants: Constants) -> tuple[Expr, Expr]:
    ends = given.tolist() if hasattr(given, "tolist") else given
    if not isinstance(ends, list | tuple) or len(ends) != 2:
        raise ProblemError(f'domain must be the two ends of an interval, such as [0, "2*pi"], not {quoted(given)}.')
    left, right = (parse_constant(end, "domain", Scope(tuple(constants.definitions))) for end in ends)
    constants.check(left)
    constants.check(right)
    if not (constants.value(right) - constants.value(left)) * 10**MAX_MAGNITUDE > 1:
        raise refusal(right, "the right end must be greater than the left end.")
    return left, right


def _title(given: object) -> str:
    if not isinstance(given, str) or len(given) > MAX_TITLE:
        raise ProblemError(f"title must be text in quotes, of at most {MAX_TITLE} characters.")
    return printable(given).strip()
