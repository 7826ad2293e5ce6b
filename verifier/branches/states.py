"""Single steady states on a proved arc."""

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, reduce
from itertools import pairwise
from typing import Any, NamedTuple

from flint import arb, fmpq

from ..arithmetic.balls import Ball
from ..precision import precision
from ..statement.records import Problem
from .arc import Span
from .curves import WHOLE, Interval, sign
from .events import Stretch
from .piece import ProvedPiece


def as_number(x: Any) -> fmpq | arb:
    """Integers, fractions, floats and decimal text are exact."""
    if isinstance(x, arb | fmpq):
        return x
    fraction = Fraction(x)
    return fmpq(fraction.numerator, fraction.denominator)


class Meetings(NamedTuple):
    """Outside these intervals, p does not have the value in a span."""

    proved: list[Interval]  # each holds exactly one s at which it does
    doubtful: list[Interval]  # each holds at most one


def meetings(span: Span, value: fmpq | arb) -> Meetings:
    piece, start, stop = span
    counted = Interval(start.low, stop.high)
    if piece.line:
        s = piece.line.solve(value)
        found = Interval.at(s) if isinstance(s, fmpq) else Interval.around(s)
        runs = [found] if found.meets(counted) else []
        is_within = WHOLE.low <= found.low and found.high <= WHOLE.high
        return Meetings(runs, []) if is_within else Meetings([], runs)
    runs = [run for run in piece.p.may_equal(value) if run.meets(counted)]
    if not all(sign(piece.p.on(run, order=1)) for run in runs):
        raise ValueError("that value is too close to a turning point to tell how many steady states have it")
    proved = [run for run in runs if piece.p.passes(value, run)]
    return Meetings(proved, [run for run in runs if run not in proved])


def places_of(value: fmpq | arb, spans: list[Span], is_closed: bool) -> list[tuple[ProvedPiece, Interval]]:
    """Each place on the arc where p has the value, once. A piece may leave a junction to its neighbour."""
    found = []
    for span in spans:
        with precision(span.piece.precision):
            found.append(meetings(span, value))
    at_start = [any(map(span.start.meets, own.proved)) for span, own in zip(spans, found, strict=True)]
    at_stop = [any(map(span.stop.meets, own.proved)) for span, own in zip(spans, found, strict=True)]
    by_previous = [is_closed and at_stop[-1], *at_stop[:-1]]
    by_next = [*at_start[1:], is_closed and at_start[0]]

    places = []
    for k, (span, (proved, doubtful)) in enumerate(zip(spans, found, strict=True)):
        for run in doubtful:
            if not ((by_previous[k] and run.meets(span.start)) or (by_next[k] and run.meets(span.stop))):
                raise ValueError("that value is too close to the end of a piece to tell whether the arc has it there")
        is_repeated = by_previous[k] and at_start[k]
        places += [(span.piece, interval) for interval in proved[is_repeated:]]
    return places


@dataclass(frozen=True)
class State:
    """The steady states of a piece, for all s in an interval."""

    problem: Problem
    piece: ProvedPiece
    s: Interval

    @property
    def parameter(self) -> arb:
        with precision(self.piece.precision):
            return self.piece.p.on(self.s)

    @property
    def morse_index(self) -> int | None:
        """None in a window, and if stability is not examined."""
        touched = [part for part in self.piece.parts if part.interval.meets(self.s)]
        return touched[0].index if len(touched) == 1 and isinstance(touched[0], Stretch) else None

    @cached_property
    def ends(self) -> list[arb]:
        """Of the segments."""
        with precision(self.piece.precision):
            return [end.on(self.s) for end in self.piece.enclosures.ends]

    def constant(self, name: str) -> arb:
        if name not in self.problem.constants:
            raise ValueError(f"the unknown constants are {', '.join(self.problem.constants) or 'none'}")
        with precision(self.piece.precision):
            return self.piece.enclosures.constants[self.problem.constants.index(name)].on(self.s)

    def derivative(self, unknown: str | int, order: int, segment: int = 0) -> Ball:
        names = [own.name for own in self.problem.unknowns]
        if unknown not in (*names, *range(len(names))):
            raise ValueError(f"the unknowns are {', '.join(names)}")
        b = names.index(unknown) if isinstance(unknown, str) else unknown
        balls = self.piece.enclosures.derivatives[segment][b]
        if order not in range(len(balls)):
            raise ValueError(f"of the unknowns, {names[b]} has derivatives up to order {len(balls) - 1}")
        with precision(self.piece.precision):
            return balls[order].at_parameter(self.s.ball())

    def coefficients(self, unknown: str | int, segment: int = 0) -> list[arb]:
        """The Chebyshev coefficients of the approximate solution on a segment."""
        return self.derivative(unknown, 0, segment).coefficients()

    def enclose(self, unknown: str | int, x: Any, derivative: int = 0) -> arb:
        """Contains this derivative of the true steady state at x. At a jump it contains both limits."""
        with precision(self.piece.precision):
            point = arb(as_number(x))
            found = []
            for segment, (left, right) in enumerate(pairwise(self.ends)):
                if point.is_finite() and not (point < left or point > right):
                    t = (2 * point - left - right) / (right - left)
                    found.append(self.derivative(unknown, derivative, segment).at(t))
            if not found:
                raise ValueError(f"{x} is outside the interval")
            return reduce(arb.union, found)
