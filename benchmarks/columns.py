"""The column stages of a real proof, replayed: against Arb's matrices, on one and two workers, and as a model."""

import heapq
import math
import pickle
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any
from unittest.mock import patch

import numpy as np
from flint import acb_mat, arb_mat

from benchmarks.commands import EXAMPLES, Row, seconds
from steadycert.cluster.computing.runner import ProofRunner
from steadycert.cluster.placement import connect
from steadycert.prover.bounds import rounding
from steadycert.prover.language import load_job
from steadycert.prover.precision import precision, serial_blas
from steadycert.prover.problem import Document
from steadycert.prover.prove import prove
from steadycert.prover.runner import Runner
from steadycert.prover.witnesses.eigenpairs import SharpColumn

LINK_BYTES_PER_SECOND = 1e9


@dataclass(frozen=True)
class Graph:
    name: str
    function: Callable[[Any, Any], Any]
    shared: Any
    blocks: Sequence[Any]
    task_seconds: list[float]

    def makespan(self, workers: int) -> float:
        """Tasks go in order to whichever worker is free, after the shared data has doubled its way to all."""
        loads = [0.0] * min(workers, len(self.blocks))
        for task in self.task_seconds:
            heapq.heapreplace(loads, loads[0] + task)
        return max(loads) + (1 + math.ceil(math.log2(len(loads)))) * self.shared_bytes() / LINK_BYTES_PER_SECOND

    def shared_bytes(self) -> int:
        return len(pickle.dumps(self.shared, protocol=5))


class Recording(Runner):
    """A proof of layers.toml on one core, with its graphs and the serial time of each stage."""

    def __init__(self, z: int) -> None:
        super().__init__()
        self.graphs: list[Graph] = []
        self.serial: dict[str, float] = {}
        prove(load_job(EXAMPLES / "layers.toml", parameters={"z": z}), self)

    def stage(self, name: str, compute: Callable[[], Document]) -> Document:
        start, earlier = time.perf_counter(), len(self.graphs)
        result = compute()
        in_tasks = sum(sum(graph.task_seconds) for graph in self.graphs[earlier:])
        self.serial[name] = time.perf_counter() - start - in_tasks
        return result

    def map_blocks(self, name: str, function: Callable[[Any, Any], Any], shared: Any, blocks: Sequence[Any]) -> list:
        results: list[Any] = []
        times = [seconds(lambda block=block: results.append(function(shared, block))) for block in blocks]
        self.graphs.append(Graph(name, function, shared, blocks, times))
        return results


def arb_rows() -> Iterator[Row]:
    """Ours counts whole tasks; Arb's only the dense products, with no conversion and no norms."""
    graphs, operands = Recording(16).graphs, []

    def enclose() -> None:
        for graph in graphs:
            for block in graph.blocks:
                if not isinstance(block, SharpColumn):
                    graph.function(graph.shared, block)

    def noting(left: np.ndarray, right: np.ndarray) -> Any:
        used = right.any(axis=1)
        operands.append((left[:, used], right[used]))
        return rounding.product(left, right)

    with serial_blas():
        ours = seconds(enclose, 3)
        with (
            patch("steadycert.prover.bounds.columns.product", noting),
            patch("steadycert.prover.bounds.operator.product", noting),
        ):
            enclose()
    theirs = 0.0
    with precision(53):
        for pair in (pair for pair in operands if pair[1].size):
            left, right = ((acb_mat if np.iscomplexobj(part) else arb_mat)(part.tolist()) for part in pair)
            theirs += seconds(lambda left=left, right=right: left * right)
    measured = f"{theirs / ours:.0f}x ({theirs:.1f} s / {ours:.2f} s)"
    yield "enclosures, z = 16, against the same products in `arb_mat`", ">= 20x faster", measured


def worker_rows() -> Iterator[Row]:
    graphs = Recording(32).graphs

    def replay(workers: int) -> float:
        with connect(workers) as client:
            runner = ProofRunner(client)
            return seconds(lambda: [runner.map_blocks(g.name, g.function, g.shared, g.blocks) for g in graphs], 3)

    one, two = replay(1), replay(2)
    yield (
        "column stages, z = 32, two workers against one",
        ">= 1.7x faster",
        f"{one / two:.2f}x ({one:.1f} s / {two:.1f} s)",
    )


def projection() -> Iterator[str]:
    proof = Recording(64)
    serial = sum(proof.serial.values())
    yield "Serial parts: " + ", ".join(f"{name} {time_taken:.1f} s" for name, time_taken in proof.serial.items()) + "."
    for graph in proof.graphs:
        yield (
            f"{graph.name}: {len(graph.blocks)} tasks, {sum(graph.task_seconds):.1f} s in all, "
            f"the longest {max(graph.task_seconds):.2f} s, sharing {graph.shared_bytes() / 1e6:.0f} MB."
        )
    yield "\n| workers | column stages | whole proof |\n| --- | --- | --- |"
    for workers in (1, 2, 16, 256):
        columns = sum(graph.makespan(workers) for graph in proof.graphs)
        yield f"| {workers} | {columns:.1f} s | {serial + columns:.1f} s |"
