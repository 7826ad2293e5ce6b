"""Enclosures of the values that a certificate asks for (docs/mathematics.md, section 7)."""

from functools import reduce

from flint import arb, ctx, fmpq

from ..arithmetic.evaluator import Dual, Evaluator
from ..arithmetic.extrema import maximum
from ..arithmetic.space import power_of_two
from ..ledger import Ledger
from ..rules import LIMITS, check_limit, pay, require, temporarily
from ..statement.system import Quantity, System
from ..statement.terms import Term
from .solution import Solution, number

LONGEST_KEY = 80


class AtPoint(Evaluator):
    """Terms in x and jets, at the part of a ball t that lies in one segment."""

    def __init__(self, solution: Solution, s: int, x: arb, t: arb) -> None:
        super().__init__(solution.ball.approximation.constants)
        self.solution = solution
        self.s = s
        self.x = x
        self.t = t

    def leaf(self, term: Term) -> Dual:
        return Dual(self.x if term.op == "x" else self.solution.derivative(self.s, *term.data).at(self.t), {})


def candidates(quantity: Quantity, system: System, solution: Solution) -> list[AtPoint]:
    """The point on each segment that may hold it. A place counts from the left."""
    assert quantity.point is not None
    for term in quantity.point_defined:
        solution.constant(term)
    point = solution.constant(quantity.point)
    x = number(point)
    pay(3000 * len(system.segments))
    if quantity.place == 0:
        return [AtPoint(solution, 0, x, arb(-1))]
    if quantity.place is not None:
        last = max(s for s, segment in enumerate(system.segments) if segment.stretch < quantity.place)
        return [AtPoint(solution, last, x, arb(1))]

    left = solution.constant(system.places[0])
    right = solution.constant(system.places[-1])
    is_inside = number(point - left) >= 0 and number(right - point) >= 0
    key = quantity.key[:LONGEST_KEY]
    require(is_inside, "value-point", f"the point of {key} is not proved to lie in the interval")
    ts = [(x - middle) / h for middle, h in zip(solution.middles, solution.half_lengths, strict=True)]
    return [AtPoint(solution, s, x, t) for s, t in enumerate(ts) if not abs(t) > 1]


def value_at(at: AtPoint, quantity: Quantity) -> arb:
    stretch = at.solution.segments[at.s].stretch
    at.require_defined(quantity.expression.defined[stretch])
    return number(at(quantity.expression.terms[stretch]).value)


def enclosure(quantity: Quantity, system: System, solution: Solution) -> arb:
    kind = quantity.value.kind
    if kind == "point":
        return reduce(arb.union, [value_at(at, quantity) for at in candidates(quantity, system, solution)])
    if kind == "constant":
        return solution.function(quantity.expression, 0).number()
    pieces = [solution.function(quantity.expression, s) for s in range(len(system.segments))]
    if kind == "integral":
        return solution.integral(pieces)
    tolerance = arb(quantity.value.accuracy) / 2
    if kind == "max":
        return maximum(pieces, tolerance)
    assert kind == "min"
    return -maximum([-piece for piece in pieces], tolerance)


def exact(value: arb) -> fmpq:
    mantissa, exponent = value.man_exp()
    return mantissa * fmpq(2) ** int(exponent)


def as_rationals(value: arb, accuracy: fmpq) -> tuple[fmpq, fmpq]:
    """The midpoint and radius of an interval that contains the value. The radius is at least the accuracy."""
    assert value.is_finite()
    smallest = power_of_two(-LIMITS["exponent"]) if accuracy > 0 else power_of_two(-ctx.prec)
    mantissa, exponent = value.rad().max(arb(accuracy)).max(smallest).upper().man_exp()
    last_bit = int(exponent) + int(mantissa.bit_length()) - 40
    mantissa, exponent = value.abs_upper().man_exp()
    top = int(exponent) + int(mantissa.bit_length())
    check_limit("exponent", top)
    pay(10_000 + 300 * (max(top, 0) + abs(last_bit)))
    unit = power_of_two(last_bit)
    steps = (value.mid() / unit).mid()
    mid = arb(0) if abs(steps) < 1 else (steps.floor() * unit).mid()
    error = (abs(value - mid) + unit).upper()
    return exact(mid), max(exact(error), accuracy)


def enclose_values(system: System, solution: Solution, ledger: Ledger) -> list[tuple[fmpq, fmpq]]:
    """A midpoint and a radius for each quantity. Format 1 claims both, and then the claim is checked."""
    enclosures = []
    for quantity in system.quantities:
        with temporarily():
            value = enclosure(quantity, system, solution)
        claim = quantity.value
        if claim.mid is None:
            enclosures.append(as_rationals(value, claim.accuracy))
        else:
            name = f"the error of {quantity.key[:LONGEST_KEY]}"
            ledger.check("value", name, abs(value - claim.mid), "<=", "its radius", claim.accuracy)
            enclosures.append((claim.mid, claim.accuracy))
    return enclosures
