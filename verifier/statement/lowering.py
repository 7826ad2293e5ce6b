"""From a certificate's statement to the lowered system. docs/lowering.md proves that the two mean the same."""

from ..rules import Budget
from .conditions import Conditions
from .constants import is_nonzero_constant
from .eigenvalue_problem import eigenvalue_problem
from .labels import value_key
from .laws import conservation_law
from .posed import PosedProblem, distinct, piecewise
from .printing import Printer
from .records import Certificate, Subject, Value
from .segments import first_segments, segments
from .stretches import FUNCTION, PLACE
from .system import Quantity, System
from .terms import Term


def lower(certificate: Certificate, budget: Budget, free: str | None = None) -> System:
    """Checks every rule about the statement that needs no bound. The parameter `free` becomes the last component, an
    unknown constant; its constraint is the caller's to add."""
    return lower_posed(PosedProblem(certificate.problem, certificate.laws, budget, free), certificate)


def lower_posed(posed: PosedProblem, certificate: Certificate | Subject) -> System:
    problem, solution, stability = certificate.problem, certificate.solution, certificate.stability
    lowered_segments = segments(posed, solution)
    conditions = Conditions(posed, first_segments(solution))
    conditions.check_rows(solution.conditions, list(range(len(conditions.numbered))), problem.has_class)
    printer = Printer(problem, posed.stretches.expansion)
    return System(
        statement=printer.statement(),
        printer=printer,
        components=posed.components,
        places=[place.term for place in posed.stretches.places],
        segments=lowered_segments,
        conditions=[condition.term for condition in conditions.numbered],
        defined=conditions.defined(),
        rows=solution.conditions,
        equation_parities=posed.equation_parities,
        laws=[conservation_law(posed, law) for law in certificate.laws],
        quantities=[quantity(posed, value, printer) for value in certificate.values],
        eigenvalue_problem=None if stability is None else eigenvalue_problem(posed, conditions, stability),
    )


def place_of(posed: PosedProblem, point: Term) -> int | None:
    """The place that the point is identically. Balls rule most out, which spares their normal forms."""
    for k, place in enumerate(posed.stretches.places):
        distance = posed.terms.subtract(point, place.term)
        if point is place.term or (not is_nonzero_constant(distance, posed.terms) and posed.forms.is_zero(distance)):
            return k
    return None


def quantity(posed: PosedProblem, value: Value, printer: Printer) -> Quantity:
    stretches = posed.stretches
    expression = piecewise(stretches.everywhere(value.expression, FUNCTION, "a value"))
    point = None if value.point is None else stretches.formula(value.point, 0, PLACE, "a value's point")
    key = value_key(value, printer)
    if point is None:
        return Quantity(key, value, expression, None, [], None)
    return Quantity(key, value, expression, point.term, distinct(point.defined), place_of(posed, point.term))
