"""A proved solution in floating point, as a guess from which Newton's method finds it again."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Protocol

from flint import arb, ctx, fmpq

from steadycert.verifier.precision import PRECISION_LOCK

ACCURACY = 1e-16
MOST_SAMPLES = 4000


class Profile(Protocol):
    """The theorem of a point, or a state on an arc."""

    @property
    def ends(self) -> Sequence[arb]: ...

    def coefficients(self, unknown: str, segment: int = 0) -> list[arb]: ...


def _series(profile: Profile, unknown: str, segment: int) -> list[float]:
    coefficients = [float(coefficient) for coefficient in profile.coefficients(unknown, segment)] or [0.0]
    negligible = ACCURACY * max(map(abs, coefficients))
    while len(coefficients) > 1 and abs(coefficients[-1]) <= negligible:
        coefficients.pop()
    return coefficients


def _clenshaw(series: list[float], t: float) -> float:
    this = previous = 0.0
    for coefficient in reversed(series):
        this, previous = coefficient + 2 * t * this - previous, this
    return this - t * previous


def _samples(profile: Profile, unknown: str) -> dict[float, float]:
    """At each segment's Chebyshev points. Arb's cosine has the same digits on every machine."""
    samples: dict[float, float] = {}
    for segment, (left, right) in enumerate(pairwise(map(float, profile.ends))):
        series = _series(profile, unknown, segment)
        count = max(min(2 * len(series), MOST_SAMPLES // (len(profile.ends) - 1)), 2)
        for k in range(count + 1):
            t = -float(arb.cos_pi_fmpq(fmpq(k, count)))
            samples[(left * (1 - t) + right * (1 + t)) / 2] = float(f"{_clenshaw(series, t):.12g}")
    return dict(sorted(samples.items()))


def guess(profile: Profile, unknown: str) -> dict[str, list[float]] | list[list[float]]:
    """As [guess] takes it: a Chebyshev series, or on several segments points and the values there."""
    if len(profile.ends) == 2:
        return {"chebyshev": _series(profile, unknown, 0)}
    with PRECISION_LOCK, ctx.workprec(128):
        samples = _samples(profile, unknown)
    return [list(samples), list(samples.values())]
