"""What a verified certificate proves. Every printed number is rounded so that the printed claim is true."""

from contextlib import suppress
from dataclasses import asdict
from functools import reduce
from itertools import chain
from typing import Any, NamedTuple

from flint import arb, ctx, fmpq

from . import wording
from .arithmetic.balls import Ball
from .decimals import round_ball, round_up, rounded_down, rounded_up, text
from .inequalities.count import Spectrum, check_groups, side_of_axis
from .inequalities.existence import Solution
from .ledger import Ledger
from .precision import PRECISION_LOCK
from .rules import Budget, Rejected
from .statement.records import Certificate, Disk, Stability
from .statement.system import System

LONGEST_UNVERIFIED = 200


class Enclosure(NamedTuple):
    mid: str
    radius: str


class Eigenvalue(NamedTuple):
    """A closed disk that holds exactly `count` eigenvalues, by algebraic multiplicity."""

    re: str
    im: str
    radius: str
    count: int  # type: ignore[assignment]

    @property
    def is_zero(self) -> bool:
        return self.re == self.im == self.radius == "0"


def rounded_disk(disk: Disk, digits: int) -> Disk:
    (re, im), radius = round_ball([disk.re, disk.im], disk.radius, digits)
    return Disk(re, im, radius)


def rounded_spectrum(claim: Stability, budget: Budget) -> tuple[fmpq, list[Disk]]:
    """Rounding widens the disks. Digits are added until they pass the same tests, so that the counts stay true."""
    listed = [group.disk for group in claim.eigenvalues]
    digits = 3
    while True:
        disks = [rounded_disk(disk, digits) for disk in listed]
        gap = round_up(claim.gap, digits + 4)
        bits = max(number.height_bits() for number in (gap, *chain(*disks)))
        budget.spend((1 + len(disks)) ** 2 * (3000 + 30 * bits), (1 + len(disks)) * bits)
        if list(map(side_of_axis, disks)) == list(map(side_of_axis, listed)):
            with suppress(Rejected):
                check_groups(disks, gap, claim.Lambda)
                return gap, disks
        digits *= 2


def printed_spectrum(claim: Stability, spectrum: Spectrum, budget: Budget) -> tuple[str, list[Eigenvalue]]:
    """The gap, and the disks from right to left."""
    gap, disks = rounded_spectrum(claim, budget)
    if spectrum.zero_disk is not None:
        disks[spectrum.zero_disk] = Disk(fmpq(0), fmpq(0), fmpq(0))
    counted = zip(disks, (group.count for group in claim.eigenvalues), strict=True)
    ordered = sorted(counted, key=lambda pair: (-pair[0].re, -pair[0].im))
    return text(gap), [Eigenvalue(text(disk.re), text(disk.im), text(disk.radius), count) for disk, count in ordered]


def printed_value(mid: fmpq, radius: fmpq) -> Enclosure:
    (rounded_mid,), rounded_radius = round_ball([mid], radius, 3)
    return Enclosure(text(rounded_mid), text(rounded_radius))


def one_line(unverified: str) -> str:
    printable = "".join(c if c.isprintable() else " " for c in unverified[:LONGEST_UNVERIFIED])
    return " ".join(printable.split())


class Theorem:
    """Made only from a certificate that has passed every check. Only `title` and `provenance` are unverified."""

    def __init__(
        self,
        id: str,
        certificate: Certificate,
        system: System,
        solution: Solution,
        values: list[tuple[fmpq, fmpq]],
        spectrum: Spectrum | None,
        ledger: Ledger,
        budget: Budget,
    ) -> None:
        self.id = id
        self.title = one_line(certificate.title)
        self.provenance = {one_line(key): one_line(entry) for key, entry in certificate.provenance.items()}
        self.inequalities = list(ledger)

        self.problem = problem = certificate.problem
        self.printer = system.printer
        self.statement = system.statement
        self.unknowns = self.statement.unknowns
        self.parameters = self.statement.parameters
        parities = {unknown.name: unknown.parity for unknown in problem.unknowns if unknown.parity}
        self.symmetry = {name: "even" if parity == 1 else "odd" for name, parity in parities.items()}

        self.radius = rounded_up(solution.radius, 3)
        self.uniqueness_radius = rounded_down(solution.uniqueness_radius, 3)
        self.nu = text(certificate.existence.nu)
        self.precision = certificate.arithmetic.precision + 64
        self.ends = list(solution.ends)  # of the segments
        self.interval = self.ends[0], self.ends[-1]
        # By segment, unknown and order, in the user's units.
        self.derivatives = [
            [[solution.derivative(s, b, i) for i in range(v.order + 1)] for b, v in enumerate(problem.unknowns)]
            for s in range(len(system.segments))
        ]

        keys = [quantity.key for quantity in system.quantities]
        self.requests = dict(zip(keys, certificate.values, strict=True))  # what each value is
        self.exact_values = dict(zip(keys, values, strict=True))  # (mid, radius)
        self.values = {key: printed_value(*ball) for key, ball in self.exact_values.items()}

        # Without stability these stay None or empty.
        self.method: str | None = None
        self.perturbations: str | None = None
        self.morse_index: int | None = None
        self.morse_index_bounds: tuple[int, int] | None = None
        self.gap: str | None = None
        self.eigenvalues: list[Eigenvalue] = []
        self.disks: list[Disk] = []
        self.zero_eigenvalues = 0
        self.zero_laws = 0
        self.zero_translation = False
        self.is_marginal = False  # whether a listed disk meets the imaginary axis
        self.periodic = False
        if certificate.stability and system.eigenvalue_problem and spectrum:
            claim = certificate.stability
            self.method = claim.method
            self.perturbations = "class" if system.eigenvalue_problem.in_class else "all"
            self.periodic = system.eigenvalue_problem.periodic
            low, high = self.morse_index_bounds = spectrum.morse_index_bounds
            self.morse_index = low if low == high else None
            self.gap, self.eigenvalues = printed_spectrum(claim, spectrum, budget)
            self.disks = [disk for disk in claim.disks if disk]
            self.zero_eigenvalues = spectrum.zero_eigenvalues
            self.zero_laws = spectrum.zero_laws
            self.zero_translation = spectrum.zero_translation
            self.is_marginal = any(side_of_axis(group.disk) == 0 for group in claim.eigenvalues)

    @property
    def segments(self) -> int:
        return len(self.derivatives)

    def derivative(self, unknown: str | int, order: int, segment: int = 0) -> Ball:
        names = self.unknowns
        if unknown not in (*names, *range(len(names))):
            raise ValueError(f"the unknowns are {', '.join(names)}")
        b = names.index(unknown) if isinstance(unknown, str) else unknown
        balls = self.derivatives[segment][b]
        if order not in range(len(balls)):
            raise ValueError(f"of the unknowns, {names[b]} has derivatives up to order {len(balls) - 1}")
        return balls[order]

    def coefficients(self, unknown: str | int, segment: int = 0) -> list[arb]:
        """The Chebyshev coefficients of the approximate solution on a segment."""
        return self.derivative(unknown, 0, segment).coefficients()

    def evaluate(self, unknown: str | int, order: int, x: Any) -> arb:
        """Contains this derivative of the true steady state at x, or at all points of a ball x in the interval.
        At a jump it contains both limits."""
        self.derivative(unknown, order)
        with PRECISION_LOCK, ctx.workprec(self.precision):
            point = arb(fmpq(x.numerator, x.denominator) if hasattr(x, "denominator") else x)
            found = []
            for segment in range(self.segments) if point.is_finite() else ():
                left, right = self.ends[segment : segment + 2]
                if not (point < left or point > right):
                    t = (2 * point - left - right) / (right - left)
                    found.append(self.derivative(unknown, order, segment).at(t))
            if not found:
                raise ValueError(f"{x} is outside the interval [{', '.join(self.statement.interval)}]")
            return reduce(arb.union, found)

    def to_json(self) -> dict[str, Any]:
        return {
            "verified": True,
            "id": self.id,
            "radius": self.radius,
            "uniqueness_radius": self.uniqueness_radius,
            "nu": self.nu,
            "values": {key: value._asdict() for key, value in self.values.items()},
            "symmetry": self.symmetry,
            "time": self.problem.time,
            "method": self.method,
            "perturbations": self.perturbations,
            "morse_index": self.morse_index,
            "morse_index_bounds": list(self.morse_index_bounds) if self.morse_index_bounds else None,
            "zero_eigenvalues": self.zero_eigenvalues,
            "gap": self.gap,
            "eigenvalues": [eigenvalue._asdict() for eigenvalue in self.eigenvalues],
            "statement": asdict(self.statement),
        }

    def __str__(self) -> str:
        return wording.plain_text(self)
