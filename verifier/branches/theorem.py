"""What a verified branch certificate proves. Every printed number is rounded so that the printed claim is true."""

from dataclasses import asdict, dataclass, replace
from typing import Any, NamedTuple

from flint import arb, fmpq

from ..decimals import rounded_up, text
from ..inequalities.values import as_rationals
from ..ledger import Ledger
from ..precision import precision
from ..rules import Budget
from ..statement.expansion import Expansion
from ..statement.printing import Printer
from ..statement.terms import Terms
from ..theorem import Enclosure, one_line, printed_value
from . import wording
from .arc import Arc, Occurrence
from .curves import WHOLE, Interval
from .events import KINDS, Finding
from .index import widest
from .records import BranchCertificate
from .states import State, as_number, places_of


def printed(value: fmpq | arb) -> Enclosure:
    if isinstance(value, fmpq):
        return printed_value(value, fmpq(0))
    return printed_value(*as_rationals(value, fmpq(0)))


@dataclass(frozen=True)
class Event:
    kind: str
    parameter: arb
    piece: int
    s: arb
    proved: str  # in words; the next three say the same
    finding: Finding
    turn: int | None  # 1 where the parameter has a minimum along the arc, and -1 at a maximum
    frequency: Enclosure | None  # of a Hopf point
    # The parameter where the index is only bounded, or None if the indices on both sides hold up to the event itself.
    window: arb | None
    index_bounds: tuple[int, int] | None
    printed_parameter: Enclosure
    printed_window: Enclosure | None

    def to_json(self) -> dict[str, Any]:
        return {
            "kind": self.kind,
            "parameter": self.printed_parameter._asdict(),
            "proved": self.proved,
            "window": self.printed_window._asdict() if self.printed_window else None,
            "morse_index_bounds": list(self.index_bounds) if self.index_bounds else None,
        }


class PieceSummary(NamedTuple):
    start: arb  # the s from which it counts
    stop: arb
    Y: arb
    Z1: arb
    r: fmpq
    R: fmpq


class BranchTheorem:
    """Made only from a certificate that has passed every check. Only `title` and `provenance` are unverified."""

    def __init__(self, id: str, certificate: BranchCertificate, arc: Arc, ledger: Ledger, budget: Budget) -> None:
        branch = certificate.branch
        first = branch.pieces[0]
        proved = [span.piece for span in arc.spans]
        self.id = id
        self.title = one_line(certificate.title)
        self.provenance = {one_line(key): one_line(entry) for key, entry in certificate.provenance.items()}
        self.inequalities = list(ledger)

        self.problem = problem = certificate.problem
        self.parameter = branch.parameter
        self.printer = Printer(problem, Expansion(problem.parameters, Terms(budget), branch.parameter))
        statement = self.printer.statement()
        self.parameters = {name: body for name, body in statement.parameters.items() if name != branch.parameter}
        self.statement = replace(statement, parameters=self.parameters)
        self.unknowns = statement.unknowns
        parities = {unknown.name: unknown.parity for unknown in problem.unknowns if unknown.parity}
        self.symmetry = {name: "even" if parity == 1 else "odd" for name, parity in parities.items()}

        self.spans = arc.spans
        self.pieces = [PieceSummary(start.ball(), stop.ball(), *own.contraction) for own, start, stop in arc.spans]
        self.segments = len(first.solution.segments)
        self.precision = max(piece.precision for piece in proved)
        self.nu = text(first.existence.nu) if first.existence else "1"
        self.radius = max(piece.radius for piece in proved)
        self.printed_radius = rounded_up(self.radius, 3)
        names = [*self.unknowns, *problem.constants]
        self.formulas = [
            dict(zip(names, map(self.printer.show, own.exact or []), strict=False)) for own in branch.pieces
        ]
        self.exact = self.formulas[0] if first.is_exact else None

        self.closed = branch.ends is None
        self.ends = [arb(end) for end in arc.ends]
        self.printed_ends = [printed(end) for end in arc.ends]

        # Without stability these stay None or empty.
        self.morse_indices = arc.indices if first.stability else None
        self.perturbations = None
        if first.stability:
            self.perturbations = first.stability.perturbations if problem.has_class else "all"
        self.events = [self.event(occurrence) for occurrence in arc.occurrences]
        self.morse_index_bounds = None
        if first.stability:
            bounds = [event.index_bounds for event in self.events if event.index_bounds]
            self.morse_index_bounds = widest(bounds + [(k, k) for k in arc.indices if k is not None])
        self.periodic = proved[0].is_periodic
        self.zero_laws, self.zero_translation, self.zero_eigenvalues = proved[0].zeros

    def event(self, occurrence: Occurrence) -> Event:
        window = occurrence.window
        frequency = None if window.frequency is None else printed(window.frequency)
        reach = None if window.is_resolved else occurrence.reach
        return Event(
            kind=KINDS[window.finding],
            parameter=occurrence.parameter,
            piece=occurrence.piece,
            s=window.s.ball(),
            proved=wording.finding_text(self, window, self.formulas[occurrence.piece], frequency),
            finding=window.finding,
            turn=window.turn,
            frequency=frequency,
            window=reach,
            index_bounds=window.index_bounds,
            printed_parameter=printed(occurrence.parameter),
            printed_window=None if reach is None else printed(reach),
        )

    def state(self, piece: int, s: Any) -> State:
        """The steady state at this s of a piece, or all of those at a ball s. What lies outside [-1, 1] is cut off."""
        proved = self.spans[piece].piece
        with precision(proved.precision):
            number = as_number(s)
            interval = Interval.at(number) if isinstance(number, fmpq) else Interval.around(number)
        if not interval.meets(WHOLE):
            raise ValueError("s runs from -1 to 1")
        return State(self.problem, proved, Interval(max(interval.low, WHOLE.low), min(interval.high, WHOLE.high)))

    def solutions_at(self, value: Any) -> list[State]:
        """The steady states on the arc at which the parameter has this value, in order."""
        return [State(self.problem, *place) for place in places_of(as_number(value), self.spans, self.closed)]

    def to_json(self) -> dict[str, Any]:
        return {
            "verified": True,
            "id": self.id,
            "kind": "branch",
            "parameter": self.parameter,
            "radius": self.printed_radius,
            "nu": self.nu,
            "ends": [end._asdict() for end in self.printed_ends],
            "closed": self.closed,
            "exact": self.exact,
            "pieces": len(self.pieces),
            "events": [event.to_json() for event in self.events],
            "morse_indices": self.morse_indices,
            "symmetry": self.symmetry,
            "time": self.problem.time,
            "perturbations": self.perturbations,
            "zero_eigenvalues": self.zero_eigenvalues,
            "statement": asdict(self.statement),
        }

    def __str__(self) -> str:
        return wording.plain_text(self)
