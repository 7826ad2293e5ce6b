"""The identities of a conservation law. Here constants are shared, and the leaves `end` count stretches."""

from ..rules import require
from .conditions import continuity
from .constants import is_nonzero_constant
from .normal_form import NormalForms
from .posed import PosedProblem, piecewise
from .records import Law
from .stretches import NONLOCAL_FUNCTION, WEIGHT, Formula, Stretches
from .system import ConservationLaw
from .terms import Term


def flux_rows(posed: PosedProblem) -> list[Term]:
    """The conditions that the eigenvalue problem keeps, so not the constraints."""
    rows = [posed.terms.end(0, -1, b, 1) for b in posed.centres]
    rows += [formula.term for formula in posed.conditions]
    for place in range(1, posed.stretches.count):
        if place in posed.jumps:
            rows += [formula.term for formula in posed.jumps[place]]
        else:
            rows += continuity(posed.stretches, place)
    return [posed.stretches.with_shared_constants(row) for row in rows]


def solved(row: Term, forms: NormalForms) -> tuple[Term, Term] | None:
    """A point value and what it equals where the row is zero, if the row is (nonzero constant) * value + rest."""
    terms = forms.terms
    row = forms.simplified(row)
    for value in sorted(forms.terms.leaves(row, "end"), key=lambda leaf: -leaf.data.order):
        factor = forms.simplified(terms.partial(row, value))
        if is_nonzero_constant(factor, terms):
            rest = forms.simplified(terms.subtract(row, terms.mul(factor, value)))
            if value not in forms.terms.leaves(rest, "end"):
                return value, terms.times(-1, terms.mul(rest, terms.power(factor, -1)))
    return None


def check_no_net_flux(stretches: Stretches, forms: NormalForms, flux: list[Formula], rows: list[Term]) -> None:
    """The integral of the flux's derivative over all stretches is zero wherever the rows are."""
    terms = forms.terms
    net = terms.zero
    for stretch, piece in enumerate(flux):
        left, right = (stretches.at_end(piece, stretch, side).term for side in (-1, 1))
        net = terms.add(net, stretches.with_shared_constants(terms.subtract(right, left)))

    unused: list[Term] = []
    pending = list(rows)
    while pending:
        row = pending.pop(0)
        solution = solved(row, forms)
        if solution is None:
            unused.append(row)
        else:
            net = terms.replace(net, *solution)
            pending = [terms.replace(other, *solution) for other in pending]
            unused = [terms.replace(other, *solution) for other in unused]
    require(forms.is_combination(net, unused), "law-flux", "the conditions are not shown to let no flux in or out")


def is_uniform(term: Term, stretches: Stretches, forms: NormalForms) -> bool:
    """Whether the term is free of x and of the unknown functions."""
    simple = forms.simplified(term)
    jets = forms.terms.leaves(simple, "jet")
    return not forms.terms.leaves(simple, "x") and all(jet.data.component >= stretches.first_constant for jet in jets)


def conservation_law(posed: PosedProblem, law: Law) -> ConservationLaw:
    terms, stretches, forms = posed.terms, posed.stretches, posed.forms
    weights = [stretches.everywhere(e, WEIGHT, "a weight") for e in law.weights]
    flux = stretches.everywhere(law.flux, NONLOCAL_FUNCTION, "a flux")
    everywhere, unknowns = range(stretches.count), range(len(weights))

    def weighted(stretch: int, entries: list[Term]) -> Term:
        return terms.sum(terms.mul(weights[a][stretch].term, entry) for a, entry in enumerate(entries))

    for k in everywhere:
        total = weighted(k, posed.steady([typed[k].term for typed in posed.typed]))
        is_derivative = forms.are_equal(total, stretches.dx(flux[k].term))
        require(is_derivative, "law", "the weighted sum of the equations is not shown to be the flux's derivative")
    check_no_net_flux(stretches, forms, flux, flux_rows(posed))

    in_class = posed.reflection is None or all(
        forms.is_zero(weight.term) or posed.reflection.parity(weight.term) == posed.equation_parities[a]
        for a, (weight,) in enumerate(weights)
    )
    constant_mass = True
    for b in unknowns:
        mass = [weighted(k, [posed.equations[k].m.get((a, b), terms.zero) for a in unknowns]) for k in everywhere]
        constant_mass &= is_uniform(mass[0], stretches, forms) and all(forms.are_equal(m, mass[0]) for m in mass)
    return ConservationLaw([*map(piecewise, weights)], piecewise(flux), law.equation, in_class, constant_mass)
