"""A Hermitian matrix of function balls is positive definite for all t and s (docs/symmetrizer.md, section 5)."""

from typing import Any

from flint import acb, arb

from ...arithmetic.balls import Ball, fourier_transform
from ...arithmetic.polynomials import ZERO, padded
from ...arithmetic.space import Unit
from ...rules import keep, pay, require, temporarily

FIRST_STEPS_IN_S, FIRST_STEPS_IN_T = 2, 8
MOST_STEPS = 1024
BITS_PER_NUMBER = 1024

Place = tuple[int, int]  # a row and a column, on or above the diagonal
Errors = dict[Place, arb]


def check_definite(upper: dict[tuple[Any, Any], Ball], name: str) -> None:
    require(is_definite_everywhere(upper), "form-definite", f"{name} is not proved positive definite")


def is_definite_everywhere(upper: dict[tuple[Any, Any], Ball]) -> bool:
    """`upper` has all diagonal entries, which are real, and those above the diagonal that may be nonzero."""
    numbers = {slot: number for number, slot in enumerate(sorted(j for j, k in upper if j == k))}
    balls = {(numbers[j], numbers[k]): ball for (j, k), ball in upper.items()}
    size = len(numbers)
    radii = {place: ball.radius for place, ball in balls.items()}
    modes_in_s = 1 + max((unit.degree for ball in balls.values() for unit in ball.mid.parts), default=0)
    modes_in_t = max(1, *(ball.mid.size for ball in balls.values()))
    tables = {place: Table(ball) for place, ball in balls.items()}

    steps_in_s, steps_in_t = FIRST_STEPS_IN_S, FIRST_STEPS_IN_T
    while max(steps_in_s, steps_in_t) <= MOST_STEPS:
        strays_in_s, strays_in_t = strays(modes_in_s, steps_in_s), strays(modes_in_t, steps_in_t)
        in_s = {place: dot(table.moduli_in_s, strays_in_s) for place, table in tables.items()}
        in_t = {place: dot(table.moduli_in_t, strays_in_t) for place, table in tables.items()}
        errors = {place: radii[place] + in_s[place] + in_t[place] for place in balls}
        with temporarily():
            # One node is enough for a variable that nothing depends on.
            grid = (steps_in_s if modes_in_s > 1 else 0, steps_in_t if modes_in_t > 1 else 0)
            samples = [table.on_grid(*grid) for table in tables.values()]
            nodes = (dict(zip(tables, values, strict=True)) for values in zip(*samples, strict=True))
            failed = next((node for node in nodes if not is_definite(node, errors, size)), None)
        if failed is None:
            return True

        # The rest only chooses the next grid.
        if not is_definite(failed, radii, size):
            break  # no finer one can succeed
        if is_definite(failed, {place: radii[place] + 2 * in_s[place] for place in balls}, size):
            steps_in_t *= 2
        else:
            steps_in_s *= 2
    return False


class Table:
    """A midpoint's coefficients: `rows[j][k]` is that of T_j(s) T_k(t)."""

    def __init__(self, ball: Ball) -> None:
        mid = ball.mid
        size = max(mid.size, 1)
        count = 1 + max((unit.degree for unit in mid.parts), default=0)
        pay(20_000 + count * size * (3000 + mid.height))
        keep(count * size * (BITS_PER_NUMBER + 2 * mid.height))
        scale = arb((1, mid.exponent))
        self.rows = []
        for j in range(count):
            real, imaginary = (padded(mid.parts.get(Unit(j, part), ZERO), size) for part in (False, True))
            self.rows.append([z * scale for z in map(acb, real, imaginary)])
        moduli = [[abs(z) for z in row] for row in self.rows]
        self.moduli_in_s = [sum(row, arb(0)) for row in moduli]
        self.moduli_in_t = [sum(column, arb(0)) for column in zip(*moduli, strict=True)]

    def on_grid(self, steps_in_s: int, steps_in_t: int) -> list[acb]:
        keep((len(self.rows) + steps_in_s + 1) * (steps_in_t + 1) * BITS_PER_NUMBER)
        along_t = [at_nodes(row, steps_in_t) for row in self.rows]
        return [value for column in zip(*along_t, strict=True) for value in at_nodes(list(column), steps_in_s)]


def at_nodes(coefficients: list[acb], steps: int) -> list[acb]:
    """sum_k c_k cos(k alpha) at alpha = pi j / steps, for j = 0..steps. A constant may have 0 steps."""
    if len(coefficients) == 1:
        pay(500 + 100 * steps)
        return coefficients * (steps + 1)
    pay(300 * len(coefficients) + 2000 * steps)
    period = 2 * steps  # at the nodes, modes that differ by this agree
    folded: list[Any] = [sum(coefficients[k::period], acb(0)) for k in range(min(period, len(coefficients)))]
    waves = fourier_transform(folded, period)
    return [(waves[j] + waves[-j]) / 2 for j in range(steps + 1)]


def strays(modes: int, steps: int) -> list[arb]:
    """For each mode k, how far cos(k alpha) can be from its linear interpolant at the nodes."""
    pay(1000 * modes)
    curvature = (arb.pi() / steps) ** 2 / 8
    return [(k * k * curvature).min(2) for k in range(modes)]


def dot(moduli: list[arb], strays: list[arb]) -> arb:
    pay(500 * len(moduli))
    return sum(map(arb.__mul__, moduli, strays), arb(0))


def is_definite(node: dict[Place, acb], errors: Errors, size: int) -> bool:
    """True only if every Hermitian matrix that is entrywise within `errors` of `node` is positive definite."""
    pay(3000 + 2000 * len(node) + 300 * size**2 + 150 * size**3, size**2 * BITS_PER_NUMBER)
    diagonal = [node[j, j].real for j in range(size)]
    if not all(entry > 0 for entry in diagonal):
        return False

    # For any positive scales, an error is at least -diag(sum_k errors_jk scales_j / scales_k).
    scales = [entry.sqrt() for entry in diagonal]
    rows = [[acb(0)] * size for _ in range(size)]
    for (j, k), error in errors.items():
        if j == k:
            diagonal[j] -= error
        else:
            ratio = scales[j] / scales[k]
            diagonal[j] -= error * ratio
            diagonal[k] -= error / ratio
            rows[j][k] = node[j, k]

    # A Hermitian matrix is definite if its first pivot is positive and that pivot's Schur complement is definite.
    for j, row in enumerate(rows):
        if not diagonal[j] > 0:
            return False
        for k in range(j + 1, size):
            factor = row[k].conjugate() / diagonal[j]
            diagonal[k] -= (factor * row[k]).real
            for column in range(k + 1, size):
                rows[k][column] -= factor * row[column]
    return True
