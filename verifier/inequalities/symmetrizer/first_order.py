"""The eigenvalue problem as Y' = (M0 + lambda M1) Y, and its end values (docs/symmetrizer.md, sections 1 and 6)."""

from collections.abc import Hashable
from dataclasses import dataclass, field, replace

from flint import arb, fmpq

from ...arithmetic.balls import Ball
from ...arithmetic.evaluator import UNIT, Gradient, Value, combination
from ...arithmetic.space import UNCUT, Space
from ...rules import check_limit, keep, pay, require
from ...statement.records import EndPivot
from ...statement.terms import End, Jet
from .elimination import solve, substituted
from .problem import Linearised

PRECISION = 64
RELEVANT_BITS = 36  # smaller coefficients of a ball go into its radius

Matrix = dict[Jet, dict[Jet, Ball]]  # by rows; an absent entry is known to be zero


@dataclass(frozen=True)
class FirstOrder:
    """Y_j' = (M Y)_j - damping_j Y_j / (2 xi) on a segment, with M = M0 + lambda M1 and xi = (1 + t) / 2.

    For the slots in `singular`, (M Y)_j is divided by xi too. Forms have the factor xi^weight.
    """

    M0: Matrix
    M1: Matrix
    weight: fmpq = fmpq(0)
    damping: dict[Jet, fmpq] = field(default_factory=dict)
    singular: frozenset[Jet] = frozenset()


def pointwise(space: Space) -> Space:
    """Only values at real t and s matter here, and few digits of them."""
    return replace(space, nu=arb(1), eta=arb(1), precision=PRECISION, length=UNCUT)


def trimmed(value: Value, space: Space) -> Ball:
    """A short ball in `space` that contains the value."""
    ball = Ball.of(value, space)
    pay(5000 + 300 * ball.mid.count)
    size = degree = 0
    for unit, part in ball.mid.parts.items():
        for k, coefficient in enumerate(part.coeffs()):
            if coefficient.bit_length() > ball.mid.height - RELEVANT_BITS:
                size, degree = max(size, k + 1), max(degree, unit.degree)
    return ball.in_space(replace(space, degree=degree)).cut(size).in_space(space)


def first_order(problem: Linearised, segment: int) -> FirstOrder:
    space = pointwise(problem.space)
    highest = highest_derivatives(problem, segment, space)
    slopes: dict[Jet, Gradient] = {slot: {} for slot in problem.slots}  # a constant's stays empty
    for b, i in slopes:
        if problem.components[b].is_function:
            following = (Jet(b, i + 1), 0)
            slopes[Jet(b, i)] = highest.get(following, {following: UNIT})

    centres = problem.centres if segment == 0 else {}
    check_limit("bits of an exponent", max((m.height_bits() for m in centres.values()), default=0))
    weight = max(centres.values(), default=fmpq(0))
    damping = {Jet(b, 1): m for b, m in centres.items()}
    singular = frozenset(Jet(y, 0) for y in problem.integrands) if centres else frozenset()
    for slot in singular:  # it stands for p, where y = y(-1) + xi^(weight + 1) p
        damping[slot] = weight + 1
        slopes[slot] = {(jet, 0): trimmed(entry, space) for jet, entry in problem.integrands[slot.component].items()}
        for pivot, solution in highest.items():
            slopes[slot] = substituted(slopes[slot], pivot, solution)

    M: tuple[Matrix, Matrix] = ({slot: {} for slot in slopes}, {slot: {} for slot in slopes})
    for slot, row in slopes.items():
        for (jet, degree), entry in row.items():
            assert jet in slopes and jet not in singular  # no equation holds an integral's y itself
            ball = M[degree][slot][jet] = trimmed(entry, space)
            keep(ball.stored_bits())
    return FirstOrder(*M, weight, damping, singular)


def highest_derivatives(problem: Linearised, segment: int, space: Space) -> dict[Hashable, Gradient]:
    """Solves (I + V_top) u + sum V K_i X - lambda w m K_0 X = 0 for u. A slot is a Jet and its power of lambda."""
    functions = [a for a, component in problem.components.items() if component.is_function]
    pivots = [(Jet(a, problem.components[a].order), 0) for a in functions]
    rows = []
    for a, pivot in zip(functions, pivots, strict=True):
        row = {(jet, 0): entry for jet, entry in problem.V[segment][a].items()}
        row |= {(jet, 1): -entry for jet, entry in problem.mass[segment][a].items()}
        row = combination((UNIT, row), (UNIT, {pivot: UNIT}))
        rows.append({slot: trimmed(entry, space) for slot, entry in row.items()})

    longest = max(entry.mid.size for row in rows for entry in row.values())
    roomy = replace(space, length=4 * longest + 1)  # for the reciprocals
    return solve([{slot: entry.in_space(roomy) for slot, entry in row.items()} for row in rows], pivots)


def end_values(problem: Linearised, pivots: list[EndPivot]) -> dict[End, dict[End, Ball]]:
    """The rows of P: each end value of Y, as a combination of the free ones."""
    known = all(number in problem.B for number, *_ in pivots)
    require(known, "pivot-row", "a pivot names a condition that the eigenvalue problem does not have")
    rows = [problem.B[number] for number, *_ in pivots]
    if problem.centres:
        rows = [from_centre(row, problem) for row in rows]
    solved = solve(rows, [End(*pivot[1:]) for pivot in pivots])

    space = pointwise(problem.space)
    ends = [
        End(segment, side, *slot) for segment in range(len(problem.V)) for side in (-1, 1) for slot in problem.slots
    ]
    return {end: {free: trimmed(entry, space) for free, entry in solved.get(end, {end: UNIT}).items()} for end in ends}


def from_centre(row: Gradient, problem: Linearised) -> Gradient:
    """A condition in p(1) for y(1) on the first segment, and without the constants' values at the centre."""
    for b, component in problem.components.items():
        centre, rim = End(0, -1, b, 0), End(0, 1, b, 0)
        if b in problem.integrands:
            row = substituted(row, rim, {centre: UNIT, rim: UNIT})
        elif not component.is_function:
            row = substituted(row, centre, {rim: UNIT})
    return row
