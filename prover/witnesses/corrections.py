"""Float corrections to multi-precision vectors: fast products with long columns, and an iteration on them."""

from collections.abc import Callable, Sequence

import numpy as np
from flint import arb, fmpz
from scipy import fft

from steadycert.prover.bounds.equations import State
from steadycert.prover.bounds.layout import Layout
from steadycert.prover.bounds.operator import Operator
from steadycert.prover.bounds.rounding import Array
from steadycert.prover.bounds.series import Series
from steadycert.prover.operators import derivative_matrix

MAX_LENGTH = 40_000
NOISE = 2.0**-50


def significant_length(sizes: Array, relative: float = NOISE) -> int:
    """How many leading modes, along the last axis, hold everything above `relative` times the largest."""
    largest = np.abs(sizes).reshape(-1, sizes.shape[-1]).max(axis=0)
    return int(np.flatnonzero(largest > relative * largest.max()).max(initial=-1)) + 1


def at_nodes(coefficients: Array, nodes: int) -> Array:
    """Values at the zeros of T_nodes."""
    return (fft.dct(coefficients, 3, n=nodes) + coefficients[..., :1]) / 2


class LongProducts:
    """One segment's operator, approximately, on long columns of `length` modes; `with_u` for DF, without for E."""

    def __init__(self, operator: Operator, layout: Layout, length: int, with_u: bool = True) -> None:
        self.operator, self.layout, self.length, self.with_u = operator, layout, length, with_u
        V = {key: values[: max(1, significant_length(values, NOISE / 64))] for key, values in operator.V.items()}
        degree = max(map(len, V.values()), default=0)
        self.nodes = fft.next_fast_len(max(length + degree // 2, degree) + 2 * operator.error.shape[2], real=True)
        self.V = {key: at_nodes(values, self.nodes) for key, values in V.items()}
        self.starts, self.finite_columns = layout.starts(length), layout.columns(length)
        self.finite_rows = layout.rows(length)
        self.slots = [(int(b), int(i)) for b, i in np.argwhere(operator.errors.any(axis=0))]

    def _u(self, b: int) -> slice:
        return slice(self.starts[b + 1] - self.length, self.starts[b + 1])

    def __call__(self, column: Array) -> Array:
        layout, B = self.layout, self.operator.boundary.B
        conditions, sums = np.zeros(len(B), column.dtype), np.zeros((layout.functions, self.nodes), column.dtype)
        for b, i in self.slots:
            own = layout.components[b]
            matrix = derivative_matrix(own.order, own.centre, i, 0 if own.is_constant else self.length)
            slope = matrix @ column[self.starts[b] : self.starts[b + 1]]
            even, odd = slope[::2].sum(), slope[1::2].sum()
            conditions += B[:, :, b, i] @ np.array([even - odd, even + odd])
            if users := [a for a in range(layout.functions) if (a, b, i) in self.V]:
                values = at_nodes(slope, self.nodes)
                for a in users:
                    sums[a] += self.V[a, b, i] * values
        equations = fft.dct(sums, 2)[:, : self.length] / self.nodes
        equations[:, 0] /= 2
        for a in range(layout.functions if self.with_u else 0):
            equations[a] += column[self._u(a)]
        return np.concatenate([conditions, equations.ravel()])

    def assembled(self, finite: Array, rows: Array) -> Array:
        """The long column with this finite part, and with the tail of the long `rows` as its tail."""
        layout, column = self.layout, np.zeros(self.starts[-1], np.result_type(finite, rows))
        for a, equation in enumerate(rows[layout.conditions :].reshape(-1, self.length)):
            modes = layout.equation_modes(a, layout.modes[a] + 1, self.length)
            column[self._u(a)][modes] = equation[modes]
        column[self.finite_columns] = finite
        return column

    def parts(self, column: Array) -> list[Array]:
        """c and then u, for each component."""
        return np.split(column, self.starts[1:-1])


def iterate(step: Callable[[], float], tolerance: float) -> float:
    """Calls `step` until the size that it returns is below `tolerance` or stops falling. Returns the least size."""
    best, stale = np.inf, 0
    for _ in range(300):
        size = step()
        best, stale = min(best, size), 0 if size < 0.9 * best else stale + 1
        if best <= tolerance or stale == 6 or not size <= 1e6 * best:
            break
    return float(best)


def corrected(state: State, layout: Layout, parts: Sequence[Array], exponent: int, unit: int, tail: int) -> State:
    """`state` plus the `parts` of a real long column times 2^`exponent`, shortened as in `_shortened`."""
    space, result = state[0][0].space, []
    for (c, u), own, part in zip(state, layout.components, parts, strict=True):
        part = part[: max(own.free, significant_length(part))]
        c, u = c + space.from_floats(part[: own.free], exponent), u + space.from_floats(part[own.free :], exponent)
        result.append((_shortened(c, unit, unit), _shortened(u, unit, tail)))
    return result


def _shortened(series: Series, unit: int, tail: int) -> Series:
    """The midpoint in multiples of 2^`unit`, without trailing coefficients that sum to less than 2^`tail`."""
    mantissas, exponent = series.mantissas, series.exponent
    if exponent < unit:
        mantissas, exponent = (mantissas + (fmpz(1) << (unit - exponent - 1))) >> (unit - exponent), unit
    length, dropped, allowed = len(mantissas), fmpz(0), fmpz(1) << max(0, tail - exponent)
    while length and (dropped := dropped + abs(mantissas[length - 1])) < allowed:
        length -= 1
    return Series(series.space, mantissas[:length], exponent, arb(0))
