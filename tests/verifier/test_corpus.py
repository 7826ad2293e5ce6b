"""The stored corpus: valid certificates prove what is known, and each forgery fails the rule that it was made for."""

import ast
import hashlib
import re
import traceback
from pathlib import Path

import msgpack
import pytest

from steadycert import verifier
from tests.corpus.format2 import forgeries, proofs
from tests.corpus.generate import generate
from tests.corpus.verdicts import FOLDER, POLICY, accepted_without, failed_rule, manifest

ENTRIES = manifest()
SOURCE = Path(verifier.__file__).parent
# No forgery of format 1 fails these rules alone.
NEVER_ALONE = POLICY | {
    *("msgpack", "key-type", "newer-version", "number", "width", "matrix-size", "expression", "scope", "unknowns"),
    *("order", "state-size", "matrix-shape", "value-index", "radius", "Lambda", "sector-matrix"),
    *("series-size", "condition-count"),
}


def those(condition):
    chosen = [entry for entry in ENTRIES if condition(entry)]
    return pytest.mark.parametrize("entry", chosen, ids=[Path(entry["file"]).stem for entry in chosen])


def data(entry):
    return (FOLDER / entry["file"]).read_bytes()


@those(lambda entry: entry["valid"])
def test_valid(entry):
    theorem = verifier.verify(data(entry))
    assert (theorem.morse_index, theorem.id) == (entry["morse_index"], f"sha256:{entry['sha256']}")


@those(lambda entry: not entry["valid"])
def test_forged(entry):
    assert failed_rule(data(entry)) == entry["rule"]


@those(lambda entry: entry.get("alone"))
def test_only_its_own_rule_stops_the_forgery(entry):
    assert accepted_without(entry["rule"], data(entry))


def test_the_manifest_lists_the_files():
    files = {str(path.relative_to(FOLDER)): path.read_bytes() for path in FOLDER.glob("*/*.cert")}
    assert {e["file"]: e["sha256"] for e in ENTRIES} == {k: hashlib.sha256(v).hexdigest() for k, v in files.items()}
    assert len(files) == len(ENTRIES)


def test_every_documented_rule_has_a_forgery_that_trips_it_alone():
    documented = rules_between("format-1.md", "## Checks", "## How close")
    assert documented == {entry["rule"] for entry in ENTRIES if not entry["valid"]}
    assert documented - {entry["rule"] for entry in ENTRIES if entry.get("alone")} == NEVER_ALONE


@pytest.mark.parametrize("name", proofs.PROBLEMS)
def test_valid_in_format_2(name):
    assert failed_rule(proofs.stored(name)) is None


@pytest.mark.parametrize("forgery", forgeries.FORGERIES, ids=lambda forgery: forgery.name)
def test_forged_in_format_2(forgery):
    assert failed_rule(forgery.document()) == forgery.rule
    assert not forgery.alone or accepted_without(forgery.rule, forgery.document())


def rules_between(page, start, stop):
    """Those in the first column of the tables there."""
    text = (Path(__file__).parents[2] / "docs" / page).read_text()
    cells = re.findall(r"^\| (`[^|]*) \|", text[text.index(start) : text.index(stop)], re.M)
    return {rule for cell in cells for rule in re.findall("`(.*?)`", cell)}


def test_every_rule_of_format_2_has_a_forgery_that_trips_it_alone():
    documented = rules_between("format.md", "### The statement", "### `verify --problem`")
    assert documented <= {forgery.rule for forgery in forgeries.FORGERIES} | {entry.get("rule") for entry in ENTRIES}
    exempt = rules_between("trust.md", "### Rules that are never alone", "### Oversights")
    assert documented - {forgery.rule for forgery in forgeries.FORGERIES if forgery.alone} == exempt
    assert rules_between("format.md", "### The file", "### The statement") <= {entry.get("rule") for entry in ENTRIES}


def test_every_place_that_rejects_is_reached_by_a_forgery():
    places = {}
    for path in set(SOURCE.rglob("*.py")) - set(SOURCE.glob("branches/*.py")):  # branches have their own forgeries
        for node in ast.walk(ast.parse(path.read_text())):
            called = ast.unparse(node.func) if isinstance(node, ast.Call) else ""
            if re.fullmatch(r"require|Rejected|NewerFormat|(ledger|disks)\.check(_all)?", called):
                places[path, node.lineno] = ast.unparse(node)
    forged = [data(entry) for entry in ENTRIES if not entry["valid"]]
    forged += [msgpack.packb(forgery.document()) for forgery in forgeries.FORGERIES]
    for certificate in forged:
        with pytest.raises(verifier.Rejected) as caught:
            verifier.verify(certificate)
        for frame in traceback.extract_tb(caught.tb):
            places.pop((Path(frame.filename), frame.lineno), None)
    # These are tripped in test_balls.py, test_comparison.py and test_hostile.py.
    elsewhere = "a coefficient is not proved finite", "other-problem", "recursion limit"
    assert [call for call in places.values() if not any(text in call for text in elsewhere)] == []


@pytest.mark.slow
def test_the_script_generates_an_equivalent_corpus(tmp_path):
    generate(tmp_path)
    for new, old in zip(manifest(tmp_path), ENTRIES, strict=True):
        assert failed_rule((tmp_path / new["file"]).read_bytes()) == new.get("rule") == old.get("rule")
