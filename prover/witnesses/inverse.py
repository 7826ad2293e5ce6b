"""The approximate inverse A: a local solve on each segment, and one small dense system that couples them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from flint import fmpq
from scipy import linalg

from steadycert.prover.bounds.evaluation import Costs
from steadycert.prover.bounds.inverse import Coupling, LocalInverse, column_weights
from steadycert.prover.bounds.layout import Assembly, Indices, Layout
from steadycert.prover.bounds.operator import Operator, assembly
from steadycert.prover.bounds.rounding import up
from steadycert.prover.operators import Floats
from steadycert.prover.precision import serial_blas
from steadycert.prover.runner import Runner
from steadycert.prover.witnesses.matrices import FULL_WIDTH, Matrix, truncation
from steadycert.prover.witnesses.sizes import per_task


@dataclass(frozen=True)
class SegmentWitness:
    """An entry of `existence.segments` in docs/format.md."""

    modes: tuple[int, ...]
    M: Matrix
    touched: list[int]
    Z: Matrix | None
    cut: int = 0
    tail_cut: int = 0


@dataclass(frozen=True)
class Witnesses:
    segments: list[SegmentWitness]
    C: Matrix | None


@dataclass(frozen=True)
class Inverse:
    """The witnesses as exact floats."""

    segments: list[LocalInverse]
    assembly: Assembly
    C: Floats | None

    @classmethod
    def of(cls, witnesses: Witnesses, operators: Sequence[Operator]) -> "Inverse":
        nu, whole = operators[0].nu, assembly(operators, [own.modes for own in witnesses.segments])
        layouts = whole.layouts
        matrices = [own.M.floats() for own in witnesses.segments]
        if witnesses.C is None:
            return cls([LocalInverse(layouts[0], nu, matrices[0], None)], whole, None)
        C, segments, at = witnesses.C.floats(), [], 0
        norms = [column_weights(own, nu) @ np.abs(M[:, : own.free]) for own, M in zip(layouts, matrices, strict=True)]
        kernel_norms = up(np.concatenate(norms))
        for layout, M, rows, own in zip(layouts, matrices, whole.touched, witnesses.segments, strict=True):
            Z = own.Z.floats() if own.Z else np.zeros((0, layout.size - layout.free))
            segments.append(
                LocalInverse(layout, nu, M, Coupling(C[:, rows], Z, slice(at, at + layout.free), kernel_norms))
            )
            at += layout.free
        return cls(segments, whole, C)

    def costs(self, local: Sequence[Floats]) -> Costs:
        """From each segment's `LocalInverse.costs`."""
        conditions, equations = np.zeros(self.assembly.conditions), []
        for rows, own in zip(self.assembly.touched, local, strict=True):
            conditions[rows] = own[: len(rows)]
            equations.append(own[len(rows) :])
        return Costs(conditions, equations)

    def approx_times(self, rows: Floats) -> Floats:
        if self.C is None:
            return self.segments[0].M @ rows
        mismatch, modes = rows[: len(self.C)].copy(), []
        for segment, touched, own in zip(self.segments, self.assembly.touched, self.assembly.rows, strict=True):
            modes.append(rows[own[len(touched) :]])
            mismatch[touched] -= segment.coupling.Z @ modes[-1]  # type: ignore[union-attr]
        zeta = np.split(self.C @ mismatch, np.cumsum([layout.free for layout in self.assembly.layouts]))
        return np.concatenate(
            [own.M @ np.concatenate(parts) for own, *parts in zip(self.segments, zeta, modes, strict=False)]
        )


@dataclass(frozen=True)
class _LocalSolve:
    """M and B M, with rows and columns scaled by `_shifts`."""

    M: Floats
    BM: Floats
    amplification: float  # rounding M to b bits changes M DF by about 2^-b times this


def _shifts(layout: Layout, nu: fmpq) -> tuple[Indices, Indices]:
    """The weights nu^k as powers of two: of the X side, and of the equation modes."""
    rows, columns = layout.column_modes, layout.row_modes[layout.conditions :]
    return np.rint(rows * np.log2(float(nu))).astype(int), np.rint(columns * np.log2(float(nu))).astype(int)


def _local_solve(alone: bool, task: tuple[Operator, Layout]) -> _LocalSolve:
    """A task. Among several segments, the solution of least norm and an orthonormal kernel are never ill-posed."""
    operator, layout = task
    places, modes = _shifts(layout, operator.nu)
    with serial_blas():
        DF = np.ldexp(truncation(operator, layout, True), np.pad(modes, (layout.conditions, 0))[:, None] - places)
        B, L = DF[: layout.conditions], DF[layout.conditions :]
        if alone:
            M, square = np.linalg.inv(DF), DF
        else:
            Q, R = np.linalg.qr(L.T, mode="complete")
            kernel = Q[:, len(L) :]
            M = np.hstack([kernel, linalg.solve_triangular(R[: len(L)], Q[:, : len(L)].T, check_finite=False).T])
            square = np.vstack([kernel.T, L])
        return _LocalSolve(M, B @ M, float((np.abs(M).max(axis=0) @ np.abs(square)).max() * layout.size))


def _width(amplification: float) -> int:
    if not amplification < 1e100:
        raise np.linalg.LinAlgError("the inverse overflows")
    return int(np.clip(np.ceil((np.log2(amplification) + 8) / 8), 3, FULL_WIDTH))


def approx_inverse(operators: Sequence[Operator], modes: Sequence[Sequence[int]], runner: Runner) -> Witnesses:
    """With no cuts chosen yet. Raises LinAlgError if the truncation is singular."""
    layouts, nu = list(map(Operator.layout, operators, modes)), operators[0].nu
    alone = len(operators) == 1
    tasks = list(zip(operators, layouts, strict=True))
    solves = runner.map_segments("local-inverses", _local_solve, alone, tasks, per_task(layouts))
    C, norm_of_C = None, 1.0
    if not alone:
        starts = np.cumsum([0, *(layout.free for layout in layouts)])
        coupled = np.zeros((starts[-1], starts[-1]))
        for operator, solve, start, stop in zip(operators, solves, starts, starts[1:], strict=False):
            coupled[operator.boundary.touched, start:stop] = solve.BM[:, : stop - start]
        inverse = np.linalg.inv(coupled)
        norm_of_C = float(np.abs(inverse).sum(axis=0).max(initial=1))
        C = Matrix.near(inverse, _width(16 * norm_of_C))

    segments = []
    for operator, layout, solve in zip(operators, layouts, solves, strict=True):
        places, columns = _shifts(layout, nu)
        # Rounding errors have random signs, so they reach the conditions as the root of their number.
        amplification = max(solve.amplification, norm_of_C * np.abs(solve.M).max() * layout.size * (not alone))
        M = Matrix.near(solve.M, _width(amplification), -places, np.pad(columns, (layout.free, 0)))
        touched = [] if alone else operator.boundary.touched.tolist()
        Z = Matrix.near(solve.BM[:, layout.free :], FULL_WIDTH, 0, columns) if touched else None
        segments.append(SegmentWitness(layout.modes, M, touched, Z))
    return Witnesses(segments, C)
