"""The files that describe a proved branch. docs/branches.md specifies them."""

import json
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from steadycert.certs.allowance import advice, with_enough_limits
from steadycert.certs.branch_index import BRANCH_FOLDER, INDEX, claims
from steadycert.certs.diagram import branch as diagram
from steadycert.certs.folders import PAGE, PICTURE
from steadycert.certs.text import printable
from steadycert.cluster.branch.arcs import VerifiedArc
from steadycert.cluster.branch.curves import Plotter
from steadycert.cluster.branch.request import BranchRequest
from steadycert.cluster.computing.runner import Report
from steadycert.cluster.plotted import counted_class, measure_names
from steadycert.prover.branch import Arc, Gap, Plan
from steadycert.prover.errors import Inconclusive
from steadycert.prover.problem import Document
from steadycert.verifier import BranchTheorem, Limits, Rejected, same_problem, verify

MAX_STORED_FACTOR = 16  # a damaged file must not hold up the proof for long


@dataclass(frozen=True)
class Summary:
    description: Document
    arcs: dict[str, VerifiedArc]  # by the name of the file

    @property
    def notes(self) -> list[str]:
        return [self.description["origin"], *self.description["notes"]]

    def shortfall(self) -> Inconclusive | None:
        gaps = [gap for gap in self.description["gaps"] if gap["inside"] or not self.arcs]
        if self.arcs and not gaps:
            return None
        reason, remedy = diagram.tally(self.description), "a --range that leaves it out"
        if gaps:
            place = diagram.gap_place(gaps[0], self.description["parameter"])
            reason += f",{' the first' * (len(gaps) > 1)} at {place}: {gaps[0]['reason']}"
        if not self.arcs or any(arc.theorem.morse_indices for arc in self.arcs.values()):
            remedy += "; or --existence-only, if that reason is about eigenvalues"
        return Inconclusive("branch", reason, remedy)

    def files(self) -> dict[str, bytes]:
        return {
            **{name: arc.data for name, arc in self.arcs.items()},
            PICTURE: diagram.picture(self.description).encode(),
            PAGE: diagram.page(self.description).encode(),
            INDEX: (json.dumps(self.description, allow_nan=False) + "\n").encode(),
        }


def summarize(request: BranchRequest, plan: Plan, arcs: list[tuple[Arc, VerifiedArc]], gaps: list[Gap]) -> Summary:
    """Whatever the index says about an arc comes from the verifier's theorem."""
    plotter, named = Plotter(request, plan), {f"arc-{number}.cert": pair for number, pair in enumerate(arcs)}
    factor = max((verified.limits.factor for _, verified in arcs), default=1)
    description = {
        "format": BRANCH_FOLDER.format,
        "version": BRANCH_FOLDER.version,
        "request": request.id,
        "title": request.job.title,
        "parameter": request.parameter,
        "range": list(map(float, request.rational_ends)),
        "logarithmic": plan.logarithmic,
        "symmetry": counted_class(request.job),
        "origin": plan.origin,
        "notes": [*plan.notes, *([advice("this branch", factor)] if factor > 1 else [])],
        "measures": measure_names(request.job),
        "arcs": [
            {"certificate": name, "branch": arc.curve, **claims(own.theorem), "curves": plotter.arc(arc, own.theorem)}
            for name, (arc, own) in named.items()
        ],
        "gaps": [
            {
                "branch": gap.curve,
                "parameters": list(map(float, gap.parameters)),
                "reason": printable(gap.reason),
                "inside": bool(gap.inside),
                "curve": plotter.gap(gap),
            }
            for gap in gaps
        ],
    }
    return Summary(description, {name: verified for name, (_, verified) in named.items()})


def stored(request: BranchRequest, folder: Path, jobs: int, progress: Report) -> Summary | None:
    """What an earlier run of this very request left, if it has no gap and verifies."""

    def check(limits: Limits) -> Summary | None:
        description, arcs = json.loads(BRANCH_FOLDER.reader(folder, limits)(INDEX)), {}
        if description["request"] != request.id or any(gap["inside"] for gap in description["gaps"]):
            return None
        for entry in BRANCH_FOLDER.opened(folder, limits).entries:
            theorem = verify(data := entry.read(), jobs=jobs, limits=limits, progress=progress)
            for claim in entry.claims:
                claim(theorem)
            assert isinstance(theorem, BranchTheorem)  # which is one of the claims
            same_problem(theorem, request.job.problem.statement(), limits)
            arcs[entry.name] = VerifiedArc(data, theorem, limits)
        summary = Summary(description, arcs)
        summary.files()  # a damaged description fails here
        return summary

    with suppress(OSError, Rejected, ValueError, LookupError, TypeError, ArithmeticError, RecursionError):
        return with_enough_limits(check, MAX_STORED_FACTOR)[0]
    return None
