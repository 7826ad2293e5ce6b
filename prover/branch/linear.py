"""Linear operators at the nodes in s, held by their coefficients on a grid in t, and the scales of their rows."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from flint import fmpq

from steadycert.prover.bounds.conditions import End
from steadycert.prover.bounds.operator import Boundary, Operator, slot_shape
from steadycert.prover.bounds.rounding import UNDERFLOW, Array
from steadycert.prover.branch.failures import TooWide
from steadycert.prover.branch.nodes import analysis, eta_powers, moduli, norms, rounded
from steadycert.prover.branch.nodes import coefficients as in_s
from steadycert.prover.branch.shapes import Shape
from steadycert.prover.operators import Floats
from steadycert.prover.system import Component

Entries = dict[tuple[int, int, int], Array]  # by equation, component and derivative; absent ones vanish by structure
W_TOLERANCE = 2.0**-36


@dataclass(frozen=True)
class Rows:
    """The value of each condition at the nodes, and of each segment's equations at the nodes and on its grid."""

    conditions: dict[int, Array]
    equations: list[list[Array]]


@dataclass(frozen=True)
class Linear:
    """y -> (sum B K_i y at the ends; sum V K_i y). Unlike in an `Operator`, V includes the term u."""

    components: list[tuple[Component, ...]]
    count: int  # of nodes
    points: list[int]  # by segment
    V: list[Entries]
    B: dict[int, dict[End, Array]]  # by the condition's number

    @property
    def functions(self) -> int:
        return sum(not own.is_constant for own in self.components[0])

    def with_rows(self, numbers: Sequence[int]) -> "Linear":
        return replace(self, B={number: self.B[number] for number in numbers})

    def without_class(self) -> "Linear":
        return replace(self, components=[tuple(replace(own, parity=None) for own in each) for each in self.components])

    def restricted(self, kept: Sequence[int]) -> "Linear":
        """To these components, numbered anew."""
        at = {b: position for position, b in enumerate(kept)}
        return replace(
            self,
            components=[tuple(each[b] for b in kept) for each in self.components],
            V=[{(at[a], at[b], i): own for (a, b, i), own in V.items() if a in at and b in at} for V in self.V],
            B={
                number: {(s, side, at[b], i): own for (s, side, b, i), own in row.items() if b in at}
                for number, row in self.B.items()
            },
        )

    def shifted(self, E: "Linear", sigma: float) -> "Linear":
        """This less sigma E."""
        V = [
            own | {key: own.get(key, 0) - sigma * entry for key, entry in mass.items()}
            for own, mass in zip(self.V, E.V, strict=True)
        ]
        return replace(self, V=V)

    def gauged(self, Q: list[list[Array]]) -> "Linear":
        """On a lone segment, with K_i replaced by the sum of Q[i][j] K_j. Each Q is a row as `Shape.jet` gives it."""
        V: Entries = {}
        for (a, b, i), entry in self.V[0].items():
            for j, factor in enumerate(Q[i]):
                V[a, b, j] = V.get((a, b, j), 0) + entry * factor[:, :-2]
        B: dict[int, dict[End, Array]] = {number: {} for number in self.B}
        for own, row in zip(B.values(), self.B.values(), strict=True):
            for (s, side, b, i), entry in row.items():
                for j, factor in enumerate(Q[i]):
                    own[s, side, b, j] = own.get((s, side, b, j), 0) + entry * factor[:, -1 if side == 1 else -2]
        return replace(self, V=[V], B=B)

    def matrix(self, columns: Shape, rows: Shape) -> Floats:
        """At each node."""
        matrix = np.zeros((self.count, rows.size, columns.size))
        blocks: dict[tuple[int, int], Floats] = {}
        for position, row in enumerate(self.B.values()):
            for (s, side, b, i), entry in row.items():
                at_end = columns.basis(s, b, i, self.points[s])[-1 if side == 1 else -2]
                matrix[:, position, columns.columns[s, b]] += entry[:, None] * at_end
        for s, (V, points) in enumerate(zip(self.V, self.points, strict=True)):
            for (a, b, i), entry in V.items():
                term = entry[:, :, None] * columns.basis(s, b, i, points)[:points]
                blocks[a, b] = blocks.get((a, b), 0) + term
            while blocks:
                (a, b), block = blocks.popitem()
                matrix[:, rows.rows[s, a], columns.columns[s, b]] = analysis(points)[rows.equation_modes[s, a]] @ block
        return matrix

    def times(self, shape: Shape, x: Array) -> Rows:
        """In the arithmetic of its own coefficients and of `x`."""
        slots = {(s, b, i): 0 for row in self.B.values() for s, _, b, i in row}
        slots |= {(s, b, i): self.points[s] for s, V in enumerate(self.V) for _, b, i in V}
        jets, zero = {slot: shape.jet(x, *slot, points) for slot, points in slots.items()}, 0 * x[:, :1]
        conditions = {
            number: sum(
                (own * jets[s, b, i][:, -1 if side == 1 else -2] for (s, side, b, i), own in row.items()), zero[:, 0]
            )
            for number, row in self.B.items()
        }
        equations = [[np.repeat(zero, points, axis=1)] * self.functions for points in self.points]
        for s, V in enumerate(self.V):
            for (a, b, i), entry in V.items():
                equations[s][a] = equations[s][a] + entry * jets[s, b, i][:, :-2]
        return Rows(conditions, equations)

    def without_u(self) -> "Linear":
        """With V as in the proofs. The operator must be scaled."""
        tops = [(a, a, own.order) for a, own in enumerate(self.components[0][: self.functions])]
        return replace(self, V=[V | {key: V[key] - 1 for key in tops} for V in self.V])

    @cached_property
    def moduli(self) -> list[dict[tuple[int, int, int], Floats]]:
        return [{key: moduli(entry) for key, entry in V.items()} for V in self.V]

    def envelope(self) -> list[Operator]:
        """On each segment, the operator whose coefficients are the norms of these as series in s."""
        operators = []
        for s, (components, V) in enumerate(zip(self.components, self.moduli, strict=True)):
            slots = slot_shape(components)
            B, error = np.zeros((len(self.B), 2, *slots)), np.zeros((self.functions, *slots))
            for position, row in enumerate(self.B.values()):
                for (segment, side, b, i), entry in row.items():
                    B[position, int(side == 1), b, i] += norms(entry) if segment == s else 0
            for key in V:
                error[key] = UNDERFLOW
            boundary = Boundary(np.arange(len(B)), B, 0 * B[:, 0])
            operators.append(
                Operator(components, fmpq(1), {key: own.sum(axis=0) for key, own in V.items()}, error, boundary)
            )
        return operators

    def losses(self, s: int, conditions: Floats, equations: Floats, reaches: Floats) -> Floats:
        """What it costs to leave out each mode in s and t on one segment.

        An error of norm 1 costs so much in the `conditions` and `equations`. `reaches[b, i]` bounds K_i of a column.
        """
        losses = np.zeros((self.count, self.points[s]))
        for (a, b, i), sizes in self.moduli[s].items():
            losses += equations[a] * reaches[b, i] * sizes
        for cost, row in zip(conditions, self.B.values(), strict=True):
            for (segment, _, b, i), entry in row.items():
                losses[:, 0] += (segment == s) * cost * reaches[b, i] * eta_powers(self.count) * np.abs(in_s(entry))
        return losses


@dataclass(frozen=True)
class Scaling:
    """The scales of the components, w at the nodes and on the grids, and the exponents of the conditions."""

    exponents: Array  # by segment and component
    w: list[dict[tuple[int, int], Floats]]
    conditions: dict[int, int]

    @classmethod
    def of(cls, DF: Linear, exponents: Array) -> "Scaling":
        """For an operator in the user's units."""
        conditions = {}
        for number, row in DF.B.items():
            sizes = [np.abs(entry).max() * 2.0 ** exponents[s, b] for (s, _, b, _), entry in row.items()]
            conditions[number] = -int(np.frexp(max(sizes, default=1))[1])
        return cls(exponents, [_inverse_of_leading(DF, s, own) for s, own in enumerate(exponents)], conditions)

    def operator(self, raw: Linear) -> Linear:
        V: list[Entries] = [{} for _ in raw.V]
        for scaled, own, w, units in zip(V, raw.V, self.w, np.exp2(self.exponents), strict=True):
            for (a, between), factor in w.items():
                for (row, b, i), entry in own.items():
                    if row == between:
                        scaled[a, b, i] = scaled.get((a, b, i), 0) + factor * units[b] * entry
        B = {
            number: {end: entry * 2.0 ** (g + self.exponents[end[0], end[2]]) for end, entry in raw.B[number].items()}
            for number, g in self.conditions.items()
        }
        return replace(raw, V=V, B=B)

    def vector(self, raw: Rows, shape: Shape) -> Array:
        """The scaled row-side vector at each node."""
        conditions = [rounded(raw.conditions[number])[:, None] * 2.0**g for number, g in self.conditions.items()]
        equations = [list(map(rounded, own)) for own in raw.equations]
        modes = []
        for (s, a), own in shape.equation_modes.items():
            values = np.sum([factor * equations[s][b] for (row, b), factor in self.w[s].items() if row == a], axis=0)
            modes.append(values @ analysis(values.shape[1])[own].T)
        return np.hstack([*conditions, *modes])


def _inverse_of_leading(DF: Linear, s: int, exponents: Array) -> dict[tuple[int, int], Floats]:
    """Entries that only rounding keeps from zero are left out, which the bound on large eigenvalues needs."""
    L = np.zeros((DF.count, DF.points[s], DF.functions, DF.functions))
    for (a, b, i), entry in DF.V[s].items():
        if b < DF.functions and i == DF.components[s][b].order:
            L[..., a, b] = entry * 2.0 ** exponents[b]
    sizes = np.abs(L).max(axis=(0, 1, 3))
    signs = np.linalg.slogdet(L := L / sizes[:, None]).sign
    if not abs(signs.sum()) == signs.size:
        raise TooWide("the coefficient of the highest derivatives vanishes")
    inverse = np.linalg.inv(L)
    largest = np.abs(inverse).max(axis=(0, 1))
    present = np.argwhere(largest > W_TOLERANCE * largest.max(axis=1, keepdims=True)).tolist()
    return {(a, b): inverse[..., a, b] / sizes[b] for a, b in present}
