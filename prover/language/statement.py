"""From the keys of a problem file to its `Problem`, in the order in which each step needs the one before."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from steadycert.prover.errors import ProblemError
from steadycert.prover.job import Value
from steadycert.prover.language import values
from steadycert.prover.language.conditions import Shorthand, entries, places_of, read_conditions
from steadycert.prover.language.constraints import Closure, close
from steadycert.prover.language.definitions import Definitions
from steadycert.prover.language.equations import find_orders, labelled, read_equations, whole
from steadycert.prover.language.jumps import continuous_quantities
from steadycert.prover.language.keys import strings
from steadycert.prover.language.laws import Balance
from steadycert.prover.language.leading import check_leading, has_time, with_time_assumed
from steadycert.prover.language.limits import MAX_MAGNITUDE, MAX_UNKNOWNS
from steadycert.prover.language.messages import quoted
from steadycert.prover.language.names import Scope
from steadycert.prover.language.parameters import Entry, define, read_entries, read_unknown_constants
from steadycert.prover.language.parser import parse_constant
from steadycert.prover.language.places import Locator
from steadycert.prover.language.radial import at_a_centre, holds_at_the_centre, shape_of, weights_to_try
from steadycert.prover.language.regularity import Regularity
from steadycert.prover.language.setting import Setting
from steadycert.prover.language.survey import count_relations, find_families, find_unknowns, find_variable, marked_names
from steadycert.prover.language.symmetry import REMEDY, Mirror, read_parities
from steadycert.prover.language.tokens import tokenize
from steadycert.prover.language.trees import finished, refusal
from steadycert.prover.problem import Equality, Expr, Law, Parameter, Point, Problem, Unknown


@dataclass(frozen=True)
class Statement:
    problem: Problem
    values: tuple[Value, ...]
    unconstrained: tuple[str, ...]
    curved: tuple[str, ...]
    typed: Setting  # with all the parameters, as they were typed
    equations: Sequence[Equality]  # as they were typed


def read_statement(document: Mapping[str, Any], overrides: Mapping[str, Any], wanted: object) -> Statement:
    """`wanted` are the entries of `values`."""
    texts = labelled(strings(document["equation"], "equation"))
    parameters = read_entries(document.get("parameters", {}), overrides, " ".join(texts.values()))
    starts = read_unknown_constants(document.get("solve_for", {}), list(parameters))
    scope, definitions = define(parameters, starts, _scope(document, texts, parameters, tuple(starts)))
    equations = read_equations(texts, scope, definitions)
    orders = find_orders(equations, scope, definitions)
    typed = Setting(scope, definitions, orders, _domain(document["domain"], scope, definitions))
    draft = _Draft(
        equations,
        read_conditions(document["boundary"], "boundary", typed),
        read_conditions(document.get("constraints", []), "constraints", typed),
        values.read_values(wanted, typed),
    )
    locator = Locator(typed)
    draft.located(locator)
    locator.settle()
    draft = draft.located(locator)
    setting = locator.setting()
    problem, unconstrained = _problem(draft, locator.integrands, document.get("symmetry"), setting)
    Regularity(setting).check(value.expression for value in draft.values if value.kind != "point")
    listed = tuple(
        replace(one, expression=finished(one.expression, typed.unknowns), point=one.point and finished(one.point))
        for one in draft.values
    )
    return Statement(problem, listed, unconstrained, locator.curved_parameters(), typed, equations)


def _scope(
    document: Mapping[str, Any], texts: Mapping[str, str], parameters: Mapping[str, Entry], constants: tuple[str, ...]
) -> Scope:
    declared = (*parameters, *constants)
    bodies = [entry.text for entry in parameters.values() if not entry.arguments]
    marked = marked_names([*texts.values(), *bodies], declared)
    groups = [list(texts.values()), bodies, [text for text, _ in entries(document["boundary"], "boundary")]]
    variable = find_variable(document.get("variable"), groups, declared, marked)
    signatures = {name: entry.arguments for name, entry in parameters.items() if entry.arguments}
    scope = Scope(tuple(parameters), marked, variable, constants, signatures)
    scope = replace(scope, families=find_families([tokenize(text, key, scope) for key, text in texts.items()], scope))
    tokens = [tokenize(text, label, scope) for label, text in texts.items()]
    if (count := sum(map(count_relations, tokens))) > MAX_UNKNOWNS:
        raise ProblemError(f"equations: there are {count}; the limit is {MAX_UNKNOWNS} unknowns.")
    named = [(entry.tokens(scope), entry.within(scope)) for entry in parameters.values()]
    return replace(scope, unknowns=find_unknowns([*((one, scope) for one in tokens), *named], count))


def _domain(given: Any, scope: Scope, definitions: Definitions) -> tuple[Expr, Expr]:
    ends = given.tolist() if hasattr(given, "tolist") else given
    if not isinstance(ends, list | tuple) or len(ends) != 2:
        raise ProblemError(f'domain must be the two ends of an interval, such as [0, "2*pi"], not {quoted(given)}.')
    left, right = (parse_constant(end, "domain", scope) for end in ends)
    for end in (left, right):
        if any(leaf[0] != "const" for leaf in definitions.leaves(end)):
            raise refusal(end, "this must be a constant.")
        definitions.check(end, at_starts=True)
    if not (definitions.value(right) - definitions.value(left)) * 10**MAX_MAGNITUDE > 1:
        raise refusal(right, "the right end must be greater than the left end.")
    return left, right


@dataclass(frozen=True)
class _Draft:
    equations: Sequence[Equality]
    conditions: Sequence[Equality | Shorthand]
    constraints: Sequence[Equality | Shorthand]
    values: Sequence[Value]

    def located(self, locator: Locator) -> "_Draft":
        def each(rows: Sequence[Any]) -> list[Any]:
            return [row if isinstance(row, Shorthand) else tuple(map(locator.located, row)) for row in rows]

        rows = each(self.equations), each(self.conditions), each(self.constraints)
        return _Draft(*rows, [values.located(value, locator) for value in self.values])


def _problem(
    draft: _Draft, integrands: Sequence[Expr], symmetry: object, setting: Setting
) -> tuple[Problem, tuple[str, ...]]:
    shapes = [shape_of(equation, setting) for equation in draft.equations]
    equations, centres = at_a_centre(draft.equations, integrands, shapes, setting)
    sides = [side for equation in equations for side in equation]
    Regularity(setting).check([*sides, *integrands], has_centre=bool(centres))
    check_leading(equations, centres, setting)
    continuous = {place: continuous_quantities(draft.equations, setting, place) for place in sorted(setting.jumps)}

    def written_out(rows: Sequence[Equality | Shorthand]) -> list[Equality]:
        lists = (row.conditions(equations, centres, setting) if isinstance(row, Shorthand) else [row] for row in rows)
        return [one for found in lists for one in found if not holds_at_the_centre(one, centres, setting)]

    conditions, constraints = written_out(draft.conditions), written_out(draft.constraints)
    time = "given" if has_time(equations, setting) else "none"
    is_plain = not (constraints or integrands or centres) and _is_separated(conditions, equations, setting)
    if time == "none" and is_plain and (assumed := with_time_assumed(equations, setting)):
        equations, time = assumed, "assumed"
    parities = read_parities(symmetry, setting.unknowns)
    if parities and centres:
        raise ProblemError(f"symmetry: a radial problem is symmetric about its centre already. {REMEDY}")
    mirror = Mirror(setting, parities, integrands) if parities else None
    signs = mirror.equations(equations) if mirror else ()
    balance = Balance(
        setting, equations, conditions, continuous, centres, weights_to_try(shapes, bool(centres), setting)
    )
    closure = close(balance, constraints, time == "given", mirror)
    problem = _finished(balance, closure, integrands, parities or {})
    reflection = mirror.reflection(signs, closure.conditions, closure.constraints) if mirror else None
    return replace(problem, time=time, reflection=reflection), closure.unconstrained


def _is_separated(conditions: Sequence[Equality], equations: Sequence[Equality], setting: Setting) -> bool:
    """Whether half of the conditions are at each end, and nothing jumps or is solved for."""
    half, last = sum(setting.orders.values()) // 2, len(setting.places) - 1
    others = [leaf for row in (*conditions, *equations) for leaf in setting.definitions.leaves(whole(row), "step")]
    ends = sorted(tuple(places_of(condition, setting)) for condition in conditions)
    return not (others or setting.scope.constants) and ends == [(0,)] * half + [(last,)] * half


def _finished(balance: Balance, closure: Closure, integrands: Sequence[Expr], parities: Mapping[str, int]) -> Problem:
    setting, centres = balance.setting, balance.centres

    def plain(exprs: Sequence[Expr]) -> Any:
        return tuple(finished(expr, setting.unknowns) for expr in exprs)

    return Problem(
        unknowns=tuple(
            Unknown(name, order, finished(centres[name]) if name in centres else None, parities.get(name))
            for name, order in setting.orders.items()
        ),
        domain=plain(setting.domain),
        equations=tuple(map(plain, balance.equations)),
        conditions=tuple(map(plain, closure.conditions)),
        variable=setting.scope.variable,
        parameters=tuple(
            Parameter(one.name, finished(one.body, setting.unknowns), one.arguments)
            for one in setting.definitions.parameters.values()
        ),
        constants=setting.scope.constants,
        constraints=tuple(map(plain, closure.constraints)),
        points=tuple(
            Point(finished(place), plain(balance.continuous[k]) if k in balance.continuous else None)
            for k, place in enumerate(setting.places[1:-1], 1)
        ),
        integrals=plain(integrands),
        laws=tuple(Law(plain(law.weights), finished(law.flux, setting.unknowns), law.equation) for law in closure.laws),
    )
