"""The parameters of a problem, and decisions about constant expressions."""

from collections.abc import Mapping
from graphlib import CycleError, TopologicalSorter

from flint import arb, fmpq

from steadycert.prover.evaluate import MAX_INTEGER_POWER, DomainError, Dual, Evaluator, RealBalls
from steadycert.prover.language.limits import MAX_DEPTH_THROUGH_PARAMETERS, MAX_MAGNITUDE
from steadycert.prover.language.trees import ZERO, children, is_constant, refusal, walk
from steadycert.prover.problem import Expr

BITS = 4096  # more than the longest decimal, so that no two of them look equal


def in_dependency_order(definitions: Mapping[str, Expr]) -> dict[str, Expr]:
    """The user's order, but for each parameter coming after those that it uses."""
    uses = {name: [part for part in walk(expr) if part[0] == "param"] for name, expr in definitions.items()}
    try:
        TopologicalSorter({name: [part[1] for part in parts] for name, parts in uses.items()}).prepare()
    except CycleError as error:
        cycle = error.args[1][::-1]
        culprit = next(part for part in uses[cycle[0]] if part[1] == cycle[1])
        raise refusal(culprit, f"the definition is circular: {' uses '.join(cycle)}.") from None
    ordered: dict[str, Expr] = {}

    def add(name: str) -> None:
        if name not in ordered:
            for part in uses[name]:
                add(part[1])
            ordered[name] = definitions[name]

    for name in definitions:
        add(name)
    return ordered


class Constants:
    """Evaluates at the current Arb precision. Every parameter is defined and finite once this is built."""

    def __init__(self, definitions: Mapping[str, Expr]) -> None:
        self.definitions = in_dependency_order(definitions)
        self._holder = self.definitions
        self._evaluator = Evaluator(self._holder, RealBalls())
        self._depths: dict[str, int] = {}
        for name, expr in self.definitions.items():
            self.check(expr)
            self._depths[name] = self._depth(expr)

    def evaluator(self, leaves: Mapping[Expr, Dual]) -> Evaluator:
        known: dict[Expr, Dual] = {("param", name): self._evaluator(("param", name)) for name in self.definitions}
        return Evaluator(self._holder, RealBalls(), {**known, **leaves})

    def value(self, expr: Expr) -> fmpq | arb:
        return self._evaluator(expr).value

    def approx(self, expr: Expr) -> float:
        return float(arb(self.value(expr)))

    def compare(self, left: Expr, right: Expr = ZERO) -> int:
        """The sign of left - right; 0 also when it cannot be told from zero."""
        difference = self.value(left) - self.value(right)
        return 1 if difference > 0 else -1 if difference < 0 else 0

    def integer(self, expr: Expr) -> int | None:
        """The value of a rational constant that is an integer."""
        value = self.value(expr) if is_constant(expr) else None
        return int(value.p) if isinstance(value, fmpq) and value.q == 1 else None

    def check(self, expr: Expr) -> None:
        """Refuses a constant part of `expr` that is undefined or enormous, and a power beyond the limit."""
        if self._depth(expr) > MAX_DEPTH_THROUGH_PARAMETERS:
            limit = MAX_DEPTH_THROUGH_PARAMETERS
            raise refusal(expr, f"with its parameters written out, this is nested deeper than the limit of {limit}.")
        for part in walk(expr):
            if part[0] == "pow" and is_constant(part[2]) and abs(arb(self.value(part[2]))) > MAX_INTEGER_POWER:
                raise refusal(part[2], f"the exponent is too large; the limit is {MAX_INTEGER_POWER}.")
            if part[0] == "div" and is_constant(part[2]) and self.compare(part[2]) == 0:
                raise refusal(part, "division by zero.")
            if is_constant(part):
                self._check_constant(part)

    def _check_constant(self, expr: Expr) -> None:
        too_large = f"this number is too large; the limit is 1e{MAX_MAGNITUDE}."
        try:
            value = self.value(expr)
        except DomainError:
            if expr[1] == "tan" or (expr[0] == "pow" and self.integer(expr[2]) is not None):
                raise refusal(expr, "division by zero.") from None
            if expr[0] == "pow" or expr[1] in ("log", "sqrt"):
                raise refusal(expr, "a logarithm, a root or a fractional power needs a positive argument.") from None
            raise refusal(expr, too_large) from None
        if not abs(value) <= 10**MAX_MAGNITUDE:
            raise refusal(expr, too_large)

    def _depth(self, expr: Expr) -> int:
        if expr[0] == "param":
            return 1 + self._depths[expr[1]]
        return 1 + max(map(self._depth, children(expr)), default=0)
