"""Norms of the antiderivatives J^q, read off their exact columns."""

from functools import lru_cache

from flint import fmpq

from steadycert.prover.operators import exact_column, polynomial_derivative


def gamma(q: int, k: int, nu: fmpq) -> fmpq:
    """||J^q T_k|| / nu^k. It decreases in k for k > q."""
    return sum((abs(value) * nu ** (row - k) for row, value in exact_column(q, k).items()), fmpq(0))


def tau(q: int, k: int) -> fmpq:
    """|J^q T_k| at either end. It decreases in k for k > q."""
    return abs(sum(exact_column(q, k).values(), fmpq(0)))


@lru_cache(maxsize=256)
def derivative_norm(i: int, n: int, nu: fmpq) -> fmpq:
    """||K_i||, where K_i (c, u) = D^i c + J^(n-i) u."""
    matrix = polynomial_derivative(i, n)
    polynomial = [sum((int(matrix[row, k]) * nu ** (row - k) for row in range(n)), fmpq(0)) for k in range(n)]
    return max(polynomial + [gamma(n - i, k, nu) for k in range(n - i + 2)])
