"""The numerical part of conservation laws and of translation.

The proofs are in docs/mathematics.md, section 7, and docs/spectrum.md, section 12.
"""

from typing import NamedTuple

from flint import arb, arb_mat, ctx

from ..arithmetic.balls import Ball
from ..rules import pay, require, temporarily
from ..statement.system import ConservationLaw, EigenvalueProblem, System
from .joints import joint_defect
from .solution import Solution


class Zeros(NamedTuple):
    """Why 0 is an eigenvalue, and the algebraic multiplicity that it has at least."""

    laws: int
    translation: bool
    multiplicity: int


def weights_of(law: ConservationLaw, solution: Solution) -> list[list[Ball]]:
    """By equation and segment."""
    return [[solution.function(weight, s) for s in range(len(solution.segments))] for weight in law.weights]


def is_invertible(rows: list[list[arb]]) -> bool:
    pay(10_000 + len(rows) ** 3 * (200 + ctx.prec + ctx.prec**2 // 2000))
    return bool(arb_mat(rows).det() != 0)  # for a ball, != holds only if it is proved


def check_laws(system: System, solution: Solution) -> None:
    """Each law's weights and flux are defined at the solution, and the laws make every eta zero."""
    equations = [law.equation for law in system.laws if law.equation is not None]
    rows = []
    for law in system.laws:
        with temporarily():
            weights = weights_of(law, solution)
            for s in range(len(system.segments)):
                solution.function(law.flux, s)
            if law.equation is not None:
                rows.append([solution.integral(weights[a]) for a in equations])
    require(not rows or is_invertible(rows), "eta", "the laws are not proved to make their constants zero")


def independent_laws(laws: list[ConservationLaw], solution: Solution) -> list[ConservationLaw]:
    """Some of the laws, whose weights are linearly independent: their Gram matrix is invertible."""
    chosen: list[ConservationLaw] = []
    chosen_weights: list[list[list[Ball]]] = []
    gram: list[list[arb]] = []
    for law in laws:
        weights = weights_of(law, solution)
        border = [inner_product(weights, other, solution) for other in chosen_weights]
        larger = [[*row, entry] for row, entry in zip(gram, border, strict=True)]
        larger.append([*border, inner_product(weights, weights, solution)])
        if is_invertible(larger):
            chosen.append(law)
            chosen_weights.append(weights)
            gram = larger
    return chosen


def inner_product(first: list[list[Ball]], second: list[list[Ball]], solution: Solution) -> arb:
    pairs = zip(first, second, strict=True)
    return sum((solution.integral(list(map(Ball.__mul__, y, z))) for y, z in pairs), arb(0))


def is_not_constant(solution: Solution) -> bool:
    """Whether one of the user's unknowns is proved to vary on some segment."""
    unknowns = [b for b, component in enumerate(solution.components) if component.kind == "unknown"]
    for s in range(len(solution.segments)):
        for b in unknowns:
            ball = solution.ball.K(s, b, 0).over_parameter()
            _, varying = ball.mid.split(1, 0)
            if varying.norm(ball.space) > ball.radius:
                return True
    return False


def proved_zeros(system: System, problem: EigenvalueProblem, solution: Solution) -> Zeros:
    laws = independent_laws([law for law in system.laws if law.in_class or not problem.in_class], solution)
    # v_x has the opposite parity, and meets the conditions only if the highest derivatives agree at the seam.
    translation = (
        problem.translation
        and not problem.in_class
        and is_not_constant(solution)
        and bool(joint_defect(solution, len(system.segments) - 1, 0) < 1)
    )
    if translation and all(law.constant_mass for law in laws):
        return Zeros(len(laws), True, len(laws) + 1)
    return Zeros(len(laws), translation, max(len(laws), int(translation)))
