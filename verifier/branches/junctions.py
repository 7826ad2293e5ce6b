"""An end of one piece lies on its neighbour, and both run the same way (docs/branch-mathematics.md, section 4)."""

from dataclasses import replace
from typing import NamedTuple

from flint import arb, fmpq

from ..arithmetic.balls import Ball
from ..arithmetic.space import UNCUT, Space, power_of_two
from ..inequalities.approximation import AtEnds, OnSegment
from ..inequalities.bases import Parity, witness_polynomial
from ..inequalities.solution import Solution
from ..rules import require, temporarily
from ..statement.records import Series
from .curves import Curve, Interval
from .existence import Line
from .lowering import PieceLowering
from .records import Piece


class Landing(NamedTuple):
    """The steady state at an end of a piece is a zero of its neighbour's F for an s in this interval. For each such s
    it is within `distance` of the neighbour's Xbar(s), in the neighbour's scales."""

    s: Interval
    distance: arb


def landing(own: PieceLowering, solution: Solution, side: int, neighbour: Piece) -> Landing:
    """Of the end s = side."""
    require(neighbour.is_regular, "junction", "two pieces through an exact branch need a regular one between them")
    assert neighbour.functional is not None
    with temporarily():
        value = AtEnds(solution.ball)(own.in_stored(own.functional(neighbour.functional))).value
    functional = Curve.of(Ball.of(value, solution.ball.space))
    s = functional.on(Interval.at(side))
    require(abs(s) < 1, "junction", f"an end lies at s = {s.str(5)} of the neighbouring piece, not within (-1, 1)")
    rises = functional.on(Interval.at(side), order=1) > 0
    require(rises, "orientation", "two pieces are not proved to run the same way where they meet")
    return Landing(Interval.around(s), distance(own, solution, side, neighbour, s))


def at_parameter(series: Series, s: arb, space: Space) -> Ball:
    return Ball(space, witness_polynomial(series, Parity.NONE)).at_parameter(s)


def distance(own: PieceLowering, solution: Solution, side: int, neighbour: Piece, s: arb) -> arb:
    """The two pieces have the same segments and the same nu, so their coefficients differ only in the scales."""
    space = replace(solution.ball.space, length=UNCUT)
    count = len(solution.components)
    others = neighbour.solution.segments
    fits = len(others) == len(solution.segments) and all(len(y.state) == len(y.exponents) == count for y in others)
    require(fits, "state-size", "the neighbouring piece has other segments or components")

    total = arb(0)
    shifts = []
    for number, (segment, other) in enumerate(zip(solution.segments, others, strict=True)):
        for b in range(count):
            shifts.append(segment.exponents[b] - other.exponents[b])
            here = [at_parameter(series, arb(side), space).scaled(segment.exponents[b]) for series in segment.state[b]]
            if own.piece.passes_through and b != own.p:
                exact = exact_state(own, solution.evaluators[number], b, side, space)
                here = [v + y * side for v, y in zip(exact, here, strict=True)]
            for ball, series in zip(here, other.state[b], strict=True):
                total += (ball.scaled(-other.exponents[b]) - at_parameter(series, s, space)).norm()
    return total + solution.ball.radius * power_of_two(max(shifts))


def exact_state(own: PieceLowering, on: OnSegment, b: int, side: int, space: Space) -> list[Ball]:
    """c and u of v*_b at s = side, without a scale. It is a + a' t, where a' = 0 unless it is an antiderivative."""
    terms = own.terms
    in_middle = terms.replace(own.exact[b], terms.x, on.segment.middle)
    slope = terms.mul(on.segment.h, own.exact_derivative(b, 1))
    a, rate = (Ball.of(on(term).value, space).in_space(space).at_parameter(arb(side)) for term in (in_middle, slope))
    return [a, rate] if own.plain.components[b].order else [Ball.of(0, space), a]


def exact_landing(own: Line, following: Line) -> Interval:
    """Where the end lies on the next piece. On one exact branch, the steady state depends on p alone."""
    s = following.solve(own.offset + own.slope)
    require(fmpq(-1) <= s < 1, "junction", "an end does not lie within the next piece")
    require(own.slope * following.slope > 0, "orientation", "two pieces run against each other")
    return Interval.at(s)
