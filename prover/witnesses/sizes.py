"""The sequence of truncations N that a stage tries."""

from collections.abc import Iterator

import numpy as np

from steadycert.prover.bounds.layout import Layout
from steadycert.prover.bounds.operator import Operator
from steadycert.prover.bounds.tails import gamma
from steadycert.prover.problem import Problem

MAX_SIZE = 5000  # of the finite part, unless the user sets --modes
MIN_MODES = 12


def most_modes(problem: Problem) -> int:
    return MAX_SIZE * (2 if problem.parity else 1) // len(problem.unknowns) - problem.order - 2


def gammas(operator: Operator, mode: int) -> np.ndarray:
    return np.array([float(gamma(operator.order - i, mode, operator.nu)) for i in range(operator.order)])


def approx_tail_size(operator: Operator, Lambda: float, modes: int) -> float:
    """About GT + Lambda HT for the tail above `modes`."""
    first = gammas(operator, max(modes, operator.order) + 1)
    return float((operator.sizes() @ first).max() + Lambda * first[0] * np.abs(operator.inverse_diffusion).max())


def least_modes(operator: Operator, Lambda: float, allowed: float) -> int:
    """About the least N whose tail has GT + Lambda HT <= `allowed`."""
    low, high = 0, max(MIN_MODES, 2 * operator.order)
    while approx_tail_size(operator, Lambda, high) > allowed and high < 1e9:
        low, high = high, 2 * high
    while low and high - low > high // 64 + 1:
        middle = (low + high) // 2
        low, high = (middle, high) if approx_tail_size(operator, Lambda, middle) > allowed else (low, middle)
    return high


def grown(modes: int) -> int:
    return modes + min(modes // 2, 40 + modes // 6) + 2


def layouts(problem: Problem, first: int, fixed: int | None) -> Iterator[Layout]:
    if fixed is not None:
        yield Layout.of(problem, fixed)
        return
    modes = first
    while modes <= most_modes(problem):
        yield Layout.of(problem, modes)
        modes = grown(modes)
