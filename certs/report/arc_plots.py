"""Draw a proved arc, and some of the states on it. Pictures are in floating point."""

from itertools import chain
from typing import TYPE_CHECKING, Any

from steadycert.certs.along import evenly, landmarks, stretches
from steadycert.certs.diagram.branch import event_name, index_text
from steadycert.certs.diagram.drawing import INK, index_colours, telling_measure
from steadycert.certs.report.plots import Drawings, finite, profiles
from steadycert.verifier import BranchTheorem, wording

if TYPE_CHECKING:
    from matplotlib.figure import Figure, SubFigure

ARC_STATES, PROFILES = 120, 9
MARKERS = {"fold": "^", "branch point": "s", "Hopf": "D", "crossing": "v", "undecided": "o"}
DESCRIPTION = "The curves are those of the certificate's approximation, and each colour is a proved Morse index."


def _colours(theorem: BranchTheorem) -> dict[int | None, str]:
    return {None: INK} | dict[int | None, str](index_colours(theorem.morse_indices or []).items())


def _arc(figure: "Figure | SubFigure", theorem: BranchTheorem) -> None:
    axes, marks, colours = figure.subplots(), landmarks(theorem), _colours(theorem)
    runs: list[list[list[Any]]] = [
        [[finite(state.parameter), *(finite(mark(state)) for mark in marks.values())] for state in run]
        for run in stretches(theorem, ARC_STATES)
    ]
    sized = [[row[0], max(map(abs, row[1:])), *row[1:]] for row in chain(*runs)]
    column = max(telling_measure(1 + len(marks), [sized]), 1)
    keys = {}
    for run, index in zip(runs, theorem.morse_indices or [None] * len(runs), strict=True):
        points = [row[0] for row in run], [row[column] for row in run]
        (keys[index_text(index)],) = axes.plot(*points, color=colours[index], linewidth=1.8)
    keys = dict(sorted(keys.items()))
    for event, run in zip(theorem.events, runs, strict=False):
        place = run[-1][0], run[-1][column]
        (keys[event_name(event.kind)],) = axes.plot(*place, MARKERS[event.kind], color=INK, markersize=4.5)
    axes.legend(keys.values(), keys, loc="upper center", bbox_to_anchor=(0.45, -0.18), ncols=3, columnspacing=0.8)
    axes.locator_params(nbins=5)
    within = ", with indices in the class" if theorem.perturbations == "class" else ""
    axes.set(title=f"The arc{within}", xlabel=theorem.parameter, ylabel=list(marks)[column - 1])


def _states(figure: "Figure | SubFigure", theorem: BranchTheorem) -> None:
    names, colours = theorem.unknowns, _colours(theorem)
    rows = figure.subplots(len(names), sharex=True, squeeze=False)[:, 0]
    for state in evenly(theorem, PROFILES):
        x, curves = profiles(state, names)
        for axes, name, curve in zip(rows, names, curves, strict=True):
            axes.plot(x, curve, color=colours[state.morse_index], linewidth=1)
            axes.set_ylabel(name)
    rows[0].set_title(f"{wording.solution_noun(theorem).capitalize()}s along it")
    rows[-1].locator_params(axis="x", nbins=5)
    rows[-1].set_xlabel(theorem.problem.variable)


DRAWINGS: Drawings = {"The arc": _arc, "States along it": _states}
