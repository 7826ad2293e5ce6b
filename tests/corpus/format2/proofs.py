"""Small valid certificates of format 2. `python -m tests.corpus.format2.proofs` proves those that are missing."""

from pathlib import Path

import msgpack

FOLDER = Path(__file__).parent / "valid"
UNIT = {"domain": [0, 1]}
RING = {"domain": [0, "2*pi"], "boundary": "periodic"}

# Each has a solution and a spectrum in closed form, which the tests of the theorem use.
PROBLEMS = {
    "rod": UNIT
    | {
        "equation": "u_t = (k*u_x)_x",
        "boundary": ["u(0) = 0", "u(1) = 3"],
        "parameters": {"k": "1 + step(x - 1/2)"},
        "prove": {"values": ["u_x(1/2)", "integral(u**2)"]},
    },
    "disk": UNIT | {"variable": "r", "equation": "u_t = (r*u_r)_r/r + 4", "boundary": ["u(1) = 0"]},
    "mass": UNIT | {"equation": "u_t = u_xx", "boundary": "neumann", "constraints": ["integral(u) = 1"]},
    "source": UNIT
    | {
        "equation": "u_t = u_xx + 4*u + c",
        "boundary": ["u(0) = 1", "u(1) = 1"],
        "constraints": ["u_x(1) = 0"],
        "solve_for": {"c": -3},
    },
    "free-end": {
        "domain": [0, "L"],
        "equation": "u_t = u_xx - 2",
        "boundary": ["u(0) = 4", "u(L) = 0"],
        "constraints": ["u_x(L) = 0"],
        "solve_for": {"L": 1.9},
    },
    "stepped": UNIT
    | {
        "equation": "u_t = u_xx + 8*step(x - 1/2)",
        "boundary": ["u(0) = 0", "step(x - 1/2)*u(1) = 0"],
        "prove": {"values": ["max(u)", "integral(abs(x-1/2))"]},
    },
    "even-ring": RING | {"equation": "u_t = u_xx + 2*u - 2", "symmetry": "even"},
    "whole-ring": RING | {"equation": "u_t = u_xx + 2*u - 2", "symmetry": "even", "prove": {"perturbations": "all"}},
    "flat-ring": RING | {"equation": "u_t = u_xx + (u - 1)/2"},
    "wavy-ring": RING | {"equation": "u_t = u_xx + 1.2*u - u^3", "symmetry": "even", "guess": {"u": "cos(x)/2"}},
    "even-walls": {"domain": [0, "pi"], "equation": "u_t = u_xx + u", "boundary": "neumann", "symmetry": "even"},
    "algebraic": UNIT | {"equations": ["u_t = u_xx - v", "0 = u - v"], "boundary": ["u(0) = 0", "u(1) = 0"]},
    "nonlocal": UNIT | {"equation": "u_t = u_xx + 2*integral(u) - 2", "boundary": "neumann"},
    "nonlocal-disk": UNIT | {"equation": "u_t = u_rr + u_r/r - u + 18*integral(r*u)", "boundary": ["u_r(1) = 0"]},
    "nonlocal-ball": {
        "domain": [0, 3],
        "equation": "u_t = u_rr + 2*u_r/r - integral(r^2*u)",
        "boundary": ["u_r(3) = 0"],
    },
    "tapered": UNIT
    | {
        "equation": "u_t = ((1 + x)^2*u_x)_x + c",
        "boundary": "dirichlet",
        "constraints": ["u_x(0) = 0"],
        "solve_for": {"c": 0},
    },
    "first-order": UNIT | {"equation": "y' = 2*x", "boundary": ["y(1/2) = 1"]},
    "stationary": UNIT | {"equation": "u'' = 2", "boundary": "dirichlet"},
}


def stored(name):
    return (FOLDER / f"{name}.cert").read_bytes()


def document(name):
    return msgpack.unpackb(stored(name))


if __name__ == "__main__":
    import steadycert

    for name, problem in PROBLEMS.items():
        if not (FOLDER / f"{name}.cert").exists():
            steadycert.prove(problem, FOLDER / f"{name}.cert", digits=6, quiet=True)
