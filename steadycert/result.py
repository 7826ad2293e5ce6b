"""A certificate together with the theorem that the verifier found in it."""

import hashlib
import math
import os
from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction
from typing import Any, Generic, NamedTuple, TypeVar

from flint import arb

from steadycert.certs.files import write_output
from steadycert.certs.numbers import constant, enclosed_constants
from steadycert.verifier import BranchTheorem, Limits, Rejected, Theorem, wording
from steadycert.verifier.statement.records import Problem

UNVERIFIED = "the certificate has not been checked; run `steadycert verify` on it"

Number = int | float | str | Decimal | Fraction | arb
Proved = TypeVar("Proved", Theorem, BranchTheorem)


class Enclosure(NamedTuple):
    """The true value is within `radius` of `mid`."""

    mid: Decimal
    radius: Decimal


class Eigenvalues(NamedTuple):
    """A closed disk that holds exactly `count` eigenvalues, by algebraic multiplicity."""

    re: Decimal
    im: Decimal
    radius: Decimal
    count: int  # type: ignore[assignment]


def number(x: Any, problem: Problem, constants: dict[str, arb], precision: int) -> Any:
    """`x` as the verifier takes it. Text may name the problem's parameters, and those unknown `constants`."""
    if isinstance(x, str | Decimal) and "+/-" not in str(x):
        from steadycert.prover.language import parse_point

        names = tuple(parameter.name for parameter in problem.parameters if not parameter.arguments)
        unknown = tuple(name for name in constants if name not in names)
        expression: Any = parse_point(str(x), names, unknown)  # tuples serve as lists
        try:
            return constant(problem, expression, list(constants.values()), precision)
        except Rejected as error:
            raise ValueError(f"{x} is not a number: {error}") from None
    if hasattr(x, "as_integer_ratio") and not isinstance(x, int | float | Fraction):
        # numpy's floats, which Arb refuses. Taken exactly, since float() would move a long double.
        return Fraction(*x.as_integer_ratio()) if math.isfinite(x) else float(x)
    return x


def chosen_unknown(unknowns: Sequence[str], unknown: str | None) -> str:
    if unknown is None and len(unknowns) > 1:
        raise ValueError(f"name the unknown: one of {', '.join(unknowns)}")
    return unknowns[0] if unknown is None else unknown


class Certified(Generic[Proved]):
    """What the certificates of points and of arcs have in common."""

    def __init__(
        self,
        data: bytes,
        theorem: Proved | None = None,
        uncompared: tuple[str, ...] = (),
        limits: Limits | None = None,
    ) -> None:
        self._checked: Proved | None = theorem
        self._data, self._uncompared, self._limits = data, uncompared, limits or Limits()
        self._id = "sha256:" + hashlib.sha256(data).hexdigest()
        if theorem is not None and theorem.id != self._id:
            raise ValueError("the theorem is that of another certificate")

    @property
    def _theorem(self) -> Proved:
        if self._checked is None:
            raise RuntimeError("this result is unverified and states nothing; call steadycert.verify(result) first")
        return self._checked

    @property
    def data(self) -> bytes:
        """The certificate."""
        return self._data

    @property
    def id(self) -> str:
        return self._id

    @property
    def verified(self) -> bool:
        return self._checked is not None

    @property
    def statement(self) -> dict[str, Any]:
        """What the theorem is about, as text: its unknowns, equations, conditions, interval and parameters."""
        return self._theorem.to_json()["statement"]

    @property
    def uncompared(self) -> tuple[str, ...]:
        """The parameters of a `problem` whose values were not compared, since a sweep or a branch varies them."""
        return self._uncompared

    @property
    def limits(self) -> Limits:
        """The limits under which it was verified. `prove` and `fetch` raise them if their certificate needs it."""
        return self._limits

    @property
    def unknowns(self) -> tuple[str, ...]:
        return tuple(self._theorem.unknowns)

    @property
    def symmetry(self) -> dict[str, str]:
        """Each unknown's parity, "odd" or "even", if uniqueness is proved in that class only."""
        return dict(self._theorem.symmetry)

    @property
    def radius(self) -> Decimal:
        """A steady state lies within this distance of the certificate's approximate solution."""
        return Decimal(self._theorem.to_json()["radius"])

    @property
    def nu(self) -> Fraction:
        """The Chebyshev weight of the norm in which both radii hold."""
        return Fraction(self._theorem.nu)

    @property
    def zero_eigenvalues(self) -> int:
        """How many eigenvalues are proved to be exactly 0, because of translation or conservation."""
        return self._theorem.zero_eigenvalues

    @property
    def perturbations(self) -> str | None:
        """Whose eigenvalues are counted: "class" or "all". None if only existence is proved."""
        return self._theorem.perturbations

    @property
    def time(self) -> str:
        """Whether the time derivatives were "given" or "assumed"; "none" if there are none."""
        return self._theorem.problem.time

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the certificate, atomically."""
        write_output(path, self._data)

    def to_json(self) -> dict[str, Any]:
        """The object that `--json` prints."""
        if not self._checked:
            return {"verified": False, "id": self.id, "reason": UNVERIFIED}
        summary = self._checked.to_json() | ({"uncompared": list(self.uncompared)} if self.uncompared else {})
        return summary | ({"raise_limits": self.limits.factor} if self.limits.factor > 1 else {})

    def __bytes__(self) -> bytes:
        return self._data

    def __str__(self) -> str:
        return str(self._checked) if self._checked else f"Unchecked certificate {self.id}\nNo theorem: {UNVERIFIED}."

    def _repr_html_(self) -> str | None:
        """Jupyter's view. Without a theorem it falls back on `repr`."""
        from steadycert.certs.report.page import notebook_view

        return notebook_view(self._checked) if self._checked else None


class Result(Certified[Theorem]):
    """What `prove`, `fetch` and `verify` return. Each Decimal is rounded so that the claim about it is true.

    `prove(verify=False)` gives a result whose `verified` is False. It can be saved, and passed to `verify`; asking it
    for any mathematical fact raises RuntimeError.
    """

    @property
    def uniqueness_radius(self) -> Decimal:
        """No other steady state of the symmetry class lies within this distance."""
        return Decimal(self._theorem.uniqueness_radius)

    @property
    def values(self) -> dict[str, Enclosure]:
        """The values asked for and the unknown constants, under keys such as "u_x(1/2)", "max(u)" and "c"."""
        return {key: Enclosure(Decimal(mid), Decimal(radius)) for key, (mid, radius) in self._theorem.values.items()}

    @property
    def method(self) -> str | None:
        return self._theorem.method

    @property
    def morse_index(self) -> int | None:
        """The number of eigenvalues with positive real part, or None if it is not proved exactly."""
        return self._theorem.morse_index

    @property
    def morse_index_bounds(self) -> tuple[int, int] | None:
        """The least and the most that the Morse index can be, or None if only existence is proved."""
        return self._theorem.morse_index_bounds

    @property
    def gap(self) -> Decimal | None:
        """Every eigenvalue outside `eigenvalues` has real part below this negative number."""
        return None if self._theorem.gap is None else Decimal(self._theorem.gap)

    @property
    def eigenvalues(self) -> list[Eigenvalues]:
        """Disjoint disks, rightmost first, that hold every eigenvalue with real part `gap` or more."""
        return [
            Eigenvalues(Decimal(re), Decimal(im), Decimal(radius), count)
            for re, im, radius, count in self._theorem.eigenvalues
        ]

    def evaluate(self, x: Number, derivative: int = 0, unknown: str | None = None) -> arb:
        """A ball that contains this x-derivative of the true steady state at `x`, or at all points of a ball `x`.

        The float 0.1 is not 1/10: write "0.1", or any constant of the problem, such as "pi/4" or "L". A system needs
        the name of the `unknown`. At a jump the ball contains both limits.
        Raises ValueError outside the interval, and for a derivative above the unknown's order.
        """
        theorem = self._theorem
        point = number(x, theorem.problem, enclosed_constants(theorem), theorem.precision)
        return theorem.evaluate(chosen_unknown(self.unknowns, unknown), derivative, point)

    def __repr__(self) -> str:
        if not self._checked:
            return f"<Result {self.id[:19]}: unverified>"
        index = f"Morse index {wording.index_summary(self._checked)}" if self.morse_index_bounds else "existence only"
        within = " in its symmetry class" if self.perturbations == "class" else ""
        freed = "".join(f", {name} not compared" for name in self.uncompared)
        return f"<Result {self.id[:19]}: radius {self._checked.radius}, {index}{within}{freed}>"
