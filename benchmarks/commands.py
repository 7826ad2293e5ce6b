"""Whole `steadycert` processes, timed and watched."""

import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import patch

import psutil

EXAMPLES = Path(__file__).resolve().parent.parent / "examples"

Row = tuple[str, str, str]  # measure, target, measured


def seconds(work: Callable[[], object], repeats: int = 1) -> float:
    """The best wall time."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def command(*arguments: object) -> list[str]:
    return [sys.executable, "-m", "steadycert", *map(str, arguments)]


def command_seconds(*arguments: object, repeats: int = 1) -> float:
    return seconds(lambda: subprocess.run(command(*arguments), check=True, capture_output=True), repeats)


@contextmanager
def bytecode_cached() -> Iterator[None]:
    """Commands start as those of an installed package do, even from a read-only checkout."""
    with TemporaryDirectory() as folder, patch.dict(os.environ, PYTHONPYCACHEPREFIX=folder, PYTHONDONTWRITEBYTECODE=""):
        command_seconds("prove", EXAMPLES / "toy.toml", "-o", Path(folder, "toy.cert"))
        yield


@dataclass(frozen=True)
class Run:
    seconds: float
    peak_bytes: int  # resident, summed over the process and its children


def watched(*arguments: object) -> Run:
    start, peak = time.perf_counter(), 0
    process = subprocess.Popen(command(*arguments), stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    while process.poll() is None:
        with suppress(psutil.NoSuchProcess):
            parent = psutil.Process(process.pid)
            peak = max(peak, sum(member.memory_info().rss for member in (parent, *parent.children(recursive=True))))
        with suppress(subprocess.TimeoutExpired):
            process.wait(0.1)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, process.args)
    return Run(time.perf_counter() - start, peak)


class Proof:
    """`prove --no-verify` of an example, and when it is first needed, `verify --jobs 2` of the certificate."""

    def __init__(self, example: str, *options: object) -> None:
        self._folder = TemporaryDirectory()
        self._output = Path(self._folder.name, "proof.cert")
        self.proving = watched("prove", EXAMPLES / f"{example}.toml", *options, "--no-verify", "-o", self._output)
        self.size = self._output.stat().st_size

    @cached_property
    def verifying(self) -> Run:
        return watched("verify", self._output, "--jobs", 2)

    @property
    def seconds(self) -> float:
        return self.proving.seconds + self.verifying.seconds

    @property
    def peak_bytes(self) -> int:
        return max(self.proving.peak_bytes, self.verifying.peak_bytes)


def ratio(time_taken: float, other: float) -> str:
    return f"{time_taken / other:.1f}x ({time_taken:.1f} s / {other:.2f} s)"
