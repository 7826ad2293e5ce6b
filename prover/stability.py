"""The stability stage: rigorous column bounds for a basis, and the claims that follow from them."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from flint import arb, fmpq

from steadycert.prover.bounds.columns import (
    BLOCK_WIDTH,
    ColumnInputs,
    LeftFactor,
    far_tail,
    norms_of_finite,
    norms_of_tail,
    tail_blocks,
)
from steadycert.prover.bounds.disks import SLACK, Disk, Miss, column_disks, grouped
from steadycert.prover.bounds.exact import from_number, magnitude, midpoint, number, power_of_two, rounded_up
from steadycert.prover.bounds.gauge import Gauge
from steadycert.prover.bounds.layout import Indices, Layout
from steadycert.prover.bounds.long_vectors import ExactOperator
from steadycert.prover.bounds.operator import Block, Operator
from steadycert.prover.bounds.sector import Sector
from steadycert.prover.errors import Inconclusive
from steadycert.prover.existence import Existence
from steadycert.prover.operators import Floats
from steadycert.prover.precision import precision, serial_blas
from steadycert.prover.problem import Document
from steadycert.prover.witnesses.eigenpairs import SharpColumn, SpectralInputs, sharpen
from steadycert.prover.witnesses.matrices import matrix_from_document

Task = SharpColumn | range | tuple[int, Indices]

CHOICES = ("method", "gauge", "Lambda", "theta_over_pi", "modes", "cut", "tail_cut")
TAIL_NORMS = ("GF_tail", "GT_tail", "HF_tail", "HT_tail")
GAP_ACCURACY = 1e-7


def bound_block(inputs: SpectralInputs, block: Task) -> Any:
    """One task of the graph: a sharp column, a range of the other finite columns, or some tail columns."""
    with serial_blas():
        if isinstance(block, SharpColumn):
            return sharpen(inputs, block)
        if isinstance(block, range):
            numbers = np.array(block)
            return norms_of_finite(inputs.columns, numbers, inputs.P[:, numbers], inputs.mu[numbers])
        return norms_of_tail(inputs.columns, block)


@dataclass
class Stability:
    existence: Existence
    basis: Document  # from `find_basis`

    def __post_init__(self) -> None:
        basis, options = self.basis, self.existence.job.options
        self.layout = Layout.of(self.existence.job.problem, basis["modes"])
        self.left = LeftFactor.of(self.layout, fmpq(1), matrix_from_document(basis["W"]))
        self.Lambda = from_number(basis["Lambda"])
        self.sharp = []
        for j, cluster in enumerate(basis["clusters"]):
            value = 1 / complex(basis["mu"][j])
            wanted = midpoint(GAP_ACCURACY * max(abs(value.real), 1e-12 * abs(value)))
            if j < basis["listed"]:
                wanted = min(wanted, midpoint(abs(value)) / 10**options.digits)
            self.sharp.append(SharpColumn(j, list(cluster), magnitude(wanted / midpoint(abs(value)) ** 2) - 8))

    def _excess(self, exact: ExactOperator) -> int:
        """By how many bits the error of DF is too large for the sharp columns."""
        block = Block.of_finite(self.layout, self.basis["seeds"])
        sizes = {slot: np.abs(block.derivative(*slot)[1]).sum(axis=0) for slot in exact.error}
        totals = np.abs(self.basis["seeds"]).sum(axis=0)
        excesses = []
        for column in self.sharp:
            j = column.number
            neglected = sum((error * midpoint(sizes[slot][j]) for slot, error in exact.error.items()), fmpq(0))
            neglected += midpoint(totals[j]) * exact.size * power_of_two(16 - exact.bits)
            excesses.append(
                magnitude(neglected * midpoint((self.left.norm + 1) * abs(self.basis["mu"][j]))) - column.tolerance
            )
        return max(excesses)

    def _linearise(self, r: fmpq) -> tuple[Operator, ExactOperator, Sector]:
        with self.existence.solution.evaluated(fmpq(1), r) as (equations, evaluation):
            gauge = Gauge(equations.space.from_document(self.basis["gauge"]), self.layout.order)
            gauged = gauge.apply(evaluation.linearisation)
            return Operator.of(gauged), ExactOperator.of(gauged), Sector(equations, evaluation.gradients, gauge, gauged)

    def _radius_for_digits(self) -> fmpq:
        r, solution = self.existence.requested_radius(), self.existence.solution
        for _ in range(6):
            solution.goal = max(solution.goal, -magnitude(r))
            excess = self._excess(self._linearise(r)[1])
            if excess <= 0:
                break
            r *= power_of_two(-excess - 4)
        return r

    def _bound_columns(self, operator: Operator, exact: ExactOperator) -> tuple[list[Document], Floats, Floats]:
        """The sharp columns, the six norms of each other finite column, and the four of the tail."""
        basis, layout = self.basis, self.layout
        columns = ColumnInputs(self.left, operator.cut(basis["cut"]), operator.cut(basis["tail_cut"]))
        P = np.hstack([basis["seeds"], matrix_from_document(basis["P"])])
        inputs = SpectralInputs(columns, P, np.asarray(basis["mu"]), operator, exact)
        ordinary = range(len(self.sharp), layout.size)
        finite = [ordinary[at : at + BLOCK_WIDTH] for at in range(0, len(ordinary), BLOCK_WIDTH)]
        tasks: list[Task] = [*self.sharp, *finite, *tail_blocks(layout, basis["tail_cut"])]
        results = iter(self.existence.runner.map_blocks("stability-columns", bound_block, inputs, tasks))
        sharp = [next(results) for _ in self.sharp]
        finite_norms = np.hstack([np.zeros((6, 0)), *(next(results) for _ in finite)])
        far = far_tail(self.left, columns.tail, layout.modes + basis["tail_cut"] + layout.order + 1)
        tail_norms = np.max([far.max(axis=1), *results], axis=0)
        if not (np.isfinite(finite_norms).all() and np.isfinite(tail_norms).all()):
            raise Miss("a column norm overflows")
        return sharp, finite_norms.T, tail_norms

    def prove(self) -> Document:
        """Existence at a radius small enough for the eigenvalues' digits, and the count. Raises Miss."""
        basis = self.basis
        r, closed = self.existence.close(self._radius_for_digits())
        operator, exact, sector = self._linearise(r)
        with precision(64):
            if not sector.excludes(self.Lambda, from_number(basis["theta_over_pi"])):
                raise Miss("the sector bound does not hold at Lambda")
        sharp, finite_norms, tail_norms = self._bound_columns(operator, exact)

        # The floors leave room for a verifier's rounding where a block is exactly zero.
        floors = [power_of_two(-30)] * 2 + [power_of_two(-30) / self.Lambda] * 2
        tail = [rounded_up(midpoint(norm) * SLACK + floor) for norm, floor in zip(tail_norms, floors, strict=True)]
        columns = [*(column["norms"] for column in sharp), *finite_norms]
        norms = [[midpoint(norm) * SLACK for norm in column] for column in columns]
        mu = [list(map(from_number, column["mu"])) for column in sharp]
        mu += [[midpoint(value.real), midpoint(value.imag)] for value in map(complex, basis["mu"][len(sharp) :])]
        with precision(exact.bits + 32):
            disks = column_disks(basis["method"], self.Lambda, tail, norms, mu)
            conclusion = self._conclusion(disks)
        claims = {
            "pivots": sector.pivots,
            "sharp": [column["column"] for column in sharp],
            "mu": [list(map(number, parts)) for parts in mu],
            **dict(zip(TAIL_NORMS, map(number, tail), strict=True)),
            "disks": [disk and disk.to_document() for disk in disks],
        }
        closed["solution"]["longest"] = max(self.existence.solution.longest, *(column["longest"] for column in sharp))
        return {"existence": closed, "stability": {key: basis[key] for key in CHOICES} | claims | conclusion}

    def _conclusion(self, disks: list[Disk | None]) -> Document:
        count, digits = self.basis["listed"], self.existence.job.options.digits
        leading = [disk for disk in disks[:count] if disk]
        others = [disk for disk in disks[count:] if disk]
        if len(leading) < count or not others:
            raise Miss("a leading eigenvalue lies beyond Lambda")
        edge = max(disk.re + disk.radius for disk in others)
        if any(
            abs(disk.re) <= disk.radius
            for disk in disks[: len(self.sharp)]
            if disk and disk.radius < 1e-9 * abs(disk.centre)
        ):
            reason = "an eigenvalue lies on the imaginary axis, or too near it to tell its side"
            raise Inconclusive("stability", reason, "a parameter further from the bifurcation, or more --digits")
        gap = rounded_up(edge + min(abs(edge) / 10**6, abs(midpoint(self.basis["gap"]) - edge) / 2), 40)
        if not gap < midpoint(self.basis["gap"]) * (1 - fmpq(1, 10**4)):
            raise Miss("a disk of the stable eigenvalues reaches past the gap")
        if not arb(self.Lambda) * arb(from_number(self.basis["theta_over_pi"])).cos_pi() < gap:
            raise Miss("Lambda cos(theta) lies right of the gap")

        def sharp_enough(disk: Disk) -> bool:
            return bool(2 * disk.radius * 10**digits < abs(disk.centre).max(arb(1)))

        blurred = [column.cluster for column in self.sharp[:count] if not sharp_enough(leading[column.number])]
        groups = grouped(leading, blurred)
        for disk, members in groups:
            if not (disk.re - 2 * disk.radius > gap and abs(disk.re) > 2 * disk.radius):
                raise Miss("a disk of the leading eigenvalues meets the gap or the imaginary axis")
            if not abs(disk.centre) + disk.radius < self.Lambda:
                raise Miss("a disk of the leading eigenvalues reaches Lambda")
            if members == 1 and not sharp_enough(disk):
                raise Miss(f"an eigenvalue is not enclosed to {digits} digits")
        return {
            "gap": number(gap),
            "eigenvalues": [{"disk": disk.to_document(), "count": members} for disk, members in groups],
            "morse_index": sum(members for disk, members in groups if disk.re > 0),
        }
