import json

import msgpack
import pytest

import steadycert
from steadycert.verifier import rules
from tests.samples import BUNDLE, KS_1, KS_100, ROOT, TOY, result, run, spawn

EXAMPLES = ROOT / "examples"


@pytest.fixture
def forged(tmp_path):
    document = msgpack.unpackb(KS_1.read_bytes())
    document["stability"]["morse_index"] = 0
    (tmp_path / "forged.cert").write_bytes(msgpack.packb(document))
    return tmp_path / "forged.cert"


def test_prints_the_theorem_or_its_json():
    assert run("verify", TOY).stdout == f"{result(TOY)}\n"
    shown = run("verify", TOY, "--json", "--jobs", 2)
    assert shown.exit_code == 0 and json.loads(shown.stdout) == result(TOY).to_json()


def test_rejection(forged):
    shown = run("verify", forged)
    assert shown.exit_code == 1 and shown.stdout == "" and "REJECTED" in shown.stderr and "index" in shown.stderr
    shown = run("verify", forged, "--json")
    assert shown.exit_code == 1 and json.loads(shown.stdout).keys() == {"verified", "reason"}
    assert json.loads(shown.stdout)["verified"] is False


def test_one_failure_hides_no_other_verdict(forged, tmp_path):
    paths = [tmp_path / "lost.cert", forged, TOY]
    shown = run("verify", *paths, "--json")
    lines = [json.loads(line) for line in shown.stdout.splitlines()]
    assert shown.exit_code == 1
    assert [(line["file"], line["verified"]) for line in lines] == [(str(path), path == TOY) for path in paths]
    shown = run("verify", paths[0], TOY)
    assert shown.exit_code == 4 and shown.stdout.splitlines()[-1].startswith("FAILED") and "lost.cert" in shown.stderr


@pytest.mark.parametrize("data", [b"", b"PK", b"title = 1", TOY.read_bytes()[:-1], TOY.read_bytes() + b"\0"], ids=len)
def test_malformed_files_are_rejected(data, tmp_path):
    (tmp_path / "x.cert").write_bytes(data)
    assert run("verify", tmp_path / "x.cert").exit_code == 1


def test_a_file_s_name_cannot_write_to_the_terminal(tmp_path):
    path = tmp_path / "a\x1b[2J\nVERIFIED.cert"
    path.write_bytes(b"")
    shown = run("verify", path, path)
    assert shown.exit_code == 1 and "\x1b" not in shown.output and "\nVERIFIED" not in shown.output


def test_problem_must_be_the_referee_s(tmp_path):
    assert run("verify", KS_1, "--problem", EXAMPLES / "ks-1.toml").exit_code == 0
    shown = run("verify", KS_1, "--problem", EXAMPLES / "ks-100.toml")
    assert shown.exit_code == 1 and "not about this problem" in shown.stderr and shown.stdout == ""
    (tmp_path / "all.toml").write_text((EXAMPLES / "ks-1.toml").read_text().replace('symmetry = "odd"', ""))
    assert "symmetry" in run("verify", KS_1, "--problem", tmp_path / "all.toml").stderr
    (tmp_path / "bad.toml").write_text("domain = [")
    assert run("verify", KS_1, "--problem", tmp_path / "bad.toml").exit_code == 2


def test_problem_may_be_written_differently_and_lack_its_samples():
    problem = {"domain": [-1, 1], "equation": "v'' + v^2 = -1", "boundary": "dirichlet"}
    assert steadycert.verify(TOY, problem=problem | {"guess": {"v": {"samples": "lost.csv"}}}).verified


def test_flag_raises_the_limits(monkeypatch):
    monkeypatch.setitem(rules.LIMITS, "file bytes", TOY.stat().st_size - 1)
    shown = run("verify", TOY)
    assert shown.exit_code == 1 and "--raise-limits" in shown.stderr
    assert run("verify", "/dev/zero").exit_code == 1
    assert run("verify", TOY, "--raise-limits", 2).exit_code == 0


def test_reads_a_pipe():
    assert spawn("verify", "/dev/stdin", input=TOY.read_bytes()).returncode == 0


def test_a_folder_that_is_no_sweep_is_bad_usage(tmp_path):
    shown = run("verify", tmp_path)
    assert shown.exit_code == 2 and "index.json" in shown.stderr


def test_python_functions(forged):
    assert steadycert.verify(KS_100.read_bytes()).id == result(KS_100).id
    assert list(steadycert.verify_all(TOY)) == [result(TOY).id]
    with pytest.raises(steadycert.Rejected):
        steadycert.verify(forged)
    with pytest.raises(ValueError, match="verify_all"):
        steadycert.verify(BUNDLE)
    with pytest.raises(TypeError):
        steadycert.verify(0)
