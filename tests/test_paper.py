"""The paper's three theorems, as shipped in certificates/."""

import json
import re
from decimal import Decimal
from fractions import Fraction

import pytest

import steadycert
from tests.samples import KS_1, KS_100, ROOT, TOY, result

PAGE = (ROOT / "docs" / "paper.md").read_text(encoding="utf-8")
# The collocation values at x = 1 are off by up to 1e-38, beyond their stated accuracy. These are from Taylor shooting.
AT_THE_END = {
    "ks-1": {"v(1)": "-5.5014190258851171610988014154270325185753431204645"},
    "ks-100": {"v(1)": "4.0050490928436298372348347334923675694163826777508"},
}


@pytest.mark.parametrize("path", [TOY, KS_1, KS_100], ids=lambda path: path.stem)
def test_certificate_proves_the_example_and_agrees_with_collocation(path):
    proved = steadycert.verify(path, problem=ROOT / "examples" / f"{path.stem}.toml")
    expected = json.loads((ROOT / "tests" / "expected" / f"{path.stem}.expected.json").read_text())
    accuracy = Fraction(expected["accuracy"])
    assert proved.morse_index == expected["morse_index"]
    assert proved.radius <= Decimal("1e-30") and len(proved.data) < 300_000
    for key, value in (expected["values"] | AT_THE_END.get(path.stem, {})).items():
        mid, radius = map(Fraction, proved.values[key])
        assert abs(mid - Fraction(value)) <= radius + accuracy
    assert len(proved.eigenvalues) >= proved.morse_index
    for disk, value in zip(proved.eigenvalues, expected["rightmost_eigenvalues"], strict=False):
        real, imaginary, radius, count = map(Fraction, disk)
        distance = (real - Fraction(value["re"])) ** 2 + (imaginary - Fraction(value["im"])) ** 2
        assert count == 1 and distance <= (radius + accuracy) ** 2
        assert radius**2 <= Fraction("1e-60") * (real**2 + imaginary**2)


def test_bounds_improve_on_the_published_ones():
    assert result(TOY).gap <= Decimal("-1.3355")
    assert result(KS_100).gap <= Decimal("-376.4")
    second = result(KS_1).eigenvalues[1]
    assert second.re - second.radius > -463  # the paper prints <= -463


@pytest.mark.parametrize("path", [TOY, KS_1, KS_100], ids=lambda path: path.stem)
def test_page_quotes_the_certificate(path):
    """The ids there also pin the files, which are samples of format 1 for good."""
    proved = result(path).to_json()
    quoted = [proved["id"], proved["radius"], proved["uniqueness_radius"], proved["gap"]]
    quoted += [disk[key] for disk in proved["eigenvalues"] for key in ("re", "radius")]
    words = re.findall(r"[-\w:.]*\w", PAGE.replace("−", "-"))
    assert [text for text in quoted if text not in words] == []
