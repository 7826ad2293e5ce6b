"""A symmetry class: reflection about the midpoint keeps the problem, and the rows of F imply the other conditions.

There is one stretch, and conditions come with their constants shared.
"""

from flint import fmpq

from ..rules import require
from .normal_form import NormalForms
from .stretches import Stretches
from .terms import Term


class Reflection:
    def __init__(self, stretches: Stretches, forms: NormalForms, parities: dict[int, int]) -> None:
        """`parities` has that of each component."""
        self.forms = forms
        self.terms = forms.terms
        self.parities = parities
        left, right = stretches.places
        self.middle = self.terms.times(fmpq(1, 2), self.terms.add(left.term, right.term))

    def sign(self, component: int, order: int) -> int:
        return self.parities[component] * (-1) ** order

    def parity(self, function: Term) -> int | None:
        """1 or -1 if reflection turns this function of x, jets and rates into that multiple of itself."""
        terms = self.terms

        # In both, the leaf x stands for the distance from the midpoint.
        def direct(leaf: Term) -> Term:
            return terms.add(self.middle, leaf) if leaf.op == "x" else leaf

        def reflected(leaf: Term) -> Term:
            return terms.subtract(self.middle, leaf) if leaf.op == "x" else self.reflected(leaf)

        original, image = terms.substitute(function, direct), terms.substitute(function, reflected)
        return next((sign for sign in (1, -1) if self.forms.are_equal(image, terms.times(sign, original))), None)

    def reflected(self, leaf: Term) -> Term:
        terms = self.terms
        match leaf.op, leaf.data:
            case "jet", (b, i):
                return terms.times(self.sign(b, i), leaf)
            case "rate", b:
                return terms.times(self.sign(b, 0), leaf)
            case "end", (stretch, side, b, i):
                return terms.times(self.sign(b, i), terms.end(stretch, -side, b, i))
        return leaf

    def restricted(self, leaf: Term) -> Term:
        """Within the class, the left end's values follow from the right end's, and an odd constant is 0."""
        if leaf.op == "end" and leaf.data.side == -1:
            return self.reflected(leaf)
        if leaf.op == "jet" and self.parities[leaf.data.component] == -1:
            return self.terms.zero
        return leaf

    def check_conditions(self, conditions: list[Term]) -> None:
        for condition in conditions:
            image = self.terms.substitute(condition, self.reflected)
            mirrored = any(self.forms.is_multiple(image, other) for other in conditions)
            require(mirrored, "symmetric-conditions", "the conditions are not shown to mirror each other")

    def check_left_out(self, left_out: list[Term], rows: list[Term]) -> None:
        kept = [self.terms.substitute(row, self.restricted) for row in rows]
        for condition in left_out:
            rest = self.terms.substitute(condition, self.restricted)
            implied = self.forms.is_zero(rest) or any(self.forms.is_multiple(rest, row) for row in kept)
            require(implied, "symmetric-conditions", "a condition that is no row does not follow from the rows")
