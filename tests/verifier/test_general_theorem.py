"""What theorems of format 2 say, on problems whose answers are known."""

import pickle
from fractions import Fraction

import msgpack
import pytest
from flint import arb

from steadycert.verifier import verify
from tests.corpus.forgeries import edited
from tests.corpus.format2.proofs import document, stored


def proved(name, changes=None):
    return verify(msgpack.packb(edited(document(name), changes)) if changes else stored(name))


def test_a_jump():
    """u = 4x on the left, and 2x + 1 on the right."""
    theorem = pickle.loads(pickle.dumps(proved("rod")))
    assert "a jump at x = 0.5, where these are continuous:\n    u\n    k*u_x\n" in str(theorem)
    assert theorem.to_json()["statement"]["jumps"] == {"0.5": ["u", "k*u_x"]}
    assert "limit from the left" in str(theorem) and "2 segments" in " ".join(str(theorem).split())
    assert arb(*theorem.values["u_x(1/2)"]).contains(4) and not arb(*theorem.values["u_x(1/2)"]).contains(2)
    assert arb(*theorem.values["integral(u**2)"]).overlaps(arb(23) / 6)
    for x, value, slope in ((0, 0, 4), (Fraction(1, 4), 1, 4), (Fraction(3, 4), 2.5, 2), (1, 3, 2)):
        for order, expected in enumerate((value, slope)):
            ball = theorem.evaluate("u", order, x)
            assert ball.contains(expected) and ball.rad() < 1e-4
    both = theorem.evaluate("u", 1, Fraction(1, 2))
    assert both.contains(2) and both.contains(4)
    assert all(theorem.evaluate("u", 0, arb(0.5, 0.25)).contains(value) for value in (1, 2, 2.5))
    with pytest.raises(ValueError, match="outside"):
        theorem.evaluate("u", 0, 1.001)


def test_a_centre():
    theorem = proved("disk")
    assert (
        "For r in [0, 1], consider\n    u_t = (r*u_r)_r/r + 4\nwith the boundary conditions\n    u_r(0) = 0\n"
        in str(theorem)
    )
    assert "Only radial perturbations" in str(theorem) and "at least the maximum" not in " ".join(str(theorem).split())
    for order, expected in enumerate((0.75, -1, -2)):
        assert theorem.evaluate("u", order, Fraction(1, 2)).contains(expected)


def test_a_zero_eigenvalue_is_exact_and_explained():
    theorem = proved("mass")
    facts = theorem.to_json()
    assert (facts["morse_index"], facts["morse_index_bounds"], facts["zero_eigenvalues"]) == (0, [0, 0], 1)
    assert facts["eigenvalues"] == [{"re": "0", "im": "0", "radius": "0", "count": 1}]
    assert "because of 1 conservation law" in str(theorem) and "1 eigenvalue equal to 0" in str(theorem)
    assert "linearly stable" not in str(theorem) and "need not keep the constraints" in str(theorem)


def test_a_zero_eigenvalue_without_its_law_leaves_the_index_open():
    """With an unknown constant in place of the law's eta, nothing shows that the eigenvalue near 0 is not positive."""
    changes = {"laws": [], "problem.constants": ["c"], "problem.equations.0.1": lambda e: ["add", e, ["const", 0]]}
    theorem = proved("mass", changes)
    facts = theorem.to_json()
    assert (facts["morse_index"], facts["morse_index_bounds"], facts["zero_eigenvalues"]) == (None, [0, 1], 0)
    assert "at least 0 and at most 1: its stability is undecided" in str(theorem) and "equal to 0" not in str(theorem)


def test_an_unknown_constant():
    theorem = proved("source")
    assert arb(*theorem.values["c"]).contains(-4) and "The unknown constants are held fixed." in str(theorem)
    statement = theorem.to_json()["statement"]
    assert (statement["constants"], statement["constraints"]) == (["c"], ["u_x(1) = 0"])


def test_the_perturbations_that_are_covered():
    even, whole = proved("even-ring"), proved("whole-ring")
    assert [(t.to_json()["perturbations"], t.morse_index) for t in (even, whole)] == [("class", 2), ("all", 3)]
    assert "Its Morse index in this class is 2" in str(even) and "Its Morse index is 3" in str(whole)
    assert all("no other in this class" in str(t) and "of the same period" in str(t) for t in (even, whole))


def test_time():
    given, assumed, none = proved("algebraic"), proved("stationary"), proved("first-order")
    assert [theorem.to_json()["time"] for theorem in (given, assumed, none)] == ["given", "assumed", "none"]
    assert ["time derivative was assumed" in str(theorem) for theorem in (given, assumed, none)] == [False, True, False]
    assert "There is a solution within" in str(none) and none.to_json()["morse_index_bounds"] is None
    with pytest.raises(ValueError, match="up to order 0"):
        given.evaluate("v", 1, 0)


def test_values_go_under_the_text_of_the_file():
    """u = x on the left, and x - 4 (x - 1/2)^2 on the right."""
    values = proved("stepped").values
    assert arb(*values["max(u)"]).contains(arb(9) / 16) and arb(*values["integral(abs(x-1/2))"]).contains(0.25)
