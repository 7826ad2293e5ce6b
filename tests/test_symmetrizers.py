"""The verifier accepts the symmetrizers that the prover finds, and not where collocation finds an eigenvalue."""

from dataclasses import replace

import numpy as np
import pytest
from flint import arb, fmpq
from numpy.polynomial import Chebyshev

from steadycert.prover.symmetrizer import find_symmetrizer
from steadycert.verifier.arithmetic.balls import Ball
from steadycert.verifier.arithmetic.polynomials import Polynomial
from steadycert.verifier.arithmetic.space import Space
from steadycert.verifier.inequalities.symmetrizer.lemma import check_symmetrizer
from steadycert.verifier.inequalities.symmetrizer.problem import Linearised
from steadycert.verifier.rules import Budget, Limits, Rejected
from steadycert.verifier.statement.decoding import read
from steadycert.verifier.statement.records import Symmetrizer
from steadycert.verifier.statement.system import Component
from steadycert.verifier.statement.terms import End, Jet
from tests.prover.symmetrizer.operators import KINDS

SPACE = Space(arb(1), 128, 256)


def ball(coefficients):
    exponent = int(np.frexp(abs(coefficients).max())[1]) - 52
    mid = Polynomial.real([int(np.ldexp(c, -exponent)) for c in coefficients], exponent)
    return Ball(SPACE, mid, arb((1, exponent + 12)))


def linearised(operator):
    pencil, functions = operator.pencil(), range(operator.functions)
    components = {}
    for b, order in enumerate(operator.orders):
        kind = "integral" if b not in functions else "antiderivative" if order == 1 else "unknown"
        centre = fmpq(operator.centre) if operator.centre and order == 2 else None
        components[b] = Component(f"v{b}", kind, order, None, centre)
    V = [{a: {} for a in functions} for _ in pencil.pieces]
    mass = [{a: {} for a in functions} for _ in pencil.pieces]
    for s, piece in enumerate(pencil.pieces):
        for (a, b, i), coefficients in piece.V.items():
            V[s][a][Jet(b, i)] = ball(coefficients)
        for (a, b), coefficients in piece.mass.items():
            mass[s][a][Jet(b, 0)] = ball(coefficients)
    B = {number: {End(*end): arb(value) for end, value in row.items()} for number, row in pencil.conditions.items()}
    integrands = {}
    for (a, b, i), coefficients in pencil.pieces[0].V.items():
        if operator.centre and components[a].kind == "antiderivative":
            quotient = -Chebyshev(coefficients).trim(1e-13) // Chebyshev([0.5, 0.5]) ** operator.centre
            integrands.setdefault(a, {})[Jet(b, i)] = ball(quotient.coef)
    return Linearised(SPACE, components, V, mass, B, integrands)


def witness_for(operator):
    found = find_symmetrizer(operator.pencil(), gap=-1)
    return read(Symmetrizer, found.document, "symmetrizer", Budget(Limits(), 0)), found.Lambda, found.theta_over_pi


@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(1, 5))])
@pytest.mark.parametrize("kind", KINDS)
def test_a_found_symmetrizer_is_accepted_within_the_smallest_budget(kind, seed):
    operator = kind(np.random.default_rng(seed))
    witness, Lambda, theta_over_pi = witness_for(operator)
    with Budget(Limits(), 0).in_force():
        check_symmetrizer(linearised(operator), witness, Lambda, theta_over_pi)


@pytest.mark.parametrize("kind", KINDS)
def test_it_is_rejected_once_an_eigenvalue_lies_in_the_sector(kind):
    """Adding a multiple of the mass to the operator moves every eigenvalue to the right by that much."""
    operator = kind(np.random.default_rng(0))
    witness, Lambda, theta_over_pi = witness_for(operator)
    shift = 1.05 * float(Lambda) - operator.eigenvalues(24).real.max()
    terms = dict(operator.terms)
    for (a, b), mass in operator.mass.items():
        terms[a, b, 0] = terms.get((a, b, 0), 0) + shift * mass
    with pytest.raises(Rejected, match=r"\[form-definite\]"):
        check_symmetrizer(linearised(replace(operator, terms=terms)), witness, Lambda, theta_over_pi)
