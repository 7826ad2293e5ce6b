"""Requests to the job service, from users and from the processes that run jobs."""

import asyncio
import time
from typing import Any

from distributed import Client

from steadycert.cluster.errors import ClusterError
from steadycert.cluster.jobs.status import failure_from_record
from steadycert.cluster.network.contact import SERVICE

ANSWER_SECONDS = 30
TRANSFER_SECONDS = 3600


def ask_scheduler(client: Client, seconds: float, operation: str, **arguments: Any) -> Any:
    """One request to the scheduler, which fails as soon as the client knows that the scheduler is gone."""

    async def request() -> Any:
        if client.status != "running":
            raise ConnectionError
        answer = asyncio.ensure_future(getattr(client.scheduler, operation)(**arguments))
        deadline = time.monotonic() + seconds
        try:
            while not (await asyncio.wait([answer], timeout=0.2))[0]:
                if client.status != "running" or time.monotonic() > deadline:
                    raise ConnectionError
            return answer.result()
        finally:
            answer.cancel()

    lost = ClusterError("the scheduler stopped answering; jobs in a store resume when `cluster up` is run on it again")
    if client.status != "running":
        raise lost
    try:
        return client.sync(request)
    except OSError:
        raise lost from None


def call(client: Client, request: str, seconds: float = ANSWER_SECONDS, **arguments: Any) -> Any:
    """Call the method `request` of the scheduler's JobService."""
    answer = ask_scheduler(client, seconds, SERVICE, request=request, **arguments)
    if answer is None:
        raise ClusterError("the scheduler has been replaced by one without the job; submit it again")
    if "refusal" in answer:
        raise failure_from_record(answer["refusal"])
    return answer["value"]
