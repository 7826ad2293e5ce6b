"""Telling jobs apart, and getting rid of them."""

import json
import re
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import pytest
from click.testing import CliRunner

import steadycert
from steadycert.certs.store import Store
from steadycert.certs.sweep_index import SWEEP_FOLDER
from steadycert.cli import main
from steadycert.cluster.jobs.pruning import criteria
from steadycert.cluster.jobs.status import duration_text
from steadycert.commands.status import table
from tests.cluster.harness import TOY, new_toy


def command(service, *arguments):
    result = CliRunner().invoke(main, [*arguments, "--scheduler", service.address])
    return result.exit_code, result.output


def cancelled_job(service):
    service.lab.hold("array")
    return service.jobs.cancel(service.submit_sums(1)).id


def test_status_and_the_log_tell_jobs_of_one_file_apart(service):
    before = datetime.now(UTC) - timedelta(seconds=1)
    job = steadycert.submit(TOY, parameters={"alpha": "2/7"}, digits=17, existence_only=True, client=service.client)
    status = service.ended(job)
    assert (status.parameters, status.options) == ({"alpha": "2/7"}, {"digits": 17, "existence_only": True})
    submitted, started, finished = map(datetime.fromisoformat, (status.submitted, status.started, status.finished))
    assert before < submitted <= started < finished and 0 < status.duration < (finished - before).total_seconds()
    assert json.loads(command(service, "status", job, "--json")[1])["options"] == status.options
    minute = r"[-\d]{10} \d\d:\d\d"
    row = rf"^{job} +done .* {minute} +{minute} +[\d.m]+s +alpha=2/7 +digits=17 existence_only +Quadratic"
    assert re.search(row, command(service, "status")[1], re.MULTILINE)

    cancelled = cancelled_job(service)
    for event in (
        f"job {job} submitted: .*alpha=2/7",
        f"job {job} started on",
        f"job {job} done after",
        "worker .* joined",
    ):
        for log in (service.up.err, service.lab.store / "log.txt"):
            assert re.search(rf"^[-\d]{{10}}T[:\d]{{8}}Z {event}", log.read_text(), re.MULTILINE)
    assert f"job {cancelled} cancelled" in service.up.err.read_text()

    many = [replace(status, parameters={"a": "1", "b": b, "c": "3", "d": "4"}) for b in ("5", "6")]
    assert " b=6 ... " in table(many) and " a=1 b=5 c=3 d=4 " in table(many[:1])


def test_durations():
    assert [duration_text(seconds) for seconds in (0.04, 59.96, 754, 90000)] == ["0.0s", "1m00s", "12m34s", "25h00m"]


def test_delete(service):
    lab, parameters = service.lab, new_toy()
    done = service.ended(service.submit(parameters)).id
    lab.hold("array")
    running = service.submit_sums(1)
    code, output = command(service, "delete", done, running)
    assert code == 2 and "steadycert cancel" in output and service.jobs.status(done).state == "done"
    assert command(service, "delete", done[:8], done) == (0, f"job {done} is deleted\n")
    service.jobs.cancel(running)
    assert steadycert.delete(running, client=service.client).state == "cancelled"
    assert not {done, running} & {job.id for job in service.jobs.all()}
    assert {path.name for path in (lab.store / "jobs").iterdir()} == {job.id for job in service.jobs.all()}
    assert service.fetch(service.submit(parameters)).verified and lab.times_reached("search") == 2


def test_prune(service):
    done, cancelled = service.ended(service.submit()).id, cancelled_job(service)
    running = service.submit_sums(1)
    assert steadycert.prune(older_than=timedelta(days=1), client=service.client) == []
    code, output = command(service, "prune", "--older-than", "0s", "--dry-run")
    assert code == 0 and done in output and cancelled in output and running not in output and "would delete" in output
    code, output = command(service, "prune", "--state", "cancelled", "--json")
    pruned = {job["id"]: job["state"] for job in map(json.loads, output.splitlines())}
    assert cancelled in pruned and set(pruned.values()) == {"cancelled"}
    assert done in [job.id for job in steadycert.prune(older_than="0 days", client=service.client)]
    assert [path.name for path in (service.lab.store / "jobs").iterdir()] == [running]


def test_ages_and_states():
    assert criteria("1.5h", "done") == (5400, ["done"]) and criteria(None, ("failed",)) == (0, ["failed"])
    assert criteria("2 weeks", None) == criteria(timedelta(days=14), None)
    for age in ("30", 30, "6M", "6 months", "-1d", "", timedelta(days=-1)):
        with pytest.raises(steadycert.ProblemError, match="is not an age"):
            criteria(age, None)
    with pytest.raises(steadycert.ProblemError, match="not the state of a job that has ended"):
        criteria(None, ["running"])
    with pytest.raises(steadycert.ProblemError, match="say which jobs"):
        steadycert.prune()


def test_an_interrupted_deletion_is_finished_at_the_next_start(tmp_path):
    store = Store(tmp_path)
    (tmp_path / "jobs" / ".0123.deleted" / "files").mkdir(parents=True)
    store.acquire()
    store.release()
    assert not list((tmp_path / "jobs").iterdir())


def test_a_cancelled_sweep_leaves_no_folder(service, tmp_path):
    service.lab.hold("continuation")
    job = steadycert.submit_sweep(TOY, parameter="alpha", range=("0.25", 1), points=4, client=service.client)
    status = service.jobs.cancel(job)
    assert (status.parameters, status.options) == ({"alpha": "0.25..1"}, {"points": 4})
    for output in (tmp_path / "new" / "sweep", tmp_path):
        with pytest.raises(steadycert.ClusterError, match="was cancelled"):
            service.fetch(job, output)
        assert not list(tmp_path.iterdir())


def test_an_interrupted_sweep_keeps_its_folder_only_if_it_holds_something(tmp_path, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr("steadycert.sweeping.run_sweep", interrupt)
    with pytest.raises(KeyboardInterrupt):
        steadycert.sweep(TOY, tmp_path / "empty", parameter="alpha", range=(0.5, 1))
    with pytest.raises(KeyboardInterrupt), SWEEP_FOLDER.reserved(tmp_path / "begun"):
        interrupt((tmp_path / "begun" / "at_1.cert").touch())
    assert [path.name for path in tmp_path.iterdir()] == ["begun"]
