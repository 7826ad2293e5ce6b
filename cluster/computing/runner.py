"""The prover's runner with checkpoints, progress reports and, given a client, a cluster."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any
from uuid import uuid4

from steadycert.cluster.computing.checkpoints import Checkpoints, pack, unpack
from steadycert.cluster.versions import prover_build
from steadycert.prover.problem import Document
from steadycert.prover.runner import Runner, Shared

if TYPE_CHECKING:
    from distributed import Client

    from steadycert.cluster.computing.crew import Crew

Report = Callable[[str, int, int], None]


class ProofRunner(Runner):
    def __init__(
        self,
        client: "Client | None" = None,
        checkpoints: Checkpoints | None = None,
        progress: Report | None = None,
        threads: int = 1,
        notify: Callable[[str], None] = lambda message: None,
    ) -> None:
        super().__init__(threads)
        self.client, self.checkpoints, self.progress, self.notify = client, checkpoints, progress, notify
        self.current_stage = ""
        self._last_token = ""
        self._crew: Crew | None = None
        self._received: Callable[[int, Any], None] | None = None

    def _origin(self) -> Document:
        # Another machine may round differently, so a checkpoint fits only the very run of the stage before it.
        return {"build": prover_build(), "after": self._last_token}

    def _stored(self, name: str) -> tuple[Document, Document] | None:
        """The header and the result of a checkpoint that fits."""
        checkpoint = self.checkpoints.load(name) if self.checkpoints else None
        stored = unpack(checkpoint) if checkpoint else None
        return stored if stored and self._origin().items() <= stored[0].items() else None

    @contextmanager
    def _within(self, stage: str) -> Iterator[None]:
        outer, self.current_stage = self.current_stage, stage
        try:
            self.report(stage)
            yield
        finally:
            self.current_stage = outer

    def stage(self, name: str, compute: Callable[[], Document]) -> Document:
        if self.checkpoints is None:
            return compute()
        if stored := self._stored(name):
            self._last_token = stored[0]["token"]
            self.notify(f"resumed the {name} stage from its checkpoint")
            return stored[1]
        origin = self._origin()
        with self._within(name):
            result = compute()
        self._last_token = uuid4().hex
        checkpoint = pack({**origin, "token": self._last_token}, result)
        del result
        self.checkpoints.save(name, checkpoint)
        return unpack(checkpoint)[1]  # exactly what a resumed proof would see

    def map_stages(
        self, name: str, function: Callable[[Shared, Any], Document], shared: Shared, blocks: Mapping[str, Any]
    ) -> dict[str, Document]:
        """`function(shared, block)` under each block's key. Each is a task, and is checkpointed as soon as it ends."""
        results = {key: stored[1] for key in blocks if (stored := self._stored(f"{name}-{key}"))}
        missing = [key for key in blocks if key not in results]
        if results:
            self.notify(f"resumed {len(results)} of {len(blocks)} tasks of the {name} stage from their checkpoints")

        def keep(index: int, result: Document) -> None:
            checkpoint = pack(self._origin(), result)
            if self.checkpoints:
                self.checkpoints.save(f"{name}-{missing[index]}", checkpoint)
            results[missing[index]] = unpack(checkpoint)[1]

        with self._within(name):
            if self.client is None:
                for index, key in enumerate(missing):
                    self.report(name.replace("-", " "), len(results), len(blocks))
                    keep(index, function(shared, blocks[key]))
            elif missing:
                self._received = keep
                try:
                    self.map_blocks(name, function, shared, [blocks[key] for key in missing])
                finally:
                    self._received = None
        return {key: results[key] for key in blocks}

    @property
    def is_local(self) -> bool:
        return self.client is None

    def report(self, activity: str, done: int = 0, total: int = 0) -> None:
        if self.progress:
            self.progress(activity, done, total)

    def run_graph(self, activity: str, graph: dict[Any, Any], keys: list[Any]) -> Sequence[Any]:
        self.report(activity, 0, len(keys))
        if self.client is None:
            return super().run_graph(activity, graph, keys)
        from steadycert.cluster.computing.blocks import run_blocks
        from steadycert.cluster.computing.crew import Crew

        self._crew = self._crew or Crew(self.client, self.notify)
        return run_blocks(self._crew, graph, keys, activity, self.report, self._received)
