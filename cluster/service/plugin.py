"""The job service. It lives in the scheduler, owns the store, and hands each job to a worker as one Dask task.

Its state changes only on the scheduler's event loop, or under a job's lock while a thread writes to the store.
"""

import asyncio
from collections.abc import Callable, Coroutine
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from uuid import uuid4

import msgpack
from distributed import Client, Future, Scheduler, SchedulerPlugin, Status

from steadycert.certs.store import Record, Store, job_id
from steadycert.cluster import versions
from steadycert.cluster.errors import ClusterError
from steadycert.cluster.jobs.kinds import KINDS
from steadycert.cluster.jobs.launch import run_attempt
from steadycert.cluster.jobs.status import failure_from_record, failure_to_record
from steadycert.cluster.network.contact import SERVICE
from steadycert.cluster.network.tls import as_client
from steadycert.cluster.service.admission import REFUSAL, Seat, describe_worker, free_seat
from steadycert.cluster.service.ledger import Entry, find, load_entries
from steadycert.prover.errors import ProblemError

MAX_LOSSES = 5
USER_REQUESTS = ("submit", "all", "status", "cancel", "result")
DRIVER_REQUESTS = ("begin", "report", "load", "save", "finish")


@dataclass
class Attempt:
    """One try at a job. Its token stops working when it is withdrawn, so that a straggler can change nothing."""

    token: str
    entry: Entry
    seat: Seat
    future: Future
    begun: bool = False
    finished: bool = False


def _unwritable(error: OSError) -> str:
    return f"cannot write to the store: {error.filename}: {error.strerror}"


class JobService(SchedulerPlugin):
    name = SERVICE

    def __init__(self, store: Store, durable: bool, notify: Callable[[str], None] = lambda message: None) -> None:
        self._store, self._durable, self._notify = store, durable, notify
        self._entries = load_entries(store)
        self._attempts: dict[str, Attempt] = {}
        self._seats: dict[str, Seat] = {}
        self._misfits: dict[str, str] = {}  # worker -> how its software differs
        self._interviews: set[asyncio.Task[None]] = set()
        self._tasks: set[asyncio.Task[None]] = set()
        self._demand: Future | None = None
        self._ready = asyncio.Event()
        self._submissions = asyncio.Lock()
        self._closing = False

    # The scheduler's hooks

    def attach(self, scheduler: Scheduler) -> None:
        self._scheduler = scheduler
        scheduler.add_plugin(self)
        scheduler.handlers[SERVICE] = self._handle
        scheduler.set_metadata([SERVICE], versions.installed())
        self._spawn(self._connect())
        for worker in scheduler.workers:
            self.add_worker(scheduler, worker)

    async def _connect(self) -> None:
        security = as_client(self._scheduler.security, "scheduler")
        self._client = await Client(self._scheduler.address, security=security, asynchronous=True, set_as_default=False)
        self._ready.set()
        self._dispatch()

    def add_worker(self, scheduler: Scheduler, worker: str) -> None:
        interview = self._spawn(self._interview(worker))
        self._interviews.add(interview)
        interview.add_done_callback(self._interviews.discard)

    async def _interview(self, worker: str) -> None:
        await self._ready.wait()
        while worker in self._scheduler.workers:
            try:
                software, memory = (await self._client.run(describe_worker, workers=[worker]))[worker]
            except (ImportError, AttributeError):
                software, memory = {}, 0
            except (OSError, KeyError):
                await asyncio.sleep(0.5)
                continue
            if worker in self._scheduler.workers:
                if difference := versions.mismatch(f"worker {worker}", software, "the scheduler", versions.installed()):
                    self._misfits[worker] = difference
                else:
                    self._seats[worker] = Seat(worker, memory)
                    self._dispatch()
            return

    def remove_worker(self, scheduler: Scheduler, worker: str, **_: Any) -> None:
        self._seats.pop(worker, None)
        self._misfits.pop(worker, None)
        for attempt in [attempt for attempt in self._attempts.values() if attempt.seat.address == worker]:
            self._end(attempt, f"worker {worker} was lost", counts=attempt.begun)
        self._dispatch()

    def log_event(self, topic: str, msg: Any) -> None:
        if topic == REFUSAL:
            self._notify(str(msg))

    async def before_close(self) -> None:
        self._closing = True
        self._attempts.clear()
        for task in list(self._tasks):
            task.cancel()
        if self._ready.is_set():
            with suppress(OSError):
                await asyncio.wait_for(self._client.close(), 2)

    async def close(self) -> None:
        self._store.release()

    # Handing out jobs

    def _spawn(self, work: Coroutine[Any, Any, None]) -> asyncio.Task[None]:
        task = asyncio.create_task(work)
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)
        return task

    def _attempt_at(self, entry: Entry) -> Attempt | None:
        return next((attempt for attempt in self._attempts.values() if attempt.entry is entry), None)

    def _dispatch(self) -> None:
        """Start the oldest queued jobs on the free seats. A job's own task holds no thread, so none can starve."""
        if self._closing or not self._ready.is_set():
            return
        queued = [entry for entry in self._entries.values() if not entry.outcome and not entry.lock.locked()]
        queued = sorted((entry for entry in queued if not self._attempt_at(entry)), key=lambda entry: entry.submitted)
        seats = [seat for seat in self._seats.values() if self._takes_work(seat.address)]
        for entry in queued:
            if not (seat := free_seat(seats, (attempt.seat for attempt in self._attempts.values()))):
                break
            token = uuid4().hex
            key = (f"steadycert-{entry.kind}", entry.id, token[:8])
            future = self._client.submit(run_attempt, token, key=key, workers=[seat.address], priority=1)
            entry.stage, entry.progress = "", ("starting", 0, 0)
            self._attempts[token] = Attempt(token, entry, seat, future)
            self._spawn(self._watch(self._attempts[token]))
        if queued and not self._scheduler.workers:  # an adaptive cluster starts workers only for a task
            self._demand = self._demand or self._client.submit(int, key=("steadycert-wake", uuid4().hex))
        else:
            self._demand = None

    def _takes_work(self, worker: str) -> bool:
        state = self._scheduler.workers.get(worker)
        return state is not None and state.status in (Status.init, Status.running, Status.paused)

    async def _watch(self, attempt: Attempt) -> None:
        cause = "its task was cancelled"
        try:
            cause = await attempt.future
        except Exception as error:
            cause = f"its task failed: {error}"
        finally:
            if attempt.token in self._attempts:
                self._end(attempt, cause, counts=True)
                self._dispatch()

    def _withdraw(self, attempt: Attempt) -> None:
        """Releasing the task makes its worker kill the job's process, and that releases the job's blocks."""
        self._attempts.pop(attempt.token, None)
        if not attempt.future.done():
            self._spawn(self._cancel_task(attempt.future))

    async def _cancel_task(self, future: Future) -> None:
        await self._client.cancel([future], force=True)

    def _end(self, attempt: Attempt, cause: str, counts: bool) -> None:
        """Free the seat. Unless the attempt has finished, its job is queued again, but not for ever."""
        self._withdraw(attempt)
        if attempt.finished:
            return
        entry = attempt.entry
        entry.losses += counts
        entry.note(f"{cause}; trying again")
        if entry.losses >= MAX_LOSSES:
            message = f"gave up after {MAX_LOSSES} tries at one stage, of which the last ended because {cause}"
            entry.fail_unrecorded(f"{message}; the job may need more memory")
            assert entry.outcome
            self._spawn(self._close(entry, "failed", entry.outcome["failure"], {}))

    async def _close(self, entry: Entry, state: str, failure: Record | None, files: Record, note: str = "") -> None:
        async with entry.lock:
            try:
                await asyncio.to_thread(entry.close, state, failure, files, note)
            except OSError as error:
                earlier = f"{failure_from_record(failure)}; then " if failure else ""
                entry.fail_unrecorded(f"{earlier}{_unwritable(error)}; make room and submit the job again")
            else:
                if state in ("done", "inconclusive"):
                    await asyncio.to_thread(entry.folder.drop_stages)
        if entry.outcome:
            self._notify(f"job {entry.id}: {entry.outcome['state']}" + (f": {entry.reason}" if entry.reason else ""))
        self._dispatch()

    # Requests

    async def _handle(self, request: str, **arguments: Any) -> Record:
        try:
            if request in DRIVER_REQUESTS:
                if not (attempt := self._attempts.get(arguments.pop("token"))):
                    raise ClusterError("this attempt at the job has been withdrawn")
                arguments["attempt"] = attempt
            elif request not in USER_REQUESTS:
                raise ClusterError(f"the scheduler does not know the request {request!r}; upgrade its steadycert")
            return {"value": await getattr(self, request)(**arguments)}
        except (ClusterError, ProblemError, OSError) as error:
            return {"refusal": failure_to_record(error)}

    def _describe(self, entry: Entry) -> Record:
        attempt = self._attempt_at(entry)
        if entry.outcome:
            state, progress = entry.outcome["state"], ("", 0, 0)
        elif attempt:
            state, progress = "running", entry.progress
        else:
            misfit = next(iter(self._misfits.values()), "")
            waiting = "waiting for its turn" if self._seats else f"waiting for a worker{misfit and ': '}{misfit}"
            state, progress = "queued", (waiting, 0, 0)
        return {
            **{name: getattr(entry, name) for name in ("id", "kind", "title", "stage", "reason", "submitted")},
            **dict(zip(("activity", "done", "total"), progress, strict=True)),
            "state": state,
            "finished_stages": entry.finished_stages,
            "notes": entry.notes,
            "worker": attempt.seat.address if attempt and state == "running" else None,
            "durable": self._durable,
        }

    async def submit(self, job: bytes, software: versions.Versions) -> Record:
        if difference := versions.mismatch("this client", software, "the scheduler", versions.installed()):
            raise ClusterError(difference)
        if not self._durable:  # the workers of someone else's cluster are not ours to turn away
            if self._interviews:
                await asyncio.wait(self._interviews, timeout=5)
            for difference in self._misfits.values():
                raise ClusterError(difference)
        record = msgpack.unpackb(job)
        if record["kind"] not in KINDS:
            raise ClusterError(f"the scheduler knows no job of the kind {record['kind']!r}")
        identifier = job_id(record["kind"], record["document"])
        if identifier in self._entries and not self._entries[identifier].worth_running_again():
            return self._describe(self._entries[identifier])  # without waiting for a checkpoint that is being written
        async with self._submissions:
            entry = self._entries.get(identifier) or Entry(identifier, self._store.job(identifier))
            async with entry.lock:
                if identifier not in self._entries or entry.worth_running_again():
                    try:
                        await asyncio.to_thread(entry.open, record)
                    except OSError as error:
                        raise ClusterError(_unwritable(error)) from None
                    self._entries[identifier] = entry
        self._dispatch()
        return self._describe(entry)

    async def all(self) -> list[Record]:
        return [self._describe(entry) for entry in sorted(self._entries.values(), key=lambda entry: entry.submitted)]

    async def status(self, job: str) -> Record:
        return self._describe(find(self._entries, job))

    async def cancel(self, job: str) -> Record:
        entry = find(self._entries, job)
        async with entry.lock:
            if not entry.outcome:
                if attempt := self._attempt_at(entry):
                    self._withdraw(attempt)
                try:
                    await asyncio.to_thread(entry.close, "cancelled", None, {})
                except OSError as error:
                    entry.fail_unrecorded(f"cancelled, but it will run again after a restart: {_unwritable(error)}")
        self._dispatch()
        return self._describe(entry)

    async def result(self, job: str) -> Record | None:
        """The files of a finished job; None if it is unfinished, or if they are damaged and must be made again."""
        entry = find(self._entries, job)
        async with entry.lock:
            if not (outcome := entry.outcome):
                return None
            if outcome["state"] == "cancelled":
                raise ClusterError(f"job {entry.id} was cancelled; submit it again to resume it")
            if outcome["failure"] and outcome["failure"]["type"] == "cluster":
                raise ClusterError(f"job {entry.id} failed: {entry.reason}")
            try:
                files = await asyncio.to_thread(entry.read_files)
                return {"files": files, "note": outcome["note"], "failure": outcome["failure"]}
            except OSError as error:
                entry.outcome, entry.finished_stages = None, []
                entry.note(f"{error.filename}: {error.strerror}; running the job again")
        self._dispatch()
        return None

    async def begin(self, attempt: Attempt) -> Record:
        attempt.begun = True
        job = await asyncio.to_thread(attempt.entry.folder.read_record, "job")
        return {"job": msgpack.packb(job), "software": versions.installed()}

    async def report(self, attempt: Attempt, stage: str, progress: tuple[str, int, int], note: str) -> None:
        attempt.entry.stage, attempt.entry.progress = stage or attempt.entry.stage, progress
        if note:
            attempt.entry.note(note)

    async def load(self, attempt: Attempt, name: str) -> bytes | None:
        try:
            return await asyncio.to_thread(attempt.entry.folder.read_stage, name)
        except FileNotFoundError:
            return None
        except OSError as error:
            attempt.entry.note(f"{error.filename}: {error.strerror}; computing the {name} stage again")
            return None

    async def save(self, attempt: Attempt, name: str, checkpoint: bytes) -> None:
        entry = attempt.entry
        async with entry.lock:
            try:
                await asyncio.to_thread(entry.folder.write_stage, name, checkpoint)
            except OSError as error:
                entry.note(f"{_unwritable(error)}; going on without that checkpoint")
            else:
                if name not in entry.finished_stages:
                    entry.finished_stages.append(name)
                    entry.losses = 0
        self._dispatch()  # the attempt may have been lost meanwhile

    async def finish(self, attempt: Attempt, files: Record, note: str, failure: Record | None) -> None:
        attempt.finished = True
        state = "done" if not failure else "inconclusive" if failure["type"] == "inconclusive" else "failed"
        await self._close(attempt.entry, state, failure, files, note)


def install(dask_scheduler: Scheduler) -> None:
    """Give a plain Dask scheduler the service, with a store among its scratch files."""
    if SERVICE not in dask_scheduler.handlers:
        store = Store(Path(dask_scheduler.local_directory) / f"steadycert-{uuid4().hex}")
        JobService(store, durable=False).attach(dask_scheduler)
