"""A lowered expression as a list of numpy operations. One backward pass gives its slopes and its rounding error."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from flint import arb

from steadycert.prover.evaluate import DomainError, constant
from steadycert.prover.precision import precision
from steadycert.prover.problem import Expr
from steadycert.prover.search.budget import Stuck
from steadycert.prover.system.nodes import BRANCHES, ONE, node, operands

CONSTANT_BITS = 128
Inputs = Mapping[Expr, Any]

# Each function's derivative, from its argument and its value.
_SLOPES: dict[str, Callable[[Any, Any], Any]] = {
    "exp": lambda _, value: value,
    "log": lambda argument, _: 1 / argument,
    "sqrt": lambda _, value: 0.5 / value,
    "sin": lambda argument, _: np.cos(argument),
    "cos": lambda argument, _: -np.sin(argument),
    "tan": lambda _, value: 1 + value * value,
    "sinh": lambda argument, _: np.cosh(argument),
    "cosh": lambda argument, _: np.sinh(argument),
    "tanh": lambda argument, _: np.cosh(argument) ** -2,
}


@dataclass(frozen=True)
class Gradient:
    value: Any
    slopes: dict[Expr, Any]  # by input
    size: Any  # the rounding error of `value` is about EPSILON times this


def _require_defined(operation: str, first: Any, second: Any) -> None:
    """Values come from a continuous function, so a divisor that changes sign has a zero between two of them."""
    if operation in ("log", "sqrt") or (operation == "pow" and second % 1):
        if not first.min() > 0:
            raise Stuck("the argument of a logarithm, root or real power is not positive")
    elif operation in ("div", "tan") or (operation == "pow" and second < 0):
        divisor = second if operation == "div" else np.cos(first) if operation == "tan" else first
        if not (divisor.min() > 0 or divisor.max() < 0):
            raise Stuck("a divisor has a zero")


def _power(base: Any, exponent: np.float64) -> Any:
    """numpy's own is slow for a negative base."""
    if exponent % 1 or exponent in (1, 2):
        return base**exponent
    magnitude = abs(base) ** exponent
    return np.copysign(magnitude, base) if exponent % 2 else magnitude


def _apply(operation: str, first: Any, second: Any) -> Any:
    if operation == "div":
        return first / second
    return _power(first, second) if operation == "pow" else getattr(np, operation)(first)


class Tape:
    """Constant parts are worked out once, in multiple precision. The parameter `varying` is an input instead."""

    def __init__(self, expr: Expr, parameters: Mapping[str, Expr], varying: str | None = None) -> None:
        self._parameters, self._varying = parameters, varying
        self._fixed: dict[Expr, bool] = {}
        self._registers: dict[Expr, int] = {}
        self._initial: list[Any] = []
        self._steps: list[tuple[str, int, int, int]] = []  # an operation, its result and its operands
        self.inputs: dict[Expr, int] = {}
        try:
            with precision(CONSTANT_BITS):
                self._result = self._register(expr)
        except DomainError as error:
            raise Stuck(str(error)) from None

    @property
    def cost(self) -> int:
        return len(self._steps) + len(self.inputs)

    def _is_fixed(self, expr: Expr) -> bool:
        if expr not in self._fixed:
            if expr[0] == "param":
                self._fixed[expr] = expr[1] != self._varying and self._is_fixed(self._parameters[expr[1]])
            else:
                self._fixed[expr] = expr[0] in ("num", "pi", *BRANCHES) and all(map(self._is_fixed, operands(expr)))
        return self._fixed[expr]

    def _new(self, value: Any = None) -> int:
        self._initial.append(value)
        return len(self._initial) - 1

    def _step(self, operation: str, first: int, second: int | None = None) -> int:
        self._steps.append((operation, self._new(), first, first if second is None else second))
        return self._steps[-1][1]

    def _register(self, expr: Expr) -> int:
        if expr not in self._registers:
            self._registers[expr] = self._compiled(expr)
        return self._registers[expr]

    def _compiled(self, expr: Expr) -> int:
        if self._is_fixed(expr):
            return self._new(np.float64(float(arb(constant(self._parameters, expr)))))
        match expr:
            case ("param", name) if name != self._varying:
                return self._register(self._parameters[name])
            case ("neg", operand):
                return self._register(node("mul", node("neg", ONE), operand))
            case ("add" | "mul" as kind, *parts):
                fixed = [part for part in parts if self._is_fixed(part)]
                merged = [node(kind, *fixed)] if len(fixed) > 1 else fixed
                result, *rest = map(self._register, [*merged, *(part for part in parts if not self._is_fixed(part))])
                for register in rest:
                    result = self._step(kind, result, register)
                return result
            case ("div", numerator, denominator):
                return self._step("div", self._register(numerator), self._register(denominator))
            case ("pow", base, exponent) if not self._is_fixed(exponent):
                return self._register(node("call", "exp", node("mul", exponent, node("call", "log", base))))
            case ("pow", base, exponent):
                power = self._register(exponent)
                return self._step("pow", self._register(base), power) if self._initial[power] else self._register(ONE)
            case ("call", name, operand):
                return self._step(name, self._register(operand))
        self.inputs[expr] = self._new()
        return self.inputs[expr]

    def _forward(self, inputs: Inputs, strict: bool = True) -> list[Any]:
        values = self._initial.copy()
        for leaf, register in self.inputs.items():
            values[register] = inputs[leaf]
        for operation, result, i, j in self._steps:
            first, second = values[i], values[j]
            if operation == "mul":
                values[result] = first * second
            elif operation == "add":
                values[result] = first + second
            else:
                if strict:
                    _require_defined(operation, first, second)
                values[result] = _apply(operation, first, second)
        return values

    def __call__(self, inputs: Inputs, strict: bool = True) -> Any:
        """Inputs are numpy numbers or arrays. If `strict`, raises `Stuck` unless it is defined between them too."""
        return self._forward(inputs, strict)[self._result]

    def gradient(self, inputs: Inputs, sizes: Inputs) -> Gradient:
        """`sizes` tell the inputs' rounding errors, in the way of `Gradient.size`."""
        values = self._forward(inputs)
        weights: dict[int, Any] = {self._result: 1.0}
        size = abs(values[self._result])

        def add(register: int, weight: Any) -> None:
            weights[register] = weights[register] + weight if register in weights else weight

        for operation, result, i, j in reversed(self._steps):
            if (weight := weights.pop(result, None)) is None:
                continue
            first, second, value = values[i], values[j], values[result]
            if operation == "mul":
                if self._initial[i] is None:
                    add(i, weight * second)
                add(j, weight * first)
            elif operation == "add":
                add(i, weight)
                add(j, weight)
                size = size + abs(weight) * np.maximum(abs(first), abs(second))
            elif operation == "div":
                add(i, weight / second)
                add(j, -weight * value / second)
            elif operation == "pow":
                add(i, weight * second * _power(first, second - 1))
            else:
                add(i, weight * _SLOPES[operation](first, value))
                size = size + abs(weight * value)
        slopes = {leaf: weights[register] for leaf, register in self.inputs.items() if register in weights}
        for leaf, slope in slopes.items():
            size = size + abs(slope) * sizes[leaf]
        return Gradient(values[self._result], slopes, size)
