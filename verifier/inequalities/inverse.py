"""The approximate inverse A, in its structured form (docs/mathematics.md, section 6).

For conditions b and equation modes f_s:        zeta = C (b - sum_s Z_s f_s),        x_s = M_s (zeta_s ; f_s).
The first d_s columns of M_s are called U.
"""

from bisect import bisect_right
from collections.abc import Sequence
from itertools import accumulate, pairwise

from flint import arb

from ..arithmetic.matrices import Matrix, Norms
from ..arithmetic.polynomials import Polynomial
from ..arithmetic.space import Space, largest
from ..rules import check_limit, keep, pay, remembered, require, temporarily
from ..statement.records import ExistenceWitnesses
from .images import Costs, Image
from .layout import Equation, Layout
from .witnesses import Witness, check_shape

ONE = Polynomial.real([1])


def check_shapes(claim: ExistenceWitnesses, layout: Layout) -> None:
    matrices = [claim.C, *(matrix for own in claim.segments for matrix in (own.M, own.Z))]
    is_real = all(imaginary is None for matrix in matrices if matrix for _, _, imaginary in matrix.layers)
    require(is_real, "real", "A must be real")
    check_limit("finite size", max(layout.conditions, *(segment.size for segment in layout.segments)))
    if claim.C:
        check_shape(claim.C, "C", layout.conditions, layout.conditions)
    for own, segment in zip(claim.segments, layout.segments, strict=True):
        check_shape(own.M, "M", segment.size, segment.size)
        increasing = all(first < second for first, second in pairwise([*own.touched, layout.conditions]))
        require(increasing, "touched", "`touched` must list rows of conditions, in increasing order")
        if own.Z:
            check_shape(own.Z, "Z", len(own.touched), segment.m)


class Inverse:
    def __init__(self, claim: ExistenceWitnesses, layout: Layout, space: Space) -> None:
        check_shapes(claim, layout)
        self.claim = claim
        self.layout = layout
        self.space = space
        self.first_rows = [segment.first_row for segment in layout.segments]
        self.starts = [0, *accumulate(segment.d for segment in layout.segments)]  # of each zeta_s in zeta
        self.U_norms: list[arb] = []  # ||U e_l||, for each entry of zeta
        for s, segment in enumerate(layout.segments):
            self.U_norms += self.U(s).column_norms(segment.x_weights(space), space).entries()

    def U(self, s: int) -> Matrix:
        return Matrix.stored(self.claim.segments[s].M, range(self.layout.segments[s].d))

    def M(self, s: int) -> Witness:
        segment = self.layout.segments[s]
        numbers = range(segment.size)

        def compute() -> Witness:
            matrix = Matrix.stored(self.claim.segments[s].M, numbers)
            return Witness(matrix, numbers, segment.x_weights(self.space), self.space)

        return remembered(("M", s), compute)

    def C(self, numbers: Sequence[int]) -> Witness:
        """These columns of C. The weights ||U e_l|| make a norm of zeta bound that of U zeta."""

        def compute() -> Witness:
            if self.claim.C:
                matrix = Matrix.stored(self.claim.C, numbers)
            else:
                matrix = Matrix.of_identity(self.layout.conditions, numbers)
            return Witness(matrix, numbers, self.U_norms, self.space)

        return remembered(("C", *numbers), compute)

    def mismatch(self, image: Image) -> dict[int, Matrix]:
        """The rows of b - sum_s Z_s f_s that are not zero by structure."""
        total = Image(image.width)
        for first_row, rows in image.finite.items():
            if first_row < self.layout.conditions:
                total.add_rows(first_row, rows)
                continue
            s = bisect_right(self.first_rows, first_row) - 1
            own = self.claim.segments[s]
            if own.Z:
                start = first_row - self.first_rows[s]
                product = -Matrix.stored(own.Z, range(start, start + len(rows.rows))) @ rows
                for number, row in zip(own.touched, product.split([1] * len(own.touched)), strict=True):
                    total.add_rows(number, row)
        return total.finite

    def own_and_others(self, s: int, C: Witness, mismatch: Matrix) -> tuple[Matrix, Norms]:
        """zeta_s, and a bound on the x of all other segments."""
        start, stop = self.starts[s : s + 2]
        _, own_rows = C.matrix.split([start, stop - start])
        weights = self.U_norms[:start] + [arb(0)] * (stop - start) + self.U_norms[stop:]
        return own_rows @ mismatch, (C.matrix @ mismatch).column_norms(weights, self.space)

    def modes_on(self, s: int, image: Image) -> dict[int, Matrix]:
        """f_s, in pieces that are numbered as the columns of M_s."""
        segment = self.layout.segments[s]
        own = range(segment.first_row, segment.first_row + segment.m)
        return {segment.d + own.index(row): piece for row, piece in image.finite.items() if row in own}

    def finite_norms(self, s: int, image: Image, first_column: int | None, bits: int) -> Norms:
        """Of A times the finite rows of an image of segment s, less the identity from `first_column` on, if given."""
        rows = self.mismatch(image)
        C = self.C(sorted(rows))
        mismatch, first_error = C.rounded(rows, image.width, bits)
        zeta, others = self.own_and_others(s, C, mismatch)
        M = self.M(s)
        x, second_error = M.times({0: zeta} | self.modes_on(s, image), image.width, bits)
        if first_column is not None:
            x = x.less_diagonal([ONE] * image.width, first_column)
        return M.norms(x) + others + first_error + second_error

    def coupling(self, image: Image, bits: int) -> tuple[list[dict[int, Matrix]], arb]:
        """For one column on all segments: each (zeta_s ; f_s) in pieces, and what rounding zeta may lose in x."""
        zeta, error = self.C(range(self.layout.conditions)).times(self.mismatch(image), 1, bits)
        pieces = zeta.split(segment.d for segment in self.layout.segments)
        pay(200 * len(pieces) * len(image.finite))
        return [{0: piece} | self.modes_on(s, image) for s, piece in enumerate(pieces)], error[0, 0]

    def norm_on(self, s: int, pieces: dict[int, Matrix], bits: int) -> arb:
        """||x_s||, for one column (zeta_s ; f_s)."""
        x, error = self.M(s).times(pieces, 1, bits)
        return (self.M(s).norms(x) + error)[0, 0]

    def condition_costs(self) -> Costs:
        """a_l = ||A e_l||."""
        return dict(enumerate(self.C(range(self.layout.conditions)).column_norms))

    def equation_costs(self, s: int) -> Costs:
        """a_(s,a) = max(1, max_k ||A e_(s,a,k)|| / nu^k). The 1 is for the tail, where A is the identity."""
        segment = self.layout.segments[s]
        norms = self.mode_norms(s)
        costs: Costs = {}
        for a, rows in segment.equation_rows.items():
            own = norms[rows.start - segment.first_row : rows.stop - segment.first_row]
            ratios = map(arb.__truediv__, own, self.space.weights(segment.u_modes[a]))
            costs[Equation(s, a)] = largest(ratios).max(1)
        return costs

    def mode_norms(self, s: int) -> list[arb]:
        """||A e|| for each equation mode of segment s."""
        segment = self.layout.segments[s]
        own = self.claim.segments[s]
        M = self.M(s)
        if not own.Z:
            return M.column_norms[segment.d :]
        with temporarily():
            direct = Matrix.stored(own.M, range(segment.d, segment.size))
            keep(direct.stored_bits())
            zeta, others = self.own_and_others(s, self.C(own.touched), -Matrix.stored(own.Z, range(segment.m)))
            x = direct + self.U(s) @ zeta.with_columns(direct.columns)
            return (M.norms(x) + others).entries()
