"""The equation rows of F on one segment, and their derivative, on a ball around an exact state."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from flint import arb, fmpq, fmpz

from steadycert.prover.bounds.analytic import FunctionBalls
from steadycert.prover.bounds.exact import midpoint, power_of_two
from steadycert.prover.bounds.series import Polynomial, Series, Space, integers
from steadycert.prover.bounds.tails import derivative_norm
from steadycert.prover.evaluate import ONE, Dual, Evaluator
from steadycert.prover.problem import Expr
from steadycert.prover.system import Component, Mesh, Segment, System

State = list[tuple[Series, Series]]  # (c, u) for each component
ExactState = tuple[tuple[Polynomial, Polynomial], ...]
Preconditioner = tuple[tuple[Polynomial, ...], ...]  # w
Slot = tuple[int, int]  # (component b, derivative i)
Coefficients = dict[tuple[int, int, int], Series]  # by equation and slot; absent ones are zero by structure


def exact_state(state: State) -> ExactState:
    return tuple((c.polynomial(), u.polynomial()) for c, u in state)


def state_in(space: Space, state: ExactState) -> State:
    return [(space.from_polynomial(c), space.from_polynomial(u)) for c, u in state]


def derivatives(components: Sequence[Component], state: State) -> dict[Slot, Series]:
    """K_i X, up to the order."""
    result = {}
    for b, (component, (c, u)) in enumerate(zip(components, state, strict=True)):
        integrals = [u] if component.centre is None else [u, u.centre_slope(component.centre)]
        while len(integrals) <= component.order:
            integrals.append(integrals[-1].antiderivative())
        for i in range(component.order + 1):
            result[b, i] = integrals[component.order - i] + c
            c = c.derivative()
    return result


def unit(segment: Segment, exponent: int, i: int) -> fmpq:
    """What K_i of a scaled component is multiplied by to give the y-derivative."""
    return power_of_two(exponent) / _half(segment) ** i


def _half(segment: Segment) -> fmpq:
    return (midpoint(segment.stop) - midpoint(segment.start)) / 2


@dataclass(frozen=True)
class Linearisation:
    rows: list[Series]  # w G
    V: Coefficients


def _product(first: int | None, second: int | None) -> int | None:
    return first and second and first * second


class Equations:
    """One segment near one exact state. Use it inside `precision`, at more than the space's bits.

    Its methods raise DomainError unless what they evaluate is defined on the whole ball.
    """

    def __init__(
        self, system: System, mesh: Mesh, number: int, exponents: Sequence[int], state: ExactState, space: Space
    ) -> None:
        self.system, self.segment, self.exponents, self.space = system, mesh.segments[number], exponents, space
        self.components, self.interior = system.components_on(number), system.interior(mesh, number)
        self.state = state_in(space, state)
        self._functions = FunctionBalls(space)
        self._evaluators: dict[fmpq, Evaluator] = {}

    @cached_property
    def derivatives(self) -> dict[Slot, Series]:
        return derivatives(self.components, self.state)

    def unit(self, slot: Slot) -> fmpq:
        return unit(self.segment, self.exponents[slot[0]], slot[1])

    def _evaluator(self, radius: fmpq) -> Evaluator:
        if radius not in self._evaluators:
            t = Series(self.space, integers([fmpz(0), fmpz(1)]), 0, arb(0))
            half = _half(self.segment)
            leaves: dict[Expr, Dual] = {
                ("y",): Dual(t * half + self.space.constant(midpoint(self.segment.start) + half))
            }
            for (b, i), ball in self.derivatives.items():
                reach = arb(radius) * derivative_norm(self.components[b], i, self.space.nu)
                leaves["var", b, i] = Dual(ball.widened(reach) * self.unit((b, i)), {(b, i): ONE})
            self._evaluators = {key: known for key, known in self._evaluators.items() if key == 0}
            self._evaluators[radius] = Evaluator(self.system.parameters, self._functions, leaves)
        return self._evaluators[radius]

    def ball(self, expr: Expr, radius: fmpq) -> Series:
        """A lowered expression."""
        evaluate = self._evaluator(radius)
        return evaluate.lift(evaluate(expr).value)

    def ends(self, radius: fmpq) -> dict[tuple[int, int, int], arb]:
        """The y-derivatives below the order, by side and slot."""
        balls = {slot: self.ball(("var", *slot), radius) for slot in self.system.slots}
        return {(side, b, i): ball.at_end(side) for (b, i), ball in balls.items() for side in (-1, 1)}

    def slopes(self, radius: fmpq) -> Coefficients:
        """The derivative of each G_a by each K_i X_b."""
        evaluate = self._evaluator(radius)
        return {
            (a, b, i): evaluate.lift(partial) * self.unit((b, i))
            for a, G in enumerate(self.interior.G)
            for (b, i), partial in evaluate(G).partials.items()
        }

    def _times(self, w: Preconditioner, entries: Coefficients) -> Coefficients:
        result: Coefficients = {}
        for a, row in enumerate(w):
            factors = [self.space.from_polynomial(factor) for factor in row]
            for (between, b, i), entry in entries.items():
                if len(factors[between]):
                    term = factors[between] * entry
                    result[a, b, i] = result[a, b, i] + term if (a, b, i) in result else term
        return result

    def _in_class(self, entries: Coefficients) -> Coefficients:
        def parity(a: int, b: int, i: int) -> int | None:
            return _product(_product(self.components[a].top_parity, self.components[b].parity), (-1) ** i)

        return {key: entry.with_parity(parity(*key)) for key, entry in entries.items()}

    def on_ball(self, w: Preconditioner, radius: fmpq) -> Linearisation:
        rows = self._times(w, {(a, 0, 0): self.ball(G, radius) for a, G in enumerate(self.interior.G)})
        V = self._times(w, self.slopes(radius))
        for a, own in enumerate(self.components[: len(w)]):
            V[a, a, own.order] -= self.space.constant(1)
        kept = [rows[a, 0, 0].with_parity(self.components[a].top_parity) for a in range(len(w))]
        return Linearisation(kept, self._in_class(V))

    def mass(self, w: Preconditioner, radius: fmpq) -> Coefficients:
        """The coefficients of E, which multiply K_0."""
        entries = self.interior.mass.items()
        balls = {(a, b, 0): self.ball(entry, radius) * self.unit((b, 0)) for (a, b), entry in entries}
        return self._in_class(self._times(w, balls))
