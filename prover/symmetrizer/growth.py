"""How the slots scale as lambda grows, read off the pattern of M alone.

Slot j varies over a length lambda^-rate[j], and is weighted by lambda^level[j] in R. An entry lambda^p of M[i, j] stays
bounded in those units if level[i] - level[j] + p <= rate[i]. Such levels exist if no cycle of M's graph collects more
powers of lambda than rates. So the fastest rate is the largest cycle mean, and the others follow one by one.
"""

from dataclasses import dataclass
from fractions import Fraction
from math import lcm

import numpy as np

from steadycert.prover.operators import Floats
from steadycert.prover.symmetrizer.first_order import FirstOrder, Flags


@dataclass(frozen=True)
class Growth:
    """Exponents of lambda, as whole multiples of 1 / `unit`."""

    unit: int
    rate: Floats
    level: Floats

    @property
    def weight(self) -> Floats:
        """Entry (i, j) of the form has the power weight[i] + weight[j]."""
        return self.level - self.rate / 2

    @property
    def coupled(self) -> Flags:
        """The entries that the form may have."""
        return self.rate[:, None] == self.rate

    @property
    def depth(self) -> Floats:
        """[p, i, j]: how far the entry (i, j) of lambda^p M[p] falls short of the leading terms."""
        spare = (self.rate - self.level)[:, None] + self.level
        return np.array([spare, spare - self.unit])


def _longest_paths(pattern: Flags, rate: Floats, unit: int = 1) -> Floats:
    """[i, j]: the least that level[j] - level[i] can be. The diagonal is the heaviest cycle through each slot."""
    paths = np.where(pattern[1], unit, np.where(pattern[0], 0, -np.inf)) - rate[:, None]
    for k in range(len(rate)):
        paths = np.maximum(paths, paths[:, k, None] + paths[k])
    return paths


def _rates(pattern: Flags) -> list[Fraction]:
    size = pattern.shape[1]
    rates, undecided = np.zeros(size), np.ones(size, dtype=bool)
    while undecided.any():
        low, high = 0.0, 1.0
        for _ in range(24):
            rates[undecided] = middle = (low + high) / 2
            too_slow = _longest_paths(pattern, rates).diagonal().max() > 1e-9
            low, high = (middle, high) if too_slow else (low, middle)
        rates[undecided] = rate = float(Fraction(high).limit_denominator(1000))
        still = undecided & (_longest_paths(pattern, rates).diagonal() < -1e-6)
        if not rate or (still == undecided).all():
            break
        undecided = still
    return [Fraction(rate).limit_denominator(1000) for rate in rates]


def growths(system: FirstOrder) -> list[Growth]:
    """The candidates, most natural first. They differ in how slow slots rank against fast ones in the conditions."""
    rates = _rates(system.pattern)
    unit = 16 * lcm(*(rate.denominator for rate in rates))
    rate = np.array([float(own * unit) for own in rates])
    paths = _longest_paths(system.pattern, rate, unit)
    order = np.lexsort((~system.pattern[1].any(axis=0), rate == 0))
    energy = unit / 2 - rate * [i for _, i in system.slots]  # R is about lambda |v|^2
    slow_levels = (0, 3 * unit / 8, unit, -unit) if (rate == 0).any() else (0,)
    wishes = (np.where(rate > 0, energy, slow) for slow in slow_levels)
    return [Growth(unit, rate, _levels(paths, rate, wish, list(order), unit / 8)) for wish in wishes]


def _nearest(wish: float, lows: Floats, highs: Floats, room: Floats) -> float:
    """The level between all these bounds that is nearest to the wish, with room to each if there is any."""
    low, high = (lows + room).max(initial=-np.inf), (highs - room).min(initial=np.inf)
    return float(np.clip(wish, low, high) if low <= high else (lows.max() + highs.min()) // 2)


def _levels(paths: Floats, rate: Floats, wishes: Floats, order: list[int], room: float) -> Floats:
    """As near the wishes as the paths allow. Couplings between different rates keep `room` if they can, and fade.

    Slow slots come last, and share one level if they can: their conditions need all of their terms.
    """
    level, fast, slow = wishes.copy(), rate > 0, rate == 0
    for count, j in enumerate(order):
        if count == fast.sum():
            lows, highs = level[fast] + paths[fast][:, slow].T, level[fast] - paths[slow][:, fast]
            level[slow] = _nearest(wishes[j], lows, highs, np.array(room))
        earlier = order[:count]
        lows, highs = level[earlier] + paths[earlier, j], level[earlier] - paths[j, earlier]
        if not (slow[j] and (lows <= level[j]).all() and (level[j] <= highs).all()):
            level[j] = _nearest(level[j], lows, highs, room * (rate[earlier] != rate[j]))
    return level
