"""store-1 was written by the first release, and every later one must open it. Never regenerate it."""

import shutil
from pathlib import Path

import pytest

import steadycert
from steadycert.certs.store import Store, job_id
from steadycert.cluster.computing.checkpoints import unpack
from steadycert.cluster.service.ledger import load_entries
from tests.cluster.harness import Service, damage

SAMPLE = Path(__file__).with_name("store-1")
DONE, HOPELESS, UNFINISHED, CANCELLED = "4adb965be4e46fca", "b04d3c8d43fae393", "05538b899c5ab9f8", "1e7b38b87432f51d"


def test_its_jobs_are_listed_fetched_and_finished(lab):
    shutil.copytree(SAMPLE, lab.store)
    with Service(lab.up().address) as service:
        assert service.fetch(UNFINISHED).morse_index == 0
        states = [(job.id, job.state) for job in service.jobs.all()]
        assert states == [(DONE, "done"), (HOPELESS, "inconclusive"), (UNFINISHED, "done"), (CANCELLED, "cancelled")]
        old = service.jobs.status(DONE)
        assert (old.parameters, old.duration) == ({"alpha": "1"}, None) and old.finished
        assert service.fetch(DONE).id == "sha256:794b9cc59251b0ffb9ab05b28ee92cc95f676e32c0c3979cd0ccdb6da2668688"
        with pytest.raises(steadycert.Inconclusive, match="search stage"):
            service.fetch(HOPELESS)


def test_its_ids_and_checkpoints_still_mean_the_same():
    folder = Store(SAMPLE).job(UNFINISHED)
    job = folder.read_record("job")
    assert job_id(job["kind"], job["document"]) == UNFINISHED
    header, result = unpack(folder.read_stage("search"))
    assert sorted(header) == ["after", "build", "token"] and result["c"].shape == (1, 2)


def test_a_job_whose_document_cannot_be_read_is_still_listed(tmp_path):
    store = Store(shutil.copytree(SAMPLE, tmp_path / "store"))
    store.job(DONE).write_record("job", store.job(DONE).read_record("job") | {"document": {}})
    entry = load_entries(store)[DONE]
    assert entry.outcome["state"] == "done" and entry.settings == {"parameters": {}, "options": {}}


def test_a_damaged_record_harms_only_its_own_job(tmp_path):
    store = Store(shutil.copytree(SAMPLE, tmp_path / "store"))
    damage(store.job(UNFINISHED).path / "job")
    damage(store.job(DONE).path / "outcome")
    entries = load_entries(store)
    assert "damaged; submit the job again" in entries[UNFINISHED].reason and entries[UNFINISHED].worth_running_again()
    assert entries[DONE].outcome is None and "damaged" in entries[DONE].notes[0]
    assert entries[CANCELLED].outcome["state"] == "cancelled"
