"""The budget is charged for what the verifier does."""

import subprocess
import sys
import time

import pytest

from steadycert.verifier import proof
from tests.corpus.verdicts import failed_rule, stored
from tests.samples import ROOT
from tests.verifier import proportion
from tests.verifier.greedy import GREEDY

linux = pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc")


@pytest.mark.parametrize(
    "name, rule",
    [
        ("constants_in_a_normal_form", "limit"),
        ("a_block_of_high_derivatives", "memory"),
        ("coarse_balls_at_a_high_precision", "work"),
        ("numbers_with_long_decimals", "work"),
        ("an_eigenvector_with_parts_far_apart", "memory"),
    ],
)
def test_refused_before_the_work(name, rule):
    assert failed_rule(GREEDY[name]()) == rule


@linux
@pytest.mark.slow
@pytest.mark.parametrize("name", GREEDY)
def test_time_and_memory_stay_in_proportion(name, tmp_path):
    (tmp_path / "greedy.cert").write_bytes(GREEDY[name]())
    command = [sys.executable, "-m", proportion.__name__, tmp_path / "greedy.cert"]
    done = subprocess.run(command, capture_output=True, text=True, cwd=ROOT, timeout=300)
    assert done.returncode == 0, done.stderr


def spin(*_):
    end = time.process_time() + 30
    while time.process_time() < end:
        pass


@linux
@pytest.mark.parametrize("waste, message", [(spin, "charged as"), (lambda *_: b"1" * 2**29, "are allowed")])
def test_the_watch_sees_what_is_not_charged(waste, message, monkeypatch):
    monkeypatch.setattr(proportion, "FREE_SECONDS", 0 if waste is spin else 60)
    monkeypatch.setattr(proof, "check_existence", waste)
    with pytest.raises(proportion.OutOfProportion, match=message):
        proportion.watched(stored("heat"))
