"""The lowered system means what the statement says."""

import random

import pytest
from flint import arb, fmpq, fmpq_poly

from steadycert.verifier import Rejected
from steadycert.verifier.statement.terms import walk
from tests.verifier.statement.notation import EMPTY, document, failed_rule, lowered, lowered_document, problem
from tests.verifier.statement.reference import at_point, derivative, evaluate, random_polynomial, random_tree, taylor

pytestmark = pytest.mark.usefixtures("high_precision")
POINT = fmpq(2, 7)
RATIONAL = ("neg", "add", "mul", "div", "integer power", "dx")
X = fmpq_poly([0, 1])


def equations_of(posed, segment=0, **options):
    return lowered(posed, **options).segments[segment].equations


def high_order(tree):
    posed = problem("0 = 0; 0 = 0", "u(0) = 0;" * 16, {"u": 8, "v": 8})
    posed["equations"][0][1] = tree
    return posed


def test_derivatives_of_rational_expressions_are_exact():
    checked = 0
    for seed in range(80):
        rng = random.Random(seed)
        tree, polynomials = ["dx", random_tree(rng, 3, kinds=RATIONAL), 1], [random_polynomial(rng) for _ in "uv"]
        try:
            expected = taylor(tree, polynomials, POINT)
        except (ZeroDivisionError, ValueError):
            continue
        assert at_point(equations_of(high_order(tree)).G[0], polynomials, POINT) == expected
        checked += expected != 0
    assert checked > 50


def test_derivatives_of_functions():
    checked = 0
    for seed in range(100):
        rng = random.Random(seed)
        tree, polynomials = ["dx", random_tree(rng, 2), 2], [random_polynomial(rng) for _ in "uv"]
        expected = taylor(tree, polynomials, POINT, exact=False)
        if expected.is_finite() and expected.rad() < 1e-100:
            assert abs(at_point(equations_of(high_order(tree)).G[0], polynomials, POINT) - expected) < 1e-90
            checked += expected != 0
    assert checked > 50


def test_names_and_functions_are_expanded():
    parameters = {"a": "3/2", "k": "a + x*u", "g(s, x)": "s^2 - x*k", "h(s)": "dx(g(s, 2))"}
    named = equations_of(problem("0 = h(k)", parameters=parameters)).G[0]
    k = fmpq(3, 2) + X * (u := random_polynomial(random.Random(0)))
    assert at_point(named, [u], POINT) == (k * k - 2 * k).derivative()(POINT)


def test_a_name_is_expanded_once():
    parameters = {"a0": "u"} | {f"a{k}": f"a{k - 1}*a{k - 1} + x" for k in range(1, 1500)}
    assert len(walk(equations_of(problem("0 = dx(a1499)", parameters=parameters)).G)) < 20_000


def test_the_mass_matrix_and_the_steady_equations():
    posed = problem("(1 + x)*dt(u*v) + v_t^2 = u_xx; 0 = v_xx + u", "u(0) = 0;" * 4, {"u": 2, "v": 2})
    equations, (u, v) = equations_of(posed), (X**3, X + 5)
    assert [at_point(term, [u, v], POINT) for term in equations.G] == [6 * POINT, POINT**3]
    found = {key: at_point(term, [u, v], POINT) for key, term in equations.m.items()}
    assert found == {(0, 0): (1 + POINT) * v(POINT), (0, 1): (1 + POINT) * u(POINT)}


@pytest.mark.parametrize(
    "term", ["0*log(u)", "log(u)^0", "dx(log(u))", "0*sqrt(u)", "0*u^x", "dx(1 + 0/(u + 1))", "u_t*log(u)", "g(u)"]
)
def test_what_is_simplified_away_must_still_be_defined(term):
    equations = equations_of(problem(f"0 = u_xx + {term}", parameters={"g(s)": "0*log(s)"}))
    with pytest.raises((ZeroDivisionError, AssertionError)):
        assert all(arb(at_point(part, [fmpq_poly([-1])], POINT)).is_finite() for part in equations.defined)
    assert all(arb(at_point(part, [fmpq_poly([1])], POINT)).is_finite() for part in equations.defined)


@pytest.mark.parametrize("text, value", [("5.67e-8", fmpq(567, 10**10)), ("(-2)^(-3)", fmpq(-1, 8)), ("0^0", 1)])
def test_rational_constants_are_exact(text, value):
    assert equations_of(problem(f"0 = {text} + sqrt(0)")).G[0].data == value


WALL = problem(
    "u_t = dx(k*u_x) + c*integral(0)",
    "u(0) = c; u(1) = at(k*x*u_x, 3)",
    domain=(0, "c"),
    parameters={"k": "2 + 3*step(2, 1) + 7*step(2, -1)"},
    points={"1/4": None, "1/2": "u; k*u_x"},
    integrals=["u^2"],
    constants=["c"],
    constraints="integral(0) = 5",
)
WALL_JOINTS = [["1/3"], [], ["1/2"]]


def test_segments_cover_the_stretches():
    system = lowered(WALL, joints=WALL_JOINTS)
    assert [component.kind for component in system.components] == ["unknown", "antiderivative", "constant", "integral"]

    def ends(segment):
        middle, h = (evaluate(term, lambda _: fmpq(3)) for term in (segment.middle, segment.h))
        return middle - h, middle + h

    cuts = [0, fmpq(1, 12), fmpq(1, 4), fmpq(1, 2), fmpq(7, 4), 3]
    assert [ends(segment) for segment in system.segments] == list(zip(cuts, cuts[1:], strict=False))
    assert [segment.follows_jump for segment in system.segments] == [False, False, False, True, False]
    polynomials = [X**2, 4 * X, fmpq_poly([3]), fmpq_poly([10])]
    found = [[at_point(term, polynomials, fmpq(1)) for term in segment.equations.G] for segment in system.segments]
    assert found == [[48, -3]] * 3 + [[40, -3]] * 2


def test_conditions_are_numbered_as_the_format_says():
    def end(segment, side, b, i=0):
        return fmpq(random.Random(str((segment, side, b, i))).randint(1, 10**9))

    def mismatch(segment, b, i=0):
        return end(segment - 1, 1, b, i) - end(segment, -1, b, i)

    expected = [end(0, -1, 0) - end(0, -1, 2), end(1, 1, 0) - 5 * end(4, 1, 2) * end(4, 1, 0, 1), end(0, -1, 3) - 5]
    expected += [end(0, -1, 1) + end(0, -1, 3) / 2, end(4, 1, 1) - end(4, 1, 3) / 2]
    for segment in range(1, 5):
        flux = 9 * end(2, 1, 0, 1) - 5 * end(3, -1, 0, 1) if segment == 3 else mismatch(segment, 0, 1)
        expected += [mismatch(segment, 0), flux, *(mismatch(segment, b) for b in (1, 2, 3))]
    conditions = lowered(WALL, joints=WALL_JOINTS).conditions
    assert [evaluate(term, lambda leaf: end(*leaf.data)) for term in conditions] == expected


def test_the_eigenvalue_problem_keeps_the_integrals_that_act():
    rows = [0, 1, 3, 4, 5, 6, 7, 9, 10, 11, 12, 14]
    assert lowered(WALL, spectral_rows=rows).eigenvalue_problem.components == [0, 1, 3]
    assert failed_rule(WALL, spectral_rows=[0, 1, 5, 6, 10, 11]) == "rows"
    idle = problem("u_t = u_xx + c", integrals=["u"], constants=["c"], constraints="integral(0) = 1")
    assert lowered(idle, spectral_rows=[0, 1]).eigenvalue_problem.components == [0]
    for acting in ("u(0) = integral(0); u(1) = 0", "at(u - integral(0), 0) = 0; u(1) = 0"):
        posed = problem(conditions=acting, integrals=["u"])
        assert lowered(posed, spectral_rows=range(4)).eigenvalue_problem.components == [0, 1, 2]


def test_a_parameter_can_become_an_unknown_constant():
    whole = document(problem("u_t = u_xx + b*u", domain=(0, "a"), parameters={"a": "1", "b": "a^2"}))
    whole["solution"]["segments"][0] |= {"exponents": [0, 0], "state": [[EMPTY, EMPTY]] * 2}
    system = lowered_document(whole, free="a")
    assert (system.components[-1].name, system.components[-1].kind) == ("a", "constant")
    polynomials, (segment,) = [X, fmpq_poly([6])], system.segments
    assert [at_point(term, polynomials, POINT) for term in (segment.h, *segment.equations.G)] == [3, 36 * POINT]


def radial(right_side, m="2", **options):
    return problem(f"u_t = {right_side}", "u(1) = 0", centres={"u": m}, variable="r", **options)


@pytest.mark.parametrize(
    "text, m",
    [
        ("u_rr + 2/r*u_r + u^3", "2"),
        ("dx(r^2*(1 + u^2)*u_r)/r^2 + r", "2"),
        ("dx(r*u_r/(1 + r + u))/r", "1"),
        ("dx(r*u, 2)/r", "2"),
        ("(r*u_rr + 3*u_r)/(r + r^2*u)", "3"),
        ("(u_rr + u_r/r)^3 + 1/(5 + u_rr + u_r/r)", "1"),
        ("dx(r^0.5*u_r)/r^0.5", "0.5"),
        ("dx(sqrt(r/3)*u_r)/sqrt(r/3)", "0.5"),
        ("dx(r^1.5*exp(u)*u_r)*r^(-1.5) + sin(u_rr + 3*u_r/(2*r))", "3/2"),
    ],
)
def test_the_centre_expansion_keeps_the_value_and_is_regular(text, m):
    posed = radial(text, m)
    system = lowered(posed, joints=[["1/2"]])
    (first, second), m = (segment.equations for segment in system.segments), system.components[0].centre
    u = random_polynomial(random.Random(1))
    u -= u[1] * X
    laplacian = derivative(u, 2) + m * u.derivative().right_shift(1)

    def regular(term, r):
        return evaluate(term, lambda leaf: r if leaf.op == "x" else [u, u.derivative(), laplacian][leaf.data.order](r))

    for r in (POINT, fmpq(1, 1000)):
        expected, found = at_point(second.G[0], [u], r), regular(first.G[0], r)
        assert (
            found == expected
            if isinstance(found, fmpq) and isinstance(expected, fmpq)
            else abs(found - expected) < 1e-99
        )
    assert all(arb(regular(term, fmpq(0))).is_finite() for term in first.G + first.defined)


@pytest.mark.parametrize(
    "text", ["u_rr", "u_rr + u_r/r", "u_rr + 2*u_r/r + u/r", "u_rr + 2*u_r/r + sqrt(r)", "exp(u_rr) + 2*u_r/r"]
)
def test_singular_equations_are_refused(text):
    assert failed_rule(radial(text)) == "singular"


def test_what_cancels_at_the_centre_must_be_defined():
    equations = equations_of(radial("u_rr + 2*u_r/r + (1/u - 1/u)/r"))
    with pytest.raises(ZeroDivisionError):
        [at_point(term, [fmpq_poly()], POINT) for term in equations.defined]
    assert failed_rule(radial("u_rr + 2*u_r/r", integrals=["u/r"])) == "singular"
    assert failed_rule(problem("u_t/x = u_xx + u_x/x", "u(1) = 0", centres={"u": 1})) == "singular"


def test_a_value_at_a_place_is_recognised():
    points = ["0", "0.5", "c", "c/2"]
    system = lowered(WALL, values=[("point", "k*u", point, "") for point in points])
    assert [quantity.place for quantity in system.quantities] == [0, 2, 3, None]


def test_a_division_by_zero_is_found_at_once():
    with pytest.raises(Rejected, match="undefined"):
        lowered(problem("1/u_t = u_xx"))
