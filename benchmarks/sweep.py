"""What a sweep saves over separate proofs, and what a second worker adds."""

import json
import tempfile
import time
from pathlib import Path
from typing import Any

from benchmarks.commands import EXAMPLES, Row, command_seconds
from steadycert.cluster.computing.runner import ProofRunner
from steadycert.cluster.placement import connect
from steadycert.cluster.sweep import SweepRequest, run_sweep
from steadycert.prover.language import load_job, parse_number

BRATU = EXAMPLES / "bratu.toml"
LOW, HIGH = "0.5", "4"
SAMPLE = 10  # one point in so many is proved by a command of its own


def _separate_seconds(index: list[dict[str, Any]], folder: Path) -> float:
    """`prove` for all points, from a sample. The file's parabola is scaled so that it finds the same solution."""
    text, problem, total = BRATU.read_text(), folder / "point.toml", 0.0
    assert "16*x" in text
    for point in (sample := index[::SAMPLE]):
        problem.write_text(text.replace("16*x", f"{4 * float(point['values']['u(1/2)']['mid']):.4f}*x"))
        total += command_seconds("prove", problem, "--set", f"lambda={point['parameter']}", "-o", folder / "p.cert")
    return total * len(index) / len(sample)


class _Stopwatch(ProofRunner):
    seconds = 0.0

    def map_blocks(self, *arguments: Any) -> list[Any]:  # type: ignore[override]
        started = time.perf_counter()
        results = super().map_blocks(*arguments)
        self.seconds += time.perf_counter() - started
        return results


def _proving_seconds(points: int, workers: int, folder: Path) -> float:
    """Proving, verifying and writing the points, on workers that have started and done nothing yet."""
    request = SweepRequest(load_job(BRATU), "lambda", (parse_number(LOW), parse_number(HIGH)), points)
    folder.mkdir()
    with connect(workers) as client:
        runner = _Stopwatch(client)
        if shortfall := run_sweep(request, folder, runner).shortfall():
            raise shortfall
    return runner.seconds


def rows(points: int = 100) -> list[Row]:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        flags = ("--parameter", "lambda", "--range", LOW, HIGH, "--points", points, "-o", folder / "sweep")
        together = command_seconds("sweep", BRATU, *flags)
        apart = _separate_seconds(json.loads((folder / "sweep" / "index.json").read_text()), folder)
        one, two = (_proving_seconds(points // 2, workers, folder / str(workers)) for workers in (1, 2))
    return [
        (
            f"a sweep of {points} points of bratu, against {points} `prove` commands",
            "<= 0.25x",
            f"{together / apart:.2f}x ({together:.1f} s / {apart:.1f} s)",
        ),
        (
            f"the proving stage of {points // 2} points, two workers against one",
            ">= 1.7x faster",
            f"{one / two:.2f}x ({one:.1f} s / {two:.1f} s)",
        ),
    ]
