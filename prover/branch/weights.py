"""The norms of the columns of G and H as series in s, and scales for the columns of P with which the count closes.

As for a point, dividing column j by y_j makes each bound a weighted l1 norm, and each condition linear in y.
"""

from dataclasses import dataclass

import numpy as np

from steadycert.prover.bounds.images import far_image
from steadycert.prover.bounds.rounding import Array
from steadycert.prover.branch.nodes import densely, norms
from steadycert.prover.branch.pencil import Eigenproblem
from steadycert.prover.branch.shapes import Shape
from steadycert.prover.branch.truncation import Truncation
from steadycert.prover.operators import Floats

MARGIN = 1.2


class Blocks:
    """DF - sigma E and E for one truncation, in this order in each pair."""

    def __init__(self, problem: Eigenproblem, shape: Shape, Lambda: float) -> None:
        self.shape, self.Lambda = shape, Lambda
        self.truncation = truncation = Truncation(shape, problem.solution.widths)
        DF, E, self.scaling = problem.scaled(problem.solution.evaluation(truncation.points))
        self.operators = DF.without_u(), E
        self.envelopes = [own.envelope() for own in self.operators]
        finite, tail = zip(truncation.blocks(DF, with_u=True), truncation.blocks(E, with_u=False), strict=True)
        self.square, self.below = ([own[:, :, truncation.finite_columns] for own in rows] for rows in (finite, tail))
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


def leeway(mu: Array, sigma: float, Lambda: float, blurred: Array) -> Floats:
    """How far each mu may move, with its eigenvalue keeping to its side of the axis, and right of it within Lambda."""
    dense = densely(mu)
    real = sigma + (1 / dense).real
    room = np.where(real > 0, np.minimum(real, Lambda - 1 / np.abs(dense)), -real) * np.abs(dense) ** 2
    at_ends = 0.1 * room[[0, -1]].min(axis=0)
    return np.where(blurred, at_ends, room.min(axis=0) * (np.ptp(np.sign(real), axis=0) == 0)).clip(0)


class Columns:
    """Column j is served if kappa need[j] + (y coupling)[j] < y[j]."""

    def __init__(self, blocks: Blocks, W: Array, P: Array, mu: Array, sigma: float, roles: Roles) -> None:
        self.blocks, Lambda, diagonal = blocks, blocks.Lambda, np.eye(mu.shape[1])
        (G, H), (GT, HT) = (W @ (own @ P) for own in blocks.square), (own @ P for own in blocks.below)
        mu_by_column = mu[:, None, :]
        finite = [norms(own) for own in (G - diagonal, H - diagonal * mu_by_column, H - G * mu_by_column)]
        spills = np.array([norms(own).sum(axis=0) for own in (GT, HT, HT - GT * mu_by_column)])

        sizes, room = np.abs(densely(mu)), leeway(mu, sigma, Lambda, roles.blurred)
        least, outside = sizes.min(axis=0), (1 / Lambda - sizes.max(axis=0)).clip(0)
        dropped = np.array([1 / (Lambda * outside), 1 / outside, 0 * least])
        enclosed = np.array([0 * least, 1 / least, 1 / room])
        totals = spills + np.array([own.sum(axis=0) for own in finite])
        cost = [np.nan_to_num((own * totals).sum(axis=0), nan=np.inf) for own in (dropped, enclosed)]
        demands = np.where((outside > 0) & (cost[0] <= cost[1]), dropped, enclosed)
        demands[:, roles.sharp] = np.outer([0, 2, 0], 1 / least[roles.sharp])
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
