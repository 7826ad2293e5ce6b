import os

import numpy as np
import pytest

from steadycert.cluster.computing import checkpoints, runner
from steadycert.cluster.computing.checkpoints import LocalCheckpoints, pack, unpack
from steadycert.cluster.computing.runner import ProofRunner

JOB = "0123456789abcdef"


class InMemory(dict):
    load, save = dict.get, dict.__setitem__


def computed_stages(saved):
    computed, proof = [], ProofRunner(checkpoints=saved)
    for name in "abc":
        assert proof.stage(name, lambda: computed.append(name) or {"name": name}) == {"name": name}  # noqa: B023
    return "".join(computed)


def test_arrays_keep_their_type_values_and_memory_order():
    matrix = np.arange(6).reshape(2, 3)
    arrays = [matrix / 7, np.asfortranarray(matrix * 1j), matrix.astype(np.int16), matrix > 2, np.empty((0, 4))]
    _, result = unpack(pack({}, {"arrays": arrays, "scalars": [np.float32(0.5), np.int64(3), np.True_], 7: b"x"}))
    for before, after in zip(arrays, result["arrays"], strict=True):
        assert np.array_equal(before, after) and before.dtype == after.dtype
        assert before.flags.f_contiguous == after.flags.f_contiguous and after.flags.writeable
    assert (result["scalars"], result[7]) == ([0.5, 3, True], b"x")


@pytest.mark.parametrize("value", [np.array([object()]), {1, 2}])
def test_nothing_is_pickled(value):
    with pytest.raises((TypeError, ValueError)):
        pack({}, {"value": value})


def test_a_stage_computed_again_invalidates_those_after_it():
    saved = InMemory()
    assert (computed_stages(saved), computed_stages(saved)) == ("abc", "")
    stale = saved["c"]
    del saved["b"]
    assert computed_stages(saved) == "bc"
    saved["c"] = stale
    assert computed_stages(saved) == "c"


def test_checkpoints_of_another_prover_are_not_used(monkeypatch):
    saved = InMemory()
    computed_stages(saved)
    monkeypatch.setattr(runner, "prover_build", lambda: "another")
    assert computed_stages(saved) == "abc"


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    return tmp_path / "cache"


def test_nothing_is_written_until_a_proof_turns_out_long(cache, monkeypatch):
    monkeypatch.setattr(checkpoints, "QUICK_SECONDS", 1e9)
    local = LocalCheckpoints(JOB, print)
    computed_stages(local)
    assert not cache.exists()
    monkeypatch.setattr(checkpoints, "QUICK_SECONDS", 0)
    local.flush()
    assert computed_stages(LocalCheckpoints(JOB, print)) == ""


def test_discarding_also_clears_proofs_abandoned_long_ago(cache, monkeypatch):
    monkeypatch.setattr(checkpoints, "QUICK_SECONDS", 0)
    for job in (JOB, "old", "recent"):
        computed_stages(LocalCheckpoints(job, print))
    folder = cache / "steadycert" / "unfinished-1"
    os.utime(folder / "old", (0, 0))
    LocalCheckpoints(JOB, print).discard()
    assert [path.name for path in folder.iterdir()] == ["recent"]


def test_an_unusable_cache_costs_one_note(cache, monkeypatch):
    monkeypatch.setattr(checkpoints, "QUICK_SECONDS", 0)
    cache.write_text("a file")
    notes = []
    assert computed_stages(LocalCheckpoints(JOB, notes.append)) == "abc"
    assert len(notes) == 1 and "without checkpoints" in notes[0]
