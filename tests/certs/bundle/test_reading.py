"""Bundles from strangers: the stored one with one change, and with sums that fit unless the test is about them."""

import hashlib
import io
import json
import os
import random
import shutil
import stat
import struct
import warnings
import zipfile

import pytest

import steadycert
from steadycert import Limits, NewerFormat, Rejected
from steadycert.certs.bundle import members
from steadycert.certs.bundle.members import Zipped
from steadycert.certs.bundle.reading import bundle_contents
from tests.samples import BUNDLE, KS_1, run

CERTIFICATE, PROBLEM = "certificates/toy.cert", "problems/toy.toml"


@pytest.fixture
def files():
    with zipfile.ZipFile(BUNDLE) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def summed(files):
    lines = (f"{hashlib.sha256(data).hexdigest()}  {name}\n" for name, data in files.items() if name != "SHA256SUMS")
    return files | {"SHA256SUMS": "".join(lines).encode()}


def packed(files, *extra, compression=zipfile.ZIP_STORED):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", compression) as archive, warnings.catch_warnings(action="ignore"):
        for name, data in (*files.items(), *extra):
            archive.writestr(name, data)
    return buffer.getvalue()


def with_manifest(files, change):
    manifest = json.loads(files["manifest.json"])
    change(manifest)
    return files | {"manifest.json": json.dumps(manifest).encode()}


def assert_rejected(archive, message):
    with pytest.raises(Rejected, match=message):
        steadycert.verify_all(archive)


def test_stored_bundle_verifies_for_good():
    shown = run("verify", BUNDLE, "--json")
    assert shown.exit_code == 0, shown.stderr
    lines = [json.loads(line) for line in shown.stdout.splitlines()]
    assert [line["morse_index"] for line in lines] == [2, None, 0, 1, 1, 0]
    assert lines[2]["file"] == f"{BUNDLE}/{CERTIFICATE}"


def test_code_is_neither_run_nor_unpacked(files, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    trap = b"open('ran', 'w')"
    code = {name: trap for name in files if name.endswith(".py")}
    archive = packed(summed(files | code), ("docs/", b""), compression=zipfile.ZIP_DEFLATED)
    (tmp_path / "any.name").write_bytes(archive)
    shown = run("verify", "any.name")
    assert shown.exit_code == 0 and "differs from the installed verifier" in shown.stderr
    assert [path.name for path in tmp_path.iterdir()] == ["any.name"]


@pytest.mark.parametrize("name", [CERTIFICATE, PROBLEM, "verifier/__init__.py", "README.md"])
def test_changed_or_missing_file(files, name):
    assert_rejected(packed(files | {name: files[name] + b"\n"}), "does not match its SHA-256")
    del files[name]
    assert_rejected(packed(files), "lacks|has no")
    assert_rejected(packed(summed(files)), "has no")


@pytest.mark.parametrize("name", ["certificates/more.cert", "problems/more.toml", "flint.py", "verifier/balls.pyc"])
def test_added_file(files, name):
    assert_rejected(packed(files | {name: b""}), "not listed in SHA256SUMS")
    assert_rejected(packed(summed(files | {name: b""})), "not listed in manifest.json")


def test_certificates_are_checked_whatever_the_sums_say(files):
    assert_rejected(packed(summed(files | {CERTIFICATE: KS_1.read_bytes()})), "id of another")
    forged = files[CERTIFICATE].replace(b"\xa3num\xa11", b"\xa3num\xa12")
    digest = "sha256:" + hashlib.sha256(forged).hexdigest()
    files = with_manifest(files | {CERTIFICATE: forged}, lambda manifest: manifest["certificates"][2].update(id=digest))
    assert_rejected(packed(summed(files)), rf"^\[(?!bundle|problem).*in {CERTIFICATE}")


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (b'alpha = "1"', b'alpha = "2"'),
        (b"v(1) = 0", b"v_x(1) = 0"),
        (b"domain", b"["),
        (b"chebyshev = [", b'samples = "a.csv", b = ['),
    ],
)
def test_problem_file_must_be_the_certificate_s(files, old, new):
    assert_rejected(packed(summed(files | {PROBLEM: files[PROBLEM].replace(old, new)})), "problem file does not match")


@pytest.mark.parametrize("name", ["index.json", "index.csv"])
def test_sweep_s_index_must_agree(files, name):
    name = f"sweeps/bratu-sweep/{name}"
    changed = files[name].replace(b'"morse_index": 1', b'"morse_index": 0').replace(b".cert,1,", b".cert,0,")
    assert_rejected(packed(summed(files | {name: changed})), "Morse index 0")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda manifest: manifest.update(certificates=[]), "lists no certificate"),
        (lambda manifest: manifest["certificates"].pop(0), "not listed in manifest"),
        (lambda manifest: manifest["certificates"].append(manifest["certificates"][0]), "twice"),
        (lambda manifest: manifest["certificates"][0].pop("problem"), "needs"),
        (lambda manifest: manifest["certificates"][0].update(file="README.md"), "out of place"),
        (lambda manifest: manifest.update(sweeps=[]), "`sweeps`"),
        (lambda manifest: manifest.update(format="other"), "is not a steadycert-bundle"),
        (lambda manifest: manifest.update(version="1"), "no valid version"),
    ],
)
def test_manifest(files, change, message):
    assert_rejected(packed(summed(with_manifest(files, change))), message)


def test_newer_bundle_says_upgrade():
    with pytest.raises(NewerFormat, match="upgrade"):
        steadycert.verify_all(packed({"manifest.json": b'{"format": "steadycert-bundle", "version": 3}'}))


def test_empty_or_foreign_archive():
    assert_rejected(packed({}), "empty")
    assert_rejected(packed({"toy.cert": KS_1.read_bytes()}), "no manifest.json")


@pytest.mark.parametrize("name", [CERTIFICATE, CERTIFICATE.upper()])
def test_two_members_of_one_name(files, name):
    assert_rejected(packed(files, (name, files[CERTIFICATE])), "two members")


@pytest.mark.parametrize("name", ["../a.md", "/docs/a.md", "docs/../a.md", "docs\\a.md", "docs/a.md.", "docs/\x1b.md"])
def test_names_that_unpack_elsewhere(files, name):
    assert_rejected(packed(summed(files | {name: b""})), "not a plain relative name")


def test_links_and_second_names(files):
    link, renamed = zipfile.ZipInfo("docs/a.md"), zipfile.ZipInfo("docs/a.md")
    link.external_attr = (stat.S_IFLNK | 0o777) << 16
    renamed.extra = b"up" + struct.pack("<HBI", 13, 1, 0) + b"check.py"
    assert_rejected(packed(files, (link, b"..")), "a link")
    assert_rejected(packed(files, (renamed, b"")), "not a plain relative name")


def test_bombs(files, monkeypatch):
    bomb = packed(summed(files | {"docs/a.md": bytes(2**25 + 2**23)}), compression=zipfile.ZIP_DEFLATED)
    assert_rejected(bomb, "unpacks to too much")
    assert bundle_contents(Zipped(io.BytesIO(bomb), Limits(2))).entries
    size = bomb.rindex(struct.pack("<I", 2**25 + 2**23))
    assert_rejected(bomb[:size] + struct.pack("<I", 9) + bomb[size + 4 :], "damaged")
    assert_rejected(packed({"a": b""}, compression=zipfile.ZIP_BZIP2), "unknown compression")
    for limit in ("MAX_MEMBERS", "MAX_DIRECTORY_BYTES"):
        with monkeypatch.context() as patch:
            patch.setattr(members, limit, 30)
            assert_rejected(BUNDLE, "too many members")


def test_damage_is_rejected_or_harmless():
    whole, generator = BUNDLE.read_bytes(), random.Random(5)
    expected = [entry.read() for entry in bundle_contents(Zipped(io.BytesIO(whole), Limits())).entries]
    directory, rejected = whole.index(b"PK\x01\x02", len(whole) - 6000), 0
    for _ in range(400):
        damaged = bytearray(whole)
        damaged[generator.choice([generator.randrange(60), generator.randrange(directory, len(whole))])] ^= (
            generator.randrange(1, 256)
        )
        try:
            assert [
                entry.read() for entry in bundle_contents(Zipped(io.BytesIO(damaged), Limits())).entries
            ] == expected
        except Rejected:
            rejected += 1
    assert rejected > 200
    assert_rejected(whole[: len(whole) // 2], "damaged")


LITTER = {"__MACOSX/a/._README.md": b"", ".DS_Store": b""}


@pytest.fixture
def unpacked(tmp_path):
    shutil.unpack_archive(BUNDLE, tmp_path / "Beweise für 2 (1)", "zip")
    return tmp_path / "Beweise für 2 (1)"


def ids(source):
    return {name: result.id for name, result in steadycert.verify_all(source).items()}


def test_unpacked_and_zipped_again(unpacked, tmp_path_factory):
    (unpacked / "verifier" / "__pycache__").mkdir()
    (unpacked / "verifier" / "__pycache__" / "proof.pyc").write_bytes(b"")
    again = shutil.make_archive(tmp_path_factory.mktemp("again") / "b", "zip", unpacked.parent, unpacked.name)
    (unpacked / "theorems.txt").write_text("")
    assert ids(BUNDLE) == ids(again) == ids(unpacked.parent)
    shown = run("verify", unpacked)
    assert shown.exit_code == 0 and "no part of a bundle: theorems.txt, verifier/__pycache__" in shown.stderr
    assert run("bundle", unpacked, "-o", unpacked.parent / "b.zip").exit_code == 2


def test_the_folder_around_a_bundle_hides_nothing(files):
    inside = {f"a/my proofs/{name}": data for name, data in files.items()}
    assert len(bundle_contents(Zipped(io.BytesIO(packed(inside | LITTER)), Limits())).entries) == 6
    assert_rejected(packed(inside, ("a/other.cert", b"")), "not a plain relative name")
    assert_rejected(packed(inside, ("__MACOSX/../x", b"")), "not a plain relative name")
    for outside in ("../", "/", "C:/", "a\\../"):
        assert_rejected(packed({outside + name: data for name, data in files.items()}), "not a plain relative name")


@pytest.mark.parametrize(
    "change, message",
    [
        (lambda folder: (folder / CERTIFICATE).write_bytes(b""), "does not match"),
        (lambda folder: (folder / PROBLEM).unlink(), "lacks"),
        (lambda folder: (folder / "more.cert").write_bytes(b""), "not listed"),
        (lambda folder: (folder / "verifier" / "more.py").write_bytes(b""), "not listed"),
        (lambda folder: (folder / "docs" / "up").symlink_to(folder), "link"),
        (lambda folder: os.mkfifo(folder / "certificates" / "pipe.cert"), "device"),
    ],
)
def test_an_unpacked_bundle_gets_the_same_checks(unpacked, change, message):
    change(unpacked)
    assert_rejected(unpacked, message)
