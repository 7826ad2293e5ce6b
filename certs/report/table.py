"""The steady state on a grid, as CSV. Each row is a true statement about the decimals that it shows."""

from collections.abc import Iterator
from contextlib import suppress

from flint import arb, fmpq

from steadycert.verifier import Limits, Rejected, Theorem
from steadycert.verifier.decimals import TEN, leading_place, round_ball, text
from steadycert.verifier.normal_form import Atoms, Forms, Monomial
from steadycert.verifier.rules import Budget

MAX_POINTS = 1_000_000
GRID_DIGITS = 15  # of the interval's length


def _exact(value: arb) -> fmpq:
    mantissa, exponent = value.man_exp()
    return mantissa * fmpq(2) ** int(exponent)


def _inner_ends(theorem: Theorem) -> Iterator[fmpq]:
    """Each end exactly if it is rational, and otherwise the inner edge of its ball, however wide that is."""
    problem = theorem.problem
    for end, ball, inwards in zip(problem.domain, theorem.interval, (1, -1), strict=True):
        inner = _exact(ball.mid()) + inwards * _exact(ball.rad())
        with suppress(Rejected):  # the end is too large to expand
            terms = Forms(problem, Atoms(Budget(Limits(), 0)), problem.unknowns).of(end).terms
            if terms.keys() <= {Monomial()}:
                inner = terms.get(Monomial(), fmpq(0))
        yield inner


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
    degree = max(len(theorem.coefficients(name)) for name in theorem.problem.unknowns)
    return 201 if degree <= 200 else 1001


def table(theorem: Theorem, points: int | None = None) -> bytes:
    names = theorem.problem.unknowns
    # Names are identifiers, so a spreadsheet reads no cell as a formula; and no name looks like "error(u)".
    rows = [["x", *(column for name in names for column in (name, f"error({name})"))]]
    for x in _grid(theorem, points or _default_points(theorem)):
        rows.append([text(x)])
        for name in names:
            ball = theorem.evaluate(name, 0, x)
            (mid,), radius = round_ball([_exact(ball.mid())], _exact(ball.rad()), 2)
            rows[-1] += [text(mid), text(radius)]
    return "".join(",".join(row) + "\n" for row in rows).encode()
