"""Random expressions, typed in random styles, against Python's exact fractions."""

from dataclasses import dataclass
from fractions import Fraction

from flint import arb, fmpq
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from steadycert.prover.errors import ProblemError
from steadycert.prover.evaluate import Dual, Evaluator, RealBalls
from steadycert.prover.language import load_job
from steadycert.prover.precision import precision
from steadycert.prover.system import lowered
from steadycert.prover.system.nodes import partial

SEEDED = settings(derandomize=True, deadline=None, max_examples=80, database=None)
X, U, A = Fraction(2, 7), Fraction(-3, 5), Fraction(11, 13)
SUM, PRODUCT, POWER, ATOM = range(4)


@dataclass
class Typed:
    text: str
    level: int
    value: Fraction

    def within(self, level):
        return self.text if self.level >= level else f"({self.text})"


ATOMS = st.sampled_from(
    [
        Typed(text, ATOM, Fraction(value))
        for text, value in {"x": X, "u": U, "λ": A, "lambda": A, "2": 2, ".5": "1/2", "1e-3": "1/1000", "3.": 3}.items()
    ]
)


@st.composite
def combined(draw, operands):
    a, b = draw(operands), draw(operands)
    minus = draw(st.sampled_from(["-", "−"]))
    match draw(st.sampled_from("+-*/^n2")):
        case "+":
            return Typed(f"{a.text} + {b.text}", SUM, a.value + b.value)
        case "-":
            return Typed(f"{a.text}{minus}{b.within(PRODUCT)}", SUM, a.value - b.value)
        case "*":
            sign = draw(st.sampled_from(["*", " .* ", "·"]))
            return Typed(a.within(PRODUCT) + sign + b.within(PRODUCT), PRODUCT, a.value * b.value)
        case "/" if b.value:
            return Typed(f"{a.within(PRODUCT)}/{b.within(POWER)}", PRODUCT, a.value / b.value)
        case "^" if a.value:
            power, sign = draw(st.integers(-2, 3)), draw(st.sampled_from(["^", "**", " .^"]))
            return Typed(f"{a.within(ATOM)}{sign}{power}", POWER, a.value**power)
        case "2":
            return Typed(f"2({a.text})", PRODUCT, 2 * a.value)
    return Typed(f"{minus}{a.within(PRODUCT)}", SUM, -a.value)


EXPRESSIONS = st.recursive(ATOMS, combined, max_leaves=10)


def exact(fraction):
    return fmpq(*fraction.as_integer_ratio())


def problem_of(equation, **keys):
    """On an interval so short that only a divisor which is zero at X is singular."""
    source = {"domain": ["2/7 - 1e-9", "2/7 + 1e-9"], "boundary": "neumann", "parameters": {"lambda": A}}
    return load_job({**source, "equation": equation, **keys}).problem


def right_side(problem, x=X, u=U, u_xx=0):
    """What the equation gives for u_t, with its total derivative in x, where u_x = 5."""
    system = lowered(problem)
    residual = system.expand(("add", problem.equations[0][1], ("neg", problem.equations[0][0])))
    leaves = {("x",): Dual(exact(x), {"x": fmpq(1)}), ("var", 0, 0): Dual(exact(u), {"x": fmpq(5)})}
    leaves |= {("var", 0, 1): Dual(fmpq(5)), ("var", 0, 2): Dual(fmpq(u_xx)), ("dt", 0, 0): Dual(fmpq(0))}
    rate = ("div", residual, ("neg", partial(residual, ("dt", 0, 0))))
    return Evaluator(system.parameters, RealBalls(), leaves)(rate)


@SEEDED
@given(EXPRESSIONS)
def test_an_expression_has_its_exact_value(typed):
    problem = problem_of(f"u_t = u_xx + {typed.text}")
    assert right_side(problem).value == exact(typed.value)


@SEEDED
@given(EXPRESSIONS, EXPRESSIONS, st.fractions(-3, 3, max_denominator=9), st.booleans(), st.booleans())
def test_rearranging_keeps_the_equation(inner, other, factor, stationary, swapped):
    assume(factor != 0)
    inertia = 0 if stationary else 3 * factor
    sides = [f"({factor})*({inner.text} + u_xx)/2 - u_xx*({factor})/4", other.text]
    sides[1] += "" if stationary else f" + ({inertia})*u_t"
    problem = problem_of(" = ".join(sides[::-1] if swapped else sides))
    divisor = inertia or (1 if factor > 0 else -1)
    assert right_side(problem, u_xx=1).value - right_side(problem).value == exact(factor / 4 / divisor)
    assert right_side(problem).value == exact((factor * inner.value / 2 - other.value) / divisor)


@SEEDED
@given(
    EXPRESSIONS, st.sampled_from(["", "exp", "log", "sqrt", "sin", "cos", "tan", "sinh", "cosh", "tanh", "2^", "u*"])
)
def test_conservation_form_is_differentiated_rightly(typed, function):
    flux = f"{function}(1/2 + 1/(2 + (x + {typed.text})^2))" + ("^1.5" if function == "u*" else "")
    plain, differentiated = (problem_of(f"u_t = u_xx + ({flux}){mark}") for mark in ("", "_x"))
    with precision(300):
        expected = arb(right_side(plain).partials["x"])
        found = arb(right_side(differentiated).value)
        assert abs(found - expected) < 1e-40 * (1 + abs(expected))


@SEEDED
@given(EXPRESSIONS, st.sampled_from([1, -1]), st.sampled_from(["", "sin", "cos", "tanh", "exp"]))
def test_a_confirmed_symmetry_holds(typed, parity, function):
    try:
        problem = problem_of(
            f"u_t = u_xx + {function}({typed.text})", domain=[-1, 1], symmetry=[0, "even", "odd"][parity]
        )
    except ProblemError as error:
        assert "lacks the symmetry" in str(error) or "singular" in str(error)
        return
    with precision(300):
        there, here = (right_side(problem, *point).value for point in ((-X, parity * U), (X, U)))
        assert arb(there - parity * here).contains(0)


@settings(SEEDED, max_examples=40)
@given(EXPRESSIONS, st.sampled_from([1, 2, -3]))
def test_a_reaction_that_cancels_is_found_with_its_weights(typed, factor):
    reaction = f"v*u^7 + {typed.text}"
    equations = [f"u_t = λ*u_xx + ({factor})*({reaction})", f"v_t = ((1 + u^2)*v_x)_x - ({reaction})"]
    problem = problem_of(equations, constraints="integral(u) = 1")
    assert [lowered(problem).constant(weight) for weight in problem.laws[0].weights] == [1, factor]
