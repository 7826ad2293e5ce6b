"""Counts the eigenvalues right of the gap (docs/spectrum.md, sections 8 to 12)."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from itertools import chain
from typing import TypeVar

from flint import arb, fmpq

from ..arithmetic.balls import Ball
from ..arithmetic.space import Space
from ..ledger import Ledger
from ..rules import Rejected, check_limit, pay, require
from ..statement.records import Arithmetic, Certificate, Stability, StabilityWitnesses
from ..statement.system import EigenvalueProblem, System
from ..workers import Workers
from .bases import Parity, witness_polynomial
from .count import Spectrum, check_count, spectrum_of
from .disks import check_disks, check_tails
from .images import Operator, by_segment
from .laws import proved_zeros
from .layout import Layout
from .pencil import Pencil, gauge_factors, linearise
from .sector import check_sector
from .solution import Solution
from .spectral_columns import Column, SpectralColumns, TailColumns, Task, sharp_vector
from .symmetrizer.lemma import check_symmetrizer
from .symmetrizer.problem import linearised
from .witnesses import SPARE_BITS, WORD, check_shape, full_precision

Result = TypeVar("Result")


def check_choices(claim: StabilityWitnesses) -> None:
    require(claim.method in ("pencil", "gershgorin"), "method", "the method must be pencil or gershgorin")
    require(claim.Lambda > 0, "Lambda", "Lambda must be positive")
    require(fmpq(1, 2) < claim.theta_over_pi < 1, "theta", "theta must lie between pi/2 and pi")
    is_one = (claim.sector is None) != (claim.symmetrizer is None)
    require(is_one, "large-eigenvalues", "exactly one of `sector` and `symmetrizer` must be given")


def check_region(claim: Stability, ledger: Ledger) -> None:
    """What lies right of the gap, and outside |lambda| < Lambda, lies in the sector |arg lambda| <= theta."""
    check_choices(claim)
    require(claim.gap < 0, "gap", "the gap must be negative")
    edge = claim.Lambda * arb.cos_pi_fmpq(claim.theta_over_pi)
    ledger.check("gap-in-sector", "Lambda cos(theta)", edge, "<=", "the gap", claim.gap)


def check_sizes(system: System, claim: StabilityWitnesses, layout: Layout, *lists: int) -> None:
    """`lists` are the lengths of those that have an entry for each column."""
    has_shifts = all(len(own.shifts) == len(system.components) for own in claim.segments)
    require(has_shifts, "sizes", "each component needs a shift")
    check_limit("finite size", layout.size)
    check_shape(claim.W, "W", layout.size, layout.size)
    require(set(lists) == {layout.size}, "column-count", "each column needs one mu and one disk")
    check_shape(claim.P, "P", layout.size, layout.size - len(claim.sharp))


def check_evolves(pencil: Pencil) -> None:
    """With E = 0 there is no eigenvalue at all, and the unstable v_t^3 = v would be called stable."""
    entries = [entry for rows in pencil.mass for row in rows.values() for entry in row.values()]
    evolves = any(entry.mid_norm > entry.radius for entry in entries)
    require(evolves, "no-time", "no time derivative is proved to remain in the linearised problem")


def gauge(
    system: System, problem: EigenvalueProblem, pencil: Pencil, claim: StabilityWitnesses, space: Space
) -> list[Ball]:
    """The factors Y_k, or none without a gauge. In a class, exp(Psi) must be even."""
    psi = witness_polynomial(claim.gauge, Parity.ODD if problem.in_class else Parity.NONE)
    if not psi.parts:
        return []
    components = [system.components[b] for b in problem.components]
    is_plain = len(system.segments) == 1 and all(v.kind == "unknown" and v.centre is None for v in components)
    is_separated = all(len({end.side for end in row}) <= 1 for row in pencil.B.values())
    message = "a gauge needs one segment, no centre, no integral, and each condition at one end"
    require(is_plain and is_separated, "gauge", message)
    return gauge_factors(Ball(space, psi), max(v.order for v in components))


def transformed(system: System, pencil: Pencil, claim: StabilityWitnesses, factors: list[Ball]) -> Pencil:
    """With the scales, the gauge and the shift of the count."""
    pencil = pencil.rescaled([list(own.shifts) for own in claim.segments])
    if factors:
        pencil = pencil.gauged(factors, [component.order for component in system.components])
    return pencil.shifted(claim.shift) if claim.shift != 0 else pencil


def spectral_columns(
    system: System,
    pencil: Pencil,
    claim: StabilityWitnesses,
    mu: list[Ball],
    layout: Layout,
    space: Space,
    version: int,
) -> SpectralColumns:
    rows = [{end: entry.scaled(g) for end, entry in pencil.B[number].items()} for number, g in claim.conditions]
    B = by_segment(rows, len(layout.segments))
    DF = [Operator(segment, pencil.V[s], B[s]) for s, segment in enumerate(layout.segments)]
    E = [Operator(segment, pencil.mass[s], {}) for s, segment in enumerate(layout.segments)]
    sharp = [sharp_vector(real, imaginary, layout, len(system.components)) for real, imaginary in claim.sharp]
    return SpectralColumns(layout, DF, E, claim.W, claim.P, sharp, mu, version, space, space)


def column_norms(columns: SpectralColumns, tasks: list[Task], workers: Workers) -> list[list[Column | TailColumns]]:
    return list(workers.map("stability", SpectralColumns.run, columns, tasks, columns.layout.size))


def check_norms(norms: list[Column | TailColumns], claim: Stability, ledger: Ledger) -> None:
    """The ledger gets the inequalities only if they all hold."""
    own = Ledger()
    check_tails(claim, [entry for entry in norms if isinstance(entry, TailColumns)], own)
    check_disks(claim, [entry for entry in norms if isinstance(entry, Column)], own)
    ledger.extend(own)


def with_precisions(columns: SpectralColumns, sharp: int, others: int, degree: int) -> SpectralColumns:
    coarse = replace(columns.space, precision=others, degree=degree)
    return replace(columns, fine=replace(columns.fine, precision=sharp), space=coarse)


def check_at_two_precisions(
    columns: SpectralColumns,
    arithmetic: Arithmetic,
    workers: Workers,
    check: Callable[[list[Column | TailColumns]], Result],
) -> Result:
    """A word is tried first, and for a sharp column a few more digits than its own. While the check fails, more and
    more tasks are done again in full. The leading columns come first, and usually they alone need it."""
    full = full_precision(arithmetic.precision + SPARE_BITS, columns.layout)
    heights = [y.height for vector in columns.sharp for segment in vector for pair in segment.values() for y in pair]
    quick = min(max([WORD, *heights]) + SPARE_BITS, full)
    tasks = columns.tasks()
    norms = column_norms(with_precisions(columns, quick, WORD, arithmetic.column_degree), tasks, workers)
    others = full_precision(arithmetic.column_precision, columns.layout)
    in_full = with_precisions(columns, full, others, arithmetic.column_degree)
    done = 0
    while done < len(tasks):
        with suppress(Rejected):
            return check(list(chain.from_iterable(norms)))
        again = slice(done, 2 * done + 2)
        norms[again] = column_norms(in_full, tasks[again], workers)
        done = again.stop
    return check(list(chain.from_iterable(norms)))


def check_stability(
    system: System, certificate: Certificate, solution: Solution, workers: Workers, ledger: Ledger
) -> Spectrum:
    claim = certificate.stability
    problem = system.eigenvalue_problem
    assert claim is not None and problem is not None
    check_region(claim, ledger)
    check_count(claim, certificate.version)
    layout = Layout(system, problem.components, problem.in_class, claim.segments, len(problem.rows))
    check_sizes(system, claim, layout, len(claim.mu), len(claim.disks))
    pencil, plain = linearise(system, problem, solution)
    check_evolves(pencil)
    factors = gauge(system, problem, pencil, claim, solution.space)

    if claim.sector is not None:
        check_sector(system, problem, solution, plain, factors, claim, claim.sector, ledger)
    if claim.symmetrizer is not None:
        whole = linearised(system, problem, solution, pencil)
        check_symmetrizer(whole, claim.symmetrizer, claim.Lambda, claim.theta_over_pi)

    pencil = transformed(system, pencil, claim, factors)
    pay(sum(20_000 + 30 * (re.height_bits() + im.height_bits()) for re, im in claim.mu))
    mu = [Ball.of_complex(re, im, solution.space) for re, im in claim.mu]
    columns = spectral_columns(system, pencil, claim, mu, layout, solution.space, certificate.version)
    check_at_two_precisions(columns, certificate.arithmetic, workers, lambda norms: check_norms(norms, claim, ledger))
    return spectrum_of(claim, proved_zeros(system, problem, solution))
