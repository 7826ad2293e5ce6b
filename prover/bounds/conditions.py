"""The condition rows of F, from the values at the ends of all segments."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache

from flint import arb, fmpq

from steadycert.prover.bounds.equations import unit
from steadycert.prover.bounds.exact import magnitude, power_of_two
from steadycert.prover.evaluate import ONE, Dual, Evaluator, RealBalls
from steadycert.prover.problem import Expr
from steadycert.prover.system import Mesh, System

End = tuple[int, int, int, int]  # segment, side, component, derivative


@dataclass(frozen=True)
class Condition:
    """Its value, and its derivative by each K_i X at an end. Rational entries are exact."""

    value: arb
    B: dict[End, fmpq | arb]

    def balancing_exponent(self) -> int:
        """The g that brings the largest entry near 1."""
        return -max((magnitude(entry) for entry in self.B.values() if entry != 0), default=0)

    def scaled(self, exponent: int) -> "Condition":
        factor = power_of_two(exponent)
        return Condition(self.value * factor, {end: entry * factor for end, entry in self.B.items()})


@lru_cache(maxsize=4)
def _numbered(system: System, mesh: Mesh) -> list[Expr]:
    return system.numbered(mesh)


def conditions_at(
    system: System, mesh: Mesh, exponents: Sequence[Sequence[int]], ends: Sequence[Mapping[tuple[int, int, int], arb]]
) -> list[Condition]:
    """Every condition by its number, given each segment's `Equations.ends`. Use it inside `precision`."""
    leaves: dict[Expr, Dual] = {
        ("end", s, *key): Dual(value, {(s, *key): ONE}) for s, own in enumerate(ends) for key, value in own.items()
    }
    units = {
        (s, b, i): unit(segment, exponents[s][b], i) for s, segment in enumerate(mesh.segments) for b, i in system.slots
    }
    rows = map(Evaluator(system.parameters, RealBalls(), leaves), _numbered(system, mesh))
    return [
        Condition(
            arb(row.value), {(s, side, b, i): entry * units[s, b, i] for (s, side, b, i), entry in row.partials.items()}
        )
        for row in rows
    ]
