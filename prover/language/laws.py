"""Find the conservation laws: weighted sums of the equations that are the derivative of a flux that cannot leave.

The flux is sought among candidates: what the equations differentiate as typed, and each of their terms integrated by
parts. That it has the right derivative, and is equal at both ends, is then one linear system over the rationals.
"""

from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

from steadycert.prover.errors import ProblemError
from steadycert.prover.language.divergence import differentiated_terms
from steadycert.prover.language.normal_form import BUDGET, Monomial, NormalForm, Polynomial, TooLarge, number
from steadycert.prover.language.radial import regular_at_the_centre
from steadycert.prover.language.setting import Setting
from steadycert.prover.language.trees import X, difference, product, total
from steadycert.prover.problem import Equality, Expr, Law
from steadycert.prover.system import nodes

Vector = dict[Hashable, Fraction]
COST_OF_A_CANDIDATE = 100
ANTIDERIVATIVES = {"exp": "exp", "sin": "cos", "cos": "sin", "sinh": "cosh", "cosh": "sinh"}  # but for their signs


@dataclass(frozen=True)
class Balance:
    """What the laws are sought in."""

    setting: Setting
    equations: Sequence[Equality]
    conditions: Sequence[Equality]
    continuous: Mapping[int, Sequence[Expr]]  # by jump
    centres: Mapping[str, Expr]
    weights: Sequence[Expr]  # to try for each equation


def find_laws(balance: Balance, budget: int = BUDGET) -> list[Law]:
    """A basis of those that are found within the budget. Where it can, it holds for all values of the parameters."""

    scratch = balance.setting.definitions.afresh()  # a search that grows too large must not spend the problem's limit
    balance = replace(balance, setting=replace(balance.setting, definitions=scratch))

    def search(symbolic: bool) -> list[Law]:
        try:
            return list(_Search(balance, NormalForm(scratch, symbolic=symbolic, budget=budget)))
        except (TooLarge, ZeroDivisionError, ProblemError):
            return []

    laws = search(symbolic=False)
    general = search(symbolic=True) if laws else []
    return general if len(general) == len(laws) else laws


class _Search:
    def __init__(self, balance: Balance, form: NormalForm) -> None:
        self.balance, self.form = balance, form
        self.setting, self.definitions = balance.setting, balance.setting.definitions
        self.reduced: Callable[[Expr], Expr] = lambda row: regular_at_the_centre(row, balance.centres)
        self.unused = [row for row in map(self._reduced_now, self._rows()) if not self._eliminates(row)]

    def _reduced_now(self, row: Expr) -> Expr:
        return self.reduced(row)

    def _rows(self) -> Iterator[Expr]:
        yield from map(self.setting.row, self.balance.conditions)
        for place, quantities in self.balance.continuous.items():
            for one in quantities:
                yield nodes.difference(*(self.setting.at_place(one, place, stretch) for stretch in (place - 1, place)))

    def _eliminates(self, row: Expr) -> bool:
        """If the row is a constant times a point value plus other terms, that value is substituted from now on."""
        for value in sorted(self.definitions.leaves(row, "end"), key=lambda leaf: -leaf[2]):
            slope = self.form.of(nodes.partial(row, value))
            if slope and self.form.is_constant(slope):
                rest = _replacing(value, nodes.ZERO)(row)
                solved = nodes.quotient(nodes.negative(rest), self.definitions.expand(self.form.written(slope)))
                earlier, change = self.reduced, _replacing(value, solved)
                self.reduced = lambda expr: change(earlier(expr))  # noqa: B023 (the loop ends here)
                return True
        return False

    def __iter__(self) -> Iterator[Law]:
        weighted = {
            (a, weight): nodes.product([self.definitions.expand(weight), self.setting.steady(equation)])
            for weight in self.balance.weights
            for a, equation in enumerate(self.balance.equations)
        }
        span = _Span()
        for flux in self._candidates(list(weighted.values())):
            self.form.spend(COST_OF_A_CANDIDATE)
            span.add(("flux", flux), self._inside(("dx", flux, 1)) | self._escape(flux))
        for row in self.unused:
            span.add(("row", row), {("ends", key): value for key, value in self.form.of(self.reduced(row)).items()})
        for (a, weight), expr in weighted.items():
            if relation := span.add(("equation", a, weight), self._inside(expr)):
                yield self._law(relation)

    def _law(self, relation: Mapping[tuple, Fraction]) -> Law:
        scale = relation[min((key for key in relation if key[0] == "equation"), key=lambda key: key[1])]

        def combination(sign: int, *start: object) -> Expr:
            chosen = ((key[-1], value) for key, value in relation.items() if key[: len(start)] == start)
            return total(product([self.form.written(number(sign * value / scale)), one]) for one, value in chosen)

        weights = tuple(combination(1, "equation", a) for a in range(len(self.balance.equations)))
        return Law(weights, combination(-1, "flux"))

    def _inside(self, expr: Expr) -> Vector:
        stretches = self.setting.stretches if self.setting.jumps else (0,)
        forms = ((stretch, self.form.of(self.setting.on_stretch(expr, stretch))) for stretch in stretches)
        return {(stretch, monomial): value for stretch, form in forms for monomial, value in form.items()}

    def _escape(self, flux: Expr) -> Vector:
        """What the flux loses at the ends and the jumps, given the conditions."""
        at = self.setting.at_place
        gains = (nodes.difference(at(flux, k + 1, k), at(flux, k, k)) for k in self.setting.stretches)
        try:
            return {("ends", key): value for key, value in self.form.of(self.reduced(nodes.total(gains))).items()}
        except ZeroDivisionError:
            return {("undefined", flux): Fraction(1)}

    def _candidates(self, weighted: Sequence[Expr]) -> Iterator[Expr]:
        for left, right in self.balance.equations:
            for term in differentiated_terms(difference(right, left), self.definitions):
                if term.operand[0] == "var":
                    continue
                for weight in self.balance.weights:
                    factor = product([weight, *term.factors])
                    if not self.definitions.leaves(factor, "var", "dt") + self.definitions.leaves(term.operand, "dt"):
                        yield product([self.form.written(self.form.of(self.definitions.expand(factor))), term.operand])
        waiting = [monomial for expr in weighted for monomial in self.form.of(expr)]
        seen = set[frozenset]()
        for monomial in waiting:
            for candidate in self._by_parts(monomial):
                if (key := frozenset(candidate)) not in seen:
                    seen.add(key)
                    flux = self.form.written({max(candidate): Fraction(1)})
                    yield flux
                    if all(power > 0 for _, power in max(candidate)):  # otherwise the powers would fall for ever
                        waiting += filter(self._is_polynomial, self.form.of(self.definitions.expand(("dx", flux, 1))))

    def _is_polynomial(self, monomial: Monomial) -> bool:
        varying = [self.form.atoms[atom] for atom, _ in monomial if atom not in self.form.fixed]
        return all(meaning[0] in ("x", "var", "step", "const") for meaning in varying)

    def _by_parts(self, monomial: Monomial) -> Iterator[Polynomial]:
        """Single terms whose derivatives hold `monomial`."""
        form, term = self.form, {monomial: Fraction(1)}
        atoms = {atom: self.definitions.expand(form.written_atom(atom)) for atom, _ in monomial}
        variables = [leaf for one in atoms.values() for leaf in self.definitions.leaves(one, "var")]
        if not variables:
            yield form.times(term, form.of(X))
        for atom, power in monomial:
            rest = form.times(term, {((atom, -1),): Fraction(1)})
            match atoms[atom]:
                case ("var", name, order) if order and power == 1:
                    yield form.times(rest, form.of(nodes.node("var", name, order - 1)))
                case ("call", name, argument) if name in ANTIDERIVATIVES and power == 1:
                    slope = form.of(self.definitions.expand(("dx", argument, 1)))
                    if len(slope) == 1:
                        outer = form.of(nodes.node("call", ANTIDERIVATIVES[name], argument))
                        candidate = form.times(form.times(rest, outer), form.call("inverse", slope))
                        if all(own > 0 or one in form.fixed for one, own in max(candidate)):
                            yield candidate


def _replacing(leaf: Expr, value: Expr) -> Callable[[Expr], Expr]:
    return nodes.substitution(lambda other: value if other == leaf else None)


class _Span:
    """Gaussian elimination on sparse vectors, which remembers how each was made."""

    def __init__(self) -> None:
        self.basis: list[tuple[Hashable, Vector, dict]] = []

    def add(self, name: tuple, vector: Vector) -> dict | None:
        """If `vector` is in the span already, the coefficients, by name, of a combination with it that is zero."""
        makeup = {name: Fraction(1)}
        for pivot, earlier, its_makeup in self.basis:
            if pivot in vector:
                factor = vector[pivot] / earlier[pivot]
                vector, makeup = _less(vector, factor, earlier), _less(makeup, factor, its_makeup)
        if not vector:
            return makeup
        self.basis.append((next(iter(vector)), vector, makeup))
        return None


def _less(first: dict, factor: Fraction, second: dict) -> dict:
    result = first | {key: first.get(key, 0) - factor * value for key, value in second.items()}
    return {key: value for key, value in result.items() if value}
