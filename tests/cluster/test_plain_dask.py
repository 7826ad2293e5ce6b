"""Clusters that steadycert did not start."""

from distributed import Client, LocalCluster
from distributed.comm import inproc

import steadycert
from steadycert.cluster.network.contact import quiet_dask
from tests.cluster.harness import TOY, new_toy, proved_here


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
