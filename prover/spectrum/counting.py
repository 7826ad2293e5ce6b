"""The eigenvalue problem of one solution, in the frames that suit each way to exclude large eigenvalues."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from flint import fmpq

from steadycert.prover.bounds.columns import FloatPencil
from steadycert.prover.bounds.rounding import Array
from steadycert.prover.errors import Inconclusive
from steadycert.prover.job import Job
from steadycert.prover.operators import Floats
from steadycert.prover.spectrum.exclusions import BySector, BySymmetrizer, Exclusion, symmetrizer_input
from steadycert.prover.spectrum.frames import Frame, gauges, pencil_of, sector_balance
from steadycert.prover.spectrum.selection import Selection, select
from steadycert.prover.spectrum.truncation import (
    LARGE,
    assembly_of,
    counting_modes,
    size_of,
    tail_balance,
    too_large,
    truncations,
)
from steadycert.prover.spectrum.zeros import forced_zeros
from steadycert.prover.symmetrizer import require_parabolic
from steadycert.prover.witnesses.convection import STRONG, potentials, variations
from steadycert.prover.witnesses.sizes import MAX_SIZE
from steadycert.prover.witnesses.solution import Candidate

ZERO = fmpq(0)


class Counting:
    """What all attempts share."""

    def __init__(self, job: Job, candidate: Candidate) -> None:
        problem, self.options, self.candidate = job.problem, job.options, candidate
        self.whole_space = problem.reflection is None or job.options.perturbations == "all"
        self.unstable = 0  # as last estimated
        self.may_vanish = bool(problem.constants or problem.laws or (problem.reflection and self.whole_space))
        with pencil_of(candidate, ZERO) as self.pencil:
            plain = Frame(self.whole_space, [[0] * len(self.pencil.kept) for _ in self.pencil.V])
        self.zeros = forced_zeros(candidate.system, candidate.solution, self.pencil.kept, self.whole_space)
        self.plain = self.balanced(plain)
        self.plain_floats = self.floats(self.plain)
        if len(self.pencil.V) > 1 and variations(self.plain_floats.DF).sum() > STRONG:
            # The segments' scales follow the factor that convection gives to every eigenfunction.
            levels = np.array(candidate.solution.exponents)[:, self.pencil.kept].mean(axis=1)
            shifts = potentials(self.plain_floats.DF) / np.log(2) - levels
            self.plain = self.balanced(plain.moved((shifts - shifts[0])[:, None]))
            self.plain_floats = self.floats(self.plain)

    def floats(self, frame: Frame, shift: fmpq = ZERO) -> FloatPencil:
        with self.candidate.precision():
            return frame.floats(self.candidate, self.pencil, shift)

    def balanced(self, frame: Frame) -> Frame:
        with self.candidate.precision():
            return frame.with_balanced_rows(self.candidate, self.pencil)

    def select(self, eigenvalues: Array, admitted: Floats) -> Selection | None:
        found = select(eigenvalues, admitted, self.options.eigenvalues, self.zeros, self.may_vanish)
        if found:
            self.unstable = int((eigenvalues[found.listed].real > 0).sum())
        return found

    def by_sector(self) -> Iterator[tuple[Frame, Exclusion]]:
        for gauge in gauges(self.plain_floats):
            frame = replace(self.plain, gauge=gauge)
            with self.candidate.precision():
                sector = frame.sector(self.candidate, self.pencil)
                if np.rint(shifts := sector_balance(sector)).any():
                    frame = frame.moved(shifts)
                    sector = frame.sector(self.candidate, self.pencil)
            yield frame, BySector(sector)

    def _tail_balanced(self, Lambda: float) -> Frame:
        pairs = zip(self.plain_floats.DF, self.plain_floats.E, strict=True)
        return self.balanced(self.plain.moved(np.array([tail_balance(DF, E, Lambda) for DF, E in pairs])))

    def _approx_leading(self) -> tuple[float, float]:
        """The gap, and the largest modulus right of it, from the eigenvalues on which two truncations agree."""
        pencil = self.floats(self._tail_balanced(0))
        modes, doubts = counting_modes(pencil, 0), 0
        before: Array = np.zeros(0)
        rate = min(1 / (own.sizes.max() or 1e-300) for own in pencil.E)
        while (size := size_of(pencil, modes)) <= MAX_SIZE:
            self.candidate.runner.report(f"estimating the eigenvalues with {size} columns")
            DF, E = truncations(pencil, assembly_of(pencil, modes))
            try:
                values = 0.7 * rate + 1 / np.linalg.eigvals(np.linalg.solve(DF - 0.7 * rate * E, E))
            except np.linalg.LinAlgError:
                reason = f"the eigenvalues of a truncation with {size} columns are beyond floating point"
                raise Inconclusive("stability", reason, "milder parameters, or --existence-only") from None
            values = np.where(np.abs(values) < 1e12 * rate, values, np.nan)
            distances = np.abs(values[:, None] - before[np.isfinite(before)]).min(axis=1, initial=np.inf)
            agreed = distances < 1e-3 * np.abs(values) + 1e-6 * rate
            if found := self.select(values, agreed):
                largest = float(np.abs(values[found.sharp]).max())
                # Spurious eigenvalues are large, so a small one that still moves is likely to be true.
                doubts += 1
                moving = ~agreed & (values.real > found.gap) & (np.abs(values) < largest)
                if doubts > 2 or size > LARGE or not moving.any():
                    return found.gap, largest
            modes, before = [N + N // 4 + 4 for N in modes], values
        raise too_large(size, None)

    def by_symmetrizer(self) -> tuple[Frame, Exclusion]:
        with self.candidate.precision():
            floats = symmetrizer_input(self.pencil.without_class())
        require_parabolic(floats)
        gap, largest = self._approx_leading()
        self.candidate.runner.report("finding a symmetrizer")
        exclusion = BySymmetrizer(floats, gap, 1.1 * largest)
        return self._tail_balanced(exclusion.least_Lambda), exclusion
