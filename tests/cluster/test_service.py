"""The job service when nothing goes wrong."""

import json
import re
import urllib.request

import pytest

import steadycert
from steadycert.certs.folder_kinds import FOLDER_KINDS
from tests.cluster.harness import (
    STAGES,
    TOY,
    as_flags,
    listeners,
    new_toy,
    proved_here,
    wait_for,
    wait_until_gone,
)


def test_submit_status_and_fetch_from_the_command_line(service):
    lab, where, parameters = service.lab, ("--scheduler", service.address), new_toy()
    lab.hold("basis")
    code, out, _ = lab.run("submit", TOY, *as_flags(parameters), *where)
    job = out.strip()
    assert code == 0 and re.fullmatch("[0-9a-f]{16}", job)
    lab.held_at("basis")

    code, out, _ = lab.run("status", job[:6], "--json", *where)
    status = json.loads(out)
    assert (status["id"], status["state"], status["stage"], status["durable"]) == (job, "running", "basis", True)
    assert status["finished_stages"] == ["search", "existence"]
    with pytest.raises(steadycert.ClusterError, match="is running.*--wait"):
        steadycert.fetch(job, lab.folder / "early.cert", client=service.client)
    assert not (lab.folder / "early.cert").exists()

    fetch = lab.start("fetch", job, "-o", "fetched.cert", "--wait", "--json", *where)
    lab.release()
    code, out, _ = lab.finish(fetch)
    assert code == 0 and json.loads(out)["verified"] is True
    assert (lab.folder / "fetched.cert").read_bytes() == proved_here(parameters)
    assert [point for point, _ in lab.events("reached") if not point.startswith("block-")] == list(STAGES)
    assert not (lab.store / "jobs" / job / "stages").exists()


def test_the_same_job_has_the_same_id_and_runs_once(service):
    parameters = new_toy()
    job = service.submit(parameters)
    assert service.submit(parameters) == job
    first = service.fetch(job)
    assert service.submit(parameters) == job and service.jobs.status(job).state == "done"
    assert steadycert.prove(TOY, parameters=parameters, client=service.client, quiet=True).id == first.id
    assert service.lab.times_reached("search") == 1
    assert steadycert.submit(TOY, parameters=parameters, digits=20, client=service.client) != job


def test_cancel_kills_the_work_and_a_new_submission_resumes(service):
    lab, parameters = service.lab, new_toy()
    lab.hold("basis")
    job = service.submit(parameters)
    driver = lab.held_at("basis")
    assert lab.run("cancel", job, "--scheduler", service.address)[:2] == (0, f"job {job} is cancelled\n")
    wait_until_gone([driver])
    with pytest.raises(steadycert.ClusterError, match="was cancelled"):
        service.fetch(job)

    lab.release()
    assert service.submit(parameters) == job
    assert service.fetch(job).data == proved_here(parameters)
    assert lab.times_reached("existence") == 1
    assert steadycert.cancel(job, client=service.client).state == "done"


def test_cancel_drops_the_blocks_that_have_not_started(service):
    lab = service.lab
    lab.hold("block-sums")
    job = service.submit_sums(40)
    lab.held_at("block-sums")
    names = service.client.run_on_scheduler(lambda dask_scheduler: sorted(dask_scheduler.task_prefixes))
    assert {"steadycert-sums", "sums", "sums-witnesses"} <= set(names)  # what the dashboard shows
    service.jobs.cancel(job)
    wait_for(lambda: service.client.run_on_scheduler(lambda dask_scheduler: len(dask_scheduler.tasks)) == 0)
    lab.release()
    wait_for(lambda: not any(service.client.run(lambda dask_worker: len(dask_worker.state.tasks)).values()))
    assert lab.times_reached("block-sums") <= 4


@pytest.mark.parametrize("columns", [2, 4, 30])
def test_shared_data_reaches_each_worker_once_and_both_work(service, columns):
    lab = service.lab
    lab.hold("block-sums")
    job = service.submit_sums(columns)
    wait_for(lambda: len({pid for _, pid in lab.events("held")}) == 2, "a block on each worker")
    lab.release()
    assert service.sums(job) == [column * 2.0**15 for column in range(columns)]
    assert sorted(pid for _, pid in lab.events("unpacked")) == sorted(service.worker_pids().values())


def test_a_job_of_many_files_is_fetched_into_a_folder(service, tmp_path, monkeypatch):
    job = service.submit_sums(2)
    with pytest.raises(steadycert.ClusterError, match="unknown kind 'sums'; upgrade"):
        steadycert.fetch(job, tmp_path / "out", wait=True, client=service.client, quiet=True)

    monkeypatch.setitem(FOLDER_KINDS, "sums", FOLDER_KINDS["sweep"])
    steadycert.fetch(job, tmp_path / "out", wait=True, client=service.client, quiet=True)
    assert (tmp_path / "out" / "sums" / "1.txt").read_text() == "32768.0"

    job = service.submit_sums(1, name="../outside-{}.txt")
    with pytest.raises(steadycert.ClusterError, match="not inside the folder"):
        steadycert.fetch(job, tmp_path / "out", wait=True, client=service.client, quiet=True)
    assert not list(tmp_path.glob("outside*"))


@pytest.mark.parametrize("job", ["0123456789abcdef", "", "../../store"])
def test_an_unknown_job_is_a_usage_error(service, job):
    for operation in (steadycert.status, steadycert.cancel, steadycert.fetch):
        with pytest.raises(steadycert.ProblemError, match="has no job"):
            operation(job, client=service.client)


def test_the_table_shows_titles_as_text(service):
    problem = {"title": "red\x1b[31m", "domain": [0, 1], "equation": "u_t = u_xx - u", "boundary": "dirichlet"}
    job = steadycert.submit(problem, client=service.client)
    service.ended(job)
    code, out, _ = service.lab.run("status", "--scheduler", service.address)
    assert code == 0 and re.search(rf"^{job} +done .*red", out, re.MULTILINE) and "\x1b" not in out


def test_every_port_is_on_loopback_and_the_dashboard_answers(service):
    ports = listeners(service.up)
    assert len(ports) == 6 and {port.ip for port in ports} == {"127.0.0.1"}
    link = re.search(r"http://\S+", service.up.err.read_text())[0]
    with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(link) as page:
        assert b"Dask" in page.read()


def test_a_store_and_a_port_serve_one_scheduler(service):
    lab, port = service.lab, service.address.rpartition(":")[2]
    code, _, errors = lab.run("cluster", "up", "--port", 0, "--store", lab.store)
    assert code == 4 and "another scheduler is using this store" in errors
    code, _, errors = lab.run("cluster", "up", "--port", port, "--dashboard-port", 0, "--store", "other")
    assert code == 4 and f"port {port}: Address already in use" in errors


def test_fetch_does_not_replace_an_input(service, tmp_path):
    job, kept = steadycert.submit(TOY, client=service.client), tmp_path / "mine.toml"
    kept.write_text("mine")
    with pytest.raises(steadycert.ProblemError, match="would replace"):
        steadycert.fetch(job, kept, wait=True, client=service.client)
    assert kept.read_text() == "mine"
