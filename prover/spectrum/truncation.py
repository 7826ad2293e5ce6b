"""How many modes the count needs, and the dense truncations of DF and E."""

import numpy as np

from steadycert.prover.bounds.columns import FloatPencil
from steadycert.prover.bounds.layout import Assembly
from steadycert.prover.bounds.operator import Operator, assembly
from steadycert.prover.errors import Inconclusive
from steadycert.prover.operators import Floats
from steadycert.prover.witnesses.matrices import truncation
from steadycert.prover.witnesses.sizes import MAX_SIZE, approx_tail, least_enough

TAIL_SHARE = 0.8
SMALL, LARGE = 120, 400  # columns
FAR = 20  # times Lambda


def tail_load(DF: Operator, E: Operator, Lambda: float, N: int) -> Floats:
    """[a, b]: about GT + Lambda HT, in equation a, of the first column of function b beyond N."""
    modes = [N] * len(DF.error)
    return approx_tail(DF, modes) + Lambda * approx_tail(E, modes)


def counting_modes(pencil: FloatPencil, Lambda: float, share: float = TAIL_SHARE) -> list[int]:
    """The least N of each segment at which its tail has this norm."""

    def for_segment(DF: Operator, E: Operator) -> int:
        return least_enough(DF, lambda N: tail_load(DF, E, Lambda, N).sum(axis=0).max() <= share)

    return list(map(for_segment, pencil.DF, pencil.E))


def tail_balance(DF: Operator, E: Operator, Lambda: float) -> Floats:
    """Shifts with which the tail of one segment contracts after about as few modes as any allow."""
    N = least_enough(DF, lambda N: np.abs(np.linalg.eigvals(tail_load(DF, E, Lambda, N))).max() <= TAIL_SHARE / 2)
    weights = np.linalg.solve(
        np.eye(len(DF.error)) - tail_load(DF, E, Lambda, N).T / (0.8 * TAIL_SHARE), np.ones(len(DF.error))
    )
    return np.pad(-np.log2(weights / weights.min()), (0, len(DF.components) - len(weights)))


def assembly_of(pencil: FloatPencil, modes: list[int]) -> Assembly:
    return assembly(pencil.DF, [[N] * len(own.error) for own, N in zip(pencil.DF, modes, strict=True)])


def size_of(pencil: FloatPencil, modes: list[int]) -> int:
    """About the number of finite columns, without listing them."""
    components = pencil.DF[0].components
    rows = sum(len(pencil.DF[0].error) * (N + 1) + sum(own.order for own in components) for N in modes)
    return rows // (2 if components[0].parity else 1)


def truncations(pencil: FloatPencil, whole: Assembly) -> tuple[Floats, Floats]:
    DF, E = np.zeros((2, whole.size, whole.size))
    for s, (layout, rows, columns) in enumerate(zip(whole.layouts, whole.rows, whole.columns, strict=True)):
        DF[rows, columns], E[rows, columns] = (
            truncation(pencil.DF[s], layout, True),
            truncation(pencil.E[s], layout, False),
        )
    return DF, E


def too_large(size: int, Lambda: float | None) -> Inconclusive:
    what = "counting the eigenvalues" + (f" up to Lambda = {Lambda:.3g}" if Lambda else "")
    reason = f"{what} needs a dense eigenbasis of at least {size} columns, and the limit is {MAX_SIZE}"
    return Inconclusive("stability", reason, "milder parameters, or --existence-only")
