"""A theorem in words. The sentences that hold no name or formula also serve the reports."""

import json
import textwrap
from collections.abc import Iterable, Sequence
from typing import Any, Protocol

from .statement.printing import Statement
from .statement.records import Problem

WIDTH = 100
NORM = (
    "Each unknown is c + J^n w, where n is the order, J the antiderivative on the interval mapped to [-1, 1] (with no "
    "T_0 term) and c a polynomial of degree below n. The norm is the sum of |c_k| nu^k + |w_k| nu^k over all "
    "Chebyshev coefficients and unknowns."
)
AT_JUMPS = "The equations hold on each side of a jump, and a value at a jump is the limit from the left."


class Setting(Protocol):
    """What is read here of a Theorem, and of a branch's too."""

    id: str
    title: str
    problem: Problem
    statement: Statement
    symmetry: dict[str, str]
    nu: str
    perturbations: str | None
    morse_index_bounds: tuple[int, int] | None
    zero_eigenvalues: int
    zero_laws: int
    zero_translation: bool
    periodic: bool

    @property
    def segments(self) -> int: ...


class Facts(Setting, Protocol):
    """What else is read of a Theorem."""

    radius: str
    uniqueness_radius: str
    values: dict[str, Any]
    method: str | None
    gap: str | None
    eigenvalues: list[Any]
    is_marginal: bool


def plural(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"


def solution_noun(theorem: Setting) -> str:
    return "solution" if theorem.problem.time == "none" else "steady state"


def index_summary(theorem: Facts) -> str:
    """Such as "2" or "1 to 3"; empty if existence alone is proved."""
    if theorem.morse_index_bounds is None:
        return ""
    low, high = theorem.morse_index_bounds
    return str(low) if low == high else f"{low} to {high}"


def spectral_scope(theorem: Setting) -> str:
    return " in this class" if theorem.perturbations == "class" else ""


def index_sentences(theorem: Facts) -> list[str]:
    if theorem.morse_index_bounds is None:
        return ["Nothing is claimed about its stability."]
    (low, high), within = theorem.morse_index_bounds, spectral_scope(theorem)
    index = f"Its Morse index{within} is " + (str(low) if low == high else f"at least {low} and at most {high}")
    if low > 0:
        sentences = [f"{index}: it is linearly unstable{within}."]
    elif high > 0:
        sentences = [f"{index}: its stability is undecided."]
    elif theorem.is_marginal:
        sentences = [f"{index}: no eigenvalue{within} has positive real part."]
    else:
        sentences = [f"{index}: it is linearly stable{within}."]
    if within:
        sentences.append("Nothing is claimed about other perturbations.")
    return sentences


def coverage_sentences(theorem: Setting) -> list[str]:
    """Which evolution and which perturbations the spectrum belongs to, and why some eigenvalues are zero."""
    if theorem.morse_index_bounds is None:
        return []
    problem, sentences = theorem.problem, []
    if theorem.symmetry and theorem.perturbations == "all":
        sentences.append("This covers all perturbations, in the class or not.")
    if problem.is_radial:
        sentences.append("Only radial perturbations are covered.")
    if theorem.periodic:
        sentences.append("Only perturbations of the same period are covered.")
    if problem.constants:
        sentences.append("The unknown constants are held fixed.")
    if problem.constraints:
        sentences.append("Perturbations need not keep the constraints.")
    if theorem.zero_eigenvalues:
        causes = ["translation round the ring"] if theorem.zero_translation else []
        causes += [plural(theorem.zero_laws, "conservation law")] if theorem.zero_laws else []
        sentences.append(f"0 is an eigenvalue because of {' and '.join(causes)}; the Morse index does not count it.")
    return sentences


def time_sentences(theorem: Setting) -> list[str]:
    if theorem.problem.time != "assumed":
        return []
    assumed = "The problem was given without one, so a time derivative was assumed, as shown."
    return [assumed, "The steady states do not depend on that choice, but their stability does."]


def norm_sentences(theorem: Setting) -> list[str]:
    """What follows the definition of the norm for one unknown on one segment."""
    problem, sentences = theorem.problem, []
    if problem.integrals:
        sentences.append("Each integral counts as a constant, and its antiderivative as one more unknown.")
    if problem.constants or problem.integrals:
        sentences.append("A constant adds its absolute value.")
    if theorem.segments > 1:
        sentences.append(
            f"This is done on each of the certificate's {theorem.segments} segments in place of the interval, "
            "and the results are added."
        )
    if problem.is_radial:
        sentences.append(
            "On the segment at the centre, a radial unknown has its Laplacian for w and a constant for c, "
            "and one of the two integrations is the radial one."
        )
    else:
        sentences.append("It is at least the maximum of each unknown's absolute value.")
    return sentences


def listed(items: Iterable[str]) -> str:
    return "".join(f"\n    {item}" for item in items)


def lines(sentences: Sequence[str]) -> str:
    return "".join(f"\n{sentence}" for sentence in sentences)


def problem_text(theorem: Setting) -> str:
    statement = theorem.statement
    interval = f"[{', '.join(statement.interval)}]"
    where = f"On the interval {interval}" if statement.variable == "x" else f"For {statement.variable} in {interval}"
    text = f"{where}, consider{listed(statement.equations)}"
    if statement.conditions:
        text += f"\nwith the boundary conditions{listed(statement.conditions)}"
    if statement.constants:
        text += f"\nand the unknown constants{listed(statement.constants)}"
    if statement.constraints:
        text += f"\nand the constraints{listed(statement.constraints)}"
    for place, continuous in statement.jumps.items():
        text += f"\nand a jump at {statement.variable} = {place}, where these are continuous:{listed(continuous)}"
    if statement.parameters:
        text += "\nand the parameters" + listed(f"{name} = {body}" for name, body in statement.parameters.items())
    if theorem.symmetry:
        parities = ", ".join(f"{name} is {parity}" for name, parity in theorem.symmetry.items())
        text += f"\nin the class where {parities} about the midpoint."
    if statement.jumps:
        text += lines([AT_JUMPS])
    return text + lines(time_sentences(theorem))


def existence_text(theorem: Facts) -> str:
    within = " in this class" if theorem.symmetry else ""
    text = f"There is a {solution_noun(theorem)} within {theorem.radius} of the certificate's approximate solution,"
    text += f"\nand no other{within} within {theorem.uniqueness_radius}, in the norm below."
    if theorem.values:
        text += " It satisfies" + listed(f"{key} = {mid} +/- {radius}" for key, (mid, radius) in theorem.values.items())
    return text


def disk_text(disk: Any) -> str:
    re, im, radius, count = disk
    if disk.is_zero:
        return f"{plural(count, 'eigenvalue')} equal to 0"
    centre = re
    if im != "0":
        centre += f" - {im[1:]}i" if im.startswith("-") else f" + {im}i"
    return f"{plural(count, 'eigenvalue')} within {radius} of {centre}"


def stability_text(theorem: Facts) -> str:
    text = " ".join(index_sentences(theorem)) + lines(coverage_sentences(theorem))
    if theorem.gap is None:
        return text
    within = spectral_scope(theorem)
    if not theorem.eigenvalues:
        return f"{text}\nEvery eigenvalue{within} has real part below {theorem.gap}."
    text += f"\nBy algebraic multiplicity ({theorem.method} route), its linearisation{within} has exactly"
    text += listed(map(disk_text, theorem.eigenvalues))
    return f"{text}\nEvery other eigenvalue{within} has real part below {theorem.gap}."


def norm_text(theorem: Setting, more: Sequence[str] = ()) -> str:
    sentences = [f"Norm, with Chebyshev weight nu = {theorem.nu}.", NORM, *norm_sentences(theorem), *more]
    return textwrap.fill(" ".join(sentences), WIDTH)


def remarks(theorem: Setting) -> list[str]:
    """The last paragraphs. Letters of other scripts can look like Latin ones."""
    problem, paragraphs = theorem.problem, []
    names = [problem.variable, *theorem.statement.unknowns, *problem.constants]
    names += [name for parameter in problem.parameters for name in (parameter.name, *parameter.arguments)]
    foreign = [name for name in dict.fromkeys(names) if not name.isascii()]
    if foreign:
        paragraphs.append("Names outside ASCII: " + ", ".join(f"{name} is {name!a}" for name in foreign))
    if theorem.title:
        paragraphs.append(f"Unverified title: {json.dumps(theorem.title, ensure_ascii=False)}")
    return paragraphs


def plain_text(theorem: Facts) -> str:
    paragraphs = [
        f"VERIFIED {theorem.id}",
        f"Theorem. {problem_text(theorem)}",
        existence_text(theorem),
        stability_text(theorem),
        norm_text(theorem),
    ]
    return "\n\n".join(paragraphs + remarks(theorem))
