"""The system of one piece (docs/branch-mathematics.md, sections 2 and 3). Its last component is the parameter p.

Beside an exact branch v*(p), the stored components y are the deviation from it: v = v* + s y in a piece that passes
through it, and v = v* + y, with y = 0, in a piece that lies on it.
"""

from dataclasses import replace
from functools import cached_property

from flint import fmpq

from ..rules import Budget, require
from ..statement.conditions import Conditions
from ..statement.laws import is_uniform
from ..statement.lowering import lower_posed
from ..statement.posed import PosedProblem, distinct
from ..statement.records import Expr, Law, Problem, Subject
from ..statement.segments import first_segments
from ..statement.stretches import NUMBER, Formula
from ..statement.system import Equations, Piecewise, Segment, System
from ..statement.terms import Term
from .records import Functional, Piece


class PieceLowering:
    def __init__(self, problem: Problem, laws: list[Law], parameter: str, piece: Piece, budget: Budget) -> None:
        self.piece = piece
        rows = piece.solution.conditions
        stated = piece.solution if piece.is_exact else replace(piece.solution, conditions=rows[:-1])
        self.posed = PosedProblem(problem, laws, budget, parameter)
        self.terms = self.posed.terms
        self.stretches = self.posed.stretches
        self.p = self.stretches.free  # its number as a component
        self.s = self.terms.make("s")
        self.plain = lower_posed(
            self.posed, Subject(problem, laws, stated, [], piece.stability)
        )  # in v and p, without a row for l

    def system(self) -> System:
        system = self.plain if self.piece.is_regular else self.in_deviations()
        functional = self.piece.functional
        if functional is None:
            return system
        rows = self.piece.solution.conditions
        is_last = bool(rows) and rows[-1].condition == len(system.conditions)
        require(is_last, "rows", "the last row must be that of the functional")
        row = self.functional(functional)
        if self.piece.passes_through:
            # Then l - offset is -offset s on v - v*, so s is a function of the steady state here too.
            fixes_y = functional.offset != 0 and all(b != self.p for _, _, b, _, _ in functional.terms)
            require(fixes_y, "functional", "through an exact branch, l needs an offset and no term in the parameter")
        else:
            row = self.terms.subtract(row, self.s)
        return replace(system, conditions=[*system.conditions, row], rows=rows)

    def functional(self, functional: Functional) -> Term:
        terms, components = self.terms, self.plain.components
        total = terms.number(functional.offset)
        for segment, side, b, i, factor in functional.terms:
            exists = segment < len(self.plain.segments) and side in (-1, 1) and b < len(components)
            require(exists and i < components[b].order, "functional", "l reads a value that does not exist")
            total = terms.add(total, terms.times(factor, terms.end(segment, side, b, i)))
        return total

    def has_uniform_leading_terms(self) -> bool:
        """Whether the coefficients of the highest and of the time derivatives are constant in x."""
        equations = self.posed.equations[0]
        highest = [self.terms.jet(b, order) for b, order in enumerate(self.stretches.orders)]
        leading = [self.terms.partial(G, jet) for G in equations.G[: len(highest)] for jet in highest]
        return all(is_uniform(term, self.stretches, self.posed.forms) for term in [*leading, *equations.m.values()])

    # The exact branch.

    @cached_property
    def formulas(self) -> list[Formula]:
        exact: list[Expr] = self.piece.exact or []
        return [self.stretches.formula(e, 0, NUMBER | {"free"}, "an exact branch") for e in exact]

    @cached_property
    def exact(self) -> dict[int, Term]:
        """v* for each component but p, in p and x. Only an antiderivative holds x."""
        terms, stretches = self.terms, self.stretches
        stated = [*range(stretches.first_antiderivative), *range(stretches.first_constant, stretches.first_eta)]
        exact = dict(zip(stated, (formula.term for formula in self.formulas), strict=True))
        exact |= dict.fromkeys(range(stretches.first_eta, stretches.first_integral), terms.zero)

        def on_branch(leaf: Term) -> Term:
            if leaf.op != "jet" or leaf.data.component == self.p:
                return leaf
            return terms.zero if leaf.data.order else exact[leaf.data.component]

        left, right = terms.substitute_all([self.plain.places[0], self.plain.places[-1]], on_branch)
        middle = terms.times(fmpq(1, 2), terms.add(left, right))
        for j, integrand in enumerate(self.posed.integrands):
            # This is right only for a constant integrand. If it is wrong, the identities fail.
            value = terms.replace(terms.substitute(integrand[0].term, on_branch), terms.x, middle)
            exact[stretches.first_antiderivative + j] = terms.mul(value, terms.subtract(terms.x, middle))
            exact[stretches.first_integral + j] = terms.mul(value, terms.subtract(right, left))
        return exact

    def exact_derivative(self, b: int, i: int) -> Term:
        term = self.exact[b]
        for _ in range(i):
            term = self.stretches.dx(term)
        return term

    def with_exact(self, root: Term, factor: Term) -> Term:
        """`root` with v* + factor y for v. Values at ends all read p on the first segment: v* must be the same in all
        of them even where the copies of p differ, or the term would not vanish with the factor."""
        terms = self.terms

        def moved(leaf: Term) -> Term:
            if leaf.op == "jet" and leaf.data.component != self.p:
                return terms.add(self.exact_derivative(*leaf.data), terms.mul(factor, leaf))
            if leaf.op == "end" and leaf.data.component != self.p:
                segment, side, b, i = leaf.data
                value = terms.substitute(self.at_end(self.exact_derivative(b, i), segment, side), moved)
                return terms.add(value, terms.mul(factor, leaf))
            return terms.end(0, -1, self.p) if leaf.op == "end" else leaf

        return terms.substitute(root, moved)

    def at_end(self, root: Term, segment: int, side: int) -> Term:
        """Of a term in x and constants."""
        terms, own = self.terms, self.plain.segments[segment]
        at_place = terms.replace(root, terms.x, terms.add(own.middle, terms.times(side, own.h)))
        return terms.substitute(
            at_place, lambda leaf: terms.end(segment, side, *leaf.data) if leaf.op == "jet" else leaf
        )

    def in_stored(self, root: Term) -> Term:
        """A term in v, as a term in the stored components."""
        if self.piece.is_regular:
            return root
        return self.with_exact(root, self.s if self.piece.passes_through else self.terms.one)

    def divided(self, root: Term) -> Term:
        """Through the exact branch, this has the same derivatives by y as `root` has by v."""
        stored = self.in_stored(root)
        return self.terms.make("over_s", stored) if self.piece.passes_through else stored

    def row(self, root: Term) -> Term:
        """An equation or a condition. Dividing drops its value on the exact branch, which therefore must be 0."""
        vanishes = self.posed.forms.is_zero(self.with_exact(root, self.terms.zero))
        require(vanishes, "exact", "the formula is not shown to solve the problem for every value of the parameter")
        return self.divided(root)

    def equations(self, plain: Equations) -> Equations:
        needs = [need for formula in self.formulas for need in (formula.term, *formula.defined)]
        m = {key: self.in_stored(entry) for key, entry in plain.m.items()}
        return Equations([*map(self.row, plain.G)], m, distinct([*map(self.in_stored, plain.defined), *needs]))

    def piecewise(self, plain: Piecewise) -> Piecewise:
        return Piecewise([*map(self.in_stored, plain.terms)], [[*map(self.in_stored, own)] for own in plain.defined])

    def segments(self) -> list[Segment]:
        shared = {id(segment.equations): segment.equations for segment in self.plain.segments}
        equations = {key: self.equations(own) for key, own in shared.items()}
        return [
            replace(
                own, middle=self.in_stored(own.middle), h=self.in_stored(own.h), equations=equations[id(own.equations)]
            )
            for own in self.plain.segments
        ]

    def in_deviations(self) -> System:
        plain = self.plain
        for b, component in enumerate(plain.components[: len(self.stretches.orders)]):
            is_in_class = component.parity != -1 or self.posed.forms.is_zero(self.exact[b])
            require(is_in_class, "exact", "an odd unknown must be 0 on the exact branch")
        conditions = [
            condition.term if condition.component == self.p else self.row(condition.term)
            for condition in Conditions(self.posed, first_segments(self.piece.solution)).numbered
        ]
        laws = [
            replace(law, weights=[*map(self.piecewise, law.weights)], flux=self.piecewise(law.flux))
            for law in plain.laws
        ]
        problem = plain.eigenvalue_problem
        if problem:
            reduced = {y: self.divided(term) for y, term in problem.reduced_integrands.items()}
            problem = replace(problem, reduced_integrands=reduced)
        return replace(
            plain,
            places=[*map(self.in_stored, plain.places)],
            segments=self.segments(),
            conditions=conditions,
            defined=[*map(self.in_stored, plain.defined)],
            laws=laws,
            eigenvalue_problem=problem,
        )
