"""The identities behind zero eigenvalues: conservation laws, and translation round a ring.

Conditions come with their constants shared, and their leaves `end` count stretches.
"""

from ..rules import require
from .constants import is_nonzero_constant
from .normal_form import NormalForms
from .stretches import Formula, Stretches
from .terms import Term


def leaves(term: Term, forms: NormalForms, op: str) -> list[Term]:
    return [part for part in forms.terms.walk([term]) if part.op == op]


def check_divergence(stretches: Stretches, forms: NormalForms, weighted: list[Term], flux: list[Formula]) -> None:
    """`weighted` is sum_a weights_a G_a on each stretch."""
    for total, piece in zip(weighted, flux, strict=True):
        is_derivative = forms.are_equal(total, stretches.dx(piece.term))
        require(is_derivative, "law", "the weighted sum of the equations is not shown to be the flux's derivative")


def solved(row: Term, forms: NormalForms) -> tuple[Term, Term] | None:
    """A point value and what it equals where the row is zero, if the row is (nonzero constant) * value + rest."""
    terms = forms.terms
    row = forms.simplified(row)
    for value in sorted(leaves(row, forms, "end"), key=lambda leaf: -leaf.data.order):
        factor = forms.simplified(terms.partial(row, value))
        if is_nonzero_constant(factor, terms):
            rest = forms.simplified(terms.subtract(row, terms.mul(factor, value)))
            if value not in leaves(rest, forms, "end"):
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
    jets = leaves(simple, forms, "jet")
    return not leaves(simple, forms, "x") and all(jet.data.component >= stretches.first_constant for jet in jets)


def is_autonomous(stretches: Stretches, forms: NormalForms, equations: list[Term]) -> bool:
    """Whether the equations are free of x and of jumps."""
    if any(point.continuous is not None for point in stretches.problem.points):
        return False
    return not any(leaves(equation, forms, "x") for equation in equations)


def is_periodic(stretches: Stretches, forms: NormalForms, conditions: list[Term]) -> bool:
    """Whether the conditions say that each derivative below the order is the same at both ends."""
    terms = forms.terms
    # There are no more conditions than seams, and none is a multiple of two seams.
    seams = [
        terms.subtract(terms.end(0, -1, b, i), terms.end(stretches.count - 1, 1, b, i))
        for b, order in enumerate(stretches.orders)
        for i in range(order)
    ]
    ends = [set(leaves(condition, forms, "end")) for condition in conditions]

    def is_stated(seam: Term) -> bool:
        # Only candidates are put in normal form, since any other condition may be too large for that.
        values = set(leaves(seam, forms, "end"))
        return any(own == values and forms.is_multiple(row, seam) for row, own in zip(conditions, ends, strict=True))

    return bool(seams) and all(map(is_stated, seams))
