"""Problem in, verified theorem out: against reference values, closed forms and known spectra."""

import json
import tomllib
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

import pytest
from flint import acb, arb, ctx

import steadycert

ROOT = Path(__file__).parent.parent
EXAMPLES, EXPECTED = ROOT / "examples", ROOT / "tests" / "expected"
REFERENCES = sorted(path.name.removesuffix(".expected.json") for path in EXPECTED.glob("*.expected.json"))


def prove(problem, **options):
    return steadycert.prove(
        EXAMPLES / f"{problem}.toml" if isinstance(problem, str) else problem, quiet=True, **options
    )


def on_zero_to_pi(*equations, boundary="dirichlet", **keys):
    return {"domain": [0, "pi"], "equations": list(equations), "boundary": boundary, **keys}


def holds(disk, re, im=0, accuracy=0):
    squared = (Fraction(disk.re) - Fraction(re)) ** 2 + (Fraction(disk.im) - Fraction(im)) ** 2
    return squared <= (Fraction(disk.radius) + Fraction(accuracy)) ** 2


def assert_matches_reference(result, name, digits=15):
    expected = json.loads((EXPECTED / f"{name}.expected.json").read_text())
    accuracy, index = Fraction(expected["accuracy"]), expected["morse_index"]
    assert result.morse_index == index
    assert result.radius <= Decimal(10) ** -digits < 1 and result.radius < result.uniqueness_radius
    assert result.values.keys() == expected["values"].keys() or name == "stiff/cash-n10"  # which has no reference
    for key, value in expected["values"].items():
        assert abs(Fraction(result.values[key].mid) - Fraction(value)) <= Fraction(result.values[key].radius) + accuracy
    if index is None:
        return
    assert len(result.eigenvalues) >= index + result.zero_eigenvalues
    for disk, value in zip(result.eigenvalues, expected["rightmost_eigenvalues"], strict=False):
        assert disk.count == 1 and holds(disk, value["re"], value["im"], accuracy)
        assert disk.radius <= Decimal(10) ** -digits * max(1, abs(disk.re), abs(disk.im))
    if expected["rightmost_eigenvalues"] and len(result.eigenvalues) == index + result.zero_eigenvalues:
        following = Decimal(expected["rightmost_eigenvalues"][len(result.eigenvalues)]["re"])
        assert following < result.gap <= following * Decimal("0.999")


@pytest.mark.parametrize("name", REFERENCES)
def test_reference_problems_with_default_options(name):
    assert_matches_reference(prove(name), name)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("toy", {"digits": 30}),
        ("toy", {"digits": 30, "nu": "3.5"}),
        ("ks-1", {"digits": 30, "eigenvalues": 2}),
        ("ks-100", {"digits": 30, "method": "pencil"}),
        ("ks-100", {"digits": 30, "method": "gershgorin"}),
        ("ks-100", {"digits": 30, "modes": 64, "nu": "1.1"}),
        ("bratu", {"digits": 25, "method": "gershgorin", "nu": "1.2"}),
        ("brusselator", {"digits": 20, "method": "gershgorin", "eigenvalues": 3}),
    ],
)
def test_options(name, options):
    result = prove(name, **options)
    assert_matches_reference(result, name, options["digits"])
    assert len(result.eigenvalues) >= options.get("eigenvalues", 0)
    assert result.method == options.get("method", "pencil")
    assert len(result.data) < 300_000 or name == "brusselator"


@pytest.mark.parametrize(("name", "index"), [("ks-1", 2), ("ks-100", 4)])
def test_the_index_without_symmetry(name, index):
    problem = tomllib.loads((EXAMPLES / f"{name}.toml").read_text())
    del problem["symmetry"]
    assert prove(problem).morse_index == index


@pytest.mark.parametrize(
    ("problem", "spectrum"),
    [
        (on_zero_to_pi("u_t = u_xx + 5*u"), [4, 1, -4, -11]),
        (on_zero_to_pi("u_t = u_xx + 5*u - u^3", symmetry="even"), [4, -4, -20]),
        (on_zero_to_pi("u_t = u_xx + 5*u", symmetry="odd"), [1, -11, -31]),
        (on_zero_to_pi("u_t = u_xx + 2*u", boundary="neumann"), [2, 1, -2, -7]),
        (on_zero_to_pi("u_t = u_xx - 10*u_x + 30*u"), [4, 1, -4]),
        (
            on_zero_to_pi("u_t = -u_xxxx + 20*u", boundary=["u(0) = 0", "u_xx(0) = 0", "u(pi) = 0", "u_xx(pi) = 0"]),
            [19, 4, -61],
        ),
        (
            on_zero_to_pi(
                "u_t = -diff(u, 8) + 3*u",
                boundary=[f"u_{'x' * i}({end}) = 0" for end in ("0", "pi") for i in (1, 3, 5, 7)],
            ),
            [3, 2, -253],
        ),
    ],
)
def test_known_spectra_of_the_zero_solution(problem, spectrum):
    result = prove(problem, eigenvalues=len(spectrum) - 1)
    assert result.morse_index == sum(value > 0 for value in spectrum)
    assert [disk.count for disk in result.eigenvalues] == [1] * (len(spectrum) - 1)
    assert all(map(holds, result.eigenvalues, spectrum))
    assert spectrum[-1] < result.gap <= spectrum[-1] * Decimal("0.999")
    assert result.evaluate(1).contains(0)


@pytest.mark.parametrize(
    ("problem", "members"),
    [
        (on_zero_to_pi("u_t = u_xx + 2*u", "v_t = v_xx + 2*v"), [1, 1]),
        (on_zero_to_pi("u_t = u_xx + 2*u + v", "v_t = v_xx + 2*v"), [1, 1]),
        (
            on_zero_to_pi("u_t = u_xx + 2*u + 1e-20*v", "v_t = v_xx + 2*v + 1e-20*u"),
            ["0." + "9" * 20, 1 + Fraction(1, 10**20)],
        ),
        (
            on_zero_to_pi("u_t = -u_xxxx - 5*u_xx", boundary=["u(0) = 0", "u_xx(0) = 0", "u(pi) = 0", "u_xx(pi) = 0"]),
            [4, 4],
        ),
    ],
    ids=["double", "Jordan block", "cluster", "scalar double"],
)
def test_a_multiple_eigenvalue_is_one_disk_with_its_count(problem, members):
    result = prove(problem)
    (disk,) = result.eigenvalues
    assert disk.count == result.morse_index == 2 and disk.radius < Decimal("1e-3")
    assert all(holds(disk, value) for value in members)


def test_a_robin_condition_with_a_small_slope_has_its_large_eigenvalue():
    result = prove({"domain": [0, 1], "equation": "u_t = u_xx", "boundary": ["u(0) = 0", "u(1) = u_x(1)/40"]})
    assert result.morse_index == 1 and holds(result.eigenvalues[0], 1600, accuracy="1e-29")


def test_a_closed_form_solution():
    result = prove({"domain": [0, 1], "equation": "u'' = pi^2*exp(u)", "boundary": "dirichlet"}, digits=40)
    with ctx.workprec(300):
        for x in (Fraction(1, 2), Fraction(1, 7)):
            value = result.evaluate(x)
            assert value.contains(-(1 + (arb(x.numerator) / x.denominator).sin_pi()).log()) and value.rad() < 1e-39


def test_a_hundred_digits_agree_with_the_first_integral():
    """v'^2 / 2 + v^3 / 3 + v is constant, and the way from the maximum to 0 has length 1.

    The reference values cannot judge this: those at an end of the interval are good to about 1e-38 only.
    """
    result = prove("toy", digits=100, eigenvalues=1)
    assert result.radius <= Decimal("1e-100") and result.eigenvalues[0].radius <= Decimal("1e-100")
    with ctx.workprec(400):
        top, slope = (arb(str(value.mid), str(value.radius)) for value in result.values.values())

        def slowness(s, analytic):
            v = top - s * s
            return 2 * (2 + 2 * (top * top + top * v + v * v) / 3).rsqrt(analytic=analytic)

        length = acb.integral(slowness, 0, top.sqrt(), abs_tol=arb("1e-100"), rel_tol=arb("1e-100")).real
        assert length.contains(1) and length.rad() < 1e-97
        assert (slope**2 / 2).overlaps(top**3 / 3 + top)


def test_units_change_nothing_but_the_scale():
    si = {
        "domain": ["-1e-7", "1e-7"],
        "equation": "n_t = 1e-19*n_xx + 1e-5*(n^2/1e16 + 1e16)",
        "boundary": "dirichlet",
        "prove": {"values": ["n(0)"]},
    }
    result, expected = prove(si, eigenvalues=1), json.loads((EXPECTED / "toy.expected.json").read_text())
    value = result.values["n(0)"]
    assert abs(Fraction(value.mid) - Fraction(expected["values"]["v(0)"]) * 10**16) <= value.radius <= Decimal("1e-14")
    assert holds(result.eigenvalues[0], Fraction(expected["rightmost_eigenvalues"][0]["re"]) / 10**5, accuracy="1e-45")


WITH_REFERENCE = {path.name.removesuffix(".expected.json") for path in EXPECTED.rglob("*.json")}


@pytest.mark.parametrize("name", sorted({path.stem for path in EXAMPLES.glob("*.toml")} - WITH_REFERENCE))
def test_the_other_examples_prove(name):
    result = prove(name)
    assert result.verified and (result.gap is None or result.gap < 0) and result.radius <= Decimal("1e-15")


@pytest.mark.slow
@pytest.mark.parametrize("z", [16, 32])
def test_the_index_of_layers_is_their_number(z):
    assert prove("layers", parameters={"z": z}).morse_index == z


@pytest.mark.parametrize(
    ("problem", "options", "stage", "words"),
    [
        ("toy", {"parameters": {"alpha": 10}}, "search", "no steady state was found"),
        (on_zero_to_pi("u_t = u_xx", boundary="neumann"), {}, "search", "no steady state is isolated"),
        (on_zero_to_pi("u_t = u_xx + u"), {}, "existence", "eigenvalue at or near zero"),
        ("toy", {"nu": 30}, "existence", "--nu"),
        ("bratu", {"nu": 50}, "existence", "--nu"),
        ("ks-100", {"modes": 3}, "existence", "--modes"),
        ("ks-100", {"modes": 20}, "stability", "N = 20"),
        (on_zero_to_pi("u_t = u_xx + u + v", "v_t = v_xx + v - u"), {}, "stability", "imaginary axis"),
    ],
)
def test_where_there_is_no_proof_the_error_says_why(problem, options, stage, words):
    with pytest.raises(steadycert.Inconclusive, match=words) as raised:
        prove(problem, **options)
    assert raised.value.stage == stage
    if stage == "stability":
        assert raised.value.result.verified and raised.value.result.morse_index is None
