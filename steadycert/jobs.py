"""Jobs on a cluster: submit a proof, leave, and fetch its certificate later.

Each function takes the cluster as `scheduler`, an address, with `tls`, its folder of keys; or as your own `client`.
A job may be named by the first characters of its id. Faults of the cluster raise ClusterError.
"""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from datetime import timedelta
from pathlib import Path, PurePosixPath
from typing import TYPE_CHECKING, Any, overload

from steadycert.arc import Arc, State
from steadycert.certs.folder_kinds import FOLDER_KINDS
from steadycert.certs.folders import FolderKind
from steadycert.cluster.computing.proof import PROOF, Product
from steadycert.cluster.errors import ClusterError
from steadycert.cluster.jobs.pruning import criteria
from steadycert.cluster.jobs.status import JobStatus
from steadycert.cluster.placement import connect
from steadycert.delivery import check_output, deliver, verified
from steadycert.progress import Progress
from steadycert.prover.problem import Document
from steadycert.result import Result
from steadycert.verifying import PathLike, Verified

if TYPE_CHECKING:
    from distributed import Client

    from steadycert.cluster.remote import Jobs


@contextmanager
def open_jobs(scheduler: str | None, client: "Client | None", tls: PathLike | None) -> Iterator["Jobs"]:
    from steadycert.cluster.remote import Jobs

    with connect(scheduler=scheduler, client=client, tls=tls) as connection:
        yield Jobs(connection)


def plain_guess(guess: Any) -> Any:
    """`guess` with each earlier result replaced by its certificate, which is what the prover reads."""
    if isinstance(guess, Mapping):
        return {unknown: plain_guess(value) for unknown, value in guess.items()}
    if isinstance(guess, State):
        return guess._guess()
    return guess.data if isinstance(guess, Result | Arc) else guess


def submit_document(
    kind: str,
    title: str,
    document: Document,
    *,
    scheduler: str | None = None,
    client: "Client | None" = None,
    tls: PathLike | None = None,
) -> str:
    with open_jobs(scheduler, client, tls) as jobs:
        return jobs.submit(kind, title, document).id


def submit(
    problem: PathLike | Mapping[str, Any],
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
    scheduler: str | None = None,
    client: "Client | None" = None,
    tls: PathLike | None = None,
) -> str:
    """Queue a proof with the arguments of `prove`, and return the job's id at once.

    The same job always has the same id, and runs again only if it was cancelled or has failed.
    """
    from steadycert.prover.language import load_job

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
    return submit_document(PROOF, job.title, job.to_document(), scheduler=scheduler, client=client, tls=tls)


@overload
def status(
    job: str, *, scheduler: str | None = None, client: "Client | None" = None, tls: PathLike | None = None
) -> JobStatus: ...
@overload
def status(
    job: None = None, *, scheduler: str | None = None, client: "Client | None" = None, tls: PathLike | None = None
) -> list[JobStatus]: ...
def status(
    job: str | None = None, *, scheduler: str | None = None, client: "Client | None" = None, tls: PathLike | None = None
) -> JobStatus | list[JobStatus]:
    """The status of `job`, or of every job, oldest first."""
    with open_jobs(scheduler, client, tls) as jobs:
        return jobs.all() if job is None else jobs.status(job)


def cancel(
    job: str, *, scheduler: str | None = None, client: "Client | None" = None, tls: PathLike | None = None
) -> JobStatus:
    """Stop `job` and return its status. Its finished stages are kept, and a job that has ended stays as it is."""
    with open_jobs(scheduler, client, tls) as jobs:
        return jobs.cancel(job)


def delete(
    job: str, *, scheduler: str | None = None, client: "Client | None" = None, tls: PathLike | None = None
) -> JobStatus:
    """Remove `job` for good, with its results, and return its last status. It must have ended, or been cancelled."""
    with open_jobs(scheduler, client, tls) as jobs:
        return jobs.delete([job])[0]


def prune(
    *,
    older_than: timedelta | str | None = None,
    states: str | Iterable[str] | None = None,
    dry_run: bool = False,
    scheduler: str | None = None,
    client: "Client | None" = None,
    tls: PathLike | None = None,
) -> list[JobStatus]:
    """Delete the jobs that ended at least `older_than` ago, such as "30d", in one of `states`. Give one or both.

    Returns the last status of each, oldest first. With `dry_run` nothing is deleted.
    """
    age, chosen = criteria(older_than, states)
    with open_jobs(scheduler, client, tls) as jobs:
        return jobs.prune(age, chosen, bool(dry_run))


def _deliver_folder(
    kind: FolderKind, product: Product, output: PathLike | None, verify: bool, progress: Progress
) -> list[Verified]:
    progress.note(product.note)
    for name in product.files:
        if PurePosixPath(name).is_absolute() or ".." in PurePosixPath(name).parts or "\\" in name or ":" in name:
            raise ClusterError(f"the cluster sent a file named {name!r}, which is not inside the folder")
    certificates = {name: data for name, data in product.files.items() if name.endswith(".cert")}
    results = [verified(data, progress) if verify else Result(data) for data in certificates.values()]
    if verify and results:
        kind.check(product.files, {name: result._theorem for name, result in zip(certificates, results, strict=True)})
    if output is not None:
        kind.prepare(Path(output))  # again, since the wait may have been long
        if kind.write(product.files, Path(output)):
            progress.note(f"wrote {len(product.files)} files to {output}")
    if product.failure:
        raise product.failure
    return results


def fetch(
    job: str,
    output: PathLike | None = None,
    *,
    wait: bool = False,
    verify: bool = True,
    scheduler: str | None = None,
    client: "Client | None" = None,
    tls: PathLike | None = None,
    quiet: bool = False,
) -> Result | list[Verified]:
    """Get the certificate of `job`, verify it here, and write it to `output`. Returns and raises as `prove` does.

    An unfinished job raises ClusterError unless `wait`. For a sweep or a branch, `output` is a folder and the result
    is a list.
    """
    with Progress(quiet) as progress, ExitStack() as reservation:
        with open_jobs(scheduler, client, tls) as jobs:
            found = jobs.status(job)
            if found.kind not in (PROOF, "", *FOLDER_KINDS):
                raise ClusterError(f"job {found.id} is of the unknown kind {found.kind!r}; upgrade steadycert")
            if output is not None and found.kind in (PROOF, ""):
                check_output(output)
            elif output is not None:
                reservation.enter_context(FOLDER_KINDS[found.kind].reserved(Path(output)))
            product = jobs.fetch(found.id, wait, progress, progress.note)
        if found.kind == PROOF:
            return deliver(product, output, verify, progress)
        return _deliver_folder(FOLDER_KINDS[found.kind], product, output, verify, progress)
