"""An operator on blocks of float columns, with every rounding error bounded."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import sparse

from steadycert.prover.bounds.layout import Indices, Layout
from steadycert.prover.bounds.operator import Operator, mode_weights
from steadycert.prover.bounds.rounding import UNDERFLOW, Array, dot_error, product, up
from steadycert.prover.operators import Floats, derivative_envelope, derivative_matrix, derivative_ulps
from steadycert.prover.system import Component


@lru_cache(maxsize=512)
def _window(component: Component, i: int, start: int, stop: int) -> tuple[int, sparse.csr_array, sparse.csr_array]:
    """K_i on the places from `start` to `stop`: the first mode that it reaches, its matrix and its envelope."""
    n, centre = component.order, component.centre
    first, modes = 0 if centre else max(0, start - component.free - n), max(0, stop - component.free)
    parts = derivative_matrix(n, centre, i, modes), derivative_envelope(n, centre, i, modes)
    return first, parts[0][first:, start:stop], parts[1][first:, start:stop]


@dataclass(frozen=True)
class Block:
    """Columns of X on one segment. For each component in `parts`, their entries at the places from `start` on."""

    parts: dict[int, Array]
    start: int = 0

    @classmethod
    def of_finite(cls, layout: Layout, columns: Array) -> "Block":
        parts = {}
        for b in range(len(layout.components)):
            parts[b] = np.zeros((layout.stop(b), columns.shape[1]), columns.dtype)
            parts[b][layout.places(b)] = columns[layout.column_owners == b]
        return cls(parts)

    @classmethod
    def of_units(cls, b: int, places: Indices) -> "Block":
        """Unit columns, at increasing places of one component."""
        units = np.zeros((places[-1] + 1 - places[0], len(places)))
        units[places - places[0], np.arange(len(places))] = 1
        return cls({b: units}, int(places[0]))

    @property
    def width(self) -> int:
        return next(iter(self.parts.values())).shape[1]

    @property
    def dtype(self) -> np.dtype:
        return np.result_type(*self.parts.values())

    @property
    def stop(self) -> int:
        return self.start + max(map(len, self.parts.values()))

    def derivative(self, component: Component, b: int, i: int) -> tuple[int, Array, Floats]:
        """K_i of the columns: its first mode, its coefficients, and a bound for the error of each."""
        part = self.parts[b]
        first, matrix, envelope = _window(component, i, self.start, self.start + len(part))
        rounding = dot_error(derivative_ulps(component.order, component.centre, self.stop), part)
        return first, matrix @ part, rounding * (envelope @ np.abs(part)) + UNDERFLOW


def _two_sided(values: Floats) -> Floats:
    return np.concatenate([values[:0:-1] / 2, values[:1], values[1:] / 2])


def multiplication_matrix(values: Floats, rows: range, columns: range) -> Floats:
    """Entry (r, k) is the coefficient of T_r in V T_k."""
    reach = max(rows.stop + columns.stop, len(values))
    line = np.pad(_two_sided(values), reach - len(values) + 1)  # mode 0 is at `reach`
    windows = sliding_window_view(line, len(columns))
    differences = windows[reach + columns.start - rows.stop + 1 : reach + columns.start - rows.start + 1][::-1]
    matrix = differences + windows[reach + columns.start + rows.start : reach + columns.start + rows.stop]
    if rows.start == 0:
        matrix[0] /= 2
    return matrix


@dataclass(frozen=True)
class Image:
    """Long row-side vectors as columns, with their errors.

    `rounding[0]` measures the rounding of the finite rows with the weights that `apply` was given, and `rounding[1]`
    that of the tail rows. `neglected` is what the operator's own errors add to the norm of each condition and equation.
    """

    layout: Layout
    rows: Array
    rounding: Floats
    neglected: Floats
    tail_weights: Floats

    @property
    def length(self) -> int:
        return (len(self.rows) - self.layout.conditions) // self.layout.functions

    def finite_rows(self, with_u_of: Block | None = None) -> Array:
        """With the term u of a block added, each entry may be one more ulp off."""
        layout, rows = self.layout, self.layout.rows(self.length)
        total = self.rows[rows]
        for b, part in with_u_of.parts.items() if with_u_of else ():
            if b < layout.functions:
                start = with_u_of.start - layout.components[b].free  # type: ignore[union-attr]
                modes = layout.equation_modes(b, max(0, start), min(start + len(part), layout.modes[b] + 1))
                total[np.searchsorted(rows, layout.conditions + b * self.length + modes)] += part[modes - start]
        return total

    def tail_norms(self) -> Floats:
        """Of the computed tail rows, by equation."""
        sizes = self.tail_weights[:, None] * np.abs(self.rows)
        return up(sizes[self.layout.conditions :].reshape(self.layout.functions, self.length, -1).sum(axis=1))


def image_length(operator: Operator, layout: Layout, block: Block) -> int:
    return max(max(layout.modes) + 1, max(block.stop + 1, operator.error.shape[2]) + operator.degree)


def _row_weights(operator: Operator, layout: Layout, finite: Floats | None, length: int) -> Floats:
    weights = np.zeros((2, layout.conditions + layout.functions * length))
    weights[0, layout.rows(length)] = 0 if finite is None else finite
    for a, N in enumerate(layout.modes):
        at = layout.conditions + a * length
        weights[1, at + N + 1 : at + length] = mode_weights(operator.nu, length)[N + 1 :]
    return weights


def apply(operator: Operator, layout: Layout, block: Block, finite_weights: Floats | None, length: int = 0) -> Image:
    """The operator on the block, without the term u. The image has at least `length` modes."""
    length, conditions = max(length, image_length(operator, layout, block)), layout.conditions
    weights = _row_weights(operator, layout, finite_weights, length)
    equation_weights = weights[:, conditions:].reshape(2, layout.functions, length)
    image = np.zeros((weights.shape[1], block.width), block.dtype)
    equations = image[conditions:].reshape(layout.functions, length, -1)
    rounding, neglected = np.zeros((2, block.width)), np.zeros((conditions + layout.functions, block.width))
    B, errors = operator.boundary.B, operator.errors
    summing = dot_error(2 * errors[0].size + 2, image)

    for b, i in zip(*np.nonzero(errors.any(axis=0)), strict=True):
        if b not in block.parts or (i > 0 and operator.components[b].is_constant):
            continue
        first, values, error = block.derivative(operator.components[b], b, int(i))
        modes, size = range(first, first + len(values)), np.abs(values)
        norms = mode_weights(operator.nu, modes.stop)[first:] @ (size + error)
        neglected += errors[:, b, i, None] * norms

        if B[:, :, b, i].any():
            signs = np.array([[-1.0], [1.0]]) ** (np.arange(first, modes.stop) % 2)
            at_ends, inexact = product(signs, values)
            image[:conditions] += B[:, :, b, i] @ at_ends
            spread = (error + (inexact + summing) * size).sum(axis=0) + UNDERFLOW
            rounding[0] += (weights[0, :conditions] @ np.abs(B[:, :, b, i]).sum(axis=1)) * spread

        for a in range(layout.functions):
            if (V := operator.V.get((a, b, i))) is None:
                continue
            rows = range(max(0, first - len(V) + 1), modes.stop + len(V) - 1)
            if len(V) == 1:
                term, inexact = V[0] * values, 0.0
            else:
                term, inexact = product(multiplication_matrix(V, rows, modes), values)
            equations[a, rows.start : rows.stop] += term
            spread = error + (inexact + summing) * size
            # sum_r w_r |V T_k|_r <= sum_j |V_j| (w_(k+j) + w_|k-j|) / 2
            reached = np.abs(np.arange(first - len(V) + 1, rows.stop))
            for total, row_weights in zip(rounding, equation_weights[:, a], strict=True):
                total += np.correlate(row_weights[reached], _two_sided(np.abs(V))) @ spread
    return Image(layout, image, up(rounding + UNDERFLOW * weights.sum(axis=1)[:, None]), up(neglected), weights[1])


@dataclass(frozen=True)
class FarImage:
    """Bounds for the image of every far column of one function, per unit weight and without the term u."""

    conditions: Floats  # the modulus of each
    tail: Floats  # by equation: what lies in the tail rows
    anywhere: Floats  # by equation: what may lie in any row


def far_image(operator: Operator, b: int, mode: int) -> FarImage:
    """For the columns from `mode` on, which must exceed every N by the operator's degree and the order."""
    (band, wake, end), boundary, sizes = operator.far_columns(b, mode), operator.boundary, operator.sizes[:, b]
    conditions = (np.abs(boundary.B[:, :, b]).sum(axis=1) + boundary.error[:, b]) @ end
    return FarImage(up(conditions), up(sizes @ band), up(operator.error[:, b] @ (band + wake) + sizes @ wake))
