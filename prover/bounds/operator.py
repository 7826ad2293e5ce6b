"""DF or E on one segment, as exact float coefficients and how far from them the true ones can be."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from flint import arb, fmpq

from steadycert.prover.bounds.conditions import Condition
from steadycert.prover.bounds.equations import Coefficients
from steadycert.prover.bounds.exact import float_above
from steadycert.prover.bounds.layout import Assembly, Indices, Layout
from steadycert.prover.bounds.rounding import ULP, UNDERFLOW, up
from steadycert.prover.bounds.tails import derivative_norm, far_column
from steadycert.prover.operators import Floats
from steadycert.prover.system import Component

# Claims must also cover the verifier's balls, whose radii are computed differently.
RADIUS_SLACK = 4
MAX_LOG_WEIGHT = 700


def mode_weights(nu: fmpq, length: int) -> Floats:
    """nu^k for k < length, within (k + 1) ulps. Raises OverflowError if they are too large to use."""
    if nu == 1:
        return np.ones(length)
    if length * np.log2(float(nu)) > MAX_LOG_WEIGHT:
        raise OverflowError(f"nu^{length} is too large for floating point")
    return np.concatenate([[1.0], np.cumprod(np.full(length - 1, float(nu)))])


def slot_shape(components: Sequence[Component]) -> tuple[int, int]:
    return len(components), 1 + max(component.order for component in components)


@dataclass(frozen=True)
class Boundary:
    """The conditions that involve one segment. Arrays end in the slot (b, i)."""

    touched: Indices  # their positions among all rows
    B: Floats  # by condition and side
    error: Floats  # by condition, for both sides together


def boundaries(conditions: Sequence[Condition], segments: int, components: Sequence[Component]) -> list[Boundary]:
    """Use it inside `precision`. A lone segment is touched by every condition."""
    entries: list[dict[int, list]] = [{} for _ in range(segments)]
    for position, condition in enumerate(conditions):
        if segments == 1:
            entries[0][position] = []
        for (s, side, b, i), entry in condition.B.items():
            entries[s].setdefault(position, []).append((int(side == 1), b, i, arb(entry)))
    result = []
    for own in entries:
        B, error = np.zeros((len(own), 2, *slot_shape(components))), np.zeros((len(own), *slot_shape(components)))
        for row, listed in enumerate(own.values()):
            for side, b, i, entry in listed:
                B[row, side, b, i] = value = float(entry)
                error[row, b, i] += up(RADIUS_SLACK * float(entry.rad()) + 2 * ULP * abs(value))
        result.append(Boundary(np.array(list(own), np.intp), B, error))
    return result


@dataclass(frozen=True)
class Operator:
    """The map y -> (sum B K_i y at the ends; sum V K_i y). With the term u in the equations, that is DF."""

    components: tuple[Component, ...]
    nu: fmpq
    V: dict[tuple[int, int, int], Floats]
    error: Floats  # err V by equation and slot; 0 only where V is zero by structure
    boundary: Boundary

    @classmethod
    def of(cls, components: tuple[Component, ...], balls: Coefficients, nu: fmpq) -> "Operator":
        """With V uncut, and as yet no conditions. Use it inside `precision`."""
        shape = slot_shape(components)
        V: dict[tuple[int, int, int], Floats] = {}
        error = np.zeros((sum(not own.is_constant for own in components), *shape))
        for key, ball in balls.items():
            error[key] = float_above(RADIUS_SLACK * ball.radius)
            if len(ball):
                size = np.abs(V.setdefault(key, ball.floats()))
                error[key] += (ULP * size + 2.0**-900 * size.max() + UNDERFLOW) @ mode_weights(nu, len(size))
        none = Boundary(np.zeros(0, np.intp), np.zeros((0, 2, *shape)), np.zeros((0, *shape)))
        return cls(components, nu, V, up(error) * (error > 0), none)

    def layout(self, modes: Sequence[int]) -> Layout:
        return Layout(self.components, tuple(modes), len(self.boundary.touched))

    @property
    def degree(self) -> int:
        return max(map(len, self.V.values()), default=1) - 1

    @cached_property
    def errors(self) -> Floats:
        """By row (the conditions, then the equations) and slot."""
        return np.concatenate([self.boundary.error, self.error])

    @cached_property
    def _moduli(self) -> Floats:
        sizes = np.zeros((*self.error.shape, self.degree + 2))
        for key, values in self.V.items():
            sizes[key][: len(values)] = np.abs(values) * mode_weights(self.nu, len(values))
        return np.cumsum(sizes[..., ::-1], axis=-1)[..., ::-1]

    @property
    def sizes(self) -> Floats:
        """||V0|| by equation and slot."""
        return up(self._moduli[..., 0])

    def degree_for(self, tolerance: Floats | float) -> int:
        """The lowest cut that loses at most `tolerance` of each V."""
        return int(np.argmax((self._moduli[..., 1:] <= np.asarray(tolerance)[..., None]).all(axis=(0, 1, 2))))

    def cut(self, degree: int) -> "Operator":
        V = {key: values[: degree + 1] for key, values in self.V.items()}
        return replace(
            self, V=V, error=up(self.error + self._moduli[..., 1 + min(degree, self.degree)]) * (self.error > 0)
        )

    def derivative_norms(self) -> Floats:
        """||K_i|| by slot."""
        norms = np.zeros(slot_shape(self.components))
        for b, own in enumerate(self.components):
            norms[b, : own.order + 1] = [derivative_norm(own, i, self.nu) for i in range(own.order + 1)]
        return norms

    def far_columns(self, b: int, mode: int) -> Floats:
        """The band, the wake and the end value of `far_column`, each by derivative."""
        own, bounds = self.components[b], np.zeros((3, self.error.shape[2]))
        bounds[:, : own.order + 1] = np.transpose([far_column(own, i, mode, self.nu) for i in range(own.order + 1)])
        return bounds


def assembly(operators: Sequence[Operator], modes: Sequence[Sequence[int]]) -> Assembly:
    return Assembly(list(map(Operator.layout, operators, modes)), [own.boundary.touched for own in operators])
