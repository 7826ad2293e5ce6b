"""F, DF and E at the nodes in s, in the user's units and in the arithmetic of the state."""

from functools import cached_property
from typing import Any

import numpy as np
from flint import arb, fmpq

from steadycert.prover.bounds.exact import midpoint
from steadycert.prover.bounds.rounding import Array
from steadycert.prover.branch.failures import TooWide
from steadycert.prover.branch.family import OVER_S, Formulation, S, Y
from steadycert.prover.branch.linear import Linear, Rows
from steadycert.prover.branch.nodes import is_exact, nodes
from steadycert.prover.branch.shapes import Shape
from steadycert.prover.evaluate import Dual, Evaluator
from steadycert.prover.problem import Expr
from steadycert.prover.system.nodes import leaves


class Grids:
    """The arithmetic of arrays by node and point. It remembers the `functions` that it has worked out."""

    def __init__(self, exactly: bool = False) -> None:
        self.exactly = exactly
        self.functions: list[Array] = []

    def constant(self, value: fmpq | arb) -> Array:
        return np.array([[arb(value)]], object) if self.exactly else np.array([[float(arb(value))]])

    def apply(self, name: str, value: Array) -> Array:
        result = 1 / value if name == "inverse" else getattr(np, name)(value)
        if not (self.exactly or np.isfinite(result).all()):
            raise TooWide("the equations are not defined all along the piece")
        self.functions.append(result)
        return result


class Evaluation:
    """Without `slopes` it has only the residual."""

    def __init__(self, form: Formulation, shape: Shape, x: Array, points: list[int], slopes: bool = True) -> None:
        self.form, self.shape, self.points, self.count = form, shape, points, len(x)
        self.exactly = exactly = is_exact(x)
        parameters = form.system.parameters
        along = nodes(self.count, exactly)[:, None]
        shared: dict[Expr, Dual] = {S: Dual(along), OVER_S: Dual(1 / along)}
        ends = dict(shared)
        self.grids, self._inside = [Grids(exactly) for _ in points], []
        for s, (segment, interior, grid) in enumerate(zip(form.mesh.segments, form.interiors, self.grids, strict=True)):
            used = {leaf[1:] for leaf in leaves([*interior.G, *interior.mass.values()], "var")}
            known = shared | {Y: Dual(segment.middle + segment.half * nodes(points[s], exactly)[None])}
            for b, i in used.union(form.system.slots):
                varies, unit = (b, i) in used and b < form.system.functions, midpoint(segment.half) ** -i
                jet = shape.jet(x, s, b, i, points[s] if varies else 0) * grid.constant(unit)
                known["var", b, i] = Dual(jet[:, :-2] if varies else jet[:, -1:], {(b, i): unit} if slopes else {})
                for side, value in ((-1, jet[:, -2:-1]), (1, jet[:, -1:])):
                    ends["end", s, side, b, i] = Dual(value, {(s, side, b, i): unit} if slopes else {})
            self._inside.append(Evaluator(parameters, grid, known))
        self._at_ends = Evaluator(parameters, Grids(exactly), ends)

    def _on_grid(self, s: int, value: Any) -> Array:
        return np.broadcast_to(self._inside[s].lift(value), (self.count, self.points[s]))

    def _at_nodes(self, value: Any) -> Array:
        return np.broadcast_to(self._at_ends.lift(value), (self.count, 1))[:, 0]

    @property
    def residual(self) -> Rows:
        conditions = {at: self._at_nodes(self._at_ends(self.form.conditions[at]).value) for at in self.form.rows}
        parts = enumerate(zip(self.form.interiors, self._inside, strict=True))
        return Rows(conditions, [[self._on_grid(s, evaluate(G).value) for G in own.G] for s, (own, evaluate) in parts])

    @cached_property
    def DF(self) -> Linear:
        """With every condition, also those that a class leaves out."""
        V = [
            {
                (a, b, i): self._on_grid(s, slope)
                for a, G in enumerate(own.G)
                for (b, i), slope in evaluate(G).partials.items()
            }
            for s, (own, evaluate) in enumerate(zip(self.form.interiors, self._inside, strict=True))
        ]
        B = {
            number: {
                end: self._at_nodes(slope)
                for end, slope in self._at_ends(row).partials.items()
                if not (isinstance(slope, fmpq) and slope == 0)
            }
            for number, row in enumerate(self.form.conditions)
        }
        return Linear(self.shape.components, self.count, self.points, V, B)

    @cached_property
    def E(self) -> Linear:
        V = [
            {(a, b, 0): self._on_grid(s, evaluate(entry).value) for (a, b), entry in own.mass.items()}
            for s, (own, evaluate) in enumerate(zip(self.form.interiors, self._inside, strict=True))
        ]
        B: dict[int, dict] = {number: {} for number in range(len(self.form.conditions))}
        return Linear(self.shape.components, self.count, self.points, V, B)
