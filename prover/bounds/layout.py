"""Where the finite part sits in long vectors.

A long column of X with M modes is an array (unknown, n + M): c, then u. A long row-side vector is the conditions,
then M modes of each equation.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from steadycert.prover.problem import Problem

Indices = NDArray[np.intp]


@dataclass(frozen=True)
class Layout:
    unknowns: int
    order: int
    parity: tuple[int, ...] | None
    modes: int  # N

    @classmethod
    def of(cls, problem: Problem, modes: int) -> "Layout":
        return cls(len(problem.unknowns), problem.order, problem.parity, modes)

    @property
    def conditions(self) -> int:
        return self.unknowns * self.order // (2 if self.parity else 1)

    @property
    def size(self) -> int:
        return self.conditions + sum(len(self.kept(b, 0, self.modes + 1)) for b in range(self.unknowns))

    def kept(self, unknown: int, start: int, stop: int) -> Indices:
        """The modes in [start, stop) that belong to the symmetry class."""
        if self.parity is None:
            return np.arange(start, stop)
        return np.arange(start + (start + (self.parity[unknown] == -1)) % 2, stop, 2)

    def columns(self, length: int) -> Indices:
        """Places of the finite part in a flattened long column with `length` modes."""
        n = self.order
        return np.concatenate(
            [b * (n + length) + self.kept(b, 0, n + self.modes + 1) for b in range(self.unknowns)]  # n is even
        )

    def rows(self, length: int) -> Indices:
        """Places of the finite part in a long row-side vector with `length` modes."""
        equations = [self.conditions + a * length + self.kept(a, 0, self.modes + 1) for a in range(self.unknowns)]
        return np.concatenate([np.arange(self.conditions), *equations])

    def column_modes(self) -> Indices:
        """For each entry of the X side, the k in its weight nu^k."""
        places = self.columns(self.modes + 1) % (self.order + self.modes + 1)
        return np.where(places < self.order, places, places - self.order)

    def row_modes(self) -> Indices:
        return np.maximum(self.rows(self.modes + 1) - self.conditions, 0) % (self.modes + 1)
