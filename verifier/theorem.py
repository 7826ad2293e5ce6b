"""What a verified certificate proves. Every printed number is rounded so that the printed claim is true."""

import json
import textwrap
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, NamedTuple

from flint import arb, ctx, fmpq

from .balls import Ball
from .certificate import Disk, Problem, Value
from .ledger import Inequality

NORM = (
    "Each unknown is c + J^n w, where n is the order, J the antiderivative on the interval mapped to [-1, 1] (with no "
    "T_0 term) and c a polynomial of degree below n. The norm is the sum of |c_k| nu^k + |w_k| nu^k over all "
    "Chebyshev coefficients and unknowns."
)
PRECISION_LOCK = threading.RLock()


@contextmanager
def working_precision(bits: int) -> Iterator[None]:
    """Arb's precision is global to the process. Soundness never depends on it, but success does."""
    with PRECISION_LOCK, ctx.workprec(bits):
        yield


class Enclosure(NamedTuple):
    mid: str
    radius: str


class Eigenvalue(NamedTuple):
    """A closed disk that holds exactly `count` eigenvalues, by algebraic multiplicity."""

    re: str
    im: str
    radius: str
    count: int  # type: ignore[assignment]


@dataclass(frozen=True, repr=False, eq=False)
class Theorem:
    """Only `title` and `provenance` are unverified. The fields from `method` on are empty without stability."""

    id: str
    title: str
    provenance: dict[str, str]
    problem: Problem
    equations: list[str]
    conditions: list[str]
    parameters: dict[str, str]
    domain: tuple[str, ...]
    interval: tuple[arb, ...]
    symmetry: dict[str, str]
    nu: str
    radius: str
    uniqueness_radius: str
    values: dict[str, Enclosure]
    value_claims: list[Value]
    inequalities: list[Inequality]
    derivatives: list[list[Ball]]  # of the steady state in the user's units, by unknown and order
    method: str | None
    morse_index: int | None
    gap: str | None
    eigenvalues: list[Eigenvalue]
    disks: list[Disk]
    Lambda: fmpq | None
    theta_over_pi: fmpq | None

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
        with working_precision(ball.space.precision):
            point = arb(fmpq(x.numerator, x.denominator) if hasattr(x, "denominator") else x)
            if not point.is_finite() or point < left or point > right:
                raise ValueError(f"{x} is outside the interval [{', '.join(self.domain)}]")
            return ball.at((2 * point - left - right) / (right - left))

    def to_json(self) -> dict[str, Any]:
        result = {"verified": True, "id": self.id, "radius": self.radius, "uniqueness_radius": self.uniqueness_radius}
        result["values"] = {key: value._asdict() for key, value in self.values.items()}
        result |= {"method": self.method, "morse_index": self.morse_index, "gap": self.gap}
        return result | {"eigenvalues": [eigenvalue._asdict() for eigenvalue in self.eigenvalues]}

    def __str__(self) -> str:
        def listed(items: Any) -> str:
            return "".join(f"\n    {item}" for item in items)

        within = " in this class" if self.symmetry else ""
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
            text += " It satisfies" + listed(
                f"{key} = {mid} +/- {radius}" for key, (mid, radius) in self.values.items()
            )
        if self.morse_index is None:
            text += "\n\nNothing is claimed about its stability."
        else:
            verdict = "unstable" if self.morse_index else "stable"
            text += (
                f"\n\nIts Morse index{within} is {self.morse_index}: it is linearly {verdict} (route: {self.method})."
            )
            if self.eigenvalues:
                text += f"\nBy algebraic multiplicity, its linearisation{within} has exactly"
            for re, im, radius, count in self.eigenvalues:
                centre = re if im == "0" else f"{re} - {im[1:]}i" if im[0] == "-" else f"{re} + {im}i"
                text += listed([f"{count} eigenvalue{'s' * (count > 1)} within {radius} of {centre}"])
            text += f"\nEvery {'other ' * bool(self.eigenvalues)}eigenvalue{within} has real part below {self.gap}."
        text += "\n\n" + textwrap.fill(f"Norm, with nu = {self.nu}. {NORM}", 100)
        return text + (f"\n\nUnverified title: {json.dumps(self.title, ensure_ascii=False)}" if self.title else "")
