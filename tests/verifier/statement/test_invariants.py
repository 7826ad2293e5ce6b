"""Conservation laws and translation."""

import pytest

from tests.verifier.statement.notation import failed_rule, lowered, problem

NEUMANN = "u_x(0) = 0; u_x(1) = 0"
PERIODIC = "u(0) = u(1); u_x(0) = u_x(1)"
MASS = {"integrals": ["u"], "constraints": "integral(0) = 1"}


def law(flux, weights=("1",), equation=None):
    return [(weights, flux, equation)]


@pytest.mark.parametrize(
    "equation, conditions, flux, options",
    [
        ("u_xx", NEUMANN, "u_x", {}),
        ("dx((1 + u^2)*u_x)", NEUMANN, "(1 + u^2)*u_x", {}),
        ("dx(u_x - sin(u))", PERIODIC, "u_x - sin(u)", {}),
        ("dx(u_x + cos(2*pi*x)*u)", PERIODIC, "u_x + cos(2*pi*x)*u", {}),
        ("u_xx - u_x", "u_x(0) = u(0); pi*u_x(1) = pi*u(1)", "u_x - u", {}),
        ("dx(exp(u)*u_x)", "at(exp(u)*u_x, 0) = 1; at(2*exp(u)*u_x, 1) = 2", "exp(u)*u_x", {}),
        ("dx(u^3 - u_xx, 2)", NEUMANN + "; u_xxx(0) = 0; u_xxx(1) = 0", "dx(u^3 - u_xx)", {"orders": {"u": 4}}),
        ("u_xx", "u_x(0) = 0; u_x(2) = 0", "u_x", {"points": {"1/2": None}}),
        (
            "dx(k*u_x)",
            "u_x(0) = 0; u_x(2) = 0",
            "k*u_x",
            {"points": {"1/2": "u; k*u_x"}, "parameters": {"k": "1 + u^2*step(1, 1)"}},
        ),
    ],
)
def test_a_law_is_accepted(equation, conditions, flux, options):
    system = lowered(problem(f"u_t = {equation}", conditions, **MASS, **options), laws=law(flux, equation=0))
    assert [component.kind for component in system.components] == ["unknown", "antiderivative", "eta", "integral"]
    assert system.laws[0].constant_mass


@pytest.mark.parametrize(
    "rule, equation, conditions, flux, options",
    [
        ("law", "u_xx + u", NEUMANN, "u_x", {}),
        ("law", "u_xx", NEUMANN, "2*u_x", {}),
        ("law-flux", "u_xx", "u_x(0) = 0; u_x(1) = 1e-100", "u_x", {}),
        ("law-flux", "u_xx", "u_x(0) = 0; u(1) = 0", "u_x", {}),
        ("law-flux", "u_xx + 1", NEUMANN, "u_x + x", {}),
        ("law-flux", "u_xx", "u_x(0) = 0; u(1)*u_x(1) = 0", "u_x", {}),
        ("law-flux", "u_xx", "u_x(0) = 0; u_x(1)^2 = u_x(1)", "u_x", {}),
        ("law-flux", "u_xx", "u_x(0) = 0; log(1)*u_x(1) = 0", "u_x", {}),
        ("law-flux", "u_xx + c", NEUMANN, "u_x + c*x", {"constants": ["c"], "constraints": "c = 0"}),
        ("law-flux", "u_xx", "u_x(0) = 0; u(1) = 0", "u_x", {"constants": ["c"], "constraints": "u_x(1) = 0"}),
        (
            "law-flux",
            "u_xx - b*u_x",
            "u_x(0) = u(0); u_x(2) = 2*u(2)",
            "u_x - b*u",
            {"points": {"1/2": "u; u_x"}, "parameters": {"b": "1 + step(1, 1)"}},
        ),
    ],
)
def test_a_false_law_is_refused(rule, equation, conditions, flux, options):
    assert failed_rule(problem(f"u_t = {equation}", conditions, **options), laws=law(flux)) == rule


def test_weights_may_hold_x_but_no_unknown():
    ball = problem("u_t = u_xx + 2*u_x/x", "u_x(1) = 0", centres={"u": 2})
    assert not lowered(ball, laws=law("x^2*u_x", ["x^2"])).laws[0].constant_mass
    assert failed_rule(problem(conditions=NEUMANN), laws=law("u_x^2/2", ["u_x"])) == "scope"


def test_a_law_counts_in_the_class_of_its_weights():
    for parity, counts in ((1, True), (-1, False)):
        posed = problem(conditions=NEUMANN, parities={"u": parity})
        assert lowered(posed, laws=law("u_x"), rows=[1]).laws[0].in_class is counts
    odd = problem(conditions=NEUMANN, parities={"u": -1}, **MASS)
    assert failed_rule(odd, laws=law("u_x", equation=0)) == "symmetric-equation"


@pytest.mark.parametrize("mass", ["(1 + u^2)", "(1 + x)", "(1 + step(1, 1))"])
def test_a_mass_that_varies_is_noticed(mass):
    posed = problem(f"{mass}*u_t = u_xx", "u_x(0) = 0; u_x(2) = 0", points={"1/2": "u; u_x"})
    assert not lowered(posed, laws=law("u_x")).laws[0].constant_mass


@pytest.mark.parametrize(
    "options, periodic, translation",
    [
        ({}, True, True),
        ({"conditions": "2*u_x(1) = 2*u_x(0); u(1) - u(0) = 0"}, True, True),
        ({"equations": "u_t = u_xx + integral(0)", "integrals": ["u^2"]}, True, True),
        ({"equations": "u_t = u_xx + integral(0)", "integrals": ["x*u"]}, True, False),
        ({"equations": "u_t = u_xx + sin(2*pi*x)"}, True, False),
        ({"conditions": "u(0) = u(2); u_x(0) = u_x(2)", "points": {"1/2": "u; u_x + u*step(1, 1)"}}, True, False),
        ({"conditions": "u(0) = u(1); u_x(0) = -u_x(1)"}, False, False),
        ({"conditions": "u(0) = u(1) + 1; u_x(0) = u_x(1)"}, False, False),
        ({"conditions": "u(0) = u(1); u(0) = u(1)"}, False, False),
        ({"conditions": PERIODIC, "points": {"1/2": None}}, False, False),
    ],
)
def test_translation(options, periodic, translation):
    posed = problem(**({"conditions": PERIODIC} | options))
    rows = range(2 + 2 * len(posed["integrals"] + posed["points"]))
    found = lowered(posed, spectral_rows=rows).eigenvalue_problem
    assert (found.periodic, found.translation) == (periodic, translation)
