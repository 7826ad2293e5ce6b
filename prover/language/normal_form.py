"""The exact normal form on which symmetry is decided, as the end of docs/format.md describes it.

A polynomial maps monomials to nonzero fractions. A monomial is a sorted tuple of (atom, power), and an atom is a
number that stands for t, pi, a derivative of an unknown, or a function of a polynomial.
"""

from collections.abc import Hashable, Mapping
from fractions import Fraction

from steadycert.prover.language.constants import Constants
from steadycert.prover.problem import Expr

Monomial = tuple[tuple[int, int], ...]
Polynomial = dict[Monomial, Fraction]

BUDGET = 100_000  # products of two terms, with long coefficients counting for more
PARITIES = {"sinh": -1, "cosh": 1, "inverse": -1}


class TooLarge(Exception):
    """The expansion would take too long."""


def number(value: Fraction | int) -> Polynomial:
    return {(): Fraction(value)} if value else {}


def scaled(polynomial: Polynomial, factor: Fraction | int) -> Polynomial:
    return {monomial: factor * coefficient for monomial, coefficient in polynomial.items()}


def plus(*polynomials: Polynomial) -> Polynomial:
    result: Polynomial = {}
    for polynomial in polynomials:
        for monomial, coefficient in polynomial.items():
            result[monomial] = result.get(monomial, 0) + coefficient
    return {monomial: coefficient for monomial, coefficient in result.items() if coefficient}


def monic(polynomial: Polynomial) -> Polynomial:
    """The same for all nonzero rational multiples of `polynomial`."""
    return scaled(polynomial, 1 / polynomial[max(polynomial)]) if polynomial else {}


class NormalForm:
    """Polynomials from one instance can be compared: if they are equal, so are the functions."""

    def __init__(self, constants: Constants) -> None:
        self.constants = constants
        self.atoms: dict[Hashable, int] = {}
        self.budget = BUDGET
        self.pi = self.atom("pi")
        self.parameters: dict[str, Polynomial] = {}

    def atom(self, key: Hashable) -> Polynomial:
        return {((self.atoms.setdefault(key, len(self.atoms)), 1),): Fraction(1)}

    def of(self, expr: Expr, leaves: Mapping[Expr, Polynomial]) -> Polynomial:
        """`leaves` holds x and the derivatives of the unknowns."""
        match expr:
            case ("num", text):
                return number(Fraction(text))
            case ("pi",):
                return self.pi
            case ("param", name):
                if name not in self.parameters:
                    self.parameters[name] = self.of(self.constants.definitions[name], {})
                return self.parameters[name]
            case ("neg", operand):
                return scaled(self.of(operand, leaves), -1)
            case ("add", *operands):
                return plus(*(self.of(operand, leaves) for operand in operands))
            case ("mul", *operands):
                result = number(1)
                for operand in operands:
                    result = self.times(result, self.of(operand, leaves))
                return result
            case ("div", numerator, denominator):
                return self.times(self.of(numerator, leaves), self.call("inverse", self.of(denominator, leaves)))
            case ("pow", base, exponent):
                power = self.constants.integer(exponent)
                if power is not None:
                    return self.power(self.of(base, leaves), power)
                return self.call("exp", self.times(self.of(exponent, leaves), self.call("log", self.of(base, leaves))))
            case ("call", name, operand):
                return self.call(name, self.of(operand, leaves))
        return leaves[expr]

    def times(self, left: Polynomial, right: Polynomial) -> Polynomial:
        result: Polynomial = {}
        for first, a in left.items():
            for second, b in right.items():
                coefficient = a * b
                words = (coefficient.numerator.bit_length() + coefficient.denominator.bit_length()) >> 10
                self.budget -= 1 + words * words + (len(first) + len(second)) // 8
                if self.budget < 0:
                    raise TooLarge
                powers = dict(first)
                for atom, power in second:
                    powers[atom] = powers.get(atom, 0) + power
                monomial = tuple(sorted(pair for pair in powers.items() if pair[1]))
                result[monomial] = result.get(monomial, 0) + coefficient
        return plus(result)

    def power(self, base: Polynomial, exponent: int) -> Polynomial:
        if exponent < 0:
            base = self.call("inverse", base)
        result = number(1)
        for bit in bin(abs(exponent))[2:]:
            result = self.times(result, result)
            result = self.times(result, base) if bit == "1" else result
        return result

    def call(self, name: str, argument: Polynomial) -> Polynomial:
        if name == "inverse" and len(argument) == 1:
            ((monomial, coefficient),) = argument.items()
            return {tuple((atom, -power) for atom, power in monomial): 1 / coefficient}
        if name in ("tan", "tanh"):
            sine, cosine = (self.call(part + name[3:], argument) for part in ("sin", "cos"))
            return self.times(sine, self.call("inverse", cosine))
        if name == "sqrt":
            return self.call("exp", scaled(self.call("log", argument), Fraction(1, 2)))
        if name in ("sin", "cos"):
            return self._trigonometric(name, argument)
        if name == "sinh" and not argument:
            return {}
        if name in PARITIES and argument and argument[max(argument)] < 0:
            return scaled(self.call(name, scaled(argument, -1)), PARITIES[name])
        return self.atom((name, frozenset(argument.items())))

    def _trigonometric(self, name: str, argument: Polynomial) -> Polynomial:
        """sin(y + k pi/2), with y of a fixed sign and its multiple of pi in [0, 1/2)."""
        (pi,) = self.pi
        rest = {monomial: coefficient for monomial, coefficient in argument.items() if monomial != pi}
        shift = argument.get(pi, Fraction(0)) + Fraction(name == "cos", 2)
        if rest and rest[max(rest)] < 0:
            rest, shift = scaled(rest, -1), 1 - shift
        quarters, remainder = divmod(shift, Fraction(1, 2))
        reduced = plus(rest, scaled(self.pi, remainder))
        function = "cos" if quarters % 2 else "sin"
        value = self.atom((function, frozenset(reduced.items()))) if reduced else number(quarters % 2)
        return scaled(value, -1 if quarters % 4 >= 2 else 1)


def identical(left: Expr, right: Expr, constants: Constants) -> bool:
    """Whether the normal form shows two constants to be equal."""
    form = NormalForm(constants)
    try:
        return left == right or form.of(left, {}) == form.of(right, {})
    except TooLarge:
        return False
