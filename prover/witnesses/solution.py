"""The approximate solution as exact data, and Newton's method on it in multiple precision."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

import numpy as np
from flint import arb, fmpq

from steadycert.prover.approximation import Approximation
from steadycert.prover.bounds.analytic import PrecisionLoss
from steadycert.prover.bounds.columns import LeftFactor
from steadycert.prover.bounds.equations import Equations, Evaluation, Scales, state_document
from steadycert.prover.bounds.exact import magnitude
from steadycert.prover.bounds.long_vectors import Rows, scaled_floats
from steadycert.prover.bounds.operator import Operator
from steadycert.prover.bounds.series import Space
from steadycert.prover.errors import Inconclusive
from steadycert.prover.precision import precision
from steadycert.prover.problem import Document, Problem
from steadycert.prover.witnesses.corrections import MAX_LENGTH, LongProducts, corrected, iterate, significant_length
from steadycert.prover.witnesses.scales import balanced, scaled_state, sizes_of_unknowns

ONE = fmpq(1)
RUNG = 160  # bits
MAX_GUARD = 2048
MAX_GOAL = 12_000


def residual_rows(evaluation: Evaluation) -> Rows:
    return Rows(evaluation.conditions, evaluation.equations)


@dataclass
class Solution:
    """`state` aims at an error of 2^-goal, and is evaluated with `guard` more bits."""

    problem: Problem
    scales: Scales
    state: list[list[Document]]
    goal: int = 48
    guard: int = 64
    longest: int = 1  # the most modes that any function ball has needed
    # F is evaluated several times at each state, and analytic functions of it are slow.
    _last: tuple[object, Equations, dict[fmpq, Evaluation]] | None = field(default=None, repr=False)

    @classmethod
    def starting_at(cls, problem: Problem, start: Approximation) -> "Solution":
        sizes = sizes_of_unknowns(start)
        unscaled_conditions = (0,) * (len(sizes) * problem.order)
        rough = cls(problem, Scales(sizes, unscaled_conditions), scaled_state(problem, start, sizes))
        with rough.evaluated() as (equations, evaluation):
            scales = balanced(equations, evaluation)
        return cls(problem, scales, scaled_state(problem, start, scales.unknowns), guard=rough.guard)

    def to_document(self) -> Document:
        scales = [self.scales.unknowns, self.scales.conditions]
        return {"scales": scales, "state": self.state, "goal": self.goal, "guard": self.guard, "longest": self.longest}

    @classmethod
    def from_document(cls, problem: Problem, document: Document) -> "Solution":
        scales = Scales(*map(tuple, document["scales"]))
        return cls(problem, scales, document["state"], document["goal"], document["guard"], document["longest"])

    @property
    def bits(self) -> int:
        return self.goal + self.guard

    @contextmanager
    def evaluated(self, nu: fmpq = ONE, radius: fmpq = 0 * ONE) -> Iterator[tuple[Equations, Evaluation]]:
        """F and DF on a ball, with Arb's precision set for as long as they are in use."""
        while True:
            with precision(self.bits + 32):
                key = (self.state, self.bits, nu)
                if self._last is None or self._last[0] != key:
                    self._last = (key, Equations(self.problem, self.scales, Space(self.bits, nu), self.state), {})
                _, equations, known = self._last
                try:
                    evaluation = known[radius] = known.get(radius) or equations.on_ball(radius)
                except PrecisionLoss:
                    if self.guard >= MAX_GUARD:
                        raise
                    self.guard *= 2
                    continue
                yield equations, evaluation
                self.longest = max(self.longest, equations.space.longest)
                return

    def operator(self, nu: fmpq = ONE) -> Operator:
        """DF in floats, after raising the guard until cancellation, as in tanh(40), leaves them their digits."""
        while True:
            with self.evaluated(nu) as (_, evaluation):
                operator = Operator.of(evaluation.linearisation)
            if (operator.error <= 1e-14 * (1 + operator.sizes())).all() or self.guard >= MAX_GUARD // 4:
                return operator
            self.guard += 64

    def newton(self, inverse: LeftFactor, report: Callable[[str], None]) -> None:
        """Iterates towards `goal` for as long as that helps. `inverse` preconditions the linear systems."""
        last, last_noise, setbacks, layout = None, arb("inf"), 0, inverse.layout
        while setbacks < 3:
            with self.evaluated() as (equations, evaluation):
                rows, operator = residual_rows(evaluation), Operator.of(evaluation.linearisation)
                noise = rows.radius() * max(1.0, inverse.norm)
                if not noise < arb((1, -self.goal - 2)):
                    if not noise < last_noise / 256 or self.guard >= MAX_GUARD:
                        reason = "the residual's rounding error does not fall with the precision"
                        raise Inconclusive(
                            "existence", reason, "a solution further from where the equation is singular"
                        )
                    last_noise, self.guard = noise, self.guard + magnitude(noise) + self.goal + 16
                    continue
                last_noise = arb("inf")
                if rows.top() is None:
                    return
                modes = max(len(u) for _, u in equations.state)
                report(f"refining the solution: {modes} modes")
                residual, _ = scaled_floats([rows], max(1, *map(len, rows.equations)))
                needed = significant_length(residual[layout.conditions :].reshape(layout.unknowns, -1))
                length = max(layout.modes + 1, modes, needed * 9 // 8 + 8)
                if length > MAX_LENGTH:
                    reason = f"{self.goal * 3 // 10} digits of the solution need more than {MAX_LENGTH} modes"
                    raise Inconclusive("existence", reason, "fewer --digits, or a smaller --nu")
                residual, exponent = scaled_floats([rows], length)
                step = _solve(LongProducts(operator, layout, length), inverse, -residual[None])
                size = float(np.abs(step).sum())
                if not 0 < size < np.inf:
                    return
                error = exponent + magnitude(size)
                unit = -self.goal - length.bit_length() - 2
                self.state = state_document(corrected(equations.state, layout.order, step, exponent, unit, -self.goal))
            # Each step gains at least 16 bits, so the next one would be below the goal.
            if error <= 16 - self.goal:
                return
            setbacks += last is not None and error > last - 2
            last = error if last is None else min(last, error)

    def refine(
        self,
        inverse: LeftFactor,
        nu: fmpq,
        measure: Callable[[Evaluation], arb],
        target: fmpq,
        report: Callable[[str], None],
    ) -> bool:
        """Raises the goal until `measure`, in the nu-norm, is below `target`. False if that stops helping."""
        goal = max(self.goal, 4 - magnitude(target))
        # Early steps need few bits, and the state's own bits tell how far it has come.
        reached = max(0, *(-series["exponent"] for pair in self.state for series in pair))
        for rung in range(reached + RUNG, goal - RUNG // 2, RUNG):
            self.goal = rung
            self.newton(inverse, report)
        self.goal = goal
        history: list[tuple[int, int]] = []
        while self.goal <= MAX_GOAL and len(history) < (4 if nu == 1 else 12):
            self.newton(inverse, report)
            with self.evaluated(nu) as (_, evaluation):
                size = measure(evaluation)
                if size < target:
                    return True
                if not size.is_finite():
                    return False
                excess = magnitude(size.upper()) - magnitude(target) + 3
            # In a nu-norm one more bit of the goal buys less than a bit.
            gain = (history[-1][1] - excess) / (self.goal - history[-1][0]) if history else 1
            if gain < 0.02 and len(history) > 1:
                return False
            history.append((self.goal, excess))
            self.goal += min(self.goal, max(16, int(excess / min(1, max(gain, 0.1)))))
        return False


def _solve(products: LongProducts, inverse: LeftFactor, right_side: np.ndarray) -> np.ndarray:
    """Richardson's iteration, which converges at least as fast as the powers of Z1."""

    def preconditioned(rows: np.ndarray) -> np.ndarray:
        return products.assembled(rows[:, products.finite_rows] @ inverse.matrix.T, rows)

    solution = preconditioned(right_side)

    def step() -> float:
        change = preconditioned(right_side - products(solution)[0])
        solution[:] += change
        return np.abs(change).sum() / (np.abs(solution).sum() or 1)

    iterate(step, 1e-13)
    return solution[0]
