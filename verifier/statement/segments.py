"""The prover's segments, each with the equations of its stretch."""

from itertools import accumulate, pairwise

from flint import fmpq

from ..rules import require
from .posed import PosedProblem
from .records import SegmentSolution, Series, Solution
from .system import Segment
from .terms import Term


def first_segments(solution: Solution) -> list[int]:
    """The number of each stretch's first segment, and then the number of segments."""
    return [0, *accumulate(len(joints) + 1 for joints in solution.joints)]


def check_shapes(posed: PosedProblem, solution: Solution) -> None:
    require(len(solution.joints) == posed.stretches.count, "joints", "each stretch needs one list of joints")
    increasing = all(a < b for joints in solution.joints for a, b in pairwise([fmpq(0), *joints, fmpq(1)]))
    require(increasing, "joints", "the joints must increase strictly from 0 to 1")
    count = first_segments(solution)[-1]
    require(len(solution.segments) == count, "segment-count", f"the joints make {count} segments")
    require(count == 1 or not posed.problem.has_class, "class", "a symmetry class needs one segment")
    for stored in solution.segments:
        require(len(stored.exponents) == len(posed.components), "scale-count", "each component needs one exponent")
        require(len(stored.state) == len(posed.components), "state-size", "each component needs one pair of series")


def preconditioner(posed: PosedProblem, stored: SegmentSolution, h: Term) -> list[list[Series | Term]]:
    terms, q = posed.terms, posed.stretches.first_constant
    if stored.diffusion is None:
        square = len(stored.w) == q and all(len(row) == q for row in stored.w)
        require(square, "w-shape", "w needs one row and one column for each function")
        return [[*row] for row in stored.w]
    # Format 1: w_aa = h^n / (2^e_a diffusion_a).
    w: list[list[Series | Term]] = [[Series.zero()] * q for _ in range(q)]
    for a, e in enumerate(stored.diffusion):
        diffusion = posed.stretches.constant(e, "a constant").term
        scaled = terms.times(fmpq(2) ** stored.exponents[a], diffusion)
        w[a][a] = terms.mul(terms.power(h, posed.stretches.orders[a]), terms.power(scaled, -1))
    return w


def segments(posed: PosedProblem, solution: Solution) -> list[Segment]:
    check_shapes(posed, solution)
    terms = posed.terms
    found: list[Segment] = []
    for stretch, joints in enumerate(solution.joints):
        left, right = (place.term for place in posed.stretches.places[stretch : stretch + 2])
        length = terms.subtract(right, left)
        for start, stop in pairwise([fmpq(0), *joints, fmpq(1)]):
            stored = solution.segments[len(found)]
            h = terms.times((stop - start) / 2, length)
            equations = posed.equations[stretch]
            segment = Segment(
                stretch=stretch,
                middle=terms.add(left, terms.times((start + stop) / 2, length)),
                h=h,
                follows_jump=start == 0 and stretch in posed.jumps,
                equations=posed.at_centre(equations) if posed.centres and not found else equations,
                exponents=list(stored.exponents),
                state=stored.state,
                w=preconditioner(posed, stored, h),
            )
            found.append(segment)
    return found
