"""A steady state on a grid, or states along an arc, as CSV. Each row is true of the decimals that it shows."""

from collections.abc import Iterable, Iterator

from flint import arb, fmpq

from steadycert.certs.along import evenly, landmarks
from steadycert.certs.entries import Proved
from steadycert.certs.numbers import exact_constant
from steadycert.verifier import BranchTheorem, Theorem
from steadycert.verifier.decimals import TEN, leading_place, round_ball, text

MAX_POINTS = 1_000_000
USUAL_POINTS = 201
GRID_DIGITS = 15  # of the interval's length


def _exact(value: arb) -> fmpq:
    mantissa, exponent = value.man_exp()
    return mantissa * fmpq(2) ** int(exponent)


def _inner_ends(theorem: Theorem) -> Iterator[fmpq]:
    """Each end exactly if it is rational, and otherwise the inner edge of its ball, however wide that is."""
    for end, ball, inwards in zip(theorem.problem.domain, theorem.interval, (1, -1), strict=True):
        exact = exact_constant(theorem, end)
        yield _exact(ball.mid()) + inwards * _exact(ball.rad()) if exact is None else exact


def _grid(theorem: Theorem, points: int) -> Iterator[fmpq]:
    """Evenly spaced short decimals. An end that is no such decimal is rounded into the interval."""
    start, end = _inner_ends(theorem)
    length = end - start
    unit = TEN ** (leading_place(length) - GRID_DIGITS)
    for k in range(points):
        x = ((start + length * k / (points - 1)) / unit + fmpq(1, 2)).floor() * unit
        if x < start:
            x += unit
        elif x > end:
            x -= unit
        yield x


def _default_points(theorem: Theorem) -> int:
    """Enough to draw the solution from."""
    degree = max(sum(len(theorem.coefficients(name, s)) for s in range(theorem.segments)) for name in theorem.unknowns)
    return USUAL_POINTS if degree <= 200 else 1001


def _cells(ball: arb) -> list[str]:
    (mid,), radius = round_ball([_exact(ball.mid())], _exact(ball.rad()), 2)
    return [text(mid), text(radius)]


def _headers(names: Iterable[str]) -> list[str]:
    # Each starts with an identifier, so a spreadsheet reads no cell as a formula; and no name looks like "error(u)".
    return [column for name in names for column in (name, f"error({name})")]


def _profile_rows(theorem: Theorem, points: int | None) -> Iterator[list[str]]:
    yield [theorem.problem.variable, *_headers(theorem.unknowns)]
    for x in _grid(theorem, points or _default_points(theorem)):
        yield [text(x), *(cell for name in theorem.unknowns for cell in _cells(theorem.evaluate(name, 0, x)))]


def _arc_rows(theorem: BranchTheorem, points: int | None) -> Iterator[list[str]]:
    marks = landmarks(theorem)
    yield [*_headers([theorem.parameter]), "Morse index", *_headers(marks)]
    for state in evenly(theorem, points or USUAL_POINTS):
        index = "" if state.morse_index is None else str(state.morse_index)
        yield [*_cells(state.parameter), index, *(cell for mark in marks.values() for cell in _cells(mark(state)))]


def table(theorem: Proved, points: int | None = None) -> bytes:
    rows = _arc_rows(theorem, points) if isinstance(theorem, BranchTheorem) else _profile_rows(theorem, points)
    return "".join(",".join(row) + "\n" for row in rows).encode()
