"""The files that describe a sweep. docs/sweeps.md specifies them."""

import csv
import io
import json
from dataclasses import dataclass

from steadycert.certs.allowance import advice
from steadycert.certs.diagram import sweep as diagram
from steadycert.certs.diagram.drawing import Row
from steadycert.certs.folders import PAGE, PICTURE
from steadycert.certs.sweep_index import DESCRIPTION, INDEX, SWEEP_FOLDER, TABLE
from steadycert.certs.text import printable
from steadycert.cluster.plotted import counted_class, measure_names, row
from steadycert.cluster.sweep.events import bracketed_events
from steadycert.cluster.sweep.points import Proof
from steadycert.cluster.sweep.request import SweepRequest
from steadycert.prover.errors import Inconclusive
from steadycert.prover.problem import Document


def _json(value: object) -> bytes:
    return (json.dumps(value, indent=1, allow_nan=False) + "\n").encode()


@dataclass(frozen=True)
class Summary:
    description: Document
    index: list[Document]
    reused: int = 0

    @property
    def notes(self) -> list[str]:
        return [self.description["origin"], *self.description["notes"]]

    def shortfall(self) -> Inconclusive | None:
        missed = [point for point in self.index if point["reason"]]
        if not missed:
            return None
        first = f"{self.description['parameter']} = {missed[0]['parameter']}"
        return Inconclusive(
            "sweep",
            f"{len(missed)} of {len(self.index)} points fell short, the first at {first}; {INDEX} gives the reasons",
            "the advice given there, or another number of --points",
        )

    def _table(self) -> bytes:
        """No cell can start a formula: each is a number, starts with a name, or starts with our own words."""
        labels = self.description["measures"][1:]
        text = io.StringIO()
        writer = csv.writer(text, lineterminator="\n")
        columns = ["parameter", "certificate", "morse_index"]
        writer.writerow(
            [
                *columns,
                *(f"{k}{part}" for k in labels for part in ("", " radius")),
                "branch",
                "id",
                "reason",
                "numerical_events",
            ]
        )
        for point in self.index:
            values = [point["values"].get(label, {}).get(part) for label in labels for part in ("mid", "radius")]
            reason = point["reason"] and f"unproven: {point['reason']}"
            events = "; ".join(diagram.event_text(event, self.description["parameter"]) for event in point["events"])
            writer.writerow([*(point[key] for key in columns), *values, point["branch"], point["id"], reason, events])
        return text.getvalue().encode()

    def files(self) -> dict[str, bytes]:
        """In the order of writing."""
        return {
            DESCRIPTION: (json.dumps(self.description, allow_nan=False) + "\n").encode(),
            TABLE: self._table(),
            PICTURE: diagram.picture(self.description, self.index).encode(),
            PAGE: diagram.page(self.description, self.index).encode(),
            INDEX: _json(self.index),
        }


def _row(sample: Document) -> Row:
    return row(sample["at"], sample["measures"])


def summarize(request: SweepRequest, plan: Document, proofs: list[Proof]) -> Summary:
    """Whatever the index says about a point comes from the verifier's theorem."""
    events = bracketed_events(plan, [proof.facts for proof in proofs])
    index = []
    for planned, proof in zip(plan["points"], proofs, strict=True):
        facts = proof.facts or {}
        index.append(
            {
                "parameter": planned["parameter"],
                "certificate": proof.name if facts else None,
                "morse_index": facts.get("morse_index"),
                "values": facts.get("values", {}),
                "id": facts.get("id"),
                "reason": proof.reason and printable(proof.reason),
                "branch": planned["branch"],
                "events": [],
            }
        )
    for event in events:
        before, after = event["between"]
        if (neighbour := after if before is None else before) is not None:
            index[neighbour]["events"].append({key: value for key, value in event.items() if key != "measures"})
    factor = max((proof.factor for proof in proofs), default=1)
    description = {
        "format": SWEEP_FOLDER.format,
        "version": SWEEP_FOLDER.version,
        "title": request.job.title,
        "parameter": request.parameter,
        "range": list(plan["range"]),
        "logarithmic": plan["logarithmic"],
        "symmetry": counted_class(request.job),
        "status": diagram.STATUS,
        "origin": plan["origin"],
        "notes": [*plan["notes"], *([advice("this sweep", factor)] if factor > 1 else [])],
        "measures": measure_names(request.job),
        "events": events,
        "points": [_row(point) for point in plan["points"]],
        "branches": [
            {"parent": branch["parent"], "closed": branch["closed"], "curve": list(map(_row, branch["samples"]))}
            for branch in plan["branches"]
        ],
    }
    return Summary(description, index, sum(proof.reused for proof in proofs))
