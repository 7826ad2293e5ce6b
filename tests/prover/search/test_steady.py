import json

import numpy as np
import pytest
from numpy.polynomial.chebyshev import chebinterpolate

from steadycert.prover.errors import Inconclusive, ProblemError
from steadycert.prover.runner import Runner
from tests.prover.search.problems import EXAMPLES, ROOT, Found, close, problem

EXPECTED = sorted((ROOT / "tests" / "expected").glob("*.expected.json"))
BRATU_UPPER, BRATU_LOWER = 4.0914672461892603, 0.14053921440047180
X = np.linspace(0, 1, 41)


@pytest.mark.parametrize("path", EXPECTED, ids=lambda path: path.name.split(".")[0])
def test_examples_reach_their_expected_solution(path):
    found = Found(EXAMPLES / f"{path.name.split('.')[0]}.toml")
    for value, expected in zip(found.job.values, json.loads(path.read_text())["values"].values(), strict=True):
        assert close(found(found.model.number(value.point), *value.expression[1:]), float(expected))


@pytest.mark.parametrize("z", [16, 32, pytest.param(64, marks=pytest.mark.slow)])
def test_layers_stay_equally_spaced(z):
    found = Found(EXAMPLES / "layers.toml", parameters={"z": z})
    plateaus = np.linspace(-1, 1, z + 1)
    assert close(found(plateaus), 0.98493918629576993 * (-1.0) ** np.arange(z + 1))
    assert np.abs(found(plateaus[1:] - 1 / z)).max() < 1e-6


def test_the_result_is_the_same_to_the_bit():
    first = Found(EXAMPLES / "troesch.toml")
    Found(EXAMPLES / "ks-1.toml")
    second = Found(EXAMPLES / "troesch.toml")
    assert [row.tobytes() for row in first.rows] == [row.tobytes() for row in second.rows]
    assert (first.approximation.mesh, first.origin) == (second.approximation.mesh, second.origin)


def test_a_class_has_exact_zeros_in_the_other_parity():
    (row,) = Found(EXAMPLES / "ks-100.toml").rows
    assert not row[::2].any() and row[1::2].all()


def test_a_system_of_mixed_parity():
    equations = ["u_t = u_xx + 2 + v^2 - (x - x^3)^2", "v_t = v_xx + 6*x + u_x + 2*x"]
    found = Found(problem(equations, domain=(-1, 1), symmetry={"u": "even", "v": "odd"}))
    assert close(found(X, 0), 1 - X**2) and close(found(X, 1), X - X**3)


def test_closed_form():
    assert close(Found(problem("u'' = pi^2*exp(u)"))(X), -np.log(1 + np.sin(np.pi * X)))


def test_troesch_needs_no_guess():
    found = Found(problem("u_t = u_xx - 10*sinh(10*u)", ["u(0) = 0", "u(1) = 1"]))
    # u_x^2 - 2 cosh(10 u) is constant.
    assert close(found(1, order=1) ** 2 - found(0, order=1) ** 2, 2 * np.cosh(10) - 2)
    assert close(found(0, order=1), 3.583377846e-4, 1e-6) and "no guess" in found.origin


def test_burgers_layer_needs_no_guess():
    found = Found(problem("u_t = 0.02*u_xx - u*u_x + x", ["u(0) = 1", "u_x(2) + 3*u(2) = 1/2"], (0, 2)))
    flux = 0.02 * found(2 * X, order=1) - found(2 * X) ** 2 / 2 + (2 * X) ** 2 / 2
    assert np.ptp(flux) < 1e-11 and close(found(0), 1) and close(found(2, order=1) + 3 * found(2), 0.5, 1e-9)


def test_a_narrow_source_is_not_stepped_over():
    found = Found(problem("u_t = u_xx + exp(-1e5*(x - 0.31)^2)"))
    assert close(found(0, order=1), 0.69 * np.sqrt(np.pi / 1e5))


@pytest.mark.parametrize("size, length", [("1e22", "1e-7"), ("1e-9", "1e5")])
def test_units_do_not_matter(size, length):
    keys = {"parameters": {"s": size, "L": length}, "guess": {"u": "16*s*x/L*(1 - x/L)"}}
    found = Found(problem("u_t = L^2*u_xx + s*exp(u/s)", domain=(0, "L"), **keys))
    assert close(found(float(length) / 2), float(size) * BRATU_UPPER)


def test_unknowns_of_very_different_sizes():
    equations = ["u_t = u_xx + 1e22*exp(1e9*v)", "v_t = v_xx + 1e-9*exp(1e-22*u)"]
    found = Found(problem(equations))
    assert close(found(0.5, 0), 1e22 * BRATU_LOWER) and close(found(0.5, 1), 1e-9 * BRATU_LOWER)


def test_the_flow_finds_a_huge_solution_from_a_singular_start():
    found = Found(problem("u_t = 1e-3*u_xx + 1e28 - 1e-16*u^2", "neumann", (0, 1e-4)))
    assert close(found(X * 1e-4), 1e22) and "pseudo-time" in found.origin
    assert not found.rows[0][2:].any()


@pytest.mark.parametrize(
    "equation, boundary, guess",
    [
        ("u_t = u_xx + 50*(u - u^3)", "dirichlet", None),
        ("u_t = u_xx + 5*(u - u^3)", "dirichlet", "sin(pi*x)"),
        ("u_t = u_xx + 5*(exp(u) - 1)", "dirichlet", "sin(pi*x)/5"),
        ("u_t = u_xx + sin(u + pi)", "dirichlet", "sin(pi*x)"),
        ("u_t = u_xx - u^3", "neumann", "1"),
        ("u_t = u_xx", "neumann", None),
    ],
)
def test_the_zero_solution_is_exact(equation, boundary, guess):
    found = Found(problem(equation, boundary), guess=guess)
    assert found.is_zero() and "u = 0" in found.origin


def test_a_tiny_solution_is_not_taken_for_zero():
    found = Found(problem("u_t = u_xx + u - 1e15*u^2", "neumann"), guess="1")
    assert close(found(X), 1e-15)


def test_a_vanishing_component_is_exact():
    equations = ["u_t = u_xx + 5*u*(1 - u) - u*v", "v_t = v_xx - v + u*v"]
    boundary = ["u(0) = 1", "u(1) = 0", "v(0) = 0", "v(1) = 0"]
    found = Found(problem(equations, boundary), guess={"u": "1 - x", "v": "x*(1 - x)"})
    assert found.is_zero(1) and close(found(0), 1)


@pytest.mark.parametrize("guess", ["3", "3 + cos(pi*x)"])
def test_a_singular_solution_is_returned_for_the_proof_to_explain(guess):
    assert close(Found(problem("u_t = u_xx", "neumann"), guess=guess)(X), 3)


@pytest.mark.parametrize("reaction, value", [("1 - log(u)", np.e), ("2 - sqrt(u - 3)", 7), ("1/u - 4", 0.25)])
def test_the_start_keeps_the_equation_defined(reaction, value):
    assert close(Found(problem(f"u_t = u_xx + {reaction}", "neumann"))(X), value)


def test_a_nonlinear_condition_that_is_singular_at_zero():
    found = Found(problem("u_t = u_xx", ["u(0)^2 = 4", "u_x(1) = 1"]))
    assert close(found(X), found(0) + X) and close(abs(found(0)), 2)


def hump(x):
    return 16 * x * (1 - x)


NOISY = np.linspace(0, 1, 300)
GUESSES = {
    "three samples": {"samples": [[0, 0], [0.5, 4], [1, 0]]},
    "many samples": {"samples": np.column_stack([X, hump(X)]).tolist()},
    "noisy samples": {"samples": np.column_stack([NOISY, hump(NOISY) + 0.2 * np.sin(1e4 * NOISY**2)]).tolist()},
    "coefficients": {"chebyshev": chebinterpolate(lambda t: hump((t + 1) / 2), 4).tolist()},
    "callable": lambda x: 4 - 8 * abs(x - 0.5),
    "corner": "4 - 8*sqrt((x - 1/2)^2)",
    "infinite slope": "8*sqrt(x*(1 - x))",
    "gap": "4*sin(6*(x - 1/2))/(6*(x - 1/2))",
}


@pytest.mark.parametrize("kind", GUESSES)
def test_each_kind_of_guess_selects_the_upper_solution(kind):
    guess = GUESSES[kind]
    if isinstance(guess, dict) and "samples" in guess:
        guess = np.array(guess["samples"])
    assert close(Found(EXAMPLES / "bratu.toml", guess={"u": guess})(0.5), BRATU_UPPER)


def test_a_rough_guess_for_a_high_order():
    boundary = [f"u{d}({end}) = 0" for d in ("", "_x", "_xx", "_xxx") for end in (0, 1)]
    found = Found(problem("u_t = -u_xxxxxxxx + 40320", boundary), guess="sqrt(x)")
    assert close(found(X), (X * (1 - X)) ** 4)


def test_an_undefined_guess_is_named():
    with pytest.raises(ProblemError, match="guess.* u"):
        Found(problem("u_t = u_xx + 1"), guess="log(x - 1/2)")


def test_a_guess_at_which_the_equation_is_undefined():
    with pytest.raises(Inconclusive, match="undefined at the guess.*logarithm"):
        Found(problem("u_t = u_xx - log(u)", "neumann"), guess="-1")


def test_the_origin_says_when_the_solution_is_far_from_the_guess():
    assert "ranges from 0 to 4.091, up to 0.44 away" in Found(EXAMPLES / "bratu.toml").origin
    assert "ranges from 0 to 0.1405, far from the guess" in Found(EXAMPLES / "bratu.toml", guess="1").origin


def test_the_flow_reaches_the_only_solution_past_a_fold():
    found = Found(problem("u_t = u_xx + 2*exp(u/(1 + u/5))", domain=(-1, 1)))
    assert close(found(0), 112.6, 1e-3) and "Newton with" not in found.origin


def continued(equation, value, start, **keys):
    return problem(equation, parameters={"a": value}, continuation={"parameter": "a", "start": start}, **keys)


def test_continuation_from_an_easy_value():
    found = Found(continued("v_t = v_xx + a*(v^2 + 1)", 1, 0, domain=(-1, 1)))
    assert close(found(0), 0.65469268739015865) and "at a = 0, then continuation to 1" in found.origin


def test_continuation_keeps_the_sheet_of_the_guess():
    found = Found(continued("u_t = u_xx + a*exp(u)", 1, 3, guess={"u": "8*x*(1 - x)"}))
    assert close(found(0.5), BRATU_UPPER)


def test_continuation_goes_round_folds():
    found = Found(continued("u_t = u_xx + a*exp(u/(1 + u/5))", 2, 0, domain=(-1, 1)))
    assert close(found(0), 112.6, 1e-3) and "round 2 folds" in found.origin


def test_continuation_may_have_to_set_out_backwards():
    found = Found(continued("u_t = u_xx + a + u - u^3", 1, 0, boundary="neumann", guess={"u": "0"}))
    assert close(found(X), 1.3247179572447460)


def test_continuation_names_the_fold_that_stops_it():
    with pytest.raises(Inconclusive, match=r"turns back at a fold near a = 1, and does not reach a = 2"):
        Found(continued("u_t = u_xx + 1 - a - u^2", 2, 0, boundary="neumann", guess={"u": "1"}))


@pytest.mark.slow
def test_a_hopeless_problem_ends_with_advice():
    with pytest.raises(Inconclusive, match="search stage.*may be none.*blow up.*continuation"):
        Found(EXAMPLES / "toy.toml", parameters={"alpha": 10})


def test_the_runner_can_stop_a_long_search():
    class Cancelled(Exception):
        pass

    class Impatient(Runner):
        reports = 0

        def report(self, activity, done=0, total=0):
            self.reports += "pseudo-time" in activity
            if self.reports == 2:
                raise Cancelled

    with pytest.raises(Cancelled):
        Found(EXAMPLES / "toy.toml", Impatient(), parameters={"alpha": 10})


def test_a_steady_drift_is_not_taken_for_rest():
    with pytest.raises(Inconclusive, match="drifts without end"):
        Found(problem("u_t = u_xx + 1", "neumann"))


def test_a_patterned_guess_is_not_flattened_if_a_pattern_is_nearer():
    allen_cahn = problem("u_t = u_xx + 50*(u - u^3)")
    found = Found(allen_cahn, guess="0.55*sin(pi*x)")
    assert found(0.5) > 0.9 and "pseudo-time" in found.origin
    assert Found(allen_cahn, guess="0.1*sin(pi*x)").is_zero()
