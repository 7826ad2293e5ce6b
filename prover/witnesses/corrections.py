"""Float corrections to multi-precision vectors: fast products with long columns, and an iteration on them."""

from collections.abc import Callable

import numpy as np
from flint import arb, fmpz
from scipy import fft

from steadycert.prover.bounds.equations import State
from steadycert.prover.bounds.layout import Layout
from steadycert.prover.bounds.operator import Operator
from steadycert.prover.bounds.rounding import Array
from steadycert.prover.bounds.series import Series
from steadycert.prover.operators import antiderivative, polynomial_derivative

MAX_LENGTH = 40_000
NOISE = 2.0**-50


def significant_length(sizes: Array, relative: float = NOISE) -> int:
    """How many leading modes, along the last axis, hold everything above `relative` times the largest."""
    largest = np.abs(sizes).reshape(-1, sizes.shape[-1]).max(axis=0)
    return int(np.flatnonzero(largest > relative * largest.max()).max(initial=-1)) + 1


class LongProducts:
    """Approximate DF and E on long columns of `length` modes, which are the rows of their argument."""

    def __init__(self, operator: Operator, layout: Layout, length: int) -> None:
        self.operator, self.layout, self.length = operator, layout, length
        V = {key: values[: max(1, significant_length(values, NOISE / 64))] for key, values in operator.V.items()}
        degree = max(map(len, V.values()), default=0)
        self.nodes = fft.next_fast_len(max(length + degree // 2, degree) + 2 * layout.order, real=True)
        self.V = {key: self._at_nodes(values) for key, values in V.items()}
        self.finite_rows, self.finite_columns = layout.rows(length), layout.columns(length)
        self.in_tail = np.zeros((layout.unknowns, length))
        for b, row in enumerate(self.in_tail):
            row[layout.kept(b, layout.modes + 1, length)] = 1

    def _at_nodes(self, coefficients: Array) -> Array:
        return (fft.dct(coefficients, 3, n=self.nodes) + coefficients[..., :1]) / 2

    def __call__(self, columns: Array) -> tuple[Array, Array]:
        operator, n, length = self.operator, self.layout.order, self.length
        parts = columns.reshape(len(columns), -1, n + length)
        conditions = np.zeros((len(columns), len(operator.B)), columns.dtype)
        DF, E = parts[..., n:].copy(), np.zeros_like(parts[..., n:])
        sums = np.zeros((*parts.shape[:2], self.nodes), columns.dtype)
        for b, i in np.ndindex(operator.error.shape):
            if i > 0 and not operator.error[b, i]:
                continue
            slope = (antiderivative(n - i, length) @ parts[:, b, n:].T).T
            slope[:, : n - i] += parts[:, b, :n] @ polynomial_derivative(i, n)[: n - i].T
            even, odd = slope[:, ::2].sum(axis=1, keepdims=True), slope[:, 1::2].sum(axis=1, keepdims=True)
            conditions += (even + odd * operator.ends) * operator.B[:, b, i]
            if i == 0:
                E[:, b] = operator.inverse_diffusion[b] * slope[:, :length]
            if users := [a for a in range(self.layout.unknowns) if (a, b, i) in self.V]:
                values = self._at_nodes(slope)
                for a in users:
                    sums[:, a] += self.V[a, b, i] * values
        products = fft.dct(sums, 2)[..., :length] / self.nodes
        products[..., 0] /= 2
        flat = (len(columns), -1)
        return np.hstack([conditions, (DF + products).reshape(flat)]), np.hstack([0 * conditions, E.reshape(flat)])

    def assembled(self, finite: Array, rows: Array) -> Array:
        """Long columns with this finite part, and with the tail of `rows` as their tail."""
        layout = self.layout
        columns = np.zeros((len(rows), layout.unknowns, layout.order + self.length), np.result_type(finite, rows))
        columns[..., layout.order :] = rows[:, layout.conditions :].reshape(len(rows), -1, self.length) * self.in_tail
        columns = columns.reshape(len(rows), -1)
        columns[:, self.finite_columns] = finite
        return columns


def iterate(step: Callable[[], float], tolerance: float) -> float:
    """Calls `step` until the size that it returns is below `tolerance` or stops falling. Returns the least size."""
    best, stale = np.inf, 0
    for _ in range(300):
        size = step()
        best, stale = min(best, size), 0 if size < 0.9 * best else stale + 1
        if best <= tolerance or stale == 6 or not size <= 1e6 * best:
            break
    return float(best)


def corrected(state: State, order: int, column: Array, exponent: int, unit: int, tail: int) -> State:
    """`state` plus a real long column times 2^`exponent`, shortened as in `_shortened`."""
    space, parts = state[0][0].space, column.reshape(len(state), -1)
    parts = parts[:, : max(order, significant_length(parts))]
    return [
        (
            _shortened(c + space.from_floats(part[:order], exponent), unit, unit),
            _shortened(u + space.from_floats(part[order:], exponent), unit, tail),
        )
        for (c, u), part in zip(state, parts, strict=True)
    ]


def _shortened(series: Series, unit: int, tail: int) -> Series:
    """The midpoint in multiples of 2^`unit`, without trailing coefficients that sum to less than 2^`tail`."""
    mantissas, exponent = series.mantissas, series.exponent
    if exponent < unit:
        mantissas, exponent = (mantissas + (fmpz(1) << (unit - exponent - 1))) >> (unit - exponent), unit
    length, dropped, allowed = len(mantissas), fmpz(0), fmpz(1) << max(0, tail - exponent)
    while length and (dropped := dropped + abs(mantissas[length - 1])) < allowed:
        length -= 1
    return Series(series.space, mantissas[:length], exponent, arb(0))
