"""A traced path, and the coordinate s along a part of it: the functional l, and a first guess at the nodes."""

from dataclasses import dataclass

import numpy as np
from flint import arb, fmpq

from steadycert.prover.bounds.conditions import End
from steadycert.prover.bounds.exact import midpoint
from steadycert.prover.branch.evaluation import Grids
from steadycert.prover.branch.failures import TooWide
from steadycert.prover.branch.family import ExactBranch, Family, Formulation, Functional, Y
from steadycert.prover.branch.nodes import nodes
from steadycert.prover.branch.records import Crossing, Formula, Trace
from steadycert.prover.branch.shapes import Shape
from steadycert.prover.branch.solution import NODES, Rough, natural_exponents
from steadycert.prover.evaluate import Dual, Evaluator
from steadycert.prover.operators import Floats
from steadycert.prover.system.nodes import node

SAMPLES = 33
RIDGES = (1e-2, 1e-4, 1e-6, 1e-9)
TRACED = 1e-6  # the relative accuracy of a traced point


@dataclass(frozen=True)
class Chart:
    """The rough solution on a piece, which runs between two places."""

    solution: Rough
    start: float
    stop: float


class Path:
    """Cubics between the points of a trace, and straight lines beyond its ends."""

    def __init__(self, system: Family, trace: Trace) -> None:
        self.system, self.trace = system, trace
        self.shape = Shape.of(system.on_mesh(trace.mesh), trace.modes)
        self.form = Formulation.plain(system, trace.mesh)

    def at(self, places: Floats) -> Floats:
        trace = self.trace
        inside = np.clip(places, trace.places[0], trace.places[-1])
        k = np.clip(np.searchsorted(trace.places, inside) - 1, 0, len(trace.leaving) - 1)
        length = np.diff(trace.places)[k, None]
        f, beyond = (inside - trace.places[k])[:, None] / length, (places - inside)[:, None]
        values = trace.states[k] + f * f * (3 - 2 * f) * (trace.states[k + 1] - trace.states[k])
        leaving, arriving = length * f * (1 - f) ** 2, length * f * f * (f - 1)
        return (
            values + (leaving + beyond.clip(max=0)) * trace.leaving[k] + (arriving + beyond.clip(0)) * trace.arriving[k]
        )

    def position(self, place: float) -> float:
        return float(np.interp(place, self.trace.places, self.trace.first + np.arange(len(self.trace.places))))

    def parameter(self, place: float) -> float:
        return float(self.at(np.array([place]))[0, -1])

    def _constants(self, states: Floats) -> Evaluator:
        """For expressions in the constant components, at the middle of a segment if Y is added."""
        constants = range(self.system.functions, len(self.system.components))
        known = {node("var", b, 0): Dual(self.shape.jet(states, 0, b, 0, 0)[:, -1:]) for b in constants}
        return Evaluator(self.system.parameters, Grids(), known)

    def on_branch(self, branch: ExactBranch, states: Floats) -> Floats:
        """The exact branch at the parameters of these states."""
        result = np.zeros_like(states)
        for s, segment in enumerate(self.trace.mesh.segments):
            evaluate = self._constants(states)
            evaluate.known[Y] = Dual(arb(segment.middle))
            for b in range(len(self.system.components)):
                for column, place in enumerate(self.shape.places[s, b][:2], start=self.shape.columns[s, b].start):
                    if place < 2:  # a constant or a line, whose slope is an antiderivative's first mode of u
                        value = evaluate(branch.jet(segment.stretch, b, int(place))).value
                        result[:, column : column + 1] = evaluate.lift(value) * segment.half**place
        return result

    def _coordinates(self, x: Floats, states: Floats) -> tuple[list[End], Floats, Floats]:
        """The x-derivatives of `x` at the ends of segments, and how much each varies anywhere on its segment."""
        evaluate, ends, values, spans = self._constants(states), [], [], []
        for s, segment in enumerate(self.trace.mesh.segments):
            half = segment.half * evaluate.lift(evaluate(self.system.lengths[segment.stretch]).value)
            for b, i in self.system.slots:
                constant = self.system.components[b].is_constant
                jet = self.shape.jet(x, s, b, i, 32) / half**i
                size = np.abs(self.shape.jet(states, s, b, 0, 32)).max() / np.abs(half).min() ** i
                for side in [1] * (s == 0 or not constant) + [-1] * (s == 0 and not constant):
                    ends.append((s, side, b, i))
                    values.append(jet[:, -1 if side == 1 else -2])
                    spans.append(np.ptp(jet, axis=0).max() + (b != self.system.p) * TRACED * size + 1e-300)
        return ends, np.transpose(values), np.array(spans)

    def _fitted(self, x: Floats, states: Floats, lengths: Floats, centred: bool) -> tuple[dict[End, float], Floats]:
        """A combination of coordinates that grows about like `lengths`, and its values."""
        ends, values, spans = self._coordinates(x, states)
        noise = self._vanishing(x, ends)
        scaled = np.where(noise, 0, values - centred * values.mean(axis=0)) / spans
        gram = scaled.T @ scaled
        for ridge in RIDGES if gram.any() else ():
            weights = np.linalg.solve(gram + ridge * gram.diagonal().max() * np.eye(len(gram)), scaled.T @ lengths)
            shares = np.abs(weights) * np.abs(scaled).max(axis=0)
            weights = np.where(shares > 1e-3 * shares.max(), weights, 0) / spans
            steps = np.diff(levels := values @ weights)
            if steps.min() > 0.2 * steps.mean() > 0:
                return {end: float(own) for end, own in zip(ends, weights, strict=True) if own}, levels
        raise TooWide("no combination of the values at the ends grows steadily along the branch")

    def _vanishing(self, x: Floats, ends: list[End]) -> list[bool]:
        """Whether each belongs to a component that is only rounding noise."""
        sizes = [np.abs(self.shape.jet(x, s, b, 0, 32)).max() for s, _, b, _ in ends]
        largest = max(size for size, end in zip(sizes, ends, strict=True) if end[2] != self.system.p)
        return [size <= 1e-9 * largest and end[2] != self.system.p for size, end in zip(sizes, ends, strict=True)]

    def regular(self, start: float, stop: float) -> Chart:
        places = np.linspace(start, stop, SAMPLES)
        states = self.at(places)
        weights, levels = self._fitted(states, states, places - places.mean(), centred=True)
        middle, half = (levels[-1] + levels[0]) / 2, (levels[-1] - levels[0]) / 2
        functional = Functional(midpoint(-middle / half), {end: midpoint(own / half) for end, own in weights.items()})
        guess = self.at(np.interp(middle + half * nodes(NODES), levels, places))
        return Chart(Rough.near(self.form.regular(functional), self.shape, guess), start, stop)

    def through(self, crossing: Crossing, reach: float) -> Chart:
        """It extends at most `reach` to each side."""
        branch, places = (
            ExactBranch(self.system, crossing.formula),
            crossing.place + np.linspace(-reach, reach, SAMPLES),
        )
        states = self.at(places)
        departures = states - self.on_branch(branch, states)
        weights, levels = self._fitted(departures, states, places - crossing.place, centred=False)
        if not (half := min(-levels[0], levels[-1])) > 0:
            raise TooWide("the traced branch does not meet the exact one")
        functional = Functional(fmpq(-1), {end: midpoint(own / half) for end, own in weights.items()})
        states = self.at(np.interp(half * nodes(NODES), levels, places))
        guess = (states - self.on_branch(branch, states)) / nodes(NODES)[:, None]
        guess[:, self._parameter_columns] = states[:, -1:]
        start, stop = np.interp([-half, half], levels, places).tolist()
        return Chart(Rough.near(self.form.through(branch, functional), self.shape, guess), start, stop)

    @property
    def _parameter_columns(self) -> list[int]:
        return [self.shape.columns[s, self.system.p].start for s in range(len(self.shape.layouts))]

    def exact(self, formula: Formula, start: float, stop: float) -> Chart:
        branch, (first, last) = ExactBranch(self.system, formula), map(self.parameter, (start, stop))
        x = np.zeros((NODES, self.shape.size))
        x[:, self._parameter_columns] = (first + last + (last - first) * nodes(NODES)[:, None]) / 2
        exponents = natural_exponents(self.shape, self.on_branch(branch, x))
        return Chart(Rough(self.form.exact(branch), self.shape, x, exponents), start, stop)
