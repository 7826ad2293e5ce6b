"""Read the equations, and find each unknown's order and the equation that belongs to it."""

from collections.abc import Iterable, Mapping, Sequence

from steadycert.prover.language.definitions import Definitions
from steadycert.prover.language.limits import MAX_ORDER
from steadycert.prover.language.messages import counted
from steadycert.prover.language.names import DERIVATIVES, T_AS_VARIABLE, Scope
from steadycert.prover.language.parser import Parser
from steadycert.prover.language.trees import node, refusal
from steadycert.prover.problem import Equality, Expr


def whole(sides: Equality) -> Expr:
    """A tree that spans both sides, for pointing at them."""
    return node("add", *sides)


def read_equations(texts: Mapping[str, str], scope: Scope, definitions: Definitions) -> list[Equality]:
    """`texts` are by their labels."""
    equations = []
    for label, text in texts.items():
        for sides in Parser(text, label, scope).relations():
            if len(sides) > 2:
                raise refusal(sides[2], "an equation has one `=`.")
            for side in sides:
                definitions.check(side)
            _check_terms(sides, definitions)
            equations.append((sides[0], sides[1]))
    return equations


def _check_terms(sides: Sequence[Expr], definitions: Definitions) -> None:
    for part in definitions.parts(sides):
        if part[0] == "at":
            raise refusal(
                part,
                "a value at a point makes the equation nonlocal. Write `*` if this is a product. Otherwise put an "
                'unknown constant c here, with solve_for.c = 1 and a constraint such as constraints = ["c = u(0)"]; '
                "c is held fixed when eigenvalues are counted.",
            )
        if part[0] == "dt" and definitions.leaves(part[1], "dt", "integral", "mean"):
            raise refusal(part, "only a first time derivative of the unknowns, such as u_t, is supported.")
        if part[0] in ("dx", "dt") and any(leaf[2] for leaf in definitions.leaves(part, "dt")):
            raise refusal(
                part,
                "only a first time derivative of the unknowns themselves, such as u_t, is supported, and no mixed "
                "derivative. For the steady states alone, leave the time derivatives out.",
            )


def find_orders(equations: Sequence[Equality], scope: Scope, definitions: Definitions) -> dict[str, int]:
    """The highest derivative of each unknown, in the order of the equations that belong to them."""
    sides = [side for equation in equations for side in equation]
    held = [_variables(equation, definitions) for equation in equations]
    orders = {name: max(own.get(name, -1) for own in held) for name in scope.unknowns}
    for name, order in orders.items():
        if order > MAX_ORDER:
            culprit = definitions.culprit(sides, ("var", name, order))
            raise refusal(culprit, f"the order of this derivative is too high; the limit is {MAX_ORDER}.")
    if max(orders.values(), default=0) <= 0:
        rate = next((part for part in definitions.parts(sides) if part[0] == "dt"), None)
        advice = T_AS_VARIABLE if rate else DERIVATIVES
        raise refusal(whole(equations[0]), f"no derivative in {scope.variable} was found. {advice}")
    orders = {name: order for name, order in orders.items() if order >= 0}
    if len(orders) != len(equations) or len(orders) < len(scope.unknowns):
        raise refusal(
            whole(equations[-1]),
            f"there are {counted(len(equations), 'equation')} for {counted(len(orders), 'unknown')} "
            f"({', '.join(orders)}), and each unknown needs one. Conditions go under `boundary`.",
        )
    rates = [{leaf[1] for side in equation for leaf in definitions.leaves(side, "dt")} for equation in equations]
    return {name: orders[name] for name in _owners(held, rates, orders)}


def _variables(equation: Equality, definitions: Definitions) -> dict[str, int]:
    """The highest derivative of each unknown in one equation."""
    leaves = [leaf for side in equation for leaf in definitions.leaves(side, "var", "dt")]
    return {name: order for _, name, order in sorted(leaves, key=lambda leaf: leaf[2])}


def _owners(held: Sequence[Mapping[str, int]], rates: Sequence[set[str]], orders: Mapping[str, int]) -> list[str]:
    """An equation belongs to the unknown whose time derivative it has, or else to one whose highest derivative."""
    owned: dict[str, int] = {}
    for number, own in enumerate(rates):
        if len(own) == 1:
            owned.setdefault(min(own), number)
    settled = set(owned)

    def claim(number: int, tried: set[str]) -> bool:
        tops = [name for name in orders if held[number].get(name) == orders[name] and name not in settled]
        for name in sorted(tops, key=lambda name: (name in owned, -orders[name])):
            if name not in tried:
                tried.add(name)
                if name not in owned or claim(owned[name], tried):
                    owned[name] = number
                    return True
        return False

    left_over = [number for number in range(len(held)) if number not in owned.values() and not claim(number, set())]
    owned.update(zip([name for name in orders if name not in owned], left_over, strict=True))
    return sorted(owned, key=owned.__getitem__)


def labelled(texts: Iterable[str]) -> dict[str, str]:
    texts = list(texts)
    return {"equation" if len(texts) == 1 else f"equation {number + 1}": text for number, text in enumerate(texts)}
