"""A sweep's bifurcation diagram, as SVG and as one HTML page, drawn from its sweep.json and index.json."""

import colorsys
import math
from collections.abc import Iterator
from dataclasses import dataclass
from html import escape
from itertools import groupby
from typing import Any
from urllib.parse import quote

from steadycert.certs.report.page import POLICY, STYLE
from steadycert.certs.text import printable

Record = dict[str, Any]

STATUS = "Points with a certificate are proved. The curves and the events between them are numerical, and not proved."
WIDTH, HEIGHT = 860, 530
LEFT, RIGHT, TOP, BOTTOM = 84, 664, 46, 440
LEGEND_ROWS = 11  # of Morse indices
INK, CURVE, GRID = "#1b1f24", "#8c959f", "#eaeef2"
# Okabe and Ito's colours, which readers with colour blindness can tell apart.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", "#c9bc1f")
EVENT_SHAPES = {
    "fold": "M0 -6L5.5 4H-5.5Z",
    "branch point": "M-4.5 -4.5H4.5V4.5H-4.5Z",
    "Hopf": "M0 -6.5L6.5 0L0 6.5L-6.5 0Z",
    "crossing": "M0 6L5.5 -4H-5.5Z",
}


def _text(text: object, limit: int = 10**6) -> str:
    shown = printable(str(text))
    return escape(shown if len(shown) <= limit else shown[: limit - 1] + "…")


def event_text(event: Record, parameter: str) -> str:
    near = f" near {event['estimate']}" if event["estimate"] else ""
    before, after = event["morse_indices"]
    change = f"Morse index {before} to {after}" if None not in (before, after) and before != after else ""
    if change:
        change = f", {change}" if event.get("alone", True) else f" (all events there together: {change})"
    return f"likely {event['kind']}{near}, for {parameter} in [{', '.join(event['bracket'])}]{change}"


def scope(description: Record) -> str:
    """What the points prove, in one or two lines."""
    parities = ", ".join(f"{name} is {parity}" for name, parity in description["symmetry"].items())
    return STATUS + (f"\nMorse indices count only within the class where {parities}." if parities else "")


def point_status(point: Record) -> str:
    if point["morse_index"] is not None:
        return f"Morse index {point['morse_index']}"
    return "existence only" if point["certificate"] else "unproven"


@dataclass(frozen=True)
class _Scale:
    low: float
    high: float
    start: float  # in pixels
    end: float
    logarithmic: bool = False

    def __call__(self, value: float) -> float:
        low, high, value = map(math.log if self.logarithmic else float, (self.low, self.high, value))
        return round(self.start + (value - low) / (high - low) * (self.end - self.start), 2)

    def ticks(self) -> Iterator[tuple[float, str]]:
        if self.logarithmic:
            powers = range(math.ceil(math.log10(self.low)), math.floor(math.log10(self.high)) + 1)
            yield from ((10.0**power, f"{10.0**power:g}") for power in powers[:: len(powers) // 9 + 1])
            return
        unit = 10.0 ** math.floor(math.log10((self.high - self.low) / 8))
        step = next(unit * factor for factor in (1, 2, 5, 10) if (self.high - self.low) / (unit * factor) <= 8)
        digits = max(math.floor(math.log10(max(abs(self.low), abs(self.high)) / unit)) + 2, 4)
        for multiple in range(math.ceil(self.low / step), math.floor(self.high / step) + 1):
            yield multiple * step, f"{multiple * step:.{digits}g}"


def _values(description: Record, measure: int) -> list[list[float]]:
    """The measure along each branch."""
    curves = (branch["curve"] for branch in description["branches"])
    return [[row[1 + measure] for row in curve if row[1 + measure] is not None] for curve in curves]


def _scales(description: Record, measure: int) -> tuple[_Scale, _Scale]:
    values = [value for curve in _values(description, measure) for value in curve] or [0.0]
    # A branch that runs off far beyond every point is cut, or it would flatten the rest.
    reach = 5 * max(abs(row[1 + measure] or 0.0) for row in description["points"])
    if len(description["points"]) < 5 or not reach:
        reach = math.inf
    low, high = max(min(values), -reach), min(max(values), reach)
    size = max(abs(low), abs(high))
    typical = max(row[1] or 0.0 for row in description["points"])
    if size < 1e-9 * typical and "_x" not in description["measures"][measure]:  # zero but for rounding
        size = 10 * typical
    margin = 0.07 * (high - low) if high - low > 1e-9 * size else 0.1 * size or 1.0
    first, last = description["range"]
    across = _Scale(first, last, LEFT + 14, RIGHT - 14, description["logarithmic"])
    return across, _Scale(low - margin, high + margin, BOTTOM, TOP)


def _telling_measure(description: Record) -> int:
    """The first point value that changes along every branch on which the solution does; otherwise the norm."""

    def spreads(measure: int) -> list[float]:
        return [max(curve) - min(curve) if curve else 0.0 for curve in _values(description, measure)]

    norms = spreads(0)
    for measure in range(1, len(description["measures"])):
        own = spreads(measure)
        floor = 1e-6 * max(own)
        if max(own) > 1e-10 * max(norms) and all(
            a > floor or b <= 1e-6 * max(norms) for a, b in zip(own, norms, strict=True)
        ):
            return measure
    return min(1, len(description["measures"]) - 1) if max(norms) == 0 else 0


def _colours(index: list[Record]) -> dict[int, str]:
    found = sorted({point["morse_index"] for point in index} - {None})
    if len(found) > len(COLOURS):
        hues = (colorsys.hls_to_rgb(0.66 * (1 - rank / (len(found) - 1)), 0.42, 0.85) for rank in range(len(found)))
        return {
            value: "#" + bytes(round(255 * part) for part in hue).hex() for value, hue in zip(found, hues, strict=True)
        }
    return {value: COLOURS[value if max(found) < len(COLOURS) else rank] for rank, value in enumerate(found)}


def _dot(colour: str) -> str:
    return f'<circle r="4.6" fill="{colour}" stroke="#fff" stroke-width="0.8"/>'


_RING = f'<circle r="4" fill="#fff" stroke="{INK}" stroke-width="1.4"/>'
_CROSS = f'<path d="M-4.5 -4.5L4.5 4.5M-4.5 4.5L4.5 -4.5" stroke="{INK}" stroke-width="1.8"/>'


def _event_mark(kind: str) -> str:
    return f'<path d="{EVENT_SHAPES[kind]}" fill="#fff" fill-opacity="0.7" stroke="#57606a" stroke-width="1.2"/>'


def _placed(x: float, y: float, shape: str, hint: str = "") -> str:
    return f'<g transform="translate({x} {y})">{f"<title>{_text(hint)}</title>" if hint else ""}{shape}</g>'


def _axes(description: Record, measure: int, x: _Scale, y: _Scale) -> Iterator[str]:
    for value, label in x.ticks():
        yield f'<path d="M{x(value)} {TOP}V{BOTTOM}" stroke="{GRID}"/>'
        yield f'<text x="{x(value)}" y="{BOTTOM + 18}" text-anchor="middle">{label}</text>'
    for value, label in y.ticks():
        yield f'<path d="M{LEFT} {y(value)}H{RIGHT}" stroke="{GRID}"/>'
        yield f'<text x="{LEFT - 6}" y="{y(value) + 4}" text-anchor="end">{label}</text>'
    yield f'<path d="M{LEFT} {TOP}H{RIGHT}V{BOTTOM}H{LEFT}Z" fill="none" stroke="{CURVE}"/>'
    name = 'text-anchor="middle" font-size="14"'
    yield f'<text x="{(LEFT + RIGHT) / 2}" y="{BOTTOM + 40}" {name}>{_text(description["parameter"])}</text>'
    turned = f'transform="translate(18 {(TOP + BOTTOM) / 2}) rotate(-90)"'
    yield f"<text {turned} {name}>{_text(description['measures'][measure], 50)}</text>"


def _legend(description: Record, index: list[Record], colours: dict[int, str]) -> Iterator[str]:
    statuses = set(map(point_status, index))
    shown = list(colours)
    if len(shown) > LEGEND_ROWS:
        shown = [shown[round(row * (len(shown) - 1) / (LEGEND_ROWS - 1))] for row in range(LEGEND_ROWS)]
    proved = [(_dot(colours[value]), f"Morse index {value}") for value in shown]
    proved += [(_RING, "existence only")] * ("existence only" in statuses)
    numerical = [(f'<path d="M-8 0H8" stroke="{CURVE}" stroke-width="1.5"/>', "branch")]
    numerical += [(_CROSS, "unproven point")] * ("unproven" in statuses)
    kinds = {event["kind"] for event in description["events"] if event["measures"]}
    numerical += [(_event_mark(kind), f"likely {kind}") for kind in EVENT_SHAPES if kind in kinds]
    y = TOP + 10
    for heading, rows in (("Proved", proved), ("Numerical", numerical)):
        if rows:
            yield f'<text x="{RIGHT + 18}" y="{y}" font-weight="bold">{heading}</text>'
        for shape, label in rows:
            y += 19
            yield _placed(RIGHT + 27, y - 4, shape) + f'<text x="{RIGHT + 42}" y="{y}">{label}</text>'
        y += 30 * bool(rows)


def picture(description: Record, index: list[Record], measure: int | None = None, links: bool = False) -> str:
    """The diagram of one of the description's `measures`. With `links`, each point leads to its row of the page."""
    measure = _telling_measure(description) if measure is None else measure
    x, y = _scales(description, measure)
    name, colours = description["parameter"], _colours(index)
    title = description["title"] or f"Steady states against {name}"
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {WIDTH} {HEIGHT}" width="{WIDTH}" role="img" '
        f'font-family="system-ui, Helvetica, Arial, sans-serif" font-size="12" fill="{INK}">',
        f'<desc>{_text(title)}. {STATUS}</desc><rect width="{WIDTH}" height="{HEIGHT}" fill="#fff"/>',
        f'<text x="{LEFT}" y="28" font-size="16">{_text(title, 85)}</text>',
        *_axes(description, measure, x, y),
    ]

    def visible(value: float | None) -> bool:
        return value is not None and y.low <= value <= y.high

    for branch in description["branches"]:
        for shown, rows in groupby(branch["curve"], lambda row: visible(row[1 + measure])):
            if shown:
                path = " ".join(f"{x(row[0])},{y(row[1 + measure])}" for row in rows)
                parts.append(f'<polyline points="{path}" fill="none" stroke="{CURVE}" stroke-width="1.5"/>')
    for event in description["events"]:
        if event["measures"] and visible(event["measures"][measure]):
            place = x(float(event["estimate"])), y(event["measures"][measure])
            parts.append(_placed(*place, _event_mark(event["kind"]), f"{event_text(event, name)} (numerical)"))
    for number, (point, row) in enumerate(zip(index, description["points"], strict=True)):
        if row[1 + measure] is not None:
            status = point_status(point)
            shape = {"unproven": _CROSS, "existence only": _RING}.get(status) or _dot(colours[point["morse_index"]])
            mark = _placed(x(row[0]), y(row[1 + measure]), shape, f"{name} = {point['parameter']}: {status}")
            parts.append(f'<a href="#point-{number}">{mark}</a>' if links else mark)
    parts += _legend(description, index, colours)
    for number, line in enumerate(scope(description).splitlines()):
        parts.append(f'<text x="{LEFT}" y="{BOTTOM + 64 + 16 * number}" fill="#57606a">{_text(line, 120)}</text>')
    return "\n".join([*parts, "</svg>\n"])


def _table(headers: list[str], rows: list[str]) -> str:
    head = "".join(f"<th>{_text(header)}</th>" for header in headers)
    return f'<div class="scroll"><table>\n<tr>{head}</tr>\n{"".join(rows)}</table></div>\n'


def _point_row(number: int, point: Record, labels: list[str], colours: dict[int, str]) -> str:
    colour = colours.get(point["morse_index"])
    values = [point["values"].get(label) for label in labels]
    name = point["certificate"]
    cells = [
        str(point["branch"]),
        _text(point["parameter"]),
        f'<span style="color: {colour}">●</span> {point["morse_index"]}' if colour else point_status(point),
        *(_text(f"{value['mid']} ± {value['radius']}") if value else "" for value in values),
        (f'<a href="./{quote(name)}">{_text(name)}</a> ' if name else "") + _text(point["reason"] or ""),
    ]
    return f'<tr id="point-{number}">{"".join(f"<td>{cell}</td>" for cell in cells)}</tr>\n'


def _event_row(event: Record) -> str:
    indices = " to ".join("?" if value is None else str(value) for value in event["morse_indices"])
    if not event.get("alone", True) and None not in event["morse_indices"]:
        indices += " (all events there together)"
    cells = [event["branch"], event["kind"], event["estimate"] or "", f"[{', '.join(event['bracket'])}]", indices]
    return f"<tr>{''.join(f'<td>{_text(cell)}</td>' for cell in cells)}</tr>\n"


def page(description: Record, index: list[Record]) -> str:
    name, labels, colours = description["parameter"], description["measures"][1:], _colours(index)
    first = _telling_measure(description)
    others = "".join(
        f"<details><summary>{_text(label)}</summary>\n{picture(description, index, measure, links=True)}</details>\n"
        for measure, label in enumerate(description["measures"])
        if measure != first
    )
    event_headers = ["branch", "likely event", f"estimate of {name}", "bracket", "proved Morse index at its ends"]
    events = _table(event_headers, list(map(_event_row, description["events"])))
    rows = [_point_row(number, point, labels, colours) for number, point in enumerate(index)]
    notes = "".join(f'<p class="aside">{_text(note)}</p>\n' for note in [description["origin"], *description["notes"]])
    proved = sum(point["reason"] is None for point in index)
    return f"""<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="{POLICY}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>Sweep in {_text(name)}</title>
<style>{STYLE}svg {{ max-width: 100%; height: auto; }}
tr:target {{ background: #fff8c5; }}
summary {{ cursor: pointer; font: 0.9rem/1.8 system-ui, sans-serif; }}
</style>
</head>
<body>
<h1>Sweep in {_text(name)}: {proved} of {len(index)} points proved</h1>
<p>{_text(" ".join(scope(description).splitlines()))}</p>
{picture(description, index, first, links=True)}{others}<h2>Events (numerical)</h2>
{events if description["events"] else "<p>None was found.</p>"}<h2>Points</h2>
{_table(["branch", name, "Morse index", *labels, "certificate, or why there is none"], rows)}{notes}\
<p class="aside">This page is no proof: check its folder with <code>steadycert verify</code>.</p>
</body>
</html>
"""
