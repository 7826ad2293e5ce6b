"""Thin layers with no guess, and the segments that they get."""

import numpy as np
import pytest

from steadycert.prover.errors import Inconclusive
from tests.prover.search.problems import EXAMPLES, Found, close, problem

X = np.linspace(0, 1, 41)


def test_a_boundary_layer_gets_graded_dyadic_segments():
    found = Found(problem("1e-4*u'' = u'", ["u(0) = 1", "u(1) = 0"]))
    assert close(found(1 - 1e-3 * X), 1 - np.exp(-10 * X)) and close(found(0.99 * X), 1)
    (joints,) = found.approximation.mesh.joints
    assert joints == tuple(1 - 0.5**k for k in range(1, len(joints) + 1)) and sum(found.modes) < 150


def test_a_few_hundred_modes_stay_on_one_segment():
    assert len(Found(EXAMPLES / "carrier.toml").modes) == 1


def test_many_layers_take_no_more_modes_than_one_segment_would():
    (modes,) = Found(EXAMPLES / "layers.toml", parameters={"z": 32}).modes
    assert modes < 2200


def test_very_many_layers_take_modes_in_proportion():
    found = Found(EXAMPLES / "layers.toml", parameters={"z": 128})
    assert close(found(np.linspace(-1, 1, 129)), 0.98493918629576993 * (-1.0) ** np.arange(129))
    assert sum(found.modes) < 70 * 128 and max(found.modes) < 700


def test_troesch_at_20():
    found = Found(problem("u'' = 20*sinh(20*u)", ["u(0) = 0", "u(1) = 1"]))
    assert close(found(1, order=1) ** 2, 2 * np.cosh(20) - 2) and close(found(0, order=1), 1.6487731828e-8, 1e-6)


def test_a_layer_of_width_1e_11():
    found = Found(problem("y_t = y_xx - exp(46*y)", ["y(0) = 1", "y(1) = 0"]))
    energy = found(X[1:], order=1) ** 2 / 2 - np.exp(46 * found(X[1:])) / 46
    assert np.ptp(energy) < 1e-11 and close(found(0, order=1), -np.exp(23) / np.sqrt(23))


@pytest.mark.parametrize("equation", ["1e-4*u'' = u - u*u'", ["u' = v", "1e-4*v' = u - u*v"]], ids=["scalar", "system"])
def test_a_shock_finds_its_place(equation):
    found = Found(problem(equation, ["u(0) = -7/6", "u(1) = 3/2"]))
    assert close(found(0.3), 0.3 - 7 / 6) and close(found(0.4), 0.9) and abs(found(1 / 3)) < 1e-6


@pytest.mark.parametrize("half", [10, 100])
def test_convection_against_growth_keeps_its_tiny_values(half):
    equation = f"u_t = u_xx - {2 * half}*u_x + {half**2 + 5}*u"
    found = Found(problem(equation, ["u(0) = 0", "u(pi) = 1"], (0, "pi")))
    x = np.array([0.5, 2, 3])
    exact = np.exp(half * (x - np.pi)) * np.sin(5**0.5 * x) / np.sin(5**0.5 * np.pi)
    assert close(found(x) / exact, 1, 1e-8)


def test_a_class_stays_on_one_segment_however_thin_its_layers():
    found = Found(problem("u_t = 1e-8*u_xx + 1 - u", domain=(-1, 1), symmetry="even"))
    assert len(found.modes) == 1 and close(found(1e-3 * X - 1), 1 - np.exp(-10 * X), 1e-8)


def test_a_layer_too_thin_for_a_class_is_found_without_it():
    source = problem("u_t = 1e-16*u_xx + 1 - u", domain=(-1, 1))
    with pytest.raises(Inconclusive, match="without `symmetry`"):
        Found(source | {"symmetry": "even"})
    assert close(Found(source)(1e-8 - 1), 1 - np.exp(-1), 1e-6)
