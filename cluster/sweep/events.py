"""Set the numerical events of a branch between its proved points."""

from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal
from itertools import pairwise

from steadycert.prover.problem import Document
from steadycert.prover.search.events import BRANCH_POINT, FOLD, HOPF
from steadycert.prover.search.plan import decimal_text

INDEX_STEPS = {FOLD: (1,), BRANCH_POINT: (0, 1), HOPF: (2,)}


def _rounded(value: float, plan: Document, digits: int, rounding: str | None = None) -> str:
    """To `digits` digits of the range's width, or on a logarithmic axis of the value itself."""
    low, high = plan["range"]
    unit = Decimal(1).scaleb(Decimal(abs(value) if plan["logarithmic"] else high - low).adjusted() + 1 - digits)
    return decimal_text((Decimal(repr(value)) / unit).to_integral_value(rounding) * unit)


def _bracket(plan: Document, branch: int, before: int | None, after: int | None) -> list[str]:
    """The parameter's range along the curve between two points. At a fold it reaches beyond both."""
    points = [plan["points"][index] for index in (before, after) if index is not None]
    start = -1.0 if before is None else points[0]["position"]
    end = float("inf") if after is None else points[-1]["position"]
    values = [
        sample["at"]
        for sample in plan["branches"][branch]["samples"]
        if (start < sample["position"] < end if start < end else not end <= sample["position"] <= start)
    ]
    low = [(float(point["parameter"]), point["parameter"]) for point in points]
    high = low.copy()
    if values:
        first, last = plan["range"]
        margin = 0 if plan["logarithmic"] else 1e-6 * (last - first)  # for the error in the tip of a fold
        if min(values) < min(low, default=(float("inf"),))[0]:
            low = [(min(values), _rounded(max(min(values) - margin, first), plan, 5, ROUND_FLOOR))]
        if max(values) > max(high, default=(-float("inf"),))[0]:
            high = [(max(values), _rounded(min(max(values) + margin, last), plan, 5, ROUND_CEILING))]
    return [min(low)[1], max(high)[1]]


def _unstable_complex(facts: Document) -> int:
    disks = [disk for disk in facts["eigenvalues"] if Decimal(disk["re"]) > 0]
    return sum(disk["count"] for disk in disks if abs(Decimal(disk["im"])) > Decimal(disk["radius"]))


def _accounts_for(kind: str, before: int | None, after: int | None) -> bool:
    """Whether one event of this kind changes the index so. At the tip of a pitchfork it stays as it is."""
    return before is not None and after is not None and abs(after - before) in INDEX_STEPS[kind]


def bracketed_events(plan: Document, facts: list[Document | None]) -> list[Document]:
    """The plan's events, and one more wherever the proved index changes without any."""
    indices = [theorem["morse_index"] if theorem else None for theorem in facts]
    counted = any(index is not None for index in indices)
    events = []
    for branch, curve in enumerate(plan["branches"]):
        proved: list[int | None] = [
            number
            for number, point in enumerate(plan["points"])
            if point["branch"] == branch and (indices[number] is not None if counted else facts[number])
        ]
        found = [event for event in plan["events"] if event["branch"] == branch]
        gaps = list(pairwise([*proved, proved[0]] if curve["closed"] and proved else [None, *proved, None]))
        for before, after in gaps:
            start = -1.0 if before is None else plan["points"][before]["position"]
            end = float("inf") if after is None else plan["points"][after]["position"]
            within = [event for event in found if start < event["position"] <= end]
            if start >= end:  # round the seam of a closed branch
                within = [e for e in found if e["position"] > start] + [e for e in found if e["position"] <= end]
            named = [(event["kind"], _rounded(event["at"], plan, 7), event["measures"]) for event in within]
            change = [None if number is None else indices[number] for number in (before, after)]
            if not named and before is not None and after is not None and change[0] != change[1]:
                first, second = (_unstable_complex(theorem) for theorem in (facts[before], facts[after]) if theorem)
                named = [(HOPF if second - first == change[1] - change[0] else BRANCH_POINT, None, None)]  # type: ignore
            events += [
                {
                    "kind": kind,
                    "numerical": True,
                    "branch": branch,
                    "estimate": estimate,
                    "bracket": _bracket(plan, branch, before, after),
                    "between": [before, after],
                    "morse_indices": change,
                    "alone": len(named) == 1 and _accounts_for(kind, *change),
                    "measures": measures,
                }
                for kind, estimate, measures in named
            ]
    return events
