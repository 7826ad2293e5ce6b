"""A branch's index, whose claims about each arc must follow from that arc's certificate."""

from collections.abc import Collection
from dataclasses import asdict
from fnmatch import fnmatch
from functools import partial
from typing import Any

from flint import fmpq

from steadycert.certs import strict_json
from steadycert.certs.entries import Contents, Entry, Proved
from steadycert.certs.folders import PAGE, PICTURE, FolderKind, Reader
from steadycert.verifier import BranchTheorem, Limits, Rejected, same_problem
from steadycert.verifier.decimals import round_ball, text
from steadycert.verifier.rules import require

INDEX = "branch.json"
RULE = "branch-index"
ROOM = 100  # by which a ball is widened, since a later verifier may enclose less tightly


def _ball(ball: Any) -> tuple[fmpq, fmpq]:
    require(isinstance(ball, dict), RULE, "a ball needs `mid` and `radius`")
    return strict_json.decimal(ball.get("mid"), RULE), strict_json.decimal(ball.get("radius"), RULE)


def _widened(ball: dict[str, str]) -> dict[str, str]:
    mid, radius = _ball(ball)
    (mid,), radius = round_ball([mid], ROOM * radius, 1)
    return {"mid": text(mid), "radius": text(radius)}


def _counted_class(theorem: BranchTheorem) -> dict[str, str]:
    return theorem.symmetry if theorem.perturbations == "class" else {}


def claims(theorem: BranchTheorem) -> dict[str, Any]:
    """What the index says about an arc."""
    facts = theorem.to_json()
    return {
        "id": theorem.id,
        "closed": theorem.closed,
        "ends": list(map(_widened, facts["ends"])),
        "events": [{"kind": event["kind"], "parameter": _widened(event["parameter"])} for event in facts["events"]],
        "morse_indices": facts["morse_indices"],
    }


def _check_balls(what: str, listed: Any, proved: list[dict[str, str]]) -> None:
    require(isinstance(listed, list) and len(listed) == len(proved), RULE, f"{INDEX} miscounts the arc's {what}s")
    for (mid, radius), ball in zip(map(_ball, listed), proved, strict=True):
        true_mid, true_radius = _ball(ball)
        message = f"{INDEX} places an {what} where the certificate does not, which has {ball['mid']:.40}"
        require(abs(mid - true_mid) + true_radius <= radius, RULE, message)


class _Arcs:
    """Checks arcs in turn; all must be about one problem and one parameter."""

    def __init__(self, description: dict[str, Any], limits: Limits) -> None:
        self.description, self.limits = description, limits
        self.problem: dict[str, Any] | None = None

    def check(self, arc: dict[str, Any], theorem: Proved) -> None:
        if not isinstance(theorem, BranchTheorem):
            raise Rejected(f"[{RULE}] {INDEX} lists the certificate of a point as an arc")
        facts, events = theorem.to_json(), arc.get("events")
        listed = isinstance(events, list) and all(isinstance(event, dict) for event in events)
        require(listed, RULE, "`events` must be a list of objects")
        pairs = {
            "id": (arc.get("id"), theorem.id),
            "parameter": (self.description.get("parameter"), theorem.parameter),
            "events": ([event.get("kind") for event in arc["events"]], [event.kind for event in theorem.events]),
            "morse_indices": (arc.get("morse_indices"), facts["morse_indices"]),
            "closed": (arc.get("closed"), theorem.closed),
        }
        for key, (said, proved) in pairs.items():  # as text, in which true is not 1
            message = f"{INDEX} gives {said!r:.80} for `{key}`, and the certificate {proved!r:.80}"
            require(repr(said) == repr(proved), RULE, message)
        same_class = theorem.morse_indices is None or self.description.get("symmetry") == _counted_class(theorem)
        require(same_class, RULE, f"`symmetry` in {INDEX} is not the class in which the certificate counts")
        _check_balls("end", arc.get("ends"), facts["ends"])
        places = [[event.get("parameter") for event in own["events"]] for own in (arc, facts)]
        _check_balls("event", *places)
        self.problem = self.problem or asdict(theorem.problem)
        try:
            same_problem(theorem, self.problem, self.limits)
        except Rejected as error:
            raise Rejected(f"[{RULE}] this arc is about another problem than the folder's first: {error}") from None


def _contents(read: Reader, limits: Limits, present: Collection[str]) -> Contents:
    """The arcs, in order. Raises Rejected if there is none, or if the index is malformed."""
    description = strict_json.load(read(INDEX), INDEX, RULE, limits)
    strict_json.check_format(description, INDEX, RULE, BRANCH_FOLDER.format, BRANCH_FOLDER.version)
    for key in ("arcs", "gaps"):
        items = description.get(key)
        listed = isinstance(items, list) and all(isinstance(item, dict) for item in items)
        require(listed, RULE, f"`{key}` in {INDEX} must be a list of objects")
    arcs, entries = _Arcs(description, limits), {}
    for arc in description["arcs"]:
        name = arc.get("certificate")
        require(isinstance(name, str) and name != "", RULE, "`certificate` must be a file's name")
        require(name not in entries, RULE, f"{INDEX} lists {name:.80} twice")
        entries[name] = Entry(name, partial(read, name), (partial(arcs.check, arc),))
    require(bool(entries), RULE, "the folder has no proved arc")
    notes = ["each arc is proved from end to end; the range, the gaps and the diagram are not checked"]
    if count := len(description["gaps"]):
        notes.append(f"{INDEX} lists {count} {'stretch' if count == 1 else 'stretches'} as not proved")
    if unlisted := sorted(name for name in present if fnmatch(name, "*.cert") and name not in entries):
        notes.append(f"not checked, as {INDEX} does not list them: {', '.join(unlisted):.200}")
    return Contents(list(entries.values()), notes)


BRANCH_FOLDER = FolderKind(
    "branch", "branches", 1, INDEX, INDEX, (PICTURE, PAGE), "arc-*.cert", _contents, r"arc-[0-9]+\.cert"
)
