"""From a certificate's statement to the lowered system. docs/lowering.md proves that the two mean the same."""

from functools import cached_property
from itertools import accumulate, pairwise
from typing import NamedTuple

from flint import fmpq

from ..rules import Budget, require
from .centre import Centre
from .invariants import check_divergence, check_no_net_flux, is_autonomous, is_periodic, is_uniform
from .labels import value_key
from .normal_form import NormalForms
from .printing import Printer
from .records import Certificate, Law, Row, SegmentSolution, Series, Stability, Value
from .stretches import FUNCTION, NONLOCAL_FUNCTION, PLACE, WEIGHT, Formula, Stretches
from .symmetry import Reflection
from .system import (
    Component,
    ConservationLaw,
    EigenvalueProblem,
    Equations,
    Kind,
    Piecewise,
    Quantity,
    Segment,
    System,
)
from .terms import Term, Terms


class Condition(NamedTuple):
    """A numbered condition. It is in the eigenvalue problem unless it is a constraint or its component is not."""

    term: Term
    component: int = 0
    is_constraint: bool = False


def lower(certificate: Certificate, budget: Budget, free: str | None = None) -> System:
    """Checks every rule about the statement that needs no bound. The parameter `free` becomes the last component, an
    unknown constant; its constraint is the caller's to add."""
    return Lowering(certificate, budget, free).system()


def distinct(terms: list[Term]) -> list[Term]:
    return [term for term in dict.fromkeys(terms) if term.op != "number"]


def piecewise(formulas: list[Formula]) -> Piecewise:
    return Piecewise([formula.term for formula in formulas], [distinct(formula.defined) for formula in formulas])


class Lowering:
    def __init__(self, certificate: Certificate, budget: Budget, free: str | None) -> None:
        self.certificate = certificate
        self.problem = problem = certificate.problem
        self.free = free
        self.terms = Terms(budget)
        self.forms = NormalForms(self.terms)
        self.eta_equations = [law.equation for law in certificate.laws if law.equation is not None]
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

    def system(self) -> System:
        self.check_time()
        self.check_joints()
        if self.reflection:
            self.reflection.check_conditions([self.shared(formula.term) for formula in self.conditions])
        rows = self.certificate.solution.conditions
        self.check_rows(rows, list(range(len(self.numbered))), self.problem.has_class)
        stability = self.certificate.stability
        printer = Printer(self.problem, self.stretches.expansion)
        return System(
            statement=printer.statement(),
            printer=printer,
            components=self.components,
            places=[place.term for place in self.stretches.places],
            segments=self.segments(),
            conditions=[condition.term for condition in self.numbered],
            defined=self.defined(),
            rows=rows,
            equation_parities=self.equation_parities,
            laws=[self.law(law) for law in self.certificate.laws],
            quantities=[self.quantity(value, printer) for value in self.certificate.values],
            eigenvalue_problem=None if stability is None else self.eigenvalue_problem(stability),
        )

    def shared(self, condition: Term) -> Term:
        return self.stretches.with_shared_constants(condition)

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
                for rate in (leaf for leaf in self.terms.walk([formula.term]) if leaf.op == "rate"):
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

    # Segments.

    def check_joints(self) -> None:
        solution = self.certificate.solution
        require(len(solution.joints) == self.stretches.count, "joints", "each stretch needs one list of joints")
        increasing = all(a < b for joints in solution.joints for a, b in pairwise([0, *joints, 1]))
        require(increasing, "joints", "the joints must increase strictly from 0 to 1")
        count = self.first_segments[-1]
        require(len(solution.segments) == count, "segment-count", f"the joints make {count} segments")
        require(count == 1 or not self.problem.has_class, "class", "a symmetry class needs one segment")

    @cached_property
    def first_segments(self) -> list[int]:
        """The number of each stretch's first segment, and then the number of segments."""
        return [0, *accumulate(len(joints) + 1 for joints in self.certificate.solution.joints)]

    def segments(self) -> list[Segment]:
        terms, solution = self.terms, self.certificate.solution
        found: list[Segment] = []
        for stretch, joints in enumerate(solution.joints):
            left, right = (place.term for place in self.stretches.places[stretch : stretch + 2])
            length = terms.subtract(right, left)
            for start, stop in pairwise([fmpq(0), *joints, fmpq(1)]):
                stored = solution.segments[len(found)]
                count = len(self.components)
                require(len(stored.exponents) == count, "scale-count", "each component needs one exponent")
                require(len(stored.state) == count, "state-size", "each component needs one pair of series")
                h = terms.times((stop - start) / 2, length)
                middle = terms.add(left, terms.times((start + stop) / 2, length))
                equations = self.equations[stretch]
                if self.centres and not found:
                    equations = self.at_centre(equations)
                follows_jump = start == 0 and stretch in self.jumps
                w = self.w(stored, h)
                found.append(Segment(stretch, middle, h, follows_jump, equations, [*stored.exponents], stored.state, w))
        return found

    def w(self, stored: SegmentSolution, h: Term) -> list[list[Series | Term]]:
        terms, q = self.terms, self.stretches.first_constant
        if stored.diffusion is None:
            square = len(stored.w) == q and all(len(row) == q for row in stored.w)
            require(square, "w-shape", "w needs one row and one column for each function")
            return [[*row] for row in stored.w]
        # Format 1: w_aa = h^n / (2^e_a diffusion_a).
        w: list[list[Series | Term]] = [[Series.zero()] * q for _ in range(q)]
        for a, e in enumerate(stored.diffusion):
            diffusion = self.stretches.constant(e, "a constant").term
            scaled = terms.times(fmpq(2) ** stored.exponents[a], diffusion)
            w[a][a] = terms.mul(terms.power(h, self.stretches.orders[a]), terms.power(scaled, -1))
        return w

    # Conditions.

    def on_segments(self, roots: list[Term]) -> list[Term]:
        """With the ends of segments for those of stretches."""

        def moved(leaf: Term) -> Term:
            if leaf.op != "end":
                return leaf
            stretch, side, b, i = leaf.data
            segment = self.first_segments[stretch] if side == -1 else self.first_segments[stretch + 1] - 1
            return self.terms.end(segment, side, b, i)

        return self.terms.substitute_all(roots, moved)

    def mismatch(self, boundary: int, component: int, order: int = 0) -> Term:
        """Left limit - right limit, where segment or stretch number `boundary` starts."""
        end = self.terms.end
        return self.terms.subtract(end(boundary - 1, 1, component, order), end(boundary, -1, component, order))

    def continuity(self, boundary: int) -> list[Term]:
        return [self.mismatch(boundary, b, i) for b, order in enumerate(self.stretches.orders) for i in range(order)]

    @cached_property
    def numbered(self) -> list[Condition]:
        terms, stretches = self.terms, self.stretches

        def stated(formulas: list[Formula], is_constraint: bool = False) -> list[Condition]:
            moved = self.on_segments([formula.term for formula in formulas])
            return [Condition(term, is_constraint=is_constraint) for term in moved]

        found = stated(self.conditions) + stated(self.constraints, is_constraint=True)

        last = self.first_segments[-1] - 1
        for j in range(len(self.integrands)):
            y, z = stretches.first_antiderivative + j, stretches.first_integral + j
            for segment, side in ((0, -1), (last, 1)):
                half = terms.times(fmpq(side, 2), terms.end(segment, side, z))
                found.append(Condition(terms.subtract(terms.end(segment, side, y), half), y))

        jumps = {self.first_segments[place]: formulas for place, formulas in self.jumps.items()}
        others = range(stretches.first_antiderivative, len(self.components))
        for boundary in range(1, last + 1):
            if boundary in jumps:
                found += stated(jumps[boundary])
            else:
                found += [Condition(term) for term in self.continuity(boundary)]
            found += [Condition(self.mismatch(boundary, b), b) for b in others]
        return found

    def defined(self) -> list[Term]:
        """A parameter that is a constant must be defined even if nothing uses it."""
        stretches, expansion = self.stretches, self.stretches.expansion
        constants = [body for body in expansion.bodies.values() if expansion.kinds_in(body) <= PLACE]
        values, needs = stretches.resolve_all(constants, 0)
        formulas = [Formula(self.terms.zero, values + needs), *stretches.places]
        formulas = [stretches.at_end(formula, 0, -1) for formula in formulas]
        formulas += self.conditions + self.constraints + [formula for jump in self.jumps.values() for formula in jump]
        return distinct(self.on_segments([term for formula in formulas for term in formula.defined]))

    def check_rows(self, rows: list[Row], numbers: list[int], in_class: bool) -> None:
        """The rows are the conditions with these numbers, but for those that the class makes redundant."""
        listed = [row.condition for row in rows]
        chosen = set(listed)
        expected = [number for number in numbers if number in chosen] if in_class else numbers
        require(listed == expected, "rows", "the rows must list the conditions in order, each once")
        if self.reflection and in_class:
            shared = {number: self.shared(self.numbered[number].term) for number in numbers}
            left_out = [shared[number] for number in numbers if number not in chosen]
            self.reflection.check_left_out(left_out, [shared[number] for number in listed])

    # Laws, values and the eigenvalue problem.

    def law(self, law: Law) -> ConservationLaw:
        terms, stretches, forms = self.terms, self.stretches, self.forms
        weights = [stretches.everywhere(e, WEIGHT, "a weight") for e in law.weights]
        flux = stretches.everywhere(law.flux, NONLOCAL_FUNCTION, "a flux")

        def weighted(stretch: int, entries: list[Term]) -> Term:
            return terms.sum(terms.mul(weights[a][stretch].term, entry) for a, entry in enumerate(entries))

        everywhere, unknowns = range(stretches.count), range(len(weights))
        sums = [weighted(k, self.steady([typed[k].term for typed in self.typed])) for k in everywhere]
        check_divergence(stretches, forms, sums, flux)

        rows = [terms.end(0, -1, b, 1) for b in self.centres]
        rows += [formula.term for formula in self.conditions]
        for place in range(1, stretches.count):
            rows += [formula.term for formula in self.jumps[place]] if place in self.jumps else self.continuity(place)
        check_no_net_flux(stretches, forms, flux, [self.shared(row) for row in rows])

        in_class = self.reflection is None or all(
            forms.is_zero(weight.term) or self.reflection.parity(weight.term) == self.equation_parities[a]
            for a, (weight,) in enumerate(weights)
        )
        masses = [
            [weighted(k, [self.equations[k].m.get((a, b), terms.zero) for a in unknowns]) for k in everywhere]
            for b in unknowns
        ]
        constant_mass = all(
            is_uniform(mass[0], stretches, forms) and forms.are_equal(piece, mass[0])
            for mass in masses
            for piece in mass
        )
        return ConservationLaw([*map(piecewise, weights)], piecewise(flux), law.equation, in_class, constant_mass)

    def quantity(self, value: Value, printer: Printer) -> Quantity:
        stretches = self.stretches
        expression = piecewise(stretches.everywhere(value.expression, FUNCTION, "a value"))
        point = None if value.point is None else stretches.formula(value.point, 0, PLACE, "a value's point")
        key = value_key(value, printer)
        if point is None:
            return Quantity(key, value, expression, None, [], None)
        same = (k for k, place in enumerate(stretches.places) if self.forms.are_equal(point.term, place.term))
        return Quantity(key, value, expression, point.term, distinct(point.defined), next(same, None))

    def eigenvalue_problem(self, claim: Stability) -> EigenvalueProblem:
        problem, stretches, expansion = self.problem, self.stretches, self.stretches.expansion
        require(claim.perturbations in ("class", "all"), "perturbations", "perturbations must be class or all")
        require(problem.time != "none", "no-time", "a problem without time derivatives has no spectrum")
        diffusing = all(stretches.orders[b] > 0 for equations in self.equations for _, b in equations.m)
        require(diffusing, "essential-spectrum", "an unknown of order 0 has a time derivative")

        stated = [side for sides in problem.equations + problem.conditions for side in sides]
        stated += [e for point in problem.points for e in point.continuous or []]
        integrals = sorted({j for e in stated for j in expansion.integrals_in(expansion.of(e))})
        functions = [*range(len(problem.unknowns)), *(stretches.first_antiderivative + j for j in integrals)]
        components = functions + [stretches.first_integral + j for j in integrals]
        numbers = [
            number
            for number, condition in enumerate(self.numbered)
            if condition.component in components and not condition.is_constraint
        ]
        in_class = problem.has_class and claim.perturbations == "class"
        self.check_rows(claim.conditions, numbers, in_class)

        equations = [self.equations[0].G[a] for a in functions]
        conditions = [self.shared(formula.term) for formula in self.conditions]
        periodic = is_periodic(stretches, self.forms, conditions)
        translation = periodic and is_autonomous(stretches, self.forms, equations)
        reduced = {
            stretches.first_antiderivative + j: Centre(self.centres, self.forms).reduced(self.integrands[j][0].term)
            for j in integrals
            if self.centres
        }
        return EigenvalueProblem(components, numbers, claim.conditions, in_class, periodic, translation, reduced)
