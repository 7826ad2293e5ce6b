"""The numerical half of a sweep, on branches that are known in closed form."""

from decimal import ROUND_FLOOR, Context, Decimal

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from steadycert.prover.errors import Inconclusive
from steadycert.prover.language import load_job, parse_number
from steadycert.prover.precision import serial_blas
from steadycert.prover.runner import Runner
from steadycert.prover.search.plan import plan_sweep, shortest_decimal, start_of
from tests.prover.search.problems import EXAMPLES, problem

BRATU_FOLD = 3.513830719125161


def plan(source, name, low, high, count=8, switch=False):
    with serial_blas():
        return plan_sweep(load_job(source), name, (parse_number(low), parse_number(high)), count, switch, Runner())


def events(planned, branch=0):
    return [(event["kind"], event["at"]) for event in planned["events"] if event["branch"] == branch]


def near(value):
    return pytest.approx(value, rel=1e-6)


def parameters(planned):
    return [point["parameter"] for point in planned["points"]]


def flat(reaction, a, guess):
    """Constant solutions of it are the roots of `reaction`."""
    keys = {"parameters": {"a": a}, "guess": {"u": guess}, "prove": {"values": ["u(0)"]}}
    return problem(f"u_t = u_xx + {reaction}", "neumann", **keys)


@settings(derandomize=True, max_examples=200, database=None)
@given(st.floats(-1e12, 1e12), st.floats(1e-9, 2), st.floats(0, 1))
def test_shortest_decimal(low, width, place):
    low = round(low, 6) or 1e-20
    high = low + width * abs(low)
    text = shortest_decimal(low, high, low + place * (high - low))
    assert low - 1e-14 * abs(low) <= float(text) <= high + 1e-14 * abs(high)
    digits = len(Decimal(text).normalize().as_tuple().digits)
    assert digits == 1 or not Decimal(low) < Context(digits - 1, rounding=ROUND_FLOOR).create_decimal(high) < high
    parse_number(text)


def test_points_are_many_distinct_short_and_evenly_spread():
    planned = plan(EXAMPLES / "bratu.toml", "lambda", 0.5, 4, 100)
    assert events(planned) == [("fold", near(BRATU_FOLD))]
    texts, gaps = parameters(planned), np.diff([point["position"] for point in planned["points"]])
    assert len(texts) == 100 and texts[0] == texts[-1] == "0.5" and max(map(len, texts)) <= 6
    assert gaps.max() < 3 * gaps.min()
    assert np.all(np.diff([point["measures"][2] for point in planned["points"]]) < 0)


def test_a_range_that_ends_just_before_the_fold_has_one_sheet():
    planned = plan(EXAMPLES / "bratu.toml", "lambda", 3, "3.51383")
    assert events(planned) == [] and all(point["measures"][2] > 1.186 for point in planned["points"])


def test_a_narrow_range_far_from_the_start():
    planned = plan(EXAMPLES / "bratu.toml", "lambda", "3.5138", "3.5139")
    assert events(planned) == [("fold", pytest.approx(BRATU_FOLD, abs=1e-9))]


def test_a_range_that_the_branch_misses():
    with pytest.raises(Inconclusive, match="turns back at a fold near a = 1, and does not reach a = 2"):
        plan(flat("1 - a - u^2", 0, 1), "a", 2, 3)


def test_a_closed_branch_is_followed_once():
    planned = plan(flat("1 - a^2 - u^2", 0, 1), "a", -2, 2, 10)
    assert planned["branches"][0]["closed"] and events(planned) == [("fold", near(1)), ("fold", near(-1))]
    places = [complex(float(point["parameter"]), point["measures"][1]) for point in planned["points"]]
    assert np.abs(places) == pytest.approx(1) and len(set(np.round(places, 3))) == 10


def test_a_branch_that_runs_off_is_cut_short():
    planned = plan(flat("1 - a*u", 1, 1), "a", 0, 1)
    assert "grow without bound" in planned["notes"][0] and min(map(float, parameters(planned))) > 1e-3


def test_the_parameter_may_be_in_the_domain_the_diffusion_and_the_conditions():
    keys = {"parameters": {"a": 1, "b": "2*a"}, "prove": {"values": ["u(0)"]}}
    planned = plan(problem("u_t = a*u_xx + 2", ["u_x(0) = 0", "u(b) = a^2"], (0, "b"), **keys), "a", "1/3", "pi")
    for point in planned["points"]:
        a = float(point["parameter"])
        assert 1 / 3 <= a <= np.pi and len(point["parameter"]) <= 4 and point["measures"][1] == near(a * a + 4 * a)


def test_each_kind_of_value_is_measured():
    values = ["u_x(1/2)", "integral(u)", "min(u - x)", "max(u)"]
    keys = {"parameters": {"a": 1}, "constraints": ["u(1/2) = a"], "solve_for": {"z": 1}, "prove": {"values": values}}
    planned = plan(problem("u_xx + z*step(x - 1/2) = 0", **keys), "a", 1, 2, 2)
    a = float(planned["points"][-1]["parameter"])
    assert planned["points"][-1]["measures"][1:] == [
        near(2 * a),
        near(2 * a / 3),
        near(-1),
        pytest.approx(9 * a / 8, 1e-4),
        near(16 * a),
    ]


def test_the_dimension_may_be_the_parameter():
    planned = plan(problem("u_t = u_rr + a/r*u_r + 1 - r^2", ["u(1) = 0"], parameters={"a": 1}), "a", 1, 3, 3)
    for point in planned["points"]:  # the Laplacian in t = 2 r - 1 is (r^2 - 1)/4
        assert point["state"][0][0][1:] == pytest.approx([-5 / 32, 1 / 8, 1 / 32])


def test_a_point_in_the_plan_of_an_old_job_store_is_read():
    found = start_of({"state": [[1.0, 0.0, 2.0], [0.0, 3.0, 0.0]]})
    assert found.mesh.joints == ((),) and [row.tolist() for row in found.state[0]] == [[1, 0, 2], [0, 3, 0]]


def test_a_wide_positive_range_is_logarithmic():
    planned = plan(flat("log(a) - u", 1, 0), "a", "1e-12", "1e12", 5)
    assert parameters(planned) == ["1e-12", "0.000001", "1", "1000000", "1e12"]


@pytest.mark.parametrize("cubic", ["1e-44", "1e18"])
def test_switching_finds_the_size_of_the_new_branch(cubic):
    planned = plan(flat(f"a*u - {cubic}*u^3", -1, 0), "a", -1, 1, switch=True)
    new = [point for point in planned["points"] if point["branch"] == 1]
    assert len(planned["branches"]) == 2 and {np.sign(point["measures"][1]) for point in new} == {-1, 1}
    assert all(float(cubic) * point["measures"][1] ** 2 == near(float(point["parameter"])) for point in new)


def test_switching_at_a_transcritical_point():
    planned = plan(flat("u*(a - u)", -1, 0), "a", -1, 2, switch=True)
    assert len(planned["branches"]) == 2
    curve = planned["branches"][1]["samples"]
    assert all(sample["measures"][1] == pytest.approx(sample["at"], abs=1e-6) for sample in curve)
    assert {curve[0]["at"], curve[-1]["at"]} == {-1, 2}


def test_switching_from_the_tip_of_a_pitchfork_finds_the_trivial_branch():
    planned = plan(flat("a*u - u^3", 1, 1), "a", -1, 1, switch=True)
    assert [kind for kind, _ in events(planned)] == ["branch point"] and len(planned["branches"]) == 2
    assert not any(np.any(point["state"]) for point in planned["points"] if point["branch"] == 1)


def test_a_branch_between_two_branch_points_is_followed_once():
    source = problem("u_t = u_xx + (4 - a^2)*u - u^3", domain=(0, "pi"), parameters={"a": 0})
    planned = plan(source, "a", -3, 3, switch=True)
    assert [branch["closed"] for branch in planned["branches"]] == [False, True]
    assert events(planned) == [("branch point", near(-(3**0.5))), ("branch point", near(3**0.5))]


def test_a_vertical_branch_is_reported_and_not_followed():
    planned = plan(problem("u_t = u_xx + a*u", domain=(0, "pi"), parameters={"a": 0}), "a", 0, 2, switch=True)
    assert len(planned["branches"]) == 1 and "could not switch at the branch point near a = 1" in planned["notes"][0]


def test_no_point_is_put_on_an_end_that_is_a_bifurcation():
    planned = plan(problem("u_t = u_xx + a*u", domain=(0, "pi"), parameters={"a": 1}), "a", 1, 4, 4)
    assert all(1 < float(text) < 4 for text in parameters(planned))
