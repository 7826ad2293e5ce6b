"""Where a proof's work runs. The base class works in this process; `cluster` overrides its hooks."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar
from uuid import uuid4

from steadycert.prover.problem import Document

Shared = TypeVar("Shared")
Result = TypeVar("Result")
FEW_BLOCKS = 4  # in this process they are not worth loading Dask, which takes as long as a small proof


class Runner:
    def __init__(self, threads: int = 1) -> None:
        self.threads = threads

    @property
    def is_local(self) -> bool:
        return True

    def stage(self, name: str, compute: Callable[[], Document]) -> Document:
        """Run one stage, or return its stored result.

        Results hold only MessagePack types and numpy arrays, and lists may come back as tuples or the reverse.
        A name is used once in a proof, and a stage's result depends only on the job.
        """
        return compute()

    def recorded(self, name: str, kind: type[Result], compute: Callable[[], Result]) -> Result:
        """A stage whose result is a record of this `kind`."""
        from steadycert.prover.records import from_document, to_document

        return from_document(kind, self.stage(name, lambda: to_document(compute())))

    def report(self, activity: str, done: int = 0, total: int = 0) -> None:
        """Say what the prover is doing. `total` is 0 when the amount of work is unknown."""

    def run_graph(self, activity: str, graph: dict[Any, Any], keys: list[Any]) -> Sequence[Any]:
        """Compute `keys` of a Dask graph, and report progress under `activity`."""
        import dask.local
        import dask.threaded

        waiting = set(keys)

        def finished(key: Any, *_: Any) -> None:
            waiting.discard(key)
            self.report(activity, len(keys) - len(waiting), len(keys))

        callbacks = [(None, None, None, finished, None)]
        if self.threads == 1:
            return dask.local.get_sync(graph, keys, callbacks=callbacks)
        return dask.threaded.get(graph, keys, num_workers=self.threads, callbacks=callbacks)

    def _in_turn(
        self, activity: str, function: Callable[[Shared, Any], Result], shared: Shared, blocks: Sequence[Any]
    ) -> Iterator[Result]:
        self.report(activity, 0, len(blocks))
        for done, block in enumerate(blocks, 1):
            yield function(shared, block)
            self.report(activity, done, len(blocks))

    def map_blocks(
        self, name: str, function: Callable[[Shared, Any], Result], shared: Shared, blocks: Sequence[Any]
    ) -> list[Result]:
        """`function(shared, block)` for each block, as one Dask graph that holds `shared` once."""
        if self.is_local and len(blocks) <= FEW_BLOCKS:
            return list(self._in_turn(name.replace("-", " "), function, shared, blocks))
        from dask.task_spec import DataNode, Task, TaskRef

        token = uuid4().hex
        shared_key = f"{name}-witnesses-{token}"
        keys = [(f"{name}-{token}", index) for index in range(len(blocks))]
        graph: dict[Any, Any] = {shared_key: DataNode(shared_key, shared)}
        for key, block in zip(keys, blocks, strict=True):
            graph[key] = Task(key, function, TaskRef(shared_key), DataNode(None, block))
        return list(self.run_graph(name.replace("-", " "), graph, keys))

    def map_segments(
        self,
        name: str,
        function: Callable[[Shared, Any], Result],
        shared: Shared,
        segments: Sequence[Any],
        per_task: int = 1,
    ) -> list[Result]:
        """Like `map_batches`, but a lone segment is not worth a graph."""
        if len(segments) == 1:
            return [function(shared, segments[0])]
        return self.map_batches(name, function, shared, segments, per_task)

    def map_batches(
        self, name: str, function: Callable[[Shared, Any], Result], shared: Shared, blocks: Sequence[Any], per_task: int
    ) -> list[Result]:
        """Like `map_blocks`, with up to `per_task` light blocks in one task, as long as several tasks remain."""
        per_task = min(per_task, 1 + len(blocks) // 8)
        batches = [blocks[at : at + per_task] for at in range(0, len(blocks), per_task)]
        return [result for batch in self.map_blocks(name, _each, (function, shared), batches) for result in batch]


def _each(work: tuple[Callable[[Shared, Any], Result], Shared], batch: Sequence[Any]) -> list[Result]:
    function, shared = work
    return [function(shared, segment) for segment in batch]
