"""How often translation and conservation force zero to be an eigenvalue. The verifier decides that by itself."""

import numpy as np

from steadycert.prover.problem import Expr
from steadycert.prover.system import System
from steadycert.prover.system.nodes import is_constant, leaves
from steadycert.prover.witnesses.solution import Solution


def _is_periodic(system: System) -> bool:
    """Whether each condition equates one derivative at the two ends, judged by its shape."""

    def bare(side: Expr) -> Expr:
        expanded = system.expand(side)
        return expanded if expanded[0] == "at" and expanded[1][0] == "var" else ()

    pairs = [tuple(map(bare, sides)) for sides in system.problem.conditions]
    return all(first and second and first[1] == second[1] and first[2] != second[2] for first, second in pairs)


def _translates(system: System, solution: Solution) -> bool:
    problem = system.problem
    sides = [
        system.expand(side) for side in (*(side for pair in problem.equations for side in pair), *problem.integrals)
    ]
    if problem.points or system.has_centre or leaves(sides, "x") or not _is_periodic(system):
        return False
    # A constant state has no u beyond rounding.
    tops = [u.exponent + 8 * u.width for piece in solution.pieces for _, u in piece.state[: system.unknowns] if u.data]
    return max(tops, default=-np.inf) > -24


def forced_zeros(system: System, solution: Solution, whole_space: bool) -> int:
    laws = [law for law in system.problem.laws if whole_space or law.equation is not None]
    if not (whole_space and _translates(system, solution)):
        return len(laws)
    weights = [system.expand(weight) for law in laws for weight in law.weights]
    constant_densities = all(map(is_constant, [*weights, *system.interiors[0].mass.values()]))
    return len(laws) + 1 if constant_densities else max(len(laws), 1)
