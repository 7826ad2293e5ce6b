"""Sharp columns: eigenpairs as series in s and t, to the accuracy that an event needs."""

from typing import NamedTuple

import numpy as np

from steadycert.prover.bounds.rounding import Array
from steadycert.prover.branch.decoupling import Basis
from steadycert.prover.branch.evaluation import Evaluation
from steadycert.prover.branch.linear import Rows
from steadycert.prover.branch.newton import Resolved, resolved, solved
from steadycert.prover.branch.nodes import at_nodes, coefficients, exact, exact_product, rounded
from steadycert.prover.branch.pencil import Eigenproblem
from steadycert.prover.branch.shapes import Shape


class SharpColumn(NamedTuple):
    shape: Shape
    series: Array  # the coefficients in s of the column, and then of mu over `unit`
    unit: float
    tolerance: float


class _Eigenpair:
    """E p = mu DF p. The unknowns after p are mu over `unit`, and a multiplier for each twin, which should vanish."""

    def __init__(self, problem: Eigenproblem, solution: Resolved, finite: Shape, basis: Basis, j: int) -> None:
        self.problem, self.solution, self.finite = problem, solution, finite
        cluster, part = basis.cluster(j), np.real if basis.real[j] else np.asarray
        self.unit = 2.0 ** np.frexp(np.abs(basis.mu[:, j]).max())[1]
        self.left, self.twins = part(basis.left[cluster]), coefficients(part(basis.P[:, :, cluster[1:]]))
        self.target = np.eye(len(cluster))[0]
        self.seed = part(np.hstack([basis.P[:, :, j], basis.mu[:, j, None] / self.unit * self.target]))
        self._at: tuple[Shape, int] | None = None

    def _evaluation(self, series: Array, shape: Shape, count: int) -> Evaluation:
        return Evaluation(self.problem.solution.form, self.solution.shape, at_nodes(series, count), shape.grid())

    def _prepare(self, shape: Shape, count: int) -> None:
        if self._at != (shape, count):
            DF, E, self.scaling = self.problem.scaled(self._evaluation(rounded(self.solution.series), shape, count))
            self.DF, self.E = DF.matrix(shape, shape), E.matrix(shape, shape) / self.unit
            self._at, self._exact = (shape, count), None

    def linearised(self, shape: Shape, x: Array) -> tuple[Array, Array]:
        self._prepare(shape, len(x))
        n, finite = shape.size, self.finite.columns_in(shape)
        p, jacobians = x[:, :n, None], np.zeros((len(x), x.shape[1], x.shape[1]), x.dtype)
        jacobians[:, :n, :n] = self.E - x[:, n, None, None] * self.DF
        jacobians[:, n:, finite] = self.left
        residuals = (jacobians[:, :, :n] @ p)[..., 0]
        residuals[:, n:] -= self.target
        jacobians[:, :n, n : n + 1] = -self.DF @ p
        jacobians[:, :n, n + 1 :] = -self.DF[:, :, finite] @ at_nodes(self.twins, len(x))
        return jacobians, residuals

    def residual(self, shape: Shape, x: Array) -> Array:
        if self._exact is None:
            self._exact = self.problem.raw(self._evaluation(self.solution.series, shape, len(x)))
        p, mu = x[:, : shape.size], x[:, shape.size] * self.unit
        DF, E = (own.times(shape, p * exact(shape.units(self.problem.exponents))) for own in self._exact)
        rows = Rows(
            {number: -mu * value for number, value in DF.conditions.items()},
            [
                [mass - mu[:, None] * slope for mass, slope in zip(*own, strict=True)]
                for own in zip(E.equations, DF.equations, strict=True)
            ],
        )
        coordinates = exact_product(p[:, self.finite.columns_in(shape)], exact(self.left.T)) - exact(self.target)
        return np.hstack([self.scaling.vector(rows, shape) / self.unit, rounded(coordinates)])


def lengthened(problem: Eigenproblem, finite: Shape, basis: Basis, j: int, shape: Shape) -> tuple[Array, Array]:
    """Column j of the basis with a tail, as far as `shape` reaches, and its mu. Both are floats at the nodes."""
    rough = problem.solution
    equations = _Eigenpair(problem, Resolved(rough.shape, coefficients(rough.x)), finite, basis, j)
    longer, x = solved(equations, shape, finite.padded(equations.seed, shape))
    return x[:, shape.columns_in(longer)], x[:, longer.size] * equations.unit


def sharp_column(
    problem: Eigenproblem, solution: Resolved, finite: Shape, basis: Basis, j: int, tolerance: float
) -> SharpColumn:
    """Column j of the basis."""
    equations = _Eigenpair(problem, solution, finite, basis, j)
    found = resolved(equations, *solved(equations, finite, equations.seed), tolerance)
    return SharpColumn(found.shape, found.series, equations.unit, tolerance)
