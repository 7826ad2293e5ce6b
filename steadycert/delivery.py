"""The last step of `prove` and `fetch`: verify a certificate, and only then write it."""

import os

from steadycert.arc import certified
from steadycert.certs.allowance import MAX_FACTOR, advice, is_over_limits, with_enough_limits
from steadycert.certs.entries import Proved
from steadycert.certs.files import check_writable
from steadycert.cluster.computing.proof import CERTIFICATE, Product
from steadycert.cluster.workers.processes import usable_cores
from steadycert.progress import Progress
from steadycert.prover.errors import Inconclusive, ProblemError, undecided_index
from steadycert.result import Result
from steadycert.verifier import Limits, Rejected
from steadycert.verifier import verify as verify_certificate
from steadycert.verifier.rules import RAISE
from steadycert.verifying import PathLike, Verified

DEFAULT_JOBS = 8  # at most, since each holds the witnesses; the verifier starts none for a small certificate
INPUT_SUFFIXES = (".toml", ".csv", ".tsv")


def check_output(output: PathLike) -> None:
    """Raises, before any work is done, unless a certificate can be written there and would replace no input."""
    if os.path.isfile(output) and (name := os.fspath(output)).lower().endswith(INPUT_SUFFIXES):
        raise ProblemError(f"the certificate would replace {name}, by its name an input; choose another -o")
    check_writable(output)


def verified(certificate: bytes, progress: Progress, jobs: int | None = None) -> Verified:
    """A certificate of our own, under raised limits if it needs them."""

    def check(limits: Limits) -> Proved:
        raised = f" with limits raised by {limits.factor}" if limits.factor > 1 else ""
        progress(f"verifying{raised}")
        return verify_certificate(
            certificate,
            jobs=min(jobs or DEFAULT_JOBS, usable_cores()),
            limits=limits,
            progress=lambda stage, done, total: progress(f"verifying {stage}{raised}", done, total),
        )

    theorem, limits = with_enough_limits(check)
    if limits.factor > 1:
        progress.note(advice(f"the certificate {theorem.id[:19]}", limits.factor))
    return certified(certificate, theorem, limits=limits)


def _keep_unverified(certificate: bytes, output: PathLike | None, error: Rejected) -> Inconclusive:
    """A certificate that is only too costly to check is no failed proof, and is not thrown away."""
    failure = Inconclusive(
        "verification",
        f"the certificate is kept unchecked, as it needs more than {MAX_FACTOR} times the verifier's limits: "
        + str(error).removesuffix(f"; {RAISE}"),
        f"fewer --digits, or `steadycert verify` on it with --raise-limits {4 * MAX_FACTOR} or more",
    )
    failure.result = Result(certificate)
    if output is not None:
        failure.result.save(output)
    return failure


def deliver(
    product: Product, output: PathLike | None, verify: bool, progress: Progress, jobs: int | None = None
) -> Result:
    """The proof's result. If it lacks a Morse index that was wanted, raises Inconclusive with that as `result`."""
    progress.note(product.note)
    certificate = product.files[CERTIFICATE]
    try:
        result = verified(certificate, progress, jobs) if verify else Result(certificate)
    except Rejected as error:
        if is_over_limits(error):
            raise _keep_unverified(certificate, output, error) from None
        raise
    if not isinstance(result, Result):
        raise Rejected("[other-problem] the proof of a point gave the certificate of a branch")
    failure = product.failure
    if bounded := result.verified and result.morse_index_bounds:  # the verifier decides which eigenvalues are zero
        low, high = bounded
        failure = undecided_index(high - low) if low < high else None
    if output is not None:
        result.save(output)
        progress.note(f"wrote {os.fspath(output)}" + (" (existence only)" if failure and not bounded else ""))
    if failure:
        failure.result = result
        raise failure
    return result
