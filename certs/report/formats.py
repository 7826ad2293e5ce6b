"""The formats of a report, by the ending of its file's name."""

from collections.abc import Callable
from functools import partial

from steadycert.certs.entries import Proved
from steadycert.certs.errors import RequestError
from steadycert.certs.report.latex import latex
from steadycert.certs.report.page import page
from steadycert.certs.report.parts import parts_of
from steadycert.certs.report.plots import side_by_side
from steadycert.certs.report.table import MAX_POINTS, table


def picture(theorem: Proved, kind: str) -> bytes:
    return side_by_side(theorem, parts_of(theorem).drawings, kind)


RENDERERS: dict[str, Callable[[Proved], bytes]] = {
    ".html": page,
    ".tex": latex,
    **{f".{kind}": partial(picture, kind=kind) for kind in ("svg", "pdf", "png")},
    ".csv": table,
}


def renderer(suffix: str, points: int | None = None) -> Callable[[Proved], bytes]:
    """Raises RequestError for what cannot be written, before any time goes into verifying."""
    suffix = suffix.lower()
    if suffix not in RENDERERS:
        raise RequestError(f"a report's name must end in one of {', '.join(RENDERERS)}")
    if points is None:
        return RENDERERS[suffix]
    if suffix != ".csv" or not 2 <= points <= MAX_POINTS:
        raise RequestError(f"points is the number of rows of a .csv report, from 2 to {MAX_POINTS}")
    return partial(table, points=points)
