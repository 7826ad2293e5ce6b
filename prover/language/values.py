"""The values that the theorem is to enclose."""

from dataclasses import replace

from steadycert.prover.errors import ProblemError
from steadycert.prover.job import Value
from steadycert.prover.language.calls import is_built_in
from steadycert.prover.language.conditions import points_of
from steadycert.prover.language.keys import strings
from steadycert.prover.language.limits import MAX_VALUES
from steadycert.prover.language.messages import printable
from steadycert.prover.language.normal_form import identical
from steadycert.prover.language.parser import Parser
from steadycert.prover.language.places import Locator, check_local
from steadycert.prover.language.setting import Setting
from steadycert.prover.language.trees import find, refusal, substituted
from steadycert.prover.problem import Expr

KINDS = (
    "a value is an expression at one point, such as u(1/2) or k*u_x(0), or one of integral(...), min(...) and "
    "max(...) by itself."
)


def read_values(entries: object, setting: Setting) -> list[Value]:
    """With their trees as typed. The unknown constants come last."""
    texts = strings(entries, "values")
    if len(texts) > MAX_VALUES:
        raise ProblemError(f"values: there are {len(texts)}; the limit is {MAX_VALUES}.")
    constants = [Value("constant", ("const", j), label=name) for j, name in enumerate(setting.scope.constants)]
    return list(dict.fromkeys([*(_value(text, setting) for text in texts), *constants]))


def _value(text: str, setting: Setting) -> Value:
    parser, definitions = Parser(text, "values", setting.scope, at_points=True), setting.definitions
    first = parser.next
    is_call = parser.closers.get(1) == len(parser.tokens) - 2 and is_built_in(first.text, setting.scope)
    if is_call and first.text in definitions.constants:  # min(u), although a parameter is called min
        parser.index += 1
        expr = parser.call(first)
    else:
        expr = parser.whole()
    definitions.check(expr)
    while expr[0] == "param" and not definitions.leaves(expr, "at") and (body := definitions.opened(expr)):
        expr = body
    match expr:
        case ("const", j):
            return Value("constant", ("const", j), label=setting.scope.constants[j])
        case ("min" | "max" as kind, operand):
            check_local([operand], setting, "a value")
            return Value(kind, operand, label=printable(text).strip())
        case ("integral" | "mean", *_):
            return Value("integral", expr, label=printable(text).strip())
    return _point_value(expr, setting)


def _point_value(expr: Expr, setting: Setting) -> Value:
    definitions, points = setting.definitions, points_of(expr, setting)
    if len(points) != 1 or definitions.leaves(expr, "integral", "mean", "min", "max"):
        raise refusal(expr, KINDS)

    def local(part: Expr) -> Expr | None:
        if part[0] in ("param", "apply") and definitions.leaves(part, "at"):
            return substituted(definitions.opened(part) or part, local)
        return part[1] if part[0] == "at" else None

    if find(substituted(expr, lambda part: ("pi",) if part[0] == "at" else None), "var"):
        raise refusal(expr, KINDS)
    expression, point = substituted(expr, local), points[0]
    check_local([expression], setting, "a value")
    end = setting.end_at(point)
    if end is not None and not identical(point, setting.domain[end], definitions):
        point = setting.domain[end]  # no verifier could prove that the other spelling is within the interval
    return Value("point", expression, point)


def located(value: Value, locator: Locator) -> Value:
    expression = (locator.integrand if value.kind == "integral" else locator.located)(value.expression)
    return replace(value, expression=expression, point=value.point and locator.located(value.point))
