"""Recognise radial Laplacians, v'' + m v'/x, however they are typed, and whether x = 0 is a regular centre."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from flint import fmpq

from steadycert.prover.language.equations import whole
from steadycert.prover.language.normal_form import NormalForm, TooLarge, identical
from steadycert.prover.language.setting import Setting
from steadycert.prover.language.trees import ZERO, X, node, product, quotient, refusal
from steadycert.prover.problem import Equality, Expr
from steadycert.prover.system import nodes
from steadycert.prover.system.centre import CentreForm, Powers

MOST_POWERS = 64


class _BoundedForm(CentreForm):
    def powers(self, expr: Expr) -> Powers:
        if len(found := super().powers(expr)) > MOST_POWERS:
            raise TooLarge
        return found


@dataclass(frozen=True)
class Shape:
    """An equation is x^power times one in which each of these unknowns enters through its Laplacian with that m."""

    power: fmpq
    centres: Mapping[str, Expr]


def power_of_x(exponent: fmpq) -> Expr:
    return nodes.power(nodes.node("x"), exponent)


def shape_of(equation: Equality, setting: Setting) -> Shape:
    residual = setting.on_stretch(setting.steady(equation), 0)
    if X not in setting.definitions.leaves(residual):
        return Shape(fmpq(0), {})
    try:
        return _shape(residual, setting)
    except (TooLarge, ZeroDivisionError):
        return Shape(fmpq(0), {})


def _shape(residual: Expr, setting: Setting) -> Shape:
    form, centre = NormalForm(setting.definitions), _BoundedForm(setting.definitions.constants, {})

    def slope(name: str, order: int) -> dict[fmpq, Expr]:
        powers = centre.powers(nodes.partial(residual, nodes.node("var", name, order)))
        return {k: coefficient for k, coefficient in powers.items() if form.of(coefficient)}

    leading = {name: slope(name, order) for name, order in setting.orders.items()}
    # An unknown of lower order, such as w in u'' + w/x, must not set the power.
    top = max((setting.orders[name] for name in leading if leading[name]), default=0)
    power = min((k for name in leading if setting.orders[name] == top for k in leading[name]), default=fmpq(0))
    centres = {}
    for name, order in setting.orders.items():
        first = slope(name, 1).get(power - 1) if order == 2 and power in leading[name] else None
        if first and (m := _ratio(first, leading[name][power], setting)):
            centres[name] = m
    return Shape(power, centres)


def _ratio(first: Expr, second: Expr, setting: Setting) -> Expr | None:
    """A rational constant, in terms of the parameters if that can be, so that it follows them in a sweep."""
    for symbolic in (True, False):
        form = NormalForm(setting.definitions, symbolic=symbolic)
        if ratio := form.ratio(form.of(first), form.of(second)):
            m = form.written(ratio)
            if setting.definitions.rational(m) is not None:
                return m
    return None


def at_a_centre(
    equations: Sequence[Equality], integrands: Sequence[Expr], shapes: Sequence[Shape], setting: Setting
) -> tuple[list[Equality], dict[str, Expr]]:
    """The equations, each divided by its power of x, and the m of each radial unknown.

    If x = 0 is no regular centre, they come back as they are, and the checks of their coefficients will say why.
    """
    centres = {name: m for shape in reversed(shapes) for name, m in shape.centres.items()}
    if not centres or not identical(setting.places[0], ZERO, setting.definitions):
        return list(equations), {}
    if any(setting.definitions.value(m) < fmpq(1, 2) for m in centres.values()):
        return list(equations), {}
    divided = [
        (_divided(left, shape.power), _divided(right, shape.power))
        for (left, right), shape in zip(equations, shapes, strict=True)
    ]
    centre, form = centre_form(centres, setting), NormalForm(setting.definitions)
    for typed, expr in (*((whole(one), setting.residual(one)) for one in divided), *((one, one) for one in integrands)):
        try:
            centre(setting.on_stretch(expr, 0))
            if any(map(form.of, centre.singular)):
                return list(equations), {}
        except (TooLarge, ZeroDivisionError):
            x = setting.scope.variable
            raise refusal(
                typed, f"this is too large to check at the centre. Write the Laplacian as u_{x}{x} + m*u_{x}/{x}."
            ) from None
    return divided, centres


def centre_form(centres: Mapping[str, Expr], setting: Setting) -> CentreForm:
    return _BoundedForm(setting.definitions.constants, {b: setting.definitions.expand(m) for b, m in centres.items()})


def _divided(side: Expr, power: fmpq) -> Expr:
    factor = node(*power_of_x(abs(power)))
    return side if power == 0 else quotient(side, factor) if power > 0 else product([factor, side])


def holds_at_the_centre(condition: Equality, centres: Mapping[str, Expr], setting: Setting) -> bool:
    """Whether it says no more than v'(0) = 0, which a regular solution meets by itself."""
    try:
        row = setting.row(condition)
        form = NormalForm(setting.definitions)
        return (
            bool(centres)
            and any(leaf[3] == 0 for leaf in setting.definitions.leaves(row, "end"))
            and not form.of(regular_at_the_centre(row, centres))
        )
    except (TooLarge, ZeroDivisionError):
        return False


def regular_at_the_centre(row: Expr, centres: Mapping[str, Expr]) -> Expr:
    slopes = {("end", name, 1, 0, 0) for name in centres}
    return nodes.substitution(lambda leaf: nodes.ZERO if leaf in slopes else None)(row)


def weights_to_try(shapes: Sequence[Shape], is_divided: bool, setting: Setting) -> list[Expr]:
    """The factors that may turn an equation into a divergence: 1, and x^m for each Laplacian."""
    exponents = [
        (setting.definitions.rational(m) or fmpq(0)) - (0 if is_divided else shape.power)
        for shape in shapes
        for m in shape.centres.values()
    ]
    return list(map(power_of_x, dict.fromkeys([fmpq(0), *exponents])))
