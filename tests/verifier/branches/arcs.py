"""Explicit arcs with every kind of piece and of event. All states are constant in x, between walls at -1 and 1."""

from copy import deepcopy
from fractions import Fraction
from functools import cache

import msgpack

from steadycert import verifier
from tests.verifier.branches.explicit import Family
from tests.verifier.statement.notation import problem

WALLS = "u_x(0) = 0; u_x(1) = 0"


def walled(equations, conditions=WALLS, **options):
    return problem(equations, conditions, domain=("-1", 1), parameters={"p": 0}, **options)


FOLD = Family(walled("u_t = u_xx + p - u^2"), Lambda=12, shift=3)
PITCHFORK = Family(walled("u_t = u_xx + p*u - u^3"), Lambda=12, shift=3)
TRANSCRITICAL = Family(walled("u_t = u_xx + (u - p)*(1 - u)"), Lambda=12, shift=3)
EVEN = Family(
    walled("u_t = u_xx + p*(u - 1)", parities={"u": 1}), Lambda=30, shift=6, modes=16, rows=(1,), spectral_rows=(0, 1)
)
ROTATING = Family(
    walled("u_t = u_xx + p*u - v; v_t = v_xx + u + p*v", f"{WALLS}; v_x(0) = 0; v_x(1) = 0", orders={"u": 2, "v": 2}),
    Lambda=15,
    shift=3,
    w=(1, 1),
    rows=(0, 1, 2, 3),
)
HELD = Family(
    walled("u_t = u_xx + p*u + c", constants=["c"], integrals=["u"], constraints="integral(0) = 0"),
    Lambda=12,
    shift=3,
    w=(1, -1),
    rows=(0, 1, 2, 3, 4),
    spectral_rows=(0, 1),
)
CONSERVED = Family(
    walled(
        "u_t = u_xx; v_t = v_xx + p*v",
        f"{WALLS}; v_x(0) = 0; v_x(1) = 0",
        orders={"u": 2, "v": 2},
        integrals=["u"],
        constraints="integral(0) = 2",
    ),
    Lambda=12,
    shift=3,
    w=(1, 1, -1),
    rows=tuple(range(7)),
    spectral_rows=(0, 1, 2, 3),
    laws=[{"weights": [["num", "1"], ["num", "0"]], "flux": ["var", 0, 1], "equation": 0}],
)
CIRCLE = Family(walled("u_t = u_xx + (1 - u^2 - p^2)/2"))


def between(low, high):
    """The value that runs from low to high as s does from -1 to 1, and the offset and factor that give s back."""
    middle, half = (Fraction(low) + Fraction(high)) / 2, (Fraction(high) - Fraction(low)) / 2
    return lambda s: float(middle) + float(half) * s, (-middle / half, 1 / half)


def by_u(family, low, high, p=lambda u: u * u, degree=2):
    u, functional = between(low, high)
    return family.piece(lambda s: [u(s), p(u(s))], (*functional, 0), degree=degree)


def by_p(family, low, high, state, degree=1):
    p, functional = between(low, high)
    return family.piece(lambda s: [*state(p(s)), p(s)], (*functional, len(state(p(0)))), degree=degree)


def on_exact(family, low, high, *formulas):
    p, _ = between(low, high)
    count = (
        len(formulas) + 2 * len(family.problem["integrals"]) + sum(law["equation"] is not None for law in family.laws)
    )
    return family.piece(lambda s: [0] * count + [p(s)], exact=formulas)


def fold():
    """u = -sqrt(p), then sqrt(p)."""
    pieces = by_u(FOLD, "-3/4", "-1/4"), by_u(FOLD, "-5/16", "1/2"), by_p(FOLD, "3/16", "1/2", lambda p: [p**0.5], 20)
    return FOLD.arc(*pieces, ends=("1/2", "1/2"), events=["fold"], morse_indices=[1, 0])


def hopf():
    return ROTATING.arc(by_p(ROTATING, "-1/4", "1/2", lambda p: [0, 0]), events=["Hopf"], morse_indices=[0, 2])


def zero_branch():
    pieces = on_exact(PITCHFORK, "-1", "-1/4", "0"), on_exact(PITCHFORK, "-1/4", "1/2", "0")
    return PITCHFORK.arc(*pieces, ends=("-9/10", "1/2"), events=["branch point"], morse_indices=[0, 1])


def pitchfork():
    """u = s/2 and p = u^2 pass through u = 0."""
    through = PITCHFORK.piece(lambda s: [0.5, s * s / 4], ("-1/2", 1, 0), exact=["0"], degree=2)
    pieces = by_u(PITCHFORK, "-3/4", "-7/16"), through, by_u(PITCHFORK, "7/16", "3/4")
    return PITCHFORK.arc(*pieces, events=["branch point"], morse_indices=[0, 0])


def transcritical():
    """u = 1 passes through u = p, so y = (1 - p) / s."""
    through = TRANSCRITICAL.piece(lambda s: [-0.5, 1 + s / 2], ("1/2", 1, 0), exact=["p"])
    pieces = through, by_p(TRANSCRITICAL, "23/16", "2", lambda p: [1])
    return TRANSCRITICAL.arc(*pieces, events=["branch point"], morse_indices=[0, 1])


def symmetry_breaking():
    """The odd eigenfunction sin(pi x / 2) of u = 1 has the eigenvalue p - pi^2 / 4."""
    return EVEN.arc(by_p(EVEN, "2", "3", lambda p: [1]), events=["branch point"], morse_indices=[1, 2])


def held_mean():
    """The eigenvalue p of the constants passes through 0, but the constraint leaves u = 0 isolated."""
    return HELD.arc(on_exact(HELD, "-1/2", "1/2", "0", "0"), events=["crossing"], morse_indices=[0, 1])


def conserved():
    """The mass forces a zero eigenvalue, which the eigenvalue p of v passes through."""
    return CONSERVED.arc(on_exact(CONSERVED, "-1/2", "1/2", "1", "0"), events=["crossing"], morse_indices=[0, 1])


def circle():
    """u^2 + p^2 = 1, by u at both folds and by p in between."""

    def by_height(sign):
        return by_u(CIRCLE, f"{-3 * sign}/4", f"{3 * sign}/4", lambda u: sign * (1 - u * u) ** 0.5, degree=24)

    def by_width(sign):
        return by_p(CIRCLE, f"{3 * sign}/4", f"{-3 * sign}/4", lambda p: [sign * (1 - p * p) ** 0.5], degree=24)

    return CIRCLE.arc(by_height(1), by_width(1), by_height(-1), by_width(-1), ends=None, events=["fold", "fold"])


MAKERS = fold, hopf, zero_branch, pitchfork, transcritical, symmetry_breaking, held_mean, conserved, circle
ARCS = {make.__name__: cache(make) for make in MAKERS}


def document(name):
    return deepcopy(ARCS[name]())


@cache
def theorem(name):
    return verifier.verify(msgpack.packb(document(name)))
