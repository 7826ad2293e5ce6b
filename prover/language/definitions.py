"""The parameters of a problem: writing them out, and decisions about constant expressions."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cache

from flint import arb, fmpq

from steadycert.prover.errors import ProblemError
from steadycert.prover.evaluate import MAX_INTEGER_POWER, DomainError, Dual, Evaluator, RealBalls
from steadycert.prover.language.limits import MAX_DEPTH_THROUGH_PARAMETERS, MAX_EXPANDED, MAX_MAGNITUDE
from steadycert.prover.language.trees import ZERO, children, place_of, refusal, substituted
from steadycert.prover.problem import Expr, Parameter
from steadycert.prover.system.expansion import Expansion
from steadycert.prover.system.nodes import BRANCHES, operands, subtrees

BITS = 4096  # more than the longest decimal, so that no two of them look equal
TOO_LARGE = f"this number is too large; the limit is 1e{MAX_MAGNITUDE}."


class _BoundedExpansion(Expansion):
    """Refuses what would take too long to write out, or be too deep to recurse on."""

    def __init__(self, parameters: Iterable[Parameter]) -> None:
        self._budget, self._depths, self._level = MAX_EXPANDED, dict[Expr, int](), 0
        super().__init__(parameters)

    def _expanded(self, expr: Expr, arguments: tuple[Expr, ...]) -> Expr:
        self._level += 1
        try:
            self._check(expr, 1, self._level)
            if expr[0] not in ("dx", "dt") or not isinstance(expr[1], tuple):  # written out, dt is a leaf
                return self._check_result(expr, super()._expanded(expr, arguments))
            result = self(expr[1], arguments)
            for step in [self._dx] * expr[2] if expr[0] == "dx" else [self._dt]:
                self._check(expr, sum(len(part) ** (1 + (part[0] == "mul")) for part in subtrees([result])), 0)
                result = self._check_result(expr, step(result))
            return result
        finally:
            self._level -= 1

    def _check_result(self, expr: Expr, result: Expr) -> Expr:
        self._check(expr, 0, self._depth(result))
        return result

    def _check(self, expr: Expr, cost: int, depth: int) -> None:
        self._budget -= cost
        if self._budget < 0:
            raise refusal(expr, "with its names and derivatives written out, the problem is too large.")
        if depth > (limit := MAX_DEPTH_THROUGH_PARAMETERS):
            raise refusal(expr, f"written out, this is nested deeper than the limit of {limit} levels.")

    def _depth(self, expr: Expr) -> int:
        if expr not in self._depths:
            inner = [self.constants[expr[1]]] if expr[0] == "param" else operands(expr)
            self._depths[expr] = 1 + max(map(self._depth, inner), default=0)
        return self._depths[expr]


class Definitions:
    """Evaluates at the current Arb precision, with the unknown constants at their first values.

    `expand` writes an expression out, and the other methods take it in either form.
    """

    def __init__(self, parameters: Sequence[Parameter] = (), starts: Sequence[Expr] = ()) -> None:
        self.parameters = {parameter.name: parameter for parameter in parameters}
        self.starts = tuple(starts)
        self.expand = _BoundedExpansion(parameters)
        self.constants = self.expand.constants
        self._leaves = cache(self._leaves_of)
        self._evaluator = Evaluator(self.constants, RealBalls())
        for name in self.constants:
            self.check(self.parameters[name].body)
        for j, start in enumerate(starts):
            self.check(start)
            self._evaluator.known["const", j] = Dual(self.value(start))
        for name in self.parameters.keys() - self.constants.keys():
            if not self.parameters[name].arguments:
                self.check(self.parameters[name].body)

    def afresh(self, starts: Sequence[Expr] | None = None) -> "Definitions":
        return Definitions(list(self.parameters.values()), self.starts if starts is None else starts)

    def _leaves_of(self, expr: Expr) -> frozenset[Expr]:
        if expr[0] in BRANCHES:
            return frozenset().union(*map(self._leaves, operands(expr)))
        return frozenset() if expr[0] in ("num", "pi", "param") else frozenset([expr])

    def leaves(self, expr: Expr, *kinds: str) -> list[Expr]:
        """What `expr` depends on once it is written out, or those of some kinds. It looks inside none of them."""
        found = self._leaves(self.expand(expr))
        return sorted((leaf for leaf in found if not kinds or leaf[0] in kinds), key=_sort_key)

    def is_constant(self, expr: Expr) -> bool:
        return not self._leaves(self.expand(expr))

    def opened(self, expr: Expr) -> Expr | None:
        """The body that a named expression or a call of the file's function stands for."""
        if expr[0] not in ("param", "apply") or expr[1] in self.constants:
            return None
        body = self.parameters[expr[1]].body
        if expr[0] == "param":
            return body
        return substituted(body, lambda part: expr[2 + part[1]] if part[0] == "arg" else None)

    def parts(self, exprs: Iterable[Expr]) -> Iterator[Expr]:
        """Every distinct subtree as it was typed, within names too, operands before their operation."""
        seen: set[Expr] = set()

        def visit(expr: Expr) -> Iterator[Expr]:
            if expr not in seen:
                seen.add(expr)
                for inner in [body] if (body := self.opened(expr)) else children(expr):
                    yield from visit(inner)
                yield expr

        for expr in exprs:
            self.expand(expr)  # refuses what is too large
            yield from visit(expr)

    def culprit(self, exprs: Iterable[Expr], leaf: Expr) -> Expr:
        """The smallest typed part that brings in `leaf`."""
        return next((part for part in self.parts(exprs) if leaf in self.leaves(part) and place_of(part)), leaf)

    def evaluator(self, leaves: Mapping[Expr, Dual]) -> Evaluator:
        """For written-out expressions."""
        fixed = [*(("param", name) for name in self.constants), *(("const", j) for j in range(len(self.starts)))]
        return Evaluator(self.constants, RealBalls(), {**{leaf: self._evaluator(leaf) for leaf in fixed}, **leaves})

    def value(self, expr: Expr) -> fmpq | arb:
        return self._evaluator(self.expand(expr)).value

    def approx(self, expr: Expr) -> float:
        return float(arb(self.value(expr)))

    def compare(self, left: Expr, right: Expr = ZERO) -> int:
        """The sign of left - right; 0 also when it cannot be told from zero."""
        difference = self.value(left) - self.value(right)
        return 1 if difference > 0 else -1 if difference < 0 else 0

    def rational(self, expr: Expr) -> fmpq | None:
        value = self.value(expr) if self.is_constant(expr) else None
        return value if isinstance(value, fmpq) else None

    def check(self, expr: Expr, *, at_starts: bool = False) -> None:
        """Refuses a constant part of `expr` that is undefined or enormous, and a power beyond the limit.

        The parts of a constant may be enormous, as in lam*log(cosh(1/lam)). `at_starts` is for an expression that
        holds unknown constants and nothing else that varies.
        """
        is_fixed = (lambda _: True) if at_starts else self.is_constant
        for part in self.parts([expr]):
            if part[0] == "pow" and is_fixed(part[2]) and abs(arb(self.value(part[2]))) > MAX_INTEGER_POWER:
                raise refusal(part[2], f"the exponent is too large; the limit is {MAX_INTEGER_POWER}.")
            if part[0] == "div" and is_fixed(part[2]) and self.compare(part[2]) == 0:
                raise refusal(part, "division by zero.")
            if is_fixed(part):
                self._check_defined(part)
            for whole in [part] if part is expr and is_fixed(part) else [] if is_fixed(part) else children(part):
                if is_fixed(whole) and not abs(self.value(whole)) <= 10**MAX_MAGNITUDE:
                    raise refusal(whole, TOO_LARGE)

    def _check_defined(self, expr: Expr) -> None:
        try:
            self.value(expr)
        except DomainError:
            raise self._undefined(expr) from None

    def _undefined(self, expr: Expr) -> ProblemError:
        power = self.rational(expr[2]) if expr[0] == "pow" else None
        if expr[1] == "tan" or expr[0] == "dx" or (power is not None and power.q == 1):
            return refusal(expr, "division by zero.")
        if expr[0] == "pow" or expr[1] in ("log", "sqrt"):
            return refusal(expr, "a logarithm, a root or a fractional power needs a positive argument.")
        return refusal(expr, TOO_LARGE)


def _sort_key(leaf: Expr) -> tuple[object, ...]:
    """Inner trees are left out, since they may be huge when they are not shared."""
    return tuple(part for part in leaf if not isinstance(part, tuple))
