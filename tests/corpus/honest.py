"""The problems of the valid certificates, with the sizes that prove them and their known Morse indices."""

from functools import cache

from .forge import fit, witnesses
from .notation import problem

TOY = problem({"v": (1, "alpha*(v^2 + 1)")}, "v = 0", alpha=1)
CUBIC = {"u": (1, "12*u - u^3")}  # at u = 0 the eigenvalues are 12 - (k pi / 2)^2, and mode k is odd for even k
SYSTEM = problem(
    {"u": (1, "3*u - 4*v + 1 - u^3/10"), "v": ("1/2", "4*u + 2*v + u_x/10")}, "u = 0, v = u/8", "u = 0, v = 1/10"
)
BEAM = problem({"u": (-1, "1 - u^2/10 + u*u_xxx/50")}, "u = 0, u_x = 0", "u_xx + u_x = 0, u_xx - u = 0", order=4)
BEAMS = problem(
    {"u": (-1, "1 - v"), "v": (-2, "u - k_x*v_xx")},
    "u = 0, u_x = 0, v = 0, v_xx = u",
    order=4,
    parity=[1, 1],
    k_x="1/2",
    u_0=0,
)
FUNCTIONS = "exp(u/2)/4 + log(3 + u)/4 + sqrt(4 + x*u)/8 + sin(u + x)/8 - cos(u)/8 + tan(u/4) - sinh(u) + cosh(u/2)/4"
FUNCTIONS += " + tanh(u/2)/2 + (3 + u)^(-2) + (2 + u)^1.5/8 + u/(4 + x)"

# name: (what it shows, problem, settings, Morse index)
PROOFS = {
    "toy": ("the pencil route", TOY, {"values": [(0, 0, 0), (0, 1, 1), (0, 2, "-1/3")], "degree": 16}, 0),
    "existence-only": ("no stability", TOY, {"method": None, "values": [(0, 0, "1/2")], "degree": 16}, None),
    "gershgorin": (
        "the Gershgorin route",
        TOY,
        {"method": "gershgorin", "degree": 16, "modes": 16, "stretch": 1 / 2},
        0,
    ),
    "weighted": ("nu > 1", TOY, {"nu": "5/4", "degree": 20, "values": [(0, 1, "1/3")]}, 0),
    "sharp": ("a long column", TOY, {"sharp": 1, "degree": 20, "r": 1e-7, "listed": 1}, 0),
    "no-class": ("the zero solution", problem(CUBIC, "u = 0"), {"modes": 16}, 2),
    "odd": ("the same in the odd class", problem(CUBIC, "u = 0", parity=[-1]), {"modes": 15}, 1),
    "even": (
        "a class on a shifted interval",
        problem({"u": (1, "sin(x) - u^2")}, "u = 0", "pi*u = 0", domain=(0, "pi"), parity=[1]),
        {"degree": 16, "modes": 11, "nu": "9/8", "values": [(0, 1, "pi")]},
        0,
    ),
    "odd-gershgorin": (
        "an unstable disk by the Gershgorin route",
        problem(CUBIC, "u = 0", parity=[-1]),
        {"modes": 25, "method": "gershgorin", "stretch": 1 / 2},
        1,
    ),
    "heat": (
        "no reaction, and no disk at all",
        problem({"u": (1, 0)}, "u = 1"),
        {"modes": 4, "cut": 0, "tail_cut": 0},
        0,
    ),
    "system": (
        "complex eigenvalues, scales and coupled conditions",
        SYSTEM,
        {
            "modes": 20,
            "degree": 18,
            "sharp": 2,
            "scales": ([1, 0], [0, 1, -1, 0]),
            "values": [(1, 1, "1/4")],
            "r": 1e-6,
        },
        2,
    ),
    "double": (
        "a double eigenvalue",
        problem({"u": (1, "4*u"), "v": (1, "4*v")}, "u = 0, v = 0", parity=[1, 1]),
        {},
        2,
    ),
    "beam": (
        "order four and unreduced conditions",
        BEAM,
        {"pivots": ((), [(0, 0, 2)]), "r": 1e-6, "R": 1e-3, "degree": 16, "modes": 14},
        0,
    ),
    "two-beams": ("a system of order four", BEAMS, {"modes": 13, "r": 1e-7, "R": 1e-4}, 0),
    "functions": ("every function", problem({"u": (1, FUNCTIONS)}, "u = 0"), {"degree": 16}, 0),
    "gauge": (
        "convection",
        problem({"u": (1, "1 - (4 + x)*u_x - u^2")}, "u = 0", "u_x + 3*u = 0"),
        {"gauge": (2, 0.5), "modes": 24, "degree": 24, "r": 1e-6},
        0,
    ),
    "radiation": (
        "a nonlinear condition in SI units",
        problem({"T": ("1e-5", "1e7")}, "T = 300", "-T_x = 1e-2*(T^4 - 300^4)", domain=(0, "1e-5")),
        {"guess": [1.2], "scales": ([8], [-8, -27]), "values": [(0, 0, "1e-5")]},
        0,
    ),
    "robin": (
        "a condition that makes an eigenvalue",
        problem({"u": (1, "-u")}, "u = 0", "u = u_x/2"),
        {"modes": 14},
        1,
    ),
}


@cache
def honest(name):
    """Shared between callers: copy before changing it."""
    settings = dict(PROOFS[name][2])
    listed = settings.pop("listed", 0)
    return fit(witnesses(PROOFS[name][1], **settings), listed=listed)
