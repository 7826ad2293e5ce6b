"""Each fault strikes real processes, and ends in the right certificate or a clear error."""

import asyncio
import json
import os
import re
import resource
import signal
import socket
import subprocess

import pytest
from distributed import Security
from distributed.comm.tcp import TCPConnector

import steadycert
from steadycert.cluster.errors import ClusterError
from steadycert.cluster.network import contact
from tests.cluster.harness import (
    STAGES,
    TOY,
    Service,
    as_flags,
    damage,
    descendants,
    free_port,
    new_toy,
    proved_here,
    wait_for,
    wait_until_gone,
)

# Root may write anywhere unless it gives up that right.
WITHOUT_PRIVILEGE = ("setpriv", "--bounding-set=-dac_override") if os.geteuid() == 0 else ()


@pytest.mark.parametrize("stages", [["basis"], pytest.param(STAGES, marks=pytest.mark.slow)])
def test_a_worker_killed_in_a_stage(service, stages):
    lab, parameters = service.lab, new_toy()
    for stage in stages:
        lab.hold(stage)
    job = service.submit(parameters)
    for stage in stages:
        driver = lab.held_at(stage)
        os.kill(service.worker_pids()[service.jobs.status(job).worker], signal.SIGKILL)
        wait_until_gone([driver])
        lab.release(stage)
    assert service.fetch(job).data == proved_here(parameters)
    assert [lab.times_reached(stage) for stage in STAGES] == [1 + (stage in stages) for stage in STAGES]


def test_a_worker_killed_in_a_block_costs_only_that_block(service):
    lab = service.lab
    lab.hold("block-sums")
    job = service.submit_sums(12)
    wait_for(lambda: len(lab.events("held")) == 2, "a block on each worker")
    status = service.jobs.status(job)
    assert (status.stage, status.done, status.total) == ("sums", 0, 12)
    (bystander,) = (pid for worker, pid in service.worker_pids().items() if worker != status.worker)
    os.kill(bystander, signal.SIGKILL)
    lab.release()
    assert service.sums(job) == [column * 2.0**15 for column in range(12)]
    assert (lab.times_reached("sums"), lab.times_reached("block-sums")) == (1, 13)
    assert re.search(r"Z worker tcp\S+ left", service.up.err.read_text())


@pytest.mark.slow
def test_all_workers_killed_and_replaced(service):
    lab, parameters = service.lab, new_toy()
    lab.hold("block-stability")
    job = service.submit(parameters)
    lab.held_at("block-stability")
    for pid in service.worker_pids().values():
        os.kill(pid, signal.SIGKILL)
    lab.release()
    assert service.fetch(job).data == proved_here(parameters)
    assert lab.times_reached("basis") == 1


def test_a_killed_client_loses_nothing(service):
    lab, parameters = service.lab, new_toy()
    lab.hold("existence")
    client = lab.start("prove", TOY, *as_flags(parameters), "-o", "lost.cert", "--scheduler", service.address)
    assert lab.held_at("existence") in descendants(service.up)
    client.kill()
    lab.release()
    job = service.jobs.all()[-1].id
    assert service.fetch(job).data == proved_here(parameters)
    assert not (lab.folder / "lost.cert").exists()


def test_damaged_checkpoints_and_results_are_computed_again(service):
    lab, parameters = service.lab, new_toy()
    lab.hold("stability")
    job = service.submit(parameters)
    driver, folder = lab.held_at("stability"), lab.store / "jobs" / job
    damage(folder / "stages" / "existence")
    os.kill(driver, signal.SIGKILL)
    lab.release()
    assert service.fetch(job).data == proved_here(parameters)
    assert [lab.times_reached(stage) for stage in STAGES] == [1, 2, 2, 2]
    assert any("damaged" in note for note in service.jobs.status(job).notes)

    damage(folder / "files" / "certificate.cert")
    assert service.fetch(job).data == proved_here(parameters)


def test_a_full_store(service):
    lab, parameters, scheduler = service.lab, new_toy(), service.up.pid
    lab.hold("existence")
    job = service.submit(parameters)
    lab.held_at("existence")
    limits = resource.prlimit(scheduler, resource.RLIMIT_FSIZE)
    resource.prlimit(scheduler, resource.RLIMIT_FSIZE, (100, limits[1]))  # every write now stops part of the way
    try:
        lab.release()
        with pytest.raises(steadycert.ClusterError, match="failed: cannot write to the store"):
            service.fetch(job, lab.folder / "full.cert")
        jobs = sorted((lab.store / "jobs").iterdir())
        with pytest.raises(steadycert.ClusterError, match="cannot write to the store"):
            service.submit()
        assert sorted((lab.store / "jobs").iterdir()) == jobs
    finally:
        resource.prlimit(scheduler, resource.RLIMIT_FSIZE, limits)
    assert not (lab.folder / "full.cert").exists() and not list(lab.store.rglob("*.partial"))
    assert service.fetch(service.submit(parameters)).data == proved_here(parameters)
    assert lab.times_reached("search") == 1


def test_a_read_only_store(lab):
    up = lab.up(workers=0, prefix=WITHOUT_PRIVILEGE)
    (lab.store / "jobs").chmod(0o500)
    with Service(up.address) as service, pytest.raises(steadycert.ClusterError, match="store.*Permission denied"):
        service.submit()
    up.send_signal(signal.SIGINT)
    assert lab.finish(up)[0] == 0
    code, out, errors = lab.run("cluster", "up", "--port", 0, "--store", lab.store, prefix=WITHOUT_PRIVILEGE)
    assert (code, out) == (4, "") and "Permission denied" in errors


def test_the_scheduler_killed_and_restarted(lab):
    port, parameters = free_port(), new_toy()
    up = lab.up(port=port)
    lab.hold("basis")
    client = lab.start("prove", TOY, *as_flags(parameters), "--scheduler", up.address, "--json")
    os.kill(lab.held_at("basis"), signal.SIGKILL)
    wait_for(lambda: lab.times_reached("basis") == 2, "another attempt")
    with Service(up.address) as service:
        (before,) = service.jobs.all()
        job = before.id
        waiting, cancelled = service.submit(), service.submit()
        service.jobs.cancel(cancelled)
    visitor, family = lab.worker(up.address, FAULT_WINDOWS="1"), descendants(up)
    up.kill()
    wait_until_gone(family)
    code, out, errors = lab.finish(client)
    assert code == 4 and "scheduler stopped answering" in errors and json.loads(out)["verified"] is False
    assert not (lab.folder / "toy.cert").exists()

    lab.release()
    lab.forget()
    up = lab.up(port=port, workers=0, FAULT_WINDOWS="1")  # the worker from outside comes back by itself
    with Service(up.address) as service:
        assert service.fetch(job).data == proved_here(parameters)
        after = service.jobs.status(job)
        assert "trying again" in after.notes[0] and after.notes[0] == before.notes[0]
        assert (after.started, after.parameters) == (before.started, before.parameters)
        assert service.fetch(waiting).verified
        assert service.jobs.status(cancelled).state == "cancelled"
    assert lab.times_reached("existence") == 1  # that of the job that was waiting

    family = descendants(visitor)
    for process in (visitor, up):
        process.terminate()
        assert lab.finish(process)[0] == 0
    wait_until_gone(family)


@pytest.mark.slow
def test_an_unreachable_scheduler(lab):
    with socket.socket() as closed, socket.create_server(("127.0.0.1", 0)) as silent:
        closed.bind(("127.0.0.1", 0))
        refusing, mute = (f"tcp://127.0.0.1:{end.getsockname()[1]}" for end in (closed, silent))
        attempts = {
            lab.start("status", "--scheduler", mute): "does not answer",
            lab.start("prove", TOY, "--scheduler", refusing): "nothing listens there",
            lab.start("cluster", "worker", refusing): "nothing listens there",
        }
        for process, cause in attempts.items():
            code, out, errors = lab.finish(process)
            assert (code, out) == (4, "") and cause in errors


def test_a_scheduler_that_says_nothing(monkeypatch):
    monkeypatch.setattr(contact, "ANSWER_SECONDS", 0.2)
    with socket.create_server(("127.0.0.1", 0)) as silent, pytest.raises(ClusterError, match="does not answer"):
        steadycert.status(scheduler=f"tcp://127.0.0.1:{silent.getsockname()[1]}")


def test_a_refusal_is_named_even_if_the_last_attempt_times_out(monkeypatch):
    monkeypatch.setattr(contact, "CONNECT_SECONDS", 0.1)
    monkeypatch.setattr(TCPConnector, "connect", lambda *_, **__: asyncio.sleep(60))
    with socket.socket() as closed, pytest.raises(ClusterError, match="nothing listens there"):
        closed.bind(("127.0.0.1", 0))
        contact.probe(f"tcp://127.0.0.1:{closed.getsockname()[1]}", Security())


@pytest.mark.parametrize("number", [4, pytest.param(50, marks=pytest.mark.slow)])
def test_many_jobs_at_once_of_which_one_is_hopeless(service, number):
    lab = service.lab
    lab.hold("search")
    jobs = [service.submit() for _ in range(number - 1)]
    degenerate = {"domain": [0, number], "equation": "u_t = u_xx - u^3", "boundary": "neumann"}
    jobs.insert(3, steadycert.submit(degenerate, client=service.client))
    lab.held_at("search")
    states = [service.jobs.status(job).state for job in jobs]
    assert 1 <= states.count("running") <= 2 and states[2:] == ["queued"] * (number - 2)
    lab.release()

    hopeless = jobs.pop(3)
    assert len({service.fetch(job).id for job in jobs}) == number - 1
    with pytest.raises(steadycert.Inconclusive) as raised:
        service.fetch(hopeless)
    status = service.jobs.status(hopeless)
    assert (status.state, status.reason) == ("inconclusive", str(raised.value))
    assert steadycert.submit(degenerate, client=service.client) == hopeless
    assert service.jobs.status(hopeless).state == "inconclusive"
    assert len(descendants(service.up, "steadycert.cluster.jobs.driver")) <= 2


@pytest.mark.slow
def test_a_job_that_always_crashes_fails_alone(service):
    doomed, sound = service.submit_sums(1, crash=True), service.submit()
    assert service.fetch(sound).verified
    status = service.ended(doomed)
    assert status.state == "failed" and "gave up after 5 tries" in status.reason


@pytest.mark.slow
def test_a_store_on_a_real_disk_that_fills_and_turns_read_only(lab):
    if os.geteuid() or subprocess.run(["unshare", "--mount", "true"]).returncode:
        pytest.skip("needs root and a mount namespace")
    lab.store.mkdir()
    script = 'mount -t tmpfs -o size=256k tmpfs "$0" && exec "$@"'
    up = lab.up(prefix=("unshare", "--mount", "sh", "-c", script, str(lab.store)))

    def inside(*command):
        return subprocess.run(["nsenter", "--mount", "--target", str(up.pid), *map(str, command)], capture_output=True)

    with Service(up.address) as service:
        lab.hold("existence")
        parameters = new_toy()
        job = service.submit(parameters)
        lab.held_at("existence")
        inside("dd", "if=/dev/zero", f"of={lab.store}/ballast")
        lab.release()
        with pytest.raises(steadycert.ClusterError, match="No space left on device"):
            service.fetch(job)
        inside("rm", lab.store / "ballast")
        assert service.fetch(service.submit(parameters)).data == proved_here(parameters)

        assert inside("mount", "--bind", "-o", "ro", lab.store / "jobs", lab.store / "jobs").returncode == 0
        with pytest.raises(steadycert.ClusterError, match="Read-only file system"):
            service.submit()
        assert service.fetch(job).verified
