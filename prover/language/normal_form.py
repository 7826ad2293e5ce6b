"""An exact normal form of written-out expressions, on which symmetry, centres and conservation are decided.

A polynomial maps monomials to nonzero fractions. A monomial is a sorted tuple of (atom, power), and an atom is a
number that stands for pi, a leaf such as x or a derivative, or a function of a polynomial.
"""

from collections.abc import Hashable
from decimal import Decimal
from fractions import Fraction

from flint import fmpq

from steadycert.prover.language.definitions import Definitions
from steadycert.prover.language.trees import ONE, negative, node, product, quotient, total
from steadycert.prover.problem import Expr

Power = int | Fraction
Monomial = tuple[tuple[int, Power], ...]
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


def _written_number(value: Power) -> Expr:
    size = abs(Fraction(value))
    text: Expr = quotient(("num", str(size.numerator)), ("num", str(size.denominator)))
    if size < 10**6 and 10**12 % size.denominator == 0:
        text = ("num", f"{Decimal(size.numerator) / size.denominator:f}")
    return negative(text) if value < 0 else text


class NormalForm:
    """Polynomials from one instance can be compared: if they are equal, so are the functions.

    With `symbolic`, parameters are atoms too, so that what is found holds for all their values.
    """

    def __init__(self, definitions: Definitions, *, symbolic: bool = False, budget: int = BUDGET) -> None:
        self.definitions, self.symbolic, self.budget = definitions, symbolic, budget
        self.numbers: dict[Hashable, int] = {}
        self.atoms: list[tuple[str, Polynomial] | Expr] = []
        self.fixed: set[int] = set()  # the atoms that are constants
        self.known: dict[Expr, Polynomial] = {}
        self.pi = self.of(("pi",))

    def _atom(self, key: Hashable, meaning: tuple[str, Polynomial] | Expr, is_fixed: bool) -> Polynomial:
        if key not in self.numbers:
            self.fixed |= {len(self.atoms)} if is_fixed else set()
            self.numbers[key] = len(self.atoms)
            self.atoms.append(meaning)
        return {((self.numbers[key], 1),): Fraction(1)}

    def _function(self, name: str, argument: Polynomial) -> Polynomial:
        return self._atom((name, frozenset(argument.items())), (name, argument), self.is_constant(argument))

    def is_constant(self, polynomial: Polynomial) -> bool:
        return all(atom in self.fixed for monomial in polynomial for atom, _ in monomial)

    def of(self, expr: Expr) -> Polynomial:
        if expr not in self.known:
            self.known[expr] = self._of(expr)
            self.spend(len(self.known[expr]))
        return self.known[expr]

    def _of(self, expr: Expr) -> Polynomial:
        match expr:
            case ("num", text):
                return number(Fraction(text))
            case ("param", name) if not self.symbolic:
                return self.of(self.definitions.constants[name])
            case ("neg", operand):
                return scaled(self.of(operand), -1)
            case ("add", *operands):
                return plus(*map(self.of, operands))
            case ("mul", *operands):
                result = number(1)
                for operand in operands:
                    result = self.times(result, self.of(operand))
                return result
            case ("div", numerator, denominator):
                return self.times(self.of(numerator), self.call("inverse", self.of(denominator)))
            case ("pow", base, exponent):
                if (power := self.definitions.rational(exponent)) is not None:
                    return self.power(self.of(base), power)
                return self.call("exp", self.times(self.of(exponent), self.call("log", self.of(base))))
            case ("call", name, operand):
                return self.call(name, self.of(operand))
        return self._atom(expr, expr, expr[0] in ("pi", "param"))

    def spend(self, cost: int) -> None:
        self.budget -= cost
        if self.budget < 0:
            raise TooLarge

    def times(self, left: Polynomial, right: Polynomial) -> Polynomial:
        result: Polynomial = {}
        for first, a in left.items():
            for second, b in right.items():
                coefficient = a * b
                words = (coefficient.numerator.bit_length() + coefficient.denominator.bit_length()) >> 10
                self.spend(1 + words * words + (len(first) + len(second)) // 8)
                powers = dict(first)
                for atom, power in second:
                    powers[atom] = powers.get(atom, 0) + power
                monomial = tuple(sorted(pair for pair in powers.items() if pair[1]))
                result[monomial] = result.get(monomial, 0) + coefficient
        return plus(result)

    def power(self, base: Polynomial, exponent: fmpq) -> Polynomial:
        if exponent.q != 1:
            return self._root(base, Fraction(int(exponent.p), int(exponent.q)))
        if exponent < 0:
            base = self.call("inverse", base)
        result = number(1)
        for bit in bin(abs(int(exponent.p)))[2:]:
            result = self.times(result, result)
            result = self.times(result, base) if bit == "1" else result
        return result

    def _root(self, base: Polynomial, exponent: Fraction) -> Polynomial:
        """The base is positive wherever this is defined, so its powers add."""
        if base == number(1) or (not base and exponent > 0):
            return base
        is_atom = len(base) == 1 and all(len(key) == 1 and key[0][1] == value == 1 for key, value in base.items())
        (((atom, _),),) = base if is_atom else self._function("base", base)
        return {((atom, exponent),): Fraction(1)}

    def call(self, name: str, argument: Polynomial) -> Polynomial:
        if name == "inverse" and len(argument) == 1:
            ((monomial, coefficient),) = argument.items()
            return {tuple((atom, -power) for atom, power in monomial): 1 / coefficient}
        if name in ("tan", "tanh"):
            sine, cosine = (self.call(part + name[3:], argument) for part in ("sin", "cos"))
            return self.times(sine, self.call("inverse", cosine))
        if name == "sqrt":
            return self._root(argument, Fraction(1, 2))
        if name in ("sin", "cos"):
            return self._trigonometric(name, argument)
        if name in ("sinh", "cosh", "exp") and not argument:
            return number(name != "sinh")
        if name == "inverse" and not argument:
            raise ZeroDivisionError
        if name in PARITIES and argument and argument[max(argument)] < 0:
            return scaled(self.call(name, scaled(argument, -1)), PARITIES[name])
        return self._function(name, argument)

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
        value = self._function(function, reduced) if reduced else number(quarters % 2)
        return scaled(value, -1 if quarters % 4 >= 2 else 1)

    def ratio(self, first: Polynomial, second: Polynomial) -> Polynomial | None:
        """The nonzero constant c with first = c * second, if there is one."""
        if not first or not second:
            return None

        def varying(monomial: Monomial) -> Monomial:
            return tuple(pair for pair in monomial if pair[0] not in self.fixed)

        def coefficient(polynomial: Polynomial) -> Polynomial:
            alike = (monomial for monomial in polynomial if varying(monomial) == varying(max(second)))
            return {tuple(pair for pair in one if pair[0] in self.fixed): polynomial[one] for one in alike}

        above, below = coefficient(first), coefficient(second)
        if not above or self.times(first, below) != self.times(second, above):
            return None
        for monomial in below:  # a sum does not cancel against its reciprocal
            simple = self.times({max(above): above[max(above)]}, self.call("inverse", {monomial: below[monomial]}))
            if self.times(simple, below) == above:
                return simple
        return self.times(above, self.call("inverse", below))

    def written(self, polynomial: Polynomial) -> Expr:
        terms = []
        for monomial, coefficient in polynomial.items():
            above, below = (
                product(self._written_power(atom, sign * power) for atom, power in monomial if power * sign > 0)
                for sign in (1, -1)
            )
            terms.append(quotient(product([_written_number(coefficient), above]), below))
        return total(terms)

    def _written_power(self, atom: int, power: Power) -> Expr:
        base = self.written_atom(atom)
        return base if power == 1 else node("pow", base, _written_number(power))

    def written_atom(self, atom: int) -> Expr:
        match self.atoms[atom]:
            case ("base", dict(argument)):
                return self.written(argument)
            case ("inverse", dict(argument)):
                return node("div", ONE, self.written(argument))
            case (name, dict(argument)):
                return node("call", name, self.written(argument))
        return self.atoms[atom]


def identical(left: Expr, right: Expr, definitions: Definitions) -> bool:
    """Whether the normal form shows two expressions to be equal."""
    form = NormalForm(definitions)
    try:
        return left == right or form.of(definitions.expand(left)) == form.of(definitions.expand(right))
    except (TooLarge, ZeroDivisionError):
        return False
