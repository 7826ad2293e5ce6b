"""From the columns' disks to the listed eigenvalues and the Morse index (docs/spectrum.md, sections 11 and 12)."""

from itertools import combinations
from typing import NamedTuple

from flint import fmpq

from ..rules import pay, require
from ..statement.records import Disk, Stability
from .laws import Zeros

ORIGIN = Disk(fmpq(0), fmpq(0), fmpq(0))


class Spectrum(NamedTuple):
    morse_index_bounds: tuple[int, int]
    zero_disk: int | None = None  # the listed disk whose eigenvalues are all proved to be 0, by its position
    zero_eigenvalues: int = 0
    zero_laws: int = 0  # what proves them
    zero_translation: bool = False


def side_of_axis(disk: Disk) -> int:
    """1 if the disk lies in Re > 0, -1 if in Re < 0, and 0 if it meets the imaginary axis."""
    if abs(disk.re) <= disk.radius:
        return 0
    return 1 if disk.re > 0 else -1


def distance_squared(a: Disk, b: Disk) -> fmpq:
    return (a.re - b.re) ** 2 + (a.im - b.im) ** 2


def is_inside(disk: Disk, other: Disk) -> bool:
    return disk.radius <= other.radius and distance_squared(disk, other) <= (other.radius - disk.radius) ** 2


def pay_for_comparisons(count: int, disks: list[Disk], *others: fmpq) -> None:
    bits = max(number.height_bits() for number in [*others, *(number for disk in disks for number in disk)])
    pay(count * (6000 + 30 * bits + bits**2 // 200))


def check_groups(disks: list[Disk], gap: fmpq, Lambda: fmpq) -> None:
    pay_for_comparisons(len(disks) * (len(disks) + 3) // 2, disks, gap, Lambda)
    for disk in disks:
        require(disk.re - disk.radius > gap, "right-of-gap", "a disk of eigenvalues reaches the gap")
        is_within = disk.radius < Lambda and distance_squared(disk, ORIGIN) < (Lambda - disk.radius) ** 2
        require(is_within, "within-Lambda", "a disk of eigenvalues reaches |lambda| = Lambda")
    apart = all(distance_squared(a, b) > (a.radius + b.radius) ** 2 for a, b in combinations(disks, 2))
    require(apart, "disjoint", "two disks of eigenvalues meet")


def check_count(claim: Stability, version: int) -> None:
    """The claimed disks of the columns make up the listed disks, and those the Morse index."""
    groups = [group.disk for group in claim.eigenvalues]
    check_groups(groups, claim.gap, claim.Lambda)
    is_clear = version > 1 or all(map(side_of_axis, groups))
    require(is_clear, "imaginary-axis", "a disk of eigenvalues meets the imaginary axis, which format 1 does not allow")

    claimed = {j: disk for j, disk in enumerate(claim.disks) if disk}
    for disk in claimed.values():
        pay_for_comparisons(1, [disk], claim.gap)
    leading = {j: disk for j, disk in claimed.items() if not disk.re + disk.radius < claim.gap}
    pay_for_comparisons(len(groups) * len(leading), [*groups, *leading.values()], claim.gap)
    holds = [{j for j, disk in leading.items() if is_inside(disk, group)} for group in groups]
    for j in leading:
        is_listed = any(j in columns for columns in holds)
        require(is_listed, "unlisted", f"the disk of column {j} is neither left of the gap nor in a listed disk")
    for k, (group, count) in enumerate(zip(claim.eigenvalues, map(len, holds), strict=True)):
        require(group.count == count >= 1, "count", f"disk {k} holds {count} columns' disks, and claims {group.count}")
    index = sum(group.count for group in claim.eigenvalues if side_of_axis(group.disk) == 1)
    require(claim.morse_index == index, "morse-index", f"the Morse index is {index}, not {claim.morse_index}")


def spectrum_of(claim: Stability, zeros: Zeros) -> Spectrum:
    """A disk that contains 0, and no more eigenvalues than 0 is proved to count for, holds no others."""
    on_axis = {k: group for k, group in enumerate(claim.eigenvalues) if side_of_axis(group.disk) == 0}
    most = claim.morse_index + sum(group.count for group in on_axis.values())
    for k, group in on_axis.items():
        if is_inside(ORIGIN, group.disk) and group.count == zeros.multiplicity:
            return Spectrum((claim.morse_index, most - group.count), k, group.count, zeros.laws, zeros.translation)
    return Spectrum((claim.morse_index, most))
