"""The whole check, in order: read, problem, existence, point values, stability; then state the theorem."""

import hashlib
from dataclasses import replace
from itertools import count
from typing import Any

import msgpack
from flint import arb

from .balls import Ball, Space
from .certificate import Certificate, Disk, Problem, Stability, Value, check_problem, read, read_certificate, unpack
from .columns import UNCUT
from .decimals import round_ball, round_up, rounded_down, rounded_up, text
from .existence import check_existence
from .expressions import difference
from .ledger import Ledger
from .normal_form import Atoms, Forms, check_same, check_symmetry
from .printing import show, show_conditions, show_equation
from .rules import Budget, Limits, Rejected, require
from .spectrum import check_stability, misplaced
from .system import System
from .theorem import Eigenvalue, Enclosure, Theorem, working_precision
from .workers import Progress, Workers

GUARD_BITS = 32
DEFAULT_LIMITS = Limits()


def check_value(claim: Value, system: System, derivatives: list[list[Ball]], ledger: Ledger) -> tuple[str, Enclosure]:
    problem, evaluator = system.problem, system.evaluator
    require(claim.unknown < system.p and claim.order <= system.n, "value-index", "a value names no known derivative")
    key = show(["var", claim.unknown, claim.order], problem.unknowns, f"({show(claim.point, [])})")
    for room in (difference(claim.point, problem.domain[0]), difference(problem.domain[1], claim.point)):
        inside = (
            evaluator.constant(room) >= 0
            or not Forms(problem, Atoms(evaluator.budget), problem.unknowns).of(room).terms
        )
        require(inside, "value-point", f"the point of {key:.80} is not proved to lie in the interval")
    value = derivatives[claim.unknown][claim.order].at((evaluator.constant(claim.point) - system.middle) / system.h)
    ledger.check("value", f"the error of {key:.80}", abs(value - claim.mid), "<=", "its radius", claim.radius)
    (mid,), radius = round_ball([claim.mid], claim.radius, 3)
    return key, Enclosure(text(mid), text(radius))


def printed_spectrum(claim: Stability, budget: Budget) -> tuple[str, list[Eigenvalue]]:
    """Rounding widens the disks. Digits are added until they pass the same tests, so that the counts stay true."""
    groups = sorted(claim.eigenvalues, key=lambda group: (-group.disk.re, -group.disk.im))
    for digits in (3 << k for k in count()):
        budget.spend(len(groups) ** 2 * 100 * digits)
        balls = [round_ball([group.disk.re, group.disk.im], group.disk.radius, digits) for group in groups]
        disks, gap = [Disk(re, im, radius) for (re, im), radius in balls], round_up(claim.gap, digits + 4)
        if misplaced(disks, gap, claim.Lambda) is None:
            break
    return text(gap), [Eigenvalue(*map(text, disk), group.count) for disk, group in zip(disks, groups, strict=True)]


def one_line(unverified: str) -> str:
    return " ".join("".join(c if c.isprintable() else " " for c in unverified[:200]).split())


def check(cert: Certificate, digest: str, budget: Budget, workers: Workers) -> Theorem:
    problem, claim, stability, ledger = cert.problem, cert.existence, cert.stability, Ledger()
    system = System(cert, budget)
    check_symmetry(problem, budget)
    require(claim.nu >= 1, "nu", "nu must be at least 1")
    # Spare bits and modes keep this checker's own rounding below what the certificate allows for.
    space = Space(arb(claim.nu), cert.arithmetic.precision + GUARD_BITS, cert.arithmetic.length * 5 // 4 + 8, budget)
    radius, uniqueness_radius = check_existence(cert, system, space, workers, ledger)

    balls = system.enclose(replace(space, length=UNCUT), arb(claim.r))
    derivatives = [[y * unit for y, unit in zip(balls[b], system.units[b], strict=True)] for b in balls]
    values = dict(check_value(value, system, derivatives, ledger) for value in cert.values)
    gap, eigenvalues = None, []
    if stability:
        check_stability(cert, stability, system, replace(space, nu=arb(1)), workers, ledger)
        gap, eigenvalues = printed_spectrum(stability, budget)

    free = replace(space, budget=Budget(budget.limits, float("inf")))
    return Theorem(
        id=f"sha256:{digest}",
        title=one_line(cert.title),
        provenance={one_line(key): one_line(entry) for key, entry in cert.provenance.items()},
        problem=problem,
        equations=[show_equation(problem, a) for a in range(system.p)],
        conditions=show_conditions(problem),
        parameters={name: show(e, []) for name, e in problem.parameters},
        domain=tuple(show(end, []) for end in problem.domain),
        interval=system.interval,
        symmetry={problem.unknowns[b]: "even" if sign == 1 else "odd" for b, sign in enumerate(problem.parity or [])},
        nu=text(claim.nu),
        radius=rounded_up(radius, 3),
        uniqueness_radius=rounded_down(uniqueness_radius, 3),
        values=values,
        value_claims=cert.values,
        inequalities=list(ledger),
        derivatives=[[replace(y, space=free) for y in row] for row in derivatives],
        method=stability.method if stability else None,
        morse_index=stability.morse_index if stability else None,
        gap=gap,
        eigenvalues=eigenvalues,
        disks=[disk for disk in stability.disks if disk] if stability else [],
        Lambda=stability.Lambda if stability else None,
        theta_over_pi=stability.theta_over_pi if stability else None,
    )


def verify(data: bytes, *, jobs: int = 1, limits: Limits = DEFAULT_LIMITS, progress: Progress | None = None) -> Theorem:
    """The theorem that `data` proves, or Rejected. `progress(stage, done, total)` counts blocks of columns."""
    try:
        cert = read_certificate(data, budget := Budget(limits, len(data)))
        limits.check("precision", max(cert.arithmetic.precision, cert.arithmetic.column_precision))
        limits.check("length", cert.arithmetic.length)
        with working_precision(max(cert.arithmetic.precision, cert.arithmetic.column_precision) + 2 * GUARD_BITS):
            return check(cert, hashlib.sha256(data).hexdigest(), budget, Workers(jobs, progress))
    except RecursionError:
        raise Rejected("[limit] nesting: deeper than Python's recursion limit") from None


def same_problem(theorem: Theorem, problem_document: dict[str, Any], limits: Limits = DEFAULT_LIMITS) -> None:
    """Raises Rejected, saying what differs, unless the theorem is about this `problem` map of the format."""
    budget = Budget(limits, 0)
    wanted = read(Problem, unpack(msgpack.packb(problem_document), budget), "problem", budget)
    check_problem(wanted, [], budget)
    with working_precision(256):
        check_same(theorem.problem, wanted, budget)
