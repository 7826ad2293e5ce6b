"""All conditions under their numbers, in the ends of segments; and which of them must be rows."""

from functools import cached_property
from typing import NamedTuple

from flint import fmpq

from ..rules import require
from .posed import PosedProblem, distinct
from .records import Row
from .stretches import PLACE, Formula, Stretches
from .terms import Term, Terms


class Condition(NamedTuple):
    """A numbered condition. It is in the eigenvalue problem unless it is a constraint or its component is not."""

    term: Term
    component: int = 0
    is_constraint: bool = False


def mismatch(terms: Terms, boundary: int, component: int, order: int = 0) -> Term:
    """Left limit - right limit, where segment or stretch number `boundary` starts."""
    return terms.subtract(terms.end(boundary - 1, 1, component, order), terms.end(boundary, -1, component, order))


def continuity(stretches: Stretches, boundary: int) -> list[Term]:
    return [mismatch(stretches.terms, boundary, b, i) for b, order in enumerate(stretches.orders) for i in range(order)]


class Conditions:
    def __init__(self, posed: PosedProblem, first_segments: list[int]) -> None:
        self.posed = posed
        self.terms = posed.terms
        self.stretches = posed.stretches
        self.first_segments = first_segments

    def on_segments(self, roots: list[Term]) -> list[Term]:
        """With the ends of segments for those of stretches."""

        def moved(leaf: Term) -> Term:
            if leaf.op != "end":
                return leaf
            stretch, side, b, i = leaf.data
            segment = self.first_segments[stretch] if side == -1 else self.first_segments[stretch + 1] - 1
            return self.terms.end(segment, side, b, i)

        return self.terms.substitute_all(roots, moved)

    @cached_property
    def numbered(self) -> list[Condition]:
        terms, stretches = self.terms, self.stretches

        def stated(formulas: list[Formula], is_constraint: bool = False) -> list[Condition]:
            moved = self.on_segments([formula.term for formula in formulas])
            return [Condition(term, is_constraint=is_constraint) for term in moved]

        found = stated(self.posed.conditions) + stated(self.posed.constraints, is_constraint=True)

        last = self.first_segments[-1] - 1
        for j in range(len(self.posed.integrands)):
            y, z = stretches.first_antiderivative + j, stretches.first_integral + j
            for segment, side in ((0, -1), (last, 1)):
                half = terms.times(fmpq(side, 2), terms.end(segment, side, z))
                found.append(Condition(terms.subtract(terms.end(segment, side, y), half), y))

        jumps = {self.first_segments[place]: formulas for place, formulas in self.posed.jumps.items()}
        others = range(stretches.first_antiderivative, len(self.posed.components))
        for boundary in range(1, last + 1):
            if boundary in jumps:
                found += stated(jumps[boundary])
            else:
                found += [Condition(term) for term in continuity(stretches, boundary)]
            found += [Condition(mismatch(terms, boundary, b), b) for b in others]
        return found

    def defined(self) -> list[Term]:
        """A parameter that is a constant must be defined even if nothing uses it."""
        stretches, expansion = self.stretches, self.stretches.expansion
        constants = [body for body in expansion.bodies.values() if expansion.kinds_in(body) <= PLACE]
        values, needs = stretches.resolve_all(constants, 0)
        formulas = [Formula(self.terms.zero, values + needs), *stretches.places]
        formulas = [stretches.at_end(formula, 0, -1) for formula in formulas]
        formulas += self.posed.conditions + self.posed.constraints
        formulas += [formula for jump in self.posed.jumps.values() for formula in jump]
        return distinct(self.on_segments([term for formula in formulas for term in formula.defined]))

    def check_rows(self, rows: list[Row], numbers: list[int], in_class: bool) -> None:
        """The rows are the conditions with these numbers, but for those that the class makes redundant."""
        listed = [row.condition for row in rows]
        chosen = set(listed)
        expected = [number for number in numbers if number in chosen] if in_class else numbers
        require(listed == expected, "rows", "the rows must list the conditions in order, each once")
        if self.posed.reflection and in_class:
            shared = {number: self.stretches.with_shared_constants(self.numbered[number].term) for number in numbers}
            left_out = [shared[number] for number in numbers if number not in chosen]
            self.posed.reflection.check_left_out(left_out, [shared[number] for number in listed])
