"""From a job to a certificate, stage by stage."""

from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from importlib.metadata import PackageNotFoundError, version
from math import ceil, log2

import flint
import numpy as np

from steadycert.prover.approximation import Approximation
from steadycert.prover.bounds.disks import Miss
from steadycert.prover.errors import Inconclusive, undecided_index
from steadycert.prover.evaluate import DomainError
from steadycert.prover.existence import Existence, prove_existence
from steadycert.prover.job import Job
from steadycert.prover.precision import serial_blas
from steadycert.prover.problem import Document
from steadycert.prover.records import to_document
from steadycert.prover.runner import Runner
from steadycert.prover.spectrum.eigenbasis import Eigenbasis
from steadycert.prover.spectrum.strategy import IllConditioned, find_basis
from steadycert.prover.stability import Count, Stability
from steadycert.prover.system import lowered
from steadycert.prover.values import requests
from steadycert.prover.witnesses.planning import Purpose, may_split
from steadycert.prover.witnesses.solution import Candidate

ATTEMPTS = 4
VERIFIER_GUARD = 48
COLUMN_PRECISION = 64  # and 8 bits per order, since each antiderivative shrinks a column


@dataclass(frozen=True)
class Outcome:
    """With a `failure`, the Morse index was wanted but the document does not give it."""

    document: Document
    origin: str
    failure: Inconclusive | None = None


def prove(job: Job, runner: Runner, start: Approximation | None = None) -> Outcome:
    """Raises Inconclusive if not even existence is proved."""
    if job.unconstrained:
        raise not_isolated(job.unconstrained)
    with serial_blas(), np.errstate(all="ignore"):
        found = start or runner.recorded("search", Approximation, lambda: _search(job, runner))
        try:
            return _proved(job, runner, found)
        except DomainError as error:
            reason = f"the equation cannot be evaluated around the solution: {error}"
            advice = "a solution that stays away from the singularity" if job.options.nu == "1" else "a smaller --nu"
            raise Inconclusive("existence", reason, advice) from None
        except OverflowError as error:
            raise Inconclusive("existence", str(error), "a smaller --nu, or units nearer to 1") from None


def _proved(job: Job, runner: Runner, start: Approximation) -> Outcome:
    def exists(stage: str, purpose: Purpose) -> Existence:
        return runner.recorded(stage, Existence, lambda: prove_existence(job, start, runner, purpose))

    if job.problem.time == "none" or job.options.existence_only:
        return Outcome(_certificate(job, runner, exists("existence", Purpose.EXISTENCE), None), start.origin)
    existence = exists("existence", Purpose.SPECTRUM)
    try:
        return _with_stability(job, runner, existence, start.origin, "")
    except Inconclusive as error:
        failure = Inconclusive(error.stage, error.reason, error.advice)
        scales_may_help = isinstance(error, IllConditioned) and may_split(job)
    with suppress(Inconclusive):
        finer = exists("existence-scaled", Purpose.SCALES) if scales_may_help else existence
        if len(finer.solution.pieces) > len(existence.solution.pieces):
            return _with_stability(job, runner, finer, start.origin, "-scaled")
    return Outcome(_certificate(job, runner, existence, None), start.origin, failure)


def not_isolated(conserved: tuple[str, ...]) -> Inconclusive:
    reason = f"the problem conserves {' and '.join(conserved)}, so no steady state is isolated"
    constraints = ", ".join(f'"{quantity} = 1"' for quantity in conserved)
    return Inconclusive("search", reason, f"a line such as constraints = [{constraints}], to choose one")


def _search(job: Job, runner: Runner) -> Approximation:
    from steadycert.prover.search import find_steady_state

    return find_steady_state(job, runner)


def _with_stability(job: Job, runner: Runner, existence: Existence, origin: str, label: str) -> Outcome:
    def diagonalise(earlier: Eigenbasis | None) -> Eigenbasis:
        return find_basis(job, Candidate(lowered(job.problem), existence.solution, runner), earlier)

    def count(basis: Eigenbasis) -> Count:
        return Stability(job, runner, existence, basis).prove()

    basis = None
    for attempt in range(1, ATTEMPTS + 1):
        suffix = label + f"-{attempt}" * (attempt > 1)
        try:
            basis = runner.recorded("basis" + suffix, Eigenbasis, partial(diagonalise, basis))
            counted = runner.recorded("stability" + suffix, Count, partial(count, basis))
        except Miss as miss:
            reason = str(miss)
            if job.options.modes is not None:
                raise Inconclusive(
                    "stability", f"with N = {job.options.modes}, {miss}", "more --modes, or none"
                ) from None
        except ArithmeticError as error:
            raise Inconclusive("stability", str(error), "units nearer to 1, or --existence-only") from None
        else:
            stability = counted.claims | to_document({"W": basis.W, "P": basis.P})
            failure = undecided_index(counted.undecided) if counted.undecided else None
            return Outcome(_certificate(job, runner, counted.existence, stability), origin, failure)
    raise IllConditioned("stability", reason, "milder parameters, or --existence-only")


def provenance() -> dict[str, str]:
    try:
        release = version("steadycert")
    except PackageNotFoundError:
        release = "not installed"
    return {"steadycert": release, "python-flint": flint.__version__, "numpy": np.__version__}


def heading(job: Job) -> Document:
    """What the certificates of points and of arcs begin with."""
    return {
        "format": "steadycert",
        "version": 2,
        "title": job.title,
        "provenance": provenance(),
        "problem": job.problem.statement(),
        "laws": to_document(job.problem.laws),
    }


def _certificate(job: Job, runner: Runner, existence: Existence, stability: Document | None) -> Document:
    candidate = Candidate(lowered(job.problem), existence.solution, runner)
    values = requests(job, candidate, existence.claims.r)
    solution, witnesses = candidate.solution, existence.witnesses
    # In a nu-norm the last modes weigh more, and so do their rounding errors.
    bits_per_mode = log2(float(flint.fmpq(job.options.nu)))
    length, order = solution.longest * 5 // 4 + 16, max(unknown.order for unknown in job.problem.unknowns)
    longest_column = max(max(own.modes) + own.cut + 2 * own.tail_cut + 2 * order for own in witnesses.segments)
    return heading(job) | {
        "solution": to_document(
            {
                "joints": list(map(_exact, solution.mesh.joints)),
                "segments": solution.pieces,
                "conditions": solution.conditions,
            }
        ),
        "arithmetic": {
            "precision": solution.bits + VERIFIER_GUARD + ceil(bits_per_mode * length),
            "length": length,
            "column_precision": COLUMN_PRECISION + 8 * order + ceil(bits_per_mode * longest_column),
        },
        "existence": {"nu": job.options.nu, **to_document(witnesses), **to_document(existence.claims)},
        "values": to_document(values),
        "stability": stability,
    }


def _exact(joints: tuple[float, ...]) -> list[flint.fmpq]:
    return [flint.fmpq(*joint.as_integer_ratio()) for joint in joints]
