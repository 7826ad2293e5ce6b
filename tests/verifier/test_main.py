"""python -m verifier."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import flint
import msgpack
import pytest

from steadycert import verifier
from steadycert.verifier.__main__ import main
from tests.corpus.verdicts import FOLDER

SOURCE = Path(verifier.__file__).parent


@pytest.fixture
def run(monkeypatch, capsys):
    def run(name, *options):
        monkeypatch.setattr(sys, "argv", ["verifier", str(FOLDER / f"{name}.cert"), *options])
        return main(), *capsys.readouterr()

    return run


def test_verdicts_and_exit_codes(run):
    code, out, _ = run("valid/odd", "--json")
    assert code == 0 and json.loads(out)["morse_index"] == 1
    code, out, _ = run("forged/index-too-low", "--json")
    assert code == 1 and json.loads(out) == {"verified": False, "reason": "[morse-index] the Morse index is 2, not 1"}
    code, out, _ = run("forged/version-3")
    assert code == 1 and out.startswith("REJECTED") and "upgrade" in out
    code, out, err = run("missing")
    assert (code, out) == (4, "") and "missing.cert" in err
    for option in ("--jobs", "--raise-limits"):
        with pytest.raises(SystemExit, match="2"):
            run("valid/odd", option, "0")


def test_one_flag_raises_the_limits(run):
    assert "--raise-limits" in run("forged/long-number")[1]
    assert "[Y]" in run("forged/long-number", "--raise-limits", "2")[1]


def test_the_folder_works_alone(tmp_path):
    shutil.copytree(SOURCE, tmp_path / "verifier")
    for module in (flint, msgpack):
        (tmp_path / module.__name__).symlink_to(Path(module.__file__).parent)
    command = [sys.executable, "-S", "-E", "-m", "verifier", FOLDER / "valid" / "toy.cert"]
    result = subprocess.run(command, capture_output=True, text=True, cwd=tmp_path, timeout=60)
    assert result.returncode == 0 and result.stdout.startswith("VERIFIED sha256:"), result.stderr
