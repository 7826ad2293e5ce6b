"""The columns' disks as s moves, and eigenvalues that cross the axis (docs/branch-mathematics.md, sections 6 and 7)."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from flint import acb, arb, arb_poly, ctx, fmpq

from ..inequalities.disks import Norms
from ..rules import pay
from .curves import Interval, near, sign, values_on

CAUCHY_RADII = [fmpq(1, 2**k) for k in (5, 7, 10, 13, 16, 20, 25, 30)]


class Disk(NamedTuple):
    """Contains a column's disk, in the plane of lambda, for all s near some point."""

    centre: acb
    radius: arb  # infinite if the column is not proved to have a disk
    own_radius: arb  # bounds that of the disk about shift + 1 / mu(s), at each such s
    largest_mu: arb
    is_inside: bool  # whether it is proved to lie in |lambda - shift| < Lambda + |shift|

    def is_apart(self, other: Disk) -> bool:
        pay(4000 + 10 * ctx.prec)
        return bool(abs(self.centre - other.centre) > self.radius + other.radius)


UNBOUNDED = Disk(acb(0), arb.pos_inf(), arb.pos_inf(), arb.pos_inf(), False)


@dataclass(frozen=True, eq=False)
class MovingColumn:
    number: int
    norms: Norms
    real: arb_poly  # of mu, in powers of s
    imaginary: arb_poly
    shift: fmpq
    size: fmpq  # Lambda + |shift|

    def disk(self, middle: fmpq, distance: fmpq) -> Disk | None:
        """For all complex s within the distance. None if the column may be dropped there."""
        pay(40_000 + 100 * ctx.prec)
        G, H, R = self.norms
        (real, first), (imaginary, second) = near(self.real, middle, distance), near(self.imaginary, middle, distance)
        mu = acb(real, imaginary)
        spread = first + second
        least, most = abs(mu) - spread, abs(mu) + spread
        if G + self.size * (most + H) < 1:
            return None
        if not least - H > 0:
            return UNBOUNDED
        own_radius = R / (least * (least - H))
        radius = own_radius + spread / (abs(mu) * least)
        return Disk(self.shift + 1 / mu, radius, own_radius, most, bool(1 / abs(mu) + radius < self.size))

    @cached_property
    def abscissa(self) -> arb_poly:
        """|mu|^2 times the real part of the disk's centre, for real s."""
        pay(4 * max(len(self.real), len(self.imaginary)) ** 2 * (100 + ctx.prec + ctx.prec**2 // 2000))
        return (self.real * self.real + self.imaginary * self.imaginary) * arb(self.shift) + self.real

    def side(self, disk: Disk, interval: Interval) -> int:
        """For all s in the interval, to which the disk belongs: -1 if the column's lies left of the imaginary axis, and
        1 if it lies right of it and inside. Otherwise 0."""
        if disk is UNBOUNDED:
            return 0
        side = sign(disk.centre.real + arb(0, disk.radius))
        side = side or sign(values_on(self.abscissa, interval) + arb(0, disk.own_radius * disk.largest_mu**2))
        return side if side == -1 or (side == 1 and disk.is_inside) else 0

    def speed(self, interval: Interval) -> acb:
        """The derivative of 1 / mu on the interval."""
        mu = acb(values_on(self.real, interval), values_on(self.imaginary, interval))
        return (
            -acb(values_on(self.real.derivative(), interval), values_on(self.imaginary.derivative(), interval)) / mu**2
        )


class Crossing(NamedTuple):
    """A simple eigenvalue, whose real part has a nonzero derivative by s throughout a window."""

    is_real: bool
    imaginary: arb  # its imaginary part there


class Disks(NamedTuple):
    columns: list[MovingColumn]
    eta: arb

    def near(self, middle: fmpq, distance: fmpq) -> dict[MovingColumn, Disk]:
        """Of the columns that cannot be dropped."""
        disks = {column: column.disk(middle, distance) for column in self.columns}
        return {column: disk for column, disk in disks.items() if disk is not None}

    def is_in_ellipse(self, middle: fmpq, distance: fmpq) -> bool:
        """Whether all complex s within the distance lie in the Bernstein ellipse, where the norms hold."""
        major, minor = (self.eta + 1 / self.eta) / 2, (self.eta - 1 / self.eta) / 2
        return bool(((abs(middle) + distance) / major) ** 2 + (distance / minor) ** 2 < 1)

    def crossings(self, window: Interval) -> list[Crossing] | None:
        """One for each column that is not clear of the axis on the window, or None unless each is proved to be one."""
        disks = self.near(window.middle, window.radius)
        critical = [column for column, disk in disks.items() if not column.side(disk, window)]
        if len(critical) > 2:
            return None
        for distance in CAUCHY_RADII:
            if distance > 2 * window.radius and self.is_in_ellipse(window.middle, distance):
                around = self.near(window.middle, distance)
                if all(crosses(column, around, window, distance) for column in critical):
                    return [crossing(column, disks[column]) for column in critical]
        return None


def crosses(column: MovingColumn, around: dict[MovingColumn, Disk], window: Interval, distance: fmpq) -> bool:
    """An isolated disk holds one eigenvalue, which is analytic in s. Cauchy's estimate bounds the derivative of its
    difference from the disk's centre."""
    own = around.get(column, UNBOUNDED)
    is_isolated = own.is_inside and all(own.is_apart(disk) for other, disk in around.items() if other is not column)
    error = own.own_radius / (distance - window.radius)
    return is_isolated and bool(abs(column.speed(window).real) > error)


def crossing(column: MovingColumn, disk: Disk) -> Crossing:
    """An isolated disk about a real centre holds the conjugate of its eigenvalue too."""
    return Crossing(len(column.imaginary) == 0, disk.centre.imag + arb(0, disk.radius))
