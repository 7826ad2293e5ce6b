"""One way to count the eigenvalues, tried at growing sizes."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from steadycert.prover.bounds.layout import Assembly
from steadycert.prover.spectrum.basis import Basis, Target
from steadycert.prover.spectrum.counting import Counting
from steadycert.prover.spectrum.eigenbasis import Eigenbasis, eigenbasis
from steadycert.prover.spectrum.exclusions import Exclusion, Region
from steadycert.prover.spectrum.frames import Frame
from steadycert.prover.spectrum.selection import Spectrum
from steadycert.prover.spectrum.truncation import (
    FAR,
    LARGE,
    SMALL,
    assembly_of,
    counting_modes,
    size_of,
    tail_load,
    truncations,
)
from steadycert.prover.witnesses.sizes import MAX_SIZE, grown

PATIENCE = 3  # tries without progress, once the size is past SMALL
RESOLVED = 5  # over the size squared: the share of V that the modes may leave out
SAFE_SHARE = 0.55  # of the tail, at sizes where a miss is dear


class Variant(NamedTuple):
    """Of the eigensolver, in units of Lambda.

    No pole suits high orders, noise suits Jordan blocks, and a finite reach many segments.
    """

    pole: float = 1
    noise: float = 0
    reach: float = np.inf


def _variants(whole: Assembly) -> list[Variant]:
    first = [Variant(reach=FAR), Variant()][:: 1 if len(whole.layouts) > 1 else -1]
    if whole.size > LARGE:
        return [*first, Variant(noise=1e-9)]
    return [*first, Variant(pole=0), Variant(noise=1e-9), Variant(noise=1e-12)]


class Attempt:
    """One frame and one way to exclude large eigenvalues, at growing sizes."""

    def __init__(self, counting: Counting, frame: Frame, exclusion: Exclusion) -> None:
        self.counting, self.frame, self.exclusion = counting, counting.balanced(frame), exclusion
        self.pencil, self.Lambda = counting.floats(self.frame), exclusion.least_Lambda
        self.floor, self.best, self.stale = [0] * len(self.pencil.DF), np.inf, 0

    def modes(self) -> list[int]:
        modes = counting_modes(self.pencil, self.Lambda)
        if LARGE // 2 < size_of(self.pencil, modes) < 0.6 * MAX_SIZE:
            modes = counting_modes(self.pencil, self.Lambda, SAFE_SHARE)
            if len(modes) > 1:
                # A short segment's V has a small norm, so its tail contracts before the modes resolve V.
                share = RESOLVED / size_of(self.pencil, modes) ** 2
                degrees = [own.degree_for(share * (1 + own.sizes.max())) for own in self.pencil.DF]
                modes = [min(max(N, degree), N * 10 // 7) for N, degree in zip(modes, degrees, strict=True)]
        return list(map(max, self.floor, modes))

    @property
    def is_exhausted(self) -> bool:
        return self.stale == PATIENCE

    def size(self) -> int:
        return size_of(self.pencil, self.modes())

    def bases(self, modes: list[int]) -> Iterator[tuple[Basis, Region]]:
        """Candidates for one truncation. They also correct this attempt's estimate of Lambda."""
        whole, options = assembly_of(self.pencil, modes), self.counting.options
        DF, E = truncations(self.pencil, whole)
        for pole, noise, reach in _variants(whole):
            try:
                spectrum = Spectrum.approx(DF, E, pole * self.exclusion.least_Lambda, noise, reach * self.Lambda)
                selection = self.counting.select(spectrum.eigenvalues, self.exclusion.admits(spectrum.eigenvalues))
                if selection is None:
                    continue
                region = self.exclusion.covering(1.001 * selection.gap)
                Lambda = float(region.Lambda + selection.shift)
                # A poor truncation can put the next eigenvalue far too far left.
                self.Lambda = min(Lambda, 4 * self.Lambda)
                parts = zip(self.pencil.DF, self.pencil.E, modes, strict=True)
                if max(tail_load(own, mass, Lambda, N).sum(axis=0).max() for own, mass, N in parts) > 1.2:
                    return
                pencil = self.counting.floats(self.frame, selection.shift) if selection.shift else self.pencil
                method = "pencil" if options.method == "auto" else options.method
                basis = Basis(pencil, whole, spectrum, Target(method, Lambda, selection))
            except np.linalg.LinAlgError:
                continue
            yield basis, region
            if whole.size > LARGE and basis.shortfall < 1e4:
                return  # too few modes, which noise does not cure

    def attempt(self, modes: list[int], narrow: bool) -> Eigenbasis | None:
        """Without a result, the next `modes` are more. With `narrow`, W and P may have fewer bits than floats."""
        size, closest = size_of(self.pencil, modes), None
        self.counting.candidate.runner.report(f"diagonalising with {size} columns")
        for basis, region in self.bases(modes):
            if basis.shortfall < 1:
                return eigenbasis(self.counting, self.frame, region, basis, narrow)
            closest = min((basis.shortfall, basis.blame), closest or (np.inf, basis.blame), key=lambda pair: pair[0])
        blame = np.ones(len(modes))
        if closest:
            progress = size <= SMALL * len(modes) ** 0.5 or closest[0] < self.best / 1.2
            self.best, self.stale, blame = min(self.best, closest[0]), 0 if progress else self.stale + 1, closest[1]
        # Many short segments must not grow faster than one long one, once the whole is large.
        most = (1.1 if self.best < 2 else 1.25) if size > LARGE else np.inf
        more = [int(min(grown(N), most * N + 2)) for N in modes]
        self.floor = np.where(blame < 0.03 * blame.max(), modes, more).tolist()
        return None
