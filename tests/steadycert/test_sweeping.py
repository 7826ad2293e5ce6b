import csv
import json
import shutil
from copy import deepcopy
from decimal import Decimal
from itertools import groupby
from pathlib import Path

import pytest
from click.testing import CliRunner

import steadycert
from steadycert.certs.errors import RequestError
from steadycert.cli import main
from steadycert.cluster.sweep import points, running
from steadycert.prover.errors import Inconclusive

ROOT = Path(__file__).parents[2]
EXAMPLES = ROOT / "examples"
BRATU = EXAMPLES / "bratu.toml"
SLOW = pytest.mark.slow
# Its steady states are u = +-sqrt(1 - a), with index 0 and 1. They are quick to prove.
FOLD = {
    "domain": [0, 1],
    "equation": "u_t = u_xx + 1 - a - c*u^2",
    "boundary": "neumann",
    "parameters": {"a": 0, "c": 1},
    "guess": {"u": "1"},
    "prove": {"values": ["u(0)"]},
}


def sweep(problem, folder, parameter, low, high, count, **options):
    return steadycert.sweep(
        problem, folder, parameter=parameter, range=(low, high), points=count, quiet=True, **options
    )


def test_a_branch_without_points_keeps_its_events(tmp_path):
    summary = str(sweep(EXAMPLES / "chafee-infante.toml", tmp_path, "lambda", 0, 5, 2, switch=True))
    assert "too few --points" in summary and summary.count("branch point") >= 2


def sweep_fold(folder, **options):
    return sweep(FOLD, folder, "a", -3, 2, 2, **options)


def run(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)))


def indices(entries):
    return [index for index, _ in groupby(point["morse_index"] for point in entries)]


def brackets(event, value):
    low, high = map(float, event["bracket"])
    return low < value < high and float(event["estimate"]) == pytest.approx(value, rel=1e-5)


@pytest.fixture
def proved(monkeypatch):
    """The jobs that the prover is given."""
    jobs, prove = [], points.prove
    monkeypatch.setattr(points, "prove", lambda job, *rest: jobs.append(job) or prove(job, *rest))
    return jobs


@pytest.fixture(scope="module", autouse=True)
def plans():
    """Tracing costs ten times as much as proving here, so equal requests share one plan."""
    known, plan = {}, running._plan

    def shared(request, runner):
        if repr(request) not in known:
            known[repr(request)] = plan(request, runner)
        return deepcopy(known[repr(request)])

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(running, "_plan", shared)
        yield known


@pytest.fixture(scope="module")
def _finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fold")
    return folder, sweep_fold(folder)


@pytest.fixture
def finished(_finished, tmp_path):
    """A copy of a finished sweep of FOLD: one point on each sheet, at the same value."""
    shutil.copytree(_finished[0], tmp_path, dirs_exist_ok=True)
    return _finished[1]


@pytest.mark.parametrize("count", [4, pytest.param(100, marks=SLOW)])
def test_bratu_has_two_sheets_and_a_bracketed_fold(tmp_path, count):
    done = run("sweep", BRATU, "--parameter", "λ", "--range", 0.5, 4, "--points", count, "-o", tmp_path)
    assert done.exit_code == 0 and "likely fold near 3.51383" in done.stdout and "numerical" in done.stdout
    index = json.loads((tmp_path / "index.json").read_text())
    assert len(index) == count and indices(index) == [1, 0]
    (event,) = [event for point in index for event in point["events"]]
    assert event["kind"] == "fold" and brackets(event, 3.5138307) and event["numerical"]

    results = steadycert.verify_all(tmp_path, problem=BRATU)
    with (tmp_path / "index.csv").open() as file:
        for point, row in zip(index, csv.DictReader(file), strict=True):
            result = results[point["certificate"]]
            assert (row["parameter"], row["certificate"]) == (point["parameter"], point["certificate"])
            assert int(row["morse_index"]) == point["morse_index"] == result.morse_index
            assert (Decimal(row["u(1/2)"]), Decimal(row["u(1/2) radius"])) == result.values["u(1/2)"]
            assert (result.values["u(1/2)"].mid > 1.1868) == (result.morse_index == 1)


@pytest.mark.parametrize(
    "high, pairs, count", [(0.7, 1, 2), pytest.param(1.7, 3, 4, marks=SLOW), pytest.param(1.7, 3, 40, marks=SLOW)]
)
def test_brusselator_gains_a_pair_at_each_hopf_point(tmp_path, high, pairs, count):
    result = sweep(EXAMPLES / "brusselator.toml", tmp_path, "L", 0.3, high, count)
    assert indices(result.points) == list(range(0, 2 * pairs + 1, 2))
    assert all(point["morse_index"] == 2 * int(float(point["parameter"]) / 0.51302) for point in result.points)
    assert [event["kind"] for event in result.events] == ["Hopf"] * pairs
    assert all(brackets(event, 0.51302 * k) for k, event in enumerate(result.events, start=1))


def test_a_sweep_in_a_symmetry_class_says_so(tmp_path):
    result = sweep(EXAMPLES / "ks-1.toml", tmp_path, "alpha", 1, 1.5, 1)
    assert indices(result.points) == [1] and not result.unproven
    for text in (str(result), (tmp_path / "diagram.svg").read_text(), (tmp_path / "diagram.html").read_text()):
        assert "within the class where v is odd" in text


@SLOW
@pytest.mark.parametrize("count", [9, 60])
def test_ks_1_continues_to_ks_100(tmp_path, count):
    result = sweep(EXAMPLES / "ks-1.toml", tmp_path, "alpha", 1, 100, count)
    assert indices(result.points) == [1, 0, 1, 2, 1, 3, 2] and not result.unproven
    kinds = ["branch point", "fold", "branch point", "fold", "Hopf", "branch point"]
    assert [event["kind"] for event in result.events] == kinds
    # The branch crosses v = 0 where an odd mode of that is neutral.
    crossings = [event for event in result.events if event["kind"] == "branch point"]
    assert all(brackets(event, (k * 1.5707963) ** 2) for k, event in zip((1, 3, 5), crossings, strict=True))
    if count > 9:
        assert result.points[-1]["parameter"] == "100"
        assert result.points[-1]["values"]["v(1)"]["mid"].startswith("4.005049092843629")


@pytest.mark.parametrize(
    "high, modes, count", [(2, 1, 4), pytest.param(20, 4, 13, marks=SLOW), pytest.param(20, 4, 60, marks=SLOW)]
)
def test_chafee_infante_grows_from_zero(tmp_path, high, modes, count):
    result = sweep(EXAMPLES / "chafee-infante.toml", tmp_path, "lambda", 0, high, count, switch=True)
    branches = [list(entries) for _, entries in groupby(result.points, lambda point: point["branch"])]
    assert [indices(branch) for branch in branches] == [list(range(modes + 1)), *([k] for k in range(modes))]
    for k in range(1, modes + 1):
        (start,) = [event for event in result.events if event["branch"] == k]
        assert start["kind"] == "branch point" and brackets(start, k * k) and brackets(result.events[k - 1], k * k)
        assert all(float(point["parameter"]) > k * k for point in branches[k])


def test_a_second_run_proves_nothing(finished, tmp_path, proved, plans):
    plans.clear()  # a second tracing must choose the same points
    before = {path.name: path.read_bytes() for path in tmp_path.iterdir()}
    assert [point["values"]["u(0)"]["mid"][0] == "-" for point in finished.points] == [False, True]
    assert sweep_fold(tmp_path).points == finished.points and proved == []
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == before


@pytest.mark.parametrize("harm", ["deleted", "truncated", "other sheet", "other problem", "existence only"])
def test_a_second_run_replaces_what_is_missing_or_wrong(finished, tmp_path, proved, harm):
    first, second = finished.points
    assert first["parameter"] == second["parameter"]
    path = tmp_path / first["certificate"]
    good, at = path.read_bytes(), {"a": first["parameter"]}
    (tmp_path / "index.json").write_text("[")
    if harm == "deleted":
        path.unlink()
    elif harm == "truncated":
        path.write_bytes(good[:-9])
    elif harm == "other sheet":
        shutil.copy(tmp_path / second["certificate"], path)
    elif harm == "other problem":  # with the very same solution
        steadycert.prove(FOLD | {"equation": "u_t = 2*u_xx + 1 - a - c*u^2"}, path, parameters=at, quiet=True)
    else:
        steadycert.prove(FOLD, path, parameters=at, existence_only=True, quiet=True)
    assert sweep_fold(tmp_path).points == finished.points
    assert len(proved) == 1 and path.read_bytes() == good


@pytest.mark.parametrize("options", [{"digits": 30}, {"parameters": {"c": 4}}, {"existence_only": True}])
def test_other_options_reach_every_point_and_lose_nothing(finished, tmp_path, proved, options):
    result = sweep_fold(tmp_path, **options)
    assert len(proved) == 2 and not result.unproven
    assert all((tmp_path / point["certificate"]).exists() for point in finished.points)
    for point, theorem in zip(result.points, steadycert.verify_all(tmp_path).values(), strict=True):
        c = options.get("parameters", {}).get("c", 1)
        assert c * float(theorem.values["u(0)"].mid) ** 2 == pytest.approx(1 - float(point["parameter"]))
        assert theorem.radius <= 10 ** -options.get("digits", 15)
        assert (theorem.morse_index is None) == ("existence_only" in options)


def test_an_interrupted_sweep_keeps_its_certificates(tmp_path, proved, monkeypatch):
    prove = points.prove

    def interrupted(*arguments):
        if proved:
            raise KeyboardInterrupt
        return prove(*arguments)

    monkeypatch.setattr(points, "prove", interrupted)
    with pytest.raises(KeyboardInterrupt):
        sweep_fold(tmp_path)
    assert [path.suffix for path in tmp_path.iterdir()] == [".cert"]
    monkeypatch.setattr(points, "prove", prove)
    assert not sweep_fold(tmp_path).unproven and len(proved) == 2


@pytest.mark.parametrize("fault", ["inconclusive", "crash", "false index"])
def test_one_bad_point_stops_no_other(tmp_path, monkeypatch, fault):
    prove = points.prove

    def faulty(job, runner, start):
        if start.state[0][0][0] > 0:
            return prove(job, runner, start)
        if fault != "false index":
            raise Inconclusive("existence", "a made-up fault", "x") if fault == "inconclusive" else KeyError("made-up")
        outcome = prove(job, runner, start)
        outcome.document["stability"]["morse_index"] = 0
        return outcome

    monkeypatch.setattr(points, "prove", faulty)
    result = sweep_fold(tmp_path)
    good, bad = result.points
    assert good["morse_index"] == 0 and result.unproven == [bad]
    assert (bad["certificate"], bad["morse_index"], bad["values"]) == (None, None, {})
    assert ("rejected" if fault == "false index" else "made-up") in bad["reason"]
    assert len(list(tmp_path.glob("*.cert"))) == len(steadycert.verify_all(tmp_path)) == 1
    monkeypatch.undo()
    sweep_fold(tmp_path).require_all()


def test_a_singular_branch_is_listed_as_unproven(tmp_path):
    problem = tmp_path / "heat.toml"
    problem.write_text('domain = [0, 1]\nequation = "u_t = u_xx + a*u^3"\nboundary = "neumann"\n[parameters]\na = -1')
    done = run("sweep", problem, "--parameter", "a", "--range", -2, -1, "--points", 2, "-o", tmp_path, "--json")
    listed = list(map(json.loads, done.stdout.splitlines()))
    assert done.exit_code == 3 and "2 of 2 points" in done.stderr
    assert listed == json.loads((tmp_path / "index.json").read_text())
    assert all(point["certificate"] is None and "no proof found" in point["reason"] for point in listed)
    assert (tmp_path / "diagram.svg").read_text().count(": unproven") == 2


@pytest.mark.parametrize(
    "arguments, message",
    [
        ("--parameter lamda --range 1 2 -o out", "lambda"),
        ("--parameter lambda --range 2 1 -o out", "must be above"),
        ("--parameter lambda --range 1 1.000000000001 -o out", "too close"),
        ("--parameter lambda --range 1 x -o out", "in the range"),
        ("--parameter lambda --range 1 2 --points 0 -o out", "number of points"),
        ("--parameter lambda --range 1 2", "--output"),
        ("--parameter lambda --range 1 2 --submit", "--scheduler"),
    ],
)
def test_bad_usage(arguments, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    done = run("sweep", BRATU, *arguments.split())
    assert done.exit_code == 2 and message in done.stderr and not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "keys",
    [
        {"equation": "u_t = (a + 1)*u_xx - u"},
        {"equation": "a*u'' = u"},
        {"equation": "u_t = u_xx - u + (a - 1)*(a + 1)", "symmetry": "odd"},
        {"equation": "u_t = u_xx - u", "domain": [0, "a + 2"], "boundary": ["u(0) = 0", "u(3) = 0"]},
    ],
)
def test_a_range_on_which_the_problem_breaks_is_refused(keys, tmp_path):
    problem = {"domain": [0, 1], "boundary": "dirichlet", "parameters": {"a": 1}} | keys
    with pytest.raises(steadycert.ProblemError, match="a = "):
        sweep(problem, tmp_path, "a", -1, 1, 2)


@pytest.mark.parametrize(
    "name, text, message",
    [
        ("index.csv", "mine", "not part of a sweep"),
        ("sweep.json", '{"format": "steadycert-sweep", "version": 2}', "upgrade"),
    ],
)
def test_files_that_are_not_ours_are_not_replaced(tmp_path, name, text, message):
    (tmp_path / name).write_text(text)
    with pytest.raises(RequestError, match=message):
        sweep_fold(tmp_path)
    assert (tmp_path / name).read_text() == text


def test_a_stored_sweep_of_format_1_still_verifies():
    assert [result.morse_index for result in steadycert.verify_all(ROOT / "tests/samples/sweep-1").values()] == [0, 1]
