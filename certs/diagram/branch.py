"""The diagram of proved arcs, drawn from a branch.json."""

from collections.abc import Iterator
from functools import partial
from itertools import chain
from urllib.parse import quote

from steadycert.certs.diagram.drawing import (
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

STATUS = "Solid arcs are proved at every parameter value, and so are their marked events."
DOTTED = 'stroke="#57606a" stroke-width="1.8" stroke-linecap="round" stroke-dasharray="0.1 4.5"'
_RING = f'<circle r="4.5" fill="#fff" stroke="{INK}" stroke-width="1.4"/>'
_GAP = '<circle r="6" fill="none" stroke="#57606a" stroke-width="1.4" stroke-dasharray="1.4 2.37"/>'


def ball_text(ball: Record) -> str:
    return ball["mid"] if ball["radius"] == "0" else f"{ball['mid']} +/- {ball['radius']}"


def event_name(kind: str) -> str:
    return "undecided event" if kind == "undecided" else kind


def event_text(event: Record, parameter: str) -> str:
    return f"{event_name(event['kind'])} at {parameter} = {ball_text(event['parameter'])}"


def index_text(index: int | None) -> str:
    return "existence only" if index is None else f"Morse index {index}"


def stretch_indices(arc: Record) -> list[int | None]:
    return arc["morse_indices"] or [None] * (len(arc["events"]) + 1)


def gap_place(gap: Record, parameter: str) -> str:
    first, last = (f"{value:.8g}" for value in gap["parameters"])
    return f"{parameter} = {first}" + ("" if first == last else f" to {last}")


def tally(description: Record) -> str:
    arcs, gaps = len(description["arcs"]), sum(gap["inside"] for gap in description["gaps"])
    return f"{arcs} arc{'s' * (arcs != 1)} proved" + (f", {gaps} gap{'s' * (gaps != 1)} left" if gaps else "")


def scope(description: Record) -> list[str]:
    counted = any(arc["morse_indices"] for arc in description["arcs"])
    return [STATUS + " What is dotted is numerical." * bool(description["gaps"]), *class_scope(description) * counted]


def _proved(description: Record) -> list[list[Row]]:
    return [list(chain(*arc["curves"])) for arc in description["arcs"]]


def _curves(description: Record) -> list[list[Row]]:
    return _proved(description) + [gap["curve"] for gap in description["gaps"]]


def _telling_measure(description: Record) -> int:
    return telling_measure(len(description["measures"]), _proved(description) or _curves(description))


def _colours(description: Record) -> dict[int, str]:
    return index_colours(chain(*map(stretch_indices, description["arcs"])))


def _solid(colour: str) -> str:
    return f'stroke="{colour}" stroke-width="2.6" stroke-linejoin="round"'


def _swatch(style: str) -> str:
    return f'<path d="M-9 0H9.5" {style}/>'


def _event_mark(kind: str) -> str:
    if kind not in EVENT_SHAPES:
        return _RING
    return f'<path d="{EVENT_SHAPES[kind]}" fill="{INK}" stroke="#fff" stroke-width="0.8"/>'


def _legend(description: Record) -> dict[str, list[Key]]:
    arcs = description["arcs"]
    kinds = {event["kind"] for arc in arcs for event in arc["events"]}
    proved = index_keys(_colours(description), lambda colour: _swatch(_solid(colour)))
    proved += [(_swatch(_solid(INK)), index_text(None))] * any(None in stretch_indices(arc) for arc in arcs)
    proved += [(_event_mark(kind), event_name(kind)) for kind in (*EVENT_SHAPES, "undecided") if kind in kinds]
    return {"Proved": proved, "Not proved": [(_swatch(DOTTED), "numerical curve")] * bool(description["gaps"])}


def _shapes(description: Record, canvas: Canvas) -> Iterator[str]:
    name, colours = description["parameter"], _colours(description)
    hints = [f"not proved, {gap_place(gap, name)}: {gap['reason']}" for gap in description["gaps"]]
    for gap, hint in zip(description["gaps"], hints, strict=True):
        yield from canvas.lines(gap["curve"], DOTTED, hint)
    for arc in description["arcs"]:
        for curve, index in zip(arc["curves"], stretch_indices(arc), strict=True):
            colour = INK if index is None else colours[index]
            yield from canvas.lines(curve, _solid(colour), f"{arc['certificate']}: {index_text(index)}")
    for arc in description["arcs"]:
        for event, curve in zip(arc["events"], arc["curves"], strict=False):
            if canvas.shows(curve[-1]):
                yield canvas.mark(curve[-1], _event_mark(event["kind"]), event_text(event, name))
    for gap, hint in zip(description["gaps"], hints, strict=True):  # a short gap would not show by itself
        if canvas.shows(middle := gap["curve"][len(gap["curve"]) // 2]) and canvas.extent(gap["curve"]) < 12:
            yield canvas.mark(middle, _GAP, hint)


def picture(description: Record, measure: int | None = None) -> str:
    """The diagram of one of the description's `measures`."""
    measure = _telling_measure(description) if measure is None else measure
    canvas = Canvas(description, measure, _curves(description), list(chain(*_proved(description))))
    return canvas.svg(_shapes(description, canvas), _legend(description), scope(description))


def _row(*cells: str) -> str:
    return f"<tr>{''.join(f'<td>{cell}</td>' for cell in cells)}</tr>\n"


def _arc_section(arc: Record, name: str, colours: dict[int, str]) -> str:
    first, last = ("a point of the loop", "the same point") if arc["closed"] else ("start", "end")
    places = [(first, arc["ends"][0]), *((event_name(event["kind"]), event["parameter"]) for event in arc["events"])]
    rows = []
    for (kind, ball), index in zip(places, stretch_indices(arc), strict=True):
        onward = "not proved" if index is None else f'<span style="color: {colours[index]}">●</span> {index}'
        rows.append(_row(text(kind), text(ball_text(ball)), onward))
    rows.append(_row(last, text(ball_text(arc["ends"][1])), ""))
    link = f'<a href="./{quote(arc["certificate"])}">{text(arc["certificate"])}</a>'
    return f"<h2>{link}, on branch {arc['branch']}</h2>\n" + table(["", name, "Morse index from there on"], rows)


def page(description: Record) -> str:
    name, colours = description["parameter"], _colours(description)
    body = pictures(description, _telling_measure(description), partial(picture, description))
    body += "".join(_arc_section(arc, name, colours) for arc in description["arcs"])
    if gaps := description["gaps"]:
        rows = [_row(str(gap["branch"]), text(gap_place(gap, name)), text(gap["reason"])) for gap in gaps]
        body += "<h2>Not proved</h2>\n" + table(["branch", "where", "why"], rows)
    return html_page(description, f"Branch in {name}", tally(description), scope(description), body)
