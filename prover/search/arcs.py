"""Traced branches, and points on them in the form that a proof takes."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from steadycert.prover.approximation import Approximation
from steadycert.prover.errors import Inconclusive
from steadycert.prover.job import Job
from steadycert.prover.problem import Expr
from steadycert.prover.runner import Runner
from steadycert.prover.search.branches import LEAVES, Branch, Tracer
from steadycert.prover.search.budget import Exhausted, Stuck
from steadycert.prover.search.continuation import Axis, Node, Vector
from steadycert.prover.search.export import approximation, projected
from steadycert.prover.search.model import Model
from steadycert.prover.search.newton import CONVERGED, FINAL_RESOLUTION, distance, yardsticks
from steadycert.prover.search.resolution import finer
from steadycert.prover.search.steady import STAGE, continued, polished, search
from steadycert.prover.system import Mesh

LOGARITHMIC_RATIO = 1000
MAX_STEPS = 30

Functional = Callable[[Approximation, float], float]  # linear in the solution and the parameter


@dataclass(frozen=True)
class Traced:
    """A point of a branch, and the derivatives of its parameter and its solution along the branch."""

    parameter: float
    solution: Approximation
    slope: float
    tangent: Approximation


@dataclass(frozen=True)
class Diagram:
    """Nodes hold the parameter as q, which `tracer.axis` translates. Methods raise `Stuck` or `Exhausted`."""

    tracer: Tracer
    branches: list[Branch]
    origin: str  # how the first solution was found

    def resolved(self, node: Node) -> Approximation:
        """The solution at a node's parameter value, which must not be singular, on the mesh and modes that it needs."""
        model = self.tracer.model.at(self.tracer.axis.value(node.point.q))
        return approximation(polished(model, node.point.state, self.tracer.runner))

    def traced(self, node: Node, mesh: Mesh, modes: Sequence[int]) -> Traced:
        """A node on any mesh, with so many modes on each segment."""
        model, axis = self.tracer.model, self.tracer.axis
        solution, tangent = (projected(model, own.state, mesh, modes) for own in (node.point, node.tangent))
        return Traced(axis.value(node.point.q), solution, axis.slope(node.point.q) * node.tangent.q, tangent)

    def solved(self, guess: Node, functional: Functional, target: float, mesh: Mesh, modes: Sequence[int]) -> Node:
        """The node near `guess` at which the functional, on that mesh, is `target`, resolved to working precision.

        The parameter is one more unknown, so this works at a fold. Along the tangent the functional has slope 1.
        """
        model, axis, point = self.tracer.model, self.tracer.axis, guess.point
        curve = self.tracer.curve("placing the points", point.state)
        with np.errstate(all="ignore"):
            for _ in range(MAX_STEPS):
                at, step, slope = curve.directions(point)
                growth = functional(projected(model, slope.state, mesh, modes), axis.slope(point.q))
                if not abs(growth) > 0:
                    break
                miss = target - functional(projected(model, point.state + step.state, mesh, modes), axis.value(point.q))
                step += slope * (miss / growth)
                point += step
                if layout := finer(at, point.state, FINAL_RESOLUTION):
                    point = Vector(point.state.on(layout), point.q)
                elif np.hypot(distance(step.state, yardsticks(at)), step.q) <= CONVERGED:
                    return Node(point, slope * (1 / growth), guess.metric)
        raise Stuck("Newton's method does not converge on the branch")


def trace(job: Job, name: str, ends: tuple[Expr, Expr], switch: bool, runner: Runner) -> Diagram:
    """The branch through the job's solution while a parameter is between `ends`, and with `switch` those it meets."""
    with np.errstate(all="ignore"):
        at, origin = search(job, runner)
        low, high, value = map(at.model.number, (*ends, ("param", name)))
        axis = Axis(low, high, logarithmic=low > 0 and high >= LOGARITHMIC_RATIO * low)
        tracer = Tracer(Model(job.problem, name), axis, runner, job.options.perturbations)
        state, origin = at.state, f"started at {name} = {value:.6g}, {origin}"
        if not low <= value <= high:
            edge = low if value < low else high
            state, value = continued(tracer.model, value, edge, state, runner)[0], edge
        try:
            first = tracer.branch(tracer.start(state, axis.position(value)))
            if len(first.nodes) < 2:
                raise Stuck(next((f"it {end}" for end in first.ends if end != LEAVES), "it leaves the range at once"))
        except (Stuck, Exhausted) as error:
            raise Inconclusive(
                STAGE,
                f"the branch cannot be followed from {name} = {value:.6g} ({error})",
                f"starting from another value with --set {name}=VALUE",
            ) from None
        branches = tracer.family_tree(first) if switch else [first]
    return Diagram(tracer, [branch for branch in branches if len(branch.nodes) > 1], origin)
