"""Write the problem file of a theorem, from what was verified alone."""

import json
import re
import textwrap
from collections.abc import Iterable
from decimal import Decimal
from itertools import pairwise

from flint import arb, ctx, fmpq

from steadycert.verifier import Theorem
from steadycert.verifier.precision import PRECISION_LOCK

MOST_DIGITS = 100  # an exact solution can have any radius, which nobody asked for
GUESS_ACCURACY = 1e-16
MOST_SAMPLES = 4000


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


def _series(theorem: Theorem, unknown: str, segment: int) -> list[float]:
    coefficients = [float(coefficient) for coefficient in theorem.coefficients(unknown, segment)] or [0.0]
    negligible = GUESS_ACCURACY * max(map(abs, coefficients))
    while len(coefficients) > 1 and abs(coefficients[-1]) <= negligible:
        coefficients.pop()
    return coefficients


def _samples(theorem: Theorem, unknown: str) -> dict[float, float]:
    """At each segment's Chebyshev points. Arb gives the same digits on every machine."""
    samples: dict[float, float] = {}
    for segment, (left, right) in enumerate(pairwise(map(float, theorem.ends))):
        count = max(min(2 * len(_series(theorem, unknown, segment)), MOST_SAMPLES // theorem.segments), 2)
        for k in range(count + 1):
            t = -float(arb.cos_pi_fmpq(fmpq(k, count)))
            value = theorem.derivative(unknown, 0, segment).at(arb(t))
            samples[(left * (1 - t) + right * (1 + t)) / 2] = float(f"{float(value):.12g}")
    return dict(sorted(samples.items()))


def _guess(theorem: Theorem, unknown: str) -> str:
    """The approximate solution in floating point, from which Newton's method finds the same steady state."""
    if theorem.segments == 1:
        return f"{_key(unknown)} = {{ chebyshev = {_numbers(_series(theorem, unknown, 0))} }}"
    with PRECISION_LOCK, ctx.workprec(128):
        samples = _samples(theorem, unknown)
    return f"{_key(unknown)} = [{_numbers(samples)}, {_numbers(samples.values())}]"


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


def _statement(theorem: Theorem) -> list[str]:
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


def problem_file(theorem: Theorem) -> str:
    lines = [f"# Regenerated from the certificate {theorem.id}"]
    if theorem.title:
        lines.append(f"title = {_quoted(theorem.title)}")
    lines += _statement(theorem)
    lines += _table("parameters", [f"{_key(name)} = {_formula(e)}" for name, e in theorem.parameters.items()])
    starts = {name: theorem.values[name].mid if name in theorem.values else "1" for name in theorem.problem.constants}
    lines += _table("solve_for", [f"{_key(name)} = {float(start)!r}" for name, start in starts.items()])
    guesses = [_guess(theorem, name) for name in theorem.unknowns]
    return "\n".join([*lines, *_table("guess", guesses), *_table("prove", _options(theorem)), ""])
