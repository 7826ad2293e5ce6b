"""The bounds on a piece's spectrum that hold for all s at once (docs/branch-mathematics.md, section 6)."""

from collections.abc import Callable
from copy import copy
from dataclasses import replace
from functools import partial
from typing import Any

from flint import arb, fmpz_poly

from ..arithmetic.balls import Ball
from ..arithmetic.evaluator import Value, bits_of
from ..arithmetic.polynomials import Polynomial
from ..arithmetic.space import Space, Unit, largest
from ..inequalities.bases import Parity, witness_polynomial
from ..inequalities.disks import Norms, Tails, gershgorin_radii, pencil_norms
from ..inequalities.laws import Zeros
from ..inequalities.layout import Layout
from ..inequalities.pencil import Pencil, PlainPencil, linearise
from ..inequalities.sector import applies, check_sector
from ..inequalities.solution import Solution
from ..inequalities.spectral_columns import Column, TailColumns
from ..inequalities.stability import (
    check_at_two_precisions,
    check_choices,
    check_evolves,
    check_sizes,
    gauge,
    spectral_columns,
    transformed,
)
from ..inequalities.symmetrizer.lemma import check_symmetrizer
from ..inequalities.symmetrizer.problem import Linearised, linearised
from ..ledger import Ledger
from ..rules import Rejected, attempt, keep
from ..statement.records import Series
from ..statement.system import EigenvalueProblem, System
from ..workers import Workers
from .curves import WHOLE, Interval, from_chebyshev
from .disks import Disks, MovingColumn
from .index import Index, count_along
from .lowering import PieceLowering
from .records import VERSION, PieceStability

MOST_HALVINGS = 6
SLICE_PRECISION = 64


def on_slices(check: Callable[[Interval], Ledger], interval: Interval = WHOLE, halvings: int = 0) -> Ledger:
    """The check holds on the interval, or on each of its halves in this sense. It returns the last one's ledger."""
    result = attempt(partial(check, interval))
    if not isinstance(result, Rejected):
        return result
    if halvings == MOST_HALVINGS:
        raise result
    first, second = interval.halves()
    on_slices(check, first, halvings + 1)
    return on_slices(check, second, halvings + 1)


def sliced(value: Value, interval: Interval) -> Value:
    """Contains the members at each real s of the interval."""
    if not isinstance(value, Ball):
        return value
    ball = value.in_space(replace(value.space, precision=SLICE_PRECISION)).cut(value.mid.size)
    ball = ball.at_parameter(interval.ball())
    keep(bits_of(ball))
    return ball


def sliced_rows(rows: dict[Any, dict[Any, Value]], interval: Interval) -> dict[Any, dict[Any, Value]]:
    return {name: {key: sliced(entry, interval) for key, entry in row.items()} for name, row in rows.items()}


def sliced_constant(value: Value, interval: Interval) -> Value:
    """As a number, for a value whose true member is constant in t."""
    return sliced(value, interval).at(arb(0)) if isinstance(value, Ball) else value


def sliced_plain(plain: PlainPencil, system: System, interval: Interval) -> PlainPencil:
    """The coefficients of the highest and the time derivatives must be constant in x."""

    def slope(jet: Any, entry: Value) -> Value:
        is_leading = jet.order == system.components[jet.component].order
        return sliced_constant(entry, interval) if is_leading else sliced(entry, interval)

    def constants(row: dict[Any, Value]) -> dict[Any, Value]:
        return {key: sliced_constant(entry, interval) for key, entry in row.items()}

    return PlainPencil(
        [{a: {jet: slope(jet, y) for jet, y in row.items()} for a, row in rows.items()} for rows in plain.slopes],
        [constants(m) for m in plain.m],
        {number: constants(row) for number, row in plain.conditions.items()},
    )


def sliced_problem(whole: Linearised, interval: Interval) -> Linearised:
    return replace(
        whole,
        V=[sliced_rows(rows, interval) for rows in whole.V],
        mass=[sliced_rows(rows, interval) for rows in whole.mass],
        B=sliced_rows(whole.B, interval),
        integrands=sliced_rows(whole.integrands, interval),
    )


def check_large_eigenvalues(
    system: System,
    problem: EigenvalueProblem,
    solution: Solution,
    pencils: tuple[Pencil, PlainPencil],
    factors: list[Ball],
    claim: PieceStability,
) -> Ledger:
    """For no real s is there an eigenvalue with |lambda| >= Lambda and |arg lambda| <= theta."""
    pencil, plain = pencils

    def by_sector(interval: Interval) -> Ledger:
        assert claim.sector is not None
        own = Ledger()
        there = copy(solution)
        there.half_lengths = [sliced_constant(on.h().value, interval) + arb(0) for on in solution.evaluators]
        check_sector(system, problem, there, sliced_plain(plain, system, interval), factors, claim, claim.sector, own)
        return own

    def by_symmetrizer(whole: Linearised, interval: Interval) -> Ledger:
        assert claim.symmetrizer is not None
        there = sliced_problem(whole, interval)
        check_evolves(Pencil(there.V, there.mass, there.B))  # the sector lemma shows this by itself
        check_symmetrizer(there, claim.symmetrizer, claim.Lambda, claim.theta_over_pi)
        return Ledger()

    if claim.sector is not None:
        return on_slices(by_sector)
    return on_slices(partial(by_symmetrizer, linearised(system, problem, solution, pencil)))


def in_s(series: Series) -> Polynomial:
    """With the modes in s that the series has in t."""
    parts = witness_polynomial(series, Parity.NONE).parts.values()
    coefficients = [y for part in parts for y in part.coeffs()]
    return Polynomial({Unit(j, False): fmpz_poly([y]) for j, y in enumerate(coefficients)}, series.exponent)


def mu_ball(real: Series, imaginary: Series, space: Space) -> Ball:
    ball = Ball(space, in_s(real) + in_s(imaginary).times_i())
    keep(ball.stored_bits())
    return ball


def moving_disks(claim: PieceStability, eta: arb, norms: list[Column | TailColumns], ledger: Ledger) -> Disks:
    """The disks of Gershgorin's route lie within those that the pencil's formula gives for G = 0 and H = R."""
    size = claim.Lambda + abs(claim.shift)
    columns = [entry for entry in norms if isinstance(entry, Column)]
    bounds = [(*entry.G, *entry.H) for entry in norms if isinstance(entry, TailColumns)]
    tails = Tails(*map(largest, zip(*bounds, strict=True)))
    if claim.method == "pencil":
        sums = pencil_norms(tails, size, columns, ledger)
    else:
        sums = [Norms(arb(0), R, R) for R in gershgorin_radii(tails, size, columns, ledger)]
    moving = []
    for j, (own, pair) in enumerate(zip(sums, claim.mu, strict=True)):
        real, imaginary = (from_chebyshev(witness_polynomial(y, Parity.NONE).coefficients()) for y in pair)
        moving.append(MovingColumn(j, own, real, imaginary, claim.shift, size))
    return Disks(moving, eta)


def check_spectrum(
    lowering: PieceLowering, system: System, solution: Solution, zeros: Zeros, workers: Workers, ledger: Ledger
) -> Index:
    piece, problem = lowering.piece, system.eigenvalue_problem
    claim = piece.stability
    assert claim is not None and problem is not None
    check_choices(claim)
    layout = Layout(system, problem.components, problem.in_class, claim.segments, len(problem.rows))
    check_sizes(system, claim, layout, len(claim.mu))
    pencil, plain = linearise(system, problem, solution)
    factors = gauge(system, problem, pencil, claim, solution.space)
    applies(claim.sector is None or lowering.has_uniform_leading_terms(), "leading coefficients that are free of x")
    ledger.extend(check_large_eigenvalues(system, problem, solution, (pencil, plain), factors, claim))

    def count(norms: list[Column | TailColumns]) -> Index:
        own = Ledger()
        index = count_along(moving_disks(claim, solution.space.eta, norms, own), zeros.multiplicity)
        ledger.extend(own)
        return index

    mu = [mu_ball(real, imaginary, solution.space) for real, imaginary in claim.mu]
    pencil = transformed(system, pencil, claim, factors)
    columns = spectral_columns(system, pencil, claim, mu, layout, solution.space, VERSION)
    return check_at_two_precisions(
        columns, replace(piece.arithmetic, column_degree=piece.column_degree), workers, count
    )
