"""The zero-finding problem F(X) = 0 in scaled variables, and its derivative, on a ball around an exact state."""

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property

from flint import arb, fmpq, fmpz

from steadycert.prover.bounds.analytic import FunctionBalls
from steadycert.prover.bounds.exact import power_of_two
from steadycert.prover.bounds.series import Series, Space, integers
from steadycert.prover.bounds.tails import derivative_norm
from steadycert.prover.evaluate import ONE, Dual, Evaluator, RealBalls, constant
from steadycert.prover.problem import Document, Expr, Problem

State = list[tuple[Series, Series]]  # (c, u) for each unknown
Slot = tuple[int, int]  # (unknown b, derivative i)


def state_document(state: State) -> list[list[Document]]:
    return [[c.to_document(), u.to_document()] for c, u in state]


def state_from_document(space: Space, document: list[list[Document]]) -> State:
    return [(space.from_document(c), space.from_document(u)) for c, u in document]


def derivatives(state: State, order: int) -> dict[Slot, Series]:
    """K_i X for i < order, and u for i = order."""
    result = {}
    for b, (c, u) in enumerate(state):
        integrals = [u]
        for _ in range(order):
            integrals.append(integrals[-1].antiderivative())
        for i in range(order + 1):
            result[b, i] = integrals[order - i] + c
            c = c.derivative()
    return result


@dataclass(frozen=True)
class Scales:
    """Powers of two that bring the unknowns and the conditions to size 1."""

    unknowns: tuple[int, ...]
    conditions: tuple[int, ...]


@dataclass(frozen=True)
class Linearisation:
    """The balls V[a, b, i] and B[l][b, i] for the rows of F; absent entries are zero."""

    space: Space
    order: int
    V: dict[tuple[int, int, int], Series]
    B: list[dict[Slot, arb]]
    ends: list[int]  # of each condition
    diffusion: list[arb]  # s_a on [-1, 1]

    def radii(self) -> dict[Slot, arb]:
        total: dict[Slot, arb] = defaultdict(arb)
        for (_, b, i), ball in self.V.items():
            total[b, i] += ball.radius
        for row in self.B:
            for slot, entry in row.items():
                total[slot] += entry.rad()
        return total

    def distance(self, other: "Linearisation") -> arb:
        """At least the norm of the difference between any operator of this ball and any of the other."""
        totals = [arb(0)] * len(self.diffusion)
        differences = [((b, i), (ball - other.V[a, b, i]).norm()) for (a, b, i), ball in self.V.items()]
        for row, other_row in zip(self.B, other.B, strict=True):
            differences += [(slot, (entry - other_row[slot]).abs_upper()) for slot, entry in row.items()]
        for (b, i), size in differences:
            totals[b] += size * derivative_norm(i, self.order, self.space.nu)
        return max(total.upper() for total in totals)


@dataclass(frozen=True)
class Evaluation:
    conditions: list[arb]  # the rows of F
    equations: list[Series]
    linearisation: Linearisation
    gradients: dict[int, list[dict[Slot, fmpq | arb]]]  # of each end's conditions, unscaled; exact where rational


class Equations:
    """F near one exact state. Use it inside `precision`, at more than the space's bits."""

    def __init__(self, problem: Problem, scales: Scales, space: Space, state: list[list[Document]]) -> None:
        self.problem, self.scales, self.space = problem, scales, space
        self.state = state_from_document(space, state)
        left, right = (arb(constant(problem, end)) for end in problem.domain)
        self.centre, self.half_length = (left + right) / 2, (right - left) / 2
        self.diffusion = [constant(problem, s) / self.half_length**problem.order for s in problem.diffusion]
        self._functions = FunctionBalls(space)

    @cached_property
    def derivatives(self) -> dict[Slot, Series]:
        return derivatives(self.state, self.problem.order)

    def unit(self, slot: Slot) -> arb:
        """What a t-derivative of a scaled unknown is multiplied by to give the user's x-derivative."""
        return power_of_two(self.scales.unknowns[slot[0]]) / self.half_length ** slot[1]

    def derivative_ball(self, slot: Slot, radius: fmpq) -> Series:
        """The user's x-derivative, for every X within `radius` of the state."""
        n = self.problem.order
        reach = radius * (derivative_norm(slot[1], n, self.space.nu) if slot[1] < n else 1)
        return self.derivatives[slot].widened(arb(reach)) * self.unit(slot)

    def on_ball(self, radius: fmpq) -> Evaluation:
        """Raises DomainError unless the equations and conditions are defined on the whole ball."""
        problem, parity = self.problem, self.problem.parity
        balls = {slot: self.derivative_ball(slot, radius) for slot in self.derivatives if slot[1] < problem.order}
        t = Series(self.space, integers([fmpz(0), fmpz(1)]), 0, arb(0))
        leaves: dict[Expr, Dual] = {("var", *slot): Dual(ball, {slot: ONE}) for slot, ball in balls.items()}
        leaves["x",] = Dual(t * self.half_length + self.space.constant(self.centre))
        interior = Evaluator(problem, self._functions, leaves)
        equations, V = [], {}
        for a, reaction in enumerate(problem.reaction):
            factor = 1 / (self.diffusion[a] * power_of_two(self.scales.unknowns[a]))
            f = interior(reaction)
            equations.append(
                (self.state[a][1] + interior.lift(f.value) * factor).with_parity(parity[a] if parity else None)
            )
            for (b, i), partial in f.partials.items():
                ball = interior.lift(partial) * (factor * self.unit((b, i)))
                V[a, b, i] = ball.with_parity(parity[a] * parity[b] * (-1) ** i if parity else None)

        values, B, ends, gradients = [], [], [], {}
        exponents = iter(self.scales.conditions)
        for end, conditions in ((-1, problem.left), (1, problem.right)):
            leaves = {("var", *slot): Dual(ball.at_end(end), {slot: ONE}) for slot, ball in balls.items()}
            boundary = Evaluator(problem, RealBalls(), leaves)
            rows = [boundary(("add", first, ("neg", second))) for first, second in conditions]
            gradients[end] = [dict(row.partials) for row in rows]
            for row in rows:
                factor = arb(power_of_two(next(exponents)))
                if end == 1 or not parity:
                    values.append(row.value * factor)
                    B.append({slot: partial * factor * self.unit(slot) for slot, partial in row.partials.items()})
                    ends.append(end)
        return Evaluation(
            values, equations, Linearisation(self.space, problem.order, V, B, ends, self.diffusion), gradients
        )
