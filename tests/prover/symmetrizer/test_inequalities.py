"""The parts of the finder that a wrong sign would only slow down, so that no proof would show the mistake."""

import numpy as np
import pytest

from steadycert.prover.symmetrizer.inequalities import Boundary, Interior, adjoint, mode_values
from steadycert.prover.symmetrizer.parabolic import analysed
from tests.prover.symmetrizer import operators


def random_complex(rng, *shape):
    return rng.normal(size=shape) + 1j * rng.normal(size=shape)


def traces(rng, image):
    """Random weights Z, and for each segment or group the sums of tr(Z R Z R) and of tr(Z R)."""
    W = random_complex(rng, *image.shape)
    Z = W @ adjoint(W)
    sums = (np.einsum("...ii", own).reshape(len(Z), -1).sum(axis=1) for own in (Z @ image @ Z @ image, Z @ image))
    return Z, *sums


def test_the_interiors_normal_equations_are_those_of_its_matrices():
    rng = np.random.default_rng(0)
    basis = mode_values(rng.uniform(-1, 1, 10), 4).reshape(2, 5, 2, 5)
    interior = Interior(random_complex(rng, 2, 5, 4, 3, 3), rng.integers(2, size=(4, 3)) / 2, basis)
    x = rng.normal(size=(2, 5, 3, 3))
    Z, quadratic, linear = traces(rng, interior(x))
    matrix, vector = interior.normal_equations(Z)
    x = x.reshape(2, -1)
    assert np.einsum("si,sij,sj->s", x, matrix, x) == pytest.approx(quadratic)
    assert np.einsum("si,si->s", x, vector) == pytest.approx(linear)


def test_a_boundarys_normal_equations_are_those_of_its_matrices():
    rng = np.random.default_rng(0)
    (groups,) = analysed(operators.coupled_ends(rng).pencil()).ends.groups
    boundary, x = Boundary(groups, np.ones((1, 2)), bounded=False, limit=False), rng.normal(size=(1, 2, 2, 2))
    Z, quadratic, linear = traces(rng, boundary(x))
    matrix, vector = boundary.normal_equations(Z)
    x = x.ravel()[boundary.unknowns]
    assert np.einsum("gi,gij,gj->g", x, matrix, x) == pytest.approx(quadratic)
    assert np.einsum("gi,gi->g", x, vector) == pytest.approx(linear)


@pytest.mark.parametrize(
    ("kind", "rates"),
    [
        (operators.mixed_orders, [1 / 4] * 4 + [1 / 2] * 2),
        (operators.split_form, [1 / 4] * 4),
        (operators.poisson, [1 / 2, 1 / 2, 0, 0]),
        (operators.integral, [1 / 2, 1 / 2, 0, 0]),
    ],
)
def test_rates_follow_from_the_pattern_and_no_entry_outgrows_them(kind, rates):
    problem = analysed(kind(np.random.default_rng(0)).pencil())
    assert list(problem.growth.rate / problem.growth.unit) == rates
    assert problem.growth.depth[problem.system.pattern].min() == 0
