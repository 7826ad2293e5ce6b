"""Scales by segment and component that make I - A DF a contraction, from a few of its columns.

Lowering an exponent raises that part's weight y in the norm. Column j then has norm sum_i y_i T[i, j] / y_j, where
T[i, j] is how much of it lies in part i.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from steadycert.prover.bounds.defect import SegmentColumns, unit_defect
from steadycert.prover.bounds.images import far_image
from steadycert.prover.bounds.inverse import LocalInverse, column_weights
from steadycert.prover.bounds.layout import Indices, Layout
from steadycert.prover.bounds.operator import Operator
from steadycert.prover.operators import Floats
from steadycert.prover.precision import serial_blas
from steadycert.prover.witnesses.sizes import MAX_SIZE

CUT_SHARE = 0.03  # of Z1


@dataclass(frozen=True)
class Probe:
    """The columns of one segment that are usually the worst. The last index is the component that they belong to."""

    own: Floats  # their norm in each component of this segment
    zeta: Floats  # the modulus of each entry of zeta, for the other segments
    totals: Floats  # their whole norm, errors included
    costs: Floats
    cuts: tuple[int, int]
    beyond_reach: bool  # the conditions would defeat even the largest truncation


def _cuts(inverse: LocalInverse, operator: Operator) -> tuple[int, int]:
    layout = inverse.layout
    terms = np.count_nonzero(operator.error, axis=(0, 2)).max(initial=1)
    share = CUT_SHARE / terms / (inverse.costs[layout.conditions :, None, None] + 1)
    far = np.zeros(operator.error.shape[1:])
    for b, N in enumerate(layout.modes):
        far[b] = operator.far_columns(b, N + 1)[:2].sum(axis=0)
    with np.errstate(divide="ignore"):
        cut, tail_cut = (operator.degree_for(share / norms) for norms in (operator.derivative_norms(), far))
    return cut, max(tail_cut, max(layout.modes) // 8)


def _probed_places(layout: Layout, b: int) -> Indices:
    """The first ones, and those on both sides of N."""
    own, end = layout.components[b], layout.stop(b)
    if own.is_constant:
        return layout.places(b)
    few = 2 * own.order + 4
    return np.union1d(layout.places(b, 0, few), layout.places(b, max(0, end - few), end + few + layout.modes[b] // 10))


def _by_component(inverse: LocalInverse) -> Floats:
    """Maps the moduli of a segment's X side to its norm in each component."""
    layout = inverse.layout
    return (layout.column_owners == np.arange(len(layout.components))[:, None]) * column_weights(layout, inverse.nu)


def probe(_: None, task: tuple[LocalInverse, Operator]) -> Probe:
    """A task."""
    inverse, operator = task
    layout, count, parts = inverse.layout, len(inverse.layout.components), _by_component(inverse)
    own, zeta, totals = np.zeros((count, count)), np.zeros((len(inverse.weights) - layout.size, count)), np.zeros(count)
    with serial_blas():
        columns = SegmentColumns(inverse, operator, *_cuts(inverse, operator))
        probed = operator.cut(max(columns.cut, columns.tail_cut))
        for b in (b for b in range(count) if len(layout.places(b))):
            defect = unit_defect(inverse, probed, (b, _probed_places(layout, b)))
            sizes, tails = np.abs(defect.finite.middle) / defect.weight, defect.tails / defect.weight
            totals[b] = (inverse.weights @ sizes + tails.sum(axis=0) + defect.finite.error / defect.weight).max()
            if b < layout.functions:
                far = far_image(columns.tail, b, layout.first_far_mode(b, columns.tail_cut))
                units = np.eye(len(inverse.envelope), layout.conditions)
                sizes = np.column_stack([sizes, np.abs(inverse.times(units, np.zeros(1)).middle) @ far.conditions])
                tails = np.column_stack([tails, far.tail + inverse.costs[layout.conditions :] * far.anywhere])
                totals[b] = max(totals[b], columns.far_defect(b))
            norms = parts @ sizes[: layout.size]
            norms[: layout.functions] += tails
            own[:, b], zeta[:, b] = norms.max(axis=1), sizes[layout.size :].max(axis=1)
        limits = [far_image(operator, b, MAX_SIZE).conditions for b in range(layout.functions)]
        beyond_reach = bool(np.max(limits @ inverse.costs[: layout.conditions]) > 1)
        return Probe(own, zeta, totals, inverse.costs, (columns.cut, columns.tail_cut), beyond_reach)


def transfers(inverses: Sequence[LocalInverse], probes: Sequence[Probe]) -> Floats:
    """T, with a row and a column for each segment's components in turn."""
    count, zeta = len(probes[0].own), np.hstack([found.zeta for found in probes])
    T = np.zeros((zeta.shape[1], zeta.shape[1]))
    for s, (inverse, found) in enumerate(zip(inverses, probes, strict=True)):
        own = slice(s * count, (s + 1) * count)
        if inverse.coupling:
            T[own] = _by_component(inverse) @ np.abs(inverse.M[:, : inverse.layout.free]) @ zeta[inverse.coupling.own]
        T[own, own] = found.own
    return T


def least_weights(T: Floats, wanted: float, spread: float) -> Floats | None:
    """The least powers of two, from 1 to `spread`, with which every column has at most the norm `wanted`."""
    room, others = wanted - T.diagonal(), T - np.diag(T.diagonal())
    weights = np.ones(len(T))
    while (room > 0).all() and weights.max() <= spread:
        needed = weights @ others / room
        if (needed <= weights).all():
            return weights
        weights = np.maximum(weights, np.exp2(np.ceil(np.log2(np.maximum(needed, 1)))))
    return None
