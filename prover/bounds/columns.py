"""Columns of G = W DF P and H = W E P. The functions that take a block are the tasks of the Dask graph."""

from dataclasses import dataclass

import numpy as np
from flint import fmpq

from steadycert.prover.bounds.exact import float_above
from steadycert.prover.bounds.layout import Indices, Layout
from steadycert.prover.bounds.operator import (
    Block,
    Image,
    Operator,
    Weights,
    apply,
    image_length,
    mode_weights,
    unit_blocks,
)
from steadycert.prover.bounds.rounding import ULP, UNDERFLOW, Array, Enclosure, product, up
from steadycert.prover.bounds.tails import gamma, tau
from steadycert.prover.operators import Floats

BLOCK_WIDTH = 192


@dataclass(frozen=True)
class LeftFactor:
    """diag(matrix, I): A for existence, W for stability."""

    layout: Layout
    nu: fmpq
    matrix: Array
    weights: Floats  # of the rows of `matrix`
    column_norms: Floats
    norm: float

    @classmethod
    def of(cls, layout: Layout, nu: fmpq, matrix: Array) -> "LeftFactor":
        powers = mode_weights(nu, layout.modes + layout.order)
        weights = powers[layout.column_modes()]
        norms = up(weights @ np.abs(matrix))
        return cls(layout, nu, matrix, weights, norms, float(up((norms / powers[layout.row_modes()]).max())))

    def times(self, finite_rows: Array, error: Floats) -> Enclosure:
        """`finite_rows` may each be an ulp off, and `error` is already measured through `column_norms`."""
        middle, rounding = product(self.matrix, finite_rows)
        error = error + (rounding + 2 * ULP) * (self.column_norms @ np.abs(finite_rows))
        return Enclosure(middle, up(error + UNDERFLOW * self.weights.sum()))


@dataclass(frozen=True)
class Columns:
    """Finite rows as enclosures, tail rows as norms. For unit columns of the tail, GT leaves the identity out."""

    G: Enclosure
    H: Enclosure
    GT: Floats
    HT: Floats
    tail_images: tuple[Enclosure, Enclosure, Floats]  # the long vectors behind GT and HT, and the tail's weights

    def RT(self, mu: Array) -> Floats:
        DF, E, weights = self.tail_images
        return E.minus(DF, mu, weights)


def finite_rows(layout: Layout, block: Block, DF: Image, E: Image, length: int) -> tuple[Array, Array]:
    """The finite rows of DF0 y and E y, from the images that `apply` gives."""
    rows = layout.rows(length)
    total = DF.rows[rows]
    for b, (_, u) in block.parts.items():
        modes = layout.kept(b, block.start, min(block.stop, layout.modes + 1))
        total[np.searchsorted(rows, layout.conditions + b * length + modes)] += u[modes - block.start]
    return total, E.rows[rows]


def enclose(left: LeftFactor, operator: Operator, block: Block, with_H: bool = True) -> Columns:
    """W DF y and W E y for every DF of the ball, where the columns y are all finite or all in the tail."""
    length = image_length(operator, left.layout, block)
    weights = Weights.of(left.layout, left.nu, left.column_norms, length)
    DF, E, neglected = apply(operator, block, weights)
    DF_finite, E_finite = finite_rows(left.layout, block, DF, E, length)
    G = left.times(DF_finite, DF.errors[0] + left.norm * neglected)
    H = left.times(E_finite if with_H else E_finite[:, :0], E.errors[0] if with_H else np.zeros(0))
    DF_tail, E_tail = Enclosure(DF.rows, DF.errors[1] + neglected), Enclosure(E.rows, E.errors[1])
    return Columns(G, H, DF_tail.norm(weights.tail), E_tail.norm(weights.tail), (DF_tail, E_tail, weights.tail))


def far_tail(left: LeftFactor, operator: Operator, mode: int) -> Floats:
    """GF, GT, HF, HT for every column from `mode` on, which must exceed N + deg + n."""
    n, nu = operator.order, operator.nu
    gammas = np.array([float_above(gamma(n - i, mode, nu)) for i in range(n)])
    taus = np.array([float_above(tau(n - i, mode) / nu**mode) for i in range(n)])
    neglected = operator.error @ gammas
    GF = left.column_norms[: len(operator.B)] @ (np.abs(operator.B) @ taus) + left.norm * neglected
    GT = operator.sizes() @ gammas + neglected
    return up(np.array([GF, GT, np.zeros_like(GF), gammas[0] * np.abs(operator.inverse_diffusion)]))


def tail_blocks(layout: Layout, cut: int) -> list[tuple[int, Indices]]:
    """The explicit tail columns N < k <= N2."""
    first = layout.order + layout.modes + 1
    return list(unit_blocks(layout, first, first + cut + layout.order, BLOCK_WIDTH))


@dataclass(frozen=True)
class ColumnInputs:
    """What all blocks of one stage share."""

    left: LeftFactor
    finite: Operator
    tail: Operator


def defect_of_units(inputs: ColumnInputs, block: tuple[int, Indices]) -> float:
    """The largest weighted norm of these columns of I - A DF."""
    (unknown, places), left, layout = block, inputs.left, inputs.left.layout
    n, length = layout.order, layout.modes + 1
    in_tail = places[0] >= n + length
    columns = enclose(left, inputs.tail if in_tail else inputs.finite, Block.of_units(n, unknown, places), with_H=False)
    if in_tail:
        finite = columns.G.norm(left.weights)
    else:
        diagonal = np.searchsorted(layout.columns(length), unknown * (n + length) + places)
        finite = columns.G.minus_diagonal(diagonal, np.ones(len(places)), left.weights)
    weights = mode_weights(left.nu, places[-1] + 1)[np.where(places < n, places, places - n)]
    return float(up(((finite + columns.GT) / weights).max()))


def norms_of_tail(inputs: ColumnInputs, block: tuple[int, Indices]) -> Floats:
    """The largest GF, GT, HF and HT of these tail columns, for nu = 1."""
    left = inputs.left
    columns = enclose(left, inputs.tail, Block.of_units(left.layout.order, *block))
    return np.max([columns.G.norm(left.weights), columns.GT, columns.H.norm(left.weights), columns.HT], axis=1)


def norms_of_finite(inputs: ColumnInputs, numbers: Indices, P: Array, mu: Array) -> Floats:
    """GF, GT, HF, HT, RF and RT as rows, for the columns of P with these numbers."""
    weights = inputs.left.weights
    columns = enclose(inputs.left, inputs.finite, Block.of_finite(inputs.left.layout, P))
    GF = columns.G.minus_diagonal(numbers, np.ones(len(numbers)), weights)
    HF = columns.H.minus_diagonal(numbers, mu, weights)
    return np.array([GF, columns.GT, HF, columns.HT, columns.H.minus(columns.G, mu, weights), columns.RT(mu)])
