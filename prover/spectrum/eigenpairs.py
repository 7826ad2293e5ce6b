"""Sharp columns: eigenpairs refined in multiple precision, as long as their digits need."""

from dataclasses import dataclass

import numpy as np
from flint import fmpq

from steadycert.prover.bounds.columns import FloatPencil, LeftFactor
from steadycert.prover.bounds.equations import ExactState, State, exact_state
from steadycert.prover.bounds.exact import magnitude, midpoint, power_of_two
from steadycert.prover.bounds.long_vectors import ExactPencil, LongPencil, PairImages, ScaledRows
from steadycert.prover.bounds.rounding import Array
from steadycert.prover.precision import precision
from steadycert.prover.witnesses.corrections import (
    MAX_LENGTH,
    NOISE,
    LongProducts,
    corrected,
    iterate,
    significant_length,
)

Column = list[list[State]]  # a real part and perhaps an imaginary one, each by segment


@dataclass(frozen=True)
class SpectralInputs:
    """What all tasks of the stability stage share."""

    left: LeftFactor
    P: Array  # with the finite parts of the sharp columns first
    mu: Array
    finite: FloatPencil
    tail: FloatPencil
    uncut: FloatPencil
    exact: ExactPencil

    def products(self, lengths: list[int]) -> tuple[LongProducts, LongProducts]:
        assembly = self.left.assembly
        return LongProducts(self.uncut.DF, assembly, lengths, True), LongProducts(
            self.uncut.E, assembly, lengths, False
        )


@dataclass(frozen=True)
class SharpColumn:
    number: int
    cluster: list[int]  # columns whose mu cannot be told from this one's
    tolerance: int  # log2 of the residual that is wanted


@dataclass(frozen=True)
class Eigenpair:
    parts: list[list[ExactState]]
    mu: tuple[fmpq, fmpq]
    norms: list[fmpq]
    longest: int


def _correction(
    inputs: SpectralInputs,
    column: SharpColumn,
    products: tuple[LongProducts, LongProducts],
    pair: tuple[Array, complex],
    residual: Array,
    scale: float,
) -> tuple[Array, complex]:
    """The changes of a long column p and its mu, over `scale`, that cancel `residual` times `scale`."""
    (DF, E), (p, mu) = products, pair
    image, gaps = DF(p), inputs.mu[column.number] - inputs.mu
    gaps[column.cluster] = np.inf
    real = not np.iscomplexobj(p)
    change, shift = np.zeros_like(p), np.zeros(1, p.dtype)

    def step() -> float:
        moved = DF(change)
        rows = residual + E(change) - mu * moved - shift * (image + scale * moved)
        components = inputs.left.matrix @ rows[DF.finite_rows]
        finite, slide = inputs.P @ (components / gaps), components[column.number]
        update = DF.assembled(finite.real if real else finite, rows / mu)
        change[:] += update
        shift[:] += slide.real if real else slide
        size = np.abs(change).sum() / np.abs(p).sum() + abs(shift[0] / mu)
        return (np.abs(update).sum() / np.abs(p).sum() + abs(slide / mu)) / (size or 1)

    iterate(step, 1e-13)
    return change, shift[0]


def _lengthened(inputs: SpectralInputs, column: SharpColumn) -> tuple[list[list[Array]], complex]:
    """The truncation's eigenpair with a tail, as far as floats can take it. It is real if it can be."""
    finite, mu = inputs.P[:, column.number], inputs.mu[column.number]
    if not finite.imag.any() and not mu.imag:
        finite, mu = finite.real, mu.real
    lengths = [
        max(layout.modes) + DF.error.shape[2] + max(own.degree_for(NOISE * (1 + own.sizes)) for own in (DF, E))
        for layout, DF, E in zip(inputs.left.assembly.layouts, inputs.uncut.DF, inputs.uncut.E, strict=True)
    ]
    DF, E = products = inputs.products(lengths)
    p = DF.assembled(finite)
    change, shift = _correction(inputs, column, products, (p, mu), E(p) - mu * DF(p), 1)
    return (DF.parts(p + change), mu + shift) if np.isfinite(change).all() else (DF.parts(p), mu)


def _long_floats(parts: Column, products: LongProducts) -> Array:
    column = np.zeros(products.size, complex if len(parts) == 2 else float)
    for unit, part in zip((1, 1j), parts, strict=False):
        for state, views, layout in zip(part, products.parts(column), products.assembly.layouts, strict=True):
            for (c, u), view, own in zip(state, views, layout.components, strict=True):
                view[: len(c)] += unit * c.floats()
                view[own.free : own.free + len(u)] += unit * u.floats()
    return column


def _lengths(parts: Column, residual: ScaledRows, left: LeftFactor) -> list[int]:
    largest = max(np.abs(own).max() for own in residual.equations)
    lengths = []
    for s, (layout, own) in enumerate(zip(left.assembly.layouts, residual.equations, strict=True)):
        needed = significant_length(own, min(0.5, NOISE * largest / (np.abs(own).max() or 1))) * 9 // 8 + 8
        longest = max(len(u) for part in parts for _, u in part[s])
        lengths.append(max(max(layout.modes) + 1, longest, min(MAX_LENGTH, needed)))
    return lengths


def sharpen(inputs: SpectralInputs, column: SharpColumn) -> Eigenpair:
    """One sharp column, its mu, and its rigorous norms."""
    left, layouts = inputs.left, inputs.left.assembly.layouts
    seed, seed_mu = _lengthened(inputs, column)
    is_real = not np.iscomplexobj(seed[0][0])
    # Errors of the tail reach the residual as they are, and those of low modes through DF and W.
    tail = column.tolerance - magnitude(abs(seed_mu)) - 2 - len(layouts).bit_length()
    unit = tail - magnitude(max(1.0, left.norm)) - magnitude(1 + inputs.exact.DF.size) - 14

    def moved(parts: Column, change: list[list[Array]], exponent: int) -> Column:
        return [
            [
                corrected(state, layout, list(map(take, own)), exponent, unit, tail)
                for state, layout, own in zip(part, layouts, change, strict=True)
            ]
            for part, take in zip(parts, (np.real, np.imag), strict=False)
        ]

    with precision(inputs.exact.bits + 32):
        pencil = LongPencil(inputs.exact)
        zero = pencil.space.constant(0)
        parts = moved(
            [[[(zero, zero)] * len(layout.components) for layout in layouts]] * (1 if is_real else 2), seed, 0
        )
        mu, last = (midpoint(seed_mu.real), midpoint(seed_mu.imag)), None
        while True:
            images = PairImages.of(pencil, parts, mu)
            residual = ScaledRows.for_left(images.residual, left)
            finite = left.matrix @ residual.finite(left)
            finite[[j for j in column.cluster if j != column.number]] = 0
            size = float(np.abs(finite).sum() + residual.tail_norm(left))
            error = residual.exponent + magnitude(size)
            if not size or error < column.tolerance or (last is not None and error > last - 3):
                break
            last, products, value = error, inputs.products(_lengths(parts, residual, left)), complex(*map(float, mu))
            pair = _long_floats(parts, products[0]), value.real if is_real else value
            rows = products[0].rows(residual.conditions, residual.equations)
            change, shift = _correction(inputs, column, products, pair, rows, 2.0**residual.exponent)
            if not np.isfinite(change).all():
                break
            parts, scale = moved(parts, products[0].parts(change), residual.exponent), power_of_two(residual.exponent)
            mu = mu[0] + midpoint(shift.real) * scale, mu[1] + midpoint(shift.imag) * scale
        exact = [list(map(exact_state, part)) for part in parts]
        return Eigenpair(exact, mu, images.norms(left, column.number), pencil.space.longest)
