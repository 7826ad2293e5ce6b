"""How the certificate's names read beside the referee's."""

import pytest

from steadycert.verifier.statement.names import Names


@pytest.fixture
def known():
    return Names(["theta", "u"], ["kappa", "L", "Da", "γ", "gamma"])


@pytest.mark.parametrize(
    "name, unknown, meant",
    [
        ("θ", True, ["theta"]),
        ("κ", False, ["kappa"]),
        ("γ", False, ["γ"]),
        ("Γ", False, []),
        ("DA", False, ["Da"]),
        ("U", True, ["u"]),
        ("U", False, []),
        ("l", False, []),
        ("l", True, []),
    ],
)
def test_the_closest_spelling_counts(known, name, unknown, meant):
    assert known.meant(name, unknown) == meant


def test_only_derivatives_and_greek_products_read_as_formulas(known):
    assert all(map(known.reads_as_formula, ["u_x", "θ_xx", "u_t", "πL", "κL"]))
    assert not any(map(known.reads_as_formula, ["u_0", "v_x", "L_x", "κ1", "Le", "δT", "θL"]))
