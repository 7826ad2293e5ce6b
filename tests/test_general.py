"""The wider class, end to end: reference values, closed forms, forced zeros, and what gets existence only."""

import json
from decimal import Decimal
from fractions import Fraction

import pytest
from flint import arb, ctx
from scipy import optimize, special

import steadycert
from tests.test_theorems import EXPECTED, assert_matches_reference, holds, prove


def references(folder):
    return sorted(path.name.removesuffix(".expected.json") for path in (EXPECTED / folder).iterdir())


def stiff(name):
    return pytest.param(name, marks=() if name == "balanced" else pytest.mark.slow)


@pytest.mark.parametrize("name", references("general"))
def test_general_reference_problems_with_default_options(name):
    assert_matches_reference(prove(name), f"general/{name}")


@pytest.mark.parametrize("name", [stiff(name) for name in references("stiff")])
def test_stiff_reference_problems(name):
    expected = json.loads((EXPECTED / "stiff" / f"{name}.expected.json").read_text())
    assert_matches_reference(prove(name, existence_only=expected["morse_index"] is None), f"stiff/{name}")


def linear(equation, boundary, domain=(0, 1), **keys):
    return {"domain": list(domain), "equation": equation, "boundary": boundary, **keys}


def assert_spectrum(problem, values, accuracy="1e-11"):
    result = prove(problem, eigenvalues=len(values))
    assert len(result.eigenvalues) == len(values) and result.morse_index == sum(value.real > 0 for value in values)
    for disk, value in zip(result.eigenvalues, values, strict=True):
        assert disk.count == 1 and holds(disk, value.real, value.imag, accuracy)


def test_bessel_zeros_in_the_disk():
    assert_spectrum(linear("u_t = u_rr + u_r/r + 10*u", ["u(1) = 0"]), 10 - special.jn_zeros(0, 3) ** 2)


def test_the_spectrum_of_the_ball():
    result = prove(linear("u_t = (r^2*u_r)_r/r^2", ["u(1) = 0"]), eigenvalues=2, digits=25)
    with ctx.workprec(200):
        for k, disk in enumerate(result.eigenvalues, 1):
            assert arb(str(disk.re), str(disk.radius)).contains(-((k * arb.pi()) ** 2)) and disk.radius < 1e-23


def test_a_ring_with_drift():
    assert_spectrum(linear("u_t = u_xx - 3*u_x + 2*u", "periodic", (0, "2*pi")), [2, 1 + 3j, 1 - 3j], 0)


def test_a_rod_of_two_materials():
    def mismatch(k):  # sin(k x) on the left, and sin(k (1 - x) / 2) on the right
        return special.cosdg(90 * k) * special.sindg(45 * k) + 2 * special.sindg(90 * k) * special.cosdg(45 * k)

    roots = [optimize.brentq(mismatch, *ends, xtol=1e-15) for ends in ((1, 2), (2, 3))]
    rod = linear("u_t = (k*u_x)_x", "dirichlet", parameters={"k": "1 + 3*step(x - 1/2)"})
    assert_spectrum(rod, [-((float(arb.pi()) * k) ** 2) for k in roots])


def test_an_integral_keeps_its_eigenvalue():
    assert_spectrum(linear("u_t = u_xx + 3/pi*integral(u) - u/2", "neumann", (0, "pi")), [2.5, -1.5, -4.5], 0)


def test_all_perturbations_add_the_other_class():
    inside, everywhere = prove("ks-100"), prove("ks-100", perturbations="all")
    assert (inside.morse_index, everywhere.morse_index) == (2, 4)
    assert (inside.perturbations, everywhere.perturbations) == ("class", "all")
    assert everywhere.symmetry == {"v": "odd"}


def test_translation_and_conservation_give_a_double_zero():
    ring = linear("u_t = (u^3 - u - u_xx/2)_xx", "periodic", (0, "2*pi"), symmetry="even")
    result = prove(ring | {"constraints": ["integral(u) = 0"], "guess": {"u": "-0.8*cos(x)"}}, perturbations="all")
    assert (result.morse_index, result.zero_eigenvalues) == (0, 2)
    assert result.eigenvalues == [(0, 0, 0, 2)]


def test_an_eigenvalue_on_the_axis_bounds_the_index():
    hopf = {"domain": [0, "pi"], "equations": ["u_t = u_xx + u + v", "v_t = v_xx + v - u"], "boundary": "dirichlet"}
    with pytest.raises(steadycert.Inconclusive, match="2 eigenvalues lie on the imaginary axis") as raised:
        prove(hopf)
    assert raised.value.result.morse_index is None and raised.value.result.morse_index_bounds == (0, 2)


@pytest.mark.parametrize(
    "problem",
    [
        linear("u_t = u_xxx + 1", ["u(0) = 0", "u(1) = 0", "u_x(1) = 0"]),
        linear("u_t = -u_x + 1", ["u(0) = 0"]),
        linear("u_t = -u_xx + 1", "dirichlet"),
        linear("u_t = -((2 + u^2)*u_x)_x + 1", "dirichlet"),
        {"domain": [0, 1], "equations": ["u_t = u_xx - w", "w_t = u - w + 1"], "boundary": ["u(0) = 0", "u(1) = 0"]},
    ],
)
def test_what_is_not_parabolic_gets_existence_only(problem):
    with pytest.raises(steadycert.Inconclusive, match="not parabolic") as raised:
        prove(problem)
    assert raised.value.result.verified and raised.value.result.morse_index_bounds is None


@pytest.mark.parametrize(
    ("problem", "index"),
    [
        (linear("y'''' = 100*(y'*y'' - y*y''')", ["y(0) = y'(0) = y'(1) = 0", "y(1) = 1"]), 0),
        (
            {
                "domain": [0, 1],
                "equations": ["u_t = u_xx - 100*u_x + v", "v_t = v_xx - u*v + 1"],
                "boundary": "dirichlet",
            },
            0,
        ),
    ],
)
def test_strong_convection(problem, index):
    assert prove(problem).morse_index == index


def test_a_spectrum_beyond_a_dense_basis_names_its_size():
    with pytest.raises(steadycert.Inconclusive, match=r"eigenbasis of at least \d{4} columns") as raised:
        prove("cash-l02", parameters={"lam": "2e-4"})
    assert "--modes" not in raised.value.advice
    assert abs(Fraction(raised.value.result.values["u(0.505)"].mid) - 1) < Decimal("1e-15")
