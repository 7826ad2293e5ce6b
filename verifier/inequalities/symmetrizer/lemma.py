"""The symmetrizer lemma (docs/symmetrizer.md, sections 2 and 6).

Along an eigenfunction, (Y* Q Y)' = Y* R Y on each segment. The integrals of the left sides add up to -T of the free end
values. So there is no eigenfunction if each R is positive definite and T is positive semidefinite.
"""

from typing import NamedTuple

from flint import ctx, fmpq

from ...arithmetic.balls import Ball
from ...arithmetic.blocks import derivative_of
from ...arithmetic.polynomials import Polynomial
from ...arithmetic.space import Space
from ...rules import keep, pay, require, temporarily
from ...statement.records import FormTerm, Symmetrizer
from ...statement.terms import End, Jet
from ..bases import Parity, witness_polynomial
from .cells import Region, check_cover, regions
from .first_order import PRECISION, FirstOrder, Matrix, end_values, first_order, pointwise
from .forms import Form, check_positive
from .problem import Linearised

XI = Polynomial.real([1, 1], -1)  # (1 + t) / 2


class Entry(NamedTuple):
    """The term Re(conj(Y_j) tau^power q Y_k) of the form Y* Q Y. It is exact, and q is c or xi c."""

    j: Jet
    k: Jet
    power: int
    q: Ball
    c: Ball
    excess: fmpq  # the weight less the dampings of j and k; q is xi c unless this is 0


def check_symmetrizer(problem: Linearised, witness: Symmetrizer, Lambda: fmpq, theta_over_pi: fmpq) -> None:
    """On return, no eigenvalue has |lambda| >= Lambda and |arg lambda| <= theta, for any real s in [-1, 1]."""
    check_cover(witness.wedges, Lambda, theta_over_pi)
    with temporarily():
        P = end_values(problem, witness.pivots)
        with ctx.workprec(PRECISION):
            systems = [first_order(problem, segment) for segment in range(len(problem.V))]
            for region in regions(witness.wedges):
                with temporarily():
                    check_region(region, systems, P, pointwise(problem.space))


def check_region(region: Region, systems: list[FirstOrder], P: dict[End, dict[End, Ball]], space: Space) -> None:
    require(len(region.forms) == len(systems), "form-count", f"{region.name} needs one form for each segment")
    T = Form()
    for segment, (terms, system) in enumerate(zip(region.forms, systems, strict=True)):
        Q = [read_term(term, system, region.denominator, space) for term in terms]
        with temporarily():
            check_growth(Q, system, region, space, f"R of {region.name} on segment {segment}")
        for side in (1,) if system.weight else (-1, 1):  # the form vanishes at a centre
            add_end(T, Q, segment, side, P)
    check_positive(T, T.slots(), f"T of {region.name}")


def read_term(term: FormTerm, system: FirstOrder, denominator: int, space: Space) -> Entry:
    j, k = Jet(*term[0:2]), Jet(*term[2:4])
    power, real, imaginary = term[4:]
    require(j in system.M0 and k in system.M0, "form-slot", "a form has a derivative that is no entry of Y")
    c = witness_polynomial(real, Parity.NONE) + witness_polynomial(imaginary, Parity.NONE).times_i()
    excess = system.weight - system.damping.get(j, 0) - system.damping.get(k, 0)
    q = XI * c if excess else c
    entry = Entry(j, k, int(power * denominator), Ball(space, q), Ball(space, c), excess)
    keep(2 * entry.q.stored_bits())
    return entry


def check_growth(Q: list[Entry], system: FirstOrder, region: Region, space: Space, name: str) -> None:
    """R is affine in omega, so it is definite on the hull of the corners if it is at each of them."""
    R0 = growth_at_zero(Q, system)
    for corner in region.corners:
        omega = Ball.of_complex(corner.real, corner.imag, space)
        with temporarily():
            check_positive(growth_at(omega, R0, Q, system, region.denominator), system.M0, name)


def growth_at_zero(Q: list[Entry], system: FirstOrder) -> Form:
    """R for lambda = 0."""
    R0 = Form()
    for entry in Q:
        R0.add(entry.j, entry.k, entry.power, derivative_of(entry.q.mid, entry.q.space))
        if entry.excess:
            R0.add(entry.j, entry.k, entry.power, entry.c * (entry.excess / 2))
    add_products(R0, Q, system.M0, 0, system.singular)
    return R0


def growth_at(omega: Ball, R0: Form, Q: list[Entry], system: FirstOrder, power: int) -> Form:
    """R for lambda = tau^power omega."""
    M = {j: {k: omega * entry for k, entry in row.items()} for j, row in system.M1.items()}
    keep(sum(entry.stored_bits() for row in M.values() for entry in row.values()))
    R = Form(R0.entries)
    add_products(R, Q, M, power, system.singular)
    return R


def add_products(R: Form, Q: list[Entry], M: Matrix, power: int, singular: frozenset[Jet]) -> None:
    """Adds tau^power (Q M + M* Q). A singular row of M stands for itself over xi, and meets only terms q = xi c."""
    for j, k, own_power, q, c, _ in Q:
        pay(1000)
        for column, entry in M[k].items():
            R.add(j, column, own_power + power, (c if k in singular else q) * entry)
        for column, entry in M[j].items():
            R.add(column, k, own_power + power, (c if j in singular else q) * entry.conjugate())


def add_end(T: Form, Q: list[Entry], segment: int, side: int, P: dict[End, dict[End, Ball]]) -> None:
    """Adds -side P* Q(side) P."""
    for entry in Q:
        value = entry.q.at_end(side) if side == -1 else -entry.q.at_end(side)
        for a, left in P[End(segment, side, *entry.j)].items():
            weighted = value * left  # P is real
            for b, right in P[End(segment, side, *entry.k)].items():
                T.add(a, b, entry.power, weighted * right)
