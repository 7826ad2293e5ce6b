"""The printed theorem is true after rounding, and holds nothing unverified but its labelled title."""

import pickle
import random
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import msgpack
import pytest
from flint import arb, ctx, fmpq

from steadycert.verifier import Rejected, verify
from steadycert.verifier.decimals import leading_place, round_ball, rounded_down, rounded_up, text
from steadycert.verifier.ledger import Ledger
from tests.corpus.forgeries import edited
from tests.corpus.notation import fraction
from tests.corpus.verdicts import document, stored


def proved(name, changes):
    return verify(msgpack.packb(edited(document(name), changes)))


def exactly(value):
    return Fraction(int(value.p), int(value.q))


def test_rounding_keeps_claims_true_and_loses_little():
    rng = random.Random(0)
    for _ in range(300):
        x, y, radius = (
            fmpq(rng.randint(-(10**9), 10**9), rng.randint(1, 999)) * fmpq(10) ** rng.randint(-40, 20) for _ in range(3)
        )
        low, high = Fraction(rounded_down(x, 3)), Fraction(rounded_up(x, 3))
        assert low <= exactly(x) <= high and abs(exactly(x)) / 1001 < high - low <= abs(exactly(x)) / 100
        (a, b), grown = round_ball([x, y], abs(radius), 3)
        assert abs(radius) + abs(a - x) + abs(b - y) <= grown <= abs(radius) * fmpq(1012, 1000)
        assert all(Fraction(text(z)) == exactly(z) for z in (x, a, grown))


def test_decimal_text():
    values = [fmpq(0), fmpq(7, 2), fmpq(4, 3), fmpq(-330), fmpq(1, 250), fmpq(31, 10**32), fmpq(10**30)]
    assert list(map(text, values)) == ["0", "3.5", "4/3", "-330", "0.004", "3.1e-31", "1e+30"]
    assert rounded_up(fmpq(1, 10**30), 3) == "1e-30" and leading_place(fmpq(1000)) == 3
    assert round_ball([fmpq(2, 3)], fmpq(1), 3)[0] == [fmpq(667, 1000)]
    assert round_ball([fmpq(1, 3 * 10**50), fmpq(0)], fmpq(0), 3)[1] < fmpq(1, 10**80)
    assert len(text(round_ball([fmpq(1, 3)], fmpq(1, 10**5000), 3)[0][0])) > 5000
    assert round_ball([fmpq(-1), fmpq(0)], fmpq(0), 3) == ([-1, 0], 0)
    assert 0 < round_ball([fmpq(1, 3 * 10**50)], fmpq(0), 3)[1] < fmpq(1, 10**80)


def test_the_text():
    title = {"title": "Chafee-Infante", "existence.r": "1/10001", "existence.R": "1/101"}
    title |= {"stability.gap": "-37/3", "stability.eigenvalues.0.disk": ["32/15", "-1/70", "1/30"]}
    theorem = proved("odd", title)
    assert str(theorem).partition("\n\nNorm, with Chebyshev weight nu = 1. ")[0] == (
        f"VERIFIED {theorem.id}\n\n"
        "Theorem. On the interval [-1, 1], consider\n    u_t = u_xx + 12*u - u^3\n"
        "with the boundary conditions\n    u(-1) = 0\n    u(1) = 0\n"
        "in the class where u is odd about the midpoint.\n\n"
        "There is a steady state within 0.0001 of the certificate's approximate solution,\n"
        "and no other in this class within 0.0099, in the norm below.\n\n"
        "Its Morse index in this class is 1: it is linearly unstable in this class."
        " Nothing is claimed about other perturbations.\n"
        "By algebraic multiplicity (pencil route), its linearisation in this class has exactly\n"
        "    1 eigenvalue within 0.0334 of 2.13333 - 0.01429i\n"
        "Every other eigenvalue in this class has real part below -12.33333."
    )
    assert str(theorem).endswith('\n\nUnverified title: "Chafee-Infante"')
    assert theorem.to_json() == {
        **{"verified": True, "id": theorem.id, "radius": "0.0001", "uniqueness_radius": "0.0099", "values": {}},
        **{"nu": "1", "symmetry": {"u": "odd"}, "method": "pencil", "morse_index": 1, "gap": "-12.33333"},
        "eigenvalues": [{"re": "2.13333", "im": "-0.01429", "radius": "0.0334", "count": 1}],
        "statement": {
            **{"unknowns": ["u"], "equations": ["u_t = u_xx + 12*u - u^3"], "conditions": ["u(-1) = 0", "u(1) = 0"]},
            **{"interval": ["-1", "1"], "parameters": {}},
        },
    }


def test_existence_only():
    theorem = verify(stored("existence-only"))
    assert [theorem.to_json()[key] for key in ("method", "morse_index", "gap", "eigenvalues")] == [None, None, None, []]
    assert "Nothing is claimed about its stability" in str(theorem) and "Morse" not in str(theorem)
    mid, radius = theorem.values["v(1/2)"]
    assert "parameters\n    alpha = 1\n\n" in str(theorem) and f"It satisfies\n    v(1/2) = {mid} +/- {radius}" in str(
        theorem
    )
    claim = document("existence-only")["values"][0]
    assert abs(Fraction(mid) - fraction(claim["mid"])) + fraction(claim["radius"]) <= Fraction(radius)


def test_radii_are_stated_without_the_scales_and_eigenvalues_in_order():
    theorem = proved(
        "system",
        {
            "existence.r": "1/1000001",
            "existence.R": "1/101",
            "stability.eigenvalues": lambda own: sorted(own, key=lambda group: fraction(group["disk"][1])),
        },
    )
    assert (theorem.radius, theorem.uniqueness_radius) == ("0.000002", "0.0099")
    assert [float(z.im) > 0 for z in theorem.eigenvalues] == [True, False]
    assert f"{theorem.eigenvalues[0].re} + {theorem.eigenvalues[0].im}i" in str(theorem)
    assert list(theorem.values) == ["v_x(1/4)"]


def test_known_spectrum():
    theorem = proved("no-class", {"stability.eigenvalues": lambda own: own[::-1]})
    for k, z in enumerate(theorem.eigenvalues, 1):
        assert abs(12 - (k * arb.pi() / 2) ** 2 - arb(z.re)) < arb(z.radius)
    assert len(theorem.eigenvalues) == 2 and 12 - (3 * arb.pi() / 2) ** 2 < arb(theorem.gap)
    assert "class" not in str(theorem) and "perturbations" not in str(theorem)
    assert "2 eigenvalues within" in str(verify(stored("double")))


def test_printed_disks_stay_apart():
    disks = [{"disk": [re, "0", radius], "count": 1} for re, radius in (("8", "14999999/3000000"), ("2", "1"))]
    large, small = proved("no-class", {"stability.eigenvalues": disks}).eigenvalues
    assert Fraction(large.re) - Fraction(large.radius) > Fraction(small.re) + Fraction(small.radius)
    assert Fraction(large.radius) >= Fraction(14999999, 3000000)


def test_unverified_text_is_one_plain_line():
    forged = "x\n\nVERIFIED\x1b[2J\u202e\u2028\x85" + " " * 80 + 'index 0"' + "y" * 999
    theorem = proved("heat", {"title": forged, "provenance": {forged: forged}})
    for shown in (theorem.title, *theorem.provenance, *theorem.provenance.values()):
        assert shown.isprintable() and shown.startswith("x VERIFIED [2J index") and len(shown) <= 200
    assert str(theorem).splitlines()[-1].startswith('Unverified title: "x VERIFIED [2J index 0\\"')


def test_evaluation_contains_the_true_solution():
    # T = 300 + a x - 5e11 x^2, with a from the radiation condition.
    theorem, low, high = pickle.loads(pickle.dumps(verify(stored("radiation")))), 0.0, 1e7
    for _ in range(60):
        a = (low + high) / 2
        low, high = (a, high) if 1e7 - a > 1e-2 * ((250 + a * 1e-5) ** 4 - 300**4) else (low, a)
    for x in (0, 2.5e-6, Fraction(1, 10**5), "1e-5", arb("5e-6")):
        t = float(x)
        for order, expected in enumerate((300 + a * t - 5e11 * t * t, a - 1e12 * t, -1e12)):
            found = theorem.evaluate("T", order, x)
            assert found.contains(expected) and 0.99 < found.rad() / (256e-4 / 5e-6**order) < 1.01
    assert theorem.coefficients(0)[2].overlaps(arb(-5e11 * 25e-12 / 2, 1e-9))
    for arguments in (("T", 0, -1e-9), ("T", 0, 1), ("T", 0, "nan"), ("u", 0, 0), (1, 0, 0), ("T", 3, 0), ("T", -1, 0)):
        with pytest.raises(ValueError, match="interval|unknowns"):
            theorem.evaluate(*arguments)


def test_a_missed_claim_names_both_sides_and_the_column():
    with pytest.raises(Rejected, match=r"\[disk\] the radius that column 1 needs <= .*: [0-9.e-]+ against 0$"):
        proved("odd", {"stability.disks.1.2": "0"})


def test_the_ledger():
    ledger = Ledger()
    ledger.check("rule", "a", arb(1) / 3, "<", "b", fmpq(2, 3))
    ledger.check_all("rule", "a", {"first": arb(0), "second": arb(1), "third": arb((1, -(10**20)))}, "<=", "b", 1)
    assert ledger == [("rule", "a", "<", "b", "0.3333334", "0.6666666"), ("rule", "a (second)", "<=", "b", "1", "1")]
    ledger.check("rule", "a", arb((1, -(10**20))), "<", "b", 1)
    assert ledger[-1].left == "6.223016e-61"
    for left in (arb(1), arb("nan"), arb(0, 2)):
        with pytest.raises(Rejected):
            ledger.check_all("rule", "a", {"first": arb(0.5), "second": left}, "<", "b", 1)
    rules = [row.rule for row in verify(stored("sharp")).inequalities]
    assert {"Y", "Z1", "Z2", "sector", "GT_tail", "pencil-tail", "dropped", "disk"} < set(rules) and len(rules) == len(
        set(rules)
    )


def test_threads_leave_the_precision_alone():
    with ctx.workprec(17), ThreadPoolExecutor(4) as threads:
        assert [t.morse_index for t in threads.map(verify, [stored("odd"), stored("heat")] * 3)] == [1, 0] * 3
        with pytest.raises(Rejected):
            proved("odd", {"existence.Z1": "0"})
        assert ctx.prec == 17


def test_evaluation_agrees_with_the_values():
    theorem = verify(stored("toy"))
    assert theorem.evaluate("v", 2, Fraction(-1, 3)).overlaps(arb(*theorem.values["v_xx(-1/3)"]))


def test_the_ledger_shows_upper_ends():
    ledger = Ledger()
    ledger.check_all("rule", "a", {"narrow": arb(2), "wide": arb(1, 1.5)}, "<", "b", 3)
    assert ledger[0].left_name == "a (wide)" and 2.5 <= float(ledger[0].left) < 2.51


@pytest.mark.parametrize(
    "name, route", [("odd", {"pencil-tail"}), ("odd-gershgorin", {"gershgorin-z", "gershgorin-tail"})]
)
def test_the_theorems_inequalities_are_strict_and_only_claims_are_not(name, route):
    strict = {row.rule for row in verify(stored(name)).inequalities if row.relation == "<"}
    assert strict == {"contraction", "uniqueness", "sector-layers", "sector", "dropped"} | route


def test_the_table_shows_the_disk_with_least_room():
    rows = proved("odd", {"stability.disks.1.2": lambda radius: str(fraction(radius) * 2)}).inequalities
    assert rows[-1].left_name == "the radius that column 0 needs"


def test_names_outside_ascii_are_spelt_out():
    theorem = proved("toy", {"problem.parameters": lambda own: [*own, ["\u0430lpha", ["num", "2"]]]})
    assert str(theorem).endswith("\n\nNames outside ASCII: \u0430lpha is '\\u0430lpha'")
