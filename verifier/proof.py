"""The whole check, in order: the file, the statement, existence, values, stability. A branch has it piece by piece."""

import hashlib
from typing import Any

import msgpack

from .branches.arc import check_arc, check_pieces
from .branches.records import BranchCertificate, branch_of, is_branch
from .branches.theorem import BranchTheorem
from .inequalities.existence import check_existence
from .inequalities.stability import check_stability
from .inequalities.values import enclose_values
from .ledger import Ledger
from .precision import STATEMENT_PRECISION, precision, working_precision
from .rules import WORK_PER_BYTE, Budget, Limits
from .statement.comparison import check_same
from .statement.lowering import lower
from .statement.reader import certificate_of, read_document, read_problem
from .statement.records import Certificate
from .theorem import Theorem
from .workers import Progress, Workers

USUAL = Limits()


def verify(
    data: bytes, *, jobs: int = 1, limits: Limits = USUAL, progress: Progress | None = None
) -> Theorem | BranchTheorem:
    """The theorem that `data` proves, or Rejected. `progress(stage, done, total)` counts blocks of columns, or the
    pieces of a branch."""
    budget, workers = Budget(limits, len(data)), Workers(jobs, progress)
    with precision(STATEMENT_PRECISION):
        certificate = read_either(data, budget)
        unverified = msgpack.packb([certificate.title, certificate.provenance])
        budget.spend(WORK_PER_BYTE * len(unverified))  # such text buys no work
        id = f"sha256:{hashlib.sha256(data).hexdigest()}"
        if isinstance(certificate, BranchCertificate):
            return prove_branch(id, certificate, budget, workers)
        return prove_point(id, certificate, budget, workers)


def read_either(data: bytes, budget: Budget) -> Certificate | BranchCertificate:
    document = read_document(data, budget)
    return branch_of(document, budget) if is_branch(document) else certificate_of(document, budget)


def prove_point(id: str, certificate: Certificate, budget: Budget, workers: Workers) -> Theorem:
    ledger = Ledger()
    system = lower(certificate, budget)
    with precision(working_precision(certificate.arithmetic, budget.limits)), budget.in_force():
        solution = check_existence(system, certificate, workers, ledger)
        values = enclose_values(system, solution, ledger)
        spectrum = None
        if certificate.stability is not None:
            spectrum = check_stability(system, certificate, solution, workers, ledger)
        return Theorem(id, certificate, system, solution, values, spectrum, ledger, budget)


def prove_branch(id: str, certificate: BranchCertificate, budget: Budget, workers: Workers) -> BranchTheorem:
    ledger = Ledger()
    budget.allow_for_a_branch()
    with budget.in_force():
        pieces = check_pieces(certificate, workers, ledger)
        with precision(max(piece.precision for piece in pieces)):
            return BranchTheorem(id, certificate, check_arc(certificate.branch, pieces, ledger), ledger, budget)


def same_problem(
    theorem: Theorem | BranchTheorem, problem_document: dict[str, Any], limits: Limits = USUAL
) -> str | None:
    """Raises Rejected, saying what differs, unless the theorem is about this `problem` map of either format.

    For a branch the problems must agree at every value of its parameter, and the result is a sentence that says so.
    """
    budget = Budget(limits, 0)
    free = theorem.parameter if isinstance(theorem, BranchTheorem) else None
    with precision(STATEMENT_PRECISION):
        check_same(theorem.problem, read_problem(problem_document, budget), budget, free)
    return free and f"The problem's own value of {free} is not compared, since {free} varies along the branch."
