"""The two ways to exclude large eigenvalues, as the choice of a truncation sees them."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from flint import fmpq

from steadycert.prover import symmetrizer
from steadycert.prover.bounds.exact import rounded_up
from steadycert.prover.bounds.pencil import Pencil
from steadycert.prover.bounds.rounding import Array
from steadycert.prover.bounds.sector import Sector
from steadycert.prover.errors import Inconclusive
from steadycert.prover.precision import precision
from steadycert.prover.problem import Document

ANGLES = [fmpq(k, 128) for k in (65, 67, 70, 74, 79, 85, 92, 100, 108, 116, 122)]  # theta / pi


@dataclass(frozen=True)
class Region:
    """No eigenvalue has |lambda| >= Lambda and |arg lambda| <= theta."""

    Lambda: fmpq
    theta_over_pi: fmpq
    symmetrizer: Document | None  # None for the sector lemma


class Exclusion(Protocol):
    least_Lambda: float

    def admits(self, eigenvalues: Array) -> Array:
        """False where an eigenvalue of a truncation is shown to be spurious."""

    def covering(self, gap: float) -> Region:
        """With Lambda cos(theta) safely left of `gap`."""


def _outside(eigenvalues: Array, thetas: Array, radii: Array) -> Array:
    inside = (np.abs(np.angle(eigenvalues))[:, None] <= thetas) & (np.abs(eigenvalues)[:, None] >= radii)
    return np.asarray(inside.any(axis=1))


class BySector:
    """The least Lambda for each of a few angles."""

    def __init__(self, sector: Sector) -> None:
        with precision(64):
            floor = min(abs(float(s)) for s in sector.diffusion) / 16
            self.radii = np.array([sector.least_Lambda(angle, floor) for angle in ANGLES])
        if not np.isfinite(self.radii[0]):
            raise Inconclusive("stability", "the sector bound holds for no Lambda", "--existence-only")
        self.least_Lambda, self.thetas = float(self.radii[0]), np.pi * np.array([float(angle) for angle in ANGLES])

    def admits(self, eigenvalues: Array) -> Array:
        return ~_outside(eigenvalues, self.thetas, self.radii)

    def covering(self, gap: float) -> Region:
        radii = np.maximum(self.radii, 1.02 * gap / np.cos(self.thetas))
        return Region(rounded_up(float(radii.min()), 10), ANGLES[int(radii.argmin())], None)


def symmetrizer_input(pencil: Pencil) -> symmetrizer.Pencil:
    """`pencil` is that of the whole space, in the solution's scales. Use it inside `precision`."""
    kept, pieces = pencil.kept, []
    for components, V, mass in zip(pencil.components, pencil.V, pencil.mass, strict=True):
        pieces.append(
            symmetrizer.Piece(
                dict(zip(kept, components, strict=True)),
                {(kept[a], kept[b], i): ball.floats() if len(ball) else np.zeros(1) for (a, b, i), ball in V.items()},
                {(kept[a], kept[b]): ball.floats() if len(ball) else np.zeros(1) for (a, b, _), ball in mass.items()},
            )
        )
    conditions = {
        number: {(s, side, kept[b], i): float(entry) for (s, side, b, i), entry in row.B.items() if not entry == 0}  # noqa: SIM201
        for number, row in pencil.conditions.items()
    }
    return symmetrizer.Pencil(pieces, conditions)


class BySymmetrizer:
    """A symmetrizer is found for one gap, and again if the gap turns out to lie much further left."""

    def __init__(self, pencil: symmetrizer.Pencil, gap: float, at_least: float) -> None:
        self.pencil, self.at_least = pencil, at_least
        self._find(gap)

    def _find(self, gap: float) -> None:
        self.found = symmetrizer.find_symmetrizer(self.pencil, gap=1.03 * gap, at_least=self.at_least)
        self.least_Lambda, self.theta = float(self.found.Lambda), np.pi * float(self.found.theta_over_pi)

    def admits(self, eigenvalues: Array) -> Array:
        return ~_outside(eigenvalues, np.array([self.theta]), np.array([self.least_Lambda]))

    def covering(self, gap: float) -> Region:
        if gap / np.cos(self.theta) > 1.5 * self.least_Lambda:
            self._find(max(gap, 4 * self.least_Lambda * np.cos(self.theta)))
        Lambda = max(self.found.Lambda, rounded_up(float(1.02 * gap / np.cos(self.theta)), 10))
        return Region(Lambda, self.found.theta_over_pi, self.found.document)
