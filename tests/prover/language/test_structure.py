"""What the reader derives: orders, time, centres, places and what stays continuous."""

from dataclasses import replace

import pytest

from steadycert.prover.problem import Point
from steadycert.prover.system import lowered
from tests.prover.language.meaning import meaning

U, U_X, HALF = ("var", 0, 0), ("var", 0, 1), ("num", "0.5")


@pytest.mark.parametrize(
    ("equations", "boundary", "orders"),
    [
        (["w' = -2*u", "u'' = w*u'"], "u(0) = u(1) = w(0) = 0", {"w": 1, "u": 2}),
        (["0 = u_xx - w", "u_t = -w_xx"], "dirichlet", {"w": 2, "u": 2}),
        (["w^3 + w = u", "u'' = w"], "dirichlet", {"w": 0, "u": 2}),
        (["u'' + v'' = 0", "u'' = v"], "dirichlet", {"v": 2, "u": 2}),
        (["u_t = (v*u)_xx", "v_t = -v_xxxx"], "hinged", {"u": 2, "v": 4}),
    ],
)
def test_unknowns_follow_their_equations(job, equations, boundary, orders):
    unknowns = job(equation=equations, boundary=boundary).problem.unknowns
    assert [(unknown.name, unknown.order) for unknown in unknowns] == list(orders.items())


@pytest.mark.parametrize(
    ("keys", "time"),
    [
        ({"equation": "(2*u_x + u^2)_x = 1"}, "assumed"),
        ({"equation": "d^2u/dz^2 = z"}, "assumed"),
        ({"equation": "(1 + x)*u'' = 1"}, "none"),
        ({"equation": "(x*u')'/x = 1", "domain": [1, 2]}, "none"),
        ({"equation": "u'' + u'/x = 1"}, "none"),
        ({"equation": ["u'' + v'' = 1", "v'' = u"]}, "none"),
        ({"equation": "u'' = step(x - 0.5)"}, "none"),
        ({"equation": "u'' = integral(u)"}, "none"),
        ({"equation": "u'' = u", "boundary": "periodic"}, "none"),
        ({"equation": "u'' = u", "boundary": "u(0) = u'(0) = 1"}, "none"),
        ({"equation": "u'' = t", "variable": "t"}, "none"),
        ({"equation": "u_t = -u_xx"}, "given"),
        ({"equation": "u_t = u_xxx", "boundary": "u(0) = u(1) = u_x(1) = 0"}, "given"),
        ({"equation": "u_t + u_x = 1", "boundary": "u(0) = 0"}, "given"),
        ({"equation": ["u_t = u_xx - w", "w_t = u - w"]}, "given"),
    ],
)
def test_time_is_assumed_only_where_there_is_one_way(job, keys, time):
    assert job(**keys).problem.time == time


@pytest.mark.parametrize(
    "equation",
    [
        "u_t = (r^2*u_r)_r/r^2 + exp(u)",
        "r^2*u_t = (r^2*u_r)_r + r^2*exp(u)",
        "r*u_t = r*u_rr + 2*u_r + r*exp(u)",
        "u_t/r = u_rr/r + 2*u_r/r^2 + exp(u)/r",
        "u_t = (r*u)_rr/r + exp(u)",
        "u_t = 1/r^2 d/dr (r^2 du/dr) + exp(u)",
    ],
)
@pytest.mark.parametrize("boundary", ["dirichlet", ["u(1) = 0"], ["3*u_r(0) = 0", "u(1) = 0"], ["regular", "u(1) = 0"]])
def test_a_ball_however_it_is_typed(job, equation, boundary):
    problem = job(equation=equation, boundary=boundary).problem
    assert problem.unknowns[0].centre == ("num", "2")
    assert meaning(problem) == meaning(job(equation="u_t = u_rr + 2/r*u_r + exp(u)", boundary="u(1) = 0").problem)


@pytest.mark.parametrize("laplacian", ["u_rr + (n - 1)/r*u_r", "(r^(n - 1)*(1 + u^2)*u_r)_r/r^(n - 1)"])
def test_the_dimension_follows_its_parameter(job, laplacian):
    problem = job(equation=f"u_t = {laplacian}", parameters={"n": 2.5}).problem
    assert lowered(problem.with_parameter("n", ("num", "7"))).components_on(0)[0].centre == 6


def test_only_unknowns_with_a_laplacian_are_radial(job):
    keys = {"equation": ["u'' + u'/x = v", "v'' = u"], "boundary": "u(1) = v(0) = v(1) = 0"}
    assert [unknown.centre for unknown in job(**keys).problem.unknowns] == [("num", "1"), None]
    assert job(equation="u_t = (x*u_x)_x/x", domain=[0.5, 1]).problem.unknowns[0].centre is None


def test_places_are_in_order_and_found_once(job):
    problem = job(
        equation="u'' = abs(2*x - 1) + (x > 1/2)", boundary=["u(3/4) = 0", "u(1/4) = u(0.75) + u(0.5)"]
    ).problem
    assert meaning(problem)[1] == [0, 0.25, 0.5, 0.75, 1]
    assert [point.continuous for point in problem.points] == [None, (U, U_X), None]


@pytest.mark.parametrize(
    "term",
    [
        "2 + 3*heaviside(x - 0.5)",
        "5 - 3*UnitStep[1 - 2 x]",
        "2*(x <= 1/2) + 5*(0.5 < x < 7)",
        "2 + 3*(x > 0.5 & x < 1)",
        "3.5 + 1.5*sign(x - 0.5)",
        "3.5 + 1.5*abs(x - 0.5)_x",
        "2 + 3*max(x, 0.5)'",
        "piecewise(x < 0.5, 2, 5)",
        "Piecewise[{{2, x < 0.5}, {5, x >= 0.5}}]",
        "Piecewise((2, x < 0.5), (5, True))",
        "np.where(x > 0.5, 5, 2)",
        "2 + 3*np.heaviside(x - 0.5, 1)",
        "2 + 3*(abs(x - 1) < 0.5)",
        "k(x)",
        "2 + 3*H(x - 0.5)",
    ],
)
def test_a_coefficient_that_jumps(job, term):
    def sides(text):
        problem = job(equation=f"u_t = u_xx + ({text})*u", parameters=functions).problem
        return meaning(problem)[:3]

    functions = {"H(s)": "step(s)", "k(x)": "If[x < 0.5, 2, 5]"}
    assert sides(term) == sides("2 + 3*step(x - 0.5)")


def test_a_step_outside_the_interval_is_a_constant(job):
    problem = job(equation="u_t = u_xx + abs(x) + step(x - 1) + 2*step(x + 3)").problem
    assert meaning(problem) == meaning(job(equation="u_t = u_xx + x + 2").problem)


@pytest.mark.parametrize(
    ("equation", "continuous"),
    [
        ("u_t = k*u_xx + k*u_x", ["u", "u_x"]),
        ("u_t = (k*u_x)_x", ["u", "k*u_x"]),
        ("u_t = ((k*u_x)_x + u)/k", ["u", "k*u_x"]),
        ("u_t = -J_x", ["u", "k*u_x"]),
        ("u_t = (k*u)_xx", ["k*u", "(k*u)_x"]),
        ("u_t = u_xx - (k*u)_x", ["u", "u_x - k*u"]),
        ("u_t = u_xx + 2*k_x", ["u", "u_x + 2*k"]),
        ("(k*u_xx)_xx + (k*u_x)_x = 1", ["u", "u_x", "k*u_xx", "(k*u_xx)_x + k*u_x"]),
        (["u_t = (u_x - u*v_x)_x", "(k*v_x)_x = u"], ["v", "u", "u_x - u*v_x", "k*v_x"]),
    ],
)
def test_what_stays_continuous(job, equation, continuous):
    keys = {"equation": equation, "boundary": "clamped", "parameters": {"k": "1 + step(x - 0.5)", "J": "-k*u_x"}}
    found = job(**keys, prove={"values": [f"max({quantity})" for quantity in continuous]})
    listed = replace(found.problem, points=(Point(HALF, tuple(value.expression for value in found.values)),))
    assert [abs(row) for row in meaning(found.problem)[4][0]] == [abs(row) for row in meaning(listed)[4][0]]


def test_a_ring_of_two_materials_is_closed_by_the_flux(job):
    keys = {"equation": "u_t = (k*u_x)_x - u", "parameters": {"k": "1 + step(x - 0.5)"}}
    written = job(**keys, boundary=["u(0) = u(1)", "u_x(0) = 2*u_x(1)"]).problem
    assert meaning(job(**keys, boundary="periodic").problem) == meaning(written)


def test_integrals_are_shared_and_may_have_limits(job):
    problem = job(equation="u_t = u_xx + integral(u)/int(u(x), x = 0..1) + mean(u^2) + integral(u, 0, 0.5)").problem
    assert problem.integrals == (U, ("pow", U, ("num", "2")), ("mul", U, ("step", 1, -1)))


def test_with_no_time_a_constraint_may_stand_among_the_conditions(job):
    keys = {"equation": "u'' + c*u = 0", "solve_for": {"c": 9}}
    problem = job(**keys, boundary=["integral(u^2) = 1", "u(0) = u(1) = 0"]).problem
    assert problem == job(**keys, constraints="integral(u^2) = 1").problem
    assert (problem.constants, len(problem.constraints)) == (("c",), 1)


def test_a_free_boundary(job):
    found = job(domain=[0, "L"], boundary=["u(0) = 1", "u(L) = 0"], constraints="u_x(L/2) = 0", solve_for={"L": 2})
    assert (found.problem.domain[1], found.starts) == (("const", 0), (("num", "2"),))
    assert found.problem.points == (Point(("div", ("const", 0), ("num", "2"))),)
