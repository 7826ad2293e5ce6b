"""Where the verifier may cut the coefficients of an operator, from what it costs to leave each mode out."""

from dataclasses import dataclass

import numpy as np

from steadycert.prover.bounds.layout import Layout
from steadycert.prover.bounds.operator import Operator
from steadycert.prover.branch.failures import TooWide
from steadycert.prover.branch.nodes import reach
from steadycert.prover.operators import Floats

SHARE = 0.02  # of a column's room, for the cut in s and again for that in t
MOST_DEGREE = 40


def far_reaches(operator: Operator, layout: Layout) -> Floats:
    """[b, i]: the norm of K_i on the tail of component b."""
    reaches = np.zeros(operator.error.shape[1:])
    reaches[: layout.functions] = [operator.far_columns(b, N + 1)[:2].sum(axis=0) for b, N in enumerate(layout.modes)]
    return reaches


@dataclass(frozen=True)
class Cuts:
    finite: list[int]  # in t, by segment
    tail: list[int]
    degree: int  # in s

    @classmethod
    def of(cls, finite: list[Floats], tail: list[Floats], modes: list[int], care: float) -> "Cuts":
        """From each segment's `Linear.losses` for its finite columns and for its tail columns."""
        share = SHARE / care

        def in_t(losses: Floats) -> int:
            return int(np.count_nonzero(np.cumsum(losses.sum(axis=0)[::-1])[:-1] > share))

        degree = max(reach(losses.sum(axis=1), share / 2) - 1 for losses in (*finite, *tail))
        if degree > MOST_DEGREE:
            raise TooWide("the linearisation varies too fast along the branch")
        tails = [max(in_t(losses), N // 8) for losses, N in zip(tail, modes, strict=True)]
        return cls(list(map(in_t, finite)), tails, degree)
