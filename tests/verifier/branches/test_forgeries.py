import ast
import re
import traceback
from functools import cache
from pathlib import Path

import msgpack
import pytest

from steadycert import verifier
from tests.corpus.verdicts import accepted_without
from tests.verifier.branches.forgeries import FORGERIES, beside

ROOT = Path(__file__).parents[3]
BY_NAME = {forgery.name: forgery for forgery in FORGERIES}
CAUCHY = "a-neighbour-that-spoils-cauchys-estimate"


@cache
def data(name):
    return msgpack.packb(BY_NAME[name].make())


def rejection(name):
    """The message, and the places in the source that led to it."""
    with pytest.raises(verifier.Rejected) as caught:
        verifier.verify(data(name))
    frames = traceback.extract_tb((caught.value.__cause__ or caught.value).__traceback__)
    return str(caught.value), {
        (Path(frame.filename).name, frame.lineno) for frame in frames + traceback.extract_tb(caught.tb)
    }


REJECTIONS = {}


@pytest.mark.parametrize("name", BY_NAME)
def test_forged(name):
    message, _ = REJECTIONS[name] = rejection(name)
    assert message.startswith(f"[{BY_NAME[name].rule}]")
    assert not BY_NAME[name].alone or accepted_without(BY_NAME[name].rule, data(name))


def test_the_neighbour_alone_spoils_cauchys_estimate():
    assert "the events are crossing" in (REJECTIONS.get(CAUCHY) or rejection(CAUCHY))[0]
    assert verifier.verify(msgpack.packb(beside("1/10"))).morse_indices == [0, 1]


def test_every_documented_rule_has_a_forgery():
    page = (ROOT / "docs" / "branch-format.md").read_text()
    cells = re.findall(r"^\| (`[^|]*) \|", page[page.index("## Checks") : page.index("## How close")], re.M)
    assert {rule for cell in cells for rule in re.findall("`(.*?)`", cell)} <= {forgery.rule for forgery in FORGERIES}


def test_every_place_that_rejects_is_reached_by_a_forgery():
    places = {}
    for path in (ROOT / "verifier" / "branches").glob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            called = ast.unparse(node.func) if isinstance(node, ast.Call) else ""
            if re.fullmatch(r"require|applies|Rejected|ledger\.check(_all)?", called):
                places[path.name, node.lineno] = ast.unparse(node)
    reached = set().union(*((REJECTIONS.get(name) or rejection(name))[1] for name in BY_NAME))
    assert [call for place, call in places.items() if place not in reached] == []
