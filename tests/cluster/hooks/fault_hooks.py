"""Lets a test stop a real process at a chosen point, so that a fault strikes exactly there.

A process that reaches the point NAME logs it, and stays there while the file hold-NAME is in the control folder.
"""

import os
import sys
import time
from functools import partial
from pathlib import Path

from steadycert.cluster.computing.proof import Product
from steadycert.cluster.computing.runner import ProofRunner
from steadycert.cluster.jobs import kinds
from steadycert.cluster.network import roster

CONTROL = Path(os.environ["FAULT_CONTROL"])


def log(*words):
    with open(CONTROL / "log", "a") as file:
        file.write(" ".join(map(str, (*words, os.getpid()))) + "\n")


def reach(point):
    log("reached", point)
    if (CONTROL / f"hold-{point}").exists():
        log("held", point)
    while (CONTROL / f"hold-{point}").exists():
        time.sleep(0.01)


def held_block(stage, function, shared, block):
    reach(f"block-{stage}")
    return function(shared, block)


class Witness:
    """Shared data that logs each time it is unpacked."""

    def __init__(self, array):
        self.array = array

    def __setstate__(self, state):
        log("unpacked", "witness")
        self.__dict__.update(state)


def column_sum(witness, column):
    reach(f"column-{column}")
    return float(witness.array[:, column].sum())


def sums_job(document, runner):
    """A kind of job whose result is a folder of files, with a stage, a large array and many blocks."""
    import numpy as np

    if document.get("crash"):
        os.abort()
    size = document["columns"]
    array = runner.stage("array", lambda: {"array": np.tile(np.arange(size, dtype=float), (2**15, 1))})["array"]
    sums = runner.stage("sums", lambda: {"sums": runner.map_blocks("sums", column_sum, Witness(array), range(size))})
    files = {document.get("name", "sums/{}.txt").format(i): str(total).encode() for i, total in enumerate(sums["sums"])}
    return Product(files, "summed")


def pretend_python(version):
    import distributed.worker

    report = distributed.worker.get_versions()
    distributed.worker.get_versions = lambda: report | {"packages": report["packages"] | {"python": version}}


def pretend_windows():
    """Take away what Windows lacks, once the libraries that know the difference have been loaded."""
    import asyncio
    import signal

    import distributed  # noqa: F401
    import filelock  # noqa: F401

    def unsupported(*_):
        raise NotImplementedError

    access = os.access
    os.access = lambda path, mode, effective_ids=False: unsupported() if effective_ids else access(path, mode)
    asyncio.SelectorEventLoop.add_signal_handler = unsupported
    sys.modules["fcntl"] = None
    del signal.SIGHUP, os.sched_getaffinity


def install():
    stage, map_blocks, report = ProofRunner.stage, ProofRunner.map_blocks, ProofRunner.report

    def held_stage(self, name, compute):
        def held_compute():
            reach(name)
            return compute()

        return stage(self, name, held_compute)

    def held_blocks(self, name, function, shared, blocks):
        return map_blocks(self, name, partial(held_block, self.current_stage, function), shared, blocks)

    def held_report(self, activity, *count):
        if activity.startswith("verifying arc"):
            reach(activity.replace(" ", "-"))
        report(self, activity, *count)

    ProofRunner.stage, ProofRunner.map_blocks, ProofRunner.report = held_stage, held_blocks, held_report
    kinds.KINDS["sums"] = (__name__, "sums_job")
    if version := os.environ.get("FAULT_PYTHON"):
        pretend_python(version)
    if os.environ.get("FAULT_WINDOWS"):
        pretend_windows()
    if seconds := os.environ.get("FAULT_PATIENCE"):
        roster.PATIENCE_SECONDS = float(seconds)
    if version := os.environ.get("FAULT_FLINT"):
        import flint

        flint.__version__ = version
