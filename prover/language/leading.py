"""The coefficients of the highest derivatives: they must be invertible, and they decide when time is assumed."""

from collections.abc import Mapping, Sequence

from flint import arb, fmpq

from steadycert.prover.language.equations import whole
from steadycert.prover.language.independence import first_dependent, gradients
from steadycert.prover.language.limits import MAX_MAGNITUDE
from steadycert.prover.language.radial import centre_form
from steadycert.prover.language.regularity import Regularity, factors
from steadycert.prover.language.setting import Setting
from steadycert.prover.language.trees import X, difference, node, opposite, refusal
from steadycert.prover.problem import Equality, Expr
from steadycert.prover.system import nodes

SOMEWHERE = fmpq(381, 997)  # of a stretch


def _slopes(residual: Expr, setting: Setting) -> dict[Expr, Expr]:
    """By each highest derivative that `residual` holds."""
    tops = [leaf for leaf in setting.definitions.leaves(residual, "var") if leaf[2] == setting.orders[leaf[1]]]
    return {top: nodes.partial(residual, top) for top in tops}


def check_leading(equations: Sequence[Equality], centres: Mapping[str, Expr], setting: Setting) -> None:
    regularity = Regularity(setting)
    for stretch in setting.stretches:
        residuals = [setting.on_stretch(setting.steady(equation), stretch) for equation in equations]
        _check_invertible(equations, residuals, stretch, setting)
        if stretch == 0 and centres:
            residuals = list(map(centre_form(centres, setting), residuals))
        for equation, residual in zip(equations, residuals, strict=True):
            if len(slopes := _slopes(residual, setting)) == 1:
                ((top, slope),) = slopes.items()
                _check_nonzero(slope, top, equation, stretch, regularity)


def _check_nonzero(slope: Expr, top: Expr, equation: Equality, stretch: int, regularity: Regularity) -> None:
    definitions, name = regularity.definitions, regularity.setting.name_of(top)
    if definitions.is_constant(slope) and not abs(definitions.value(slope)) * 10**MAX_MAGNITUDE > 1:
        culprit = definitions.culprit(equation, top)
        raise refusal(culprit, f"the coefficient of {name} is zero or below 1e-{MAX_MAGNITUDE}.")
    for factor in factors(slope):
        if (where := regularity.failure(factor, False, stretch)) is not None:
            message = f"the equation is singular: the coefficient of {name} vanishes {regularity.advice(where)}"
            raise refusal(definitions.culprit(equation, top), message)


def _check_invertible(equations: Sequence[Equality], residuals: Sequence[Expr], stretch: int, setting: Setting) -> None:
    definitions = setting.definitions
    left, right = (arb(definitions.value(end)) for end in setting.places[stretch : stretch + 2])
    tops = [("var", name, order) for name, order in setting.orders.items()]
    fault = first_dependent(gradients(residuals, tops, definitions, {X: left + (right - left) * SOMEWHERE}))
    if fault is None:
        return
    equation, is_zero = equations[fault[0]], fault[1]
    if is_zero and (top := next(iter(_slopes(setting.steady(equation), setting)), None)):
        message = f"the coefficient of {setting.name_of(top)} is zero. Leave that term out, with its conditions."
        raise refusal(definitions.culprit(equation, top), message)
    raise refusal(
        whole(equation),
        f"the equations do not determine the highest derivatives {', '.join(map(setting.name_of, tops))}: this one "
        "says nothing new about them. Use it to eliminate an unknown, or differentiate it and add it as a condition.",
    )


def has_time(equations: Sequence[Equality], setting: Setting) -> bool:
    definitions = setting.definitions
    residuals = list(map(setting.residual, equations))
    masses = [nodes.partial(one, rate) for one in residuals for rate in definitions.leaves(one, "dt")]
    if masses and all(definitions.is_constant(mass) and definitions.compare(mass) == 0 for mass in masses):
        rate = next(part for part in definitions.parts(map(whole, equations)) if part[0] == "dt")
        raise refusal(rate, "the coefficient of the time derivative is zero. Leave that term out.")
    return bool(masses)


def with_time_assumed(equations: Sequence[Equality], setting: Setting) -> list[Equality] | None:
    """Stationary equations d * D^n u + (lower terms) = 0, of one even order and constant d, as u_t = +-(that).

    The sign makes them parabolic. For any other kind there is no one way to add time, and this gives None.
    """
    order, *others = set(setting.orders.values())
    if others or order % 2 or setting.scope.variable == "t":
        return None
    found: list[Equality] = []
    for (left, right), name in zip(equations, setting.unknowns, strict=True):
        top = ("var", name, order)
        if top not in setting.definitions.leaves(left):
            left, right = right, left
        balance = difference(left, right)
        slopes = _slopes(setting.definitions.expand(balance), setting)
        if list(slopes) != [top] or not setting.definitions.is_constant(slopes[top]):
            return None
        is_parabolic = setting.definitions.compare(slopes[top]) == (1 if order % 4 == 2 else -1)
        found.append((node("dt", ("var", name, 0)), balance if is_parabolic else opposite(balance)))
    return found
