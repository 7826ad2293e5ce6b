"""Draw the solution, its Chebyshev coefficients and the eigenvalue disks. Pictures are in floating point."""

import io
import math
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from itertools import pairwise
from typing import TYPE_CHECKING, Any

from steadycert.certs.entries import Proved
from steadycert.certs.errors import RequestError
from steadycert.certs.guesses import Profile
from steadycert.verifier import Theorem, wording

if TYPE_CHECKING:
    from matplotlib.figure import Figure, SubFigure

PANEL = (4.0, 3.3)  # inches
UNSTABLE, STABLE, REST = "#d55e00", "#0072b2", "#8c959f"
NEUTRAL, UNDECIDED = "#009e73", "#cc79a7"
COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#000000")
STYLE = {
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.limits": (-3, 5),
    "legend.frameon": False,
    "legend.fontsize": 8,
    "text.parse_math": False,  # names are text
    "svg.hashsalt": "steadycert",  # the same bytes on every run
    "pdf.fonttype": 42,  # journals refuse Type 3 fonts
}
_UNDATED: dict[str, dict[str, Any]] = {"svg": {"Date": None}, "pdf": {"CreationDate": None}, "png": {}}
MOST_STACKED = 4
MOST_POINTS = 8001
LARGEST = 1e300

Drawings = dict[str, Callable[[Any, Any], None]]  # by description; each draws a theorem on a figure


def finite(value: Any) -> float:
    if not abs(number := float(value)) < LARGEST:
        raise RequestError("this theorem has numbers too large to draw; write a .tex or .csv report instead")
    return number


def _line(index: int) -> dict[str, Any]:
    return {"color": COLOURS[index % len(COLOURS)], "linestyle": ("-", "--", ":")[index % 3]}


def _legend(axes: Any, **options: Any) -> None:
    """With its labels given, since matplotlib skips a name that starts with an underscore."""
    axes.legend(axes.lines, [line.get_label() for line in axes.lines], ncols=1 + len(axes.lines) // 7, **options)


def profiles(profile: Profile, names: Sequence[str]) -> tuple[Any, list[Any]]:
    """Points that crowd where the segments do, and each unknown's values there."""
    import numpy as np

    points, values, segments = [], [], len(profile.ends) - 1
    for segment, (left, right) in enumerate(pairwise(map(finite, profile.ends))):
        series = [[finite(c) for c in profile.coefficients(name, segment)] or [0.0] for name in names]
        wanted = min(max(401 // segments, 2 * max(map(len, series))), MOST_POINTS // segments)
        t = -np.cos(np.linspace(0, np.pi, max(wanted, 3)))
        points.append(left + (t + 1) * (right - left) / 2)
        values.append([np.polynomial.chebyshev.chebval(t, coefficients) for coefficients in series])
    return np.concatenate(points), list(np.concatenate(values, axis=1))


def _solution(figure: "Figure | SubFigure", theorem: Theorem) -> None:
    import numpy as np

    names = theorem.unknowns
    x, curves = profiles(theorem, names)
    # An unknown that varies would look flat beside a much larger one, so each then has its own axes.
    spans = [np.ptp(curve) for curve in curves if np.ptp(curve) > 1e-9 * np.abs(curve).max()]
    stacked = 1 < len(names) <= MOST_STACKED and bool(spans) and 10 * min(spans) < np.ptp(curves)
    rows = figure.subplots(len(names) if stacked else 1, sharex=True, squeeze=False)[:, 0]
    for index, (name, curve) in enumerate(zip(names, curves, strict=True)):
        axes = rows[index if stacked else 0]
        shown = curve if np.ptp(curve) > 1e-12 * np.abs(curve).max() else np.full_like(curve, curve[0])
        axes.plot(x, shown, label=name, linewidth=1.4, **_line(index))
        if stacked or len(names) == 1:
            axes.set_ylabel(name)
    if len(names) > 1 and not stacked:
        _legend(rows[0])
    rows[-1].locator_params(axis="x", nbins=5)
    rows[0].set_title(wording.solution_noun(theorem).capitalize())
    rows[-1].set(xlabel=theorem.problem.variable, xlim=(x[0], x[-1]))


def _magnitudes(theorem: Theorem, name: str) -> dict[int, float]:
    """log10 of each degree's largest coefficient over the segments. They may be too small for floats."""
    found: dict[int, float] = {}
    for segment in range(theorem.segments):
        for k, coefficient in enumerate(theorem.coefficients(name, segment)):
            mantissa, exponent = coefficient.man_exp()
            if mantissa:
                size = math.log10(abs(int(mantissa))) + int(exponent) * math.log10(2)
                found[k] = max(size, found.get(k, size))
    return found


def _coefficients(figure: "Figure | SubFigure", theorem: Theorem) -> None:
    from matplotlib.ticker import MaxNLocator

    axes, names = figure.subplots(), theorem.unknowns
    magnitudes = {name: _magnitudes(theorem, name) for name in names}
    for index, (name, points) in enumerate(magnitudes.items()):
        size = 5 if len(points) < 200 else 1.5
        axes.plot(list(points), list(points.values()), ".", markersize=size, label=name, color=_line(index)["color"])
    if not any(magnitudes.values()):
        axes.text(0.5, 0.5, "all are zero", transform=axes.transAxes, ha="center", color=REST)
        axes.set(xticks=[], yticks=[])
    else:
        axes.set_xlim(-0.5 - axes.dataLim.x1 / 40, max(axes.dataLim.x1 * 1.03, 4))
        axes.set_ylim(math.floor(axes.dataLim.y0) - 1, math.ceil(axes.dataLim.y1) + 1)
        axes.xaxis.set_major_locator(MaxNLocator(6, integer=True))
        axes.yaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))
        axes.yaxis.set_major_formatter(lambda power, _: f"1e{power:.0f}".replace("-", "−") if power else "1")
    if len(names) > 1:
        _legend(axes, loc="upper right")
    modulus = "modulus" if theorem.segments == 1 else f"largest modulus on {theorem.segments} segments"
    axes.set(title="Chebyshev coefficients", xlabel="degree", ylabel=modulus)


def _disks(axes: Any, disks: list[tuple[float, ...]], colour: str, label: str, size: float) -> None:
    """To scale, and with a dot on each, since most are too small to see."""
    from matplotlib.patches import Circle

    for re, im, radius in disks:
        axes.add_artist(Circle((re, im), radius, facecolor=colour, edgecolor=colour, alpha=0.2))
    if disks:
        axes.plot(*list(zip(*disks, strict=True))[:2], "o", color=colour, markersize=size, label=label, zorder=3)


def _counts(axes: Any, groups: list[tuple[float, float, int]]) -> None:
    """Label each dot that stands for several eigenvalues, unless other dots crowd it."""
    (left, right), (bottom, top) = axes.get_xlim(), axes.get_ylim()

    def near(re: float, im: float, share: float) -> list[tuple[float, float, int]]:
        width, height = share * (right - left), share * (top - bottom)
        return [group for group in groups if abs(group[0] - re) < width and abs(group[1] - im) < height]

    for re, im, _ in groups:
        merged = near(re, im, 0.01)
        count = sum(group[2] for group in merged)
        if count > 1 and merged[0][:2] == (re, im) and merged == near(re, im, 0.04):
            axes.annotate(f"×{count}", (re, im), (3, 6), textcoords="offset points", fontsize=8)


def _leading(axes: Any, theorem: Theorem) -> None:
    """The listed disks, on axes whose limits are set."""
    listed = [tuple(map(finite, disk[:3])) for disk in theorem.eigenvalues]
    size = 5 if len(listed) < 20 else 3
    axes.axhline(0, color=REST, linewidth=0.5)
    axes.axvline(0, color="black", linewidth=0.7)
    _disks(axes, [disk for disk in listed if disk[0] > disk[2]], UNSTABLE, "unstable", size)
    _disks(axes, [disk for disk in listed if disk[0] < -disk[2]], STABLE, "stable", size)
    _disks(axes, [disk for disk in listed if not any(disk)], NEUTRAL, "zero", size)
    _disks(axes, [disk for disk in listed if any(disk) and abs(disk[0]) <= disk[2]], UNDECIDED, "undecided", size)
    _counts(axes, [(re, im, disk.count) for (re, im, _), disk in zip(listed, theorem.eigenvalues, strict=True)])


def _magnified(axes: Any, theorem: Theorem, disks: list[tuple[float, ...]]) -> None:
    """An inset for disks so near the imaginary axis that their side of it cannot be seen."""
    low, high = min(0, *(re - r for re, _, r in disks)), max(0, *(re + r for re, _, r in disks))
    height = 1.5 * max(high - low, *(abs(im) + r for _, im, r in disks))
    if high - low > 1 / LARGEST:
        margin = 0.12 * (high - low)
        inset = axes.inset_axes((0.27, 0.76, 0.53, 0.22), xlim=(low - margin, high + margin), ylim=(-height, height))
        _leading(inset, theorem)
        inset.set_yticks([])
        inset.spines[:].set(visible=True, color=REST)
        inset.tick_params(labelsize=7)
        inset.locator_params(axis="x", nbins=3)
        inset.xaxis.set_major_formatter(lambda value, _: f"{value:.2g}".replace("-", "−"))


def _spectrum(figure: "Figure | SubFigure", theorem: Theorem) -> None:
    axes, gap = figure.subplots(), finite(theorem.gap)
    listed = [tuple(map(finite, disk[:3])) for disk in theorem.eigenvalues]
    right = max([0.0, *(re + radius for re, _, radius in listed)])
    span = right - gap
    left = gap - 0.3 * span
    rest = sorted(disk for disk in (tuple(map(finite, disk)) for disk in theorem.disks) if left < disk[0] < gap)
    height = 1.25 * max([0.2 * span, *(abs(disk[1]) + disk[2] for disk in listed), *(abs(d[1]) for d in rest[-2:])])
    axes.set(xlim=(left, right + 0.15 * span), ylim=(-height, height), xlabel="real part", ylabel="imaginary part")
    axes.axvspan(left, gap, color=REST, alpha=0.15, linewidth=0)
    _leading(axes, theorem)
    axes.axvline(gap, color=STABLE, linestyle="--", linewidth=1, label=f"gap {theorem.gap}".replace("-", "−"))
    _disks(axes, rest, REST, "others", 3)
    if hidden := [disk for disk in listed if any(disk) and abs(disk[0]) < span / 100]:
        axes.set_ylim(-height, 2.2 * height if any(disk[1] for disk in listed) else height)
        _magnified(axes, theorem, hidden)
    axes.legend(loc="upper center", bbox_to_anchor=(0.45, -0.18), ncols=4, columnspacing=0.8, handletextpad=0.3)
    axes.locator_params(nbins=5)
    within = " in the class" if theorem.perturbations == "class" else ""
    axes.set_title(f"Eigenvalues: Morse index {wording.index_summary(theorem)}{within}")


def drawings_of(theorem: Theorem) -> Drawings:
    spectrum = {} if theorem.gap is None else {"The eigenvalue disks and the gap": _spectrum}
    return {"The steady state": _solution, "Its Chebyshev coefficients": _coefficients, **spectrum}


def description(theorem: Theorem) -> str:
    text = "The curve and the coefficients are those of the certificate's approximate solution."
    if theorem.gap is None:
        return text
    return text + (
        " Disks are drawn to scale round their dots, and most are too small to see."
        " Every eigenvalue outside the coloured disks lies in the shaded half-plane."
    )


@contextmanager
def _canvas(columns: int) -> Iterator["Figure"]:
    """A figure that neither depends on the user's matplotlib settings nor changes them."""
    from matplotlib import style
    from matplotlib.figure import Figure

    with style.context(["default", STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield Figure(figsize=(PANEL[0] * columns, PANEL[1]), layout="constrained")


def _saved(figure: "Figure", kind: str, theorem: Proved) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format=kind, dpi=150, metadata=_UNDATED[kind] | {"Title": f"steadycert {theorem.id}"})
    return buffer.getvalue()


def side_by_side(theorem: Proved, drawings: Drawings, kind: str) -> bytes:
    """All panels in one picture: svg, pdf or png."""
    with _canvas(len(drawings)) as figure:
        for draw, panel in zip(drawings.values(), figure.subfigures(1, len(drawings), squeeze=False)[0], strict=True):
            draw(panel, theorem)
        return _saved(figure, kind, theorem)


def panels(theorem: Proved, drawings: Drawings) -> dict[str, bytes]:
    """Each panel as SVG, under its description."""
    images = {}
    for name, draw in drawings.items():
        with _canvas(1) as figure:
            draw(figure, theorem)
            images[name] = _saved(figure, "svg", theorem)
    return images
