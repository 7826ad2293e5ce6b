"""DF, in its dense and its matrix-free form, against differences of F."""

import numpy as np
import pytest

from steadycert.prover.language import load_job
from steadycert.prover.runner import Runner
from steadycert.prover.search import detours
from steadycert.prover.search.budget import Budget, Exhausted
from steadycert.prover.search.equations import Equations, Model
from steadycert.prover.search.linear import Solver
from steadycert.prover.search.series import derivative
from steadycert.prover.search.starts import starts
from tests.prover.search.problems import problem

SYSTEM = problem(
    ["u_t = -u_xxxx + sin(x)*u*v_xxx - exp(v)", "v_t = -2*v_xxxx + u_xx/(3 + v^2) + x*v_x"],
    [
        *("u(0) = 0", "u_x(0) = v(0)^2", "v_x(0) = 1", "v_xxx(0) = sin(u_xx(0))"),
        *("u(3) = 1", "u_xx(3) = 0", "v(3) = 0", "v_x(3) = u_x(3)"),
    ],
    (0, 3),
)


def budget(work=1e9):
    return Budget(Runner(), "testing", work)


@pytest.mark.parametrize("modes", [48, 128, 512])
def test_the_solver_inverts_the_derivative(modes):
    random = np.random.default_rng(1)
    state, direction = random.normal(size=(2, 2, 4 + modes)) * 0.2 * 0.6 ** np.arange(4 + modes)
    direction[:, -30:] = 0.01
    equations = Equations(Model(load_job(SYSTEM).problem), strength=0.7, rate=2.0, anchor=state / 2)
    change = (equations.residual(state + 1e-6 * direction) - equations.residual(state - 1e-6 * direction)) / 2e-6
    solver = Solver(equations.linearize(state), budget())
    assert np.abs(solver.solve(change) - direction).max() < 1e-6
    assert (solver.low < solver.width) == (modes == 512)


@pytest.mark.parametrize("method", [detours.newton_homotopy, detours.diffusion_homotopy, detours.pseudo_time])
def test_each_detour_reaches_the_solution_and_respects_its_budget(method):
    model = Model(load_job(problem("u'' = pi^2*exp(u)")).problem)
    start = next(starts(model, [np.array([2.0, 1.0])]))
    series = derivative(method(model, start, budget()), 2)[0]
    assert np.polynomial.chebyshev.chebval(0, series) == pytest.approx(-np.log(2), rel=1e-6)
    with pytest.raises((Exhausted, detours.FellShort), match="limit on work"):
        method(model, start, budget(3000))
