"""What the eigenvalue problem keeps of the system, and whether translation gives it a zero."""

from ..rules import require
from .centre import Centre
from .conditions import Conditions
from .normal_form import NormalForms
from .posed import PosedProblem
from .records import StabilityWitnesses
from .stretches import Stretches
from .system import EigenvalueProblem
from .terms import Term


def is_autonomous(stretches: Stretches, forms: NormalForms, equations: list[Term]) -> bool:
    """Whether the equations are free of x and of jumps."""
    if any(point.continuous is not None for point in stretches.problem.points):
        return False
    return not any(forms.terms.leaves(equation, "x") for equation in equations)


def is_periodic(stretches: Stretches, forms: NormalForms, conditions: list[Term]) -> bool:
    """Whether the conditions say that each derivative below the order is the same at both ends."""
    terms = forms.terms
    # There are no more conditions than seams, and none is a multiple of two seams.
    seams = [
        terms.subtract(terms.end(0, -1, b, i), terms.end(stretches.count - 1, 1, b, i))
        for b, order in enumerate(stretches.orders)
        for i in range(order)
    ]
    ends = [set(forms.terms.leaves(condition, "end")) for condition in conditions]

    def is_stated(seam: Term) -> bool:
        # Only candidates are put in normal form, since any other condition may be too large for that.
        values = set(forms.terms.leaves(seam, "end"))
        return any(own == values and forms.is_multiple(row, seam) for row, own in zip(conditions, ends, strict=True))

    return bool(seams) and all(map(is_stated, seams))


def eigenvalue_problem(posed: PosedProblem, conditions: Conditions, claim: StabilityWitnesses) -> EigenvalueProblem:
    problem, stretches, expansion = posed.problem, posed.stretches, posed.stretches.expansion
    require(claim.perturbations in ("class", "all"), "perturbations", "perturbations must be class or all")
    require(problem.time != "none", "no-time", "a problem without time derivatives has no spectrum")
    diffusing = all(stretches.orders[b] > 0 for equations in posed.equations for _, b in equations.m)
    require(diffusing, "essential-spectrum", "an unknown of order 0 has a time derivative")

    stated = [side for sides in problem.equations + problem.conditions for side in sides]
    stated += [e for point in problem.points for e in point.continuous or []]
    integrals = sorted({j for e in stated for j in expansion.integrals_in(expansion.of(e))})
    functions = [*range(len(problem.unknowns)), *(stretches.first_antiderivative + j for j in integrals)]
    components = functions + [stretches.first_integral + j for j in integrals]
    numbers = [
        number
        for number, condition in enumerate(conditions.numbered)
        if condition.component in components and not condition.is_constraint
    ]
    in_class = problem.has_class and claim.perturbations == "class"
    conditions.check_rows(claim.conditions, numbers, in_class)

    equations = [posed.equations[0].G[a] for a in functions]
    periodic = is_periodic(stretches, posed.forms, posed.shared_conditions())
    translation = periodic and is_autonomous(stretches, posed.forms, equations)
    reduced = {
        stretches.first_antiderivative + j: Centre(posed.centres, posed.forms).reduced(posed.integrands[j][0].term)
        for j in integrals
        if posed.centres
    }
    return EigenvalueProblem(components, numbers, claim.conditions, in_class, periodic, translation, reduced)
