"""Which jobs a user has asked to prune."""

import re
from collections.abc import Iterable
from datetime import timedelta

from steadycert.cluster.jobs.status import ENDED
from steadycert.prover.errors import ProblemError

_UNITS = {"second": 1, "minute": 60, "hour": 3600, "day": 86400, "week": 7 * 86400}
_SPELLINGS = {name: seconds for unit, seconds in _UNITS.items() for name in (unit[0], unit, f"{unit}s")} | {"min": 60}


def _seconds(age: timedelta | str) -> float:
    if isinstance(age, timedelta) and age >= timedelta(0):
        return age.total_seconds()
    # No bare number, and no capitals: 6M, meant as months, must not delete all but the last six minutes.
    match = re.fullmatch(r"(\d+(?:\.\d+)?) *([a-z]+)", age.strip()) if isinstance(age, str) else None
    if not match or match[2] not in _SPELLINGS:
        raise ProblemError(f"{age!r} is not an age, such as 45s, 90m (minutes), 12h, 30d or 2w")
    return float(match[1]) * _SPELLINGS[match[2]]


def criteria(older_than: timedelta | str | None, states: str | Iterable[str] | None) -> tuple[float, list[str]]:
    """The least age in seconds, and the states."""
    if older_than is None and states is None:
        raise ProblemError("say which jobs to prune, by age or by state; --older-than 0s takes all that have ended")
    chosen = list(ENDED) if states is None else [states] if isinstance(states, str) else list(states)
    for state in chosen:
        if state not in ENDED:
            raise ProblemError(f"{state!r} is not the state of a job that has ended: {', '.join(ENDED)}")
    return 0.0 if older_than is None else _seconds(older_than), chosen
