"""Which workers may take part, and how many jobs may run at once."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from distributed import Status, WorkerPlugin
from distributed.comm import get_address_host

from steadycert.cluster import versions

REFUSAL = "steadycert-refusal"  # the topic of the event that a refused worker logs
JOB_BYTES = 4 * 2**30  # set aside for each job; about what the largest proofs need


@dataclass(frozen=True)
class Seat:
    """A worker, as a place for the serial stages of one job."""

    address: str
    host_memory: int

    @property
    def host(self) -> str:
        return get_address_host(self.address)


def free_seat(seats: Iterable[Seat], taken: Iterable[Seat]) -> Seat | None:
    """A worker with no job, on the least busy host that has memory for one more. Any host has room for one."""
    busy = set(taken)
    load = Counter(seat.host for seat in busy)
    free = (seat for seat in seats if seat not in busy and load[seat.host] < max(1, seat.host_memory // JOB_BYTES))
    return min(free, key=lambda seat: load[seat.host], default=None)


def describe_worker() -> tuple[versions.Versions, int]:
    """Runs on a worker: its software, and the memory of its host or container."""
    from distributed.system import MEMORY_LIMIT

    return versions.installed(), MEMORY_LIMIT


def version_gate() -> WorkerPlugin:
    """A plugin that closes a worker with other versions before it takes a task.

    The class is local so that it is sent by value: it must work where this module is missing or different.
    """
    expected = versions.installed()
    modules = {"steadycert": "steadycert", "python-flint": "flint"}

    class VersionGate(WorkerPlugin):
        async def setup(self, worker: Any) -> None:
            import logging
            from importlib import import_module

            for package, version in expected.items():
                try:
                    found = f"{package} {import_module(modules[package]).__version__}"
                except (ImportError, AttributeError):
                    found = f"no {package}"
                if found != f"{package} {version}":
                    refusal = f"refused: worker {worker.address} has {found}, but the scheduler has version {version}"
                    logging.getLogger("distributed.worker").critical(refusal)
                    worker.status = Status.closing_gracefully
                    await worker.scheduler.log_event(topic=REFUSAL, msg=refusal)
                    worker.loop.add_callback(worker.close, reason=refusal)  # its nanny answers only after the setup
                    return

    return VersionGate()
