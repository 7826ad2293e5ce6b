"""What expressions and terms evaluate to when the unknowns are given polynomials, found without the lowering.

Derivatives come from Taylor series at the point: over the rationals, or in balls where there are functions.
"""

from fractions import Fraction
from functools import reduce
from operator import add, mul

from flint import arb, arb_series, fmpq, fmpq_poly, fmpq_series

from steadycert.verifier.statement.terms import walk

LENGTH = 10
LEAVES = [["num", "2"], ["num", "1.5e-1"], ["x"], ["var", 0, 0], ["var", 1, 0]]
FUNCTIONS = ("exp", "log", "sqrt", "sin", "cos", "tan", "sinh", "cosh", "tanh")


def random_tree(rng, depth, leaves=LEAVES, kinds=("neg", "add", "mul", "div", "pow", "call")):
    if depth == 0 or rng.random() < 0.1:
        return rng.choice(leaves)
    kind = rng.choice(kinds)
    count = {"add": 3, "mul": 3, "div": 2, "pow": 2}.get(kind, 1)
    operands = [random_tree(rng, depth - 1, leaves, kinds) for _ in range(count)]
    if kind == "integer power":
        return ["pow", *operands, rng.choice([["num", "0"], ["num", "2"], ["num", "3"], ["neg", ["num", "2"]]])]
    if kind == "dx":
        return ["dx", *operands, rng.choice([1, 1, 2])]
    return [kind, *([rng.choice(FUNCTIONS)] if kind == "call" else []), *operands]


def random_polynomial(rng, degree=7):
    return fmpq_poly([fmpq(rng.randint(1, 9), rng.randint(5, 19)) for _ in range(degree + 1)])


def derivative(polynomial, order):
    return derivative(polynomial.derivative(), order - 1) if order else polynomial


def taylor(e, polynomials, point, exact=True):
    """Raises ZeroDivisionError or ValueError, or gives balls that are not finite, where e is undefined."""

    def series(polynomial):
        coefficients = polynomial(fmpq_poly([point, 1])).coeffs()
        return (fmpq_series if exact else arb_series)(coefficients, prec=LENGTH)

    def value(e):
        match e:
            case ["num", text]:
                return series(fmpq_poly([fmpq(*Fraction(text).as_integer_ratio())]))
            case ["x"]:
                return series(fmpq_poly([0, 1]))
            case ["var", b, i]:
                return series(derivative(polynomials[b], i))
            case ["neg", a]:
                return -value(a)
            case ["add" | "mul" as kind, *operands]:
                return reduce(add if kind == "add" else mul, map(value, operands))
            case ["div", a, b]:
                return value(a) * value(b).inv()
            case ["pow", a, ["num", "0" | "2" | "3" as k]]:
                return reduce(mul, [value(a)] * int(k), value(a) * 0 + 1)
            case ["pow", a, ["neg", ["num", "2"]]]:
                return (value(a) * value(a)).inv()
            case ["pow", a, b]:
                return (value(b) * value(a).log()).exp()
            case ["dx", a, k]:
                return reduce(lambda y, _: y.derivative(), range(k), value(a))
            case ["call", "sinh" | "cosh" | "tanh" as name, a]:
                up, down = value(a).exp(), (-value(a)).exp()
                return {"sinh": (up - down) / 2, "cosh": (up + down) / 2, "tanh": (up - down) / (up + down)}[name]
            case ["call", name, a]:
                return getattr(value(a), name)()

    return value(e)[0]


def evaluate(root, leaf):
    """A rational unless a function or a root occurs. `leaf` gives the value of x, jets and ends."""
    values = {}
    for term in walk([root]):
        operands = [values[operand] for operand in term.operands]
        match term.op:
            case "number":
                value = term.data
            case "pi":
                value = arb.pi()
            case "add" | "mul":
                value = (add if term.op == "add" else mul)(*operands)
            case "power" if term.data.q == 1:
                value = operands[0] ** int(term.data.p)
            case "power":
                value = (arb(operands[0]).log() * term.data).exp()
            case name:
                value = getattr(arb(operands[0]), name)() if operands else leaf(term)
        values[term] = value
    return values[root]


def at_point(root, polynomials, point):
    def leaf(term):
        return point if term.op == "x" else derivative(polynomials[term.data.component], term.data.order)(point)

    return evaluate(root, leaf)
