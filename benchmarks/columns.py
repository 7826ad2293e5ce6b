"""The column stages of a real proof, replayed: against Arb's matrices, and as a model of many workers."""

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
from steadycert.prover.bounds import rounding
from steadycert.prover.bounds.defect import largest_defect
from steadycert.prover.language import load_job
from steadycert.prover.precision import precision, serial_blas
from steadycert.prover.problem import Document
from steadycert.prover.prove import prove
from steadycert.prover.runner import Runner
from steadycert.prover.spectrum.eigenpairs import SharpBlock
from steadycert.prover.stability import bound_block

LINK_BYTES_PER_SECOND = 1e9


@dataclass(frozen=True)
class Graph:
    stage: str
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
        self.current = ""
        self.serial: dict[str, float] = {}
        prove(load_job(EXAMPLES / "layers.toml", parameters={"z": z}), self)

    def stage(self, name: str, compute: Callable[[], Document]) -> Document:
        self.current = name
        start, earlier = time.perf_counter(), len(self.graphs)
        result = compute()
        in_tasks = sum(sum(graph.task_seconds) for graph in self.graphs[earlier:])
        self.serial[name] = time.perf_counter() - start - in_tasks
        return result

    def map_blocks(self, name: str, function: Callable[[Any, Any], Any], shared: Any, blocks: Sequence[Any]) -> list:
        results: list[Any] = []
        times = [seconds(lambda block=block: results.append(function(shared, block))) for block in blocks]
        self.graphs.append(Graph(self.current, function, shared, blocks, times))
        return results


def arb_rows() -> Iterator[Row]:
    """Ours counts whole tasks; Arb's only the dense products, with no conversion and no norms."""
    graphs = [graph for graph in Recording(16).graphs if graph.function in (largest_defect, bound_block)]
    operands = []

    def enclose() -> None:
        for graph in graphs:
            for block in graph.blocks:
                if not isinstance(block, SharpBlock):
                    graph.function(graph.shared, block)

    def noting(left: np.ndarray, right: np.ndarray) -> Any:
        used = right.any(axis=1)
        operands.append((left[:, used], right[used]))
        return rounding.product(left, right)

    with serial_blas():
        ours = seconds(enclose, 3)
        with (
            patch("steadycert.prover.bounds.columns.product", noting),
            patch("steadycert.prover.bounds.images.product", noting),
            patch("steadycert.prover.bounds.inverse.product", noting),
        ):
            enclose()
    theirs = 0.0
    with precision(53):
        for pair in (pair for pair in operands if pair[1].size):
            left, right = ((acb_mat if np.iscomplexobj(part) else arb_mat)(part.tolist()) for part in pair)
            theirs += seconds(lambda left=left, right=right: left * right)
    measured = f"{theirs / ours:.0f}x ({theirs:.1f} s / {ours:.2f} s)"
    yield "enclosures, z = 16, against the same products in `arb_mat`", ">= 20x faster", measured


def projection() -> Iterator[str]:
    proof = Recording(64)
    yield "| stage | serial part | tasks | their total | the longest | most data that they share |"
    yield "| --- | --- | --- | --- | --- | --- |"
    for stage, serial in proof.serial.items():
        graphs = [graph for graph in proof.graphs if graph.stage == stage]
        tasks, shared = [task for graph in graphs for task in graph.task_seconds], map(Graph.shared_bytes, graphs)
        times = f"{sum(tasks):.1f} s | {max(tasks, default=0):.2f} s"
        yield f"| `{stage}` | {serial:.1f} s | {len(tasks)} | {times} | {max(shared, default=0) / 1e6:.0f} MB |"
    yield "\n| workers | tasks, projected | whole proof, projected |\n| --- | --- | --- |"
    for workers in (1, 2, 16, 256):
        parallel = sum(graph.makespan(workers) for graph in proof.graphs)
        yield f"| {workers} | {parallel:.1f} s | {sum(proof.serial.values()) + parallel:.1f} s |"
