"""The whole check of one piece, as one task. It needs nothing of its neighbours but their records."""

from dataclasses import dataclass
from typing import NamedTuple

from flint import arb, ctx, fmpq

from ..arithmetic.balls import Ball
from ..inequalities.laws import Zeros, proved_zeros
from ..inequalities.solution import Solution
from ..ledger import Ledger
from ..precision import STATEMENT_PRECISION, working_precision
from ..rules import Rejected, budget_in_force
from ..statement.records import Law, Problem
from ..statement.system import Piecewise, System
from ..statement.terms import Term
from ..workers import Workers
from .curves import Curve
from .events import Setting, Stretch, Window, survey
from .existence import Contraction, Line, check_contraction, line_of, on_exact_branch
from .junctions import Landing, landing
from .lowering import PieceLowering
from .records import Piece
from .spectrum import check_spectrum

NO_ZEROS = Zeros(0, False, 0)
ALONE = Workers(1, None)


class Shared(NamedTuple):
    problem: Problem
    laws: list[Law]
    parameter: str


class Task(NamedTuple):
    number: int
    piece: Piece
    neighbours: dict[int, Piece]  # by side: the piece on which the end s = side must lie


class Enclosures(NamedTuple):
    """Of the true steady state, as functions of s, in the user's units."""

    derivatives: list[list[list[Ball]]]  # by segment, unknown and order
    constants: list[Curve]
    ends: list[Curve]  # of the segments


@dataclass(frozen=True)
class ProvedPiece:
    precision: int
    contraction: Contraction
    radius: fmpq  # r, in the norm without the scales
    p: Curve
    line: Line | None
    landings: dict[int, Landing]  # by side
    parts: list[Stretch | Window]
    zeros: Zeros
    is_periodic: bool
    enclosures: Enclosures
    ledger: Ledger


def check_piece(shared: Shared, task: Task) -> ProvedPiece:
    budget = budget_in_force()
    budget.start_afresh()
    try:
        with ctx.workprec(STATEMENT_PRECISION):
            lowering = PieceLowering(*shared, task.piece, budget)
            system = lowering.system()
        # Powers of s cancel by up to two bits for each degree.
        with ctx.workprec(working_precision(task.piece.arithmetic, budget.limits) + 2 * task.piece.degree):
            return check_lowered(lowering, system, task.neighbours)
    except Rejected as error:
        raise Rejected(f"{error} (piece {task.number})") from error


def check_lowered(lowering: PieceLowering, system: System, neighbours: dict[int, Piece]) -> ProvedPiece:
    piece, ledger = lowering.piece, Ledger()
    line = line_of(system, piece)
    if piece.existence is None:
        solution, contraction = on_exact_branch(system, piece)
    else:
        solution, contraction = check_contraction(system, piece, piece.existence, ALONE, ledger)
    landings = {side: landing(lowering, solution, side, neighbour) for side, neighbour in neighbours.items()}
    if line:
        p = Curve([arb(line.offset), arb(line.slope)], arb(0), solution.space.eta)
    else:
        p = curve(solution, lowering.terms.jet(lowering.p))

    problem = system.eigenvalue_problem
    zeros = proved_zeros(system, problem, solution) if problem else NO_ZEROS
    index = check_spectrum(lowering, system, solution, zeros, ALONE, ledger) if problem else None
    stated = lowering.stretches.problem
    setting = Setting(
        is_exact=piece.is_exact,
        passes_through=piece.passes_through,
        is_plain=not stated.constraints and zeros.multiplicity == 0,
        has_opposite_class=stated.has_class and problem is not None and not problem.in_class,
    )
    return ProvedPiece(
        precision=ctx.prec,
        contraction=contraction,
        radius=solution.radius,
        p=p,
        line=line,
        landings=landings,
        parts=survey(p, index, setting),
        zeros=zeros,
        is_periodic=problem is not None and problem.periodic,
        enclosures=enclosures(lowering, solution),
        ledger=ledger,
    )


def curve(solution: Solution, constant: Term, segment: int = 0) -> Curve:
    return Curve.of(Ball.of(solution.evaluators[segment](constant).value, solution.space))


def enclosures(lowering: PieceLowering, solution: Solution) -> Enclosures:
    terms, stretches = lowering.terms, lowering.stretches

    def function(segment: int, b: int, i: int) -> Ball:
        term = lowering.in_stored(terms.jet(b, i))
        return solution.function(Piecewise([term] * stretches.count, [[]] * stretches.count), segment)

    derivatives = [
        [[function(segment, b, i) for i in range(order + 1)] for b, order in enumerate(stretches.orders)]
        for segment in range(len(solution.segments))
    ]
    constants = [lowering.in_stored(terms.jet(b)) for b in range(stretches.first_constant, stretches.first_eta)]
    first = solution.segments[0]
    ends = [terms.subtract(first.middle, first.h), *(terms.add(own.middle, own.h) for own in solution.segments)]
    return Enclosures(derivatives, [curve(solution, y) for y in constants], [curve(solution, end) for end in ends])
