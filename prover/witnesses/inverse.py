"""The approximate inverse A, its size N and the cuts of V, chosen so that Z1 should come out below 1."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from steadycert.prover.bounds.columns import BLOCK_WIDTH, ColumnInputs, LeftFactor, defect_of_units, far_tail
from steadycert.prover.bounds.layout import Layout
from steadycert.prover.bounds.operator import Operator, unit_blocks
from steadycert.prover.bounds.rounding import ULP
from steadycert.prover.bounds.tails import derivative_norm
from steadycert.prover.errors import Inconclusive
from steadycert.prover.problem import Document, Problem
from steadycert.prover.witnesses.matrices import FULL_WIDTH, matrix_document, matrix_from_document, truncations
from steadycert.prover.witnesses.sizes import MAX_SIZE, gammas, layouts, least_modes, most_modes

WANTED_Z1 = 0.75
CUT_SHARE = 0.03  # of Z1


@dataclass(frozen=True)
class Inverse:
    document: Document
    inputs: ColumnInputs
    cut: int
    tail_cut: int

    def far_defect(self) -> float:
        left = self.inputs.left
        far = far_tail(left, self.inputs.tail, left.layout.modes + self.tail_cut + left.layout.order + 1)
        return float((far[0] + far[1]).max())

    def approx_Z1(self) -> float:
        """From the columns that are usually the worst: the first ones, and those on both sides of N."""
        layout = self.inputs.left.layout
        few, end = 2 * layout.order + 4, layout.order + layout.modes + 1
        ranges = [(0, min(few, end)), (max(0, end - few), end), (end, end + few + layout.modes // 10)]
        blocks = [block for start, stop in ranges for block in unit_blocks(layout, start, stop, BLOCK_WIDTH)]
        return float(np.max([self.far_defect(), *(defect_of_units(self.inputs, block) for block in blocks)]))


def _approx_inverse(operator: Operator, layout: Layout) -> Inverse | None:
    """None if the truncation is singular."""
    n, nu = layout.order, operator.nu
    log_nu = np.log2(float(nu))
    rows, columns = (np.rint(modes * log_nu).astype(int) for modes in (layout.row_modes(), layout.column_modes()))
    weighted = np.ldexp(truncations(operator, layout)[0], rows[:, None] - columns)
    try:
        inverse = np.linalg.inv(weighted)
    except np.linalg.LinAlgError:
        return None
    if not np.abs(inverse).max() < 1e100:
        return None
    # Rounding A to b bits changes A DF by about 2^-b times this.
    amplification = np.abs(inverse).max(axis=0) @ np.abs(weighted) * layout.size
    width = int(np.clip(np.ceil((np.log2(amplification.max()) + 10) / 8), 3, FULL_WIDTH))
    document = matrix_document(inverse, width, -columns, rows)
    left = LeftFactor.of(layout, nu, matrix_from_document(document))
    share = CUT_SHARE / (n * (left.norm + 1))
    cut = operator.degree_for(share / np.array([float(derivative_norm(i, n, nu)) for i in range(n)]))
    tail_cut = max(operator.degree_for(share / gammas(operator, layout.modes + 1)), layout.modes // 8)
    return Inverse(document, ColumnInputs(left, operator.cut(cut), operator.cut(tail_cut)), cut, tail_cut)


def _singular() -> Inconclusive:
    return Inconclusive(
        "existence",
        "the linearisation is singular, or too nearly so for floating point (an eigenvalue at or near zero), "
        "so Z1 cannot be brought below 1",
        "a parameter further from a bifurcation; if the solution is one of a family, a condition or `symmetry` "
        "that singles it out",
    )


def find_inverse(
    problem: Problem, operator: Operator, first: int, fixed: int | None, report: Callable[[str], None]
) -> Inverse:
    """The first N from `first` on whose Z1 looks small enough. With `fixed`, that N however it looks."""
    first, hopeless, estimate = max(first, least_modes(operator, 0, 0.6)), 0, np.inf
    for layout in layouts(problem, first, fixed):
        report(f"inverting with N = {layout.modes}")
        inverse = _approx_inverse(operator, layout)
        if inverse is None:
            hopeless += 1
        else:
            estimate, left = inverse.approx_Z1(), inverse.inputs.left
            if estimate < WANTED_Z1 or fixed is not None:
                return inverse
            beyond_reach = far_tail(left, operator, most_modes(problem))[0].max() > 1
            hopeless = hopeless + 1 if beyond_reach or left.norm * ULP * (1 + operator.sizes().max()) > 0.1 else 0
        if hopeless == 3 or fixed is not None:
            raise _singular()
    raise Inconclusive(
        "existence",
        f"Z1 stays above 1 for every N up to {most_modes(problem)}" + f" (last: {estimate:.3g})" * (estimate < np.inf),
        f"milder parameters, or --modes to go past a finite part of size {MAX_SIZE}",
    )
