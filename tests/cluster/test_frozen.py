"""Processes that stop answering and keep their sockets open. The cluster's patience is cut from 20 seconds to two."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from steadycert.cluster.computing.runner import ProofRunner
from steadycert.cluster.network import roster
from steadycert.commands.status import table
from tests.cluster.harness import Service, frozen, wait_for, wait_until_gone


def sums(columns):
    return [column * 2.0**15 for column in range(columns)]


def test_the_blocks_of_a_frozen_worker_go_to_the_other(service, monkeypatch):
    def block(number, column):
        import fault_hooks

        fault_hooks.reach("block")
        return number + column

    monkeypatch.setattr(roster, "PATIENCE_SECONDS", 2)
    lab, notes = service.lab, []
    lab.hold("block")
    lab.hold("array")
    job = service.submit_sums(1)
    with ThreadPoolExecutor(1) as thread:
        results = thread.submit(ProofRunner(service.client, notify=notes.append).map_blocks, "some", block, 5, range(9))
        try:
            wait_for(lambda: lab.times_reached("block") == 2, "a block on each worker")
            worker, pid = service.worker_pids().popitem()
            with frozen(pid):
                lab.release("block")
                assert results.result(60) == list(range(5, 14))
                wait_for(lambda: f"warning: worker {worker} has not answered" in table([service.jobs.status(job)]))
        finally:
            lab.release("block")
    assert any(worker in note and "its blocks go to the others" in note for note in notes)
    wait_for(lambda: not service.jobs.status(job).warnings, "the worker to be heard again")


@pytest.mark.slow
@pytest.mark.parametrize("victim", ["bystander", "worker", "worker and process", "process"])
def test_a_job_outlasts_whatever_freezes(lab, victim):
    lab.environment["FAULT_PATIENCE"] = "2"
    up = lab.up(workers=0)
    for _ in range(2):
        lab.plain_worker(up.address, "--no-nanny")  # nothing replaces these
    with Service(up.address) as service:
        wait_for(lambda: up.err.read_text().count("joined") == 2, "two workers")
        lab.hold("block-sums")
        job = service.submit_sums(12)
        wait_for(lambda: len(lab.events("held")) == 2, "a block on each worker")
        workers = service.worker_pids()
        seat, process = workers.pop(service.jobs.status(job).worker), dict(lab.events("reached"))["sums"]
        pids = {"bystander": workers.values(), "worker": [seat], "process": [process]}.get(victim, [seat, process])
        with frozen(*pids):
            lab.release()
            assert service.sums(job) == sums(12)
            assert len(service.sums(service.submit_sums(3))) == 3
        assert lab.times_reached("array") == 2  # once for each job


@pytest.mark.slow
def test_the_only_worker_is_replaced(lab):
    up = lab.up(FAULT_PATIENCE="2")
    with Service(up.address) as service:
        lab.hold("block-sums")
        job = service.submit_sums(4)
        with frozen(worker := lab.held_at("block-sums")):
            lab.release()
            assert service.sums(job) == sums(4)
            wait_until_gone([worker])
    assert f"worker process {worker} was stopped" in up.err.read_text()


@pytest.mark.slow
def test_blocks_that_hold_the_gil_beyond_all_patience_still_finish(service, monkeypatch):
    def block(_, seconds):
        import ctypes

        ctypes.PyDLL(None).sleep(seconds)
        return seconds

    monkeypatch.setattr(roster, "PATIENCE_SECONDS", 1)
    workers, seconds = service.worker_pids(), [5, 0, 0, 4, 0, 0]
    assert ProofRunner(service.client).map_blocks("busy", block, None, seconds) == seconds
    assert service.worker_pids() == workers
