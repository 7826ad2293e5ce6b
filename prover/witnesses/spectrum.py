"""Approximate eigenvalues of a truncation: which to list, where the gap lies, and the sector that covers the rest."""

from dataclasses import dataclass

import numpy as np
from flint import fmpq

from steadycert.prover.bounds.layout import Indices
from steadycert.prover.bounds.rounding import Array
from steadycert.prover.bounds.sector import Sector
from steadycert.prover.errors import Inconclusive
from steadycert.prover.operators import Floats
from steadycert.prover.precision import precision

ANGLES = [fmpq(k, 128) for k in (65, 67, 70, 74, 79, 85, 92, 100, 108, 116, 122)]  # theta / pi
GAP_TOLERANCE = 8e-4  # the gap may lie this far, relatively, from the next eigenvalue
SAME_REAL_PART = 1e-7


class SectorTable:
    """The least Lambda for each of a few angles."""

    def __init__(self, sector: Sector, slowest_rate: float) -> None:
        self.sector = sector
        with precision(64):
            self.radii = np.array([sector.least_Lambda(angle, slowest_rate / 16) for angle in ANGLES])
        if not np.isfinite(self.radii[0]):
            raise Inconclusive("stability", "the sector bound holds for no Lambda", "--existence-only")
        self.thetas = np.pi * np.array([float(angle) for angle in ANGLES])

    def admits(self, eigenvalues: Array) -> Array:
        """False where the sector bound shows an eigenvalue of the truncation to be spurious."""
        outside = (np.abs(np.angle(eigenvalues))[:, None] <= self.thetas) & (np.abs(eigenvalues)[:, None] >= self.radii)
        return ~outside.any(axis=1)

    def covering(self, gap: float) -> tuple[float, fmpq]:
        """Lambda and theta / pi with Lambda cos(theta) safely left of `gap`."""
        radii = np.maximum(self.radii, 1.02 * gap / np.cos(self.thetas))
        return float(radii.min()), ANGLES[int(radii.argmin())]


@dataclass(frozen=True)
class Spectrum:
    """E p = mu DF p for the truncations, so that lambda = 1 / mu."""

    mu: Array
    vectors: Array

    @classmethod
    def approx(cls, DF: Floats, E: Floats, shift: float, noise: float) -> "Spectrum":
        """The shift keeps a nearly singular DF from swamping the rest. Relative `noise` splits Jordan blocks."""
        matrix = np.linalg.solve(DF - shift * E, E)
        if noise:
            sizes = np.abs(matrix)
            rows, columns = np.random.default_rng(0).uniform(-1, 1, (2, len(matrix)))
            everywhere = np.outer(rows * sizes.max(axis=1), columns * sizes.max(axis=0)) / sizes.max()
            matrix += noise * (rows[:, None] * matrix + everywhere)
        values, vectors = np.linalg.eig(matrix)
        return cls(values / (1 + shift * values), vectors)


@dataclass(frozen=True)
class Selection:
    listed: Indices  # rightmost first
    following: Indices  # those that set the gap
    gap: float  # the furthest right that it may lie

    @property
    def sharp(self) -> Indices:
        return np.concatenate([self.listed, self.following])


def select(mu: Array, table: SectorTable, at_least: int) -> Selection | None:
    """None if the truncation is too small to hold the eigenvalues that are wanted."""
    candidates = np.flatnonzero(np.abs(mu) > 1e-14 / table.radii[0])
    candidates = candidates[table.admits(1 / mu[candidates])]
    order = candidates[np.lexsort((-(1 / mu[candidates]).imag, -(1 / mu[candidates]).real))]
    values = 1 / mu[order]
    real, tolerance = values.real, SAME_REAL_PART * np.abs(values)
    count = max(at_least, int(np.count_nonzero(real >= 0)))
    while (
        0 < count < len(real) and real[count] < 0 > real[count - 1] and real[count - 1] - real[count] < tolerance[count]
    ):
        count += 1
    if count >= len(real):
        return None
    reach = -GAP_TOLERANCE * real[count]
    if count:
        reach = min(reach, (real[count - 1] - real[count]) / 2)
    following = count + np.flatnonzero(real[count:] > real[count] - reach)
    return Selection(order[:count], order[following], float(real[count] + reach))
