"""A problem on its stretches, before the prover's segments come in: its components, equations and stated conditions."""

from functools import cached_property

from flint import fmpq

from ..rules import Budget, require
from .centre import Centre
from .normal_form import NormalForms
from .records import Law, Problem
from .stretches import FUNCTION, Formula, Stretches
from .symmetry import Reflection
from .system import Component, Equations, Kind, Piecewise
from .terms import Term, Terms


def distinct(terms: list[Term]) -> list[Term]:
    return [term for term in dict.fromkeys(terms) if term.op != "number"]


def piecewise(formulas: list[Formula]) -> Piecewise:
    return Piecewise([formula.term for formula in formulas], [distinct(formula.defined) for formula in formulas])


class PosedProblem:
    def __init__(self, problem: Problem, laws: list[Law], budget: Budget, free: str | None) -> None:
        self.problem = problem
        self.free = free
        self.terms = Terms(budget)
        self.forms = NormalForms(self.terms)
        self.eta_equations = [law.equation for law in laws if law.equation is not None]
        self.stretches = stretches = Stretches(problem, self.terms, len(self.eta_equations), free)

        # As typed: the equations with their time derivatives and the integrands by stretch, and the conditions.
        self.typed = [stretches.equation(sides) for sides in problem.equations]
        self.integrands = [stretches.everywhere(e, FUNCTION, "an integrand") for e in problem.integrals]
        self.conditions = [stretches.condition(sides) for sides in problem.conditions]
        self.constraints = [stretches.condition(sides) for sides in problem.constraints]
        self.jumps = {
            place: [stretches.jump(e, place) for e in point.continuous]
            for place, point in enumerate(problem.points, 1)
            if point.continuous is not None
        }
        self.check_time()
        if self.reflection:
            self.reflection.check_conditions(self.shared_conditions())

    def shared_conditions(self) -> list[Term]:
        return [self.stretches.with_shared_constants(formula.term) for formula in self.conditions]

    def check_time(self) -> None:
        expansion = self.stretches.expansion
        sides = [expansion.of(side) for sides in self.problem.equations for side in sides]
        evolves = any("dt" in expansion.kinds_in(side) for side in sides)
        require(evolves == (self.problem.time != "none"), "time", "time is none exactly if no time derivative occurs")

    # Components and their parities.

    @cached_property
    def centres(self) -> dict[int, fmpq]:
        found = {}
        for b, unknown in enumerate(self.problem.unknowns):
            if unknown.centre is not None:
                m = self.stretches.constant(unknown.centre, "a centre").term
                require(m.op == "number" and m.data >= fmpq(1, 2), "centre", "m must be a rational of at least 1/2")
                require(self.forms.is_zero(self.stretches.places[0].term), "centre", "the left end must be 0")
                found[b] = m.data
        return found

    @cached_property
    def reflection(self) -> Reflection | None:
        if not self.problem.has_class:
            return None
        stretches = self.stretches
        parities = {b: unknown.parity or 1 for b, unknown in enumerate(self.problem.unknowns)}
        parities |= dict.fromkeys([*range(stretches.first_constant, stretches.first_integral), stretches.free], 1)
        reflection = Reflection(stretches, self.forms, parities)
        for j, (integrand,) in enumerate(self.integrands):
            parity = self.parity(reflection, integrand.term, "an integrand")
            parities[stretches.first_antiderivative + j] = -parity
            parities[stretches.first_integral + j] = parity
        return reflection

    @staticmethod
    def parity(reflection: Reflection, function: Term, what: str) -> int:
        parity = reflection.parity(function)
        require(parity is not None, "symmetric-equation", f"{what} is not shown to have the symmetry")
        return parity or 1

    @cached_property
    def equation_parities(self) -> list[int | None]:
        if self.reflection is None:
            return [None] * self.stretches.first_constant
        functions = enumerate(self.full_equations(0), 1)
        return [self.parity(self.reflection, formula.term, f"equation {number}") for number, formula in functions]

    @cached_property
    def components(self) -> list[Component]:
        problem = self.problem
        integrals = range(1, len(problem.integrals) + 1)
        listed: list[tuple[str, Kind, int]] = [(unknown.name, "unknown", unknown.order) for unknown in problem.unknowns]
        listed += [(f"the antiderivative of integrand {j}", "antiderivative", 1) for j in integrals]
        listed += [(name, "constant", 1) for name in problem.constants]
        listed += [(f"the eta of equation {a + 1}", "eta", 1) for a in self.eta_equations]
        listed += [(f"integral {j}", "integral", 1) for j in integrals]
        listed += [(self.free, "constant", 1)] if self.free else []
        parities = self.reflection.parities if self.reflection else {}
        return [Component(*entry, parities.get(b), self.centres.get(b)) for b, entry in enumerate(listed)]

    # Equations.

    def full_equations(self, stretch: int) -> list[Formula]:
        """For each function, with the time derivatives and the etas."""
        terms, stretches = self.terms, self.stretches
        equations = [typed[stretch] for typed in self.typed]
        for eta, a in enumerate(self.eta_equations, stretches.first_eta):
            equations[a] = equations[a]._replace(term=terms.add(equations[a].term, terms.jet(eta)))
        for y, integrand in enumerate(self.integrands, stretches.first_antiderivative):
            term, defined = integrand[stretch]
            equations.append(Formula(terms.subtract(term, terms.jet(y, 1)), defined))
        return equations

    def steady(self, roots: list[Term]) -> list[Term]:
        return self.terms.substitute_all(roots, lambda leaf: self.terms.zero if leaf.op == "rate" else leaf)

    @cached_property
    def equations(self) -> list[Equations]:
        """By stretch."""
        found = []
        for stretch in range(self.stretches.count):
            full = self.full_equations(stretch)
            m = {}
            for a, formula in enumerate(full):
                for rate in self.terms.leaves(formula.term, "rate"):
                    (slope,) = self.steady([self.terms.partial(formula.term, rate)])
                    m[a, rate.data] = self.terms.times(-1, slope)
            found.append(
                Equations(
                    G=self.steady([formula.term for formula in full]),
                    m={key: entry for key, entry in m.items() if entry is not self.terms.zero},
                    defined=distinct(self.steady([term for formula in full for term in formula.defined])),
                )
            )
        return found

    def at_centre(self, equations: Equations) -> Equations:
        centre = Centre(self.centres, self.forms)
        for term in equations.defined:
            centre.expand(term)  # for what it adds to centre.defined
        regular = [centre.regular(term) for term in equations.G]
        m = {key: centre.regular(entry) for key, entry in equations.m.items()}
        return Equations(regular, m, distinct(centre.defined))
