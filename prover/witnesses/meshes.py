"""The segments of a proof. A tail must contract as well as resolve, so they may be many more than the search's."""

from dataclasses import replace
from itertools import pairwise
from math import ceil, isqrt, sqrt

import numpy as np
from numpy.polynomial import chebyshev
from scipy import fft

from steadycert.prover.approximation import Approximation
from steadycert.prover.errors import Inconclusive
from steadycert.prover.operators import Floats, derivative_matrix, polynomial_derivative
from steadycert.prover.system import Component, Mesh, Segment, System
from steadycert.prover.witnesses.corrections import MAX_LENGTH, significant_length
from steadycert.prover.witnesses.sizes import MAX_ENTRIES

IDEAL_ROWS = 100  # of a segment of a scalar problem: below this the overhead counts, and above it the dense inverse
CHEAP_ROWS = 320  # a lone segment of this size is not worth splitting
NOISE = 2.0**-46


def split(mesh: Mesh, counts: list[int]) -> Mesh:
    """Each segment in so many nearly equal parts, at short dyadic fractions of it."""
    parts = []
    for segment, count in zip(mesh.segments, counts, strict=True):
        grid = 16 << count.bit_length()
        starts = segment.start + 2 * segment.half * np.rint(np.arange(count) * grid / count) / grid
        parts += [Segment(segment.stretch, start, segment.stop) for start in np.unique(starts[starts < segment.stop])]
    return Mesh.of(parts)


def _at_once(parts: int) -> int:
    """Many parts are made in two rounds, since some may need far less than their share of the modes."""
    return parts if parts <= 16 else ceil(parts / 12)


def economical_counts(system: System, modes: list[list[int]]) -> list[int]:
    """Into how many parts to split segments that need these modes."""
    rows = np.array([sum(own) for own in modes])
    if rows.sum() <= CHEAP_ROWS:
        return [1] * len(modes)
    # Every column meets every row of C, so with many modes in all, fewer and larger segments are cheaper.
    ideal = max(IDEAL_ROWS * sqrt(system.functions), 0.55 * sqrt(len(system.slots) * rows.sum()))
    if rows.sum() * ideal > MAX_ENTRIES:
        reason = f"the tail contracts only with about {rows.sum():.2g} modes in all, since the problem is so stiff"
        raise Inconclusive("existence", reason, "milder parameters")
    return [1 if own < 1.5 * ideal else _at_once(ceil(own / ideal)) for own in rows]


def _series(component: Component, part: Floats) -> list[Floats]:
    """Of each t-derivative up to the order."""
    n, modes = component.order, len(part) - component.free
    series = [derivative_matrix(n, component.centre, i, modes) @ part for i in range(n + 1)]
    return series if component.centre is None else [*series[:2], chebyshev.chebder(series[1])]


def _nodes(count: int) -> Floats:
    return np.cos(np.pi * (np.arange(count) + 0.5) / count)


def _cosine_sums(coefficients: Floats, angles: Floats) -> Floats:
    """The sum of c_k cos(k angle). With k = a step + b, few cosines are needed."""
    step = isqrt(len(coefficients)) + 1
    table = np.pad(coefficients, (0, step * step - len(coefficients))).reshape(step, step)
    fine = np.outer(np.arange(step), angles)
    return (np.cos(step * fine) * (table @ np.cos(fine)) - np.sin(step * fine) * (table @ np.sin(fine))).sum(axis=0)


def _sampled(sources: list[tuple[Segment, list[Floats]]], target: Segment, nodes: int) -> Floats:
    """The t-derivatives on `target`, at the zeros of T_nodes."""
    t, values = _nodes(nodes), np.zeros((len(sources[0][1]), nodes))
    for source, series in sources:
        own = (target.middle - source.middle + target.half * t) / source.half
        inside = np.abs(own) <= 1 + 1e-12
        angles = np.arccos(np.clip(own[inside], -1, 1))
        for i, coefficients in enumerate(series):
            values[i, inside] = _cosine_sums(coefficients, angles) * (target.half / source.half) ** i
    return values


def _part_on(component: Component, sources: list[tuple[Segment, list[Floats]]], target: Segment) -> Floats:
    n, nodes = component.order, 32
    floor = NOISE * max(
        np.abs(series[n]).sum() * (min(target.half, own.half) / own.half) ** n for own, series in sources
    )
    enough = len(sources[0][1][n]) if len(sources) == 1 else MAX_LENGTH // 4
    while True:
        values = _sampled(sources, target, nodes)
        if component.centre is not None:
            values[2] += float(component.centre) * values[1] / (1 + _nodes(nodes))
        series = fft.dct(values, 2) / nodes
        series[:, 0] /= 2
        largest = np.abs(series[n]).max()
        length = significant_length(series[n], max(NOISE, floor / largest)) if largest else 0
        if length < 0.7 * nodes or nodes > enough:
            break
        nodes *= 2
    # J has no T_0 term, so the means of the lower derivatives fix c.
    means = [polynomial_derivative(i, component.free)[0] for i in range(component.free)]
    c = np.linalg.solve(means, series[: component.free, 0]) if means else np.zeros(0)
    return np.concatenate([c, series[n, : 0 if component.is_constant else max(1, length)]])


class Source:
    """An approximate solution, to be moved to other segments."""

    def __init__(self, system: System, start: Approximation) -> None:
        self.system, self.start = system, start
        self._series = [list(map(_series, system.components_on(s), parts)) for s, parts in enumerate(start.state)]

    def _meeting(self, target: Segment, b: int) -> list[tuple[Segment, list[Floats]]]:
        return [
            (source, own[b])
            for source, own in zip(self.start.mesh.segments, self._series, strict=True)
            if source.stretch == target.stretch and source.start < target.stop and target.start < source.stop
        ]

    def on(self, mesh: Mesh) -> Approximation:
        """The same functions, to nearly working precision."""
        if mesh == self.start.mesh:
            return self.start
        state = [
            [_part_on(own, self._meeting(target, b), target) for b, own in enumerate(self.system.components_on(s))]
            for s, target in enumerate(mesh.segments)
        ]
        return Approximation(mesh, state, self.start.origin)

    def _extremum(self, window: Segment) -> float:
        """The one of the first unknown that is nearest to the middle of the window, or else that middle."""
        sources = [(source, series[:2]) for source, series in self._meeting(window, 0)]
        (values, slopes), t = _sampled(sources, window, 64), _nodes(64)
        before = np.flatnonzero(slopes[:-1] * slopes[1:] < 0)
        if not len(before) or np.ptp(values) < 1e-3 * max(np.abs(series[0]).max() for _, series in sources):
            return window.middle
        zeros = t[before] + np.diff(t)[before] * slopes[before] / -np.diff(slopes)[before]
        grid = 2.0 ** (np.frexp(window.half)[1] - 20)
        return float(np.rint((window.middle + window.half * zeros[np.argmin(np.abs(zeros))]) / grid) * grid)

    def at_extrema(self, mesh: Mesh) -> Mesh:
        """With each joint moved to an extremum nearby, if there is one.

        A pattern's slowest modes shift its parts, so they vanish there and do not magnify what a tail leaks at a joint.
        """
        if not self.system.components[0].order:
            return mesh
        segments = list(mesh.segments)
        for s, (left, right) in enumerate(pairwise(mesh.segments), 1):
            if left.stretch == right.stretch:
                reach = min(left.half, right.half) * 0.75
                window = Segment(right.stretch, right.start - reach, right.start + reach)
                if (found := self._extremum(window)) != window.middle:
                    segments[s] = replace(right, start=found)
        return Mesh.of(segments)
