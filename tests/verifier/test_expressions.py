"""Values and derivatives of expressions, and their printed form."""

import random

import pytest
from flint import arb, fmpq

from steadycert.verifier import Rejected
from steadycert.verifier.certificate import FUNCTIONS, Problem
from steadycert.verifier.expressions import Dual, Evaluator
from steadycert.verifier.printing import show, show_conditions, show_equation
from tests.corpus.notation import expression, problem
from tests.verifier import exact

pytestmark = pytest.mark.usefixtures("high_precision")
PROBLEM = Problem(**problem({"u": (1, 0)}, "u = 0", e="3/2", b="e + 1/2"))


def evaluate(e, u=0.75, slope=0.5):
    leaves = {("var", 0, i): Dual(arb(value), {(0, i): fmpq(1)}) for i, value in enumerate((u, slope))}
    e = expression(e, ["u"]) if isinstance(e, str) else e
    return Evaluator(PROBLEM, arb.pi(), exact.unlimited()).evaluate(e, leaves | {("x",): Dual(arb(2), {})})


def random_tree(rng, depth):
    if depth == 0 or rng.random() < 0.1:
        return rng.choice(
            [["num", "2"], ["num", "1.5e-1"], ["pi"], ["x"], ["param", "e"], ["var", 0, 0], ["var", 0, 1]]
        )
    kind = rng.choice(["neg", "add", "mul", "div", "pow", "call"])
    operands = [random_tree(rng, depth - 1) for _ in range({"neg": 1, "call": 1, "add": 3, "mul": 3}.get(kind, 2))]
    return [kind, *([rng.choice(FUNCTIONS)] if kind == "call" else []), *operands]


def defined_trees(count):
    for seed in range(count):
        tree = random_tree(random.Random(seed), 3)
        try:
            dual = evaluate(tree)
        except Rejected:
            continue
        if abs(dual.value) < 10**30:
            yield tree, dual


@pytest.mark.parametrize(
    "text, value",
    [("0.1", fmpq(1, 10)), ("5.67e-8", fmpq(567, 10**10)), ("12e2", 1200), ("(-2)^(-3)", fmpq(-1, 8)), ("0^0", 1)]
    + [("(-3)^b", 9), ("e - 1/3", fmpq(7, 6)), ("2^13", 8192)],
)
def test_rational_constants_are_exact(text, value):
    result = evaluate(text).value
    assert isinstance(result, fmpq) and result == value


@pytest.mark.parametrize("name", FUNCTIONS)
def test_functions(name):
    assert abs(evaluate(f"{name}(u)").value - getattr(arb(0.75), name)()) < 1e-100
    assert abs(evaluate(f"{name}(3/4)").value - getattr(arb(0.75), name)()) < 1e-100


def test_powers():
    assert abs(evaluate("4^e").value - 8) < 1e-100 and evaluate("sqrt(0)").value == 0
    assert evaluate("u^2", arb(0, 1)).value.is_finite()
    assert evaluate("u^0") == (1, {})
    with pytest.raises(Rejected, match="undefined"):
        evaluate("(-2)^(u^0)")
    with pytest.raises(Rejected, match="undefined"):
        evaluate("sqrt(u)", u=0)


def test_gradients_are_difference_quotients():
    step, trees = arb((1, -200)), list(defined_trees(300))
    assert len(trees) > 100
    for tree, dual in [*trees, *((text, evaluate(text)) for text in ("u^(-3)", "u^5", "u^1", "u^u_x"))]:
        for i, moved in enumerate((evaluate(tree, u=0.75 + step), evaluate(tree, slope=0.5 + step))):
            slope = dual.gradient.get((0, i), 0)
            assert abs((moved.value - dual.value) / step - slope) < (1 + abs(arb(slope)) + abs(dual.value)) * 1e-30


def test_printed_expressions_read_back_with_the_same_value():
    for tree, dual in defined_trees(600):
        assert abs(evaluate(show(tree, ["u"])).value - dual.value + arb(0)) < 1e-100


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
    assert show(expression(text, ["u"]), ["u"]) == text


def test_equations_and_conditions():
    equations = {"u": ("1", "0"), "v": ("-1", "u - v"), "w": ("1 + pi", "-u_x")}
    posed = Problem(**problem(equations, "u = v_x", "u_x^2 = 1", domain=("-1/2", "2*pi")))
    assert [show_equation(posed, a) for a in range(3)] == [
        "u_t = u_xx",
        "v_t = -v_xx + u - v",
        "w_t = (1 + pi)*w_xx - u_x",
    ]
    assert show_conditions(posed) == ["u(-1/2) = v_x(-1/2)", "u_x(2*pi)^2 = 1"]
