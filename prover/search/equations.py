"""F(X) and its derivative in floating point, for a problem and for the deformations of it that the search uses.

F has the shape of a state: the conditions stand where c does, and the modes of each equation where u does.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from steadycert.prover.evaluate import ONE, DomainError, Dual, Evaluator
from steadycert.prover.operators import Floats
from steadycert.prover.precision import precision
from steadycert.prover.problem import Expr, Problem
from steadycert.prover.search.arithmetic import EPSILON, Continuous, Rounding, Samples
from steadycert.prover.search.budget import Stuck
from steadycert.prover.search.series import (
    derivative,
    end_operator,
    grid,
    plus,
    resized,
    sizes,
    to_coefficients,
    to_values,
)

CONSTANT_BITS = 128
Slopes = dict[tuple[int, int, int], Floats]


def subtrees(expr: Expr) -> Iterator[Expr]:
    yield expr
    for part in expr[1:]:
        if isinstance(part, tuple):
            yield from subtrees(part)


def variables(exprs: tuple[Expr, ...]) -> set[tuple[int, int]]:
    """The unknowns and derivative orders that occur."""
    return {(node[1], node[2]) for expr in exprs for node in subtrees(expr) if node[0] == "var"}


@contextmanager
def evaluating() -> Iterator[None]:
    """Overflow gives values that are not finite, and an undefined operation raises `Stuck`."""
    try:
        with precision(CONSTANT_BITS), np.errstate(all="ignore"):
            yield
    except DomainError as error:
        raise Stuck(str(error)) from None


class Model:
    """A problem in which one parameter may have been given a floating-point value."""

    def __init__(self, problem: Problem, parameter: tuple[str, float] | None = None) -> None:
        self.problem, self.parameter = problem, parameter
        self.order, self.count = problem.order, len(problem.unknowns)
        ends = [problem.left if problem.parity is None else (), problem.right]
        self.conditions = [tuple(("add", first, ("neg", second)) for first, second in end) for end in ends]
        self.variables = sorted(variables(problem.reaction) | {(b, 0) for b in range(self.count)})
        self.end_variables = [sorted(variables(end)) for end in self.conditions]
        self.nodes = sum(1 for expr in problem.reaction for _ in subtrees(expr))
        left, right = problem.domain
        self.left, length = self.number(left), self.number(("add", right, ("neg", left)))
        self.half_length = np.float64(length / 2)
        with evaluating():
            self.diffusion = np.array([self.number(d) for d in problem.diffusion]) / self.half_length**self.order
        if not (length > 0 and np.all((-1) ** (self.order // 2 + 1) * self.diffusion > 0)):
            raise Stuck("the interval is empty, or a diffusion coefficient is zero or has the wrong sign")
        if not np.isfinite(self.diffusion).all():
            raise Stuck("a diffusion coefficient is beyond the range of floating point")

    def evaluator(self, arithmetic: Samples, leaves: dict[Expr, Dual]) -> Evaluator:
        if self.parameter:
            name, value = self.parameter
            leaves = {**leaves, ("param", name): Dual(arithmetic.given(np.float64(value), abs(value)))}
        return Evaluator(self.problem, arithmetic, leaves)

    def number(self, expr: Expr) -> float:
        with evaluating():
            evaluate = self.evaluator(Continuous(), {})
            return float(evaluate.lift(evaluate(expr).value))

    def positions(self, degree: int) -> Floats:
        return self.left + self.half_length * (1 + grid(degree))

    def mask(self, width: int) -> NDArray[np.bool_]:
        """The entries of a state, and of F, that the symmetry class keeps."""
        if self.problem.parity is None:
            return np.ones((self.count, width), dtype=bool)
        return (np.arange(width) % 2 == 1) == (np.array(self.problem.parity)[:, None] == -1)

    def work(self, width: int) -> float:
        """The cost of one evaluation."""
        return 150 + 8 * self.nodes + width * (0.1 * len(self.variables) + 0.005 * self.nodes)

    def _inputs(self, arithmetic: Samples, data: dict[tuple[int, int], Any], slopes: bool) -> dict[Expr, Dual]:
        """Leaves for x-derivatives, from t-derivatives and their sizes. Partials are by the t-derivatives."""
        leaves: dict[Expr, Dual] = {}
        for (b, i), (value, size) in data.items():
            factor = self.half_length**-i
            partials = {(b, i): factor if i else ONE} if slopes else {}
            leaves["var", b, i] = Dual(arithmetic.given(value * factor, size * factor), partials)
        return leaves

    def _evaluated(self, exprs: tuple[Expr, ...], arithmetic: Samples, leaves: dict[Expr, Dual]) -> list[Dual]:
        evaluate = self.evaluator(arithmetic, leaves)
        return [
            Dual(evaluate.lift(result.value), {key: evaluate.lift(slope) for key, slope in result.partials.items()})
            for result in map(evaluate, exprs)
        ]

    def reactions(self, state: Floats, degree: int, arithmetic: Samples, slopes: bool = False) -> list[Dual]:
        """f on `grid(degree)`."""
        series = {i: derivative(state, self.order, i) for i in {i for _, i in self.variables}}
        data = {(b, i): (to_values(series[i][b], degree), np.abs(series[i][b]).sum()) for b, i in self.variables}
        leaves = self._inputs(arithmetic, data, slopes)
        x = self.positions(degree)
        leaves["x",] = Dual(arithmetic.given(x, np.abs(x)))
        return self._evaluated(self.problem.reaction, arithmetic, leaves)

    def boundary(self, state: Floats, arithmetic: Samples, slopes: bool = False) -> list[tuple[int, Dual]]:
        """Each condition that the class keeps, with its end."""
        operator = end_operator(self.order, state.shape[1])
        values, totals = operator @ state.T, np.abs(operator) @ np.abs(state.T) + sizes(state, self.order)
        results = []
        for end, conditions in enumerate(self.conditions):
            data = {(b, i): (values[end, i, b], totals[end, i, b]) for b, i in self.end_variables[end]}
            leaves = self._inputs(arithmetic, data, slopes)
            results += [(end, result) for result in self._evaluated(conditions, arithmetic, leaves)]
        return results

    def boundary_slopes(self, conditions: list[tuple[int, Dual]]) -> Floats:
        """B, indexed by condition, unknown, end and derivative order."""
        slopes = np.zeros((len(conditions), self.count, 2, self.order))
        for row, (end, condition) in enumerate(conditions):
            for (b, i), slope in condition.partials.items():
                slopes[row, b, end, i] = slope
        return slopes


@dataclass(frozen=True)
class Linearization:
    """F and the coefficients of DF at a state."""

    model: Model
    state: Floats
    residual: Floats
    slopes: Slopes  # V, on the grid, by equation, unknown and derivative order
    boundary: Floats  # B, as `Model.boundary_slopes`
    noise: Floats  # the rounding error of each entry of F

    @cached_property
    def bounds(self) -> Floats:
        """sup |V|, indexed like `slopes`."""
        bounds = np.zeros((self.model.count, self.model.count, self.model.order))
        for key, values in self.slopes.items():
            bounds[key] = np.abs(values).max()
        return bounds

    @cached_property
    def _wavenumbers(self) -> Floats:
        """The mode beyond which the leading term outweighs each other term, by equation and unknown.

        A mode oscillates faster towards the ends, where it therefore outweighs a larger coefficient.
        """
        wavenumbers = np.zeros((self.model.count, self.model.count))
        for (a, b, i), values in self.slopes.items():
            local = np.abs(values) ** (1 / (self.model.order - i)) * np.sqrt(1 - grid(len(values) - 1) ** 2)
            wavenumbers[a, b] = max(wavenumbers[a, b], local.max())
        return wavenumbers

    @property
    def own_wavenumbers(self) -> Floats:
        return np.diag(self._wavenumbers)

    @property
    def wavenumber(self) -> float:
        """The mode beyond which the leading terms outweigh all others. The unknowns' units cancel in the product."""
        return float((np.sqrt(self._wavenumbers) * np.sqrt(self._wavenumbers.T)).max())

    @cached_property
    def natural_sizes(self) -> Floats:
        """The size that each unknown would need to balance the terms of its equation, if none cancelled."""
        return self.noise[:, -1] / EPSILON / (1 + np.einsum("aai->a", self.bounds))

    def solved(self, slack: float = 1.0) -> bool:
        """Whether F is zero to working precision."""
        return bool(np.all(np.abs(self.residual) <= slack * self.noise))


@dataclass(frozen=True)
class Equations:
    """The conditions, and u + (strength f - rate (v - v_anchor)) / s, less `offset`. All raise `Stuck` if undefined."""

    model: Model
    strength: float = 1.0
    rate: float = 0.0  # with `anchor`: an implicit Euler step of length 1 / rate
    anchor: Floats | None = None
    offset: Floats | None = None

    def residual(self, state: Floats) -> Floats:
        with evaluating():
            reactions = self.model.reactions(state, self._degree(state), Continuous())
            return self._assembled(state, reactions, self.model.boundary(state, Continuous()))

    def linearize(self, state: Floats) -> Linearization:
        model, degree = self.model, self._degree(state)
        with evaluating():
            reactions = model.reactions(state, degree, Continuous(), slopes=True)
            conditions = model.boundary(state, Continuous(), slopes=True)
            residual = self._assembled(state, reactions, conditions)
            slopes: Slopes = {}
            for a, reaction in enumerate(reactions):
                for (b, i), slope in reaction.partials.items():
                    slopes[a, b, i] = np.full(degree + 1, self.strength / model.diffusion[a]) * slope
                if self.rate:
                    slopes[a, a, 0] = slopes.get((a, a, 0), np.zeros(degree + 1)) - self.rate / model.diffusion[a]
            slopes = {key: values for key, values in slopes.items() if values.any()}
            boundary, noise = model.boundary_slopes(conditions), self._noise(state)
        if not all(np.isfinite(part).all() for part in (boundary, noise, *slopes.values())):
            raise Stuck("the terms overflow")
        return Linearization(model, state, residual, slopes, boundary, noise)

    def _degree(self, state: Floats) -> int:
        return 2 * (state.shape[1] - self.model.order)

    def _assembled(self, state: Floats, reactions: list[Dual], conditions: list[tuple[int, Dual]]) -> Floats:
        model, order, width = self.model, self.model.order, state.shape[1]
        values = np.empty((model.count, self._degree(state) + 1))
        for row, reaction in zip(values, reactions, strict=True):
            row[:] = reaction.value
        terms = self.strength * to_coefficients(values)[:, : width - order]
        if self.anchor is not None:
            terms -= self.rate * resized(derivative(plus(state, -self.anchor), order), width - order)
        mask, result = model.mask(width), state.copy()
        result[:, order:] += terms / model.diffusion[:, None]
        result[:, :order][mask[:, :order]] = [condition.value for _, condition in conditions]
        if self.offset is not None:
            result -= resized(self.offset, width)
        if not np.isfinite(result).all():
            raise Stuck("the terms overflow")
        return result * mask

    def _noise(self, state: Floats) -> Floats:
        model, order = self.model, self.model.order
        terms = np.array([np.mean(f.value.size) for f in model.reactions(state, self._degree(state), Rounding())])
        terms = abs(self.strength) * terms + self.rate * np.abs(derivative(state, order)).sum(axis=1)
        noise = np.zeros_like(state)
        noise[:, order:] = (terms / np.abs(model.diffusion) + np.abs(state).max(axis=1))[:, None]
        noise[:, :order][model.mask(order)] = [row.value.size for _, row in model.boundary(state, Rounding())]
        return EPSILON * noise
