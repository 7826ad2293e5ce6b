"""The float and multiple-precision machinery, against the point prover's operators and against closed forms."""

import numpy as np
import pytest
from flint import fmpq

from steadycert.prover.branch import encoding
from steadycert.prover.branch.decoupling import VARIANTS, decoupled
from steadycert.prover.branch.junctions import cut_between
from steadycert.prover.branch.nodes import BITS, at_nodes, coefficients, exact, nodes, reach, rounded
from steadycert.prover.branch.shapes import Shape
from steadycert.prover.precision import precision
from steadycert.prover.system import Component
from steadycert.prover.witnesses.matrices import Matrix

COMPONENTS = [
    Component("u", 0),
    Component("u", 2),
    Component("u", 4, parity=-1),
    Component("u", 2, centre=fmpq(3, 2)),
]


@pytest.mark.parametrize("component", COMPONENTS)
def test_derivatives_agree_in_both_arithmetics(component):
    shape = Shape.of([(component, Component("p", 1, True, parity=component.parity and 1))], [11])
    x = np.random.default_rng(0).normal(size=(3, shape.size))
    with precision(BITS):
        for i in range(component.order + 1):
            assert np.allclose(rounded(shape.jet(exact(x), 0, 0, i, 9)), shape.jet(x, 0, 0, i, 9), atol=1e-13)


def test_transforms_in_multiple_precision_invert_each_other():
    with precision(BITS):
        series = exact(np.random.default_rng(1).normal(size=(10, 2)) * (1 + 2j))
        assert np.abs(rounded(coefficients(at_nodes(series, 10)) - series)).max() < 1e-50


def test_a_decay_is_extrapolated_beyond_the_noise():
    sizes = np.maximum(0.1 ** np.arange(40), 1e-16)
    assert reach(sizes, 3e-8) == 8
    assert 30 <= reach(sizes, 1e-30, noise=1e-14) <= 35
    assert reach(np.ones(12), 1e-10) > 1000


def test_a_rounded_matrix_is_what_its_document_says():
    values = np.random.default_rng(2).normal(size=(3, 4, 5)) * (1 + 1j) * np.array([1, 1e-3, 1e-6])[:, None, None]
    found = encoding.Rounded.near(at_nodes(values, 8), 2, 4)
    document = dict(found.document)
    higher = document.pop("higher")
    stored = [
        Matrix(**document),
        *(Matrix(document["row_exponents"], document["column_exponents"], *own) for own in higher),
    ]
    assert [own.width for own in stored] == [4, 3, 2]
    assert np.allclose([own.floats() for own in stored], coefficients(found.values)[:3], rtol=0, atol=1e-14)
    assert np.allclose([own.floats() for own in stored], values, rtol=0, atol=1e-8)


def test_a_collision_stays_coupled_and_a_distant_eigenvalue_is_isolated():
    s, T = nodes(12), np.full((12, 3, 3), 0.02)
    T[:, 0, 0], T[:, 1, 1], T[:, 2, 2], T[:, 1, 2], T[:, 2, 1] = 3 + 0.1 * s, 1, 1, 0.1, 0.01 + 0.05 * s
    with np.errstate(all="ignore"):
        basis = decoupled(np.broadcast_to(np.eye(3), T.shape), T, 10.0, VARIANTS[0])
    assert basis.isolated.tolist() == [True, False, False]
    assert np.allclose(T @ basis.P[:, :, :1], basis.P[:, :, :1] * basis.mu[:, :1, None], atol=1e-5)
    assert np.abs(coefficients(basis.P)[7:]).max() < 1e-7


def test_a_cut_avoids_events():
    assert cut_between(0, 1, []) == 0.5
    assert abs(cut_between(0, 1, [0.5]) - 0.5) >= 0.149
