"""Float corrections to multi-precision vectors: fast products with long columns, and an iteration on them."""

from collections.abc import Callable, Sequence

import numpy as np
from flint import arb, fmpz
from scipy import fft

from steadycert.prover.bounds.equations import State
from steadycert.prover.bounds.layout import Assembly, Layout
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


class _SegmentProducts:
    def __init__(self, operator: Operator, layout: Layout, length: int, with_u: bool) -> None:
        self.operator, self.layout, self.length, self.with_u = operator, layout, length, with_u
        V = {key: values[: max(1, significant_length(values, NOISE / 64))] for key, values in operator.V.items()}
        degree = max(map(len, V.values()), default=0)
        self.nodes = fft.next_fast_len(max(length + degree // 2, degree) + 2 * operator.error.shape[2], real=True)
        self.constants = {key: values[0] for key, values in V.items() if len(values) == 1}
        # With the factors of both transforms.
        self.V = {
            key: at_nodes(values, self.nodes)[:, None] / (2 * self.nodes)
            for key, values in V.items()
            if len(values) > 1
        }
        self.starts = layout.starts(length)
        self.slots = {(int(b), int(i)) for b, i in np.argwhere(operator.boundary.B.any(axis=(0, 1)))}
        self.slots |= {key[1:] for key, values in V.items() if values.any()}

    def _u(self, b: int) -> slice:
        return slice(self.starts[b + 1] - self.length, self.starts[b + 1])

    def __call__(self, columns: Array, equations: Array) -> Array:
        """Adds to `equations`, by equation, mode and column, and returns the conditions."""
        layout, B = self.layout, self.operator.boundary.B
        conditions = np.zeros((len(B), columns.shape[1]), columns.dtype)
        sums: dict[int, Array] = {}
        for b, i in sorted(self.slots):
            own = layout.components[b]
            matrix = derivative_matrix(own.order, own.centre, i, 0 if own.is_constant else self.length)
            slope = matrix @ columns[self.starts[b] : self.starts[b + 1]]
            if B[:, :, b, i].any():
                even, odd = slope[::2].sum(axis=0), slope[1::2].sum(axis=0)
                conditions += B[:, :, b, i] @ np.array([even - odd, even + odd])
            for a in range(layout.functions):
                if (a, b, i) in self.constants:
                    equations[a, : len(slope)] += self.constants[a, b, i] * slope[: self.length]
            if users := [a for a in range(layout.functions) if (a, b, i) in self.V]:
                slope[0] *= 2
                values = fft.dct(slope, 3, n=self.nodes, axis=0)
                for a in users:
                    sums[a] = sums[a] + self.V[a, b, i] * values if a in sums else self.V[a, b, i] * values
        for a, values in sums.items():
            series = fft.dct(values, 2, axis=0, overwrite_x=True)
            series[0] /= 2
            equations[a] += series[: self.length]
        for a in range(layout.functions if self.with_u else 0):
            equations[a] += columns[self._u(a)]
        return conditions

    def tail(self) -> tuple[Array, Array]:
        """The positions of the tail in a long column, and among the long equations."""
        modes = [self.layout.equation_modes(a, N + 1, self.length) for a, N in enumerate(self.layout.modes)]
        return (
            np.concatenate([self._u(a).start + own for a, own in enumerate(modes)]),
            np.concatenate([a * self.length + own for a, own in enumerate(modes)]),
        )


class LongProducts:
    """An operator, approximately, on long columns with `lengths` modes on each segment; `with_u` for DF, not for E.

    A long column has each segment's in turn. A long row-side vector has all conditions, then each segment's equations.
    Either may have a last axis, for a block of columns.
    """

    def __init__(self, operators: Sequence[Operator], assembly: Assembly, lengths: Sequence[int], with_u: bool) -> None:
        self.assembly, self.lengths = assembly, lengths
        self._segments = [
            _SegmentProducts(*own, with_u) for own in zip(operators, assembly.layouts, lengths, strict=True)
        ]
        self._starts = np.cumsum([0, *(own.starts[-1] for own in self._segments)])
        row_starts = np.cumsum([assembly.conditions, *(own.length * own.layout.functions for own in self._segments)])
        columns, rows, tail_columns, tail_rows = [], [np.arange(assembly.conditions)], [], []
        for own, start, row_start in zip(self._segments, self._starts, row_starts, strict=False):
            layout, tail = own.layout, own.tail()
            columns.append(start + layout.columns(own.length))
            rows.append(row_start + layout.rows(own.length)[layout.conditions :] - layout.conditions)
            tail_columns.append(start + tail[0])
            tail_rows.append(row_start + tail[1])
        self.finite_columns, self.finite_rows = np.concatenate(columns), np.concatenate(rows)
        self.tail_columns, self.tail_rows = np.concatenate(tail_columns), np.concatenate(tail_rows)
        self.size, self._row_starts = int(self._starts[-1]), row_starts

    def __call__(self, column: Array) -> Array:
        columns = column.reshape(self.size, -1)
        rows = np.zeros((self._row_starts[-1], columns.shape[1]), column.dtype)
        for s, (own, touched) in enumerate(zip(self._segments, self.assembly.touched, strict=True)):
            equations = rows[self._row_starts[s] : self._row_starts[s + 1]].reshape(
                own.layout.functions, own.length, -1
            )
            rows[touched] += own(columns[self._starts[s] : self._starts[s + 1]], equations)
        return rows.reshape(-1, *column.shape[1:])

    def assembled(self, finite: Array, rows: Array | None = None) -> Array:
        """The long column with this finite part, and with the tail of the long `rows` as its tail."""
        column = np.zeros(
            (self.size, *finite.shape[1:]), finite.dtype if rows is None else np.result_type(finite, rows)
        )
        column[self.finite_columns] = finite
        if rows is not None:
            column[self.tail_columns] = rows[self.tail_rows]
        return column

    def parts(self, column: Array) -> list[list[Array]]:
        """Views of c and then u, by segment and component."""
        pieces = zip(self._segments, np.split(column, self._starts[1:-1]), strict=True)
        return [np.split(piece, own.starts[1:-1]) for own, piece in pieces]

    def rows(self, conditions: Array, equations: Sequence[Array]) -> Array:
        """A long row-side vector, from each segment's equations, which are cut or padded."""
        rows = np.zeros((self._row_starts[-1], *conditions.shape[1:]), np.result_type(conditions, *equations))
        rows[: len(conditions)] = conditions
        for own, length, start in zip(equations, self.lengths, self._row_starts, strict=False):
            for a, row in enumerate(own[:, :length]):
                rows[start + a * length :][: len(row)] = row
        return rows


def iterate(step: Callable[[], float], tolerance: float) -> float:
    """Calls `step` until the size that it returns is below `tolerance` or stops falling. Returns the least size."""
    best, stale = np.inf, 0
    for _ in range(300):
        size = step()
        best, stale = min(best, size), 0 if size < 0.9 * best else stale + 1
        # Early on it may stall and recover. Near the rounding level it does not.
        if best <= tolerance or stale >= (6 if best > 1e-9 else 1) or not size <= 1e6 * best:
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
