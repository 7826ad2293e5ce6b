"""How many jobs may run at once, and where."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

from distributed.comm import get_address_host
from distributed.system import MEMORY_LIMIT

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


def host_memory() -> int:
    """Runs on a worker: the memory of its host or container."""
    return MEMORY_LIMIT
