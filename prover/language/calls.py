"""What the built-in names mean: functions, derivatives, integrals and piecewise terms, as other programs spell them."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from steadycert.prover.language.limits import MAX_ORDER
from steadycert.prover.language.messages import Place, counted
from steadycert.prover.language.names import DERIVATIVES, T_AS_VARIABLE, Scope
from steadycert.prover.language.trees import (
    ONE,
    ZERO,
    X,
    derivative,
    difference,
    find,
    negative,
    node,
    place_of,
    placed,
    product,
    total,
    walk,
)
from steadycert.prover.problem import FUNCTIONS, Expr

TWO: Expr = ("num", "2")
TIME: Expr = ("t",)  # only as an argument
RECIPROCALS = {"sec": "cos", "csc": "sin", "sech": "cosh", "csch": "sinh"}
QUOTIENTS = {"cot": ("cos", "sin"), "coth": ("cosh", "sinh")}
ANALYTIC = (*FUNCTIONS, *RECIPROCALS, *QUOTIENTS, "ln", "log10", "log2", "log1p", "expm1", "asinh", "arcsinh")
STEPS = ("step", "heaviside", "unitstep", "heavisidetheta")
CHOICES = ("piecewise", "if", "ifelse", "where", "which")
INTEGRALS = ("integral", "int", "integrate", "nintegrate")
PIECEWISE = (*STEPS, *CHOICES, "boole", "abs", "fabs", "sign", "sgn", "signum", "min", "max", "minimum", "maximum")
OTHERS = ("mean", "pow", "power", "eq")
DIFFERENTIALS = ("diff", "d", "derivative", "differential")  # these name the variable among their arguments
VECTOR_OPERATORS = {
    **dict.fromkeys(("laplace", "laplacian", "lap"), "Δ"),
    **dict.fromkeys(("grad", "gradient", "div", "divergence"), "∇"),
}


def operator_letters(name: str, scope: Scope) -> str | None:
    """The derivatives that dxx, Dt, d_dx or laplace takes."""
    if match := re.fullmatch(rf"(?:d_)?[dD]_?({scope.letter}+)", name):
        return match[1]
    return VECTOR_OPERATORS.get(name.lower())


def is_derivative(name: str, scope: Scope) -> bool:
    return (name != "d" and name.lower() in DIFFERENTIALS) or operator_letters(name, scope) is not None


def is_built_in(name: str, scope: Scope) -> bool:
    return name.lower() in (*ANALYTIC, *PIECEWISE, *INTEGRALS, *OTHERS) or is_derivative(name, scope)


def varies(expr: Expr, scope: Scope) -> bool:
    return any(
        part[0] in ("x", "var", "arg") or (part[0] in ("param", "apply") and part[1] in scope.varying)
        for part in walk(expr)
    )


def differentiated(expr: Expr, letters: str, place: Place, scope: Scope) -> Expr:
    orders = scope.orders(letters)
    if orders is None:
        raise place.error(f"there is one space variable, and here it is {scope.variable}.")
    if {"Δ", "∇"} & set(letters) and scope.variable in ("r", "rho", "ρ"):
        r = scope.variable
        raise place.error(
            f"in {r}, this depends on the dimension. Write it out: u_{r}{r} + u_{r}/{r} in a disk, and "
            f"u_{r}{r} + 2*u_{r}/{r} in a ball."
        )
    space, time = orders
    if time > 1:
        raise place.error(
            f"only a first time derivative, such as u_t, is supported. For the steady states alone, leave the time "
            f"derivatives out. {T_AS_VARIABLE}"
        )
    if not varies(expr, scope):
        raise place.error(f"this is the derivative of a constant. {DERIVATIVES}")
    if expr[0] == "at":  # as in Julia's Dx(u(t, 0))
        return node("at", differentiated(expr[1], letters, place, scope), expr[2], place=place)
    if find(expr, "at"):
        raise place.error("write the derivative before the point, as in u_x(0) or u'(0).")
    result = derivative(expr, space)
    if space and result[2] > MAX_ORDER:
        raise place.error(f"the order of this derivative is too high; the limit is {MAX_ORDER}.")
    return node("dt", result, place=place) if time else placed(result, place)


def analytic(name: str, operand: Expr) -> Expr:
    def call(function: str, argument: Expr = operand) -> Expr:
        return node("call", function, argument)

    if name in RECIPROCALS:
        return ("div", ONE, call(RECIPROCALS[name]))
    if name in QUOTIENTS:
        return ("div", *map(call, QUOTIENTS[name]))
    match name:
        case "log10" | "log2":
            return ("div", call("log"), call("log", ("num", name[3:])))
        case "log1p":
            return call("log", total([ONE, operand]))
        case "expm1":
            return difference(call("exp"), ONE)
        case "asinh" | "arcsinh":
            return call("log", total([operand, call("sqrt", total([node("pow", operand, TWO), ONE]))]))
    return call("log" if name == "ln" else name)


@dataclass(frozen=True)
class Call:
    """A built-in name with its arguments. Lists among those are flattened, so {x, 2}, (x, 2) and x$2 are alike."""

    name: str
    arguments: Sequence[Expr]
    place: Place
    scope: Scope

    def meaning(self) -> Expr:
        name = self.name.lower()
        if letters := operator_letters(self.name, self.scope):
            operand, *rest = self.arguments
            if rest not in ([], [X]) or operand == TIME:
                raise self.place.error(f"{self.name} takes one expression, as in {self.name}(u).")
            return differentiated(operand, letters, self.place, self.scope)
        if name in DIFFERENTIALS and self.arguments[0] != TIME:
            return differentiated(self.arguments[0], self._letters(self.arguments[1:]), self.place, self.scope)
        if time := next((argument for argument in self.arguments if argument == TIME), None):
            raise (place_of(time) or self.place).error(self.scope.undefined("t", called=False))
        return placed(self._integral() if name in INTEGRALS else self._value(name), self.place)

    def _value(self, name: str) -> Expr:
        match name, self.arguments:
            case _, [operand] if name in ANALYTIC:
                return analytic(name, operand)
            case "pow" | "power", [base, exponent]:
                return ("pow", base, exponent)
            case "mean", [operand]:
                return ("mean", operand)
            case "boole", [operand]:
                return self._condition(operand)
            case _, [operand] if name in STEPS:
                return self.step(operand)
            case "heaviside", [operand, ("num", "0" | "0.5" | "1")]:  # its value at the jump is of no account
                return self.step(operand)
            case "sign" | "sgn" | "signum", [operand]:
                return self._sign(operand)
            case "abs" | "fabs", [operand]:
                return product([self._sign(operand), operand]) if varies(operand, self.scope) else _size(operand)
            case "min" | "max" | "minimum" | "maximum", [operand]:
                return (name[:3], operand)
            case "min" | "max" | "minimum" | "maximum", [first, second]:
                excess = difference(first, second) if name.startswith("max") else difference(second, first)
                return total([product([first, self.step(excess)]), product([second, self.step(excess, -1)])])
            case _, [_, _, *_] if name in CHOICES:
                return self._choice()
        given = counted(len(self.arguments), "argument")
        raise self.place.error(f"{self.name} does not take {given}. In a number, use a decimal point and no comma.")

    def step(self, operand: Expr, side: int = 1) -> Expr:
        """1 where `operand` has the sign `side`. A constant's stays a formula, which holds when a sweep changes it."""
        if varies(operand, self.scope):
            return node("step", operand, side, place=self.place)
        sign = self._sign(operand)
        return node("div", total([ONE, sign if side > 0 else negative(sign)]), TWO, place=self.place)

    def _sign(self, operand: Expr) -> Expr:
        if varies(operand, self.scope):
            return difference(self.step(operand), self.step(operand, -1))
        return node("div", operand, _size(operand))

    def _condition(self, expr: Expr) -> Expr:
        place = place_of(expr)
        if not (place and re.search(r"[<>≤≥]|^[tT]rue$", place.excerpt)):
            raise (place or self.place).error("a condition should stand here, as in piecewise(x < 1, a, b).")
        return expr

    def _choice(self) -> Expr:
        """Pairs of a condition and a value, and a last value for elsewhere. `Piecewise` has the value first."""
        arguments = list(self.arguments)
        result = arguments.pop() if len(arguments) % 2 else ZERO
        order: Callable[[list[Expr]], list[Expr]] = (lambda pair: pair[::-1]) if self.name == "Piecewise" else list
        while arguments:
            condition, value = order(arguments[-2:])
            del arguments[-2:]
            if self._condition(condition) == ONE:
                result = value
                continue
            is_step = condition[0] == "step"
            otherwise = self.step(condition[1], -condition[2]) if is_step else difference(ONE, condition)
            result = total([product([value, condition]), product([result, otherwise])])
        return result

    def _integral(self) -> Expr:
        integrand, *limits = self.arguments
        if len(limits) % 2 and limits[0] == X:
            del limits[0]
        if len(limits) not in (0, 2):
            raise self.place.error("write integral(u) for the whole interval, or integral(u, a, b) for a part of it.")
        if any(varies(limit, self.scope) for limit in limits):
            raise self.place.error(
                "the limits must be constants. For an integral up to x, add an unknown w, with the equation "
                "w_x = (the integrand) and the condition that w is 0 at the lower limit."
            )
        return ("integral", integrand, *limits)

    def _letters(self, arguments: Sequence[Expr]) -> str:
        """Of diff(f), diff(f, 2), diff(f, x), diff(f, x, 2), diff(f, x, x) or diff(u, t)."""
        letters, countable = "", True
        for argument in arguments:
            if argument in (X, TIME):
                letters, countable = letters + ("'" if argument == X else "t"), True
            elif argument[0] == "num" and argument[1].isdigit() and int(argument[1]) > 0 and countable:
                letters = letters[:-1] + (letters[-1:] or "'") * min(int(argument[1]), MAX_ORDER + 1)
                countable = False
            else:
                x = self.scope.variable
                raise (place_of(argument) or self.place).error(
                    f"{self.name} takes {x} or t and an order, as in diff(u, 2) or diff(u, {x}, 2)."
                )
        return letters or "'"


def _size(constant: Expr) -> Expr:
    return node("call", "sqrt", node("pow", constant, TWO))
