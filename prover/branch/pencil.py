"""The eigenvalue problem along a piece, with the parameter held fixed, and a region without large eigenvalues."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
from flint import arb, fmpq

from steadycert.prover.bounds.columns import FloatPencil
from steadycert.prover.bounds.conditions import Condition
from steadycert.prover.bounds.exact import rounded_up
from steadycert.prover.bounds.gauge import Gauge
from steadycert.prover.bounds.pencil import Pencil, condition_numbers, varying_components
from steadycert.prover.bounds.rounding import Array
from steadycert.prover.bounds.sector import Sector, lemma_applies
from steadycert.prover.bounds.series import Polynomial, Series, Space
from steadycert.prover.branch.evaluation import Evaluation
from steadycert.prover.branch.failures import OutOfReach
from steadycert.prover.branch.linear import Linear, Scaling
from steadycert.prover.branch.nodes import BITS, NOISE, analysis, coefficients
from steadycert.prover.branch.shapes import Shape, on_grid
from steadycert.prover.branch.solution import Rough
from steadycert.prover.errors import Inconclusive
from steadycert.prover.operators import Floats
from steadycert.prover.precision import precision
from steadycert.prover.problem import Document
from steadycert.prover.spectrum.exclusions import symmetrizer_input
from steadycert.prover.spectrum.frames import gauges, sector_balance
from steadycert.prover.spectrum.truncation import counting_modes, tail_balance
from steadycert.prover.symmetrizer import find_symmetrizer, require_parabolic
from steadycert.prover.witnesses.convection import STRONG, variations
from steadycert.prover.witnesses.corrections import significant_length

THETA = fmpq(65, 128)  # over pi: only the right half plane matters
ROOM = 1.12  # in Lambda, for the values of s between the samples
SAMPLES = (0, -1, 1, -0.5, 0.5)
SLICE = 1 / 8  # of their variation: the radii of the coefficients on the verifier's slices, if it needs few
SMALL = 100  # columns, below which a smaller Lambda saves less than a symmetrizer costs


@dataclass(frozen=True)
class Eigenproblem:
    """Components are numbered by their position in `kept`."""

    solution: Rough
    whole_space: bool
    shifts: Array  # of the exponents, by segment and component
    sigma: float = 0
    gauge: Polynomial = Polynomial()
    factors: list[list[Series]] | None = None  # the gauge's Q

    @classmethod
    def plain(cls, solution: Rough, whole_space: bool) -> "Eigenproblem":
        kept = varying_components(solution.form.system)
        return cls(solution, whole_space, np.zeros((len(solution.exponents), len(kept)), int))

    @property
    def kept(self) -> tuple[int, ...]:
        return varying_components(self.solution.form.system)

    @property
    def exponents(self) -> Array:
        return self.solution.exponents[:, self.kept] + self.shifts

    @property
    def widths(self) -> list[int]:
        return [own + max((len(row[0]) for row in self.factors or ()), default=0) for own in self.solution.widths]

    def raw(self, at: Evaluation) -> tuple[Linear, Linear]:
        """DF - sigma E and E, in the user's units."""
        form = self.solution.form
        numbers = [own for own in condition_numbers(form.system, form.mesh) if self.whole_space or own in form.rows]
        DF, E = (own.restricted(self.kept).with_rows(numbers) for own in (at.DF, at.E))
        DF, E = (DF.without_class(), E.without_class()) if self.whole_space else (DF, E)
        if self.factors:
            DF = DF.gauged([[on_grid(Q, at.points[0], at.exactly) for Q in row] for row in self.factors])
        return DF.shifted(E, self.sigma) if self.sigma else DF, E

    def scaled(self, at: Evaluation) -> tuple[Linear, Linear, Scaling]:
        DF, E = self.raw(at)
        scaling = Scaling.of(DF, self.exponents)
        return scaling.operator(DF), scaling.operator(E), scaling

    def coefficients(self) -> tuple[Linear, Linear]:
        """V and the mass, on grids that just resolve them."""
        DF, E, _ = self.scaled(self.solution.evaluation([width + 8 for width in self.widths]))
        return DF.without_u(), E

    def least_shape(self, Lambda: float) -> Shape:
        """With which the tail contracts, for |lambda - sigma| up to Lambda."""
        V, E = self.coefficients()
        return Shape.of(V.components, counting_modes(FloatPencil(V.envelope(), E.envelope()), Lambda))


@dataclass(frozen=True)
class Region:
    """No eigenvalue has |lambda| >= Lambda and |arg lambda| <= theta. The shifts of `problem` belong to it."""

    problem: Eigenproblem
    Lambda: fmpq
    theta_over_pi: fmpq = THETA
    sector: Document | None = None
    symmetrizer: Document | None = None

    def size(self) -> int:
        return self.problem.least_shape(float(self.Lambda)).size


def _point_pencils(problem: Eigenproblem) -> list[Pencil]:
    """Those of the whole space at some values of s, as the point prover holds them. Use it inside `precision`."""
    (V, E), space = replace(problem, whole_space=True).coefficients(), Space(64)

    def pencil(s: float) -> Pencil:
        modes = np.cos(np.arange(V.count) * np.arccos(s))

        def ball(values: Floats) -> Series:
            terms = analysis(values.shape[1]) @ (modes @ coefficients(values))
            return space.from_floats(
                terms[: significant_length(terms, 64 * NOISE)] if np.abs(values).max() > NOISE else terms[:0]
            )

        def number(values: Floats) -> arb:
            return arb(modes @ coefficients(values), NOISE * np.abs(values).max() + 1e-300)

        slopes, mass = ([{key: ball(entry) for key, entry in each.items()} for each in own.V] for own in (V, E))
        rows = {at: Condition(arb(0), {end: number(entry) for end, entry in row.items()}) for at, row in V.B.items()}
        return Pencil(space, problem.kept, V.components, slopes, mass, rows)

    return list(map(pencil, SAMPLES))


def _gauged(problem: Eigenproblem, psi: Polynomial, pencil: Pencil) -> Eigenproblem:
    odd = -1 if problem.solution.form.system.problem.reflection else None
    psi = Space(64).from_polynomial(psi).with_parity(odd).polynomial()
    # A wide space keeps the factors exact, which sharp columns need.
    return (
        replace(problem, gauge=psi, factors=Gauge(psi, replace(pencil, space=Space(BITS))).Q) if psi.data else problem
    )


def _by_sector(problem: Eigenproblem, care: float) -> Region:
    form = problem.solution.form

    def sector(pencil: Pencil, shifts: Array) -> Sector:
        exponents, moved = (problem.exponents + shifts).tolist(), pencil.rescaled(shifts.tolist())
        return Sector(form.system, form.mesh, exponents, moved, Gauge(problem.gauge, pencil))

    with precision(64):
        pencils = _point_pencils(problem)
        if variations((middle := FloatPencil(*pencils[0].operators())).DF).sum() > STRONG / 2:
            problem = _gauged(problem, gauges(middle)[-1], pencils[0])
        shifts = problem.shifts + np.rint(sector_balance(sector(pencils[0], problem.shifts))).astype(int)
        sectors = [sector(pencil, shifts) for pencil in pencils]
        Lambda = max(abs(float(s)) for s in sectors[0].diffusion) / 16
        for own in sectors:
            Lambda = own.least_Lambda(THETA, Lambda)
    if not np.isfinite(Lambda):
        raise OutOfReach("the sector bound holds for no Lambda")
    return Region(
        replace(problem, shifts=shifts), rounded_up(ROOM**care * Lambda, 8), sector={"pivots": sectors[0].pivots}
    )


def _by_symmetrizer(problem: Eigenproblem) -> Region:
    with precision(64):
        pencils = list(map(symmetrizer_input, _point_pencils(problem)))
    require_parabolic(pencils[0])
    V, E = (own.envelope() for own in problem.coefficients())
    rate = min(1 / (own.sizes.max() or 1e-300) for own in E)
    found = find_symmetrizer(pencils, gap=-0.01 * rate, theta_over_pi=float(THETA), blur=SLICE)
    shifts = np.rint([tail_balance(*pair, float(found.Lambda)) for pair in zip(V, E, strict=True)]).astype(int)
    return Region(replace(problem, shifts=shifts), found.Lambda, found.theta_over_pi, symmetrizer=found.document)


def find_region(problem: Eigenproblem, care: float) -> Region:
    """Raises OutOfReach or Inconclusive."""
    system = problem.solution.form.system.fixed
    if any(system.components[b].order == 0 for interior in system.interiors for _, b in interior.mass):
        raise OutOfReach("the problem is not parabolic: an unknown has a time derivative but does not diffuse")
    if not lemma_applies(system):
        return _by_symmetrizer(problem)
    region = _by_sector(problem, care)
    if (
        not region.problem.factors
        and (size := region.size()) > SMALL
        and size > 1.5 * region.problem.least_shape(0).size
    ):
        with suppress(Inconclusive):
            return min(region, _by_symmetrizer(problem), key=Region.size)
    return region
