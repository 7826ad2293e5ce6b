"""Approximate eigenvalues of a truncation: which to list, and where the gap lies."""

from dataclasses import dataclass

import numpy as np
from flint import fmpq
from scipy import linalg

from steadycert.prover.bounds.exact import rounded_up
from steadycert.prover.bounds.layout import Indices
from steadycert.prover.bounds.rounding import Array
from steadycert.prover.operators import Floats

GAP_TOLERANCE = 8e-4  # the gap may lie this far, relatively, from the next eigenvalue
SAME_REAL_PART = 1e-7
ON_AXIS = 1e-9


def _small_subspace(matrix: Array, limit: float, count: int) -> Floats:
    """A basis, near unit vectors, of the invariant subspace of the `count` eigenvalues below `limit`.

    Their own eigenvectors belong to modes that the truncation does not resolve, and can be nearly parallel.
    """
    balanced, (scales, _) = linalg.matrix_balance(matrix, permute=False, separate=True)
    _, vectors, found = linalg.schur(balanced, sort=lambda re, im: np.hypot(re, im) < limit)
    if found != count:
        raise np.linalg.LinAlgError("the small eigenvalues do not separate from the others")
    basis = vectors[:, :count]
    rows = linalg.qr(basis.T, mode="r", pivoting=True)[1][:count]
    return scales[:, None] * np.linalg.solve(basis[rows].T, basis.T).T


@dataclass(frozen=True)
class Spectrum:
    """E p = value (DF - pole E) p for the truncations, so that lambda = pole + 1 / value."""

    values: Array
    vectors: Array
    pole: float

    @classmethod
    def approx(cls, DF: Floats, E: Floats, pole: float, noise: float, reach: float) -> "Spectrum":
        """The pole keeps a nearly singular DF from swamping the rest. Relative `noise` splits Jordan blocks.

        Eigenvalues further than about `reach` from the pole get the value 0, and any basis of their subspace.
        """
        matrix = np.linalg.solve(DF - pole * E, E)
        if noise:
            sizes = np.abs(matrix)
            rows, columns = np.random.default_rng(0).uniform(-1, 1, (2, len(matrix)))
            everywhere = np.outer(rows * sizes.max(axis=1), columns * sizes.max(axis=0)) / sizes.max()
            matrix += noise * (rows[:, None] * matrix + everywhere)
        values, vectors = np.linalg.eig(matrix)
        sizes = np.sort(np.abs(values))
        if (near := int(np.searchsorted(sizes, 1 / reach))) > 1:
            # At the widest gap nearby, so that no pair or cluster is split.
            first = max(1, near - 8)
            count = first + int(np.argmax(np.diff(sizes[first - 1 : near + 1])))
            far = np.abs(values) < (limit := (sizes[count - 1] + sizes[count]) / 2)
            values[far], vectors[:, far] = 0, _small_subspace(matrix, limit, count)
        return cls(values, vectors, pole)

    def mu(self, shift: float) -> Array:
        """1 / (lambda - shift)."""
        return self.values / (1 + (self.pole - shift) * self.values)

    @property
    def eigenvalues(self) -> Array:
        """Those that rounding alone keeps finite are NaN."""
        sizes = np.abs(self.values)
        floor = 1e-14 / self.pole if self.pole else 1e-16 * sizes.max()
        return np.where(sizes > floor, self.pole + 1 / self.values, np.nan)


@dataclass(frozen=True)
class Selection:
    listed: Indices  # rightmost first
    following: Indices  # those that set the gap
    gap: float  # the furthest right that it may lie
    zeros: Indices  # the listed ones that symmetry or conservation force to be zero
    shift: fmpq

    @property
    def sharp(self) -> Indices:
        return np.concatenate([self.listed, self.following])


def _shift(values: Array, gap: float) -> fmpq:
    """A real number about as large as the gap, and far from all eigenvalues."""
    candidates = -gap * np.array([0.3, 0.5, 0.75, 1, 1.5])
    distances = np.abs(candidates[:, None] - values).min(axis=1)
    return rounded_up(float(candidates[np.argmax(distances / np.sqrt(candidates))]), 4)


def select(eigenvalues: Array, admitted: Array, at_least: int, zeros: int, may_vanish: bool) -> Selection | None:
    """None if the truncation is too small to hold the eigenvalues that are wanted.

    `zeros` of them are known to vanish. Unless others `may_vanish`, existence has shown DF to be invertible.
    """
    candidates = np.flatnonzero(admitted & np.isfinite(eigenvalues))
    if len(candidates) <= zeros + 1:
        return None
    by_size = candidates[np.argsort(np.abs(eigenvalues[candidates]))]
    snapped, sizes = eigenvalues.copy(), np.abs(eigenvalues[by_size])
    vanishing = zeros
    while (
        may_vanish
        and vanishing + 2 < len(sizes)
        and sizes[vanishing] < 1e-7 * sizes[min(vanishing + 3, len(sizes) - 1)]
    ):
        vanishing += 1
    snapped[by_size[:vanishing]] = 0
    order = candidates[np.lexsort((-snapped[candidates].imag, -snapped[candidates].real))]
    values = snapped[order]
    real, tolerance = values.real, SAME_REAL_PART * np.abs(values)
    count = max(at_least, int(np.flatnonzero(real >= -ON_AXIS * np.abs(values)).max(initial=-1)) + 1)
    while (
        0 < count < len(real) and real[count] < 0 > real[count - 1] and real[count - 1] - real[count] < tolerance[count]
    ):
        count += 1
    if count >= len(real):
        return None
    reach = -GAP_TOLERANCE * real[count]
    if count:
        reach = min(reach, (real[count - 1] - real[count]) / 2)
    following, gap = count + np.flatnonzero(real[count:] > real[count] - reach), float(real[count] + reach)
    shift = _shift(values, gap) if vanishing else fmpq(0)
    return Selection(order[:count], order[following], gap, by_size[:zeros], shift)
