"""Write the problem file of a theorem, from what was verified alone."""

import json
import textwrap
from collections.abc import Iterable
from decimal import Decimal

from steadycert.verifier import Theorem

MOST_DIGITS = 100  # an exact solution can have any radius, which nobody asked for
GUESS_ACCURACY = 1e-16


def _quoted(text: str) -> str:
    """On printable text, a JSON string is a TOML string."""
    return json.dumps(text, ensure_ascii=False)


def _key(name: str) -> str:
    return name if name.isascii() else _quoted(name)


def _listed(items: Iterable[str]) -> str:
    return "[\n" + "".join(f"  {_quoted(item)},\n" for item in items) + "]"


def _guess(theorem: Theorem, unknown: str) -> str:
    """The approximate solution in floating point, from which Newton's method finds the same steady state."""
    coefficients = [float(coefficient) for coefficient in theorem.coefficients(unknown)] or [0.0]
    negligible = GUESS_ACCURACY * max(map(abs, coefficients))
    while len(coefficients) > 1 and abs(coefficients[-1]) <= negligible:
        coefficients.pop()
    text = ", ".join(map(repr, coefficients))
    lines = textwrap.fill(text, 110, initial_indent="  ", subsequent_indent="  ", break_on_hyphens=False)
    return f"{_key(unknown)} = {{ chebyshev = [\n{lines},\n] }}"


def _digits(theorem: Theorem) -> int:
    """As many as the certificate achieves."""
    errors = [Decimal(theorem.radius)]
    for re, im, radius, count in theorem.eigenvalues:
        if count == 1 and radius != "0":
            errors.append(Decimal(radius) / max(Decimal(1), abs(Decimal(re)), abs(Decimal(im))))
    return min(max(-max(errors).adjusted() - 1, 1), MOST_DIGITS)


def _options(theorem: Theorem) -> list[str]:
    options = [f"values = {_listed(theorem.values)}"] if theorem.values else []
    options.append(f"digits = {_digits(theorem)}")
    if theorem.nu != "1":
        options.append(f"nu = {_quoted(theorem.nu)}")
    if theorem.morse_index is None:
        return [*options, "existence_only = true"]
    if theorem.method == "gershgorin":
        options.append('method = "gershgorin"')
    listed = sum(disk.count for disk in theorem.eigenvalues)
    return options + ([f"eigenvalues = {listed}"] if listed > theorem.morse_index else [])


def problem_file(theorem: Theorem) -> str:
    lines = [f"# Regenerated from the certificate {theorem.id}"]
    if theorem.title:
        lines.append(f"title = {_quoted(theorem.title)}")
    lines.append(f"domain = [{', '.join(map(_quoted, theorem.domain))}]")
    first, *others = theorem.equations
    lines.append(f"equations = {_listed(theorem.equations)}" if others else f"equation = {_quoted(first)}")
    lines.append(f"boundary = {_listed(theorem.conditions)}")
    if theorem.symmetry:
        classes = ", ".join(f"{_key(name)} = {_quoted(parity)}" for name, parity in theorem.symmetry.items())
        lines.append("symmetry = " + (f"{{ {classes} }}" if others else _quoted(*theorem.symmetry.values())))
    if theorem.parameters:
        lines += ["", "[parameters]", *(f"{_key(name)} = {_quoted(e)}" for name, e in theorem.parameters.items())]
    lines += ["", "[guess]", *(_guess(theorem, name) for name in theorem.problem.unknowns)]
    return "\n".join([*lines, "", "[prove]", *_options(theorem), ""])
