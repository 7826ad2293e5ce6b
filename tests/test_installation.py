"""What pip builds and installs, used from a folder full of names that could clash."""

import os
import shutil
import subprocess
import sys
import sysconfig
import tarfile
import venv
from pathlib import Path

import pytest

import steadycert
from tests.samples import ROOT, SWEEP, TOY

pytestmark = pytest.mark.slow
ENVIRONMENT = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
LITTER = shutil.ignore_patterns(
    ".git", ".venv", ".*_cache", ".hypothesis", "__pycache__", "build", "dist", "*.egg-info"
)


def output(*command, cwd):
    done = subprocess.run(command, cwd=cwd, env=ENVIRONMENT, capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    """The unpacked sdist."""
    folder = tmp_path_factory.mktemp("sdist")
    shutil.copytree(ROOT, folder / "checkout", ignore=LITTER)
    output(sys.executable, "-m", "build", "--sdist", "--outdir", folder, "checkout", cwd=folder)
    with tarfile.open(next(folder.glob("*.tar.gz"))) as archive:
        archive.extractall(folder / "unpacked")
    return next((folder / "unpacked").iterdir())


@pytest.fixture(scope="module", params=[[], ["--editable"]], ids=["wheel", "editable"])
def python(request, source, tmp_path_factory):
    """An environment of its own, which borrows the dependencies of this one."""
    folder = tmp_path_factory.mktemp("environment")
    venv.create(folder, symlinks=True)
    python = folder / "bin" / "python"
    output(sys.executable, "-m", "pip", "--python", python, "install", "--no-deps", *request.param, source, cwd=folder)
    borrowed = folder / "borrowed"
    borrowed.mkdir()
    for path in Path(sysconfig.get_path("purelib")).iterdir():
        if not path.name.startswith(("steadycert", "verifier", "__editable__")):
            (borrowed / path.name).symlink_to(path)
    (next(folder.glob("lib/*/site-packages")) / "borrowed.pth").write_text(str(borrowed))
    return python


def test_the_sdist_is_whole(source):
    for folder in ("docs", "tests", "examples", "certificates", "benchmarks", "launcher", "verifier", "steadycert"):
        for path in (ROOT / folder).rglob("*"):
            if path.is_file() and not LITTER("", path.relative_to(ROOT).parts):
                assert (source / path.relative_to(ROOT)).read_bytes() == path.read_bytes()


def test_the_verifier_runs_alone_and_no_other_name_is_claimed(python, tmp_path):
    script = (
        "import importlib.util, runpy, sys\n"
        "assert not any(map(importlib.util.find_spec, ('cluster', 'certs', 'prover', 'tests', 'docs', 'examples')))\n"
        "try: runpy.run_module('verifier', run_name='__main__')\n"
        "finally: assert 'flint' in sys.modules and not {'numpy', 'click', 'steadycert.prover'} & set(sys.modules)\n"
    )
    assert output(python, "-c", script, TOY, cwd=tmp_path) == output(python, "-m", "verifier", TOY, cwd=tmp_path)
    assert output(python, "-m", "verifier", TOY, cwd=tmp_path).startswith("VERIFIED")


def test_a_user_s_own_modules_break_nothing(python, tmp_path):
    for name in ("cluster", "prover", "verifier"):
        (tmp_path / f"{name}.py").write_text("raise SystemExit('the wrong module')\n")
    (tmp_path / "certs").mkdir()
    (tmp_path / "script.py").write_text(
        "import steadycert, steadycert.verifier.workers\n"
        "steadycert.verifier.workers.FEW_COLUMNS = 0\n"
        "steadycert.prove('toy.toml', 'certs/toy.cert', workers=2)\n"
        "print(steadycert.verify('certs/toy.cert', jobs=2))\n"
    )
    output(python.with_name("steadycert"), "init", "toy", cwd=tmp_path)
    assert output(python, "script.py", cwd=tmp_path).startswith("VERIFIED")
    assert output(python, "-m", "steadycert.verifier", "certs/toy.cert", cwd=tmp_path).startswith("VERIFIED")


def test_an_installation_makes_the_same_bundle(python, tmp_path):
    output(python.with_name("steadycert"), "bundle", TOY, SWEEP, "-o", "theirs.zip", cwd=tmp_path)
    steadycert.bundle([TOY, SWEEP], tmp_path / "ours.zip")
    assert (tmp_path / "theirs.zip").read_bytes() == (tmp_path / "ours.zip").read_bytes()
    script = "import importlib.resources as r; print(r.files('steadycert').joinpath('py.typed').is_file())"
    assert output(python, "-c", script, cwd=tmp_path) == "True\n"
