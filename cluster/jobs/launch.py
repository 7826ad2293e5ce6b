"""The Dask task of a job: it runs the job's serial stages in a process of their own, beside the worker.

That process can be killed when the job is cancelled, and an eigendecomposition in it neither holds the worker's GIL,
which would stop its heartbeat and its blocks, nor takes the worker along when memory runs out.
"""

import threading
from contextlib import suppress

import psutil
from distributed import Status, get_worker, secede
from distributed.worker import thread_state

from steadycert.cluster.network.tls import as_client
from steadycert.cluster.workers.processes import Child

SPARE_BYTES = 400 * 2**20  # a driver that has stayed smaller is kept for the next job, to save its start-up
WATCH_SECONDS = 0.1

_spare_drivers: list[Child] = []


def _take_driver() -> Child:
    with suppress(IndexError):
        while (spare := _spare_drivers.pop()).process.poll() is not None:
            spare.close()
        return spare
    return Child("steadycert.cluster.jobs.driver")


def _is_small(driver: Child) -> bool:
    try:
        return psutil.Process(driver.process.pid).memory_info().rss < SPARE_BYTES
    except psutil.Error:
        return False


def run_attempt(token: str) -> str:
    """Returns why the attempt ended, for the case that it did not finish the job."""
    worker, key = get_worker(), thread_state.key
    secede()  # the worker's thread is for blocks, which this job will wait for
    request = {"address": worker.scheduler.address, "security": as_client(worker.security, "worker"), "token": token}
    if worker.address.startswith("inproc://"):  # no other process can reach such a cluster
        from steadycert.cluster.jobs.driver import drive

        return drive(**request)
    driver, ended = _take_driver(), threading.Event()

    def kill_when_unwanted() -> None:
        while not ended.wait(WATCH_SECONDS):
            task = worker.state.tasks.get(key)
            unwanted = task is None or task.state == "cancelled" or worker.status in (Status.closing, Status.closed)
            if unwanted or driver.has_frozen(WATCH_SECONDS):
                driver.kill()

    watchdog = threading.Thread(target=kill_when_unwanted, daemon=True)
    watchdog.start()
    answer = driver.ask(request)
    ended.set()
    watchdog.join()
    if answer is not None and _is_small(driver):
        _spare_drivers.append(driver)
        return answer
    status = driver.close()
    return answer or f"the job's process on {worker.address} ended with status {status}"
