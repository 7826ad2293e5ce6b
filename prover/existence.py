"""The existence stage: witnesses and claims for the Newton-Kantorovich test."""

from dataclasses import dataclass

import numpy as np
from flint import arb, fmpq

from steadycert.prover.bounds.columns import BLOCK_WIDTH, LeftFactor, defect_of_units, tail_blocks
from steadycert.prover.bounds.disks import SLACK
from steadycert.prover.bounds.equations import Equations, Evaluation, Linearisation
from steadycert.prover.bounds.exact import (
    from_number,
    magnitude,
    midpoint,
    number,
    power_of_two,
    rounded_up,
    short_midpoint,
)
from steadycert.prover.bounds.layout import Layout
from steadycert.prover.bounds.long_vectors import LongImage
from steadycert.prover.bounds.operator import RADIUS_SLACK, unit_blocks
from steadycert.prover.bounds.tails import derivative_norm
from steadycert.prover.errors import Inconclusive
from steadycert.prover.evaluate import DomainError, constant
from steadycert.prover.job import Job, PointValue
from steadycert.prover.problem import Document
from steadycert.prover.runner import Runner
from steadycert.prover.witnesses.inverse import Inverse, find_inverse
from steadycert.prover.witnesses.matrices import matrix_from_document
from steadycert.prover.witnesses.sizes import grown
from steadycert.prover.witnesses.solution import Solution, residual_rows

LARGEST_R = fmpq(2**20)
POLISHED = power_of_two(-70)


def _not_converging(nu: fmpq) -> Inconclusive:
    if nu > 1:
        reason = f"the residual Y does not fall in the norm with nu = {nu}: the solution may not be analytic that far"
        return Inconclusive("existence", reason, "a smaller --nu")
    reason = "the residual Y does not fall under Newton's method in high precision"
    return Inconclusive("existence", reason, "another guess, more --modes, or a parameter further from a bifurcation")


def _Z1(inverse: Inverse, runner: Runner) -> float:
    layout = inverse.inputs.left.layout
    blocks = [*unit_blocks(layout, 0, layout.order + layout.modes + 1, BLOCK_WIDTH)]
    blocks += tail_blocks(layout, inverse.tail_cut)
    defects = runner.map_blocks("existence-columns", defect_of_units, inverse.inputs, blocks)
    return float(np.max([inverse.far_defect(), *defects]))


def find_contraction(job: Job, solution: Solution, runner: Runner) -> Document:
    """A with Z1 < 1, at a solution that is accurate enough for later refinement not to disturb it."""
    nu, fixed = fmpq(job.options.nu), job.options.modes
    inverse = find_inverse(job.problem, solution.operator(), 0, fixed, runner.report)
    left = inverse.inputs.left
    if not solution.refine(left, nu, lambda F: residual_rows(F).norm(), POLISHED * 2**40, runner.report):
        raise _not_converging(nu)
    solution.goal = max(solution.goal, -magnitude(POLISHED))
    solution.newton(left, runner.report)
    operator, modes = solution.operator(nu), left.layout.modes
    while True:
        inverse = find_inverse(job.problem, operator, modes, fixed, runner.report)
        modes, Z1 = inverse.inputs.left.layout.modes, _Z1(inverse, runner)
        if Z1 < 0.95:
            witnesses = {"modes": modes, "cut": inverse.cut, "tail_cut": inverse.tail_cut, "A": inverse.document}
            return {"solution": solution.to_document(), "Z1": number(rounded_up(Z1)), "witnesses": witnesses}
        if fixed is not None:
            reason = f"Z1 is {Z1:.3g} with N = {modes}, not below 1"
            raise Inconclusive("existence", reason, "more --modes, or leave that option out")
        modes = grown(modes)


@dataclass
class Existence:
    """Closes the test at any small radius, refining the solution as far as that takes."""

    job: Job
    runner: Runner
    contraction: Document  # from `find_contraction`

    def __post_init__(self) -> None:
        problem, witnesses = self.job.problem, self.contraction["witnesses"]
        self.nu = fmpq(self.job.options.nu)
        self.solution = Solution.from_document(problem, self.contraction["solution"])
        layout = Layout.of(problem, witnesses["modes"])
        self.A = self.preconditioner = LeftFactor.of(layout, self.nu, matrix_from_document(witnesses["A"]))
        if self.nu > 1:
            self.preconditioner = find_inverse(
                problem, self.solution.operator(), 0, None, self.runner.report
            ).inputs.left
        self.norm_of_A = max(1.0, self.A.norm)
        self.Z1 = from_number(self.contraction["Z1"])
        self.room = (1 - self.Z1 * SLACK) / 2  # for Y / r and for Z2 r together; the rest is kept for later drift

    def _Y(self, evaluation: Evaluation) -> arb:
        image = LongImage.of(self.A, [residual_rows(evaluation)], arb(0))
        return image.finite_norm(self.A) + image.tail

    def _Z2_times(self, radius: fmpq, equations: Equations, centre: Linearisation) -> arb:
        """Z2 times the radius, with room for a verifier's different function balls."""
        try:
            omega = equations.on_ball(radius).linearisation.distance(centre)
        except DomainError:
            return arb("inf")
        return 2 * self.norm_of_A * (omega + self._rounding_allowance(equations, centre))

    def _rounding_allowance(self, equations: Equations, centre: Linearisation) -> arb:
        sizes = [ball.norm() for ball in centre.V.values()] + [c.norm() + u.norm() for c, u in equations.state]
        return sum(sizes, arb(1)) ** 2 * power_of_two(-equations.space.bits)

    def requested_radius(self) -> fmpq:
        """--digits holds in the user's units and, for small solutions, relative to their size."""
        scale = max(0, *self.solution.scales.unknowns)
        return power_of_two(magnitude(fmpq(1, 10**self.job.options.digits)) - scale - 2)

    def refine(self, r: fmpq) -> None:
        if not self.solution.refine(self.preconditioner, self.nu, self._Y, r * self.room / 8, self.runner.report):
            raise _not_converging(self.nu)

    def close(self, r: fmpq) -> tuple[fmpq, Document]:
        """A radius at most `r` and the claims for it, for the solution as it is afterwards."""
        exponents = self.solution.scales.unknowns
        spread = power_of_two(max(exponents) - min(exponents))
        for _ in range(12):
            self.refine(r)
            with self.solution.evaluated(self.nu) as (equations, evaluation):
                centre = evaluation.linearisation
                if not self.norm_of_A * self._rounding_allowance(equations, centre) < r * self.room / 8:
                    self.solution.guard += 48
                    continue
                Z1 = self._Z1_after_drift(centre)
                Z2_r = self._Z2_times(r, equations, centre)
                if Z2_r * spread * 16 < self.room:
                    return r, self._claims(r, Z1, Z2_r, spread, equations, centre)
                r /= power_of_two(magnitude(Z2_r * spread / self.room) + 12 if Z2_r.is_finite() else 64)
        reason = "Z2 r does not fall with the radius r"
        raise Inconclusive("existence", reason, "a solution further from where the equation is singular")

    def _Z1_after_drift(self, centre: Linearisation) -> fmpq:
        """Z1 was bounded at an earlier approximation: pay for the change of DF since."""
        with Solution.from_document(self.job.problem, self.contraction["solution"]).evaluated(self.nu) as (_, earlier):
            drift = RADIUS_SLACK * self.norm_of_A * centre.distance(earlier.linearisation)
        if not drift < self.room / 2:
            raise _not_converging(self.nu)
        return rounded_up(self.Z1 * SLACK + drift + power_of_two(-20))

    def _claims(
        self, r: fmpq, Z1: fmpq, Z2_r: arb, spread: fmpq, equations: Equations, centre: Linearisation
    ) -> Document:
        self.runner.report("finding the radius of uniqueness")
        Y, free = rounded_up(r * self.room / 2), (1 - Z1) * fmpq(7, 8)
        least = 4 * r * spread
        R = min(LARGEST_R, midpoint(r * free / Z2_r) * fmpq(15, 16))
        while True:
            R = max(least, rounded_up(R, 8))
            Z2_R = self._Z2_times(R, equations, centre)
            if free > Z2_R:
                break
            if least == R:
                raise Inconclusive("existence", "Z2 grows too fast with the radius", "more --digits")
            R = R * fmpq(7, 8) * min(fmpq(1), max(fmpq(1, 8), midpoint(free / Z2_R))) if Z2_R < 1e30 else R / 16
        claims = {"r": r, "R": R, "Y": Y, "Z1": Z1, "Z2": rounded_up(Z2_r / r), "Z2_at_R": rounded_up(Z2_R / R)}
        return {
            "solution": self.solution.to_document(),
            "claims": {name: number(value) for name, value in claims.items()},
            "values": [_point_value(equations, value, r, self.requested_radius() / 16) for value in self.job.values],
        }


def _point_value(equations: Equations, value: PointValue, r: fmpq, enough: fmpq) -> Document:
    """Stated to the accuracy `enough`, when eigenvalues have pushed r far below what --digits asks for."""
    problem, ball = equations.problem, equations.derivative_ball((value.unknown, value.order), r)
    point = (constant(problem, value.point) - equations.centre) / equations.half_length
    enclosure = ball.at(point)
    # A verifier may take ||K_i|| at nu = 1 instead.
    at_nu_one = derivative_norm(value.order, problem.order, fmpq(1)) if value.order < problem.order else 1
    radius = rounded_up(
        enclosure.rad() * SLACK + max(enough, r * at_nu_one) * equations.unit((value.unknown, value.order)), 8
    )
    return {
        "unknown": value.unknown,
        "order": value.order,
        "point": value.point,
        "mid": number(short_midpoint(enclosure, radius)),
        "radius": number(radius),
    }
