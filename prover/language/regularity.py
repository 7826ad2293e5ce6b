"""Refuse a coefficient that is singular somewhere on the closed interval."""

from collections.abc import Iterable, Iterator

from flint import arb, fmpq

from steadycert.prover.evaluate import DomainError, Dual
from steadycert.prover.language.setting import Setting
from steadycert.prover.language.trees import X, node, refusal
from steadycert.prover.precision import precision
from steadycert.prover.problem import Expr
from steadycert.prover.system.nodes import subtrees

BITS = 320
MAX_HALVINGS = 70
BUDGET = 200_000  # evaluations of nodes. Past it the question is left to the proof, which cannot succeed wrongly.


class Regularity:
    def __init__(self, setting: Setting) -> None:
        self.setting, self.definitions = setting, setting.definitions
        self.budget = BUDGET
        self.seen: set[tuple[Expr, bool, int]] = set()

    def check(self, exprs: Iterable[Expr], *, has_centre: bool = False) -> None:
        """With a centre, the powers of x have been shown to cancel."""
        for part in self.definitions.parts(exprs):
            for argument, positive in self._requirements(part):
                if has_centre and _is_power_of_x(argument):
                    continue
                for stretch in self.setting.stretches:
                    if (where := self.failure(argument, positive, stretch)) is not None:
                        fault = "its argument is not positive" if positive else "it divides by zero"
                        raise refusal(part, f"this coefficient is singular: {fault} {self.advice(where)}")

    def advice(self, where: float) -> str:
        x = self.setting.scope.variable
        message = (
            f"at or near {x} = {where:.6g}, on the interval {self.setting.interval}. Coefficients must be analytic "
            "there, ends included. Choose an interval that stops short of that point."
        )
        if where == 0:
            message += (
                f" The one exception is a radial Laplacian on [0, R]: u_{x}{x} + m*u_{x}/{x}, with a rational "
                f"m >= 1/2, and no other term in 1/{x}. For m = 0, leave that term out. "
                f"Write higher orders as a system of those, and remove a term u/{x}^2 by putting "
                f"u = {x}^n*w."
            )
        return message

    def _requirements(self, part: Expr) -> Iterator[tuple[Expr, bool]]:
        """The expressions that must be positive (True) or nonzero (False) for `part` to be analytic."""
        match part:
            case ("div", _, divisor):
                yield from ((factor, False) for factor in factors(self.definitions.expand(divisor)))
            case ("call", "tan", argument):
                yield self.definitions.expand(node("call", "cos", argument)), False
            case ("call", "log" | "sqrt", base) | ("pow", base, _):
                power = self.definitions.rational(part[2]) if part[0] == "pow" else None
                is_whole, base = power is not None and power.q == 1, self.definitions.expand(base)
                if not is_whole:
                    yield base, True
                if not is_whole or (power is not None and power < 0):
                    yield from ((factor, False) for factor in factors(base))

    def failure(self, argument: Expr, positive: bool, stretch: int) -> float | None:
        """A point at which bisection cannot show the requirement. None also if it is not up to x alone."""
        argument = self.setting.on_stretch(argument, stretch)
        if set(self.definitions.leaves(argument)) - {X} or (argument, positive, stretch) in self.seen:
            return None
        self.seen.add((argument, positive, stretch))
        with precision(BITS):
            return self._bisected(argument, positive, stretch)

    def _bisected(self, argument: Expr, positive: bool, stretch: int) -> float | None:
        left, right = (arb(self.definitions.value(end)) for end in self.setting.places[stretch : stretch + 2])
        cost = 2 * sum(1 for _ in subtrees([argument])) + len(self.definitions.constants) // 4
        pending = [(fmpq(1, 2), 1)]  # the middle of a piece of [0, 1], and how often it has been halved
        while pending and self.budget > 0:
            middle, halvings = pending.pop()
            self.budget -= cost
            centre = left + (right - left) * middle
            if self._holds(argument, positive, centre, (right - left) * arb(0, 2.0**-halvings)):
                continue
            if halvings == MAX_HALVINGS:
                return 0.0 if abs(centre) < (right - left) * 1e-9 else float(centre)
            step = fmpq(1, 2 << halvings)
            pending += [(middle + step, halvings + 1), (middle - step, halvings + 1)]
        return None

    def _holds(self, argument: Expr, positive: bool, centre: arb, offset: arb) -> bool:
        try:
            over = self.definitions.evaluator({X: Dual(centre + offset, {X: fmpq(1)})})(argument)
            at_centre = self.definitions.evaluator({X: Dual(centre)})(argument).value
        except DomainError:
            return False
        # The mean value form stays sharp near a double root, where the plain ball would need endless pieces.
        enclosures = (over.value, at_centre + over.partials.get(X, 0) * offset)
        return any(value > 0 or (not positive and value < 0) for value in enclosures)


def factors(expr: Expr) -> list[Expr]:
    """`expr` is zero where one of these is."""
    found: dict[Expr, bool] = {}  # whether each is split no further

    def split(part: Expr) -> None:
        if part not in found:
            is_power = part[0] == "pow" and part[2][0] == "num" and float(part[2][1]) > 0
            inner = part[1:] if part[0] == "mul" else part[1:2] if part[0] in ("neg", "div") or is_power else ()
            found[part] = not inner
            for factor in inner:
                split(factor)

    split(expr)
    return [part for part, is_last in found.items() if is_last]


def _is_power_of_x(expr: Expr) -> bool:
    return expr == X or (expr[0] == "pow" and expr[1] == X)
