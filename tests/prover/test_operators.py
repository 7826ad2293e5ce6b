from fractions import Fraction as F

import pytest
from flint import fmpq

from steadycert.prover.bounds.tails import derivative_norm, gamma, tau
from steadycert.prover.operators import antiderivative, exact_column, gegenbauer_antiderivative, polynomial_derivative
from steadycert.prover.system import Component
from tests.prover import exact


def dense(column):
    return [exact.fraction(column.get(row, fmpq(0))) for row in range(max(column) + 1)]


@pytest.mark.parametrize("q", range(1, 9))
def test_gegenbauer_operators_give_the_repeated_antiderivative(q):
    floats = antiderivative(q, 30).toarray()
    for k in range(30):
        expected = exact.integrate(exact.unit(k), q)
        assert dense(exact_column(q, k)) == expected
        assert dense(gegenbauer_antiderivative({k: fmpq(1)}, q)) == [0] * q + expected[q:]
        for value, true in zip(floats[:, k], expected, strict=False):
            assert abs(F(value) - true) <= 4 * (q + 1) * abs(true) / 2**52


@pytest.mark.parametrize("i", range(12))
def test_polynomial_derivative_is_exact(i):
    for k in range(12):
        expected = exact.differentiate(exact.unit(k), i)
        assert list(map(F, polynomial_derivative(i, 12)[: k + 1, k])) == expected


@pytest.mark.parametrize("q", range(1, 7))
@pytest.mark.parametrize("nu", [F(1), F(7, 2)])
def test_tail_constants_are_those_of_the_columns_and_decrease(q, nu):
    modes = range(q + 1, 40)
    gammas = [exact.fraction(gamma(q, k, fmpq(nu.numerator, nu.denominator))) for k in modes]
    taus = [exact.fraction(tau(q, k)) for k in modes]
    assert gammas == [exact.norm(exact.integrate(exact.unit(k), q), nu) / nu**k for k in modes]
    assert taus == [abs(exact.at_end(exact.integrate(exact.unit(k), q), -1)) for k in modes]
    assert gammas == sorted(gammas, reverse=True) and taus == sorted(taus, reverse=True)


def test_derivative_norm_depends_on_nu():
    norms = [derivative_norm(Component("u", 4), 3, fmpq(nu)) for nu in (1, 2)]
    assert norms >= [24, 3] and norms == pytest.approx([24, 3], rel=1e-15)


def paper_inverse(k, neumann):
    """Column k of an inverse Laplacian from our operators, in the paper's coefficients (U_k = y_k / 2 for k > 0)."""
    v = dense(gegenbauer_antiderivative({k: fmpq(2 if k else 1)}, 2))
    if neumann:
        v[1] -= exact.at_end(exact.differentiate(v), 1)
    else:
        v[k % 2] -= exact.at_end(v, 1)
    return [value / (2 if row else 1) for row, value in enumerate(v)]


def band(row, k):
    return {row - 2: F(1, 4 * row * (row - 1)), row: F(-1, 2 * (row**2 - 1)), row + 2: F(1, 4 * row * (row + 1))}.get(
        k, 0
    )


@pytest.mark.parametrize("k", range(24))
def test_the_papers_inverse_dirichlet_laplacian(k):
    j = (k + 1) // 2
    if k % 2 == 0:
        first = {0: F(-1, 4), 2: F(7, 24)}.get(k) or F(-3, 2 * (j - 1) * (j + 1) * (2 * j - 1) * (2 * j + 1))
    else:
        first = {1: F(-1, 24), 3: F(1, 20)}.get(k) or F(-3, 4 * (j - 1) * j * (2 * j - 3) * (2 * j + 1))
    top = [0, first] if k % 2 else [first, 0]
    second = {0: F(1, 8), 2: F(-1, 6), 4: F(1, 24)}.get(k, 0)
    assert paper_inverse(k, neumann=False) == [*top, second, *(band(row, k) for row in range(3, k + 3))]


@pytest.mark.parametrize("k", range(1, 24, 2))
def test_the_papers_inverse_odd_neumann_laplacian_as_corrected(k):
    first = {1: F(-3, 8), 3: F(1, 4)}.get(k) or F(1, k**2 - 1)
    assert paper_inverse(k, neumann=True) == [0, first, 0, *(band(row, k) for row in range(3, k + 3))]
