"""What all diagrams share: scales, axes, colours, the legend, and the page round them."""

import colorsys
import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from html import escape
from itertools import groupby
from typing import Any

from steadycert.certs.style import page_head
from steadycert.certs.text import printable

Record = dict[str, Any]
Row = list[Any]  # the parameter, and then each measure or None
Key = tuple[str, str]  # of the legend: a shape and its label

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


def text(words: object, limit: int = 10**6) -> str:
    shown = printable(str(words))
    return escape(shown if len(shown) <= limit else shown[: limit - 1] + "…")


def class_scope(description: Record) -> list[str]:
    parities = ", ".join(f"{name} is {parity}" for name, parity in description["symmetry"].items())
    return [f"Morse indices count only within the class where {parities}."] if parities else []


@dataclass(frozen=True)
class Scale:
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


def _values(curves: list[list[Row]], measure: int) -> list[list[float]]:
    return [[row[1 + measure] for row in curve if row[1 + measure] is not None] for curve in curves]


def telling_measure(count: int, curves: list[list[Row]]) -> int:
    """The first value that changes along every curve on which the solution does; otherwise the norm."""

    def spreads(measure: int) -> list[float]:
        return [max(curve) - min(curve) if curve else 0.0 for curve in _values(curves, measure)]

    norms = spreads(0)
    for measure in range(1, count):
        own = spreads(measure)
        floor = 1e-6 * max(own)
        if max(own) > 1e-10 * max(norms) and all(
            a > floor or b <= 1e-6 * max(norms) for a, b in zip(own, norms, strict=True)
        ):
            return measure
    return min(1, count - 1) if max(norms) == 0 else 0


def index_colours(indices: Iterable[int | None]) -> dict[int, str]:
    found = sorted({index for index in indices if index is not None})
    if len(found) > len(COLOURS):
        hues = (colorsys.hls_to_rgb(0.66 * (1 - rank / (len(found) - 1)), 0.42, 0.85) for rank in range(len(found)))
        return {
            value: "#" + bytes(round(255 * part) for part in hue).hex() for value, hue in zip(found, hues, strict=True)
        }
    return {value: COLOURS[value if max(found) < len(COLOURS) else rank] for rank, value in enumerate(found)}


def index_keys(colours: dict[int, str], shape: Callable[[str], str]) -> list[Key]:
    shown = list(colours)
    if len(shown) > LEGEND_ROWS:
        shown = [shown[round(row * (len(shown) - 1) / (LEGEND_ROWS - 1))] for row in range(LEGEND_ROWS)]
    return [(shape(colours[value]), f"Morse index {value}") for value in shown]


def placed(x: float, y: float, shape: str, hint: str = "") -> str:
    return f'<g transform="translate({x} {y})">{f"<title>{text(hint)}</title>" if hint else ""}{shape}</g>'


def _legend(sections: dict[str, list[Key]]) -> Iterator[str]:
    y = TOP + 10
    for heading, rows in sections.items():
        if rows:
            yield f'<text x="{RIGHT + 18}" y="{y}" font-weight="bold">{heading}</text>'
        for shape, label in rows:
            y += 19
            yield placed(RIGHT + 27, y - 4, shape) + f'<text x="{RIGHT + 42}" y="{y}">{label}</text>'
        y += 30 * bool(rows)


class Canvas:
    """One of a description's `measures` against its parameter, scaled to `curves` and to the rows that are `proved`."""

    def __init__(self, description: Record, measure: int, curves: list[list[Row]], proved: list[Row]) -> None:
        self.description, self.measure = description, measure
        values = [value for curve in _values(curves, measure) for value in curve] or [0.0]
        # A branch that runs off far beyond all that is proved is cut, or it would flatten the rest.
        reach = 5 * max((abs(row[1 + measure] or 0.0) for row in proved), default=0.0)
        if len(proved) < 5 or not reach:
            reach = math.inf
        low, high = max(min(values), -reach), min(max(values), reach)
        size = max(abs(low), abs(high))
        typical = max((row[1] or 0.0 for row in proved), default=0.0)
        if size < 1e-9 * typical and "_x" not in description["measures"][measure]:  # zero but for rounding
            size = 10 * typical
        margin = 0.07 * (high - low) if high - low > 1e-9 * size else 0.1 * size or 1.0
        first, last = description["range"]
        self.x = Scale(first, last, LEFT + 14, RIGHT - 14, description["logarithmic"])
        self.y = Scale(low - margin, high + margin, BOTTOM, TOP)

    def shows(self, row: Row) -> bool:
        value = row[1 + self.measure]
        return value is not None and self.y.low <= value <= self.y.high

    def extent(self, curve: list[Row]) -> float:
        """Of its visible part, in pixels."""
        pixels = [(self.x(row[0]), self.y(row[1 + self.measure])) for row in curve if self.shows(row)]
        return max((math.dist(pixel, pixels[0]) for pixel in pixels), default=0.0)

    def mark(self, row: Row, shape: str, hint: str) -> str:
        return placed(self.x(row[0]), self.y(row[1 + self.measure]), shape, hint)

    def lines(self, curve: list[Row], style: str, hint: str = "") -> Iterator[str]:
        for shown, rows in groupby(curve, self.shows):
            if shown:
                path = " ".join(f"{self.x(row[0])},{self.y(row[1 + self.measure])}" for row in rows)
                end = f"><title>{text(hint)}</title></polyline>" if hint else "/>"
                yield f'<polyline points="{path}" fill="none" {style}{end}'

    def _axes(self) -> Iterator[str]:
        x, y, description = self.x, self.y, self.description
        for value, label in x.ticks():
            yield f'<path d="M{x(value)} {TOP}V{BOTTOM}" stroke="{GRID}"/>'
            yield f'<text x="{x(value)}" y="{BOTTOM + 18}" text-anchor="middle">{label}</text>'
        for value, label in y.ticks():
            yield f'<path d="M{LEFT} {y(value)}H{RIGHT}" stroke="{GRID}"/>'
            yield f'<text x="{LEFT - 6}" y="{y(value) + 4}" text-anchor="end">{label}</text>'
        yield f'<path d="M{LEFT} {TOP}H{RIGHT}V{BOTTOM}H{LEFT}Z" fill="none" stroke="{CURVE}"/>'
        name = 'text-anchor="middle" font-size="14"'
        yield f'<text x="{(LEFT + RIGHT) / 2}" y="{BOTTOM + 40}" {name}>{text(description["parameter"])}</text>'
        turned = f'transform="translate(18 {(TOP + BOTTOM) / 2}) rotate(-90)"'
        yield f"<text {turned} {name}>{text(description['measures'][self.measure], 50)}</text>"

    def svg(self, shapes: Iterable[str], legend: dict[str, list[Key]], scope: list[str]) -> str:
        """`scope` says what is proved, in lines under the axes."""
        title = self.description["title"] or f"Steady states against {self.description['parameter']}"
        parts = [
            f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {WIDTH} {HEIGHT}" width="{WIDTH}" role="img" '
            f'font-family="system-ui, Helvetica, Arial, sans-serif" font-size="12" fill="{INK}">',
            f'<desc>{text(title)}. {scope[0]}</desc><rect width="{WIDTH}" height="{HEIGHT}" fill="#fff"/>',
            f'<text x="{LEFT}" y="28" font-size="16">{text(title, 85)}</text>',
            *self._axes(),
            *shapes,
            *_legend(legend),
        ]
        for number, line in enumerate(scope):
            parts.append(f'<text x="{LEFT}" y="{BOTTOM + 64 + 16 * number}" fill="#57606a">{text(line, 120)}</text>')
        return "\n".join([*parts, "</svg>\n"])


def table(headers: list[str], rows: list[str]) -> str:
    head = "".join(f"<th>{text(header)}</th>" for header in headers)
    return f'<div class="scroll"><table>\n<tr>{head}</tr>\n{"".join(rows)}</table></div>\n'


def pictures(description: Record, first: int, draw: Callable[[int], str]) -> str:
    """That of the measure `first`, and the others folded away."""
    return draw(first) + "".join(
        f"<details><summary>{text(label)}</summary>\n{draw(measure)}</details>\n"
        for measure, label in enumerate(description["measures"])
        if measure != first
    )


PAGE_STYLE = """svg { max-width: 100%; height: auto; }
tr:target { background: #fff8c5; }
summary { cursor: pointer; font: 0.9rem/1.8 system-ui, sans-serif; }
"""


def html_page(description: Record, title: str, tally: str, scope: list[str], body: str) -> str:
    notes = "".join(f'<p class="aside">{text(note)}</p>\n' for note in [description["origin"], *description["notes"]])
    return f"""{page_head(text(title), PAGE_STYLE)}
<body>
<h1>{text(title)}: {tally}</h1>
<p>{text(" ".join(scope))}</p>
{body}{notes}<p class="aside">This page is no proof: check its folder with <code>steadycert verify</code>.</p>
</body>
</html>
"""
