"""The quantities that stay continuous where coefficients jump: those that the equations differentiate."""

from collections.abc import Iterator, Sequence

from steadycert.prover.language.divergence import Term, differentiated_terms
from steadycert.prover.language.independence import gradients, pivots
from steadycert.prover.language.setting import Setting
from steadycert.prover.language.trees import difference, opposite, refusal, total
from steadycert.prover.problem import Equality, Expr

UNCLEAR = (
    "it is not clear what stays continuous where this jumps. Write all that is differentiated in this equation as one "
    "flux, as in (k*u_x - b*u)_x, or give that flux an unknown and an equation of its own."
)


def continuous_quantities(equations: Sequence[Equality], setting: Setting, place: int | None) -> list[Expr]:
    """At a jump, or with None at the seam of a ring. Unless a step is differentiated, they are plain derivatives."""
    plain: list[Expr] = [("var", name, i) for name, order in setting.orders.items() for i in range(order)]
    fluxes = _Fluxes(setting, place)
    sides = [side for equation in equations for side in equation]
    stepped = [part for part in setting.definitions.parts(sides) if part[0] == "dx" and fluxes.jumps(part[1])]
    if not stepped:
        return plain
    chains = [list(fluxes.chain(difference(right, left))) for left, right in equations]
    for part in stepped:
        if part[1] not in fluxes.integrated:
            raise refusal(part, UNCLEAR)
    candidates = [*(quantity for chain in chains for quantity in reversed(chain)), *plain]
    there = [setting.at_place(one, place or 0, max((place or 0) - 1, 0)) for one in candidates]
    for rows in gradients(there, there[-len(plain) :], setting.definitions):
        chosen = [one for one, pivot in zip(candidates, pivots(rows), strict=True) if pivot is not None]
        if len(chosen) == len(plain):
            return sorted(chosen, key=fluxes.rank)
    raise refusal(stepped[0], UNCLEAR)


class _Fluxes:
    def __init__(self, setting: Setting, place: int | None) -> None:
        self.setting, self.definitions, self.place = setting, setting.definitions, place
        self.integrated: set[Expr] = set()

    def jumps(self, expr: Expr) -> bool:
        return any(self.place in (None, leaf[1]) for leaf in self.definitions.leaves(expr, "step"))

    def rank(self, expr: Expr) -> float:
        """0 if it holds an unknown's highest derivative, -1 if at most the next, and so on."""
        ranks = (order - self.setting.orders[name] for _, name, order in self.definitions.leaves(expr, "var"))
        return max(ranks, default=float("-inf"))

    def chain(self, expr: Expr) -> Iterator[Expr]:
        """Where `expr` is bounded, what it has under a derivative is continuous; and so on downwards."""
        is_equation = True
        while terms := self._roughest(expr):
            if not is_equation and len(terms) > 1 and not any(self.jumps(term.operand) for term in terms):
                return  # within a flux such as n_x - n*V_x, each of n and V is continuous by itself
            is_equation = False
            if any(self.jumps(factor) or self.rank(factor) >= self.rank(expr) for t in terms for factor in t.factors):
                return
            self.integrated |= {term.operand for term in terms}
            expr = total(term.undifferentiated() for term in terms)
            if terms[0].sign < 0:
                expr = opposite(expr)
            if self.rank(expr) == float("-inf"):
                return
            yield expr

    def _roughest(self, expr: Expr) -> list[Term]:
        """The terms that could hold a point mass, less the factors that they all have."""
        terms = [
            term
            for term in differentiated_terms(expr, self.definitions)
            if self.jumps(term.operand) or self.rank(term.operand) + 1 == self.rank(expr)
        ]
        for factor in terms[0].factors if terms else ():
            if all(factor in term.factors for term in terms):
                terms = [Term(term.operand, _without(term.factors, factor), term.sign) for term in terms]
        return terms


def _without(factors: tuple[Expr, ...], factor: Expr) -> tuple[Expr, ...]:
    index = factors.index(factor)
    return factors[:index] + factors[index + 1 :]
