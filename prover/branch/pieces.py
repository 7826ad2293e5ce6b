"""One task: cover a part of a curve with pieces, and halve those that fail."""

from operator import attrgetter

import numpy as np

from steadycert.prover.branch.certificates import certificate
from steadycert.prover.branch.charts import Chart, Path
from steadycert.prover.branch.failures import OutOfReach, TooWide
from steadycert.prover.branch.family import family
from steadycert.prover.branch.junctions import OVERLAP, clearance, cut_between
from steadycert.prover.branch.records import Crossing, Gap, Judge, Outcome, ProvedPiece, Request
from steadycert.prover.branch.witnesses import piece_document
from steadycert.prover.job import Job
from steadycert.prover.precision import serial_blas
from steadycert.prover.problem import Document

SHORTEST = 1e-3  # a piece that fails is halved while it is longer. Each gap doubles this, so that failing is quick
SHORTEST_OUT_OF_REACH = 0.05
LENIENT = 0.03  # on a shorter piece, eigenvalues that cross together need not be told apart
NUMERICAL_FAILURES = (
    ArithmeticError,
    ValueError,
)  # the second includes LinAlgError, and NaN where an integer is needed
CARE = 1.5  # after the judge has rejected a piece


class _Cover:
    def __init__(self, job: Job, name: str, request: Request, judge: Judge | None) -> None:
        self.job, self.name, self.request, self.judge = job, name, request, judge
        self.path = Path(family(job.problem, name), request.trace)
        self.pieces: list[ProvedPiece] = []
        self.gaps: list[Gap] = []
        self.care = 1.0

    def _document(self, chart: Chart) -> Document:
        while True:
            document = piece_document(self.job, chart.solution, self.care, chart.stop - chart.start < LENIENT)
            if not (reason := self.judge and self.judge(certificate(self.job, self.name, [document]))):
                return document
            if self.care == CARE:
                raise TooWide(f"the verifier rejects it: {reason}")
            self.care = CARE

    def _worth_halving(self, length: float, error: Exception) -> bool:
        return length > max(SHORTEST * 2 ** len(self.gaps), SHORTEST_OUT_OF_REACH * isinstance(error, OutOfReach))

    def _add_piece(self, start: float, stop: float, document: Document) -> None:
        self.pieces.append(ProvedPiece(self.path.position(start), self.path.position(stop), document))

    def _add_gap(self, start: float, stop: float, error: Exception) -> None:
        path = self.path
        ends = path.parameter(start), path.parameter(stop)
        self.gaps.append(Gap(self.request.curve, path.position(start), path.position(stop), ends, str(error)))

    def plainly(self, start: float, stop: float) -> None:
        request, overlap = self.request, OVERLAP * (stop - start)
        ends = start - overlap, stop + overlap * (request.overshoots and stop == request.stop)
        try:
            chart = self.path.exact(request.formula, *ends) if request.formula else self.path.regular(*ends)
            return self._add_piece(start, stop, self._document(chart))
        except NUMERICAL_FAILURES as error:
            if not self._worth_halving(stop - start, error):
                return self._add_gap(start, stop, error)
        middle = cut_between(start, stop, request.events)
        self.plainly(start, middle)
        self.plainly(middle, stop)

    def through(self, crossing: Crossing, start: float, stop: float) -> None:
        """A piece through an exact branch, between regular ones."""
        others = [own for own in self.request.events if own != crossing.place]

        def room(reach: float) -> float:
            return min(0.3, *(clearance(crossing.place + side * reach, others) / reach for side in (-1, 1)))

        reach = 0.6 * min(crossing.place - start, stop - crossing.place)
        while True:
            reach = max((reach * share for share in (1, 0.85, 0.7, 0.55)), key=room)
            try:
                chart = self.path.through(crossing, reach)
                document, ends = self._document(chart), (chart.start + OVERLAP * reach, chart.stop)
                self._add_piece(*ends, document)
                break
            except NUMERICAL_FAILURES as error:
                if not self._worth_halving(2 * reach, error):
                    ends = crossing.place - reach, crossing.place + reach
                    self._add_gap(*ends, error)
                    break
            reach /= 2
        self.plainly(start, ends[0])
        self.plainly(ends[1], stop)


def prove_piece(job: Job, name: str, request: Request, judge: Judge | None = None) -> Outcome:
    """Without a `judge`, a piece counts as proved when estimates in floating point say so."""
    with serial_blas(), np.errstate(all="ignore"):
        cover = _Cover(job, name, request, judge)
        if request.crossing:
            cover.through(request.crossing, request.start, request.stop)
        else:
            cover.plainly(request.start, request.stop)
    in_order = attrgetter("start")
    return Outcome(request.key, sorted(cover.pieces, key=in_order), sorted(cover.gaps, key=in_order))
