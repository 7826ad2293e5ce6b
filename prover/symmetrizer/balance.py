"""Units for the slots in which a good form has entries of similar size. They only give the solver its start."""

import numpy as np

from steadycert.prover.operators import Floats
from steadycert.prover.symmetrizer.ends import Ends
from steadycert.prover.symmetrizer.first_order import FirstOrder
from steadycert.prover.symmetrizer.growth import Growth

MOST_SWEEPS = 200
SETTLED = 0.05  # the change in a sweep at which it stops


def _balancing(sizes: Floats) -> Floats:
    """Units that give each row and its column one norm, by Osborne's iteration. Entries below 1 hardly count."""
    count = sizes.shape[-1]
    squares, scale = sizes**2 * (1 - np.eye(count)), np.ones(sizes.shape[:-1])
    for _ in range(MOST_SWEEPS):
        before = scale.copy()
        for j in range(count):
            row = (squares[..., j, :] * scale).sum(axis=-1) / scale[..., j]
            column = (squares[..., j] / scale).sum(axis=-1) * scale[..., j]
            scale[..., j] *= np.sqrt((1 + row) / (1 + column))
        if abs(scale / before - 1).max() < SETTLED:
            break
    logs = np.log(scale) / 2
    return np.asarray(np.exp(logs - logs.mean(axis=-1, keepdims=True)))


class Balance:
    def __init__(self, system: FirstOrder, growth: Growth, ends: Ends) -> None:
        self.ends, self.sizes = ends, abs(system.M).mean(axis=(2, 3))
        self.classes = np.unique(growth.rate)[:, None] == growth.rate  # [class of equal rate, slot]
        owner = np.array([b for b, _ in system.slots])
        alike = owner[:, None] == owner
        self.floor = np.eye(len(owner), k=-1) * alike  # no unknown counts as slower than t
        steps = np.zeros((system.segments, len(owner)))
        for row in system.pencils[0].conditions.values():
            for (s, side, b, i), value in row.items():
                if side == -1 and value and (before := row.get((s - 1, 1, b, i))):
                    steps[s, system.index[b, i]] = np.log(abs(before / value))
        # Each unknown's slots keep their geometric mean across a joint, as the terms of an energy's flux do.
        self.continued = np.exp(steps.cumsum(axis=0) @ (alike / alike.sum(axis=0)))

    def _sizes(self, radius: float, units: Floats) -> Floats:
        return np.asarray((self.sizes[0] + radius * self.sizes[1]) * units[:, None] / units[..., None])

    def _gains(self, radius: float, units: Floats) -> Floats:
        """[c, d]: how strongly class d drives class c, through the equations or the conditions."""
        pairs = self.classes[:, None, :, None] & self.classes[:, None]
        blocks = (self._sizes(radius, units)[:, None, None] * pairs).max(axis=(3, 4))
        speed = 1 + np.einsum("scc->sc", blocks)
        gains = (blocks / np.sqrt(speed[..., None] * speed[:, None])).max(axis=0)
        members = self.classes[:, None, None, :, None]
        for groups in self.ends.groups:
            sizes = (abs(groups.P).max(axis=1) / units[groups.ends // 2][..., None] * members).max(axis=(2, 3))
            leads = ((groups.depth == 0) & members).any(axis=(2, 3)) & (sizes > 0)
            gains = np.maximum(gains, (sizes[:, None] / np.where(leads, sizes, np.inf)).max(axis=(2, 3)))
        return np.asarray(gains)

    def units(self, radius: float) -> Floats:
        """[segment, slot], for |lambda| about `radius`."""
        units = self.continued * _balancing(self._sizes(radius, self.continued) + self.floor)
        return np.asarray(units * (_balancing(self._gains(radius, units)) @ self.classes))
