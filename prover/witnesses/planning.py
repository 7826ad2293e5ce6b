"""The choice of segments for a proof, with an inverse on them for the norm with nu = 1."""

from enum import Enum

import numpy as np

from steadycert.prover.approximation import Approximation
from steadycert.prover.bounds.sector import lemma_applies
from steadycert.prover.job import Job
from steadycert.prover.runner import Runner
from steadycert.prover.system import Mesh, lowered
from steadycert.prover.witnesses.contraction import Freedom, IllScaled, Plan, find_plan, first_modes
from steadycert.prover.witnesses.convection import STRONG, variations
from steadycert.prover.witnesses.meshes import Source, economical_counts, split
from steadycert.prover.witnesses.sizes import MAX_SIZE
from steadycert.prover.witnesses.solution import ONE, Candidate

STEP = 2.5  # how far the logarithm of a gauge may vary on a segment whose scale stands in for it
MOST_STEPS = 80


class Purpose(Enum):
    EXISTENCE = "existence"  # as many segments as are cheapest
    SPECTRUM = "spectrum"  # few, since the eigenbasis is dense and a gauge needs a lone one
    SCALES = "scales"  # short ones, whose scales do the work of a gauge


def may_split(job: Job) -> bool:
    """A class, --modes and --nu are about one series on each stretch."""
    return not job.problem.reflection and job.options.modes is None and job.options.nu == "1"


class _Planner:
    def __init__(self, job: Job, start: Approximation, runner: Runner) -> None:
        self.job, self.start, self.runner, self.system = job, start, runner, lowered(job.problem)
        self.source = Source(self.system, start)

    def on(self, mesh: Mesh) -> Candidate:
        return Candidate.starting_at(self.system, self.source.on(mesh), self.runner)

    def whole(self) -> Candidate:
        return self.on(Mesh.plain(self.system.stretches))

    def in_parts(self, candidate: Candidate, counts: list[int]) -> Candidate:
        return self.on(split(candidate.solution.mesh, counts)) if max(counts) > 1 else candidate

    def economical(self, candidate: Candidate) -> Candidate:
        for _ in range(3):
            candidate = self.in_parts(candidate, economical_counts(self.system, first_modes(candidate.operators())))
        mesh = self.source.at_extrema(candidate.solution.mesh)
        return candidate if mesh == candidate.solution.mesh else self.on(mesh)

    def for_scales(self, candidate: Candidate) -> Candidate | None:
        steps = np.ceil(variations(candidate.operators()) / STEP).clip(1)
        return self.in_parts(candidate, steps.astype(int).tolist()) if len(steps) < steps.sum() <= MOST_STEPS else None

    def for_spectrum(self, found: Candidate) -> Candidate:
        operators, segments = found.operators(), found.solution.mesh.segments
        # About the modes that one series would need.
        rows = max(
            sum(modes) / (2 * own.half) ** 0.5 for modes, own in zip(first_modes(operators), segments, strict=True)
        )
        convected, affordable = variations(operators).sum() > STRONG, rows < MAX_SIZE // 2
        if affordable and convected and lemma_applies(self.system):
            return found if len(segments) == 1 else self.whole()
        if convected and (finer := self.for_scales(found)):
            return finer
        return self.economical(found)

    def plan(self, candidate: Candidate, freedom: Freedom) -> tuple[Candidate, Plan]:
        own = candidate.copy()
        return own, find_plan(own, ONE, first_modes(own.operators()), freedom)

    def planned(self, purpose: Purpose) -> tuple[Candidate, Plan]:
        if (modes := self.job.options.modes) is not None:
            candidate = self.whole()
            fixed = [[modes] * self.system.functions] * self.system.stretches
            return candidate, find_plan(candidate, ONE, fixed, Freedom(modes=False))
        if not may_split(self.job):
            return self.plan(self.whole(), Freedom())
        found = self.on(self.start.mesh)
        if purpose is Purpose.SPECTRUM:
            candidate = self.for_spectrum(found)
        else:
            candidate = (purpose is Purpose.SCALES and self.for_scales(found)) or self.economical(found)
        try:
            return self.plan(candidate, Freedom(mesh=len(candidate.solution.pieces) < 16))
        except IllScaled:
            pass
        # Where the inverse is huge only because solutions grow exponentially, scales on shorter segments tame it.
        finer = self.for_scales(found) or self.in_parts(candidate, [8] * len(candidate.solution.pieces))
        try:
            return self.plan(finer, Freedom(mesh=True))
        except IllScaled:
            return self.plan(candidate, Freedom())


def planned(job: Job, start: Approximation, runner: Runner, purpose: Purpose) -> tuple[Candidate, Plan]:
    return _Planner(job, start, runner).planned(purpose)
