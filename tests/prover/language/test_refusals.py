"""Each refusal names its cause, and its carets mark the culprit."""

import pytest

CHAIN = {"a0": 1, **{f"a{k + 1}": f"1 + 1/a{k}" for k in range(100)}}
DOUBLING = {"f0(s)": "s", **{f"f{k + 1}(s)": f"f{k}(s) + f{k}(2*s + {k})" for k in range(99)}}


@pytest.mark.parametrize(
    ("equation", "cause", "marked"),
    [
        ("u_t = u", "no derivative in x", "u_t = u"),
        (["u_t = u_xx", "u_t = u_xx + 1"], "2 equations for 1 unknown", "u_t = u_xx + 1"),
        (["u'' = w'", "w = u"], "do not determine the highest derivatives", "w = u"),
        (["u'' + v'' = 0", "2*(u + v)'' = u"], "do not determine", "2*(u + v)'' = u"),
        ("0*u_t = u_xx", "time derivative is zero", "u_t"),
        ("(1 - x^2)*u'' = u", "vanishes at or near x = 1", "u''"),
        ("step(x - 0.5)*u'' = u", "is zero", "u''"),
        ("u_t = u_xx - u_xx + u", "is zero", "u_xx"),
        ("u_t = sin(pi)*u_xx", "is zero", "u_xx"),
        ("u_tt = u_xx", "first time derivative", "u_tt"),
        ("u_t = u_xx + u_xxt", "first time derivative", "u_xxt"),
        ("u_t = u_xx + abs(u)", "not analytic", "abs(u)"),
        ("u_t = u_xx + |u|", "abs", "|"),
        ("u_t = u_xx + erf(u)", "The functions are", "erf"),
        ("u_t = u_xx + u_x/(3*x)", "m >= 1/2", "u_x/(3*x)"),
        ("u_t = u_xx + u_x/x - u/x^2", "singular", "u_x/x"),
        ("u_t = u_xx + step(x^2 - 0.5)", "say where", "step(x^2 - 0.5)"),
        ("u_t = u_xx + (u > 0)", "not analytic", "u > 0"),
        ("u_t = u_xx + max(u)", "under `values`", "max(u)"),
        ("u_t = u_xx + ((step(x - 0.5)*u)_x)^2", "what stays continuous", "(step(x - 0.5)*u)_x"),
        ("u_t = u_xx + integral(u_t)", "an integrand may hold no", "u_t"),
        ("u_t = u_xx + integral(u_xxx)", "up to the equation's order", "u_xxx"),
        ("u_t = u_xx + integral(u, 0, 2)", "outside", "2"),
        ("(u + integral(u))_t = u_xx", "first time derivative", "(u + integral(u))_t"),
        ("u_t = u_xx + piecewise(x, 1, 2)", "a condition should stand here", "x"),
        ("u_t = (D(u)*u_x)_x", "undefined name `D`", "D"),
        ("u_t = (k*u_x)_x", "undefined name `k`", "k"),
        ("u_t = u_xx + alpha_x", "is a parameter", "alpha_x"),
        ("u_t = u_xx + u/(x*(1 + u))", "near x = 0", "u/(x*(1 + u))"),
        ("u_t = u_xx + 1/(9x^2 - 6x + 1)", "near x = 0.333333", "1/(9x^2 - 6x + 1)"),
        ("u_t = u_xx + sqrt(x)", "not positive", "sqrt(x)"),
        ("u_t = u_xx + log(1 - x)", "near x = 1", "log(1 - x)"),
        ("u_t = u_xx + (x - 2)^0.5", "not positive", "(x - 2)^0.5"),
        ("u_t = u_xx + (x - 1/7)^-2", "divides by zero", "(x - 1/7)^-2"),
        ("u_t = u_xx + tan(2x)", "near x = 0.785398", "tan(2x)"),
        ("u_t = u_xx + u/(1 - 1)", "division by zero", "u/(1 - 1)"),
        ("u_t = u_xx + log(-1)", "positive argument", "log(-1)"),
        ("u_t = u_xx + u(1/2)", "nonlocal", "u(1/2)"),
        ("u_t = u_xx + u(1 - x)", "nonlocal", "u(1 - x)"),
        ("u_t = u_xx + alhpa*u", "Did you mean `alpha`", "alhpa"),
        ("u_t = u_xx + E", "undefined name `E`", "E"),
        ("u_t = u_xx + e", "exp(1)", "e"),
        ("u_t = u_xx + uu_x", "Did you mean `u*u_x`", "uu_x"),
        ("u_t = uxx", "Write derivatives as", "uxx"),
        ("u_t = u_xx + u_yy", "one space variable", "u_yy"),
        ("u_t = u_xx + sin(t)", "is time", "t"),
        ("x'' = x", "reserved", "x"),
        ("du/dt = 1", 'variable = "t"', "du/dt = 1"),
        ("u_xx + u", "`=`", ""),
        ("u_t = u_xx = u", "one `=`", "u"),
        ("u_t = u_xx + (u", "never closed", "("),
        ("u_t = u_xx + (u]", "`)`", "]"),
        ("u_t = u_xx + __import__(u)", "undefined name", "__import__"),
        # Notations that disagree about the reading.
        ("u_t = u_xx + 1/2u", "ambiguous", "/2u"),
        ("u_t = u_xx + 1/2 (1 - u)", "ambiguous", "/2 ("),
        ("u_t = u_xx + d/dx u*x", "how far", "d/dx u*"),
        ("u_t = Δu^3", "how far", "Δu^"),
        ("u_t = du/dx^2", "orders must agree", "du/dx^2"),
        ("u_t = u_xx + sin u", "needs brackets", "sin"),
        ("u_t = u_xx + sin^-1(u)", "ambiguous", "sin^"),
        ("u_t = u_xx + 2^3^2", "ambiguous", "^"),
        ("u_t = u_xx + e^2x", "ambiguous", "^2x"),
        ("u_t = u_xx + 1,5", "comma", ","),
        ("u_t = u_xx + 1,5*u", "comma", ","),
        ("u_t = u_xx + 1 000", "operator is missing", "000"),
        ("u_t = u_xx + alpha(x)", "not a function", "alpha(x)"),
        ("u_t = u_xx + ½u", "unexpected character", "½"),
        # Limits.
        ("u_t = u_xx + u^1000000000", "limit is 1000", "1000000000"),
        ("u_t = u_xx + 9^(9^9)", "limit is 1000", "(9^9)"),
        ("u_t = u_xx + 1e999999999", "limit is 1000", "1e999999999"),
        ("u_t = u_xx + exp(exp(exp(9)))", "too large", "exp(exp(exp(9)))"),
        ("u_t = diff(u, 14)", "limit is 12", "diff(u, 14)"),
        ("u_t = diff(u, 99999999999999)", "limit is 12", "diff(u, 99999999999999)"),
    ],
)
def test_equations(refusal, equation, cause, marked):
    message, found = refusal(equation=equation, parameters={"alpha": 1})
    assert cause in message
    assert found.strip("()") == marked.strip("()")


@pytest.mark.parametrize(
    ("boundary", "cause", "marked"),
    [
        (["u(0) = 0", "u(2) = 0"], "outside", "u(2)"),
        (["u(0) = 0", "u(1 + 1e-900) = 0"], "outside", "u(1 + 1e-900)"),
        (["u(0) = 0", "u(min(1)) = 0"], "must be a constant", "u(min(1))"),
        (["u(0) = x*u(1)", "u_x(0) = 0"], "at which point", "x"),
        (["u(0) = 0", "u(1) = 0", "integral(u) = 1"], "goes under `constraints`", "integral(u) = 1"),
        ({"left": "regular", "right": "u = 0"}, "only the centre", None),
        (["u(0) = 0", "u(inf) = 0"], "finite", "inf"),
        (["dirichlet", "neumann"], "A shorthand holds at both ends", None),
        (["u(0) = 0"], "needs 2 conditions", None),
        (["u(0) = 0", "1 = 1"], "does not involve the unknown", "1 = 1"),
        (["u(0) = 0", "u(1) - u(1) = 1"], "cancels", "u(1) - u(1) = 1"),
        (["u(0) = 0", "u_xx(1) = 0"], "up to order 1", "u_xx"),
        (["u(0) = 0", "u_t(1) = 0"], "time derivative", "u_t"),
        (["u(0) = 0", "u = 0"], "which end", "u"),
        (["u(0) = 0", "u(x) = 0"], "which end", "u(x)"),
        (["u(0) = 1/x", "u(1) = 0"], "division by zero", "1/x"),
        (["u(0) = 0", "u(1) = 1,5"], "comma", ","),
        (["u(0) = 0", "u(1,0) = 1"], "comma", ","),
        (["u(0) = 0", "(u(1)^2)' = 1"], "before the point", "(u(1)^2)'"),
        ({"left": "u(1) = 0", "right": "u = 0"}, "both ends", "u(1)"),
        ("dirichelt", "Did you mean `dirichlet`", None),
        ([0, 0], "text in quotes", None),
    ],
)
def test_conditions(refusal, boundary, cause, marked):
    message, found = refusal(boundary=boundary)
    assert cause in message
    assert found == marked


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"domain": [0, "inf"]}, "unbounded"),
        ({"domain": [float("-inf"), 0]}, "unbounded"),
        ({"domain": [1, 0]}, "greater than the left"),
        ({"domain": [0, 1, 5]}, "two ends"),
        ({"domain": [0, "x"]}, "must be a constant"),
        ({"domain": None}, "`domain` is missing"),
        ({"boundry": []}, "Did you mean `boundary`"),
        ({"equations": ["u_t = u_xx"]}, "not both"),
        ({"Domain ": [0, 2]}, "given twice"),
        ({"values": []}, "belongs under [prove]"),
        ({"title": 3}, "title must be text"),
        ({"parameters": {"symmetry": "odd"}}, "move it above"),
        ({"parameters": {"a": "b", "b": "a + 1"}}, "circular"),
        ({"parameters": {"pi": 3}}, "reserved"),
        ({"parameters": {"u": 3}}, "cannot also be an unknown"),
        ({"parameters": {"u_x": 3}}, "reads as a derivative"),
        ({"parameters": {"a b": 3}}, "not a name"),
        ({"parameters": {"a": True}}, "expected a number"),
        ({"parameters": {"a": float("nan")}}, "NaN"),
        ({"parameters": {"a": 10**5000}}, "too many digits"),
        ({"parameters": {"L": 1}, "domain": [0, "l"]}, "Did you mean `L`"),
        ({"parameters": CHAIN}, "nested deeper"),
        ({"prove": {"values": ["u(2)"]}}, "outside the interval"),
        ({"prove": {"values": ["u_xxx(0)"]}}, "up to the equation's order"),
        ({"prove": {"values": ["u(0) + u(1)"]}}, "at one point"),
        ({"prove": {"values": ["integral(u/x)"]}}, "singular"),
        ({"parameters": {"variable": "r"}}, "move it above"),
        ({"parameters": {"constraints": ["u(0) = 1"]}}, "move it above"),
        ({"parameters": {"g(s, s)": "s"}}, "all different"),
        ({"parameters": {"g(s)": "s"}, "equation": "u_t = u_xx + g(u, 1)"}, "takes 1 argument"),
        ({"parameters": {"g(s)": "s"}, "equation": "u_t = u_xx + g'(u)"}, "a prime differentiates in x"),
        ({"parameters": {"r": 1}, "equation": "u_t = u_rr"}, "reserved for the space variable"),
        ({"parameters": {"c": 1}, "solve_for": {"c": 1}}, "given twice"),
        ({"parameters": DOUBLING, "equation": "u_t = u_xx + f99(u)"}, "written out"),
        ({"variable": "pi"}, "reserved"),
        ({"solve_for": {"c": "x"}}, "must be a constant"),
        ({"solve_for": {"L": 1}, "domain": [0, "L"], "constraints": "u(1) = 1"}, "falls on another"),
        ({"constraints": "integral(u) = 1"}, "needs 0 constraints"),
        ({"equation": "u_t = -u_xxxx"}, "ambiguous at order 4"),
        ({"equation": "u_t = u_xx + " + "(" * 10_000 + "u" + ")" * 10_000}, "nested too deeply"),
        ({"equation": "u_t = u_xx + u" + "/2" * 10_000}, "nested too deeply"),
        ({"equation": "u_t = u_xx" + " + u" * 100_000}, "too long"),
        ({"equation": "u_t = u_xx + 0." + "1" * 2000}, "too many digits"),
        ({"equation": "u_t = diff(tan(exp(u)*sin(u)/cos(u)), 12)"}, "written out"),
        ({"equation": "u_t = u_xx + (" + "u*" * 2000 + "u)_x"}, "too large"),
        ({"equation": [f"u{k}_t = u{k}_xx" for k in range(17)]}, "limit is 16"),
    ],
)
def test_other_keys(refusal, keys, cause):
    assert cause in refusal(**keys)[0]


@pytest.mark.parametrize(
    "right",
    [
        ["u(1) = 0", "u(1) = 1"],
        ["u(1) + pi*u_x(1) = 0", "u(1)/pi = -u_x(1)"],
        ["u(1)*u_x(1) = 1", "exp(u(1)*u_x(1)) = 2"],
    ],
)
def test_dependent_conditions(refusal, right):
    message, marked = refusal(equation="u_t = -u_xxxx", boundary=["u(0) = u_x(0) = 0", *right])
    assert "repeats or contradicts" in message
    assert marked == right[1]


@pytest.mark.parametrize("right", [["u(1) = 0", "u(1) = 1e-200*u_x(1)"], ["log(u(1) - 5) = 0", "tanh(1e6*u_x(1)) = 0"]])
def test_barely_independent_conditions_pass(job, right):
    assert len(job(equation="u_t = -u_xxxx", boundary=["u(0) = u_x(0) = 0", *right]).problem.conditions) == 4


@pytest.mark.parametrize("term", ["1/(x + 1e-12)", "1/(9x^2 - 6x + 1 + 1e-12)", "tan(1.57x)", "x^2/u", "(x - 2)^-3"])
def test_nearly_singular_coefficients_pass(job, term):
    assert job(equation=f"u_t = u_xx + {term}").problem.unknowns[0].order == 2


@pytest.mark.parametrize("text", ["\x1b[2J", "\u202e", "\x9b", "\x07"])
@pytest.mark.parametrize("key", ["equation", "boundary", "symmetry", "guess"])
def test_messages_hold_no_control_characters(refusal, key, text):
    for keys in ({key: f"u_t = u_xx + {text}"}, {text: 1}, {"parameters": {text: 1}}):
        assert all(part.isprintable() for part in refusal(**keys) if part)
