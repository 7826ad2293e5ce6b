"""Sharp columns: eigenpairs as series in s and t, to the accuracy that an event needs."""

from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from steadycert.prover.bounds.layout import Indices
from steadycert.prover.bounds.rounding import Array
from steadycert.prover.branch.decoupling import Basis
from steadycert.prover.branch.evaluation import Evaluation
from steadycert.prover.branch.failures import TooWide
from steadycert.prover.branch.linear import Linear, Rows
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

    def __init__(
        self, problem: Eigenproblem, solution: Resolved, finite: Shape, basis: Basis, cluster: Indices
    ) -> None:
        self.problem, self.solution, self.finite = problem, solution, finite
        j = cluster[0]
        part = np.real if basis.real[cluster].all() else np.asarray
        self.unit = 2.0 ** np.frexp(np.abs(basis.mu[:, j]).max())[1]
        self.left, self.twins = part(basis.left[cluster]), coefficients(part(basis.P[:, :, cluster[1:]]))
        self.target = np.eye(len(cluster))[0]
        self.seed = part(np.hstack([basis.P[:, :, j], basis.mu[:, j, None] / self.unit * self.target]))
        self._at: tuple[Shape, int] | None = None
        self._exact: tuple[Linear, Linear] | None = None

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


@dataclass(frozen=True)
class Lengthened:
    """An eigenvector with its tail, and then mu over `unit`, in floats at the nodes."""

    cluster: Indices  # its column of the basis, and then its twins
    shape: Shape
    x: Array
    unit: float

    @classmethod
    def of(cls, problem: Eigenproblem, finite: Shape, basis: Basis, j: int, least: Shape) -> "Lengthened":
        solution = Resolved(problem.solution.shape, coefficients(problem.solution.x))

        def among(cluster: Indices) -> "Lengthened":
            equations = _Eigenpair(problem, solution, finite, basis, cluster)
            return cls(cluster, *solved(equations, least, finite.padded(equations.seed, least)), equations.unit)

        if len(cluster := basis.cluster(j)) > 1:
            with suppress(TooWide):
                return among(cluster)
        return among(cluster[:1])

    @property
    def mu(self) -> Array:
        return self.x[:, self.shape.size] * self.unit

    def sharpened(
        self, problem: Eigenproblem, solution: Resolved, finite: Shape, basis: Basis, tolerance: float
    ) -> SharpColumn:
        found = resolved(_Eigenpair(problem, solution, finite, basis, self.cluster), self.shape, self.x, tolerance)
        return SharpColumn(found.shape, found.series, self.unit, tolerance)
