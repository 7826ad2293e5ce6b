"""Sharp columns: eigenpairs refined in multiple precision, a block at a time, as long as their digits need."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from flint import fmpq

from steadycert.prover.bounds.columns import FloatPencil, LeftFactor
from steadycert.prover.bounds.digits import Digits, total
from steadycert.prover.bounds.equations import ExactState
from steadycert.prover.bounds.exact import magnitude
from steadycert.prover.bounds.layout import Indices
from steadycert.prover.bounds.long_vectors import Columns, ExactPencil, PairImages, ScaledRows
from steadycert.prover.bounds.rounding import Array
from steadycert.prover.operators import Floats
from steadycert.prover.witnesses.corrections import MAX_LENGTH, NOISE, LongProducts, significant_length

SHARP_WIDTH = 12
MOST_BLOCKS = 8  # since each reads all of W and P at every step
STEP_BITS = 43  # the most that one correction in floats gains

Products = tuple[LongProducts, LongProducts]  # DF and E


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

    def products(self, lengths: list[int]) -> Products:
        DF = LongProducts(self.uncut.DF, self.left.assembly, lengths, with_u=True)
        return DF, LongProducts(self.uncut.E, self.left.assembly, lengths, with_u=False)


@dataclass(frozen=True)
class SharpBlock:
    """Columns that are all real, or all complex."""

    numbers: Indices
    clusters: Array  # [i, j]: whether mu_i cannot be told from that of the block's column j
    tolerances: Indices  # log2 of the residuals that are wanted
    is_real: bool

    def columns(self, chosen: Array) -> "SharpBlock":
        return SharpBlock(self.numbers[chosen], self.clusters[:, chosen], self.tolerances[chosen], self.is_real)

    def typed(self, values: Array) -> Array:
        return values.real if self.is_real else values


def sharp_blocks(inputs: SpectralInputs, clusters: Sequence[list[int]], tolerances: Indices) -> list[SharpBlock]:
    count, blocks = len(clusters), []
    together = np.zeros((len(inputs.mu), count), bool)
    for j, cluster in enumerate(clusters):
        together[cluster, j] = True
    real = ~inputs.P[:, :count].imag.any(axis=0) & (inputs.mu[:count].imag == 0)
    for is_real in (False, True):
        if len(numbers := np.flatnonzero(real == is_real)):
            parts = np.array_split(numbers, min(MOST_BLOCKS, -(-len(numbers) // SHARP_WIDTH)))
            blocks += [SharpBlock(own, together[:, own], tolerances[own], is_real) for own in parts]
    return blocks


@dataclass(frozen=True)
class Eigenpair:
    number: int
    parts: list[list[ExactState]]  # the real part and perhaps an imaginary one, each by segment
    mu: tuple[fmpq, fmpq]
    norms: list[fmpq]

    @property
    def longest(self) -> int:
        return max(u.length for part in self.parts for state in part for _, u in state)


def _log2(values: Array) -> Indices:
    return np.frexp(np.abs(values))[1].astype(int)


def _correction(
    inputs: SpectralInputs,
    block: SharpBlock,
    products: Products,
    pair: tuple[Array, Array],
    residual: tuple[Array, Floats],
    bits: Indices,
) -> tuple[Array, Array]:
    """The changes of long columns p and their mu that cancel a residual, to so many bits. Zero where none is found.

    The residual is given as rows and their scales, and the changes have the same scales.
    """
    (DF, E), (p, mu), (rows, scales) = products, pair, residual
    image, sizes, own = DF(p), np.abs(p).sum(axis=0), (block.numbers, np.arange(len(mu)))
    gaps = np.where(block.clusters, np.inf, inputs.mu[block.numbers] - inputs.mu[:, None])
    change, shift, missing = np.zeros_like(p), np.zeros_like(mu), rows
    live, best, stale = np.ones(len(mu), bool), np.full(len(mu), np.inf), np.zeros(len(mu), int)
    for _ in range(300):
        components = inputs.left.matrix @ missing[DF.finite_rows]
        update = DF.assembled(block.typed(inputs.P @ (components / gaps)), missing / mu)
        slide = block.typed(components[own])
        update[:, ~live] = slide[~live] = 0
        change += update
        shift += slide
        step, whole = (np.abs(y).sum(axis=0) / sizes + np.abs(z / mu) for y, z in ((update, slide), (change, shift)))
        step /= np.where(whole, whole, 1)
        best, stale = np.fmin(best, step), np.where(step < 0.9 * best, 0, stale + 1)
        live &= (best > np.exp2(-bits.clip(0, STEP_BITS))) & (stale < 6) & (step <= 1e6 * best)
        if not live.any():
            break
        missing = rows + E(change) - (mu + scales * shift) * DF(change) - shift * image
    failed = ~np.isfinite(whole)
    change[:, failed] = shift[failed] = 0
    return change, shift


@dataclass(frozen=True)
class _Pairs:
    """Columns and their mu, exactly."""

    inputs: SpectralInputs
    block: SharpBlock
    state: Columns
    mu: Digits

    @classmethod
    def lengthened(cls, inputs: SpectralInputs, block: SharpBlock) -> "_Pairs":
        """The truncation's eigenpairs with tails, as far as floats can take them."""
        layouts, width = inputs.left.assembly.layouts, len(block.numbers)
        lengths = [
            max(layout.modes) + DF.error.shape[2] + max(own.degree_for(NOISE * (1 + own.sizes)) for own in (DF, E))
            for layout, DF, E in zip(layouts, inputs.uncut.DF, inputs.uncut.E, strict=True)
        ]
        DF, E = products = inputs.products(lengths)
        p, mu = DF.assembled(block.typed(inputs.P[:, block.numbers])), block.typed(inputs.mu[block.numbers])
        residual = E(p) - mu * DF(p), np.ones(width)
        change, shift = _correction(inputs, block, products, (p, mu), residual, np.full(width, STEP_BITS))
        zero = Digits(np.zeros((0, width, 0), p.dtype))
        empty = cls(inputs, block, [[(zero, zero)] * len(layout.components) for layout in layouts], zero)
        return empty.moved(DF.parts(p + change), mu + shift, np.zeros(width, int))

    @property
    def mu_sizes(self) -> Indices:
        return _log2(self.inputs.mu[self.block.numbers])

    @property
    def cost(self) -> int:
        """log2 of what W can make of an error in the rows."""
        return magnitude(1 + self.inputs.left.norm) + 1

    def columns(self, chosen: Array) -> "_Pairs":
        state = [[(c.columns(chosen), u.columns(chosen)) for c, u in own] for own in self.state]
        return _Pairs(self.inputs, self.block.columns(chosen), state, self.mu.columns(chosen))

    def moved(self, change: list[list[Array]], shift: Array, exponents: Indices) -> "_Pairs":
        """With both added, times 2^exponents, and no more bits and modes kept than the tolerances need."""
        exact, layouts = self.inputs.exact, self.inputs.left.assembly.layouts
        # What is dropped from a tail reaches the residual as it is, and a rounding error through DF and W.
        tails = self.block.tolerances - self.mu_sizes - 2 - (len(layouts) * layouts[0].functions).bit_length()
        modes = sum(len(part) for own in change for part in own)
        units = tails - self.cost - magnitude(modes + 4 * exact.DF.size) - 2
        units = np.minimum(units, tails - self.cost - magnitude(4 * exact.E.size) + self.mu_sizes - 2) // 8 * 8

        def added(series: Digits, part: Array, dropped: Indices) -> Digits:
            return total([series, Digits.near(part.T, exponents)]).shortened(units, dropped)

        state = [
            [
                (added(c, part[: own.free], units), added(u, part[own.free :], tails))
                for (c, u), own, part in zip(pairs, layout.components, parts, strict=True)
            ]
            for pairs, layout, parts in zip(self.state, layouts, change, strict=True)
        ]
        return replace(self, state=state, mu=total([self.mu, Digits.near(shift[:, None], exponents)]))

    def images(self, noise: Indices) -> PairImages:
        """Whose rounding errors add less than 2^noise to each residual."""
        accuracies = noise - self.cost - 2
        both = int((accuracies - self.mu_sizes).min()), int(accuracies.min())
        return PairImages(self.inputs.exact, self.inputs.left, self.state, self.mu, both)

    def corrected(self, residual: ScaledRows, bits: Indices) -> "_Pairs":
        layouts, mu = self.inputs.left.assembly.layouts, self.mu.floats()[:, 0]
        largest = np.max([np.abs(own).max(axis=(0, 1)) for own in residual.equations], axis=0)
        floors = largest * np.exp2(-(bits + 10).clip(0, STEP_BITS + 7))
        lengths = []
        for layout, own, state in zip(layouts, residual.equations, self.state, strict=True):
            needed = significant_length((np.abs(own) > floors).any(axis=(0, 2)) * 1.0) * 9 // 8 + 8
            lengths.append(max(max(layout.modes) + 1, *(u.modes for _, u in state), min(MAX_LENGTH, needed)))
        DF, _ = products = self.inputs.products(lengths)
        p = np.zeros((DF.size, len(mu)), float if self.block.is_real else complex)
        for state, views, layout in zip(self.state, DF.parts(p), layouts, strict=True):
            for (c, u), view, component in zip(state, views, layout.components, strict=True):
                for series, first in ((c, 0), (u, component.free)):
                    view[first : first + series.modes] = series.floats().T
        rows = DF.rows(residual.conditions, residual.equations).astype(p.dtype), np.exp2(residual.exponents)
        change, shift = _correction(self.inputs, self.block, products, (p, mu), rows, bits)
        return self.moved(DF.parts(change), shift, residual.exponents)

    def eigenpairs(self, norms: list[list[fmpq]]) -> list[Eigenpair]:
        def states(imaginary: bool) -> list[list[ExactState]]:
            """By column and segment."""
            segments = [
                zip(
                    *(zip(c.polynomials(imaginary), u.polynomials(imaginary), strict=True) for c, u in own), strict=True
                )
                for own in self.state
            ]
            return list(map(list, zip(*segments, strict=True)))

        parts = zip(*map(states, [False] if self.block.is_real else [False, True]), strict=True)
        return list(map(Eigenpair, self.block.numbers.tolist(), map(list, parts), self.mu.constants(), norms))


def _errors(images: PairImages, block: SharpBlock) -> Indices:
    """log2 of the part of each residual that a correction can remove."""
    finite, tails = images.weighted_residual
    fixed = block.clusters.copy()
    fixed[block.numbers, np.arange(len(block.numbers))] = False
    return images.residual.exponents + _log2(np.where(fixed, 0, np.abs(finite.middle)).sum(axis=0) + tails)


def sharpen(inputs: SpectralInputs, block: SharpBlock) -> list[Eigenpair]:
    """The block's columns and their mu, with rigorous norms, in the order in which they are finished."""
    pairs, finished = _Pairs.lengthened(inputs, block), []
    expected, last = pairs.mu_sizes - STEP_BITS, np.full(len(block.numbers), np.inf)
    while True:
        # Early steps need few bits.
        noise = np.maximum(pairs.block.tolerances - 3, expected - STEP_BITS - 16)
        images = pairs.images(noise)
        errors = np.maximum(_errors(images, pairs.block), noise)
        going = (errors > pairs.block.tolerances) & (errors <= last - 3)
        if not going.all():
            finished += pairs.columns(~going).eigenpairs(images.norms(~going, pairs.block.numbers[~going]))
        if not going.any():
            return finished
        pairs, last, expected = pairs.columns(going), errors[going], errors[going] - STEP_BITS
        pairs = pairs.corrected(images.residual.columns(going), last - pairs.block.tolerances + 4)
