"""The client's side of the job service."""

import time
from collections.abc import Callable, Sequence

import msgpack
from distributed import Client

from steadycert.cluster import versions
from steadycert.cluster.computing.proof import Product
from steadycert.cluster.computing.runner import Report
from steadycert.cluster.errors import ClusterError
from steadycert.cluster.jobs.requests import ANSWER_SECONDS, TRANSFER_SECONDS, ask_scheduler, call
from steadycert.cluster.jobs.settings import settings_of
from steadycert.cluster.jobs.status import UNFINISHED, JobStatus, failure_from_record, progress_text
from steadycert.cluster.network import roster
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
            self._install_service()

    def _install_service(self) -> None:
        try:
            software = self._client.sync(roster.module_versions, self._client.run_on_scheduler)
            if difference := versions.mismatch("the scheduler", software, "this client", versions.installed()):
                raise ClusterError(difference)
            self._client.run_on_scheduler(install)
        except (OSError, ImportError, AttributeError) as error:
            raise ClusterError(f"the scheduler could not start the job service: {error}") from None

    def submit(self, kind: str, title: str, document: Document) -> JobStatus:
        settings = settings_of(kind, document)
        packed = msgpack.packb({"kind": kind, "title": title, "document": document, "settings": settings})
        return JobStatus.from_record(call(self._client, "submit", job=packed, software=versions.installed()))

    def all(self) -> list[JobStatus]:
        return [JobStatus.from_record(record) for record in call(self._client, "all")]

    def status(self, job: str) -> JobStatus:
        return JobStatus.from_record(call(self._client, "status", job=job))

    def cancel(self, job: str) -> JobStatus:
        return JobStatus.from_record(call(self._client, "cancel", job=job))

    def delete(self, jobs: Sequence[str]) -> list[JobStatus]:
        return [JobStatus.from_record(record) for record in call(self._client, "delete", TRANSFER_SECONDS, jobs=jobs)]

    def prune(self, seconds: float, states: Sequence[str], dry_run: bool) -> list[JobStatus]:
        records = call(self._client, "prune", TRANSFER_SECONDS, age=seconds, states=states, dry_run=dry_run)
        return [JobStatus.from_record(record) for record in records]

    def fetch(self, job: str, wait: bool, progress: Report, notify: Callable[[str], None]) -> Product:
        """The job's files. Raises what the job raised, or ClusterError if it is unfinished and `wait` is false."""
        noted, pause, hopeful = set(), 0.02, time.monotonic()
        while True:
            record = call(self._client, "status", job=job)
            status = JobStatus.from_record(record)
            if not record.get("obstacle"):
                hopeful = time.monotonic()
            elif not wait or time.monotonic() - hopeful > roster.GRACE_SECONDS:
                raise ClusterError(f"no worker can run job {status.id}, which stays queued: {record['obstacle']}")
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
            if status.warnings:
                progress(f"{progress_text(status)}; {status.warnings[0]}", 0, 0)
            else:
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
