"""Modes, scales and an inverse with which Z1 should come out below 1."""

from dataclasses import dataclass, replace

import numpy as np
from flint import fmpq

from steadycert.prover.bounds.evaluation import Costs
from steadycert.prover.bounds.operator import Operator
from steadycert.prover.bounds.rounding import ULP
from steadycert.prover.errors import Inconclusive
from steadycert.prover.operators import Floats
from steadycert.prover.runner import Runner
from steadycert.prover.witnesses.inverse import Inverse, Witnesses, approx_inverse
from steadycert.prover.witnesses.scales import Probe, least_weights, probe, transfers
from steadycert.prover.witnesses.sizes import MAX_ENTRIES, MAX_SIZE, grown, least_modes
from steadycert.prover.witnesses.solution import BATCH, Candidate

TAIL_SHARE = 0.6
WANTED_Z1 = 0.8
ILL_SCALED = 1e4
ROUNDS, MOST_RESCALINGS = 40, 8
NEARLY_SINGULAR = 1e10

Modes = list[list[int]]  # by segment and function


class IllScaled(ArithmeticError):
    """No scales on this mesh come near a contraction. Shorter segments may have some."""


@dataclass(frozen=True)
class Plan:
    witnesses: Witnesses
    inverse: Inverse
    costs: Costs


@dataclass(frozen=True)
class Freedom:
    """What the search for a plan may change."""

    modes: bool = True
    scales: bool = True
    mesh: bool = False  # by raising IllScaled


def _singular() -> Inconclusive:
    return Inconclusive(
        "existence",
        "the linearisation is singular, or too nearly so for floating point (an eigenvalue at or near zero), "
        "so Z1 cannot be brought below 1",
        "a parameter further from a bifurcation; if the solution is one of a family, a condition, a constraint "
        "or `symmetry` that singles it out",
    )


def _too_stiff(modes: Modes) -> Inconclusive:
    reason = f"the tail contracts only with about {_total(modes):.2g} modes, too many for one dense inverse"
    return Inconclusive("existence", reason, "milder parameters, or leaving out `symmetry` and --nu if you gave them")


def first_modes(operators: list[Operator]) -> Modes:
    return [least_modes(operator, TAIL_SHARE) for operator in operators]


def _best_weights(T: Floats, unweighted: float) -> tuple[Floats, float]:
    """Weights, and the norm that they reach. Uneven ones cost digits, so they must gain about as much."""
    wanted = max(WANTED_Z1 - 0.03, 1.05 * T.diagonal().max())
    while wanted < unweighted:
        if (weights := least_weights(T, wanted, 2**8 * (unweighted / wanted) ** 2)) is not None:
            return weights, wanted
        wanted *= 1.25 if wanted < 4 else 4
    return np.ones(len(T)), unweighted


def _too_large(operators: list[Operator], modes: Modes) -> bool:
    sizes = np.array(
        [sum(own) / (2 if operator.components[0].parity else 1) for operator, own in zip(operators, modes, strict=True)]
    )
    return bool(sizes.max() > MAX_SIZE or (sizes**2).sum() > MAX_ENTRIES)


def _too_sensitive(modes: Modes, costs: Costs, estimate: float) -> Inconclusive:
    if costs.largest > NEARLY_SINGULAR:
        return _singular()
    reason = (
        f"the solution responds to small changes by a factor of {costs.largest:.1g}, so Z1 is {estimate:.3g} "
        f"with {_total(modes)} modes, and more than fit would be needed"
    )
    return Inconclusive("existence", reason, "milder parameters, or a parameter further from a bifurcation")


def _total(modes: Modes) -> int:
    return sum(map(sum, modes))


def _probed(operators: list[Operator], modes: Modes, runner: Runner) -> tuple[Plan, list[Probe]]:
    """Raises LinAlgError if the truncation is singular."""
    runner.report(f"inverting with {_total(modes)} modes")
    witnesses = approx_inverse(operators, modes, runner)
    inverse = Inverse.of(witnesses, operators)
    probes = runner.map_segments("probes", probe, None, list(zip(inverse.segments, operators, strict=True)), BATCH)
    pairs = zip(witnesses.segments, probes, strict=True)
    segments = [replace(own, cut=found.cuts[0], tail_cut=found.cuts[1]) for own, found in pairs]
    return Plan(Witnesses(segments, witnesses.C), inverse, inverse.costs([found.costs for found in probes])), probes


def _rescaled(candidate: Candidate, T: Floats, estimate: float) -> Floats | None:
    """Changes the scales if that closes the test or halves the norm, and returns the columns' norms after it."""
    if not np.isfinite(T).all():
        return None
    weights, reached = _best_weights(T, estimate)
    if weights.max() == weights.min() or reached >= max(WANTED_Z1, estimate / 2):
        return None
    candidate.rescale((-np.log2(weights)).astype(int).reshape(len(candidate.solution.pieces), -1).tolist())
    return weights @ T / weights


def find_plan(candidate: Candidate, nu: fmpq, modes: Modes, freedom: Freedom) -> Plan:
    """From `modes` upwards. Without the freedom to add modes, the best plan however it looks."""
    first_total, hopeless, rescalings = _total(modes), 0, 0
    failure = _too_stiff(modes)
    for _ in range(ROUNDS):
        operators = candidate.operators(nu)
        if hopeless == 3 or (freedom.modes and _too_large(operators, modes)):
            break
        try:
            plan, probes = _probed(operators, modes, candidate.runner)
        except np.linalg.LinAlgError:
            failure, hopeless = _singular(), hopeless + 1 if freedom.modes else 3
            modes = [list(map(grown, own)) for own in modes]
            continue
        norms = np.concatenate([found.totals for found in probes])
        if (estimate := float(norms.max())) < WANTED_Z1:
            return plan

        may_rescale = freedom.scales and rescalings < MOST_RESCALINGS
        after = _rescaled(candidate, transfers(plan.inverse.segments, probes), estimate) if may_rescale else None
        if after is not None:
            norms, rescalings = after, rescalings + 1
            # Far from good scales the inverse is too inaccurate to say where modes are missing.
            if norms.max() < WANTED_Z1 or estimate > ILL_SCALED or not freedom.modes:
                continue
        elif not freedom.modes:
            return plan
        grew_in_vain = _total(modes) > max(4 * first_total, 300) and norms.max() > 3
        if freedom.mesh and (grew_in_vain or not norms.max() < ILL_SCALED):
            raise IllScaled
        lost_to_rounding = plan.costs.largest * ULP * (1 + max(own.sizes.max() for own in operators)) > 0.1
        hopeless = hopeless + 1 if lost_to_rounding or any(found.beyond_reach for found in probes) else 0
        failure = _too_sensitive(modes, plan.costs, float(norms.max()))
        modes = more_modes(modes, norms.reshape(len(modes), -1).max(axis=1))
    raise failure


def more_modes(modes: Modes, norms: Floats) -> Modes:
    """On the segments whose columns are too large. Those spill into the tails of all equations, so all of them grow."""

    def more(N: int, norm: float) -> int:
        # What the conditions cost falls as the square or the fourth power of N.
        return max(grown(N), int(N * np.fmin(2, (norm / WANTED_Z1) ** 0.25)))

    return [
        own if norm < WANTED_Z1 - 0.05 else [more(N, norm) for N in own] for own, norm in zip(modes, norms, strict=True)
    ]
