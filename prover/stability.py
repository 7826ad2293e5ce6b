"""The stability stage: rigorous column bounds for a basis, and the claims that follow from them."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from flint import arb, fmpq

from steadycert.prover.bounds.columns import (
    FloatPencil,
    LeftFactor,
    TailUnits,
    finite_blocks,
    norms_of_far,
    norms_of_finite,
    norms_of_tail,
    tail_units,
)
from steadycert.prover.bounds.defect import BLOCK_WIDTH
from steadycert.prover.bounds.disks import SLACK, Disk, Miss, column_disks, grouped
from steadycert.prover.bounds.equations import ExactState
from steadycert.prover.bounds.exact import magnitude, midpoint, power_of_two, rounded_up
from steadycert.prover.bounds.long_vectors import ExactPencil
from steadycert.prover.bounds.operator import assembly
from steadycert.prover.bounds.series import Polynomial
from steadycert.prover.existence import Existence, tightened
from steadycert.prover.job import Job
from steadycert.prover.operators import Floats
from steadycert.prover.precision import precision, serial_blas
from steadycert.prover.problem import Document
from steadycert.prover.records import to_document
from steadycert.prover.runner import Runner
from steadycert.prover.spectrum.eigenbasis import Eigenbasis
from steadycert.prover.spectrum.eigenpairs import Eigenpair, SharpBlock, SpectralInputs, sharp_blocks, sharpen
from steadycert.prover.spectrum.frames import pencil_of
from steadycert.prover.system import lowered
from steadycert.prover.witnesses.solution import Candidate

Task = SharpBlock | range | TailUnits

TAIL_NORMS = ("GF_tail", "GT_tail", "HF_tail", "HT_tail")
GAP_ACCURACY = 1e-7


@dataclass(frozen=True)
class Count:
    existence: Existence  # at the radius that the eigenvalues' digits need
    claims: Document  # `stability` of docs/format.md, but for W and P
    undecided: int  # eigenvalues whose side of the imaginary axis is not known


def bound_block(inputs: SpectralInputs, block: Task) -> Any:
    """One task of the graph: some sharp columns, a range of the other finite columns, or some tail columns."""
    with serial_blas(), np.errstate(all="ignore"):
        if isinstance(block, SharpBlock):
            return sharpen(inputs, block)
        if isinstance(block, range):
            numbers = np.array(block)
            return norms_of_finite(inputs.left, inputs.finite, numbers, inputs.P[:, numbers], inputs.mu[numbers])
        return norms_of_tail(inputs.left, inputs.tail, block)


class Stability:
    def __init__(self, job: Job, runner: Runner, existence: Existence, basis: Eigenbasis) -> None:
        self.job, self.runner, self.existence, self.basis = job, runner, existence, basis
        self.candidate = Candidate(lowered(job.problem), existence.solution, runner)
        self._linearise(existence.claims.r)
        modes = [[N] * len(own.error) for own, N in zip(self.floats.DF, basis.modes, strict=True)]
        self.left = LeftFactor.of(assembly(self.floats.DF, modes), basis.W.floats())
        self.tolerances = list(map(self._tolerance, range(len(basis.clusters))))

    def _tolerance(self, j: int) -> int:
        """log2 of the residual that sharp column j may have."""
        distance = 1 / complex(self.basis.mu[j])
        value = float(self.basis.shift) + distance
        wanted = midpoint(GAP_ACCURACY * max(abs(value.real), 1e-12 * abs(distance)))
        if j in self.basis.zeros:
            wanted = midpoint(GAP_ACCURACY * abs(distance))
        elif j < self.basis.listed:
            wanted = min(wanted, midpoint(max(abs(value), 1e-3 * abs(distance))) / 10**self.job.options.digits)
        return magnitude(wanted / midpoint(abs(distance)) ** 2) - 8

    def _linearise(self, r: fmpq) -> None:
        frame = self.basis.frame
        with pencil_of(self.candidate, r) as pencil:
            self.sector = None if self.basis.region.symmetrizer else frame.sector(self.candidate, pencil)
            self.pencil = frame.applied(self.candidate, pencil).shifted(self.basis.shift)
            self.floats, self.exact = FloatPencil(*self.pencil.operators()), ExactPencil.of(self.pencil)

    def _excess(self) -> int:
        """By how many bits the errors of DF and E are too large for the sharp columns."""
        exact, seeds, layouts = self.exact, self.basis.seeds, self.left.assembly.layouts
        blocks = finite_blocks(self.left.assembly, seeds)
        sizes = {
            (s, b, i): np.abs(blocks[s].derivative(layouts[s].components[b], b, i)[1]).sum(axis=0)
            for s, b, i in exact.DF.errors.keys() | exact.E.errors.keys()
        }
        totals, excesses = np.abs(seeds).sum(axis=0), []
        for j, tolerance in enumerate(self.tolerances):
            neglected = fmpq(0)
            for operator, factor in ((exact.DF, midpoint(abs(self.basis.mu[j]))), (exact.E, 1)):
                neglected += factor * sum(error * midpoint(sizes[key][j]) for key, error in operator.errors.items())
                neglected += (
                    factor
                    * midpoint(totals[j])
                    * (operator.size + (operator is exact.DF))
                    * power_of_two(16 - exact.bits)
                )
            excesses.append(magnitude(neglected * midpoint(self.left.norm + 1)) - tolerance)
        return max(excesses)

    def _tighten(self) -> None:
        """Shrinks the radius of existence until the eigenvalues can have their digits."""
        for _ in range(6):
            if (excess := self._excess()) <= 0:
                return
            r = self.existence.claims.r * power_of_two(-excess - 4)
            self.existence = tightened(self.job, self.existence, self.candidate, r)
            self._linearise(self.existence.claims.r)

    def _bound_columns(self) -> tuple[list[Eigenpair], Floats, Floats]:
        """The sharp columns, the six norms of each other finite column, and the four of the tail."""
        basis, left, floats = self.basis, self.left, self.floats
        P = np.hstack([basis.seeds, basis.P.floats()])
        inputs = SpectralInputs(
            left, P, basis.mu, floats.cut(basis.cuts), floats.cut(basis.tail_cuts), floats, self.exact
        )
        blocks = sharp_blocks(inputs, basis.clusters, np.array(self.tolerances))
        ordinary = range(len(self.tolerances), left.assembly.size)
        finite = [ordinary[at : at + BLOCK_WIDTH] for at in range(0, len(ordinary), BLOCK_WIDTH)]
        tasks: list[Task] = [*blocks, *finite, *tail_units(left.assembly, basis.tail_cuts)]
        results = iter(self.runner.map_blocks("stability-columns", bound_block, inputs, tasks))
        sharp = sorted((pair for _ in blocks for pair in next(results)), key=lambda pair: pair.number)
        finite_norms = np.hstack([np.zeros((6, 0)), *(next(results) for _ in finite)])
        tail_norms = np.max([norms_of_far(left, inputs.tail, basis.tail_cuts), *results], axis=0)
        if not (np.isfinite(finite_norms).all() and np.isfinite(tail_norms).all()):
            raise Miss("a column norm overflows")
        return sharp, finite_norms.T, tail_norms

    def prove(self) -> Count:
        """Raises Miss."""
        basis, region = self.basis, self.basis.region
        self._tighten()
        with precision(64):
            if self.sector and not self.sector.excludes(region.Lambda, region.theta_over_pi):
                raise Miss("the sector bound does not hold at Lambda")
        sharp, finite_norms, tail_norms = self._bound_columns()

        # The floors leave room for a verifier's rounding where a block is exactly zero.
        floors = [power_of_two(-30)] * 2 + [power_of_two(-30) / region.Lambda] * 2
        tail = [rounded_up(midpoint(norm) * SLACK + floor) for norm, floor in zip(tail_norms, floors, strict=True)]
        norms = [[midpoint(norm) * SLACK for norm in own] for own in (*(pair.norms for pair in sharp), *finite_norms)]
        mu = [pair.mu for pair in sharp]
        mu += [(midpoint(value.real), midpoint(value.imag)) for value in map(complex, basis.mu[len(sharp) :])]
        with precision(self.exact.bits + 32):
            disks = column_disks(basis.method, region.Lambda, basis.shift, tail, norms, mu)
            gap, groups = self._conclusion(disks)
        claims = self._choices() | dict(zip(TAIL_NORMS, tail, strict=True))
        claims |= {
            "sharp": [[*map(self._every_component, pair.parts), None][:2] for pair in sharp],
            "mu": mu,
            "disks": [disk and disk.parts() for disk in disks],
            "gap": gap,
            "eigenvalues": [{"disk": disk.parts(), "count": count} for disk, count in groups],
            "morse_index": sum(count for disk, count in groups if disk.re > disk.radius),
        }
        on_axis = [(disk, count) for disk, count in groups if abs(disk.re) <= disk.radius]
        undecided = sum(count for disk, count in on_axis if count != len(basis.zeros) or abs(disk.im) > disk.radius)
        self.candidate.change(longest=max(self.candidate.solution.longest, *(pair.longest for pair in sharp)))
        existence = Existence(
            self.candidate.solution, self.existence.witnesses, self.existence.costs, self.existence.claims
        )
        return Count(existence, to_document(claims), undecided)

    def _spread(self, entries: Any, missing: Any) -> list[Any]:
        """From the components that vary to all of them."""
        known = dict(zip(self.pencil.kept, entries, strict=True))
        return [known.get(b, missing) for b in range(len(self.candidate.system.components))]

    def _every_component(self, part: list[ExactState]) -> list[list[Any]]:
        return [self._spread(state, (Polynomial(), Polynomial())) for state in part]

    def _choices(self) -> Document:
        basis, frame, functions = self.basis, self.basis.frame, self.candidate.system.functions
        sizes = zip(frame.shifts, basis.modes, basis.cuts, basis.tail_cuts, strict=True)
        return {
            "method": basis.method,
            "perturbations": "all" if frame.whole_space else "class",
            "Lambda": basis.region.Lambda,
            "theta_over_pi": basis.region.theta_over_pi,
            "sector": self.sector and {"pivots": self.sector.pivots},
            "symmetrizer": basis.region.symmetrizer,
            "gauge": frame.gauge,
            "shift": basis.shift,
            "conditions": list(zip(self.pencil.conditions, frame.exponents, strict=True)),
            "segments": [
                {"shifts": self._spread(shifts, 0), "modes": [N] * functions, "cut": cut, "tail_cut": tail_cut}
                for shifts, N, cut, tail_cut in sizes
            ],
        }

    def _conclusion(self, disks: list[Disk | None]) -> tuple[fmpq, list[tuple[Disk, int]]]:
        """The gap, and the disks right of it with their counts."""
        basis, count, digits = self.basis, self.basis.listed, self.job.options.digits
        leading, others = [disk for disk in disks[:count] if disk], [disk for disk in disks[count:] if disk]
        if len(leading) < count or not others:
            raise Miss("a leading eigenvalue lies beyond Lambda")
        edge = max(disk.re + disk.radius for disk in others)
        gap = rounded_up(edge + min(abs(edge) / 10**6, abs(midpoint(basis.gap) - edge) / 2), 40)
        if not gap < midpoint(basis.gap) * (1 - fmpq(1, 10**4)):
            raise Miss("a disk of the stable eigenvalues reaches past the gap")
        if not arb(basis.region.Lambda) * arb(basis.region.theta_over_pi).cos_pi() < gap:
            raise Miss("Lambda cos(theta) lies right of the gap")

        def sharp_enough(disk: Disk) -> bool:
            return bool(2 * disk.radius * 10**digits < abs(disk.centre).max(arb(1)))

        blurred = [cluster for cluster, disk in zip(basis.clusters, leading, strict=False) if not sharp_enough(disk)]
        groups = grouped(leading, [*blurred, basis.zeros])
        for disk, members in groups:
            if not disk.re - 2 * disk.radius > gap:
                raise Miss("a disk of the leading eigenvalues meets the gap")
            if not abs(disk.centre) + disk.radius < basis.region.Lambda:
                raise Miss("a disk of the leading eigenvalues reaches Lambda")
            if members == 1 and not sharp_enough(disk) and not any(disk is leading[j] for j in basis.zeros):
                raise Miss(f"an eigenvalue is not enclosed to {digits} digits")
        return gap, groups
