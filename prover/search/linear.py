"""Solve DF(X) y = b: by LU on the low modes, which for a long state preconditions GMRES with FFT products."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy.linalg import lapack

from steadycert.prover.operators import Floats
from steadycert.prover.search.arithmetic import EPSILON
from steadycert.prover.search.budget import Budget, Stuck, Unresolved, dense_work
from steadycert.prover.search.equations import Linearization
from steadycert.prover.search.series import (
    derivative,
    derivative_operator,
    end_operator,
    resized,
    round_modes,
    sizes,
    to_coefficients,
    to_values,
)

ALWAYS_DENSE = 300  # rows
MAX_DENSE = 6200
GMRES_STEPS = 40
GMRES_TOLERANCE = 1e-9


def _multiplication(values: Floats, rows: int, columns: int) -> Floats:
    """The transposed matrix of multiplying a series by a function on a grid: Toeplitz plus Hankel."""
    halves = resized(to_coefficients(values) / 2, rows + columns)
    halves[0] *= 2
    toeplitz = sliding_window_view(np.concatenate([halves[columns - 1 : 0 : -1], halves[:rows]]), rows)[::-1]
    matrix = toeplitz + sliding_window_view(halves, rows)[:columns]
    matrix[:, 0] /= 2
    return matrix


def boundary_rows(slopes: Floats, width: int) -> Floats:
    """The conditions' rows of DF, indexed by condition, unknown and column, from `Model.boundary_slopes`."""
    return np.einsum("lbei,eik->lbk", slopes, end_operator(slopes.shape[-1], width))


def dense_jacobian(at: Linearization, width: int) -> Floats:
    """DF on the entries that `mask(width)` keeps, in Fortran order."""
    model, order, count = at.model, at.model.order, at.model.count
    transposed = np.zeros((count, width, count, width))
    for (a, b, i), values in at.slopes.items():
        transposed[b, :, a, order:] += derivative_operator(i, order, width).T @ _multiplication(
            values, width - order, width
        )
    modes = np.arange(order, width)
    for a in range(count):
        transposed[a, modes, a, modes] += 1
    for a, k, row in zip(*np.nonzero(model.mask(order)), boundary_rows(at.boundary, width), strict=True):
        transposed[:, :, a, k] = row
    matrix, kept = transposed.reshape(count * width, -1), model.mask(width).ravel()
    return (matrix if kept.all() else matrix[np.ix_(kept, kept)]).T


def units(at: Linearization) -> Floats:
    """A positive typical size for each unknown."""
    typical = np.maximum(sizes(at.state, at.model.order), at.natural_sizes)
    return np.where(typical > 0, typical, typical.max() or 1.0)


def undisturbed(at: Linearization, right_side: Floats) -> NDArray[np.bool_]:
    """Unknowns that form a closed subsystem with a zero right side. Their part of the solution is exactly zero."""
    order, mask = at.model.order, at.model.mask(at.model.order)
    quiet = np.count_nonzero(right_side[:, order:], axis=1) == 0
    involved, forced = np.count_nonzero(at.boundary, axis=(2, 3)) > 0, right_side[:, :order][mask] != 0
    while quiet.any():
        own = ~forced & ~involved[:, ~quiet].any(axis=1)
        enough = involved[own].sum(axis=0) >= mask.sum(axis=1)
        still = quiet & enough & ~at.bounds[:, ~quiet].any(axis=(1, 2))
        if np.array_equal(still, quiet):
            break
        quiet = still
    return quiet if quiet.any() and own.sum() >= mask[quiet].sum() else np.zeros_like(quiet)


class Solver:
    """DF at a state, ready for several right sides. Raises `Stuck` if it is singular."""

    def __init__(self, at: Linearization, budget: Budget) -> None:
        self.at, self.budget = at, budget
        self.order, self.width = at.model.order, at.state.shape[1]
        self.mask, self.units = at.model.mask(self.width), units(at)
        self.rows_per_mode = self.mask.sum() / self.width
        self._factorize(round_modes(max(ALWAYS_DENSE / self.rows_per_mode / 1.5, 3 * min(at.wavenumber, self.width))))

    def _factorize(self, modes: int) -> None:
        self.low = min(self.width, self.order + modes)
        mask = self.mask[:, : self.low]
        if mask.sum() > MAX_DENSE:
            raise Unresolved(f"it needs a dense matrix of more than {MAX_DENSE} rows")
        self.budget.spend(dense_work(mask.sum()))
        matrix = dense_jacobian(self.at, self.low)
        self.column_scales = np.broadcast_to(self.units[:, None], mask.shape)[mask]
        matrix *= self.column_scales
        largest = np.maximum(matrix.max(axis=1), -matrix.min(axis=1))
        self.row_scales = 1 / np.where(largest > 0, largest, 1)
        matrix *= self.row_scales[:, None]
        self.factors, self.pivots, singular = lapack.dgetrf(matrix, overwrite_a=True)
        if singular:
            raise Stuck("the linearisation is singular")

    def _low_solve(self, right_side: Floats) -> Floats:
        """Invert DF on the low modes. On the others it is close to the identity."""
        mask, result = self.mask[:, : self.low], right_side.copy()
        scaled = self.row_scales * right_side[:, : self.low][mask]
        result[:, : self.low][mask] = self.column_scales * lapack.dgetrs(self.factors, self.pivots, scaled)[0]
        return result

    def _apply(self, vector: Floats) -> Floats:
        at, order = self.at, self.order
        degree = 2 * (self.width - order)
        values = {i: to_values(derivative(vector, order, i), degree) for i in {i for _, _, i in at.slopes}}
        products = np.zeros((at.model.count, degree + 1))
        for (a, b, i), slope in at.slopes.items():
            products[a] += slope * values[i][b]
        result = vector.copy()
        result[:, order:] += to_coefficients(products)[:, : self.width - order]
        ends = end_operator(order, self.width) @ vector.T
        result[:, :order][self.mask[:, :order]] = np.einsum("lbei,eib->l", at.boundary, ends)
        return result * self.mask

    def _iterate(self, right_side: Floats) -> Floats | None:
        from scipy.sparse.linalg import LinearOperator, gmres

        scales = np.maximum(self.units[:, None], self.at.noise[:, -1:] / EPSILON).repeat(self.width, axis=1)
        scales[:, : self.order] = self.units[:, None]

        def product(vector: Floats) -> Floats:
            self.budget.spend(self.at.model.work(self.width) + 1e-3 * len(self.pivots) ** 2)
            return (self._low_solve(self._apply(vector.reshape(scales.shape) * scales)) / scales).ravel()

        operator = LinearOperator((scales.size, scales.size), product, dtype=float)
        target = (self._low_solve(right_side) / scales).ravel()
        solution, _ = gmres(operator, target, rtol=GMRES_TOLERANCE, restart=GMRES_STEPS, maxiter=1)
        # Rounding, amplified by a nearly singular DF, may keep the true residual above the tolerance.
        converged = np.linalg.norm(product(solution) - target) <= 1e3 * GMRES_TOLERANCE * np.linalg.norm(target)
        return solution.reshape(scales.shape) * scales if converged else None

    def solve(self, right_side: Floats) -> Floats:
        solution = None
        while self.low < self.width and (solution := self._iterate(right_side)) is None:
            self._factorize(round_modes(1.4 * (self.low - self.order)))
        if solution is None:
            solution = self._low_solve(right_side)
        if not np.isfinite(solution).all():
            raise Stuck("the linearisation is singular")
        solution[undisturbed(self.at, right_side)] = 0
        return solution
