"""From a problem as typed to components and plain expressions, in the order that docs/format.md fixes.

On a stretch, x = place + length y with y in [0, 1]. Lowered expressions have only these leaves besides constants:

    ("y",)                      the position on the stretch
    ("var", b, i)               the i-th y-derivative of component b; at the centre, i = 2 is a radial one's Laplacian
    ("end", k, side, b, i)      the same at one end (side -1 or 1) of stretch k; in `System.numbered`, of segment k

So lengths, which may depend on a parameter or an unknown constant, are part of the expressions.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from itertools import pairwise
from typing import cast

from flint import arb, fmpq

from steadycert.prover.evaluate import constant
from steadycert.prover.problem import Equality, Expr, Problem
from steadycert.prover.system.centre import CentreForm
from steadycert.prover.system.expansion import Expansion
from steadycert.prover.system.mesh import Mesh
from steadycert.prover.system.nodes import (
    ONE,
    TWO,
    ZERO,
    difference,
    leaves,
    negative,
    node,
    partial,
    power,
    product,
    quotient,
    substitution,
    total,
)


@dataclass(frozen=True)
class Component:
    """An unknown, an integral's antiderivative, or a constant: that has order 1, and neither modes nor an equation."""

    name: str
    order: int
    is_constant: bool = False
    centre: fmpq | None = None  # m, for a radial unknown on the first segment
    parity: int | None = None

    @property
    def free(self) -> int:
        """The number of coefficients in c."""
        return self.order - (self.centre is not None)

    @property
    def top_parity(self) -> int | None:
        """That of u, and of this component's equation row."""
        return self.parity and self.parity * (-1) ** self.order


@dataclass(frozen=True)
class Interior:
    """The equations on a segment: sum_b mass[a, b] d/dt v_b = G[a]. Entries that are zero by structure are absent."""

    G: tuple[Expr, ...]
    mass: dict[tuple[int, int], Expr]


class System:
    """The first `functions` components have an equation. Make one with `lowered`."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.expand = problem, Expansion(problem.parameters)
        self.parameters = self.expand.constants
        self.unknowns, self.stretches = len(problem.unknowns), len(problem.points) + 1
        self.functions = self.unknowns + len(problem.integrals)
        self._etas = [law.equation for law in problem.laws if law.equation is not None]
        self.first_integral = self.functions + len(problem.constants) + len(self._etas)
        self._centres = {b: self.expand(own.centre) for b, own in enumerate(problem.unknowns) if own.centre}
        self._plain = substitution(self._constant_component)
        places = (problem.domain[0], *(point.place for point in problem.points), problem.domain[1])
        self.places = tuple(self._plain(self.expand(place)) for place in places)  # with constants as "var" leaves
        self.lengths = tuple(difference(right, left) for left, right in pairwise(self.places))
        self.components = self._components()

    def __reduce__(self) -> tuple[Callable[[Problem], "System"], tuple[Problem]]:
        return lowered, (self.problem,)

    def _components(self) -> tuple[Component, ...]:
        problem, reflection = self.problem, self.problem.reflection
        signs = reflection.integrands if reflection else (None,) * len(problem.integrals)
        names = (*problem.constants, *(f"eta {j + 1}" for j in range(len(self._etas))))
        return (
            *(Component(own.name, own.order, parity=own.parity) for own in problem.unknowns),
            *(Component(f"antiderivative {j + 1}", 1, parity=sign and -sign) for j, sign in enumerate(signs)),
            *(Component(name, 1, True, parity=1 if reflection else None) for name in names),
            *(Component(f"integral {j + 1}", 1, True, parity=sign) for j, sign in enumerate(signs)),
        )

    @property
    def has_centre(self) -> bool:
        return bool(self._centres)

    def components_on(self, segment: int) -> tuple[Component, ...]:
        """Only on the first segment do radial unknowns have their `centre`."""
        centres = {b: cast(fmpq, self.constant(m)) for b, m in self._centres.items()} if segment == 0 else {}
        return tuple(replace(own, centre=centres[b]) if b in centres else own for b, own in enumerate(self.components))

    def constant(self, expr: Expr) -> fmpq | arb:
        """A constant of the problem as typed: exact if it is rational, otherwise a ball at the current precision."""
        return constant(self.parameters, self.expand(expr))

    def _constant_component(self, leaf: Expr) -> Expr | None:
        match leaf:
            case ("const", j):
                return node("var", self.functions + j, 0)
            case ("integral", j):
                return node("var", self.first_integral + j, 0)
        return None

    def _steps_resolved(self, expr: Expr, stretch: int) -> Expr:
        def change(leaf: Expr) -> Expr | None:
            return (ONE if (stretch >= leaf[1]) == (leaf[2] == 1) else ZERO) if leaf[0] == "step" else None

        return substitution(change)(expr)

    def _in_y(self, expr: Expr, stretch: int) -> Expr:
        length = self.lengths[stretch]

        def change(leaf: Expr) -> Expr | None:
            match leaf:
                case ("x",):
                    return total([self.places[stretch], product([length, node("y")])])
                case ("var", _, i):
                    return product([leaf, power(length, -i)])
            return self._constant_component(leaf)

        return substitution(change)(self._steps_resolved(expr, stretch))

    def on_stretch(self, expr: Expr, stretch: int) -> Expr:
        """An expression as typed, such as a value's or a guess."""
        return self._in_y(self.expand(expr), stretch)

    @cached_property
    def _residuals(self) -> list[Expr]:
        """Each equation's right side less its left, in x and with its time derivatives."""
        residuals = [self._residual((right, left)) for left, right in self.problem.equations]
        for j, a in enumerate(self._etas):
            residuals[a] = total([residuals[a], node("var", self.first_integral - len(self._etas) + j, 0)])
        for j, integrand in enumerate(self.problem.integrals):
            residuals.append(difference(self.expand(integrand), node("var", self.unknowns + j, 1)))
        return residuals

    def _residual(self, sides: Equality) -> Expr:
        return difference(*map(self.expand, sides))

    def _interior(self, residuals: list[Expr], stretch: int) -> Interior:
        steady = substitution(lambda leaf: ZERO if leaf[0] == "dt" else None)
        mass = {
            (a, leaf[1]): self._in_y(steady(negative(slope)), stretch)
            for a, residual in enumerate(residuals)
            for leaf in leaves([residual], "dt")
            if (slope := partial(residual, leaf)) != ZERO
        }
        return Interior(tuple(self._in_y(steady(residual), stretch) for residual in residuals), mass)

    @cached_property
    def interiors(self) -> tuple[Interior, ...]:
        """For each stretch, away from a centre."""
        return tuple(self._interior(self._residuals, stretch) for stretch in range(self.stretches))

    @cached_property
    def _at_centre(self) -> Interior:
        form = CentreForm(self.parameters, self._centres)
        return self._interior([form(self._steps_resolved(own, 0)) for own in self._residuals], 0)

    def interior(self, mesh: Mesh, segment: int) -> Interior:
        if segment == 0 and self.has_centre:
            return self._at_centre
        return self.interiors[mesh.segments[segment].stretch]

    def _at_end(self, expr: Expr, stretch: int, side: int) -> Expr:
        """A lowered expression at one end of its stretch."""

        def change(leaf: Expr) -> Expr | None:
            if leaf[0] == "y":
                return ONE if side == 1 else ZERO
            return node("end", stretch, side, *leaf[1:]) if leaf[0] == "var" else None

        return substitution(change)(expr)

    def _condition(self, sides: Equality) -> Expr:
        def change(leaf: Expr) -> Expr | None:
            if leaf[0] == "at":
                stretch, side = (leaf[2] - 1, 1) if leaf[2] else (0, -1)
                return self._at_end(self._in_y(leaf[1], stretch), stretch, side)
            component = self._constant_component(leaf)
            return component and self._at_end(component, 0, -1)

        return substitution(change)(self._residual(sides))

    @cached_property
    def conditions(self) -> tuple[Expr, ...]:
        """The user's conditions and constraints, and two for each integral."""
        rows = [self._condition(sides) for sides in (*self.problem.conditions, *self.problem.constraints)]
        for j in range(len(self.problem.integrals)):
            y, half = node("var", self.unknowns + j, 0), quotient(node("var", self.first_integral + j, 0), TWO)
            rows += [self._at_end(total([y, half]), 0, -1), self._at_end(difference(y, half), self.stretches - 1, 1)]
        return tuple(rows)

    @cached_property
    def slots(self) -> tuple[tuple[int, int], ...]:
        """(b, i) for every derivative below its component's order."""
        return tuple((b, i) for b, component in enumerate(self.components) for i in range(component.order))

    @lru_cache(maxsize=256)  # noqa: B019 (systems are few, and cached themselves)
    def joint(self, left: int, right: int) -> tuple[Expr, ...]:
        """The rows, one for each slot, that join a segment of stretch `left` to the next, of stretch `right`."""
        listed = self.problem.points[left].continuous if left != right else None
        quantities = [node("var", b, i) for b, i in self.slots if listed is None or b >= self.unknowns]
        return tuple(
            difference(self._at_end(self._in_y(own, left), left, 1), self._at_end(self._in_y(own, right), right, -1))
            for own in [*map(self.expand, listed or ()), *quantities]
        )

    def numbered(self, mesh: Mesh) -> list[Expr]:
        """Every condition on this mesh, by its number, with segments in its "end" leaves."""

        def moved(rows: tuple[Expr, ...], segment: Callable[[int, int], int]) -> list[Expr]:
            move = substitution(lambda leaf: node("end", segment(*leaf[1:3]), *leaf[2:]) if leaf[0] == "end" else None)
            return list(map(move, rows))

        rows = moved(self.conditions, mesh.end_of)
        for s, (left, right) in enumerate(pairwise(mesh.segments)):
            rows += moved(self.joint(left.stretch, right.stretch), lambda _, side, s=s: s + (side == -1))  # type: ignore[misc]
        return rows

    def rows(self, mesh: Mesh) -> list[int]:
        """The numbers of the conditions that are rows of F: all of them, unless there is a class."""
        if self.problem.reflection is None:
            return list(range(len(self.conditions) + len(self.slots) * (len(mesh.segments) - 1)))
        own = len(self.problem.conditions) + len(self.problem.constraints)
        return [*self.problem.reflection.kept, *range(own + 1, len(self.conditions), 2)]


@lru_cache(maxsize=32)
def lowered(problem: Problem) -> System:
    return System(problem)
