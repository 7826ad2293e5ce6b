"""The records of a branch certificate (docs/branch-format.md), and the rules that can be read off them."""

from typing import Any

from flint import fmpq

from ..rules import Budget, require
from ..statement.decoding import read
from ..statement.records import (
    Arithmetic,
    Count,
    ExistenceWitnesses,
    Expr,
    Law,
    Problem,
    Record,
    Series,
    Solution,
    StabilityWitnesses,
)
from ..statement.syntax import check_law_shapes, check_problem

VERSION = 2


class Functional(Record):
    """l = offset + the sum of each factor times the i-th x-derivative of component b at one end of a segment."""

    offset: fmpq
    terms: list[tuple[Count, int, Count, Count, fmpq]]  # segment, side, b, i, factor


class PieceStability(StabilityWitnesses):
    mu: list[tuple[Series, Series]]  # the modes of the real and the imaginary part are those of T_k(s)


class Piece(Record):
    eta: fmpq
    degree: Count
    column_degree: Count
    arithmetic: Arithmetic
    exact: list[Expr] | None
    functional: Functional | None
    solution: Solution
    existence: ExistenceWitnesses | None
    stability: PieceStability | None

    @property
    def is_regular(self) -> bool:
        return self.exact is None

    @property
    def is_exact(self) -> bool:
        """Whether it lies on the exact branch."""
        return self.exact is not None and self.existence is None

    @property
    def passes_through(self) -> bool:
        """Whether it meets the exact branch at s = 0."""
        return self.exact is not None and self.existence is not None


class Branch(Record):
    parameter: str
    pieces: list[Piece]
    ends: tuple[fmpq | None, fmpq | None] | None  # None for a closed loop
    events: list[str] | None
    morse_indices: list[Count | None] | None


class BranchCertificate(Record):
    format: str
    version: int
    title: str
    provenance: dict[str, str]
    problem: Problem
    laws: list[Law]
    branch: Branch


def is_branch(document: dict[str, Any]) -> bool:
    return document["version"] == VERSION and "branch" in document


def branch_of(document: dict[str, Any], budget: Budget) -> BranchCertificate:
    certificate = read(BranchCertificate, document, "certificate", budget, in_s=True)
    problem, branch = certificate.problem, certificate.branch
    grammar = check_problem(problem, budget)
    check_law_shapes(problem, certificate.laws, grammar, budget)
    require(grammar.arities.get(branch.parameter) == 0, "parameter", "the branch's parameter is none of the problem's")
    require(len(branch.pieces) >= 1, "pieces", "a branch needs a piece")
    for piece in branch.pieces:
        check_piece(piece, problem, budget)
        grammar.check_all(piece.exact or [], "an exact branch")
    shared = [what_all_share(piece) for piece in branch.pieces]
    message = "all pieces need the same joints, nu and perturbations, and none or all must lie on one exact branch"
    require(all(own == shared[0] for own in shared), "pieces", message)
    return certificate


def what_all_share(piece: Piece) -> tuple[Any, ...]:
    return (
        piece.solution.joints,
        piece.existence.nu if piece.existence else None,
        piece.stability.perturbations if piece.stability else None,
        piece.exact if piece.is_exact else None,
    )


def check_piece(piece: Piece, problem: Problem, budget: Budget) -> None:
    require(piece.eta > 1, "eta-weight", "eta must be above 1")
    require(min(piece.degree, piece.column_degree) >= 1, "degree", "the degrees in s must be at least 1")
    budget.limits.check("degree in s", max(piece.degree, piece.column_degree))
    budget.limits.check("bits of an exponent", piece.eta.height_bits())
    is_whole = (piece.functional is None) == (piece.existence is None) == piece.is_exact
    require(is_whole, "piece-kind", "a piece needs `functional` and `existence`, or has only `exact` of the three")
    is_complete = piece.exact is None or len(piece.exact) == len(problem.unknowns) + len(problem.constants)
    require(is_complete, "exact", "an exact branch needs a formula for each unknown and each unknown constant")
    if piece.stability:
        mu = [series for pair in piece.stability.mu for series in pair]
        wedges = piece.stability.symmetrizer.wedges if piece.stability.symmetrizer else []
        terms = [term for wedge in wedges for cell in wedge.cells for form in cell.forms for term in form]
        plain = [piece.stability.gauge, *mu, *(series for term in terms for series in term[5:])]
        require(not any(series.higher for series in plain), "higher", "mu, a gauge or a form has the key `higher`")
        budget.limits.check("degree in s", max((series.length - 1 for series in mu), default=0))
