"""The whole check, in order: the file, the statement, existence, values, stability."""

import hashlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import msgpack
from flint import ctx

from .inequalities.existence import check_existence
from .inequalities.stability import check_stability
from .inequalities.values import enclose_values
from .ledger import Ledger
from .rules import WORK_PER_BYTE, Budget, Limits, Rejected
from .statement.comparison import check_same
from .statement.lowering import lower
from .statement.reader import read_certificate, read_problem
from .statement.records import Certificate
from .theorem import PRECISION_LOCK, Theorem
from .workers import Progress, Workers

USUAL = Limits()
STATEMENT_PRECISION = 256  # bits, for the constants that identities need to be nonzero
SPARE_BITS = 64


@contextmanager
def precision(bits: int) -> Iterator[None]:
    try:
        with PRECISION_LOCK, ctx.workprec(bits):
            yield
    except RecursionError:
        raise Rejected("[limit] nesting: deeper than Python's recursion limit") from None


def working_precision(certificate: Certificate, limits: Limits) -> int:
    arithmetic = certificate.arithmetic
    bits = max(arithmetic.precision, arithmetic.column_precision)
    limits.check("precision", bits)
    limits.check("length", arithmetic.length)
    return bits + SPARE_BITS


def verify(data: bytes, *, jobs: int = 1, limits: Limits = USUAL, progress: Progress | None = None) -> Theorem:
    """The theorem that `data` proves, or Rejected. `progress(stage, done, total)` counts blocks of columns."""
    budget, ledger, workers = Budget(limits, len(data)), Ledger(), Workers(jobs, progress)
    with precision(STATEMENT_PRECISION):
        certificate = read_certificate(data, budget)
        unverified = msgpack.packb([certificate.title, certificate.provenance])
        budget.spend(WORK_PER_BYTE * len(unverified))  # such text buys no work
        system = lower(certificate, budget)

    with precision(working_precision(certificate, limits)), budget.in_force():
        solution = check_existence(system, certificate, workers, ledger)
        values = enclose_values(system, solution, ledger)
        spectrum = None
        if certificate.stability is not None:
            spectrum = check_stability(system, certificate, solution, workers, ledger)
        id = f"sha256:{hashlib.sha256(data).hexdigest()}"
        return Theorem(id, certificate, system, solution, values, spectrum, ledger, budget)


def same_problem(theorem: Theorem, problem_document: dict[str, Any], limits: Limits = USUAL) -> None:
    """Raises Rejected, saying what differs, unless the theorem is about this `problem` map of either format."""
    budget = Budget(limits, 0)
    with precision(STATEMENT_PRECISION):
        check_same(theorem.problem, read_problem(problem_document, budget), budget)
