"""The sector lemma: no eigenvalue has |lambda| >= Lambda and |arg lambda| <= theta (docs/spectrum.md, section 9).

The symbols are the lemma's. Its variable t runs over the whole interval, however many segments there are.
"""

from typing import NamedTuple

from flint import acb, acb_mat, arb, ctx, fmpq

from ..arithmetic.balls import Ball
from ..arithmetic.evaluator import UNIT, Gradient, Value, combination, product
from ..arithmetic.extrema import supremum
from ..arithmetic.space import Space, largest, power_of_two
from ..ledger import Ledger
from ..rules import pay, require, temporarily
from ..statement.records import Pivots, Sector, StabilityWitnesses
from ..statement.system import EigenvalueProblem, System
from ..statement.terms import Jet
from .pencil import PlainPencil, gauged
from .solution import Solution


class Constants(NamedTuple):
    n: int
    rho: arb
    delta: list[arb]
    angles: list[fmpq]  # the phi_j, over pi
    units: dict[Jet, arb]  # an x-derivative is this times the t-derivative of the scaled unknown


def applies(holds: bool, what: str) -> None:
    require(holds, "sector-class", f"the sector lemma needs {what}")


def is_zero(value: Value) -> bool:
    return not isinstance(value, Ball) and arb(value).is_zero()


def diagonal(entries: dict[tuple[int, int], Value], size: int) -> list[arb]:
    """Only what is built from constants alone comes out of the evaluator as a number."""
    is_diagonal = all(a == b or is_zero(entry) for (a, b), entry in entries.items())
    is_constant = not any(isinstance(entry, Ball) for entry in entries.values())
    applies(is_diagonal and is_constant, "constant diagonal coefficients of the highest and the time derivatives")
    return [arb(entries.get((a, a), 0)) for a in range(size)]


def conditions_at(end: tuple[int, int], rows: list[Gradient]) -> list[Gradient]:
    """Those that hold values at this end of this segment, and no others."""
    own = [row for row in rows if {(variable.segment, variable.side) for variable in row} == {end}]
    return [{Jet(variable.component, variable.order): entry for variable, entry in row.items()} for row in own]


def reduced(rows: list[Gradient], pivots: Pivots) -> list[Gradient]:
    """Equivalent conditions, without the entries that are exactly zero."""
    rows = list(rows)
    unused = set(range(len(rows)))
    for number, b, i in pivots:
        slot = Jet(b, i)
        is_usable = number in unused and rows[number].get(slot, 0) != 0  # for a ball, != holds only if it is proved
        require(is_usable, "pivot", "a pivot is not proved nonzero, or its row has been a pivot row before")
        unused.remove(number)
        for other in unused:
            if slot in rows[other]:
                multiple = -rows[other][slot] / rows[number][slot]
                rows[other] = combination((UNIT, rows[other]), (multiple, rows[number]))
                del rows[other][slot]  # the true multiple lies in the ball
    return [{slot: entry for slot, entry in row.items() if not is_zero(entry)} for row in rows]


def layer_constants(rows: list[Gradient], side: int, factors: list[arb], constants: Constants) -> tuple[arb, arb]:
    """C0 and C1 of one end."""
    n, rho, delta, angles, units = constants
    pay(len(rows) ** 3 * (500 + ctx.prec + ctx.prec**2 // 2000) + len(rows) ** 2 * (20_000 + ctx.prec**2 // 100))
    Omega = []
    top = []
    low = []
    for row in rows:
        order = max((slot.order for slot in row), default=0)
        B = gauged({slot: entry * units[slot] for slot, entry in row.items()}, factors)
        leading = [B.get(Jet(b, order), 0) * delta[b] ** order for b in range(len(delta))]
        roots = [side**order * acb(angle * order).exp_pi_i() for angle in angles]
        lower = [entry * delta[b] ** i * rho ** (i - order) for (b, i), entry in B.items() if i < order]
        Omega.append([entry * root for entry in leading for root in roots])
        top.append(sum(map(abs, leading)))
        low.append(sum(map(abs, lower)))
    inverse = acb_mat(Omega).inv(nonstop=True).tolist()
    require(all(z.is_finite() for row in inverse for z in row), "sector-matrix", "Omega is not proved invertible")

    C0 = C1 = arb(0)
    for first in range(0, len(rows), n // 2):
        inv = [sum(map(abs, column)) for column in zip(*inverse[first : first + n // 2], strict=True)]
        C0 = C0.max(sum(inv[k] * low[k] for k in range(len(rows))))
        C1 = C1.max(sum(inv[k] * (top[k] + low[k]) for k in range(len(rows))))
    return C0, C1


def stated_conditions(system: System, problem: EigenvalueProblem, plain: PlainPencil) -> dict[int, list[Gradient]]:
    """By side, for a problem of the lemma's shape."""
    components = [system.components[b] for b in problem.components]
    n = components[0].order
    count = len(components) * n  # the later conditions tie the segments together
    applies(all(v.kind == "unknown" and v.centre is None for v in components), "a problem without integral or centre")
    applies(len(system.places) == 2, "an interval without interior points")
    applies(n >= 2 and n % 2 == 0 and all(v.order == n for v in components), "one even order")
    stated = [plain.conditions[number] for number in range(count)]
    left = conditions_at((0, -1), stated)
    right = conditions_at((len(system.segments) - 1, 1), stated)
    applies(len(left) == len(right) == count // 2, "half of the conditions at each end")
    return {-1: left, 1: right}


def pull(
    rows: list[Gradient], top: Jet, cuts: list[int], factors: list[Ball], constants: Constants, space: Space
) -> arb:
    """The sum of sup|V| (rho delta)^i for one equation, which is given by its gradient on each segment."""
    n, rho, delta, _, units = constants
    sups: dict[Jet, arb] = {}
    for row, cut in zip(rows, cuts, strict=True):
        scale = 1 / (row[top] * units[top])
        with temporarily():
            V = {jet: product(entry, units[jet] * scale) for jet, entry in row.items() if jet.order < n}
            for jet, entry in gauged(V | {top: UNIT}, factors).items():
                sups[jet] = supremum(Ball.of(entry, space), cut).max(sups.get(jet, 0))
    return sum((sup * (rho * delta[b]) ** i for (b, i), sup in sups.items() if i < n), arb(0))


def check_sector(
    system: System,
    problem: EigenvalueProblem,
    solution: Solution,
    plain: PlainPencil,
    factors: list[Ball],
    claim: StabilityWitnesses,
    sector: Sector,
    ledger: Ledger,
) -> None:
    """`factors` are those of the gauge."""
    ends = stated_conditions(system, problem, plain)
    p = len(problem.components)
    n = system.components[0].order

    # All segments have the same equations, so a constant that is enclosed on the first is the same on all.
    L = diagonal({(a, b): entry for a, row in plain.slopes[0].items() for (b, i), entry in row.items() if i == n}, p)
    mass = diagonal(plain.m[0], p)
    h = sum(solution.half_lengths)
    d = [(-1) ** (n // 2 + 1) * L[a] / (mass[a] * h**n) for a in range(p)]
    require(all(entry > 0 for entry in d), "parabolic", "a leading coefficient is not proved to have the right sign")

    pay(p * n * (20_000 + ctx.prec**2 // 20))
    scales = [power_of_two(system.segments[0].exponents[b] + claim.segments[0].shifts[b]) for b in range(p)]
    units = {Jet(b, i): scales[b] / h**i for b in range(p) for i in range(n + 1)}
    rho = arb(claim.Lambda).root(n)
    delta = [1 / entry.root(n) for entry in d]
    angles = [fmpq(2 * j - n // 2 - 1, n) for j in range(1, n // 2 + 1)]
    constants = Constants(n, rho, delta, angles, units)
    decays = [arb.cos_pi_fmpq(abs(angle) + claim.theta_over_pi / n) for angle in angles]
    eps = largest((-2 * rho * delta[b] * decay).exp() for b in range(p) for decay in decays)

    C0 = C1 = arb(0)
    for side, pivots in zip((-1, 1), sector.pivots, strict=True):
        at_end = [factor.at_end(side).number() for factor in factors]
        own = layer_constants(reduced(ends[side], pivots), side, at_end, constants)
        C0 = C0.max(own[0])
        C1 = C1.max(own[1])
    ledger.check("sector-layers", "C0 + C1 eps", C0 + C1 * eps, "<", "1", 1)
    reach = sum(1 / decay for decay in decays)
    Gamma = reach / n * (2 + C1 * (1 + eps) / (1 - C0 - C1 * eps))

    cuts: list[int] = [sizes.cut for sizes in claim.segments]
    strength = arb(0)
    for a in range(p):
        rows = [slopes[a] for slopes in plain.slopes]
        strength = strength.max(d[a] * pull(rows, Jet(a, n), cuts, factors, constants, solution.space))
    ledger.check("sector", "Gamma max sum d sup|V| (rho delta)^i", Gamma * strength, "<", "Lambda", claim.Lambda)
