"""Write a tree as text that reads back as the same function, for advice that can be pasted."""

from steadycert.prover.language.setting import Setting
from steadycert.prover.problem import Expr

SUM, PRODUCT, POWER, ATOM = range(4)


def as_typed(expr: Expr, setting: Setting, within: int = SUM) -> str:
    """Of a written-out expression in x, the unknowns and the constants."""
    text, level = _text(expr, setting)
    return text if level >= within else f"({text})"


def _text(expr: Expr, setting: Setting) -> tuple[str, int]:
    def part(operand: Expr, within: int) -> str:
        return as_typed(operand, setting, within)

    match expr:
        case ("add", *terms):
            return " + ".join(part(term, SUM) for term in terms).replace("+ -", "- "), SUM
        case ("neg", operand):
            return f"-{part(operand, PRODUCT)}", SUM
        case ("mul", *factors):
            return "*".join(part(factor, PRODUCT) for factor in factors), PRODUCT
        case ("div", numerator, denominator):
            return f"{part(numerator, PRODUCT)}/{part(denominator, POWER)}", PRODUCT
        case ("pow", base, exponent):
            return f"{part(base, ATOM)}^{part(exponent, ATOM)}", POWER
        case ("call", name, operand):
            return f"{name}({part(operand, SUM)})", ATOM
        case ("step", place, side):
            return f"{setting.scope.variable} {'>' if side > 0 else '<'} {part(setting.places[place], SUM)}", SUM - 1
        case ("var", *_):
            return setting.name_of(expr), ATOM
        case ("const", j):
            return setting.scope.constants[j], ATOM
    return setting.scope.variable if expr == ("x",) else str(expr[-1]), ATOM
