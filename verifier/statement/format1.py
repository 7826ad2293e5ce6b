"""Format 1 (docs/format-1.md): its records and its own rules, and how it is read as a special case of format 2."""

from dataclasses import replace

from flint import fmpq

from ..rules import Budget, require
from . import records
from .constants import enclose
from .records import Arithmetic, Count, Disk, Exponent, Expr, Group, Matrix, Pivots, Record, Row, Series, Sides, State
from .stretches import Stretches
from .syntax import Grammar
from .terms import Terms

ZERO, ONE = ["num", "0"], ["num", "1"]


class Problem(Record):
    unknowns: list[str]
    order: Count
    parameters: list[tuple[str, Expr]]
    domain: tuple[Expr, Expr]
    diffusion: list[Expr]
    reaction: list[Expr]
    left: list[Sides]
    right: list[Sides]
    parity: list[int] | None


class Solution(Record):
    unknown_exponents: list[Exponent]
    condition_exponents: list[Exponent]
    state: State


class Sizes(Record):
    modes: Count
    cut: Count
    tail_cut: Count


class Existence(Sizes):
    nu: fmpq
    A: Matrix
    r: fmpq
    R: fmpq
    Y: fmpq
    Z1: fmpq
    Z2: fmpq
    Z2_at_R: fmpq


class Value(Record):
    unknown: Count
    order: Count
    point: Expr
    mid: fmpq
    radius: fmpq


class Stability(Sizes):
    method: str
    gauge: Series
    Lambda: fmpq
    theta_over_pi: fmpq
    pivots: tuple[Pivots, Pivots]
    W: Matrix
    sharp: list[tuple[State, State | None]]
    P: Matrix
    mu: list[tuple[fmpq, fmpq]]
    GF_tail: fmpq
    GT_tail: fmpq
    HF_tail: fmpq
    HT_tail: fmpq
    disks: list[Disk | None]
    gap: fmpq
    eigenvalues: list[Group]
    morse_index: Count


class Certificate(Record):
    format: str
    version: int
    title: str
    provenance: dict[str, str]
    problem: Problem
    solution: Solution
    arithmetic: Arithmetic
    existence: Existence
    values: list[Value]
    stability: Stability | None


def check_problem(problem: Problem, points: list[Expr], budget: Budget) -> None:
    p, n = len(problem.unknowns), problem.order
    require(p >= 1, "unknowns", "there is no unknown")
    require(n >= 2 and n % 2 == 0, "order", "the order must be even and at least 2")
    budget.limits.check("unknowns", p)
    budget.limits.check("order", n)
    require(len(problem.diffusion) == len(problem.reaction) == p, "equation-count", "each unknown needs one equation")
    require(len(problem.left) == len(problem.right) == p * n // 2, "condition-count", f"each end needs {p * n // 2}")
    require(problem.parity is None or len(problem.parity) == p, "class", "each unknown needs a parity of 1 or -1")

    constant = Grammar(orders=[], has_x=False, version=1)
    for name, body in problem.parameters:
        constant.check(body, f"parameter {name!a:.60}")
        constant.arities[name] = 0
    constant.check_all([*problem.domain, *problem.diffusion, *points], "a constant")
    condition = replace(constant, orders=[n - 1] * p)
    condition.check_all((side for sides in problem.left + problem.right for side in sides), "a condition")
    replace(condition, has_x=True).check_all(problem.reaction, "a reaction term")


def right_side(problem: Problem, a: int) -> Expr:
    """diffusion * D^n v + reaction, as one would type it."""
    diffusion, reaction = problem.diffusion[a], problem.reaction[a]
    highest = ["var", a, problem.order]
    if diffusion == ONE:
        leading = highest
    elif diffusion == ["neg", ONE]:
        leading = ["neg", highest]
    else:
        leading = ["mul", diffusion, highest]
    if reaction == ZERO:
        return leading
    return ["add", leading, *reaction[1:]] if reaction[0] == "add" else ["add", leading, reaction]


def converted_problem(problem: Problem, points: list[Expr], budget: Budget) -> records.Problem:
    check_problem(problem, points, budget)
    p = len(problem.unknowns)
    parities: list[int | None] = [*problem.parity] if problem.parity else [None] * p
    ends = [(0, sides) for sides in problem.left] + [(1, sides) for sides in problem.right]
    return records.Problem(
        variable="x",
        unknowns=[records.Unknown(problem.unknowns[b], problem.order, None, parities[b]) for b in range(p)],
        constants=[],
        parameters=[records.Parameter(name, [], body) for name, body in problem.parameters],
        domain=problem.domain,
        points=[],
        integrals=[],
        equations=[(["dt", ["var", a, 0]], right_side(problem, a)) for a in range(p)],
        conditions=[(["at", first, place], ["at", second, place]) for place, (first, second) in ends],
        constraints=[],
        time="given",
    )


def check_parabolic(old: Problem, problem: records.Problem, budget: Budget) -> None:
    stretches = Stretches(problem, Terms(budget))
    sign = (-1) ** (old.order // 2 + 1)
    for diffusion in old.diffusion:
        value = enclose(stretches.constant(diffusion, "a constant").term, stretches.terms)
        require(sign * value > 0, "parabolic", "a leading coefficient is not proved to have the right sign")


def converted_value(value: Value, problem: Problem) -> records.Value:
    known = value.unknown < len(problem.unknowns) and value.order <= problem.order
    require(known, "value-index", "a value names no known derivative")
    return records.Value("point", ["var", value.unknown, value.order], value.point, "", value.radius, value.mid)


def converted_stability(old: Stability, p: int, rows: list[Row]) -> records.Stability:
    return records.Stability(
        method=old.method,
        perturbations="class",
        conditions=rows,
        segments=[records.SegmentScales([old.modes] * p, old.cut, old.tail_cut, shifts=[Exponent(0)] * p)],
        gauge=old.gauge,
        shift=fmpq(0),
        Lambda=old.Lambda,
        theta_over_pi=old.theta_over_pi,
        sector=records.Sector(old.pivots),
        symmetrizer=None,
        W=old.W,
        sharp=[([real], None if imag is None else [imag]) for real, imag in old.sharp],
        P=old.P,
        mu=old.mu,
        GF_tail=old.GF_tail,
        GT_tail=old.GT_tail,
        HF_tail=old.HF_tail,
        HT_tail=old.HT_tail,
        disks=old.disks,
        gap=old.gap,
        eigenvalues=old.eigenvalues,
        morse_index=old.morse_index,
    )


def converted(old: Certificate, budget: Budget) -> records.Certificate:
    problem = converted_problem(old.problem, [value.point for value in old.values], budget)
    check_parabolic(old.problem, problem, budget)

    p, d = len(problem.unknowns), len(problem.conditions)
    exponents, scales = old.solution.unknown_exponents, old.solution.condition_exponents
    require((len(exponents), len(scales)) == (p, d), "scale-count", "each unknown and condition needs one exponent")
    first_row = d // 2 if problem.has_class else 0  # a class keeps the right end's conditions
    rows = [Row(Count(number), scales[number]) for number in range(first_row, d)]
    segment = records.SegmentSolution(exponents, old.solution.state, w=[], diffusion=old.problem.diffusion)

    claims = old.existence
    inverse = records.SegmentInverse([claims.modes] * p, claims.cut, claims.tail_cut, M=claims.A, touched=[], Z=None)
    return records.Certificate(
        format=old.format,
        version=old.version,
        title=old.title,
        provenance=old.provenance,
        problem=problem,
        laws=[],
        solution=records.Solution(joints=[[]], segments=[segment], conditions=rows),
        arithmetic=old.arithmetic,
        existence=records.Existence(
            claims.nu, [inverse], None, claims.r, claims.R, claims.Y, claims.Z1, claims.Z2, claims.Z2_at_R
        ),
        values=[converted_value(value, old.problem) for value in old.values],
        stability=None if old.stability is None else converted_stability(old.stability, p, rows),
    )
