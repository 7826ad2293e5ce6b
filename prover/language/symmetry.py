"""Read a symmetry class, and confirm exactly that the equations and the conditions have it."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager

from steadycert.prover.errors import ProblemError
from steadycert.prover.language.conditions import places_of
from steadycert.prover.language.equations import whole
from steadycert.prover.language.keys import by_unknown, keyword
from steadycert.prover.language.messages import not_among
from steadycert.prover.language.normal_form import NormalForm, Polynomial, TooLarge, plus, scaled
from steadycert.prover.language.setting import Setting
from steadycert.prover.language.trees import difference, refusal, terms
from steadycert.prover.problem import Equality, Expr, Reflection
from steadycert.prover.system import nodes

PARITIES = {"even": 1, "odd": -1}
REMEDY = "Remove `symmetry` to prove the problem without it."


def read_parities(given: object, unknowns: Sequence[str]) -> dict[str, int] | None:
    if given is None or keyword(given) == "none":
        return None
    words = by_unknown(given, "[symmetry]", unknowns) if isinstance(given, Mapping) else dict.fromkeys(unknowns, given)
    for unknown in unknowns:
        if unknown not in words:
            raise ProblemError(f"symmetry: {unknown} has none; give every unknown its own, odd or even.")
        if keyword(words[unknown]) not in PARITIES:
            raise not_among(words[unknown], "a symmetry", PARITIES)
    return {unknown: PARITIES[keyword(words[unknown])] for unknown in unknowns}


@contextmanager
def _exactly() -> Iterator[None]:
    try:
        yield
    except (TooLarge, ZeroDivisionError):
        raise ProblemError(f"symmetry: the problem is too large to expand and check exactly. {REMEDY}") from None


def _signed(expr: Expr, sign: int) -> Expr:
    return expr if sign > 0 else nodes.negative(expr)


class Mirror:
    """Reflection about the midpoint, for unknowns of these parities."""

    def __init__(self, setting: Setting, parities: Mapping[str, int], integrands: Sequence[Expr]) -> None:
        self.setting, self.parities, self.form = setting, parities, NormalForm(setting.definitions)
        words = ", ".join(f"{unknown} {'even' if parity > 0 else 'odd'}" for unknown, parity in parities.items())
        self.described = f"the symmetry ({words} about the midpoint)"
        if len(setting.places) > 2:
            raise refusal(setting.places[1], f"a symmetry class allows no interior point and no jump. {REMEDY}")
        left, right = map(setting.definitions.expand, setting.domain)
        self.middle = nodes.quotient(nodes.total([left, right]), nodes.TWO)
        self.offset = nodes.product([nodes.quotient(nodes.difference(right, left), nodes.TWO), nodes.node("t")])
        self.plain, self.mirrored = self._view(1), self._view(-1)
        self.integrands: list[int] = []
        self.integrands += [self._required_parity(one, "the integrand", None) for one in integrands]

    def _view(self, side: int) -> Callable[[Expr], Polynomial]:
        def seen(leaf: Expr) -> Expr | None:
            match leaf:
                case ("x",):
                    return nodes.total([self.middle, _signed(self.offset, side)])
                case ("var" | "dt", name, order) if side < 0:
                    return _signed(leaf, self.parities[name] * (-1) ** order)
                case ("end", name, order, place, _) if side < 0:
                    return _signed(nodes.node("end", name, order, 1 - place, 0), self.parities[name] * (-1) ** order)
                case ("integral", j) if side < 0:
                    return _signed(leaf, self.integrands[j])
            return None

        change = nodes.substitution(seen)
        return lambda expr: self.form.of(change(self.setting.definitions.expand(expr)))

    def _defect(self, expr: Expr, parity: int) -> Polynomial:
        return plus(self.mirrored(expr), scaled(self.plain(expr), -parity))

    def parity(self, expr: Expr) -> int | None:
        with _exactly():
            return next((parity for parity in (1, -1) if not self._defect(expr, parity)), None)

    def _required_parity(self, expr: Expr, what: str, expected: int | None) -> int:
        if parity := self.parity(expr):
            return parity
        with _exactly():
            remaining = self._defect(expr, expected or 1).keys()
            culprit = next(term for term in terms(expr) if self._defect(term, expected or 1).keys() & remaining)
        message = f"{what} lacks {self.described}: expanding it exactly does not show that this term has it. {REMEDY}"
        raise refusal(culprit, message)

    def equations(self, equations: Sequence[Equality]) -> tuple[int, ...]:
        expected = [self.parities[name] * (-1) ** order for name, order in self.setting.orders.items()]
        found = [
            self._required_parity(difference(right, left), "the equation", parity)
            for (left, right), parity in zip(equations, expected, strict=True)
        ]
        if sorted(found) != sorted(expected):
            raise ProblemError(f"symmetry: the equations lack {self.described}. {REMEDY}")
        return tuple(found)

    def reflection(
        self, equations: tuple[int, ...], conditions: Sequence[Equality], constraints: Sequence[Equality]
    ) -> Reflection:
        with _exactly():
            self._check_conditions(conditions)
            kept = self._kept([*conditions, *constraints])
        orders = self.setting.orders
        free = sum((order + (self.parities[name] > 0)) // 2 for name, order in orders.items()) + len(constraints)
        if len(kept) != free:
            idle = [one for number, one in enumerate(constraints, len(conditions)) if number not in kept]
            message = f"with {self.described} the problem needs {free} different conditions, but has {len(kept)}. "
            raise refusal(whole(idle[0]), message + REMEDY) if idle else ProblemError(f"symmetry: {message}{REMEDY}")
        return Reflection(equations, tuple(self.integrands), kept)

    def _check_conditions(self, conditions: Sequence[Equality]) -> None:
        rows = list(map(self.setting.row, conditions))
        for condition, row in zip(conditions, rows, strict=True):
            if not any(self.form.ratio(self.mirrored(row), self.plain(other)) for other in rows):
                raise refusal(
                    whole(condition),
                    f"the conditions lack {self.described}: none is a constant multiple of the mirror image of this "
                    f"one. {REMEDY}",
                )

    def _kept(self, conditions: Sequence[Equality]) -> tuple[int, ...]:
        """Those that imply the others within the class. Of a mirrored pair, it is the one at the right end."""

        def within_the_class(leaf: Expr) -> Expr | None:
            match leaf:
                case ("end", name, order, 0, _):
                    return _signed(nodes.node("end", name, order, 1, 0), self.parities[name] * (-1) ** order)
                case ("integral", j) if self.integrands[j] < 0:
                    return nodes.ZERO
            return None

        restricted, kept = nodes.substitution(within_the_class), dict[int, Polynomial]()
        for number in sorted(range(len(conditions)), key=lambda n: places_of(conditions[n], self.setting) == {0}):
            row = self.form.of(restricted(self.setting.row(conditions[number])))
            if row and not any(self.form.ratio(row, other) for other in kept.values()):
                kept[number] = row
        return tuple(sorted(kept))
