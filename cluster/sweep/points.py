"""One point of a sweep: prove it, and accept a certificate for it only if it is about that very solution."""

from contextlib import suppress
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import partial
from pathlib import Path

import numpy as np

from steadycert.certs.allowance import with_enough_limits
from steadycert.certs.entries import read_limited
from steadycert.certs.files import pack_certificate, write_atomically
from steadycert.certs.store import job_id
from steadycert.cluster.sweep.request import SweepRequest
from steadycert.prover.errors import Inconclusive, ProblemError
from steadycert.prover.job import Job
from steadycert.prover.operators import Floats
from steadycert.prover.problem import Document, frozen
from steadycert.prover.prove import prove
from steadycert.prover.runner import Runner
from steadycert.prover.search.plan import at_parameter, start_of
from steadycert.prover.search.series import plus, resized
from steadycert.verifier import Limits, Rejected, Theorem, same_problem, verify
from steadycert.verifier.rules import RAISE

SAME_SOLUTION = 1e-7  # relative; the search is far more accurate, and the two sides of a fold far more apart
MAX_STORED_FACTOR = 16  # a damaged file must not hold up the sweep for long


@dataclass(frozen=True)
class Proof:
    """What is known about a point. With a `reason`, it falls short of what was asked."""

    name: str | None = None  # of the certificate's file
    data: bytes | None = None  # the certificate, until it is written
    facts: Document | None = None  # the verifier's theorem as JSON, once it is verified
    reason: str | None = None
    reused: bool = False
    factor: int = 1  # by which the verifier's limits had to be raised


class Point:
    def __init__(self, request: SweepRequest, planned: Document) -> None:
        self.planned = planned
        self.job: Job = at_parameter(request.job, request.parameter, planned["parameter"])

    def _series(self) -> list[Floats]:
        start = start_of(self.planned, self.job.problem.order)
        return [start.derivative(unknown, 0) for unknown in range(len(self.job.problem.unknowns))]

    def file_name(self) -> str:
        """It depends on the problem, the options and the solution, not on the sweep's range or number of points."""
        outline = []
        for series in self._series():
            size = np.abs(series).max()
            outline.append([f"{size:.7e}", [round(1e7 * c / (size or 1.0)) for c in resized(series, 4).tolist()]])
        digest = job_id("point", {"job": self.job.to_document(), "solution": outline})
        return f"at_{self.planned['parameter']}_{digest[:8]}.cert"

    def _theorem(self, data: bytes, fresh: bool, limits: Limits) -> Theorem:
        """Raises Rejected unless `data` is a valid certificate of this point."""
        theorem = verify(data, limits=limits)
        same_problem(theorem, self.job.problem.to_document(), limits)
        enclosed = {(claim.unknown, claim.order, frozen(claim.point)) for claim in theorem.value_claims}
        if enclosed != {(value.unknown, value.order, value.point) for value in self.job.values}:
            raise Rejected("it encloses other point values")
        for unknown, series in enumerate(self._series()):
            proved = np.array([float(c.mid()) for c in theorem.coefficients(unknown)] or [0.0])
            tolerance = SAME_SOLUTION * np.abs(series).max()
            if not tolerance:  # zero to working precision, which a proof that starts there may refine to something tiny
                tolerance = np.inf if fresh else float(theorem.radius)
            if np.abs(plus(proved, -series)).max() > tolerance:
                raise Rejected("it is about another solution")
        return theorem

    def _as_asked(self, theorem: Theorem) -> bool:
        options = self.job.options
        route = theorem.method is not None and options.method in ("auto", theorem.method)
        counted = route and sum(disk.count for disk in theorem.eigenvalues) >= options.eigenvalues
        return Decimal(theorem.radius) <= Decimal(1).scaleb(-options.digits) and (options.existence_only or counted)

    def stored(self, folder: Path) -> Proof | None:
        """The proof that an earlier run left, if it is valid and complete."""
        if self.planned["state"] is None:
            return None
        path = folder / self.file_name()
        with suppress(OSError, Rejected):
            if path.is_file():
                check = partial(self._theorem, read_limited(path, Limits()), False)
                theorem, limits = with_enough_limits(check, MAX_STORED_FACTOR)
                if self._as_asked(theorem):
                    return Proof(path.name, facts=theorem.to_json(), reused=True, factor=limits.factor)
        return None

    def proved(self) -> Proof:
        """A new certificate, not yet verified. Whatever goes wrong concerns this point only."""
        if self.planned["state"] is None:
            return Proof(reason=self.planned["reason"])
        try:
            outcome = prove(self.job, Runner(), start_of(self.planned, self.job.problem.order))
        except (Inconclusive, ProblemError) as error:
            return Proof(reason=str(error))
        except Exception as error:
            return Proof(reason=f"the prover failed: {type(error).__name__}: {error}")
        reason = str(outcome.failure) if outcome.failure else None
        return Proof(self.file_name(), pack_certificate(outcome.document), reason=reason)

    def verified(self, proof: Proof) -> Proof:
        if proof.data is None:
            return proof
        try:
            theorem, limits = with_enough_limits(partial(self._theorem, proof.data, True))
        except Rejected as error:
            return Proof(reason="its certificate was rejected: " + str(error).removesuffix(f"; {RAISE}"))
        return replace(proof, facts=theorem.to_json(), factor=limits.factor)


def written(proof: Proof, folder: Path) -> Proof:
    if proof.name and proof.data:
        write_atomically(folder / proof.name, proof.data)
    return replace(proof, data=None)
