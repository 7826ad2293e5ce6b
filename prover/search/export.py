"""Between the search's states and the `Approximation` that a proof takes, which has as few modes in all as will do."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from steadycert.prover.approximation import Approximation
from steadycert.prover.operators import Floats, derivative_matrix, polynomial_derivative
from steadycert.prover.search.budget import Unresolved
from steadycert.prover.search.equations import Linearization
from steadycert.prover.search.model import Model
from steadycert.prover.search.series import (
    EPSILON,
    basis,
    differentiated,
    grid,
    integrated,
    resized,
    rises,
    round_modes,
    significant_length,
    to_coefficients,
)
from steadycert.prover.search.states import Pieces, State
from steadycert.prover.system import Component, Mesh, Segment

FEW = 400  # modes: a stretch that needs no more is one segment
LONGEST = 640  # on a part of a stretch
LONGEST_STRETCH = 5000
LONGEST_IN_CLASS = 1 << 15
SEGMENT_COST = 16  # in modes


def whole(model: Model, state: State) -> Pieces:
    """The state on the whole interval, of which it has only the right half in a class."""
    pieces = state.pieces
    if model.problem.reflection is None:
        return pieces
    parities = np.array([component.parity for component in model.system.components], dtype=float)
    signs = parities[:, None, None] * (-1.0) ** np.add.outer(*map(np.arange, pieces.series.shape[2:]))
    edges = np.concatenate([1 - pieces.edges[:0:-1], pieces.edges])
    return Pieces(edges, np.concatenate([pieces.series[::-1] * signs, pieces.series]))


@dataclass(frozen=True)
class _Piece:
    start: float
    stop: float
    means: Floats  # the T_0 coefficient of each t-derivative, by component and order
    tops: list[Floats]  # u for each function

    @property
    def length(self) -> int:
        return max(map(len, self.tops))


def _cost(pieces: list[_Piece]) -> int:
    return sum(piece.length + SEGMENT_COST for piece in pieces)


class _Merger:
    """Joins a solution's segments wherever that saves modes."""

    def __init__(self, at: Linearization) -> None:
        self.balanced = at.balanced and not at.model.problem.reflection
        self.orders = np.array(at.layout.orders[: at.layout.functions])
        state = at.state.without(at.state.sizes <= 1e-14 * at.natural_sizes)
        self.pieces, self.noise = whole(at.model, state), at.noise
        if self.balanced:  # then tiny values are no noise
            self.noise = np.minimum(at.noise, 16 * EPSILON * np.abs(state.tops).max(axis=-1))
        self.errors = np.maximum(at.noise, np.abs(state.tops[..., -2:]).max(axis=-1))
        if at.model.problem.reflection:
            self.errors = np.concatenate([self.errors[::-1], self.errors])

    def _tops(self, derivatives: Floats) -> Floats:
        return derivatives[np.arange(len(self.orders)), self.orders]

    def _trimmed(self, tops: Floats, levels: Floats) -> list[Floats]:
        return [top[: significant_length(top, level)] for top, level in zip(tops, levels, strict=True)]

    def resampled(self, start: float, stop: float, longest: int) -> _Piece | None:
        """One piece for several segments, unless it needs more than `longest` modes."""
        half, edges = (stop - start) / 2, self.pieces.edges
        first, last = np.searchsorted(edges, (start, stop))
        shares = np.diff(np.arcsin((edges[first : last + 1] - start) / half - 1)) / np.pi
        ratios = (2 * half / np.diff(edges[first : last + 1]))[:, None] ** self.orders
        errors = shares @ (self.errors[first:last] * ratios)
        count = min(round_modes(2 * (last - first) * self.pieces.series.shape[-1]), round_modes(1.5 * longest))
        while True:
            values = self.pieces.between(np.array([start]), np.array([stop]), count)[0]
            tops = to_coefficients(self._tops(values))
            largest, plateau = np.abs(tops).max(axis=1), np.abs(tops[:, -count // 8 :]).max(axis=1)
            levels = np.maximum(errors, 4 * EPSILON * largest)
            flat = np.abs(tops[:, count // 2 :]).max(axis=1) <= 3 * plateau  # as the rounding of positions leaves it
            if np.all(plateau <= np.maximum(levels, np.where(flat, 1e-12, 1e-14) * largest)):
                piece = _Piece(start, stop, values.mean(axis=-1), self._trimmed(tops, np.maximum(levels, 2 * plateau)))
                return piece if piece.length <= longest else None
            if count > 1.4 * longest:
                return None
            count *= 2

    def cheapest(self, start: float, stop: float) -> tuple[list[_Piece], bool]:
        """The best way to cover a part of a stretch, and whether one piece could."""
        s = int(np.searchsorted(self.pieces.edges, start))
        if self.pieces.edges[s + 1] == stop:
            series = self.pieces.series[s]
            return [_Piece(start, stop, series[..., 0], self._trimmed(self._tops(series), self.noise[s]))], True
        middle = (start + stop) / 2
        (left, left_fits), (right, right_fits) = self.cheapest(start, middle), self.cheapest(middle, stop)
        merged = self.resampled(start, stop, LONGEST) if left_fits and right_fits and not self.balanced else None
        if merged and ((stop - start == 1 and merged.length <= FEW) or _cost([merged]) <= _cost(left + right)):
            return [merged], True
        return left + right, merged is not None

    def stretch(self, k: int) -> list[_Piece]:
        """Oscillations all over a stretch take the fewest modes on one long segment, if a dense method can have it."""
        pieces = self.cheapest(float(k), k + 1.0)[0]
        total = sum(piece.length for piece in pieces)
        worth_trying = len(pieces) > 1 and LONGEST < total <= LONGEST_STRETCH and not self.balanced
        return [merged] if worth_trying and (merged := self.resampled(float(k), k + 1.0, total)) else pieces


def _laplacian(u: Floats, slope_mean: float, m: float) -> Floats:
    """u + m v' / (1 + t), where v' vanishes at -1."""
    slope = integrated(resized(u, len(u) + 2))
    slope[0] = slope_mean
    count = len(slope)
    return u + m * to_coefficients(slope @ basis(count, grid(count)) / rises(count))[: len(u)]


def _row(component: Component, means: Floats, u: Floats, centre: float | None) -> Floats:
    """c and then u."""
    order = component.order
    if centre is not None:
        return np.concatenate([means[:1], _laplacian(u, means[1], centre)])
    to_means = np.array([polynomial_derivative(i, order)[0] for i in range(order)]).reshape(order, order)
    c = np.linalg.solve(to_means, means[:order])
    if component.parity:
        c = c * ((-1) ** np.arange(order) == component.parity)
        u = u * ((-1) ** np.arange(len(u)) == component.top_parity)
    return np.concatenate([c, u]) + 0.0


def approximation(at: Linearization, origin: str = "") -> Approximation:
    """A solution for the proof, with what is only rounding noise left out. Raises `Unresolved`."""
    merger, system = _Merger(at), at.model.system
    if system.problem.reflection is None:
        pieces = [piece for k in range(system.stretches) for piece in merger.stretch(k)]
    elif piece := merger.resampled(0.0, 1.0, LONGEST_IN_CLASS):
        pieces = [piece]
    else:
        raise Unresolved(f"a symmetry class has one segment, on which it needs more than {LONGEST_IN_CLASS} modes")
    return _assembled(at.model, pieces, origin)


def projected(model: Model, state: State, mesh: Mesh, modes: Sequence[int]) -> Approximation:
    """Any state on a given mesh, with u cut to so many modes on each segment. It is linear in the state."""
    source, pieces = whole(model, state), []
    functions = np.arange(state.layout.functions)
    for segment, length in zip(mesh.segments, modes, strict=True):
        start, stop = segment.stretch + segment.start, segment.stretch + segment.stop
        values = source.between(np.array([start]), np.array([stop]), round_modes(2 * length + state.layout.lead))[0]
        tops = to_coefficients(values[functions, model.orders[: len(functions)]])[:, :length]
        pieces.append(_Piece(start, stop, values.mean(axis=-1), list(tops)))
    return replace(_assembled(model, pieces, ""), mesh=mesh)


def _assembled(model: Model, pieces: list[_Piece], origin: str) -> Approximation:
    components = model.system.components
    centres = {b: model.number(own.centre) for b, own in enumerate(model.problem.unknowns) if own.centre}
    mesh = Mesh.of(Segment(int(own.start), own.start % 1, own.stop - int(own.start)) for own in pieces)
    state = []
    for s, own in enumerate(pieces):
        tops = [resized(top, max(len(top), 1)) for top in own.tops]
        tops += [np.zeros(0)] * (len(components) - len(tops))
        state.append(
            [_row(components[b], own.means[b], top, None if s else centres.get(b)) for b, top in enumerate(tops)]
        )
    return Approximation(mesh, state, origin)


def pieces_of(model: Model, found: Approximation) -> Pieces:
    """An approximation's derivatives, on the whole interval."""
    lead = model.plain.lead
    length = max(len(row) for rows in found.state for row in rows) + 2
    series = np.zeros((len(found.state), len(model.orders), lead + 1, length))
    for s, rows in enumerate(found.state):
        for b, (own, row) in enumerate(zip(model.system.components_on(s), rows, strict=True)):
            row = resized(np.asarray(row), max(len(row), own.free + 1))
            for i in range(own.order + 1):
                series[s, b, i] = resized(
                    derivative_matrix(own.order, own.centre, i, len(row) - own.free) @ row, length
                )
            if own.centre is not None:
                series[s, b, 2] = differentiated(series[s, b, 1])
    edges = [0.0, *(segment.stretch + segment.stop for segment in found.mesh.segments)]
    return Pieces(np.array(edges), series)
