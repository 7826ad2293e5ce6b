"""What a whole branch costs, against proofs of points, and what a second worker adds."""

import time
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from benchmarks.commands import EXAMPLES, Row, command_seconds, watched
from steadycert.cluster.branch import BranchRequest, run_branch
from steadycert.cluster.computing.runner import ProofRunner
from steadycert.cluster.placement import connect
from steadycert.prover.language import load_job, parse_number

BRATU = (EXAMPLES / "bratu.toml", "--parameter", "lambda", "--range", "0.5", "4")
KS, KS_RANGE = EXAMPLES / "ks-100.toml", ("1", "100")


class _Stopwatch(ProofRunner):
    seconds = 0.0

    def map_stages(self, *arguments: Any) -> dict[str, Any]:  # type: ignore[override]
        started = time.perf_counter()
        results = super().map_stages(*arguments)
        self.seconds += time.perf_counter() - started
        return results


def _proving_seconds(workers: int, folder: Path) -> float:
    """The pieces, on workers that have started and done nothing yet."""
    low, high = map(parse_number, KS_RANGE)
    folder.mkdir()
    with connect(workers) as client:
        runner = _Stopwatch(client)
        if shortfall := run_branch(BranchRequest(load_job(KS), "alpha", (low, high)), folder, runner).shortfall():
            raise shortfall
    return runner.seconds


def _ratio(first: float, second: float) -> str:
    return f"{first / second:.2f}x ({first:.1f} s / {second:.1f} s)"


def rows() -> Iterator[Row]:
    with TemporaryDirectory() as scratch:
        folder = Path(scratch)
        arc = command_seconds("branch", *BRATU, "-o", folder / "arc")
        points = command_seconds("sweep", *BRATU, "--points", 100, "-o", folder / "points")
        yield "the arc of bratu, against a sweep of 100 points", "< 1x", _ratio(arc, points)

        point = command_seconds("prove", KS, "-o", folder / "point.cert", repeats=3)
        whole = watched("branch", KS, "--parameter", "alpha", "--range", *KS_RANGE, "-o", folder / "ks")
        certificate = folder / "ks" / "arc-0.cert"
        yield "the arc of ks-100, against one `prove`", "< 400x", _ratio(whole.seconds, point)
        sizes = f"{whole.peak_bytes / 1e9:.1f} GB; {certificate.stat().st_size / 1e6:.1f} MB"
        yield "that arc: peak memory; certificate", "< 4 GB; < 20 MB", sizes

        one, two = (_proving_seconds(workers, folder / str(workers)) for workers in (1, 2))
        yield "proving its pieces, two workers against one", ">= 1.7x faster", _ratio(one, two)
        one, two = (command_seconds("verify", certificate, "--jobs", jobs) for jobs in (1, 2))
        yield "verifying it, two jobs against one", ">= 1.7x faster", _ratio(one, two)
