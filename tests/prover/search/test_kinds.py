"""Each kind of problem, against a closed form or a first integral."""

import numpy as np
import pytest

from steadycert.prover.errors import Inconclusive
from tests.prover.search.problems import Found, close, problem

X = np.linspace(0, 1, 41)


def test_quasilinear():
    found = Found(problem("u_t = ((1 + u^2)*u_x)_x", ["u(0) = 0", "u(1) = 3"]))
    assert close(found(X) + found(X) ** 3 / 3, 12 * X)


def test_nonlinear_in_the_highest_derivative():
    found = Found(problem("u'' + u''^3 = exp(x) + exp(3*x)", ["u(0) = 1", "u'(1) = exp(1)"]))
    assert close(found(X), np.exp(X))


def test_orders_two_one_and_zero_with_the_equations_in_any_order():
    equations = ["0 = w + w^3 - v - v^3", "u'' = -w", "v' = u'' + w + cos(x)"]
    found = Found(problem(equations, ["u(0) = 0", "u(1) = sin(1)", "v(0) = 0"]))
    assert all(close(found(X, b), np.sin(X)) for b in range(3))


def test_periodic():
    found = Found(problem("u_t = u_xx - u^3 + cos(x) + cos(x)^3", "periodic", (0, "2*pi"), guess={"u": "cos(x)/2"}))
    assert close(found(6 * X), np.cos(6 * X))


def test_an_interior_condition_is_a_joint():
    found = Found(problem("u'' = -u", ["u(1/3) = sin(1/3)", "u'(1) = cos(1)"]))
    assert close(found(X), np.sin(X)) and found.approximation.mesh.joints == ((), ())


def test_a_jump_keeps_the_flux_continuous():
    found = Found(problem("u_t = ((1 + 3*step(x - 0.2))*u_x)_x", ["u(0) = 0", "u(1) = 0.4"]))
    assert close(found(X), np.minimum(X, 0.15 + X / 4))


def test_an_unknown_constant_is_named_in_the_origin():
    keys = {"constraints": ["integral(y^2) = 2"], "solve_for": {"k": 35}, "guess": {"y": "sin(6*x)"}}
    found = Found(problem("y'' + k*y = 0", **keys))
    assert close(found(X), 2 * np.sin(2 * np.pi * X)) and found.origin.endswith("; k = 39.4784")


def test_a_free_boundary():
    keys = {"constraints": ["u_x(L) = 0"], "solve_for": {"L": 2}, "guess": {"u": "(1 - x/L)^2"}}
    found = Found(problem("u_xx = 2", ["u(0) = 1", "u(L) = 0"], (0, "L"), **keys))
    assert close(found(X), (1 - X) ** 2) and close(found.bounds, [0, 1]) and "by damped Newton:" in found.origin


def test_a_conserved_mass():
    found = Found(
        problem("u_t = (u_x + u*(1 - 2*x))_x", ["u_x(0) = -u(0)", "u_x(1) = u(1)"], constraints=["integral(u) = 1"])
    )
    shape = np.exp(X * X - X)
    assert close(found(X), found(0) * shape) and close(found(0) * 0.848872767004045, 1)


@pytest.mark.parametrize("symmetry", [{}, {"symmetry": "even"}])
def test_integrals_of_both_parities(symmetry):
    equation = "u_t = u_xx + 4*exp(-u)/integral(exp(-u))^2 + x*integral(x*u)"
    found = Found(problem(equation, domain=(-1, 1), **symmetry))
    assert close(found(X), np.log(2 * np.cos(np.pi * X / 4) ** 2))


@pytest.mark.parametrize("k", [1, 300])
def test_a_centre_has_the_laplacian_as_its_series(k):
    found = Found(problem(f"u_t = u_rr + 2/r*u_r - {k * k}*u", ["u(1) = 1"]))
    r = X[1:] ** (1 / k)
    assert close(found(r), np.sinh(k * r) / (r * np.sinh(k)))
    half, row = found.approximation.mesh.segments[0].half, found.rows[0]
    laplacian = np.polynomial.chebyshev.chebval(0.5, row[1:]) / half**2
    assert abs(laplacian - k * k * found(1.5 * half)) < 1e-12 * k * k


@pytest.mark.parametrize(
    "equation, boundary, place, keys",
    [
        ("u_t = ((1 - u)*u_x)_x", ["u(0) = 1", "u(50) = 0"], 0, {}),
        ("u_t = (u^2*u_x)_x", ["u(0) = 1", "u(50) = 0"], 50, {}),
        ("u_t = u_xx + sqrt(u)/1000", ["u(0) = 0", "u(50) = 1"], 0, {"guess": {"u": "1"}}),
    ],
)
def test_a_solution_that_is_not_analytic_is_named_as_such(equation, boundary, place, keys):
    with pytest.raises(Inconclusive, match=f"non-analytic at x = {place},") as caught:
        Found(problem(equation, boundary, (0, 50), **keys))
    assert "modes" not in str(caught.value)


def test_the_advice_on_such_a_solution_works():
    found = Found(problem("u_t = ((1 - u)*u_x)_x", ["u(0) = 0.999999", "u(1) = 0"]))
    assert close((1 - found(X)) ** 2, 1e-12 + X * (1 - 1e-12))
