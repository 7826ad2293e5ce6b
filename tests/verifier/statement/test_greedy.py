"""Lowering and printing are charged for what they do."""

import subprocess
import sys

import msgpack
import pytest

from tests.corpus.verdicts import failed_rule
from tests.samples import ROOT
from tests.verifier.statement.greedy import GREEDY


@pytest.mark.parametrize("name", ["derivatives_that_double", "powers_of_one_hash_at_the_centre"])
def test_refused(name):
    assert failed_rule(GREEDY[name]()) in ("work", "limit")


@pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc")
@pytest.mark.slow
@pytest.mark.parametrize("name", GREEDY)
def test_time_and_memory_stay_in_proportion(name, tmp_path):
    (tmp_path / "greedy.cert").write_bytes(msgpack.packb(GREEDY[name]()))
    command = [sys.executable, "-m", "tests.verifier.proportion", tmp_path / "greedy.cert"]
    done = subprocess.run(command, capture_output=True, text=True, cwd=ROOT, timeout=300)
    assert done.returncode == 0, done.stderr
