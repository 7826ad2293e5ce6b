"""Count conditions against the orders, and constraints against the unknown constants and the conserved quantities."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import combinations, islice

from flint import arb, fmpq

from steadycert.prover.errors import ProblemError
from steadycert.prover.evaluate import DomainError, Dual
from steadycert.prover.language.conditions import check_independent, places_of
from steadycert.prover.language.equations import whole
from steadycert.prover.language.independence import pivots
from steadycert.prover.language.laws import Balance, find_laws
from steadycert.prover.language.messages import counted
from steadycert.prover.language.normal_form import BUDGET, NormalForm, TooLarge
from steadycert.prover.language.printing import as_typed
from steadycert.prover.language.symmetry import Mirror
from steadycert.prover.language.trees import ZERO, X, place_of, refusal
from steadycert.prover.problem import Equality, Expr, Law
from steadycert.prover.system import nodes

MOST_TRIES = 20
CASUAL_BUDGET = 20_000  # when no constraint asks for a law
POINTS = 16  # of the midpoint rule that integrates the weights


@dataclass(frozen=True)
class Closure:
    conditions: Sequence[Equality]
    constraints: Sequence[Equality]
    laws: Sequence[Law]
    unconstrained: tuple[str, ...] = ()  # conserved quantities that nothing fixes


def close(balance: Balance, constraints: Sequence[Equality], has_time: bool, mirror: Mirror | None) -> Closure:
    """With no time, conditions and constraints are alike, and may stand under either key."""
    setting = balance.setting
    needed, constants = sum(setting.orders.values()) - len(balance.centres), len(setting.scope.constants)
    rows = [*balance.conditions, *constraints]
    surplus = len(rows) - needed - constants
    if surplus < 0 or (has_time and len(balance.conditions) != needed):
        raise _miscount(balance, constraints, needed, has_time, mirror)
    if surplus == 0:
        check_independent(rows, setting)
    first: list[Law] | None = None
    splits = (
        [(balance.conditions, constraints)] if has_time else _splits(rows, len(balance.conditions), needed, balance)
    )
    for conditions, chosen in islice(splits, MOST_TRIES):
        conditions = sorted(conditions, key=lambda one: sorted(places_of(one, setting)) or [len(setting.places)])
        laws = find_laws(replace(balance, conditions=conditions), BUDGET if surplus or mirror else CASUAL_BUDGET)
        binding = [law for law in laws if _parity(law, balance, mirror) == 1]
        idle = [law for law in laws if _parity(law, balance, mirror) == -1]
        if surplus == 0:
            return Closure(conditions, chosen, idle, _quantities(binding, balance))
        if surplus == len(binding):
            check_independent(rows, setting)
            return Closure(conditions, chosen, [*_with_equations(binding, balance, mirror), *idle])
        first = binding if first is None else first
    raise _miscount(balance, constraints, needed, has_time, mirror, first)


def _splits(
    rows: Sequence[Equality], typed: int, needed: int, balance: Balance
) -> Iterator[tuple[Sequence[Equality], Sequence[Equality]]]:
    """The ways to call some rows constraints, likeliest first: the file's, those at no point, the later ones."""

    def likelihood(number: int) -> tuple[bool, bool, int]:
        return number >= typed, not places_of(rows[number], balance.setting), number

    for chosen in combinations(sorted(range(len(rows)), key=likelihood, reverse=True), len(rows) - needed):
        yield [row for n, row in enumerate(rows) if n not in chosen], [rows[n] for n in sorted(chosen)]


def _parity(law: Law, balance: Balance, mirror: Mirror | None) -> int | None:
    """A law binds in a class only if it is even: the integral of an odd function is zero anyway."""
    return mirror.parity(("dx", law.flux, 1)) if mirror else 1


def _with_equations(laws: Sequence[Law], balance: Balance, mirror: Mirror | None) -> list[Law]:
    """Gives each law an equation for its eta, so that the integrals of the weights there form an invertible matrix."""
    definitions = balance.setting.definitions
    left, right = (arb(definitions.value(end)) for end in balance.setting.domain)
    points = [left + (right - left) * fmpq(2 * k + 1, 2 * POINTS) for k in range(POINTS)]
    is_even = [not mirror or mirror.parity(balance.setting.steady(one)) == 1 for one in balance.equations]

    def integral(weight: Expr) -> arb:
        return sum((arb(definitions.evaluator({X: Dual(x)})(definitions.expand(weight)).value) for x in points), arb(0))

    try:
        chosen = pivots([[integral(w) * even for w, even in zip(law.weights, is_even, strict=True)] for law in laws])
    except DomainError:
        chosen = [None]
    if None in chosen:
        raise ProblemError(
            "constraints: these conserved quantities cannot all be fixed by constraints alone. Add an unknown "
            "constant to an equation for each, under [solve_for]."
        )
    return [replace(law, equation=equation) for law, equation in zip(laws, chosen, strict=True)]


def _quantities(laws: Sequence[Law], balance: Balance) -> tuple[str, ...]:
    """Each law's mass, as a file would give it. An equation with no time derivative counts its own unknown."""
    setting, found = balance.setting, []
    residuals = list(map(setting.residual, balance.equations))
    for law in laws:
        weights = list(map(setting.definitions.expand, law.weights))
        masses = [
            nodes.product([weight, nodes.negative(nodes.partial(residual, rate)), nodes.node("var", rate[1], 0)])
            for weight, residual in zip(weights, residuals, strict=True)
            for rate in setting.definitions.leaves(residual, "dt")
        ]
        own = [
            nodes.product([w, nodes.node("var", name, 0)]) for w, name in zip(weights, setting.unknowns, strict=True)
        ]
        form = NormalForm(setting.definitions, symbolic=True)
        try:
            density = form.written(form.of(nodes.total(masses)))
        except (TooLarge, ZeroDivisionError):
            density = ZERO
        if density == ZERO or setting.definitions.leaves(density, "dt", "integral"):
            density = nodes.total(own)
        found.append(f"integral({as_typed(density, setting)})")
    return tuple(found)


def _miscount(
    balance: Balance,
    constraints: Sequence[Equality],
    needed: int,
    has_time: bool,
    mirror: Mirror | None,
    laws: Sequence[Law] | None = None,
) -> ProblemError:
    setting, conditions = balance.setting, balance.conditions
    constants = setting.scope.constants
    if len(conditions) == needed or (not has_time and len(conditions) > needed and constants):
        wanted = [*constants, *_quantities(laws or [], balance)]
        listing = f"one for each of {', '.join(wanted)}" if wanted else "it has no unknown constant"
        given = len(conditions) + len(constraints) - needed
        message = f"the problem needs {counted(len(wanted), 'constraint')} ({listing}), but there are {given}."
        if given < len(wanted):
            return ProblemError(
                f'constraints: {message} Add a line such as constraints = ["integral({setting.unknowns[0]}) = 1"].'
            )
        message += (
            " Remove this one, or name a constant to solve for, as in solve_for.c = 1. A conserved quantity needs "
            "none, if its equation is written as (flux)_x and the conditions stop that flux"
            + (", and the symmetry does not fix it already." if mirror else ".")
        )
        return refusal(whole([*conditions, *constraints][-1]), message)
    orders = ", ".join(f"{order} for {name}" for name, order in setting.orders.items())
    centre = ", less one for each unknown that is regular at the centre" if balance.centres else ""
    message = f"the problem needs {counted(needed, 'condition')} ({orders}{centre}), but has {len(conditions)}."
    if len(conditions) < needed:
        move = " Move one from `constraints` to `boundary`." if len(constraints) > len(constants) else ""
        return ProblemError(f"boundary: {message}{move}")
    if not place_of(last := whole(conditions[-1])):
        return ProblemError(
            f'boundary: {message} A shorthand holds at both ends; for one each, write {{left = "dirichlet", '
            'right = "neumann"}.'
        )
    advice = " A condition that fixes an unknown constant or a conserved quantity goes under `constraints`."
    return refusal(last, message + (advice if has_time else " For one more, name a constant under [solve_for]."))
