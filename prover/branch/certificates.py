"""The document of an arc, and the assembly of proved pieces into arcs."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from flint import fmpq

from steadycert.prover.branch.records import Arc, Assembly, Curve, Gap, Judge, Outcome, Plan, ProvedPiece
from steadycert.prover.job import Job
from steadycert.prover.problem import Document
from steadycert.prover.prove import heading
from steadycert.prover.records import to_document

OPEN = (None, None)


def certificate(job: Job, name: str, pieces: Sequence[Document], ends: Sequence[fmpq | None] | None = OPEN) -> Document:
    """Without `ends` the arc is closed."""
    branch = {"parameter": name, "pieces": list(pieces), "ends": to_document(ends)}
    return heading(job) | {"branch": branch | {"events": None, "morse_indices": None}}


@dataclass(frozen=True)
class _Link:
    key: str
    piece: ProvedPiece


def _merged(gaps: list[Gap]) -> list[Gap]:
    """Neighbours with one reason become one."""
    merged: list[Gap] = []
    for gap in sorted(gaps, key=lambda gap: gap.start):
        if merged and (last := merged[-1]).stop >= gap.start and last.reason == gap.reason:
            merged[-1] = replace(last, stop=gap.stop, parameters=(last.parameters[0], gap.parameters[1]))
        else:
            merged.append(gap)
    return merged


def _outside(gap: Gap, curve: Curve, chains: list[list[_Link]]) -> bool:
    """Whether it lies beyond all arcs, towards an end where the tracing gave up."""
    if curve.closed or not chains:
        return False
    before, after = gap.stop <= chains[0][0].piece.start, gap.start >= chains[-1][-1].piece.stop
    return (before and curve.ends[0] is None) or (after and curve.ends[1] is None)


class _Assembler:
    def __init__(self, job: Job, name: str, judge: Judge | None, number: int, curve: Curve) -> None:
        self.job, self.name, self.judge, self.number, self.curve = job, name, judge, number, curve
        self.last = len(curve.points) - 1
        self.gaps: list[Gap] = []

    def _joins(self, first: _Link, second: _Link) -> bool:
        """A junction that the judge rejects becomes a gap of no length."""
        if first.piece.stop % self.last != second.piece.start:
            return False
        pieces = [first.piece.document, second.piece.document]
        if not (self.judge and (reason := self.judge(certificate(self.job, self.name, pieces)))):
            return True
        at = second.piece.start
        near = self.curve.points[round(at)].parameter
        self.gaps.append(Gap(self.number, at, at, (near, near), f"two pieces are not proved to join: {reason}"))
        return False

    def _arc(self, chain: list[_Link], closed: bool) -> Arc:
        start, stop = chain[0].piece.start, chain[-1].piece.stop
        ends = [self.curve.ends[0] if start == 0 else None, self.curve.ends[1] if stop == self.last else None]
        document = certificate(self.job, self.name, [link.piece.document for link in chain], None if closed else ends)
        return Arc(document, self.number, [link.key for link in chain], start, stop)

    def assembly(self, links: list[_Link], gaps: list[Gap]) -> Assembly:
        chains: list[list[_Link]] = []
        for link in sorted(links, key=lambda link: link.piece.start):
            if not (chains and self._joins(chains[-1][-1], link)):
                chains.append([])
            chains[-1].append(link)
        wraps = self.curve.closed and bool(chains) and self._joins(chains[-1][-1], chains[0][0])
        closed = wraps and len(chains) == 1
        if wraps and not closed:
            chains = [*chains[1:-1], chains[-1] + chains[0]]
        gaps = [replace(gap, inside=not _outside(gap, self.curve, chains)) for gap in _merged([*gaps, *self.gaps])]
        return Assembly([self._arc(chain, closed) for chain in chains], gaps)


def assemble(job: Job, name: str, plan: Plan, outcomes: Sequence[Outcome], judge: Judge | None = None) -> Assembly:
    """Each request must have its outcome. With a `judge`, an arc is split at each junction that it rejects."""
    by_key, arcs, gaps = {outcome.key: outcome for outcome in outcomes}, [], []
    for number, curve in enumerate(plan.curves):
        own = [by_key[request.key] for request in plan.requests if request.curve == number]
        links = [_Link(outcome.key, piece) for outcome in own for piece in outcome.pieces]
        known = [gap for gap in plan.gaps if gap.curve == number] + [gap for outcome in own for gap in outcome.gaps]
        found = _Assembler(job, name, judge, number, curve).assembly(links, known)
        arcs += found.arcs
        gaps += found.gaps
    return Assembly(arcs, gaps)
