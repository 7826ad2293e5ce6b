"""The whole check, in order: the file, the problem, existence, point values, stability."""

import hashlib
from dataclasses import replace
from typing import Any

import msgpack
from flint import arb, ctx

from .balls import Ball, Space
from .certificate import Certificate, Problem, Value, check_problem, read, read_certificate, unpack
from .existence import check_existence
from .expressions import difference
from .ledger import Ledger
from .normal_form import Atoms, Forms, check_same, check_symmetry
from .printing import show_value
from .rules import WORK_PER_BYTE, Budget, Limits, Rejected, require
from .spectrum import check_stability
from .system import System
from .theorem import PRECISION_LOCK, Theorem
from .workers import Progress, Workers

USUAL = Limits()


def check_value(claim: Value, system: System, derivatives: list[list[Ball]], ledger: Ledger) -> None:
    problem, constant = system.problem, system.evaluator.constant
    require(claim.unknown < system.p and claim.order <= system.n, "value-index", "a value names no known derivative")
    key = show_value(problem, claim)[:80]
    for room in (difference(claim.point, problem.domain[0]), difference(problem.domain[1], claim.point)):
        inside = constant(room) >= 0 or not Forms(problem, Atoms(system.budget), problem.unknowns).of(room).terms
        require(inside, "value-point", f"the point of {key} is not proved to lie in the interval")
    value = derivatives[claim.unknown][claim.order].at((constant(claim.point) - system.middle) / system.h)
    ledger.check("value", f"the error of {key}", abs(value - claim.mid), "<=", "its radius", claim.radius)


def check(cert: Certificate, id: str, budget: Budget, workers: Workers) -> Theorem:
    budget.spend(WORK_PER_BYTE * len(msgpack.packb([cert.title, cert.provenance])))  # unverified text buys no work
    system, ledger = System(cert, budget), Ledger()
    if cert.problem.parity:
        check_symmetry(cert.problem, cert.problem.parity, budget)
    require(cert.existence.nu >= 1, "nu", "nu must be at least 1")
    # Spare bits and modes keep this checker's own rounding below what the certificate allows for.
    space = Space(arb(cert.existence.nu), cert.arithmetic.precision + 32, cert.arithmetic.length * 5 // 4 + 8, budget)
    check_existence(system, space, workers, ledger)

    balls = system.enclose(replace(space, length=2**62), arb(cert.existence.r))
    derivatives = [[y * unit for y, unit in zip(balls[b], system.units[b], strict=True)] for b in balls]
    for value in cert.values:
        check_value(value, system, derivatives, ledger)
    if cert.stability:
        check_stability(system, cert.stability, space if space.nu == 1 else replace(space, nu=arb(1)), workers, ledger)
    theorem = Theorem(id, system, derivatives, ledger)
    budget.work = float("inf")  # the theorem's users may evaluate it as often as they like
    return theorem


def verify(data: bytes, *, jobs: int = 1, limits: Limits = USUAL, progress: Progress | None = None) -> Theorem:
    """The theorem that `data` proves, or Rejected. `progress(stage, done, total)` counts blocks of columns."""
    try:
        cert = read_certificate(data, budget := Budget(limits, len(data)))
        limits.check("precision", bits := max(cert.arithmetic.precision, cert.arithmetic.column_precision))
        limits.check("length", cert.arithmetic.length)
        with PRECISION_LOCK, ctx.workprec(bits + 64):
            return check(cert, f"sha256:{hashlib.sha256(data).hexdigest()}", budget, Workers(jobs, progress))
    except RecursionError:
        raise Rejected("[limit] nesting: deeper than Python's recursion limit") from None


def same_problem(theorem: Theorem, problem_document: dict[str, Any], limits: Limits = USUAL) -> None:
    """Raises Rejected, saying what differs, unless the theorem is about this `problem` map of the format."""
    wanted = read(Problem, unpack(msgpack.packb(problem_document), budget := Budget(limits, 0)), "problem", budget)
    check_problem(wanted, [], budget)
    with PRECISION_LOCK, ctx.workprec(256):
        check_same(theorem.problem, wanted, budget)
