"""Pseudo-arclength continuation of a family of equations in one coordinate q, which is of order 1."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from steadycert.prover.operators import Floats
from steadycert.prover.search.budget import Budget, Stuck, Unresolved
from steadycert.prover.search.equations import Equations, Linearization
from steadycert.prover.search.linear import Solver
from steadycert.prover.search.model import Model
from steadycert.prover.search.newton import STEP_RESOLUTION, distance, linearize, newton, zeroed
from steadycert.prover.search.resolution import coarsened, finer
from steadycert.prover.search.series import EPSILON, quadrature
from steadycert.prover.search.states import State

Family = Callable[[float], Equations]

CORRECTOR_STEPS = 10
LONGEST_CORRECTION = 5.0
CORRECTED = 1e-8
MIN_STEP = 1e-7
DIFFERENCE = 1e-7


@dataclass(frozen=True)
class Axis:
    """The parameter as a function of q, from `first` at 0 to `last` at 1."""

    first: float
    last: float
    logarithmic: bool = False

    def value(self, q: float) -> float:
        if self.logarithmic:
            return float(self.first * np.float64(self.last / self.first) ** q)
        return self.first + q * (self.last - self.first)

    def slope(self, q: float) -> float:
        """The derivative of `value`."""
        return self.value(q) * float(np.log(self.last / self.first)) if self.logarithmic else self.last - self.first

    def position(self, value: float) -> float:
        if self.logarithmic:
            return float(np.log(value / self.first) / np.log(self.last / self.first))
        return (value - self.first) / (self.last - self.first)

    def curve(self, model: Model, budget: Budget) -> "Curve":
        """The solutions of a model as its varying parameter runs along this axis."""
        width = abs(self.last - self.first) / max(abs(self.first), abs(self.last))
        difference = min(max(DIFFERENCE, 1e-9 / width), 0.1)  # it must change the parameter by more than rounding
        return Curve(lambda q: Equations(model.at(self.value(q))), budget, difference)


@dataclass(frozen=True)
class Vector:
    """A state with its q, or a difference of two such."""

    state: State
    q: float

    def __add__(self, other: "Vector") -> "Vector":
        return Vector(self.state + other.state, self.q + other.q)

    def __mul__(self, factor: float) -> "Vector":
        return Vector(self.state * factor, float(self.q * factor))

    def __sub__(self, other: "Vector") -> "Vector":
        return self + other * -1.0


@dataclass(frozen=True)
class Metric:
    """Lengths in which q counts as it is, and each component by its root mean square, relative to its scale."""

    scales: Floats

    def dot(self, first: Vector, second: Vector) -> float:
        layout = first.state.layout.joined(second.state.layout)
        left, right = (vector.state.on(layout).values[:, :, 0] / self._divisors[:, None] for vector in (first, second))
        return 2 * float(layout.shares @ (left * right).sum(axis=1) @ quadrature(layout.modes)) + first.q * second.q

    @property
    def _divisors(self) -> Floats:
        return np.where(self.scales > 0, self.scales, np.inf)

    def largest(self, vector: Vector) -> float:
        """Like `norm`, but a thin layer counts as much as the rest."""
        return float(np.hypot(distance(vector.state, self._divisors), vector.q))

    def norm(self, vector: Vector) -> float:
        return float(np.sqrt(self.dot(vector, vector)))

    def unit(self, vector: Vector) -> Vector:
        return vector * (1 / self.norm(vector))

    def widened(self, scales: Floats) -> "Metric":
        return Metric(np.maximum(self.scales, scales))


@dataclass(frozen=True)
class Node:
    """A solution on a curve, with the curve's direction there, of length 1 in `metric`."""

    point: Vector
    tangent: Vector
    metric: Metric

    def reversed(self) -> "Node":
        return Node(self.point, self.tangent * -1.0, self.metric)


def variation(at: Linearization) -> Floats:
    """The scale on which each unknown's shape changes. A large constant part, as of a temperature, counts little."""
    swings = np.ptp(at.state.values[:, :, 0], axis=(0, 2)) / 2
    return np.max([swings, 0.1 * at.state.sizes, 1e-4 * at.natural_sizes], axis=0)


class Curve:
    """The solutions of a family. Methods raise `Stuck` where they cannot go on."""

    def __init__(self, family: Family, budget: Budget, difference: float = DIFFERENCE) -> None:
        self.family, self.budget, self.difference = family, budget, difference

    def directions(self, point: Vector) -> tuple[Linearization, Vector, Vector]:
        """The Newton step at fixed q, and the derivative of the solution by q."""
        at = linearize(self.family(point.q), point.state, self.budget)
        self.budget.spend(2 * at.model.work(at.layout))
        try:
            change = self.family(point.q + self.difference).residual(at.state) - at.residual
        except Stuck:
            change = at.residual - self.family(point.q - self.difference).residual(at.state)
        step = slope = at.layout.zero()
        # A solution that does not depend on q needs no solve, and so passes through singular points.
        if not (at.solved() and np.all(np.abs(change) <= 2 * EPSILON * at.terms)):
            solver = Solver(at, self.budget)
            step, slope = step if at.solved() else solver.solve(-at.residual), solver.solve(-change / self.difference)
        return at, Vector(step, 0.0), Vector(slope, 1.0)

    def start(self, point: Vector) -> Node:
        """The node at a solution, pointing towards larger q."""
        at, _, slope = self.directions(point)
        scales, growth = variation(at), slope.state.sizes
        metric = Metric(np.where(scales < 1e-3 * growth, 0.1 * growth, scales))
        return Node(point, metric.unit(slope), metric)

    def correct(self, guess: Vector, normal: Vector, metric: Metric) -> Node:
        """The node in the plane through `guess` that is orthogonal to `normal`, pointing along `normal`."""
        point, previous = guess, np.inf
        for _ in range(CORRECTOR_STEPS):
            at, step, slope = self.directions(point)
            along = metric.dot(slope, normal)
            if not abs(along) > 0:
                break
            step -= slope * (metric.dot(step, normal) / along)
            length = metric.widened(variation(at)).largest(step)
            if not (length <= CORRECTED or length < min(0.6 * previous, LONGEST_CORRECTION)):
                break
            point, before, previous = point + step, previous, length
            if layout := finer(at, point.state, STEP_RESOLUTION):
                point, previous = Vector(point.state.on(layout), point.q), np.inf
            elif length <= CORRECTED or (length <= 1e-5 and length <= 1e-2 * before < np.inf):
                metric = metric.widened(variation(at))
                vanishing = (point.state.sizes < CORRECTED * metric.scales) & (point.state.sizes > 0)
                state = coarsened(at, zeroed(self.family(point.q), point.state, vanishing), STEP_RESOLUTION)
                tangent = metric.unit(Vector(slope.state.on(state.layout), 1.0) * np.sign(along))
                return Node(Vector(state, point.q), tangent, metric)
        raise Stuck("the corrector does not converge")

    def follow(self, node: Node, longest: float, turn: float) -> Iterator[Node]:
        """The nodes after `node`, without end. Steps are at most `longest`, and turn by at most `turn` radians."""
        step, origin = longest / 4, node.point
        while True:
            guess = node.point + node.tangent * step
            try:
                following = self.correct(guess, node.tangent, node.metric)
                metric = following.metric
                bend = max(
                    metric.norm(following.tangent - metric.unit(node.tangent)),
                    2 * metric.norm(following.point - guess) / step,
                )
                if not bend <= turn:
                    raise Stuck("the curve has a corner")
            except Unresolved:
                raise
            except Stuck:
                step /= 3
                if step < MIN_STEP:
                    raise
                continue
            metric = metric.widened((following.point - origin).state.sizes)
            node = Node(following.point, metric.unit(following.tangent), metric)
            yield node
            step = min(longest, step * min(2.0, 0.7 * turn / max(bend, 1e-9)))

    def between(self, first: Node, second: Node, fraction: float) -> Node:
        """The node that lies about this fraction of the way between two neighbours."""
        guess = interpolate(first, second, fraction)
        return self.correct(guess, second.metric.unit(second.point - first.point), second.metric)

    def tip(self, first: Node, second: Node) -> Node:
        """The node at which q turns back between two neighbours, or one near it."""
        tip = first
        with suppress(Stuck):  # the corrector may fail if another branch crosses there
            for _ in range(3):
                tip = self.between(first, second, first.tangent.q / (first.tangent.q - second.tangent.q))
                if abs(tip.tangent.q) < 1e-6:
                    break
                first, second = (tip, second) if tip.tangent.q * first.tangent.q > 0 else (first, tip)
        return tip

    def crossing(self, first: Node, second: Node, q: float) -> State:
        """The solution at `q`, which lies between those of two neighbours."""
        fractions = np.linspace(0, 1, 257)
        length = second.metric.norm(second.point - first.point)
        ends = [node.point.q for node in (first, second)]
        slopes = [length * node.tangent.q / second.metric.norm(node.tangent) for node in (first, second)]
        fraction = fractions[np.argmin(np.abs(np.dot([*ends, *slopes], _hermite(fractions)) - q))]
        guess = interpolate(first, second, float(fraction))
        state = newton(self.family(q), guess.state, self.budget).state
        if second.metric.norm(Vector(state, q) - guess) > max(0.5 * length, 1e-6):
            raise Stuck("Newton's method leaves the curve")
        return state


def _hermite(s: float | Floats) -> Floats:
    """Weights of the two values and the two slopes in a cubic on [0, 1]."""
    return np.array([(1 + 2 * s) * (1 - s) ** 2, s * s * (3 - 2 * s), s * (1 - s) ** 2, s * s * (s - 1)])


def interpolate(first: Node, second: Node, fraction: float) -> Vector:
    metric, weights = second.metric, _hermite(fraction)
    length = metric.norm(second.point - first.point)
    slopes = metric.unit(first.tangent) * float(weights[2]) + second.tangent * float(weights[3])
    return first.point + (second.point - first.point) * float(weights[1]) + slopes * length


def passes_through(first: Node, second: Node, node: Node) -> bool:
    """Whether `node` lies on the curve between two neighbours."""
    point, metric = node.point, second.metric.widened(node.metric.scales)
    chord = second.point - first.point
    length = metric.norm(chord)
    if not length or abs(point.q - first.point.q) > 2 * length:
        return False
    fraction = metric.dot(point - first.point, chord) / length**2
    return -0.01 <= fraction <= 1.01 and metric.norm(interpolate(first, second, fraction) - point) < 0.01 * length
