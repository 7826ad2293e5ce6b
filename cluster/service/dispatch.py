"""Hand each queued job to a worker as one Dask task, and queue it again if that attempt is lost."""

import asyncio
import time
from collections.abc import Callable, Coroutine
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any
from uuid import uuid4

from distributed import Client, Future, Scheduler

from steadycert.certs.store import Record
from steadycert.cluster.jobs.launch import run_attempt
from steadycert.cluster.jobs.status import failure_from_record
from steadycert.cluster.network import roster
from steadycert.cluster.network.tls import as_client
from steadycert.cluster.service.admission import Seat, free_seat
from steadycert.cluster.service.ledger import Entry, unwritable
from steadycert.cluster.service.staff import Staff

MAX_LOSSES = 5
PATROL_SECONDS = 0.5


@dataclass
class Attempt:
    """One try at a job. Its token stops working when it is withdrawn, so that a straggler can change nothing."""

    token: str
    entry: Entry
    seat: Seat
    future: Future
    begun: bool = False
    finished: bool = False
    heard: float = field(default_factory=time.monotonic)  # when its process last made a request


class Dispatcher:
    def __init__(self, scheduler: Scheduler, entries: dict[str, Entry], staff: Staff, log: Callable[[str], None]):
        self._scheduler, self._entries, self._staff, self._log = scheduler, entries, staff, log
        self.attempts: dict[str, Attempt] = {}
        self.interviews: set[asyncio.Task[None]] = set()
        self._tasks: set[asyncio.Task[None]] = set()
        self._demand: Future | None = None
        self._ready = asyncio.Event()
        self._closing = False
        self._spawn(self._patrol())

    def _spawn(self, work: Coroutine[Any, Any, None]) -> asyncio.Task[None]:
        task = asyncio.create_task(work)
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)
        return task

    async def _patrol(self) -> None:
        security = as_client(self._scheduler.security, "scheduler")
        self._client = await Client(self._scheduler.address, security=security, asynchronous=True, set_as_default=False)
        self._ready.set()
        while True:
            self.dispatch()
            asleep = time.monotonic()
            await asyncio.sleep(PATROL_SECONDS)
            if time.monotonic() - asleep < 4 * PATROL_SECONDS:  # or else it is this process that has stood still
                self._staff.log_silence()
                self._leave_silent_workers()

    def _leave_silent_workers(self) -> None:
        """A job moves only if its process is silent too. It may just be busy, so each loss doubles the patience."""
        silent = self._staff.silent()
        for attempt in [attempt for attempt in self.attempts.values() if attempt.seat.address in silent]:
            seconds = min(silent[attempt.seat.address], time.monotonic() - attempt.heard)
            if seconds > roster.PATIENCE_SECONDS * 2**attempt.entry.losses and self._staff.open_seats():
                self._end(attempt, f"worker {attempt.seat.address} stopped answering", counts=attempt.begun)

    async def stop(self) -> None:
        self._closing = True
        interrupted = [attempt.entry for attempt in self.attempts.values()]
        self.attempts.clear()
        for task in list(self._tasks):
            task.cancel()
        for entry in interrupted:
            entry.stop_clock()
            await entry.keep_history()
        if self._ready.is_set():
            with suppress(OSError):
                await asyncio.wait_for(self._client.close(), 2)

    # Workers

    def add_worker(self, worker: str) -> None:
        if self._staff.screen(worker):
            interview = self._spawn(self._admit(worker))
            self.interviews.add(interview)
            interview.add_done_callback(self.interviews.discard)

    async def _admit(self, worker: str) -> None:
        await self._ready.wait()
        await self._staff.admit(worker, self._client)
        self.dispatch()

    def remove_worker(self, worker: str) -> None:
        self._staff.remove(worker)
        for attempt in [attempt for attempt in self.attempts.values() if attempt.seat.address == worker]:
            self._end(attempt, f"worker {worker} was lost", counts=attempt.begun)
        self.dispatch()

    # Attempts

    def attempt_at(self, entry: Entry) -> Attempt | None:
        return next((attempt for attempt in self.attempts.values() if attempt.entry is entry), None)

    def dispatch(self) -> None:
        """Start the oldest queued jobs on the free seats. A job's own task holds no thread, so none can starve."""
        if self._closing or not self._ready.is_set():
            return
        running = {attempt.entry.id for attempt in self.attempts.values()}
        unfinished = (entry for entry in self._entries.values() if not entry.outcome and not entry.lock.locked())
        queued = sorted((entry for entry in unfinished if entry.id not in running), key=lambda entry: entry.submitted)
        seats = self._staff.open_seats()
        for entry in queued:
            if not (seat := free_seat(seats, (attempt.seat for attempt in self.attempts.values()))):
                break
            token = uuid4().hex
            key = (f"steadycert-{entry.kind}", entry.id, token[:8])
            future = self._client.submit(run_attempt, token, key=key, workers=[seat.address], priority=1)
            entry.start()
            self._log(f"job {entry.id} started on {seat.address}")
            self.attempts[token] = Attempt(token, entry, seat, future)
            self._spawn(self._watch(self.attempts[token]))
        if queued and not self._scheduler.workers:  # an adaptive cluster starts workers only for a task
            self._demand = self._demand or self._client.submit(int, key=("steadycert-wake", uuid4().hex))
        else:
            self._demand = None

    async def _watch(self, attempt: Attempt) -> None:
        cause = "its task was cancelled"
        try:
            cause = await attempt.future
        except Exception as error:
            cause = f"its task failed: {error}"
        finally:
            if attempt.token in self.attempts:
                self._end(attempt, cause, counts=True)
                self.dispatch()

    def withdraw(self, attempt: Attempt) -> None:
        """Releasing the task makes its worker kill the job's process, and that releases the job's blocks."""
        self.attempts.pop(attempt.token, None)
        attempt.entry.stop_clock()
        if not attempt.future.done():
            self._spawn(self._cancel_task(attempt.future))

    async def _cancel_task(self, future: Future) -> None:
        await self._client.cancel([future], force=True)

    def _end(self, attempt: Attempt, cause: str, counts: bool) -> None:
        """Free the seat. Unless the attempt has finished, its job is queued again, but not for ever."""
        self.withdraw(attempt)
        if attempt.finished:
            return
        entry = attempt.entry
        entry.losses += counts
        self.note(entry, f"{cause}; trying again")
        if entry.losses >= MAX_LOSSES:
            message = f"gave up after {MAX_LOSSES} tries at one stage, of which the last ended because {cause}"
            entry.fail_unrecorded(f"{message}; the job may need more memory")
            assert entry.outcome
            self._spawn(self.conclude(entry, "failed", entry.outcome["failure"], {}))

    # What is kept of a job

    def note(self, entry: Entry, message: str) -> None:
        entry.note(message)
        self._log(f"job {entry.id}: {message}")
        self._spawn(self._keep_history(entry))

    async def _keep_history(self, entry: Entry) -> None:
        await entry.keep_history()
        self.dispatch()  # which passes over a job while its folder changes

    async def conclude(self, entry: Entry, state: str, failure: Record | None, files: Record, note: str = "") -> None:
        async with entry.lock:
            if entry.deleted:
                return
            entry.stop_clock()
            try:
                await asyncio.to_thread(entry.close, state, failure, files, note)
            except OSError as error:
                earlier = f"{failure_from_record(failure)}; then " if failure else ""
                entry.fail_unrecorded(f"{earlier}{unwritable(error)}; make room and submit the job again")
            else:
                if state in ("done", "inconclusive"):
                    await asyncio.to_thread(entry.folder.drop_stages)
            self._log(entry.ending())
        self.dispatch()
