"""Find one form that excludes a whole cell of the lambda-plane, and check it much as the verifier will."""

from dataclasses import dataclass
from math import inf, isinf, sqrt

import numpy as np
from scipy import fft

from steadycert.prover.operators import Floats
from steadycert.prover.symmetrizer.balance import Balance
from steadycert.prover.symmetrizer.ends import Ends, Indices
from steadycert.prover.symmetrizer.first_order import FirstOrder, Flags
from steadycert.prover.symmetrizer.growth import Growth
from steadycert.prover.symmetrizer.inequalities import (
    Boundary,
    Complexes,
    Interior,
    diagonal_weights,
    hermitian,
    mode_values,
    modes,
)
from steadycert.prover.symmetrizer.solver import solve

MARGIN = 2.0**-9  # the least eigenvalue of each matrix, scaled to a unit diagonal
CANCELLATION = 2.0**-21  # the relative change in the coefficients that a form must survive
VERIFIER_INTERVALS = 768  # it goes up to 1024
ROUNDS = 4


@dataclass(frozen=True)
class Cell:
    """The lambda between two angles (over pi), and between the chords at two radii. `outer` may be infinite."""

    angles: tuple[float, float]
    inner: float
    outer: float = inf

    @property
    def bounded(self) -> bool:
        return not isinf(self.outer)

    @property
    def corners(self) -> Complexes:
        radii = (self.inner, self.outer) if self.bounded else (self.inner,)
        return np.outer(radii, np.exp(1j * np.pi * np.array(self.angles))).ravel()


@dataclass(frozen=True)
class Form:
    cell: Cell
    Q: Complexes  # [segment, Chebyshev mode, i, j]
    entries: Flags  # those that it may have


def _least_pivots(H: Complexes, error: Floats) -> Floats:
    """Positive where H keeps its margin whatever `error` does to its entries; the lower, the worse."""
    diagonal = np.einsum("...ii->...i", H).real
    root = np.sqrt(abs(diagonal)).clip(1e-150)
    scale = root[..., None] * root[..., None, :]
    rest = H / scale - (MARGIN + (error / scale).sum(axis=-1))[..., None] * np.eye(H.shape[-1])
    least = np.ones(H.shape[:-2])
    while rest.size:
        pivot = rest[..., 0, 0].real
        least = np.where(least > 0, np.minimum(least, pivot), least)
        inverse = (least > 0) / pivot.clip(1e-12)
        rest = rest[..., 1:, 1:] - rest[..., 1:, :1] * rest[..., :1, 1:] * inverse[..., None, None]
    return least


def _interior_margins(R: Complexes, radii: Floats) -> Floats:
    """[segment, node], from R on the whole grid.

    Second differences pay for what R does between these nodes, and its coefficients for the verifier's cruder bound.
    """
    intervals = R.shape[1] - 1
    sizes = abs(fft.dct(R, type=1, axis=1)) / intervals
    costs = np.minimum(2, (np.arange(intervals + 1) * np.pi / VERIFIER_INTERVALS) ** 2 / 8) + CANCELLATION
    bends = abs(np.diff(R, 2, axis=1, prepend=R[:, 1:2], append=R[:, -2:-1])) / 6
    return np.asarray(_least_pivots(R, radii + bends + np.einsum("k,sk...->s...", costs, sizes)[:, None]).min(axis=2))


def _worst_nodes(margins: Floats, count: int) -> Indices:
    """For each segment, the worst node in each of `count` stretches of the grid."""
    parts = np.array_split(np.arange(margins.shape[1]), count)
    return np.stack([part[margins[:, part].argmin(axis=1)] for part in parts], axis=1)


def _step_cost(shape: tuple[int, ...], unknowns: int) -> float:
    segments, nodes, vertices, size, _ = shape
    at_node = vertices * (1.5e-6 + 4e-7 * size**2) + 1e-7 * size**4
    return 4e-4 + segments * (nodes * at_node + 2e-11 * unknowns**3)


class FormFinder:
    """`work` is a model of the seconds spent. Unlike a clock, it leads to the same certificate each time."""

    def __init__(self, system: FirstOrder, growth: Growth, ends: Ends, blur: float = 0.0) -> None:
        self.system, self.growth, self.ends, self.blur = system, growth, ends, blur
        self.balance = Balance(system, growth, ends)
        self.work = 0.0

    def _interior(self, cell: Cell, degree: int, units: Floats, limit: bool) -> Interior:
        system, growth = self.system, self.growth
        rate, depth = (0 * own if cell.bounded else own for own in (growth.rate, growth.depth))
        depths = np.unique([0] if limit else [0, *rate, *depth[system.pattern]])
        M0, M1 = (system.M * (units[:, None] / units[..., None])[:, None, None])[..., None, None, :, :]
        M0 = M0 * (depth[0] <= depths[:, None, None, None])
        M1 = M1 * (depth[1] <= depths[:, None, None, None])
        M = M0 + cell.corners[:, None, None] * M1  # [segment, node, sample, depth, corner, i, j]
        N = np.broadcast_to((rate <= depths[:, None, None]) / 2, M.shape[2:-1])
        if system.centre:
            pole = 2 / (1 + system.nodes)[:, None, None, None, None]
            M[0] *= np.where(system.damping > system.centre, pole, 1)[..., None]  # the rows of antiderivatives
            M[0] += (pole * N * (system.centre / 2 - system.damping))[..., None] * np.eye(len(rate))
        basis = mode_values(system.nodes, degree)
        return Interior(
            M.reshape(*M.shape[:2], -1, *M.shape[-2:]),
            N.reshape(-1, len(rate)),
            np.broadcast_to(basis, (system.segments, *basis.shape)),
        )

    def find(self, cell: Cell, degree: int, limit: bool = False) -> Form | None:
        """With `limit`, only for the leading terms as lambda tends to infinity, which is no witness."""
        system = self.system
        units = self.balance.units(sqrt(cell.inner * cell.outer) if cell.bounded else cell.inner)
        everywhere = self._interior(cell, degree, units, limit)
        boundaries = [Boundary(groups, units, cell.bounded, limit) for groups in self.ends.groups]
        entries = self.growth.coupled | cell.bounded
        free = np.tile(entries, (system.segments, degree + 1, 1, 1))
        first_node = np.zeros((system.segments, 1), dtype=int)
        if system.centre:
            free[0, 0] &= ~system.vanishing
            first_node[0] = system.intervals // 64  # nearer the pole, the normal equations lose their digits

        nodes = np.linspace(0, system.intervals, 3 * degree + 1).round().astype(int).clip(first_node)
        W = [everywhere.at(nodes).first_weights(), *(own.first_weights() for own in boundaries)]
        for _ in range(ROUNDS):
            x, steps = solve(everywhere.at(nodes), boundaries, free, W)
            self.work += (steps + 2) * _step_cost(W[0].shape, free[0].size)
            if x is None:
                return None
            R = everywhere(x)
            margins, ends_hold = (
                _interior_margins(R, self._radii(everywhere, x)),
                all(self._ends_hold(own, x) for own in boundaries),
            )
            if ends_hold and margins.min() > 0:
                Q = np.einsum("km,smij->skij", modes(degree), hermitian(x))
                return Form(cell, Q / (units[:, None] * units[..., None])[:, None], entries)
            rows = np.arange(system.segments)[:, None]
            if not ends_hold or _least_pivots(R[rows, nodes], np.zeros(1)).min() <= 0:
                # Nearly singular where it was fitted: the first weights were far off. Its diagonals give better ones.
                images = [R[rows, nodes], *(own(x) for own in boundaries)]
                W = [diagonal_weights(np.einsum("...ii->...i", own).real) for own in images]
            else:
                added = _worst_nodes(margins, degree + 1).clip(first_node)
                nearest = abs(added[..., None] - nodes[:, None]).argmin(axis=-1)
                W[0] = np.concatenate([W[0], W[0][rows, nearest]], axis=1)
                nodes = np.concatenate([nodes, added], axis=1)
        return None

    def _radii(self, interior: Interior, x: Floats) -> Floats:
        """Of R, since the verifier covers a branch by slices, each with its variation in the coefficients' radii."""
        if not self.blur:
            return np.zeros(1)
        samples = len(self.system.pencils)
        M = interior.M.reshape(*interior.M.shape[:2], samples, -1, *interior.M.shape[-2:])
        spread = self.blur * abs(M - M[:, :, :1]).max(axis=(1, 2))
        sizes = abs(np.einsum("km,smij->skij", modes(x.shape[1] - 1), hermitian(x))).sum(axis=1)
        half = np.tile(sizes[:, None] @ spread, (1, samples, 1, 1))[:, None]
        return np.asarray(half + half.swapaxes(-1, -2))

    @staticmethod
    def _ends_hold(boundary: Boundary, x: Floats) -> bool:
        return bool(_least_pivots(boundary(x), CANCELLATION * boundary.term_sizes(x)).min() > 0)
