"""From a job to a certificate, stage by stage."""

from dataclasses import dataclass
from importlib.metadata import PackageNotFoundError, version
from math import ceil, log2

import flint
import numpy as np

from steadycert.prover.approximation import Approximation
from steadycert.prover.errors import Inconclusive
from steadycert.prover.evaluate import DomainError
from steadycert.prover.existence import Existence, prove_existence
from steadycert.prover.job import Job
from steadycert.prover.precision import serial_blas
from steadycert.prover.problem import Document
from steadycert.prover.records import to_document
from steadycert.prover.runner import Runner
from steadycert.prover.system import lowered
from steadycert.prover.values import requests
from steadycert.prover.witnesses.solution import Candidate

VERIFIER_GUARD = 48
COLUMN_PRECISION = 64  # and 8 bits per order, since each antiderivative shrinks a column


@dataclass(frozen=True)
class Outcome:
    """With a `failure`, stability was wanted but the document proves existence only."""

    document: Document
    origin: str
    failure: Inconclusive | None = None


def prove(job: Job, runner: Runner, start: Approximation | None = None) -> Outcome:
    """Raises Inconclusive if not even existence is proved."""
    spectrum = job.problem.time != "none" and not job.options.existence_only
    with serial_blas(), np.errstate(all="ignore"):
        found = start or runner.recorded("search", Approximation, lambda: _search(job, runner))
        try:
            existence = runner.recorded("existence", Existence, lambda: prove_existence(job, found, runner, spectrum))
            return Outcome(_certificate(job, runner, existence, None), found.origin)
        except DomainError as error:
            reason = f"the equation cannot be evaluated around the solution: {error}"
            advice = "a solution that stays away from the singularity" if job.options.nu == "1" else "a smaller --nu"
            raise Inconclusive("existence", reason, advice) from None
        except OverflowError as error:
            raise Inconclusive("existence", str(error), "a smaller --nu, or units nearer to 1") from None


def _search(job: Job, runner: Runner) -> Approximation:
    from steadycert.prover.search import find_steady_state

    return find_steady_state(job, runner)


def _provenance() -> dict[str, str]:
    try:
        release = version("steadycert")
    except PackageNotFoundError:
        release = "not installed"
    return {"steadycert": release, "python-flint": flint.__version__, "numpy": np.__version__}


def _certificate(job: Job, runner: Runner, existence: Existence, stability: Document | None) -> Document:
    candidate = Candidate(lowered(job.problem), existence.solution, runner)
    values = requests(job, candidate, existence.claims.r)
    solution, witnesses = candidate.solution, existence.witnesses
    # In a nu-norm the last modes weigh more, and so do their rounding errors.
    bits_per_mode = log2(float(flint.fmpq(job.options.nu)))
    length, order = solution.longest * 5 // 4 + 16, max(unknown.order for unknown in job.problem.unknowns)
    longest_column = max(max(own.modes) + own.cut + 2 * own.tail_cut + 2 * order for own in witnesses.segments)
    return {
        "format": "steadycert",
        "version": 2,
        "title": job.title,
        "provenance": _provenance(),
        "problem": job.problem.statement(),
        "laws": to_document(job.problem.laws),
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
