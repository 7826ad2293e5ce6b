"""Number the places and the integrals of a problem, and put those numbers into its trees."""

from collections.abc import Iterable
from dataclasses import replace

from steadycert.prover.language.definitions import Definitions
from steadycert.prover.language.limits import MAX_INTEGRALS, MAX_PLACES
from steadycert.prover.language.normal_form import NormalForm, TooLarge, scaled
from steadycert.prover.language.setting import Setting
from steadycert.prover.language.trees import (
    ONE,
    ZERO,
    X,
    difference,
    find,
    node,
    place_of,
    placed,
    product,
    quotient,
    refusal,
    substituted,
    total,
    walk,
)
from steadycert.prover.problem import Expr, Parameter
from steadycert.prover.system import nodes

NUMBERED = ("step", "at", "integral", "mean")
MOST_STEPS = 5000  # that are worked out, since each step within a step doubles the cases


class Locator:
    """Places keep their order, so their numbers change until all are known.

    Hence every tree goes through `located` twice, with a call of `settle` between the two rounds.
    """

    def __init__(self, setting: Setting) -> None:
        self.typed, self.definitions = setting, setting.definitions
        self.places, self.is_jump = list(setting.domain), [False, False]
        self.integrands: list[Expr] = []
        self.bodies: dict[str, Parameter] = {}
        self.steps = 0
        self._signs: set[Expr] = set()  # constants whose sign was read off their value, and is not in the statement

    def settle(self) -> None:
        self.integrands, self.bodies, self.steps = [], {}, 0
        for place in self.places:  # for the names that they use
            self.located(place)

    def setting(self) -> Setting:
        """With the constants, and those other parameters that the located trees use."""
        parameters = [
            self.bodies.get(name, parameter)
            for name, parameter in self.definitions.parameters.items()
            if name in self.bodies or name in self.definitions.constants
        ]
        is_unchanged = parameters == list(self.definitions.parameters.values())
        definitions = self.definitions if is_unchanged else Definitions(parameters, self.definitions.starts)
        jumps = frozenset(place for place, is_jump in enumerate(self.is_jump) if is_jump)
        return replace(self.typed, definitions=definitions, places=tuple(self.places), jumps=jumps)

    def curved_parameters(self) -> tuple[str, ...]:
        """Those in which such a sign is not linear, so that the two ends of a range do not decide it in between."""
        constants = self.definitions.constants

        def is_curved(name: str) -> bool:
            def written_out(leaf: Expr) -> Expr | None:
                return in_name(constants[leaf[1]]) if leaf[0] == "param" and leaf[1] != name else None

            in_name = nodes.substitution(written_out)
            slope = nodes.derivation(lambda leaf: nodes.ONE if leaf == ("param", name) else nodes.ZERO)
            return any(slope(slope(in_name(sign))) != nodes.ZERO for sign in self._signs)

        return tuple(filter(is_curved, constants))

    def located(self, expr: Expr) -> Expr:
        return substituted(expr, self._numbered)

    def _numbered(self, expr: Expr) -> Expr | None:
        match expr:
            case ("step", operand, side):
                return placed(self._step(self.definitions.expand(operand), side, expr), place_of(expr))
            case ("at", operand, point):
                self.typed.check_inside(point, expr)
                return node("at", self.located(operand), self._place(self.located(point)), place=place_of(expr))
            case ("integral" | "mean", *_):
                return node("integral", self._integral(expr), place=place_of(expr))
            case ("min" | "max", _):
                raise refusal(expr, f"{expr[0]}(...) over the interval may stand only by itself, under `values`.")
            case ("param" | "apply", name, *_) if name not in self.definitions.constants:
                return self._named(expr)
        return None

    def _named(self, expr: Expr) -> Expr:
        parameter, place = self.definitions.parameters[expr[1]], place_of(expr)
        if expr[0] == "apply" and self._depends_on_its_call(parameter):
            body = self.located(self.definitions.opened(expr) or expr)
            if not self._has_own_arguments(expr, parameter):
                return body
            self.bodies[parameter.name] = Parameter(parameter.name, body)
            return node("param", parameter.name, place=place)
        if parameter.name not in self.bodies:
            self.bodies[parameter.name] = replace(parameter, body=self.located(parameter.body))
        return node(*expr[:2], *map(self.located, expr[2:]), place=place)

    def _depends_on_its_call(self, function: Parameter) -> bool:
        """Where a step in a function lies depends on the arguments, so such a call is written out."""
        seen, waiting = {function.name}, [function.body]
        while waiting:
            for part in walk(waiting.pop()):
                if part[0] in NUMBERED and find(part, "arg"):
                    return True
                if part[0] == "apply" and part[1] not in seen:
                    seen.add(part[1])
                    waiting.append(self.definitions.parameters[part[1]].body)
        return False

    def _has_own_arguments(self, call: Expr, function: Parameter) -> bool:
        """Whether this is k(x) for the definition of k(x), which can then keep its name."""
        own = (X if self.typed.scope.is_variable(name) else ("var", name, 0) for name in function.arguments)
        return call[2:] == tuple(own)

    def _place(self, point: Expr, *, is_jump: bool = False) -> int:
        number = next(k for k, place in enumerate(self.places) if self.typed.compare(point, place) <= 0)
        if self.typed.compare(point, self.places[number]) < 0:
            if len(self.places) > MAX_PLACES + 1:
                raise refusal(point, f"there are too many interior points and jumps; the limit is {MAX_PLACES}.")
            self.places.insert(number, point)
            self.is_jump.insert(number, False)
        self.is_jump[number] |= is_jump
        return number

    def _step_at(self, point: Expr, side: int) -> Expr:
        if self.typed.compare(point, self.places[0]) <= 0:
            return ONE if side == 1 else ZERO
        if self.typed.compare(point, self.places[-1]) >= 0:
            return ZERO if side == 1 else ONE
        return ("step", self._place(point, is_jump=True), side)

    def _step(self, operand: Expr, side: int, typed: Expr, is_case: bool = False) -> Expr:
        """1 where the written-out `operand` has the sign `side`. `is_case` if that is a piece of the typed one."""
        self.steps += 1
        if self.steps > MOST_STEPS:
            raise refusal(typed, "too many piecewise terms are nested here.")
        if inner := next(iter(self.definitions.leaves(operand, "step")), None):  # as in abs(x) < 1
            cases = ((self._step(inner[1], sign, typed), _assuming(operand, inner[1], sign)) for sign in (-1, 1))
            return total(
                product([case, self._step(rest, side, typed, is_case=True)]) for case, rest in cases if case != ZERO
            )
        slope = self.definitions.expand(("dx", operand, 1))
        if any(leaf[0] not in ("x", "const") for leaf in self.definitions.leaves(operand)):
            raise refusal(
                typed,
                "a switch that depends on an unknown is not analytic. If its sign never changes, write the term for "
                'that sign (u for abs(u)), and let values = ["min(u)"] prove the sign. Or smooth it: tanh(u/0.01) '
                "for sign(u), and sqrt(u^2 + 0.0001) for abs(u).",
            )
        if X in self.definitions.leaves(slope):
            x = self.typed.scope.variable
            raise refusal(typed, f"say where this switches, as in step({x} - 1), abs({x} - 1) or (0 < {x} < 1).")
        offset = nodes.substitution(lambda leaf: nodes.ZERO if leaf == X else None)(operand)
        for constant in (slope, offset):
            self.definitions.check(constant, at_starts=True)
        self._signs.add(slope)
        if (direction := self.definitions.compare(slope)) == 0:
            self._signs.add(offset)
            if self.definitions.compare(offset) == 0 and not is_case:
                raise refusal(
                    typed,
                    "this is taken just where it switches. In a condition or a value, write k alone for k(a): it is "
                    "then the limit from the left, or from within at an end.",
                )
            return ONE if (self.definitions.compare(offset) or 1) == side else ZERO
        step = self._step_at(self._root(offset, slope, typed), side * direction)
        if step in (ZERO, ONE):
            ends = map(self.definitions.expand, self.typed.domain)
            self._signs |= {nodes.total([offset, nodes.product([slope, end])]) for end in ends}
        return step

    def _root(self, offset: Expr, slope: Expr, typed: Expr) -> Expr:
        form = NormalForm(self.definitions, symbolic=True)
        try:
            return placed(form.written(scaled(form.of(nodes.quotient(offset, slope)), -1)), place_of(typed))
        except TooLarge:
            raise refusal(typed, "the place of this switch is too large to work out; give it a name.") from None

    def _integral(self, expr: Expr) -> int:
        integrand = self.integrand(expr)
        if integrand not in self.integrands:
            if len(self.integrands) == MAX_INTEGRALS:
                raise refusal(expr, f"there are too many integrals; the limit is {MAX_INTEGRALS}.")
            self.integrands.append(integrand)
        return self.integrands.index(integrand)

    def integrand(self, expr: Expr) -> Expr:
        """Over the whole interval, of a typed integral or mean."""
        kind, integrand, *limits = expr
        check_local([integrand], self.typed, "an integrand")
        if kind == "mean":
            integrand = quotient(integrand, difference(*self.typed.domain[::-1]))
        factors = [self.located(integrand)]
        for limit, side in zip(limits, (1, -1), strict=False):
            self.typed.check_inside(limit, limit)
            factors.append(self._step_at(self.located(limit), side))
        if limits and self.typed.compare(*limits) >= 0:
            raise refusal(expr, "the upper limit must be greater than the lower one.")
        return factors[0] if set(factors[1:]) <= {ONE} else product(factors)


def _assuming(expr: Expr, operand: Expr, sign: int) -> Expr:
    def decided(leaf: Expr) -> Expr | None:
        return (nodes.ONE if leaf[2] == sign else nodes.ZERO) if leaf[:2] == ("step", operand) else None

    return nodes.substitution(decided)(expr)


def check_local(exprs: Iterable[Expr], setting: Setting, what: str) -> None:
    """Refuses all but x and the unknowns' derivatives up to their orders."""
    exprs, definitions = list(exprs), setting.definitions
    for part in definitions.parts(exprs):
        if part[0] in ("at", "integral", "mean", "dt"):
            raise refusal(
                part,
                f"{what} may hold no time derivative, point value or integral. An unknown constant can stand for "
                'one: solve_for.c = 1, with constraints = ["c = integral(u)"].',
            )
    for leaf in (leaf for expr in exprs for leaf in definitions.leaves(expr, "var")):
        if leaf[2] > setting.orders[leaf[1]]:
            message = f"{what} may hold derivatives up to the equation's order, {setting.orders[leaf[1]]}."
            raise refusal(definitions.culprit(exprs, leaf), message)
