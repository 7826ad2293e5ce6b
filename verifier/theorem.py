"""What a verified certificate proves. Every printed number is rounded so that the printed claim is true."""

import json
import textwrap
import threading
from contextlib import suppress
from typing import Any, NamedTuple

import flint
from flint import arb, ctx, fmpq

from .balls import Ball
from .certificate import Disk, Stability
from .decimals import round_ball, round_up, rounded_down, rounded_up, text
from .ledger import Ledger
from .printing import show, show_conditions, show_equation, show_value
from .rules import Budget, Rejected
from .spectrum import check_groups, comparison_work
from .system import System

NORM = (
    "Each unknown is c + J^n w, where n is the order, J the antiderivative on the interval mapped to [-1, 1] (with no "
    "T_0 term) and c a polynomial of degree below n. The norm is the sum of |c_k| nu^k + |w_k| nu^k over all "
    "Chebyshev coefficients and unknowns. It is at least the maximum of each unknown's absolute value."
)
# Arb's precision is global to the process. Soundness never depends on it, but success does. The lock is kept on
# the flint module, where other code in the process finds it without importing this package.
PRECISION_LOCK = vars(flint).setdefault("_steadycert_precision_lock", threading.RLock())


class Enclosure(NamedTuple):
    mid: str
    radius: str


class Eigenvalue(NamedTuple):
    """A closed disk that holds exactly `count` eigenvalues, by algebraic multiplicity."""

    re: str
    im: str
    radius: str
    count: int  # type: ignore[assignment]


def printed_spectrum(claim: Stability | None, budget: Budget) -> tuple[str | None, list[Eigenvalue]]:
    """Rounding widens the disks. Digits are added until they pass the same tests, so that the counts stay true."""
    if claim is None:
        return None, []
    groups, digits = sorted(claim.eigenvalues, key=lambda group: (-group.disk.re, -group.disk.im)), 3
    while True:
        balls = [round_ball([group.disk.re, group.disk.im], group.disk.radius, digits) for group in groups]
        disks, gap = [Disk(re, im, radius) for (re, im), radius in balls], round_up(claim.gap, digits + 4)
        budget.spend((len(disks) + 1) * len(disks) // 2 * comparison_work(disks))
        with suppress(Rejected):
            check_groups(disks, gap, claim.Lambda)
            return text(gap), [Eigenvalue._make([*map(text, disks[k]), group.count]) for k, group in enumerate(groups)]
        digits *= 2


def one_line(unverified: str) -> str:
    return " ".join("".join(c if c.isprintable() else " " for c in unverified[:200]).split())


class Theorem:
    """Made only from a certificate that has passed every check. Only `title` and `provenance` are unverified."""

    def __init__(self, id: str, system: System, derivatives: list[list[Ball]], ledger: Ledger) -> None:
        cert, problem, claim = system.certificate, system.problem, system.certificate.stability
        self.id, self.problem, self.interval, self.inequalities = id, problem, system.interval, list(ledger)
        self.title, self.domain = one_line(cert.title), tuple(show(end, []) for end in problem.domain)
        self.provenance = {one_line(key): one_line(entry) for key, entry in cert.provenance.items()}
        # A condition repeats the text of its end after each unknown.
        system.budget.spend(0, max(map(len, self.domain)) * system.budget.totals["items"])
        self.equations = [show_equation(problem, a) for a in range(system.p)]
        self.conditions, self.parameters = show_conditions(problem), {key: show(e, []) for key, e in problem.parameters}
        self.symmetry = {problem.unknowns[b]: "even" if s == 1 else "odd" for b, s in enumerate(problem.parity or [])}
        self.radius, self.uniqueness_radius = rounded_up(system.radius, 3), rounded_down(system.uniqueness_radius, 3)
        # The steady state's derivatives are in the user's units, by unknown and order.
        self.nu, self.value_claims, self.derivatives = text(cert.existence.nu), cert.values, derivatives
        balls = {show_value(problem, value): round_ball([value.mid], value.radius, 3) for value in cert.values}
        self.values = {key: Enclosure(text(mid), text(radius)) for key, ((mid,), radius) in balls.items()}
        # Without stability these are None or empty.
        self.method, self.morse_index = claim.method if claim else None, claim.morse_index if claim else None
        self.Lambda, self.theta_over_pi = claim.Lambda if claim else None, claim.theta_over_pi if claim else None
        self.gap, self.eigenvalues = printed_spectrum(claim, system.budget)
        self.disks = [disk for disk in claim.disks if disk] if claim else []

    def derivative(self, unknown: str | int, order: int) -> Ball:
        names = self.problem.unknowns
        if unknown not in (*names, *range(len(names))) or order not in range(self.problem.order + 1):
            raise ValueError(f"the unknowns are {', '.join(names)}, with derivatives up to order {self.problem.order}")
        return self.derivatives[names.index(unknown) if isinstance(unknown, str) else unknown][order]

    def coefficients(self, unknown: str | int) -> list[arb]:
        """The Chebyshev coefficients of the approximate solution."""
        return self.derivative(unknown, 0).coefficients()

    def evaluate(self, unknown: str | int, order: int, x: Any) -> arb:
        """Contains this x-derivative of the true steady state at x, or at all points of a ball x in the interval."""
        ball, (left, right) = self.derivative(unknown, order), self.interval
        with PRECISION_LOCK, ctx.workprec(ball.space.precision):
            point = arb(fmpq(x.numerator, x.denominator) if hasattr(x, "denominator") else x)
            if not point.is_finite() or point < left or point > right:
                raise ValueError(f"{x} is outside the interval [{', '.join(self.domain)}]")
            return ball.at((2 * point - left - right) / (right - left))

    def to_json(self) -> dict[str, Any]:
        result = {"verified": True, "id": self.id, "radius": self.radius, "uniqueness_radius": self.uniqueness_radius}
        result |= {"nu": self.nu, "values": {key: value._asdict() for key, value in self.values.items()}}
        result |= {"symmetry": self.symmetry, "method": self.method, "morse_index": self.morse_index, "gap": self.gap}
        result |= {"eigenvalues": [eigenvalue._asdict() for eigenvalue in self.eigenvalues]}
        lists = {"unknowns": self.problem.unknowns, "equations": self.equations, "conditions": self.conditions}
        statement = {key: list(texts) for key, texts in (lists | {"interval": self.domain}).items()}
        return result | {"statement": statement | {"parameters": dict(self.parameters)}}

    def __str__(self) -> str:
        def listed(items: Any) -> str:
            return "".join(f"\n    {item}" for item in items)

        within, index = " in this class" if self.symmetry else "", self.morse_index
        text = f"VERIFIED {self.id}\n\nTheorem. On the interval [{', '.join(self.domain)}], consider"
        text += f"{listed(self.equations)}\nwith the boundary conditions{listed(self.conditions)}"
        if self.parameters:
            text += "\nand the parameters" + listed(f"{name} = {value}" for name, value in self.parameters.items())
        if self.symmetry:
            parities = ", ".join(f"{name} is {parity}" for name, parity in self.symmetry.items())
            text += f"\nin the class where {parities} about the midpoint."
        text += f"\n\nThere is a steady state within {self.radius} of the certificate's approximate solution,"
        text += f"\nand no other{within} within {self.uniqueness_radius}, in the norm below."
        if self.values:
            text += " It satisfies" + listed(f"{key} = {y.mid} +/- {y.radius}" for key, y in self.values.items())
        if index is None:
            text += "\n\nNothing is claimed about its stability."
        else:
            text += f"\n\nIts Morse index{within} is {index}: it is linearly {'un' * (index > 0)}stable{within}."
            text += " Nothing is claimed about other perturbations." * bool(within)
            if self.eigenvalues:
                text += f"\nBy algebraic multiplicity ({self.method} route), its linearisation{within} has exactly"
            for re, im, radius, count in self.eigenvalues:
                centre = re if im == "0" else f"{re} - {im[1:]}i" if im[0] == "-" else f"{re} + {im}i"
                text += listed([f"{count} eigenvalue{'s' * (count > 1)} within {radius} of {centre}"])
            text += f"\nEvery {'other ' * bool(self.eigenvalues)}eigenvalue{within} has real part below {self.gap}."
        text += "\n\n" + textwrap.fill(f"Norm, with Chebyshev weight nu = {self.nu}. {NORM}", 100)
        # Letters of other scripts can look like Latin ones.
        if foreign := [name for name in (*self.problem.unknowns, *self.parameters) if not name.isascii()]:
            text += "\n\nNames outside ASCII: " + ", ".join(f"{name} is {name!a}" for name in foreign)
        return text + (f"\n\nUnverified title: {json.dumps(self.title, ensure_ascii=False)}" if self.title else "")
