import pickle
from dataclasses import replace

import numpy as np
import pytest

from steadycert.prover.symmetrizer import NoSymmetrizer, cover, find_symmetrizer, require_parabolic
from tests.prover.symmetrizer import operators
from tests.prover.symmetrizer.operators import KINDS, Operator, fixed, smooth

HEAT = Operator([2], {(0, 0, 2): 1}, {(0, 0): 1}, fixed(0, 0))


def largest_in_sector(eigenvalues, found):
    return abs(eigenvalues[abs(np.angle(eigenvalues)) <= np.pi * float(found.theta_over_pi)]).max(initial=0)


def meets_gap(found, gap):
    return float(found.Lambda) * np.cos(np.pi * float(found.theta_over_pi)) < gap


@pytest.fixture
def eager(monkeypatch):
    """Lower Lambda even where the count is cheap anyway, so that the cells press against the spectrum."""
    monkeypatch.setattr(cover, "FEW_MODES", 0)
    monkeypatch.setattr(cover, "WORK", 0.1)


@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(1, 12))])
@pytest.mark.parametrize("kind", KINDS)
def test_no_eigenvalue_lies_where_one_is_excluded(kind, seed, eager):
    operator = kind(np.random.default_rng(seed))
    eigenvalues = operator.eigenvalues()
    found = find_symmetrizer(operator.pencil(), gap=-0.01)
    assert len(eigenvalues) > 5
    assert largest_in_sector(eigenvalues, found) < float(found.Lambda)
    assert meets_gap(found, -0.01)


@pytest.mark.parametrize("growth", [50, 1000, 1e6])
def test_Lambda_comes_near_the_largest_unstable_eigenvalue(growth, eager):
    operator = replace(HEAT, terms={(0, 0, 2): 1, (0, 0, 0): growth})
    assert growth - np.pi**2 < float(find_symmetrizer(operator.pencil(), gap=-1).Lambda) < 4 * growth


def test_a_tiny_coefficient_of_the_slope_in_a_condition_is_not_ignored():
    """v(1) = beta v'(1) has an eigenvalue near 1 / beta^2."""
    operator = replace(HEAT, conditions=[{(0, 0, 0): 1.0}, {(-1, 0, 0): 1.0, (-1, 0, 1): -1e-6}])
    assert 1e12 < float(find_symmetrizer(operator.pencil(), gap=-10).Lambda) < 1e13


def test_a_tiny_coefficient_of_the_slope_with_the_good_sign_leaves_Lambda_modest():
    operator = replace(HEAT, conditions=[{(0, 0, 0): 1.0}, {(-1, 0, 0): 1.0, (-1, 0, 1): 1e-100}])
    assert find_symmetrizer(operator.pencil(), gap=-10).Lambda < 100


def test_a_huge_coefficient_of_the_good_sign_in_a_layer_leaves_Lambda_modest():
    terms = {(0, 0, 2): 1, (0, 0, 0): lambda x: -2 / (x + 1e-11) ** 2}
    operator = replace(HEAT, terms=terms, places=(0, *4.0 ** np.arange(-19, 1)))
    assert find_symmetrizer(operator.pencil(), gap=-21).Lambda < 2000


def test_the_callers_angle_and_least_radius_are_kept():
    found = find_symmetrizer(HEAT.pencil(), gap=-10, at_least=5000, theta_over_pi=0.875)
    assert float(found.theta_over_pi) == 0.875
    assert 5000 <= float(found.Lambda) < 10000


def test_one_symmetrizer_serves_several_pencils(eager):
    pencils = [replace(HEAT, terms={(0, 0, 2): d, (0, 0, 0): 200 * d}).pencil() for d in (1, 3, 2)]
    assert 3 * (200 - np.pi**2) < float(find_symmetrizer(pencils, gap=-1).Lambda) < 3000
    assert find_symmetrizer(pencils, gap=-1, blur=1 / 8).Lambda > find_symmetrizer(pencils, gap=-1).Lambda


def cancelling_layers():
    """Equal values and equal slopes at 0 hold for any two equal boundary layers."""
    tied = [{(0, 0, i): 1.0, (0, 1, i): -1.0} for i in (0, 1)]
    conditions = tied + fixed(0, 0, places=[-1]) + fixed(1, 1, places=[-1])
    return Operator([2, 2], {(0, 0, 2): 1, (1, 1, 2): 1}, {(0, 0): 1, (1, 1): 1}, conditions)


NOT_PARABOLIC = {
    "backward diffusion": replace(HEAT, terms={(0, 0, 2): -1}),
    "grow ever faster": Operator([4], {(0, 0, 4): 1}, {(0, 0): 1}, fixed(0, 0, 1)),
    "dispersion": Operator([3], {(0, 0, 3): 1}, {(0, 0): 1}, fixed(0, 0) + fixed(0, 1, places=[-1])),
    "without damping": Operator(
        [2, 2], {(0, 1, 2): -1, (1, 0, 2): 1}, {(0, 0): 1, (1, 1): 1}, fixed(0, 0) + fixed(1, 0)
    ),
    "transport": Operator([1], {(0, 0, 1): 1}, {(0, 0): 1}, fixed(0, 0, places=[-1])),
    "v1 has a time derivative": Operator([2, 0], {(0, 0, 2): 1, (1, 1, 0): -1}, {(0, 0): 1, (1, 1): 1}, fixed(0, 0)),
    "one end has too few": replace(HEAT, conditions=fixed(0, 0, 1, places=[0])),
    "boundary layer free": cancelling_layers(),
}


@pytest.mark.parametrize("reason", NOT_PARABOLIC)
def test_a_problem_that_is_not_parabolic_is_told_why(reason):
    with pytest.raises(NoSymmetrizer, match=reason) as caught:
        require_parabolic(NOT_PARABOLIC[reason].pencil())
    assert not caught.value.parabolic
    copy = pickle.loads(pickle.dumps(caught.value))
    assert (str(copy), copy.parabolic) == (str(caught.value), False)


@pytest.mark.parametrize("kind", KINDS)
def test_reversing_time_never_succeeds(kind):
    operator = kind(np.random.default_rng(1))
    mass = {key: lambda x, value=value: -operators.at(value, x) for key, value in operator.mass.items()}
    with pytest.raises(NoSymmetrizer, match="backward diffusion"):
        find_symmetrizer(replace(operator, mass=mass).pencil(), gap=-1)


def test_backward_diffusion_on_a_short_stretch_never_succeeds():
    operator = replace(HEAT, mass={(0, 0): lambda x: (x - 0.43) ** 2 - 1e-3})
    with pytest.raises(NoSymmetrizer, match="backward diffusion"):
        find_symmetrizer(operator.pencil(), gap=-1)


def test_a_radial_integral_without_the_volume_factor_is_refused():
    rng = np.random.default_rng(0)
    operator = operators.with_integral(operators.centre(rng), smooth(rng, 2, 1), 1)
    with pytest.raises(NoSymmetrizer, match="volume's factor") as caught:
        find_symmetrizer(operator.pencil(), gap=-1)
    assert caught.value.parabolic
