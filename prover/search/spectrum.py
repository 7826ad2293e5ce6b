"""Approximate eigenvalues of the linearisation, for finding where a branch changes its stability."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from steadycert.prover.operators import Floats
from steadycert.prover.search.budget import Budget, Stuck
from steadycert.prover.search.equations import Equations, Linearization, parts
from steadycert.prover.search.linear import Solver, units
from steadycert.prover.search.model import Model
from steadycert.prover.search.newton import linearize
from steadycert.prover.search.resolution import PLAIN_MODES, coarsened, segmented
from steadycert.prover.search.series import round_modes, significant_length, to_coefficients
from steadycert.prover.search.states import Layout, State

SHIFT = 0.7390851  # in units of the diffusion; any number that is unlikely to be an eigenvalue
ROUGH, SHARP = 1e-5, 1e-8  # how well the solution's shape is resolved
SPARE_MODES = 16
MOST_MODES = 768  # on one segment
MOST_SEGMENTS = 256


@dataclass(frozen=True)
class Spectrum:
    eigenvalues: NDArray[np.complex128]  # by decreasing real part
    scale: float  # of the leading eigenvalues
    critical: State  # the real part of the eigenvector whose eigenvalue is nearest to zero

    @property
    def unstable(self) -> int:
        return int(np.sum(self.eigenvalues.real > 1e-10 * self.scale))

    @property
    def marginal(self) -> bool:
        return bool(np.any(np.abs(self.eigenvalues.real) < 1e-8 * self.scale))


@dataclass(frozen=True, eq=False)
class _Sampled(State):
    """A state on a layout too coarse for it, with its true values. Errors in eigenvalues are then of second order."""

    source: State

    @cached_property
    def values(self) -> Floats:
        return self.source.pieces.on_grids(self.layout)

    @cached_property
    def ends(self) -> Floats:
        layout, own = self.layout, self.source.layout
        ends = np.zeros((layout.count, *self.source.ends.shape[1:]))  # only those of the stretches matter
        for side, (ours, theirs) in enumerate(zip(layout.outer.T, own.outer.T, strict=True)):
            ratios = (own.factors[theirs] / layout.factors[ours])[:, None]
            ends[ours, :, :, side] = self.source.ends[theirs, :, :, side] * ratios
        return ends


def _sampled(state: State, layout: Layout) -> State:
    return _Sampled(layout, state.on(layout).array, state)


def _on_plain(at: Linearization, resolution: float) -> Layout | None:
    """Whole stretches with enough modes, unless those are too many."""
    shapes = at.state.series[:, :, 0]
    if not at.layout.is_plain:
        count = min(round_modes(at.layout.count * at.layout.modes), 2 * MOST_MODES)
        shapes = to_coefficients(at.state.pieces.on_grids(at.model.plain.with_modes(count))[:, :, 0])
    tapers = 2 * np.sqrt(at.layout.fractions * (1 - at.layout.fractions)).max(axis=1)
    wavenumber = (at.segment_wavenumbers * tapers * at.model.plain.halves[0] / at.layout.halves).max()
    shape = significant_length(shapes, resolution * units(at)[:, None])
    wanted = max(shape, SPARE_MODES + 2 * wavenumber, at.model.plain.modes)
    return at.model.plain.with_modes(round_modes(wanted)) if wanted <= MOST_MODES else None


def _on_segments(at: Linearization, resolution: float) -> Layout:
    layout = segmented(coarsened(at, at.state, 100 * resolution).layout)
    while layout.count < MOST_SEGMENTS:
        wavenumbers = Equations(at.model).linearize(_sampled(at.state, layout)).segment_wavenumbers
        if not (fast := SPARE_MODES + 2 * wavenumbers > layout.modes).any():
            break
        layout = layout.halved(fast)
    return layout


def spectrum_layout(model: Model, state: State, resolution: float = ROUGH) -> Layout:
    """Enough modes for the solution's shape, and for eigenfunctions that oscillate fast enough to be unstable."""
    at = Equations(model).linearize(state)
    plain = _on_plain(at, resolution)
    return (
        plain
        if plain and plain.modes <= PLAIN_MODES
        else min(filter(None, (plain, _on_segments(at, resolution))), key=spectrum_work)
    )


def spectrum_work(layout: Layout) -> float:
    rows = float(layout.count * layout.functions * layout.modes)
    return 1500 + 0.5 * rows**2 + 1.5e-3 * rows**3


def _holding_constants(at: Linearization) -> Linearization:
    """With the constraints replaced by rows that keep the user's constants, and those of the laws, as they are."""
    problem, boundary = at.model.problem, at.boundary.copy()
    constraints = range(len(problem.conditions), len(problem.conditions) + len(problem.constraints))
    rows = [row for row, number in enumerate(at.model.numbers) if number in constraints]
    for b, row in enumerate(rows, start=at.layout.functions):
        boundary[row] = 0
        boundary[row, 0, 0, b, 0] = 1
    return replace(at, boundary=boundary)


def _translates(at: Linearization) -> bool:
    """Whether every shift of the solution is another solution."""
    model, state, unknowns = at.model, at.state, at.model.system.unknowns
    if model.problem.reflection or model.problem.points or any(("y",) in tape.inputs for tape in model.equations[0]):
        return False
    own = at.boundary[: len(model.problem.conditions), 0, :, :unknowns] / at.layout.factors[at.layout.outer[0], None]
    periodic = np.allclose(own[:, 0], -own[:, 1], atol=0)
    swings = np.ptp(state.values[:, :unknowns, 0], axis=(0, 2))
    return bool(periodic and np.any(swings > 1e-8 * state.sizes[:unknowns]))


def _forced_zeros(at: Linearization) -> int:
    problem = at.model.problem
    return _translates(at) + sum(law.equation is not None or not problem.reflection for law in problem.laws)


def _mass_columns(at: Linearization, mass: dict[tuple[int, int], Floats], moving: list[int], scales: Floats) -> Floats:
    """E, from the values of the `moving` functions in units of `scales`, by segment, function and point."""
    layout = at.layout
    columns = np.zeros((len(at.residual), layout.count * len(moving) * layout.modes))
    blocks = parts(columns, layout)[0].reshape(layout.count, -1, layout.modes, layout.count, len(moving), layout.modes)
    s, point = np.indices((layout.count, layout.modes))
    for (a, b), factor in mass.items():
        blocks[s, a, point, s, moving.index(b), point] = factor * scales[b]
    return columns


def approx_spectrum(model: Model, state: State, budget: Budget, constrained: bool, resolution: float) -> Spectrum:
    """The eigenvalues whose eigenfunctions are resolved, from those of (DF - shift E)^-1 E.

    Zeros that translation or a conservation law forces are left out. If `constrained`, the unknown constants vary and
    the constraints hold instead, so that an eigenvalue is zero exactly where DF is singular.
    """
    state = _sampled(state, spectrum_layout(model, state, resolution))
    budget.spend(spectrum_work(state.layout))
    steady, layout = linearize(Equations(model), state, budget), state.layout
    if not steady.mass:
        raise Stuck("the equations have no flow")
    slowest, fastest = steady.rates
    at = Equations(model, rate=SHIFT * slowest, anchor=state).linearize(state)
    solver, scales = Solver(at if constrained else _holding_constants(at), budget), units(steady)
    moving = sorted({b for _, b in steady.mass})
    solutions = solver.solve_all(_mass_columns(at, steady.mass, moving, scales))
    values = [solver.columns.values[b][0] @ solutions[:, solver.columns.spans[b]] / scales[b] for b in moving]
    try:
        inverses, vectors = np.linalg.eig(np.stack(values, axis=1).reshape(solutions.shape[-1], -1))
    except np.linalg.LinAlgError:
        raise Stuck("the eigenvalues cannot be computed") from None
    on_grids = vectors.T.reshape(len(inverses), -1, layout.modes)
    shapes = np.hypot(to_coefficients(on_grids.real), to_coefficients(on_grids.imag)).max(axis=1)
    resolved = shapes[:, 3 * layout.modes // 4 :].max(axis=1) < 0.01 * shapes.max(axis=1)
    resolved = np.flatnonzero(resolved & (np.abs(inverses) > 1e-11 * np.abs(inverses).max()))
    eigenvalues = SHIFT * slowest + 1 / inverses[resolved].astype(complex)
    kept = np.argsort(np.abs(eigenvalues), kind="stable")[0 if constrained else _forced_zeros(steady) :]
    if not len(kept):
        raise Stuck("no eigenfunction is resolved")
    critical = solver.state_of(solutions @ vectors[:, resolved[kept[0]]].real)
    wavenumbers = np.einsum("sbb->sb", steady.wavenumbers).sum(axis=0)
    scale = max(fastest, slowest * float((wavenumbers ** np.array(layout.orders[: layout.functions])).max()))
    eigenvalues = eigenvalues[kept]
    return Spectrum(eigenvalues[np.argsort(-eigenvalues.real, kind="stable")], scale, critical)
