"""Locate and name the places on a branch where it turns or an eigenvalue crosses the imaginary axis."""

from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from steadycert.prover.search.budget import SECOND, Exhausted, Stuck
from steadycert.prover.search.continuation import Curve, Node, Vector, interpolate
from steadycert.prover.search.export import whole
from steadycert.prover.search.model import Model
from steadycert.prover.search.spectrum import ROUGH, SHARP, Spectrum, approx_spectrum, spectrum_layout, spectrum_work
from steadycert.prover.search.states import State

FOLD, BRANCH_POINT, HOPF, CROSSING = "fold", "branch point", "Hopf", "crossing"
HALVINGS = 8  # of a step; linear interpolation then leaves an error near the square of what remains
MAX_SPECTRUM_WORK = 1.0 * SECOND
SURVEY_WORK = 5 * SECOND


@dataclass(frozen=True)
class Event:
    kind: str
    node: Node
    across: Vector | None = None  # at a branch point, a direction that leads onto the other branch


@dataclass(frozen=True)
class _Probe:
    place: float  # the number of a node, or a fraction between two
    node: Node
    spectrum: Spectrum | None

    def turns_before(self, other: "_Probe") -> bool:
        return (self.node.tangent.q > 0) != (other.node.tangent.q > 0)

    def crossings_before(self, other: "_Probe") -> int:
        return abs(self.spectrum.unstable - other.spectrum.unstable) if self.spectrum and other.spectrum else 0

    def differs_from(self, other: "_Probe") -> bool:
        return self.turns_before(other) or self.crossings_before(other) > 0


class Survey:
    """The events along a list of nodes. Where eigenvalues cost too much, only folds are seen."""

    def __init__(self, curve: Curve, nodes: list[Node], perturbations: str = "class") -> None:
        self.curve, self.nodes = curve, nodes
        model = curve.family(nodes[0].point.q).model
        problem = model.problem
        self.has_time = problem.time != "none"
        self.unrestricted = None  # the problem without its class, if perturbations may leave that
        if problem.reflection and perturbations == "all" and self.has_time:
            unknowns = tuple(replace(unknown, parity=None) for unknown in problem.unknowns)
            self.unrestricted = Model(replace(problem, unknowns=unknowns, reflection=None), model.varying)
        # Without a time derivative eigenvalues only serve to show where DF is singular, as for a parabolic operator.
        self.cost = np.inf
        if self.has_time or all(unknown.order % 2 == 0 for unknown in problem.unknowns):
            with suppress(Stuck):
                ends = (nodes[0], nodes[len(nodes) // 2], nodes[-1])
                self.cost = max(spectrum_work(spectrum_layout(*self._perturbed(node))) for node in ends)

    def _perturbed(self, node: Node) -> tuple[Model, State]:
        """The problem whose eigenvalues decide the stability at a node."""
        model, state = self.curve.family(node.point.q).model, node.point.state
        if self.unrestricted is None:
            return model, state
        pieces = whole(model, state)
        return self.unrestricted.at(*model.given.values()), pieces.on(state.layout.with_edges(pieces.edges))

    def spectrum(self, node: Node, resolution: float = SHARP) -> Spectrum | None:
        if self.cost <= MAX_SPECTRUM_WORK:
            with suppress(Stuck, Exhausted):
                return approx_spectrum(*self._perturbed(node), self.curve.budget, not self.has_time, resolution)
        return None

    def _own_spectrum(self, probe: _Probe) -> Spectrum | None:
        """That of the curve's own equations: within the class, and under the constraints."""
        model = self.curve.family(probe.node.point.q).model
        if probe.spectrum and self.has_time and (self.unrestricted or model.problem.constraints):
            with suppress(Stuck, Exhausted):
                return approx_spectrum(model, probe.node.point.state, self.curve.budget, True, SHARP)
            return None
        return probe.spectrum

    def _probe(self, place: float, node: Node, resolution: float = SHARP) -> _Probe:
        return _Probe(place, node, self.spectrum(node, resolution))

    def _changes(self, first: _Probe, second: _Probe) -> list[tuple[_Probe, _Probe]]:
        """Short intervals that hold the changes between two probes."""
        if not first.differs_from(second):
            return []
        middle = None
        if second.place - first.place > 1:
            index = int(first.place + second.place) // 2
            middle = self._probe(index, self.nodes[index])
        elif second.place - first.place > 2.0**-HALVINGS:
            with suppress(Stuck, Exhausted):  # the corrector may fail right at a branch point
                node = self.curve.between(first.node, second.node, 0.5)
                if node.metric.dot(node.tangent, first.node.tangent) > 0.9:
                    middle = self._probe((first.place + second.place) / 2, node)
        return [*self._changes(first, middle), *self._changes(middle, second)] if middle else [(first, second)]

    def _confirmed(self, probes: list[_Probe]) -> list[tuple[_Probe, _Probe]]:
        """Neighbours among rough probes. Those that differ are made sharp, since an eigenvalue may be tiny."""
        rough = set(range(len(probes)))
        while doubtful := rough & {
            k + side for k, (a, b) in enumerate(pairwise(probes)) if a.differs_from(b) for side in (0, 1)
        }:
            for k in sorted(doubtful):
                sharp = self._probe(probes[k].place, probes[k].node)
                probes[k] = sharp if sharp.spectrum else probes[k]
            rough -= doubtful
        return list(pairwise(probes))

    def events(self) -> list[tuple[float, Event]]:
        """Each event with its place among the nodes, in order."""
        stride = int(np.ceil(len(self.nodes) * min(self.cost / SURVEY_WORK, 1)))
        turns = [k for k, (a, b) in enumerate(pairwise(self.nodes)) if (a.tangent.q > 0) != (b.tangent.q > 0)]
        chosen = {*range(0, len(self.nodes), stride), len(self.nodes) - 1, *turns, *(k + 1 for k in turns)}
        intervals: list[tuple[_Probe, _Probe]] = []
        probes = [self._probe(k, self.nodes[k], ROUGH) for k in sorted(chosen)]
        for pair in self._confirmed(probes):
            for first, second in self._changes(*pair):
                # Rounding may put a turn and its zero eigenvalue on different sides of a probe.
                if intervals and first.place - intervals[-1][1].place < 2.0 ** (1 - HALVINGS):
                    first = intervals.pop()[0]
                intervals.append((first, second))
        return [found for first, second in intervals if (found := self._named(first, second))]

    def _named(self, first: _Probe, second: _Probe) -> tuple[float, Event] | None:
        own_first, own_second, across = self._own_spectrum(first), self._own_spectrum(second), None
        singular = own_first.unstable != own_second.unstable if own_first and own_second else None
        if first.turns_before(second):
            before, after, kind = first.node.tangent.q, second.node.tangent.q, FOLD
            if (
                singular is False
            ):  # at the tip of a pitchfork the branch turns too, but its eigenvalue only touches zero
                kind, across = BRANCH_POINT, Vector(first.node.point.state.layout.zero(), 1.0)
        elif crossing := _crossing(first, second):
            before, after = crossing[0].real, crossing[1].real
            if min(abs(own.imag) for own in crossing) > 10 * abs(before - after):
                if not self.has_time:
                    return None
                kind = HOPF
            elif singular and own_first:
                kind, across = BRANCH_POINT, Vector(own_first.critical, 0.0)
            else:  # it leaves the class, or it is an eigenvalue only while the unknown constants are held
                has_constants = self.curve.family(first.node.point.q).model.problem.constants
                kind = CROSSING if has_constants else BRANCH_POINT
        else:
            return None
        fraction = float(np.clip(before / (before - after), 0, 1)) if before != after else 0.5
        tangent = second.node.metric.unit(first.node.tangent * (1 - fraction) + second.node.tangent * fraction)
        node = Node(interpolate(first.node, second.node, fraction), tangent, second.node.metric)
        return first.place + fraction * (second.place - first.place), Event(kind, node, across)


def _crossing(first: _Probe, second: _Probe) -> tuple[complex, complex] | None:
    """An eigenvalue just before and just after it crosses the imaginary axis."""
    if not (first.spectrum and second.spectrum and first.crossings_before(second)):
        return None
    rank = min(first.spectrum.unstable, second.spectrum.unstable)
    if rank >= min(len(first.spectrum.eigenvalues), len(second.spectrum.eigenvalues)):
        return None
    before, after = first.spectrum.eigenvalues[rank], second.spectrum.eigenvalues[rank]
    came_into_view = abs(before.real - after.real) > 0.1 * first.spectrum.scale
    return None if came_into_view else (before, after)
