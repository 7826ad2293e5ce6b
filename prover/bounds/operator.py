"""DF0 and E on blocks of float columns, with every rounding error bounded."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from flint import fmpq
from numpy.lib.stride_tricks import sliding_window_view

from steadycert.prover.bounds.equations import Linearisation
from steadycert.prover.bounds.exact import float_above
from steadycert.prover.bounds.layout import Indices, Layout
from steadycert.prover.bounds.rounding import ULP, UNDERFLOW, Array, dot_error, product, up
from steadycert.prover.operators import Floats, antiderivative, polynomial_derivative

# Claims must also cover the verifier's function balls, whose radii are computed differently.
RADIUS_SLACK = 4
MAX_LOG_WEIGHT = 700


def mode_weights(nu: fmpq, length: int) -> Floats:
    """nu^k for k < length, within (k + 1) ulps. Raises OverflowError if they are too large to use."""
    if length * np.log2(float(nu)) > MAX_LOG_WEIGHT:
        raise OverflowError(f"nu^{length} is too large for floating point")
    return np.concatenate([[1.0], np.cumprod(np.full(length - 1, float(nu)))])


@dataclass(frozen=True)
class Operator:
    """DF0: exact float coefficients, and how far from them the true ones can be."""

    order: int
    nu: fmpq
    V: dict[tuple[int, int, int], Floats]
    B: Floats  # (condition, unknown, derivative), within 2 ulps of B0
    ends: Floats
    inverse_diffusion: Floats  # 1 / s_a, within 2 ulps
    error: Floats  # (unknown, derivative): the sum of err V and err B; 0 only where neither occurs

    @classmethod
    def of(cls, linearisation: Linearisation) -> "Operator":
        """With V uncut. Call it inside `precision`."""
        n, nu = linearisation.order, linearisation.space.nu
        error = np.zeros((len(linearisation.diffusion), n))
        B = np.zeros((len(linearisation.B), *error.shape))
        for slot, radius in linearisation.radii().items():
            error[slot] = float_above(RADIUS_SLACK * radius)
        V = {key: ball.floats() for key, ball in linearisation.V.items() if len(ball)}
        for (_, b, i), values in V.items():
            size = np.abs(values)
            error[b, i] += (ULP * size + 2.0**-900 * size.max() + UNDERFLOW) @ mode_weights(nu, len(values))
        for row, entries in zip(B, linearisation.B, strict=True):
            for slot, entry in entries.items():
                row[slot] = float(entry)
        error += UNDERFLOW * B.any(axis=0)
        inverses = np.array([float(1 / s) for s in linearisation.diffusion])
        return cls(n, nu, V, B, np.array(linearisation.ends, float), inverses, up(error) * (error > 0))

    @property
    def degree(self) -> int:
        return max(map(len, self.V.values()), default=1) - 1

    @cached_property
    def remainders(self) -> Floats:
        """[b, i, k]: the norm of what lies above degree k, summed over the equations."""
        sizes = np.zeros((*self.error.shape, self.degree + 2))
        for (_, b, i), values in self.V.items():
            sizes[b, i, : len(values)] += np.abs(values) * mode_weights(self.nu, len(values))
        return np.cumsum(sizes[..., ::-1], axis=-1)[..., -2::-1]

    def degree_for(self, tolerance: Floats | float) -> int:
        """The lowest cut that loses at most `tolerance[b, i]`."""
        return int(np.argmax((self.remainders <= np.asarray(tolerance)[..., None]).all(axis=(0, 1))))

    def cut(self, degree: int) -> "Operator":
        V = {key: values[: degree + 1] for key, values in self.V.items()}
        error = up(self.error + self.remainders[..., min(degree, self.degree)]) * (self.error > 0)
        return Operator(self.order, self.nu, V, self.B, self.ends, self.inverse_diffusion, error)

    def sizes(self) -> Floats:
        """[b, i]: the sum over the equations of ||V0||."""
        total = np.zeros_like(self.error)
        for (_, b, i), values in self.V.items():
            total[b, i] += np.abs(values) @ mode_weights(self.nu, len(values))
        return up(total)


@dataclass(frozen=True)
class Block:
    """Columns of X. For each unknown in `parts`: c, and the modes of u from `start` on. c is zero if start > 0."""

    parts: dict[int, tuple[Array, Array]]
    start: int = 0

    @classmethod
    def of_finite(cls, layout: Layout, columns: Array) -> "Block":
        n, length = layout.order, layout.modes + 1
        long = np.zeros((layout.unknowns * (n + length), columns.shape[1]), columns.dtype)
        long[layout.columns(length)] = columns
        return cls({b: (part[:n], part[n:]) for b, part in enumerate(np.split(long, layout.unknowns))})

    @classmethod
    def of_units(cls, order: int, unknown: int, places: Indices) -> "Block":
        """Unit columns, at increasing places of one unknown's (c, u)."""
        start = max(0, int(places[0]) - order)
        units = np.zeros((max(order + 1, places[-1] + 1 - start), len(places)))
        units[places - start, np.arange(len(places))] = 1
        return cls({unknown: (units[:order], units[order:])}, start)

    @property
    def width(self) -> int:
        return next(iter(self.parts.values()))[1].shape[1]

    @property
    def stop(self) -> int:
        return self.start + len(next(iter(self.parts.values()))[1])

    def derivative(self, unknown: int, i: int) -> tuple[int, Array, Floats]:
        """K_i of the columns: its first mode, its coefficients, and a bound for the error of each."""
        c, u = self.parts[unknown]
        n = len(c)
        first = max(0, self.start - n)
        matrix = antiderivative(n - i, self.stop)[first:, self.start :]
        values, size = matrix @ u, abs(matrix) @ np.abs(u)
        if self.start == 0:
            polynomial = polynomial_derivative(i, n)[: n - i]
            values[: n - i] += polynomial @ c
            size[: n - i] += polynomial @ np.abs(c)
        return first, values, dot_error(8 * n + 8, u) * size + UNDERFLOW


def unit_blocks(layout: Layout, start: int, stop: int, width: int) -> Iterator[tuple[int, Indices]]:
    """Places start <= k < stop of each unknown's (c, u) that are in the class, in groups of at most `width`."""
    for b in range(layout.unknowns):
        places = layout.kept(b, start, stop)
        for at in range(0, len(places), width):
            yield b, places[at : at + width]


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
    """Long row-side vectors as columns, and their errors in two norms.

    `errors[0]` is measured with `Weights.finite`, and `errors[1]` with `Weights.tail`.
    """

    rows: Array
    errors: Floats


@dataclass(frozen=True)
class Weights:
    """Two norms on long row-side vectors: that of the finite rows after W, and that of the tail rows."""

    finite: Floats
    tail: Floats
    length: int

    @classmethod
    def of(cls, layout: Layout, nu: fmpq, column_norms: Floats, length: int) -> "Weights":
        tail = np.concatenate([np.zeros(layout.conditions), np.tile(mode_weights(nu, length), layout.unknowns)])
        finite = np.zeros_like(tail)
        finite[layout.rows(length)] = column_norms
        tail[layout.conditions :].reshape(-1, length)[:, : layout.modes + 1] = 0
        return cls(finite, tail, length)


def image_length(operator: Operator, layout: Layout, block: Block) -> int:
    return max(layout.modes + 1, block.stop + operator.order + operator.degree)


def apply(operator: Operator, block: Block, weights: Weights) -> tuple[Image, Image, Floats]:
    """(DF0 - U) y and E y, where U puts u in the equation rows, and a bound for ||(DF - DF0) y||."""
    conditions, unknowns, n = operator.B.shape
    length, dtype = weights.length, next(iter(block.parts.values()))[1].dtype
    both = np.stack([weights.finite, weights.tail])
    equation_weights = both[:, conditions:].reshape(2, unknowns, length)
    DF, E = (Image(np.zeros((both.shape[1], block.width), dtype), np.zeros((2, block.width))) for _ in range(2))
    DF_equations, E_equations = (image.rows[conditions:].reshape(unknowns, length, -1) for image in (DF, E))
    neglected = np.zeros(block.width)
    for b, i in ((b, i) for b in block.parts for i in range(n)):
        if i > 0 and not operator.error[b, i]:
            continue
        first, values, error = block.derivative(b, i)
        modes, size = range(first, first + len(values)), np.abs(values)
        neglected += operator.error[b, i] * (mode_weights(operator.nu, modes.stop)[first:] @ (size + error))

        signs = operator.ends[:, None] ** (np.arange(first, modes.stop) % 2)
        at_ends, rounding = product(signs, values)
        DF.rows[:conditions] += operator.B[:, b, i, None] * at_ends
        spread = (error + (rounding + dot_error(unknowns * n + 2, values)) * size).sum(axis=0) + UNDERFLOW
        DF.errors[0] += (weights.finite[:conditions] @ np.abs(operator.B[:, b, i])) * spread

        if i == 0:
            E_equations[b, first : modes.stop] = operator.inverse_diffusion[b] * values
            spread = abs(operator.inverse_diffusion[b]) * (error + 8 * ULP * size) + UNDERFLOW
            E.errors[:] += equation_weights[:, b, first : modes.stop] @ spread

        for a in range(unknowns):
            if (V := operator.V.get((a, b, i))) is None:
                continue
            rows = range(max(0, first - len(V) + 1), modes.stop + len(V) - 1)
            if len(V) == 1:
                term, rounding = V[0] * values, 0.0
            else:
                term, rounding = product(multiplication_matrix(V, rows, modes), values)
            DF_equations[a, rows.start : rows.stop] += term
            spread = error + (rounding + dot_error(unknowns * n + 2, values)) * size
            # sum_r w_r |V T_k|_r <= sum_j |V_j| (w_(k+j) + w_|k-j|) / 2
            reached = np.abs(np.arange(first - len(V) + 1, rows.stop))
            for errors, row_weights in zip(DF.errors, equation_weights[:, a], strict=True):
                errors += np.correlate(row_weights[reached], _two_sided(np.abs(V))) @ spread
    for image in (DF, E):
        image.errors[:] = up(image.errors + UNDERFLOW * both.sum(axis=1)[:, None])
    return DF, E, up(neglected)
