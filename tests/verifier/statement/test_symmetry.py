"""Symmetry classes, and the normal forms on which they are decided."""

import random

import pytest
from flint import arb, fmpq

from steadycert.verifier.rules import Budget, Limits, Rejected
from steadycert.verifier.statement.normal_form import NormalForms
from steadycert.verifier.statement.stretches import FUNCTION, Stretches
from steadycert.verifier.statement.terms import Terms
from tests.verifier.statement.notation import Notation, failed_rule, lowered, problem, record
from tests.verifier.statement.reference import LEAVES, at_point, random_polynomial, random_tree


def is_symmetric(reaction, parity, domain=(-1, 1), conditions="u(0) = 0; u(1) = 0"):
    posed = problem(f"u_t = u_xx + {reaction}", conditions, None, domain, {"L": "sqrt(2)"}, parities={"u": parity})
    rule = failed_rule(posed, rows=[1])
    assert rule in (None, "symmetric-equation", "symmetric-conditions")
    return rule is None


@pytest.mark.parametrize(
    "reaction, domain, parity",
    [
        ("u*u_x + u^3 + x", (-1, 1), -1),
        ("sin(u) + sinh(u) + tan(u) + tanh(x) + u*cos(u) + u*cosh(u_x*x)", (-1, 1), -1),
        ("1/(u + x) + u/(1 + u^2)", (-1, 1), -1),
        ("exp(u) + log(2 + x^2) + sqrt(u) + u_x^2 + x*u_x", (-1, 1), 1),
        ("x*(1 - x)", (0, 1), 1),
        ("sin(pi*x) + cos(2*pi*x) + sin(3*pi*x)", (0, 1), 1),
        ("cos(x/4) + sin(x)", (0, "4*pi"), -1),
        ("sin(pi*x/L)", (0, "L"), 1),
        ("sin(x + pi/4) + sin(pi/4 - x)", (-1, 1), 1),
        ("exp(x) - exp(-x)", (-1, 1), -1),
        ("dx(exp(u)*u_x) + x^2*u_t", (-1, 1), 1),
    ],
)
def test_a_symmetry_is_found_and_the_opposite_one_is_not(reaction, domain, parity):
    assert is_symmetric(reaction, parity, domain) and not is_symmetric(reaction, -parity, domain)


@pytest.mark.parametrize(
    "reaction", ["exp(x)", "u_x", "sin(x + 1)", "cos(x + pi/3)", "1/(2 + x)", "log(2 + x)", "2^x", "x*u_t/2"]
)
def test_no_symmetry(reaction):
    assert not is_symmetric(reaction, 1) and not is_symmetric(reaction, -1)


def test_conditions_mirror_up_to_constant_factors():
    assert is_symmetric("u", 1, conditions="u_x(0) = 2*u(0) - 1; (1 + pi)*(u_x(1) + 2*u(1)) = 1 + pi")
    assert is_symmetric("u", -1, conditions="u(0) = -1; exp(1)*u(1)/(1 + L) = exp(1)/(1 + L)")
    assert not is_symmetric("u", 1, conditions="u_x(0) = 2*u(0); u_x(1) = 2*u(1)")
    assert not is_symmetric("u", 1, conditions="u(0) = 0; u(1)*u_x(1) = 0")
    for nil in ("sin(1)^2 + cos(1)^2 - 1", "log(1)", "2*exp(1) - 2*exp(1/2)^2", "1/(1 + L) - L + 1"):
        assert not is_symmetric("u", 1, conditions=f"({nil})*u(0) = 0; u(1) = 0")
        assert not is_symmetric("u", 1, conditions=f"u(0) = 0; ({nil})*u(1) = 0")


@pytest.mark.parametrize("parity, kept", [(1, 1), (-1, 0)])
def test_each_class_on_a_ring_keeps_its_own_row(parity, kept):
    ring = problem(conditions="u(0) = u(1); u_x(0) = u_x(1)", parities={"u": parity})
    assert failed_rule(ring, rows=[kept], spectral_rows=[kept]) is None
    assert failed_rule(ring, rows=[1 - kept]) == "symmetric-conditions"
    assert failed_rule(ring, rows=[kept], spectral_rows=[1 - kept]) == "symmetric-conditions"
    assert failed_rule(ring, rows=[kept], spectral_rows=[kept], perturbations="all") == "rows"
    assert not lowered(ring, rows=[kept], spectral_rows=[0, 1], perturbations="all").eigenvalue_problem.in_class


def test_a_constraint_cannot_be_left_out():
    posed = problem("u_t = u_xx + c", constants=["c"], constraints="u_x(0) = 1", parities={"u": 1})
    assert failed_rule(posed, rows=[1, 2]) is None and failed_rule(posed, rows=[0, 1]) == "symmetric-conditions"


def test_integrals_and_equations_have_parities():
    posed = problem("u_t = u_xx + integral(0) + integral(1)*u", integrals=["u", "u^2"], parities={"u": -1})
    system = lowered(posed, rows=[1, 3, 5])
    assert [component.parity for component in system.components] == [-1, 1, -1, -1, 1]
    assert system.equation_parities == [-1, -1, 1]
    assert failed_rule(problem(integrals=["u + u^2"], parities={"u": -1})) == "symmetric-equation"
    odd = problem("u_t = u_xx + integral(0)", integrals=["u^2"], parities={"u": -1})
    assert failed_rule(odd) == "symmetric-equation"


def normal_forms():
    forms = NormalForms(Terms(Budget(Limits(), 0)))
    stretches = Stretches(record(problem("0 = 0; 0 = 0", "0 = 0; 0 = 0", {"u": 1, "v": 1})), forms.terms)
    return forms, lambda e: stretches.formula(Notation("uv")(e), 0, FUNCTION, "").term


@pytest.mark.usefixtures("high_precision")
def test_normal_forms_keep_the_value():
    shifts = [f"{f}({s}u + {k}*pi/6)" for f in ("sin", "cos") for s in ("", "-", "0*") for k in range(-4, 13)]
    trees = [random_tree(random.Random(seed), 3, [*LEAVES, ["pi"]]) for seed in range(200)]
    polynomials, checked = [random_polynomial(random.Random(name)) for name in "uv"], 0
    for tree in shifts + trees:
        forms, term = normal_forms()
        try:
            expected = arb(at_point(term(tree), polynomials, fmpq(1, 3)))
        except (Rejected, ZeroDivisionError):
            continue
        if expected.is_finite() and expected.rad() < 1e-50:
            assert abs(at_point(forms.simplified(term(tree)), polynomials, fmpq(1, 3)) - expected) < 1e-40
            checked += 1
    assert checked > 200


def test_constant_sums_cancel():
    forms, term = normal_forms()
    assert forms.is_multiple(term("u - v/(1 + pi)"), term("(1 + pi)*u - v"))
    assert forms.are_equal(term("1/(1 + 1/(1 + pi))"), term("(1 + pi)/(2 + pi)"))
    assert not forms.are_equal(term("1/(1 + 1/(1 + pi))"), term("(1 + pi)/(3 + pi)"))
    assert not forms.is_multiple(term("u - v/(1 + pi)"), term("(2 + pi)*u - v"))
    assert not forms.is_multiple(term("u - u"), term("v - v"))


def test_linear_combinations_have_constant_coefficients():
    forms, term = normal_forms()
    rows = [term("u^2 + pi*v^2"), term("u^2 - exp(u)"), term("0")]
    assert forms.is_combination(term("v^2 + exp(u)/pi"), rows)
    assert not any(forms.is_combination(term(e), rows) for e in ("v^2", "u*(u^2 - exp(u))", "u^2 - exp(u) + 1"))
    assert not forms.is_combination(term("u"), [term("(sin(1)^2 + cos(1)^2 - 1)*u")])
