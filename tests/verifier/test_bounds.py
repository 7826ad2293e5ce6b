"""Each number that the verifier computes equals the dense model's, on proofs so rough that every term shows."""

import random
from fractions import Fraction
from unittest.mock import patch

import msgpack
import numpy as np
import pytest
from flint import arb

from steadycert import verifier
from steadycert.verifier import existence, spectrum
from steadycert.verifier.ledger import Ledger
from tests.corpus.forgeries import edited
from tests.corpus.model import Model, gamma, tau
from tests.corpus.notation import coefficients, entries, matrix, number, real, series
from tests.corpus.verdicts import document, failed_rule, waiving
from tests.verifier import exact
from tests.verifier.test_system import integrals, system_of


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
    found, check_disks = {}, spectrum.check_disks

    def one(self, rule, name, left, *rest):
        found.setdefault(rule, []).append(float(arb(left).upper()))

    def many(self, rule, name, columns, *rest):
        found[rule] = [float(left.upper()) for left in columns.values()]
        return max(columns.values(), key=float, default=arb(0))

    def columns(claim, norms, ledger):
        found["columns"] = np.array([[float(y.upper()) for pair in column for y in pair] for column in norms]).T
        check_disks(claim, norms, ledger)

    spies = patch.multiple(Ledger, check=one, check_all=many), patch.object(spectrum, "check_disks", columns)
    with waiving(lambda rule: True), spies[0], spies[1], patch("steadycert.verifier.proof.Theorem"):
        verifier.verify(msgpack.packb(certificate))
    return found


def agree(found, expected, tolerance=1e-6):
    np.testing.assert_allclose(found, expected, rtol=tolerance, atol=1e-11)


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
    for rule, expected in model.existence().items():
        agree(found[rule], expected)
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
        agree(found[rule], expected)
    agree(found["columns"], columns)
    tests, reaches, centres, radii = model.disks(columns)
    for rule, expected in tests.items():
        agree(max(found[rule]), expected)
    agree(found["dropped"], [reach for reach, disk in zip(reaches, claim["disks"], strict=True) if not disk])
    claimed = [(j, complex(real(disk[0]), real(disk[1]))) for j, disk in enumerate(claim["disks"]) if disk]
    agree(found.get("disk", []), [abs(centres[j] - centre) + radii[j] for j, centre in claimed], 1e-5)


@pytest.mark.usefixtures("high_precision")
@pytest.mark.parametrize("nu, precision", [(1, 1), (1, 80), (Fraction(3, 2), 1), (Fraction(3, 2), 80)])
def test_column_bounds_contain_the_exact_norms(nu, precision):
    """For u_t = u_xx + V u + V' u_x with Dirichlet ends, in rationals, with 9 bits as well as with many."""
    rng, space, modes = random.Random(precision), exact.space(nu, 200), 4
    witness = np.array([[rng.randint(-99, 99) for _ in range(7)] for _ in range(7)]) / 16
    changes = {"existence.modes": modes, "existence.A": matrix(witness), "arithmetic.column_precision": precision}
    system = system_of(edited(document("toy"), changes | {"existence.cut": 7, "existence.tail_cut": 7}))
    potentials = [exact.random_ball(rng, space, start=0) for _ in range(2)]
    rows = [{(0, 0): space.ball(1)}] * 2 + [{(0, i): v for i, v in enumerate(potentials)}]
    claim = system.certificate.existence
    columns = existence.ExistenceColumns(system, rows, claim, claim.A, space)
    column_norms = columns.witness_block(range(7))
    weights = [Fraction(nu) ** k for k in (0, 1, 0, 1, 2, 3, 4)]

    def defect(k):
        """The norm of (A DF - I) T_k, for T_k in u."""
        v, slope = integrals(exact.mode(k), 2), integrals(exact.mode(k), 1)
        row = exact.add(*(exact.multiply(exact.midpoint(p), y) for p, y in zip(potentials, (v, slope), strict=True)))
        row = exact.add(row + [0] * 5, exact.mode(k) if k <= modes else [])
        head = [sum(y * (-1) ** j for j, y in enumerate(v)), sum(v), *row[: modes + 1]]
        image = [
            sum(Fraction(a) * y for a, y in zip(line, head, strict=True)) - (j == k + 2)
            for j, line in enumerate(witness)
        ]
        return sum(abs(y) * w for y, w in zip(image, weights, strict=True)) + exact.norm([0] * 5 + row[5:], nu)

    def whole(bound):
        return bound.finite + bound.tail + columns.witness_norm(column_norms).max(1) * bound.error

    explicit = columns.finite_block(range(2, 7)) + columns.tail_block(range(len(columns.tail)))
    assert len(explicit) == columns.N2 + 1
    for k, bound in enumerate(explicit):
        assert not whole(bound) < exact.ball_of(defect(k))
        assert precision == 1 or whole(bound) < exact.ball_of(defect(k)) * (1 + arb(1e-18))
    far = [exact.ball_of(defect(k) / Fraction(nu) ** k) for k in range(columns.N2 + 1, columns.N2 + 12)]
    bound = whole(columns.far_tail(0, column_norms)[0])
    assert all(norm < bound for norm in far) and (precision == 1 or bound < 4 * far[0])


@pytest.mark.usefixtures("high_precision")
def test_gathering_the_finite_rows_pays_for_its_rounding():
    system, space = system_of(edited(document("toy"), {"arithmetic.column_precision": 0})), exact.space()
    claim = system.certificate.existence
    columns = existence.ExistenceColumns(system, [{}] * 3, claim, claim.A, space)
    rows = [space.series([2**20 - 1]), space.series([3], -40), space.series([2**20 - 1] * 11)]
    image = columns.image(rows, columns.space)
    assert 0 < exact.distance(image.finite, [y for row in rows for y in exact.midpoint(row)]) <= image.error


@pytest.mark.usefixtures("high_precision")
def test_omega_pays_for_a_moved_midpoint_and_gains_nothing_from_a_smaller_ball():
    space, norms = exact.space(), [[arb(3), arb(5)]]
    near = {(0, 0): space.ball(1).widened(arb(1)), (0, 1): space.ball(1).widened(arb(8))}
    far = {(0, 0): space.ball(3).widened(arb(4)), (0, 1): space.ball(1)}
    assert existence.omega([near], [far], norms) == 3 * (2 + 4 - 1)


@pytest.mark.usefixtures("high_precision")
@pytest.mark.parametrize("nu", [Fraction(1), Fraction(3, 2)])
def test_far_columns_contain_the_closed_forms_at_low_precision(nu):
    system, space = system_of(edited(document("toy"), {"arithmetic.column_precision": 0})), exact.space(nu)
    claim, one = system.certificate.existence, space.ball(1)
    rows = [{(0, 0): one}, {}, {(0, 0): one.widened(arb(1))}]
    for claim.tail_cut in range(30):
        columns = existence.ExistenceColumns(system, rows, claim, claim.A, space)
        (finite, tail, error), mass = columns.far_tail(0, [arb(1)] * 2)
        k = columns.N2 + 1
        assert finite > exact.ball_of(tau(2, k) / nu**k)
        assert all(1 < bound / exact.ball_of(gamma(2, k, nu)) < 1.5 for bound in (tail, error, mass))


@pytest.mark.usefixtures("high_precision")
def test_finite_columns_pay_for_inexact_numbers():
    system, space = system_of(document("toy")), exact.space()
    claim, rows = system.certificate.stability, system.linearise(space, arb(0.25)).rows

    def first_column():
        return spectrum.SpectralColumns(system, rows, claim, space).finite_block(range(1))[0]

    g, h, r = first_column()
    claim.mu[0] = (arb(claim.mu[0][0], 1), 0)
    _, wide_h, wide_r = first_column()
    assert wide_h.finite > h.finite + 0.99 and wide_r.finite > r.finite + 0.9
    assert wide_r.tail > r.tail + 0.99 * g.tail and wide_r.error > r.error + 0.99 * g.error > 0.01
    system.s[0] = arb(1, 0.5)
    _, h, r = first_column()
    assert h.error > 0.01 and r.error > wide_r.error + 0.99 * h.error
    # What W leaves of the column is too small to keep beside the unit vector, but is not forgotten.
    claim.W.column_exponents = [e - 400 for e in claim.W.column_exponents]
    assert first_column()[0].finite > 1


@pytest.mark.usefixtures("high_precision")
def test_omega_pays_for_rounding():
    space = exact.space()
    assert existence.omega([{(0, 0): space.series([-1], -400)}], [{(0, 0): space.ball(1)}], [[arb(1)]]) > 1


def test_the_stated_precision_is_used():
    line = {"problem.left.0.1": ["neg", ["num", "1"]], "solution.state.0.0": series([0, 1]), "stability": None}
    value = {"unknown": 0, "order": 0, "point": ["div", ["num", "1"], ["num", "3"]], "mid": "1/3", "radius": "1p-399"}
    claims = {"existence.r": "1p-400", "existence.Y": "1p-410", "values": [value], "arithmetic.precision": 420}
    assert failed_rule(edited(document("heat"), line | claims)) is None
