"""The approximate solution as exact data, and F evaluated about it with as much precision as that takes."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np
from flint import fmpq

from steadycert.prover.approximation import Approximation
from steadycert.prover.bounds.analytic import PrecisionLoss
from steadycert.prover.bounds.conditions import Condition, conditions_at
from steadycert.prover.bounds.evaluation import Costs, Ends, Evaluation, Piece, Setting, segment_growth, segment_value
from steadycert.prover.bounds.operator import Operator
from steadycert.prover.bounds.series import Space
from steadycert.prover.operators import derivative_matrix
from steadycert.prover.precision import precision
from steadycert.prover.runner import Runner
from steadycert.prover.system import Mesh, System
from steadycert.prover.witnesses.preconditioner import preconditioner

Result = TypeVar("Result")
ONE = fmpq(1)
MAX_GUARD = 2048
BATCH = 16  # segments in a task: one takes about as long as Dask needs to send it


@dataclass(frozen=True)
class Solution:
    """Its residual aims at 2^-goal, and is evaluated with `guard` more bits."""

    mesh: Mesh
    pieces: tuple[Piece, ...]
    conditions: tuple[tuple[int, int], ...] = ()  # the rows of F, each a number and an exponent
    goal: int = 72
    guard: int = 48
    longest: int = 1  # the most modes that any function ball has needed

    @property
    def bits(self) -> int:
        return self.goal + self.guard

    @property
    def exponents(self) -> list[tuple[int, ...]]:
        return [piece.exponents for piece in self.pieces]


def _exponents(system: System, start: Approximation) -> tuple[int, ...]:
    """One scale for each component: its size. A constant may well vanish, so it is no smaller than every function."""
    sizes = np.zeros(len(system.components))
    for s, state in enumerate(start.state):
        for b, (own, part) in enumerate(zip(system.components_on(s), state, strict=True)):
            series = derivative_matrix(own.order, own.centre, 0, len(part) - own.free) @ part
            sizes[b] = max(sizes[b], np.abs(series).sum())
    exponents = np.frexp(np.where(sizes > 0, sizes, sizes.max() or 1))[1]
    return tuple(np.maximum(exponents, exponents[: system.functions].min()).tolist())


def _scaled_pieces(system: System, start: Approximation) -> tuple[Piece, ...]:
    space, exponents, pieces = Space(64), _exponents(system, start), []
    for s, parts in enumerate(start.state):
        state = tuple(
            (
                space.from_floats(part[: own.free], -exponent).with_parity(own.parity).polynomial(),
                space.from_floats(part[own.free :], -exponent).with_parity(own.top_parity).polynomial(),
            )
            for own, part, exponent in zip(system.components_on(s), parts, exponents, strict=True)
        )
        pieces.append(Piece(exponents, state, ()))
    return tuple(pieces)


class Candidate:
    """A solution that is being improved. Its methods raise DomainError where F is not defined."""

    def __init__(self, system: System, solution: Solution, runner: Runner) -> None:
        self.system, self.solution, self.runner = system, solution, runner
        self._known: dict[fmpq, tuple[object, Evaluation]] = {}

    def copy(self) -> "Candidate":
        twin = Candidate(self.system, self.solution, self.runner)
        twin._known = dict(self._known)
        return twin

    @classmethod
    def starting_at(cls, system: System, start: Approximation, runner: Runner) -> "Candidate":
        candidate = cls(system, Solution(start.mesh, _scaled_pieces(system, start)), runner)
        found = candidate.each_segment("preconditioners", preconditioner)
        pieces = zip(candidate.solution.pieces, found, strict=True)
        candidate.change(pieces=tuple(replace(piece, w=w) for piece, w in pieces))
        return candidate

    def change(self, **fields: Any) -> None:
        self.solution = replace(self.solution, **fields)

    def rescale(self, shifts: Sequence[Sequence[int]]) -> None:
        """Raises each exponent by its shift, by segment and component."""
        self.change(pieces=tuple(map(Piece.rescaled, self.solution.pieces, shifts)), conditions=())

    def precision(self) -> AbstractContextManager[None]:
        """Arb's, for work with this solution's balls."""
        return precision(self.solution.bits + 32)

    def setting(self, nu: fmpq = ONE) -> Setting:
        return Setting(self.system, self.solution.mesh, self.solution.bits, nu)

    def each_segment(
        self, name: str, task: Callable[[Setting, Any], Result], *rest: Any, nu: fmpq = ONE
    ) -> list[Result]:
        """`task(setting, (number, piece, *rest))` for each segment, with the guard raised until it succeeds."""
        blocks = [(number, piece, *rest) for number, piece in enumerate(self.solution.pieces)]
        while True:
            try:
                return self.runner.map_segments(name, task, self.setting(nu), blocks, BATCH)
            except PrecisionLoss:
                if self.solution.guard >= MAX_GUARD:
                    raise
                self.change(guard=2 * self.solution.guard)

    def _rows(self, ends: Sequence[Ends]) -> list[Condition]:
        mesh = self.solution.mesh
        every = conditions_at(self.system, mesh, self.solution.exponents, ends)
        if not self.solution.conditions:
            self.change(conditions=tuple((row, every[row].balancing_exponent()) for row in self.system.rows(mesh)))
        return [every[row].scaled(exponent) for row, exponent in self.solution.conditions]

    def evaluation(self, nu: fmpq = ONE) -> Evaluation:
        if self._known.get(nu, (None,))[0] != (self.solution.pieces, self.solution.bits):
            segments = self.each_segment("residuals", segment_value, nu=nu)
            self.change(longest=max(self.solution.longest, *(segment.longest for segment in segments)))
            with self.precision():
                evaluation = Evaluation(self._rows([segment.ends for segment in segments]), segments)
            self._known[nu] = (self.solution.pieces, self.solution.bits), evaluation
        return self._known[nu][1]

    def operators(self, nu: fmpq = ONE) -> list[Operator]:
        """DF in floats, after raising the guard until cancellation, as in tanh(40), leaves them their digits."""
        while True:
            evaluation = self.evaluation(nu)
            with self.precision():
                operators = evaluation.operators()
            accurate = all((operator.error <= 1e-14 * (1 + operator.sizes)).all() for operator in operators)
            if accurate or self.solution.guard >= MAX_GUARD // 4:
                return operators
            self.change(guard=self.solution.guard + 64)

    def Z2(self, costs: Costs, nu: fmpq, radius: fmpq) -> float:
        """For the ball of this radius; infinite if F is not shown to be defined there."""
        centre, blocks = self.evaluation(nu), [(*pair, radius) for pair in enumerate(self.solution.pieces)]
        try:
            growths = self.runner.map_segments("balls", segment_growth, self.setting(nu), blocks, BATCH)
            with self.precision():
                return centre.Z2(costs, radius, growths, self._rows([growth.ends for growth in growths]))
        except ArithmeticError:
            return np.inf
