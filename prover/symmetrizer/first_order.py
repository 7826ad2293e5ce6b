"""The eigenvalue problem as Y' = (M0 + lambda M1) Y, on a fine grid of each segment.

Y lists the derivatives below each component's order: its *slots*. Arrays are indexed [segment, node, sample, ...],
where a sample is one of the pencils that the same forms must serve.
"""

from collections.abc import Sequence
from itertools import chain

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import NDArray
from scipy import fft

from steadycert.prover.operators import Floats
from steadycert.prover.symmetrizer.pencil import NoSymmetrizer, Pencil, Piece

Flags = NDArray[np.bool_]
LEAST_INTERVALS, MOST_INTERVALS = 128, 4096
OFF_CENTRE = 1e-7  # the first node of a radial problem stands this far from the pole of m / x


def _degree(series: Floats, tolerance: float) -> int:
    return int(np.flatnonzero(abs(series) > tolerance * abs(series).max(initial=0)).max(initial=0))


def _intervals(pieces: Sequence[Piece]) -> int:
    """Enough for the roughest coefficient. V_top is rounding noise, and does not count."""
    lower = (series for own in pieces for (_, b, i), series in own.V.items() if i < own.components[b].order)
    masses = (series for own in pieces for series in own.mass.values())
    degree = max((_degree(series, 1e-3) for series in chain(lower, masses)), default=0)
    return min(max(LEAST_INTERVALS, 1 << (4 * degree).bit_length()), MOST_INTERVALS)


def _values(series: Floats, intervals: int) -> Floats:
    """At t = -cos(pi j / intervals). There mode k takes the values of mode k mod 2 intervals."""
    modes = np.arange(len(series))
    folded = np.bincount(modes % (2 * intervals), series * (-1.0) ** modes, 2 * intervals)
    return fft.rfft(folded).real


def _closure(pattern: Flags) -> Flags:
    """The pattern of (I + matrix)^-1."""
    reach = pattern | np.eye(len(pattern), dtype=bool)
    for k in range(len(pattern)):
        reach |= np.outer(reach[:, k], reach[k])
    return reach


class FirstOrder:
    """`M[p]` is the coefficient of lambda^p, and `pattern[p]` says where any segment has an entry by structure."""

    def __init__(self, pencils: Sequence[Pencil]) -> None:
        self.pencils, self.segments = pencils, len(pencils[0].pieces)
        self.components = dict(sorted(pencils[0].pieces[0].components.items()))
        self.functions = [b for b, own in self.components.items() if not own.is_constant]
        self.slots = [(b, i) for b, own in self.components.items() for i in range(own.order)]
        self.index = {slot: j for j, slot in enumerate(self.slots)}
        self.intervals = _intervals([piece for pencil in pencils for piece in pencil.pieces])
        self.nodes = -np.cos(np.linspace(0, np.pi, self.intervals + 1))

        size = len(self.slots)
        self.M = np.zeros((2, self.segments, len(self.nodes), len(pencils), size, size))
        self.pattern = np.zeros((2, size, size), dtype=bool)
        for sample, pencil in enumerate(pencils):
            for s, piece in enumerate(pencil.pieces):
                self.M[:, s, :, sample], pattern = self._solved(piece)
                self.pattern |= pattern
        if not np.isfinite(self.M).all():
            raise NoSymmetrizer("the linearisation's coefficients overflow")

        self.centre = self._centre()
        # The constants that stay are the integrals' values, and their antiderivatives are the last functions.
        self.antiderivatives = self.functions[2 * len(self.functions) - len(self.components) :] if self.centre else []
        damping = {(b, 1): self.centre for b, own in self.components.items() if own.centre is not None}
        damping |= {(b, 0): self.centre + 1 for b in self.antiderivatives}
        self.damping = np.array([damping.get(slot, 0) for slot in self.slots])
        if self.centre:
            self.nodes[0] += OFF_CENTRE
            for b in self.antiderivatives:
                self._divide_by_weight(self.index[b, 0])

    @property
    def vanishing(self) -> Flags:
        """The entries of a form that have the factor (1 + t) / 2 on the first segment of a radial problem."""
        return np.asarray(self.damping[:, None] + self.damping != self.centre)

    def _solved(self, piece: Piece) -> tuple[Floats, Flags]:
        """M and its pattern, from the equations solved for the highest derivatives."""
        size, count = len(self.slots), len(self.functions)
        row = {b: a for a, b in enumerate(self.functions)}
        column = self.index | {(b, self.components[b].order): 2 * size + a for b, a in row.items()}
        entries = {(row[a], column[b, i]): series for (a, b, i), series in piece.V.items()}
        for (a, b), series in piece.mass.items():
            if not self.components[b].order:
                reason = f"{self.components[b].name} has a time derivative but does not diffuse"
                raise NoSymmetrizer(f"the problem is not parabolic: {reason}", parabolic=False)
            entries[row[a], size + column[b, 0]] = -series

        rows = np.zeros((len(self.nodes), count, 2 * size + count))
        present = np.zeros(rows.shape[1:], dtype=bool)
        for (a, j), series in entries.items():
            rows[:, a, j], present[a, j] = _values(series, self.intervals), True
        top = np.linalg.solve(np.eye(count) + rows[..., 2 * size :], -rows[..., : 2 * size])
        reached = _closure(present[:, 2 * size :]) @ present[:, : 2 * size]

        M = np.zeros((len(self.nodes), size, 2 * size))
        pattern = np.zeros(M.shape[1:], dtype=bool)
        for j, (b, i) in enumerate(self.slots):
            if (b, i + 1) in self.index:
                M[:, j, j + 1] = pattern[j, j + 1] = True
            elif b in row:
                M[:, j], pattern[j] = top[:, row[b]] * reached[row[b]], reached[row[b]]
        return np.array(np.split(M, 2, axis=-1)), np.array(np.split(pattern, 2, axis=-1))

    def _centre(self) -> float:
        """m, or 0 if the problem is not radial."""
        centres = {own.centre for own in self.components.values() if own.centre is not None}
        if len(centres) > 1:
            raise NoSymmetrizer("the unknowns' Laplacians are of different dimensions")
        return float(centres.pop()) if centres else 0.0

    def _divide_by_weight(self, j: int) -> None:
        """Row j of the first segment over ((1 + t) / 2)^m. A fit does that stably next to the centre."""
        row = np.moveaxis(self.M[:, 0, :, :, j], 1, 0)
        values = row.reshape(len(self.nodes), -1)
        basis = chebyshev.chebvander(self.nodes, self.intervals // 6)
        weighted = ((1 + self.nodes[:, None]) / 2) ** self.centre * basis
        fit = np.linalg.lstsq(weighted, values)[0]
        if (abs(weighted @ fit - values).max(axis=0) > 1e-4 * abs(values).max()).any():
            raise NoSymmetrizer(f"an integrand of this radial problem lacks the volume's factor r^{self.centre:g}")
        row[:] = (basis @ fit).reshape(row.shape)
