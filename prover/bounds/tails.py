"""Norms of the maps K_i from X to the derivatives, and of their far columns."""

from functools import lru_cache
from math import log
from typing import NamedTuple

import numpy as np
from flint import fmpq

from steadycert.prover.bounds.exact import float_above
from steadycert.prover.bounds.rounding import up
from steadycert.prover.operators import derivative_envelope, exact_column, polynomial_derivative
from steadycert.prover.system import Component


def gamma(q: int, k: int, nu: fmpq) -> fmpq:
    """||J^q T_k|| / nu^k. It decreases in k for k > q."""
    return sum((abs(value) * nu ** (row - k) for row, value in exact_column(q, k).items()), fmpq(0))


def tau(q: int, k: int) -> fmpq:
    """|J^q T_k| at either end. It decreases in k for k > q."""
    return abs(sum(exact_column(q, k).values(), fmpq(0)))


class FarColumn(NamedTuple):
    """Bounds for K_i T_k over nu^k, for every k from some mode on."""

    band: float  # the norm of its modes within the order of k
    wake: float  # the norm of its lower modes, which only a centre has
    end: float  # its value at either end


@lru_cache(maxsize=4096)
def far_column(component: Component, i: int, k: int, nu: fmpq) -> FarColumn:
    """For k above the order, and at a centre at least 4."""
    q = component.order - i
    if component.centre is None or q == 0:
        return FarColumn(float_above(gamma(q, k, nu)), 0.0, float_above(tau(q, k) / nu**k))
    m, decay = float(component.centre), float_above(nu**-k)
    band = 1 / (2 * (k + m + 1)) + m / ((k + m) * (k + m + 1)) + (k + 3 * m) / (2 * (k + m - 1) * (k + m))
    wake = 2 * m * (2 * m + 1) / ((k + m - 2) * (k + m - 1))
    end = (k + 2 * m * (m + 1)) / ((k + m - 1) * (k + m) * (k + m + 1)) + wake
    if i == 0:
        band, wake = band / (k - 2), wake * (2 + log(k)) / (k - 1)
        end = band + wake
    return FarColumn(up(band * float(nu) ** q), up(wake), up(end * decay))


@lru_cache(maxsize=256)
def derivative_norm(component: Component, i: int, nu: fmpq) -> float:
    """At least ||K_i||."""
    n = component.order
    if i == n or component.is_constant:
        return 1.0
    if component.centre is not None:
        modes = 64 + 8 * int(component.centre)
        far = far_column(component, i, modes, nu)
        # No mode rises by more than n - i, so the weights cost at most that power of nu.
        near = up(np.max(derivative_envelope(n, component.centre, i, modes).sum(axis=0)) * float(nu) ** (n - i))
        return float(max(near, up(far.band + far.wake)))
    matrix = polynomial_derivative(i, n)
    polynomial = [sum((int(matrix[row, k]) * nu ** (row - k) for row in range(n)), fmpq(0)) for k in range(n)]
    return float_above(max(polynomial + [gamma(n - i, k, nu) for k in range(n - i + 2)]))
