"""A branch's theorem in words. The sentences also serve the reports."""

import textwrap
from collections.abc import Sequence
from typing import Any, Protocol

from .. import wording
from ..wording import WIDTH, lines, solution_noun, spectral_scope
from .events import Finding, Window

Enclosure = tuple[str, str]

SIMPLE_ZERO = "One simple real eigenvalue passes through 0 at nonzero speed, and no other lies on the imaginary axis"
CRANDALL_RABINOWITZ = "the hypotheses of Crandall and Rabinowitz's theorem"
FINDINGS = {
    Finding.SADDLE_NODE: f"{SIMPLE_ZERO}: a nondegenerate saddle-node.",
    Finding.ON_EXACT_BRANCH: f"{SIMPLE_ZERO}: {CRANDALL_RABINOWITZ}.",
    Finding.SYMMETRY_BREAKING: f"{SIMPLE_ZERO}. Its eigenfunction has the opposite symmetry: {CRANDALL_RABINOWITZ}.",
    Finding.CROSSING: "The Morse index changes. No bifurcation is claimed.",
    Finding.NOTHING: "The arc exists here, but what happens on it is not decided.",
}


class Facts(wording.Setting, Protocol):
    """What is read of a BranchTheorem here."""

    parameter: str
    printed_radius: str
    printed_ends: Any
    closed: bool
    exact: dict[str, str] | None
    formulas: list[dict[str, str]]
    events: Any
    morse_indices: list[int | None] | None


def ball_text(ball: Enclosure) -> str:
    mid, radius = ball
    return mid if radius == "0" else f"{mid} +/- {radius}"


def formula_text(formula: dict[str, str]) -> str:
    return ", ".join(f"{name} = {text}" for name, text in formula.items())


def class_sentences(finding: Finding, perturbations: str | None) -> list[str]:
    """What follows a finding about eigenvalues: others may cross with them outside the class."""
    is_spectral = finding in (Finding.SADDLE_NODE, Finding.HOPF, Finding.ON_EXACT_BRANCH, Finding.CROSSING)
    return ["This concerns the eigenvalues in the class only."] if is_spectral and perturbations == "class" else []


def finding_text(theorem: Facts, window: Window, formula: dict[str, str], frequency: Enclosure | None) -> str:
    """What is proved at an event. `formula` is the exact branch of its piece."""
    sentences = []
    if window.finding is Finding.MEETING:
        sentences.append(f"The arc passes through the exact branch {formula_text(formula)}.")
    if window.turn:
        extremum = "minimum" if window.turn == 1 else "maximum"
        where = "along the arc" if window.is_resolved else "in the window"
        sentences.append(f"{theorem.parameter} has a nondegenerate {extremum} {where}.")
    if frequency:
        sentences.append(
            f"One pair of simple eigenvalues crosses the imaginary axis at nonzero speed, with the frequency "
            f"{ball_text(frequency)}, and no other lies on it: the spectral hypotheses of Hopf's theorem."
        )
    if window.finding in FINDINGS:
        sentences.append(FINDINGS[window.finding])
    return " ".join(sentences + class_sentences(window.finding, theorem.perturbations))


def arc_sentences(theorem: Facts) -> list[str]:
    name, nouns = theorem.parameter, f"{solution_noun(theorem)}s"
    first, last = (f"{name} = {ball_text(end)}" for end in theorem.printed_ends)
    if theorem.exact is not None:
        return [f"From {first} to {last}, {formula_text(theorem.exact)} is an exact branch of {nouns}."]
    within = " in this class" if theorem.symmetry else ""
    course = f"closed curve of {nouns}{within} through {first}" if theorem.closed else None
    course = course or f"arc of {nouns}{within} from {first} to {last}"
    return [
        f"There is a continuous {course}.",
        f"Each is within {theorem.printed_radius} of the certificate's approximation, in the norm below.",
    ]


def event_sentences(theorem: Facts, event: Any) -> list[str]:
    noun = {"Hopf": "a Hopf point", "undecided": "an undecided window"}.get(event.kind, f"a {event.kind}")
    sentences = [f"{noun} at {theorem.parameter} = {ball_text(event.printed_parameter)}.", event.proved]
    if event.printed_window and event.printed_window != event.printed_parameter:
        sentences.append(f"Its window lies within {theorem.parameter} = {ball_text(event.printed_window)}.")
    if event.printed_window and event.index_bounds:
        low, high = event.index_bounds
        within = spectral_scope(theorem)
        sentences.append(f"In the window the Morse index{within} is at least {low} and at most {high}.")
    return sentences


def course_text(theorem: Facts) -> str:
    """The stretches and the events, in order."""
    indices: Sequence[int | None] = theorem.morse_indices or [None] * (len(theorem.events) + 1)
    rows = []
    for index, event in zip(indices, [*theorem.events, None], strict=True):
        if index is not None:
            stability = ": linearly unstable" if index else "" if theorem.zero_eigenvalues else ": linearly stable"
            rows.append(f"    a stretch of Morse index {index}{spectral_scope(theorem)}{stability}")
        if event:
            headline, *details = event_sentences(theorem, event)
            rows.append(f"    {headline}")
            rows += textwrap.wrap(" ".join(details), WIDTH, initial_indent=" " * 8, subsequent_indent=" " * 8)
    return f"In order, it has{lines(rows)}" if rows else "It has no turning point."


def stretch_sentences(theorem: Facts) -> list[str]:
    monotone = f"Between events and windows, {theorem.parameter} is strictly monotone"
    if theorem.morse_indices is None:
        return [f"{monotone}.", "Nothing is claimed about stability."]
    nonzero = " but 0" if theorem.zero_eigenvalues else ""
    sentences = [f"{monotone} and no eigenvalue{spectral_scope(theorem)}{nonzero} lies on the imaginary axis."]
    if theorem.perturbations == "class":
        sentences.append("Nothing is claimed about other perturbations.")
    return sentences + wording.coverage_sentences(theorem)


def norm_sentences(theorem: Facts) -> list[str]:
    """What follows those for one steady state."""
    sentences = [f"The error in {theorem.parameter} is added{' on each segment' if theorem.segments > 1 else ''}."]
    if any(theorem.formulas):
        sentences.append("In a piece through an exact branch v*, the steady state is v* + s y with |s| <= 1,")
        sentences.append("and the error is that of y.")
    return sentences


def plain_text(theorem: Facts) -> str:
    paragraphs = [
        f"VERIFIED {theorem.id}",
        f"Theorem. {wording.problem_text(theorem)}\nLet the parameter {theorem.parameter} vary.",
        "\n".join([*arc_sentences(theorem), course_text(theorem), *stretch_sentences(theorem)]),
    ]
    if theorem.exact is None:
        paragraphs.append(wording.norm_text(theorem, norm_sentences(theorem)))
    return "\n\n".join(paragraphs + wording.remarks(theorem))
