"""Which workers of a cluster can be given work: those that run the right software, and that answer."""

import asyncio
import pkgutil
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any

from steadycert.cluster import versions

if TYPE_CHECKING:
    from distributed import Client

# After this long without a heartbeat, a worker's work is given to others too. It may only be holding the GIL.
PATIENCE_SECONDS = 20.0
GRACE_SECONDS = 5.0  # in which a worker that fits may still join those that do not
INTERVIEW_SECONDS = 2.0  # for which work waits to hear what a new worker runs


async def module_versions(run: Callable[..., Any]) -> versions.Versions:
    """What the process behind `run`, a client's method, can import. Raises OSError or KeyError if it is gone.

    The function that is sent is of the standard library, so it goes by name, and any Python has it.
    """
    found = {}
    for package, module in versions.MODULES.items():
        try:
            found[package] = await run(pkgutil.resolve_name, f"{module}:__version__")
        except (OSError, KeyError):
            raise
        except Exception:  # missing or broken; one such is cause enough
            break
    return found


async def interview(client: "Client", worker: str, expected: versions.Versions) -> versions.Versions | None:
    """The worker's software, or None if it cannot be asked. With another Python or Dask, it is asked no further."""

    async def run(*call: Any) -> Any:
        return (await client.run(*call, workers=[worker]))[worker]

    try:
        report = await client.scheduler.broadcast(msg={"op": "versions"}, workers=[worker])
        platform = versions.from_report(report[worker])
        return platform | await module_versions(run) if platform.items() <= expected.items() else platform
    except (OSError, KeyError):
        return None


def silence_text(worker: str, seconds: float) -> str:
    return f"worker {worker} has not answered for {seconds:.0f} s: it is frozen, cut off, or in one long operation"


class Roster:
    """A client's view of the workers. Its coroutines run on the client's event loop."""

    def __init__(self, client: "Client") -> None:
        self._client = client
        self._expected: versions.Versions = {}
        self._interviews: dict[str, asyncio.Task[versions.Versions | None]] = {}
        self.present: set[str] = set()
        self.fit: set[str] = set()  # those with the right software
        self.silent: set[str] = set()
        self.misfits: dict[str, str] = {}  # worker -> how its software differs
        self.threads: dict[str, int] = {}  # of each worker that can be given work now, the last heard first

    async def refresh(self) -> None:
        """Raises OSError if the scheduler is gone, and ClusterError if it cannot read this client's graphs."""
        if not self._expected:
            theirs = versions.from_report(await self._client.scheduler.versions())
            versions.require({name: theirs[name] for name in versions.DASK}, "this client", "the scheduler")
            self._expected = versions.required_of_workers() | {"Python": theirs["Python"]}
        workers = (await self._client.scheduler.identity())["workers"]
        await self._vet(workers)
        # Measured against the latest heartbeat, silence needs no common clock, and a stalled scheduler causes none.
        latest = max((worker["last_seen"] for worker in workers.values()), default=0)
        self.present = set(workers)
        self.fit &= self.present
        self.misfits = {name: difference for name, difference in self.misfits.items() if name in self.present}
        self.silent = {name for name, worker in workers.items() if latest - worker["last_seen"] > PATIENCE_SECONDS}
        self.threads = {
            name: worker["nthreads"]
            for name, worker in sorted(workers.items(), key=lambda item: -item[1]["last_seen"])
            if name in self.fit and name not in self.silent and worker["status"] == "running"
        }

    async def _vet(self, workers: Iterable[str]) -> None:
        known = self.fit | self.misfits.keys() | self._interviews.keys()
        new = {
            name: asyncio.create_task(interview(self._client, name, self._expected)) for name in set(workers) - known
        }
        if new:
            self._interviews |= new
            await asyncio.wait(new.values(), timeout=INTERVIEW_SECONDS)
        for name in [name for name, answer in self._interviews.items() if answer.done()]:
            if (software := self._interviews.pop(name).result()) is None:
                continue
            if difference := versions.mismatch(f"worker {name}", software, "the job", self._expected):
                self.misfits[name] = difference
            else:
                self.fit.add(name)
