"""From proved pieces to one arc: junctions, ends, and the events in order (docs/branch-mathematics.md, 4 and 8)."""

from __future__ import annotations

from dataclasses import dataclass, replace
from itertools import groupby
from typing import NamedTuple

from flint import arb, fmpq

from ..ledger import Ledger
from ..rules import keep, require
from ..workers import Workers
from .curves import Interval
from .events import KINDS, Finding, Stretch, Window
from .index import widest
from .junctions import exact_landing
from .piece import ProvedPiece, Shared, Task, check_piece
from .records import Branch, BranchCertificate, Piece


class Span(NamedTuple):
    """The part of a piece that counts runs from an s in `start` to an s in `stop`."""

    piece: ProvedPiece
    start: Interval
    stop: Interval


@dataclass(frozen=True)
class Occurrence:
    """A window on the arc. One that reaches beyond its piece has the number and the s of where it begins."""

    piece: int
    window: Window
    parameter: arb  # at the event
    reach: arb  # the parameter on the whole window


class Arc(NamedTuple):
    spans: list[Span]
    ends: tuple[fmpq | arb, fmpq | arb]  # of the parameter
    occurrences: list[Occurrence]
    indices: list[int | None]  # before, between and after them


def junctions_of(branch: Branch) -> list[tuple[int, int]]:
    """The numbers of each piece and its successor."""
    count = len(branch.pieces)
    return [(k, (k + 1) % count) for k in range(count if branch.ends is None else count - 1)]


def size_of(piece: Piece) -> int:
    """About as many columns of one steady state as take the same time."""
    columns = sum(len(own.M.column_exponents) for own in piece.existence.segments) if piece.existence else 0
    return (columns + (len(piece.stability.mu) if piece.stability else 0)) * piece.column_degree


def check_pieces(certificate: BranchCertificate, workers: Workers, ledger: Ledger) -> list[ProvedPiece]:
    """Uniqueness in a piece through an exact branch is not that of v, so its own ends must land on its neighbours."""
    branch = certificate.branch
    tasks = [Task(number, piece, {}) for number, piece in enumerate(branch.pieces)]
    for first, second in junctions_of(branch):
        if branch.pieces[second].passes_through:
            tasks[second].neighbours[-1] = branch.pieces[first]
        elif branch.pieces[second].is_regular:
            tasks[first].neighbours[1] = branch.pieces[second]
    shared = Shared(certificate.problem, certificate.laws, branch.parameter)
    proved: list[ProvedPiece] = []
    for piece in workers.map("pieces", check_piece, shared, tasks, sum(map(size_of, branch.pieces))):
        keep(sum(ball.stored_bits() for segment in piece.enclosures.derivatives for own in segment for ball in own))
        ledger.extend(row._replace(left_name=f"{row.left_name}, piece {len(proved)}") for row in piece.ledger)
        proved.append(piece)
    return proved


def where_parameter_is(value: fmpq, piece: ProvedPiece, which: int) -> Interval:
    """Holds the first (`which` = 0) or the last (-1) s at which p has this value."""
    if piece.line:
        found = [Interval.at(s) for s in [piece.line.solve(value)] if abs(s) <= 1]
    else:
        found = piece.p.may_equal(value)
    is_reached = bool(found) and (piece.line is not None or piece.p.passes(value, found[which]))
    require(
        is_reached, "ends", f"the arc is not proved to reach the parameter value {arb(value).str(10, radius=False)}"
    )
    return found[which]


def spans_of(branch: Branch, proved: list[ProvedPiece], ledger: Ledger) -> list[Span]:
    starts = [Interval.at(-1)] * len(proved)
    stops = [Interval.at(1)] * len(proved)
    for first, second in junctions_of(branch):
        lines = proved[first].line, proved[second].line
        if branch.pieces[second].is_exact:
            assert lines[0] and lines[1]
            starts[second] = exact_landing(lines[0], lines[1])
            continue
        if branch.pieces[second].passes_through:
            landing, host = proved[second].landings[-1], first
            stops[first] = landing.s
        else:
            landing, host = proved[first].landings[1], second
            starts[second] = landing.s
        name = f"the distance between pieces {first} and {second}"
        ledger.check("junction", name, landing.distance, "<=", f"R of piece {host}", proved[host].contraction.R)

    first_value, last_value = branch.ends or (None, None)
    if first_value is not None:
        starts[0] = where_parameter_is(first_value, proved[0], 0)
    if last_value is not None:
        stops[-1] = where_parameter_is(last_value, proved[-1], -1)
    for number, (start, stop) in enumerate(zip(starts, stops, strict=True)):
        require(start.high < stop.low, "orientation", f"piece {number} is not proved to end after it starts")
    return list(map(Span, proved, starts, stops))


def counted(number: int, span: Span) -> list[Stretch | Occurrence]:
    """The parts within the span. Of a window that an end of the span may cut, only the bounds on the index remain."""
    piece, start, stop = span
    parts: list[Stretch | Occurrence] = []
    for part in piece.parts:
        low, high = part.interval
        if isinstance(part, Stretch):
            parts += [part] if start.high < high and low < stop.low else []
        elif part.interval.meets(Interval(start.low, stop.high)):
            if not start.high < low <= high < stop.low:
                cut = Interval(low if start.high < low else start.low, high if high < stop.low else stop.high)
                part = Window(cut, Finding.NOTHING, cut, part.index_bounds)
            parts.append(Occurrence(number, part, piece.p.on(part.s), piece.p.on(part.interval)))
    return parts


def joined(touching: list[Occurrence]) -> Occurrence:
    """Windows touch only where a junction has cut them."""
    first, *others = touching
    for other in others:
        bounds = [own.window.index_bounds for own in (first, other) if own.window.index_bounds]
        window = replace(first.window, index_bounds=widest(bounds) if bounds else None)
        reach = first.reach.union(other.reach)
        first = Occurrence(first.piece, window, reach, reach)
    return first


def in_order(spans: list[Span]) -> tuple[list[Occurrence], list[int | None]]:
    """Stretches that meet at a junction share a steady state, and with it their index."""
    parts = [part for number, span in enumerate(spans) for part in counted(number, span)]
    occurrences: list[Occurrence] = []
    indices: list[int | None] = [None]
    for _, group in groupby(parts, type):
        alike = list(group)
        if isinstance(alike[0], Stretch):
            indices[-1] = alike[0].index
        else:
            occurrences.append(joined([part for part in alike if isinstance(part, Occurrence)]))
            indices.append(None)
    for k, (own, before, after) in enumerate(zip(occurrences, indices, indices[1:], strict=False)):
        if own.window.finding is Finding.NOTHING and None not in (before, after) and before != after:
            occurrences[k] = replace(own, window=replace(own.window, finding=Finding.CROSSING))
    return occurrences, indices


def end_value(claimed: fmpq | None, piece: ProvedPiece, s: Interval) -> fmpq | arb:
    if claimed is not None:
        return claimed
    return piece.line.offset + piece.line.slope * s.low if piece.line and s.low == s.high else piece.p.on(s)


def check_zeros(proved: list[ProvedPiece]) -> None:
    """Each piece sets its own forced zeros aside, and the theorem names one number of them for all stretches."""
    for number, piece in enumerate(proved):
        counts = piece.zeros.multiplicity, proved[0].zeros.multiplicity
        message = f"0 is proved to be an eigenvalue {counts[0]} times here, and {counts[1]} times on the first piece"
        require(counts[0] == counts[1], "zeros", f"{message} (piece {number})")


def check_arc(branch: Branch, proved: list[ProvedPiece], ledger: Ledger) -> Arc:
    check_zeros(proved)
    spans = spans_of(branch, proved, ledger)
    occurrences, indices = in_order(spans)
    kinds = [KINDS[occurrence.window.finding] for occurrence in occurrences]
    require(branch.events in (None, kinds), "events", f"the events are {', '.join(kinds) or 'none'}, not those claimed")
    counts = indices if branch.pieces[0].stability else None
    require(branch.morse_indices in (None, counts), "morse-index", f"the Morse indices are {counts}, not those claimed")
    first, last = branch.ends or (None, None)
    ends = end_value(first, proved[0], spans[0].start), end_value(last, proved[-1], spans[-1].stop)
    return Arc(spans, ends, occurrences, indices)
