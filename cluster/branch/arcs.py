"""From a plan to verified arcs. Whatever the verifier does not accept becomes a gap."""

import re
from dataclasses import dataclass
from functools import partial

from steadycert.certs.allowance import with_enough_limits
from steadycert.certs.files import pack_certificate
from steadycert.cluster.branch.request import BranchRequest
from steadycert.cluster.computing.runner import ProofRunner, Report
from steadycert.prover.branch import Arc, Gap, Outcome, Plan, Request, assemble, prove_piece
from steadycert.prover.precision import serial_blas
from steadycert.prover.problem import Document
from steadycert.prover.records import from_document, to_document
from steadycert.verifier import BranchTheorem, Limits, Rejected, verify
from steadycert.verifier.rules import RAISE


@dataclass(frozen=True)
class VerifiedArc:
    data: bytes
    theorem: BranchTheorem
    limits: Limits


def _verdict(data: bytes, jobs: int = 1, progress: Report | None = None) -> VerifiedArc | str:
    """The verified arc, or why it is rejected."""
    try:
        theorem, limits = with_enough_limits(lambda limits: verify(data, jobs=jobs, limits=limits, progress=progress))
    except Rejected as error:
        return str(error).replace(f"; {RAISE}", "")
    assert isinstance(theorem, BranchTheorem)
    return VerifiedArc(data, theorem, limits)


def _judge(document: Document) -> str | None:
    verdict = _verdict(pack_certificate(document))
    return verdict if isinstance(verdict, str) else None


def _prove(shared: tuple[BranchRequest, bool], piece: Request) -> Document:
    request, judged = shared
    with serial_blas():
        return to_document(prove_piece(request.job, request.parameter, piece, _judge if judged else None))


class _Attempt:
    def __init__(self, request: BranchRequest, plan: Plan, runner: ProofRunner, jobs: int) -> None:
        self.request, self.plan, self.runner, self.jobs = request, plan, runner, jobs
        self.outcomes: dict[str, Outcome] = {}
        self.verdicts: dict[bytes, VerifiedArc | str] = {}
        self.verified: list[tuple[Arc, VerifiedArc]] = []
        self.rejected: list[tuple[Arc, str]] = []
        self.gaps: list[Gap] = []

    def prove(self, stage: str, pieces: list[Request], judged: bool) -> None:
        documents = self.runner.map_stages(stage, _prove, (self.request, judged), {own.key: own for own in pieces})
        self.outcomes |= {key: from_document(Outcome, document) for key, document in documents.items()}

    def _report(self, number: int, stage: str, done: int, total: int) -> None:
        self.runner.report(f"verifying the {stage} of arc {number}", done, total)

    def verify(self, judged: bool) -> None:
        """Join the pieces, and verify each arc that has not been seen."""
        self.runner.report("joining the pieces")
        outcomes = [self.outcomes[piece.key] for piece in self.plan.requests]
        assembly = assemble(self.request.job, self.request.parameter, self.plan, outcomes, _judge if judged else None)
        self.verified, self.rejected, self.gaps = [], [], list(assembly.gaps)
        for number, arc in enumerate(assembly.arcs):
            data = pack_certificate(arc.document)
            if data not in self.verdicts:
                self.runner.report(f"verifying arc {number}")
                self.verdicts[data] = _verdict(data, self.jobs, partial(self._report, number))
            verdict = self.verdicts[data]
            if isinstance(verdict, str):
                self.rejected.append((arc, verdict))
            else:
                self.verified.append((arc, verdict))


def _suspects(arc: Arc, reason: str) -> list[str]:
    """Pieces are checked in order, so those before a rejected one are sound. Their order is checked last."""
    named = re.search(r"\(piece ([0-9]+)\)$", reason)
    if named:
        return arc.keys[int(named[1]) :]
    return [] if reason.startswith(("[junction]", "[orientation]", "[ends]")) else arc.keys


def prove_arcs(
    request: BranchRequest, plan: Plan, runner: ProofRunner, jobs: int
) -> tuple[list[tuple[Arc, VerifiedArc]], list[Gap]]:
    """The prover's estimates are usually right, so it gets the verifier's judgement only after a rejection."""
    attempt = _Attempt(request, plan, runner, jobs)
    attempt.prove("pieces", plan.requests, judged=False)
    attempt.verify(judged=False)
    if keys := {key for arc, reason in attempt.rejected for key in _suspects(arc, reason)}:
        runner.notify(f"an arc was rejected ({attempt.rejected[0][1]}); proving again, with a check of each piece")
        attempt.prove("checked-pieces", [piece for piece in plan.requests if piece.key in keys], judged=True)
        attempt.verify(judged=False)
    if attempt.rejected:
        attempt.verify(judged=True)
    for arc, reason in attempt.rejected:
        points = plan.curves[arc.curve].points
        ends = points[round(arc.start)].parameter, points[round(arc.stop)].parameter
        attempt.gaps.append(Gap(arc.curve, arc.start, arc.stop, ends, f"its certificate was rejected: {reason}", True))
    return attempt.verified, sorted(attempt.gaps, key=lambda gap: (gap.curve, gap.start))
