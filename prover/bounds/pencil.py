"""The eigenvalue problem DF y = lambda E y in balls, and the changes of it that keep its eigenvalues.

Use all of it inside `precision`.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

from flint import fmpq

from steadycert.prover.bounds.conditions import Condition, conditions_at
from steadycert.prover.bounds.equations import Coefficients
from steadycert.prover.bounds.evaluation import Piece, Setting
from steadycert.prover.bounds.exact import power_of_two
from steadycert.prover.bounds.operator import Operator, boundaries
from steadycert.prover.bounds.series import Space
from steadycert.prover.system import Component, Mesh, System
from steadycert.prover.system.nodes import leaves

ONE = fmpq(1)


@dataclass(frozen=True)
class Pencil:
    """Components are numbered by their position in `kept`."""

    space: Space
    kept: tuple[int, ...]  # the components of the system that vary
    components: list[tuple[Component, ...]]  # by segment
    V: list[Coefficients]
    mass: list[Coefficients]
    conditions: dict[int, Condition]  # by number

    @classmethod
    def on_ball(cls, setting: Setting, pieces: Sequence[Piece], radius: fmpq) -> "Pencil":
        """With all the conditions of the whole space."""
        system, kept = setting.system, varying_components(setting.system)
        position = {b: at for at, b in enumerate(kept)}

        def renumbered(entries: Coefficients) -> Coefficients:
            return {
                (position[a], position[b], i): ball for (a, b, i), ball in entries.items() if {a, b} <= position.keys()
            }

        components, V, mass, ends, longest = [], [], [], [], 1
        for number, piece in enumerate(pieces):
            with setting.equations(number, piece) as equations:
                components.append(tuple(equations.components[b] for b in kept))
                V.append(renumbered(equations.on_ball(piece.w, radius).V))
                mass.append(renumbered(equations.mass(piece.w, radius)))
                ends.append(equations.ends(radius))
                longest = max(longest, equations.space.longest)
        every, conditions = conditions_at(system, setting.mesh, [piece.exponents for piece in pieces], ends), {}
        for number in condition_numbers(system, setting.mesh):
            B = every[number].B.items()
            own = {(s, side, position[b], i): entry for (s, side, b, i), entry in B if b in position}
            conditions[number] = replace(every[number], B=own)
        return cls(Space(setting.bits, longest=longest), kept, components, V, mass, conditions)

    @property
    def functions(self) -> int:
        return sum(not own.is_constant for own in self.components[0])

    def with_rows(self, numbers: Sequence[int]) -> "Pencil":
        return replace(self, conditions={key: row for key, row in self.conditions.items() if key in numbers})

    def without_class(self) -> "Pencil":
        return replace(self, components=[tuple(replace(own, parity=None) for own in each) for each in self.components])

    def with_conditions(self, change: Callable[[dict], dict]) -> "Pencil":
        return replace(self, conditions={key: replace(row, B=change(row.B)) for key, row in self.conditions.items()})

    def rescaled(self, shifts: Sequence[Sequence[int]]) -> "Pencil":
        """With each exponent raised by its shift, by segment and component."""

        def moved(entries: Coefficients, own: Sequence[int]) -> Coefficients:
            return {(a, b, i): ball.scaled(own[b] - own[a]) for (a, b, i), ball in entries.items()}

        def row(B: dict) -> dict:
            return {end: entry * power_of_two(shifts[end[0]][end[2]]) for end, entry in B.items()}

        V, mass = list(map(moved, self.V, shifts)), list(map(moved, self.mass, shifts))
        return replace(self.with_conditions(row), V=V, mass=mass)

    def with_exponents(self, exponents: Sequence[int]) -> "Pencil":
        """Each condition times 2 to its exponent."""
        rows = map(Condition.scaled, self.conditions.values(), exponents)
        return replace(self, conditions=dict(zip(self.conditions, rows, strict=True)))

    def shifted(self, sigma: fmpq) -> "Pencil":
        """With DF - sigma E for DF."""
        V = [dict(own) for own in self.V]
        for own, mass in zip(V, self.mass if sigma else (), strict=False):
            for key, ball in mass.items():
                own[key] = own[key] - ball * sigma if key in own else ball * -sigma
        return replace(self, V=V)

    def operators(self) -> tuple[list[Operator], list[Operator]]:
        """DF and E on each segment."""
        found = boundaries(list(self.conditions.values()), len(self.V), self.components[0])
        DF, E = [], []
        for components, V, mass, boundary in zip(self.components, self.V, self.mass, found, strict=True):
            DF.append(replace(Operator.of(components, V, ONE), boundary=boundary))
            silent = replace(boundary, B=0 * boundary.B, error=0 * boundary.error)
            E.append(replace(Operator.of(components, mass, ONE), boundary=silent))
        return DF, E


def _used_integrals(system: System) -> list[int]:
    problem = system.problem
    sides = [system.expand(side) for pair in (*problem.equations, *problem.conditions) for side in pair]
    sides += [system.expand(quantity) for point in problem.points for quantity in point.continuous or ()]
    return [leaf[1] for leaf in leaves(sides, "integral")]


@lru_cache(maxsize=32)
def varying_components(system: System) -> tuple[int, ...]:
    """The unknowns, and the integrals that the equations and conditions use."""
    used, first_value = _used_integrals(system), system.first_integral
    return (*range(system.unknowns), *(system.unknowns + j for j in used), *(first_value + j for j in used))


def condition_numbers(system: System, mesh: Mesh) -> list[int]:
    problem, kept = system.problem, varying_components(system)
    first = len(problem.conditions) + len(problem.constraints)
    numbers = [*range(len(problem.conditions)), *(first + 2 * j + k for j in _used_integrals(system) for k in (0, 1))]
    slots = system.slots * (len(mesh.segments) - 1)
    return numbers + [len(system.conditions) + at for at, (b, _) in enumerate(slots) if b in kept]
