"""A job's hold on the workers of a client: who can be given blocks, and requests that a frozen one cannot stall."""

import asyncio
import time
from collections.abc import Callable, Coroutine
from concurrent.futures import CancelledError, Future, wait
from typing import Any

from distributed import Client

from steadycert.cluster.errors import ClusterError
from steadycert.cluster.network import roster

POLL_SECONDS = 0.25
LOST = "the connection to the scheduler was lost"


class Crew:
    """It lasts over the stages of one job. `notify` hears once of each worker that is avoided."""

    def __init__(self, client: Client, notify: Callable[[str], None]) -> None:
        self.client, self.roster = client, roster.Roster(client)
        self._notify = notify
        self._told: set[str] = set()
        self._looked = self._hopeful = time.monotonic()

    def look(self, at_once: bool = False) -> None:
        """Bring the roster up to date, unless it just has been. Raises ClusterError if no worker fits."""
        if not at_once and time.monotonic() - self._looked < POLL_SECONDS:
            return
        try:
            self.finish(self.roster.refresh())
        except (OSError, CancelledError):
            raise ClusterError(LOST) from None
        self._looked, misfits = time.monotonic(), self.roster.misfits
        if at_once or not misfits or self.roster.present != misfits.keys():
            self._hopeful = self._looked
        elif self._looked - self._hopeful > roster.GRACE_SECONDS:
            raise ClusterError(next(iter(misfits.values())))
        if self.roster.threads:
            silences = (roster.silence_text(worker, roster.PATIENCE_SECONDS) for worker in self.roster.silent)
            news = {*misfits.values(), *(f"{silence}; its blocks go to the others" for silence in silences)}
            for message in sorted(news - self._told):
                self._notify(message)
            self._told |= news

    def start(self, work: Coroutine[Any, Any, Any]) -> Future[Any]:
        """Run `work` on the client's event loop."""
        if self.client.status != "running":
            work.close()
            raise ClusterError(LOST)
        loop: Any = self.client.loop
        return asyncio.run_coroutine_threadsafe(work, loop.asyncio_loop)

    def finish(self, work: Coroutine[Any, Any, Any], needs: str | None = None) -> Any:
        """The result of `work`. Raises OSError if the worker that it `needs` drops out: a frozen one closes nothing."""
        pending = self.start(work)
        try:
            while not wait([pending], POLL_SECONDS).done:
                if self.client.status != "running":
                    raise ClusterError(LOST)
                if needs:
                    self.look()
                    if needs not in self.roster.threads:
                        raise ConnectionError
            return pending.result()
        finally:
            pending.cancel()
