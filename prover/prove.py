"""From a job to a certificate, stage by stage."""

from dataclasses import dataclass
from functools import partial
from importlib.metadata import PackageNotFoundError, version
from math import ceil, log2

import flint
import numpy as np

from steadycert.prover.approximation import Approximation
from steadycert.prover.bounds.disks import Miss
from steadycert.prover.errors import Inconclusive
from steadycert.prover.evaluate import DomainError
from steadycert.prover.existence import Existence, find_contraction
from steadycert.prover.job import Job
from steadycert.prover.precision import serial_blas
from steadycert.prover.problem import Document
from steadycert.prover.runner import Runner
from steadycert.prover.stability import Stability
from steadycert.prover.witnesses.sizes import grown
from steadycert.prover.witnesses.solution import Solution
from steadycert.prover.witnesses.truncation import find_basis

ATTEMPTS = 4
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
    with serial_blas(), np.errstate(all="ignore"):
        start = start or Approximation(**runner.stage("search", lambda: _search(job, runner)))
        try:
            contraction = runner.stage(
                "existence", lambda: find_contraction(job, Solution.starting_at(job.problem, start), runner)
            )
            failure = None
            if not job.options.existence_only:
                try:
                    return Outcome(_with_stability(job, runner, contraction), start.origin)
                except Inconclusive as error:
                    failure = error
            existence = Existence(job, runner, contraction)
            _, closed = existence.close(existence.requested_radius())
            return Outcome(_certificate(job, contraction, closed, None), start.origin, failure)
        except DomainError as error:
            reason = f"the equation cannot be evaluated around the solution: {error}"
            advice = "a solution that stays away from the singularity" if job.options.nu == "1" else "a smaller --nu"
            raise Inconclusive("existence", reason, advice) from None
        except OverflowError as error:
            raise Inconclusive("existence", str(error), "a smaller --nu, or units nearer to 1") from None


def _search(job: Job, runner: Runner) -> Document:
    from steadycert.prover.search import find_steady_state

    return vars(find_steady_state(job, runner))


def _with_stability(job: Job, runner: Runner, contraction: Document) -> Document:
    def count(basis: Document) -> Document:
        return Stability(Existence(job, runner, contraction), basis).prove()

    first = 0
    for attempt in range(1, ATTEMPTS + 1):
        solution = Solution.from_document(job.problem, contraction["solution"])
        suffix = f"-{attempt}" if attempt > 1 else ""
        try:
            basis = runner.stage("basis" + suffix, partial(find_basis, job, solution, first, runner.report))
            counted = runner.stage("stability" + suffix, partial(count, basis))
        except Miss as miss:
            reason, first = f"with N = {basis['modes']}, {miss}", grown(basis["modes"])
            if job.options.modes is not None:
                break
        except ArithmeticError as error:
            raise Inconclusive("stability", str(error), "units nearer to 1, or --existence-only") from None
        else:
            stability = counted["stability"] | {"W": basis["W"], "P": basis["P"]}
            return _certificate(job, contraction, counted["existence"], stability)
    raise Inconclusive("stability", reason, "more --modes, the other --method, or --existence-only")


def _certificate(job: Job, contraction: Document, closed: Document, stability: Document | None) -> Document:
    solution, witnesses = Solution.from_document(job.problem, closed["solution"]), contraction["witnesses"]
    # In a nu-norm the last modes weigh more, and so do their rounding errors.
    bits_per_mode = log2(float(flint.fmpq(job.options.nu)))
    length = solution.longest * 5 // 4 + 16
    longest_column = witnesses["modes"] + witnesses["cut"] + 2 * witnesses["tail_cut"] + 2 * job.problem.order
    try:
        release = version("steadycert")
    except PackageNotFoundError:
        release = "not installed"
    return {
        "format": "steadycert",
        "version": 1,
        "title": job.title,
        "provenance": {"steadycert": release, "python-flint": flint.__version__, "numpy": np.__version__},
        "problem": job.problem.to_document(),
        "solution": {
            "unknown_exponents": solution.scales.unknowns,
            "condition_exponents": solution.scales.conditions,
            "state": solution.state,
        },
        "arithmetic": {
            "precision": solution.bits + VERIFIER_GUARD + ceil(bits_per_mode * length),
            "length": length,
            "column_precision": COLUMN_PRECISION + 8 * job.problem.order + ceil(bits_per_mode * longest_column),
        },
        "existence": {"nu": job.options.nu, **witnesses, **closed["claims"]},
        "values": closed["values"],
        "stability": stability,
    }
