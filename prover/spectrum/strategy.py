"""The search for a frame, a truncation and a basis with which the eigenvalue count should close."""

from contextlib import suppress

import numpy as np

from steadycert.prover.bounds.sector import lemma_applies
from steadycert.prover.errors import Inconclusive
from steadycert.prover.job import Job
from steadycert.prover.spectrum.attempts import Attempt
from steadycert.prover.spectrum.counting import Counting
from steadycert.prover.spectrum.eigenbasis import Eigenbasis
from steadycert.prover.spectrum.exclusions import BySector
from steadycert.prover.spectrum.truncation import LARGE, SMALL, counting_modes, size_of, too_large
from steadycert.prover.witnesses.sizes import MAX_SIZE, grown
from steadycert.prover.witnesses.solution import Candidate

# Unstable eigenvalues times columns, where the user wrote no time derivative and so may not want an index at all.
MAX_REFINED = 400_000


class IllConditioned(Inconclusive):
    """More modes do not help on these segments."""


def _too_many(unstable: int, size: int) -> Inconclusive:
    reason = (
        f"about {unstable} eigenvalues are unstable, and enclosing them needs a dense eigenbasis of {size} columns; "
        f"for so many the limit is {MAX_REFINED // unstable}, as the file has no time derivative"
    )
    return Inconclusive("stability", reason, "--existence-only, or writing the time derivative to count them anyway")


def _first_attempts(counting: Counting) -> list[Attempt]:
    """By the sector lemma where it applies, since that takes no search."""
    system = counting.candidate.system
    if any(system.components[b].order == 0 for interior in system.interiors for _, b in interior.mass):
        reason = "the problem is not parabolic: an unknown has a time derivative but does not diffuse"
        raise Inconclusive("stability", reason, "--existence-only")
    ways = counting.by_sector() if lemma_applies(system) else [counting.by_symmetrizer()]
    return [Attempt(counting, *way) for way in ways]


def _symmetrizer_may_pay(attempt: Attempt) -> bool:
    """It often has a far smaller Lambda than the sector lemma. Its estimates need room for larger truncations."""
    if not isinstance(attempt.exclusion, BySector) or attempt.size() <= SMALL:
        return False
    without_Lambda = size_of(attempt.pencil, counting_modes(attempt.pencil, 0))
    if attempt.stale or (attempt.best < np.inf and attempt.size() <= LARGE):
        return without_Lambda < min(MAX_SIZE // 2, attempt.size())
    with_Lambda = size_of(attempt.pencil, counting_modes(attempt.pencil, attempt.Lambda))
    return without_Lambda < min(MAX_SIZE // 2, with_Lambda / (1.5 if with_Lambda > LARGE else 2))


def find_basis(job: Job, candidate: Candidate, earlier: Eigenbasis | None) -> Eigenbasis:
    """Witnesses for the first sizes that look enough, and exceed those of an `earlier` try. Raises Inconclusive."""
    fixed = job.options.modes
    if job.options.eigenvalues > MAX_SIZE // 4:
        reason = f"{job.options.eigenvalues} eigenvalues need a finite part larger than {MAX_SIZE}"
        raise Inconclusive("stability", reason, "fewer --eigenvalues")
    counting = Counting(job, candidate)
    attempts, searched = _first_attempts(counting), fixed is not None
    waiting = attempts.copy()
    while waiting:
        for attempt in waiting if earlier else ():
            attempt.floor = list(map(max, attempt.floor, map(grown, earlier.modes)))  # type: ignore[union-attr]
        attempt = min(waiting, key=Attempt.size)
        if not searched and _symmetrizer_may_pay(attempt):
            searched = True
            with suppress(Inconclusive):
                waiting.append(Attempt(counting, *counting.by_symmetrizer()))
                attempts.append(waiting[-1])
            continue
        if fixed is None and attempt.size() > MAX_SIZE:
            raise too_large(attempt.size(), attempt.Lambda)
        refined = (counting.unstable - job.options.eigenvalues) * attempt.size()
        if fixed is None and job.problem.time == "assumed" and refined > MAX_REFINED:
            raise _too_many(counting.unstable, attempt.size())
        modes = attempt.modes() if fixed is None else [fixed] * len(attempt.floor)
        if found := attempt.attempt(modes, narrow=earlier is None):
            return found
        if fixed is not None or attempt.is_exhausted:
            waiting.remove(attempt)

    best = min(attempt.best for attempt in attempts)
    missed = f" (the tail's coupling to the finite disks is at best {best:.3g} times too large)" * (best < np.inf)
    if fixed is not None:
        raise Inconclusive("stability", f"the count does not close with N = {fixed}{missed}", "more --modes, or none")
    reason = f"the eigenvectors are too ill-conditioned for floating point, and more modes do not help{missed}"
    raise IllConditioned("stability", reason, "weaker convection or a lower order, or --existence-only")
