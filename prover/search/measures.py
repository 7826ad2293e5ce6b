"""What a diagram may plot, in floating point."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from steadycert.prover.job import Value
from steadycert.prover.operators import Floats
from steadycert.prover.problem import Expr
from steadycert.prover.search.budget import Stuck
from steadycert.prover.search.export import whole
from steadycert.prover.search.model import Model
from steadycert.prover.search.series import quadrature, rises, round_modes
from steadycert.prover.search.states import Pieces, State
from steadycert.prover.search.tape import Tape

EXTREMUM_POINTS = 513  # on a stretch, at least
NEAR_END = 1e-10  # of a segment: far enough from a jump to be on its right side


class Measures:
    """The root mean square of the unknowns, and then some values, on the solutions of a model."""

    def __init__(self, model: Model, values: Sequence[Value]) -> None:
        self.values = values
        stretches = range(model.system.stretches)
        self._tapes = [[model.tape(model.system.on_stretch(own.expression, k)) for k in stretches] for own in values]
        self._points = [model.tape(model.system.on_stretch(own.point, 0)) if own.point else None for own in values]

    def __call__(self, model: Model, state: State) -> list[float | None]:
        """None stands for a value that is undefined."""
        layout, bounds, pieces = state.layout, model.bounds(state), whole(model, state)
        shares = layout.shares * np.diff(bounds)[layout.starts.astype(int)]
        squares = (state.values[:, : model.system.unknowns, 0] ** 2).sum(axis=1) @ quadrature(layout.modes)
        measures = [np.sqrt(shares @ squares / shares.sum())]
        for value, tapes, point in zip(self.values, self._tapes, self._points, strict=True):
            try:
                x = point(model.constants(state)) if point else bounds[0]
                measures.append(_measured(value.kind, tapes, x, _Sampler(model, pieces, bounds)))
            except Stuck:
                measures.append(np.nan)
        return [float(measure) if np.isfinite(measure) else None for measure in measures]

    def of_pieces(self, model: Model, pieces: Pieces) -> list[float | None]:
        """Of a solution on the whole interval."""
        edges = model.plain.edges if model.problem.reflection else tuple(pieces.edges.tolist())
        modes = round_modes(max(pieces.series.shape[-1], model.plain.modes))
        return self(model, pieces.on(replace(model.plain, edges=edges, modes=modes)))


class _Sampler:
    def __init__(self, model: Model, pieces: Pieces, bounds: Floats) -> None:
        self.model, self.pieces, self.bounds = model, pieces, bounds

    def __call__(self, tape: Tape, stretch: int, y: Floats) -> Floats:
        values = self.pieces.at(np.array(float(stretch)), y, 1.0)
        inputs: dict[Expr, Floats] = {leaf: values[leaf[1:]] for leaf in tape.inputs if leaf[0] == "var"}
        return tape({**self.model.given, **inputs, ("y",): y.ravel()}, strict=False) + np.zeros(y.size)

    def segments(self, stretch: int) -> tuple[Floats, Floats]:
        """The starts and the half lengths in y, as columns."""
        edges = self.pieces.edges[(stretch <= self.pieces.edges) & (self.pieces.edges <= stretch + 1)] - stretch
        return edges[:-1, None], np.diff(edges)[:, None] / 2


def _measured(kind: str, tapes: list[Tape], x: float, sample: _Sampler) -> float:
    bounds = sample.bounds
    if kind in ("point", "constant"):
        slack = 1e-9 * (bounds[-1] - bounds[0])
        if not bounds[0] - slack <= x <= bounds[-1] + slack:
            return np.nan
        k = int(np.clip(np.searchsorted(bounds, x - slack) - 1, 0, len(tapes) - 1))
        y = np.clip((x - bounds[k]) / (bounds[k + 1] - bounds[k]), 1e-15 * bool(k), 1)
        return float(sample(tapes[k], k, np.array([y]))[0])
    results = []
    for k, tape in enumerate(tapes):
        starts, halves = sample.segments(k)
        if kind == "integral":
            count = 2 * sample.pieces.series.shape[-1]
            means = sample(tape, k, starts + halves * rises(count)).reshape(-1, count) @ quadrature(count)
            results.append(2 * halves[:, 0] @ means * (bounds[k + 1] - bounds[k]))
        else:
            steps = np.array([NEAR_END, *rises(max(EXTREMUM_POINTS // len(starts), 64) | 1), 2])
            results += list(sample(tape, k, starts + halves * steps))
    return float(np.sum(results) if kind == "integral" else np.min(results) if kind == "min" else np.max(results))
