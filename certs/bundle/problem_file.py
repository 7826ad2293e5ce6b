"""Write the problem file of a theorem, from what was verified alone."""

import json
import re
import textwrap
from collections.abc import Iterable
from decimal import Decimal

from steadycert.certs.along import stretches
from steadycert.certs.entries import Proved
from steadycert.certs.guesses import Profile, guess
from steadycert.verifier import BranchTheorem, Theorem

MOST_DIGITS = 100  # an exact solution can have any radius, which nobody asked for


def _quoted(text: str) -> str:
    """On printable text, a JSON string is a TOML string."""
    return json.dumps(text, ensure_ascii=False)


def _key(name: str) -> str:
    return name if name.isascii() and name.isidentifier() else _quoted(name)


def _formula(text: str) -> str:
    """The theorem's `[e at x = 0]` is `(e)(0)` in a problem file."""
    return _quoted(re.sub(r"\[(.*?) at \S+ = (.*?)\]", r"(\1)(\2)", text))


def _listed(items: Iterable[str]) -> str:
    return "[\n" + "".join(f"  {_formula(item)},\n" for item in items) + "]"


def _numbers(numbers: Iterable[float]) -> str:
    text = ", ".join(map(repr, numbers))
    return (
        "[\n" + textwrap.fill(text, 110, initial_indent="  ", subsequent_indent="  ", break_on_hyphens=False) + ",\n]"
    )


def _guess(profile: Profile, unknown: str) -> str:
    data = guess(profile, unknown)
    if isinstance(data, dict):
        return f"{_key(unknown)} = {{ chebyshev = {_numbers(data['chebyshev'])} }}"
    return f"{_key(unknown)} = [{', '.join(map(_numbers, data))}]"


def _digits(theorem: Theorem) -> int:
    """As many as the certificate achieves."""
    errors = [Decimal(theorem.radius)]
    for real, imag, radius, count in theorem.eigenvalues:
        if count == 1 and radius != "0":
            errors.append(Decimal(radius) / max(Decimal(1), abs(Decimal(real)), abs(Decimal(imag))))
    return min(max(-max(errors).adjusted() - 1, 1), MOST_DIGITS)


def _options(theorem: Theorem) -> list[str]:
    keys = [key for key, request in theorem.requests.items() if request.kind != "constant"]
    options = [f"values = {_listed(keys)}"] if keys else []
    options.append(f"digits = {_digits(theorem)}")
    if theorem.nu != "1":
        options.append(f"nu = {_quoted(theorem.nu)}")
    if theorem.morse_index_bounds is None:
        return [*options, "existence_only = true"]
    if theorem.method == "gershgorin":
        options.append('method = "gershgorin"')
    if theorem.symmetry and theorem.perturbations == "all":
        options.append('perturbations = "all"')
    listed = sum(disk.count for disk in theorem.eigenvalues)
    needed = theorem.morse_index_bounds[1] + theorem.zero_eigenvalues
    return options + ([f"eigenvalues = {listed}"] if listed > needed else [])


def _statement(theorem: Proved) -> list[str]:
    """The keys above the first table. The file's reader finds the jumps, and what is continuous there."""
    statement = theorem.statement
    lines = [] if statement.variable == "x" else [f"variable = {_quoted(statement.variable)}"]
    lines.append(f"domain = [{', '.join(map(_quoted, statement.interval))}]")
    if theorem.problem.time == "assumed":
        lines.append("# The original problem was stationary, and these time derivatives were assumed.")
    first, *others = statement.equations
    lines.append(f"equations = {_listed(statement.equations)}" if others else f"equation = {_quoted(first)}")
    lines.append(f"boundary = {_listed(statement.conditions)}")
    if statement.constraints:
        lines.append(f"constraints = {_listed(statement.constraints)}")
    if theorem.symmetry:
        classes = ", ".join(f"{_key(name)} = {_quoted(parity)}" for name, parity in theorem.symmetry.items())
        lines.append("symmetry = " + (f"{{ {classes} }}" if others else _quoted(*theorem.symmetry.values())))
    return lines


def _table(name: str, lines: list[str]) -> list[str]:
    return ["", f"[{name}]", *lines] if lines else []


def _file(
    theorem: Proved, profile: Profile, parameters: dict[str, str], starts: dict[str, float], options: list[str]
) -> str:
    lines = [f"# Regenerated from the certificate {theorem.id}"]
    if theorem.title:
        lines.append(f"title = {_quoted(theorem.title)}")
    lines += _statement(theorem)
    lines += _table("parameters", [f"{_key(name)} = {_quoted(e)}" for name, e in parameters.items()])
    lines += _table("solve_for", [f"{_key(name)} = {start!r}" for name, start in starts.items()])
    guesses = [_guess(profile, name) for name in theorem.unknowns]
    return "\n".join([*lines, *_table("guess", guesses), *_table("prove", options), ""])


def _of_arc(theorem: BranchTheorem) -> str:
    """At a state in the middle of its longest stretch, and so away from every event."""
    runs = stretches(theorem, 2 * len(theorem.events) + 8)
    run = max(runs, key=lambda run: abs(float(run[-1].parameter) - float(run[0].parameter)))
    middle = (float(run[-1].parameter) + float(run[0].parameter)) / 2
    state = min(run, key=lambda state: abs(float(state.parameter) - middle))
    parameters = {theorem.parameter: f"{float(state.parameter):.12g}", **theorem.parameters}
    starts = {name: float(state.constant(name)) for name in theorem.problem.constants}
    options = ["existence_only = true"] * (theorem.morse_indices is None)
    options += ['perturbations = "all"'] * bool(theorem.symmetry and theorem.perturbations == "all")
    places = [*theorem.printed_ends, *(event.printed_parameter for event in theorem.events)]
    low, high = (extreme((place.mid for place in places), key=Decimal) for extreme in (min, max))
    remark = f"# One state of an arc, on which {theorem.parameter} stays between about {low} and {high}.\n"
    return remark + _file(theorem, state, parameters, starts, options)


def problem_file(theorem: Proved) -> str:
    if isinstance(theorem, BranchTheorem):
        return _of_arc(theorem)
    values = theorem.values
    starts = {name: float(values[name].mid) if name in values else 1.0 for name in theorem.problem.constants}
    return _file(theorem, theorem, theorem.parameters, starts, _options(theorem))
