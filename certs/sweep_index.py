"""Read a sweep's index, whose claims about each point must be what that point's certificate proves."""

import csv
import io
from collections.abc import Callable, Collection
from dataclasses import asdict
from functools import partial
from typing import Any

from steadycert.certs import strict_json
from steadycert.certs.entries import Contents, Entry, Proved
from steadycert.certs.folders import PAGE, PICTURE, FolderKind, Reader
from steadycert.verifier import Limits, Rejected, Theorem, same_problem
from steadycert.verifier.rules import RAISE, require
from steadycert.verifier.statement.names import Names

INDEX, DESCRIPTION = "index.json", "sweep.json"
TABLE = "index.csv"
COLUMNS = ("parameter", "certificate", "morse_index", "branch", "id", "reason", "numerical_events")
RULE = "sweep-index"


_exact = partial(strict_json.decimal, rule=RULE)


def _check_values(source: str, values: Any, theorem: Theorem) -> None:
    """By containment, so that an index stays valid when a later verifier rounds differently."""
    require(isinstance(values, dict), RULE, "`values` must be an object")
    proved = theorem.exact_values
    for key, value in values.items():
        require(key in proved and isinstance(value, dict), RULE, f"the certificate proves no value {key:.80}")
        mid, radius = proved[key]
        contains = abs(_exact(value.get("mid")) - mid) + radius <= _exact(value.get("radius"))
        require(contains, RULE, f"{source} gives a value of {key:.80} that the certificate does not prove")


class _Points:
    """Checks points in turn; all must be about one problem, but for the value of the parameter."""

    def __init__(self, parameter: str, limits: Limits) -> None:
        self.parameter, self.limits = parameter, limits
        self.problem: dict[str, Any] | None = None
        self.compared: set[str] = set()

    def check(self, source: str, point: dict[str, Any], theorem: Proved) -> None:
        if not isinstance(theorem, Theorem):
            raise Rejected(f"[{RULE}] {source} lists the certificate of a branch as a point")
        require(point.get("id", theorem.id) == theorem.id, RULE, f"{source} gives the id of another certificate")
        index = point.get("morse_index")
        agrees = index == theorem.morse_index and type(index) is type(theorem.morse_index)
        require(agrees, RULE, f"{source} says Morse index {index!r:.20}, and the certificate {theorem.morse_index}")
        _check_values(source, point.get("values", {}), theorem)
        require(self.parameter in theorem.parameters, RULE, f"the certificate has no parameter {self.parameter:.40}")
        listed, proved = point.get("parameter"), theorem.parameters[self.parameter]
        message = f"{source} says {self.parameter} = {listed!s:.40}, and the certificate {proved:.40}"
        require(_exact(listed) == _exact(proved), RULE, message)
        if theorem.id in self.compared:  # each comparison has a budget of its own, which a repeated line must not renew
            return
        self.problem = self.problem or asdict(theorem.problem)
        try:
            same_problem(theorem, _at_point(self.problem, self.parameter, theorem), self.limits)
        except Rejected as error:
            raise Rejected(f"[{RULE}] this point is about another problem than the sweep's first: {error}") from None
        self.compared.add(theorem.id)


def swept_in(problem: dict[str, Any], parameter: str, noun: str = "sweep") -> str:
    """The name that `problem` has for the parameter that varies. Raises Rejected if it has none."""
    names = Names([], [entry["name"] for entry in problem["parameters"] if not entry["arguments"]]).meant(parameter)
    require(
        len(names) == 1, "other-problem", f"the {noun} varies {parameter:.40}, which is no parameter of this problem"
    )
    return names[0]


def _at_point(problem: dict[str, Any], parameter: str, theorem: Theorem) -> dict[str, Any]:
    """`problem`, with the sweep's `parameter` at the value that it has in `theorem`."""
    (value,) = (entry.body for entry in theorem.problem.parameters if entry.name == parameter)
    entries = [entry | {"body": value} if entry["name"] == parameter else entry for entry in problem["parameters"]]
    return problem | {"parameters": entries}


def _table_points(table: bytes, limits: Limits) -> list[dict[str, Any]]:
    """What the rows of the CSV index claim, in the form of the JSON index."""
    require(len(table) <= strict_json.MAX_BYTES * limits.factor, "limit", f"{TABLE} is too large; {RAISE}")
    points = []
    try:
        header, *rows = filter(None, csv.reader(io.StringIO(table.decode("utf-8-sig"), newline="")))
        require(len(set(header)) == len(header), RULE, f"{TABLE} repeats a column")
        labels = [key for key in header if f"{key} radius" in header]
        unknown = set(header) - {*COLUMNS, *labels, *(f"{key} radius" for key in labels)}
        require(not unknown, RULE, f"{TABLE} has the unknown column {min(unknown, default='')!r:.80}")
        for row in (dict(zip(header, cells, strict=True)) for cells in rows):
            keys = [key for key in labels if row[key]]
            point = {
                "parameter": row["parameter"],
                "certificate": row["certificate"] or None,
                "morse_index": int(row["morse_index"]) if row["morse_index"] else None,
                "values": {key: {"mid": row[key], "radius": row[f"{key} radius"]} for key in keys},
            }
            points.append(point | ({"id": row["id"]} if row.get("id") else {}))
    except (ValueError, KeyError, csv.Error):
        raise Rejected(f"[{RULE}] {TABLE} is malformed") from None
    return points


def _contents(read: Reader, limits: Limits, present: Collection[str]) -> Contents:
    """The proved points, in branch order. Raises Rejected if there is none, or if an index is malformed."""
    description = strict_json.load(read(DESCRIPTION), DESCRIPTION, RULE, limits)
    strict_json.check_format(description, DESCRIPTION, RULE, SWEEP_FOLDER.format, SWEEP_FOLDER.version)
    parameter = description.get("parameter")
    require(isinstance(parameter, str), RULE, f"{DESCRIPTION} names no parameter")
    index = strict_json.load(read(INDEX), INDEX, RULE, limits)
    listed = isinstance(index, list) and all(isinstance(point, dict) and "certificate" in point for point in index)
    require(listed, RULE, f"{INDEX} must be a list of points, each with `certificate`")

    points = _Points(parameter, limits)
    entries: dict[str, Entry] = {}
    rows = _table_points(read(TABLE), limits) if TABLE in present else []
    for source, point in [*((INDEX, point) for point in index), *((TABLE, row) for row in rows)]:
        name = point["certificate"]
        if name is None:
            silent = point.get("morse_index") is None and not point.get("values") and point.get("id") is None
            require(silent, RULE, f"in {source}, a point with no certificate has a Morse index, a value or an id")
            continue
        require(isinstance(name, str) and name != "", RULE, "`certificate` must be a file's name or null")
        earlier = entries[name].claims if name in entries else ()
        claims: tuple[Callable[[Proved], None], ...] = (*earlier, partial(points.check, source, point))
        entries[name] = Entry(name, partial(read, name), claims, swept=parameter, frees_swept=True)
    require(bool(entries), RULE, "the sweep has no proved point")
    unproven = sum(point["certificate"] is None for point in index)
    note = f"{unproven} of the sweep's {len(index)} points are listed as unproven; " if unproven else ""
    return Contents(list(entries.values()), [note + "the curve and the events between points are numerical"])


SWEEP_FOLDER = FolderKind("sweep", "sweeps", 1, DESCRIPTION, INDEX, (TABLE, PICTURE, PAGE), "at_*.cert", _contents)
