"""Forgeries that aim at one term of a bound, or one hypothesis. A verifier with that oversight falls for them."""

from dataclasses import replace
from unittest.mock import patch

import msgpack
import pytest
from flint import arb

from steadycert.verifier import verify
from steadycert.verifier.inequalities import bases, laws, layout, pencil, stability
from steadycert.verifier.statement.expansion import Expansion
from tests.corpus.format2.forgeries import DISK, FORGERIES, INDEX, LISTED, Forgery, Text, twice
from tests.corpus.verdicts import failed_rule


def without_V_top(q, k, nu, original=bases.majorant_of_J):
    return original(q, k, nu) if q else original(q, k, nu)._replace(band=arb(0))


def without_wakes(m, k, nu, original=bases.majorants_at_centre):
    return [majorant._replace(wake=arb(0)) for majorant in original(m, k, nu)]


def exact_mass(on, functions, original=pencil.mass_coefficients):
    return {a: {jet: entry.midpoint() for jet, entry in row.items()} for a, row in original(on, functions).items()}


def without_class(system, problem, solution):
    return laws.proved_zeros(system, replace(problem, in_class=False), solution)


REJECTED = {
    "V_top-in-the-far-columns": patch.object(bases, "majorant_of_J", without_V_top),
    "far-columns-too-early": patch.object(layout.SegmentLayout, "N2", lambda self, b: 3),
    "far-columns-without-their-wake": patch.object(bases, "majorants_at_centre", without_wakes),
    "an-uncertain-mass": patch.object(pencil, "mass_coefficients", exact_mass),
    "an-integral-held-fixed": patch.object(Expansion, "integrals_in", lambda self, root: set()),
}


@pytest.mark.parametrize("name", REJECTED)
def test_only_the_oversight_lets_the_forgery_pass(name):
    (forgery,) = (forgery for forgery in FORGERIES if forgery.name == name)
    assert failed_rule(forgery.document()) == forgery.rule
    with REJECTED[name]:
        assert failed_rule(forgery.document()) is None


def about_zero(centre):
    """The one listed disk, which holds a positive eigenvalue, is widened to take in 0."""
    return {DISK: [centre, "0", centre], INDEX: 0}


# This disk holds the eigenvalues 0 and -pi^2.
TWO_IN_ONE = {DISK: ["-4", "0", "6"], f"{LISTED}.0.count": 2, "stability.gap": "-1005/100"}
ONE_LAW_TWICE = {"laws": lambda own: [dict(law) for law in twice(own)], "laws.1.equation": None}
ODD_LAW = {
    "laws": [{"weights": [None], "flux": None, "equation": None}],
    "laws.0.weights.0": Text("cos(x)"),
    "laws.0.flux": Text("cos(x)*u_x + sin(x)*u"),
}
IN_ANY_CLASS = patch.object(stability, "proved_zeros", without_class)
NOT_ZERO = {
    "one-law-twice": ("mass", TWO_IN_ONE | ONE_LAW_TWICE, patch.object(laws, "is_invertible", lambda rows: True)),
    "a-constant-translated": ("flat-ring", about_zero("3/10"), patch.object(laws, "is_not_constant", lambda _: True)),
    "translation-in-a-class": ("wavy-ring", about_zero("1/2"), IN_ANY_CLASS),
    "a-law-of-the-other-class": ("even-walls", about_zero("3/5") | ODD_LAW, IN_ANY_CLASS),
}


@pytest.mark.parametrize("name", NOT_ZERO)
def test_only_the_oversight_calls_these_eigenvalues_zero(name):
    base, changes, oversight = NOT_ZERO[name]
    document = Forgery(name, "", False, base, changes).document()
    (group,) = document["stability"]["eigenvalues"]
    theorem = verify(msgpack.packb(document))
    assert (theorem.zero_eigenvalues, theorem.morse_index_bounds) == (0, (0, group["count"]))
    with oversight:
        assert verify(msgpack.packb(document)).zero_eigenvalues == group["count"]
