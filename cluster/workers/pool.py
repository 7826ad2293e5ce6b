"""Keep a number of worker processes running."""

import threading
import time
from collections.abc import Callable

from distributed import Security

from steadycert.cluster.errors import ClusterError
from steadycert.cluster.workers.processes import Child

MAX_FAILED_STARTS = 5
WATCH_SECONDS = 0.5


class WorkerPool:
    """`size` single-threaded workers of the scheduler at `address`, each replaced when it ends or freezes."""

    def __init__(
        self,
        size: int,
        address: str,
        security: Security,
        notify: Callable[[str], None] = lambda message: None,
        on_failure: Callable[[], object] = lambda: None,
    ) -> None:
        self._request = {"address": address, "security": security}
        self._notify, self._on_failure = notify, on_failure
        self._changed = threading.Condition()
        self._children: set[Child] = set()
        self._joined: set[int] = set()
        self._closed = False
        self._failure = ""
        self._keepers = [threading.Thread(target=self._keep, args=(slot,), daemon=True) for slot in range(size)]

    def __enter__(self) -> "WorkerPool":
        for keeper in self._keepers:
            keeper.start()
        threading.Thread(target=self._kill_frozen, daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        with self._changed:
            self._closed = True
            for child in self._children:
                child.kill()
        for keeper in self._keepers:
            keeper.join()

    def check(self) -> None:
        """Raise ClusterError if the pool has given up on a worker."""
        if self._failure:
            raise ClusterError(self._failure)

    @property
    def joined(self) -> bool:
        return len(self._joined) == len(self._keepers)

    def wait_until_joined(self) -> None:
        with self._changed:
            self._changed.wait_for(lambda: self._failure or self.joined)
        self.check()

    def _kill_frozen(self) -> None:
        while not self._closed:
            time.sleep(WATCH_SECONDS)
            with self._changed:
                frozen = [child for child in self._children if child.has_frozen(WATCH_SECONDS)]
                for child in frozen:
                    child.kill()
            for child in frozen:
                self._notify(f"worker process {child.process.pid} was stopped and not continued; killed it")

    def _keep(self, slot: int) -> None:
        try:
            self._replace_until_closed(slot)
        except (ClusterError, OSError) as error:
            with self._changed:
                self._failure = str(error)
                self._changed.notify_all()
            self._on_failure()

    def _replace_until_closed(self, slot: int) -> None:
        failed_starts = 0
        while True:
            with self._changed:
                if self._closed:
                    return
                child = Child("steadycert.cluster.workers.worker", own_group=True)
                self._children.add(child)
            answer = child.ask(self._request) or {}
            if "address" in answer:
                with self._changed:
                    self._joined.add(slot)
                    self._changed.notify_all()
                child.process.wait()
            with self._changed:
                self._children.remove(child)
                status = child.close()
                if self._closed:
                    return
            if "failure" in answer:
                raise ClusterError(answer["failure"])
            failed_starts = 0 if answer else failed_starts + 1
            if failed_starts == MAX_FAILED_STARTS:
                raise ClusterError(f"a worker process could not be started (exit status {status})")
            if answer:
                self._notify(f"worker {answer['address']} ended (exit status {status}); starting another")
