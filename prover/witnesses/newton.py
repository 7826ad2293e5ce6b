"""Newton's method in multiple precision: exact residuals, and corrections in floats that A preconditions."""

from dataclasses import replace

import numpy as np
from flint import arb, fmpq

from steadycert.prover.bounds.equations import exact_state, state_in
from steadycert.prover.bounds.evaluation import Costs, Evaluation
from steadycert.prover.bounds.exact import magnitude
from steadycert.prover.bounds.series import Space
from steadycert.prover.errors import Inconclusive
from steadycert.prover.operators import Floats
from steadycert.prover.precision import precision
from steadycert.prover.witnesses.corrections import MAX_LENGTH, LongProducts, corrected, iterate, significant_length
from steadycert.prover.witnesses.inverse import Inverse
from steadycert.prover.witnesses.solution import MAX_GUARD, Candidate

RUNG = 160  # bits
MAX_GOAL = 12_000


def _solve(inverse: Inverse, DF: LongProducts, rows: Floats, tolerance: float) -> Floats:
    """Richardson's iteration, which converges at least as fast as the powers of Z1."""
    solution = np.zeros(DF.size)

    def step() -> float:
        missing = rows - DF(solution) if solution.any() else rows
        change = DF.assembled(inverse.approx_times(missing[DF.finite_rows]), missing)
        solution[:] += change
        return np.abs(change).sum() / (np.abs(solution).sum() or 1)

    iterate(step, tolerance)
    return solution


def _step(candidate: Candidate, inverse: Inverse, evaluation: Evaluation, bits_wanted: int) -> bool:
    """False if no finite correction was found."""
    solution, layouts = candidate.solution, inverse.assembly.layouts
    with candidate.precision():
        (conditions, residuals, exponent), operators = evaluation.floats(), evaluation.operators()
    lengths = [
        max(max(layout.modes) + 1, *(u.length for _, u in piece.state), significant_length(residual) * 9 // 8 + 8)
        for piece, layout, residual in zip(solution.pieces, layouts, residuals, strict=True)
    ]
    if max(lengths) > MAX_LENGTH:
        reason = f"{solution.goal * 3 // 10} digits of the solution need more than {MAX_LENGTH} modes"
        raise Inconclusive("existence", reason, "fewer --digits, or a smaller --nu")
    candidate.runner.report(f"refining the solution: {sum(lengths)} modes")
    DF = LongProducts(operators, inverse.assembly, lengths, with_u=True)
    step = _solve(inverse, DF, -DF.rows(conditions, residuals), max(1e-13, 2.0 ** -min(bits_wanted + 4, 60)))
    if not 0 < np.abs(step).sum() < np.inf:
        return False

    # What is dropped from a tail reaches the residual as it is, and a rounding error through DF.
    tail = -solution.goal - (8 * len(layouts) * layouts[0].functions).bit_length()
    pieces, space = [], Space(solution.bits + 64)
    with candidate.precision():
        for s, (piece, parts) in enumerate(zip(solution.pieces, DF.parts(step), strict=True)):
            unit = tail - lengths[s].bit_length() - magnitude(2 + float(operators[s].sizes.sum()))
            state = corrected(state_in(space, piece.state), layouts[s], parts, exponent, unit, tail)
            pieces.append(replace(piece, state=exact_state(state)))
    candidate.change(pieces=tuple(pieces))
    return True


def newton(candidate: Candidate, inverse: Inverse) -> None:
    """Iterates towards the solution's goal for as long as that helps."""
    least, last_noise, setbacks = None, arb("inf"), 0
    while setbacks < 3:
        evaluation, solution = candidate.evaluation(), candidate.solution
        with precision(64):
            noise, size = evaluation.radius(), evaluation.norm().upper()
            if not noise < arb((1, -solution.goal - 2)):
                if not noise < last_noise / 256 or solution.guard >= MAX_GUARD:
                    reason = "the residual's rounding error does not fall with the precision"
                    raise Inconclusive("existence", reason, "a solution further from where the equation is singular")
                last_noise = noise
                candidate.change(guard=solution.guard + magnitude(noise) + solution.goal + 16)
                continue
        last_noise, error = arb("inf"), magnitude(size)
        if size < arb((1, -solution.goal)) or not _step(candidate, inverse, evaluation, error + solution.goal):
            return
        setbacks += least is not None and error > least - 2
        least = error if least is None else min(least, error)


def refine(candidate: Candidate, inverse: Inverse, costs: Costs, nu: fmpq, target: fmpq) -> bool:
    """Raises the goal until Y, in the nu-norm, is below `target`. False if that stops helping."""
    goal = max(candidate.solution.goal, 2 + magnitude(costs.largest) - magnitude(target))
    for rung in range(candidate.solution.goal + RUNG, goal - RUNG // 2, RUNG):  # early steps need few bits
        candidate.change(goal=rung)
        newton(candidate, inverse)
    history: list[tuple[int, int]] = []
    while goal <= MAX_GOAL and len(history) < (4 if nu == 1 else 12):
        candidate.change(goal=goal)
        newton(candidate, inverse)
        evaluation = candidate.evaluation(nu)
        with precision(64):
            size = evaluation.Y(costs)
            if size < target or not size.is_finite():
                return bool(size < target)
            excess = magnitude(size.upper()) - magnitude(target) + 3
        # In a nu-norm one more bit of the goal buys less than a bit.
        gain = (history[-1][1] - excess) / (goal - history[-1][0]) if history else 1
        if gain < 0.02 and len(history) > 1:
            return False
        history.append((goal, excess))
        goal += min(goal, max(16, int(excess / min(1, max(gain, 0.1)))))
    return False
