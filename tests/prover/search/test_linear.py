"""DF against differences of F, on one segment and on many."""

import numpy as np
import pytest

from steadycert.prover.language import load_job
from steadycert.prover.runner import Runner
from steadycert.prover.search import detours
from steadycert.prover.search.budget import Budget, Exhausted, Stuck
from steadycert.prover.search.equations import Equations
from steadycert.prover.search.linear import Solver
from steadycert.prover.search.model import Model
from steadycert.prover.search.starts import starts
from steadycert.prover.search.states import State
from tests.prover.search.problems import problem

SOURCES = {
    "fourth order": problem(
        ["u_t = -u_xxxx + sin(x)*u*v_xxx - exp(v)", "v_t = -2*v_xxxx + u_xx/(3 + v^2) + x*v_x"],
        [
            *("u(0) = 0", "u_x(0) = v(0)^2", "v_x(0) = 1", "v_xxx(0) = sin(u_xx(0))"),
            *("u(3) = 1", "u_xx(3) = 0", "v(3) = 0", "v_x(3) = u_x(3)"),
        ],
        (0, 3),
    ),
    "a bit of everything": problem(
        [
            "(2 + w^2)*u_t = ((2 + step(x - 1) + tanh(u))*u_x)_x + c*sqrt(9 + v) + integral(cosh(u))/9",
            "0 = v_x + v_x^3/9 - log(5 + u)*tan(w/9)",
            "0 = w + sinh(w) - cos(v) + 2^u/(4 + u)^2",
        ],
        ["u(0) = u(3)^2", "u_x(3) = v(2) + c", "v(0) = 1"],
        (0, 3),
        constraints=["u(2) = 1"],
        solve_for={"c": 1},
    ),
}


def budget(work=1e9):
    return Budget(Runner(), "testing", work)


def random_state(layout, seed):
    """Smooth on each stretch, and so are its derivatives."""
    state = layout.zero()
    used = np.arange(state.array.shape[-1]) < np.array(layout.orders)[:, None]
    used[: layout.functions, layout.lead :] = True
    decay = 0.1 * 0.5 ** np.arange(state.array.shape[-1])
    return State(layout, np.random.default_rng(seed).normal(size=state.array.shape) * used * decay)


@pytest.mark.parametrize("halvings", [0, 1, 5])
@pytest.mark.parametrize("name", SOURCES)
def test_the_solver_inverts_the_derivative(name, halvings):
    model = Model(load_job(SOURCES[name]).problem)
    layout = model.plain.with_modes(24)
    for _ in range(halvings):
        layout = layout.halved(np.arange(layout.count) % 5 != 1)
    state, direction = (random_state(model.plain, seed).on(layout) for seed in (1, 2))
    equations = Equations(model, boosts=(1.5,), rate=2.0, remainder=0.3, anchor=state * 0.5)
    change = (equations.residual(state + direction * 1e-5) - equations.residual(state - direction * 1e-5)) / 2e-5
    solution = Solver(equations.linearize(state), budget()).solve(change)
    assert (solution - direction).sizes.max() < 1e-6 * direction.sizes.max()


def test_states_on_different_layouts_add_as_functions():
    plain = Model(load_job(SOURCES["fourth order"]).problem).plain
    first, second = random_state(plain, 1), random_state(plain, 2)
    left, right = plain.with_edges([0, 0.25, 0.5, 1]), plain.with_edges([0, 0.5, 0.75, 1]).with_modes(24)
    total = first.on(left) + second.on(right)
    assert total.layout == right.with_edges([0, 0.25, 0.5, 0.75, 1])
    assert np.abs(total.on(plain).array - (first + second).array).max() < 1e-14


@pytest.mark.parametrize("method", [detours.newton_homotopy, detours.diffusion_homotopy, detours.pseudo_time])
def test_each_detour_reaches_the_solution_and_respects_its_budget(method):
    model = Model(load_job(problem("u'' = pi^2*exp(u)")).problem)
    start = next(starts(model, [np.array([[2.0, 1.0]])], []))
    middle = method(model, start, budget()).pieces.at(np.array(0.5), np.array(0.0), 1.0)[0, 0, 0]
    assert middle == pytest.approx(-np.log(2), rel=1e-6)
    with pytest.raises((Exhausted, detours.FellShort), match="limit on work"):
        method(model, start, budget(3000))


def test_full_steps_that_run_off_find_no_solution():
    model = Model(load_job(problem("u_t = 0.1*u_xx - u/(0.1 + u^2) + 1.6", "neumann")).problem)
    with pytest.raises(Stuck), np.errstate(all="ignore"):
        detours.undamped_newton(model, next(starts(model, [None], [])), budget())
