"""Our own certificates are kept when they exceed the verifier's default limits."""

import json

import pytest

import steadycert
from steadycert.verifier import rules
from tests.samples import FOLDER, ROOT, run

TOY = ROOT / "examples" / "toy.toml"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    monkeypatch.chdir(tmp_path)


def allow(monkeypatch, work):
    monkeypatch.setattr(rules, "BASE_WORK", work)
    monkeypatch.setattr(rules, "WORK_PER_BYTE", 1)


def follow_the_advice(problem):
    shown = run("prove", problem, "-o", "a.cert", "--json")
    factor = json.loads(shown.stdout)["raise_limits"]
    assert shown.exit_code == 0 and f"--raise-limits {factor} " in shown.stderr
    assert [run("verify", "a.cert", "--raise-limits", k).exit_code for k in (factor // 2, factor)] == [1, 0]


def test_prove_names_the_factor(monkeypatch):
    assert "raise_limits" not in steadycert.prove(TOY, quiet=True).to_json()
    allow(monkeypatch, 10**7)
    follow_the_advice(TOY)
    result = steadycert.prove(TOY, quiet=True)
    assert steadycert.verify(result, limits=result.limits).id == result.id


@pytest.mark.slow
def test_a_very_long_equation_fits_the_default_limits():
    """What it repeats is evaluated once."""
    assert run("prove", FOLDER / "over-budget.toml", "-o", "a.cert").exit_code == 0
    assert run("verify", "a.cert", "--problem", FOLDER / "over-budget.toml").exit_code == 0


def test_beyond_any_factor_the_certificate_is_kept_unchecked(monkeypatch):
    with monkeypatch.context() as patch:
        allow(patch, 1)
        shown = run("prove", TOY, "--json")
    assert shown.exit_code == 3 and not json.loads(shown.stdout)["verified"] and "kept unchecked" in shown.stderr
    assert run("verify", "toy.cert").exit_code == 0


def test_a_sweep_keeps_its_points_too(monkeypatch):
    allow(monkeypatch, 10**7)
    for again in (False, True):
        shown = run("sweep", TOY, "--parameter", "alpha", "--range", 0.5, 1, "--points", 2, "-o", "toy")
        assert shown.exit_code == 0 and ("keeping 2" in shown.stderr) == again
    factor = shown.stderr.partition("--raise-limits ")[2].split()[0]
    assert [run("verify", "toy", *options).exit_code for options in ([], ["--raise-limits", factor])] == [1, 0]
