"""`steadycert branch` on this machine: its folder, its gaps, and running it again."""

import json
import shutil
from dataclasses import replace
from decimal import Decimal
from xml.etree import ElementTree

import pytest

import steadycert
from steadycert.certs.diagram.drawing import COLOURS
from steadycert.cluster.branch import arcs
from steadycert.prover.branch import Gap, Outcome
from tests.samples import ROOT, SWEEP, run

TOY = ROOT / "examples" / "toy.toml"
ARGUMENTS = {"parameter": "alpha", "range": ("1.1", 2), "quiet": True}
FLAGS = ("--parameter", "alpha", "--range", "1.1", 2)
LINEAR = {"domain": [0, "a"], "equation": "u_t = u_xx + 2", "boundary": "dirichlet", "parameters": {"a": 1}}


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def lines(folder):
    return list(ElementTree.parse(folder / "diagram.svg").iter("{http://www.w3.org/2000/svg}polyline"))


@pytest.fixture(scope="module")
def reference(tmp_path_factory):
    folder = tmp_path_factory.mktemp("toy")
    return folder, steadycert.branch(TOY, folder, **ARGUMENTS)


@pytest.fixture
def tasks(monkeypatch):
    """Logs the keys of the tasks; `tasks.change(request, judge, outcome)` may spoil an outcome."""
    prove_piece = arcs.prove_piece

    def logged(job, name, request, judge=None):
        outcome = logged.change(request, judge, lambda: prove_piece(job, name, request, judge))
        logged.keys.append(request.key)
        return outcome

    logged.keys, logged.change = [], lambda request, judge, outcome: outcome()
    monkeypatch.setattr(arcs, "prove_piece", logged)
    return logged


def failed(request, *_):
    start, stop = request.trace.first, request.trace.first + len(request.trace.places) - 1
    return Outcome(request.key, [], [Gap(request.curve, start, stop, request.parameters, "<no> luck")])


def test_the_folder_and_the_summary(reference):
    folder, branch = reference
    assert contents(folder).keys() == {"arc-0.cert", "branch.json", "diagram.svg", "diagram.html"}
    assert branch.gaps == [] and branch.arcs[0].data == (folder / "arc-0.cert").read_bytes()
    assert "fold at alpha = 1.188741154" in str(branch) and len(branch.solutions_at("1.15")) == 2
    assert {line.get("stroke") for line in lines(folder)} == set(COLOURS[:2])
    assert not any(line.get("stroke-dasharray") for line in lines(folder))


def test_the_curves_are_those_of_the_theorem(reference):
    folder, branch = reference
    index = json.loads((folder / "branch.json").read_text())
    for number, curve in enumerate(index["arcs"][0]["curves"]):
        parameter, _, height, slope = curve[len(curve) // 2]
        state = branch.solutions_at(parameter)[number]
        assert [slope, height] == pytest.approx([float(state.evaluate(1, 1)), float(state.evaluate(0))])


def test_a_finished_folder_is_only_verified(reference, tasks, tmp_path):
    folder = shutil.copytree(reference[0], tmp_path / "again")
    (folder / "diagram.svg").unlink()
    done = run("branch", TOY, *FLAGS, "-o", folder, "--json")
    assert done.exit_code == 0 and json.loads(done.stdout) == reference[1].arcs[0].to_json() | {"file": "arc-0.cert"}
    assert tasks.keys == [] and contents(folder) == contents(reference[0])


def test_an_interrupted_run_resumes(reference, tasks, tmp_path, monkeypatch):
    def interrupted(request, judge, outcome):
        if tasks.keys:
            raise KeyboardInterrupt
        return outcome()

    monkeypatch.setattr("steadycert.cluster.computing.checkpoints.QUICK_SECONDS", 0)
    honest, tasks.change = tasks.change, interrupted
    assert run("branch", TOY, *FLAGS, "-o", tmp_path).exit_code == 130
    tasks.change = honest
    done = run("branch", TOY, *FLAGS, "-o", tmp_path)
    assert done.exit_code == 0 and "resumed 1 of" in done.stderr
    assert len(tasks.keys) == len(set(tasks.keys)) > 1 and contents(tmp_path) == contents(reference[0])


def test_a_gap_is_dotted_listed_and_fails_the_command(tasks, tmp_path):
    tasks.change = lambda request, judge, outcome: failed(request) if tasks.keys else outcome()
    (tmp_path / "arc-5.cert").write_bytes(b"of an earlier run")
    done = run("branch", TOY, *FLAGS, "--existence-only", "-o", tmp_path, "--json")
    arc, gap, *_ = map(json.loads, done.stdout.splitlines())
    assert done.exit_code == 3 and "<no> luck" in done.stderr
    assert arc["morse_indices"] is None and (gap["verified"], gap["kind"], gap["reason"]) == (False, "gap", "<no> luck")
    assert any(line.get("stroke-dasharray") for line in lines(tmp_path))
    assert "&lt;no&gt; luck</td>" in (tmp_path / "diagram.html").read_text() and "arc-5.cert" not in contents(tmp_path)
    done = run("verify", tmp_path)
    assert done.exit_code == 0 and "as not proved" in done.stderr


@pytest.mark.slow
def test_a_run_that_proves_nothing_removes_nothing(reference, tasks, tmp_path):
    folder = shutil.copytree(reference[0], tmp_path / "again")
    tasks.change = failed
    assert run("branch", TOY, *FLAGS, "--existence-only", "-o", folder).exit_code == 3
    assert contents(folder) == contents(reference[0])
    assert run("branch", TOY, *FLAGS, "-o", tmp_path / "new").exit_code == 3 and lines(tmp_path / "new")


@pytest.mark.parametrize("mended", [True, False])
def test_a_rejected_arc_is_proved_again_or_becomes_a_gap(mended, tasks, tmp_path):
    def spoiled(request, judge, outcome):
        honest = outcome()
        pieces = [replace(piece, document=piece.document | {"eta": "1"}) for piece in honest.pieces]
        return honest if judge and mended else replace(honest, pieces=pieces)

    tasks.change = spoiled
    branch = steadycert.branch(LINEAR, tmp_path, parameter="a", range=(1, "1.1"), existence_only=True, quiet=True)
    assert (len(branch.arcs), len(list(tmp_path.glob("*.cert"))), not branch.gaps) == (mended, mended, mended)


def test_the_parameter_may_be_the_length_and_an_end_irrational(tmp_path):
    (arc,) = steadycert.branch(LINEAR, tmp_path, parameter="a", range=("2/3", "sqrt(2)"), quiet=True).arcs
    assert max(arc.ends).mid == Decimal("1.4142135623731") and arc.morse_indices == [0]
    (state,) = arc.solutions_at("sqrt(2)")
    assert state.evaluate("a/2").contains(0.5) and state.evaluate("a").contains(0)


def test_folders_of_other_kinds_are_refused(reference, tmp_path):
    sweep, branch = (shutil.copytree(source, tmp_path / source.name) for source in (SWEEP, reference[0]))
    for command, folder in (("branch", sweep), ("sweep", branch)):
        before, done = contents(folder), run(command, TOY, *FLAGS, "-o", folder)
        assert done.exit_code == 2 and f"not part of a {command}" in done.stderr and contents(folder) == before


@pytest.mark.parametrize(
    ("flags", "message"),
    [(("--parameter", "mu", "--range", 1, 2), "alpha"), (("--parameter", "alpha", "--range", 2, 1), "above")],
)
def test_bad_requests_leave_no_folder(flags, message, tmp_path):
    done = run("branch", TOY, *flags, "-o", tmp_path / "new")
    assert done.exit_code == 2 and message in done.stderr and not (tmp_path / "new").exists()


def test_an_option_without_effect_is_refused(tmp_path):
    with pytest.raises(TypeError, match="no option 'eigenvalues'"):
        steadycert.branch(TOY, tmp_path, **ARGUMENTS, eigenvalues=3)
