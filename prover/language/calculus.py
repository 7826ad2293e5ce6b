"""Differentiate trees in x, so that a term may be typed in conservation form, as in (u^2/2)_x."""

from steadycert.prover.language.limits import MAX_ORDER
from steadycert.prover.language.trees import ONE, ZERO, negative, node, place_of, product, quotient, refusal, total
from steadycert.prover.problem import Expr

TWO: Expr = ("num", "2")


def x_derivative(expr: Expr) -> Expr:
    match expr:
        case ("x",):
            return ONE
        case ("var", name, order):
            if order >= MAX_ORDER:
                raise refusal(expr, f"the order of this derivative is too high; the limit is {MAX_ORDER}.")
            return node("var", name, order + 1, place=place_of(expr))
        case ("rate", _):
            raise refusal(expr, "mixed derivatives in x and t are not supported: the equation must be u_t = ...")
        case ("at", _, _):
            raise refusal(expr, "write the derivative before the point, as in u_x(0) or u'(0).")
        case ("neg", operand):
            return negative(x_derivative(operand))
        case ("add", *operands):
            return total(map(x_derivative, operands))
        case ("mul", *factors):
            slopes = enumerate(map(x_derivative, factors))
            return total(product([*factors[:i], slope, *factors[i + 1 :]]) for i, slope in slopes if slope != ZERO)
        case ("div", numerator, denominator):
            second = quotient(product([numerator, x_derivative(denominator)]), node("pow", denominator, TWO))
            return total([quotient(x_derivative(numerator), denominator), negative(second)])
        case ("pow", base, exponent):
            through_base = product([exponent, _lowered(base, exponent), x_derivative(base)])
            return total([through_base, product([expr, node("call", "log", base), x_derivative(exponent)])])
        case ("call", name, operand):
            return _chain_rule(name, operand, x_derivative(operand))
    return ZERO


def _lowered(base: Expr, exponent: Expr) -> Expr:
    if exponent[0] != "num" or not exponent[1].isdigit() or exponent == ZERO:
        return node("pow", base, total([exponent, negative(ONE)]))
    lower = int(exponent[1]) - 1
    return ONE if lower == 0 else base if lower == 1 else node("pow", base, ("num", str(lower)))


def _chain_rule(name: str, operand: Expr, slope: Expr) -> Expr:
    def call(function: str) -> Expr:
        return node("call", function, operand)

    match name:
        case "log":
            return quotient(slope, operand)
        case "sqrt":
            return quotient(slope, product([TWO, call("sqrt")]))
        case "tan" | "tanh":
            return quotient(slope, node("pow", call("cos" if name == "tan" else "cosh"), TWO))
        case "cos":
            return negative(product([call("sin"), slope]))
    return product([call({"exp": "exp", "sin": "cos", "sinh": "cosh", "cosh": "sinh"}[name]), slope])
