"""The prover's runner with checkpoints, progress reports and, given a client, a cluster."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any
from uuid import uuid4

from steadycert.cluster.computing.checkpoints import Checkpoints, pack, unpack
from steadycert.cluster.versions import prover_build
from steadycert.prover.problem import Document
from steadycert.prover.runner import Runner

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

    def stage(self, name: str, compute: Callable[[], Document]) -> Document:
        if self.checkpoints is None:
            return compute()
        # Another machine may round differently, so a checkpoint fits only the very run of the stage before it.
        origin = {"build": prover_build(), "after": self._last_token}
        checkpoint = self.checkpoints.load(name)
        if checkpoint is not None:
            header, result = unpack(checkpoint)
            if origin.items() <= header.items():
                self._last_token = header["token"]
                self.notify(f"resumed the {name} stage from its checkpoint")
                return result
        outer, self.current_stage = self.current_stage, name
        try:
            self.report(name)
            result = compute()
        finally:
            self.current_stage = outer
        self._last_token = uuid4().hex
        checkpoint = pack({**origin, "token": self._last_token}, result)
        del result
        self.checkpoints.save(name, checkpoint)
        return unpack(checkpoint)[1]  # exactly what a resumed proof would see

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
        return run_blocks(self._crew, graph, keys, activity, self.report)
