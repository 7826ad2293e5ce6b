"""Whole certificates with a symmetrizer."""

import re
from pathlib import Path

import msgpack
import pytest
from flint import arb

from steadycert.verifier import verify
from steadycert.verifier.arithmetic.balls import Ball
from steadycert.verifier.inequalities import stability
from steadycert.verifier.statement.terms import Jet
from tests.corpus.format2.forgeries import FORGERIES, SYMMETRIZER, Forgery, plus
from tests.corpus.format2.proofs import stored
from tests.corpus.verdicts import failed_rule


@pytest.mark.parametrize("name, eigenvalue", [("nonlocal", 2), ("nonlocal-disk", 8), ("nonlocal-ball", -9)])
def test_the_eigenvalue_that_an_integral_makes_is_counted(name, eigenvalue):
    """Its eigenfunction is constant."""
    theorem = verify(stored(name)).to_json()
    assert theorem["morse_index"] == (eigenvalue > 0)
    listed = any(arb(disk["re"], disk["radius"]).contains(eigenvalue) for disk in theorem["eigenvalues"])
    assert listed == (eigenvalue > float(theorem["gap"]))


def test_the_row_of_a_radial_integral_is_the_pencils_without_its_factor(monkeypatch):
    seen = []
    monkeypatch.setattr(stability, "check_symmetrizer", lambda problem, *_: seen.append(problem))
    with_slope = Forgery("", "", False, "nonlocal-ball", {"problem.integrals.0": plus("1e-99*r^3*u_r")})
    verify(msgpack.packb(with_slope.document()))
    ((y, N),) = seen[0].integrands.items()
    row = seen[0].V[0][y]
    assert set(N) == {Jet(0, 0), Jet(0, 1)}
    for jet, entry in N.items():
        for t in map(arb, (-0.5, 0.25, 1)):
            slope = -row[jet].at(t) / (1 + row[Jet(y, 1)].at(t))
            assert abs(Ball.of(entry, seen[0].space).at(t) * ((1 + t) / 2) ** 2 / slope - 1) < 1e-6


@pytest.mark.parametrize("forgery", SYMMETRIZER, ids=lambda forgery: forgery.name)
def test_nothing_else_in_the_verifier_stops_the_forgery(forgery, monkeypatch):
    monkeypatch.setattr(stability, "check_symmetrizer", lambda *_: None)
    assert failed_rule(forgery.document()) is None


def test_every_documented_rule_has_a_forgery():
    page = (Path(__file__).parents[3] / "docs" / "format.md").read_text()
    section = page.partition("### The symmetrizer")[2].partition("###")[0]
    rules = {rule for cell in re.findall(r"^\| (`[^|]*) \|", section, re.M) for rule in re.findall("`(.*?)`", cell)}
    assert {forgery.rule for forgery in SYMMETRIZER} <= rules <= {forgery.rule for forgery in FORGERIES}
