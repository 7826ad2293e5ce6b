"""An operator's finite part and the first columns of its tail, as dense matrices at the nodes."""

from functools import cached_property

import numpy as np

from steadycert.prover.bounds.layout import Indices
from steadycert.prover.branch.linear import Linear
from steadycert.prover.branch.shapes import Shape
from steadycert.prover.operators import Floats


class Truncation:
    """`columns` has the modes of `finite` and some more, and `rows` all that these reach."""

    def __init__(self, finite: Shape, widths: list[int]) -> None:
        order = max(own.order for own in finite.components[0])
        self.finite = finite
        self.columns = finite.with_modes([[N + 2 * order + 4 + N // 10 for N in own.modes] for own in finite.layouts])
        self.rows = finite.with_modes([N + order + width for N, width in zip(self.columns.modes, widths, strict=True)])
        self.points = [N + 1 for N in self.rows.modes]
        self.finite_columns, self.finite_rows = finite.columns_in(self.columns), finite.rows_in(self.rows)

    @cached_property
    def tail_columns(self) -> Indices:
        return np.setdiff1d(np.arange(self.columns.size), self.finite_columns)

    @cached_property
    def tail_rows(self) -> Indices:
        return np.setdiff1d(np.arange(self.rows.size), self.finite_rows)

    @cached_property
    def u_rows(self) -> Indices:
        """Among the tail rows, the one that holds the term u of each tail column."""
        return np.flatnonzero(np.isin(self.tail_rows, self.columns.rows_in(self.rows)))

    def blocks(self, operator: Linear, with_u: bool) -> tuple[Floats, Floats]:
        """The finite rows, and the tail rows without the term u."""
        matrix = operator.matrix(self.columns, self.rows)
        if with_u:
            matrix[:, self.tail_rows[self.u_rows], self.tail_columns] -= 1
        return matrix[:, self.finite_rows], matrix[:, self.tail_rows]

    def costs(self, column_norms: Floats, s: int) -> Floats:
        """The largest of these norms, one for each finite row, in each equation of a segment."""
        return np.array([column_norms[self.finite.rows[s, a]].max() for a in range(self.finite.layouts[s].functions)])
