"""Read conditions and constraints, with every unknown in them taken at a point."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from steadycert.prover.errors import ProblemError
from steadycert.prover.language.equations import whole
from steadycert.prover.language.independence import first_dependent, gradients
from steadycert.prover.language.jumps import continuous_quantities
from steadycert.prover.language.keys import keyword, strings, table
from steadycert.prover.language.limits import MAX_CONDITIONS
from steadycert.prover.language.messages import quoted, suggestion
from steadycert.prover.language.parser import Parser
from steadycert.prover.language.setting import Setting
from steadycert.prover.language.trees import ZERO, X, find, node, place_of, placed, refusal, substituted
from steadycert.prover.problem import Equality, Expr

ENDS = ("left", "right")
SHORTHANDS = ("dirichlet", "neumann", "clamped", "hinged", "periodic", "regular")
SYNONYMS = {"simply_supported": "hinged", "pinned": "hinged", "bounded": "regular", "finite": "regular"}
LOCAL = ("x", "var", "step")


@dataclass(frozen=True)
class Shorthand:
    word: str
    end: int | None  # None for both

    def conditions(
        self, equations: Sequence[Equality], centres: Mapping[str, Expr], setting: Setting
    ) -> list[Equality]:
        last = len(setting.places) - 1
        if self.word == "periodic":
            if self.end is not None or centres:
                raise ProblemError('boundary: write boundary = "periodic" for both ends, neither of which is a centre.')
            return [
                (node("at", one, 0), node("at", one, last)) for one in continuous_quantities(equations, setting, None)
            ]
        if self.word == "regular":
            if self.end == 1 or not centres:
                raise ProblemError("boundary: only the centre of a radial problem is `regular`. Give the condition.")
            return []
        return [
            (("at", ("var", name, i), end * last), ZERO)
            for end in ((0, 1) if self.end is None else (self.end,))
            for name, order in setting.orders.items()
            if not (end == 0 and self.end is None and name in centres)  # a centre is no boundary
            for i in self._vanishing(name, order)
        ]

    def _vanishing(self, name: str, order: int) -> range:
        if order % 2:
            raise ProblemError(
                f"boundary: {name} has the odd order {order}, so {quoted(self.word)} does not say at which end its "
                f'conditions hold. List them, as in ["{name}(0) = 0"].'
            )
        if self.word == "dirichlet" and order > 2:
            raise ProblemError(
                f'boundary: "dirichlet" is ambiguous at order {order}. Say "clamped" (u = u_x = ... = 0) or '
                '"hinged" (u = u_xx = ... = 0), or list the conditions.'
            )
        return {"neumann": range(1, order, 2), "hinged": range(0, order, 2)}.get(self.word, range(order // 2))


def entries(given: object, label: str) -> Iterator[tuple[str, int | None]]:
    """Each text, and the end under whose key it stands."""
    if not isinstance(given, Mapping):
        yield from ((text, None) for text in strings(given, label))
        return
    for key, value in table(given, f"[{label}]", ENDS).items():
        yield from ((text, ENDS.index(key)) for text in strings(value, f"{label}.{key}"))


def read_conditions(given: object, label: str, setting: Setting) -> list[Equality | Shorthand]:
    found: list[Equality | Shorthand] = []
    for text, end in entries(given, label):
        is_word = keyword(text).replace("_", "").isalpha() and not setting.scope.declares(text.strip())
        if is_word and label == "boundary" and setting.scope.split_derivative(text.strip())[1] == "":
            found.append(Shorthand(_shorthand(text), end))
        else:
            found += _relations(text, label, end, setting)
        if len(found) > MAX_CONDITIONS:
            raise ProblemError(f"{label}: there are too many conditions; the limit is {MAX_CONDITIONS}.")
    return found


def _shorthand(text: str) -> str:
    word = SYNONYMS.get(keyword(text), keyword(text))
    if word not in SHORTHANDS:
        raise ProblemError(
            f"boundary: {quoted(text.strip())} is not a condition.{suggestion(word, SHORTHANDS)} "
            f'Write conditions such as "u_x(1) + u(1) = 0", or one of {", ".join(SHORTHANDS)}.'
        )
    return word


def _relations(text: str, label: str, end: int | None, setting: Setting) -> Iterator[Equality]:
    definitions = setting.definitions
    for sides in Parser(text, label, setting.scope, at_points=end is None).relations():
        for side in sides:
            definitions.check(side)
        # u(0) = u(1) = 0 sets each of the others to the side that holds no unknown.
        common = next((side for side in reversed(sides) if set(definitions.leaves(side)) <= {X}), sides[-1])
        pairs = [sides] if len(sides) == 2 else [[side, common] for side in sides if side is not common]
        for first, second in pairs[: MAX_CONDITIONS + 1]:
            yield _at_points((first, second), end, setting)


def _at_points(condition: Equality, end: int | None, setting: Setting) -> Equality:
    """x, and a coefficient that varies, are taken at the one point that the condition is about."""
    definitions, both = setting.definitions, whole(condition)
    if rate := next((part for part in definitions.parts(condition) if part[0] == "dt"), None):
        raise refusal(rate, "a time derivative in a condition is not supported. For the steady states alone, put 0.")
    if not set(definitions.leaves(both)) - {X}:
        raise refusal(both, "this condition does not involve the unknown.")
    points = points_of(both, setting)
    if end is not None:
        if any(setting.end_at(point) != end for point in points):
            message = f"this stands under `{ENDS[end]}`, but is about another point. List conditions that tie both "
            raise refusal(find(both, "at") or both, message + 'ends, as in boundary = ["u(0) = u(1)", ...].')
        points = [setting.domain[end]]
    elif bare := definitions.leaves(both, "var"):
        x, name = setting.scope.variable, setting.name_of(bare[0])
        if len(points) != 1 or find(substituted(both, _without_points), "var"):
            raise refusal(definitions.culprit(condition, bare[0]), f"say at which end, as in {name}(a) for {x} = a.")
    if len(points) != 1 and (loose := definitions.leaves(both, *LOCAL)):
        raise refusal(definitions.culprit(condition, loose[0]), "say at which point this is taken, as in k(0).")
    first, second = (_taken_at(side, points[0], setting) if points else side for side in condition)
    for value in definitions.leaves(whole((first, second)), "at"):
        _check_orders(value[1], condition, setting)
    for side in (first, second):
        definitions.check(side)
    return first, second


def _without_points(part: Expr) -> Expr | None:
    return ZERO if part[0] in ("at", "integral", "mean") else None


def points_of(expr: Expr, setting: Setting) -> list[Expr]:
    """The different points at which it takes values."""
    found: list[Expr] = []
    for value in (part for part in setting.definitions.parts([expr]) if part[0] == "at"):
        setting.check_inside(value[2], value)
        if all(setting.compare(value[2], point) for point in found):
            found.append(value[2])
    return found


def _taken_at(side: Expr, point: Expr, setting: Setting) -> Expr:
    definitions, end = setting.definitions, setting.end_at(point)
    point = point if end is None else setting.domain[end]

    def taken(part: Expr) -> Expr | None:
        if not definitions.leaves(part, *LOCAL):
            return part
        if part == X:
            return placed(point, place_of(part))
        if part[0] in ("param", "apply") and definitions.leaves(part, "at", "integral", "mean"):
            return substituted(definitions.opened(part) or part, taken)
        if part[0] in ("var", "dx", "step", "param", "apply"):
            return node("at", part, point, place=place_of(part))
        return None

    return substituted(side, taken)


def _check_orders(operand: Expr, condition: Equality, setting: Setting) -> None:
    definitions = setting.definitions
    if definitions.leaves(operand, "at", "integral", "mean"):
        raise refusal(whole(condition), "take each unknown at its own point, as in u(0)*integral(u).")
    for leaf in definitions.leaves(operand, "var"):
        if leaf[2] >= (order := setting.orders[leaf[1]]):
            limit = f"derivatives up to order {order - 1}, one below the equation's"
            raise refusal(
                definitions.culprit(condition, leaf),
                f"a condition may hold {limit if order else 'no unknown that is never differentiated'}. "
                "Use the equation to eliminate this one.",
            )


def places_of(condition: Equality, setting: Setting) -> set[int]:
    return {leaf[2] for leaf in setting.definitions.leaves(whole(condition), "at")}


def check_independent(conditions: Sequence[Equality], setting: Setting) -> None:
    rows = list(map(setting.row, conditions))
    for condition, row in zip(conditions, rows, strict=True):
        try:
            setting.definitions.check(row)
        except ProblemError:
            raise refusal(whole(condition), "this condition is undefined at its point.") from None
    variables = list(dict.fromkeys(leaf for row in rows for leaf in setting.definitions.leaves(row)))
    if fault := first_dependent(gradients(rows, variables, setting.definitions)):
        repeats = "this condition repeats or contradicts the others; they must be independent."
        raise refusal(
            whole(conditions[fault[0]]), "the unknown cancels out of this condition." if fault[1] else repeats
        )
