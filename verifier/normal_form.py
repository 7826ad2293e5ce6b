"""Identities between expressions. Equal normal forms have equal values wherever both expressions are defined."""

from __future__ import annotations

from itertools import product
from math import prod
from typing import Any

from flint import arb, ctx, fmpq

from .certificate import Expr, Problem
from .expressions import Dual, Evaluator, difference
from .names import Names
from .rules import Budget, require


class Monomial(tuple[tuple[int, int], ...]):
    """Sorted pairs of an atom's number and its nonzero power."""

    def __hash__(self) -> int:
        # Integers are easily made to collide, as -1 and -2 do, and each look-up would then walk the whole table.
        return hash(tuple([(atom, hex(k)) for atom, k in self]))


PI = Monomial([(0, 1)])
TERM_BITS = 800  # about what Python takes to hold a term, less the factor that `spend` adds


class Atoms:
    """Numbers the symbols and the opaque function values. `values` encloses the constant ones."""

    def __init__(self, budget: Budget) -> None:
        self.budget, self.numbers, self.values = budget, {"pi": 0}, {0: arb.pi()}

    def atom(self, key: Any, value: arb | None = None) -> Form:
        number = self.numbers.setdefault(key, len(self.numbers))
        if value is not None:
            self.values[number] = value
        return Form(self, {Monomial([(number, 1)]): fmpq(1)})


class Form:
    """A polynomial with rational coefficients in the atoms and their reciprocals."""

    def __init__(self, atoms: Atoms, terms: dict[Monomial, fmpq]) -> None:
        self.atoms, self.terms = atoms, {monomial: q for monomial, q in terms.items() if q != 0}
        sizes = (q.height_bits() + sum(64 + k.bit_length() for _, k in powers) for powers, q in self.terms.items())
        self.weight = sum(1 + size // 256 for size in sizes)
        atoms.budget.count("normal form steps", 1 + self.weight // 4)

    def lift(self, other: Any) -> Form:
        return other if isinstance(other, Form) else Form(self.atoms, {Monomial(): fmpq(other)})

    def __add__(self, other: Any) -> Form:
        terms = (other := self.lift(other)).terms
        self.atoms.budget.spend(4000 * min(self.weight, other.weight))  # terms that cancel count as no step
        return Form(self.atoms, self.terms | {key: self.terms.get(key, 0) + q for key, q in terms.items()})

    def __mul__(self, other: Any) -> Form:
        other = self.lift(other)
        self.atoms.budget.count("normal form steps", self.weight * max(other.weight, 1))
        terms: dict[Monomial, fmpq] = {}
        for first, p in self.terms.items():
            for second, q in other.terms.items():
                powers = dict(first)
                powers.update([(atom, powers.get(atom, 0) + k) for atom, k in second])
                key = Monomial(sorted(pair for pair in powers.items() if pair[1]))
                terms[key] = terms.get(key, 0) + p * q
            self.atoms.budget.spend(0, TERM_BITS * len(terms))
        return Form(self.atoms, terms)

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> Form:
        return self * -1

    def enclosure(self) -> arb | None:
        """None unless this is a constant."""
        values = self.atoms.values
        self.atoms.budget.spend(5000 * self.weight)
        if any(atom not in values for monomial in self.terms for atom, _ in monomial):
            return None
        squarings = sum(k.bit_length() for powers in self.terms for _, k in powers)
        self.atoms.budget.spend((len(self.terms) + squarings) * (300 + 2 * ctx.prec))
        return arb(sum(q * prod(values[atom] ** k for atom, k in powers) for powers, q in self.terms.items()))

    def opaque(self, name: str) -> Form:
        """An atom for the function `name` of this form."""
        value = self.enclosure()
        value = value if value is None or name == "itself" else getattr(value, name)()
        return self.atoms.atom((name, frozenset(self.terms.items())), value)

    def __rtruediv__(self, numerator: int) -> Form:
        require(bool(self.terms), "undefined", "a division by zero")
        scale = 1 / self.terms[max(self.terms)]
        (monomial,) = (self if len(self.terms) == 1 else (self * scale).opaque("itself")).terms
        return Form(self.atoms, {Monomial((atom, -k) for atom, k in monomial): numerator * scale})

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
        return [(sin, cos), (cos, -sin), (-sin, -cos), (-cos, sin)][int(quarters % 4)]

    def is_multiple(self, other: Form) -> bool:
        """Whether a * self = b * other for constants a and b that are proved nonzero."""
        factors = []
        for form in (self, other):
            groups: dict[Monomial, dict[Monomial, fmpq]] = {}
            for monomial, q in form.terms.items():
                constant = Monomial(pair for pair in monomial if pair[0] in self.atoms.values)
                rest = Monomial(pair for pair in monomial if pair[0] not in self.atoms.values)
                groups.setdefault(rest, {})[constant] = q
            factors.append(Form(self.atoms, groups[max(groups)] if groups else {}))
        b, a = factors
        return (self * a).terms == (other * b).terms and (a * b).enclosure() != 0


class Forms:
    """A problem's expressions in normal form, as functions of y = x - midpoint. `names` label the unknowns."""

    def __init__(self, problem: Problem, atoms: Atoms, names: list[str]) -> None:
        self.evaluator = Evaluator(problem, atoms.atom("pi"), atoms.budget)
        self.named = dict(problem.parameters) | {name: ["var", b, 0] for b, name in enumerate(problem.unknowns)}
        # For sign -1 the leaves are reflected: y -> -y, and D^i v_b -> parity_b (-1)^i D^i v_b.
        middle = self.evaluator.constant(["add", *problem.domain]) * fmpq(1, 2)
        self.leaves: Any = {sign: {("x",): Dual(atoms.atom("y") * sign + middle, {})} for sign in (1, -1)}
        for b, parity in enumerate(problem.parity or [1] * len(names)):
            for i, sign in product(range(problem.order), (1, -1)):
                factor = 1 if sign == 1 else parity * (-1) ** i
                self.leaves[sign]["var", b, i] = Dual(atoms.atom((names[b], i)) * factor, {})

    def of(self, e: Expr, sign: int = 1) -> Form:
        return self.evaluator.zero + self.evaluator.evaluate(e, self.leaves[sign]).value

    def conditions(self, pairs: list[tuple[Expr, Expr]], sign: int = 1) -> list[Form]:
        return [self.of(difference(*pair), sign) for pair in pairs]


def same_conditions(first: list[Form], second: list[Form]) -> bool:
    """Whether each condition of either list is a nonzero constant multiple of one in the other."""
    matches = [[form.is_multiple(other) for other in second] for form in first]
    return all(map(any, matches)) and all(map(any, zip(*matches, strict=True)))


def check_symmetry(problem: Problem, parities: list[int], budget: Budget) -> None:
    forms = Forms(problem, Atoms(budget), problem.unknowns)
    for name, parity, f in zip(problem.unknowns, parities, problem.reaction, strict=True):
        symmetric = forms.of(f, -1).terms == (forms.of(f) * parity).terms
        require(symmetric, "symmetric-equation", f"the equation of {name} is not shown to have the symmetry")
    symmetric = same_conditions(forms.conditions(problem.left, -1), forms.conditions(problem.right))
    require(symmetric, "symmetric-conditions", "the left conditions are not shown to mirror the right ones")


def check_same(proved: Problem, wanted: Problem, budget: Budget) -> None:
    def same(holds: bool, what: str) -> None:
        require(holds, "other-problem", f"the certificate is not about this problem: {what}")

    same(proved.order == wanted.order, f"its order is {proved.order}, not {wanted.order}")
    same(len(proved.unknowns) == len(wanted.unknowns), f"its unknowns are {', '.join(proved.unknowns)}")
    # Unknowns correspond by name where both problems use the same names, and otherwise by position.
    known = Names.of(wanted)
    partners = {meant: name for name in proved.unknowns for meant in known.meant(name, unknown=True)[:1]}
    names = [partners[name] for name in wanted.unknowns] if set(partners) == set(wanted.unknowns) else proved.unknowns
    ours, theirs = Forms(proved, atoms := Atoms(budget), proved.unknowns), Forms(wanted, atoms, names)
    same([ours.of(e).terms for e in proved.domain] == [theirs.of(e).terms for e in wanted.domain], "its ends differ")
    for (a, name), b in zip(enumerate(proved.unknowns), map(names.index, proved.unknowns), strict=True):
        same((proved.parity and proved.parity[a]) == (wanted.parity and wanted.parity[b]), "the symmetry class differs")
        pairs = (proved.diffusion[a], wanted.diffusion[b]), (proved.reaction[a], wanted.reaction[b])
        same(all(ours.of(e).terms == theirs.of(f).terms for e, f in pairs), f"{name}'s equation or parameters differ")
    for end, left, right in (("left", proved.left, wanted.left), ("right", proved.right, wanted.right)):
        same(same_conditions(ours.conditions(left), theirs.conditions(right)), f"the {end} end's conditions differ")
    # Results are reported under the certificate's names, as in "v(L)", so a shared name must mean the same.
    for name, e in ours.named.items():
        meant = known.meant(name, name in proved.unknowns)
        agrees = all(ours.of(e).terms == theirs.of(theirs.named[other]).terms for other in meant)
        spelling = f" than {' or '.join(meant):.100}" if meant and meant != [name] else ""
        same(agrees and (bool(meant) or not known.reads_as_formula(name)), f"{name} means something else{spelling}")
