import json
import os
import shutil

import pytest

import steadycert
from tests.samples import ROOT, SWEEP, result, run

BRATU = ROOT / "examples" / "bratu.toml"
UNPROVEN = {"parameter": "3.51", "certificate": None, "morse_index": None, "values": {}, "id": None, "reason": "a fold"}


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(SWEEP, tmp_path / "sweep")


def edit(path, change):
    document = json.loads(path.read_text())
    change(document)
    path.write_text(json.dumps(document))


def test_stored_sweep_verifies_in_branch_order():
    shown = run("verify", SWEEP, "--json", "--problem", BRATU)
    assert shown.exit_code == 0 and "numerical" in shown.stderr and "varies lambda" in shown.stderr
    assert [json.loads(line)["morse_index"] for line in shown.stdout.splitlines()] == [1, 1, 0]
    assert run("verify", SWEEP, "--problem", ROOT / "examples" / "toy.toml").exit_code == 1


def test_unproven_points_wider_values_and_stray_files_are_no_failure(folder):
    edit(folder / "index.json", lambda index: index.append(UNPROVEN))
    edit(folder / "index.json", lambda index: index[0]["values"].update({"u(1/2)": {"mid": "2.4", "radius": "0.1"}}))
    (folder / "stale.cert").write_bytes(b"")
    (folder / "index.csv").unlink()
    shown = run("verify", folder)
    assert shown.exit_code == 0 and "1 of the sweep's 4 points" in shown.stderr


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda index: index[0].update(morse_index=0), "Morse index 0"),
        (lambda index: index[0].update(morse_index=True), "Morse index True"),
        (lambda index: index[0].update(morse_index=None), "Morse index None"),
        (lambda index: index[0].update(parameter="2.6"), "lambda = 2.6"),
        (lambda index: index[0].update(parameter="1e999999999"), "not a decimal"),
        (lambda index: index[0].update(id=index[1]["id"]), "id of another"),
        (lambda index: index[0]["values"]["u(1/2)"].update(radius="1e-40"), "value of u"),
        (lambda index: index[0]["values"]["u(1/2)"].update(mid="2.4"), "value of u"),
        (lambda index: index[0]["values"].update({"u(0)": {"mid": "0", "radius": "1"}}), "proves no value"),
        (lambda index: index.insert(0, index[0] | {"morse_index": 5}), "Morse index 5"),
        (lambda index: index.append(UNPROVEN | {"morse_index": 0}), "no certificate has"),
        (lambda index: index[0].update(certificate="lost.cert"), "not a file in"),
        (lambda index: index[0].update(certificate=str(SWEEP / index[0]["certificate"])), "not a file in"),
        (lambda index: index[0].update(certificate="a\0"), "not a file in"),
        (lambda index: index[0].update(certificate=7), "must be a file's name"),
        (lambda index: index.append([]), "list of points"),
    ],
)
def test_index_must_agree_with_the_certificates(folder, change, message):
    edit(folder / "index.json", change)
    with pytest.raises(steadycert.Rejected, match=message):
        steadycert.verify_all(folder)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (".cert,1,", ".cert,0,"),
        ("\n2.5,", "\n2.6,"),
        (",7.209", ",7.208"),
        (",morse_index,", ",index,"),
        ("u(1/2) radius", "error"),
    ],
)
def test_table_must_agree_too(folder, old, new):
    (folder / "index.csv").write_text((SWEEP / "index.csv").read_text().replace(old, new, 1))
    with pytest.raises(steadycert.Rejected, match="index.csv"):
        steadycert.verify_all(folder)


def test_points_must_share_one_problem(folder):
    problem = {
        "domain": [0, 1],
        "equation": "u_t = u_xx + lambda",
        "boundary": "dirichlet",
        "parameters": {"lambda": 2},
    }
    steadycert.prove(problem, folder / "other.cert", quiet=True)
    point = {"parameter": "2", "certificate": "other.cert", "morse_index": result(folder / "other.cert").morse_index}
    edit(folder / "index.json", lambda index: index.append(point))
    with pytest.raises(steadycert.Rejected, match="another problem"):
        steadycert.verify_all(folder)


@pytest.mark.parametrize(
    "text", ["[]", json.dumps([UNPROVEN]), "[" * 10**5, '[{"certificate": 1, "certificate": null}]'], ids=len
)
def test_empty_or_ambiguous_index_is_rejected(folder, text):
    (folder / "index.csv").unlink()
    (folder / "index.json").write_text(text)
    assert run("verify", folder).exit_code == 1


def test_a_pipe_in_place_of_a_certificate_does_not_hang(folder):
    path = next(folder.glob("*.cert"))
    path.unlink()
    os.mkfifo(path)
    assert run("verify", folder).exit_code == 1


def test_newer_sweep_says_upgrade(folder):
    edit(folder / "sweep.json", lambda description: description.update(version=2))
    with pytest.raises(steadycert.NewerFormat, match="upgrade"):
        steadycert.verify_all(folder)
