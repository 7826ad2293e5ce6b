"""Newton-Kantorovich: F has one zero within r of Xbar, and no other within R (docs/mathematics.md, section 6)."""

from dataclasses import replace
from typing import NamedTuple

from flint import arb, fmpq

from ..arithmetic.balls import Ball
from ..arithmetic.matrices import Matrix, norms_of
from ..arithmetic.space import UNCUT, Space, largest
from ..ledger import Ledger
from ..rules import require, temporarily
from ..statement.records import Arithmetic, Certificate, Existence, ExistenceWitnesses
from ..statement.system import System
from ..statement.terms import Jet
from ..workers import Workers
from .approximation import Approximation, AtEnds, Neighbourhood, OnSegment
from .defects import Columns, tasks_for
from .images import Costs, Group, Image, Operator, by_segment, costs_in_format
from .inverse import Inverse
from .joints import check_joints
from .laws import check_laws
from .layout import Equation, Layout
from .linearisation import (
    Coefficients,
    Condition,
    equation_coefficients,
    equation_values,
    keep_rows,
    linearised_condition,
)
from .solution import Solution
from .witnesses import SPARE_BITS, WORD, full_precision

# How far the coefficient of K_i X_b on segment s moves between two balls, by (s, b, i) and by group of rows.
Excess = list[tuple[int, Jet, Group, arb]]


class Balls(NamedTuple):
    centre: Neighbourhood  # of radius 0
    others: list[Neighbourhood]


class Equations(NamedTuple):
    """F and V of one segment at Xbar, and the excess of V on each of the other balls."""

    F: dict[int, Ball]
    V: dict[int, Coefficients]
    excesses: list[Excess]


def linearise_equations(balls: Balls, s: int) -> Equations:
    approximation = balls.centre.approximation
    with temporarily():
        on = OnSegment(balls.centre, s)
        F = equation_values(on)
        V = equation_coefficients(on, approximation.functions, range(len(approximation.components)))
    keep_rows([F, *V.values()])
    return Equations(F, V, [equation_excess(V, ball, s, ball is balls.others[-1]) for ball in balls.others])


def equation_excess(V: dict[int, Coefficients], ball: Neighbourhood, s: int, is_largest: bool) -> Excess:
    """The statement must be defined on the largest ball, which holds the others."""
    approximation = ball.approximation
    with temporarily():
        on = OnSegment(ball, s)
        moved = equation_coefficients(on, approximation.functions, range(len(approximation.components)))
        if is_largest:
            on.h()
            on.require_defined(on.segment.equations.defined)
        return [(s, jet, Equation(s, a), moved[a][jet].excess(V[a][jet])) for a in V for jet in moved[a]]


def linearise_conditions(system: System, ball: Neighbourhood) -> list[Condition]:
    """The rows of F that are conditions. All other conditions must be defined too."""
    everything = range(len(system.components))
    with temporarily():
        at = AtEnds(ball)
        at.require_defined(system.defined + system.conditions)
        rows = [linearised_condition(at, system.conditions[number], everything).scaled(g) for number, g in system.rows]
    keep_rows(row.B for row in rows)
    return rows


def condition_excess(centre: list[Condition], moved: list[Condition]) -> Excess:
    excess: Excess = []
    for number, (near, far) in enumerate(zip(centre, moved, strict=True)):
        for end, entry in far.B.items():
            excess.append((end.segment, Jet(end.component, end.order), number, entry.excess(near.B[end])))
    return excess


def omega(excess: Excess, ball: Neighbourhood, costs: Costs) -> arb:
    """Bounds A (DF(X) - L) on the ball, for some operator L whose coefficients lie in the balls at Xbar."""
    columns: dict[tuple[int, int], arb] = {}
    for s, (b, i), group, amount in excess:
        columns[s, b] = columns.get((s, b), 0) + ball.operator_norms[s][b][i] * costs[group] * amount
    return largest(columns.values())


def residual(conditions: list[Condition], equations: list[Equations], layout: Layout) -> tuple[Image, arb]:
    """F(Xbar): its finite rows with all errors, and the norm of its tail."""
    image = Image(1)
    tail = arb(0)
    for number, condition in enumerate(conditions):
        image.add_rows(number, Matrix.of_polynomials([condition.value.mid], range(1)))
        image.add_error(number, norms_of([condition.value.radius]))
    for segment, own in zip(layout.segments, equations, strict=True):
        for a, row in own.F.items():
            if segment.u_modes[a]:
                image.add_rows(segment.equation_rows[a].start, Matrix.of_polynomials([row.mid], segment.u_modes[a]))
            image.add_error(Equation(segment.number, a), norms_of([row.radius]))
            _, beyond = row.mid.split(segment.N[a] + 1, UNCUT)
            tail += beyond.norm(row.space)
    return image, tail


def check_radii(system: System, claim: Existence, ledger: Ledger) -> tuple[fmpq, fmpq]:
    """The inequalities between the claims. It returns the theorem's radii, in the norm without the scales."""
    require(claim.r > 0, "radius", "r must be positive")
    exponents = [exponent for segment in system.segments for exponent in segment.exponents]
    radius = claim.r * fmpq(2) ** max(exponents)
    uniqueness_radius = claim.R * fmpq(2) ** min(exponents)
    require(radius <= uniqueness_radius, "radii", "the radius of uniqueness is below that of existence")
    Y, Z1, r, R = claim.Y, claim.Z1, claim.r, claim.R
    ledger.check("contraction", "Y + (Z1 + Z2 r) r", Y + (Z1 + claim.Z2 * r) * r, "<", "r", r)
    ledger.check("uniqueness", "Y + (Z1 + Z2_at_R R) R", Y + (Z1 + claim.Z2_at_R * R) * R, "<", "R", R)
    return radius, uniqueness_radius


class Estimates(NamedTuple):
    """What is known at Xbar."""

    Y: arb
    defects: dict[str, arb]  # Z1 is the largest
    costs: Costs
    conditions: list[Condition]
    equations: list[Equations]


def space_for(nu: fmpq, arithmetic: Arithmetic) -> Space:
    require(nu >= 1, "nu", "nu must be at least 1")
    return Space(arb(nu), arithmetic.precision + SPARE_BITS, arithmetic.length * 5 // 4 + 8)


def estimate(
    system: System,
    witnesses: ExistenceWitnesses,
    balls: Balls,
    arithmetic: Arithmetic,
    version: int,
    enough: fmpq,
    workers: Workers,
) -> Estimates:
    """The columns are bounded again, with more bits, if Z1 comes out above `enough`."""
    space = balls.centre.space
    conditions = linearise_conditions(system, balls.centre)
    layout = Layout(system, range(len(system.components)), True, witnesses.segments, len(conditions))
    equations = []
    for own in workers.map(None, linearise_equations, balls, range(len(system.segments)), layout.size):
        keep_rows([own.F, *own.V.values()])
        equations.append(own)

    inverse = Inverse(witnesses, layout, space)
    costs = inverse.condition_costs()
    B = by_segment([condition.B for condition in conditions], len(equations))
    operators = [Operator(segment, equations[s].V, B[s]) for s, segment in enumerate(layout.segments)]
    F, tail_of_F = residual(conditions, equations, layout)
    residuals, rounding = inverse.coupling(F, space.precision)
    tasks = tasks_for(layout, residuals)
    for precision in sorted({WORD, full_precision(arithmetic.column_precision, layout)}):
        coarse = replace(space, precision=precision, degree=arithmetic.column_degree)
        columns = Columns(inverse, operators, costs, coarse, version)
        results = list(workers.map("existence", Columns.bounds, columns, tasks, layout.size))
        defects = {label: defect for result in results for label, defect in result.defects.items()}
        if largest(defects.values()) <= enough:
            break
    for result in results:
        costs |= result.costs
    costs = costs_in_format(version, costs)

    Y = sum(result.residual for result in results) + rounding + tail_of_F + F.cost_of_errors(costs)[0, 0]
    return Estimates(Y, defects, costs, conditions, equations)


def check_existence(system: System, certificate: Certificate, workers: Workers, ledger: Ledger) -> Solution:
    claim = certificate.existence
    space = space_for(claim.nu, certificate.arithmetic)
    radius, uniqueness_radius = check_radii(system, claim, ledger)

    approximation = Approximation(system, space)
    centre, small, large = (Neighbourhood(approximation, arb(rho), space) for rho in (0, claim.r, claim.R))
    moved_conditions = [linearise_conditions(system, ball) for ball in (small, large)]
    balls = Balls(centre, [small, large])
    found = estimate(system, claim, balls, certificate.arithmetic, certificate.version, claim.Z1, workers)

    ledger.check("Y", "||A F||", found.Y, "<=", "Y", claim.Y)
    ledger.check_all("Z1", "||I - A DF||", found.defects, "<=", "Z1", claim.Z1)
    for k, (name, rho, rule, Z2) in enumerate(
        (("r", claim.r, "Z2", claim.Z2), ("R", claim.R, "Z2_at_R", claim.Z2_at_R))
    ):
        excess = condition_excess(found.conditions, moved_conditions[k])
        excess += [entry for own in found.equations for entry in own.excesses[k]]
        ledger.check(rule, f"omega({name}) / {name}", omega(excess, centre, found.costs) / rho, "<=", rule, Z2)

    solution = Solution(small, radius, uniqueness_radius)
    check_joints(solution, ledger)
    check_laws(system, solution)
    return solution
