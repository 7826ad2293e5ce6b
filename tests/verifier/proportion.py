"""Verifies with a watch on time and memory: python -m tests.verifier.proportion CERT. For Linux."""

import re
import signal
import sys
import time
from pathlib import Path
from unittest.mock import patch

from steadycert import verifier
from steadycert.verifier.rules import Budget

# These leave room for a slow machine and for the fuzzer's instrumentation.
FREE_SECONDS, TIME_FACTOR, MEMORY_FACTOR = 2, 8, 2
WORK_PER_STEP = 4000  # of a normal form, which has a limit of its own


class OutOfProportion(Exception):
    pass


def resident_bytes(key):
    return 1024 * int(re.search(rf"{key}:\s*(\d+)", Path("/proc/self/status").read_text())[1])


def watched(data):
    """As `verify`, but raises OutOfProportion if that takes far more time than it charged, or memory than it allows."""
    budget = Budget(verifier.Limits(), len(data))
    allowance, left, started = budget.work, budget.work, time.process_time()

    def look(*_):
        charged = (allowance - left + WORK_PER_STEP * budget.totals["normal form steps"]) / 1e9
        if (seconds := time.process_time() - started) > FREE_SECONDS + TIME_FACTOR * charged:
            raise OutOfProportion(f"{seconds:.1f} s for work that was charged as {charged:.1f} s")
        if (used := resident_bytes("VmHWM") - before) > MEMORY_FACTOR * budget.bits / 8:
            raise OutOfProportion(f"{used >> 20} MiB where {budget.bits >> 23} MiB are allowed")

    def spend(self, work, bits=0, original=Budget.spend):
        nonlocal left
        original(self, work, bits)
        left = min(left, self.work)  # a task spends on a copy

    def allow_for_a_branch(self, original=Budget.allow_for_a_branch):
        nonlocal allowance, left
        original(self)
        allowance, left = allowance + self.work - left, self.work

    Path("/proc/self/clear_refs").write_text("5")  # resets this process's peak
    before, handler = resident_bytes("VmRSS"), signal.signal(signal.SIGVTALRM, look)
    signal.setitimer(signal.ITIMER_VIRTUAL, 0.5, 0.5)
    try:
        watching = patch.multiple(Budget, spend=spend, allow_for_a_branch=allow_for_a_branch)
        with patch("steadycert.verifier.proof.Budget", return_value=budget), watching:
            return verifier.verify(data)
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, handler)
        look()


if __name__ == "__main__":
    try:
        print(watched(Path(sys.argv[1]).read_bytes()).id)
    except verifier.Rejected as error:
        print(error)
