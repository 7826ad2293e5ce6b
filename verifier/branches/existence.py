"""For each s, F has one zero within r of Xbar(s) and no other within R (docs/branch-mathematics.md, section 2).

The bounds are those of one steady state, in the norm with eta. A piece claims none of them, so r and R are found here.
"""

from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from flint import arb, fmpq

from ..arithmetic.space import Space, power_of_two
from ..inequalities.approximation import Approximation, AtEnds, Neighbourhood, OnSegment
from ..inequalities.bases import Parity, witness_polynomial
from ..inequalities.existence import (
    Balls,
    Estimates,
    condition_excess,
    equation_excess,
    estimate,
    linearise_conditions,
    omega,
    space_for,
)
from ..inequalities.joints import check_joints
from ..inequalities.laws import check_laws
from ..inequalities.solution import Solution
from ..inequalities.values import exact
from ..inequalities.witnesses import WORD
from ..ledger import Ledger
from ..rules import Rejected, attempt, require, temporarily
from ..statement.records import ExistenceWitnesses
from ..statement.system import System
from ..workers import Workers
from .records import VERSION, Piece

GOOD_ENOUGH = fmpq(15, 16)  # a Z1 that is not worth more bits
FIRST_R = power_of_two(-20)
SMALLEST_R = power_of_two(-4096)
ATTEMPTS = 5


class Contraction(NamedTuple):
    """All are 0 on an exact branch."""

    Y: arb
    Z1: arb
    r: fmpq
    R: fmpq


class Line(NamedTuple):
    """p = offset + slope s, exactly."""

    offset: fmpq
    slope: fmpq

    def solve(self, p: Any) -> Any:
        """The s at which p has this value, a rational or a ball."""
        return (p - self.offset) / self.slope


def space_of(piece: Piece) -> Space:
    """No bound is claimed, so no spare bits or modes are needed to come below one."""
    space = space_for(piece.existence.nu if piece.existence else fmpq(1), piece.arithmetic)
    return Space(
        space.nu, max(piece.arithmetic.precision, WORD), piece.arithmetic.length + 1, arb(piece.eta), piece.degree
    )


def omega_on(system: System, found: Estimates, ball: Neighbourhood) -> arb:
    """Success also shows that the statement is defined on the ball."""
    excess = condition_excess(found.conditions, linearise_conditions(system, ball))
    for s, own in enumerate(found.equations):
        excess += equation_excess(own.V, ball, s, is_largest=True)
    return omega(excess, ball, found.costs)


def find_radius(system: System, found: Estimates, Z1: arb, approximation: Approximation) -> tuple[fmpq, arb]:
    """An R and omega(R). It seeks omega(R) <= (1 - Z1) / 2 with R above 2 Y / (1 - Z1), but nothing rests on that."""
    room = (1 - Z1) / 2
    least = (found.Y / room).max(SMALLEST_R).min(1).upper()
    R = FIRST_R.max(2**10 * least).min(1).upper()
    for _ in range(ATTEMPTS):
        excess = attempt(partial(omega_on, system, found, Neighbourhood(approximation, R, approximation.space)))
        if not isinstance(excess, Rejected) and excess <= room:
            return exact(R), excess
        R = ((R * least).sqrt() if isinstance(excess, Rejected) else R * room / (2 * excess.upper())).upper()
        if not least < R:
            break
    return exact(least), omega_on(system, found, Neighbourhood(approximation, least, approximation.space))


def check_contraction(
    system: System, piece: Piece, witnesses: ExistenceWitnesses, workers: Workers, ledger: Ledger
) -> tuple[Solution, Contraction]:
    approximation = Approximation(system, space_of(piece))
    balls = Balls(Neighbourhood(approximation, arb(0), approximation.space), [])
    arithmetic = replace(piece.arithmetic, column_degree=piece.column_degree)
    found = estimate(system, witnesses, balls, arithmetic, VERSION, GOOD_ENOUGH, workers)
    Z1 = ledger.check_all("Z1", "||I - A DF||", found.defects, "<", "1", 1).upper()
    R, excess = find_radius(system, found, Z1, approximation)
    ledger.check("contraction", "Y + (Z1 + omega(R)) R", found.Y + (Z1 + excess) * R, "<", "R", R)
    r = (found.Y / (1 - Z1 - excess)).max(SMALLEST_R).min(arb(R)).upper()

    scale = fmpq(2) ** max(exponent for segment in system.segments for exponent in segment.exponents)
    solution = Solution(Neighbourhood(approximation, r, approximation.space), exact(r) * scale, fmpq(0))
    check_joints(solution, ledger)
    check_laws(system, solution)
    return solution, Contraction(found.Y.upper(), Z1, exact(r), R)


def exact_line(system: System) -> Line:
    """On an exact branch no deviation is stored, and p is the same polynomial of degree 1 on all segments."""
    first = system.segments[0]
    p, _ = first.state[-1]
    for segment in system.segments:
        *deviations, (c, u) = segment.state
        is_empty = not any(series.length for pair in deviations for series in pair) and not u.length
        is_shared = c == p and segment.exponents[-1] == first.exponents[-1]
        require(is_empty and is_shared, "exact", "on an exact branch, the state holds one parameter and nothing else")
    parts = witness_polynomial(p, Parity.NONE).parts
    unit = fmpq(2) ** (p.exponent + first.exponents[-1])
    coefficients = {degree: part[0] * unit for (degree, _), part in parts.items()}
    require(max(coefficients, default=0) == 1, "exact", "on an exact branch, the parameter must have degree 1 in s")
    return Line(coefficients.get(0, fmpq(0)), coefficients[1])


def on_exact_branch(system: System, piece: Piece) -> tuple[Solution, Contraction]:
    """The lowering has shown that the formula solves the problem, wherever both are defined."""
    approximation = Approximation(system, space_of(piece))
    ball = Neighbourhood(approximation, arb(0), approximation.space)
    with temporarily():
        AtEnds(ball).require_defined(system.defined + system.conditions)
        for s, segment in enumerate(system.segments):
            OnSegment(ball, s).require_defined(segment.equations.defined + segment.equations.G)
    solution = Solution(ball, fmpq(0), fmpq(0))
    check_laws(system, solution)
    return solution, Contraction(arb(0), arb(0), fmpq(0), fmpq(0))


def line_of(system: System, piece: Piece) -> Line | None:
    """p, where the piece itself says what it is. All copies of p are equal at the solution."""
    if piece.functional is None:
        return exact_line(system)
    terms = piece.functional.terms
    factor = sum((term[4] for term in terms), fmpq(0))
    if piece.passes_through or factor == 0 or any(b != len(system.components) - 1 for _, _, b, _, _ in terms):
        return None
    return Line(-piece.functional.offset / factor, 1 / factor)
