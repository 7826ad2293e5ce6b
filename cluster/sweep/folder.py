"""The files that describe a sweep. docs/sweeps.md specifies them."""

import csv
import io
import json
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass
from pathlib import Path

from flint import fmpq

from steadycert.certs import diagram
from steadycert.certs.allowance import advice, with_enough_limits
from steadycert.certs.errors import RequestError
from steadycert.certs.files import check_writable
from steadycert.certs.sweep_index import DESCRIPTION, INDEX, RULE, VIEWS, sweep_contents
from steadycert.certs.text import printable
from steadycert.cluster.sweep.events import bracketed_events
from steadycert.cluster.sweep.points import Proof
from steadycert.cluster.sweep.request import SweepRequest
from steadycert.prover.errors import Inconclusive
from steadycert.prover.job import Job
from steadycert.prover.problem import Document
from steadycert.verifier import Limits, Theorem
from steadycert.verifier.rules import Budget, require
from steadycert.verifier.statement.expansion import Expansion
from steadycert.verifier.statement.labels import value_key
from steadycert.verifier.statement.printing import Printer
from steadycert.verifier.statement.reader import read_problem
from steadycert.verifier.statement.records import Value
from steadycert.verifier.statement.terms import Terms

FORMAT, VERSION = "steadycert-sweep", 1
TABLE, PICTURE, PAGE = VIEWS


def prepare(folder: Path) -> None:
    """Make the folder, and refuse now one whose files a sweep cannot, or must not, replace."""
    if folder.exists() and not folder.is_dir():
        raise RequestError(f"{folder} is a file; a sweep needs a folder")
    folder.mkdir(parents=True, exist_ok=True)
    for name in (INDEX, DESCRIPTION, *VIEWS):
        check_writable(folder / name)
    try:
        description = json.loads((folder / DESCRIPTION).read_bytes())
        ours, version = description["format"] == FORMAT, description["version"]
    except (OSError, ValueError, LookupError, TypeError, RecursionError):  # a sweep's own may be damaged
        ours, version = any(folder.glob("at_*.cert")), VERSION
    if ours and version != VERSION:
        raise RequestError(f"{folder} holds a sweep in a newer format; upgrade steadycert, or choose another folder")
    for name in (INDEX, DESCRIPTION, *VIEWS):
        if not ours and (folder / name).exists():
            raise RequestError(f"{folder / name} is not part of a sweep, and would be replaced; choose another folder")


@contextmanager
def reserved(folder: Path) -> Iterator[None]:
    """`prepare` the folder. If the work then ends without a file, remove the folders that were made for it."""
    made = [path for path in (folder, *folder.parents) if not path.exists()]
    try:
        prepare(folder)
        yield
    except BaseException:
        for path in made:
            with suppress(OSError):
                path.rmdir()
        raise


def check_index(files: dict[str, bytes], theorems: dict[str, Theorem]) -> None:
    """Raises Rejected unless the index among `files`, from another machine, says only what the `theorems` do."""
    require({INDEX, DESCRIPTION} <= files.keys(), RULE, "the sweep has no index")

    def check(limits: Limits) -> None:
        for entry in sweep_contents(files.__getitem__, limits).entries:
            require(entry.name in theorems, RULE, f"the certificate {entry.name:.80} is missing")
            for claim in entry.claims:
                claim(theorems[entry.name])

    with_enough_limits(check)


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


def _place(sample: Document) -> list[float | None]:
    """The parameter and the measures, to more digits than a picture needs."""
    return [None if value is None else float(f"{value:.12g}") for value in (sample["at"], *sample["measures"])]


def _keys(job: Job) -> list[str]:
    """Those under which a theorem lists the job's values. They are needed even if no point is proved."""
    budget = Budget(Limits(), 0)
    problem = read_problem(job.problem.statement(), budget)
    printer = Printer(problem, Expansion(problem.parameters, Terms(budget)))
    as_lists = json.loads(json.dumps([asdict(value) for value in job.values]))
    return [value_key(Value(**fields, accuracy=fmpq(0)), printer) for fields in as_lists]


def summarize(request: SweepRequest, plan: Document, proofs: list[Proof]) -> Summary:
    """Whatever the index says about a point comes from the verifier's theorem."""
    job, unknowns = request.job, request.job.problem.unknowns
    labels = _keys(job)
    in_class = job.problem.reflection and job.options.perturbations == "class"
    parities = {own.name: "even" if own.parity == 1 else "odd" for own in unknowns} if in_class else {}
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
        "format": FORMAT,
        "version": VERSION,
        "title": request.job.title,
        "parameter": request.parameter,
        "range": list(plan["range"]),
        "logarithmic": plan["logarithmic"],
        "symmetry": parities,
        "status": diagram.STATUS,
        "origin": plan["origin"],
        "notes": [*plan["notes"], *([advice("this sweep", factor)] if factor > 1 else [])],
        "measures": [f"root mean square of {', '.join(own.name for own in unknowns)}", *labels],
        "events": events,
        "points": [_place(point) for point in plan["points"]],
        "branches": [
            {"parent": branch["parent"], "closed": branch["closed"], "curve": list(map(_place, branch["samples"]))}
            for branch in plan["branches"]
        ],
    }
    return Summary(description, index, sum(proof.reused for proof in proofs))
