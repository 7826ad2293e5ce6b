"""The approximate inverse A in its structured form, as one segment's rows see it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from flint import fmpq

from steadycert.prover.bounds.layout import Layout
from steadycert.prover.bounds.operator import mode_weights
from steadycert.prover.bounds.rounding import ULP, UNDERFLOW, Enclosure, product, up
from steadycert.prover.operators import Floats


def column_weights(layout: Layout, nu: fmpq) -> Floats:
    return mode_weights(nu, int(layout.column_modes.max()) + 1)[layout.column_modes]


@dataclass(frozen=True)
class Coupling:
    """zeta = C (b - Z f), for the conditions b and the equation modes f of one segment."""

    C: Floats  # the columns of the conditions that the segment touches
    Z: Floats
    own: slice  # the segment's part of zeta
    kernel_norms: Floats  # ||M e_l|| for every entry of zeta


@dataclass(frozen=True)
class LocalInverse:
    """A on the finite rows of one segment. Its images have that segment's X side, and then the others' zeta."""

    layout: Layout
    nu: fmpq
    M: Floats
    coupling: Coupling | None  # a lone segment has none

    @cached_property
    def weights(self) -> Floats:
        """Of the entries of an image."""
        own = column_weights(self.layout, self.nu)
        return np.concatenate([own, self.coupling.kernel_norms]) if self.coupling else own

    @cached_property
    def envelope(self) -> Floats:
        """The norm of each column if nothing cancelled, which is what rounding errors cost."""
        norms = self.weights[: len(self.M)] @ np.abs(self.M)
        if self.coupling is None:
            return up(norms)
        conditions = self.coupling.kernel_norms @ np.abs(self.coupling.C)
        return up(np.concatenate([conditions, conditions @ np.abs(self.coupling.Z) + norms[self.layout.free :]]))

    @cached_property
    def costs(self) -> Floats:
        """What an error of norm 1 costs in each condition, and then in each equation."""
        layout, norms = self.layout, self.envelope.copy()
        if self.coupling:
            modes = np.eye(len(norms))[:, layout.conditions :]
            norms[layout.conditions :] = self.times(modes, np.zeros(1)).norm(self.weights)
        costs = np.concatenate([np.zeros(layout.conditions), np.ones(layout.functions)])
        np.maximum.at(costs, layout.row_owners, norms / mode_weights(self.nu, max(layout.modes) + 1)[layout.row_modes])
        return up(costs)

    def times(self, rows: Floats, error: Floats) -> Enclosure:
        """`rows` may each be an ulp off, and `error` is already measured after A."""
        if self.coupling is None:
            middle, rounding = product(self.M, rows)
        else:
            b, f = rows[: self.layout.conditions], rows[self.layout.conditions :]
            local, first = product(self.coupling.Z, f)
            zeta, second = product(self.coupling.C, b - local)
            own, third = product(self.M, np.vstack([zeta[self.coupling.own], f]))
            zeta[self.coupling.own] = 0
            middle, rounding = np.vstack([own, zeta]), first + second + third + 2 * ULP
        error = error + (rounding + 2 * ULP) * (self.envelope @ np.abs(rows))
        return Enclosure(middle, up(error + UNDERFLOW * (self.weights.sum() + self.envelope.sum())))
