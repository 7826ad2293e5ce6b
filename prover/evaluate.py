"""Evaluate lowered expressions, with their derivatives, in any arithmetic.

Rational constants stay exact (`fmpq`) until they meet another kind of value, so a coefficient that cancels is
exactly zero.
"""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, Protocol

from flint import arb, fmpq

from steadycert.prover.problem import Expr

MAX_EXACT_BITS = 1 << 14
MAX_INTEGER_POWER = 1000
ONE = fmpq(1)


class DomainError(ArithmeticError):
    """A divisor could not be proved nonzero, or the argument of a logarithm positive."""


class Arithmetic(Protocol):
    """Values support +, * and negation among themselves; the rest is here."""

    def constant(self, value: fmpq | arb) -> Any: ...

    def apply(self, name: str, value: Any) -> Any:
        """`name` is inverse, exp, log, sin, cos, sinh or cosh."""


class RealBalls:
    """Arb balls at the current precision."""

    def constant(self, value: fmpq | arb) -> arb:
        return arb(value)

    def apply(self, name: str, value: arb) -> arb:
        result = 1 / value if name == "inverse" else getattr(value, name)()
        if not result.is_finite():
            raise DomainError("division by zero" if name == "inverse" else f"{name} is undefined or too large")
        return result


@dataclass(frozen=True)
class Dual:
    """A value and its nonzero partial derivatives."""

    value: Any
    partials: Mapping[Any, Any] = field(default_factory=dict)


def exact_decimal(text: str) -> fmpq:
    return fmpq(*Fraction(text).as_integer_ratio())


class Evaluator:
    """`parameters` are those of a `System`. `leaves` give all other leaves, and any `param` that is to vary."""

    def __init__(
        self, parameters: Mapping[str, Expr], arithmetic: Arithmetic, leaves: Mapping[Expr, Dual] | None = None
    ) -> None:
        self.parameters = parameters
        self.arithmetic = arithmetic
        self.known: dict[Expr, Dual] = dict(leaves or {})

    def __call__(self, expr: Expr) -> Dual:
        if expr not in self.known:
            self.known[expr] = self._node(expr)
        return self.known[expr]

    def lift(self, value: Any) -> Any:
        """`value` in the arithmetic, also when it is still a constant."""
        return self.arithmetic.constant(value) if isinstance(value, fmpq | arb) else value

    def _node(self, expr: Expr) -> Dual:
        match expr:
            case ("num", text):
                return Dual(exact_decimal(text))
            case ("pi",):
                return Dual(arb.pi())
            case ("param", name):
                return self(self.parameters[name])
            case ("neg", operand):
                return self._product(Dual(-ONE), self(operand))
            case ("add" | "mul" as kind, first, *rest):
                result = self(first)
                for operand in rest:
                    result = (self._sum if kind == "add" else self._product)(result, self(operand))
                return result
            case ("div", numerator, denominator):
                return self._product(self(numerator), self._call("inverse", self(denominator)))
            case ("pow", base, exponent):
                return self._power(self(base), self(exponent))
            case ("call", name, operand):
                return self._call(name, self(operand))
        raise ValueError(f"no value for {expr!r}")

    def _alike(self, left: Any, right: Any) -> tuple[Any, Any]:
        if isinstance(left, fmpq) and isinstance(right, fmpq):
            return (left, right) if left.height_bits() + right.height_bits() <= MAX_EXACT_BITS else (arb(left), right)
        if isinstance(left, fmpq | arb) and isinstance(right, fmpq | arb):
            return left, right
        return self.lift(left), self.lift(right)

    def _plus(self, left: Any, right: Any) -> Any:
        left, right = self._alike(left, right)
        return left + right

    def _times(self, left: Any, right: Any) -> Any:
        if left is ONE or right is ONE:
            return right if left is ONE else left
        left, right = self._alike(left, right)
        return left * right

    def _sum(self, left: Dual, right: Dual) -> Dual:
        return Dual(self._plus(left.value, right.value), self._merged(left.partials, right.partials))

    def _merged(self, left: Mapping[Hashable, Any], right: Mapping[Hashable, Any]) -> dict[Hashable, Any]:
        merged = dict(left)
        for key, partial in right.items():
            merged[key] = self._plus(merged[key], partial) if key in merged else partial
        return merged

    def _chain(self, slope: Any, inner: Dual) -> dict[Hashable, Any]:
        return {key: self._times(slope, partial) for key, partial in inner.partials.items()}

    def _product(self, left: Dual, right: Dual) -> Dual:
        partials = self._merged(self._chain(right.value, left), self._chain(left.value, right))
        return Dual(self._times(left.value, right.value), partials)

    def _power(self, base: Dual, exponent: Dual) -> Dual:
        power = exponent.value
        if not (isinstance(power, fmpq) and power.q == 1 and not exponent.partials):
            return self._call("exp", self._product(exponent, self._call("log", base)))
        if abs(power) > MAX_INTEGER_POWER:
            raise DomainError(f"an integer power is larger than {MAX_INTEGER_POWER}")
        if power == 0:
            return Dual(ONE)
        if power < 0:
            base, power = self._call("inverse", base), -power
        lower = ONE
        for bit in bin(int(power.p) - 1)[2:]:
            lower = self._times(lower, lower)
            lower = self._times(lower, base.value) if bit == "1" else lower
        return Dual(self._times(lower, base.value), self._chain(self._times(power, lower), base))

    def _apply(self, name: str, value: Any) -> Any:
        if isinstance(value, fmpq) and name == "inverse" and value != 0:
            return 1 / value
        if isinstance(value, fmpq | arb):
            return RealBalls().apply(name, arb(value))
        return self.arithmetic.apply(name, value)

    def _call(self, name: str, inner: Dual) -> Dual:
        if name == "sqrt":
            return self._power(inner, Dual(fmpq(1, 2)))
        if name in ("tan", "tanh"):
            sine, cosine = ("sin", "cos") if name == "tan" else ("sinh", "cosh")
            return self._product(self._call(sine, inner), self._call("inverse", self._call(cosine, inner)))
        value = self._apply(name, inner.value)
        if not inner.partials:
            return Dual(value)
        if name == "inverse":
            slope = -self._times(value, value)
        elif name == "exp":
            slope = value
        elif name == "cos":
            slope = -self._apply("sin", inner.value)
        else:
            slope = self._apply({"log": "inverse", "sin": "cos", "sinh": "cosh", "cosh": "sinh"}[name], inner.value)
        return Dual(value, self._chain(slope, inner))


def constant(parameters: Mapping[str, Expr], expr: Expr) -> fmpq | arb:
    """A constant expression: exact if it is rational, otherwise a ball at the current precision."""
    return Evaluator(parameters, RealBalls())(expr).value
