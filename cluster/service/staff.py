"""The scheduler's view of its workers: which have seats for jobs, which do not fit, and which have gone silent."""

import asyncio
import time
from collections.abc import Callable

from distributed import Client, Scheduler, Status
from distributed.scheduler import heartbeat_interval

from steadycert.cluster import versions
from steadycert.cluster.network import roster
from steadycert.cluster.service.admission import Seat, host_memory

MISSED_HEARTBEATS = 4  # after which `status` calls a worker silent, and it gets no new job


class Staff:
    def __init__(self, scheduler: Scheduler, ours: bool, log: Callable[[str], None]) -> None:
        """A worker that does not fit is closed if the cluster is `ours`, and otherwise only left without work."""
        self._scheduler, self._ours, self._log = scheduler, ours, log
        self._reported_silent: set[str] = set()
        self._asked_at: dict[str, float] = {}  # the workers that have not yet said what they run
        self.seats: dict[str, Seat] = {}
        self.misfits: dict[str, str] = {}  # worker -> how its software differs
        self.last_refusal, self.refused_at = "", 0.0  # forgotten when a worker is admitted

    def screen(self, worker: str) -> bool:
        """Whether its Python and Dask fit. Its registration tells, and another Dask may not live to say more."""
        software = versions.from_report(self._scheduler.workers[worker].versions)
        return self._fits(worker, software, versions.platform())

    async def admit(self, worker: str, client: Client) -> None:
        """Give a screened worker a seat if the rest of its software fits. Only then is it sent any code."""
        expected = versions.required_of_workers()
        while worker in self._scheduler.workers:
            self._asked_at.setdefault(worker, time.monotonic())
            if software := await roster.interview(client, worker, expected):
                self._asked_at.pop(worker, None)
                if not self._fits(worker, software, expected):
                    return
                try:
                    memory = (await client.run(host_memory, workers=[worker]))[worker]
                except (OSError, KeyError):
                    pass
                except Exception as error:
                    self._refuse(worker, f"worker {worker} cannot load steadycert ({error}); install it there again")
                    return
                else:
                    if worker in self._scheduler.workers:
                        self.seats[worker], self.last_refusal = Seat(worker, memory), ""
                        self._log(f"worker {worker} joined")
                    return
            await asyncio.sleep(0.5)

    def _fits(self, worker: str, software: versions.Versions, expected: versions.Versions) -> bool:
        if difference := versions.mismatch(f"worker {worker}", software, "the scheduler", expected):
            self._refuse(worker, difference)
        return not difference

    def _refuse(self, worker: str, cause: str) -> None:
        self.last_refusal, self.refused_at = cause, time.time()
        self._log(f"refused: {cause}")
        if worker in self._scheduler.workers:
            self.misfits[worker] = cause
            if self._ours:
                self._scheduler.worker_send(worker, {"op": "close", "reason": f"refused: {cause}"})

    def remove(self, worker: str) -> None:
        self.misfits.pop(worker, None)
        self._asked_at.pop(worker, None)
        self._reported_silent.discard(worker)
        if self.seats.pop(worker, None):
            self._log(f"worker {worker} left")

    def silent(self) -> dict[str, float]:
        """For how many seconds each worker that has missed its heartbeats has been silent."""
        now, workers = time.time(), self._scheduler.workers
        since = now - MISSED_HEARTBEATS * heartbeat_interval(len(workers))
        return {name: now - state.last_seen for name, state in workers.items() if state.last_seen < since}

    def log_silence(self) -> None:
        silent = {worker: seconds for worker, seconds in self.silent().items() if seconds > roster.PATIENCE_SECONDS}
        for worker in silent.keys() - self._reported_silent:
            self._log(roster.silence_text(worker, silent[worker]))
        for worker in self._reported_silent - silent.keys():
            self._log(f"worker {worker} answers again")
        self._reported_silent = set(silent)

    def open_seats(self) -> list[Seat]:
        silent, workers = self.silent(), self._scheduler.workers
        alive = {
            name for name, state in workers.items() if state.status in (Status.init, Status.running, Status.paused)
        }
        return [seat for name, seat in self.seats.items() if name in alive and name not in silent]

    def warnings(self) -> list[str]:
        """What is wrong with the workers now."""
        refusals = list(self.misfits.values()) or ([self.last_refusal] if self.last_refusal and not self.seats else [])
        silent, overdue = self.silent(), time.monotonic() - roster.GRACE_SECONDS
        unreached = (worker for worker, asked in self._asked_at.items() if asked < overdue and worker not in silent)
        return [
            *refusals,
            *(roster.silence_text(worker, seconds) for worker, seconds in silent.items()),
            *(f"the scheduler cannot reach worker {worker}; check its address and firewall" for worker in unreached),
        ]

    def obstacle(self, since: float) -> str:
        """Why no job can run, if all workers that are here, or that came after the time `since`, do not fit."""
        if self._scheduler.workers.keys() - self.misfits.keys():
            return ""
        return next(iter(self.misfits.values()), self.last_refusal if self.refused_at > since else "")
