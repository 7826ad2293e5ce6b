"""Run a graph of independent blocks on a cluster, around shared data that reaches each worker once."""

import pickle
import queue
import time
from collections.abc import Callable, Iterable
from concurrent.futures import CancelledError
from functools import cached_property
from itertools import cycle
from typing import Any
from uuid import uuid4

import cloudpickle
import numpy as np
from dask.utils import key_split
from distributed import Client, Future, KilledWorker, get_worker

from steadycert.cluster import versions
from steadycert.cluster.errors import ClusterError

MAX_FRUITLESS_ROUNDS = 5
POLL_SECONDS = 0.5
SCATTER_SECONDS = 600  # a frozen worker keeps its socket open


class Parcel:
    """A value that Dask moves as plain buffers, and that is unpacked once where it is used.

    Dask would turn tuples into lists and leave arrays unaligned, and numpy rounds differently on those.
    """

    def __init__(self, header: bytes, buffers: Iterable[Any]) -> None:
        self._header, self._buffers = header, list(buffers)

    @classmethod
    def of(cls, value: Any) -> "Parcel":
        buffers: list[pickle.PickleBuffer] = []
        header = cloudpickle.dumps(value, protocol=5, buffer_callback=buffers.append)
        return cls(header, (np.frombuffer(buffer.raw(), np.uint8) for buffer in buffers))

    @cached_property
    def value(self) -> Any:
        self._buffers = [buffer.copy() for buffer in self._buffers]
        return pickle.loads(self._header, buffers=self._buffers)

    def __reduce__(self) -> tuple[Any, ...]:
        return Parcel, (self._header, self._buffers)

    def __sizeof__(self) -> int:
        return len(self._header) + sum(buffer.nbytes for buffer in self._buffers)


def _run_block(task: Parcel, *, shared: Parcel, expected: versions.Versions) -> Parcel:
    versions.require(expected, f"worker {get_worker().address}", "the job")
    try:
        return Parcel.of((task.value(shared.value), None))
    except Exception as error:  # returned, so that it cannot be mistaken for a fault of the cluster
        return Parcel.of((None, error))


def _wait_for_workers(client: Client, report: Callable[[str, int, int], None]) -> dict[str, int]:
    while client.status == "running":
        if threads := client.sync(client.scheduler.ncores_running):
            return threads
        report("waiting for a worker", 0, 0)
        time.sleep(0.2)
    raise ClusterError("the connection to the scheduler was lost")


def _scatter(client: Client, data: Parcel, key: str) -> Future:
    async def send() -> Future:
        return (await client.scatter({key: data}, direct=True, timeout=2, asynchronous=True))[key]

    return client.sync(send, callback_timeout=SCATTER_SECONDS)


def _submit(client: Client, tasks: dict[int, Parcel], name: str, shared: Future, threads: dict[str, int]) -> dict:
    """One future for each task, with its index. Keys are new each time, since Dask remembers cancelled ones."""
    group = f"{name}-{uuid4().hex}"
    common: dict[str, Any] = {"shared": shared, "expected": versions.installed(), "pure": False}
    if len(tasks) > 2 * sum(threads.values()):
        futures = client.map(_run_block, list(tasks.values()), key=[(group, index) for index in tasks], **common)
    else:  # Dask deals out only larger groups by itself; it would run all of these where their data is
        slots = (worker for slot in range(max(threads.values())) for worker in threads if slot < threads[worker])
        futures = [
            client.submit(_run_block, task, key=(group, index), workers=[worker], allow_other_workers=True, **common)
            for (index, task), worker in zip(tasks.items(), cycle(slots))
        ]
    return dict(zip(futures, tasks, strict=True))


def _collect(client: Client, shared: Future, futures: dict[Future, int], deliver: Callable[[int, Any], None]) -> None:
    """Deliver results as they come, until all have come or the shared data is lost."""
    finished: queue.SimpleQueue[Future] = queue.SimpleQueue()
    for future in futures:
        future.add_done_callback(finished.put)
    while futures:
        try:
            future = finished.get(timeout=POLL_SECONDS)
        except queue.Empty:
            if shared.status != "finished" or client.status != "running":
                return
            continue
        try:
            result, error = future.result().value
        except CancelledError:
            return
        except KilledWorker:
            raise ClusterError(
                f"a block of {key_split(future.key)} ended every worker that ran it; they may need more memory"
            ) from None
        if error is not None:
            raise error
        deliver(futures.pop(future), result)
        future.release()


def run_blocks(
    client: Client, graph: dict[Any, Any], keys: list[Any], activity: str, report: Callable[[str, int, int], None]
) -> list[Any]:
    """The results of the tasks `keys`, which may depend only on the graph's data nodes.

    The data goes to one worker, and the others copy it from each other. It dies with the last worker that holds it,
    and is then sent again for the blocks that are still missing.
    """
    wanted = set(keys)
    data = Parcel.of({key: node.value for key, node in graph.items() if key not in wanted})
    missing = {index: Parcel.of(graph[key]) for index, key in enumerate(keys)}
    results: list[Any] = [None] * len(keys)

    def deliver(index: int, result: Any) -> None:
        results[index] = result
        del missing[index]
        report(activity, len(keys) - len(missing), len(keys))

    fruitless_rounds, name = 0, activity.replace(" ", "-")
    while missing:
        if fruitless_rounds == MAX_FRUITLESS_ROUNDS:
            raise ClusterError(f"the workers keep dying in {activity}; they may need more memory")
        before, shared, futures = len(missing), None, {}
        try:
            try:
                threads = _wait_for_workers(client, report)
                shared = _scatter(client, data, f"{name}-witnesses-{uuid4().hex}")
            except (OSError, KeyError):  # the worker that was to get the data has just died
                time.sleep(POLL_SECONDS)
            else:
                futures = _submit(client, missing, name, shared, threads)
                _collect(client, shared, futures, deliver)
        finally:
            for future in (*futures, *([shared] if shared else [])):
                future.release()
        fruitless_rounds = fruitless_rounds + 1 if len(missing) == before else 0
    return results
