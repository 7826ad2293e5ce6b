"""No eigenvalue has |arg lambda| <= theta and |lambda| >= Lambda: the lemma of docs/mathematics.md."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from flint import acb, acb_mat, arb, fmpq

from steadycert.prover.bounds.analytic import node_values
from steadycert.prover.bounds.equations import Slot, unit
from steadycert.prover.bounds.gauge import Gauge
from steadycert.prover.bounds.operator import RADIUS_SLACK
from steadycert.prover.bounds.pencil import Pencil
from steadycert.prover.bounds.series import Series
from steadycert.prover.errors import Inconclusive
from steadycert.prover.precision import precision
from steadycert.prover.system import Mesh, System
from steadycert.prover.system.nodes import is_constant, leaves, partial

Row = dict[Slot, fmpq | arb]
Pivot = tuple[int, int, int]

# 1 / cos(pi/8)^2: once from our nodes to the supremum, and once more for a verifier's coarsest grid.
NODE_FACTOR = 1.172
SUP_TOLERANCE = 1e-4


def _is_zero(entry: fmpq | arb) -> bool:
    return entry == 0 if isinstance(entry, fmpq) else entry.is_zero()


def _sup(ball: Series) -> arb:
    """At least the supremum of every function in the ball."""
    size, sums = ball.norm(), np.cumsum(np.abs(ball.floats(ball.top()))[::-1])[::-1]
    length = int(np.count_nonzero(sums > SUP_TOLERANCE * sums.max(initial=0)))
    if length < 4:
        return size + RADIUS_SLACK * ball.radius
    head = Series(ball.space, ball.mantissas[:length], ball.exponent, arb(0))
    with precision(64):
        at_nodes = max(value.abs_upper() for value in node_values(head, 4 << (length - 1).bit_length()))
    # A verifier pays for what its cut drops twice: in err V, and in the nodes that it moves.
    return min(size, (NODE_FACTOR * (at_nodes + 3 * ball.norm(length))).upper()) + RADIUS_SLACK * ball.radius


def _reduced(rows: list[Row]) -> tuple[list[Row], list[Pivot]]:
    """Row echelon form, highest derivatives first. Eliminated entries are exactly zero, so they are removed."""
    rows = [{slot: entry for slot, entry in row.items() if not _is_zero(entry)} for row in rows]
    pivots, free = [], list(range(len(rows)))
    for slot in sorted({slot for row in rows for slot in row}, key=lambda slot: (-slot[1], slot[0])):
        holders = [index for index in free if slot in rows[index]]
        # A pivot must stay nonzero in the verifier's balls, and must lead its row.
        usable = [
            index
            for index in holders
            if abs(arb(rows[index][slot]).mid()) > 1024 * arb(rows[index][slot]).rad()
            and max(i for _, i in rows[index]) == slot[1]
        ]
        if not usable:
            continue
        chosen = min(usable, key=lambda index: len(rows[index]))
        free.remove(chosen)
        pivots.append((chosen, *slot))
        for index in set(holders) - {chosen}:
            ratio = rows[index][slot] / rows[chosen][slot]
            changed = {key: rows[index].get(key, fmpq(0)) - ratio * entry for key, entry in rows[chosen].items()}
            merged = rows[index] | changed
            rows[index] = {key: entry for key, entry in merged.items() if key != slot and not _is_zero(entry)}
    return rows, pivots


@dataclass(frozen=True)
class _End:
    """C0 = max_b sum_k low[b][k] rho^-k, and C1 = max_b (top[b] + that sum)."""

    top: list[arb]
    low: list[list[arb]]


def _end_constants(rows: list[dict[Slot, arb]], end: int, deltas: list[arb], n: int) -> _End | None:
    """None if the matrix Omega of leading parts is not proved invertible."""
    m = n // 2
    if not all(rows):
        return None
    orders = [max(i for _, i in row) for row in rows]
    roots = [acb(fmpq(2 * j - m - 1, n)).exp_pi_i() for j in range(1, m + 1)]
    omega = acb_mat(
        [
            [row.get((b, o), arb(0)) * (end * delta * root) ** o for b, delta in enumerate(deltas) for root in roots]
            for row, o in zip(rows, orders, strict=True)
        ]
    )
    inverse = omega.inv(nonstop=True)
    if not all(entry.is_finite() for entry in inverse.entries()):
        return None
    sums = [[arb(0)] * n for _ in deltas]
    for index, (row, o) in enumerate(zip(rows, orders, strict=True)):
        for b, by_drop in enumerate(sums):
            inv = sum((inverse[b * m + j, index].abs_upper() for j in range(m)), arb(0))
            for (other, i), entry in row.items():
                by_drop[o - i] += inv * entry.abs_upper() * deltas[other] ** i
    return _End([by_drop[0] for by_drop in sums], [[arb(0), *by_drop[1:]] for by_drop in sums])


def _ends_of_conditions(system: System) -> list[set[int]]:
    conditions = system.conditions[: len(system.problem.conditions)]
    return [{leaf[2] for leaf in leaves([row], "end") if leaf[3] < system.unknowns} for row in conditions]


def lemma_applies(system: System) -> bool:
    """Constant diagonal diffusion and factors on the time derivatives, one even order, and separate ends."""
    problem, interior = system.problem, system.interiors[0]
    n, p = problem.unknowns[0].order, system.unknowns
    if n % 2 or not n or any(unknown.order != n for unknown in problem.unknowns):
        return False
    sides = [system.expand(side) for pair in (*problem.equations, *problem.conditions) for side in pair]
    if (
        problem.points
        or system.has_centre
        or leaves(sides, "integral")
        or set(interior.mass) != {(a, a) for a in range(p)}
    ):
        return False
    for a, G in enumerate(interior.G[:p]):
        tops = [leaf for leaf in leaves([G], "var") if leaf[2] == n]
        if tops != [("var", a, n)] or not (is_constant(partial(G, tops[0])) and is_constant(interior.mass[a, a])):
            return False
    ends = _ends_of_conditions(system)
    return ends.count({-1}) == ends.count({1}) == p * n // 2


def _constant(ball: Series) -> arb:
    return ball.at_end(1)


class Sector:
    """The lemma's constants, in t of the whole interval and the first segment's scales. Use it inside `precision`.

    `pencil` has every condition and no gauge; `exponents` are its scales, by segment.
    """

    def __init__(
        self, system: System, mesh: Mesh, exponents: Sequence[Sequence[int]], pencil: Pencil, gauge: Gauge
    ) -> None:
        self.order = n = pencil.components[0][0].order
        gauged, unknowns = gauge.apply(pencil), range(system.unknowns)

        def whole(s: int, b: int, i: int) -> fmpq:
            """What K_i on segment s is multiplied by to give the lemma's derivative."""
            return unit(mesh.segments[s], exponents[s][b] - exponents[0][b], i) / 2**i

        self.diffusion = [
            (1 + _constant(gauged.V[0][a, a, n])) / _constant(gauged.mass[0][a, a, 0]) / whole(0, a, n)
            for a in unknowns
        ]
        if not all((-1) ** (n // 2 + 1) * s > 0 for s in self.diffusion):
            raise Inconclusive(
                "stability", "the diffusion runs backwards, so the problem is not parabolic", "--existence-only"
            )
        self.deltas = [1 / abs(s).root(n) for s in self.diffusion]
        self.sups: dict[tuple[int, int, int], arb] = {}  # of the coefficients of the equation for the time derivative
        for s, (V, mass) in enumerate(zip(gauged.V, gauged.mass, strict=True)):
            for (a, b, i), ball in V.items():
                size = _sup(ball) * whole(s, a, 0) / whole(s, b, i) / abs(_constant(mass[a, a, 0]))
                if i < n:
                    self.sups[a, b, i] = size.max(self.sups.get((a, b, i), 0))
        self.growth = [[arb(0)] * n for _ in unknowns]  # [a][i]: the factor of rho^i in equation a
        for (a, b, i), size in self.sups.items():
            self.growth[a][i] += size * self.deltas[b] ** i

        self.ends: list[_End] = []
        self.pivots: list[list[Pivot]] = []
        for end in (-1, 1):
            own = [
                pencil.conditions[number].B for number, sides in enumerate(_ends_of_conditions(system)) if end in sides
            ]
            rows, pivots = _reduced(
                [{(b, i): entry / whole(s, b, i) for (s, _, b, i), entry in B.items()} for B in own]
            )
            changed = (gauge.condition({(0, end, *slot): entry for slot, entry in row.items()}) for row in rows)
            scaled = [{(b, i): arb(entry) for (_, _, b, i), entry in row.items()} for row in changed]
            constants = _end_constants(scaled, end, self.deltas, n)
            if constants is None:
                raise Inconclusive(
                    "stability",
                    f"the leading parts of the conditions at the {'left' if end < 0 else 'right'} end are degenerate "
                    "(the matrix Omega of the sector bound is not invertible), so large eigenvalues are not excluded",
                    "check that these conditions make the time-dependent problem well posed, or --existence-only",
                )
            self.ends.append(constants)
            self.pivots.append(pivots)

    def excludes(self, Lambda: fmpq, theta_over_pi: fmpq) -> bool:
        n, m = self.order, self.order // 2
        rho = arb(Lambda).root(n)
        decays = [arb((abs(2 * j - m - 1) + theta_over_pi) / n).cos_pi() for j in range(1, m + 1)]
        eps = (-2 * rho * min(delta.lower() for delta in self.deltas) * decays[0]).exp()

        def polynomial(coefficients: list[arb], point: arb) -> arb:
            return sum((value * point**k for k, value in enumerate(coefficients)), arb(0))

        pairs = [
            (top, polynomial(low, 1 / rho)) for end in self.ends for top, low in zip(end.top, end.low, strict=True)
        ]
        C0, C1 = max(low.upper() for _, low in pairs), max((top + low).upper() for top, low in pairs)
        room = 1 - 1.001 * (C0 + C1 * eps)
        Gamma = sum((1 / decay for decay in decays), arb(0)) / n * (2 + C1 * (1 + eps) / room)
        return bool(room > 0) and all(1.001 * Gamma * polynomial(growth, rho) < Lambda for growth in self.growth)

    def least_Lambda(self, theta_over_pi: fmpq, floor: float) -> float:
        """A Lambda >= `floor` that passes with 1% to spare and is within 2% of the least; or infinity."""
        return _least(lambda Lambda: self.excludes(fmpq(*(Lambda / 1.01).as_integer_ratio()), theta_over_pi), floor)


def _least(passes: Callable[[float], bool], floor: float) -> float:
    low = high = floor
    while not passes(high):
        low, high = high, high * 16
        if high > 1e200:
            return np.inf
    while high > 1.01 * low:
        middle = float(np.sqrt(low) * np.sqrt(high))
        low, high = (low, middle) if passes(middle) else (middle, high)
    return high
