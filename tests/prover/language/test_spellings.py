"""Unusual but unambiguous input gives the very same problem as the clean form."""

from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest

from steadycert.prover.language import parse_number

PARAMETERS = {"lambda": 2, "E": 3, "I": 4, "N": 5, "gamma": 6, "eps": "0.01", "μ": 7}
U, U_X, ONE, ZERO = ("var", 0, 0), ("var", 0, 1), ("num", "1"), ("num", "0")


@pytest.mark.parametrize(
    ("clean", "typed"),
    [
        ("u_xx", ["u''", 'u"', "u″", "u′′", "u’’", "u”", "diff(u, 2)", "diff(u,x,2)", "diff(u, x, x)", "u_x'"]),
        ("u_xx", ["u_{xx}", "uₓₓ", "u''(x)", "u_xx(x, t)", "diff(u(x), x, 2)", "diff(diff(u))", "(u_x)_x", "+u_xx"]),
        ("u_xx + u^2", ["u_xx + u**2", "u_xx+u.^2", "u_xx + u²", "u^2 + u_xx", "u_xx\xa0+\n u(x)^2", "u_xx - -u^2"]),
        ("u_xx - u^2", ["-u^2 + u_xx", "u_xx − u^2", "u_xx – u^2", "u_xx + -u^2", "u_xx + -(u^2)", "u_xx - u^2 + 0"]),
        ("u_xx + 2*u", ["u_xx + 2u", "u_xx + 2 u", "u_xx + 2.*u", "u_xx + 2·u", "u_xx + 2×u", "u_xx + 02*u"]),
        ("u_xx + 0.01", ["u_xx + .01", "u_xx + 00.01"]),
        ("u_xx + 1e-3", ["u_xx + 1E-3", "u_xx + 1e-03", "u_xx + 1.e−3"]),
        ("u_xx + 3*pi/2", ["u_xx + 3pi/2", "u_xx + 3π/2", "u_xx + 3*Pi./2", "u_xx + 3*np.pi/2"]),
        ("u_xx + sin(2*pi*x)", ["u_xx + sin(2πx)", "u_xx + Sin[2 Pi x]", "u_xx + math.sin(2pi*x)"]),
        ("u_xx + 2*(1 - x^2)*u", ["u_xx + 2(1 - x^2)u", "u_xx + 2[1 - x²] u"]),
        ("u_xx + lambda*u*(1 - u)", ["u_xx + λu(1 - u)", "u_xx + lambda u (1 - u)"]),
        ("u_xx + lambda*(1 - u)^2", ["u_xx + lambda(1 - u)^2"]),
        ("u_xx + μ*u", ["u_xx + mu*u", "u_xx + µ*u"]),
        ("u_xx + log(u)", ["u_xx + ln(u)", "u_xx + Log(u)"]),
        ("u_xx + 2*exp(-u)", ["u_xx + 2e^-u", "u_xx + 2*e^(-u)"]),
        ("u_xx + exp(u)*u_x", ["u_xx + e^u u'"]),
        ("u_xx + sin(x)^2", ["u_xx + sin^2(x)", "u_xx + sin²(x)"]),
        ("u_xx + 1/cosh(x)", ["u_xx + sech(x)"]),
        ("u_xx + E*I*N*gamma*u", ["u_xx + E I N γ u"]),
        ("u_xx - 2*u*u_x", ["u_xx - (u^2)_x", "u_xx - diff(u^2, x)", "u_xx - (u^2)'"]),
        ("eps*u_xx + eps*u", ["eps*(u_xx + u)", "u_xx*eps + eps*u"]),
    ],
)
def test_right_sides(job, clean, typed):
    expected = job(equation=f"u_t = {clean}", parameters=PARAMETERS).problem
    for text in typed:
        assert job(equation=f"u_t = {text}", parameters=PARAMETERS).problem == expected, text


@pytest.mark.parametrize(
    ("clean", "typed"),
    [
        ("u_t = u_xx + u", ["u_t == u_xx + u", "u_xx + u = u_t", "u_t - u_xx = u", "u_t - u_xx - u = 0"]),
        ("u_t = u_xx + u", ["-u_t = -u_xx - u", "diff(u, t) = u_xx + u", "0 = u'' + u", "-u'' = u", "u'' = -u;"]),
        ("u_t = 0.01*u_xx + u^2 - 1", ["0.01*u'' + u^2 = 1", "-0.01*u'' - u^2 = -1"]),
        ("u_t = 1/3*u_xx + (u + 1)/3", ["3*u_t = u_xx + u + 1"]),
        ("u_t = 1/4*u_xx + u/4", ["u_t = (u_xx + u)/4"]),
        ("u_t = -u_xxxx + u", ["u'''' = u", "u = diff(u, 4)", "u_t + u_xxxx = u"]),
        ("u_t = -eps*u_xxxx - u_xx", ["u_t = -(eps*u_xx + u)_xx"]),
    ],
)
def test_arrangements(job, clean, typed):
    def problem(equation):
        return job(equation=equation, boundary="clamped", parameters=PARAMETERS).problem

    for text in typed:
        assert problem(text) == problem(clean), text


def test_trees_keep_the_users_form(job):
    problem = job(equation="u_t = u_xx - a*u^2", parameters={"a": "2*b", "b": 0.50, "c": "1.50"}).problem
    assert problem.diffusion == (ONE,)
    assert problem.reaction == (("neg", ("mul", ("param", "a"), ("pow", U, ("num", "2")))),)
    assert [name for name, _ in problem.parameters] == ["b", "a", "c"]
    assert problem.parameters[2][1] == ("num", "1.50")
    assert job(equation="u_t = u_xx").problem.reaction == (ZERO,)


def test_zeros_do_not_crowd_out_other_terms(job):
    zeros = " + 0" * 6000
    assert job(equation=f"u_t = u_xx + u{zeros}").problem == job(equation=f"u_t{zeros} = u_xx + u{zeros}").problem


def test_values_keep_their_spelling(job):
    values = job(prove={"values": ["u(0.5)", "u(1/2)", "u''(1)", "u(.5)"]}).values
    assert [(value.order, value.point) for value in values] == [
        (0, ("num", "0.5")),
        (0, ("div", ONE, ("num", "2"))),
        (2, ONE),
    ]


@pytest.mark.parametrize(
    "boundary",
    [
        " Dirichlet ",
        ["u(1) = 0", "u(0) == 0"],
        "u(0) = u(1) = 0",
        "0 = u(0) = u(1)",
        "u(0)=0, u(1)=0",
        ["u(0, t) = 0; u(1.0) = 0"],
        ["u(sin(pi)) = 0", "u(2/2) = 0"],
        {"Left": "dirichlet", "right": ["u = 0"]},
    ],
)
def test_boundaries(job, boundary):
    problem = job(boundary=boundary).problem
    assert problem.left == problem.right == ((U, ZERO),)


@pytest.mark.parametrize(("word", "orders"), [("neumann", [1, 3]), ("clamped", [0, 1]), ("hinged", [0, 2])])
def test_shorthands_at_order_four(job, word, orders):
    problem = job(equation="u_t = -u_xxxx", boundary=word).problem
    assert problem.left == problem.right == tuple((("var", 0, i), ZERO) for i in orders)


def test_a_value_at_an_end_is_spelled_so_that_it_can_be_verified(job):
    found = job(domain=[0, "sqrt(2)"], prove={"values": ["u(2/sqrt(2))", "u_x(2*sqrt(2)/2)"]})
    assert found.values[0].point == found.problem.domain[1] != found.values[1].point


def test_x_in_a_condition_is_that_end(job):
    problem = job(domain=[0, "L"], parameters={"L": "pi"}, boundary=["u(0) = x", "diff(u)(pi) = x"]).problem
    assert (problem.left, problem.right) == (((U, ZERO),), ((U_X, ("param", "L")),))


def test_a_stationary_system_takes_a_sign_for_each_equation(job):
    stationary = job(equation=["u*v = v''", "-2u'' = v"]).problem
    assert stationary == job(equation=["v_t = v_xx - u*v", "u_t = 2*u_xx + v"]).problem
    assert stationary.unknowns == ("v", "u")


def test_names_may_look_like_derivatives_of_something_else(job):
    problem = job(equation="c_A_t = D_x*c_A_xx - c_A", parameters={"D_x": 1}).problem
    assert (problem.unknowns, problem.diffusion) == (("c_A",), (("param", "D_x"),))


def test_python_numbers_are_exact():
    assert parse_number(0.1) == parse_number(Decimal("0.1")) == parse_number(np.float64(0.1)) == ("num", "0.1")
    assert parse_number(Fraction(-1, 3)) == parse_number("−1/3") == ("neg", ("div", ONE, ("num", "3")))
    assert parse_number(np.int64(1)) == ONE
