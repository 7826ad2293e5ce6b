"""F and DF on all segments, as plain data. The functions that take a `Setting` are tasks, one for each segment."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from flint import arb, fmpq

from steadycert.prover.bounds.conditions import Condition
from steadycert.prover.bounds.equations import Equations, ExactState, Preconditioner
from steadycert.prover.bounds.exact import float_above, magnitude
from steadycert.prover.bounds.operator import Operator, boundaries, slot_shape
from steadycert.prover.bounds.series import Space
from steadycert.prover.operators import Floats
from steadycert.prover.precision import precision
from steadycert.prover.system import Mesh, System

ZERO = fmpq(0)
Ends = dict[tuple[int, int, int], arb]


@dataclass(frozen=True)
class Piece:
    """The approximate solution on one segment, as in docs/format.md."""

    exponents: tuple[int, ...]
    state: ExactState
    w: Preconditioner

    def rescaled(self, shifts: Sequence[int]) -> "Piece":
        """The same functions, with each component's exponent raised by its shift."""
        return Piece(
            tuple(exponent + shift for exponent, shift in zip(self.exponents, shifts, strict=True)),
            tuple((c.scaled(-shift), u.scaled(-shift)) for (c, u), shift in zip(self.state, shifts, strict=True)),
            tuple(tuple(entry.scaled(-shift) for entry in row) for row, shift in zip(self.w, shifts, strict=False)),
        )


class Setting(NamedTuple):
    system: System
    mesh: Mesh
    bits: int
    nu: fmpq

    @contextmanager
    def equations(self, number: int, piece: Piece) -> Iterator[Equations]:
        """With Arb's precision set for as long as they are in use."""
        with precision(self.bits + 32):
            yield _equations(self, number, piece.exponents, piece.state)


# F is evaluated at several radii about each state, and analytic functions of it are slow.
@lru_cache(maxsize=8)
def _equations(setting: Setting, number: int, exponents: tuple[int, ...], state: ExactState) -> Equations:
    return Equations(setting.system, setting.mesh, number, exponents, state, Space(setting.bits, setting.nu))


@dataclass(frozen=True)
class SegmentValue:
    residual: Floats  # midpoints by equation and mode, over 2^exponent
    exponent: int | None  # None if they are all zero
    norms: list[arb]  # of the equations, radii included
    radius: arb
    operator: Operator
    ends: Ends
    longest: int


def segment_value(setting: Setting, task: tuple[int, Piece]) -> SegmentValue:
    with setting.equations(*task) as equations:
        centre = equations.on_ball(task[1].w, ZERO)
        exponent = max((row.top() for row in centre.rows if len(row)), default=None)
        residual = np.zeros((len(centre.rows), max(1, *map(len, centre.rows))))
        for floats, row in zip(residual, centre.rows, strict=True):
            floats[: len(row)] = row.floats(exponent or 0)
        return SegmentValue(
            residual,
            exponent,
            [row.norm() for row in centre.rows],
            sum((row.radius for row in centre.rows), arb(0)),
            Operator.of(equations.components, centre.V, setting.nu),
            equations.ends(ZERO),
            equations.space.longest,
        )


@dataclass(frozen=True)
class SegmentGrowth:
    V: Floats  # how far each V moves on a ball, over its radius
    ends: Ends  # on that ball


def segment_growth(setting: Setting, task: tuple[int, Piece, fmpq]) -> SegmentGrowth:
    number, piece, radius = task
    with setting.equations(number, piece) as equations:
        centre, around = equations.on_ball(piece.w, ZERO), equations.on_ball(piece.w, radius)
        growth = np.zeros((len(piece.w), *slot_shape(equations.components)))
        for key, ball in around.V.items():
            growth[key] = float_above((ball - centre.V[key]).norm() / radius)
        return SegmentGrowth(growth, equations.ends(radius))


@dataclass(frozen=True)
class Costs:
    """What an error of norm 1 costs after A."""

    conditions: Floats
    equations: list[Floats]  # by segment

    @property
    def largest(self) -> float:
        return float(max(self.conditions.max(initial=1), *map(np.max, self.equations)))


@dataclass(frozen=True)
class Evaluation:
    """F and DF at the approximate solution. Use its methods inside `precision`."""

    conditions: list[Condition]  # the rows of F
    segments: list[SegmentValue]

    def operators(self) -> list[Operator]:
        own = [segment.operator for segment in self.segments]
        found = boundaries(self.conditions, len(own), own[0].components)
        return [replace(operator, boundary=boundary) for operator, boundary in zip(own, found, strict=True)]

    def radius(self) -> arb:
        return sum([row.value.rad() for row in self.conditions] + [own.radius for own in self.segments], arb(0))

    def norm(self) -> arb:
        return sum(
            [abs(row.value) for row in self.conditions] + [norm for own in self.segments for norm in own.norms], arb(0)
        )

    def Y(self, costs: Costs) -> arb:
        """At least ||A F||."""
        terms = [abs(row.value) * cost for row, cost in zip(self.conditions, costs.conditions.tolist(), strict=True)]
        for segment, own in zip(self.segments, costs.equations, strict=True):
            terms += [norm * cost for norm, cost in zip(segment.norms, own.tolist(), strict=True)]
        return sum(terms, arb(0))

    def floats(self) -> tuple[Floats, list[Floats], int]:
        """The midpoints of the conditions and of each segment's equations, over a power of two that is given last."""
        tops = [magnitude(row.value) for row in self.conditions if not row.value.mid().is_zero()]
        top = max(tops + [own.exponent for own in self.segments if own.exponent is not None], default=0)
        conditions = np.array([float(row.value.mid() * arb((1, -top))) for row in self.conditions])
        return conditions, [np.ldexp(own.residual, (own.exponent or 0) - top) for own in self.segments], top

    def Z2(self, costs: Costs, radius: fmpq, growths: list[SegmentGrowth], around: list[Condition]) -> float:
        """At least ||A (DF(X) - DF(Xbar))|| / radius on the ball that `growths` and `around` are for."""
        totals = [np.tensordot(own, growth.V, 1) for own, growth in zip(costs.equations, growths, strict=True)]
        for near, far, cost in zip(self.conditions, around, costs.conditions, strict=True):
            for (s, side, b, i), entry in far.B.items():
                if not isinstance(entry, fmpq):
                    totals[s][b, i] += cost * float_above(abs(entry - near.B[s, side, b, i]) / radius)
        norms = [segment.operator.derivative_norms() for segment in self.segments]
        return float(np.max([(total * own).sum(axis=1) for total, own in zip(totals, norms, strict=True)])) * 1.001
