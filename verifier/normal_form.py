"""Identities between expressions. Equal normal forms have equal values wherever both expressions are defined."""

from __future__ import annotations

from collections import Counter
from typing import Any

from flint import arb, fmpq

from .certificate import Expr, Problem
from .expressions import Dual, Evaluator, difference
from .rules import Budget, require

Monomial = tuple[tuple[int, int], ...]  # sorted pairs of an atom's number and its nonzero power
PI: Monomial = ((0, 1),)


class Atoms:
    """Numbers the symbols and the opaque function values. `values` encloses the constant ones."""

    def __init__(self, budget: Budget) -> None:
        self.budget = budget
        self.numbers: dict[Any, int] = {"pi": 0}
        self.values = {0: arb.pi()}

    def atom(self, key: Any, value: arb | None = None) -> Form:
        number = self.numbers.setdefault(key, len(self.numbers))
        if value is not None:
            self.values[number] = value
        return Form(self, {((number, 1),): fmpq(1)})


class Form:
    """A polynomial with rational coefficients in the atoms and their reciprocals."""

    def __init__(self, atoms: Atoms, terms: dict[Monomial, fmpq]) -> None:
        self.atoms, self.terms = atoms, {monomial: q for monomial, q in terms.items() if q != 0}
        self.weight = sum(1 + len(monomial) // 4 + q.height_bits() // 256 for monomial, q in self.terms.items())
        atoms.budget.count("normal form steps", 1 + self.weight // 4)

    def lift(self, other: Any) -> Form:
        return other if isinstance(other, Form) else Form(self.atoms, {(): fmpq(other)})

    def __add__(self, other: Any) -> Form:
        terms = self.lift(other).terms
        return Form(self.atoms, self.terms | {key: self.terms.get(key, 0) + q for key, q in terms.items()})

    def __mul__(self, other: Any) -> Form:
        other = self.lift(other)
        self.atoms.budget.count("normal form steps", self.weight * other.weight)
        terms: dict[Monomial, fmpq] = {}
        for first, p in self.terms.items():
            for second, q in other.terms.items():
                powers = dict(first)
                powers.update([(atom, powers.get(atom, 0) + k) for atom, k in second])
                key = tuple(sorted(pair for pair in powers.items() if pair[1]))
                terms[key] = terms.get(key, 0) + p * q
        return Form(self.atoms, terms)

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> Form:
        return self * -1

    def enclosure(self) -> arb | None:
        """None unless this is a constant."""
        values, total = self.atoms.values, arb(0)
        for monomial, q in self.terms.items():
            term = arb(q)
            for atom, k in monomial:
                if atom not in values:
                    return None
                term *= values[atom] ** k
            total += term
        return total

    def opaque(self, name: str) -> Form:
        value = self.enclosure()
        if value is not None and name != "sum":
            value = getattr(value, name)()
        return self.atoms.atom((name, frozenset(self.terms.items())), value)

    def __rtruediv__(self, numerator: int) -> Form:
        require(bool(self.terms), "undefined", "a division by zero")
        scale = 1 / self.terms[max(self.terms)]
        (monomial,) = (self if len(self.terms) == 1 else (self * scale).opaque("sum")).terms
        return Form(self.atoms, {tuple((atom, -k) for atom, k in monomial): numerator * scale})

    def exp(self) -> Form:
        return self.opaque("exp") if self.terms else self.lift(1)

    def log(self) -> Form:
        return self.opaque("log")

    def sinh_cosh(self) -> tuple[Form, Form]:
        up, down = self.exp() * fmpq(1, 2), (-self).exp() * fmpq(1, 2)
        return up + -down, up + down

    def sin_cos(self) -> tuple[Form, Form]:
        others = self.terms.keys() - {PI}
        if others and self.terms[max(others)] < 0:
            sin, cos = (-self).sin_cos()
            return -sin, cos
        quarters = (2 * self.terms.get(PI, fmpq(0))).floor()
        rest = self + Form(self.atoms, {PI: fmpq(-quarters, 2)})
        sin, cos = (rest.opaque("sin"), rest.opaque("cos")) if rest.terms else (rest, self.lift(1))
        for _ in range(int(quarters % 4)):
            sin, cos = cos, -sin
        return sin, cos

    def equals(self, other: Form) -> bool:
        return self.terms == other.terms

    def is_multiple(self, other: Form) -> bool:
        """Whether a * self = b * other for constants a and b that are proved nonzero."""
        factors = []
        for form in (self, other):
            groups: dict[Monomial, dict[Monomial, fmpq]] = {}
            for monomial, q in form.terms.items():
                constant = tuple(pair for pair in monomial if pair[0] in self.atoms.values)
                groups.setdefault(tuple(pair for pair in monomial if pair not in constant), {})[constant] = q
            factors.append(Form(self.atoms, groups[max(groups)] if groups else {}))
        b, a = factors
        return (self * a).equals(other * b) and (a * b).enclosure() != 0


class Forms:
    """A problem's expressions in normal form, as functions of y = x - midpoint. `names` label the unknowns."""

    def __init__(self, problem: Problem, atoms: Atoms, names: list[str]) -> None:
        self.problem, self.atoms, self.names = problem, atoms, names
        self.evaluator = Evaluator(problem, atoms.atom("pi"), atoms.budget)
        self.leaves = {sign: self.symbols(sign) for sign in (1, -1)}

    def symbols(self, sign: int) -> dict[tuple[Any, ...], Dual]:
        """For sign -1, reflected: y -> -y, and D^i v_b -> parity_b (-1)^i D^i v_b."""
        middle = self.evaluator.constant(["add", *self.problem.domain]) * fmpq(1, 2)
        leaves: dict[tuple[Any, ...], Dual] = {("x",): Dual(self.atoms.atom("y") * sign + middle, {})}
        for b, parity in enumerate(self.problem.parity or [1] * len(self.names)):
            for i in range(self.problem.order):
                factor = 1 if sign == 1 else parity * (-1) ** i
                leaves["var", b, i] = Dual(self.atoms.atom((self.names[b], i)) * factor, {})
        return leaves

    def of(self, e: Expr, sign: int = 1) -> Form:
        return self.evaluator.zero + self.evaluator.evaluate(e, self.leaves[sign]).value

    def conditions(self, pairs: list[tuple[Expr, Expr]], sign: int = 1) -> list[Form]:
        return [self.of(difference(*pair), sign) for pair in pairs]


def same_conditions(first: list[Form], second: list[Form]) -> bool:
    """Whether the lists match one to one, up to nonzero constant factors."""
    unused = Counter(second)
    for form in first:
        partner = next((other for other in unused if form.is_multiple(other)), None)
        if partner is None:
            return False
        del unused[partner]
    return not unused


def check_symmetry(problem: Problem, budget: Budget) -> None:
    if problem.parity is None:
        return
    forms = Forms(problem, Atoms(budget), problem.unknowns)
    for name, parity, f in zip(problem.unknowns, problem.parity, problem.reaction, strict=True):
        symmetric = forms.of(f, -1).equals(forms.of(f) * parity)
        require(symmetric, "symmetric-equation", f"the equation of {name} is not shown to have the symmetry")
    symmetric = same_conditions(forms.conditions(problem.left, -1), forms.conditions(problem.right))
    require(symmetric, "symmetric-conditions", "the left conditions are not shown to mirror the right ones")


def check_same(proved: Problem, wanted: Problem, budget: Budget) -> None:
    def same(holds: bool, what: str) -> None:
        require(holds, "other-problem", f"the certificate is about another problem: {what}")

    same(proved.order == wanted.order, f"its order is {proved.order}, not {wanted.order}")
    same(len(proved.unknowns) == len(wanted.unknowns), f"its unknowns are {', '.join(proved.unknowns)}")
    # Unknowns correspond by name where both problems use the same names, and otherwise by position.
    names = wanted.unknowns if set(wanted.unknowns) == set(proved.unknowns) else proved.unknowns
    atoms = Atoms(budget)
    ours, theirs = Forms(proved, atoms, proved.unknowns), Forms(wanted, atoms, names)
    same(all(ours.of(proved.domain[k]).equals(theirs.of(wanted.domain[k])) for k in (0, 1)), "the interval differs")
    for a, name in enumerate(proved.unknowns):
        b = names.index(name)
        same((proved.parity and proved.parity[a]) == (wanted.parity and wanted.parity[b]), "the symmetry class differs")
        for first, second in ((proved.diffusion[a], wanted.diffusion[b]), (proved.reaction[a], wanted.reaction[b])):
            same(ours.of(first).equals(theirs.of(second)), f"the equation of {name}, or a parameter in it, differs")
    for end, left, right in (("left", proved.left, wanted.left), ("right", proved.right, wanted.right)):
        same(same_conditions(ours.conditions(left), theirs.conditions(right)), f"the {end} end's conditions differ")
