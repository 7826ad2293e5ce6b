"""The client's side of the job service."""

import time
from collections.abc import Callable

import msgpack
from distributed import Client

from steadycert.cluster import versions
from steadycert.cluster.computing.proof import Product
from steadycert.cluster.computing.runner import Report
from steadycert.cluster.errors import ClusterError
from steadycert.cluster.jobs.requests import ANSWER_SECONDS, TRANSFER_SECONDS, ask_scheduler, call
from steadycert.cluster.jobs.status import UNFINISHED, JobStatus, failure_from_record
from steadycert.cluster.network.contact import SERVICE
from steadycert.cluster.service.plugin import install
from steadycert.prover.errors import Inconclusive, ProblemError
from steadycert.prover.problem import Document


def _product(files: dict[str, bytes], note: str, failure: Document | None) -> Product:
    error = failure_from_record(failure) if failure else None
    if error is None or (files and isinstance(error, Inconclusive)):
        return Product(files, note, error)
    raise error


class Jobs:
    """The jobs of a cluster. A plain Dask scheduler is given the service on first use."""

    def __init__(self, client: Client | None) -> None:
        if client is None:
            raise ProblemError("say which cluster: give scheduler or client")
        self._client = client
        if not ask_scheduler(client, ANSWER_SECONDS, "get_metadata", keys=[SERVICE], default=None):
            try:
                client.run_on_scheduler(install)
            except (ImportError, AttributeError):
                raise ClusterError(
                    f"install steadycert {versions.installed()['steadycert']} on the scheduler"
                ) from None
            except OSError as error:
                raise ClusterError(f"the scheduler could not start the job service: {error}") from None

    def submit(self, kind: str, title: str, document: Document) -> JobStatus:
        packed = msgpack.packb({"kind": kind, "title": title, "document": document})
        return JobStatus.from_record(call(self._client, "submit", job=packed, software=versions.installed()))

    def all(self) -> list[JobStatus]:
        return [JobStatus.from_record(record) for record in call(self._client, "all")]

    def status(self, job: str) -> JobStatus:
        return JobStatus.from_record(call(self._client, "status", job=job))

    def cancel(self, job: str) -> JobStatus:
        return JobStatus.from_record(call(self._client, "cancel", job=job))

    def fetch(self, job: str, wait: bool, progress: Report, notify: Callable[[str], None]) -> Product:
        """The job's files. Raises what the job raised, or ClusterError if it is unfinished and `wait` is false."""
        noted, pause = set(), 0.02
        while True:
            status = self.status(job)
            for note in status.notes:
                if note not in noted:
                    noted.add(note)
                    notify(note)
            if status.state not in UNFINISHED:
                progress("fetching", 0, 0)
                if result := call(self._client, "result", TRANSFER_SECONDS, job=job):
                    return _product(**result)
            elif not wait:
                raise ClusterError(f"job {status.id} is {status.state} ({status.activity}); add --wait to wait for it")
            progress(status.activity, status.done, status.total)
            time.sleep(pause)
            pause = min(0.5, pause * 1.1)

    def run(
        self,
        kind: str,
        title: str,
        document: Document,
        progress: Report,
        notify: Callable[[str], None] = lambda message: None,
    ) -> Product:
        """Submit, wait and fetch. The job goes on if this process ends."""
        job = self.submit(kind, title, document).id
        try:
            return self.fetch(job, True, progress, notify)
        except KeyboardInterrupt:
            notify(f"job {job} goes on without this client; `steadycert fetch` or `steadycert cancel` takes that id")
            raise
