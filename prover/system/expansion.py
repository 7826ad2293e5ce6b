"""Write out names and carry out d/dx and d/dt. The leaves that remain are x, var, dt, const, integral and step."""

from collections.abc import Iterable

from steadycert.prover.problem import Expr, Parameter
from steadycert.prover.system.nodes import ONE, ZERO, derivation, is_constant, node


def _x_slope(leaf: Expr) -> Expr:
    match leaf:
        case ("x",):
            return ONE
        case ("var", b, i):
            return node("var", b, i + 1)
        case ("dt", b, i):
            return node("dt", b, i + 1)
    return ZERO


class Expansion:
    """Constant parameters stay `param` leaves, with their bodies in `constants`, so that a search can vary one.

    The time derivative of ("var", b, i) becomes ("dt", b, i); only i = 0 is supported further on.
    """

    def __init__(self, parameters: Iterable[Parameter]) -> None:
        self.constants: dict[str, Expr] = {}
        self._bodies: dict[str, Expr] = {}
        self._known: dict[tuple[Expr, tuple[Expr, ...]], Expr] = {}
        self._dx = derivation(_x_slope)
        self._dt = derivation(lambda leaf: node("dt", *leaf[1:]) if leaf[0] == "var" else ZERO)
        for parameter in parameters:
            self._bodies[parameter.name] = parameter.body
            if not parameter.arguments and is_constant(body := self(parameter.body)):
                self.constants[parameter.name] = body

    def __call__(self, expr: Expr, arguments: tuple[Expr, ...] = ()) -> Expr:
        if (expr, arguments) not in self._known:
            self._known[expr, arguments] = self._expanded(expr, arguments)
        return self._known[expr, arguments]

    def _expanded(self, expr: Expr, arguments: tuple[Expr, ...]) -> Expr:
        match expr:
            case ("param", name) if name not in self.constants:
                return self(self._bodies[name])
            case ("apply", name, *given):
                return self(self._bodies[name], tuple(self(argument, arguments) for argument in given))
            case ("arg", k):
                return arguments[k]
            case ("dt", operand):
                return self._dt(self(operand, arguments))
            case ("dx", operand, times):
                result = self(operand, arguments)
                for _ in range(times):
                    result = self._dx(result)
                return result
        return node(*(self(part, arguments) if isinstance(part, tuple) else part for part in expr))
