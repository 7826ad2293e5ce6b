"""Read boundary conditions, and give each to its end of the interval."""

import random
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from flint import arb, fmpq

from steadycert.prover.errors import ProblemError
from steadycert.prover.evaluate import DomainError, Dual
from steadycert.prover.language.constants import Constants
from steadycert.prover.language.keys import strings, table
from steadycert.prover.language.messages import counted, quoted, suggestion
from steadycert.prover.language.names import Scope
from steadycert.prover.language.parser import Parser
from steadycert.prover.language.trees import ZERO, X, derivative_name, find, node, place_of, refusal, substituted, walk
from steadycert.prover.problem import Equality as Condition
from steadycert.prover.problem import Expr

ENDS = ("left", "right")
SEPARATED = "Supported: separated conditions, each about the unknowns and their derivatives at one end."
SHORTHANDS = ("dirichlet", "neumann", "clamped", "hinged")


@dataclass(frozen=True)
class Setting:
    """What is known once the equations and the interval are read."""

    constants: Constants
    unknowns: tuple[str, ...]
    order: int
    domain: tuple[Expr, Expr]

    @cached_property
    def scope(self) -> Scope:
        return Scope(tuple(self.constants.definitions), self.unknowns)

    @cached_property
    def point_scope(self) -> Scope:
        return replace(self.scope, at_points=True)

    @property
    def interval(self) -> str:
        """The interval as it was typed."""
        return quoted(f"[{', '.join(place.text for end in self.domain if (place := place_of(end)))}]")

    def end_at(self, point: Expr) -> int | None:
        return next((end for end in (0, 1) if self.constants.compare(point, self.domain[end]) == 0), None)

    def contains(self, point: Expr) -> bool:
        return self.constants.compare(point, self.domain[0]) >= 0 >= self.constants.compare(point, self.domain[1])


def read_conditions(boundary: object, setting: Setting) -> tuple[list[Condition], list[Condition]]:
    """The left and the right conditions: independent, and as many as the problem needs."""
    needed = len(setting.unknowns) * setting.order // 2
    found: tuple[list[Condition], list[Condition]] = ([], [])
    for text, given_end in _entries(boundary):
        for end, condition in _conditions(text, given_end, setting):
            found[end].append(condition)
            if len(found[end]) > 2 * needed + 2:
                raise refusal(condition[0], f"too many conditions: the {ENDS[end]} end needs {needed}.")
    if any(len(conditions) != needed for conditions in found):
        message = (
            f"each end needs {counted(needed, 'condition')} (half the order, {setting.order}, for each unknown), "
            f"but the left end has {len(found[0])} and the right end has {len(found[1])}."
        )
        if sum(_is_shorthand(text, setting) for text, end in _entries(boundary) if end is None) > 1:
            message += ' A shorthand holds at both ends; for one each, write {left = "dirichlet", right = "neumann"}.'
        surplus = [conditions[needed][0] for conditions in found if len(conditions) > needed]
        raise refusal(surplus[0], message) if surplus and place_of(surplus[0]) else ProblemError(f"boundary: {message}")
    for conditions in found:
        _check_independent(conditions, setting)
    return found


def _entries(boundary: object) -> Iterator[tuple[str, int | None]]:
    if not isinstance(boundary, Mapping):
        yield from ((text, None) for text in strings(boundary, "boundary"))
        return
    for key, value in table(boundary, "[boundary]", ENDS).items():
        yield from ((text, ENDS.index(key)) for text in strings(value, f"boundary.{key}"))


def _is_shorthand(text: str, setting: Setting) -> bool:
    return text.strip().replace("-", "").replace(" ", "").isalpha() and text.strip() not in setting.unknowns


def _conditions(text: str, given_end: int | None, setting: Setting) -> Iterator[tuple[int, Condition]]:
    if _is_shorthand(text, setting):
        word = text.strip().lower()
        for end in (0, 1) if given_end is None else (given_end,):
            for unknown in setting.unknowns:
                yield from ((end, (("var", unknown, i), ZERO)) for i in _shorthand(word, setting.order))
        return
    for sides in Parser(text, "boundary", setting.point_scope).relations():
        for side in sides:
            setting.constants.check(side)
        # u(0) = u(1) = 0 sets each of the others to the side that holds no unknown.
        common = next((side for side in reversed(sides) if not find(side, "var", "rate")), sides[-1])
        pairs = [sides] if len(sides) == 2 else [[side, common] for side in sides if side is not common]
        for first, second in pairs:
            yield _at_one_end(first, second, given_end, setting)


def _shorthand(word: str, order: int) -> range:
    """The orders of the derivatives that vanish."""
    if word == "neumann":
        return range(1, order, 2)
    if word == "hinged":
        return range(0, order, 2)
    if word == "clamped" or (word == "dirichlet" and order == 2):
        return range(order // 2)
    if word == "dirichlet":
        raise ProblemError(
            f'boundary: "dirichlet" is ambiguous at order {order}. Say "clamped" (u = u_x = ... = 0) or '
            '"hinged" (u = u_xx = ... = 0), or list the conditions.'
        )
    if word == "periodic":
        raise ProblemError(f"boundary: periodic conditions are not supported. {SEPARATED}")
    raise ProblemError(
        f"boundary: {quoted(word)} is not a condition.{suggestion(word, SHORTHANDS)} "
        f'Write conditions such as "u_x(1) + u(1) = 0", or one of {", ".join(SHORTHANDS)}.'
    )


def _at_one_end(first: Expr, second: Expr, end: int | None, setting: Setting) -> tuple[int, Condition]:
    whole = node("add", first, second)
    if rate := find(whole, "rate"):
        raise refusal(rate, f"a time derivative in a condition is not supported. {SEPARATED}")
    if not find(whole, "var"):
        raise refusal(whole, f"this condition does not involve the unknown. {SEPARATED}")
    if end is None and (bare := find(substituted(whole, lambda part: ZERO if part[0] == "at" else None), "var")):
        raise refusal(bare, f"say at which end, as in {derivative_name(*bare[1:])}(a) for the end x = a.")
    for part in walk(whole):
        if part[0] == "var" and part[2] >= setting.order:
            raise refusal(
                part,
                f"a condition may hold derivatives up to order {setting.order - 1}, one below the equation's. "
                "Use the equation to eliminate this one.",
            )
        if part[0] == "at":
            end = _end_of(part, end, setting)
    assert end is not None
    position = setting.domain[end]

    def local(part: Expr) -> Expr | None:
        if part[0] == "at":
            return node(*part[1], place=place_of(part))
        return node(*position, place=place_of(part)) if part == X else None

    condition = substituted(first, local), substituted(second, local)
    for side in condition:
        setting.constants.check(side)
    return end, condition


def _end_of(value: Expr, expected: int | None, setting: Setting) -> int:
    end = setting.end_at(value[2])
    if end is None:
        cause = "interior conditions are not supported" if setting.contains(value[2]) else "the point is outside"
        raise refusal(value, f"{cause}: this is not an end of the interval {setting.interval}. {SEPARATED}")
    if expected not in (None, end):
        raise refusal(value, f"periodic and nonlocal conditions, which join both ends, are not supported. {SEPARATED}")
    return end


def _check_independent(conditions: Sequence[Condition], setting: Setting) -> None:
    """Refuses conditions whose Jacobian is singular at several arbitrary points, and so presumably everywhere."""
    variables = [("var", unknown, i) for unknown in setting.unknowns for i in range(setting.order)]
    draw = random.Random(0)
    faults = []
    for scale in (fmpq(1), fmpq(-1), fmpq(1000), fmpq(1, 10**9)):
        point = [arb(scale * fmpq(draw.randrange(1, 1 << 30), 1 << 30)) for _ in variables]
        leaves = {leaf: Dual(value, {leaf: fmpq(1)}) for leaf, value in zip(variables, point, strict=True)}
        evaluate = setting.constants.evaluator(leaves)
        try:
            gradients = [evaluate(("add", first, ("neg", second))).partials for first, second in conditions]
        except DomainError:
            continue
        fault = _dependence([[arb(gradient.get(leaf, 0)) for leaf in variables] for gradient in gradients], conditions)
        if fault is None:
            return
        faults.append(fault)
    if len(faults) > 1:
        raise faults[0]


def _dependence(rows: list[list[arb]], conditions: Sequence[Condition]) -> ProblemError | None:
    reduced: list[tuple[int, list[arb]]] = []
    for row, condition in zip(rows, conditions, strict=True):
        if all(entry.contains(0) for entry in row):
            return refusal(node("add", *condition), "the unknown cancels out of this condition.")
        for column, earlier in reduced:
            factor = row[column] / earlier[column]
            row = [entry - factor * other for entry, other in zip(row, earlier, strict=True)]
        pivot = next((column for column, entry in enumerate(row) if not entry.contains(0)), None)
        if pivot is None:
            return refusal(
                node("add", *condition),
                "this condition repeats or contradicts the others at its end; they must be independent.",
            )
        reduced.append((pivot, row))
    return None
