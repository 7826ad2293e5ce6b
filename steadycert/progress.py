"""Progress and notes on standard error. Quick work shows no progress at all."""

import sys
import threading
import time
from contextlib import suppress
from typing import Any

from steadycert.certs.text import printable

QUIET_SECONDS = 2.0
LINE_SECONDS = 5.0  # between the first lines of a log; later ones come more seldom
LONGEST_LINE_SECONDS = 300.0


class Progress:
    """Call it with (activity, done, total), from any thread. A terminal gets a bar, and a log occasional lines."""

    def __init__(self, quiet: bool = False) -> None:
        self._quiet = quiet or sys.stderr is None
        self._latest = ("starting", 0, 0)
        self._started = time.monotonic()
        self._closed = threading.Event()
        self._painter = threading.Thread(target=self._paint, daemon=True)
        self._bar: Any = None

    def __enter__(self) -> "Progress":
        if not self._quiet:
            self._painter.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._closed.set()
        if self._painter.is_alive():
            self._painter.join()

    def __call__(self, activity: str, done: int = 0, total: int = 0) -> None:
        self._latest = (activity, done, total)

    def note(self, message: str) -> None:
        """Print a line now."""
        if self._quiet or not message:
            return
        with suppress(OSError):  # a closed log must not cost the proof
            if bar := self._bar:
                bar.console.print(printable(message), markup=False, highlight=False, emoji=False, soft_wrap=True)
            else:
                print(printable(message), file=sys.stderr, flush=True)

    def _paint(self) -> None:
        if not self._closed.wait(QUIET_SECONDS):
            with suppress(OSError):
                self._paint_bar() if sys.stderr.isatty() else self._paint_lines()

    def _paint_lines(self) -> None:
        while True:
            activity, done, total = self._latest
            elapsed = time.monotonic() - self._started
            self.note(f"[{elapsed:.0f} s] {activity}" + (f" {done}/{total}" if total else ""))
            if self._closed.wait(min(max(LINE_SECONDS, elapsed / 4), LONGEST_LINE_SECONDS)):
                return

    def _paint_bar(self) -> None:
        from rich import progress as rich
        from rich.console import Console

        columns = (
            rich.TextColumn("{task.description}", markup=False),
            rich.BarColumn(),
            rich.TextColumn("{task.fields[figures]}"),
        )
        console = Console(stderr=True)
        with rich.Progress(*columns, console=console, transient=True, redirect_stdout=False) as bar:
            self._bar, task = bar, None
            while not self._closed.is_set():
                activity, done, total = self._latest
                figures = (f"{done}/{total}  " if total else "") + f"{time.monotonic() - self._started:.0f} s"
                if task is not None:  # a task cannot go back to an unknown total
                    bar.remove_task(task)
                task = bar.add_task(printable(activity), total=total or None, completed=done, figures=figures)
                self._closed.wait(0.2)
        self._bar = None
