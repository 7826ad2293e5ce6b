"""The program of one worker process in a `WorkerPool`."""

import asyncio
import os
import sys
import time
from contextlib import suppress
from importlib import import_module

import dask.config
from distributed import Security, Worker
from distributed.comm import get_address_host, unparse_host_port
from distributed.config import get_loop_factory
from distributed.utils import get_ip

from steadycert.cluster import versions
from steadycert.cluster.errors import ClusterError
from steadycert.cluster.network.contact import LOOPBACK, probe, quiet_dask
from steadycert.cluster.workers.processes import Parent

PATIENCE_SECONDS = 600  # for a scheduler that is being restarted


def require_welcome(address: str, security: Security) -> None:
    """Raise ClusterError unless the scheduler answers and runs this version."""
    if expected := probe(address, security):
        versions.require(expected, "refused: this worker", "the scheduler")


def _wait_for_scheduler(address: str, security: Security) -> None:
    deadline = time.monotonic() + PATIENCE_SECONDS
    while time.monotonic() < deadline:
        with suppress(ClusterError):
            probe(address, security)
            break
        time.sleep(0.5)
    require_welcome(address, security)


async def _work(parent: Parent, address: str, security: Security) -> None:
    worker = await Worker(
        address,
        host=unparse_host_port(get_ip(get_address_host(address))),  # only the interface that leads to the scheduler
        dashboard_address=f"{LOOPBACK}:0",
        security=security,
        nthreads=1,  # Arb's precision is global to a process, and its products hold the GIL
        memory_limit=0,  # a worker that paused for memory would never resume: it holds nothing to spill
        death_timeout=30,
    )
    parent.answer({"address": worker.address})
    await worker.finished()


def main() -> None:
    parent = Parent()
    request = next(parent.requests())
    dask.config.set({"distributed.worker.profile.enabled": False})
    for module in ("steadycert.cluster.computing.blocks", "steadycert.prover.prove"):
        import_module(module)  # now, rather than during the first block
    with quiet_dask():
        try:
            _wait_for_scheduler(**request)
            (get_loop_factory() or asyncio.new_event_loop)().run_until_complete(_work(parent, **request))
        except ClusterError as error:
            parent.answer({"failure": str(error)})
        except (OSError, RuntimeError) as error:  # the scheduler may have stopped just now, so the pool tries again
            print(f"a worker failed to start: {error.__cause__ or error}", file=sys.stderr, flush=True)
            os._exit(1)
        os._exit(0)  # without waiting for a block that nobody wants any more


if __name__ == "__main__":
    main()
