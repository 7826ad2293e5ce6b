import hashlib
import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import flint
import msgpack
import pytest
import yaml

import steadycert
from steadycert.certs.bundle.problem_file import problem_file
from tests.corpus.format2 import proofs
from tests.samples import AWKWARD, DOUBLE, KS_1, PARABOLA, ROOT, SWEEP, TOY, result, run, spawn, theorem

TITLE = 'Steady: "states" #1 <b>\\ & Ж'
AUTHORS = ["O'Neil: #1, Zoë", "The [x] group"]
INPUTS = [TOY, PARABOLA, SWEEP]


@pytest.fixture(scope="module")
def archive(tmp_path_factory):
    path = tmp_path_factory.mktemp("bundle") / "proofs.zip"
    digest = steadycert.bundle(INPUTS, path, title=TITLE, authors=AUTHORS)
    assert digest == "sha256:" + hashlib.sha256(path.read_bytes()).hexdigest()
    return path


@pytest.fixture
def unpacked(archive, tmp_path):
    shutil.unpack_archive(archive, tmp_path / "proofs")
    return tmp_path / "proofs"


def bare_python(folder, *arguments):
    """Python with the standard library, python-flint and msgpack, and nothing else."""
    site = folder.parent / "site"
    if not site.exists():
        site.mkdir()
        packages = [Path(module.__file__).parent for module in (flint, msgpack)]
        for path in (*packages, *packages[0].parent.glob("python_flint.libs")):
            (site / path.name).symlink_to(path)
    command = [sys.executable, "-S", "-B", *arguments]
    return subprocess.run(command, cwd=folder, env={"PYTHONPATH": str(site)}, capture_output=True, text=True)


def test_bytes_depend_only_on_the_inputs(archive, tmp_path):
    copies = [shutil.copy(path, tmp_path) for path in (PARABOLA, TOY, TOY)]
    shutil.copytree(SWEEP, tmp_path / SWEEP.name)
    options = ["--title", TITLE, "--author", AUTHORS[0], "--author", AUTHORS[1]]
    environment = os.environ | {"TZ": "Pacific/Kiritimati", "PYTHONHASHSEED": "7"}
    done = spawn(
        "bundle", f"{SWEEP.name}/", *copies, "-o", "b.zip", *options, cwd=tmp_path, env=environment, umask=0o77
    )
    assert done.returncode == 0 and (tmp_path / "b.zip").read_bytes() == archive.read_bytes()
    with zipfile.ZipFile(archive) as opened:
        assert {(info.compress_type, info.date_time[0]) for info in opened.infolist()} == {(zipfile.ZIP_STORED, 1980)}


def test_installed_verifier_accepts_it(archive):
    shown = run("verify", archive)
    assert shown.exit_code == 0 and shown.stdout.count("VERIFIED") == 5 and "differs" not in shown.stderr


def test_checks_itself_without_steadycert(unpacked):
    assert bare_python(unpacked, "-c", "import click").returncode == 1
    assert "    python check.py\n" in (unpacked / "README.md").read_text(encoding="utf-8")
    done = bare_python(unpacked, "check.py")
    assert done.returncode == 0 and str(result(TOY)) in done.stdout and "5 of 5" in done.stdout
    assert bare_python(unpacked, "-m", "verifier", "certificates/toy.cert").returncode == 0
    for name in ("docs/format.md", "docs/mathematics.md", "docs/spectrum.md", "docs/symmetrizer.md", "LICENSE"):
        assert (unpacked / name).read_bytes() == (ROOT / name).read_bytes()
    assert f"python-flint=={flint.__version__}\n" in (unpacked / "requirements.txt").read_text()


def test_own_check_fails_on_damage_and_on_a_false_certificate(unpacked):
    (unpacked / "certificates" / "more.cert").write_bytes(b"")
    assert "not listed" in bare_python(unpacked, "check.py").stdout
    (unpacked / "certificates" / "more.cert").unlink()

    def replace_and_sum(name, data):
        old, new = (hashlib.sha256(content).hexdigest().encode() for content in ((unpacked / name).read_bytes(), data))
        (unpacked / name).write_bytes(data)
        assert bare_python(unpacked, "check.py").returncode == 1
        (unpacked / "SHA256SUMS").write_bytes((unpacked / "SHA256SUMS").read_bytes().replace(old, new))
        return old, new

    ids = replace_and_sum("certificates/toy.cert", TOY.read_bytes().replace(b"\xa3num\xa11", b"\xa3num\xa12"))
    replace_and_sum("manifest.json", (unpacked / "manifest.json").read_bytes().replace(*ids))
    done = bare_python(unpacked, "check.py")
    assert done.returncode == 1 and "REJECTED [" in done.stdout and "4 of 5" in done.stdout


def test_citation_and_readme_keep_text_as_text(unpacked):
    citation = yaml.safe_load((unpacked / "CITATION.cff").read_text(encoding="utf-8"))
    assert (citation["cff-version"], citation["title"]) == ("1.2.0", TITLE) and citation["message"]
    assert citation["authors"] == [{"family-names": "O'Neil: #1", "given-names": "Zoë"}, {"name": "The [x] group"}]
    assert all({"type", "title", "authors"} <= reference.keys() for reference in citation["references"])
    assert "<b>" not in (unpacked / "README.md").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    "path", [KS_1, AWKWARD, PARABOLA, DOUBLE, next(SWEEP.glob("at_3.3*"))], ids=lambda path: path.stem
)
def test_problem_file_proves_the_same_steady_state_again(path, tmp_path):
    (tmp_path / "again.toml").write_text(problem_file(theorem(path)), encoding="utf-8")
    old = steadycert.verify(path, problem=tmp_path / "again.toml")
    new = steadycert.prove(tmp_path / "again.toml", quiet=True)
    assert (new.morse_index, len(new.eigenvalues)) == (old.morse_index, len(old.eigenvalues))
    assert new.values.keys() == old.values.keys() and new.radius < 1e-14
    assert all(new.evaluate("0.4", 1, name).overlaps(old.evaluate("0.4", 1, name)) for name in old.unknowns)


def test_clashing_and_unportable_names(tmp_path):
    paths = [tmp_path / "a" / "proof.cert", tmp_path / "b" / "Proof.cert", tmp_path / "c" / "..é \n.cert"]
    for path, source in zip(paths, (TOY, PARABOLA, DOUBLE), strict=True):
        path.parent.mkdir()
        shutil.copy(source, path)
    steadycert.bundle([*paths, KS_1.read_bytes()], tmp_path / "proofs.zip")
    found = steadycert.verify_all(tmp_path / "proofs.zip").values()
    assert sorted(proved.id for proved in found) == sorted(result(path).id for path in (TOY, PARABOLA, DOUBLE, KS_1))


def test_nothing_is_written_unless_all_is_verified(archive, tmp_path):
    (tmp_path / "bad.cert").write_bytes(TOY.read_bytes()[:-1])
    output = tmp_path / "proofs.zip"
    output.write_bytes(b"old")
    shown = run("bundle", TOY, tmp_path / "bad.cert", "-o", output)
    assert shown.exit_code == 1 and "bad.cert" in shown.stderr
    assert run("bundle", tmp_path / "lost.cert", "-o", output).exit_code == 4
    for usage in ([archive], [TOY, "--title", " "], [TOY, "--author", "\x1b[2J"], [output]):
        assert run("bundle", *usage, "-o", output).exit_code == 2
    assert run("bundle", TOY, "-o", tmp_path / "bad.cert").exit_code == 2
    with pytest.raises(ValueError, match="at least one"):
        steadycert.bundle([], output)
    assert output.read_bytes() == b"old" and len(list(tmp_path.iterdir())) == 2


def test_the_verifier_s_subfolders_travel_and_are_checked(tmp_path, monkeypatch):
    folder = shutil.copytree(ROOT / "verifier", tmp_path / "verifier")
    (folder / "inner" / "most").mkdir(parents=True)
    (folder / "inner" / "most" / "part.py").write_text("PART = 1\n")
    monkeypatch.setattr(steadycert.verifier, "__file__", str(folder / "__init__.py"))
    steadycert.bundle(TOY, tmp_path / "b.zip")
    shown = run("verify", tmp_path / "b.zip")
    assert shown.exit_code == 0 and "differs" not in shown.stderr
    shutil.unpack_archive(tmp_path / "b.zip", tmp_path / "b")
    assert bare_python(tmp_path / "b", "check.py").returncode == 0
    (tmp_path / "b" / "verifier" / "inner" / "most" / "part.py").write_text("PART = 2\n")
    assert "verifier/inner/most/part.py" in bare_python(tmp_path / "b", "check.py").stdout


def test_a_bundled_sweep_frees_no_parameter_of_the_referee_s_problem(tmp_path):
    steadycert.bundle(SWEEP, tmp_path / "sweep.zip")
    with pytest.raises(steadycert.Rejected, match="not about this problem"):
        steadycert.verify_all(tmp_path / "sweep.zip", problem=ROOT / "examples" / "bratu.toml")


def test_problem_files_of_the_whole_class_read_back(tmp_path):
    """`bundle` compares each problem file with its certificate, and so does `verify_all`."""
    steadycert.bundle([proofs.FOLDER / f"{name}.cert" for name in proofs.PROBLEMS], tmp_path / "all.zip")
    with zipfile.ZipFile(tmp_path / "all.zip") as archive:
        assert {"docs/format-1.md", "docs/lowering.md"} < set(archive.namelist())
        archive.extractall(tmp_path)
    for name in ("rod", "source", "whole-ring"):
        again = steadycert.prove(tmp_path / "problems" / f"{name}.toml", quiet=True)
        original = steadycert.verify(proofs.stored(name), problem=tmp_path / "problems" / f"{name}.toml")
        assert (again.morse_index, again.values.keys()) == (original.morse_index, original.values.keys())
