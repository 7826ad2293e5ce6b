"""What a report holds, for the theorem of a point or of an arc."""

from dataclasses import dataclass

from steadycert.certs.entries import Proved
from steadycert.certs.report import arc_plots, plots
from steadycert.certs.report.arc_statement import arc_norm, arc_statement
from steadycert.certs.report.statement import Paragraph, norm, statement
from steadycert.verifier import BranchTheorem, wording


@dataclass(frozen=True)
class Parts:
    subject: str  # what is verified
    statement: list[Paragraph]
    norm: Paragraph
    drawings: plots.Drawings
    caption: str  # of the drawings
    route: str = ""  # a sentence on the inequalities


def parts_of(theorem: Proved) -> Parts:
    noun = wording.solution_noun(theorem)
    if isinstance(theorem, BranchTheorem):
        subject = f"an arc of {noun}s" + (" and their Morse index" if theorem.morse_indices else "")
        return Parts(subject, arc_statement(theorem), arc_norm(theorem), arc_plots.DRAWINGS, arc_plots.DESCRIPTION)
    subject = f"a {noun}"
    if theorem.morse_index_bounds:
        subject += " and bounds on its Morse index" if theorem.morse_index is None else " and its Morse index"
    route = f" Eigenvalues were counted by the {theorem.method} route." if theorem.method else ""
    drawings, caption = plots.drawings_of(theorem), plots.description(theorem)
    return Parts(subject, statement(theorem), norm(theorem), drawings, caption, route)
