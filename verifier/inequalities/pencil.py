"""The pencil DF - lambda E at the true solution, with nu = 1 (docs/spectrum.md, section 8)."""

from __future__ import annotations

from dataclasses import dataclass, replace
from math import comb
from typing import Any, NamedTuple

from flint import fmpq

from ..arithmetic.balls import Ball
from ..arithmetic.blocks import derivative_of
from ..arithmetic.evaluator import Gradient, Value, bits_of, checked, product
from ..rules import keep, temporarily
from ..statement.system import EigenvalueProblem, System
from ..statement.terms import Jet
from .approximation import AtEnds, Neighbourhood, OnSegment
from .linearisation import (
    Coefficients,
    EndCoefficients,
    add_to,
    equation_coefficients,
    keep_rows,
    linearised_condition,
    mass_coefficients,
)
from .solution import Solution


class PlainPencil(NamedTuple):
    """The linearised problem in the user's units, without w. Rational entries are exact."""

    slopes: list[dict[int, Gradient]]  # by segment and function: the gradient of G
    m: list[dict[tuple[int, int], Value]]  # by segment
    conditions: dict[int, Gradient]  # by number


@dataclass(frozen=True)
class Pencil:
    """In t and the scales. An entry is absent if it is zero by structure, and V_top is without the identity."""

    V: list[dict[int, Coefficients]]  # by segment and function
    mass: list[dict[int, Coefficients]]  # the coefficients of E, likewise
    B: dict[int, EndCoefficients]  # by number, for all conditions of the eigenvalue problem

    def rescaled(self, shifts: list[list[int]]) -> Pencil:
        """Component b gets 2^shift_b times its scale, and row a is divided by 2^shift_a."""

        def scaled(rows: dict[int, Coefficients], shift: list[int]) -> dict[int, Coefficients]:
            return {
                a: {jet: entry.scaled(shift[jet.component] - shift[a]) for jet, entry in row.items()}
                for a, row in rows.items()
            }

        B = {
            number: {end: entry.scaled(shifts[end.segment][end.component]) for end, entry in row.items()}
            for number, row in self.B.items()
        }
        return Pencil(list(map(scaled, self.V, shifts)), list(map(scaled, self.mass, shifts)), B)

    def gauged(self, factors: list[Ball], orders: list[int]) -> Pencil:
        """For v = exp(Psi) y. There is one segment, and each condition is at one end."""
        (rows,) = self.V
        V = {}
        for a, row in rows.items():
            top = Jet(a, orders[a])
            V[a] = gauged(row | {top: row[top] + 1}, factors) | {top: row[top]}
        at_ends = {side: [factor.at_end(side) for factor in factors] for side in (-1, 1)}
        B = {number: gauged(row, at_ends[next(iter(row)).side]) if row else row for number, row in self.B.items()}
        return Pencil([V], self.mass, B)

    def shifted(self, sigma: fmpq) -> Pencil:
        """DF - sigma E in the place of DF."""
        V = [{a: dict(row) for a, row in rows.items()} for rows in self.V]
        for rows, masses in zip(V, self.mass, strict=True):
            for a, row in masses.items():
                for jet, entry in row.items():
                    add_to(rows[a], jet, entry * -sigma)
            keep_rows(masses.values())
        return replace(self, V=V)


def gauge_factors(psi: Ball, order: int) -> list[Ball]:
    """Y_k = exp(-Psi) D^k exp(Psi) for k <= order, where Psi' = psi. Y_(k+1) = sum_j C(k, j) Y_(k-j) D^j psi."""
    factors = [Ball.of(1, psi.space)]
    derivatives = [psi]
    for k in range(order):
        terms = [factors[k - j] * derivatives[j] * comb(k, j) for j in range(k + 1)]
        factors.append(checked(sum(terms[1:], terms[0])))
        derivatives.append(derivative_of(derivatives[-1].mid, psi.space))
        keep(factors[-1].stored_bits() + derivatives[-1].stored_bits())
    return factors


def gauged(row: dict[Any, Value], factors: list[Any]) -> dict[Any, Value]:
    """The row after D^i has become (D + psi)^i = sum_k C(i, k) Y_k D^(i-k). Factors that are not listed are zero."""
    result = dict(row)
    for key, entry in row.items():
        for k in range(1, min(key.order + 1, len(factors))):
            term = product(factors[k], entry) * comb(key.order, k)
            lower = key._replace(order=key.order - k)
            if lower not in result:
                keep(bits_of(term))
            add_to(result, lower, term)
    return result


def linearise(system: System, problem: EigenvalueProblem, solution: Solution) -> tuple[Pencil, PlainPencil]:
    """Components that the eigenvalue problem drops are held fixed, and their equations stay out of w G."""
    ball = Neighbourhood(solution.ball.approximation, solution.ball.radius, solution.space)
    varying = set(problem.components)
    functions = [b for b in problem.components if system.components[b].is_function]

    def restricted(gradient: Gradient) -> Gradient:
        return {variable: entry for variable, entry in gradient.items() if variable.component in varying}

    pencil = Pencil([], [], {})
    plain = PlainPencil([], [], {})
    for s, segment in enumerate(system.segments):
        with temporarily():
            on = OnSegment(ball, s)
            pencil.V.append(equation_coefficients(on, functions, varying))
            pencil.mass.append(mass_coefficients(on, functions))
            plain.slopes.append({a: restricted(on(segment.equations.G[a]).gradient) for a in functions})
            plain.m.append({key: on(entry).value for key, entry in segment.equations.m.items()})
        keep_rows([*pencil.V[s].values(), *pencil.mass[s].values()])
        keep(sum(bits_of(entry) for row in [*plain.slopes[s].values(), plain.m[s]] for entry in row.values()))
    at = AtEnds(ball)
    for number in problem.conditions:
        pencil.B[number] = linearised_condition(at, system.conditions[number], varying).B
        plain.conditions[number] = restricted(at(system.conditions[number]).gradient)
    keep_rows(pencil.B.values())
    return pencil, plain
