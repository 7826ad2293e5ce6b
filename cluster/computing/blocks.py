"""Run a graph of independent blocks on a cluster, around shared data that reaches each worker once.

The blocks are dealt out here, a few at a time and each to one worker. Dask cannot be told to avoid a worker, and
would give blocks to one that is frozen, or that has just joined and cannot read them.
"""

import asyncio
import queue
import time
from collections import Counter, deque
from collections.abc import Callable
from concurrent import futures
from contextlib import suppress
from dataclasses import dataclass
from typing import Any
from uuid import uuid4

from distributed import Future, KilledWorker

from steadycert.cluster.computing.crew import POLL_SECONDS, Crew
from steadycert.cluster.computing.parcel import Parcel
from steadycert.cluster.errors import ClusterError

MAX_LOSSES = 5  # of one block, or of the shared data with no result in between
MAX_DEPTH = 8  # blocks given to one thread at a time
SCATTER_SECONDS = 600

Received = Callable[[int, Any], None]  # a block's place and its result


def _run_block(task: Parcel, *, shared: Parcel) -> Parcel:
    try:
        return Parcel.of((task.value(shared.value), None))
    except Exception as error:  # returned, so that it cannot be mistaken for a fault of the cluster
        return Parcel.of((None, error))


@dataclass(eq=False)
class _Copy:
    """A block on a worker. If taken back it runs on, since its worker may only be busy; the first result counts."""

    index: int
    worker: str
    future: Future
    transfer: futures.Future[Any] | None = None  # of its result

    def release(self) -> None:
        self.future.release()
        if self.transfer:
            self.transfer.cancel()


class _Dealer:
    def __init__(self, crew: Crew, data: Parcel, tasks: list[Parcel], activity: str, received: Received | None) -> None:
        self._received = received
        self._crew, self._client, self._roster = crew, crew.client, crew.roster
        self._data, self._activity, self._name = data, activity, activity.replace(" ", "-")
        self._shared: Future | None = None
        self._group = f"{self._name}-{uuid4().hex}"
        self._dealt = 0  # keys are new each time, since Dask remembers cancelled ones
        self._missing = dict(enumerate(tasks))
        self._results: list[Any] = [None] * len(tasks)
        self._undealt = deque(self._missing)
        self._hands: dict[str, list[_Copy]] = {}  # what each worker is relied on for, oldest first
        self._copies: dict[int, list[_Copy]] = {index: [] for index in self._missing}
        self._news: queue.SimpleQueue[_Copy] = queue.SimpleQueue()  # it has ended, or its result has come
        self._silent: set[str] = set()
        self._block_losses: Counter[int] = Counter()
        self._data_losses = 0

    def run(self, report: Callable[[str, int, int], None]) -> list[Any]:
        reported, total = (self._activity, 0, len(self._results)), len(self._results)
        try:
            self._crew.look(at_once=True)
            while self._missing:
                self._recover()
                if self._undealt and self._roster.threads and not self._shared:
                    self._scatter()
                if self._undealt and self._roster.threads and self._shared:
                    self._deal()
                try:
                    copy = self._news.get(timeout=POLL_SECONDS)
                except queue.Empty:
                    pass
                else:
                    self._receive(copy)
                self._crew.look()
                progress = (self._activity, total - len(self._missing), total)
                if self._missing and not self._roster.threads:
                    progress = ("waiting for a worker", 0, 0)
                if progress != reported:
                    report(*progress)
                    reported = progress
            return self._results
        finally:
            self._drop_data()
            for copies in self._copies.values():
                for copy in copies:
                    copy.release()

    # Dealing

    def _scatter(self) -> None:
        """The data goes to one worker, and the others copy it from each other."""
        key, worker = f"{self._name}-witnesses-{uuid4().hex}", next(iter(self._roster.threads))

        async def send() -> Future:
            sending = self._client.scatter({key: self._data}, [worker], direct=True, timeout=2, asynchronous=True)
            return (await asyncio.wait_for(sending, SCATTER_SECONDS))[key]

        try:
            self._shared = self._crew.finish(send(), needs=worker)
        except (OSError, KeyError):
            time.sleep(POLL_SECONDS)  # for the scheduler to learn of it
            self._crew.look(at_once=True)
            if worker not in self._roster.silent:
                self._lose_data()

    def _deal(self) -> None:
        """About half of what is left is dealt, so that the rest can go to whichever workers prove quicker."""
        threads = self._roster.threads
        depth = min(MAX_DEPTH, -(-len(self._missing) // (2 * sum(threads.values()))))
        hands = {worker: self._hands.setdefault(worker, []) for worker in threads}
        while self._undealt:
            worker = min(threads, key=lambda worker: len(hands[worker]) / threads[worker])
            if len(hands[worker]) >= depth * threads[worker]:
                return
            hands[worker].append(self._submit(self._undealt.popleft(), worker))

    def _submit(self, index: int, worker: str) -> _Copy:
        self._dealt += 1
        placement: dict[str, Any] = {"key": (self._group, self._dealt), "workers": [worker], "fifo_timeout": "0 ms"}
        future = self._client.submit(_run_block, self._missing[index], shared=self._shared, pure=False, **placement)
        copy = _Copy(index, worker, future)
        self._copies[index].append(copy)
        future.add_done_callback(lambda _: self._news.put(copy))
        return copy

    # Results

    def _receive(self, copy: _Copy) -> None:
        if copy not in self._copies[copy.index]:
            return
        if copy.transfer:
            try:
                answer = copy.transfer.result()["data"][copy.future.key]
            except (OSError, KeyError, futures.CancelledError):
                pass  # it has died with its worker
            else:
                return self._deliver(copy.index, *answer.value)
        elif copy.future.status == "finished":
            # Not the client's own `gather`, which joins requests: one busy worker would hold up the results of all.
            copy.transfer = self._crew.start(self._client.scheduler.gather(keys=[copy.future.key]))
            copy.transfer.add_done_callback(lambda _: self._news.put(copy))
            return
        if copy in self._hands.get(copy.worker, ()):
            self._fail(copy)

    def _deliver(self, index: int, result: Any, error: Exception | None) -> None:
        if error is not None:
            raise error
        self._results[index], self._data_losses = result, 0
        del self._missing[index]
        with suppress(ValueError):
            self._undealt.remove(index)
        while self._copies[index]:
            copy = self._copies[index].pop()
            copy.release()
            with suppress(KeyError, ValueError):
                self._hands[copy.worker].remove(copy)
        if self._received:
            self._received(index, result)

    # Faults

    def _fail(self, copy: _Copy) -> None:
        if copy.future.status == "cancelled":  # as Dask does with all that depends on lost data
            return self._lose_data()
        error = copy.future.exception() if copy.future.status == "error" else None
        if error and not isinstance(error, KilledWorker):
            raise ClusterError(f"worker {copy.worker} could not run a block: {type(error).__name__}: {error}")
        self._hands[copy.worker].remove(copy)
        self._undealt.appendleft(copy.index)
        self._lose_block(copy)
        self._crew.look(at_once=True)

    def _recover(self) -> None:
        for worker in self._hands.keys() - self._roster.threads.keys():
            hand = self._take_back(worker)
            if hand and worker not in self._roster.present:
                self._lose_block(hand[0])
        if self._shared and self._shared.status != "finished":
            self._lose_data()
        elif self._shared and self._roster.silent - self._silent:  # those who lack the data may be asking a silent one
            key = self._shared.key
            holders = self._crew.finish(self._client.scheduler.who_has(keys=[key]))[key]
            for worker in self._hands.keys() - set(holders):
                self._take_back(worker)
            self._drop_data()
        self._silent = self._roster.silent

    def _take_back(self, worker: str) -> list[_Copy]:
        hand = self._hands.pop(worker)
        self._undealt.extendleft(copy.index for copy in reversed(hand))
        return hand

    def _lose_block(self, copy: _Copy) -> None:
        self._block_losses[copy.index] += 1
        if self._block_losses[copy.index] == MAX_LOSSES:
            raise ClusterError(f"a block of {self._activity} ended every worker that ran it; they may need more memory")

    def _lose_data(self) -> None:
        self._data_losses += 1
        if self._data_losses == MAX_LOSSES:
            raise ClusterError(f"the workers keep dying in {self._activity}; they may need more memory")
        for worker in list(self._hands):
            self._take_back(worker)
        self._drop_data()
        self._crew.look(at_once=True)

    def _drop_data(self) -> None:
        if self._shared:
            self._shared.release()
        self._shared = None


def run_blocks(
    crew: Crew,
    graph: dict[Any, Any],
    keys: list[Any],
    activity: str,
    report: Callable[[str, int, int], None],
    received: Received | None = None,
) -> list[Any]:
    """The results of the tasks `keys`, which may depend only on the graph's data nodes."""
    wanted = set(keys)
    data = Parcel.of({key: node.value for key, node in graph.items() if key not in wanted})
    return _Dealer(crew, data, [Parcel.of(graph[key]) for key in keys], activity, received).run(report)
