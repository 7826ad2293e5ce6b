"""Modes, scales and an inverse with which Z1 should come out below 1."""

from dataclasses import dataclass, replace

import numpy as np
from flint import fmpq

from steadycert.prover.bounds.evaluation import Costs
from steadycert.prover.bounds.operator import Operator
from steadycert.prover.bounds.rounding import ULP
from steadycert.prover.errors import Inconclusive
from steadycert.prover.operators import Floats
from steadycert.prover.witnesses.inverse import Inverse, Witnesses, approx_inverse
from steadycert.prover.witnesses.scales import least_weights, probe, transfers
from steadycert.prover.witnesses.sizes import MAX_SIZE, grown, least_modes
from steadycert.prover.witnesses.solution import Candidate

TAIL_SHARE = 0.6
WANTED_Z1 = 0.8
ILL_SCALED = 1e4
MAX_ENTRIES = 8e7  # of all local inverses together
ROUNDS = 40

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


def find_plan(candidate: Candidate, nu: fmpq, modes: Modes, freedom: Freedom) -> Plan:
    """From `modes` upwards. Without the freedom to add modes, the best plan however it looks."""
    runner, hopeless, estimate, rescalings = candidate.runner, 0, np.inf, 0
    first_size = sum(map(sum, modes))
    for _ in range(ROUNDS):
        operators = candidate.operators(nu)
        if freedom.modes and _too_large(operators, modes):
            break
        runner.report(f"inverting with {sum(map(sum, modes))} modes")
        try:
            witnesses = approx_inverse(operators, modes, runner)
        except np.linalg.LinAlgError:
            if (hopeless := hopeless + 1) == 3 or not freedom.modes:
                raise _singular() from None
            modes = [list(map(grown, own)) for own in modes]
            continue
        inverse = Inverse.of(witnesses, operators)
        probes = runner.map_segments("probes", probe, None, list(zip(inverse.segments, operators, strict=True)))
        costs, norms = inverse.costs([found.costs for found in probes]), np.concatenate([own.totals for own in probes])
        cut = [
            replace(own, cut=found.cuts[0], tail_cut=found.cuts[1])
            for own, found in zip(witnesses.segments, probes, strict=True)
        ]
        plan, estimate = Plan(Witnesses(cut, witnesses.C), inverse, costs), float(norms.max())
        if estimate < WANTED_Z1:
            return plan

        reached, T = estimate, transfers(inverse.segments, probes)
        if freedom.scales and rescalings < 8 and np.isfinite(T).all():
            weights, reached = _best_weights(T, estimate)
            if (
                reached < (WANTED_Z1 if weights.max() > weights.min() else 0)
                or 2 * reached < estimate
                and weights.max() > 1
            ):
                candidate.rescale((-np.log2(weights)).astype(int).reshape(len(modes), -1).tolist())
                norms, rescalings = weights @ T / weights, rescalings + 1
                if reached < WANTED_Z1 or estimate > ILL_SCALED or not freedom.modes:
                    continue
            else:
                reached = estimate
        if not freedom.modes:
            return plan
        grew_in_vain = sum(map(sum, modes)) > max(4 * first_size, 300) and reached > 3
        if freedom.mesh and (grew_in_vain or not reached < ILL_SCALED):
            raise IllScaled
        lost_to_rounding = costs.largest * ULP * (1 + max(operator.sizes.max() for operator in operators)) > 0.1
        hopeless = hopeless + 1 if lost_to_rounding or any(found.beyond_reach for found in probes) else 0
        if hopeless == 3:
            raise _singular()
        modes = more_modes(modes, ~(norms.reshape(len(modes), -1) < WANTED_Z1 - 0.05))
    raise Inconclusive(
        "existence",
        f"Z1 stays above 1 with up to {sum(map(sum, modes))} modes" + f" (last: {estimate:.3g})" * (estimate < np.inf),
        "milder parameters",
    )


def more_modes(modes: Modes, failing: Floats) -> Modes:
    """`failing` is by segment and component. A column spills into the tails of all equations, so all of them grow."""
    return [list(map(grown, own)) if flags.any() else own for own, flags in zip(modes, failing, strict=True)]
