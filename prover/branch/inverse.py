"""Modes, scales and an inverse A(s) of low degree with which Z1 should come out below 1."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from steadycert.prover.bounds.images import far_image
from steadycert.prover.bounds.rounding import Array
from steadycert.prover.branch.cuts import Cuts, far_reaches
from steadycert.prover.branch.encoding import Rounded
from steadycert.prover.branch.failures import OutOfReach, TooWide
from steadycert.prover.branch.nodes import coefficients, cut, norms
from steadycert.prover.branch.solution import Rough
from steadycert.prover.branch.truncation import Truncation
from steadycert.prover.operators import Floats
from steadycert.prover.problem import Document
from steadycert.prover.witnesses.contraction import first_modes, more_modes
from steadycert.prover.witnesses.matrices import FULL_WIDTH
from steadycert.prover.witnesses.scales import least_weights

MOST_DEGREE = 7
MOST_SIZE = 1000
TAIL_Z1, WANTED_Z1 = 0.68, 0.8  # with the exact inverse at each node, and with the rounded polynomial
ROUNDS = 12


@dataclass(frozen=True)
class Inverse:
    solution: Rough  # in the scales that were chosen
    conditions: dict[int, int]  # the exponent of each row
    document: Document  # `existence` of a piece
    column_degree: int
    norm: float  # of A
    V: float  # the sum of the norms of all V


@dataclass(frozen=True)
class _Factors:
    """M and Z of each segment, and C, at the nodes. A lone segment has only M."""

    M: list[Array]
    Z: list[Floats]
    C: Floats | None

    def changed(self, change: Callable[[Floats], Floats]) -> "_Factors":
        return _Factors(
            list(map(change, self.M)), list(map(change, self.Z)), None if self.C is None else change(self.C)
        )


class _Defects:
    """I - A DF for one truncation. Its parts are the components on each segment."""

    def __init__(self, solution: Rough, modes: list[list[int]], widths: list[int]) -> None:
        self.shape = shape = solution.shape.with_modes(modes)
        self.truncation = truncation = Truncation(shape, widths)
        DF, self.scaling = solution.scaled(truncation.points)
        self.V = DF.without_u()
        self.envelope, self.count = self.V.envelope(), len(shape.components[0])
        self.finite, tail = truncation.blocks(DF, with_u=True)
        self.tails = self._by_part(truncation.rows.row_parts[truncation.tail_rows]) @ norms(tail)
        segments = range(len(modes))
        self.columns = [np.flatnonzero(shape.column_parts // self.count == s) for s in segments]
        self.rows = [np.flatnonzero(shape.row_parts // self.count == s) for s in segments]
        self.touched = [
            [at for at, row in enumerate(DF.B.values()) if any(end[0] == s for end in row)] for s in segments
        ]

    def _by_part(self, owners: Array) -> Floats:
        return (owners == np.arange(len(self.shape.places))[:, None]).astype(float)

    def exact_factors(self) -> _Factors:
        """All nodes share the complement of each segment's kernel, so that the factors are analytic in s."""
        square, D = self.finite[:, :, self.truncation.finite_columns], self.shape.conditions
        if len(self.columns) == 1:
            return _Factors([np.linalg.inv(square)], [], None)
        M, Z, coupled = [], [], []
        for columns, rows, touched in zip(self.columns, self.rows, self.touched, strict=True):
            L, free = square[:, rows][:, :, columns], len(columns) - len(rows)
            kernel = np.linalg.qr(L.mean(axis=0).T, mode="complete").Q[:, len(rows) :].T
            M.append(np.linalg.inv(np.concatenate([np.broadcast_to(kernel, (len(L), *kernel.shape)), L], axis=1)))
            BM = square[:, :D, columns] @ M[-1]
            Z.append(BM[:, touched, free:])
            coupled.append(BM[:, :, :free])
        return _Factors(M, Z, np.linalg.inv(np.concatenate(coupled, axis=2)))

    def _images(self, A: _Factors, vectors: Floats, segments: Array, less: Floats) -> Floats:
        """The norm in each part of A vectors - less. As in the proof, only a vector's own segment is exact."""
        zeta = vectors[:, : self.shape.conditions].copy()
        for Z, touched, rows in zip(A.Z, self.touched, self.rows, strict=False):
            zeta[:, touched] -= Z @ vectors[:, rows]
        zeta, sizes, at = zeta if A.C is None else A.C @ zeta, np.zeros(less.shape), 0
        for s, (M, columns, rows) in enumerate(zip(A.M, self.columns, self.rows, strict=True)):
            free, own = len(columns) - len(rows), segments == s
            local = np.concatenate([zeta[:, at : at + free], vectors[:, rows]], axis=1)
            sizes[np.ix_(columns, own)] = norms(M @ local[:, :, own] - less[np.ix_(columns, own)])
            sizes[np.ix_(columns, ~own)] = norms(M[:, :, :free]) @ norms(local[:, :free, ~own])
            at += free
        return self._by_part(self.shape.column_parts) @ sizes

    def examine(self, A: _Factors) -> None:
        """Sets what errors cost, the cuts, and the bounds for the far columns, which hardly depend on A's degree."""
        shape, D = self.shape, self.shape.conditions
        units = np.broadcast_to(np.eye(shape.size), (len(self.finite), shape.size, shape.size))
        self.unit_images = self._images(A, units, shape.row_parts // self.count, 0 * units[0])
        self.costs = self.unit_images.sum(axis=0)
        self.equation_costs = [self.truncation.costs(self.costs, s).clip(1) for s in range(len(shape.layouts))]
        self.losses: tuple[list[Floats], list[Floats]] = [], []
        for s, (layout, operator) in enumerate(zip(shape.layouts, self.envelope, strict=True)):
            far = far_reaches(operator, layout)
            for losses, reaches in zip(self.losses, (operator.derivative_norms(), far), strict=True):
                losses.append(self.V.losses(s, self.costs[:D], self.equation_costs[s], reaches))

    def _far(self, tail_cuts: list[int]) -> Floats:
        far = np.zeros((len(self.shape.places),) * 2)
        for s, (layout, operator) in enumerate(zip(self.shape.layouts, self.envelope, strict=True)):
            functions = slice(s * self.count, s * self.count + layout.functions)
            for b in range(layout.functions):
                image, column = far_image(operator, b, layout.first_far_mode(b, tail_cuts[s])), s * self.count + b
                far[:, column] = self.unit_images[:, : self.shape.conditions] @ image.conditions
                far[functions, column] += image.tail + self.equation_costs[s] * image.anywhere
        return far

    def transfers(self, A: _Factors, cuts: Cuts) -> tuple[Floats, Floats]:
        """[i, j]: the most that a column of part j has in part i. And the largest norm of a column of each part."""
        owners = self.truncation.columns.column_parts
        identity = np.eye(len(owners))[self.truncation.finite_columns]
        sizes = self._images(A, self.finite, owners // self.count, identity) + self.tails
        T = self._far(cuts.tail)
        totals = T.sum(axis=0)
        np.maximum.at(T.T, owners, sizes.T)
        np.maximum.at(totals, owners, sizes.sum(axis=0))
        return T, totals

    def document(self, A: _Factors, cuts: Cuts, degree: int, width: int) -> tuple[Document, _Factors]:
        M, Z, C = (
            [Rounded.near(values, degree, width) for values in own] for own in (A.M, A.Z, [] if A.C is None else [A.C])
        )
        segments = [
            {
                "modes": list(layout.modes),
                "cut": cuts.finite[s],
                "tail_cut": cuts.tail[s],
                "M": M[s].document,
                "touched": self.touched[s] if Z else [],
                "Z": Z[s].document if Z else None,
            }
            for s, layout in enumerate(self.shape.layouts)
        ]
        factors = _Factors([own.values for own in M], [own.values for own in Z], C[0].values if C else None)
        return {"nu": "1", "segments": segments, "C": C[0].document if C else None}, factors


def _shifts(T: Floats, wanted: float, like: Array) -> Array | None:
    """Of the exponents, with which every column has at most the norm `wanted`."""
    weights = least_weights(T, wanted, 2.0**24)
    return None if weights is None else -np.log2(weights).astype(int).reshape(like.shape)


def _smooth_factors(defects: _Defects) -> _Factors | None:
    """None if the truncation is singular on the piece, or near it."""
    try:
        A = defects.exact_factors()
    except np.linalg.LinAlgError:
        return None
    sizes = [np.abs(coefficients(own)).sum(axis=1).max(axis=1) for own in (*A.M, *([] if A.C is None else [A.C]))]
    return A if all(own[MOST_DEGREE + 1 :].sum() < 0.1 * own[0] for own in sizes) else None


def _require_regular(solution: Rough, modes: list[list[int]]) -> None:
    """A truncation may be singular where DF only has a tiny eigenvalue. One that resolves the solution tells."""
    enough = [[max(N, resolving) for N in own] for own, resolving in zip(modes, solution.shape.modes, strict=True)]
    if enough == modes or _smooth_factors(_Defects(solution, enough, solution.widths)) is None:
        raise TooWide("the linearisation is singular, or nearly so")


def find_inverse(solution: Rough, care: float) -> Inverse:
    """With `care` above 1 it leaves more room."""
    widths, wanted_tail, wanted = solution.widths, TAIL_Z1**care, WANTED_Z1**care
    modes = first_modes(solution.scaled([width + 8 for width in widths])[0].without_u().envelope())
    for _ in range(ROUNDS):
        if sum(map(sum, modes)) > MOST_SIZE * (2 if solution.form.system.problem.reflection else 1):
            raise OutOfReach(f"the inverse needs {sum(map(sum, modes))} modes, which is too many for a whole branch")
        defects = _Defects(solution, modes, widths)
        if (A := _smooth_factors(defects)) is None:
            _require_regular(solution, modes)
            modes = more_modes(modes, np.ones(len(modes)))
            continue
        defects.examine(A)
        cuts = Cuts.of(*defects.losses, defects.shape.modes, care)
        T, totals = defects.transfers(A, cuts)
        if totals.max() < wanted_tail:
            found = _interpolated(solution, defects, A, cuts, wanted)
            if isinstance(found, Inverse):
                return found
            solution = solution.rescaled(found)
        elif (shifts := _shifts(T, wanted_tail, solution.exponents)) is not None:
            solution = solution.rescaled(shifts)
        else:
            modes = more_modes(modes, totals.reshape(len(modes), -1).max(axis=1) / wanted_tail)
    raise TooWide(f"Z1 stays above 1 with up to {sum(map(sum, modes))} modes")


def _interpolated(solution: Rough, defects: _Defects, A: _Factors, cuts: Cuts, wanted: float) -> Inverse | Array:
    """The inverse of least degree and width, or else shifts of the exponents with which there should be one."""
    for degree in range(MOST_DEGREE + 1):
        T, totals = defects.transfers(A.changed(lambda values, degree=degree: cut(values, degree)), cuts)  # type: ignore[misc]
        if totals.max() < wanted - 0.02:
            break
    else:
        if (shifts := _shifts(T, wanted - 0.03, solution.exponents)) is None:
            raise TooWide("the inverse of the linearisation varies too fast along the branch, as near a singular point")
        return shifts
    for width in range(2, FULL_WIDTH + 1):
        document, factors = defects.document(A, cuts, degree, width)
        if defects.transfers(factors, cuts)[1].max() < wanted:
            V = float(max(own.sizes.sum() for own in defects.envelope))
            return Inverse(solution, defects.scaling.conditions, document, cuts.degree, float(defects.costs.max()), V)
    raise OutOfReach("the linearisation is too ill-conditioned for floating point")
