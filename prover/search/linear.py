"""Solve DF y = b at a cost that is linear in the number of segments.

On each segment, elimination with column pivoting leaves as many free numbers as there are slots. The conditions and
the joints are a sparse system for those.
"""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
from scipy import sparse
from scipy.linalg import lapack

from steadycert.prover.operators import Floats
from steadycert.prover.search.budget import Budget, Stuck
from steadycert.prover.search.equations import Linearization, parts
from steadycert.prover.search.series import grid_basis
from steadycert.prover.search.states import Flags, Indices, Layout, State, derivative_operator, end_signs

DENSE_ROWS = 120  # up to here, a dense factorisation beats the overhead of a sparse one
SINGULAR = "the linearisation is singular"


def solver_work(layout: Layout) -> float:
    """Building and factorising DF."""
    size = layout.functions * layout.modes
    return 200 + layout.count * (30 + 0.015 * size**2 + 2e-5 * size**3)


class Columns:
    """The entries of a state on one segment that are in use, and what each adds to values on the grid and at ends."""

    def __init__(self, orders: tuple[int, ...], functions: int, modes: int) -> None:
        lead = max(orders)
        self.used = np.arange(lead + modes) < np.array(orders)[:, None]
        self.used[:functions, lead:] = True
        self.owners = np.nonzero(self.used)[0]
        firsts = np.searchsorted(self.owners, np.arange(len(orders) + 1))
        self.spans = [slice(firsts[b], firsts[b + 1]) for b in range(len(orders))]
        self.values = []  # for each component, by order, point and entry
        self.ends = np.zeros((2, sum(orders), len(self.owners)))  # by side, slot and entry
        for b, order in enumerate(orders):
            operator = derivative_operator(order, lead, modes)[:, self.used[b]]
            self.values.append((operator @ grid_basis(lead + modes, modes)).swapaxes(1, 2).copy())
            slots = slice(sum(orders[:b]), sum(orders[: b + 1]))
            self.ends[:, slots, self.spans[b]] = np.moveaxis(operator[:order] @ end_signs(lead + modes), -1, 0)


columns_of = lru_cache(maxsize=16)(Columns)


def units(at: Linearization) -> Floats:
    """A positive typical size for each component."""
    typical = np.maximum(at.state.sizes, at.natural_sizes)
    return np.where(typical > 0, typical, typical.max() or 1.0)


def undisturbed(at: Linearization, right_side: Floats) -> Flags:
    """Components that form a closed subsystem with a zero right side. Their part of the solution is exactly zero."""
    layout, own = at.layout, at.model.own_equations
    interior, rows, joints = parts(right_side, layout)
    quiet = np.ones(len(layout.orders), dtype=bool)
    quiet[: layout.functions] = np.count_nonzero(interior, axis=(0, 2))[own] == 0
    quiet[layout.slots[0][joints.any(axis=0)]] = False
    if not quiet[: layout.functions].any():
        return np.zeros_like(quiet)
    involved, coupled = np.count_nonzero(at.boundary, axis=(1, 2, 4)) > 0, at.strengths.sum(axis=(0, 3))[own] > 0
    needed = np.array(layout.orders) * len(layout.outer)
    while True:
        theirs = (rows == 0) & ~involved[:, ~quiet].any(axis=1)
        still = quiet & (involved[theirs].sum(axis=0) >= needed)
        still[: layout.functions] &= ~coupled[:, ~quiet].any(axis=1)
        if np.array_equal(still, quiet):
            return quiet if theirs.sum() >= needed[quiet].sum() else np.zeros_like(quiet)
        quiet = still


def _factorized(rows: Indices, columns: Indices, entries: Floats, size: int) -> Callable[[Floats], Floats]:
    """A solver for the square matrix with these entries. Those at the same place add up."""
    if not size:
        return lambda right_sides: right_sides
    scales = np.zeros(size)
    np.maximum.at(scales, rows, np.abs(entries))
    if not (scales.min() > 0 and np.isfinite(scales).all()):
        raise Stuck(SINGULAR)
    entries = entries / scales[rows]
    if size <= DENSE_ROWS:
        matrix = np.bincount(rows * size + columns, entries, size * size).reshape(size, size)
        factors, pivots, singular = lapack.dgetrf(matrix)
        if singular:
            raise Stuck(SINGULAR)
        return lambda right_sides: lapack.dgetrs(factors, pivots, right_sides / scales[:, None])[0]
    from scipy.sparse.linalg import splu

    try:
        factors = splu(sparse.csc_array((entries, (rows, columns)), shape=(size, size)))
    except RuntimeError:
        raise Stuck(SINGULAR) from None
    return lambda right_sides: factors.solve(right_sides / scales[:, None])


class Solver:
    """DF at a state, ready for several right sides. Raises `Stuck` if it is singular."""

    def __init__(self, at: Linearization, budget: Budget) -> None:
        self.at, self.budget, self.layout = at, budget, at.layout
        budget.spend(solver_work(at.layout))
        self.columns = columns_of(self.layout.orders, self.layout.functions, self.layout.modes)
        self._scales = units(at)[self.columns.owners]
        self._boundary = at.boundary[..., self.layout.slots[0], self.layout.slots[1]]
        self._eliminate(self._blocks())
        self._coupled = self._couple()

    def _blocks(self) -> Floats:
        """The equations' rows on each segment."""
        layout, columns = self.layout, self.columns
        blocks = np.zeros((layout.count, layout.functions, layout.modes, len(columns.owners)))
        for (a, b, i), slope in self.at.slopes.items():
            span = columns.spans[b]
            scaled = slope * (layout.factors[:, i, None] * self._scales[span.start])
            blocks[:, a, :, span] += scaled[:, :, None] * columns.values[b][i]
        return blocks.reshape(layout.count, -1, len(columns.owners))

    def _eliminate(self, blocks: Floats) -> None:
        """Factorise each block, and find its kernel."""
        count, size, width = blocks.shape
        self._factors, self._pivots = [], np.empty((count, size), dtype=np.intp)
        self._kernels = np.zeros((count, width, width - size))
        entries, identity = np.arange(float(width))[:, None], np.eye(width - size)
        for s, block in enumerate(blocks):
            factors, swaps, singular = lapack.dgetrf(block.T, overwrite_a=True)
            if singular:
                raise Stuck(SINGULAR)
            order = lapack.dlaswp(entries, swaps)[:, 0].astype(np.intp)
            square = np.asfortranarray(factors[:size])
            self._factors.append(square)
            self._pivots[s] = order[:size]
            if width > size:
                self._kernels[s, order[:size]] = -lapack.dtrtrs(square, factors[size:].T, lower=1, trans=1, unitdiag=1)[
                    0
                ]
                self._kernels[s, order[size:]] = identity
        self._kernels *= self._scales[:, None]

    def _couple(self) -> Callable[[Floats], Floats]:
        """Factorise the conditions and the joints, as equations for the multiples of the kernels."""
        layout, count = self.layout, len(self._boundary)
        ends = self.columns.ends @ self._kernels[:, None]
        slots = np.arange(ends.shape[-1])
        outer = np.einsum("lkej,kejm->lkem", self._boundary, ends[layout.outer, (0, 1)])
        groups = [(np.arange(count)[:, None, None, None], layout.outer[:, :, None] * len(slots) + slots, outer)]
        if not layout.is_plain:
            joints, (left, right) = layout.joints, layout.joint_weights
            rows = count + np.arange(left.size).reshape(*left.shape, 1)
            columns = joints[:, None, None] * len(slots) + slots
            groups.append((rows, columns, left[:, :, None] * ends[joints, 1]))
            groups.append((rows, columns + len(slots), -right[:, :, None] * ends[joints + 1, 0]))
        flat = [[part.ravel() for part in np.broadcast_arrays(*group)] for group in groups]
        rows, columns, entries = map(np.concatenate, zip(*flat, strict=True))
        return _factorized(rows, columns, entries, layout.count * len(slots))

    def solve_all(self, right_sides: Floats) -> Floats:
        """For each column of `right_sides` the solution's `columns`, indexed by segment, entry and right side."""
        layout, many = self.layout, right_sides.shape[1]
        interior, rows, joints = parts(right_sides, layout)
        solutions = np.zeros((layout.count, len(self._scales), many))
        in_place = np.arange(self._pivots.shape[1], dtype=np.int32)
        for solution, factors, pivots, own in zip(solutions, self._factors, self._pivots, interior, strict=True):
            solution[pivots] = lapack.dgetrs(factors, in_place, own.reshape(-1, many), trans=1)[0]
        solutions *= self._scales[:, None]
        ends = self.columns.ends @ solutions[:, None]
        left, right = layout.joint_weights
        rows = rows - np.einsum("lkej,kejm->lm", self._boundary, ends[layout.outer, (0, 1)])
        joints = joints - left[:, :, None] * ends[layout.joints, 1] + right[:, :, None] * ends[layout.joints + 1, 0]
        multiples = self._coupled(np.concatenate([rows, joints.reshape(-1, many)]))
        solutions += self._kernels @ multiples.reshape(layout.count, -1, many)
        if not np.isfinite(solutions).all():
            raise Stuck(SINGULAR)
        return solutions

    def state_of(self, entries: Floats) -> State:
        state = self.layout.zero()
        state.array[:, self.columns.used] = entries
        return state

    def solve(self, right_side: Floats) -> State:
        self.budget.spend(80 + 5 * self.layout.count)
        return self.state_of(self.solve_all(right_side[:, None])[..., 0]).without(undisturbed(self.at, right_side))
