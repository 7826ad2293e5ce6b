"""Column blocks in child processes."""

import os
import pickle
import subprocess
import sys
from pathlib import Path

import psutil
import pytest
from flint import arb, ctx

from steadycert.verifier import columns, existence, spectrum, verify, workers
from steadycert.verifier.columns import blocks
from tests.corpus.verdicts import FOLDER, failed_rule, stored


class Blocks:
    def precision(self, method, numbers):
        return 64


class Dying(Blocks):
    def block(self, numbers):
        return list(numbers) if numbers.start < 3 else os._exit(9)


class Searching(Blocks):
    def block(self, numbers):
        return [sys.path for _ in numbers]


@pytest.fixture
def small_blocks(monkeypatch):
    monkeypatch.setattr(workers, "FEW_COLUMNS", 0)
    for module in (columns, existence, spectrum):
        monkeypatch.setattr(module, "blocks", lambda method, start, stop, size=0: blocks(method, start, stop, 3))


def test_blocks_cover_each_column_once():
    for start, stop in ((0, 0), (0, 1), (0, 256), (0, 257), (33, 1300)):
        assert [j for _, numbers in blocks("method", start, stop) for j in numbers] == list(range(start, stop))


def test_balls_travel_without_shrinking():
    with ctx.workprec(300):
        third = arb(1) / 3
    copy = pickle.loads(pickle.dumps(third))
    assert copy.contains(third) and copy.rad() < 1e-85 and not pickle.loads(pickle.dumps(arb(0, "inf"))).is_finite()


def test_children_reach_the_same_verdict(small_blocks):
    steps, before = [], psutil.Process().children()
    theorem = verify(
        stored("sharp"), jobs=2, progress=lambda *step: steps.append((*step, len(psutil.Process().children())))
    )
    assert theorem.inequalities == verify(stored("sharp")).inequalities
    assert {stage for stage, done, total, _ in steps if done == total} == {"existence", "stability"}
    assert steps[0][1] == 1 and steps[0][3] == len(before) + 2 and psutil.Process().children() == before
    assert failed_rule((FOLDER / "forged" / "last-column-of-A-dropped.cert").read_bytes(), jobs=3) == "Z1"


def test_a_dead_child_is_an_error_and_no_verdict(small_blocks):
    before = psutil.Process().children()
    with pytest.raises(ChildProcessError, match="died"):
        workers.Workers(2, None).run("stage", Dying(), blocks("block", 0, 8, 1))
    assert psutil.Process().children() == before


def test_children_search_for_modules_as_their_parent_does(small_blocks):
    assert workers.Workers(2, None).run("stage", Searching(), blocks("block", 0, 2, 1))["block"] == [sys.path] * 2


def test_a_script_needs_no_main_guard(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        f"import sys; sys.path.insert(0, {str(Path(workers.__file__).parents[1])!r})\n"
        "import verifier; del sys.path[0]; verifier.workers.FEW_COLUMNS = 0\n"
        "print(verifier.verify(open(sys.argv[1], 'rb').read(), jobs=2).morse_index)\n"
    )
    command = [sys.executable, script, FOLDER / "valid" / "odd.cert"]
    assert subprocess.run(command, capture_output=True, text=True, timeout=120, cwd=tmp_path).stdout == "1\n"
