"""The existence stage: witnesses and claims for the Newton-Kantorovich test."""

from dataclasses import dataclass, replace

import numpy as np
from flint import fmpq

from steadycert.prover.approximation import Approximation
from steadycert.prover.bounds.defect import BLOCK_WIDTH, SegmentColumns, Units, largest_defect
from steadycert.prover.bounds.evaluation import Costs
from steadycert.prover.bounds.exact import magnitude, midpoint, power_of_two, rounded_up
from steadycert.prover.errors import Inconclusive
from steadycert.prover.job import Job
from steadycert.prover.operators import Floats
from steadycert.prover.runner import Runner
from steadycert.prover.witnesses.contraction import Freedom, Plan, find_plan, first_modes, more_modes
from steadycert.prover.witnesses.inverse import Inverse, Witnesses
from steadycert.prover.witnesses.newton import refine
from steadycert.prover.witnesses.planning import Purpose, planned
from steadycert.prover.witnesses.sizes import per_task
from steadycert.prover.witnesses.solution import ONE, Candidate, Solution

LARGEST_R = fmpq(2**20)
LARGEST_Z1 = 0.94
Y_SHARE = 512  # r over the Y that refinement aims at
# Claims exceed our bounds by these factors, so that a verifier's different arithmetic fits inside.
COLUMN_SLACK, BALL_SLACK = fmpq(65, 64), 4


@dataclass(frozen=True)
class Claims:
    r: fmpq
    R: fmpq
    Y: fmpq
    Z1: fmpq
    Z2: fmpq
    Z2_at_R: fmpq


@dataclass(frozen=True)
class Existence:
    """A closed test. Its Z1 still holds for any better solution within r, which `tightened` uses."""

    solution: Solution
    witnesses: Witnesses
    costs: Costs
    claims: Claims


def requested_radius(job: Job, solution: Solution) -> fmpq:
    """--digits holds in the user's units and, for small solutions, relative to their size."""
    scale = max(0, *map(max, solution.exponents))
    return power_of_two(magnitude(fmpq(1, 10**job.options.digits)) - scale - 2)


def _not_converging(nu: fmpq) -> Inconclusive:
    if nu > 1:
        reason = f"the residual Y does not fall in the norm with nu = {nu}: the solution may not be analytic that far"
        return Inconclusive("existence", reason, "a smaller --nu")
    reason = "the residual Y does not fall under Newton's method in high precision"
    return Inconclusive("existence", reason, "another guess, or a parameter further from a bifurcation")


def _solver(candidate: Candidate) -> Inverse:
    """For Newton's method, where the proof's own A has too few modes or suits another norm."""
    return find_plan(candidate, ONE, first_modes(candidate.operators()), Freedom(scales=False)).inverse


def _tasks(columns: SegmentColumns) -> list[list[Units]]:
    """One task for a segment, unless it is large."""
    blocks = list(columns.explicit())
    return [[units] for units in blocks] if columns.inverse.layout.size > 3 * BLOCK_WIDTH else [blocks]


def _defects(candidate: Candidate, plan: Plan, nu: fmpq) -> Floats:
    """The bound Z1 on the columns of each segment."""
    parts = zip(plan.inverse.segments, candidate.operators(nu), plan.witnesses.segments, strict=True)
    segments = [SegmentColumns(inverse, operator, own.cut, own.tail_cut) for inverse, operator, own in parts]
    tasks = [(s, blocks) for s, columns in enumerate(segments) for blocks in _tasks(columns)]
    defects = np.zeros(len(segments))
    batch = per_task(plan.inverse.assembly.layouts)
    found = candidate.runner.map_batches("existence-columns", largest_defect, segments, tasks, batch)
    np.maximum.at(defects, [s for s, _ in tasks], found)
    return defects


def _small_radius(candidate: Candidate, solver: Inverse, costs: Costs, nu: fmpq, r: fmpq) -> tuple[fmpq, float]:
    """A radius at most `r` at which Y / r and Z2 r are negligible, and Z2 there. It refines the solution."""
    exponents = candidate.solution.exponents
    spread = power_of_two(max(map(max, exponents)) - min(map(min, exponents)))
    for _ in range(12):
        if not refine(candidate, solver, costs, nu, r / Y_SHARE):
            raise _not_converging(nu)
        Z2 = candidate.Z2(costs, nu, r)
        # The radius of uniqueness must exceed r in the norm without the scales too.
        load = midpoint(Z2) * r * spread * 2**14 if np.isfinite(Z2) else power_of_two(52)
        if load < 1:
            return r, Z2
        r /= power_of_two(magnitude(load) + 4)
    reason = "Z2 r does not fall with the radius r"
    raise Inconclusive("existence", reason, "a solution further from where the equation is singular")


def _claims(candidate: Candidate, costs: Costs, nu: fmpq, r: fmpq, Z2: float, Z1: fmpq) -> Claims:
    candidate.runner.report("finding the radius of uniqueness")
    exponents, free = candidate.solution.exponents, (1 - Z1) * fmpq(7, 8)
    least = 8 * r * power_of_two(max(map(max, exponents)) - min(map(min, exponents)))
    R = min(max(least, LARGEST_R), free / midpoint(BALL_SLACK * Z2 + 2.0**-900) * fmpq(7, 8))
    while True:
        R = max(least, rounded_up(R, 8))
        Z2_at_R = candidate.Z2(costs, nu, R)
        excess = midpoint(BALL_SLACK * Z2_at_R) * R / free if Z2_at_R < 1e100 else fmpq(2**8)
        if excess < 1:
            break
        if least == R:
            raise Inconclusive("existence", "Z2 grows too fast with the radius", "more --digits")
        R *= fmpq(7, 8) * max(fmpq(1, 16), 1 / excess)
    # The floor leaves room for a verifier's rounding in a linear problem.
    claimed_Z2 = rounded_up(4 * BALL_SLACK * Z2 + 2.0**-10)
    return Claims(r, R, rounded_up(r * free / 2), Z1, claimed_Z2, rounded_up(free / R))


def prove_existence(job: Job, start: Approximation, runner: Runner, purpose: Purpose) -> Existence:
    """Raises Inconclusive."""
    nu, fixed = fmpq(job.options.nu), job.options.modes is not None
    candidate, plan = planned(job, start, runner, purpose)
    solver, r = _solver(candidate) if fixed else plan.inverse, requested_radius(job, candidate.solution)
    freedom, modes = Freedom(modes=not fixed, scales=False), [list(own.modes) for own in plan.witnesses.segments]
    if nu > 1:
        if not refine(candidate, solver, plan.costs, nu, power_of_two(-30)):
            raise _not_converging(nu)
        plan = find_plan(candidate, nu, modes, freedom)
    while True:
        r, Z2 = _small_radius(candidate, solver, plan.costs, nu, r)
        defects = _defects(candidate, plan, nu)
        if defects.max() < LARGEST_Z1:
            # The second term pays for any move of the solution within r.
            Z1 = rounded_up(midpoint(float(defects.max())) * COLUMN_SLACK + power_of_two(-8))
            claims = _claims(candidate, plan.costs, nu, r, Z2, Z1)
            return Existence(candidate.solution, plan.witnesses, plan.costs, claims)
        if fixed:
            reason = f"Z1 is {defects.max():.3g} with N = {job.options.modes}, not below 1"
            raise Inconclusive("existence", reason, "more --modes, or leave that option out")
        modes = more_modes([list(own.modes) for own in plan.witnesses.segments], defects)
        plan = find_plan(candidate, nu, modes, freedom)


def tightened(job: Job, existence: Existence, candidate: Candidate, r: fmpq) -> Existence:
    """The same proof at `r`, if that is smaller. `candidate` has its solution, and is refined as far as that takes."""
    if r >= existence.claims.r:
        return existence
    nu, costs = fmpq(job.options.nu), existence.costs
    solver = Inverse.of(existence.witnesses, candidate.operators()) if nu == 1 else _solver(candidate)
    if not refine(candidate, solver, costs, nu, r / Y_SHARE):
        raise _not_converging(nu)
    # The solution has moved by less than the old r, far too little to use up the slack of the other claims.
    claims = replace(existence.claims, r=r, Y=rounded_up(existence.claims.Y * r / existence.claims.r))
    return Existence(candidate.solution, existence.witnesses, costs, claims)
