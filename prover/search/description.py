"""One line on which solution the search found."""

from collections.abc import Sequence

import numpy as np

from steadycert.prover.operators import Floats
from steadycert.prover.search.equations import Linearization
from steadycert.prover.search.export import whole
from steadycert.prover.search.series import rises
from steadycert.prover.search.states import Pieces

POINTS = 513  # on a stretch, at least


def _comparison(values: Floats, guess: Floats, inner: Floats, noise: float) -> str:
    gaps = np.abs(values - guess)
    if gaps.max() <= noise:
        return ", as guessed"
    typical = [np.abs(own) @ inner for own in (gaps, values, guess)]
    if guess.any() and typical[0] > 0.5 * max(typical[1:]):
        return f", far from the guess: up to {gaps.max():.2g} away"
    return f", up to {gaps.max():.2g} away from the guess"


def description(at: Linearization, guess: Pieces | None, guessed: Sequence[bool]) -> str:
    """The range of each unknown, with its largest distance from `guess` if it was `guessed`, and each constant."""
    problem, pieces = at.model.problem, whole(at.model, at.state)
    stretches = len(at.layout.outer)
    steps = np.concatenate([[0], rises(max(POINTS * stretches // len(pieces.series), 32) | 1), [2]])
    starts, offsets = pieces.edges[:-1, None], np.diff(pieces.edges)[:, None] / 2 * steps
    positions = (starts + offsets).ravel()
    # Only the middle half of the interval says whether a guess was far, since a crude one need not meet the conditions.
    inner = np.gradient(positions) * (np.abs(positions / stretches - 0.5) < 0.25)
    found = pieces.at(starts, offsets, 1.0)[:, 0]
    given = guess.at(starts, offsets, 1.0)[:, 0] if guess else found
    negligible = np.where(at.state.sizes <= 1e-14 * at.natural_sizes, np.inf, 1e-9 * np.abs(found).max(axis=1))

    def text(b: int, value: float, digits: int) -> str:
        return f"{value if abs(value) > negligible[b] else 0:.{digits}g}"

    parts = []
    for b, unknown in enumerate(problem.unknowns):
        ranges = [(text(b, found[b].min(), digits), text(b, found[b].max(), digits)) for digits in range(4, 12)]
        low, high = next((ends for ends in ranges if ends[0] != ends[1]), ranges[0])
        part = (
            f"{unknown.name} = {ranges[0][0]}"
            if np.ptp(found[b]) <= negligible[b]
            else f"{unknown.name} ranges from {low} to {high}"
        )
        if guessed[b]:
            part += _comparison(found[b], given[b], inner, 1e-9 * np.abs(found[b]).max())
        parts.append(part)
    constants = enumerate(problem.constants, start=at.layout.functions)
    return "; ".join([*parts, *(f"{name} = {text(b, found[b, 0], 6)}" for b, name in constants)])
