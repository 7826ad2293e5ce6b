"""The true solution, once existence is proved, and terms evaluated on it (docs/mathematics.md, section 7).

Only values matter here, so nu is 1. A ball may then hold its members in the supremum norm only: all rules still apply.
"""

from dataclasses import replace

from flint import arb, fmpq

from ..arithmetic.balls import Ball
from ..arithmetic.blocks import derivative_of
from ..arithmetic.evaluator import Dual, Evaluator, Value
from ..arithmetic.space import UNCUT
from ..rules import keep, temporarily
from ..statement.system import Piecewise
from ..statement.terms import Jet, Term
from .approximation import Neighbourhood, OnSegment


def number(value: Value) -> arb:
    """Of a value that is constant in t."""
    return value.number() if isinstance(value, Ball) else arb(value)


class Solution:
    def __init__(self, ball: Neighbourhood, radius: fmpq, uniqueness_radius: fmpq) -> None:
        self.ball = ball  # of radius r; it contains the solution
        self.radius = radius
        self.uniqueness_radius = uniqueness_radius
        self.components = ball.approximation.components
        self.segments = ball.approximation.segments
        self.space = replace(ball.space, nu=arb(1))
        self.uncut = replace(self.space, length=UNCUT)
        self.evaluators = [OnSegment(ball, s) for s in range(len(self.segments))]  # for constants only
        self.derivatives: dict[tuple[int, int, int], Ball] = {}
        self.middles = [number(on(on.segment.middle).value) for on in self.evaluators]
        self.half_lengths = [number(on.h().value) for on in self.evaluators]
        self.ends = [self.middles[0] - self.half_lengths[0], *map(arb.__add__, self.middles, self.half_lengths)]

    def constant(self, term: Term) -> Value:
        """Of a term that may hold unknown constants."""
        return self.evaluators[0](term).value

    def unit(self, s: int, b: int, i: int) -> Value:
        return self.evaluators[s].unit(Jet(b, i)).value

    def derivative(self, s: int, b: int, i: int) -> Ball:
        """The i-th x-derivative of component b on segment s. At a centre, the second is v'' and not the Laplacian."""
        if (s, b, i) not in self.derivatives:
            is_laplacian = i == 2 and self.ball.approximation.bases[s][b].centre is not None
            scaled = self.curvature_at_centre(b) if is_laplacian else self.ball.K(s, b, i).in_space(self.uncut)
            self.derivatives[s, b, i] = scaled * self.unit(s, b, i)
            keep(self.derivatives[s, b, i].stored_bits())
        return self.derivatives[s, b, i]

    def curvature_at_centre(self, b: int) -> Ball:
        """D H u. It moves by at most twice as much as u, and the rounding of H ubar is a polynomial."""
        slope = self.ball.approximation.jets[0][b][1]
        _, u = self.segments[0].state[b]
        return derivative_of(slope.mid, self.uncut).widened(u.length**2 * slope.radius + 2 * self.ball.radius)

    def function(self, piecewise: Piecewise, s: int) -> Ball:
        """On segment s, where it is thereby proved to be defined."""
        stretch = self.segments[s].stretch
        with temporarily():
            on = AsFunctions(self, s)
            on.require_defined(piecewise.defined[stretch])
            ball = Ball.of(on(piecewise.terms[stretch]).value, self.space)
        keep(ball.stored_bits())
        return ball

    def integral(self, balls: list[Ball]) -> arb:
        """Over the interval, of the function that is given on each segment."""
        return sum((h * ball.integral() for h, ball in zip(self.half_lengths, balls, strict=True)), arb(0))


class AsFunctions(Evaluator):
    """Terms in x and jets, as functions of t on one segment."""

    def __init__(self, solution: Solution, s: int) -> None:
        super().__init__(solution.ball.approximation.constants)
        self.solution = solution
        self.s = s

    def leaf(self, term: Term) -> Dual:
        space = self.solution.space
        if term.op in ("x", "s"):
            return Dual(self.solution.evaluators[self.s].leaf(term).value.in_space(space), {})
        ball = self.solution.derivative(self.s, *term.data).in_space(space)
        return Dual(ball if self.solution.components[term.data.component].is_function else ball.as_scalar(), {})
