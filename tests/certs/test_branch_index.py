"""Whatever a branch's index says about an arc is checked."""

import json
import shutil

import pytest

import steadycert
from steadycert.certs.branch_index import BRANCH_FOLDER, claims
from tests.samples import ARC, BRANCH, SWEEP, TOY, run, theorem


def checked(change):
    description = json.loads((BRANCH / "branch.json").read_text())
    theorems = {arc["certificate"]: theorem(BRANCH / arc["certificate"]) for arc in description["arcs"]}
    change(description, description["arcs"][0])
    files = {"branch.json": json.dumps(description).encode()}
    BRANCH_FOLDER.check(files, theorems | {"point.cert": theorem(TOY), "other.cert": theorem(ARC)})


def test_the_stored_index_is_true():
    checked(lambda index, arc: arc["ends"][1].update(radius="1"))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda index, arc: arc.update(id=theorem(ARC).id), "`id`"),
        (lambda index, arc: arc.update(morse_indices=[0, 0]), "`morse_indices`"),
        (lambda index, arc: arc.update(morse_indices=[False, True]), "`morse_indices`"),
        (lambda index, arc: arc.update(closed=True), "`closed`"),
        (lambda index, arc: arc.update(events=[]), "`events`"),
        (lambda index, arc: arc.update(events=[3]), "list of objects"),
        (lambda index, arc: arc["events"][0].update(kind="Hopf"), "`events`"),
        (lambda index, arc: arc["events"][0]["parameter"].update(mid="1.001"), "places an event"),
        (lambda index, arc: arc["events"][0].update(parameter=1), "a ball needs"),
        (lambda index, arc: arc["ends"][1].update(mid="20"), "places an end"),
        (lambda index, arc: arc["ends"][1].update(radius=1e9), "decimal string"),
        (lambda index, arc: arc["ends"].pop(), "miscounts"),
        (lambda index, arc: index.update(parameter="mu"), "`parameter`"),
        (lambda index, arc: index.update(symmetry={"u": "odd"}), "`symmetry`"),
        (lambda index, arc: arc.update(certificate="point.cert"), "of a point"),
        (lambda index, arc: arc.update(certificate="lost.cert"), "missing"),
        (lambda index, arc: arc.update(certificate=None), "file's name"),
        (lambda index, arc: index["arcs"].append(arc), "twice"),
        (
            lambda index, arc: index["arcs"].append({"certificate": "other.cert", **claims(theorem(ARC))}),
            "another problem",
        ),
        (lambda index, arc: index.update(arcs=[]), "no proved arc"),
        (lambda index, arc: index.pop("gaps"), "`gaps`"),
        (lambda index, arc: index.update(version=2), "upgrade"),
    ],
)
def test_a_false_index_is_rejected(change, message):
    with pytest.raises(steadycert.Rejected, match=message):
        checked(change)


def test_what_is_not_checked_is_named(tmp_path):
    folder = shutil.copytree(BRANCH, tmp_path / "branch")
    (folder / "arc-7.cert").write_bytes(b"")
    done = run("verify", folder)
    assert done.exit_code == 0 and "does not list them: arc-7.cert" in done.stderr


def test_an_arc_is_no_point_of_a_sweep(tmp_path):
    folder = shutil.copytree(SWEEP, tmp_path / "sweep")
    shutil.copy(ARC, folder / json.loads((folder / "index.json").read_text())[0]["certificate"])
    with pytest.raises(steadycert.Rejected, match="a branch as a point"):
        steadycert.verify_all(folder)
