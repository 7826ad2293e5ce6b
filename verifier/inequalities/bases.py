"""How one component is stored on one segment: as X = (c, u), with derivatives K_i X (docs/mathematics.md, 1 to 3)."""

from __future__ import annotations

from dataclasses import dataclass
from enum import Enum
from math import comb, prod
from typing import NamedTuple

from flint import arb, fmpq, fmpz_poly

from ..arithmetic.blocks import Block, within
from ..arithmetic.matrices import Matrix, Norms, integers
from ..arithmetic.polynomials import Polynomial, pay_for_coefficients
from ..arithmetic.space import UNCUT, Space, Unit, largest
from ..rules import keep, pay, remembered, require
from ..statement.records import Series
from ..statement.system import Component

FIRST_FAR_MODE = 4  # the majorants at a centre hold from here on
MOST_MODES_FOR_A_NORM = 512


class Parity(Enum):
    EVEN = 1
    ODD = -1
    NONE = None  # outside a symmetry class

    def modes(self, first: int, last: int) -> range:
        """The modes from `first` to `last` that a function of this parity may have."""
        if self is Parity.NONE:
            return range(first, last + 1)
        return within(range(0 if self is Parity.EVEN else 1, UNCUT, 2), first, last)

    def times(self, sign: int | None) -> Parity:
        return Parity.NONE if self.value is None or sign is None else Parity(self.value * sign)


def witness_polynomial(series: Series, parity: Parity) -> Polynomial:
    parts = {}
    for degree, (width, data) in enumerate(series.layers):
        pay_for_coefficients(2 * len(data) // width, 8 * width)
        entries = integers(data, width)
        allowed = parity.modes(0, len(entries))
        is_clean = all(k in allowed for k, entry in enumerate(entries) if entry)
        require(is_clean, "parity", "a solution, a weight, an eigenvector or the gauge has a mode of the wrong parity")
        parts[Unit(degree, False)] = fmpz_poly(entries)
    return Polynomial(parts, series.exponent)


class Derivative(NamedTuple):
    """K_i X, for many X side by side."""

    block: Block
    norms: Norms
    ends: dict[int, Matrix]  # side -> the values of the block's midpoints there


class Derivatives(list[Derivative]):
    """For i = 0, ..., n."""

    def stored_bits(self) -> int:
        return sum(derivative.block.stored_bits() for derivative in self)


class Majorant(NamedTuple):
    """Bounds K_i T_k / nu^k for a mode k of u, and for all later modes."""

    band: arb  # the norm of a part that has no mode below k - n
    wake: arb  # the norm of the rest
    ends: dict[int, arb]  # side -> its modulus there


@dataclass(frozen=True)
class Basis:
    order: int
    parity: Parity  # of the component, and so of c
    has_u: bool  # a constant has none
    centre: fmpq | None  # m, for a radial unknown on the first segment

    @staticmethod
    def of(component: Component, segment: int, in_class: bool) -> Basis:
        parity = Parity(component.parity if in_class else None)
        return Basis(component.order, parity, component.is_function, component.centre if segment == 0 else None)

    @property
    def c_modes(self) -> range:
        return self.parity.modes(0, self.order - 1 if self.centre is None else 0)

    @property
    def u_parity(self) -> Parity:
        """Also that of the component's equation, as a row of F."""
        return self.parity.times((-1) ** self.order)

    def u_modes(self, first: int, last: int) -> range:
        return self.u_parity.modes(first, last) if self.has_u else range(0)

    def witness(self, c: Series, u: Series) -> tuple[Polynomial, Polynomial]:
        most = self.order if self.centre is None else 1
        require(c.length <= most, "state-degree", f"c has more than {most} coefficients")
        pair = witness_polynomial(c, self.parity), witness_polynomial(u, self.u_parity)
        require(self.has_u or not pair[1].parts, "state-degree", "a constant has a series u")
        return pair

    def listed(self, elements: list[tuple[Polynomial, Polynomial]]) -> list[tuple[Matrix, range]]:
        """The c and the u of these elements, each as a matrix and the modes that it lists."""
        cs = [c for c, _ in elements]
        us = [u for _, u in elements]
        u_modes = self.u_modes(0, max(u.size for u in us) - 1)
        return [(Matrix.of_polynomials(cs, self.c_modes), self.c_modes), (Matrix.of_polynomials(us, u_modes), u_modes)]

    def guard_bits(self, last_mode: int) -> int:
        """J^n shrinks mode k by about k^n, and H adds up k roundings. These bits keep the errors small beside that."""
        return (self.order + 2) * (last_mode + 2).bit_length()

    def K(self, c: Block, u: Block) -> list[Block]:
        """K_i X = D^i c + J^(n-i) u for i = 0, ..., n. At a centre, H takes the place of the first J."""
        integrals = [u]
        if self.centre is not None:
            integrals.append(u.radial_antiderivative(self.centre))
        while len(integrals) <= self.order:
            integrals.append(integrals[-1].antiderivative())
            keep(integrals[-1].stored_bits())
        blocks = []
        for integral in reversed(integrals):
            blocks.append(integral + c)
            c = c.derivative()
        return blocks

    def derivatives(self, c: Block, u: Block, bits: int) -> Derivatives:
        """Each K_i X, rounded to so many bits."""
        found = Derivatives()
        for block in self.K(c, u):
            block = block.rounded(bits)
            found.append(Derivative(block, block.norms(), {side: block.at_end(side) for side in (-1, 1)}))
        return found

    def of_units(self, c_modes: range, u_modes: range, space: Space) -> Derivatives:
        """The derivatives of T_k in c for each of its given modes, and then of T_k in u."""
        width = len(c_modes) + len(u_modes)
        bits = space.bits(width * u_modes.step + self.order)
        spare_bits = bits + self.guard_bits(u_modes.stop)

        def compute() -> Derivatives:
            c = Block.units(c_modes, 0, width, spare_bits, space)
            u = Block.units(u_modes, len(c_modes), width, spare_bits, space)
            return self.derivatives(c, u, bits)

        found = remembered(("units", self, c_modes, u_modes, space.key), compute)
        keep(found.stored_bits())
        return found

    def majorants(self, k: int, nu: arb) -> list[Majorant]:
        """For i = 0, ..., n. The mode k must be above the order, and at least FIRST_FAR_MODE."""
        assert k > self.order and k >= FIRST_FAR_MODE
        pay(3000 * (self.order + 2) ** 3)
        if self.centre is not None:
            return majorants_at_centre(arb(self.centre), k, nu)
        return [majorant_of_J(self.order - i, k, nu) for i in range(self.order + 1)]

    def operator_norms(self, space: Space) -> list[arb]:
        """||K_i|| for i = 0, ..., n: the largest of the first columns, and of the majorant of all others."""
        last = max(self.order + 2, FIRST_FAR_MODE)
        while True:
            u_modes = self.u_modes(0, last)
            weights = space.weights(self.c_modes) + space.weights(u_modes)
            if not weights:
                return [arb(0)] * (self.order + 1)
            columns = [derivative.norms.entries() for derivative in self.of_units(self.c_modes, u_modes, space)]
            first = [largest(map(arb.__truediv__, norms, weights)) for norms in columns]
            if not self.has_u:
                return first
            others = [majorant.band + majorant.wake for majorant in self.majorants(last + 1, space.nu)]
            if last >= MOST_MODES_FOR_A_NORM or not any(map(arb.__gt__, others, first)):
                return [*map(arb.max, first[:-1], others), arb(1)]  # K_n X is u
            last *= 2


def majorant_of_J(q: int, k: int, nu: arb) -> Majorant:
    """gamma_q(k) and tau_q(k), from the closed form of J^q T_k."""
    gamma = arb(0)
    for r in range(q + 1):
        coefficient = fmpq(comb(q, r) * k, 2**q * prod(k + q - r - j for j in range(q + 1)))
        gamma += coefficient * nu ** (q - 2 * r)
    tau = fmpq(prod(range(1, 2 * q, 2)), prod(k**2 - j**2 for j in range(1, q + 1)))
    return Majorant(gamma, arb(0), dict.fromkeys((-1, 1), tau / nu**k))


def majorants_at_centre(m: arb, k: int, nu: arb) -> list[Majorant]:
    """Of J H T_k, H T_k and T_k."""
    above, at, below = k + m + 1, k + m, k + m - 1
    band = 1 / (2 * above) + m / (at * above) + (k + 3 * m) / (2 * below * at)
    wake = 2 * m * (2 * m + 1) / ((k + m - 2) * below)
    at_right_end = (k + 2 * m * m + 2 * m) / (below * at * above) + wake
    slope = Majorant(nu * band, wake, {-1: arb(0), 1: at_right_end / nu**k})

    value_band = band / (k - 2)
    value_wake = wake * (2 + arb(k).log()) / (k - 1)
    value = Majorant(nu**2 * value_band, value_wake, dict.fromkeys((-1, 1), (value_band + value_wake) / nu**k))
    return [value, slope, majorant_of_J(0, k, nu)]
