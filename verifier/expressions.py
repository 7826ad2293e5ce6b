"""Evaluate an expression and its partial derivatives, over rationals, real balls, function balls or normal forms."""

from typing import Any, NamedTuple

from flint import arb, ctx, fmpq, fmpz

from .certificate import DECIMAL, Expr, Problem
from .rules import Budget, require

Gradient = dict[tuple[int, int], Any]  # (b, i) -> the derivative by D^i v_b; an absent entry is identically zero


class Dual(NamedTuple):
    value: Any
    gradient: Gradient


class Evaluator:
    """Rational constants stay exact. Every other value has the type of `pi` or of a leaf, and those types offer
    +, *, 1 / y, exp, log, sin_cos and sinh_cosh. Nothing is simplified: success proves that every part is defined."""

    def __init__(self, problem: Problem, pi: Any, budget: Budget) -> None:
        self.budget, self.zero, self.constants = budget, pi * 0, dict[Any, Dual]({("pi",): Dual(pi, {})})
        bits = 0
        for name, e in problem.parameters:
            value, _ = self.constants["param", name] = self.evaluate(e, {})
            bits += value.height_bits() if isinstance(value, fmpq) else ctx.prec
            budget.spend(0, bits)

    def constant(self, e: Expr) -> Any:
        return self.evaluate(e, {}).value

    def checked(self, value: Any) -> Any:
        bits = value.height_bits() if isinstance(value, fmpq) else ctx.prec
        self.budget.limits.check("bits of a rational", bits)
        self.budget.spend(5000 + 30 * bits)
        if isinstance(value, arb):
            require(value.is_finite(), "undefined", "a constant or a condition is not proved to be defined")
            self.budget.limits.check("bits of an exponent", value.abs_upper().man_exp()[1].bit_length())
        return value

    def chain(self, value: Any, *terms: tuple[Any, Gradient]) -> Dual:
        """`value`, with the sum of factor * gradient over the terms as its gradient."""
        total: Gradient = {}
        for factor, gradient in terms:
            for key, entry in gradient.items():
                entry = entry if factor is None else factor * entry
                total[key] = self.checked(total[key] + entry if key in total else entry)
        return Dual(self.checked(value), total)

    def add(self, a: Dual, b: Dual) -> Dual:
        return self.chain(a.value + b.value, (None, a.gradient), (None, b.gradient))

    def mul(self, a: Dual, b: Dual) -> Dual:
        return self.chain(a.value * b.value, (b.value, a.gradient), (a.value, b.gradient))

    def reciprocal(self, value: Any) -> Any:
        require(not is_nil(value), "undefined", "a division by zero")
        return self.checked(1 / value)

    def div(self, a: Dual, b: Dual) -> Dual:
        inverse = self.reciprocal(b.value)
        return self.mul(a, self.chain(inverse, (b.gradient and -(inverse * inverse), b.gradient)))

    def integer_power(self, value: Any, k: int) -> Any:
        if k <= 1:
            return value if k else value * 0 + 1
        half = self.integer_power(value, k // 2)
        return self.checked(half * half * value if k % 2 else half * half)

    def pow(self, a: Dual, b: Dual) -> Dual:
        if not (isinstance(b.value, fmpq) and b.value.q == 1):
            return self.call("exp", self.mul(b, self.call("log", a)))
        self.budget.limits.check("integer power", abs(k := int(b.value.p)))
        base, gradient = a.value if k >= 0 else self.reciprocal(a.value), a.gradient if k else {}
        slope = gradient and k * self.integer_power(base, abs(k - 1))
        return self.chain(self.integer_power(base, abs(k)), (slope, gradient))

    def call(self, name: str, a: Dual) -> Dual:
        y = self.zero + a.value if isinstance(a.value, fmpq) else a.value
        self.budget.spend(ctx.prec**2 // 50)
        if name == "sqrt":
            return Dual(y, {}) if is_nil(a.value) else self.pow(a, Dual(fmpq(1, 2), {}))
        if name == "exp":
            return self.chain(value := y.exp(), (value, a.gradient))
        if name == "log":
            return self.chain(y.log(), (a.gradient and self.reciprocal(y), a.gradient))
        hyperbolic = name.endswith("h")
        odd, even = y.sinh_cosh() if hyperbolic else y.sin_cos()
        sin, cos = self.chain(odd, (even, a.gradient)), self.chain(even, (odd if hyperbolic else -odd, a.gradient))
        return self.div(sin, cos) if name.startswith("tan") else sin if name.startswith("sin") else cos

    def evaluate(self, e: Expr, leaves: dict[tuple[Any, ...], Dual]) -> Dual:
        kind = e[0]
        if kind == "num":
            self.budget.limits.check("digits", len(e[1]))
            whole, fraction, exponent = DECIMAL.findall(e[1])[0]
            self.budget.limits.check("exponent", abs(power := int(fmpz(exponent or "0"))))
            return self.chain(fmpz(whole + fraction) * fmpq(10) ** (power - len(fraction)))
        if kind in ("pi", "param", "x", "var"):
            return leaves.get(tuple(e)) or self.constants[tuple(e)]
        if kind == "call":
            return self.call(e[1], self.evaluate(e[2], leaves))
        result = self.evaluate(e[1], leaves)
        if kind == "neg":
            return self.chain(-result.value, (-1, result.gradient))
        for operand in e[2:]:
            result = getattr(self, kind)(result, self.evaluate(operand, leaves))  # add, mul, div or pow
        return result


def is_nil(value: Any) -> bool:
    return isinstance(value, fmpq) and value == 0


def difference(first: Expr, second: Expr) -> Expr:
    return ["add", first, ["neg", second]]
