"""Floating-point arithmetics for `prover.evaluate`: plain values, and values that track their rounding error."""

from typing import Any

import numpy as np
from flint import arb, fmpq

from steadycert.prover.evaluate import DomainError

EPSILON = float(np.finfo(float).eps)
_SLOPES = {"sin": np.cos, "cos": np.sin, "sinh": np.cosh, "cosh": np.sinh, "exp": np.exp, "log": np.reciprocal}


class Samples:
    """Numbers, or a function's values at some points. Where it is undefined they are not finite."""

    def constant(self, value: fmpq | arb) -> Any:
        return np.float64(float(arb(value)))

    def apply(self, name: str, value: Any) -> Any:
        if name in ("sinh", "cosh"):  # so that their quotient, tanh, is right for any argument
            value = np.clip(value, -700, 700)
        return 1 / value if name == "inverse" else getattr(np, name)(value)

    def given(self, value: Any, size: Any) -> Any:
        """An input that was summed from terms of total size `size`."""
        return value


class Continuous(Samples):
    """Values of a continuous function, so that a divisor which changes sign has a zero between two of them."""

    def apply(self, name: str, value: Any) -> Any:
        if name == "inverse" and not (value.min() > 0 or value.max() < 0):
            raise DomainError("a divisor has a zero")
        if name == "log" and not value.min() > 0:
            raise DomainError("the argument of a logarithm, root or real power is not positive")
        return super().apply(name, value)


class Rounded:
    """A value whose rounding error is about `EPSILON * size`."""

    __slots__ = ("size", "value")

    def __init__(self, value: Any, size: Any) -> None:
        self.value, self.size = value, size

    def __add__(self, other: "Rounded") -> "Rounded":
        return Rounded(self.value + other.value, self.size + other.size)

    def __mul__(self, other: "Rounded") -> "Rounded":
        return Rounded(self.value * other.value, self.size * abs(other.value) + abs(self.value) * other.size)

    def __neg__(self) -> "Rounded":
        return Rounded(-self.value, self.size)


class Rounding(Samples):
    """Running error analysis. It tells what is zero to working precision, in whatever units."""

    def constant(self, value: fmpq | arb) -> Rounded:
        number = super().constant(value)
        return Rounded(number, abs(number))

    def apply(self, name: str, value: Rounded) -> Rounded:
        result = super().apply(name, value.value)
        slope = result * result if name == "inverse" else _SLOPES[name](value.value)
        return Rounded(result, abs(result) + abs(slope) * value.size)

    def given(self, value: Any, size: Any) -> Rounded:
        return Rounded(value, size)
