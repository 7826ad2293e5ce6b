"""The last step of `prove` and `fetch`: verify a certificate, and only then write it."""

import os

from steadycert.certs.files import check_writable
from steadycert.cluster.computing.proof import CERTIFICATE, Product
from steadycert.cluster.workers.processes import usable_cores
from steadycert.progress import Progress
from steadycert.prover.errors import ProblemError
from steadycert.result import Result
from steadycert.verifying import PathLike
from steadycert.verifying import verify as verify_certificate

DEFAULT_JOBS = 8  # at most, since each holds the witnesses; the verifier starts none for a small certificate
INPUT_SUFFIXES = (".toml", ".csv", ".tsv")


def check_output(output: PathLike) -> None:
    """Raises, before any work is done, unless a certificate can be written there and would replace no input."""
    if os.path.isfile(output) and (name := os.fspath(output)).lower().endswith(INPUT_SUFFIXES):
        raise ProblemError(f"the certificate would replace {name}, by its name an input; choose another -o")
    check_writable(output)


def verified(certificate: bytes, progress: Progress, jobs: int | None = None) -> Result:
    progress("verifying")
    return verify_certificate(
        certificate,
        jobs=min(jobs or DEFAULT_JOBS, usable_cores()),
        progress=lambda stage, done, total: progress(f"verifying {stage}", done, total),
    )


def deliver(
    product: Product, output: PathLike | None, verify: bool, progress: Progress, jobs: int | None = None
) -> Result:
    """The proof's result. If it shows existence only, for want of more, raises Inconclusive with that as `result`."""
    progress.note(product.note)
    certificate = product.files[CERTIFICATE]
    result = verified(certificate, progress, jobs) if verify else Result(certificate)
    if output is not None:
        result.save(output)
        progress.note(f"wrote {os.fspath(output)}" + (" (existence only)" if product.failure else ""))
    if product.failure:
        product.failure.result = result
        raise product.failure
    return result
