"""Functions of s alone, and the search for where something about them is undecided (docs/branch-mathematics.md, 5)."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

from flint import arb, arb_poly, ctx, fmpq, fmpz_poly

from ..arithmetic.balls import Ball
from ..inequalities.values import exact
from ..rules import pay

MOST_HALVINGS = 72
LONGEST_RUN = 32  # of undecided intervals; halving them once more would gain little


class Interval(NamedTuple):
    """Closed, of real s."""

    low: fmpq
    high: fmpq

    @staticmethod
    def at(s: fmpq | int) -> Interval:
        return Interval(fmpq(s), fmpq(s))

    @staticmethod
    def around(s: arb) -> Interval:
        """With ends on a grid, since a ball's own may have any number of digits."""
        unit = arb((1, -2 * MOST_HALVINGS))
        return Interval(
            exact(((s / unit).lower().floor() * unit).lower()), exact(((s / unit).upper().ceil() * unit).upper())
        )

    @property
    def middle(self) -> fmpq:
        return (self.low + self.high) / 2

    @property
    def radius(self) -> fmpq:
        return (self.high - self.low) / 2

    def ball(self) -> arb:
        return arb(self.middle) + arb(0, arb(self.radius))

    def halves(self) -> tuple[Interval, Interval]:
        return Interval(self.low, self.middle), Interval(self.middle, self.high)

    def meets(self, other: Interval) -> bool:
        return self.low <= other.high and other.low <= self.high


WHOLE = Interval(fmpq(-1), fmpq(1))


def merged(intervals: Iterable[Interval]) -> list[Interval]:
    """The connected parts of their union, in order."""
    parts: list[Interval] = []
    for interval in sorted(intervals):
        if parts and parts[-1].meets(interval):
            parts[-1] = Interval(parts[-1].low, max(parts[-1].high, interval.high))
        else:
            parts.append(interval)
    return parts


def from_chebyshev(coefficients: list[arb]) -> arb_poly:
    pay(len(coefficients) ** 2 * (2000 + 4 * ctx.prec))
    return sum((arb_poly(fmpz_poly.chebyshev_t(j)) * y for j, y in enumerate(coefficients)), arb_poly())


def near(polynomial: arb_poly, middle: fmpq, distance: fmpq) -> tuple[arb, arb]:
    """The value at `middle`, and by Taylor's formula how far it is from those at all complex s within the distance."""
    pay(20_000 + len(polynomial) ** 2 * (100 + ctx.prec + ctx.prec**2 // 2000))
    value, *others = polynomial(arb_poly([middle, 1])).coeffs() or [arb(0)]
    return value, arb_poly([0, *map(abs, others)])(arb(distance))


def values_on(polynomial: arb_poly, interval: Interval) -> arb:
    value, spread = near(polynomial, interval.middle, interval.radius)
    return value + arb(0, spread)


def sign(value: arb) -> int | None:
    """None unless it is proved to be 1 or -1."""
    if value > 0:
        return 1
    return -1 if value < 0 else None


@dataclass(frozen=True)
class Curve:
    """A real function within `error` of a Chebyshev polynomial in s, in the norm with the weight eta > 1."""

    coefficients: list[arb]
    error: arb
    eta: arb

    @staticmethod
    def of(ball: Ball) -> Curve:
        """Of a real ball whose members are constant in t."""
        assert ball.mid.size <= 1
        found = {unit.degree: arb((part[0], ball.mid.exponent)) for unit, part in ball.mid.parts.items()}
        return Curve([found.get(j, arb(0)) for j in range(max(found, default=0) + 1)], ball.radius, ball.space.eta)

    def __getstate__(self) -> dict[str, Any]:
        return {"coefficients": self.coefficients, "error": self.error, "eta": self.eta}

    @cached_property
    def derivatives(self) -> list[tuple[arb_poly, arb]]:
        """Of the polynomial, up to the second, and a bound on that of the error.

        On [-1, 1] the m-th derivative of T_j is at most j^2m, and j^2m / eta^j at most (2m / (e log eta))^2m.
        """
        polynomial = from_chebyshev(self.coefficients)
        found = [(polynomial, self.error)]
        for m in (1, 2):
            polynomial = polynomial.derivative()
            found.append((polynomial, self.error * (2 * m / (arb.const_e() * self.eta.log())) ** (2 * m)))
        return found

    def on(self, interval: Interval, order: int = 0) -> arb:
        """All values of this derivative on an interval within [-1, 1]."""
        polynomial, error = self.derivatives[order]
        return values_on(polynomial, interval) + arb(0, error)

    def may_equal(self, value: fmpq | arb, order: int = 0) -> list[Interval]:
        """Outside these intervals, this derivative is proved to differ from the value."""
        leaves = explore(None, lambda _, interval: (None, sign(self.on(interval, order) - value)))
        return merged(leaf.interval for leaf in leaves if leaf.verdict is None)

    def passes(self, value: fmpq | arb, interval: Interval, order: int = 0) -> bool:
        """Whether this derivative is proved to take the value in the interval exactly once, with a change of sign."""
        signs = {sign(self.on(Interval.at(s), order) - value) for s in interval}
        return signs == {-1, 1} and sign(self.on(interval, order + 1)) is not None


class Leaf(NamedTuple):
    interval: Interval
    verdict: int | None  # None if undecided


def explore(known: Any, judge: Callable[[Any, Interval], tuple[Any, int | None]]) -> list[Leaf]:
    """Intervals that cover [-1, 1] in order, each halved until it has a verdict or halving no longer helps.

    `judge` takes what is known on a larger interval, and returns what is known on this one, and its verdict.
    """
    leaves = []
    pending = {WHOLE: known}
    for halvings in range(MOST_HALVINGS + 1):
        undecided = {}
        for interval, before in pending.items():
            pay(100_000)
            after, verdict = judge(before, interval)
            if verdict is None:
                undecided[interval] = after
            else:
                leaves.append(Leaf(interval, verdict))
        pending = {}
        for run in merged(undecided):
            step = fmpq(2, 2**halvings)
            count = int((run.high - run.low) / step)
            for interval in (Interval(run.low + k * step, run.low + (k + 1) * step) for k in range(count)):
                if count > LONGEST_RUN or halvings == MOST_HALVINGS:
                    leaves.append(Leaf(interval, None))
                else:
                    pending |= dict.fromkeys(interval.halves(), undecided[interval])
    return sorted(leaves, key=lambda leaf: leaf.interval)
