"""Events beyond the plain class, and points of a branch for a proof."""

import numpy as np
import pytest
from numpy.polynomial.chebyshev import chebval

from steadycert.prover.language import load_job, parse_number
from steadycert.prover.operators import derivative_matrix
from steadycert.prover.precision import serial_blas
from steadycert.prover.runner import Runner
from steadycert.prover.search.arcs import trace
from steadycert.prover.system import Mesh
from tests.prover.search.problems import EXAMPLES, problem


@pytest.fixture(autouse=True)
def _one_thread():
    with serial_blas(), np.errstate(all="ignore"):
        yield


def traced(source, low, high, name="a", switch=False, **options):
    return trace(load_job(source, **options), name, (parse_number(low), parse_number(high)), switch, Runner())


def events(diagram):
    axis = diagram.tracer.axis
    return [(event.kind, axis.value(event.node.point.q)) for _, event in diagram.branches[0].events]


def near(value):
    return pytest.approx(value, rel=1e-5)


def test_the_fold_of_a_radial_problem():
    source = problem("u_t = u_rr + u_r/r + a*exp(u)", ["u(1) = 0"], parameters={"a": 1.8})
    assert events(traced(source, 1.7, 3)) == [("fold", near(2))]


def test_a_problem_without_time_has_folds():
    source = problem(["u' = v", "v' = -a*exp(u)"], ["u(0) = 0", "u(1) = 0"], parameters={"a": 3.2})
    assert events(traced(source, 3, 4)) == [("fold", near(3.5138307))]


def test_a_conserved_mass_is_no_event():
    source = problem("u_t = (u^3 - a*u - u_xx)_xx", "neumann", (0, "pi"), constraints=["integral(u) = pi/2"])
    assert events(traced(source | {"parameters": {"a": 0}}, 0, 3)) == [("branch point", near(1.75))]


def test_translation_is_no_event():
    keys = {"constraints": ["u(0) = 0"], "solve_for": {"c": 0.2}, "guess": {"u": "0.8*sin(x)"}, "parameters": {"a": 1}}
    source = problem("u_t = u_xx/2 + c*u_x - a*u^2*u_x + u - u^3", "periodic", (0, "2*pi"), **keys)
    diagram = traced(source, 0.8, 1.2)
    assert events(diagram) == [] and diagram.branches[0].regular_ends == (True, True)


def test_a_crossing_that_a_constant_absorbs_is_no_branch_point():
    keys = {"constraints": ["integral(u) = 0"], "solve_for": {"z": 0}, "parameters": {"a": 0}}
    diagram = traced(problem("u_t = u_xx + a*u + z", domain=(0, "pi"), **keys), 0, 5)
    assert events(diagram) == [("crossing", near(1)), ("branch point", near(4))]


@pytest.mark.parametrize("perturbations, expected", [("class", [4]), ("all", [1, 4])])
def test_perturbations_outside_the_class(perturbations, expected):
    source = problem("u_t = u_xx + a*u - u^3", domain=(0, "pi"), symmetry="odd", parameters={"a": 0})
    diagram = traced(source, 0, 5, switch=True, perturbations=perturbations)
    assert events(diagram) == [("branch point", near(value)) for value in expected] and len(diagram.branches) == 2


def test_tiny_eigenvalues_are_not_taken_to_cross():
    assert events(traced(EXAMPLES / "layers.toml", "7.6", "7.8", "z", parameters={"z": 7.7}, guess="cos(4*pi*x)")) == []


def test_a_functional_places_points_round_a_fold():
    diagram, mesh, modes = traced(EXAMPLES / "bratu.toml", 3, 4, "lambda"), Mesh(((0.5,),)), (30, 20)

    def middle(found, _parameter=None):
        return chebval(1, derivative_matrix(2, None, 0, 30) @ found.state[0][0])

    ((_, fold),) = diagram.branches[0].events
    for height in (1.1868421686343890, 1.3):  # the first is the fold's
        point = diagram.traced(diagram.solved(fold.node, middle, height, mesh, modes), mesh, modes)
        z = np.arccosh(np.exp(height / 2))
        assert point.parameter == pytest.approx(8 * z * z * np.exp(-height), rel=1e-12)
        assert point.slope == pytest.approx(point.parameter * (1 / (z * np.tanh(z)) - 1), abs=1e-5)
        assert middle(point.tangent) == pytest.approx(1) and [len(rows[0]) for rows in point.solution.state] == [32, 22]
    assert diagram.resolved(diagram.branches[0].nodes[0]).mesh == Mesh.plain(1)
