"""Limits on the search. They count work, never time, so that the result is the same on every run."""

from steadycert.prover.runner import Runner

SECOND = 1e6  # a unit of work is roughly a microsecond of one core
REPORT_EVERY = 0.2 * SECOND


class Stuck(ArithmeticError):
    """A method gave up. The message says why."""


class Unresolved(Stuck):
    """The iterate needs more segments than are allowed."""


class Singular(Unresolved):
    """Halving the segments round one place does not resolve the iterate there."""

    def __init__(self, variable: str, place: float) -> None:
        self.place = f"{variable} = {place:.6g}"
        super().__init__(f"no segment is short enough near {self.place}")


class Exhausted(Exception):
    """The budget is spent. Unlike `Stuck`, this is not cured by a shorter step."""

    def __str__(self) -> str:
        return "it reached its limit on work"


class Budget:
    def __init__(self, runner: Runner, activity: str, work: float) -> None:
        self.runner, self.activity, self.left = runner, activity, work
        self.unreported = 0.0
        runner.report(activity)

    def spend(self, work: float) -> None:
        self.left -= work
        self.unreported += work
        if self.left < 0:
            raise Exhausted
        if self.unreported > REPORT_EVERY:
            self.unreported = 0.0
            self.runner.report(self.activity)
