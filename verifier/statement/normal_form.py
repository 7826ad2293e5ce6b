"""Identities between terms. Terms with equal normal forms have equal values wherever both are defined.

A form is a polynomial with rational coefficients in atoms and their reciprocals. An atom is a Term: a leaf, a function
of a term in normal form, or a sum in normal form that occurs in a denominator.
"""

from flint import fmpq

from ..rules import require
from .constants import is_constant, is_nonzero_constant
from .terms import Term, Terms


class Monomial(tuple[tuple[int, int], ...]):
    """Sorted pairs of an atom's serial and its nonzero power."""

    def __hash__(self) -> int:
        # Integers are easily made to collide, as -1 and -2 do, and each look-up would then walk the whole table.
        return hash(str(self))


Form = dict[Monomial, fmpq]  # no coefficient is zero; never changed once made

UNIT = Monomial()
ONE: Form = {UNIT: fmpq(1)}
HALF = fmpq(1, 2)
# What the budget is charged. A sum shares its monomials with its operands, so it takes less memory.
WORK_PER_STEP = 3000
BITS_PER_MONOMIAL, BITS_PER_SHARED_MONOMIAL = 800, 100


def weight(form: Form) -> int:
    """About how many steps it takes to touch each monomial once."""
    return sum(1 + len(monomial) // 4 + q.height_bits() // 256 for monomial, q in form.items())


def monomial_product(first: Monomial, second: Monomial) -> Monomial:
    powers = dict(first)
    for atom, k in second:
        powers[atom] = powers.get(atom, 0) + k
    return Monomial(sorted((atom, k) for atom, k in powers.items() if k != 0))


class NormalForms:
    def __init__(self, terms: Terms) -> None:
        self.terms = terms
        self.forms: dict[Term, Form] = {}
        self.atoms: dict[int, Term] = {}  # by serial
        self.constant_atoms: set[int] = set()
        self.kept_bits = 0

    # Questions about terms. "No" only means that the identity was not seen.

    def is_zero(self, term: Term) -> bool:
        return self.vanishes(self.of(term))

    def are_equal(self, a: Term, b: Term) -> bool:
        return a is b or self.is_zero(self.terms.subtract(a, b))

    def is_multiple(self, a: Term, b: Term) -> bool:
        """Whether a is b times a constant, and both are proved not to be zero."""
        first, second = self.of(a), self.of(b)
        monomial = self.pivot(second)
        if monomial is None or not self.is_nonzero(self.coefficients(first).get(monomial, {})):
            return False
        return self.vanishes(self.eliminated(first, second, monomial))

    def is_combination(self, term: Term, others: list[Term]) -> bool:
        """Whether `term` is a linear combination of the others, with constant coefficients."""
        rest, rows = self.of(term), [self.of(other) for other in others]
        while rows and rest:
            row = rows.pop()
            monomial = self.pivot(row)
            if monomial is not None:
                rest = self.eliminated(rest, row, monomial)
                rows = [self.eliminated(other, row, monomial) for other in rows]
        return self.vanishes(rest)

    def simplified(self, term: Term) -> Term:
        """The normal form as a term. It is defined wherever `term` is."""
        return self.as_term(self.of(term))

    # From terms to forms and back.

    def of(self, term: Term) -> Form:
        return self.terms.fold(term, self.kept, self.forms)

    def kept(self, term: Term, operands: list[Form]) -> Form:
        form = self.rule(term, operands)
        self.kept_bits += weight(form) * (BITS_PER_SHARED_MONOMIAL if term.op == "add" else BITS_PER_MONOMIAL)
        self.terms.budget.spend(0, self.kept_bits)
        return form

    def rule(self, term: Term, operands: list[Form]) -> Form:
        match term.op, operands:
            case "number", []:
                return self.scaled(ONE, term.data)
            case "add", [a, b]:
                return self.add(a, b)
            case "mul", [a, b]:
                return self.mul(a, b)
            case "power", [a] if term.data.q == 1:
                return self.power(a if term.data > 0 else self.reciprocal(a), abs(int(term.data.p)))
            case "power", [a]:
                return self.exp(self.scaled(self.function("log", a), term.data))
            case "exp", [a]:
                return self.exp(a)
            case "log", [a]:
                return self.function("log", a)
            case "sinh" | "cosh", [a]:
                down = self.scaled(self.exp(self.scaled(a, -1)), HALF if term.op == "cosh" else -HALF)
                return self.add(self.scaled(self.exp(a), HALF), down)
            case "sin", [a]:
                return self.sin_cos(a)[0]
            case "cos", [a]:
                return self.sin_cos(a)[1]
        return self.atom(term)

    def as_term(self, form: Form) -> Term:
        terms = self.terms
        self.charge(weight(form))
        total = terms.zero
        for monomial, q in sorted(form.items()):
            product = terms.number(q)
            for atom, k in monomial:
                product = terms.mul(product, terms.power(self.atoms[atom], k))
            total = terms.add(total, product)
        return total

    def atom(self, term: Term) -> Form:
        if term.serial not in self.atoms:
            self.atoms[term.serial] = term
            if is_constant(term, self.terms):
                self.constant_atoms.add(term.serial)
        return {Monomial([(term.serial, 1)]): fmpq(1)}

    # Arithmetic.

    def charge(self, steps: int) -> None:
        self.terms.budget.count("normal form steps", 1 + steps)
        self.terms.budget.spend(WORK_PER_STEP * (1 + steps))

    def add(self, a: Form, b: Form) -> Form:
        self.charge(weight(a) // 2 + weight(b))
        total = dict(a)
        for monomial, q in b.items():
            total[monomial] = total.get(monomial, 0) + q
            if total[monomial] == 0:
                del total[monomial]
        return total

    def mul(self, a: Form, b: Form) -> Form:
        if not a or not b:
            return {}
        steps = weight(a) * weight(b)
        self.charge(2 * steps)
        total: Form = {}
        for first, p in a.items():
            for second, q in b.items():
                monomial = monomial_product(first, second)
                total[monomial] = total.get(monomial, 0) + p * q
            self.terms.budget.spend(0, self.kept_bits + BITS_PER_MONOMIAL * steps * len(total) // (len(a) * len(b)))
        highest = max((abs(k) for monomial in total for _, k in monomial), default=0)
        self.terms.budget.limits.check("bits of an exponent", highest.bit_length())
        return {monomial: q for monomial, q in total.items() if q != 0}

    def scaled(self, a: Form, factor: fmpq | int) -> Form:
        return self.mul(a, {UNIT: fmpq(factor)})

    def power(self, a: Form, k: int) -> Form:
        if k <= 1:
            return a if k == 1 else ONE
        half = self.power(a, k // 2)
        square = self.mul(half, half)
        return self.mul(square, a) if k % 2 else square

    def reciprocal(self, a: Form) -> Form:
        """A sum is divided by one of its coefficients, and becomes an atom."""
        require(bool(a), "undefined", "a division by zero")
        scale = 1 / a[max(a)]
        if len(a) > 1:
            a = self.atom(self.as_term(self.scaled(a, scale)))
        (monomial,) = a
        return {Monomial((atom, -k) for atom, k in monomial): scale}

    def function(self, name: str, a: Form) -> Form:
        return self.atom(self.terms.make(name, self.as_term(a)))

    def exp(self, a: Form) -> Form:
        return self.function("exp", a) if a else ONE

    def sin_cos(self, a: Form) -> tuple[Form, Form]:
        """The argument is given a positive leading coefficient, and a multiple of pi in [0, pi/2)."""
        (pi,) = self.atom(self.terms.pi)
        self.charge(weight(a))
        others = a.keys() - {pi}
        if others and a[max(others)] < 0:
            sin, cos = self.sin_cos(self.scaled(a, -1))
            return self.scaled(sin, -1), cos
        quarter_turns = (2 * a.get(pi, fmpq(0))).floor()
        rest = self.add(a, {pi: -quarter_turns * HALF})
        sin, cos = (self.function("sin", rest), self.function("cos", rest)) if rest else ({}, ONE)
        for _ in range(int(quarter_turns % 4)):
            sin, cos = cos, self.scaled(sin, -1)
        return sin, cos

    # Linear algebra over the constants.

    def vanishes(self, form: Form) -> bool:
        """Constant sums are cleared from the denominators first, so that (1 + pi) / (1 + pi) - 1 vanishes."""
        while True:
            atoms = {atom for monomial in form for atom, _ in monomial}
            sums = [atom for atom in atoms & self.constant_atoms if self.atoms[atom].op == "add"]
            if not sums:
                return not form
            form = self.cleared(form, max(sums))

    def cleared(self, form: Form, atom: int) -> Form:
        """The form times a power of the atom, which is not zero, with the atom written out in earlier ones."""
        written_out = self.of(self.atoms[atom])
        lowest = min(dict(monomial).get(atom, 0) for monomial in form)
        total: Form = {}
        for monomial, q in form.items():
            powers = dict(monomial)
            factor = self.power(written_out, powers.pop(atom, 0) - lowest)
            total = self.add(total, self.mul({Monomial(powers.items()): q}, factor))
        return total

    def coefficients(self, form: Form) -> dict[Monomial, Form]:
        """The form as a polynomial in the atoms that vary, with constant forms as its coefficients."""
        self.charge(weight(form))
        found: dict[Monomial, Form] = {}
        for monomial, q in form.items():
            varying = Monomial(pair for pair in monomial if pair[0] not in self.constant_atoms)
            constant = Monomial(pair for pair in monomial if pair[0] in self.constant_atoms)
            found.setdefault(varying, {})[constant] = q
        return found

    def is_nonzero(self, constant: Form) -> bool:
        return is_nonzero_constant(self.as_term(constant), self.terms)

    def pivot(self, form: Form) -> Monomial | None:
        """The last monomial whose coefficient is proved not to be zero."""
        coefficients = self.coefficients(form)
        return next((key for key in sorted(coefficients, reverse=True) if self.is_nonzero(coefficients[key])), None)

    def eliminated(self, form: Form, row: Form, pivot: Monomial) -> Form:
        """a * form - b * row without the row's pivot, where a is the pivot's coefficient in the row."""
        a, b = self.coefficients(row)[pivot], self.coefficients(form).get(pivot, {})
        return self.add(self.mul(a, form), self.mul(self.scaled(b, -1), row))
