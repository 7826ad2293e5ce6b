import io
import sys

import pytest

from steadycert import progress
from steadycert.progress import Progress
from tests.cluster.harness import wait_for


class Stream(io.StringIO):
    terminal = False

    def isatty(self):
        return self.terminal


def test_quick_work_shows_notes_only(capsys, monkeypatch):
    monkeypatch.setattr(progress, "QUIET_SECONDS", 1e6)
    with Progress() as report:
        report("columns", 1, 2)
        report.note("found\x1b[2J")
    with Progress(quiet=True) as report:
        report.note("hidden")
    assert capsys.readouterr() == ("", "found\\x1b[2J\n")


@pytest.mark.parametrize("terminal", [False, True])
def test_long_work_shows_a_bar_on_a_terminal_and_lines_elsewhere(monkeypatch, terminal):
    stream = Stream()
    stream.terminal = terminal
    monkeypatch.setattr(sys, "stderr", stream)
    monkeypatch.setattr(progress, "QUIET_SECONDS", 0)
    monkeypatch.setenv("TERM", "xterm")
    report = Progress()
    report("[bold]columns", 3, 8)
    with report:
        wait_for(lambda: "3/8" in stream.getvalue())
    assert "[bold]columns" in stream.getvalue() and ("\x1b[" in stream.getvalue()) == terminal
