"""The cells that cover the upper half of the sector (docs/symmetrizer.md, section 3)."""

from collections.abc import Iterator
from itertools import pairwise
from math import lcm
from typing import NamedTuple

from flint import acb, arb, fmpq

from ...rules import check_limit, pay, require
from ...statement.records import FormTerm, Wedge


class Region(NamedTuple):
    """All lambda = tau omega with omega in the hull of the corners, where tau = 1 if it is bounded, else tau >= 1."""

    name: str
    corners: list[acb]
    forms: list[list[FormTerm]]
    # Powers of tau are integers in units of 1 / denominator. A bounded cell has 0 here, so all its powers are 0.
    denominator: int


def check_cover(wedges: list[Wedge], Lambda: fmpq, theta_over_pi: fmpq) -> None:
    angles = [fmpq(0), *(wedge.angle for wedge in wedges)]
    require(increasing([*angles, fmpq(1)]), "wedge-order", "the wedges' angles must increase strictly from 0 to 1")
    require(angles[-1] >= theta_over_pi, "wedge-cover", "the wedges end before theta")
    for wedge in wedges:
        radii = [cell.radius for cell in wedge.cells]
        require(increasing([fmpq(0), *radii]), "cell-order", "a wedge's radii must be positive and increase strictly")
        require(bool(radii) and radii[0] <= Lambda, "cell-cover", "a wedge has no cell that starts within Lambda")


def increasing(numbers: list[fmpq]) -> bool:
    return all(a < b for a, b in pairwise(numbers))


def regions(wedges: list[Wedge]) -> Iterator[Region]:
    start = fmpq(0)
    for number, wedge in enumerate(wedges):
        pay(50_000 + 100 * (start.height_bits() + wedge.angle.height_bits()))
        rays = [acb(arb.cos_pi_fmpq(angle), arb.sin_pi_fmpq(angle)) for angle in (start, wedge.angle)]
        for k, cell in enumerate(wedge.cells):
            radii = [arb(each.radius) for each in wedge.cells[k : k + 2]]  # its own, and the next if there is one
            corners = [radius * ray for radius in radii for ray in rays]
            denominator = common_denominator(cell.forms) if k == len(wedge.cells) - 1 else 0
            yield Region(f"wedge {number}, cell {k}", corners, cell.forms, denominator)
        start = wedge.angle


def common_denominator(forms: list[list[FormTerm]]) -> int:
    denominator = 1
    for terms in forms:
        for _, _, _, _, power, _, _ in terms:
            denominator = lcm(denominator, int(power.q))
            check_limit("integer power", max(denominator, abs(power.p)))
    return denominator
