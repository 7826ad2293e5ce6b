"""The search for a truncation and a basis with which the eigenvalue count should close."""

from collections.abc import Callable, Iterator

import numpy as np
from flint import fmpq

from prover.bounds.exact import number, rounded_up
from prover.bounds.gauge import Gauge
from prover.bounds.layout import Layout
from prover.bounds.operator import Operator
from prover.bounds.sector import Sector
from prover.errors import Inconclusive
from prover.job import Job
from prover.problem import Document
from prover.witnesses.basis import Basis, Target, eigenvector_basis, split_basis
from prover.witnesses.corrections import significant_length
from prover.witnesses.matrices import truncations
from prover.witnesses.sizes import MAX_SIZE, approx_tail_size, grown, least_modes, most_modes
from prover.witnesses.solution import Solution
from prover.witnesses.spectrum import SectorTable, Spectrum, select

TAIL_SHARE = 0.8
PATIENCE = 5


def _gauges(solution: Solution) -> list[Document]:
    """No gauge, and one that removes the mean convection if there is enough of it to matter."""
    problem, operator = solution.problem, solution.operator()
    n, p = problem.order, len(problem.unknowns)
    psi = np.zeros(operator.degree + 1)
    for a in range(p):
        convection = operator.V.get((a, a, n - 1), psi[:0])
        psi[: len(convection)] -= convection / (n * p)
    with solution.evaluated() as (equations, _):
        candidates = [psi[:0], psi[: significant_length(psi, 1e-7)]]
        return [equations.space.from_floats(psi).to_document() for psi in candidates[: 1 + (np.abs(psi).sum() > 0.5)]]


class _Frame:
    """The eigenvalue problem in one gauge."""

    def __init__(self, solution: Solution, psi: Document) -> None:
        self.psi = psi
        with solution.evaluated() as (equations, evaluation):
            gauge = Gauge(equations.space.from_document(psi), solution.problem.order)
            gauged = gauge.apply(evaluation.linearisation)
            self.operator = Operator.of(gauged)
            sector = Sector(equations, evaluation.gradients, gauge, gauged)
        self.table = SectorTable(sector, 1 / np.abs(self.operator.inverse_diffusion).max())
        self.Lambda = float(self.table.radii[0])
        self.modes = 0

    def least_modes(self) -> int:
        return max(self.modes, least_modes(self.operator, self.Lambda, TAIL_SHARE))


def _bases(frame: _Frame, layout: Layout, job: Job, thorough: bool) -> Iterator[tuple[Basis, fmpq]]:
    """Candidates, cheapest first. Each updates the frame's Lambda."""
    DF, E = truncations(frame.operator, layout)
    method = "gershgorin" if job.options.method == "gershgorin" else "pencil"
    for noise in (0, 1e-9, 1e-12)[: 3 if thorough else 1]:
        spectrum = Spectrum.approx(DF, E, float(frame.table.radii[0]), left=True, noise=noise)
        if not np.isfinite(spectrum.mu).all():
            continue
        selection = select(spectrum.mu, frame.table, job.options.eigenvalues)
        if selection is None:
            return
        Lambda, angle = frame.table.covering(1.001 * selection.gap)
        # A poor truncation can put the next eigenvalue far too far left.
        frame.Lambda = min(Lambda, 4 * frame.Lambda)
        if approx_tail_size(frame.operator, Lambda, layout.modes) > 1.2:
            return
        target = Target(method, float(rounded_up(Lambda, 10)), selection)
        for reach in (np.inf, 30, 4):
            try:
                P, mu = eigenvector_basis(spectrum, target) if reach == np.inf else split_basis(spectrum, target, reach)
                yield Basis(frame.operator, layout, P, mu, target), angle
            except np.linalg.LinAlgError:
                continue


def find_basis(job: Job, solution: Solution, first: int, report: Callable[[str], None]) -> Document:
    """Witnesses for the first N, from `first` on, that looks enough. Raises Inconclusive."""
    problem, fixed = job.problem, job.options.modes
    frames = [_Frame(solution, psi) for psi in _gauges(solution)]
    best, stale, limit = np.inf, 0, most_modes(problem)
    while frames and stale < PATIENCE:
        frame = min(frames, key=_Frame.least_modes)
        modes = max(first, frame.least_modes()) if fixed is None else fixed
        if fixed is None and modes > limit:
            break
        layout, before = Layout.of(problem, modes), best
        report(f"diagonalising with N = {modes}")
        for basis, angle in _bases(frame, layout, job, thorough=layout.size < 400):
            import os
            if os.environ.get("SC_DEBUG"): print("  N", modes, "gauge", bool(frame.psi["data"]), "L", basis.target.Lambda, "short", basis.shortfall, basis.P.dtype, flush=True)
            best = min(best, basis.shortfall)
            if basis.shortfall < 1:
                target = basis.target
                return basis.witnesses() | {
                    "method": target.method,
                    "gauge": frame.psi,
                    "Lambda": number(rounded_up(target.Lambda)),
                    "theta_over_pi": number(angle),
                    "listed": len(target.selection.listed),
                    "gap": target.selection.gap,
                }
        stale = stale + 1 if layout.size > 400 and not best < before / 1.5 else 0
        frame.modes = grown(modes)
        if fixed is not None:
            frames.remove(frame)
    raise _no_basis(frames, fixed, best, stale)


def _no_basis(frames: list[_Frame], fixed: int | None, best: float, stale: int) -> Inconclusive:
    missed = f" (the coupling of the tail to the finite disks is at best {best:.3g} times too large)" * (best < np.inf)
    if fixed is not None:
        return Inconclusive("stability", f"N = {fixed} is too small for the count{missed}", "more --modes, or none")
    if stale < PATIENCE:
        Lambda = min(frame.Lambda for frame in frames)
        reason = f"counting the eigenvalues up to Lambda = {Lambda:.3g} needs a finite part larger than {MAX_SIZE}{missed}"
        return Inconclusive("stability", reason, "milder parameters, a large --modes, or --existence-only")
    reason = f"the eigenvectors are too ill-conditioned for floating point, and a larger N does not help{missed}"
    return Inconclusive("stability", reason, "weaker convection, the other --method, or --existence-only")
