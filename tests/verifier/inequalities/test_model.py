"""The verifier's numbers equal those of the dense model of format 1, on proofs so rough that every term shows."""

from unittest.mock import patch

import msgpack
import numpy as np
import pytest
from flint import arb

from steadycert import verifier
from steadycert.verifier.inequalities import stability
from steadycert.verifier.ledger import Ledger
from tests.corpus.forgeries import edited
from tests.corpus.model import Model
from tests.corpus.notation import coefficients, entries, matrix, number, real, series
from tests.corpus.verdicts import document, failed_rule, waiving


def roughened(name, changes):
    """Poor witnesses, wide balls and short cuts. The claims no longer hold, and are not looked at."""
    rng, certificate = np.random.default_rng(1), document(name)

    def shaken(encoded):
        values = entries(encoded)
        noise = rng.normal(size=values.shape) + 1j * (encoded["imag"] is not None) * rng.normal(size=values.shape)
        return matrix(values + 1e-3 * noise * np.abs(values).mean())

    sizes = {
        f"{part}.{key}": size for part in ("existence", "stability") for key, size in (("cut", 3), ("tail_cut", 1))
    }
    matrices = dict.fromkeys(("existence.A", "stability.W", "stability.P"), shaken)
    state = {
        "solution.state.0.1": lambda u: series(1.01 * coefficients(u)),
        "existence.r": "1/300",
        "existence.R": "1/30",
    }
    tails = {
        "stability.GF_tail": "1/9",
        "stability.GT_tail": "1/7",
        "stability.HF_tail": "1/3000",
        "stability.HT_tail": "1/2000",
    }
    return edited(certificate, sizes | matrices | state | tails | changes)


def observed(certificate):
    """The left side of each inequality, column by column where there are several, and the finite columns' norms."""
    found, check_disks = {}, stability.check_disks

    def one(self, rule, name, left, *rest):
        found.setdefault(rule, []).append(float(arb(left).upper()))

    def many(self, rule, name, columns, *rest):
        found[rule] = [float(left.upper()) for left in columns.values()]
        return max(columns.values(), key=float, default=arb(0))

    def columns(claim, norms, ledger):
        found["columns"] = np.array([[float(y.upper()) for pair in column for y in pair] for column in norms]).T
        check_disks(claim, norms, ledger)

    spies = patch.multiple(Ledger, check=one, check_all=many), patch.object(stability, "check_disks", columns)
    with waiving(lambda rule: True), spies[0], spies[1], patch("steadycert.verifier.proof.Theorem"):
        verifier.verify(msgpack.packb(certificate))
    return found


def agree(found, expected, tolerance=2e-6):
    np.testing.assert_allclose(found, expected, rtol=tolerance, atol=1e-11)


def at_most(found, expected):
    assert np.all(found <= np.asarray(expected) * (1 + 2e-6) + 1e-11)


SECOND_SHARP = {"stability.mu.1.0": lambda text: number(1.01 * real(text))}


@pytest.mark.parametrize(
    "name, changes",
    [
        ("toy", {}),
        ("toy", {"existence.A": lambda a: matrix(entries(a) / 50), "problem.diffusion.0": ["num", "3"]}),
        ("weighted", {"solution.condition_exponents": [2, -1]}),
        ("even", {"existence.tail_cut": 2, "values.0.point": ["num", "1"]}),
        ("two-beams", {}),
        ("odd-gershgorin", {"stability.gauge": series([0, 0.25])}),
        ("system", SECOND_SHARP),
        ("system", {"stability.method": "gershgorin", "stability.gauge": series([0.25, 0.5])}),
        ("beam", {"stability.gauge": series([0.25, 0.5, -0.125, 0.25]), "problem.domain.1": ["num", "1.5"]}),
        ("functions", {}),
        ("gauge", {"existence.nu": "9/8"}),
        ("radiation", {"existence.nu": "9/8"}),
    ],
)
def test_every_bound_equals_the_models(name, changes):
    certificate = roughened(name, changes)
    found, model, claim = observed(certificate), Model(certificate), certificate["stability"]
    # The model pays for an error in a condition with the norm of all of A or W, and the verifier with one column's.
    close = at_most if name == "radiation" else agree
    for rule, expected in model.existence().items():
        close(max(found[rule]), np.max(expected))
    for value, error in zip(certificate["values"], found.get("value", []), strict=True):
        mid, radius = model.value(value)
        agree(error, abs(mid - real(value["mid"])) + radius)

    around = model.around()
    layers, left = model.sector(around, real(claim["Lambda"]))
    # Only a nonlinear condition has wide B balls, which the model's sector bound leaves out.
    if name == "radiation":
        assert left * 1.0001 < found["sector"][0] < left * 1.1 or left == found["sector"][0] == 0
        assert layers * 1.001 < found["sector-layers"][0] < layers * 1.1
    else:
        agree([found["sector-layers"][0], found["sector"][0]], [layers, left])

    tails, columns = model.block_norms(around)
    for rule, expected in tails.items():
        close(max(found[rule]), np.max(expected))
    close(found["columns"], columns)
    tests, reaches, centres, radii = model.disks(found["columns"])
    for rule, expected in tests.items():
        agree(max(found[rule]), expected)
    agree(found["dropped"], [reach for reach, disk in zip(reaches, claim["disks"], strict=True) if not disk])
    claimed = [(j, complex(real(disk[0]), real(disk[1]))) for j, disk in enumerate(claim["disks"]) if disk]
    agree(found.get("disk", []), [abs(centres[j] - centre) + radii[j] for j, centre in claimed], 1e-5)


@pytest.mark.parametrize("name", ["toy", "system", "sharp"])
def test_columns_are_done_again_if_a_word_is_too_short(name, monkeypatch):
    stages = []
    for module in ("existence", "stability"):
        monkeypatch.setattr(f"steadycert.verifier.inequalities.{module}.WORD", 4)
    assert failed_rule(document(name), progress=lambda stage, done, _: done == 1 and stages.append(stage)) is None
    assert stages[:4] == ["existence"] * 2 + ["stability"] * 2


def test_the_stated_precision_is_used():
    line = {"problem.left.0.1": ["neg", ["num", "1"]], "solution.state.0.0": series([0, 1]), "stability": None}
    value = {"unknown": 0, "order": 0, "point": ["div", ["num", "1"], ["num", "3"]], "mid": "1/3", "radius": "1p-399"}
    claims = {"existence.r": "1p-400", "existence.Y": "1p-410", "values": [value], "arithmetic.precision": 420}
    assert failed_rule(edited(document("heat"), line | claims)) is None
