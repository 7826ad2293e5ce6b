"""Units for the slots in which a good form has entries of similar size. They only give the solver its start."""

import numpy as np

from steadycert.prover.operators import Floats
from steadycert.prover.symmetrizer.first_order import FirstOrder

SWEEPS = 12
TIE = 0.03  # a coupling between all slots, which keeps those that M leaves apart in their own units


class Balance:
    def __init__(self, system: FirstOrder) -> None:
        self.sizes = abs(system.M).mean(axis=(2, 3))
        owner = np.array([b for b, _ in system.slots])
        self.alike = owner[:, None] == owner
        steps = np.zeros((system.segments, len(owner)))
        for row in system.pencils[0].conditions.values():
            for (s, side, b, i), value in row.items():
                if side == -1 and value and (before := row.get((s - 1, 1, b, i))):
                    steps[s, system.index[b, i]] = np.log(abs(before / value))
        # Each unknown's slots keep their geometric mean across a joint, as the terms of an energy's flux do.
        self.continued = np.exp(steps.cumsum(axis=0) @ (self.alike / self.alike.sum(axis=0)))

    def units(self, radius: float) -> Floats:
        """[segment, slot], for |lambda| about `radius`, by Osborne's iteration. No slot counts as slower than t."""
        size = len(self.alike)
        M = (self.sizes[0] + radius * self.sizes[1]) * self.continued[:, None] / self.continued[..., None]
        squares = (M + TIE + np.eye(size, k=-1) * self.alike) ** 2 * (1 - np.eye(size))
        scale = np.ones_like(self.continued)
        for _ in range(SWEEPS if size > 1 else 0):
            for j in range(size):
                scale[:, j] = np.sqrt((squares[:, j] * scale).sum(axis=1) / (squares[..., j] / scale).sum(axis=1))
        logs = np.log(scale) / 2
        return self.continued * np.exp(logs - logs.mean(axis=1, keepdims=True))
