"""Sharp columns: eigenpairs refined in multiple precision, as long as their digits need."""

from dataclasses import dataclass

import numpy as np

from steadycert.prover.bounds.columns import ColumnInputs
from steadycert.prover.bounds.equations import State, state_document
from steadycert.prover.bounds.exact import magnitude, midpoint, number, power_of_two
from steadycert.prover.bounds.long_vectors import ExactOperator, LongOperator, PairImages, scaled_floats
from steadycert.prover.bounds.operator import Operator
from steadycert.prover.bounds.rounding import Array
from steadycert.prover.precision import precision
from steadycert.prover.problem import Document
from steadycert.prover.witnesses.corrections import (
    MAX_LENGTH,
    NOISE,
    LongProducts,
    corrected,
    iterate,
    significant_length,
)


@dataclass(frozen=True)
class SpectralInputs:
    """What all tasks of the stability stage share."""

    columns: ColumnInputs
    P: Array  # with the finite parts of the sharp columns first
    mu: Array
    uncut: Operator
    exact: ExactOperator


@dataclass(frozen=True)
class SharpColumn:
    number: int
    cluster: list[int]  # columns whose mu cannot be told from this one's
    tolerance: int  # log2 of the residual that is wanted


def _correction(
    inputs: SpectralInputs, column: SharpColumn, p: Array, mu: complex, residual: Array, scale: float
) -> tuple[Array, complex]:
    """The changes of p and mu, over `scale`, that cancel `residual` times `scale`. p is a long column."""
    left = inputs.columns.left
    layout = left.layout
    products = LongProducts(inputs.uncut, layout, (len(residual) - layout.conditions) // layout.unknowns)
    image = products(p[None])[0]
    gaps = inputs.mu[column.number] - inputs.mu
    gaps[column.cluster] = np.inf
    real = not np.iscomplexobj(p)
    change, shift = np.zeros_like(p)[None], np.zeros(1, p.dtype)

    def step() -> float:
        DF, E = products(change)
        rows = residual + E - mu * DF - shift * (image + scale * DF)
        components = left.matrix @ rows[0, products.finite_rows]
        finite, slide = inputs.P @ (components / gaps), components[column.number]
        update = products.assembled(finite.real if real else finite, rows / mu)
        change[:] += update
        shift[:] += slide.real if real else slide
        size = np.abs(change).sum() / np.abs(p).sum() + abs(shift[0] / mu)
        return (np.abs(update).sum() / np.abs(p).sum() + abs(slide / mu)) / (size or 1)

    iterate(step, 1e-13)
    return change[0], shift[0]


def _lengthened(inputs: SpectralInputs, column: SharpColumn) -> tuple[Array, complex]:
    """The truncation's eigenpair with a tail, as far as floats can take it. It is real if it can be."""
    layout, finite, mu = inputs.columns.left.layout, inputs.P[:, column.number], inputs.mu[column.number]
    if not finite.imag.any() and not mu.imag:
        finite, mu = finite.real, mu.real
    length = layout.modes + layout.order + 1 + inputs.uncut.degree_for(NOISE * inputs.uncut.sizes())
    p = np.zeros(layout.unknowns * (layout.order + length), finite.dtype)
    p[layout.columns(length)] = finite
    DF, E = LongProducts(inputs.uncut, layout, length)(p[None])
    change, shift = _correction(inputs, column, p, mu, (E - mu * DF)[0], 1)
    return (p + change, mu + shift) if np.isfinite(change).all() else (p, mu)


def _long_floats(parts: list[State], order: int, length: int) -> Array:
    columns = np.zeros((len(parts), len(parts[0]), order + length))
    for part, column in zip(parts, columns, strict=True):
        for (c, u), row in zip(part, column, strict=True):
            row[: len(c)], row[order : order + len(u)] = c.floats(), u.floats()
    return (columns[0] + 1j * columns[1] if len(parts) == 2 else columns[0]).ravel()


def sharpen(inputs: SpectralInputs, column: SharpColumn) -> Document:
    """One sharp column, its mu, and its rigorous norms."""
    left = inputs.columns.left
    layout, n = left.layout, left.layout.order
    seed, seed_mu = _lengthened(inputs, column)
    is_real = not np.iscomplexobj(seed)
    # Errors of the tail reach the residual as they are, and those of low modes through DF and W.
    tail = column.tolerance - magnitude(abs(seed_mu)) - 3
    unit = tail - magnitude(max(1.0, left.norm)) - magnitude(inputs.exact.size) - 14

    def moved(parts: list[State], change: Array, exponent: int) -> list[State]:
        changes = (change.real, change.imag)
        return [corrected(part, n, values, exponent, unit, tail) for part, values in zip(parts, changes, strict=False)]

    with precision(inputs.exact.bits + 32):
        operator = LongOperator(inputs.exact)
        zero = operator.space.constant(0)
        parts = moved([[(zero, zero)] * layout.unknowns] * (1 if is_real else 2), seed, 0)
        mu, last = (midpoint(seed_mu.real), midpoint(seed_mu.imag)), None
        while True:
            images = PairImages.of(operator, parts, mu)
            modes = max(len(series) for rows in images.residual for series in rows.equations)
            residual, exponent = scaled_floats(images.residual, max(modes, layout.modes + 1))
            finite = left.matrix @ residual[layout.rows(max(modes, layout.modes + 1))]
            finite[[j for j in column.cluster if j != column.number]] = 0
            equations = residual[layout.conditions :].reshape(layout.unknowns, -1)
            size = float(np.abs(finite).sum() + np.abs(equations[:, layout.modes + 1 :]).sum())
            error = exponent + magnitude(size)
            if not size or error < column.tolerance or (last is not None and error > last - 3):
                break
            last = error
            longest = max(len(u) for part in parts for _, u in part)
            length = min(MAX_LENGTH, max(layout.modes + 1, longest, significant_length(equations) * 9 // 8 + 8))
            value = complex(*map(float, mu))
            residual, exponent = scaled_floats(images.residual, length)
            p = _long_floats(parts, n, length)
            change, shift = _correction(inputs, column, p, value.real if is_real else value, residual, 2.0**exponent)
            if not np.isfinite(change).all():
                break
            parts = moved(parts, change, exponent)
            mu = (
                mu[0] + midpoint(shift.real) * power_of_two(exponent),
                mu[1] + midpoint(shift.imag) * power_of_two(exponent),
            )
        return {
            "column": [state_document(parts[0]), None if is_real else state_document(parts[1])],
            "mu": [number(part) for part in mu],
            "norms": images.norms(left, column.number),
            "longest": operator.space.longest,
        }
