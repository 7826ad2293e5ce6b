"""Child processes that cannot outlive their parent, and that do not import the user's script as Dask's would."""

import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import psutil

from steadycert.cluster.network import roster

ONE_BLAS_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Child:
    """Runs `module`, which takes what is sent from `Parent.requests` and answers with `Parent.answer`."""

    def __init__(self, module: str, own_group: bool = False) -> None:
        """With `own_group`, a terminal's Ctrl-C passes the child by, and `kill` ends its descendants too."""
        bootstrap, package = Path(__file__).with_name("bootstrap.py"), sys.modules["steadycert"].__file__
        self._own_group = own_group and os.name == "posix"
        self._stopped_seconds = 0.0
        self.process = subprocess.Popen(
            [sys.executable, "-P", str(bootstrap), str(package), module],  # -P: without the script's folder
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env={**os.environ, **ONE_BLAS_THREAD},
            start_new_session=self._own_group,
        )

    def ask(self, request: Any) -> Any:
        """The child's answer, or None if it ended without one."""
        assert self.process.stdin and self.process.stdout
        try:
            pickle.dump(request, self.process.stdin)
            self.process.stdin.flush()
            return pickle.load(self.process.stdout)
        except (OSError, EOFError, pickle.UnpicklingError):
            return None

    def has_frozen(self, interval: float) -> bool:
        """Asked every `interval` seconds: whether the child has been stopped for long while this process ran."""
        try:
            stopped = psutil.Process(self.process.pid).status() == psutil.STATUS_STOPPED
        except psutil.Error:
            stopped = False
        self._stopped_seconds = self._stopped_seconds + interval if stopped else 0.0
        return self._stopped_seconds > 1.5 * roster.PATIENCE_SECONDS

    def kill(self) -> None:
        if self._own_group:
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(self.process.pid, signal.SIGKILL)
        self.process.kill()

    def close(self) -> int:
        """End the child if it still runs, and return its exit status."""
        self.kill()
        for pipe in filter(None, (self.process.stdin, self.process.stdout)):
            with suppress(OSError):
                pipe.close()
        return self.process.wait()


class Parent:
    """The child's end of the pipes. When the parent dies they close, and this process ends at once."""

    def __init__(self) -> None:
        self._incoming, self._outgoing = open(os.dup(0), "rb"), open(os.dup(1), "wb")  # noqa: SIM115
        signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides what Ctrl-C means
        with open(os.devnull) as nothing:  # on Windows, loading a library waits for a read on standard input to end
            os.dup2(nothing.fileno(), 0)
        os.dup2(2, 1)  # a stray print must not be read as an answer
        self._requests: queue.SimpleQueue[Any] = queue.SimpleQueue()
        threading.Thread(target=self._listen, daemon=True).start()

    def _listen(self) -> None:
        try:
            while True:
                self._requests.put(pickle.load(self._incoming))
        finally:
            os._exit(0)

    def requests(self) -> Iterator[Any]:
        while True:
            yield self._requests.get()

    def answer(self, value: Any) -> None:
        pickle.dump(value, self._outgoing)
        self._outgoing.flush()
