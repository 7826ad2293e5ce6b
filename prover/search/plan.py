"""The numerical half of a sweep: its curves and events, and the points on them that are to be proved."""

from dataclasses import dataclass, replace
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal
from itertools import islice, pairwise

import numpy as np

from steadycert.prover.approximation import Approximation
from steadycert.prover.job import Job
from steadycert.prover.operators import Floats
from steadycert.prover.problem import Document, Expr, frozen
from steadycert.prover.runner import Runner
from steadycert.prover.search.arcs import trace
from steadycert.prover.search.branches import CLOSES, LEAVES, Branch, Tracer
from steadycert.prover.search.budget import Exhausted, Stuck
from steadycert.prover.search.continuation import Metric, Vector
from steadycert.prover.search.export import approximation
from steadycert.prover.search.measures import Measures
from steadycert.prover.search.steady import polished
from steadycert.prover.system import Mesh

LEEWAY = 0.2  # a point may move this part of the way to its neighbour to get a shorter parameter value


def decimal_text(value: Decimal) -> str:
    value = value.normalize() + 0
    return f"{value:f}" if -7 < value.adjusted() < 10 else f"{value.normalize():e}".replace("+", "")


def shortest_decimal(low: float, high: float, near: float) -> str:
    """Of the decimals in [low, high] with the fewest digits, the nearest to `near`."""
    if low <= 0 <= high:
        return "0"
    first, last, target = (Decimal(f"{value:.15g}") for value in (low, high, near))
    unit = Decimal(1).scaleb(target.adjusted())
    while True:
        lowest = (first / unit).to_integral_value(ROUND_CEILING)
        highest = (last / unit).to_integral_value(ROUND_FLOOR)
        if lowest <= highest:
            return decimal_text(min(max((target / unit).to_integral_value(), lowest), highest) * unit)
        unit /= 10


def at_parameter(job: Job, name: str, value: str) -> Job:
    """`job` at a decimal value of a parameter, with no instructions for the search."""
    number: Expr = ("neg", ("num", value[1:])) if value.startswith("-") else ("num", value)
    problem = job.problem.with_parameter(name, number)
    return replace(job, problem=problem, guesses=(None,) * len(job.guesses), continuation=None)


def start_of(point: Document) -> Approximation:
    """The approximate solution of one of a plan's points."""
    joints, state = (
        (point["joints"], point["state"]) if "joints" in point else ([()], [point["state"]])
    )  # old job stores
    rows = [[np.array(row, dtype=float) for row in segment] for segment in state]
    return Approximation(Mesh(frozen(joints)), rows, "found by continuation")


@dataclass
class _Stretch:
    """A part of a branch between two events, on which `count` points are evenly spaced."""

    branch: int
    first: int  # numbers of nodes
    last: int
    lengths: Floats  # along the whole branch, up to each node
    flush: tuple[bool, bool]  # whether an end is to be a point itself
    count: int = 0

    @property
    def length(self) -> float:
        return float(self.lengths[self.last] - self.lengths[self.first])

    def spacing(self, count: int) -> float:
        return self.length / (count - sum(self.flush) / 2 if count > 1 else 1)

    def positions(self) -> Floats:
        spacing = self.spacing(self.count)
        offset = 0 if self.flush[0] and self.count > 1 else spacing / 2
        return self.lengths[self.first] + offset + spacing * np.arange(self.count)


def _lengths(branches: list[Branch]) -> list[Floats]:
    """Arc lengths, with each unknown measured against how much it changes over the whole diagram.

    Where it is far larger than over most of the range it counts less, so that a spike cannot take all the points.
    """
    steps = [(a.point, b.point) for branch in branches for a, b in pairwise(branch.nodes)]
    first = branches[0].nodes[0]
    changes = np.array([(b - first.point).state.sizes for _, b in steps])
    weights = np.array([abs(b.q - a.q) for a, b in steps]) + 1e-12
    usual = 3 * np.quantile(changes, 0.75, axis=0, weights=weights, method="inverted_cdf")
    largest = np.maximum(changes.max(axis=0), 1e-5 * first.metric.scales)
    scales = np.where(usual > 1e-5 * first.metric.scales, np.minimum(usual, largest), largest)
    lengths = (
        Metric(np.fmax(scales, change * (change / scales))).norm(b - a)
        for (a, b), change in zip(steps, changes, strict=True)
    )
    return [np.cumsum([0, *islice(lengths, len(branch.nodes) - 1)]) for branch in branches]


def _stretches(branches: list[Branch], lengths: list[Floats], count: int) -> list[_Stretch]:
    """Share out the points: one for each stretch while they last, since each may have its own index; then by length."""
    stretches = []
    for number, (branch, along) in enumerate(zip(branches, lengths, strict=True)):
        last = len(branch.nodes) - 1
        for start, end in pairwise([0, *(index for index, _ in branch.events), last]):
            flush = (start == 0 and branch.regular_ends[0], end == last and branch.regular_ends[1])
            stretches.append(_Stretch(number, start, end, along, flush))
    for _ in range(count):
        covered = {stretch.branch for stretch in stretches if stretch.count}
        max(
            stretches,
            key=lambda stretch: (
                stretch.branch not in covered,
                stretch.count == 0 and stretch.length > 1e-4,
                stretch.spacing(stretch.count + 1),
            ),
        ).count += 1
    return stretches


class _Planner:
    def __init__(self, job: Job, tracer: Tracer) -> None:
        self.tracer, self.axis, self.measures = tracer, tracer.axis, Measures(tracer.model, job.values)

    def sample(self, point: Vector, position: float) -> Document:
        value = self.axis.value(point.q)
        measures = self.measures(self.tracer.model.at(value), point.state)
        return {"position": float(position), "at": value, "measures": measures}

    def point(self, branch: Branch, stretch: _Stretch, position: float) -> Document:
        span = slice(stretch.first, stretch.last + 1)
        nodes, along = branch.nodes[span], stretch.lengths[span]
        qs = np.array([node.point.q for node in nodes])
        on_edge = min(position - along[0], along[-1] - position) < 1e-9 * stretch.length
        leeway = LEEWAY * stretch.spacing(stretch.count)
        window = np.interp([position - leeway, position, position + leeway], along, qs)
        low, near, high = sorted(self.axis.value(q) for q in window)
        edge = self.axis.last if window[1] > 0.5 else self.axis.first
        typed = on_edge and len(Decimal(repr(edge)).normalize().as_tuple().digits) < 13
        text = decimal_text(Decimal(repr(edge))) if typed else shortest_decimal(low, high, near)
        q = self.axis.position(float(text))
        index = int(np.argmin([max(min(a, b) - q, q - max(a, b)) for a, b in pairwise(qs)]))
        fraction = np.clip((q - qs[index]) / ((qs[index + 1] - qs[index]) or 1.0), 0, 1)
        position = along[index] + fraction * (along[index + 1] - along[index])
        point: Document = {"parameter": text, "branch": stretch.branch, "state": None, "reason": None}
        try:
            curve = self.tracer.curve("placing the points", nodes[index].point.state)
            state = curve.crossing(nodes[index], nodes[index + 1], q)
            at = polished(self.tracer.model.at(float(text)), state, Runner())
            found = approximation(at)
        except (Stuck, Exhausted) as error:
            reason = f"the solution was not found at this value: {error}"
            return point | self.sample(Vector(nodes[index].point.state, q), position) | {"reason": reason}
        rows = [[row.tolist() for row in segment] for segment in found.state]
        return point | self.sample(Vector(at.state, q), position) | {"joints": found.mesh.joints, "state": rows}


def plan_sweep(job: Job, name: str, ends: tuple[Expr, Expr], count: int, switch: bool, runner: Runner) -> Document:
    """The branches through the job's solution, with `count` points in branch order, as plain data.

    Each point, event and sample of a curve has its `position` along its branch, the parameter's value `at` there, and
    `measures`. A point has its exact `parameter`, and its `joints` and `state`, or the `reason` why it has none.
    """
    diagram = trace(job, name, ends, switch, runner)
    tracer, branches = diagram.tracer, diagram.branches
    planner = _Planner(job, tracer)
    with np.errstate(all="ignore"):
        lengths = _lengths(branches)
        points = [
            planner.point(branches[stretch.branch], stretch, position)
            for stretch in _stretches(branches, lengths, count)
            for position in stretch.positions()
        ]
        curves = [
            {
                "parent": branch.parent,
                "closed": branch.ends[0] == CLOSES,
                "samples": [planner.sample(node.point, s) for node, s in zip(branch.nodes, along, strict=True)],
            }
            for branch, along in zip(branches, lengths, strict=True)
        ]
    events = [
        {"kind": event.kind, "branch": number, **curves[number]["samples"][index]}  # type: ignore[index]
        for number, branch in enumerate(branches)
        for index, event in branch.events
    ]
    stops = [
        f"branch {number} {end}"
        for number, branch in enumerate(branches)
        for end in branch.ends
        if end not in (LEAVES, CLOSES)
    ]
    return {
        "range": [tracer.axis.first, tracer.axis.last],
        "logarithmic": tracer.axis.logarithmic,
        "origin": diagram.origin,
        "notes": [*stops, *tracer.notes],
        "branches": curves,
        "events": events,
        "points": points,
    }
