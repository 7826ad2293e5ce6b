"""Fuzz the expression parser: any text gives a well-formed job or a printable ProblemError, and quickly.

python tests/prover/language/fuzz_expressions.py -runs=1000000 -timeout=10
"""

import sys

import atheris

with atheris.instrument_imports(include=["steadycert.prover"]):
    from steadycert.prover.errors import ProblemError
    from steadycert.prover.language import load_job
    from steadycert.prover.system import lowered
    from steadycert.prover.system.nodes import leaves

OPERANDS = "u u u v x x a λ π e t u_x u_xx u_t u_xxxx u(0) u(1) _x ' \" 0 1 2 .5 1e-3 1e300 1000 c k J y[1] du/dx"
OPERATORS = "+ + - - * * / / ^ ** ² ( ( ) ) ) [ ] , = exp( log( sqrt( sin( tan( cosh( diff( sech( < > { } $"
CALLS = "step( abs( integral( max( If[ g( D( D[ dx( d/dx Δ ∂_x"
WORDS = [*OPERANDS.split(), *OPERATORS.split(), *CALLS.split(), " "]
KINDS = {"num", "pi", "x", "param", "var", "neg", "div", "add", "mul", "pow", "call"}
KINDS |= {"apply", "arg", "const", "dx", "dt", "step", "at", "integral"}
PARAMETERS = {"a": 2, "λ": "pi", "k": "1 + step(x - 1/2)", "J": "-k*u_x", "g(s)": "s^2 + abs(s)"}
CONSTANT = {"solve_for": {"c": 1}, "constraints": "u(0) = c"}
PLACES = [
    lambda text: {"equation": text},
    lambda text: {"equation": f"u_t = u_xx + {text}"},
    lambda text: {"equation": f"u_t = u_xx + {text}", "symmetry": "even"},
    lambda text: {"equation": ["v_t = v_xx", f"u'' = {text}"]},
    lambda text: {"boundary": ["u(0) = 0", f"u(1) = {text}"]},
    lambda text: {"boundary": {"left": text, "right": "neumann"}},
    lambda text: {"equation": f"u_t = (u_x + {text})_x", "constraints": "integral(u) = 1"},
    lambda text: {"equation": f"u_t = u_xx + u_x/x + {text}"},
    lambda text: {"equation": f"u_t = u_xx + c + {text}", **CONSTANT},
    lambda text: {**CONSTANT, "constraints": f"u(0) = {text}"},
    lambda text: {"parameters": PARAMETERS | {"a": text}, "equation": "u_t = u_xx + a"},
    lambda text: {"parameters": PARAMETERS | {"g(s)": text}, "equation": "u_t = u_xx + g(x)"},
    lambda text: {**CONSTANT, "domain": [-1, text]},
    lambda text: {"domain": [-1, text]},
    lambda text: {"guess": f"1 + {text} + 1"},
    lambda text: {"prove": {"values": [text]}},
]


def check_tree(expr):
    assert type(expr) is tuple and expr[0] in KINDS
    assert expr[0] not in ("var", "const", "step", "integral") or type(expr[1]) is int
    for part in expr:
        if isinstance(part, tuple):
            check_tree(part)


def check(data):
    if not data:
        return
    raw = data[0] >= 224
    text = data[1:].decode(errors="replace") if raw else "".join(WORDS[byte % len(WORDS)] for byte in data[1:])
    source = {"domain": [0, 1], "equation": "u_t = u_xx", "boundary": "neumann", "parameters": PARAMETERS}
    try:
        job = load_job(source | PLACES[data[0] % len(PLACES)](text))
    except ProblemError as error:
        assert str(error).replace("\n", "").isprintable()
        return
    problem, system = job.problem, lowered(job.problem)
    sides = sum(problem.equations + problem.conditions + problem.constraints, ())
    for expr in (*sides, *problem.domain, *problem.integrals, *(value.expression for value in job.values)):
        check_tree(expr)
    for b, i in (leaf[1:] for interior in system.interiors for leaf in leaves(interior.G, "var")):
        assert i <= system.components[b].order
    for *_, b, i in leaves(system.conditions, "end"):
        assert i < system.components[b].order
    assert len(system.conditions) == sum(component.free for component in system.components_on(0))


if __name__ == "__main__":
    atheris.Setup(sys.argv, check)
    atheris.Fuzz()
