"""Write problems as text, and move between the format's encodings and numpy."""

import ast
from fractions import Fraction

import numpy as np

OPERATORS = {ast.Add: "add", ast.Mult: "mul", ast.Div: "div", ast.Pow: "pow"}


def expression(text, unknowns=()):
    """The tree of `text`, read with Python's grammar. The point of a condition such as `u_x(1)` is ignored."""
    text = str(text).replace("^", "**")

    def tree(node):
        match node:
            case ast.Constant():
                return ["num", ast.get_source_segment(text, node)]
            case ast.UnaryOp(ast.USub(), operand):
                return ["neg", tree(operand)]
            case ast.BinOp(left, ast.Sub(), right):
                return ["add", tree(left), ["neg", tree(right)]]
            case ast.BinOp(left, operator, right):
                return [OPERATORS[type(operator)], tree(left), tree(right)]
            case ast.Call(function, [argument]):
                return tree(function) if tree(function)[0] == "var" else ["call", function.id, tree(argument)]
            case ast.Name("x" | "pi"):
                return [node.id]
        stem, _, primes = node.id.partition("_")
        return ["var", list(unknowns).index(stem), len(primes)] if stem in unknowns else ["param", node.id]

    return tree(ast.parse(text, mode="eval").body)


def problem(equations, left, right=None, order=2, domain=(-1, 1), parity=None, **parameters):
    """`equations` maps each unknown to its diffusion and reaction. Conditions are separated by commas."""
    names = list(equations)

    def conditions(text):
        return [[expression(side.strip(), names) for side in pair.split("=")] for pair in text.split(",")]

    return {
        "unknowns": names,
        "order": order,
        "parameters": [[name, expression(value)] for name, value in parameters.items()],
        "domain": [expression(end) for end in domain],
        "diffusion": [expression(diffusion) for diffusion, _ in equations.values()],
        "reaction": [expression(reaction, names) for _, reaction in equations.values()],
        "left": conditions(left),
        "right": conditions(right or left),
        "parity": parity,
    }


def number(value):
    """The Number that is exactly this float."""
    numerator, denominator = float(value).as_integer_ratio()
    return f"{numerator}p{1 - denominator.bit_length()}"


def fraction(text):
    mantissa, _, exponent = text.partition("p")
    return Fraction(mantissa) * Fraction(2) ** int(exponent or 0)


def real(text):
    return float(fraction(text))


def _exponents(values, axis=None):
    return np.frexp(np.abs(values).max(axis=axis, initial=0))[1]


def _pack(values, width):
    return b"".join(int(value).to_bytes(width, "little", signed=True) for value in np.rint(values).ravel("F"))


def _unpack(data, width):
    entries = [int.from_bytes(data[k : k + width], "little", signed=True) for k in range(0, len(data), width)]
    return np.array(entries, float)


def series(coefficients, width=7):
    exponent = int(_exponents(coefficients)) - 8 * width + 2
    data = _pack(np.trim_zeros(np.ldexp(np.array(coefficients, float), -exponent), "b"), width)
    return {"exponent": exponent, "width": width, "data": data}


def coefficients(encoded):
    return np.ldexp(_unpack(encoded["data"], encoded["width"]), encoded["exponent"])


def matrix(entries, width=4):
    rows = _exponents(entries, 1)
    columns = _exponents(entries * 2.0 ** -rows[:, None], 0) - 8 * width + 2
    scaled = entries * 2.0 ** -(rows[:, None] + columns)
    imag = _pack(scaled.imag, width) if scaled.imag.any() else None
    shape = {"row_exponents": rows.tolist(), "column_exponents": columns.tolist()}
    return shape | {"width": width, "real": _pack(scaled.real, width), "imag": imag}


def entries(encoded):
    scale = 2.0 ** np.add.outer(encoded["row_exponents"], np.array(encoded["column_exponents"], int))
    values = _unpack(encoded["real"], encoded["width"])
    if encoded["imag"] is not None:
        values = values + 1j * _unpack(encoded["imag"], encoded["width"])
    return values.reshape(scale.shape, order="F") * scale
