"""Trace a branch across a parameter's range, 0 <= q <= 1, and the branches that bifurcate from it."""

from contextlib import suppress
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from steadycert.prover.runner import Runner
from steadycert.prover.search.budget import SECOND, Budget, Exhausted, Stuck
from steadycert.prover.search.continuation import Axis, Curve, Metric, Node, Vector, passes_through
from steadycert.prover.search.events import Event, Survey
from steadycert.prover.search.linear import solver_work
from steadycert.prover.search.model import Model
from steadycert.prover.search.newton import newton
from steadycert.prover.search.states import State

LONGEST_STEP = 0.04
LARGEST_TURN = 0.15
MAX_NODES = 4000  # in one direction
MAX_SEGMENTS = 400  # unless the branch starts with nearly as many
MAX_BRANCHES = 40
DEPARTURE = 0.006  # how far from its branch point a new branch starts

LEAVES, CLOSES = "leaves the range", "closes"


@dataclass(frozen=True)
class Branch:
    """Nodes in order. Each event is one of them, so q is monotonic between neighbours."""

    nodes: list[Node]
    events: list[tuple[int, Event]]  # with the number of its node
    ends: tuple[str, str]  # why it stops at its first and its last node
    regular_ends: tuple[bool, bool]  # whether it ends on the edge of the range, away from any event
    parent: int | None


class Tracer:
    """Follows a model's varying parameter. `perturbations` is the option of that name, and decides the events."""

    def __init__(self, model: Model, axis: Axis, runner: Runner, perturbations: str = "class") -> None:
        self.model, self.axis, self.runner, self.perturbations = model, axis, runner, perturbations
        self.notes: list[str] = []

    def curve(self, activity: str, state: State) -> Curve:
        """With a new budget, which is larger for a problem that starts large."""
        work = 20 * SECOND + 5000 * solver_work(state.layout)
        return self.axis.curve(self.model, Budget(self.runner, activity, work))

    def place(self, node: Node) -> str:
        return f"{self.model.varying} = {self.axis.value(node.point.q):.6g}"

    def _one_way(self, start: Node) -> tuple[list[Node], str]:
        """The nodes after `start`, and why they end."""
        curve, nodes = self.curve("following the branch", start.point.state), [start]
        if (start.point.q <= 0 and start.tangent.q < 0) or (start.point.q >= 1 and start.tangent.q > 0):
            return [], LEAVES
        try:
            for node in curve.follow(start, LONGEST_STEP, LARGEST_TURN):
                last = nodes[-1]
                if last.tangent.q * node.tangent.q < 0:  # it may leave the range and return within the step
                    tip = curve.tip(last, node)
                    node = node if 0 <= tip.point.q <= 1 else tip
                if not 0 < node.point.q < 1:
                    return [*nodes[1:], _edge(curve, last, node)], LEAVES
                if len(nodes) > 3 and passes_through(last, node, start):
                    return [*nodes[1:], Node(start.point, node.metric.unit(start.tangent), node.metric)], CLOSES
                nodes.append(node)
                if node.point.state.layout.count > max(MAX_SEGMENTS, 2 * start.point.state.layout.count):
                    raise Stuck("the solution becomes too sharp to prove")
                if len(nodes) > MAX_NODES or _runs_away(nodes):
                    raise Stuck("it takes too many steps")
        except (Stuck, Exhausted) as error:
            # Points in the part that hardly moves in q would say little, and be hard to prove.
            kept = max((k + 1 for k, one in enumerate(nodes) if abs(one.point.q - nodes[-1].point.q) > 2e-3), default=0)
            if 0 < kept < len(nodes) and _grows(nodes[kept], nodes[-1], 1.5):
                return nodes[1 : kept + 1], f"seems to grow without bound beyond {self.place(nodes[kept])}"
            return nodes[1:], f"was lost near {self.place(nodes[-1])}: {error}"
        raise AssertionError("a curve has no last node")

    def branch(self, start: Node, parent: int | None = None) -> Branch:
        ahead, end = self._one_way(start)
        behind, beginning = ([], CLOSES) if end == CLOSES else self._one_way(start.reversed())
        nodes = [*(node.reversed() for node in reversed(behind)), start, *ahead]
        survey = Survey(self.curve("looking for bifurcations", start.point.state), nodes, self.perturbations)
        found = survey.events()
        first, last = (
            reason == LEAVES and not ((spectrum := survey.spectrum(node)) and spectrum.marginal)
            for reason, node in ((beginning, nodes[0]), (end, nodes[-1]))
        )
        events = []
        for count, (place, event) in enumerate(found):
            index = min(int(place) + 1 + count, len(nodes) - 1)
            nodes.insert(index, event.node)
            events.append((index, event))
        if end == CLOSES and events:  # put the seam at an event, so that it splits no stretch in two
            seam = events[-1][0]
            events = [(index + len(nodes) - 1 - seam, event) for index, event in events]
            nodes = nodes[seam:-1] + nodes[: seam + 1]
        return Branch(nodes, events, (beginning, end), (first, last), parent)

    def start(self, state: State, q: float) -> Node:
        """The first node. At a singular point the curve has no one direction, so it is taken a little way off."""
        curve = self.curve("following the branch", state)
        for offset in (1e-4, -1e-4):
            with suppress(Stuck):
                return curve.start(Vector(state, q))
            with suppress(Stuck):
                if 0 <= q + offset <= 1:
                    state, q = newton(curve.family(q + offset), state, curve.budget).state, q + offset
        return curve.start(Vector(state, q))

    def switch(self, event: Event, across: Vector) -> Node:
        """A node on the other branch through a branch point.

        If the parent is zero, nothing tells how large the new solutions are; so the step is scaled until it moves q.
        """
        base, metric, curve = event.node.point, event.node.metric, self.curve("switching branches", across.state)
        shape = across.state.sizes
        amplitude = DEPARTURE / (metric.norm(across) or shape.max())
        too_small, too_large = 0.0, np.inf
        for _ in range(70):
            wide = Metric(np.where(metric.scales > 0, metric.scales, 10 * amplitude * shape))
            tangent = wide.unit(event.node.tangent)
            normal = across - tangent * wide.dot(across, tangent)
            try:
                node = curve.correct(base + normal * amplitude, wide.unit(normal), wide)
                moved = metric.norm(node.point - base)
            except Stuck:
                moved = np.inf
            if DEPARTURE / 4 <= moved <= 4 * DEPARTURE:
                if 0 < node.point.q < 1:
                    return node
                across, too_small, too_large, amplitude = across * -1.0, 0.0, np.inf, 0.7 * amplitude
                continue
            too_small, too_large = (amplitude, too_large) if moved < DEPARTURE else (too_small, amplitude)
            bracketed = too_small > 0 and np.isfinite(too_large)
            amplitude = np.sqrt(too_small * too_large) if bracketed else amplitude * (4 if too_small else 0.25)
        raise Stuck("no other branch was found inside the range")

    def family_tree(self, first: Branch) -> list[Branch]:
        """`first`, the branches that cross it, those that cross them, and so on."""
        branches = [first]
        for number, branch in enumerate(branches):
            for _, event in branch.events:
                if event.across is None:
                    continue
                try:
                    start = self.switch(event, event.across)
                except (Stuck, Exhausted) as error:
                    self.notes.append(f"could not switch at the branch point near {self.place(event.node)}: {error}")
                    continue
                if any(passes_through(*pair, start) for known in branches for pair in pairwise(known.nodes)):
                    continue
                if len(branches) == MAX_BRANCHES:
                    self.notes.append(f"stopped at {MAX_BRANCHES} branches; a narrower range would show the rest")
                    return branches
                branches.append(self.branch(start, number))
        return branches


def _edge(curve: Curve, inside: Node, outside: Node) -> Node:
    q = float(outside.point.q >= 1)
    try:
        state = curve.crossing(inside, outside, q)
    except Stuck:  # the edge itself is singular
        return inside
    fraction = (q - inside.point.q) / ((outside.point.q - inside.point.q) or 1.0)
    tangent = outside.metric.unit(inside.tangent * (1 - fraction) + outside.tangent * fraction)
    return Node(Vector(state, q), tangent, outside.metric)


def _grows(earlier: Node, later: Node, factor: float) -> bool:
    return bool(np.any(later.metric.scales > factor * earlier.metric.scales))


def _runs_away(nodes: list[Node]) -> bool:
    """Whether the solution keeps growing while q stands still: fast for a while, or slowly for long."""
    moved = abs(nodes[-1].point.q - nodes[-min(30, len(nodes))].point.q)
    return any(
        len(nodes) > steps and moved < still and _grows(nodes[-steps], nodes[-1], factor)
        for steps, still, factor in ((30, 1e-7, 1.5), (300, 1e-4, 1e4))
    )
