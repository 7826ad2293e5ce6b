"""Choose where work runs: in this process, on worker processes of this machine, or on a cluster."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from steadycert.cluster.errors import ClusterError
from steadycert.prover.errors import ProblemError

if TYPE_CHECKING:
    from distributed import Client

Folder = str | os.PathLike[str]

MAX_WORKERS = 1024
# A stage may keep the GIL, and with it a scheduler in the same process, for long; a dead worker shows by its socket.
NO_WORKER_TTL = "1000 days"


@contextmanager
def _remote(scheduler: str, tls: Folder | None) -> Iterator["Client"]:
    from steadycert.cluster.network.contact import open_client, probe, quiet_dask, scheduler_address
    from steadycert.cluster.network.tls import load_keys

    address, security = scheduler_address(scheduler, tls is not None), load_keys(tls, "client")
    with quiet_dask():
        probe(address, security)
        with open_client(address, security) as client:
            yield client


@contextmanager
def _local(workers: int) -> Iterator["Client"]:
    from distributed import LocalCluster

    from steadycert.cluster.network.contact import LOOPBACK, open_client, quiet_dask
    from steadycert.cluster.workers.pool import WorkerPool

    scheduler = {"dashboard": False, "dashboard_address": f"{LOOPBACK}:0", "worker_ttl": NO_WORKER_TTL}
    with (
        quiet_dask(),
        LocalCluster(n_workers=0, host=LOOPBACK, silence_logs=False, scheduler_kwargs=scheduler) as cluster,
        open_client(cluster.scheduler_address, cluster.security) as client,
        WorkerPool(workers, cluster.scheduler_address, cluster.security, on_failure=client.close) as pool,
    ):
        pool.wait_until_joined()
        try:
            yield client
        except ClusterError:
            pool.check()  # the likelier cause
            raise


def check_placement(workers: int | None, scheduler: str | None, client: "Client | None", tls: Folder | None) -> None:
    if sum(choice is not None for choice in (workers, scheduler, client)) > 1:
        raise ProblemError("give only one of workers, scheduler and client")
    if tls is not None and scheduler is None:
        raise ProblemError("--tls goes with --scheduler")
    if workers is not None and not (isinstance(workers, int) and 1 <= workers <= MAX_WORKERS):
        raise ProblemError(f"the number of workers must be from 1 to {MAX_WORKERS}, not {workers!r}")
    if scheduler is not None and not isinstance(scheduler, str):
        raise ProblemError("scheduler must be an address; pass a distributed.Client as client")
    if client is not None and (not hasattr(client, "scatter") or client.asynchronous):
        raise ProblemError("client must be a distributed.Client that is not asynchronous")


@contextmanager
def connect(
    workers: int | None = None, scheduler: str | None = None, client: "Client | None" = None, tls: Folder | None = None
) -> Iterator["Client | None"]:
    """A client of new local workers or of `scheduler`, or the user's own, which stays open; None for in-process."""
    check_placement(workers, scheduler, client, tls)
    if workers is not None:
        with _local(workers) as own:
            yield own
    elif scheduler is not None:
        with _remote(scheduler, tls) as own:
            yield own
    else:
        yield client
