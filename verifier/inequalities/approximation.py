"""The approximate solution Xbar, and terms evaluated on a ball about it (docs/mathematics.md, sections 1 and 4)."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from flint import arb, fmpq

from ..arithmetic.balls import Ball
from ..arithmetic.blocks import Block
from ..arithmetic.evaluator import UNIT, Dual, Evaluator, Value, add, constants_among, multiply, power
from ..arithmetic.polynomials import Polynomial
from ..arithmetic.space import UNCUT, Space
from ..rules import keep, require, temporarily
from ..statement.system import Segment, System
from ..statement.terms import End, Jet, Term
from .bases import Basis, witness_polynomial

NORM_PRECISION = 64


def terms_of(system: System) -> Iterator[Term]:
    """Those that make up F."""
    yield from system.conditions
    yield from system.defined
    for equations in {id(segment.equations): segment.equations for segment in system.segments}.values():
        yield from equations.G
        yield from equations.defined
    for segment in system.segments:
        yield segment.middle
        yield segment.h


class Approximation:
    """Xbar with its derivatives, and the weights w of the equations. All lists are by segment first."""

    def __init__(self, system: System, space: Space) -> None:
        self.space = space
        self.components = system.components
        self.segments = system.segments
        self.functions = list(range(system.functions))
        self.constants = constants_among(terms_of(system))
        numbers = range(len(system.segments))
        self.bases = [[Basis.of(component, s, in_class=True) for component in system.components] for s in numbers]
        self.jets = [self.jets_on(s) for s in numbers]  # [s][b][i] encloses K_i Xbar_b
        self.w = [self.w_on(s, system.equation_parities) for s in numbers]  # [s][a, b], without the zeros

    def jets_on(self, s: int) -> list[list[Ball]]:
        jets = []
        for basis, (c, u) in zip(self.bases[s], self.segments[s].state, strict=True):
            element = basis.witness(c, u)
            size = element[1].size + basis.order
            with temporarily():
                spare_bits = self.space.bits(size) + basis.guard_bits(size)
                blocks = basis.K(*Block.exactly(basis.listed([element]), spare_bits, self.space))
                jets.append([block.ball().cut(UNCUT) for block in blocks])
            keep(sum(ball.stored_bits() for ball in jets[-1]))
        return jets

    def w_on(self, s: int, equation_parities: list[int | None]) -> dict[tuple[int, int], Ball]:
        w = {}
        for a, row in enumerate(self.segments[s].w):
            for b, entry in enumerate(row):
                if isinstance(entry, Term):
                    w[a, b] = Ball.of(constants_among([entry])[entry].value, self.space)
                elif entry.length:
                    parity = self.bases[s][a].u_parity.times(equation_parities[b])
                    w[a, b] = Ball(self.space, witness_polynomial(entry, parity))
        keep(sum(ball.stored_bits() for ball in w.values()))
        return {key: ball for key, ball in w.items() if ball.mid.parts or not ball.radius.is_zero()}

    def operator_norms(self, space: Space) -> list[list[list[arb]]]:
        """||K_i|| in the norm of this space, by segment, component and order."""
        coarse = replace(space, precision=NORM_PRECISION)
        norms = {}
        for basis in dict.fromkeys(basis for bases in self.bases[:2] for basis in bases):
            with temporarily():
                norms[basis] = basis.operator_norms(coarse)
        return [[norms[basis] for basis in bases] for bases in self.bases]


class Neighbourhood:
    """All X within `radius` of Xbar in the norm of `space`, which is no larger than Xbar's own."""

    def __init__(self, approximation: Approximation, radius: arb, space: Space) -> None:
        self.approximation = approximation
        self.radius = radius
        self.space = space
        self.operator_norms = approximation.operator_norms(space)

    def K(self, s: int, b: int, i: int) -> Ball:
        """K_i X_b on segment s."""
        centre = self.approximation.jets[s][b][i].in_space(self.space)
        return centre.widened(self.operator_norms[s][b][i] * self.radius)

    def w(self, s: int) -> dict[tuple[int, int], Ball]:
        return {key: ball.in_space(self.space) for key, ball in self.approximation.w[s].items()}


class OnSegment(Evaluator):
    """Terms in x and jets, as functions of t on one segment. The gradient is by the Jets, in the user's units."""

    def __init__(self, ball: Neighbourhood, s: int) -> None:
        super().__init__(ball.approximation.constants)
        self.ball = ball
        self.s = s
        self.segment: Segment = ball.approximation.segments[s]
        self.units: dict[Jet, Dual] = {}

    def unit(self, jet: Jet) -> Dual:
        """2^e h^-i: the x-derivative is this times K_i X_b. The length h may depend on unknown constants."""
        if jet not in self.units:
            unit = Dual(fmpq(2) ** self.segment.exponents[jet.component], {})
            if jet.order:
                unit = multiply(unit, power(self.h(), fmpq(-jet.order)))
            self.units[jet] = unit
        return self.units[jet]

    def h(self) -> Dual:
        h = self(self.segment.h)
        length = h.value.number() if isinstance(h.value, Ball) else h.value
        require(length > 0, "interval", "the left end of a segment is not proved to lie below its right end")
        return h

    def K(self, jet: Jet) -> Value:
        ball = self.ball.K(self.s, *jet)
        return ball if self.ball.approximation.components[jet.component].is_function else ball.as_scalar()

    def variable(self, jet: Jet) -> Jet | End:
        return jet

    def jet(self, jet: Jet) -> Dual:
        value, by_constants = multiply(self.unit(jet), Dual(self.K(jet), {}))
        return Dual(value, by_constants | {self.variable(jet): UNIT})

    def leaf(self, term: Term) -> Dual:
        if term.op == "jet":
            return self.jet(term.data)
        if term.op == "s":
            return Dual(Ball.s(self.ball.space), {})
        t = Dual(Ball(self.ball.space, Polynomial.real([0, 1])), {})
        return add(self(self.segment.middle), multiply(self.h(), t))


class AtEnd(OnSegment):
    """Jets at one end of a segment. The gradient is by the Ends."""

    def __init__(self, ball: Neighbourhood, s: int, side: int) -> None:
        super().__init__(ball, s)
        self.side = side

    def K(self, jet: Jet) -> Value:
        return self.ball.K(self.s, *jet).at_end(self.side).as_scalar()

    def variable(self, jet: Jet) -> Jet | End:
        return End(self.s, self.side, *jet)


class AtEnds(Evaluator):
    """Terms in the leaves `end`, of any segments."""

    def __init__(self, ball: Neighbourhood) -> None:
        super().__init__(ball.approximation.constants)
        self.space = ball.space
        numbers = range(len(ball.approximation.segments))
        self.ends = {(s, side): AtEnd(ball, s, side) for s in numbers for side in (-1, 1)}

    def unit(self, end: End) -> Dual:
        return self.ends[end.segment, end.side].unit(Jet(end.component, end.order))

    def leaf(self, term: Term) -> Dual:
        if term.op == "s":
            return Dual(Ball.s(self.space), {})
        end = term.data
        return self.ends[end.segment, end.side].jet(Jet(end.component, end.order))
