"""The rows of F and the coefficients V and B of DF, on a whole ball (docs/mathematics.md, section 1)."""

from collections.abc import Container, Iterable
from typing import Any, NamedTuple

from ..arithmetic.balls import Ball
from ..arithmetic.evaluator import checked, product
from ..rules import keep
from ..statement.terms import End, Jet, Term
from .approximation import AtEnds, OnSegment

Coefficients = dict[Jet, Ball]  # of one equation's row: (b, i) -> what multiplies K_i X_b
EndCoefficients = dict[End, Ball]  # of one condition's row; they are constant in t


class Condition(NamedTuple):
    value: Ball
    B: EndCoefficients

    def scaled(self, exponent: int) -> "Condition":
        return Condition(self.value.scaled(exponent), {end: entry.scaled(exponent) for end, entry in self.B.items()})


def add_to(row: dict[Any, Ball], key: Any, entry: Ball) -> None:
    row[key] = row[key] + entry if key in row else entry


def keep_rows(rows: Iterable[dict[Any, Ball]]) -> None:
    keep(sum(entry.stored_bits() for row in rows for entry in row.values()))


def weighted(on: OnSegment, rows: dict[int, dict[Any, Any]]) -> dict[int, dict[Any, Ball]]:
    """w times the rows. Only the functions that have a row take part, on either side."""
    result: dict[int, dict[Any, Ball]] = {a: {} for a in rows}
    for (a, b), weight in on.ball.w(on.s).items():
        if a in rows and b in rows:
            for key, entry in rows[b].items():
                term = checked(weight * entry)
                if key not in result[a]:
                    keep(term.stored_bits())
                add_to(result[a], key, term)
    return result


def equation_values(on: OnSegment) -> dict[int, Ball]:
    """The rows w G of F."""
    rows = weighted(on, {a: {"G": on(G).value} for a, G in enumerate(on.segment.equations.G)})
    return {a: row.get("G", Ball.of(0, on.ball.space)) for a, row in rows.items()}


def equation_coefficients(on: OnSegment, functions: list[int], varying: Container[int]) -> dict[int, Coefficients]:
    """V: the derivatives of these functions' rows by the K_i X_b of the varying components, less the term u."""
    slopes = {}
    for a in functions:
        gradient = on(on.segment.equations.G[a]).gradient
        jets = [jet for jet in gradient if jet.component in varying]
        slopes[a] = {jet: product(gradient[jet], on.unit(jet).value) for jet in jets}
    V = weighted(on, slopes)
    for a in functions:
        add_to(V[a], Jet(a, on.ball.approximation.components[a].order), Ball.of(-1, on.ball.space))
    return V


def mass_coefficients(on: OnSegment, functions: list[int]) -> dict[int, Coefficients]:
    """Those of E: the entries of w m, with the scale of the component that they multiply."""
    m: dict[int, dict[Jet, Any]] = {a: {} for a in functions}
    for (a, b), entry in on.segment.equations.m.items():
        m[a][Jet(b, 0)] = product(on(entry).value, on.unit(Jet(b, 0)).value)
    return weighted(on, m)


def linearised_condition(at: AtEnds, term: Term, varying: Container[int]) -> Condition:
    value, gradient = at(term)
    ends = [end for end in gradient if end.component in varying]
    B = {end: Ball.of(product(gradient[end], at.unit(end).value), at.space) for end in ends}
    return Condition(Ball.of(value, at.space), B)
