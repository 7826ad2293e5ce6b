"""The eigenvalue problem in the scales and the gauge in which it is counted."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np
from flint import fmpq

from steadycert.prover.bounds.columns import FloatPencil
from steadycert.prover.bounds.gauge import Gauge
from steadycert.prover.bounds.pencil import Pencil
from steadycert.prover.bounds.sector import Sector
from steadycert.prover.bounds.series import Polynomial, Space
from steadycert.prover.operators import Floats
from steadycert.prover.witnesses.convection import mean_convection
from steadycert.prover.witnesses.corrections import significant_length
from steadycert.prover.witnesses.solution import Candidate


@contextmanager
def pencil_of(candidate: Candidate, radius: fmpq) -> Iterator[Pencil]:
    """That of the whole space in the solution's scales, with Arb's precision set for as long as it is in use."""
    with candidate.precision():
        pencil = Pencil.on_ball(candidate.setting(), candidate.solution.pieces, radius)
        yield pencil
        candidate.change(longest=max(candidate.solution.longest, pencil.space.longest))


@dataclass(frozen=True)
class Frame:
    """Its methods take the result of `pencil_of`."""

    whole_space: bool
    shifts: list[list[int]]  # of the exponents, by segment and varying component
    gauge: Polynomial = Polynomial()
    exponents: tuple[int, ...] = ()  # of the conditions

    def _unscaled_rows(self, candidate: Candidate, pencil: Pencil) -> Pencil:
        mesh = candidate.solution.mesh
        pencil = pencil.without_class() if self.whole_space else pencil.with_rows(candidate.system.rows(mesh))
        return Gauge(self.gauge, pencil).apply(pencil.rescaled(self.shifts))

    def with_balanced_rows(self, candidate: Candidate, pencil: Pencil) -> "Frame":
        rows = self._unscaled_rows(candidate, pencil).conditions.values()
        return replace(self, exponents=tuple(row.balancing_exponent() for row in rows))

    def applied(self, candidate: Candidate, pencil: Pencil) -> Pencil:
        return self._unscaled_rows(candidate, pencil).with_exponents(self.exponents)

    def floats(self, candidate: Candidate, pencil: Pencil, shift: fmpq) -> FloatPencil:
        return FloatPencil(*self.applied(candidate, pencil).shifted(shift).operators())

    def sector(self, candidate: Candidate, pencil: Pencil) -> Sector:
        solution = candidate.solution
        exponents = (np.array(solution.exponents)[:, pencil.kept] + self.shifts).tolist()
        return Sector(
            candidate.system, solution.mesh, exponents, pencil.rescaled(self.shifts), Gauge(self.gauge, pencil)
        )

    def moved(self, shifts: Floats) -> "Frame":
        """With further shifts: by segment and component, or anything that numpy broadcasts to that."""
        return replace(self, shifts=(np.array(self.shifts) + np.rint(shifts).astype(int)).tolist())


def sector_balance(sector: Sector) -> Floats:
    """Shifts for unknowns whose coupling is lopsided, since the sector bound pays for the larger direction."""
    diffusion = np.array([abs(float(s)) for s in sector.diffusion])
    coupling = np.zeros((len(diffusion), len(diffusion)))
    for (a, b, _), size in sector.sups.items():
        coupling[a, b] += float(size)
    floor = coupling.diagonal().max() + diffusion.min()
    np.fill_diagonal(coupling, 0)
    factors = np.ones(len(diffusion))
    for a in list(range(len(diffusion))) * 40:
        scaled = coupling * factors / factors[:, None]
        factors[a] *= np.sqrt((scaled[a].sum() + floor) / (scaled[:, a].sum() + floor))
    return np.log2(factors)


def gauges(pencil: FloatPencil) -> list[Polynomial]:
    """None, and on a lone segment one that removes the mean convection if there is enough of it to matter."""
    psi = mean_convection(pencil.DF[0])
    if len(pencil.DF) > 1 or not np.abs(psi).sum() > 0.5:
        return [Polynomial()]
    return [Polynomial(), Space(64).from_floats(psi[: significant_length(psi, 1e-7)]).polynomial()]
