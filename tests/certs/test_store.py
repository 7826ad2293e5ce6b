import json

import pytest

from steadycert.certs.store import Damaged, Store, job_id

JOB = "0123456789abcdef"


def test_ids_depend_on_content_alone():
    assert job_id("proof", {"a": (1, 2), "b": {"c": 0.5, "d": None}}) == "c57b83071781df6b"
    assert job_id("proof", {"b": {"d": None, "c": 0.5}, "a": [1, 2]}) == "c57b83071781df6b"
    others = [("sweep", {"a": (1, 2)}), ("proof", {"a": (1, 2)}), ("proof", {"a": (2, 1)}), ("proof", {"a": ("1", 2)})]
    assert len({job_id(*other) for other in others}) == len(others)


def test_every_flipped_or_missing_byte_is_noticed(tmp_path):
    folder = Store(tmp_path).job(JOB)
    folder.write_record("job", {"kind": "proof"})
    folder.write_stage("basis", b"checkpoint")
    checksum = folder.write_file("a.cert", b"certificate")
    readers = {
        "job": lambda: folder.read_record("job"),
        "stages/basis": lambda: folder.read_stage("basis"),
        "files/a.cert": lambda: folder.read_file("a.cert", checksum),
    }
    assert [read() for read in readers.values()] == [{"kind": "proof"}, b"checkpoint", b"certificate"]
    for name, read in readers.items():
        whole = (folder.path / name).read_bytes()
        for at in range(len(whole)):
            for damaged in (whole[:at], whole[:at] + bytes([whole[at] ^ 1]) + whole[at + 1 :]):
                (folder.path / name).write_bytes(damaged)
                with pytest.raises(Damaged):
                    read()


@pytest.mark.parametrize("name", ["../../escape", "..", ".hidden", "a/b", "λ %2F"])
def test_any_name_stays_inside_its_job(tmp_path, name):
    folder = Store(tmp_path).job(JOB)
    folder.write_stage(name, b"1")
    assert folder.stage_names() == [name] and folder.read_stage(name) == b"1"
    with pytest.raises(ValueError, match="not a job id"):
        Store(tmp_path).job(name)


def test_other_folders_and_newer_stores_are_left_alone(tmp_path):
    (tmp_path / "thesis.tex").touch()
    with pytest.raises(OSError, match="not a job store"):
        Store(tmp_path)
    (tmp_path / "store.json").write_text(json.dumps({"format": "steadycert-store", "version": 2}))
    with pytest.raises(OSError, match="version 2; upgrade"):
        Store(tmp_path)
    for text in ("{", "[]", '{"format": "other", "version": 1}'):
        (tmp_path / "store.json").write_text(text)
        with pytest.raises(Damaged):
            Store(tmp_path)


def test_one_writer_at_a_time_clears_unfinished_writes(tmp_path):
    first, second = Store(tmp_path), Store(tmp_path)
    first.acquire()
    first.job(JOB).write_stage("search", b"")
    leftover = first.job(JOB).path / "stages" / ".0123.partial"
    leftover.touch()
    with pytest.raises(OSError, match="another scheduler"):
        second.acquire()
    assert leftover.exists()
    first.release()
    second.acquire()
    assert not leftover.exists() and second.job_ids() == [JOB]
    second.release()
