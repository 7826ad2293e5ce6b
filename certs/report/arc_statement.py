"""The words and formulas of a branch's theorem, once for LaTeX, HTML and Jupyter."""

import re

from steadycert.certs.report.formula import EQUALS, GAP, Formulas, Row, bracket, commas, number, one, script, verbatim
from steadycert.certs.report.statement import AT_MOST, Paragraph, norm, problem_words, sentences
from steadycert.verifier import BranchTheorem, wording
from steadycert.verifier.branches.events import Finding
from steadycert.verifier.branches.theorem import Event
from steadycert.verifier.branches.wording import FINDINGS, class_sentences
from steadycert.verifier.theorem import Enclosure

NOUNS = {"Hopf": "A Hopf point", "undecided": "An undecided window"}


def _ball(ball: Enclosure) -> Row:
    return number(ball.mid) + (() if ball.radius == "0" else one("operator", "±") + number(ball.radius))


class _Words:
    def __init__(self, theorem: BranchTheorem) -> None:
        self.theorem, self.formulas = theorem, Formulas(theorem.printer)
        self.name, self.scope = self.formulas.symbols[theorem.parameter], wording.spectral_scope(theorem)

    def at(self, ball: Enclosure) -> Row:
        return self.name + EQUALS + _ball(ball)

    def exact(self, formula: dict[str, str]) -> Row:
        return commas(
            self.formulas.symbols[name] + EQUALS + (number if re.fullmatch(r"-?[0-9./]+", text) else verbatim)(text)
            for name, text in formula.items()
        )

    def arc(self) -> Paragraph:
        theorem, nouns = self.theorem, f"{wording.solution_noun(self.theorem)}s"
        first, last = map(self.at, theorem.printed_ends)
        words: Paragraph = ["Let the parameter ", self.name, " vary. "]
        if theorem.exact is not None:
            return [*words, "From ", first, " to ", last, ", ", self.exact(theorem.exact), f" is a branch of {nouns}. "]
        nouns += " in this class" if theorem.symmetry else ""
        if theorem.closed:
            words += [f"There is a continuous closed curve of {nouns} through ", first]
        else:
            words += [f"There is a continuous arc of {nouns} from ", first, " to ", last]
        return [*words, ". Each is within ", number(theorem.printed_radius), " of the certificate's approximation. "]

    def event(self, event: Event) -> Paragraph:
        words: Paragraph = [NOUNS.get(event.kind, f"A {event.kind}"), " at ", self.at(event.printed_parameter), ". "]
        if event.finding is Finding.MEETING:
            words += ["The arc passes through the exact branch ", self.exact(self.theorem.formulas[event.piece]), ". "]
        if event.turn:
            extremum = "minimum" if event.turn == 1 else "maximum"
            where = "in the window" if event.printed_window else "along the arc"
            words += ["The parameter ", self.name, f" has a nondegenerate {extremum} {where}. "]
        if event.frequency:
            words += ["One pair of simple eigenvalues crosses the imaginary axis at nonzero speed, with the frequency "]
            words += [_ball(event.frequency), ", and no other lies on it: the spectral hypotheses of Hopf's theorem. "]
        if event.finding in FINDINGS:
            words.append(f"{FINDINGS[event.finding]} ")
        words += [f"{sentence} " for sentence in class_sentences(event.finding, self.theorem.perturbations)]
        if event.printed_window and event.printed_window != event.printed_parameter:
            words += ["Its window lies within ", self.at(event.printed_window), ". "]
        if event.printed_window and event.index_bounds:
            low, high = event.index_bounds
            words.append(f"In the window the Morse index{self.scope} is at least {low} and at most {high}.")
        return words

    def course(self) -> list[Paragraph]:
        """The stretches and the events, in order."""
        indices, items = self.theorem.morse_indices or [None] * (len(self.theorem.events) + 1), []
        for index, event in zip(indices, [*self.theorem.events, None], strict=True):
            stretch: Paragraph = [f"A stretch of Morse index {index}{self.scope}."]
            items += [stretch] * (index is not None) + ([self.event(event)] if event else [])
        return items

    def between(self) -> Paragraph:
        theorem = self.theorem
        words: Paragraph = ["Between events and windows, ", self.name, " is strictly monotone"]
        if theorem.morse_indices is None:
            return [*words, ". Nothing is claimed about stability."]
        nonzero = " but 0" if theorem.zero_eigenvalues else ""
        others = ["Nothing is claimed about other perturbations."] if self.scope else []
        rest = sentences(others + wording.coverage_sentences(theorem))
        return [*words, f" and no eigenvalue{self.scope}{nonzero} lies on the imaginary axis. {rest}"]


def arc_statement(theorem: BranchTheorem) -> list[Paragraph]:
    words = _Words(theorem)
    course = words.course()
    opening = problem_words(theorem, words.formulas) + words.arc()
    numbered: list[Paragraph] = [[f"({k}) ", *item] for k, item in enumerate(course, start=1)]
    return [[*opening, "In order, it has:" if course else "It has no turning point."], *numbered, words.between()]


def arc_norm(theorem: BranchTheorem) -> Paragraph:
    if theorem.exact is not None:
        return []
    where = " on each segment" if theorem.segments > 1 else ""
    words: Paragraph = [*norm(theorem), " The error in ", _Words(theorem).name, f" is added{where}."]
    if any(theorem.formulas):
        exact, s, y = script("sup", one("letter", "v"), one("mark", "*")), one("letter", "s"), one("letter", "y")
        words += [" In a piece through an exact branch ", exact, f", the {wording.solution_noun(theorem)} is "]
        words += [exact + one("operator", "+") + s + GAP + y, " with ", bracket(s, "||") + AT_MOST + number("1")]
        words += [", and the error is that of ", y, "."]
    return words
