"""Expressions as text that reads back as an equal expression. `-u^2` is -(u^2); other doubts get brackets."""

from .certificate import Expr, Problem, Value

SUM, PRODUCT, POWER, ATOM = range(4)
LEVELS = {"add": SUM, "neg": PRODUCT, "mul": PRODUCT, "div": PRODUCT, "pow": POWER}
NIL, ONE = ["num", "0"], ["num", "1"]


def show(e: Expr, names: list[str], point: str = "", level: int = SUM) -> str:
    """`point` follows each unknown, as in `u_x(1)`. Whatever binds less tightly than `level` is bracketed."""
    if (kind := e[0]) == "var":
        text = names[e[1]] + "_" * (e[2] > 0) + "x" * e[2] + point
    elif kind == "call":
        text = f"{e[1]}({show(e[2], names, point)})"
    elif kind == "neg":
        text = show(e[1], names, point, PRODUCT)
        text = f"-({text})" if text.startswith("-") else f"-{text}"
    elif kind == "add":
        terms = [show(e[1], names, point)] + [show(term, names, point, PRODUCT) for term in e[2:]]
        text = terms[0] + "".join(f" - {term[1:]}" if term.startswith("-") else f" + {term}" for term in terms[1:])
    elif kind in LEVELS:
        first, others = (ATOM, ATOM) if kind == "pow" else (PRODUCT, POWER)
        factors = [show(e[1], names, point, first)] + [show(factor, names, point, others) for factor in e[2:]]
        text = {"mul": "*", "div": "/", "pow": "^"}[kind].join(factors)
    else:
        text = e[-1]
    return f"({text})" if LEVELS.get(kind, ATOM) < level else text


def show_equation(problem: Problem, a: int) -> str:
    factor, f, top = problem.diffusion[a], problem.reaction[a], ["var", a, problem.order]
    leading = top if factor == ONE else ["neg", top] if factor == ["neg", ONE] else ["mul", factor, top]
    terms = [] if f == NIL else f[1:] if f[0] == "add" else [f]
    return f"{problem.unknowns[a]}_t = {show(['add', leading, *terms], problem.unknowns)}"


def show_conditions(problem: Problem) -> list[str]:
    ends = zip(problem.domain, (problem.left, problem.right), strict=True)
    located = [(f"({show(end, [])})", sides) for end, pairs in ends for sides in pairs]
    return [" = ".join(show(side, problem.unknowns, point) for side in sides) for point, sides in located]


def show_value(problem: Problem, value: Value) -> str:
    return show(["var", value.unknown, value.order], problem.unknowns, f"({show(value.point, [])})")
