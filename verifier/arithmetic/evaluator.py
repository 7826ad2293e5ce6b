"""Values and first derivatives of terms, each shared term once (docs/mathematics.md, section 4).

A value is an exact rational, a real ball or a function ball: whichever is the first that can hold it.
If evaluation succeeds, every part of the term is defined and analytic for all members of the leaves.
"""

from collections.abc import Iterable
from typing import Any, NamedTuple

from flint import arb, ctx, fmpq

from ..rules import check_limit, keep, pay, require, stored_bits
from ..statement.terms import Term, walk
from . import functions
from .balls import Ball

Value = Any  # fmpq, arb or Ball
Gradient = dict[Any, Value]  # a variable -> the derivative by it; an absent entry is identically zero

VARIABLES = ("x", "jet", "end", "s")
UNIT = fmpq(1)


class Dual(NamedTuple):
    value: Value
    gradient: Gradient


def checked(value: Value) -> Value:
    """`value`, if it is finite and within the limits."""
    if isinstance(value, fmpq):
        check_limit("bits of a rational", value.height_bits())
        pay(2000 + 30 * value.height_bits())
    elif isinstance(value, arb):
        pay(3000 + 10 * ctx.prec)
        require(value.is_finite(), "undefined", "a constant or a condition is not proved to be defined")
        check_limit("bits of an exponent", value.abs_upper().man_exp()[1].bit_length())
    else:
        pay(10_000)
        require(value.radius.is_finite(), "undefined", "a function is not proved to be finite")
        check_limit("bits of an exponent", max(value.mid.exponent.bit_length(), value.radius.man_exp()[1].bit_length()))
    return value


def bits_of(value: Value) -> int:
    if isinstance(value, Ball):
        return value.stored_bits()
    return 1024 + stored_bits(1, value.height_bits() if isinstance(value, fmpq) else ctx.prec)


def product(a: Value, b: Value) -> Value:
    if a is UNIT:
        return b
    if b is UNIT:
        return a
    return checked(a * b)


def combination(*terms: tuple[Value, Gradient]) -> Gradient:
    """The sum of factor * gradient over the terms."""
    total: Gradient = {}
    for factor, gradient in terms:
        pay(300 * len(gradient))
        for variable, entry in gradient.items():
            entry = product(factor, entry)
            total[variable] = checked(total[variable] + entry) if variable in total else entry
    return total


def add(a: Dual, b: Dual) -> Dual:
    return Dual(checked(a.value + b.value), combination((UNIT, a.gradient), (UNIT, b.gradient)))


def multiply(a: Dual, b: Dual) -> Dual:
    return Dual(product(a.value, b.value), combination((b.value, a.gradient), (a.value, b.gradient)))


def reciprocal(y: Value) -> Value:
    if isinstance(y, Ball):
        return checked(functions.reciprocal(y))
    require(y != 0, "undefined", "a denominator is not proved to stay away from zero")
    return checked(1 / y)


def natural_power(y: Value, k: int) -> Value:
    if k == 0:
        return UNIT
    half = natural_power(y, k // 2)
    square = product(half, half)
    return product(square, y) if k % 2 else square


def power(a: Dual, q: fmpq) -> Dual:
    if q.q != 1:
        return elementary("exp", multiply(Dual(q, {}), elementary("log", a)))
    k = int(q.p)
    check_limit("integer power", abs(k))
    base = a.value if k >= 0 else reciprocal(a.value)
    value = natural_power(base, abs(k))
    if not a.gradient:
        return Dual(value, {})
    slope = product(q, natural_power(base, abs(k - 1)))
    return Dual(value, combination((slope, a.gradient)))


def elementary(name: str, a: Dual) -> Dual:
    y = a.value
    library: Any = functions
    if not isinstance(y, Ball):
        y = arb(y)
        library = arb
        functions.pay_for_function_of(y)
    if name == "exp":
        value = slope = library.exp(y)
    elif name == "log":
        value = checked(library.log(y))
        slope = reciprocal(y) if a.gradient else None
    elif name == "sin":
        value, slope = library.sin_cos(y)
    elif name == "cos":
        sin, value = library.sin_cos(y)
        slope = -sin
    elif name == "sinh":
        value, slope = library.sinh_cosh(y)
    else:
        assert name == "cosh"
        slope, value = library.sinh_cosh(y)
    return Dual(checked(value), combination((slope, a.gradient)))


def over_s(a: Dual) -> Dual:
    """The operand must vanish at s = 0 whatever the variables are. Then so does its gradient, and both are divided."""

    def divided(y: Value) -> Value:
        return checked(y.over_s()) if isinstance(y, Ball) else fmpq(0)

    return Dual(divided(a.value), {variable: divided(entry) for variable, entry in a.gradient.items()})


def operate(term: Term, operands: list[Dual]) -> Dual:
    if term.op == "number":
        return Dual(UNIT if term.data == 1 else term.data, {})
    if term.op == "pi":
        return Dual(arb.pi(), {})
    if term.op == "add":
        return add(*operands)
    if term.op == "mul":
        return multiply(*operands)
    if term.op == "power":
        return power(operands[0], term.data)
    if term.op == "over_s":
        return over_s(operands[0])
    return elementary(term.op, operands[0])


def keep_dual(dual: Dual) -> None:
    keep(bits_of(dual.value) + sum(map(bits_of, dual.gradient.values())))


def constants_among(roots: Iterable[Term]) -> dict[Term, Dual]:
    """The values of those parts of the roots that have no variable."""
    constants: dict[Term, Dual] = {}
    for term in walk(roots):
        pay(4000)
        if term.op not in VARIABLES and all(operand in constants for operand in term.operands):
            constants[term] = operate(term, [constants[operand] for operand in term.operands])
            keep_dual(constants[term])
    return constants


class Evaluator:
    """Evaluates terms, and holds on to every result. A subclass says what the variables are."""

    def __init__(self, constants: dict[Term, Dual]) -> None:
        self.constants = constants
        self.results: dict[Term, Dual] = {}

    def leaf(self, term: Term) -> Dual:
        raise NotImplementedError

    def __contains__(self, term: object) -> bool:
        return term in self.results or term in self.constants

    def __getitem__(self, term: Term) -> Dual:
        return self.results[term] if term in self.results else self.constants[term]

    def __call__(self, root: Term) -> Dual:
        pay(3000)
        for term in walk([root], self):
            pay(6000)
            if term.op in VARIABLES:
                self.results[term] = self.leaf(term)
            else:
                self.results[term] = operate(term, [self[operand] for operand in term.operands])
            keep_dual(self.results[term])
        return self[root]

    def require_defined(self, roots: Iterable[Term]) -> None:
        for root in roots:
            self(root)
