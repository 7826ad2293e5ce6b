"""`cluster up` and `cluster worker`: processes that run until they are told to stop."""

import asyncio
import signal
import socket
import warnings
from collections.abc import Callable, Coroutine
from datetime import UTC, datetime
from typing import Any

import dask.config
from distributed import Scheduler, Status
from distributed.comm import get_address_host, unparse_host_port
from distributed.config import get_loop_factory

from steadycert.certs.store import Store
from steadycert.certs.text import printable
from steadycert.cluster.errors import ClusterError
from steadycert.cluster.network.contact import LOOPBACK, is_loopback, outward_address, quiet_dask, scheduler_address
from steadycert.cluster.network.tls import load_keys
from steadycert.cluster.placement import Folder
from steadycert.cluster.service.plugin import JobService
from steadycert.cluster.workers.pool import WorkerPool
from steadycert.cluster.workers.worker import require_welcome
from steadycert.prover.errors import ProblemError

Notify = Callable[[str], None]

WHY_TLS = "whoever reaches a Dask port can run code there: make keys with `steadycert cluster keys DIR`, add --tls DIR"


class _Scheduler(Scheduler):
    async def listen(self, address: str, **options: Any) -> None:  # type: ignore[override]
        # Left to itself, Dask names a scheduler on all interfaces by its route to a public host.
        family = socket.AF_INET6 if "[" in address else socket.AF_INET
        await super().listen(address, default_host=outward_address(family), **options)


def _run_until_signal(main: Callable[[Callable[[], bool]], Coroutine[Any, Any, None]]) -> None:
    """Run `main`, which is given a function that says whether it has been told to stop."""
    received: list[int] = []
    numbers = [signal.SIGINT, signal.SIGTERM]
    if hasattr(signal, "SIGBREAK"):  # Windows
        numbers.append(signal.SIGBREAK)
    if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # nohup must keep working
        numbers.append(signal.SIGHUP)
    before = {number: signal.signal(number, lambda number, frame: received.append(number)) for number in numbers}
    try:
        with asyncio.Runner(loop_factory=get_loop_factory()) as runner:
            runner.run(main(lambda: bool(received)))
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def _timed(message: str) -> str:
    return f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ} {printable(message)}"


async def _until(condition: Callable[[], bool], pool: WorkerPool) -> None:
    while not condition():
        pool.check()
        await asyncio.sleep(0.05)


async def _start_scheduler(host: str, port: int, dashboard_port: int, tls: Folder | None) -> Scheduler:
    security = load_keys(tls, "scheduler")
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Port .* is already in use")  # the dashboard takes a free one
        scheduler = _Scheduler(
            host=unparse_host_port(host),
            port=port,
            protocol="tcp" if tls is None else "tls",
            security=security,
            dashboard_address=f"{LOOPBACK}:{dashboard_port}",  # it has neither encryption nor a password
            allowed_failures=5,
        )
    try:
        return await scheduler
    except RuntimeError as error:
        cause = getattr(error.__cause__, "strerror", None) or error.__cause__
        raise ClusterError(f"cannot listen on {host}, port {port}: {cause}") from None


def serve(
    store: Folder,
    workers: int,
    host: str,
    port: int,
    dashboard_port: int,
    tls: Folder | None,
    ready: Callable[[str], None],
    notify: Notify,
) -> None:
    """Run a scheduler with the job service and `workers` local workers, until a signal or a client stops it."""
    if tls is None and not is_loopback(host):
        raise ProblemError(f"--host {host} is not a loopback address, and {WHY_TLS}")
    worker_keys = load_keys(tls if workers else None, "worker")

    async def run(stopped: Callable[[], bool]) -> None:
        jobs = Store(store)
        jobs.acquire()

        def log(message: str) -> None:
            line = _timed(message)
            jobs.log(line)
            notify(line)

        service = JobService(jobs, durable=True, log=log)
        scheduler = await _start_scheduler(host, port, dashboard_port, tls)
        service.attach(scheduler)
        dashboard = f"http://{LOOPBACK}:{scheduler.http_server.port}/status"
        local = f"{workers} local worker{'' if workers == 1 else 's'}"
        log(f"scheduler {scheduler.address} started; {local}; store {jobs.path}; dashboard {dashboard}")
        with WorkerPool(workers, scheduler.address, worker_keys, log) as pool:
            try:
                await _until(lambda: stopped() or pool.joined, pool)
                ready(scheduler.address)
                await _until(lambda: stopped() or scheduler.status != Status.running, pool)
            finally:
                log("scheduler stopping")
                await service.before_close()  # first, so that the end of the workers counts against no job
        await asyncio.wait([asyncio.ensure_future(scheduler.close())], timeout=5)

    # Dask would drop copies of shared data as soon as a worker is idle, and then send them again.
    with quiet_dask(), dask.config.set({"distributed.scheduler.active-memory-manager.start": False}):
        _run_until_signal(run)


def work(scheduler: str, workers: int, tls: Folder | None, notify: Notify) -> None:
    """Keep `workers` workers on the cluster at `scheduler`, also across its restarts, until a signal comes."""
    address = scheduler_address(scheduler, tls is not None)
    if not address.startswith("tls://") and not is_loopback(get_address_host(address)):
        raise ProblemError(f"a worker of {address} would listen outside this machine, and {WHY_TLS}")
    security = load_keys(tls, "worker")

    def log(message: str) -> None:
        notify(_timed(message))

    async def run(stopped: Callable[[], bool]) -> None:
        with WorkerPool(workers, address, security, log) as pool:
            await _until(lambda: stopped() or pool.joined, pool)
            if pool.joined:
                log(f"joined {address}")
            await _until(stopped, pool)

    with quiet_dask():
        require_welcome(address, security)
        _run_until_signal(run)
