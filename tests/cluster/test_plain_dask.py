"""Clusters that steadycert did not start."""

import json

import pytest
from distributed import Client, LocalCluster
from distributed.comm import inproc

import steadycert
from steadycert.cluster.computing.runner import ProofRunner
from steadycert.cluster.network.contact import quiet_dask
from tests.cluster.harness import TOY, Service, as_flags, free_port, new_toy, proved_here, wait_for

LOOPBACK = ("--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0")


def test_a_plain_scheduler_and_worker(lab):
    port, parameters = free_port(), new_toy()
    address = f"tcp://127.0.0.1:{port}"
    scheduler = lab.start("scheduler", "--port", port, "--no-dashboard", *LOOPBACK, module="dask")
    wait_for(lambda: "Scheduler at" in scheduler.err.read_text(), "the scheduler")

    code, out, errors = lab.run("submit", TOY, *as_flags(parameters), "--scheduler", address, "--json")
    status = json.loads(out)
    assert code == 0 and "fetch the certificate before its scheduler stops" in errors
    assert (status["state"], status["activity"], status["durable"]) == ("queued", "waiting for a worker", False)

    lab.start("worker", address, "--nthreads", 2, "--no-nanny", *LOOPBACK, module="dask")
    with Service(address) as service:
        assert service.fetch(status["id"]).data == proved_here(parameters)

        lab.start("worker", address, "--no-nanny", *LOOPBACK, module="dask", FAULT_FLINT="0.1.2")
        service.wait_for_workers(2)
        with pytest.raises(steadycert.ClusterError, match="worker tcp.* has python-flint 0.1.2"):
            service.submit()
        with pytest.raises(steadycert.ClusterError, match="worker tcp.* has python-flint 0.1.2"):
            ProofRunner(service.client).map_blocks("late-joiner", max, 0, range(2))  # as a job that was running would
        assert len(service.client.nthreads()) == 2  # it is not ours to close


def test_a_users_own_client_with_workers_in_this_process(monkeypatch):
    monkeypatch.setattr(inproc.global_manager, "_ip", "127.0.0.1")  # or Dask would look for a route to a public host
    parameters = new_toy()
    ports = {"dashboard_address": "127.0.0.1:0", "dashboard": False}
    with (
        quiet_dask(),
        LocalCluster(
            processes=False,
            n_workers=1,
            threads_per_worker=1,
            scheduler_kwargs=ports,
            worker_dashboard_address="127.0.0.1:0",
        ) as cluster,
        Client(cluster) as client,
    ):
        assert steadycert.prove(TOY, parameters=parameters, client=client, quiet=True).data == proved_here(parameters)
        assert client.submit(abs, -1).result() == 1  # still open
