"""A problem whose parameter is one more unknown constant, and the rows of F in each kind of piece."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache

from flint import fmpq

from steadycert.prover.bounds.conditions import End
from steadycert.prover.bounds.exact import midpoint
from steadycert.prover.branch.records import Formula
from steadycert.prover.problem import Expr, Problem
from steadycert.prover.system import Component, Mesh, System, lowered
from steadycert.prover.system.lowering import Interior
from steadycert.prover.system.nodes import (
    ZERO,
    difference,
    node,
    power,
    product,
    quotient,
    rational,
    substitution,
    total,
)

S, OVER_S, Y = node("s"), node("1/s"), node("y")


class Family(System):
    """The parameter is component `p`, the last. `fixed` is the system in which it is a number."""

    def __init__(self, problem: Problem, name: str) -> None:
        self.fixed, self.name = lowered(problem), name
        self.p = len(self.fixed.components)
        super().__init__(problem.with_parameter(name, ("const", self.p - self.fixed.functions)))

    def _components(self) -> tuple[Component, ...]:
        return *super()._components(), Component(self.name, 1, True, parity=1 if self.problem.reflection else None)

    def on_mesh(self, mesh: Mesh) -> list[tuple[Component, ...]]:
        return [self.components_on(s) for s in range(len(mesh.segments))]


@lru_cache(maxsize=8)
def family(problem: Problem, name: str) -> Family:
    return Family(problem, name)


class ExactBranch:
    """The y-derivatives of every component on the branch v*(p), as lowered expressions."""

    def __init__(self, system: Family, formula: Formula) -> None:
        self.system, self.formula = system, formula
        given = [system.on_stretch(entry, 0) for entry in formula]
        self._values = dict(enumerate(given[: system.unknowns]))
        self._values |= dict(enumerate(given[system.unknowns :], start=system.functions))
        self._values[system.p] = node("var", system.p, 0)

        def constant(leaf: Expr) -> Expr | None:
            if leaf == Y:
                return rational(fmpq(1, 2))
            return (ZERO if leaf[2] else self._values.get(leaf[1], ZERO)) if leaf[0] == "var" else None

        there = substitution(constant)
        self._places = list(map(there, system.places))
        self._integrands = [there(system.on_stretch(own, 0)) for own in system.problem.integrals]
        length = difference(self._places[-1], self._places[0])
        self._values |= {system.first_integral + j: product([own, length]) for j, own in enumerate(self._integrands)}

    def jet(self, stretch: int, b: int, i: int, y: Expr = Y) -> Expr:
        if not self.system.unknowns <= b < self.system.functions:
            return ZERO if i else self._values.get(b, ZERO)
        places, integrand = self._places, self._integrands[b - self.system.unknowns]
        length = difference(places[stretch + 1], places[stretch])
        middle = quotient(total([places[0], places[-1]]), rational(2))
        return product([integrand, length if i else difference(total([places[stretch], product([length, y])]), middle)])


@dataclass(frozen=True)
class Functional:
    """l: the offset, and multiples of x-derivatives at the ends of segments."""

    offset: fmpq
    terms: dict[End, fmpq]

    def lowered(self, system: Family, mesh: Mesh) -> Expr:
        def term(s: int, side: int, b: int, i: int) -> Expr:
            at_end = substitution(lambda leaf: node("end", s, side, *leaf[1:]) if leaf[0] == "var" else None)
            return at_end(product([node("var", b, i), power(system.lengths[mesh.segments[s].stretch], -i)]))

        terms = (product([rational(factor), term(*end)]) for end, factor in self.terms.items())
        return total([rational(self.offset), *terms])


@dataclass(frozen=True)
class Formulation:
    """F as lowered expressions, which may have the leaves S and OVER_S."""

    system: Family
    mesh: Mesh
    interiors: tuple[Interior, ...]
    conditions: tuple[Expr, ...]  # by number
    rows: tuple[int, ...]  # the numbers of those that are rows of F
    functional: Functional | None = None
    formula: Formula | None = None

    @classmethod
    def plain(cls, system: Family, mesh: Mesh) -> "Formulation":
        interiors = tuple(system.interior(mesh, s) for s in range(len(mesh.segments)))
        return cls(system, mesh, interiors, tuple(system.numbered(mesh)), tuple(system.rows(mesh)))

    def regular(self, functional: Functional) -> "Formulation":
        return self._with_row(functional, difference(functional.lowered(self.system, self.mesh), S))

    def exact(self, branch: ExactBranch) -> "Formulation":
        """In the unknown v - v*(p)."""
        return self._displaced(branch, lambda unknown: unknown, lambda row: row)

    def through(self, branch: ExactBranch, functional: Functional) -> "Formulation":
        """In the unknown (v - v*(p)) / s, with the rows divided by s."""
        divided = self._displaced(branch, lambda unknown: product([S, unknown]), lambda row: product([OVER_S, row]))
        return divided._with_row(functional, functional.lowered(self.system, self.mesh))

    def _with_row(self, functional: Functional, row: Expr) -> "Formulation":
        rows = (*self.rows, len(self.conditions))
        return replace(self, conditions=(*self.conditions, row), rows=rows, functional=functional)

    def _displaced(
        self, branch: ExactBranch, move: Callable[[Expr], Expr], divide: Callable[[Expr], Expr]
    ) -> "Formulation":
        system, p, segments = self.system, self.system.p, self.mesh.segments
        first_p = node("end", 0, -1, p, 0)
        reading_first = substitution(lambda leaf: first_p if leaf == ("var", p, 0) else None)

        def interior(own: Interior, stretch: int) -> Interior:
            def change(leaf: Expr) -> Expr | None:
                if leaf[0] != "var" or leaf[1] == p:
                    return None
                return total([branch.jet(stretch, *leaf[1:]), move(leaf)])

            moved = substitution(change)
            return Interior(tuple(divide(moved(G)) for G in own.G), {key: moved(m) for key, m in own.mass.items()})

        def at_end(leaf: Expr) -> Expr | None:
            if leaf[0] != "end":
                return None
            _, s, side, b, i = leaf
            y = rational(midpoint(segments[s].stop if side == 1 else segments[s].start))
            return first_p if b == p else total([reading_first(branch.jet(segments[s].stretch, b, i, y)), move(leaf)])

        moved, slots = substitution(at_end), len(system.slots)
        tying_p = range(len(system.conditions) + slots - 1, len(self.conditions), slots)
        return replace(
            self,
            interiors=tuple(map(interior, self.interiors, (segment.stretch for segment in segments))),
            conditions=tuple(row if at in tying_p else divide(moved(row)) for at, row in enumerate(self.conditions)),
            formula=branch.formula,
        )
