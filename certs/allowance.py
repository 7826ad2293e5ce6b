"""Check a certificate that we made ourselves, under whatever limits it needs."""

from collections.abc import Callable
from typing import TypeVar

from steadycert.verifier import Limits, Rejected
from steadycert.verifier.rules import RAISE

MAX_FACTOR = 1024
Checked = TypeVar("Checked")


def is_over_limits(error: Rejected) -> bool:
    return RAISE in str(error)


def with_enough_limits(check: Callable[[Limits], Checked], most: int = MAX_FACTOR) -> tuple[Checked, Limits]:
    """What `check` returns, with the least power of two that lets it finish. Raises Rejected if `most` does not."""
    limits = Limits()
    while True:
        try:
            return check(limits), limits
        except Rejected as error:
            if not is_over_limits(error) or limits.factor >= most:
                raise
        limits = Limits(2 * limits.factor)


def advice(subject: str, factor: int) -> str:
    return (
        f"{subject} is verified, but beyond the default limits: `steadycert verify`, `report` and `bundle` need "
        f"--raise-limits {factor} for it, or limits=steadycert.Limits({factor}) in Python"
    )
