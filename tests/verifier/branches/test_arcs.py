"""The theorems of the explicit arcs against their closed forms."""

import json
import subprocess
import sys
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from unittest.mock import patch

import msgpack
import pytest
from flint import arb, fmpq

from steadycert import verifier
from steadycert.verifier import workers
from tests.corpus.forgeries import edited
from tests.corpus.format2 import proofs
from tests.corpus.verdicts import failed_rule
from tests.verifier.branches.arcs import ARCS, EVEN, FOLD, PITCHFORK, by_p, by_u, document, on_exact, theorem, walled
from tests.verifier.branches.explicit import Family

EVENTS = {
    "fold": [("SADDLE_NODE", 0)],
    "hopf": [("HOPF", 0)],
    "zero_branch": [("ON_EXACT_BRANCH", 0)],
    "pitchfork": [("MEETING", 0)],
    "transcritical": [("MEETING", 1)],
    "symmetry_breaking": [("SYMMETRY_BREAKING", arb.pi() ** 2 / 4)],
    "held_mean": [("CROSSING", 0)],
    "conserved": [("CROSSING", 0)],
    "circle": [("TURNING_POINT", 1), ("TURNING_POINT", -1)],
}


def verified(arc):
    return verifier.verify(msgpack.packb(arc))


def printed_ball(entry):
    return arb(entry["mid"]) + arb(0, arb(entry["radius"]))


@pytest.mark.parametrize("name", ARCS)
def test_each_event_is_where_its_formula_says(name):
    proved = theorem(name)
    printed = json.loads(json.dumps(proved.to_json()))
    assert (printed["kind"], printed["parameter"]) == ("branch", "p")
    assert printed["morse_indices"] == document(name)["branch"]["morse_indices"]
    for event, entry, (finding, value) in zip(proved.events, printed["events"], EVENTS[name], strict=True):
        assert event.finding.name == finding
        assert event.parameter.contains(arb(value)) and printed_ball(entry["parameter"]).contains(arb(value))
        assert float(entry["parameter"]["radius"]) < 1e-8
        assert f"at p = {entry['parameter']['mid']} +/- {entry['parameter']['radius']}." in str(proved)


def test_the_text_and_the_ends():
    text = " ".join(str(theorem("fold")).split())
    assert "continuous arc of steady states from p = 0.5 to p = 0.5." in text
    assert (
        text.index("index 1") < text.index("nondegenerate minimum") < text.index("saddle-node") < text.index("index 0")
    )
    assert "passes through the exact branch u = p." in " ".join(str(theorem("transcritical")).split())
    assert "spectral hypotheses of Hopf's theorem" in theorem("hopf").events[0].proved
    assert "and the parameters" not in text  # the stored value of p says nothing
    assert theorem("zero_branch").to_json()["ends"] == [{"mid": "-0.9", "radius": "0"}, {"mid": "0.5", "radius": "0"}]
    assert theorem("hopf").to_json()["ends"] == [{"mid": "-0.25", "radius": "0"}, {"mid": "0.5", "radius": "0"}]
    assert "u = 0 is an exact branch" in str(theorem("zero_branch"))
    assert "closed curve" in str(theorem("circle")) and "Nothing is claimed about stability" in str(theorem("circle"))
    assert [event.turn for event in theorem("circle").events] == [-1, 1]
    assert printed_ball(theorem("hopf").events[0].frequency._asdict()).contains(1)
    assert theorem("conserved").zero_eigenvalues == 1 and "stable" not in str(theorem("conserved")).replace(
        "unstable", ""
    )


def test_an_eigenvalue_that_touches_zero_leaves_a_window_and_one_that_crosses_does_not():
    (touching,), (crossing,) = theorem("pitchfork").events, theorem("transcritical").events
    assert touching.window.contains(touching.parameter) and touching.index_bounds == (0, 1)
    assert "at least 0 and at most 1" in " ".join(str(theorem("pitchfork")).split())
    assert crossing.window is None


@pytest.mark.parametrize("p", ["1e-9", "1/16", "3/16", "1/4", "2/5", "1/2"])
def test_the_solutions_at_a_parameter_value(p):
    """At 1/16 and 1/4 pieces join, and at 1/2 the arc ends."""
    root = arb(fmpq(*Fraction(p).as_integer_ratio())).sqrt()
    lower, upper = theorem("fold").solutions_at(p)
    assert (lower.morse_index, upper.morse_index) == (1, 0)
    for state, value in ((lower, -root), (upper, root)):
        assert state.enclose("u", "1/3").overlaps(value) and state.enclose("u", "1/3").rad() < 1e-12
        assert state.enclose("u", 1, derivative=2).contains(0)


def test_solutions_beside_an_exact_branch():
    assert [float(state.enclose("u", 0)) for state in theorem("pitchfork").solutions_at("1/16")] == [-0.25, 0.25]
    assert [float(state.enclose("u", 0)) for state in theorem("transcritical").solutions_at("3/4")] == [1]
    assert [
        state.morse_index for p in ("-0.95", "-1/4", 0, "1/2") for state in theorem("zero_branch").solutions_at(p)
    ] == [0, None, 1]
    assert theorem("held_mean").state(0, 1).constant("c") == 0


def test_values_that_the_arc_does_not_decide():
    assert theorem("fold").solutions_at(-1) == theorem("fold").solutions_at("0.55") == []
    with pytest.raises(ValueError, match="turning point"):
        theorem("fold").solutions_at(0)
    with pytest.raises(ValueError, match="outside the interval"):
        theorem("fold").state(0, 0).enclose("u", 2)
    with pytest.raises(ValueError, match="from -1 to 1"):
        theorem("fold").state(0, 2)


def test_a_doubt_at_the_end_of_a_piece_is_not_taken_for_no_solution():
    linear = Family(walled("u_t = u_xx + p*u"))
    with pytest.raises(ValueError, match="turning point"):  # every state of this arc has p = 0
        verified(linear.arc(by_u(linear, "1", "2", lambda u: 0))).solutions_at(0)

    # The stored p is too small by 2^-30, so the first piece cannot tell that it reaches this value.
    family, value = Family(walled("u_t = u_xx + p - u")), 1 - Fraction(1, 2**31)
    rough = by_u(family, "0", "1", lambda u: u - 2.0**-30)
    with pytest.raises(ValueError, match="end of a piece"):
        verified(family.arc(rough)).solutions_at(value)
    assert len(verified(family.arc(rough, by_p(family, "1/2", "2", lambda p: [p]))).solutions_at(value)) == 1


def test_balls_that_reach_beyond_a_piece():
    assert theorem("hopf").state(0, arb(1, 0.25)).s.high == 1 > theorem("hopf").state(0, arb(0, 0.25)).s.high
    with pytest.raises(ValueError, match="end of a piece"):
        theorem("hopf").solutions_at(arb(0.5, 2**-10))


def test_a_state_that_varies_in_x():
    """u = p x."""
    family = Family(walled("u_t = u_xx", "u(0) = -p; u(1) = p"))
    (state,) = verified(family.arc(by_p(family, "0", "1", lambda p: [([0, p], [0])]))).solutions_at("1/2")
    assert state.enclose("u", "1/4").contains(fmpq(1, 8)) and state.enclose("u", "1/4").rad() < 1e-12


def test_a_closed_curve_has_the_state_at_its_seam_once():
    assert [len(theorem("circle").solutions_at(p)) for p in ("3/4", "-3/4")] == [2, 2]


def test_the_radius_holds_a_state_that_is_wrong_by_a_known_amount():
    family = Family(walled("u_t = u_xx + p - u"))
    proved = verified(family.arc(by_p(family, "0", "1", lambda p: [p + 2.0**-20])))
    assert 2.0**-20 <= float(proved.radius) < 2.0**-19
    assert proved.state(0, 0).enclose("u", 0).contains(fmpq(1, 2))


@pytest.mark.parametrize(("first", "second"), [(0, 1), (1, 1), (1, 0)])
def test_the_distance_at_a_junction_is_that_of_the_true_state(first, second):
    """Either piece's state is off by 2^-30, or both are. The second piece's scale halves the distance.

    The first piece's r counts three times: for itself, and through s* for u and for p.
    """
    family = Family(walled("u_t = u_xx + p - u"))
    pieces = (
        by_p(family, "0", "1", lambda p: [p + first * 2.0**-30]),
        family.piece(lambda s: [(1 + s / 2 + second * 2.0**-30) / 2, (1 + s / 2) / 2], (-2, 2, 1), exponents=[1, 1]),
    )
    rows = verified(family.arc(*pieces)).inequalities
    (distance,) = (float(row.left) * 2**31 for row in rows if row.rule == "junction")
    assert (
        distance == pytest.approx(3 * first + abs(first - second), abs=0.2) and distance >= 0.9999 * second
    )  # as stored
    assert sum(row.rule == "Z1" for row in rows) == 2


def test_a_junction_beside_an_exact_branch_with_an_integral():
    """u = 2 passes through u = p. There the antiderivative is p x and the integral 2 p."""
    family = Family(walled("u_t = u_xx + (u - p)*(4 - integral(0))/2", integrals=["u"]), w=(1, -1), rows=(0, 1, 2, 3))
    through = family.piece(lambda s: [-0.5, ([0], [-0.5]), -1, 2 + s / 2], ("1/2", 1, 0), exact=["p"])
    proved = verified(family.arc(through, by_p(family, "39/16", "3", lambda p: [2, ([0], [2]), 4])))
    assert proved.events[0].parameter.contains(2) and proved.solutions_at("7/4")[0].enclose("u", 0).contains(2)


def test_what_a_product_drops_in_s_is_in_the_radius():
    """A chord stands for sqrt(p), and the residual has the degree 2."""
    family = replace(FOLD, Lambda=None)
    proved = verified(family.arc(by_p(family, "1/4", "3/8", lambda p: [p**0.5]) | {"degree": 1}))
    assert proved.state(0, 1).enclose("u", 0).contains(arb(fmpq(3, 8)).sqrt()) and 1e-3 < float(proved.radius) < 1e-2


def test_an_event_at_a_junction_counts_once_and_names_no_theorem():
    proved = verified(PITCHFORK.arc(on_exact(PITCHFORK, "-1/2", "0", "0"), on_exact(PITCHFORK, "0", "1/2", "0")))
    assert [event.kind for event in proved.events] == ["crossing"] and proved.morse_indices == [0, 1]
    assert proved.events[0].parameter.contains(0)


def test_an_event_in_an_overlap_counts_once():
    proved = verified(FOLD.arc(by_u(FOLD, "-1/2", "1/8"), by_u(FOLD, "-1/8", "1/2")))
    assert [(event.kind, event.piece) for event in proved.events] == [("fold", 0)]


def test_an_event_in_a_class_says_nothing_of_other_eigenvalues():
    """At p = 0 the odd eigenfunction of v has the eigenvalue 0 too, for this length of the interval."""
    walls = "u_x(0) = 0; u_x(1) = 0; v_x(0) = 0; v_x(1) = 0"
    equations = "u_t = u_xx + p*u; v_t = v_xx + (p + pi^2/4)*v"
    problem = walled(equations, walls, orders={"u": 2, "v": 2}, parities={"u": 1, "v": 1})
    family = replace(EVEN, problem=problem, w=(1, 1), rows=(1, 3), spectral_rows=None, perturbations="class")
    (event,) = verified(family.arc(on_exact(family, "-1/4", "1/2", "0", "0"))).to_json()["events"]
    assert event["kind"] == "branch point" and event["proved"].endswith("the eigenvalues in the class only.")
    assert "class only" not in str(theorem("symmetry_breaking"))


def test_an_event_at_or_beyond_an_end():
    def cut_at(end):
        proved = verified(
            edited(document("hopf"), {"branch.ends": [None, end], "branch.events": None, "branch.morse_indices": None})
        )
        return [event.kind for event in proved.events], proved.morse_indices

    assert cut_at("0") == (["undecided"], [0, None])
    assert cut_at("-1/1000") == ([], [0])


def test_gershgorins_route_finds_the_same():
    proved = verified(edited(document("hopf"), {"branch.pieces.0.stability.method": "gershgorin"}))
    assert proved.events[0].parameter.contains(0)


def test_a_parameter_in_the_diffusion_and_the_domain():
    """On [0, 2p], u_t = p u_xx + 2u has the eigenvalue 2 - pi^2 / (4p)."""
    family = replace(
        PITCHFORK,
        problem=walled("u_t = p*u_xx + 2*u") | {"domain": [["num", "0"], ["mul", ["num", "2"], ["param", "p"]]]},
        Lambda=30,
        shift=5,
        modes=16,
        w=(1.25,),
    )
    proved = verified(family.arc(on_exact(family, "19/16", "21/16", "0")))
    assert proved.morse_indices == [1, 2] and proved.events[0].parameter.overlaps(arb.pi() ** 2 / 8)
    assert proved.solutions_at("5/4")[0].ends[-1].contains(fmpq(5, 2))


def test_the_problem_is_compared_for_every_value_of_the_parameter():
    proved = theorem("fold")
    other_value = walled("u_t = u_xx - u*u + p")
    other_value["parameters"][0]["body"] = ["num", "7"]
    assert "value of p is not compared" in verifier.same_problem(proved, other_value)
    other_value["parameters"][0]["body"] = ["mul", ["x"], ["var", 0, 0]]
    with pytest.raises(verifier.Rejected, match="varies p as a number"):
        verifier.same_problem(proved, other_value)
    # Each of these agrees with the certificate at its own value of p, which is 0.
    for problem in (walled("u_t = u_xx + 2*p - u^2"), walled("u_t = u_xx - u^2") | {"parameters": []}):
        with pytest.raises(verifier.Rejected, match="other-problem"):
            verifier.same_problem(proved, problem)


def test_a_single_steady_state_has_no_polynomials_in_s():
    assert failed_rule(edited(proofs.document("rod"), {"solution.segments.0.w.0.0.higher": []})) == "keys"


def test_pieces_in_children_give_the_same_theorem():
    reports = []
    with patch.object(workers, "FEW_COLUMNS", 0):
        proved = verifier.verify(
            msgpack.packb(document("pitchfork")), jobs=2, progress=lambda *row: reports.append(row)
        )
    assert str(proved) == str(theorem("pitchfork"))
    assert reports == [("pieces", k, 3) for k in (1, 2, 3)]


def test_the_verifier_alone_takes_a_branch_as_main(tmp_path):
    (tmp_path / "arc.cert").write_bytes(msgpack.packb(document("hopf")))
    command = [sys.executable, "-m", "verifier", str(tmp_path / "arc.cert"), "--json"]
    result = subprocess.run(command, cwd=Path(__file__).parents[3], capture_output=True, check=True)
    assert json.loads(result.stdout) == theorem("hopf").to_json()
