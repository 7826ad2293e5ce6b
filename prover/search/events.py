"""Locate and name the places on a branch where it turns or an eigenvalue crosses the imaginary axis."""

from contextlib import suppress
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from steadycert.prover.search.budget import SECOND, Exhausted, Stuck
from steadycert.prover.search.continuation import Curve, Node, Vector, interpolate
from steadycert.prover.search.spectrum import Spectrum, approx_spectrum, spectrum_work

FOLD, BRANCH_POINT, HOPF = "fold", "branch point", "Hopf"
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


class Survey:
    """The events along a list of nodes. Where eigenvalues cost too much, only folds are seen."""

    def __init__(self, curve: Curve, nodes: list[Node]) -> None:
        self.curve, self.nodes = curve, nodes
        ends = (nodes[0], nodes[len(nodes) // 2], nodes[-1])
        self.cost = max(spectrum_work(curve.family(node.point.q).linearize(node.point.state)) for node in ends)

    def spectrum(self, node: Node) -> Spectrum | None:
        if self.cost <= MAX_SPECTRUM_WORK:
            with suppress(Stuck, Exhausted):
                return approx_spectrum(self.curve.family(node.point.q).model, node.point.state, self.curve.budget)
        return None

    def _probe(self, place: float, node: Node) -> _Probe:
        return _Probe(place, node, self.spectrum(node))

    def _changes(self, first: _Probe, second: _Probe) -> list[tuple[_Probe, _Probe]]:
        """Short intervals that hold the changes between two probes."""
        if not (first.turns_before(second) or first.crossings_before(second)):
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

    def events(self) -> list[tuple[float, Event]]:
        """Each event with its place among the nodes, in order."""
        stride = int(np.ceil(len(self.nodes) * self.cost / SURVEY_WORK))
        turns = [k for k, (a, b) in enumerate(pairwise(self.nodes)) if (a.tangent.q > 0) != (b.tangent.q > 0)]
        chosen = {*range(0, len(self.nodes), stride), len(self.nodes) - 1, *turns, *(k + 1 for k in turns)}
        intervals: list[tuple[_Probe, _Probe]] = []
        for pair in pairwise(self._probe(k, self.nodes[k]) for k in sorted(chosen)):
            for first, second in self._changes(*pair):
                # Rounding may put a turn and its zero eigenvalue on different sides of a probe.
                if intervals and first.place - intervals[-1][1].place < 2.0 ** (1 - HALVINGS):
                    first = intervals.pop()[0]
                intervals.append((first, second))
        return [found for first, second in intervals if (found := _named(first, second))]


def _named(first: _Probe, second: _Probe) -> tuple[float, Event] | None:
    crossings, across = first.crossings_before(second), None
    if first.turns_before(second):
        before, after = first.node.tangent.q, second.node.tangent.q
        # At the tip of a pitchfork the branch turns too, but its eigenvalue only touches zero.
        kind = BRANCH_POINT if first.spectrum and second.spectrum and crossings == 0 else FOLD
        if kind == BRANCH_POINT:
            across = Vector(np.zeros_like(first.node.point.state), 1.0)
    elif crossings and first.spectrum and second.spectrum:
        rank = min(first.spectrum.unstable, second.spectrum.unstable)
        if rank >= min(len(first.spectrum.eigenvalues), len(second.spectrum.eigenvalues)):
            return None
        left, right = first.spectrum.eigenvalues[rank], second.spectrum.eigenvalues[rank]
        if abs(left.real - right.real) > 0.1 * first.spectrum.scale:  # it came into view; it did not cross
            return None
        before, after = left.real, right.real
        kind = HOPF if min(abs(left.imag), abs(right.imag)) > 10 * abs(before - after) else BRANCH_POINT
        if kind == BRANCH_POINT:
            across = Vector(first.spectrum.critical, 0.0)
    else:
        return None
    fraction = float(np.clip(before / (before - after), 0, 1)) if before != after else 0.5
    tangent = second.node.metric.unit(first.node.tangent * (1 - fraction) + second.node.tangent * fraction)
    node = Node(interpolate(first.node, second.node, fraction), tangent, second.node.metric)
    return first.place + fraction * (second.place - first.place), Event(kind, node, across)
