"""The equations on the first segment of a radial problem, rewritten so that nothing in them is singular at x = 0.

With v'' = Lap - m v'/x, a term is expanded as sum_k c_k x^k, over finitely many rational k. The coefficients c_k are
regular terms, and may hold x themselves. The expansion equals the term for x > 0, wherever `defined` are defined.
"""

from flint import fmpq

from ..rules import require
from .normal_form import NormalForms
from .stretches import is_natural
from .terms import WORK_PER_TERM, Term

Laurent = dict[fmpq, Term]  # k -> c_k

ZERO, ONE = fmpq(0), fmpq(1)
WORK_PER_COMPARISON = 500


class Centre:
    def __init__(self, centres: dict[int, fmpq], forms: NormalForms) -> None:
        """`centres` has m for each radial unknown."""
        self.centres = centres
        self.forms = forms
        self.terms = forms.terms
        self.expansions: dict[Term, Laurent] = {}
        self.defined: list[Term] = []  # every reciprocal, root and logarithm among the coefficients

    def regular(self, term: Term) -> Term:
        """The term without negative and fractional powers of x. A radial jet of order 2 in it is the Laplacian."""
        return self.collapsed(self.expand(term))

    def reduced(self, integrand: Term) -> Term:
        """Likewise for the integrand over x^m, with the largest m."""
        m = max(self.centres.values())
        quotient = self.pruned({k - m: coefficient for k, coefficient in self.expand(integrand).items()})
        message = f"an integrand of the eigenvalue problem is not shown to have the factor x^{m} at the centre"
        require(all(map(is_natural, quotient)), "centre-integral", message)
        return self.collapsed(quotient)

    def expand(self, term: Term) -> Laurent:
        return self.terms.fold(term, self.rule, self.expansions)

    def rule(self, term: Term, operands: list[Laurent]) -> Laurent:
        terms = self.terms
        match term.op, operands:
            case "x", []:
                return {ONE: terms.one}
            case "jet", [] if term.data.order == 2 and term.data.component in self.centres:
                b = term.data.component
                return {ZERO: term, -ONE: terms.times(-self.centres[b], terms.jet(b, 1))}
            case _, []:
                return self.gathered([(ZERO, term)])
            case "add", [a, b]:
                return self.gathered([*a.items(), *b.items()])
            case "mul", [a, b]:
                return self.product(a, b)
            case "power", [a] if is_natural(term.data):
                return self.natural_power(a, int(term.data.p))
            case "power", [a]:
                return self.power(a, term.data)
        value = terms.make(term.op, self.collapsed(operands[0]))
        if term.op == "log":
            self.defined.append(value)
        return {ZERO: value}

    def gathered(self, parts: list[tuple[fmpq, Term]]) -> Laurent:
        total: Laurent = {}
        for k, coefficient in parts:
            # A file can give all its powers one hash, and then each is compared with all the others.
            self.terms.budget.spend(WORK_PER_TERM + WORK_PER_COMPARISON * len(total))
            self.terms.budget.limits.check("bits of an exponent", k.height_bits())
            total[k] = self.terms.add(total.get(k, self.terms.zero), coefficient)
        return {k: coefficient for k, coefficient in total.items() if coefficient is not self.terms.zero}

    def product(self, a: Laurent, b: Laurent) -> Laurent:
        self.terms.budget.count("normal form steps", len(a) * len(b))
        return self.gathered([(j + k, self.terms.mul(a[j], b[k])) for j in a for k in b])

    def natural_power(self, a: Laurent, n: int) -> Laurent:
        if len(a) <= 1 or n == 1:
            return self.gathered([(k * n, self.terms.power(coefficient, n)) for k, coefficient in a.items()])
        half = self.natural_power(a, n // 2)
        square = self.product(half, half)
        return self.product(square, a) if n % 2 else square

    def power(self, a: Laurent, q: fmpq) -> Laurent:
        """(x^k c)^q = x^(kq) c^q, where k is the lowest power in a."""
        a = self.pruned(a)
        lowest = min(a, default=ZERO)
        value = self.terms.power(self.collapsed({k - lowest: a[k] for k in a}), q)
        self.defined.append(value)
        return self.gathered([(lowest * q, value)])

    def pruned(self, a: Laurent) -> Laurent:
        """Without the negative and fractional powers whose coefficients vanish."""
        return {k: a[k] for k in a if is_natural(k) or not self.forms.is_zero(a[k])}

    def collapsed(self, a: Laurent) -> Term:
        terms = self.terms
        a = self.pruned(a)
        require(all(map(is_natural, a)), "singular", "an equation or an integrand is not shown regular at the centre")
        return terms.sum(terms.mul(a[k], terms.power(terms.x, k)) for k in sorted(a))
