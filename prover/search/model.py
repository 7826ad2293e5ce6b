"""A problem as the search poses it: equations on each stretch, and conditions at the ends of stretches.

A symmetry class becomes the right half of the interval, with conditions at the middle. A centre becomes the
condition v' = 0. So the solvers know of neither.
"""

from copy import copy

import numpy as np

from steadycert.prover.operators import Floats
from steadycert.prover.problem import Expr, Problem
from steadycert.prover.search.budget import Stuck
from steadycert.prover.search.series import MIN_MODES, round_modes
from steadycert.prover.search.states import Layout, State
from steadycert.prover.search.tape import Tape
from steadycert.prover.system import System, lowered
from steadycert.prover.system.mesh import Mesh
from steadycert.prover.system.nodes import leaves, negative, node, substitution


def _conditions(system: System) -> dict[int | None, list[Expr]]:
    """The system's own rows under their numbers, and under None those that the search adds."""
    components = system.components
    if system.problem.reflection is None:
        added = [node("end", 0, -1, b, 1) for b, own in enumerate(system.problem.unknowns) if own.centre]
        return {number: [row] for number, row in enumerate(system.conditions)} | {None: added}

    def is_even(b: int, i: int) -> bool:
        return components[b].parity == (-1) ** i

    def from_the_right(leaf: Expr) -> Expr | None:
        if leaf[:3] != ("end", 0, -1):
            return None
        mirrored = node("end", 0, 1, *leaf[3:])
        return mirrored if is_even(*leaf[3:]) else negative(mirrored)

    reflected = substitution(from_the_right)
    added = [node("end", 0, -1, b, i) for b, i in system.slots if not is_even(b, i)]
    return {number: [reflected(system.conditions[number])] for number in system.rows(Mesh.plain(1))} | {None: added}


def _own_equations(system: System) -> list[int]:
    """For each function a different equation that holds its highest derivative, if there is such a choice."""
    count = system.functions
    occurring = [set(leaves([equation], "var")) for equation in system.interiors[0].G]
    holds = np.array([[("var", b, system.components[b].order) in own for own in occurring] for b in range(count)])
    if holds.diagonal().all():
        return list(range(count))
    from scipy.optimize import linear_sum_assignment

    return linear_sum_assignment(holds + 1e-3 * np.eye(count), maximize=True)[1].tolist()


class Model:
    """If a parameter is `varying`, `at` gives it a floating-point value. Raises `Stuck` if a constant is undefined."""

    def __init__(self, problem: Problem, varying: str | None = None) -> None:
        self.problem, self.varying = problem, varying
        self.system = system = lowered(problem)
        self.given: dict[Expr, np.float64] = {}
        if varying:
            self.given["param", varying] = np.float64(Tape(node("param", varying), system.parameters)({}))
        self.equations = [list(map(self.tape, interior.G)) for interior in system.interiors]
        self.masses = [{key: self.tape(entry) for key, entry in own.mass.items()} for own in system.interiors]
        rows = [(number, row) for number, own in _conditions(system).items() for row in own]
        self.end_conditions = len(rows)  # the others join the stretches
        rows += [(None, row) for k in range(1, system.stretches) for row in system.joint(k - 1, k)]
        self.conditions = [self.tape(row) for _, row in rows]
        self.numbers = [number for number, _ in rows]
        self.places = list(map(self.tape, system.places))
        self.own_equations = _own_equations(system)
        self.orders = tuple(component.order for component in system.components)
        edges = (0.5, 1.0) if problem.reflection else tuple(map(float, range(system.stretches + 1)))
        self.plain = Layout(self.orders, system.functions, edges, round_modes(max(MIN_MODES, 2 * max(self.orders))))
        self._steps = sum(tape.cost for tapes in self.equations for tape in tapes)
        self._condition_steps = sum(tape.cost for tape in self.conditions)

    def at(self, value: float) -> "Model":
        moved = copy(self)
        moved.given = {("param", self.varying): np.float64(value)}
        return moved

    def tape(self, expr: Expr) -> Tape:
        return Tape(expr, self.system.parameters, self.varying)

    def number(self, expr: Expr) -> float:
        """A constant as typed."""
        return float(self.tape(self.system.expand(expr))(self.given))

    def constants(self, state: State) -> dict[Expr, np.float64]:
        """The inputs of an expression that does not depend on the position."""
        own = range(self.system.functions, len(self.orders))
        return self.given | {("var", b, 0): state.array[0, b, 0] for b in own}

    def bounds(self, state: State) -> Floats:
        """x at the ends of the stretches. Raises `Stuck` unless it increases."""
        inputs = self.constants(state)
        bounds = np.array([place(inputs) for place in self.places])
        if not np.all(bounds[1:] > bounds[:-1]):
            raise Stuck("the interval is empty, or its points are out of order")
        return bounds

    def work(self, layout: Layout) -> float:
        """The cost of one evaluation."""
        per_point = 0.002 * self._steps / len(self.equations) + 0.02 * len(self.orders) * (layout.lead + 1)
        return 100 + 2 * self._steps + self._condition_steps + layout.count * layout.modes * per_point
