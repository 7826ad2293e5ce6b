"""Whole `steadycert` processes, against the floating-point and integer floors."""

import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import psutil
from flint import fmpz_mat

EXAMPLES = Path(__file__).parent.parent / "examples"
FLOOR_SIZE = 1300

Row = tuple[str, str, str]  # measure, target, measured


def seconds(work: Callable[[], object], repeats: int = 1) -> float:
    """The best wall time."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def _command(*arguments: object) -> list[str]:
    return [sys.executable, "-m", "steadycert", *map(str, arguments)]


def command_seconds(*arguments: object, repeats: int = 1) -> float:
    return seconds(lambda: subprocess.run(_command(*arguments), check=True, capture_output=True), repeats)


@dataclass(frozen=True)
class Run:
    seconds: float
    peak_bytes: int  # resident, summed over the process and its children


def watched(*arguments: object) -> Run:
    start, peak = time.perf_counter(), 0
    process = psutil.Popen(_command(*arguments), stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    while process.poll() is None:
        with suppress(psutil.NoSuchProcess):
            peak = max(peak, sum(member.memory_info().rss for member in (process, *process.children(recursive=True))))
        time.sleep(0.1)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, process.args)
    return Run(time.perf_counter() - start, peak)


def paper_rows() -> Iterator[Row]:
    with TemporaryDirectory() as folder:
        for name in ("toy", "ks-1", "ks-100"):
            output = Path(folder, f"{name}.cert")
            prove = command_seconds("prove", EXAMPLES / f"{name}.toml", "--digits", 30, "-o", output, repeats=3)
            verify = command_seconds("verify", output, repeats=3)
            measured = f"{prove:.2f} s; {verify:.2f} s; {output.stat().st_size / 1e3:.0f} kB"
            yield f"{name} to 30 digits: `prove`; `verify`; certificate", "3 s; 0.5 s; 300 kB", measured


def layers_rows() -> Iterator[Row]:
    random = np.random.default_rng(0)
    dense = random.normal(size=(FLOOR_SIZE, FLOOR_SIZE))
    float_floor = seconds(lambda: (np.linalg.inv(dense), np.linalg.eig(dense)), 3)
    integers = fmpz_mat(random.integers(-(2**53), 2**53, dense.shape).tolist())
    integer_floor = seconds(lambda: integers * integers, 3)

    def ratio(time_taken: float, floor: float) -> str:
        return f"{time_taken / floor:.1f}x ({time_taken:.1f} s / {floor:.2f} s)"

    with TemporaryDirectory() as folder:
        output = Path(folder, "layers.cert")

        def prove_and_verify(z: int) -> tuple[Run, Run]:
            proving = watched("prove", EXAMPLES / "layers.toml", "--set", f"z={z}", "--no-verify", "-o", output)
            return proving, watched("verify", output, "--jobs", 2)

        prove, verify = prove_and_verify(32)
        yield "`prove --no-verify`, z = 32, against `inv` plus `eig`", "<= 8x", ratio(prove.seconds, float_floor)
        yield (
            "`verify --jobs 2`, z = 32, against one `fmpz_mat` product",
            "<= 20x",
            ratio(verify.seconds, integer_floor),
        )
        large = prove_and_verify(64)
        total = sum(run.seconds for run in large)
        yield "z = 64 proved and verified, against z = 32", "<= 9x", ratio(total, prove.seconds + verify.seconds)
        yield "z = 64: peak memory in all", "<= 6 GB", f"{max(run.peak_bytes for run in large) / 1e9:.1f} GB"
        yield "z = 64: certificate", "<= 150 MB", f"{output.stat().st_size / 1e6:.0f} MB"
