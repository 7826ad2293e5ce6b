"""Linear equations solved for their pivots (docs/symmetrizer.md, section 1).

A row maps slots to values, and stands for the sum of value * slot. An absent entry is known to be zero.
"""

from collections.abc import Hashable, Sequence

from flint import arb

from ...arithmetic.balls import Ball
from ...arithmetic.evaluator import UNIT, Gradient, Value, bits_of, combination, reciprocal
from ...rules import keep, pay, require

BITS_PER_SLOT = 512


def is_exactly_zero(value: Value) -> bool:
    if isinstance(value, Ball):
        return not value.mid.parts and value.radius.is_zero()
    return bool(arb(value).is_zero())


def without_zeros(row: Gradient) -> Gradient:
    """An entry never goes for being small: u(1) = beta u'(1) has an eigenvalue near 1 / beta^2 for small beta > 0."""
    pay(2000 + 1000 * len(row))
    return {slot: entry for slot, entry in row.items() if not is_exactly_zero(entry)}


def substituted(row: Gradient, slot: Hashable, solution: Gradient) -> Gradient:
    """The row with `solution` in place of the slot."""
    if slot not in row:
        return row
    rest = {other: entry for other, entry in row.items() if other != slot}
    result = without_zeros(combination((UNIT, rest), (row[slot], solution)))
    keep(BITS_PER_SLOT * len(result) + sum(bits_of(result[other]) for other in solution if other in result))
    return result


def solve(rows: list[Gradient], pivots: Sequence[Hashable]) -> dict[Hashable, Gradient]:
    """Wherever all rows vanish, each pivot equals its row of the result, in which no pivot occurs."""
    keep(BITS_PER_SLOT * sum(map(len, rows)))
    rows = [without_zeros(row) for row in rows]
    for number, slot in enumerate(pivots):
        pay(200 * len(rows))
        entry = rows[number].pop(slot, 0)
        # A function ball is tested by its reciprocal. For a real ball, != holds only if it is proved.
        require(isinstance(entry, Ball) or entry != 0, "pivot", "a pivot is not proved nonzero")
        solution = rows[number] = combination((-reciprocal(entry), rows[number]))
        keep(sum(map(bits_of, solution.values())))
        rows = [substituted(row, slot, solution) for row in rows]
    return dict(zip(pivots, rows, strict=True))
