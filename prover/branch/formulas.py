"""Recognise exact branches: solutions that are constant in x and have a formula in the parameter."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from fractions import Fraction

import numpy as np
from flint import arb, fmpq

from steadycert.prover.branch.family import ExactBranch, Family, Formulation, Y
from steadycert.prover.branch.records import Formula
from steadycert.prover.evaluate import DomainError, Dual, Evaluator, RealBalls
from steadycert.prover.operators import Floats
from steadycert.prover.precision import precision
from steadycert.prover.problem import Expr
from steadycert.prover.system import Mesh
from steadycert.prover.system.nodes import ZERO, leaves, negative, node, power, product, rational, total

BITS = 256
PLACES = (0.2137, 0.5519, 0.9043)  # values of y that nothing singles out
POWERS = ((0,), (0, 1), (0, 1, 2), (-1, 0, 1))  # of the parameter, in the sums that are tried


def _least_squares(matrix: Floats, values: Floats) -> Floats:
    if not (np.isfinite(matrix).all() and np.isfinite(values).all()):
        raise OverflowError  # LAPACK would print a complaint
    return np.linalg.lstsq(matrix, values)[0].astype(float)


class Formulas:
    """A formula's values are those of the user's unknowns, then of the user's constants."""

    def __init__(self, system: Family, hints: Sequence[Expr]) -> None:
        self.system, self.hints = system, [ZERO, *(own for own in hints if not leaves([own], "x"))]
        self.count = system.unknowns + len(system.problem.constants)
        given = ExactBranch(system, tuple(node("given", k) for k in range(self.count)))
        form = Formulation.plain(system, Mesh.plain(system.stretches)).exact(given)
        self._rows = [*(G for interior in form.interiors for G in interior.G), *form.conditions]

    def _value(self, expr: Expr, p: float) -> arb:
        known = {node("var", self.system.p, 0): Dual(arb(p))}
        return arb(Evaluator(self.system.parameters, RealBalls(), known)(self.system.on_stretch(expr, 0)).value)

    def _residuals(self, values: Sequence[arb], p: float) -> Iterator[Dual]:
        known = {node("given", k): Dual(value, {k: fmpq(1)}) for k, value in enumerate(values)}
        for leaf in (*leaves(self._rows, "var"), *leaves(self._rows, "end")):
            known[leaf] = Dual(arb(p if leaf[-2] == self.system.p else 0))
        for y in PLACES:
            yield from map(Evaluator(self.system.parameters, RealBalls(), known | {Y: Dual(arb(y))}), self._rows)

    def values(self, formula: Formula, parameters: Floats) -> Floats:
        """By parameter, with NaN where it is not defined."""
        result = np.full((len(parameters), len(formula)), np.nan)
        with precision(64):
            for at, k in np.ndindex(result.shape):
                with suppress(DomainError):
                    result[at, k] = float(self._value(formula[k], parameters.item(at)))
        return result

    def solves(self, formula: Formula, p: float) -> bool:
        """To so many digits, at a value that nothing singles out, that it must be an identity."""
        with precision(BITS), suppress(DomainError):
            residuals = self._residuals([self._value(own, p) for own in formula], p)
            return all(abs(arb(row.value)) < 1e-55 for row in residuals)
        return False

    def _constant_state(self, values: Floats, p: float) -> Floats:
        """By the method of Gauss and Newton."""
        with precision(BITS):
            for _ in range(8):
                rows = list(self._residuals(list(map(arb, values)), p))
                slopes = np.array([[float(arb(row.partials.get(k, 0))) for k in range(self.count)] for row in rows])
                step = _least_squares(slopes, np.array([float(arb(row.value)) for row in rows]))
                values = values - step
                if not np.abs(step).max() > 1e-15 * np.abs(values).max():
                    break
        return values

    def _expressions(self, parameters: Floats, values: Floats) -> Iterator[Expr]:
        yield from self.hints
        p = node("param", self.system.name)
        for square in (False, True):
            for powers in POWERS:
                terms = parameters[:, None] ** np.array(powers, float)
                fitted = _least_squares(terms, values ** (1 + square))
                factors = [Fraction(float(own)).limit_denominator(10**5) for own in fitted]
                exact = (rational(fmpq(own.numerator, own.denominator)) for own in factors)
                expr = total(product([own, power(p, k)]) for own, k in zip(exact, powers, strict=True))
                root = node("call", "sqrt", expr)
                yield from (root, negative(root)) if square else (expr,)

    def recognised(self, parameters: Floats, starts: Floats) -> Formula | None:
        """That of the constant solutions near `starts`, one for each of at least five values of the parameter."""
        with suppress(ArithmeticError, ValueError):
            states = np.array(list(map(self._constant_state, starts, parameters)))
            tolerance, formula = 1e-11 * np.abs(states).max(axis=0) + 1e-15 * np.abs(states).max() + 1e-30, []
            for values, allowed in zip(states.T, tolerance, strict=True):
                for expr in self._expressions(parameters, values):
                    if np.abs(self.values((expr,), parameters)[:, 0] - values).max() <= allowed:
                        formula.append(expr)
                        break
            if len(formula) == self.count and self.solves(tuple(formula), float(parameters.mean()) * (1 + 1e-9)):
                return tuple(formula)
        return None

    def varies(self, formula: Formula) -> bool:
        return bool(leaves([self.system.on_stretch(own, 0) for own in formula], "var"))
