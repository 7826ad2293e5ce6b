"""Where to cut a part of a curve: near its middle, and well away from its events."""

from collections.abc import Sequence

import numpy as np

OVERLAP = 0.015  # of a piece's length: how far it reaches back into the piece before
CLEARANCE = 0.15  # of the length that is cut: an event further off does not matter


def clearance(place: float, events: Sequence[float]) -> float:
    return min((abs(place - event) for event in events), default=np.inf)


def cut_between(start: float, stop: float, events: Sequence[float]) -> float:
    length = stop - start
    candidates = [start + length * (0.5 + k / 40) for k in sorted(range(-9, 10), key=abs)]
    return max(candidates, key=lambda place: min(clearance(place, events), CLEARANCE * length))
