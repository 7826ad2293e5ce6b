"""The search for a truncation and a basis with which the eigenvalue count should close."""

from collections.abc import Callable, Iterator

import numpy as np

from steadycert.prover.bounds.exact import rounded_up
from steadycert.prover.bounds.gauge import Gauge
from steadycert.prover.bounds.layout import Layout
from steadycert.prover.bounds.operator import Operator
from steadycert.prover.bounds.sector import Sector
from steadycert.prover.errors import Inconclusive
from steadycert.prover.job import Job, Options
from steadycert.prover.problem import Document
from steadycert.prover.witnesses.basis import Basis, Target
from steadycert.prover.witnesses.corrections import significant_length
from steadycert.prover.witnesses.matrices import truncations
from steadycert.prover.witnesses.sizes import MAX_SIZE, approx_tail_size, grown, least_modes, most_modes
from steadycert.prover.witnesses.solution import Solution
from steadycert.prover.witnesses.spectrum import SectorTable, Spectrum, select

TAIL_SHARE = 0.8
PATIENCE = 3  # tries without progress, once the size is past SMALL
SMALL, LARGE = 120, 400
# (shift / Lambda, noise) for the eigensolver: no shift suits high orders, and noise suits Jordan blocks.
VARIANTS = ((1, 0), (0, 0), (1, 1e-9), (1, 1e-12))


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
        self.modes, self.best, self.stale = 0, np.inf, 0

    def least_modes(self) -> int:
        return max(self.modes, least_modes(self.operator, self.Lambda, TAIL_SHARE))

    def bases(self, layout: Layout, options: Options) -> Iterator[Basis]:
        """Candidates for one truncation. They also correct this frame's estimate of Lambda."""
        DF, E = truncations(self.operator, layout)
        for shift, noise in VARIANTS[::2] if layout.size > LARGE else VARIANTS:
            try:
                spectrum = Spectrum.approx(DF, E, shift * float(self.table.radii[0]), noise)
            except np.linalg.LinAlgError:
                continue
            selection = select(spectrum.mu, self.table, options.eigenvalues)
            if selection is None:
                continue
            Lambda, angle = self.table.covering(1.001 * selection.gap)
            # A poor truncation can put the next eigenvalue far too far left.
            self.Lambda = min(Lambda, 4 * self.Lambda)
            if approx_tail_size(self.operator, Lambda, layout.modes) > 1.2:
                return
            method = "pencil" if options.method == "auto" else options.method
            try:
                basis = Basis(self.operator, layout, spectrum, Target(method, rounded_up(Lambda, 10), angle, selection))
            except np.linalg.LinAlgError:
                continue
            yield basis
            if layout.size > LARGE and basis.shortfall < 1e4:
                return  # too few modes, which noise does not cure


def find_basis(job: Job, solution: Solution, first: int, report: Callable[[str], None]) -> Document:
    """Witnesses for the first N, from `first` on, that looks enough. Raises Inconclusive."""
    problem, fixed = job.problem, job.options.modes
    if job.options.eigenvalues > MAX_SIZE // 4:
        reason = f"{job.options.eigenvalues} eigenvalues need a finite part larger than {MAX_SIZE}"
        raise Inconclusive("stability", reason, "fewer --eigenvalues")
    frames = [_Frame(solution, psi) for psi in _gauges(solution)]
    waiting = frames.copy()
    while waiting:
        frame = min(waiting, key=_Frame.least_modes)
        modes = max(first, frame.least_modes()) if fixed is None else fixed
        if fixed is None and modes > most_modes(problem):
            break
        layout, shortfalls = Layout.of(problem, modes), []
        report(f"diagonalising with N = {modes}")
        for basis in frame.bases(layout, job.options):
            if basis.shortfall < 1:
                return basis.witnesses() | {"gauge": frame.psi}
            shortfalls.append(basis.shortfall)
        if shortfalls:
            progress = layout.size <= SMALL or min(shortfalls) < frame.best / 1.2
            frame.best, frame.stale = min(frame.best, *shortfalls), 0 if progress else frame.stale + 1
        frame.modes = grown(modes)
        if fixed is not None or frame.stale == PATIENCE:
            waiting.remove(frame)

    best = min(frame.best for frame in frames)
    missed = (
        f" (the tail's coupling to the finite disks is at best {best:.3g} times too large)" if best < np.inf else ""
    )
    if fixed is not None:
        raise Inconclusive("stability", f"the count does not close with N = {fixed}{missed}", "more --modes, or none")
    if waiting:
        Lambda = min(frame.Lambda for frame in frames)
        reason = f"counting up to Lambda = {Lambda:.3g} needs a finite part larger than {MAX_SIZE}{missed}"
        raise Inconclusive("stability", reason, "milder parameters, a large --modes, or --existence-only")
    reason = f"the eigenvectors are too ill-conditioned for floating point, and a larger N does not help{missed}"
    raise Inconclusive("stability", reason, "weaker convection or a lower order, or --existence-only")
