"""V and B are the derivatives of the rows of F, and F is the problem, in the scales that the format describes."""

import random
from fractions import Fraction

import pytest
from flint import arb, fmpq

from steadycert.verifier.inequalities.approximation import OnSegment
from steadycert.verifier.inequalities.existence import linearise_conditions
from steadycert.verifier.inequalities.linearisation import equation_coefficients, equation_values
from steadycert.verifier.inequalities.pencil import linearise
from steadycert.verifier.statement.terms import Jet
from tests.verifier import exact
from tests.verifier.exact import contains, midpoint
from tests.verifier.inequalities.states import ball_about, small_numbers, solution_about
from tests.verifier.statement.notation import problem

pytestmark = pytest.mark.usefixtures("high_precision")
# Each with the number of coefficients c of its components, and of its functions.
PROBLEMS = {
    "free-boundary": (
        problem(
            "u_t = dx((2 + u*x)*u_x) + L*v; 0 = v^3 + u_xx^2 - integral(0)",
            "u(0) = u_x(1)^2; u_x(0) = L*integral(0)",
            {"u": 2, "v": 0},
            domain=(0, "3 + L"),
            constants=["L"],
            constraints="at(u*x, 1) = 1",
            integrals=["x*u_x*v"],
        ),
        [2, 0, 1, 1, 1],
        3,
    ),
    "centre": (problem("u_t = dx(x^2*(1 + u)*u_x)/x^2", "u_x(1) = u(0)^2", centres={"u": 2}), [2], 1),
}


def rows_of(system, ball):
    on_segments = [equation_values(OnSegment(ball, s)) for s in range(2)]
    return [row.value for row in linearise_conditions(system, ball)] + [y for own in on_segments for y in own.values()]


@pytest.mark.parametrize("name", PROBLEMS)
def test_DF_is_the_difference_quotient_of_F(name):
    posed, orders, q = PROBLEMS[name]
    rng, step = random.Random(name), Fraction(1, 2**80)

    def random_states():
        sizes = [[1] if name == "centre" else orders, orders]
        return [[(small_numbers(rng, n), small_numbers(rng, 3 * (b < q))) for b, n in enumerate(own)] for own in sizes]

    states, direction = random_states(), random_states()
    moved = [
        [[exact.add(y, z, step) for y, z in zip(*pairs, strict=True)] for pairs in zip(*own, strict=True)]
        for own in zip(states, direction, strict=True)
    ]
    w = [[small_numbers(rng, 2) for _ in range(q)] for _ in range(q)]
    options = {"w": w, "exponents": [rng.randint(-2, 2) for _ in orders], "joints": [["1/3"]]}
    system, ball = ball_about(posed, states, **options)
    pairs = zip(rows_of(*ball_about(posed, moved, **options)), rows_of(system, ball), strict=True)
    quotients = [(after - before).scaled(80) for after, before in pairs]

    bases = ball.approximation.bases
    K = [
        [exact.derivatives(basis, *pair) for basis, pair in zip(bases[s], direction[s], strict=True)] for s in range(2)
    ]
    expected = []
    for row in linearise_conditions(system, ball):
        terms = (exact.at_end(midpoint(B), 1) * exact.at_end(K[s][b][i], side) for (s, side, b, i), B in row.B.items())
        expected.append([sum(terms)])
    for s in range(2):
        for a, row in equation_coefficients(OnSegment(ball, s), list(range(q)), range(9)).items():
            expected.append(direction[s][a][1])
            for (b, i), V in row.items():
                expected[-1] = exact.add(expected[-1], exact.multiply(midpoint(V), K[s][b][i]))
    for quotient, series in zip(quotients, expected, strict=True):
        assert exact.distance(quotient, series) < 1e-20 < quotient.norm()


def test_the_rows_are_in_the_scales_of_the_format():
    # With x = 2 + 2t and the scale 8, u = 8 (1 + t^2 / 2) has u_xx = 2.
    state = [[([Fraction(9, 8), 0], [1])]]
    posed = problem("2*u_t = u_xx - x", "u(0) = 0; u_x(1) = 0", domain=(0, 4))
    system, solution = solution_about(posed, state, w=[[[3]]], exponents=[3], spectral_rows=[0, 1])
    assert contains(equation_values(OnSegment(solution.ball, 0))[0], [0, -6])
    assert [
        row.value.number().overlaps(arb(y))
        for row, y in zip(linearise_conditions(system, solution.ball), (11, 4), strict=True)
    ] == [True] * 2
    pencil, plain = linearise(system, system.eigenvalue_problem, solution)
    assert contains(pencil.V[0][0][Jet(0, 2)], [3 * 2 - 1]) and contains(pencil.mass[0][0][Jet(0, 0)], [3 * 2 * 8])
    assert plain.slopes == [{0: {Jet(0, 2): 1}}] and plain.m == [{(0, 0): fmpq(2)}]


def test_a_dropped_integral_stays_out_of_the_eigenvalue_problem():
    posed = problem("u_t = u_xx + z", constants=["z"], constraints="integral(0) = 1", integrals=["u^2"])
    state = [[([1], []), ([], []), ([], []), ([], [])]]
    system, solution = solution_about(posed, state, w=[[[1], [1]], [[1], [1]]], spectral_rows=[0, 1])
    pencil, _ = linearise(system, system.eigenvalue_problem, solution)
    assert [list(row) for row in pencil.V[0].values()] == [[Jet(0, 2)]]
