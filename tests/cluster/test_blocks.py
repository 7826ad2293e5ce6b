"""Blocks on a cluster, driven from this process."""

import os
import pickle
import signal
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from steadycert.cluster.computing.parcel import Parcel
from steadycert.cluster.computing.runner import ProofRunner
from steadycert.cluster.errors import ClusterError
from steadycert.cluster.service.admission import JOB_BYTES, Seat, free_seat
from steadycert.prover.errors import Inconclusive
from tests.cluster.harness import wait_for


def test_a_parcel_keeps_types_and_memory_order_and_aligns_arrays():
    value = {"pair": (1, [2]), "matrix": np.asfortranarray(np.arange(6.0).reshape(2, 3))}
    buffers = []
    header = pickle.dumps(Parcel.of(value), protocol=5, buffer_callback=buffers.append)
    shifted = [memoryview(b"x" + bytes(buffer))[1:] for buffer in buffers]  # as slices of one message arrive
    parcel = pickle.loads(header, buffers=shifted)
    flags = parcel.value["matrix"].flags
    assert flags.aligned and flags.f_contiguous and flags.writeable
    assert parcel.value["pair"] == (1, [2]) and np.array_equal(parcel.value["matrix"], value["matrix"])
    assert np.array_equal(pickle.loads(pickle.dumps(parcel)).value["matrix"], value["matrix"])


def test_an_error_in_a_block_is_raised_as_it_is(service):
    def block(shared, number):
        raise Inconclusive("stability", shared, "more modes")

    with pytest.raises(Inconclusive, match="stability stage: too wide"):
        ProofRunner(service.client).map_blocks("failing", block, "too wide", range(3))


def test_shared_data_is_sent_again_when_all_its_holders_die(service):
    def block(array, column):
        import fault_hooks

        fault_hooks.reach(f"column-{column}")
        return array[0, column]

    lab, reports = service.lab, []
    runner = ProofRunner(service.client, progress=lambda *report: reports.append(report))
    lab.hold("column-5")
    with ThreadPoolExecutor(1) as thread:
        results = thread.submit(runner.map_blocks, "some-columns", block, np.tile(np.arange(9.0), (10**5, 1)), range(9))
        try:
            lab.held_at("column-5")
            wait_for(lambda: reports[-1][1] >= 4, "some results")
            for pid in service.worker_pids().values():
                os.kill(pid, signal.SIGKILL)
        finally:
            lab.release()
    assert results.result() == list(range(9)) and reports[-1] == ("some columns", 9, 9)
    assert sum(lab.times_reached(f"column-{column}") == 1 for column in range(9)) >= 4


def test_a_host_takes_as_many_jobs_as_it_has_workers_and_memory_for():
    def admitted(seats):
        taken = []
        while seat := free_seat(seats, taken):
            taken.append(seat)
        return [seat.host for seat in taken]

    def host(name, workers, jobs_worth):
        return [Seat(f"tcp://{name}:{port}", int(jobs_worth * JOB_BYTES)) for port in range(1, workers + 1)]

    assert admitted(host("tiny", 4, 0.5)) == ["tiny"]
    assert admitted(host("a", 64, 3) + host("b", 2, 100)) == ["a", "b", "a", "b", "a"]
    assert admitted([]) == []


@pytest.mark.slow
def test_a_block_that_kills_its_workers_is_given_up(service):
    def block(_, number):
        return os._exit(1) if number == 3 else number

    with pytest.raises(ClusterError, match="may need more memory"):
        ProofRunner(service.client).map_blocks("fatal", block, None, range(6))
