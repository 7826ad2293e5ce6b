"""The norms of the columns of G = W DF P and H = W E P (docs/spectrum.md, section 10). Here nu = 1."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

from flint import arb, ctx

from ..arithmetic.balls import Ball
from ..arithmetic.blocks import Block
from ..arithmetic.matrices import Matrix, Norms, norms_of
from ..arithmetic.polynomials import Polynomial
from ..arithmetic.space import UNCUT, Space, largest
from ..rules import keep, pay, remembered, require, temporarily
from ..statement import records
from .bases import Derivatives
from .images import Costs, Image, Operator, costs_in_format
from .layout import Equation, Layout, Units, in_blocks
from .witnesses import NORM_BITS, Witness

SHARP_BLOCK = 12
ONE = Polynomial.real([1])

Vector = list[dict[int, tuple[Polynomial, Polynomial]]]  # (c, u), by segment and component


class Bound(NamedTuple):
    """The norms of a column's finite rows and of its tail rows."""

    finite: arb
    tail: arb


class Column(NamedTuple):
    G: Bound  # of G - I: GF_j and GT_j
    H: Bound  # of H - mu_j I: HF_j and HT_j
    R: Bound  # of H - mu_j G: RF_j and RT_j


class TailColumns(NamedTuple):
    """The largest norms among some tail columns."""

    label: str
    G: Bound  # of G - I
    H: Bound


class Finite(NamedTuple):
    numbers: range  # all sharp, or all from P


class Explicit(NamedTuple):
    segment: int
    units: Units


class Far(NamedTuple):
    segment: int


Task = Finite | Explicit | Far


def sharp_vector(
    real: list[records.State], imaginary: list[records.State] | None, layout: Layout, components: int
) -> Vector:
    for states in [real] if imaginary is None else [real, imaginary]:
        is_complete = len(states) == len(layout.segments) and all(len(state) == components for state in states)
        require(is_complete, "state-size", "a sharp column needs a state on each segment")
    vector: Vector = [{} for _ in layout.segments]
    for s, segment in enumerate(layout.segments):
        for b, basis in segment.bases.items():
            c, u = basis.witness(*real[s][b])
            if imaginary is not None:
                other_c, other_u = basis.witness(*imaginary[s][b])
                c += other_c.times_i()
                u += other_u.times_i()
            keep(2048 + (c.count + u.count) * (256 + max(c.height, u.height)))
            vector[s][b] = c, u
    return vector


def bounds(finite: Norms, tail: Norms) -> list[Bound]:
    return list(map(Bound, finite.entries(), tail.entries()))


def widest(bounds: list[Bound]) -> Bound:
    return Bound(largest(bound.finite for bound in bounds), largest(bound.tail for bound in bounds))


def tails_less_multiples(h: Image, g: Image, mu: list[Ball], space: Space) -> Norms:
    """For each column j, the norm of h's tail less the midpoint of mu_j times g's."""
    total = norms_of([arb(0)] * len(mu))
    for (modes, first), (_, second) in zip(h.tails, g.tails, strict=True):
        weights = space.weights(modes)
        if first.parts:
            total += first.less_multiples(second, [ball.mid for ball in mu]).column_norms(weights, space)
        elif second.parts:
            norms = second.column_norms(weights, space).entries()
            total += norms_of(ball.mid_norm * norm for ball, norm in zip(mu, norms, strict=True))
    return total


@dataclass(frozen=True)
class SpectralColumns:
    layout: Layout
    DF: list[Operator]  # by segment, without the term u
    E: list[Operator]
    W_record: records.Matrix
    P_record: records.Matrix
    sharp: list[Vector]
    mu: list[Ball]
    version: int
    fine: Space  # for the sharp columns
    space: Space  # for all others

    def tasks(self) -> list[Task]:
        """The finite columns come in their order."""
        sharp = in_blocks(range(len(self.sharp)), SHARP_BLOCK)
        others = in_blocks(range(len(self.sharp), self.layout.size))
        tasks: list[Task] = [Finite(numbers) for numbers in sharp + others]
        for s, segment in enumerate(self.layout.segments):
            tasks += [Explicit(s, units) for units in segment.tail_blocks()]
            tasks.append(Far(s))
        return tasks

    def run(self, task: Task) -> Sequence[Column | TailColumns]:
        with ctx.workprec(NORM_BITS):
            if isinstance(task, Finite):
                return self.finite_columns(task.numbers)
            if isinstance(task, Explicit):
                return [self.explicit_columns(*task)]
            return self.far_columns(task.segment)

    def W(self, numbers: Sequence[int]) -> Witness:
        def compute() -> Witness:
            return Witness(Matrix.stored(self.W_record, numbers), numbers, [arb(1)] * self.layout.size, self.space)

        return remembered(("W", *numbers), compute)

    def W_for(self, s: int) -> Witness:
        """The columns of W for the rows that vectors of segment s can reach."""
        segment = self.layout.segments[s]
        return self.W([*sorted(self.DF[s].conditions), *range(segment.first_row, segment.first_row + segment.m)])

    def costs(self, W: Witness, segments: Sequence[int]) -> Costs:
        """For the finite rows: a_l = ||W e_l||, and a_(s,a) = max_k ||W e_(s,a,k)||."""
        pay(1000 * len(W.places))
        norms = dict(zip(W.places, W.column_norms, strict=True))
        costs: Costs = {}
        for s in segments:
            costs |= {number: norms[number] for number in self.DF[s].conditions}
            for a, rows in self.layout.segments[s].equation_rows.items():
                costs[Equation(s, a)] = largest(norms[row] for row in rows)
        return costs_in_format(self.version, costs)

    def vectors(self, numbers: range, space: Space) -> list[dict[int, Derivatives]]:
        """The derivatives of the columns p_j, by segment and component."""
        segments = self.layout.segments
        if numbers.start < len(self.sharp):
            pieces = []
            for s, segment in enumerate(segments):
                for b, basis in segment.bases.items():
                    pieces += basis.listed([self.sharp[j][s][b] for j in numbers])
                    keep(pieces[-1][0].stored_bits())
        else:
            groups = [modes for segment in segments for modes in segment.x_groups()]
            P = Matrix.stored(self.P_record, [j - len(self.sharp) for j in numbers])
            pieces = list(zip(P.split(map(len, groups)), groups, strict=True))

        last_mode = max(modes.stop for _, modes in pieces)
        guard = max(basis.guard_bits(last_mode) for basis in segments[0].bases.values())
        bits = space.bits(0)
        blocks = iter(Block.exactly(pieces, bits + guard, space))
        vectors: list[dict[int, Derivatives]] = [{} for _ in segments]
        for s, segment in enumerate(segments):
            for b, basis in segment.bases.items():
                with temporarily():
                    c, u = islice(blocks, 2)
                    vectors[s][b] = basis.derivatives(c, u, bits)
                keep(vectors[s][b].stored_bits())
        return vectors

    def images(self, numbers: range, space: Space) -> tuple[Image, Image]:
        """DF p_j and E p_j, whose tails have the same modes. V is not cut for the sharp columns."""
        g = Image(len(numbers))
        h = Image(len(numbers))
        for s, vectors in enumerate(self.vectors(numbers, space)):
            cut = UNCUT if numbers.start < len(self.sharp) else self.layout.segments[s].cut
            DF = self.DF[s].with_u(space).cut(cut, space)
            E = self.E[s].cut(cut, space)
            degree = max(DF.degree, E.degree, 0)
            DF.apply(vectors, g, degree)
            E.apply(vectors, h, degree)
        return g, h

    def finite_columns(self, numbers: range) -> list[Column]:
        """All three norms of a column come from the same two images."""
        space = self.fine if numbers.start < len(self.sharp) else self.space
        width = len(numbers)
        mu = [self.mu[j].in_space(space).cut(1) for j in numbers]
        mids = [ball.mid for ball in mu]
        g, h = self.images(numbers, space)
        W = self.W(range(self.layout.size))
        costs = self.costs(W, range(len(self.layout.segments)))
        G, rounding_of_G = W.times(g.finite, width, space.bits(0))
        H, rounding_of_H = W.times(h.finite, width, space.bits(0))

        exact_G = bounds(W.norms(G.less_diagonal([ONE] * width, numbers.start)), g.tail_norms(space))
        exact_H = bounds(W.norms(H.less_diagonal(mids, numbers.start)), h.tail_norms(space))
        exact_R = bounds(W.norms(H.less_multiples(G, mids)), tails_less_multiples(h, g, mu, space))
        errors_G = bounds(rounding_of_G + g.cost_of_errors(costs), g.errors_in_equations())
        errors_H = bounds(rounding_of_H + h.cost_of_errors(costs), h.errors_in_equations())

        pay(30_000 * width)
        columns = []
        for k, ball in enumerate(mu):
            GF = exact_G[k].finite + errors_G[k].finite
            GT = exact_G[k].tail + errors_G[k].tail
            HF = exact_H[k].finite + errors_H[k].finite + ball.radius
            HT = exact_H[k].tail + errors_H[k].tail
            RF = exact_R[k].finite + errors_H[k].finite + ball.mid_norm * errors_G[k].finite + ball.radius * (1 + GF)
            RT = exact_R[k].tail + errors_H[k].tail + ball.mid_norm * errors_G[k].tail + ball.radius * GT
            columns.append(Column(Bound(GF, GT), Bound(HF, HT), Bound(RF, RT)))
        return columns

    def tail_operators(self, s: int) -> list[Operator]:
        """For G - I, where the term u cancels I, and for H."""
        return [operators[s].cut(self.layout.segments[s].tail_cut, self.space) for operators in (self.DF, self.E)]

    def explicit_columns(self, s: int, units: Units) -> TailColumns:
        basis = self.layout.segments[s].bases[units.component]
        derivatives = basis.of_units(units.c_modes, units.u_modes, self.space)
        W = self.W_for(s)
        costs = self.costs(W, [s])
        found = []
        for operator in self.tail_operators(s):
            image = operator.image(units.component, derivatives)
            product, rounding = W.times(image.finite, units.width, self.space.bits(0))
            finite = W.norms(product) + rounding + image.cost_of_errors(costs)
            found.append(widest(bounds(finite, image.tail_norms(self.space) + image.errors_in_equations())))
        label = f"modes {units.u_modes[0]} to {units.u_modes[-1]} of unknown {units.component}, segment {s}"
        return TailColumns(label, *found)

    def far_columns(self, s: int) -> list[TailColumns]:
        segment = self.layout.segments[s]
        costs = self.costs(self.W_for(s), [s])
        operators = self.tail_operators(s)
        columns = []
        for b in segment.N:
            found = []
            for operator in operators:
                band, rest = operator.far_column(b, self.space.nu)
                found.append(Bound(rest.cost_of_errors(costs)[0, 0], band + rest.errors_in_equations()[0, 0]))
            columns.append(TailColumns(f"modes above {segment.N2(b)} of unknown {b}, segment {s}", *found))
        return columns
