"""The norms of the columns of G and H as series in s, and scales for the columns of P with which the count closes.

As for a point, dividing column j by y_j makes each bound a weighted l1 norm, and each condition linear in y.
"""

from dataclasses import dataclass

import numpy as np

from steadycert.prover.bounds.images import far_image
from steadycert.prover.bounds.rounding import Array
from steadycert.prover.branch.cuts import Cuts, far_reaches
from steadycert.prover.branch.nodes import densely, norms
from steadycert.prover.branch.pencil import Eigenproblem
from steadycert.prover.branch.shapes import Shape
from steadycert.prover.branch.truncation import Truncation
from steadycert.prover.operators import Floats

MARGIN = 1.2
FOR_REGION = 10  # what a relative error of a coefficient counts in the bound on large eigenvalues


class Blocks:
    """DF - sigma E and E for one truncation, in this order in each pair."""

    def __init__(self, problem: Eigenproblem, shape: Shape, Lambda: float) -> None:
        self.shape, self.Lambda = shape, Lambda
        self.truncation = truncation = Truncation(shape, problem.widths)
        DF, E, self.scaling = problem.scaled(problem.solution.evaluation(truncation.points))
        self.operators = DF.without_u(), E
        self.envelopes = [own.envelope() for own in self.operators]
        finite, tail = zip(truncation.blocks(DF, with_u=True), truncation.blocks(E, with_u=False), strict=True)
        self.finite, self.tail = finite, tail
        self.square = [own[:, :, truncation.finite_columns] for own in finite]
        self.beside = [own[:, :, truncation.tail_columns] for own in finite]
        self.far = [
            [
                (s, a, far_image(operator, a, layout.first_far_mode(a, max(layout.modes) // 8)))
                for s, (layout, operator) in enumerate(zip(shape.layouts, envelope, strict=True))
                for a in range(layout.functions)
            ]
            for envelope in self.envelopes
        ]
        GT, HT = (
            max(
                norms(own[:, :, truncation.tail_columns]).sum(axis=0).max(),
                *((one.tail + one.anywhere).sum() for *_, one in far),
            )
            for own, far in zip(tail, self.far, strict=True)
        )
        self.spare = 1 - 1.03 * (GT + Lambda * HT) - 0.03  # the last is for the cuts

    def tails(self, P: Array) -> tuple[Array, Array]:
        """The tail rows of the images of columns that may have a tail themselves."""
        DF, E = (own @ P for own in self.tail)
        DF[:, self.truncation.u_rows] += P[:, self.truncation.tail_columns]
        return DF, E

    def tail_columns(self, W: Array) -> list[Floats]:
        """The norms of their finite rows in G and in H."""
        sizes, shape = norms(W), self.shape

        def reached(s: int, conditions: Floats, anywhere: Floats) -> Floats:
            wakes = (size * sizes[:, shape.rows[s, a]].max(axis=1) for a, size in enumerate(anywhere))
            return sum(wakes, sizes[:, : shape.conditions] @ conditions)

        return [
            np.column_stack([norms(W @ beside), *(reached(s, own.conditions, own.anywhere) for s, _, own in far)])
            for beside, far in zip(self.beside, self.far, strict=True)
        ]


@dataclass(frozen=True)
class Roles:
    """Of the columns: `sharp` ones are refined later, and `blurred` ones may meet the axis without that."""

    sharp: Array
    blurred: Array
    blur: float = 0  # the radius of their disks, over how far one of them lies from the axis at the piece's ends


def leeway(mu: Array, sigma: float, Lambda: float, roles: Roles | None = None) -> Floats:
    """How far each mu may move, with its eigenvalue keeping to its side of the axis, and right of it within Lambda."""
    dense = densely(mu)
    real = sigma + (1 / dense).real
    room = np.where(real > 0, np.minimum(real, Lambda - 1 / np.abs(dense)), -real) * np.abs(dense) ** 2
    least = room.min(axis=0) * (np.ptp(np.sign(real), axis=0) == 0)
    if roles:
        least[roles.blurred] = roles.blur * room[[0, -1]].min(axis=0)[roles.blurred].max(initial=0)
    return least.clip(0)


class Columns:
    """Column j is served if kappa need[j] + (y coupling)[j] < y[j]."""

    def __init__(self, blocks: Blocks, W: Array, P: Array, mu: Array, sigma: float, roles: Roles) -> None:
        self.blocks, Lambda, diagonal = blocks, blocks.Lambda, np.eye(mu.shape[1])
        (G, H), (GT, HT) = (W @ (own @ P) for own in blocks.finite), blocks.tails(P)
        mu_by_column = mu[:, None, :]
        finite = [norms(own) for own in (G - diagonal, H - diagonal * mu_by_column, H - G * mu_by_column)]
        spills = np.array([norms(own).sum(axis=0) for own in (GT, HT, HT - GT * mu_by_column)])

        sizes, room = np.abs(densely(mu)), leeway(mu, sigma, Lambda, roles)
        least, outside = sizes.min(axis=0), (1 / Lambda - sizes.max(axis=0)).clip(0)
        dropped = np.array([1 / (Lambda * outside), 1 / outside, 0 * least])
        enclosed = np.array([0 * least, 1 / least, 1 / room])
        totals = spills + np.array([own.sum(axis=0) for own in finite])
        cost = [np.nan_to_num((own * totals).sum(axis=0), nan=np.inf) for own in (dropped, enclosed)]
        demands = np.where((outside > 0) & (cost[0] <= cost[1]), dropped, enclosed)
        demands[:, roles.sharp] = np.outer([0, 1.3, 0], 1 / least[roles.sharp])
        self.on_operators = demands[0] + demands[2] * sizes.max(axis=0), demands[1] + demands[2]
        self.coupling = sum(demand * own for demand, own in zip(demands, finite, strict=True))
        self.need, self.tail = (demands * spills).sum(axis=0), blocks.tail_columns(W)

    def kappa(self, y: Floats) -> float:
        return float(
            1.05 * ((y @ self.tail[0]).max() + self.blocks.Lambda * (y @ self.tail[1]).max()) / self.blocks.spare
        )

    def load(self, y: Floats) -> float:
        """Below 1 if all columns are served."""
        return float(((self.kappa(y) * self.need + y @ self.coupling) / y).max())

    def least_weights(self, margin: float) -> Floats | None:
        """Those that serve all columns if kappa is 1. None if the finite columns alone are coupled too strongly."""
        spare = self.blocks.spare
        reach = self.tail[0].max(axis=1) + self.blocks.Lambda * self.tail[1].max(axis=1)
        # Weights that the tail cannot feel are evened out, since uneven ones magnify rounding errors.
        floor = np.minimum(0.1 * spare / (len(reach) * reach), max(self.need.max(), 0.1 * spare / reach.sum()))
        y = np.maximum(floor, margin * self.need)
        for _ in range(40):
            y, before = np.maximum(floor, margin * (self.need + y @ self.coupling)), y
            if not (y > 1.005 * before).any():
                return y if np.isfinite(y).all() else None
        return None


class Errors:
    """What errors cost in the columns of G and H, for witnesses in their final scales."""

    def __init__(self, blocks: Blocks, columns: Columns, W: Array, P: Array) -> None:
        self.blocks, self.columns, shape, costs = blocks, columns, blocks.shape, norms(W).sum(axis=0)
        self.conditions, segments = costs[: shape.conditions], range(len(shape.layouts))
        self.equations = [blocks.truncation.costs(costs, s) + 1 for s in segments]
        self.derivatives = [self._derivatives(norms(P), s) for s in segments]
        slopes = [
            np.tensordot(own, envelope.sizes + (envelope.error > 0), 1)
            for own, envelope in zip(self.equations, blocks.envelopes[0], strict=True)
        ]
        # The residual of each column over its mu, for a relative error 1 in V and in the column itself.
        self.of_V = np.sum([np.tensordot(*pair) for pair in zip(slopes, self.derivatives, strict=True)], axis=0)
        self.of_columns = (max(own.sum() for own in slopes) + self.conditions.sum()) * norms(P).sum(axis=0)

    def _derivatives(self, P: Floats, s: int) -> Floats:
        """[b, i, j]: about the norm of K_i of column j."""
        shape = self.blocks.truncation.columns
        sizes = np.zeros((*self.blocks.envelopes[0][s].error.shape[1:], P.shape[1]))
        for b, own in enumerate(shape.components[s]):
            for i in range(own.order + (not own.is_constant)):
                sizes[b, i] = 1.5 * np.abs(shape.basis(s, b, i, 64)).max(axis=0) @ P[shape.columns[s, b]]
        return sizes

    def cuts(self, ordinary: Array, care: float) -> Cuts:
        """They apply to the `ordinary` columns, to the tail, and to the bound on large eigenvalues."""
        blocks, layouts, finite, tail = self.blocks, self.blocks.shape.layouts, [], []
        for s, (layout, sizes) in enumerate(zip(layouts, self.derivatives, strict=True)):
            far, costs = far_reaches(blocks.envelopes[0][s], layout), (self.conditions, self.equations[s])
            losses = np.zeros((2, blocks.operators[0].count, blocks.operators[0].points[s]))
            for own, demand, factor in zip(
                blocks.operators, self.columns.on_operators, (1, blocks.Lambda), strict=True
            ):
                losses[0] += len(layouts) * own.losses(s, *costs, (sizes * demand * ordinary).max(axis=2))
                losses[0] += sum(FOR_REGION * each / max(each.sum(), 1e-6) for each in own.moduli[s].values())
                losses[1] += own.losses(s, *costs, far * factor / blocks.spare)
            finite.append(losses[0])
            tail.append(losses[1])
        return Cuts.of(finite, tail, blocks.shape.modes, care)
