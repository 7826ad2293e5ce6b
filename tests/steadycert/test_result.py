import json
import pickle
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
from flint import arb, ctx, fmpq

import steadycert
from steadycert import Result
from tests.corpus.format2 import proofs
from tests.samples import AWKWARD, DOUBLE, KS_100, PARABOLA, TOY, result, theorem


def test_attributes_are_the_json_as_exact_numbers(tmp_path):
    proved = result(KS_100)
    summary = json.loads(json.dumps(proved.to_json()))
    assert proved.verified and (proved.id, proved.morse_index, proved.method) == (summary["id"], 2, "pencil")
    for key in ("radius", "uniqueness_radius", "gap"):
        assert getattr(proved, key) == Decimal(summary[key])
    assert proved.nu == Fraction(summary["nu"]) == 1
    assert proved.values["v(1)"].mid == Decimal(summary["values"]["v(1)"]["mid"])
    assert [disk.im for disk in proved.eigenvalues] == [Decimal(disk["im"]) for disk in summary["eigenvalues"]]
    assert "Morse index 2 in its symmetry class" in repr(proved) and proved.symmetry == {"v": "odd"}
    assert str(proved).startswith("VERIFIED")
    proved.save(tmp_path / "copy.cert")
    assert (tmp_path / "copy.cert").read_bytes() == bytes(proved) == KS_100.read_bytes()
    assert pickle.loads(pickle.dumps(proved)).evaluate(1).overlaps(proved.evaluate(1))


def test_existence_only():
    proved = result(PARABOLA)
    assert (proved.morse_index, proved.gap, proved.method, proved.eigenvalues) == (None, None, None, [])


@pytest.mark.parametrize(
    "x", ["0.1", "-1/3", "0.3/0.7", Fraction(2, 7), Decimal("0.7"), 0, 0.1, np.float32(0.1), np.longdouble(1) / 3]
)
def test_balls_hold_the_exact_solution_and_are_tight(x):
    point = (
        Fraction(3, 7)
        if x == "0.3/0.7"
        else Fraction(*x.as_integer_ratio())
        if isinstance(x, np.floating)
        else Fraction(x)
    )
    for order, exact in enumerate((point * (1 - point), 1 - 2 * point, Fraction(-2))):
        ball = result(PARABOLA).evaluate(x, order)
        with ctx.workprec(1000):
            assert ball.contains(arb(fmpq(*exact.as_integer_ratio()))) and ball.rad() < 1e-38


def test_a_point_may_be_any_constant_of_the_problem():
    ball = result(PARABOLA).evaluate("pi/4")  # its right end
    with ctx.workprec(1000):
        assert ball.contains(arb.pi() / 4 * (1 - arb.pi() / 4)) and ball.rad() < 1e-38
    assert result(TOY).evaluate("alpha/2").overlaps(result(TOY).evaluate(0.5))


def test_evaluation_on_a_ball_covers_all_its_points():
    ball = result(PARABOLA).evaluate(arb(0.5, 0.125))
    assert ball.contains(0.25) and ball.contains(0.375 * 0.625)


@pytest.mark.parametrize(
    "arguments",
    [
        (1,),
        ("-0.34",),
        (float("nan"),),
        (np.float32("inf"),),
        (np.float32("nan"),),
        ("1/0",),
        ("one",),
        ("x",),
        ("log(0)",),
        ("pi",),
        (0, 3),
        (0, -1),
        (0, 0, "w"),
    ],
)
def test_evaluation_refuses_what_is_not_proved(arguments):
    with pytest.raises(ValueError):
        result(PARABOLA).evaluate(*arguments)


def test_a_system_needs_the_unknown_s_name():
    assert result(AWKWARD).evaluate(0, unknown="u_1").contains(100)
    with pytest.raises(ValueError, match="θ, u_1"):
        result(AWKWARD).evaluate(0)


def test_unverified_result_states_nothing():
    unchecked = Result(TOY.read_bytes())
    assert not unchecked.verified and unchecked.to_json()["verified"] is False
    assert "VERIFIED" not in str(unchecked) and "unverified" in repr(unchecked) and unchecked._repr_html_() is None
    for name in ("radius", "uniqueness_radius", "morse_index", "gap", "eigenvalues", "values", "method", "unknowns"):
        with pytest.raises(RuntimeError, match="unverified"):
            getattr(unchecked, name)
    with pytest.raises(RuntimeError):
        unchecked.evaluate(0)
    with pytest.raises(AttributeError):
        unchecked.verified = True
    assert steadycert.verify(unchecked).morse_index == 0


def test_a_theorem_cannot_be_lent_to_other_bytes():
    with pytest.raises(ValueError, match="another certificate"):
        Result(TOY.read_bytes(), theorem(KS_100))


def test_notebook_view_is_a_fragment_with_theorem_and_pictures():
    view = result(DOUBLE)._repr_html_()
    assert result(DOUBLE).id in view and "Morse index in this class is 2" in view and view.count("<img") == 3
    assert "<style" not in view and "<html" not in view


def test_a_point_may_hold_an_unknown_constant():
    """u = (x - 2)^2, and L = 2."""
    free = steadycert.verify(proofs.stored("free-end"))
    for point, expected in (("L/2", 1), ("L", 0), ("1/2", 2.25)):
        assert free.evaluate(point).contains(expected) and free.evaluate(point).rad() < 1e-3
    assert (free.morse_index_bounds, free.zero_eigenvalues, free.perturbations, free.time) == (
        (0, 0),
        0,
        "all",
        "given",
    )
    for name, point in (("free-end", "2*L"), ("rod", "k")):
        with pytest.raises(ValueError, match="outside|not a number"):
            steadycert.verify(proofs.stored(name)).evaluate(point)
