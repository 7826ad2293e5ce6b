"""Trace the diagram, and cut each branch into parts that can be proved independently."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np
from flint import fmpq

from steadycert.prover.branch.charts import Path
from steadycert.prover.branch.family import ExactBranch, Family, family
from steadycert.prover.branch.formulas import Formulas
from steadycert.prover.branch.junctions import cut_between
from steadycert.prover.branch.records import Crossing, Curve, Formula, Gap, Plan, Request, Sample, Trace
from steadycert.prover.branch.shapes import Shape
from steadycert.prover.errors import Inconclusive
from steadycert.prover.job import Job
from steadycert.prover.operators import Floats
from steadycert.prover.precision import serial_blas
from steadycert.prover.prove import not_isolated
from steadycert.prover.runner import Runner
from steadycert.prover.search.arcs import Diagram, trace
from steadycert.prover.search.branches import CLOSES, LEAVES, Branch
from steadycert.prover.search.budget import Exhausted, Stuck
from steadycert.prover.search.continuation import Metric
from steadycert.prover.search.events import HOPF
from steadycert.prover.system import Mesh
from steadycert.prover.system.nodes import is_constant, rational
from steadycert.prover.witnesses.corrections import significant_length

LONGEST = 0.45  # of a request, with each unknown measured against its largest change on the whole branch
BERTH = 0.004  # how far arcs stay from a branch point that they cannot pass
MOST_MODES = 600  # of a traced point on one segment
LEAST_MODES = 12


def _reversed(branch: Branch) -> Branch:
    last = len(branch.nodes) - 1
    nodes = [node.reversed() for node in reversed(branch.nodes)]
    events = [(last - index, event) for index, event in reversed(branch.events)]
    return Branch(nodes, events, branch.ends[::-1], branch.regular_ends[::-1], branch.parent)


def _oriented(branch: Branch) -> Branch:
    """From the smaller parameter, or else from the smaller solution. A closed one starts far from its events."""
    if branch.ends[0] != CLOSES:
        first, last = (
            (node.point.q, node.point.state.sizes.max().round(6)) for node in (branch.nodes[0], branch.nodes[-1])
        )
        return _reversed(branch) if first > last else branch
    count, numbers = len(branch.nodes) - 1, [index for index, _ in branch.events]
    seam = max(range(count), key=lambda k: min((min((k - at) % count, (at - k) % count) for at in numbers), default=0))
    events = sorted((((index - seam) % count, event) for index, event in branch.events), key=lambda pair: pair[0])
    return replace(branch, nodes=branch.nodes[seam:-1] + branch.nodes[: seam + 1], events=events)


def _mesh(system: Family, diagram: Diagram, branch: Branch) -> Mesh:
    """All pieces share that of the sharpest solution."""
    hardest = max(branch.nodes, key=lambda node: node.point.state.layout.count)
    if not (hardest.point.state.layout.is_plain or system.problem.reflection):
        try:
            return diagram.resolved(hardest).mesh
        except (Stuck, Exhausted):
            pass
    return Mesh.plain(system.stretches)


class _Planner:
    """For one branch."""

    def __init__(self, system: Family, diagram: Diagram, formulas: Formulas, number: int) -> None:
        self.system, self.formulas, self.number = system, formulas, number
        self.branch = branch = _oriented(diagram.branches[number])
        mesh, steps = _mesh(system, diagram, branch), list(pairwise(branch.nodes))
        most = max(own.count * own.modes for own in (node.point.state.layout for node in branch.nodes))
        modes = [min(MOST_MODES, max(LEAST_MODES, most * (2 if system.problem.reflection else 1)))] * len(mesh.segments)
        traced = [diagram.traced(node, mesh, [N + 1 for N in modes]) for node in branch.nodes]
        self.samples = [Sample(own.parameter, own.solution) for own in traced]
        shape = Shape.of(system.on_mesh(mesh), modes)
        states = np.array([shape.flat([[*parts, [own.parameter]] for parts in own.solution.state]) for own in traced])
        slopes = np.array([shape.flat([[*parts, [own.slope]] for parts in own.tangent.state]) for own in traced])
        # Each step is measured in the metric of its second node.
        lengths = [max(1e-12, second.metric.norm(second.point - first.point)) for first, second in steps]
        speeds = np.array([[second.metric.norm(own.tangent) for own in (first, second)] for first, second in steps])
        self.places = np.cumsum([0, *lengths])
        wide = Metric(np.max([node.metric.scales for node in branch.nodes], axis=0))
        self.progress = np.cumsum([0, *(wide.norm(second.point - first.point) for first, second in steps)])
        leaving, arriving = slopes[:-1] / speeds[:, :1], slopes[1:] / speeds[:, 1:]
        self.path = Path(system, Trace(mesh, modes, 0, self.places, states, leaving, arriving))
        self.events = [float(self.places[index]) for index, _ in branch.events]

    def curve(self, ends: tuple[fmpq, fmpq]) -> Curve:
        reached = [
            ends[int(node.point.q)] if reason == LEAVES and node.point.q in (0, 1) else None
            for reason, node in zip(self.branch.ends, (self.branch.nodes[0], self.branch.nodes[-1]), strict=True)
        ]
        return Curve(self.samples, self.branch.parent, reached, self.branch.ends[0] == CLOSES)

    def _means(self, states: Floats) -> Floats:
        """Of the user's unknowns and constants on the first segment."""
        system = self.system
        given = [*range(system.unknowns), *(system.functions + j for j in range(len(system.problem.constants)))]
        return np.transpose([self.path.shape.jet(states, 0, b, 0, 16)[:, :-2].mean(axis=1) for b in given])

    def _sizes(self, states: Floats) -> Floats:
        """Of the user's unknowns, by state."""
        shape, unknowns = self.path.shape, range(self.system.unknowns)
        jets = [[shape.jet(states, s, b, 0, 32) for s in range(len(shape.layouts))] for b in unknowns]
        return np.abs([np.hstack(own) for own in jets]).max(axis=2).T

    def _distances(self, formula: Formula, states: Floats) -> Floats:
        try:
            return self._sizes(states - self.path.on_branch(ExactBranch(self.system, formula), states))
        except ArithmeticError:
            return np.full((len(states), self.system.unknowns), np.nan)

    def formula(self) -> Formula | None:
        """That of the whole branch. One with p is used only where needed: its normal form may not cancel."""
        states = self.path.at(self.places[-1] * np.array([0.113, 0.297, 0.461, 0.637, 0.883]))
        formula = self.formulas.recognised(states[:, -1], self._means(states))
        if formula is None or (self.formulas.varies(formula) and not any(own.across for _, own in self.branch.events)):
            return None
        states = self.path.trace.states
        close = self._distances(formula, states) <= 1e-5 * self._sizes(states).max(axis=0) + 1e-12
        return formula if close.all() else None

    def _crossing(self, place: float, known: list[Formula]) -> Crossing | None:
        states = self.path.at(place + np.array([0, -0.02, 0.02]))
        p, mean = states[0, -1], self._means(states[:1])

        def candidates() -> Iterator[Formula | None]:
            yield from known
            step = 0.02 * min(np.ptp(self.path.trace.states[:, -1]), abs(p) or np.inf)
            for start in (0 * mean, mean):
                yield self.formulas.recognised(p + step * np.array([-2.1, -1.3, 0.7, 1.2, 1.9]), np.repeat(start, 5, 0))

        for formula in filter(None, candidates()):
            here, *around = self._distances(formula, states).max(axis=1)
            if here < 0.05 * min(around):
                return Crossing(place, formula)
        return None

    def _trace(self, start: float, stop: float) -> Trace:
        """With a step more at each end, and only the modes that it needs."""
        whole, shape = self.path.trace, self.path.shape
        first, last = np.searchsorted(self.places, [start - 0.1 * (stop - start), stop + 0.1 * (stop - start)]).tolist()
        first = max(0, first - 1)
        sizes = np.abs(whole.states[first : last + 1]).max(axis=0)
        sizes /= np.array([sizes[own].max(initial=0) or 1 for own in shape.columns.values()])[shape.column_parts]
        modes = [max(LEAST_MODES, significant_length(shape.by_mode(sizes, s), 1e-7)) for s in range(len(whole.modes))]
        modes = list(map(min, modes, whole.modes))
        kept, points, steps = shape.with_modes(modes).columns_in(shape), slice(first, last + 1), slice(first, last)
        arrays = whole.states[points, kept], whole.leaving[steps, kept], whole.arriving[steps, kept]
        return Trace(whole.mesh, modes, first, self.places[points], *arrays)

    def _parts(self, start: float, stop: float, crossings: list[Crossing]) -> Iterator[tuple[float, float]]:
        inside = [own.place for own in crossings if start < own.place < stop]
        length = np.ptp(np.interp([start, stop], self.places, self.progress))
        if length <= LONGEST * (1 + len(inside)) and len(inside) < 2:
            yield start, stop
            return
        middle = cut_between(start, stop, self.events)
        yield from self._parts(start, middle, crossings)
        yield from self._parts(middle, stop, crossings)

    def work(self, curve: Curve, formula: Formula | None, known: list[Formula]) -> tuple[list[Request], list[Gap]]:
        path, length = self.path, float(self.places[-1])
        crossings, spans, gaps = [], [(0.0, length)], []
        for place, (_, event) in zip(self.events, self.branch.events, strict=True):
            if formula or event.kind == HOPF:
                continue
            if crossing := self._crossing(place, known):
                crossings.append(crossing)
            elif event.across:
                start, stop = max(spans[-1][0], place - BERTH), min(length, place + BERTH)
                spans[-1:] = [(spans[-1][0], start), (stop, length)]
                reason = "another branch crosses here, and neither has a formula, so the solution is not isolated"
                ends = path.parameter(start), path.parameter(stop)
                gaps.append(Gap(self.number, path.position(start), path.position(stop), ends, reason))
        parts = [part for start, stop in spans if start < stop for part in self._parts(start, stop, crossings)]
        requests = [
            Request(
                f"{self.number}-{k}",
                self.number,
                start,
                stop,
                (path.parameter(start), path.parameter(stop)),
                self._trace(start, stop),
                self.events,
                formula,
                next((own for own in crossings if start < own.place < stop), None),
                stop == length and curve.ends[1] is not None,
            )
            for k, (start, stop) in enumerate(parts)
        ]
        return requests, gaps


def _require_fixed_centres(system: Family) -> None:
    if not all(is_constant(system.expand(own.centre)) for own in system.problem.unknowns if own.centre):
        reason = f"{system.name} sets the dimension at the centre, which must stay a rational number"
        raise Inconclusive("existence", reason, "`sweep`, which proves points")


def plan(job: Job, name: str, ends: tuple[fmpq, fmpq], switch: bool, runner: Runner) -> Plan:
    """The branch through the job's solution while the parameter `name` is between `ends`. Raises Inconclusive."""
    if job.unconstrained:
        raise not_isolated(job.unconstrained)
    _require_fixed_centres(system := family(job.problem, name))
    with serial_blas(), np.errstate(all="ignore"):
        diagram = trace(job, name, (rational(ends[0]), rational(ends[1])), switch, runner)
        runner.report("cutting the branches into pieces")
        formulas = Formulas(system, [*(own.expression for own in job.guesses if own and own.expression), *job.starts])
        planners = [_Planner(system, diagram, formulas, number) for number in range(len(diagram.branches))]
        curves, found = [own.curve(ends) for own in planners], [own.formula() for own in planners]
        known = list(filter(None, found))
        work = [own.work(curve, formula, known) for own, curve, formula in zip(planners, curves, found, strict=True)]
    stops = [
        f"branch {number} {end}"
        for number, branch in enumerate(diagram.branches)
        for end in branch.ends
        if end not in (LEAVES, CLOSES)
    ]
    requests, gaps = [own for each, _ in work for own in each], [own for _, each in work for own in each]
    return Plan(
        curves, requests, gaps, [*stops, *diagram.tracer.notes], diagram.origin, diagram.tracer.axis.logarithmic
    )
