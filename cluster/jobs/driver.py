"""The program that runs one attempt at a job on a worker's host. The store is reached only through the scheduler."""

import time
import traceback
from typing import Any

import msgpack
from distributed import Client, Security

from steadycert.cluster import versions
from steadycert.cluster.computing.proof import Product
from steadycert.cluster.computing.runner import ProofRunner
from steadycert.cluster.errors import ClusterError
from steadycert.cluster.jobs.kinds import run_job
from steadycert.cluster.jobs.requests import TRANSFER_SECONDS, call
from steadycert.cluster.jobs.status import failure_to_record
from steadycert.cluster.network.contact import open_client, quiet_dask
from steadycert.cluster.workers.processes import Parent
from steadycert.prover.errors import Inconclusive, ProblemError

REPORT_SECONDS = 0.2


class _ServiceLink:
    """An attempt's checkpoints and reports. Once the attempt is withdrawn, each method raises ClusterError."""

    def __init__(self, client: Client, token: str) -> None:
        self._client, self._token = client, token
        self._reported, self._reported_at = ("", "", 0), 0.0
        self.runner = ProofRunner(client, self, self._report, notify=self._note)

    def call(self, request: str, **arguments: Any) -> Any:
        return call(self._client, request, TRANSFER_SECONDS, token=self._token, **arguments)

    def load(self, name: str) -> bytes | None:
        return self.call("load", name=name)

    def save(self, name: str, checkpoint: bytes) -> None:
        self.call("save", name=name, checkpoint=checkpoint)

    def _report(self, activity: str, done: int, total: int) -> None:
        topic, now = (self.runner.current_stage, activity, total), time.monotonic()
        if topic != self._reported or now - self._reported_at > REPORT_SECONDS:
            self._reported, self._reported_at = topic, now
            self.call("report", stage=topic[0], progress=(activity, int(done), int(total)))

    def _note(self, message: str) -> None:
        self.call("note", message=message)


def _run(link: _ServiceLink) -> None:
    begun = link.call("begin")
    job, failure = msgpack.unpackb(begun["job"]), None
    try:
        versions.require(begun["software"], "the job's worker", "the scheduler")
        product = run_job(job["kind"], job["document"], link.runner)
    except Exception as error:
        if not isinstance(error, Inconclusive | ProblemError | ClusterError):
            traceback.print_exc()  # a bug, for the worker's log
        product, failure = Product({}), failure_to_record(error)
    if product.failure:
        failure = failure_to_record(product.failure)
    link.call("finish", files=product.files, note=product.note, failure=failure)


def drive(address: str, security: Security, token: str) -> str:
    """Run the attempt `token`, and say why it ended."""
    try:
        with open_client(address, security) as client:
            _run(_ServiceLink(client, token))
    except ClusterError as error:
        return str(error)
    return "it finished"


def main() -> None:
    parent = Parent()
    with quiet_dask():
        for request in parent.requests():
            parent.answer(drive(**request))


if __name__ == "__main__":
    main()
