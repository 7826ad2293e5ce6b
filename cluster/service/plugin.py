"""The job service. It lives in the scheduler, owns the store, and answers users and the processes that run jobs.

Its state changes only on the scheduler's event loop, or under a job's lock while a thread writes to the store.
"""

import asyncio
import time
from collections.abc import Callable, Sequence
from datetime import datetime
from pathlib import Path
from typing import Any
from uuid import uuid4

import msgpack
from distributed import Scheduler, SchedulerPlugin

from steadycert.certs.store import Record, Store, job_id
from steadycert.cluster import versions
from steadycert.cluster.errors import ClusterError
from steadycert.cluster.jobs.kinds import KINDS
from steadycert.cluster.jobs.status import failure_to_record, settings_text
from steadycert.cluster.network.contact import SERVICE
from steadycert.cluster.service.dispatch import Attempt, Dispatcher
from steadycert.cluster.service.ledger import Entry, find, load_entries, unwritable
from steadycert.cluster.service.staff import Staff
from steadycert.prover.errors import ProblemError

USER_REQUESTS = ("submit", "all", "status", "cancel", "result", "delete", "prune")
DRIVER_REQUESTS = ("begin", "report", "note", "load", "save", "finish")


def _timestamp(moment: str) -> float:
    return datetime.fromisoformat(moment).timestamp()


def _unfinished(entry: Entry) -> ProblemError:
    return ProblemError(f"job {entry.id} has not ended; stop it first with `steadycert cancel`")


class JobService(SchedulerPlugin):
    name = SERVICE

    def __init__(self, store: Store, durable: bool, log: Callable[[str], None] = lambda message: None) -> None:
        self._store, self._durable, self._log = store, durable, log
        self._entries = load_entries(store)
        self._membership = asyncio.Lock()  # held while a job is added or deleted

    # The scheduler's hooks

    def attach(self, scheduler: Scheduler) -> None:
        self._staff = Staff(scheduler, self._durable, self._log)
        self._dispatcher = Dispatcher(scheduler, self._entries, self._staff, self._log)
        scheduler.add_plugin(self)
        scheduler.handlers[SERVICE] = self._handle
        scheduler.set_metadata([SERVICE], versions.required_of_workers())
        for worker in scheduler.workers:
            self.add_worker(scheduler, worker)

    def add_worker(self, scheduler: Scheduler, worker: str) -> None:
        self._dispatcher.add_worker(worker)

    def remove_worker(self, scheduler: Scheduler, worker: str, **_: Any) -> None:
        self._dispatcher.remove_worker(worker)

    async def before_close(self) -> None:
        await self._dispatcher.stop()

    async def close(self) -> None:
        self._store.release()

    async def _handle(self, request: str, **arguments: Any) -> Record:
        try:
            if request in DRIVER_REQUESTS:
                if not (attempt := self._dispatcher.attempts.get(arguments.pop("token"))):
                    raise ClusterError("this attempt at the job has been withdrawn")
                arguments["attempt"], attempt.heard = attempt, time.monotonic()
            elif request not in USER_REQUESTS:
                raise ClusterError(f"the scheduler does not know the request {request!r}; upgrade its steadycert")
            return {"value": await getattr(self, request)(**arguments)}
        except (ClusterError, ProblemError, OSError) as error:
            return {"refusal": failure_to_record(error)}

    # Requests of users

    def _describe(self, entry: Entry) -> Record:
        attempt, obstacle = None if entry.outcome else self._dispatcher.attempt_at(entry), ""
        if entry.outcome:
            state, progress = entry.outcome["state"], ("", 0, 0)
        elif attempt:
            state, progress = "running", entry.progress
        else:
            waiting = "waiting for its turn" if self._staff.open_seats() else "waiting for a worker"
            state, progress, obstacle = "queued", (waiting, 0, 0), self._staff.obstacle(_timestamp(entry.submitted))
        plain = ("id", "kind", "title", "stage", "reason", "finished_stages", "notes")
        return {
            **{name: getattr(entry, name) for name in (*plain, "submitted", "started", "finished", "duration")},
            **dict(zip(("activity", "done", "total"), progress, strict=True)),
            **entry.settings,
            "state": state,
            "worker": attempt.seat.address if attempt else None,
            "durable": self._durable,
            "warnings": [] if entry.outcome else self._staff.warnings(),
            "obstacle": obstacle,
        }

    def _oldest_first(self) -> list[Entry]:
        return sorted(self._entries.values(), key=lambda entry: entry.submitted)

    async def submit(self, job: bytes, software: versions.Versions) -> Record:
        if difference := versions.mismatch("this client", software, "the scheduler", versions.installed()):
            raise ClusterError(difference)
        record = msgpack.unpackb(job)
        if record["kind"] not in KINDS:
            raise ClusterError(f"the scheduler knows no job of the kind {record['kind']!r}")
        identifier = job_id(record["kind"], record["document"])
        if identifier in self._entries and not self._entries[identifier].worth_running_again():
            return self._describe(self._entries[identifier])  # without waiting for a checkpoint that is being written
        if not self._durable and not self._staff.seats:  # a job that no worker here can run would die with the cluster
            if self._dispatcher.interviews:
                await asyncio.wait(self._dispatcher.interviews, timeout=5)
            if obstacle := self._staff.obstacle(time.time()):
                raise ClusterError(obstacle)
        async with self._membership:
            entry = self._entries.get(identifier) or Entry(identifier, self._store.job(identifier))
            async with entry.lock:
                if identifier not in self._entries or entry.worth_running_again():
                    try:
                        await asyncio.to_thread(entry.open, record)
                    except OSError as error:
                        raise ClusterError(unwritable(error)) from None
                    self._entries[identifier] = entry
                    what = filter(None, (entry.title or entry.kind, *map(settings_text, entry.settings.values())))
                    self._log(f"job {identifier} submitted: {'; '.join(what)}")
        self._dispatcher.dispatch()
        return self._describe(entry)

    async def all(self) -> list[Record]:
        return [self._describe(entry) for entry in self._oldest_first()]

    async def status(self, job: str) -> Record:
        return self._describe(find(self._entries, job))

    async def cancel(self, job: str) -> Record:
        entry = find(self._entries, job)
        async with entry.lock:
            if not entry.outcome:
                if attempt := self._dispatcher.attempt_at(entry):
                    self._dispatcher.withdraw(attempt)
                try:
                    await asyncio.to_thread(entry.close, "cancelled", None, {})
                except OSError as error:
                    entry.fail_unrecorded(f"cancelled, but it will run again after a restart: {unwritable(error)}")
                self._log(entry.ending())
        self._dispatcher.dispatch()
        return self._describe(entry)

    async def result(self, job: str) -> Record | None:
        """The files of a finished job; None if it is unfinished, or if they are damaged and must be made again."""
        entry = find(self._entries, job)
        async with entry.lock:
            if entry.deleted or not (outcome := entry.outcome):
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
                self._dispatcher.note(entry, f"{error.filename}: {error.strerror}; running the job again")
        return None

    async def _forget(self, entry: Entry) -> bool:
        """Delete the job if it has ended. The caller holds `_membership`."""
        async with entry.lock:
            if not entry.outcome:
                return False
            try:
                await asyncio.to_thread(self._store.delete, entry.id)
            except OSError as error:
                raise ClusterError(f"job {entry.id} is kept: {unwritable(error)}") from None
            entry.deleted = True
            del self._entries[entry.id]
        self._log(f"job {entry.id} deleted")
        return True

    async def delete(self, jobs: Sequence[str]) -> list[Record]:
        async with self._membership:
            entries = {entry.id: entry for entry in (find(self._entries, job) for job in jobs)}.values()
            for entry in entries:
                if not entry.outcome:
                    raise _unfinished(entry)
            for entry in entries:
                if not await self._forget(entry):  # its result has just been found damaged
                    raise _unfinished(entry)
        return [self._describe(entry) for entry in entries]

    async def prune(self, age: float, states: Sequence[str], dry_run: bool) -> list[Record]:
        """Delete the jobs that ended in one of `states`, `age` seconds ago or earlier by this machine's clock."""
        pruned, latest = [], time.time() - age
        async with self._membership:
            for entry in self._oldest_first():
                due = entry.outcome and entry.outcome["state"] in states
                if due and _timestamp(entry.finished or "") <= latest and (dry_run or await self._forget(entry)):
                    pruned.append(self._describe(entry))
        return pruned

    # Requests of a job's process

    async def begin(self, attempt: Attempt) -> Record:
        attempt.begun = True
        job = await asyncio.to_thread(attempt.entry.folder.read_record, "job")
        return {"job": msgpack.packb(job), "software": versions.installed()}

    async def report(self, attempt: Attempt, stage: str, progress: tuple[str, int, int]) -> None:
        attempt.entry.stage, attempt.entry.progress = stage or attempt.entry.stage, progress

    async def note(self, attempt: Attempt, message: str) -> None:
        self._dispatcher.note(attempt.entry, message)

    async def load(self, attempt: Attempt, name: str) -> bytes | None:
        try:
            return await asyncio.to_thread(attempt.entry.folder.read_stage, name)
        except FileNotFoundError:
            return None
        except OSError as error:
            await self.note(attempt, f"{error.filename}: {error.strerror}; computing the {name} stage again")
            return None

    async def save(self, attempt: Attempt, name: str, checkpoint: bytes) -> None:
        entry = attempt.entry
        async with entry.lock:
            if entry.deleted:
                return
            try:
                await asyncio.to_thread(entry.save_stage, name, checkpoint)
            except OSError as error:
                await self.note(attempt, f"{unwritable(error)}; going on without that checkpoint")
        self._dispatcher.dispatch()  # the attempt may have been lost meanwhile

    async def finish(self, attempt: Attempt, files: Record, note: str, failure: Record | None) -> None:
        attempt.finished = True
        state = "done" if not failure else "inconclusive" if failure["type"] == "inconclusive" else "failed"
        await self._dispatcher.conclude(attempt.entry, state, failure, files, note)


def install(dask_scheduler: Scheduler) -> None:
    """Give a plain Dask scheduler the service, with a store among its scratch files."""
    if SERVICE not in dask_scheduler.handlers:
        store = Store(Path(dask_scheduler.local_directory) / f"steadycert-{uuid4().hex}")
        JobService(store, durable=False).attach(dask_scheduler)
