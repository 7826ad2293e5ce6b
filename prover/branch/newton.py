"""Newton's method at all nodes in s at once, and series in s and t that resolve its solution to a tolerance.

The corrections are floats. Only the last residuals are worked out in multiple precision.
"""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from steadycert.prover.bounds.rounding import Array
from steadycert.prover.branch.failures import OutOfReach, TooWide
from steadycert.prover.branch.nodes import BITS, NOISE, at_nodes, coefficients, eta_powers, exact, reach, rounded
from steadycert.prover.branch.shapes import Shape
from steadycert.prover.operators import Floats
from steadycert.prover.precision import precision

MOST_NODES = 96
MOST_ENTRIES = 6e7  # of the Jacobians at all nodes
CONVERGED = 1e-8  # after a step of this relative size only rounding is left
STALLED = 1e-6
FLOAT_RESOLUTION = 1e-11


class Equations(Protocol):
    """A square system at each node. Its unknowns are a scaled column of `shape`, and perhaps further numbers."""

    def linearised(self, shape: Shape, x: Array) -> tuple[Array, Array]:
        """The Jacobians and the residuals."""

    def residual(self, shape: Shape, x: Array) -> Array:
        """For Arb's numbers, in the scales of the last call of `linearised`."""


@dataclass(frozen=True)
class Resolved:
    """Coefficients in s, as Arb's numbers, of a column of `shape` and of the numbers after it."""

    shape: Shape
    series: Array


def _step(jacobians: Array, residuals: Array) -> Array:
    try:
        return -np.linalg.solve(jacobians, residuals[..., None])[..., 0]
    except np.linalg.LinAlgError:
        raise TooWide("the linearisation is singular") from None


def _norm(x: Array) -> float:
    return float(np.abs(x).sum(axis=1).max())


def _newton(equations: Equations, shape: Shape, x: Array) -> tuple[Array, Array]:
    """The solution, and the last Jacobians."""
    if len(x) * shape.size**2 > MOST_ENTRIES:
        raise OutOfReach(f"the solution needs over {sum(shape.modes)} modes, which is too many for a whole branch")
    last = np.inf
    for _ in range(12):
        jacobians, residuals = equations.linearised(shape, x)
        step = _step(jacobians, residuals)
        x = x + step
        size = _norm(step) / _norm(x)
        if size < CONVERGED or last / 4 < size < STALLED:
            return x, jacobians
        if not size < 2 * last:
            break
        last = size
    raise TooWide("Newton's method does not converge, as where the linearisation is singular")


def _modes_for(shape: Shape, sizes: Floats, tolerance: float, noise: float) -> list[int]:
    """At least those of `shape`, and at most thrice as many. `sizes` are the norms of the entries."""
    needed = [reach(shape.by_mode(sizes, s), tolerance, noise) for s in range(len(shape.layouts))]
    return [N if own < N else min(3 * N + 8, own + own // 16 + 4) for N, own in zip(shape.modes, needed, strict=True)]


def solved(equations: Equations, shape: Shape, x: Array) -> tuple[Shape, Array]:
    """In floats, with as many modes as that takes."""
    while True:
        x = _newton(equations, shape, x)[0]
        modes = _modes_for(shape, np.abs(x[:, : shape.size]).max(axis=0), FLOAT_RESOLUTION * _norm(x), 0)
        if modes == shape.modes:
            return shape, x
        longer = shape.with_modes(modes)
        shape, x = longer, shape.padded(x, longer)


def _needs(shape: Shape, series: Array, tolerance: float, noise: float) -> tuple[int, list[int]]:
    """The number of coefficients in s, and the modes."""
    sizes = np.abs(series) * eta_powers(len(series))[:, None]
    length = reach(sizes.sum(axis=1), tolerance, noise * np.sqrt(shape.size))
    return length, _modes_for(shape, sizes[:, : shape.size].sum(axis=0), tolerance, noise)


def require_analytic(shape: Shape, x: Array, tolerance: float, most: int = MOST_NODES) -> None:
    if _needs(shape, coefficients(x), tolerance, FLOAT_RESOLUTION * _norm(x))[0] > most:
        raise TooWide("the solution varies too fast along the branch, as near a singular point")


def _polished(equations: Equations, shape: Shape, x: Array, jacobians: Array, tolerance: float) -> Array:
    values, last = exact(x), np.inf
    for _ in range(8):
        step = _step(jacobians, equations.residual(shape, values))
        values, size = values + exact(step), _norm(step)
        if size * max(size / last, STALLED) < tolerance / 16:
            return coefficients(values)
        if not size < last / 4:
            break
        last = size
    raise TooWide("the residual does not fall in multiple precision, as where the linearisation is nearly singular")


def resolved(equations: Equations, shape: Shape, x: Array, tolerance: float) -> Resolved:
    """From the result of `solved`. What the series leaves out, in s and in t, is below `tolerance`."""
    series, noise = coefficients(x), 64 * NOISE * _norm(x)
    while True:
        length, modes = _needs(shape, series, tolerance, noise)
        if length > MOST_NODES:
            raise TooWide("the solution varies too fast along the branch, as near a singular point")
        # An even number, since s = 0 may be a divisor.
        count, longer = (
            max(len(series) if length < len(series) - 1 else 0, 4 * (length // 4 + 2)),
            shape.with_modes(modes),
        )
        shape, (x, jacobians) = longer, _newton(equations, longer, shape.padded(at_nodes(series, count), longer))
        with precision(BITS):
            result = _polished(equations, shape, x, jacobians, tolerance)
        series, noise = rounded(result), 0
        length, modes = _needs(shape, series, tolerance, noise)
        if length < count - 1 and modes == shape.modes:
            return Resolved(shape, result[: max(1, length)])
