"""Fuzz the expression parser: any text gives a well-formed job or a printable ProblemError, and quickly.

python tests/prover/language/fuzz_expressions.py -runs=1000000 -timeout=10
"""

import sys

import atheris

with atheris.instrument_imports(include=["steadycert.prover"]):
    from steadycert.prover.errors import ProblemError
    from steadycert.prover.language import load_job

OPERANDS = "u u u v x x a λ π e t u_x u_xx u_t u_xxxx u(0) u(1) _x ' \" 0 1 2 .5 1e-3 1e300 1000"
OPERATORS = "+ + - - * * / / ^ ** ² ( ( ) ) ) [ ] , = exp( log( sqrt( sin( tan( cosh( diff( sech("
WORDS = [*OPERANDS.split(), *OPERATORS.split(), " "]
KINDS = {"num", "pi", "x", "param", "var", "neg", "div", "add", "mul", "pow", "call"}
PLACES = [
    lambda text: {"equation": text},
    lambda text: {"equation": f"u_t = u_xx + {text}"},
    lambda text: {"equation": f"u_t = u_xx + {text}", "symmetry": "even"},
    lambda text: {"equation": ["v_t = v_xx", f"u'' = {text}"]},
    lambda text: {"boundary": ["u(0) = 0", f"u(1) = {text}"]},
    lambda text: {"boundary": {"left": text, "right": "neumann"}},
    lambda text: {"parameters": {"a": text}},
    lambda text: {"domain": [-1, text]},
    lambda text: {"guess": f"1 + {text} + 1"},
    lambda text: {"prove": {"values": [text]}},
]


def check_tree(expr, order, depth=1):
    assert type(expr) is tuple and expr[0] in KINDS and depth <= 60
    assert expr[0] != "var" or (type(expr[1]) is int and expr[2] < order)
    for part in expr:
        if isinstance(part, tuple):
            check_tree(part, order, depth + 1)


def check(data):
    if not data:
        return
    raw = data[0] >= 224
    text = data[1:].decode(errors="replace") if raw else "".join(WORDS[byte % len(WORDS)] for byte in data[1:])
    source = {"domain": [0, 1], "equation": "u_t = u_xx", "boundary": "neumann", "parameters": {"a": 2, "λ": "pi"}}
    try:
        problem = load_job(source | PLACES[data[0] % len(PLACES)](text)).problem
    except ProblemError as error:
        assert str(error).replace("\n", "").isprintable()
        return
    for expr in (*problem.diffusion, *problem.reaction, *problem.domain, *sum(problem.left + problem.right, ())):
        check_tree(expr, problem.order)


if __name__ == "__main__":
    atheris.Setup(sys.argv, check)
    atheris.Fuzz()
