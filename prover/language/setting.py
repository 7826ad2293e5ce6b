"""What is known about a problem once its equations and its interval are read."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

from steadycert.prover.language.definitions import Definitions
from steadycert.prover.language.messages import quoted
from steadycert.prover.language.names import Scope
from steadycert.prover.language.normal_form import identical
from steadycert.prover.language.trees import X, place_of, refusal
from steadycert.prover.problem import Equality, Expr
from steadycert.prover.system import nodes


@dataclass(frozen=True)
class Setting:
    scope: Scope
    definitions: Definitions
    orders: Mapping[str, int]  # by unknown, in the order of their equations
    places: tuple[Expr, ...]  # the left end, the interior points, the right end
    jumps: frozenset[int] = frozenset()  # the places at which coefficients jump

    @cached_property
    def unknowns(self) -> tuple[str, ...]:
        return tuple(self.orders)

    @property
    def domain(self) -> tuple[Expr, Expr]:
        return self.places[0], self.places[-1]

    @property
    def stretches(self) -> range:
        return range(len(self.places) - 1)

    @property
    def interval(self) -> str:
        """The interval as it was typed."""
        return quoted(f"[{', '.join(place.text for end in self.domain if (place := place_of(end)))}]")

    def name_of(self, variable: Expr) -> str:
        _, unknown, order = variable
        return f"{unknown}_{self.scope.variable * order}" if order else unknown

    def compare(self, point: Expr, other: Expr) -> int:
        """Which of two points is further right. If they move with an unknown constant, that is at its first value."""
        side = self.definitions.compare(point, other)
        moves = not (self.definitions.is_constant(point) and self.definitions.is_constant(other))
        if side == 0 and moves and not identical(point, other, self.definitions):
            raise refusal(point, "at the first values under [solve_for], this point falls on another. Change those.")
        return side

    def end_at(self, point: Expr) -> int | None:
        return next((end for end in (0, 1) if self.compare(point, self.domain[end]) == 0), None)

    def check_inside(self, point: Expr, culprit: Expr) -> None:
        if any(leaf[0] != "const" for leaf in self.definitions.leaves(point)):
            raise refusal(culprit, "the point must be a constant, as in u(0) or u(pi/2).")
        self.definitions.check(point, at_starts=True)
        if not self.compare(point, self.domain[0]) >= 0 >= self.compare(point, self.domain[1]):
            raise refusal(culprit, f"the point is outside the interval {self.interval}.")

    def residual(self, sides: Equality) -> Expr:
        """The right side less the left, written out."""
        return nodes.difference(self.definitions.expand(sides[1]), self.definitions.expand(sides[0]))

    def steady(self, sides: Equality) -> Expr:
        """G: an equation's residual with no time derivatives."""
        return nodes.substitution(lambda leaf: nodes.ZERO if leaf[0] == "dt" else None)(self.residual(sides))

    def on_stretch(self, expr: Expr, stretch: int) -> Expr:
        """Written out, with each step as the 0 or 1 that it is there."""

        def resolved(leaf: Expr) -> Expr | None:
            if leaf[0] != "step":
                return None
            return nodes.ONE if (stretch >= leaf[1]) == (leaf[2] == 1) else nodes.ZERO

        expr = self.definitions.expand(expr)
        return nodes.substitution(resolved)(expr) if self.jumps else expr

    def at_place(self, expr: Expr, place: int, stretch: int) -> Expr:
        """The limit from within that stretch, in the leaves ("end", unknown, order, place, side of a jump or 0)."""
        side = 0 if place not in self.jumps else 1 if stretch == place else -1

        def there(leaf: Expr) -> Expr | None:
            if leaf == X:
                return self.definitions.expand(self.places[place])
            return nodes.node("end", *leaf[1:], place, side) if leaf[0] == "var" else None

        return nodes.substitution(there)(self.on_stretch(expr, stretch))

    def row(self, condition: Equality) -> Expr:
        """A condition's residual, in the leaves of `at_place`."""

        def there(leaf: Expr) -> Expr | None:
            return self.at_place(leaf[1], leaf[2], max(leaf[2] - 1, 0)) if leaf[0] == "at" else None

        return nodes.substitution(there)(self.residual(condition))
