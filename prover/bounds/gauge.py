"""The eigenvalue problem after v = exp(integral of psi) w, which has the same eigenvalues."""

from collections import defaultdict
from dataclasses import replace

from flint import arb, fmpq

from steadycert.prover.bounds.conditions import End
from steadycert.prover.bounds.pencil import Pencil
from steadycert.prover.bounds.series import Polynomial, Space

Row = dict[End, fmpq | arb]


class Gauge:
    """(D + psi)^i = sum_j Q[i][j] D^j, computed exactly. It needs one segment, and each condition at one end."""

    def __init__(self, polynomial: Polynomial, pencil: Pencil) -> None:
        space, order = pencil.space, max(own.order for own in pencil.components[0])
        psi = space.from_polynomial(polynomial)
        self.trivial = not len(psi)
        exact = Space((order + 1) * (psi.top() - psi.exponent + abs(psi.exponent) + abs(psi.top()) + 64))
        psi, zero = replace(psi, space=exact), exact.constant(0)
        rows = [[exact.constant(1)]]
        for _ in range(0 if self.trivial else order):
            padded = [zero, *rows[-1], zero]
            rows.append([Q.derivative() + psi * Q + lower for lower, Q in zip(padded, padded[1:], strict=False)])
        if not all(Q.radius.is_zero() for row in rows for Q in row):
            raise ArithmeticError("the gauge polynomials were rounded, so their derivatives are not enclosed")
        self.Q = [[space.rounded(Q.mantissas, Q.exponent, Q.radius) for Q in row] for row in rows]

    def condition(self, row: Row) -> Row:
        if self.trivial:
            return row
        result: Row = defaultdict(arb)
        for (s, side, b, i), entry in row.items():
            for j, Q in enumerate(self.Q[i]):
                result[s, side, b, j] += entry * Q.at_end(side)
        return dict(result)

    def apply(self, pencil: Pencil) -> Pencil:
        if self.trivial:
            return pencil
        V = {(a, a, j): self.Q[own.order][j] for a, own in enumerate(pencil.components[0]) for j in range(own.order)}
        for (a, b, i), ball in pencil.V[0].items():
            for j, Q in enumerate(self.Q[i]):
                V[a, b, j] = V[a, b, j] + ball * Q if (a, b, j) in V else ball * Q
        return replace(pencil.with_conditions(self.condition), V=[V])
