import json
import re
from pathlib import Path
from xml.etree import ElementTree

import pytest

from steadycert.certs.diagram import drawing
from steadycert.certs.diagram import sweep as diagram

SAMPLE = Path(__file__).parents[1] / "samples" / "sweep-1"
SVG = "{http://www.w3.org/2000/svg}"


@pytest.fixture
def stored():
    return [json.loads((SAMPLE / name).read_text()) for name in ("sweep.json", "index.json")]


def marks(description, index, *arguments):
    """The position and the shape of each mark that has a hint, by that hint."""
    root = ElementTree.fromstring(diagram.picture(description, index, *arguments))
    found = {}
    for group in root.iter(f"{SVG}g"):
        if group.find(f"{SVG}title") is not None:
            x, y = map(float, re.findall(r"[-\d.]+", group.get("transform")))
            assert drawing.LEFT <= x <= drawing.RIGHT and drawing.TOP <= y <= drawing.BOTTOM
            found[group[0].text] = (x, y, group[1])
    return found


def test_points_are_placed_and_coloured_by_index(stored):
    (_, fold), (_, stable), (_, unstable) = marks(*stored).items()
    assert stable[0] == unstable[0] < fold[0] and stable[1] < fold[1] < unstable[1]
    assert (stable[2].get("fill"), unstable[2].get("fill")) == drawing.COLOURS[:2]
    assert diagram.STATUS in diagram.picture(*stored) and diagram.STATUS in diagram.page(*stored)


def test_what_is_not_proved_has_no_colour(stored):
    description, (first, second) = stored
    index = [first | {"morse_index": None}, second | {"morse_index": None, "certificate": None, "values": {}}]
    hints = list(marks(description, index))
    assert hints[1].endswith("existence only") and hints[2].endswith("unproven")
    assert not any(colour in diagram.picture(description, index) for colour in drawing.COLOURS)


def test_many_indices_get_distinct_colours(stored):
    description, index = stored
    description["points"] = description["points"][:1] * 30
    found = marks(description | {"events": []}, [index[0] | {"morse_index": k} for k in range(30)])
    assert len({shape.get("fill") for _, _, shape in found.values()}) == 30


@pytest.mark.parametrize("value", [0.0, 1e22, -1e-9])
@pytest.mark.parametrize("ends", [(1e-12, 1e3), (3.5138, 3.5139)])
def test_a_flat_branch_at_any_scale(stored, value, ends):
    description, index = stored
    rows = [[end, abs(value), value] for end in ends]
    description |= {"range": ends, "logarithmic": ends[0] < 1, "events": [], "points": rows}
    description["branches"][0]["curve"] = rows
    assert len(marks(description, index)) == 2
    labels = re.findall(r'y="458"[^>]*>([^<]+)', diagram.picture(description, index))
    assert 3 <= len(labels) == len(set(labels)) <= 10


def test_a_value_that_hides_a_branch_is_not_the_first_choice(stored):
    description, index = stored
    assert ">u(0)</text>" in diagram.picture(description, index)
    description["branches"].append({"curve": [[0, 0, 0], [1, 1, 0]]})
    assert ">root mean square of u</text>" in diagram.picture(description, index)


def test_text_stays_text(stored):
    description, index = stored
    markup = '"><script>x</script>\x1b\x00'
    description |= {"title": markup, "origin": markup, "notes": [markup]}
    index[0] |= {"reason": markup, "certificate": markup}
    assert len(marks(description, index)) == 3
    page = diagram.page(description, index)
    assert "<script" not in page and "\x1b" not in page and "&lt;script&gt;" in page


def test_a_spike_does_not_flatten_the_rest(stored):
    description, index = stored
    description["branches"][0]["curve"].append([-3, 1e20, 1e20])
    _, upper, lower = marks(description | {"points": description["points"] * 3}, index * 3).values()
    assert lower[1] - upper[1] > 50
