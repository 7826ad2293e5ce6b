"""Unusual but unambiguous input gives the same problem as the clean form."""

from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest

from steadycert.prover.language import parse_number, parse_point
from tests.prover.language.meaning import meaning, rates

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
    expected = meaning(job(equation=f"u_t = {clean}", parameters=PARAMETERS).problem)
    for text in typed:
        assert meaning(job(equation=f"u_t = {text}", parameters=PARAMETERS).problem) == expected, text


@pytest.mark.parametrize(
    "typed",
    [
        "du/dt = d^2u/dx^2 - u*du/dx",
        "∂u/∂t = ∂²u/∂x² - u ∂u/∂x",
        "d u(x, t)/d t = d**2 u(x)/(dx**2) - d(u^2/2)/dx",
        "d/dt u = d^2/dx^2 (u) - d/dx(u^2/2)",
        "dudt = d2udx2 - u*dudx",
        "∂_t u = ∂_x^2 u - u*∂ₓu",
        "∂t(u) = ∂_{xx} u - u*∂x(u)",
        "u_t = Δu - u*∇u",
        "u_t = ∇²u - ∇·(u^2/2)",
        "dt(u) = dxx(u) - u*dx(u)",
        "u_t = laplace(u) - u*d_dx(u)",
        "u_t = div(grad(u) - u^2/2)",
        "D[u[x, t], t] == D[u[x, t], {x, 2}] - u[x, t] D[u[x, t], x]",
        "Derivative[1, 0][u][t, x] == Derivative[2][u][x] - u[x] u'[x]",
        "u_t = Laplacian[u[x], {x}] - Power[u[x], 1] u'[x]",
        "diff(u(x, t), t) = diff(u(x), x$2) - u(x)*D(u)(x)",
        "D[2](u)(x, t) = (D@@2)(u)(x) - u*D[1](u)(x, t)",
        "u_t = D(D(u))(x) - u*u_x",
        "u_t = ((D@@2)(u))(x) - u*(D(u))(x)",
        "u_t = diff(u(x), [x$2]) - (D[u[x], x])(u)",
        "Dt(u(t, x)) ~ Dxx(u(t, x)) - u(t, x)*Differential(x)(u(t, x))",
        "Eq(u(x, t).diff(t), Derivative(u(x), (x, 2)) - u(x)*u(x).diff(x))",
    ],
)
def test_the_derivatives_of_other_programs(job, typed):
    assert meaning(job(equation=typed).problem) == meaning(job(equation="u_t = u_xx - u*u_x").problem)


@pytest.mark.parametrize(
    ("variable", "typed"),
    [
        ("r", "u_rr = r*u"),
        ("z", "d^2u/dz^2 = z*u"),
        ("eta", "u_etaeta = η*u"),
        ("η", "u_{ηη} = eta u"),
        ("n", "u''[n] == n u[n]"),
        ("xi", "diff(u(xi), xi$2) = xi*u(xi)"),
        ("s", "D[u[s], {s, 2}] == s u[s]"),
        ("y", "dyy(u) = y*u"),
        ("theta", "(u_theta)_theta = theta*u"),
        ("z", "u(z).diff(z, 2) = z*u(z)"),
        ("r", "∂_r^2 u = r*u"),
    ],
)
def test_the_variable_is_found_from_the_derivatives(job, variable, typed):
    problem = job(equation=typed).problem
    assert (problem.variable, meaning(problem)) == (variable, meaning(job(equation="u_xx = x*u").problem))


def test_the_variable_may_be_given_and_frees_x(job):
    problem = job(variable="t", equation="d^2x/dt^2 = t*x").problem
    assert (problem.variable, problem.unknowns[0].name) == ("t", "x")
    assert meaning(problem) == meaning(job(equation="u'' = t*u", variable="t").problem)
    assert job(equation="u'' = r*u", boundary=["u_r(0) = 0", "u(1) = 1"]).problem.variable == "r"


@pytest.mark.parametrize(
    ("equations", "first"),
    [
        (["y[1]' = y[2]", "y[2]' = -exp(y[1])"], "y[1]"),
        (["y(1)' = y(2)", "y'(2) = -exp(y(1))"], "y(1)"),
        (["dy[1] = y[2]", "dy[2] = -exp(y[1])"], "y1"),
        (["dydx(1) = y(2)", "dy(2)/dx = -exp(y(1))"], "y(1)"),
        ("y[1]'[x] == y[2][x], y[2]'[x] == -Exp[y[1][x]]", "y[1]"),
    ],
)
def test_the_parts_of_a_system(job, equations, first):
    clean = job(equation=["y1' = y2", "y2' = -exp(y1)"], boundary="y1(0) = y1(1) = 0", guess={"y1": 1})
    assert job(equation=equations, boundary=f"{first}(0) = {first}(1) = 0", guess={first: 1}) == clean


@pytest.mark.parametrize("name", ["step", "dx", "D", "r", "min", "d", "Δ", "abs", "integral", "variable", "dudx"])
def test_a_parameter_hides_the_notation_of_its_name(job, name):
    def problem(a):
        equation = f"u_t = {a}(u_xx + 1) + b/{a} + {a}*u + {a}[1 - u]"
        return meaning(job(equation=equation, parameters={a: 3, "b": 5}).problem)

    assert problem(name) == problem("a")


@pytest.mark.parametrize("name", ["ΔT", "dydx", "D", "step", "u_r", "e", "dx"])
def test_so_does_an_unknown(job, name):
    problem = job(equation=f"{name}'' + {name}(x)^2 = 1/{name}").problem
    assert (problem.unknowns[0].name, meaning(problem)) == (name, meaning(job(equation="u'' + u^2 = 1/u").problem))


def test_a_quotient_of_parameters_is_no_derivative(job):
    problem = job(equation="u_t = u_xx + dp/dx", parameters={"dp": 6, "dx": 2}).problem
    assert meaning(problem) == meaning(job(equation="u_t = u_xx + 3").problem)


def test_named_expressions_and_functions_keep_their_names(job):
    parameters = {"k": "1 + u^2", "g(s, c)": "c*exp(s)", "f[x_]": "x^2", "unused": "x"}
    problem = job(equation="u_t = (k*u_x)_x + g(u, 2) + f'(x) + f", parameters=parameters).problem
    assert [(one.name, one.arguments) for one in problem.parameters] == [("k", ()), ("g", ("s", "c")), ("f", ("x",))]
    assert problem.equations[0][1][1:3] == (("dx", ("mul", ("param", "k"), U_X), 1), ("apply", "g", U, ("num", "2")))
    assert meaning(problem) == meaning(job(equation="u_t = ((1 + u^2)*u_x)_x + 2*exp(u) + 2*x + x^2").problem)


def test_the_parts_of_a_constant_may_be_enormous(job):
    typed = job(boundary=["u(0) = lam*log(cosh(0.745/lam))", "u(1) = 0"], parameters={"lam": 1e-3})
    assert meaning(typed.problem) == meaning(job(boundary=["u(0) = 0.745 - log(2)/1000", "u(1) = 0"]).problem)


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
        return rates(job(equation=equation, boundary="clamped", parameters=PARAMETERS).problem)

    for text in typed:
        assert problem(text) == problem(clean), text


def test_trees_keep_the_users_form(job):
    problem = job(equation="u_t = u_xx - a*u^2", parameters={"a": "2*b", "b": 0.50, "c": "1.50"}).problem
    reaction = ("neg", ("mul", ("param", "a"), ("pow", U, ("num", "2"))))
    assert problem.equations == ((("dt", U), ("add", ("var", 0, 2), reaction)),)
    assert [parameter.name for parameter in problem.parameters] == ["b", "a", "c"]
    assert problem.parameters[2].body == ("num", "1.50")


def test_values_keep_their_spelling(job):
    values = job(prove={"values": ["u(0.5)", "u(1/2)", "u''(1)", "u(.5)"]}).values
    assert [(value.expression, value.point) for value in values] == [
        (U, ("num", "0.5")),
        (U, ("div", ONE, ("num", "2"))),
        (("var", 0, 2), ONE),
    ]


def test_other_values(job):
    texts = ["integral(u²)", "min( u_x )", "max(u)", "J(1)", "c", "Integrate[u[x], {x, 0, 1}]"]
    keys = {"parameters": {"min": 1, "J": "x*u_x"}, "solve_for": {"c": 1}, "constraints": "u_x(0) = c"}
    assert [(value.kind, value.expression, value.label) for value in job(**keys, prove={"values": texts}).values] == [
        ("integral", ("pow", U, ("num", "2")), texts[0]),
        ("min", U_X, texts[1]),
        ("max", U, texts[2]),
        ("point", ("param", "J"), ""),
        ("constant", ("const", 0), "c"),
        ("integral", U, texts[5]),
    ]


def test_a_point_may_use_the_unknown_constants():
    assert parse_point("L/a", ("a",), ("L",)) == ("div", ("const", 0), ("param", "a"))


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
        ["u[t, 0] == 0", "u(t, 1) ~ 0"],
        {"Left": "dirichlet", "right": ["u = 0"]},
    ],
)
def test_boundaries(job, boundary):
    problem = job(boundary=boundary).problem
    assert problem.conditions == ((("at", U, 0), ZERO), (("at", U, 1), ZERO))


@pytest.mark.parametrize(
    "slope",
    [
        "u'(1)",
        "D(u)(1)",
        "(D(u))(1)",
        "(D[1](u))(1, t)",
        "du/dx(1)",
        "du(1)/dx",
        "Dx(u(t, 1))",
        "Derivative[1][u][1]",
        "(k*u_x)(1)/2",
        "J(1)",
    ],
)
def test_a_derivative_at_a_point(job, slope):
    def problem(text):
        return meaning(job(boundary=["u(0) = 0", f"{text} = 1"], parameters={"k": "1 + x", "J": "u_x"}).problem)

    assert problem(slope) == problem("u_x(1)") == problem("k*u_x(1)/2")


@pytest.mark.parametrize(("word", "orders"), [("neumann", [1, 3]), ("clamped", [0, 1]), ("hinged", [0, 2])])
def test_shorthands_at_order_four(job, word, orders):
    problem = job(equation="u_t = -u_xxxx", boundary=word).problem
    assert problem.conditions == tuple((("at", ("var", 0, i), end), ZERO) for end in (0, 1) for i in orders)


def test_a_value_at_an_end_is_spelled_so_that_it_can_be_verified(job):
    found = job(domain=[0, "sqrt(2)"], prove={"values": ["u(2/sqrt(2))", "u_x(2*sqrt(2)/2)"]})
    assert found.values[0].point == found.problem.domain[1] != found.values[1].point


def test_x_in_a_condition_is_that_end(job):
    problem = job(domain=[0, "L"], parameters={"L": "pi"}, boundary=["u(0) = x", "diff(u)(pi) = x"]).problem
    assert problem.conditions == ((("at", U, 0), ZERO), (("at", U_X, 1), ("param", "L")))


def test_a_stationary_system_takes_a_sign_for_each_equation(job):
    stationary = job(equation=["u*v = v''", "-2u'' = v"]).problem
    assert meaning(stationary) == meaning(job(equation=["v_t = v_xx - u*v", "u_t = 2*u_xx + v"]).problem)
    assert ([unknown.name for unknown in stationary.unknowns], stationary.time) == (["v", "u"], "assumed")


def test_names_may_look_like_derivatives_of_something_else(job):
    problem = job(equation="c_A_t = D_x*c_A_xx - c_A", parameters={"D_x": 1}).problem
    assert (problem.unknowns[0].name, problem.equations[0][1][1][1]) == ("c_A", ("param", "D_x"))


def test_python_numbers_are_exact():
    assert parse_number(0.1) == parse_number(Decimal("0.1")) == parse_number(np.float64(0.1)) == ("num", "0.1")
    assert parse_number(Fraction(-1, 3)) == parse_number("−1/3") == ("neg", ("div", ONE, ("num", "3")))
    assert parse_number(np.int64(1)) == ONE
