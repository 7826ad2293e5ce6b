"""Tasks in child processes."""

import math
import os
import pickle
import subprocess
import sys
from pathlib import Path

import psutil
import pytest
from flint import arb, ctx

from steadycert.verifier import Limits, Rejected, proof, verify, workers
from steadycert.verifier.inequalities import defects, layout
from steadycert.verifier.rules import Budget, pay, remembered
from steadycert.verifier.statement.terms import Terms, walk
from tests.corpus.format2 import proofs
from tests.corpus.verdicts import FOLDER, failed_rule, stored

TWO = workers.Workers(2, None)


def dying(_, task):
    return task if task < 3 else os._exit(9)


def searching(_, task):
    return sys.path


def counting(terms, task):
    return len(walk([terms[task]])), terms[0] in walk([terms[1]])


class Nothing:
    def stored_bits(self):
        return 0


def paying(work, task):
    for _ in range(2):
        remembered("shared", lambda: pay(work) or Nothing())


@pytest.fixture
def small_blocks(monkeypatch):
    monkeypatch.setattr(workers, "FEW_COLUMNS", 0)
    monkeypatch.setattr(layout.in_blocks, "__defaults__", (3,))
    monkeypatch.setattr(defects, "BLOCKS_PER_TASK", 1)


def test_balls_travel_without_shrinking():
    with ctx.workprec(300):
        third = arb(1) / 3
    copy = pickle.loads(pickle.dumps(third))
    assert copy.contains(third) and copy.rad() < 1e-85 and not pickle.loads(pickle.dumps(arb(0, "inf"))).is_finite()


def test_deep_terms_travel_and_stay_shared():
    terms = Terms(Budget(Limits(), math.inf))
    chain = [terms.x]
    for _ in range(5000):
        chain.append(terms.make("sin", chain[-1]))
    assert list(TWO.map(None, counting, [chain[9], chain[-1]], [0, 1], 10**6)) == [(10, True), (5001, True)]


@pytest.mark.parametrize("data", [stored("sharp"), proofs.stored("rod")], ids=["one-segment", "two-segments"])
def test_children_reach_the_same_verdict_at_the_same_cost(small_blocks, monkeypatch, data):
    steps, before, budgets = [], psutil.Process().children(), []
    monkeypatch.setattr(proof, "Budget", lambda *arguments: budgets.append(Budget(*arguments)) or budgets[-1])
    theorem = verify(data, jobs=2, progress=lambda *step: steps.append((*step, len(psutil.Process().children()))))
    assert theorem.inequalities == verify(data).inequalities and budgets[0].work == budgets[1].work
    assert {stage for stage, done, total, _ in steps if done == total} == {"existence", "stability"}
    assert steps[0][1] == 1 and steps[0][3] == len(before) + 2 and psutil.Process().children() == before


def test_children_find_a_forgery(small_blocks):
    assert failed_rule((FOLDER / "forged" / "last-column-of-A-dropped.cert").read_bytes(), jobs=3) == "Z1"


@pytest.mark.parametrize("jobs", [1, 2])
def test_each_task_pays_once_for_what_is_remembered(jobs):
    budget = Budget(Limits(), 0)
    with budget.in_force():
        list(workers.Workers(jobs, None).map(None, paying, 10**9, range(3), 10**6))
        assert budget.work == 10**9
        budget.cache.clear()
        with pytest.raises(Rejected, match="work"):
            list(workers.Workers(jobs, None).map(None, paying, 10**10, range(3), 10**6))


def test_a_dead_child_is_an_error_and_no_verdict():
    before = psutil.Process().children()
    with pytest.raises(ChildProcessError, match="died"):
        list(TWO.map("stage", dying, None, range(8), 10**6))
    assert psutil.Process().children() == before


def test_children_search_for_modules_as_their_parent_does():
    assert list(TWO.map("stage", searching, None, range(2), 10**6)) == [sys.path] * 2


def test_a_script_needs_no_main_guard(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        f"import sys; sys.path.insert(0, {str(Path(workers.__file__).parents[1])!r})\n"
        "import verifier; del sys.path[0]; verifier.workers.FEW_COLUMNS = 0\n"
        "print(verifier.verify(open(sys.argv[1], 'rb').read(), jobs=2).morse_index)\n"
    )
    command = [sys.executable, script, FOLDER / "valid" / "odd.cert"]
    assert subprocess.run(command, capture_output=True, text=True, timeout=120, cwd=tmp_path).stdout == "1\n"
