"""The eigenvalue problem after v = exp(integral of psi) w, which has the same eigenvalues."""

from collections import defaultdict
from dataclasses import replace

from flint import arb

from steadycert.prover.bounds.equations import Linearisation, Slot
from steadycert.prover.bounds.series import Series, Space


class Gauge:
    """(D + psi)^i = sum_j Q[i][j] D^j, computed exactly."""

    def __init__(self, psi: Series, order: int) -> None:
        self.space, self.trivial = psi.space, not len(psi)
        exact = Space((order + 1) * (psi.top() - psi.exponent + abs(psi.exponent) + abs(psi.top()) + 64))
        psi, zero = replace(psi, space=exact), exact.constant(0)
        rows = [[exact.constant(1)]]
        for _ in range(order):
            padded = [zero, *rows[-1], zero]
            rows.append([Q.derivative() + psi * Q + lower for lower, Q in zip(padded, padded[1:], strict=False)])
        if not all(Q.radius.is_zero() for row in rows for Q in row):
            raise ArithmeticError("the gauge polynomials were rounded, so their derivatives are not enclosed")
        self.Q = [[self.space.rounded(Q.mantissas, Q.exponent, Q.radius) for Q in row] for row in rows]

    def condition(self, row: dict[Slot, arb], end: int) -> dict[Slot, arb]:
        if self.trivial:
            return row
        result: dict[Slot, arb] = defaultdict(arb)
        for (b, i), entry in row.items():
            for j, Q in enumerate(self.Q[i]):
                result[b, j] += entry * Q.at_end(end)
        return dict(result)

    def apply(self, linearisation: Linearisation) -> Linearisation:
        if self.trivial:
            return linearisation
        n = linearisation.order
        V = {(a, a, j): self.Q[n][j] for a in range(len(linearisation.diffusion)) for j in range(n)}
        for (a, b, i), ball in linearisation.V.items():
            for j, Q in enumerate(self.Q[i]):
                V[a, b, j] = V[a, b, j] + ball * Q if (a, b, j) in V else ball * Q
        B = [self.condition(row, end) for row, end in zip(linearisation.B, linearisation.ends, strict=True)]
        return replace(linearisation, V=V, B=B)
