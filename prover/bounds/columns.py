"""Columns of G = W DF P and H = W E P, where nu = 1. The functions named `norms_of_` are tasks of the Dask graph."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from steadycert.prover.bounds.defect import BLOCK_WIDTH
from steadycert.prover.bounds.images import Block, Image, apply, far_image, image_length
from steadycert.prover.bounds.layout import Assembly, Indices
from steadycert.prover.bounds.operator import Operator
from steadycert.prover.bounds.rounding import ULP, UNDERFLOW, Array, Enclosure, product, up
from steadycert.prover.operators import Floats

TailUnits = tuple[int, int, Indices]  # a segment, a function, and increasing places in its tail


@dataclass(frozen=True)
class FloatPencil:
    """DF and E on each segment."""

    DF: list[Operator]
    E: list[Operator]

    def cut(self, degrees: Sequence[int]) -> "FloatPencil":
        return FloatPencil(list(map(Operator.cut, self.DF, degrees)), list(map(Operator.cut, self.E, degrees)))


@dataclass(frozen=True)
class LeftFactor:
    """W_fin."""

    assembly: Assembly
    matrix: Array
    column_norms: Floats

    @classmethod
    def of(cls, assembly: Assembly, matrix: Array) -> "LeftFactor":
        return cls(assembly, matrix, up(np.abs(matrix).sum(axis=0)))

    @property
    def norm(self) -> float:
        return float(self.column_norms.max())

    @property
    def weights(self) -> Floats:
        return np.ones(len(self.matrix))

    def costs(self, s: int) -> Floats:
        """What an error of norm 1 costs in the finite rows: for each condition of a segment, then each equation."""
        return self.assembly.costs(self.column_norms, s)

    def times(self, finite_rows: Array, error: Floats) -> Enclosure:
        """`finite_rows` may each be an ulp off, and `error` is already measured after W."""
        middle, rounding = product(self.matrix, finite_rows)
        error = error + (rounding + 2 * ULP) * (self.column_norms @ np.abs(finite_rows))
        return Enclosure(middle, up(error + UNDERFLOW * len(middle)))


@dataclass(frozen=True)
class Images:
    """DF y or E y for some columns y: the finite rows together, and the image on each segment where y is not zero."""

    finite: Array
    segments: dict[int, Image]

    def tail(self, s: int) -> Enclosure:
        image = self.segments[s]
        return Enclosure(image.rows, image.rounding[1] + image.neglected[image.layout.conditions :].sum(axis=0))

    def tail_norms(self) -> Floats:
        """By segment. For unit columns of the tail, the term u is left out."""
        return np.array([self.tail(s).norm(image.tail_weights) for s, image in self.segments.items()])

    def residual_tail_norms(self, DF: "Images", mu: Array) -> Floats:
        """Those of self - DF diag(mu)."""
        return np.array([self.tail(s).minus(DF.tail(s), mu, image.tail_weights) for s, image in self.segments.items()])

    def through(self, left: LeftFactor) -> Enclosure:
        errors = [image.rounding[0] + left.costs(s) @ image.neglected for s, image in self.segments.items()]
        return left.times(self.finite, np.sum(errors, axis=0))


def images(
    pencil: FloatPencil, assembly: Assembly, blocks: Mapping[int, Block], column_norms: Floats | None = None
) -> tuple[Images, Images]:
    """DF y and E y. Their rounding errors count only if the `column_norms` of W are given."""
    first = next(iter(blocks.values()))
    DF, E = (Images(np.zeros((assembly.size, first.width), first.dtype), {}) for _ in range(2))
    for s, block in blocks.items():
        layout, rows = assembly.layouts[s], assembly.rows[s]
        weights = None if column_norms is None else column_norms[rows]
        length = max(image_length(operator, layout, block) for operator in (pencil.DF[s], pencil.E[s]))
        for result, operator, with_u in ((DF, pencil.DF[s], block), (E, pencil.E[s], None)):
            result.segments[s] = apply(operator, layout, block, weights, length)
            result.finite[rows] += result.segments[s].finite_rows(with_u)
    return DF, E


def finite_blocks(assembly: Assembly, P: Array) -> dict[int, Block]:
    parts = zip(assembly.layouts, assembly.columns, strict=True)
    return {s: Block.of_finite(layout, P[own]) for s, (layout, own) in enumerate(parts)}


def tail_units(assembly: Assembly, cuts: Sequence[int]) -> Iterator[TailUnits]:
    """The explicit tail columns N < k <= N2."""
    for s, (layout, cut) in enumerate(zip(assembly.layouts, cuts, strict=True)):
        for b in range(layout.functions):
            places = layout.places(b, layout.stop(b), layout.components[b].free + layout.first_far_mode(b, cut))
            yield from ((s, b, places[at : at + BLOCK_WIDTH]) for at in range(0, len(places), BLOCK_WIDTH))


def norms_of_far(left: LeftFactor, pencil: FloatPencil, cuts: Sequence[int]) -> Floats:
    """The largest GF, GT, HF and HT of all columns beyond N2. `pencil` is cut to `cuts`."""
    norms = []
    for s, (layout, cut) in enumerate(zip(left.assembly.layouts, cuts, strict=True)):
        for b in range(layout.functions):
            for operator in (pencil.DF[s], pencil.E[s]):
                far = far_image(operator, b, layout.first_far_mode(b, cut))
                norms += [
                    left.costs(s) @ np.concatenate([far.conditions, far.anywhere]),
                    (far.tail + far.anywhere).sum(),
                ]
    return up(np.reshape(norms, (-1, 4)).max(axis=0))


def norms_of_tail(left: LeftFactor, pencil: FloatPencil, units: TailUnits) -> Floats:
    """The largest GF, GT, HF and HT of these tail columns."""
    both = images(pencil, left.assembly, {units[0]: Block.of_units(*units[1:])}, left.column_norms)
    return np.array(
        [own.max() for image in both for own in (image.through(left).norm(left.weights), image.tail_norms())]
    )


def norms_of_finite(left: LeftFactor, pencil: FloatPencil, numbers: Indices, P: Array, mu: Array) -> Floats:
    """GF, GT, HF, HT, RF and RT as rows, for the columns of P with these numbers."""
    DF, E = images(pencil, left.assembly, finite_blocks(left.assembly, P), left.column_norms)
    G, H, weights = DF.through(left), E.through(left), left.weights
    GF, HF = G.minus_diagonal(numbers, np.ones(len(numbers)), weights), H.minus_diagonal(numbers, mu, weights)
    GT, HT, RT = (up(own.sum(axis=0)) for own in (DF.tail_norms(), E.tail_norms(), E.residual_tail_norms(DF, mu)))
    return np.array([GF, GT, HF, HT, H.minus(G, mu, weights), RT])
