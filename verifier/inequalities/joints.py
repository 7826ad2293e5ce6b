"""Where two segments meet without a jump, the highest derivatives agree too (docs/mathematics.md, section 7)."""

from flint import arb

from ..arithmetic.balls import Ball
from ..arithmetic.evaluator import UNIT, Dual, Evaluator, product
from ..arithmetic.space import largest
from ..ledger import Ledger
from ..rules import temporarily
from ..statement.terms import Term
from .linearisation import add_to
from .solution import Solution


class OnHull(Evaluator):
    """Terms at the left end of a segment, for all highest derivatives between its own and those of its neighbour."""

    def __init__(self, solution: Solution, left: int, right: int) -> None:
        super().__init__(solution.ball.approximation.constants)
        self.solution = solution
        self.left = left
        self.right = right

    def leaf(self, term: Term) -> Dual:
        solution = self.solution
        if term.op in ("x", "s"):
            return Dual(solution.evaluators[self.right].leaf(term).value.at_end(-1).as_scalar(), {})
        b, i = term.data
        own = solution.derivative(self.right, b, i).at_end(-1).in_space(solution.space)
        if i < solution.components[b].order:
            return Dual(own.as_scalar(), {})
        other = solution.derivative(self.left, b, i).at_end(1)
        hull = (own + other).scaled(-1).widened((own - other).norm() / 2)
        return Dual(hull.as_scalar(), {term.data: UNIT})


def joint_defect(solution: Solution, left: int, right: int) -> arb:
    """||I - w L|| on the hull, as the largest column sum. If it is below 1, G has at most one zero there."""
    functions = solution.ball.approximation.functions
    matrix = {(a, a): Ball.of(-1, solution.space) for a in functions}
    with temporarily():
        on = OnHull(solution, left, right)
        for (a, b), weight in solution.ball.w(right).items():
            w = weight.at_end(-1).in_space(solution.space)
            for (column, order), L in on(solution.segments[right].equations.G[b]).gradient.items():
                add_to(matrix, (a, column), w * product(L, solution.unit(right, column, order)))
    sums = dict.fromkeys(functions, arb(0))
    for (_, column), entry in matrix.items():
        sums[column] += entry.norm()
    return largest(sums.values())


def check_joints(solution: Solution, ledger: Ledger) -> None:
    joints = [s for s, segment in enumerate(solution.segments) if s > 0 and not segment.follows_jump]
    defects = {f"where segment {s} starts": joint_defect(solution, s - 1, s) for s in joints}
    if defects:
        ledger.check_all("joint", "||I - w L||", defects, "<", "1", 1)
