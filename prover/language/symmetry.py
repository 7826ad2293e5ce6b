"""Read a symmetry class, and confirm exactly that the equations and the conditions have it."""

from collections.abc import Mapping, Sequence
from fractions import Fraction

from steadycert.prover.errors import ProblemError
from steadycert.prover.language.conditions import Setting
from steadycert.prover.language.equations import Equation
from steadycert.prover.language.keys import by_unknown, keyword
from steadycert.prover.language.messages import not_among
from steadycert.prover.language.normal_form import NormalForm, Polynomial, TooLarge, monic, plus, scaled
from steadycert.prover.language.trees import X, node, refusal, terms
from steadycert.prover.problem import Equality as Condition
from steadycert.prover.problem import Expr

PARITIES = {"even": 1, "odd": -1}
REMEDY = "Remove `symmetry` to prove the problem without it."


def read_symmetry(
    given: object, setting: Setting, equations: Sequence[Equation], conditions: Sequence[Sequence[Condition]]
) -> tuple[int, ...] | None:
    if given is None or keyword(given) == "none":
        return None
    unknowns = setting.unknowns
    words = by_unknown(given, "[symmetry]", unknowns) if isinstance(given, Mapping) else dict.fromkeys(unknowns, given)
    for unknown in unknowns:
        if unknown not in words:
            raise ProblemError(f"symmetry: {unknown} has none; give every unknown its own, odd or even.")
        if keyword(words[unknown]) not in PARITIES:
            raise not_among(words[unknown], "a symmetry", PARITIES)
    parities = {unknown: PARITIES[keyword(words[unknown])] for unknown in unknowns}
    described = ", ".join(f"{unknown} {keyword(words[unknown])}" for unknown in unknowns)
    try:
        reflection = Reflection(setting, parities, f"the symmetry ({described} about the midpoint)")
        for equation in equations:
            reflection.check_equation(equation)
        reflection.check_conditions(*conditions)
    except TooLarge:
        raise ProblemError(f"symmetry: the problem is too large to expand and check exactly. {REMEDY}") from None
    return tuple(parities.values())


class Reflection:
    def __init__(self, setting: Setting, parities: Mapping[str, int], described: str) -> None:
        self.form = form = NormalForm(setting.constants)
        self.parities, self.described = parities, described
        left, right = (scaled(form.of(end, {}), Fraction(1, 2)) for end in setting.domain)
        middle, offset = plus(left, right), form.times(plus(right, scaled(left, -1)), form.atom("t"))
        self.plain: dict[Expr, Polynomial] = {X: plus(middle, offset)}
        self.mirrored: dict[Expr, Polynomial] = {X: plus(middle, scaled(offset, -1))}
        for unknown, parity in parities.items():
            for i in range(setting.order):
                leaf = ("var", unknown, i)
                self.plain[leaf] = form.atom(leaf)
                self.mirrored[leaf] = scaled(self.plain[leaf], parity * (-1) ** i)

    def check_equation(self, equation: Equation) -> None:
        def defect(expr: Expr) -> Polynomial:
            expected = scaled(self.form.of(expr, self.plain), -self.parities[equation.unknown])
            return plus(self.form.of(expr, self.mirrored), expected)

        defects = [(term, defect(term)) for term in terms(equation.reaction)]
        if remaining := plus(*(found for _, found in defects)):
            culprit = next(term for term, found in defects if found.keys() & remaining.keys())
            raise refusal(
                culprit,
                f"the equation lacks {self.described}: expanding it exactly does not show that this term has it. "
                + REMEDY,
            )

    def check_conditions(self, left: Sequence[Condition], right: Sequence[Condition]) -> None:
        def form(condition: Condition, leaves: Mapping[Expr, Polynomial]) -> Polynomial:
            return monic(self.form.of(("add", condition[0], ("neg", condition[1])), leaves))

        unmatched = [form(condition, self.plain) for condition in right]
        for condition in left:
            image = form(condition, self.mirrored)
            if image not in unmatched:
                raise refusal(
                    node("add", *condition),
                    f"the conditions lack {self.described}: no condition at the right end is a rational multiple "
                    f"of the mirror image of this one. {REMEDY}",
                )
            unmatched.remove(image)
