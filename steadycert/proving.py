"""`steadycert.prove`: from a problem to a verified certificate."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from steadycert.certs.store import job_id
from steadycert.cluster.computing.checkpoints import LocalCheckpoints
from steadycert.cluster.computing.proof import PROOF, Product, run_proof
from steadycert.cluster.computing.runner import ProofRunner
from steadycert.cluster.placement import check_placement, connect
from steadycert.cluster.workers.processes import usable_cores
from steadycert.delivery import check_output, deliver
from steadycert.jobs import open_jobs, plain_guess
from steadycert.progress import Progress
from steadycert.prover.errors import Inconclusive, ProblemError
from steadycert.prover.job import Job
from steadycert.prover.language import load_job, load_run_settings
from steadycert.result import Result
from steadycert.verifying import PathLike

if TYPE_CHECKING:
    from distributed import Client


def run_settings(problem: PathLike | Mapping[str, Any]) -> dict[str, Any]:
    """What the problem's [prove] table says about how to run. A pipe can be read only once, and so says nothing."""
    if isinstance(problem, str | os.PathLike) and not os.path.isfile(problem):
        return {}
    return load_run_settings(problem)


@contextmanager
def _proved_here(job: Job, workers: int | None, progress: Progress) -> Iterator[Product]:
    """The checkpoints outlive the proof until its certificate is safe, or until it is clear that there is none."""
    document = job.to_document()
    checkpoints = LocalCheckpoints(job_id(PROOF, document), progress.note)

    def report(activity: str, done: int, total: int) -> None:
        progress(activity, done, total)
        checkpoints.flush()

    try:
        with connect(workers) as client:
            product = run_proof(document, ProofRunner(client, checkpoints, report, usable_cores(), progress.note))
        yield product
    except (Inconclusive, ProblemError):
        checkpoints.discard()
        raise
    checkpoints.discard()


def prove(
    problem: PathLike | Mapping[str, Any],
    output: PathLike | None = None,
    *,
    parameters: Mapping[str, Any] | None = None,
    guess: Any = None,
    digits: int | None = None,
    method: str | None = None,
    eigenvalues: int | None = None,
    modes: int | None = None,
    nu: Any = None,
    existence_only: bool | None = None,
    perturbations: str | None = None,
    verify: bool = True,
    workers: int | None = None,
    scheduler: str | None = None,
    client: "Client | None" = None,
    tls: PathLike | None = None,
    quiet: bool = False,
) -> Result:
    """Prove that `problem`, a file or a mapping with a file's keys, has a steady state, and find its Morse index.

    Returns the verified result, after writing the certificate to `output` if that is given. With `verify=False` the
    result holds the certificate and no theorem. Options left at None come from the problem's [prove] table; but that
    table cannot choose `output`, `verify` or `scheduler`, as it can for the command.

    The work runs in this process, on `workers` new local processes, or wholly on a cluster: that of `scheduler`,
    with the keys in the folder `tls`, or that of your own `client`. An interrupted proof resumes when it is run again.
    Progress and notes go to standard error unless `quiet`.

    Raises ProblemError, Inconclusive, Rejected, ClusterError or OSError. If existence is proved and stability is not,
    the existence certificate is written, and is the `result` of the Inconclusive that is raised.
    """
    check_placement(workers, scheduler, client, tls)
    job = load_job(
        problem,
        parameters=parameters,
        guess=plain_guess(guess),
        digits=digits,
        method=method,
        eigenvalues=eigenvalues,
        modes=modes,
        nu=nu,
        existence_only=existence_only,
        perturbations=perturbations,
    )
    if workers is None and scheduler is None and client is None:
        workers = run_settings(problem).get("workers")
    if output is not None:
        if isinstance(problem, str | os.PathLike) and os.path.exists(output) and os.path.samefile(problem, output):
            raise ProblemError(f"the certificate would replace the problem file {os.fspath(output)}; choose another -o")
        check_output(output)
    with Progress(quiet) as progress:
        if scheduler is None and client is None:
            with _proved_here(job, workers, progress) as product:
                return deliver(product, output, verify, progress, workers)
        with open_jobs(scheduler, client, tls) as jobs:
            product = jobs.run(PROOF, job.title, job.to_document(), progress, progress.note)
        return deliver(product, output, verify, progress)
