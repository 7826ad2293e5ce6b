"""Tell whether functions are independent, from their gradients at a few arbitrary points."""

import random
from collections.abc import Iterator, Mapping, Sequence

from flint import arb, fmpq

from steadycert.prover.evaluate import DomainError, Dual
from steadycert.prover.language.definitions import Definitions
from steadycert.prover.problem import Expr

SCALES = (fmpq(1), fmpq(-1), fmpq(1000), fmpq(1, 10**9))
Row = list[arb]


def gradients(
    exprs: Sequence[Expr], variables: Sequence[Expr], definitions: Definitions, given: Mapping[Expr, arb] | None = None
) -> Iterator[list[Row]]:
    """Of written-out expressions, at each of the points where all are defined. `given` leaves keep their values."""
    leaves = list(dict.fromkeys(leaf for expr in exprs for leaf in definitions.leaves(expr)))
    draw = random.Random(0)
    for scale in SCALES:
        point = {leaf: arb(scale * fmpq(draw.randrange(1, 1 << 30), 1 << 30)) for leaf in leaves} | dict(given or {})
        duals = {leaf: Dual(value, {leaf: fmpq(1)} if leaf in variables else {}) for leaf, value in point.items()}
        try:
            found = list(map(definitions.evaluator(duals), exprs))
        except DomainError:
            continue
        yield [[arb(dual.partials.get(leaf, 0)) for leaf in variables] for dual in found]


def pivots(rows: Sequence[Row]) -> list[int | None]:
    """For each row, its first column that the rows before it do not account for; None if they account for all."""
    reduced: list[tuple[int, Row]] = []
    found = []
    for row in rows:
        for column, earlier in reduced:
            factor = row[column] / earlier[column]
            row = [entry - factor * other for entry, other in zip(row, earlier, strict=True)]
        found.append(pivot := next((column for column, entry in enumerate(row) if not entry.contains(0)), None))
        if pivot is not None:
            reduced.append((pivot, row))
    return found


def first_dependent(samples: Iterator[list[Row]]) -> tuple[int, bool] | None:
    """The first row that depends on those before it at several points, and so presumably everywhere; and if it is 0."""
    faults = []
    for rows in samples:
        if None not in (found := pivots(rows)):
            return None
        faults.append((found.index(None), all(entry.contains(0) for entry in rows[found.index(None)])))
    return faults[0] if len(faults) > 1 else None
