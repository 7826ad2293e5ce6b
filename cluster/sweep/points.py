"""One point of a sweep: prove it, and accept a certificate for it only if it is about that very solution."""

from contextlib import suppress
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import cached_property, partial
from pathlib import Path
from typing import Any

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
from steadycert.prover.search.export import pieces_of
from steadycert.prover.search.model import Model
from steadycert.prover.search.plan import at_parameter, start_of
from steadycert.prover.search.series import basis, rises, to_coefficients
from steadycert.verifier import Limits, Rejected, Theorem, same_problem, verify
from steadycert.verifier.rules import RAISE

SAME_SOLUTION = 1e-7  # relative; the search is far more accurate, and the two sides of a fold far more apart
SAMPLES = 64  # on each stretch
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


def _asked(value: Any) -> tuple[Any, ...]:
    """What a value is, in the prover's record or the verifier's."""
    return frozen((value.kind, value.expression, value.point))


def _proved_values(theorem: Theorem, unknown: int, x: Floats) -> Floats:
    ends = np.array([float(end.mid()) for end in theorem.ends])
    segments, values = np.searchsorted(ends[1:-1], x), np.empty_like(x)
    for s in np.unique(segments).tolist():
        series = np.array([float(c.mid()) for c in theorem.coefficients(unknown, s)])
        values[segments == s] = series @ basis(len(series), np.interp(x[segments == s], ends[s : s + 2], (-1, 1)))
    return values


class Point:
    def __init__(self, request: SweepRequest, planned: Document) -> None:
        self.planned = planned
        self.job: Job = at_parameter(request.job, request.parameter, planned["parameter"])

    @cached_property
    def _samples(self) -> tuple[Floats, Floats]:
        """Some x, and there the values of each unknown."""
        model = Model(self.job.problem)
        pieces, stretches = pieces_of(model, start_of(self.planned)), np.arange(float(model.system.stretches))[:, None]
        bounds, y = model.bounds(pieces.on(model.plain)), rises(SAMPLES) / 2
        x = bounds[:-1, None] + np.diff(bounds)[:, None] * y
        return x.ravel(), pieces.at(stretches, y, 1.0)[: model.system.unknowns, 0]

    def file_name(self) -> str:
        """It depends on the problem, the options and the solution, not on the sweep's range or number of points."""
        outline = []
        for series in to_coefficients(self._samples[1]):
            size = np.abs(series).max()
            outline.append([f"{size:.7e}", [round(1e7 * c / (size or 1.0)) for c in series[:4].tolist()]])
        digest = job_id("point", {"job": self.job.to_document(), "solution": outline})
        return f"at_{self.planned['parameter']}_{digest[:8]}.cert"

    def _theorem(self, data: bytes, fresh: bool, limits: Limits) -> Theorem:
        """Raises Rejected unless `data` is a valid certificate of this point."""
        theorem = verify(data, limits=limits)
        if not isinstance(theorem, Theorem):
            raise Rejected("it is about a whole branch")
        same_problem(theorem, self.job.problem.statement(), limits)
        if set(map(_asked, theorem.requests.values())) != set(map(_asked, self.job.values)):
            raise Rejected("it encloses other values")
        x, samples = self._samples
        for unknown, values in enumerate(samples):
            tolerance = SAME_SOLUTION * np.abs(values).max()
            if not tolerance:  # zero to working precision, which a proof that starts there may refine to something tiny
                tolerance = np.inf if fresh else float(theorem.radius)
            if not np.abs(_proved_values(theorem, unknown, x) - values).max() <= tolerance:
                raise Rejected("it is about another solution")
        return theorem

    def _as_asked(self, theorem: Theorem) -> bool:
        options = self.job.options
        route = theorem.method is not None and options.method in ("auto", theorem.method)
        counted = route and sum(disk.count for disk in theorem.eigenvalues) >= options.eigenvalues
        wanted = not options.existence_only and self.job.problem.time != "none"
        return Decimal(theorem.radius) <= Decimal(1).scaleb(-options.digits) and (counted or not wanted)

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
            outcome = prove(self.job, Runner(), start_of(self.planned))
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
