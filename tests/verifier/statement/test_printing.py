"""A statement is printed as typed, and no text reads as another statement."""

import random

import pytest
from flint import arb, fmpq

from tests.verifier.statement.notation import Notation, lowered, notation_of, problem
from tests.verifier.statement.reference import random_polynomial, random_tree, taylor

PLAIN = problem("0 = 0; 0 = 0", "0 = 0; 0 = 0", {"u": 1, "v": 1})
RICH = problem(
    "u_t = dx(k*u_r) + c*g(u)/integral(0)",
    "at(k*u_r, 0) = at(r*g(u), 2); at(step(1, 1)*u + f(u), 1) = 0",
    variable="r",
    domain=(-1, "2*L"),
    parameters={"L": "3/2", "k": "1 + step(1, -1)", "g(r)": "r^2", "f(r)": ["mul", ["arg", 0], ["x"]]},
    points={"L - 1": "u; k*u_r"},
    integrals=["exp(-u)"],
    constants=["c"],
    constraints="at(dx(k*u), 2) = 1",
)


@pytest.mark.usefixtures("high_precision")
def test_printed_expressions_read_back_with_the_same_value():
    printer, checked = lowered(PLAIN).printer, 0
    polynomials = [random_polynomial(random.Random(name)) for name in "uv"]
    for seed in range(400):
        tree = random_tree(random.Random(seed), 3)
        value, again = (taylor(e, polynomials, fmpq(1, 3), False) for e in (tree, Notation("uv")(printer.show(tree))))
        if value.is_finite() and value.rad() < 1e-100:
            assert abs(value - again + arb(0)) < 1e-90
            checked += 1
    assert checked > 150


@pytest.mark.parametrize(
    "text",
    [
        "-u^2",
        "(-u)^2",
        "u^(-2)",
        "(u^2)^3",
        "u^(2^3)",
        "u - (x + 1)",
        "u/(2*x)",
        "u/2*x",
        "-(-u)",
        "2*(-u)",
        "-(u + 1)",
    ],
)
def test_brackets_are_as_a_person_would_write_them(text):
    assert lowered(PLAIN).printer.show(Notation("uv")(text)) == text


def test_the_statement():
    assert vars(lowered(RICH).statement) == {
        "variable": "r",
        "unknowns": ["u"],
        "constants": ["c"],
        "interval": ["-1", "2*L"],
        "equations": ["u_t = (k*u_r)_r + c*g(u)/integral(exp(-u))"],
        "conditions": ["k(-1)*u_r(-1) = 2*L*g(u(2*L))", "[step(r - (L - 1))*u + f(u) at r = L - 1] = 0"],
        "constraints": ["(k*u)_r(2*L) = 1"],
        "jumps": {"L - 1": ["u", "k*u_r"]},
        "parameters": {"L": "3/2", "k": "1 + step(L - 1 - r)", "g(r)": "r^2", "f(s1)": "s1*r"},
    }


def test_the_condition_at_a_centre_is_stated():
    posed = problem("f_t = f_etaeta + f_eta/eta", "f(1) = 0", {"f": 2}, variable="eta", centres={"f": 1})
    system = lowered(posed, values=[("point", "f_etaeta", "1/2", "f''(1/2)")])
    assert system.statement.conditions == ["f_eta(0) = 0", "f(1) = 0"]
    assert system.quantities[0].key == "f_etaeta(1/2)"


def key(kind, expression, label):
    return lowered(RICH, values=[(kind, expression, None, label)]).quantities[0].key


@pytest.mark.parametrize(
    "expression, label",
    [
        ("u^2", "integral( u**2 )"),
        ("u_r^2 + u^2", "integral(u'(r)² + (u)^2)"),
        ("2*pi*r*u", "integral(2π r u)"),
        ("2*r*(1 - u)", "integral(2r(1-u))"),
        ("u^2*(1 - u)", "integral(u^2(1-u))"),
        ("(-k)*u_r/2", "integral(-k·u′/2)"),
        ("dx(k*u) + g(u) + c*sin(u)^2", "integral((k u)_r+g(u)+c sin(u)^2)"),
        (["dx", ["var", 0, 0], 2], "integral(u'')"),
        ("step(1, 1)*u + step(1, -1)", "integral(step(r-0.5)u + heaviside(L - 1 - r))"),
        ("(step(1, 1) - step(1, -1))*(r - 1/2)*u", "integral(abs(r - 1/2) u)"),
    ],
)
def test_a_label_that_says_the_same_is_kept(expression, label):
    assert key("integral", expression, label) == label


@pytest.mark.parametrize(
    "expression, label",
    [
        ("u", "max(u)"),
        ("u", "min(-u)"),
        ("u", "min(u) + 1"),
        ("u", "min(u')"),
        ("u", "min(u(0))"),
        ("u", "min(u\n)"),
        ("u", "min(u\u202e)"),
        ("u", "u(0)"),
        ("u", ""),
        ("u", "min("),
        ("u", "min(" + " " * 300 + "u)"),
        ("u*(1 - r)", "min(u(1 - r))"),
        ("1/2*u", "min(1/2u)"),
        ("1/(2*u)", "min(1/2u)"),
        ("(u^2)^3", "min(u^2^3)"),
        ("(-u)^2", "min(-u^2)"),
        ("u - r + 1", "min(u - (r + 1))"),
        ("u*2", "min(u 2)"),
        ("u^2*r", "min(u^2(r))"),
        ("u^2*r", "min(u²(r))"),
        ("dx(k*u)*0", "min((k u)_r(0))"),
        ("k^2*(1 - r)", "min(k^2(1 - r))"),
        ("step(1, 1)", "min(step(1/2 - r))"),
        ("step(1, 1)", "min(step(r - 0.6))"),
        ("step(1, 1)", "min(step(r - 1/0))"),
        ("step(1, 1)", "min(step(g(1, 2)))"),
        ("step(1, 1)", "min(step(u))"),
    ],
)
def test_a_label_in_doubt_is_replaced(expression, label):
    canonical = lowered(RICH).printer.show(notation_of(RICH)(expression))
    assert key("min", expression, label) == f"min({canonical})"


@pytest.mark.parametrize("expression, label", [("u*dx", "integral(u dx)"), ("2*e + 3", "integral(2e+3)")])
def test_a_parameter_does_not_pass_for_notation(expression, label):
    system = lowered(problem(parameters={"dx": "5", "e": "5"}), values=[("integral", expression, None, label)])
    assert system.quantities[0].key == f"integral({expression})"


def test_a_parameter_at_a_point_does_not_pass_for_an_operator():
    system = lowered(problem(parameters={"integral": "u"}), values=[("point", "integral", "1", "")])
    assert system.quantities[0].key == "[integral at x = 1]"


def test_a_constant_goes_under_its_name():
    assert key("constant", "c", "u(0)") == "c"
