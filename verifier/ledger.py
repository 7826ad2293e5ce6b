"""The inequalities of a proof: test them, and keep both sides for a table of margins."""

from typing import Any, NamedTuple

from flint import arb, fmpq

from .arithmetic.space import largest
from .decimals import rounded_down, rounded_up
from .rules import require


class Inequality(NamedTuple):
    """`left` is rounded up and `right` down."""

    rule: str
    left_name: str
    relation: str
    right_name: str
    left: str
    right: str


class Ledger(list[Inequality]):
    def check(self, rule: str, left_name: str, left: Any, relation: str, right_name: str, right: Any) -> None:
        """`left` is a ball or a rational, and `right` a rational."""
        right = fmpq(right)
        holds = left < right if relation == "<" else left <= right
        sides = f"{arb(left).upper().str(7, radius=False)} against {arb(right).str(7, radius=False)}"
        require(holds, rule, f"{left_name} {relation} {right_name} is not proved: {sides}")
        if isinstance(left, arb):
            # A side far below the other is shown larger than it is, as its decimals could take long.
            if left.upper() > 0:
                left = left.max(arb(right) / 2**200)
            mantissa, exponent = left.upper().man_exp()
            left = mantissa * fmpq(2) ** int(exponent)
        self.append(Inequality(rule, left_name, relation, right_name, rounded_up(left, 7), rounded_down(right, 7)))

    def check_all(self, rule: str, name: str, columns: dict[str, arb], *rest: Any) -> arb:
        """Tests and returns the maximum over the columns, under the name of the worst."""
        worst = max(columns, key=lambda label: columns[label].upper(), default="none")
        value = largest(columns.values())
        self.check(rule, f"{name} ({worst})", value, *rest)
        return value
