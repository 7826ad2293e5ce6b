"""The search for a frame, a truncation and a basis with which the eigenvalue count should close."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from flint import fmpq

from steadycert.prover.bounds.columns import FloatPencil
from steadycert.prover.bounds.layout import Assembly
from steadycert.prover.bounds.operator import Operator, assembly
from steadycert.prover.bounds.sector import lemma_applies
from steadycert.prover.errors import Inconclusive
from steadycert.prover.job import Job
from steadycert.prover.operators import Floats
from steadycert.prover.spectrum.basis import Basis, Target
from steadycert.prover.spectrum.exclusions import BySector, BySymmetrizer, Exclusion, Region, symmetrizer_input
from steadycert.prover.spectrum.frames import Frame, gauges, pencil_of, sector_balance
from steadycert.prover.spectrum.selection import Selection, Spectrum, select
from steadycert.prover.spectrum.zeros import forced_zeros
from steadycert.prover.symmetrizer import require_parabolic
from steadycert.prover.witnesses.convection import STRONG, potentials, variations
from steadycert.prover.witnesses.matrices import FULL_WIDTH, Matrix, truncation
from steadycert.prover.witnesses.sizes import MAX_SIZE, approx_tail, grown, least_enough
from steadycert.prover.witnesses.solution import Candidate

ZERO = fmpq(0)
TAIL_SHARE = 0.8
PATIENCE = 3  # tries without progress, once the size is past SMALL
SMALL, LARGE = 120, 400
FAR = 20  # times Lambda


class Variant(NamedTuple):
    """Of the eigensolver, in units of Lambda: no pole suits high orders, noise Jordan blocks, and a reach many segments."""

    pole: float = 1
    noise: float = 0
    reach: float = np.inf


def _variants(whole: Assembly) -> list[Variant]:
    first = [Variant(reach=FAR), Variant()][:: 1 if len(whole.layouts) > 1 else -1]
    if whole.size > LARGE:
        return [*first, Variant(noise=1e-9)]
    return [*first, Variant(pole=0), Variant(noise=1e-9), Variant(noise=1e-12)]


class IllConditioned(Inconclusive):
    """More modes do not help on these segments."""


@dataclass(frozen=True)
class Eigenbasis:
    """What the count needs besides the solution."""

    frame: Frame
    region: Region
    method: str
    shift: fmpq
    modes: list[int]  # by segment
    cuts: list[int]
    tail_cuts: list[int]
    W: Matrix
    P: Matrix  # the columns that are not sharp
    seeds: np.ndarray  # the finite parts of the sharp ones
    mu: np.ndarray
    clusters: list[list[int]]  # for each sharp column, those that cannot be told from it
    listed: int
    zeros: list[int]  # the listed columns whose eigenvalues are forced to vanish
    gap: float


def _tail(DF: Operator, E: Operator, Lambda: float, N: int) -> Floats:
    """[a, b]: about GT + Lambda HT, in equation a, of the first column of function b beyond N."""
    modes = [N] * len(DF.error)
    return approx_tail(DF, modes) + Lambda * approx_tail(E, modes)


def counting_modes(pencil: FloatPencil, Lambda: float) -> list[int]:
    def for_segment(DF: Operator, E: Operator) -> int:
        return least_enough(DF, lambda N: _tail(DF, E, Lambda, N).sum(axis=0).max() <= TAIL_SHARE)

    return list(map(for_segment, pencil.DF, pencil.E))


def tail_balance(DF: Operator, E: Operator, Lambda: float) -> Floats:
    """Shifts with which the tail of one segment contracts after about as few modes as any allow."""
    N = least_enough(DF, lambda N: np.abs(np.linalg.eigvals(_tail(DF, E, Lambda, N))).max() <= TAIL_SHARE / 2)
    weights = np.linalg.solve(
        np.eye(len(DF.error)) - _tail(DF, E, Lambda, N).T / (0.8 * TAIL_SHARE), np.ones(len(DF.error))
    )
    return np.pad(-np.log2(weights / weights.min()), (0, len(DF.components) - len(weights)))


def _assembly(pencil: FloatPencil, modes: list[int]) -> Assembly:
    return assembly(pencil.DF, [[N] * len(own.error) for own, N in zip(pencil.DF, modes, strict=True)])


def _size(pencil: FloatPencil, modes: list[int]) -> int:
    """About the number of finite columns, without listing them."""
    components = pencil.DF[0].components
    rows = sum(len(pencil.DF[0].error) * (N + 1) + sum(own.order for own in components) for N in modes)
    return rows // (2 if components[0].parity else 1)


def _truncations(pencil: FloatPencil, whole: Assembly) -> tuple[Floats, Floats]:
    DF, E = np.zeros((2, whole.size, whole.size))
    for s, (layout, rows, columns) in enumerate(zip(whole.layouts, whole.rows, whole.columns, strict=True)):
        DF[rows, columns], E[rows, columns] = (
            truncation(pencil.DF[s], layout, True),
            truncation(pencil.E[s], layout, False),
        )
    return DF, E


class _Counting:
    """What all attempts share."""

    def __init__(self, job: Job, candidate: Candidate) -> None:
        problem, self.options, self.candidate = job.problem, job.options, candidate
        self.whole_space = problem.reflection is None or job.options.perturbations == "all"
        self.zeros = forced_zeros(candidate.system, candidate.solution, self.whole_space)
        self.may_vanish = bool(problem.constants or problem.laws or (problem.reflection and self.whole_space))
        with pencil_of(candidate, ZERO) as self.pencil:
            plain = Frame(self.whole_space, [[0] * len(self.pencil.kept) for _ in self.pencil.V])
        self.plain = self.balanced(plain)
        self.plain_floats = self.floats(self.plain)
        if len(self.pencil.V) > 1 and variations(self.plain_floats.DF).sum() > STRONG:
            # The segments' scales follow the factor that convection gives to every eigenfunction.
            levels = np.array(candidate.solution.exponents)[:, self.pencil.kept].mean(axis=1)
            shifts = potentials(self.plain_floats.DF) / np.log(2) - levels
            self.plain = self.balanced(plain.moved((shifts - shifts[0])[:, None]))
            self.plain_floats = self.floats(self.plain)

    def floats(self, frame: Frame, shift: fmpq = ZERO) -> FloatPencil:
        with self.candidate.precision():
            return frame.floats(self.candidate, self.pencil, shift)

    def balanced(self, frame: Frame) -> Frame:
        with self.candidate.precision():
            return frame.with_balanced_rows(self.candidate, self.pencil)

    def select(self, spectrum: Spectrum, admitted: Floats) -> Selection | None:
        return select(spectrum.eigenvalues, admitted, self.options.eigenvalues, self.zeros, self.may_vanish)

    def by_sector(self) -> Iterator["_Attempt"]:
        for gauge in gauges(self.plain_floats):
            frame = replace(self.plain, gauge=gauge)
            with self.candidate.precision():
                sector = frame.sector(self.candidate, self.pencil)
                if np.rint(shifts := sector_balance(sector)).any():
                    frame = frame.moved(shifts)
                    sector = frame.sector(self.candidate, self.pencil)
            yield _Attempt(self, frame, BySector(sector))

    def _tail_balanced(self, Lambda: float) -> Frame:
        pairs = zip(self.plain_floats.DF, self.plain_floats.E, strict=True)
        return self.balanced(self.plain.moved(np.array([tail_balance(DF, E, Lambda) for DF, E in pairs])))

    def _approx_leading(self) -> tuple[float, float]:
        """The gap, and the largest modulus right of it, from the eigenvalues on which two truncations agree."""
        pencil = self.floats(self._tail_balanced(0))
        modes, before = counting_modes(pencil, 0), np.zeros(0)
        rate = min(1 / (own.sizes.max() or 1e-300) for own in pencil.E)
        while (size := _size(pencil, modes)) <= MAX_SIZE:
            self.candidate.runner.report(f"estimating the eigenvalues with {size} columns")
            DF, E = _truncations(pencil, _assembly(pencil, modes))
            values = 0.7 * rate + 1 / np.linalg.eigvals(np.linalg.solve(DF - 0.7 * rate * E, E))
            values = np.where(np.abs(values) < 1e12 * rate, values, np.nan)
            distances = np.abs(values[:, None] - before[np.isfinite(before)]).min(axis=1, initial=np.inf)
            agreed = distances < 1e-3 * np.abs(values) + 1e-6 * rate
            if found := select(values, agreed, self.options.eigenvalues, self.zeros, self.may_vanish):
                return found.gap, float(np.abs(values[found.sharp]).max())
            modes, before = [N + N // 4 + 4 for N in modes], values
        raise _too_large(size, None)

    def by_symmetrizer(self) -> "_Attempt":
        with self.candidate.precision():
            floats = symmetrizer_input(self.pencil.without_class())
        require_parabolic(floats)
        gap, largest = self._approx_leading()
        self.candidate.runner.report("finding a symmetrizer")
        exclusion = BySymmetrizer(floats, gap, 1.1 * largest)
        return _Attempt(self, self._tail_balanced(exclusion.least_Lambda), exclusion)


class _Attempt:
    """One frame and one way to exclude large eigenvalues, at growing sizes."""

    def __init__(self, counting: _Counting, frame: Frame, exclusion: Exclusion) -> None:
        self.counting, self.frame, self.exclusion = counting, counting.balanced(frame), exclusion
        self.pencil, self.Lambda = counting.floats(self.frame), exclusion.least_Lambda
        self.floor, self.best, self.stale = [0] * len(self.pencil.DF), np.inf, 0

    def modes(self) -> list[int]:
        return list(map(max, self.floor, counting_modes(self.pencil, self.Lambda)))

    def size(self) -> int:
        return _size(self.pencil, self.modes())

    def bases(self, modes: list[int]) -> Iterator[tuple[Basis, Region]]:
        """Candidates for one truncation. They also correct this attempt's estimate of Lambda."""
        whole, options = _assembly(self.pencil, modes), self.counting.options
        DF, E = _truncations(self.pencil, whole)
        for pole, noise, reach in _variants(whole):
            try:
                spectrum = Spectrum.approx(DF, E, pole * self.exclusion.least_Lambda, noise, reach * self.Lambda)
                selection = self.counting.select(spectrum, self.exclusion.admits(spectrum.eigenvalues))
                if selection is None:
                    continue
                region = self.exclusion.covering(1.001 * selection.gap)
                Lambda = float(region.Lambda + selection.shift)
                # A poor truncation can put the next eigenvalue far too far left.
                self.Lambda = min(Lambda, 4 * self.Lambda)
                parts = zip(self.pencil.DF, self.pencil.E, modes, strict=True)
                if max(_tail(own, mass, Lambda, N).sum(axis=0).max() for own, mass, N in parts) > 1.2:
                    return
                pencil = self.counting.floats(self.frame, selection.shift) if selection.shift else self.pencil
                method = "pencil" if options.method == "auto" else options.method
                basis = Basis(pencil, whole, spectrum, Target(method, Lambda, selection))
            except np.linalg.LinAlgError:
                continue
            yield basis, region
            if whole.size > LARGE and basis.shortfall < 1e4:
                return  # too few modes, which noise does not cure

    def witnesses(self, basis: Basis, region: Region, modes: list[int]) -> Eigenbasis:
        """The basis in the scales that it asked for. Conditions keep their size, since W makes up for it."""
        frame, whole, selection = self.frame.moved(basis.shifts[:, None]), basis.assembly, basis.target.selection
        columns, rows = np.zeros((2, whole.size), int)
        for shift, own, equations in zip(basis.shifts, whole.columns, whole.rows, strict=True):
            columns[own] = rows[equations[equations >= whole.conditions]] = shift
        balanced = self.counting.balanced(frame)
        rows[: whole.conditions] = np.subtract(frame.exponents, balanced.exponents)
        P, W = basis.P / basis.y * np.exp2(-columns)[:, None], basis.W * basis.y[:, None] * np.exp2(rows)
        return Eigenbasis(
            balanced,
            region,
            basis.target.method,
            selection.shift,
            modes,
            *basis.cuts(),
            Matrix.near(W, FULL_WIDTH),
            Matrix.near(P[:, basis.sharp :], FULL_WIDTH),
            P[:, : basis.sharp],
            basis.mu,
            [np.flatnonzero(column).tolist() for column in basis.clusters.T],
            len(selection.listed),
            np.flatnonzero(np.isin(selection.listed, selection.zeros)).tolist(),
            selection.gap,
        )

    def attempt(self, modes: list[int]) -> Eigenbasis | None:
        """Without a result, the next `modes` are more."""
        size, closest = _size(self.pencil, modes), None
        self.counting.candidate.runner.report(f"diagonalising with {size} columns")
        for basis, region in self.bases(modes):
            if basis.shortfall < 1:
                return self.witnesses(basis, region, modes)
            closest = min((basis.shortfall, basis.blame), closest or (np.inf, basis.blame), key=lambda pair: pair[0])
        blame = np.ones(len(modes))
        if closest:
            progress = size <= SMALL * len(modes) ** 0.5 or closest[0] < self.best / 1.2
            self.best, self.stale, blame = min(self.best, closest[0]), 0 if progress else self.stale + 1, closest[1]
        self.floor = [N if share < 0.03 * blame.max() else grown(N) for N, share in zip(modes, blame, strict=True)]
        return None


def _too_large(size: int, Lambda: float | None) -> Inconclusive:
    what = "counting the eigenvalues" + (f" up to Lambda = {Lambda:.3g}" if Lambda else "")
    reason = f"{what} needs a dense eigenbasis of at least {size} columns, and the limit is {MAX_SIZE}"
    return Inconclusive("stability", reason, "milder parameters, or --existence-only")


def _first_attempts(counting: _Counting) -> list[_Attempt]:
    """By the sector lemma where it applies, since that takes no search."""
    system = counting.candidate.system
    if any(system.components[b].order == 0 for interior in system.interiors for _, b in interior.mass):
        reason = "the problem is not parabolic: an unknown has a time derivative but does not diffuse"
        raise Inconclusive("stability", reason, "--existence-only")
    return list(counting.by_sector()) if lemma_applies(system) else [counting.by_symmetrizer()]


def _symmetrizer_may_pay(attempt: _Attempt) -> bool:
    """It often has a far smaller Lambda than the sector lemma."""
    if not isinstance(attempt.exclusion, BySector) or attempt.size() <= SMALL:
        return False
    without_Lambda = _size(attempt.pencil, counting_modes(attempt.pencil, 0))
    return without_Lambda < min(MAX_SIZE, attempt.size() / (1 if attempt.best < np.inf else 2))


def find_basis(job: Job, candidate: Candidate, earlier: Eigenbasis | None) -> Eigenbasis:
    """Witnesses for the first sizes that look enough, and exceed those of an `earlier` try. Raises Inconclusive."""
    fixed = job.options.modes
    if job.options.eigenvalues > MAX_SIZE // 4:
        reason = f"{job.options.eigenvalues} eigenvalues need a finite part larger than {MAX_SIZE}"
        raise Inconclusive("stability", reason, "fewer --eigenvalues")
    counting = _Counting(job, candidate)
    attempts, searched = _first_attempts(counting), fixed is not None
    waiting = attempts.copy()
    while waiting:
        for attempt in waiting if earlier else ():
            attempt.floor = list(map(max, attempt.floor, map(grown, earlier.modes)))  # type: ignore[union-attr]
        attempt = min(waiting, key=_Attempt.size)
        if not searched and _symmetrizer_may_pay(attempt):
            searched = True
            with suppress(Inconclusive):
                waiting.append(counting.by_symmetrizer())
                attempts.append(waiting[-1])
            continue
        if fixed is None and attempt.size() > MAX_SIZE:
            raise _too_large(attempt.size(), attempt.Lambda)
        if found := attempt.attempt(attempt.modes() if fixed is None else [fixed] * len(attempt.floor)):
            return found
        if fixed is not None or attempt.stale == PATIENCE:
            waiting.remove(attempt)

    best = min(attempt.best for attempt in attempts)
    missed = f" (the tail's coupling to the finite disks is at best {best:.3g} times too large)" * (best < np.inf)
    if fixed is not None:
        raise Inconclusive("stability", f"the count does not close with N = {fixed}{missed}", "more --modes, or none")
    reason = f"the eigenvectors are too ill-conditioned for floating point, and more modes do not help{missed}"
    raise IllConditioned("stability", reason, "weaker convection or a lower order, or --existence-only")
