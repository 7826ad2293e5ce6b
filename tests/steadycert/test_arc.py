"""The certificate of an arc in users' hands: verified, evaluated, reported and bundled."""

import csv
import json
import shutil
import subprocess
import tomllib
import zipfile
from decimal import Decimal
from xml.etree import ElementTree

import msgpack
import pytest
from flint import arb, ctx

import steadycert
from tests.samples import ARC, BRANCH, BUNDLE_2, POINT_2, ROOT, result, run
from tests.verifier.branches.arcs import document as hand_made

BRATU = ROOT / "examples" / "bratu.toml"
FOLD = Decimal("3.513830719125161206")


def is_on_bratus_branch(parameter, height):
    """In closed form, lambda = 8 exp(-h) acosh(exp(h/2))^2 for h = u(1/2)."""
    with ctx.workprec(200):
        closed_form = 8 * (-height).exp() * (height / 2).exp().acosh() ** 2
        return closed_form.overlaps(parameter) and closed_form.rad() < 1e-8


def test_the_stored_arc():
    arc = result(ARC)
    ((kind, fold),) = arc.events
    assert isinstance(arc, steadycert.Arc) and (arc.parameter, arc.ends, arc.closed) == (
        "lambda",
        ((3, 0), (3, 0)),
        False,
    )
    assert kind == "fold" and abs(fold.mid - FOLD) <= fold.radius + Decimal("1e-18") < Decimal("1e-10")
    assert sorted(arc.morse_indices) == [0, 1] and 0 < arc.radius < 1e-10
    assert arc.to_json()["kind"] == "branch" and "lambda from 3 to 3" in repr(arc)


def test_the_other_stored_samples():
    point, arcs, bundled = result(POINT_2), steadycert.verify_all(BRANCH), steadycert.verify_all(BUNDLE_2)
    assert point.morse_index == 0 and point._theorem.segments > 1
    assert [arc.morse_indices for arc in arcs.values()] == [[0, 1], [0, 0]]
    assert {own.id for own in bundled.values()} == {own.id for own in (point, result(ARC), *arcs.values())}


@pytest.mark.parametrize(("value", "ball"), [(3, arb(3)), ("pi", None), ("3.5", arb(3.5)), (3.25, arb(3.25))])
def test_states_at_any_value_hold_the_closed_form(value, ball):
    states = result(ARC).solutions_at(value)
    assert [state.morse_index for state in states] == result(ARC).morse_indices
    for state in states:
        assert state.parameter.overlaps(ball or arb.pi()) and is_on_bratus_branch(
            state.parameter, state.evaluate("1/2")
        )


def test_values_off_the_arc():
    arc = result(ARC)
    assert arc.solutions_at("2.99") == arc.solutions_at(4) == []
    for value in ("lambda", float("nan"), "3 +"):  # the certificate's own value of lambda means nothing
        with pytest.raises(ValueError):
            arc.solutions_at(value)


def test_a_point_may_be_given_by_the_parameter():
    state = result(ARC).solutions_at(3)[0]
    assert state.evaluate("lambda/6").overlaps(state.evaluate(0.5))


def test_a_state_is_a_guess_and_an_arc_is_not():
    for state in result(ARC).solutions_at("3.4"):
        point = steadycert.prove(BRATU, parameters={"lambda": "3.4"}, guess=state, quiet=True)
        assert point.morse_index == state.morse_index and point.evaluate(0, 1).overlaps(state.evaluate(0, 1))
    for guess in (result(ARC), ARC):
        with pytest.raises(steadycert.ProblemError, match="whole branch.*solutions_at"):
            steadycert.prove(BRATU, guess=guess)


def test_the_problem_is_compared_but_for_the_parameter():
    done = run("verify", ARC, "--problem", BRATU, "--json")
    assert done.exit_code == 0 and json.loads(done.stdout)["uncompared"] == ["lambda"]
    assert "the branch varies lambda" in done.stderr


@pytest.mark.parametrize(
    "changes",
    [
        {"equation": "u_t = u_xx + lambda^2*exp(u)"},
        {"equation": "u_t = u_xx + exp(u)", "parameters": {}},
        {"equation": "u_t = u_xx + lambda*exp(u) + step(x + 2.5 - lambda) - 1"},  # Bratu's at the file's own lambda
    ],
)
def test_another_problem_is_rejected(changes):
    with pytest.raises(steadycert.Rejected, match="other-problem"):
        steadycert.verify(ARC, problem=tomllib.loads(BRATU.read_text()) | changes)


@pytest.mark.parametrize(
    ("term", "value", "reason"),
    [
        ("p", "x*u", "varies p as a number"),
        ("p*step(x + 1/2 + 400*(p - 1/10)^2)", 1, "jumps or interior points"),
        ("p*step(x + 1/2 + 1e12*(p - 1/10)^2)", 1, "not linear in p"),
    ],
)
def test_a_problem_that_is_the_arcs_only_at_some_values_is_rejected(term, value, reason):
    """The switch is inside the interval only for p near 1/10."""
    data = msgpack.packb(hand_made("fold"))
    problem = {"domain": [-1, 1], "equation": f"u_t = u_xx + {term} - u^2", "boundary": "neumann"}
    with pytest.raises(steadycert.Rejected, match=reason):
        steadycert.verify(data, problem=problem | {"parameters": {"p": value}})


def test_a_switch_that_is_not_linear_in_the_parameter_is_refused(tmp_path):
    problem = {"domain": [0, 1], "equation": "u_t = u_xx + step(x + q)", "boundary": "dirichlet"}
    with pytest.raises(steadycert.ProblemError, match="not linear in p.*vary c"):
        steadycert.branch(
            problem | {"parameters": {"p": 1, "q": "1e9*p^2 - 1/2"}}, tmp_path, parameter="p", range=(-1, 1)
        )


def test_each_row_of_a_table_is_true(tmp_path):
    steadycert.report(result(ARC), tmp_path / "arc.csv", points=7)
    rows = list(csv.DictReader((tmp_path / "arc.csv").read_text().splitlines()))
    assert len(rows) == 7 and [int(rows[k]["Morse index"]) for k in (0, -1)] == result(ARC).morse_indices
    with ctx.workprec(200):
        for row in rows:
            assert is_on_bratus_branch(*(arb(row[key], row[f"error({key})"]) for key in ("lambda", "u(middle)")))


def test_reports_state_the_arc(tmp_path):
    for name in ("arc.html", "arc.tex", "arc.svg"):
        steadycert.report(result(ARC), tmp_path / name)
    for text in ((tmp_path / name).read_text() for name in ("arc.html", "arc.tex")):
        assert all(words in text for words in ("continuous arc", "A fold", "3.51383071912", "saddle-node", "index 1"))
        assert "and the parameter" not in text
    ElementTree.parse(tmp_path / "arc.svg")


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
@pytest.mark.parametrize("path", [ARC, BRANCH / "arc-0.cert", BRANCH / "arc-1.cert"], ids=lambda path: path.stem)
def test_the_theorem_compiles(path, tmp_path):
    steadycert.report(result(path), tmp_path / "arc.tex")
    done = subprocess.run(["pdflatex", "-halt-on-error", "arc.tex"], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout


@pytest.mark.slow
def test_a_bundle_holds_arcs_and_folders(tmp_path):
    steadycert.bundle([ARC, BRANCH], tmp_path / "both.zip")
    with zipfile.ZipFile(tmp_path / "both.zip") as archive:
        manifest = json.loads(archive.read("manifest.json"))
        problem = tomllib.loads(archive.read("problems/arc-2.toml").decode())
        assert "branches/branch-1/diagram.svg" in archive.namelist()
    assert (manifest["version"], manifest["branches"]) == (2, ["branches/branch-1"])
    point = steadycert.prove(problem, quiet=True)
    states = result(ARC).solutions_at(problem["parameters"]["lambda"])
    assert any(state.evaluate(0.5).overlaps(point.evaluate(0.5)) for state in states)
