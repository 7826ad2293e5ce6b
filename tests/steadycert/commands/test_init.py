import re
from pathlib import Path

import pytest
from click.testing import CliRunner

from steadycert.cli import main
from steadycert.prover.language import load_job, parse_job

EXAMPLES = Path(__file__).parents[3] / "examples"


@pytest.fixture
def init(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda *arguments: CliRunner().invoke(main, ["init", *arguments])


def test_the_template_loads_also_with_its_options_switched_on(init):
    assert init().exit_code == 0
    text = Path("problem.toml").read_text()
    assert parse_job(text).problem.reflection is None
    for start in ("symmetry =", "[continuation]", "parameter =", "start =", "digits =", "eigenvalues ="):
        text = text.replace(f"# {start}", start)
    job = parse_job(text)
    assert (job.problem.unknowns[0].parity, job.continuation.parameter, job.options.digits) == (1, "lambda", 30)


def test_every_listed_example_is_written_with_its_data(init):
    names = [line.split()[0] for line in init("--list").output.splitlines()]
    assert sorted(names) == sorted(path.stem for path in EXAMPLES.glob("*.toml"))
    for name in names:
        assert init(name).exit_code == 0
        written, example = Path(f"{name}.toml"), EXAMPLES / f"{name}.toml"
        assert written.read_bytes() == example.read_bytes()
        if re.search(r"samples|\.(csv|tsv|cert)", written.read_text(encoding="utf-8")):
            assert load_job(written) == load_job(example)


def test_a_new_file_name_gets_the_template(init):
    assert init("mine.toml").exit_code == 0
    assert load_job("mine.toml").title == "My problem"


def test_nothing_is_overwritten_unasked(init):
    Path("pendulum.csv").write_text("mine")
    refused = init("pendulum")
    assert (refused.exit_code, "--force" in refused.output) == (2, True)
    assert Path("pendulum.csv").read_text() == "mine"
    assert not Path("pendulum.toml").exists()
    assert init("pendulum", "--force").exit_code == 0
    assert Path("pendulum.csv").read_text() != "mine"


def test_failures(init):
    unknown = init("brato")
    assert (unknown.exit_code, "'bratu'" in unknown.output) == (2, True)
    assert init("-o", "no/such/folder.toml").exit_code == 4
