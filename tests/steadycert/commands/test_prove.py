"""`steadycert prove` and `steadycert.prove`, in this process."""

import hashlib
import json
import os
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest
from click.testing import CliRunner

import steadycert
from steadycert.cli import main
from steadycert.prover import prove as proving

TOY = str(Path(__file__).parents[3] / "examples" / "toy.toml")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    (tmp_path / "work").mkdir()
    monkeypatch.chdir(tmp_path / "work")


def prove(*arguments):
    return CliRunner().invoke(main, ["prove", *arguments])


def test_the_certificate_is_named_after_the_problem_and_verified():
    run = prove(TOY, "--json")
    printed = json.loads(run.stdout)
    assert run.exit_code == 0 and os.listdir() == ["toy.cert"] and "Newton" in run.stderr
    assert printed == steadycert.verify("toy.cert").to_json() and printed["morse_index"] == 0


def test_every_flag_reaches_the_prover(monkeypatch):
    jobs, real = [], proving.prove
    monkeypatch.setattr(proving, "prove", lambda job, runner: jobs.append(job) or real(job, runner))
    flags = "--set alpha=1/2 --digits 20 --method pencil --eigenvalues 2 --modes 60 --nu 1.25 --existence-only"
    run = prove(TOY, *flags.split(), "--perturbations", "all", "-o", "other.cert", "--json")
    assert run.exit_code == 0 and json.loads(run.stdout)["morse_index"] is None and os.listdir() == ["other.cert"]
    assert tuple(vars(jobs[0].options).values()) == (20, "pencil", 2, 60, "5/4", True, "all")
    assert jobs[0].problem == steadycert.proving.load_job(TOY, parameters={"alpha": "1/2"}).problem


def test_the_problem_file_gives_defaults_and_flags_win():
    Path("own.toml").write_text(Path(TOY).read_text() + 'existence_only = true\njson = true\noutput = "named.cert"\n')
    assert json.loads(prove("own.toml").stdout)["morse_index"] is None
    assert prove("own.toml", "-o", "flag.cert").exit_code == 0
    assert sorted(os.listdir()) == ["flag.cert", "named.cert", "own.toml"]


def test_without_the_verifier_nothing_is_claimed():
    run = prove(TOY, "--no-verify", "--json")
    printed = json.loads(run.stdout)
    assert run.exit_code == 0 and printed["verified"] is False and "morse_index" not in printed
    assert printed["id"] == "sha256:" + hashlib.sha256(Path("toy.cert").read_bytes()).hexdigest()
    assert "has not been checked" in prove(TOY, "--no-verify").stdout


def test_a_rejected_certificate_does_not_replace_a_good_one(monkeypatch):
    good, real = steadycert.prove(TOY, "toy.cert"), proving.prove

    def about_another_equation(job, runner):
        outcome = real(job, runner)
        other = steadycert.proving.load_job(TOY, parameters={"alpha": "0.5"}).problem.statement()
        return replace(outcome, document={**outcome.document, "problem": other})

    monkeypatch.setattr(proving, "prove", about_another_equation)
    run = prove(TOY, "--json")
    assert run.exit_code == 1 and json.loads(run.stdout)["verified"] is False
    assert os.listdir() == ["toy.cert"] and Path("toy.cert").read_bytes() == good.data


def test_existence_without_stability_is_written_and_is_no_success(monkeypatch):
    def miss(*_):
        raise steadycert.Inconclusive("stability", "a disk meets the axis", "more modes")

    monkeypatch.setattr(proving, "_with_stability", miss)
    run = prove(TOY, "--json")
    printed = json.loads(run.stdout)
    assert run.exit_code == 3 and "stability stage" in run.stderr and "a disk meets the axis" in printed["reason"]
    assert (printed["verified"], printed["morse_index"]) == (True, None)
    with pytest.raises(steadycert.Inconclusive) as raised:
        steadycert.prove(TOY)
    assert raised.value.result.id == printed["id"] == steadycert.verify("toy.cert").id


@pytest.mark.parametrize(
    ("arguments", "code", "cause"),
    [
        (("toy.toml", "-o", "missing/toy.cert"), 4, "missing/toy.cert: No such file"),
        (("toy.toml", "-o", "."), 4, "is a folder"),
        (("toy.toml", "-o", "toy.toml"), 2, "would replace the problem file"),
        ((TOY, "-o", "toy.toml"), 2, "would replace toy.toml"),
        (("toy.toml", "--workers", "0"), 2, "number of workers"),
        (("toy.toml", "--workers", "2", "--scheduler", "localhost"), 2, "only one of"),
        (("toy.toml", "--tls", "keys"), 2, "goes with --scheduler"),
        (("toy.toml", "--set", "beta=1"), 2, "beta"),
        (("absent.toml",), 2, "absent.toml"),
    ],
)
def test_mistakes_are_found_before_proving(monkeypatch, arguments, code, cause):
    shutil.copy(TOY, "toy.toml")
    monkeypatch.delattr(proving, "prove")
    run = prove(*arguments, "--json")
    printed = json.loads(run.stdout)
    assert (run.exit_code, printed["verified"]) == (code, False) and cause in printed["reason"] and cause in run.stderr
    assert os.listdir() == ["toy.toml"]


@pytest.mark.parametrize("flags", [("--set", "alpha"), ("--set", "alpha=1", "--set", "alpha=2")])
def test_malformed_assignments(flags):
    run = prove(TOY, *flags)
    assert run.exit_code == 2 and "--set" in run.stderr


def test_links_and_pipes_are_written_through():
    os.symlink("target.cert", "link.cert")
    result = steadycert.prove(TOY, "link.cert")
    assert os.path.islink("link.cert") and Path("target.cert").read_bytes() == result.data
    os.mkfifo("pipe")
    with subprocess.Popen(["cat", "pipe"], stdout=subprocess.PIPE) as reader:
        steadycert.prove(TOY, "pipe", existence_only=True)
        assert steadycert.verify(reader.stdout.read()).verified and Path("pipe").is_fifo()


def test_the_api_takes_a_mapping_and_an_earlier_result_and_writes_nothing(capsys):
    problem = {"domain": [0, 1], "equation": "u_t = u_xx + 2*exp(u)", "boundary": "dirichlet"}
    upper = steadycert.prove(problem, guess=lambda x: 12 * x * (1 - x), quiet=True)
    assert upper.morse_index == steadycert.prove(problem, guess=upper, quiet=True).morse_index == 1
    assert os.listdir() == [] and capsys.readouterr() == ("", "")


def test_a_local_proof_does_not_load_distributed():
    script = f"import sys, steadycert; steadycert.prove({TOY!r}); sys.exit('distributed' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0
