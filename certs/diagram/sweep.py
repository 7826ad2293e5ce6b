"""A sweep's diagram, drawn from its sweep.json and index.json."""

from functools import partial
from urllib.parse import quote

from steadycert.certs.diagram.drawing import (
    CURVE,
    EVENT_SHAPES,
    INK,
    Canvas,
    Key,
    Record,
    Row,
    class_scope,
    html_page,
    index_colours,
    index_keys,
    pictures,
    table,
    telling_measure,
    text,
)

STATUS = "Points with a certificate are proved. The curves and the events between them are numerical, and not proved."


def event_text(event: Record, parameter: str) -> str:
    near = f" near {event['estimate']}" if event["estimate"] else ""
    before, after = event["morse_indices"]
    change = f"Morse index {before} to {after}" if None not in (before, after) and before != after else ""
    if change:
        change = f", {change}" if event.get("alone", True) else f" (all events there together: {change})"
    return f"likely {event['kind']}{near}, for {parameter} in [{', '.join(event['bracket'])}]{change}"


def scope(description: Record) -> list[str]:
    """What the points prove, in one or two lines."""
    return [STATUS, *class_scope(description)]


def point_status(point: Record) -> str:
    if point["morse_index"] is not None:
        return f"Morse index {point['morse_index']}"
    return "existence only" if point["certificate"] else "unproven"


def _curves(description: Record) -> list[list[Row]]:
    return [branch["curve"] for branch in description["branches"]]


def _telling_measure(description: Record) -> int:
    return telling_measure(len(description["measures"]), _curves(description))


def _colours(index: list[Record]) -> dict[int, str]:
    return index_colours(point["morse_index"] for point in index)


def _dot(colour: str) -> str:
    return f'<circle r="4.6" fill="{colour}" stroke="#fff" stroke-width="0.8"/>'


_RING = f'<circle r="4" fill="#fff" stroke="{INK}" stroke-width="1.4"/>'
_CROSS = f'<path d="M-4.5 -4.5L4.5 4.5M-4.5 4.5L4.5 -4.5" stroke="{INK}" stroke-width="1.8"/>'


def _event_mark(kind: str) -> str:
    return f'<path d="{EVENT_SHAPES[kind]}" fill="#fff" fill-opacity="0.7" stroke="#57606a" stroke-width="1.2"/>'


def _legend(description: Record, index: list[Record]) -> dict[str, list[Key]]:
    statuses = set(map(point_status, index))
    proved = index_keys(_colours(index), _dot) + [(_RING, "existence only")] * ("existence only" in statuses)
    numerical = [(f'<path d="M-8 0H8" stroke="{CURVE}" stroke-width="1.5"/>', "branch")]
    numerical += [(_CROSS, "unproven point")] * ("unproven" in statuses)
    kinds = {event["kind"] for event in description["events"] if event["measures"]}
    numerical += [(_event_mark(kind), f"likely {kind}") for kind in EVENT_SHAPES if kind in kinds]
    return {"Proved": proved, "Numerical": numerical}


def picture(description: Record, index: list[Record], measure: int | None = None, links: bool = False) -> str:
    """The diagram of one of the description's `measures`. With `links`, each point leads to its row of the page."""
    measure = _telling_measure(description) if measure is None else measure
    canvas = Canvas(description, measure, _curves(description), description["points"])
    name, colours, style = description["parameter"], _colours(index), f'stroke="{CURVE}" stroke-width="1.5"'
    parts = [line for curve in _curves(description) for line in canvas.lines(curve, style)]
    for event in description["events"]:
        if event["measures"] and canvas.shows(row := [float(event["estimate"]), *event["measures"]]):
            parts.append(canvas.mark(row, _event_mark(event["kind"]), f"{event_text(event, name)} (numerical)"))
    for number, (point, row) in enumerate(zip(index, description["points"], strict=True)):
        if row[1 + measure] is not None:
            status = point_status(point)
            shape = {"unproven": _CROSS, "existence only": _RING}.get(status) or _dot(colours[point["morse_index"]])
            mark = canvas.mark(row, shape, f"{name} = {point['parameter']}: {status}")
            parts.append(f'<a href="#point-{number}">{mark}</a>' if links else mark)
    return canvas.svg(parts, _legend(description, index), scope(description))


def _point_row(number: int, point: Record, labels: list[str], colours: dict[int, str]) -> str:
    colour = colours.get(point["morse_index"])
    values = [point["values"].get(label) for label in labels]
    name = point["certificate"]
    cells = [
        str(point["branch"]),
        text(point["parameter"]),
        f'<span style="color: {colour}">●</span> {point["morse_index"]}' if colour else point_status(point),
        *(text(f"{value['mid']} ± {value['radius']}") if value else "" for value in values),
        (f'<a href="./{quote(name)}">{text(name)}</a> ' if name else "") + text(point["reason"] or ""),
    ]
    return f'<tr id="point-{number}">{"".join(f"<td>{cell}</td>" for cell in cells)}</tr>\n'


def _event_row(event: Record) -> str:
    indices = " to ".join("?" if value is None else str(value) for value in event["morse_indices"])
    if not event.get("alone", True) and None not in event["morse_indices"]:
        indices += " (all events there together)"
    cells = [event["branch"], event["kind"], event["estimate"] or "", f"[{', '.join(event['bracket'])}]", indices]
    return f"<tr>{''.join(f'<td>{text(cell)}</td>' for cell in cells)}</tr>\n"


def page(description: Record, index: list[Record]) -> str:
    name, labels, colours = description["parameter"], description["measures"][1:], _colours(index)
    event_headers = ["branch", "likely event", f"estimate of {name}", "bracket", "proved Morse index at its ends"]
    events = table(event_headers, list(map(_event_row, description["events"])))
    events = events if description["events"] else "<p>None was found.</p>"
    rows = [_point_row(number, point, labels, colours) for number, point in enumerate(index)]
    body = (
        pictures(description, _telling_measure(description), partial(picture, description, index, links=True))
        + f"<h2>Events (numerical)</h2>\n{events}<h2>Points</h2>\n"
        + table(["branch", name, "Morse index", *labels, "certificate, or why there is none"], rows)
    )
    tally = f"{sum(point['reason'] is None for point in index)} of {len(index)} points proved"
    return html_page(description, f"Sweep in {name}", tally, scope(description), body)
