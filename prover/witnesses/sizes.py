"""How many modes the tail of a segment needs before it contracts."""

from collections.abc import Callable, Sequence

import numpy as np

from steadycert.prover.bounds.layout import Layout
from steadycert.prover.bounds.operator import Operator
from steadycert.prover.operators import Floats

MAX_SIZE = 5000  # of one dense matrix, unless the user sets --modes
MAX_ENTRIES = 8e7  # of all local inverses together
MIN_MODES = 12


def approx_tail(operator: Operator, modes: list[int]) -> Floats:
    """[a, b]: about the norm, in equation a, of the first column of function b beyond its N."""
    bounds = [operator.far_columns(b, N + 1) for b, N in enumerate(modes)]
    return np.transpose([operator.sizes[:, b] @ (band + wake) for b, (band, wake, _) in enumerate(bounds)])


def _least(low: int, high: int, enough: Callable[[int], bool]) -> int:
    """About the least number from `low` to `high` that is enough, which `high` is."""
    if enough(low):
        return low
    while high - low > high // 32 + 1:
        middle = (low + high) // 2
        low, high = (low, middle) if enough(middle) else (middle, high)
    return high


def _fewest(operator: Operator) -> int:
    return max(MIN_MODES, 2 * operator.error.shape[2] - 2)


def least_enough(operator: Operator, enough: Callable[[int], bool]) -> int:
    """About the least N for this operator that is enough, or a huge one."""
    high = _fewest(operator)
    while not enough(high) and high < 1e12:
        high *= 4
    return _least(max(_fewest(operator), high // 4), high, enough)


def least_modes(operator: Operator, allowed: float) -> list[int]:
    """For each function about the least N at which the tail has norm `allowed`, with the best scales."""

    def enough(modes: list[int], share: float = 1) -> bool:
        tail = approx_tail(operator, modes)
        return bool(np.isfinite(tail).all() and np.abs(np.linalg.eigvals(tail)).max() <= allowed * share)

    count, floor = len(operator.error), _fewest(operator)
    modes = [least_enough(operator, lambda N: enough([N] * count))] * count
    for b in range(count if count > 1 and modes[0] > 2 * floor else 0):
        # Well above what the function's own terms need, as its columns also reach the finite rows of the others.
        fewer = _least(floor, modes[b], lambda N, b=b: enough([*modes[:b], N, *modes[b + 1 :]], 1.05))  # type: ignore[misc]
        modes[b] = min(modes[b], 2 * fewer)
    return modes


def grown(modes: int) -> int:
    return modes + min(modes // 2, 40 + modes // 6) + 2


def per_task(layouts: Sequence[Layout]) -> int:
    """How many segments' matrices to give one task, so that it outlasts what Dask needs to send it."""
    return max(1, 250_000 // max(layout.size for layout in layouts) ** 2)
