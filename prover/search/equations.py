"""F and its derivative by collocation, for a problem and for the deformations of it that the search uses.

F is one vector: the equations by segment, equation and point, then the model's conditions, then the joints by slot.
"""

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from steadycert.prover.operators import Floats
from steadycert.prover.problem import Expr
from steadycert.prover.search.budget import Stuck
from steadycert.prover.search.model import Model
from steadycert.prover.search.series import EPSILON, grid, rises
from steadycert.prover.search.states import Layout, State
from steadycert.prover.search.tape import Tape

Slopes = dict[tuple[int, int, int], Floats]  # on the grids, by equation, component and order of y-derivative
Mass = dict[tuple[int, int], Floats]
TINY = float(np.finfo(float).tiny)


def parts(vector: Floats, layout: Layout) -> tuple[Floats, Floats, Floats]:
    """Views of the equations, the conditions and the joints in a vector like F, or in several as columns."""
    shape, joints = (layout.count, layout.functions, layout.modes), (len(layout.joints), sum(layout.orders))
    first, last, more = shape[0] * shape[1] * shape[2], len(vector) - joints[0] * joints[1], vector.shape[1:]
    return vector[:first].reshape(*shape, *more), vector[first:last], vector[last:].reshape(*joints, *more)


def _error_sizes(state: State) -> Floats:
    """The size behind the rounding error of each y-derivative, by segment, component and order."""
    return np.abs(state.series).sum(axis=-1) * state.layout.factors[:, None] + state.sizes[:, None]


def grid_inputs(model: Model, state: State, stretch: int, tapes: list[Tape]) -> dict[Expr, Any]:
    layout, part = state.layout, state.layout.stretches[stretch]
    inputs: dict[Expr, Any] = {("y",): layout.fractions[part], **model.given}
    for tape in tapes:
        for leaf in tape.inputs:
            if leaf not in inputs:
                values = state.values[part, leaf[1], leaf[2]]
                inputs[leaf] = values * layout.factors[part, leaf[2], None] if leaf[2] else values
    return inputs


def _end_inputs(model: Model, state: State, sizes: Floats | None = None) -> dict[Expr, Any]:
    """The values of the conditions' inputs, or their `sizes`."""
    layout = state.layout
    inputs: dict[Expr, Any] = {leaf: value if sizes is None else abs(value) for leaf, value in model.given.items()}
    for tape in model.conditions:
        for leaf in tape.inputs:
            if leaf not in inputs:
                _, stretch, side, b, i = leaf
                s = layout.outer[stretch, int(side == 1)]
                inputs[leaf] = (
                    state.ends[s, b, i, int(side == 1)] * layout.factors[s, i] if sizes is None else sizes[s, b, i]
                )
    return inputs


def conditions(model: Model, state: State) -> tuple[Floats, Floats, Floats]:
    """Their values; their slopes by stretch, side, component and order of t-derivative; and their errors' sizes."""
    layout, count = state.layout, len(model.conditions)
    inputs, sizes = _end_inputs(model, state), _end_inputs(model, state, _error_sizes(state))
    values, errors = np.empty(count), np.empty(count)
    slopes = np.zeros((count, len(layout.outer), 2, len(layout.orders), layout.lead + 1))
    for row, tape in enumerate(model.conditions):
        gradient = tape.gradient(inputs, sizes)
        values[row], errors[row] = gradient.value, gradient.size
        for leaf, slope in gradient.slopes.items():
            if leaf[0] == "end":
                slopes[row, leaf[1], int(leaf[2] == 1), leaf[3], leaf[4]] = slope
    return values, slopes * layout.factors[layout.outer][:, :, None], errors


def _joint_sides(layout: Layout, left: Floats, right: Floats) -> tuple[Floats, Floats]:
    """The slots on both sides of each joint, from t-derivatives at the segments' left and right ends."""
    b, i = layout.slots
    weights = layout.joint_weights
    return weights[0] * right[layout.joints][:, b, i], weights[1] * left[layout.joints + 1][:, b, i]


@dataclass(frozen=True)
class Linearization:
    """F and the coefficients of DF at a state."""

    model: Model
    state: State
    residual: Floats
    slopes: Slopes
    boundary: Floats  # as from `conditions`
    terms: Floats  # the rounding error of each entry of F is about EPSILON times this
    balanced: bool = False  # whether longer segments would make the problem ill-conditioned

    @property
    def layout(self) -> Layout:
        return self.state.layout

    @cached_property
    def strengths(self) -> Floats:
        """The mean size of each slope by a t-derivative, indexed by segment and then like `slopes`."""
        layout = self.layout
        strengths = np.zeros((layout.count, layout.functions, len(layout.orders), layout.lead + 1))
        for (a, b, i), values in self.slopes.items():
            strengths[:, a, b, i] = np.abs(values).sum(axis=1)
        return strengths * (layout.factors[:, None, None] / layout.modes)

    @cached_property
    def _equation_terms(self) -> Floats:
        return parts(self.terms, self.layout)[0].mean(axis=-1)

    @cached_property
    def noise(self) -> Floats:
        """The rounding error in the last modes of u, by segment and function."""
        layout, own = self.layout, self.model.own_equations
        functions = np.arange(layout.functions)
        damping = float(layout.modes) ** (np.arange(layout.lead + 1) - np.array(layout.orders)[functions, None])
        responses = (self.strengths[:, :, functions] * damping).sum(axis=-1)
        direct = np.maximum(responses[:, own, functions], TINY)
        errors = EPSILON * self._equation_terms
        passed_on = (responses * (errors[:, own] / direct)[:, None]).sum(axis=-1)
        return passed_on[:, own] / direct

    @cached_property
    def natural_sizes(self) -> Floats:
        """The size that each component would need to balance the terms around it, if none cancelled."""
        layout, own = self.layout, self.model.own_equations
        totals, functions = self.strengths.sum(axis=-1), np.arange(layout.functions)
        direct = totals[:, own, functions]
        sizes = list((self._equation_terms[:, own] / np.where(direct > 0, direct, np.inf)).max(axis=0))
        terms = np.concatenate([layout.shares @ self._equation_terms, parts(self.terms, layout)[1]])
        slopes = np.concatenate([np.tensordot(layout.shares, totals, 1), np.abs(self.boundary).sum(axis=(1, 2, 4))])
        shared = np.count_nonzero(slopes, axis=1) > 1  # a row such as z = 0 says nothing on the size of z
        for own_slopes in slopes.T[layout.functions :]:
            rows = shared & (own_slopes > 0)
            sizes.append(min(terms[rows] / own_slopes[rows], default=0.0))
        return np.array(sizes)

    @cached_property
    def wavenumbers(self) -> Floats:
        """The mode from which each equation's leading term outweighs each other function's terms.

        It is indexed by segment and two functions. A mode oscillates faster towards the ends, where it therefore
        outweighs a larger coefficient.
        """
        layout, own = self.layout, self.model.own_equations
        wavenumbers = np.zeros((layout.count, layout.functions, layout.functions))
        taper = layout.halves[:, None] * np.sqrt(1 - grid(layout.modes) ** 2)
        if self.model.system.has_centre:  # m v'/x belongs to the leading term
            taper[0] *= np.sqrt(rises(layout.modes) / 2)
        for (a, b, i), values in self.slopes.items():
            leader = own.index(a)
            leading = self.slopes.get((a, leader, layout.orders[leader]))
            if b < layout.functions and i < layout.orders[b] and leading is not None:
                ratio = np.abs(values) / np.maximum(np.abs(leading), 1e-3 * np.abs(leading).max(axis=1, keepdims=True))
                local = np.nan_to_num(ratio ** (1 / (layout.orders[b] - i)) * taper).max(axis=1)
                wavenumbers[:, leader, b] = np.maximum(wavenumbers[:, leader, b], local)
        return wavenumbers

    @property
    def segment_wavenumbers(self) -> Floats:
        """The mode beyond which the leading terms outweigh all others. The unknowns' units cancel in the product."""
        roots = np.sqrt(self.wavenumbers)
        return (roots * roots.swapaxes(1, 2)).max(axis=(1, 2))

    @property
    def wavenumber(self) -> float:
        """The same for a whole stretch."""
        return float((self.segment_wavenumbers / self.layout.halves).max()) / 2

    @cached_property
    def mass(self) -> Mass:
        """The factors of the time derivatives. Without any, those that make each equation of even order parabolic."""
        model, layout = self.model, self.layout
        mass: Mass = defaultdict(lambda: np.zeros((layout.count, layout.modes)))
        for stretch, tapes in enumerate(model.masses):
            inputs = grid_inputs(model, self.state, stretch, list(tapes.values()))
            for key, tape in tapes.items():
                mass[key][layout.stretches[stretch]] = tape(inputs)
        if not mass:
            for b, a in enumerate(model.own_equations):
                order = layout.orders[b]
                if order and order % 2 == 0 and (a, b, order) in self.slopes:
                    mass[a, b] += (-1) ** (order // 2 + 1) * np.sign(self.slopes[a, b, order].mean())
        return dict(mass)

    @cached_property
    def rates(self) -> tuple[float, float]:
        """Of the slowest diffusion across the interval, and of the fastest reaction."""
        layout, diffusions, reactions = self.layout, [], [0.0]
        for (a, b), factor in self.mass.items():
            if not (inertia := np.abs(factor).mean()) > 0:
                continue
            order = layout.orders[b]
            if order and (a, b, order) in self.slopes:
                across = (2 / len(layout.outer)) ** order
                diffusions.append(across * (layout.shares @ np.abs(self.slopes[a, b, order]).mean(axis=1)) / inertia)
            if (a, b, 0) in self.slopes:
                reactions.append(np.abs(self.slopes[a, b, 0]).max() / inertia)
        diffusions = diffusions or [0.01 * max(reactions) or 1.0]
        return float(min(diffusions)), float(max(diffusions) + max(reactions))

    def solved(self, slack: float = 1.0) -> bool:
        """Whether F is zero to working precision."""
        return bool(np.all(np.abs(self.residual) <= slack * EPSILON * self.terms))


@dataclass(frozen=True)
class Equations:
    """A model's equations, perhaps deformed. All methods raise `Stuck` where they are undefined."""

    model: Model
    boosts: tuple[float, ...] = ()  # factors on the highest derivatives of the first functions
    rate: float = 0.0  # with `anchor`: an implicit Euler step of length 1 / rate
    remainder: float = 0.0  # with `anchor`: this multiple of F(anchor) is taken off
    anchor: State | None = None

    def _boosted(self) -> dict[Expr, float]:
        return {("var", b, self.model.orders[b]): boost for b, boost in enumerate(self.boosts)}

    def _inputs(self, state: State, stretch: int) -> dict[Expr, Any]:
        inputs = grid_inputs(self.model, state, stretch, self.model.equations[stretch])
        return inputs | {leaf: boost * inputs[leaf] for leaf, boost in self._boosted().items() if leaf in inputs}

    @cached_property
    def _anchors(self) -> dict[Layout, Linearization]:
        return {}

    def _anchored(self, layout: Layout) -> Linearization:
        assert self.anchor is not None
        if layout not in self._anchors:
            self._anchors[layout] = Equations(self.model).linearize(self.anchor.on(layout))
        return self._anchors[layout]

    def _assembled(self, state: State, interior: Floats, rows: Floats) -> Floats:
        layout = state.layout
        self.model.bounds(state)
        if self.rate:
            anchor = self._anchored(layout)
            for (a, b), factor in anchor.mass.items():
                interior[:, a] -= self.rate * factor * (state.values[:, b, 0] - anchor.state.values[:, b, 0])
        left, right = _joint_sides(layout, state.ends[..., 0], state.ends[..., 1])
        result = np.concatenate([interior.ravel(), rows, (left - right).ravel()])
        if self.remainder:
            result -= self.remainder * self._anchored(layout).residual
        if not np.isfinite(result).all():
            raise Stuck("the terms overflow")
        return result

    def residual(self, state: State) -> Floats:
        model, layout = self.model, state.layout
        interior = np.empty((layout.count, layout.functions, layout.modes))
        for stretch, part in enumerate(layout.stretches):
            inputs = self._inputs(state, stretch)
            for a, tape in enumerate(model.equations[stretch]):
                interior[part, a] = tape(inputs)
        inputs = _end_inputs(model, state)
        return self._assembled(state, interior, np.array([tape(inputs) for tape in model.conditions]))

    def linearize(self, state: State) -> Linearization:
        model, layout, boosts = self.model, state.layout, self._boosted()
        interior, terms = np.empty((2, layout.count, layout.functions, layout.modes))
        slopes: Slopes = defaultdict(lambda: np.zeros((layout.count, layout.modes)))
        errors = _error_sizes(state)
        for stretch, part in enumerate(layout.stretches):
            inputs = self._inputs(state, stretch)
            sizes = {
                leaf: boosts.get(leaf, 1.0) * errors[part, leaf[1], leaf[2], None] if leaf[0] == "var" else abs(value)
                for leaf, value in inputs.items()
            }
            for a, tape in enumerate(model.equations[stretch]):
                gradient = tape.gradient(inputs, sizes)
                interior[part, a], terms[part, a] = gradient.value, gradient.size
                for leaf, slope in gradient.slopes.items():
                    if leaf[0] == "var":
                        slopes[a, leaf[1], leaf[2]][part] = slope * boosts.get(leaf, 1.0)
        if self.rate:
            for (a, b), factor in self._anchored(layout).mass.items():
                slopes[a, b, 0] -= self.rate * factor
                terms[:, a] += self.rate * np.abs(factor) * errors[:, b, :1]
        rows, boundary, row_terms = conditions(model, state)
        errors = errors / layout.factors[:, None]
        all_terms = np.concatenate([terms.ravel(), row_terms, np.add(*_joint_sides(layout, errors, errors)).ravel()])
        if self.remainder:
            all_terms += abs(self.remainder) * self._anchored(layout).terms
        residual = self._assembled(state, interior, rows)
        if not (np.isfinite(all_terms).all() and np.isfinite(boundary).all()):  # the terms include the slopes
            raise Stuck("the terms overflow")
        slopes = {key: values for key, values in slopes.items() if values.any()}
        return Linearization(model, state, residual, slopes, boundary, all_terms)
