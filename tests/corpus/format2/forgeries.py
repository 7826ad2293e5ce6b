"""Certificates of format 2 that must be rejected, each made by editing a valid one."""

from copy import deepcopy
from typing import NamedTuple

from tests.corpus.forgeries import edited
from tests.corpus.format2 import explicit
from tests.corpus.format2.explicit import constant, matrix
from tests.corpus.format2.proofs import document
from tests.verifier.statement.notation import EMPTY, notation_of


class Forgery(NamedTuple):
    """It is `alone` if it is accepted once its rule is waived."""

    name: str
    rule: str
    alone: bool
    base: str
    changes: dict

    def document(self):
        original = document(self.base)
        read = notation_of(original["problem"])
        changes = {path: own.edit(read) if isinstance(own, Text) else own for path, own in self.changes.items()}
        return edited(original, deepcopy(changes))  # a later change may edit an earlier one


class Text(NamedTuple):
    """An edit in the notation of the problem: a term to add, or a new expression or pair of sides."""

    text: str
    is_added: bool = False

    def edit(self, read):
        if self.is_added:
            return lambda e: ["add", e, read(self.text)]
        return read.sides(self.text) if "=" in self.text else read(self.text)


def plus(text):
    return Text(text, is_added=True)


def twice(entries):
    return entries * 2


def with_odd_mode(series):
    """Of a constant, with its last bit as the coefficient of T_1."""
    return series | {"data": series["data"] + (1).to_bytes(series["width"], "little")}


def exchanged(entries):
    return entries[::-1]


ZERO = ["num", "0"]
RIGHT_SIDE = "problem.equations.0.1"
NO_SPECTRUM = {"stability": None}
# u_t = u_xx + 1 has no steady state between walls, but with eta = -1 the certificate's map F has a zero.
HEATED = {RIGHT_SIDE: plus("1"), "solution.segments.0.state.2.0": constant(-1, -1)}
# The steady state is the same, but the spectrum is that of u(0) = u(1) = 0, not of u(0) = u_x(1) = 0.
EXCHANGED = {
    "problem.conditions.1": Text("u_x(1) = 0"),
    "problem.constraints.0": Text("u(1) = 1"),
    "solution.conditions.1.0": 2,
    "solution.conditions.2.0": 1,
    "stability.conditions.1.0": 2,
}
POINT = {"kind": "point", "expression": ["var", 0, 0], "point": ZERO, "label": "", "accuracy": "0"}
REVERSED = {"problem.conditions": exchanged, "solution.conditions.0.0": 1, "solution.conditions.1.0": 0} | NO_SPECTRUM
# The flux is 0 at both ends, but not continuous.
TENT, TENT_SLOPE = "(step(1, -1)*x + step(1, 1)*(1 - x))", "(step(1, -1) - step(1, 1))"
LAW_WITH_A_JUMP = {
    "laws": [{"weights": [None], "flux": None, "equation": None}],
    "laws.0.weights.0": Text(TENT),
    "laws.0.flux": Text(f"k*({TENT}*u_x - {TENT_SLOPE}*u) - 6*step(1, 1)"),
}
# The eigenvalue problem would drop the wall. C puts the rows back into their old order.
WALL_AS_CONSTRAINT = NO_SPECTRUM | {
    "problem.conditions.1": Text("integral(0) = 1"),
    "problem.constraints.0": Text("u_x(1) = 0"),
    "solution.conditions": lambda rows: [[k, rows[old][1]] for k, old in enumerate((0, 2, 1, 3, 4))],
    "existence.C": matrix(*([int(k == old) for k in range(5)] for old in (0, 2, 1, 3, 4))),
}
# The eigenvalue is now 1e-9. The certificate's disk, of radius 1e-15 about 0, is right only if the integral is fixed.
INTEGRAL_HELD_FIXED = {
    "laws": [],
    "problem.constants": ["c"],
    RIGHT_SIDE: lambda e: ["add", e, ["const", 0], ["mul", ["num", "1e-9"], ["integral", 0]]],
}

STATEMENT = [
    Forgery("a-source-in-a-law", "law", True, "mass", HEATED),
    Forgery("a-flux-through-the-wall", "law-flux", True, "mass", HEATED | {"laws.0.flux": plus("x")}),
    Forgery("a-law-for-no-equation", "law-shape", False, "mass", {"laws.0.equation": 1}),
    Forgery("a-weight-with-an-unknown", "scope", True, "mass", {"laws.0.weights.0": plus("0*u")}),
    Forgery("an-undefined-flux", "undefined", False, "mass", {"laws.0.flux": plus("0*log(-u)")}),
    Forgery("a-constraint-as-a-condition", "rows", False, "source", EXCHANGED),
    Forgery("a-spare-constraint", "constraint-count", False, "source", {"problem.constraints": twice}),
    Forgery("a-spare-condition", "condition-count", True, "even-ring", {"problem.conditions": twice} | NO_SPECTRUM),
    Forgery("a-spare-equation", "equation-count", False, "stationary", {"problem.equations": twice}),
    Forgery("no-unknown", "unknowns", False, "stationary", {"problem.unknowns": []}),
    Forgery("a-spare-quantity-at-a-jump", "jump-count", False, "rod", {"problem.points.0.continuous": twice}),
    Forgery("a-step-at-no-jump", "scope", False, "rod", {"problem.points.0.continuous": None}),
    Forgery("a-highest-derivative-at-an-end", "scope", False, "rod", {"problem.conditions.0.0": plus("u_xx(0)")}),
    Forgery("a-derivative-beyond-the-order", "scope", False, "rod", {RIGHT_SIDE: plus("dx(u_xx)")}),
    Forgery("a-mixed-derivative", "scope", True, "stationary", {RIGHT_SIDE: plus("dx(u_t)")}),
    Forgery("a-time-derivative-of-a-slope", "scope", True, "stationary", {RIGHT_SIDE: plus("dt(u_x)")}),
    Forgery("a-time-derivative-of-an-integral", "scope", True, "nonlocal", {RIGHT_SIDE: plus("dt(integral(0))")}),
    Forgery("undefined-on-one-stretch", "undefined", False, "rod", {RIGHT_SIDE: plus("0*log(3/4 - x)")}),
    Forgery("undefined-under-a-derivative", "undefined", False, "stationary", {RIGHT_SIDE: plus("dx(log(-1))")}),
    Forgery("an-unknown-time", "time", True, "stationary", {"problem.time": "proved"}),
    Forgery("a-hidden-time-derivative", "time", True, "stationary", {"problem.time": "none"} | NO_SPECTRUM),
    Forgery(
        "a-spectrum-without-time",
        "no-time",
        False,
        "stationary",
        {"problem.equations.0.0": ZERO, "problem.time": "none"},
    ),
    Forgery("an-essential-spectrum", "essential-spectrum", False, "algebraic", {"problem.equations.1.0": Text("v_t")}),
    Forgery("unknown-perturbations", "perturbations", True, "whole-ring", {"stability.perturbations": "some"}),
    Forgery("a-class-passed-off-as-all", "rows", False, "even-ring", {"stability.perturbations": "all"}),
    Forgery("an-odd-mass", "symmetric-equation", True, "even-ring", {RIGHT_SIDE: plus("1e-30*sin(x)*u_t")}),
    Forgery(
        "a-row-left-out",
        "symmetric-conditions",
        True,
        "even-ring",
        {"problem.conditions.0": Text("u(0) + u(1) = 7")} | NO_SPECTRUM,
    ),
    Forgery(
        "a-class-on-segments", "class", False, "even-ring", {"solution.joints": [["1/2"]], "solution.segments": twice}
    ),
    Forgery("a-class-with-a-centre", "class", False, "disk", {"problem.unknowns.0.parity": 1}),
    Forgery("a-centre-off-zero", "centre", True, "disk", {"problem.domain.0": Text("1e-60")}),
    Forgery("a-centre-of-low-dimension", "centre", False, "disk", {"problem.unknowns.0.centre": Text("0.4")}),
    Forgery("a-centre-of-order-3", "centre", False, "disk", {"problem.unknowns.0.order": 3}),
    Forgery("a-pole-at-the-centre", "singular", False, "disk", {RIGHT_SIDE: plus("1e-60*u/r")}),
    Forgery("another-dimension", "singular", False, "disk", {RIGHT_SIDE: plus("1e-60*u_r/r")}),
    Forgery("undefined-at-the-centre", "undefined", False, "disk", {RIGHT_SIDE: plus("(log(-u) - log(-u))/r")}),
    Forgery("spare-joints", "joints", False, "stationary", {"solution.joints": twice}),
    Forgery("a-joint-outside", "joints", False, "stationary", {"solution.joints": [["2"]]}),
    Forgery("a-spare-segment", "segment-count", True, "stationary", {"solution.segments": twice}),
    Forgery("a-spare-exponent", "scale-count", True, "stationary", {"solution.segments.0.exponents": twice}),
    Forgery("a-spare-column-of-w", "w-shape", False, "stationary", {"solution.segments.0.w.0": twice}),
    Forgery("a-value-of-no-kind", "value-kind", False, "stationary", {"values": [POINT | {"kind": "mean"}]}),
    Forgery("a-constant-named-as-a-derivative", "name", True, "source", {"problem.constants.0": "u_x"}),
    Forgery("time-as-space", "name", True, "stationary", {"problem.variable": "t"}),
    Forgery("a-flux-that-jumps", "law-flux", True, "rod", LAW_WITH_A_JUMP),
    Forgery("a-wall-that-is-a-constraint", "law-flux", True, "mass", WALL_AS_CONSTRAINT),
    Forgery("a-spare-weight", "law-shape", True, "mass", {"laws.0.weights": twice}),
    Forgery("a-constraint-on-nothing", "constraint-count", True, "even-ring", {"problem.constraints": [[ZERO, ZERO]]}),
    Forgery("a-quantity-at-the-wrong-jump", "jump-count", True, "stationary", explicit.uneven_jumps()),
    Forgery("a-class-that-is-not-printed", "class", True, "even-ring", {"problem.unknowns.0.parity": 0}),
    Forgery("a-maximum-under-the-key-of-a-point", "value-kind", True, "stepped", {"values.0.point": ZERO}),
    Forgery("a-pole-times-zero", "undefined", True, "stationary", {RIGHT_SIDE: plus("0/(x - 0.3)")}),
    Forgery("an-empty-column-of-w", "w-shape", True, "stationary", {"solution.segments.0.w.0": lambda w: [*w, EMPTY]}),
    Forgery("rows-out-of-order", "rows", True, "stationary", REVERSED),
    Forgery("growth-called-stable", "essential-spectrum", True, "stationary", explicit.called_stable("v_t")),
    Forgery("an-integral-held-fixed", "rows", False, "mass", INTEGRAL_HELD_FIXED),
]


SECTOR = {"stability.sector": {"pivots": [[], []]}, "stability.symmetrizer": None}
NO_LAW = {"laws.0.weights.0": ZERO, "laws.0.flux": ZERO}
SLOPE = {"exponent": -900, "width": 1, "data": b"\0\1"}
# This has an eigenvalue near 1e200, and the certificate claims the index 0.
ALMOST_DIRICHLET = {"problem.conditions.1": Text("u(1) = 1e-100*u_x(1)")}
ROOTS = explicit.roots(1, 1)
FAR_R = ROOTS | {"existence.R": "8"}
# With a negative r, Y + Z1 r < r holds for a Z1 above 1.
NEGATIVE_RADII = NO_SPECTRUM | {"existence.r": "-1", "existence.R": "-1", "existence.Z1": "2"}
BEYOND = Text("1 + pi*1e-200")
TAILS = ("GF_tail", "GT_tail", "HF_tail", "HT_tail")

INEQUALITIES = [
    Forgery("another-root-beyond-a-joint", "joint", True, "stationary", explicit.roots(1, -1)),
    Forgery("an-eta-that-no-law-removes", "eta", True, "mass", HEATED | NO_LAW),
    Forgery("a-constant-that-varies", "state-degree", True, "source", {"solution.segments.0.state.1.1": SLOPE}),
    Forgery("a-slope-at-the-centre", "state-degree", False, "disk", {"solution.segments.0.state.0.0": SLOPE}),
    Forgery("an-odd-weight", "parity", False, "even-ring", {"solution.segments.0.w.0.0": SLOPE}),
    Forgery("a-singular-weight", "Z1", True, "stationary", {"solution.segments.0.w.0.0": EMPTY} | NO_SPECTRUM),
    Forgery("spare-sizes", "sizes", False, "stationary", {"existence.segments": twice}),
    Forgery("spare-modes", "sizes", True, "stationary", {"existence.segments.0.modes": twice}),
    Forgery("spare-shifts", "sizes", True, "stationary", {"stability.segments.0.shifts": twice}),
    Forgery("a-row-too-many", "square", False, "even-ring", {"solution.conditions": [[0, 0], [1, 0]]}),
    Forgery("touched-twice", "touched", False, "rod", {"existence.segments.0.touched.0": 2}),
    Forgery("a-sharp-column-too-long", "state-size", True, "stationary", {"stability.sharp.0.0": twice}),
    Forgery("a-gauge-on-a-ring", "gauge", True, "whole-ring", {"stability.gauge": SLOPE}),
    Forgery("a-gauge-at-a-centre", "gauge", True, "disk", {"stability.gauge": SLOPE}),
    Forgery("an-infinite-radius", "undefined", False, "stationary", {RIGHT_SIDE: plus("exp(1e9999*(u - u))")}),
    Forgery("a-sector-on-a-ring", "sector-class", True, "whole-ring", SECTOR),
    Forgery("a-sector-with-an-integral", "sector-class", False, "nonlocal", SECTOR),
    Forgery("a-sector-at-a-centre", "sector-class", False, "disk", SECTOR),
    Forgery("a-sector-across-a-jump", "sector-class", True, "rod", SECTOR),
    Forgery("a-sector-with-two-orders", "sector-class", False, "algebraic", SECTOR),
    Forgery("a-sector-with-a-varying-mass", "sector-class", False, "stationary", {RIGHT_SIDE: plus("1e-60*x*u_t")}),
    Forgery("time-reversed", "parabolic", False, "stationary", {"problem.equations.0.0": Text("-u_t")}),
    Forgery("the-shift-moved", "GF_tail", False, "mass", {"stability.shift": "1500"}),
    Forgery("another-root-beyond-a-point", "joint", True, "stationary", explicit.roots(1, -1, point="1/2")),
    Forgery("a-point-outside", "interval", True, "stationary", explicit.roots(1, 1, point="2")),
    Forgery("a-slightly-odd-weight", "parity", True, "even-ring", {"solution.segments.0.w.0.0": with_odd_mode}),
    Forgery("a-weak-norm", "nu", True, "stationary", ROOTS | {"existence.nu": "1/2"}),
    Forgery("negative-radii", "radius", True, "stationary", NEGATIVE_RADII),
    Forgery("R-below-r", "radii", True, "stationary", ROOTS | {"existence.R": "1p-35"}),
    Forgery("a-complex-M", "real", True, "stationary", ROOTS | {"existence.segments.0.M.imag": b"\0"}),
    Forgery("a-wide-M", "matrix-shape", True, "stationary", ROOTS | {"existence.segments.0.M": matrix([1], [1])}),
    Forgery("touched-out-of-order", "touched", True, "stationary", {"existence.segments.0.touched": [1, 0]}),
    Forgery("a-residual-on-one-segment", "Y", True, "rod", {RIGHT_SIDE: plus("step(1, 1)")}),
    Forgery("a-small-Z2", "Z2", True, "free-end", {"existence.Z2": "0"}),
    Forgery("unique-across-both-roots", "Z2_at_R", True, "stationary", FAR_R | {"existence.Z2_at_R": "1/16"}),
    Forgery("both-roots-within-R", "uniqueness", True, "stationary", FAR_R),
    Forgery("r-below-Y", "contraction", True, "stationary", {"existence.r": "1p-30"}),
    Forgery("V_top-in-the-far-columns", "Z1", True, "stationary", explicit.weak_equation()),
    Forgery("far-columns-too-early", "Z1", True, "stationary", explicit.folded_mode()),
    Forgery("far-columns-without-their-wake", "Z1", True, "nonlocal-disk", {"existence.Z1": "95/1000"}),
    Forgery("a-value-beyond-the-end", "value-point", True, "stationary", {"values": [POINT], "values.0.point": BEYOND}),
    Forgery("slow-growth-called-stable", "no-time", True, "stationary", explicit.called_stable("v_t^3")),
]

LISTED, DISK, INDEX = "stability.eigenvalues", "stability.eigenvalues.0.disk", "stability.morse_index"
# This route's disks are wider.
GERSHGORIN = {"stability.method": "gershgorin", "stability.disks.0.2": "1/2", "stability.gap": "-9"}
ONLY_THE_FIRST = {LISTED: lambda groups: groups[:1], INDEX: 1}
TINY_MU = {"stability.mu.-1": ["-1p-100", "0"], "stability.disks.-1": ["-1p100", "0", "1p90"]}

COUNT = [
    Forgery("an-unknown-route", "method", True, "stationary", GERSHGORIN | {"stability.method": "guess"}),
    Forgery("spare-mu", "column-count", True, "stationary", {"stability.mu": twice}),
    Forgery("a-negative-theta", "theta", True, "tapered", {"stability.theta_over_pi": "-3/4"}),
    Forgery("a-gap-above-an-eigenvalue", "gap", True, "even-ring", ONLY_THE_FIRST | {"stability.gap": "3/2"}),
    Forgery("a-narrow-sector", "gap-in-sector", True, "tapered", {"stability.theta_over_pi": "51/100"}),
    Forgery("a-sector-pivot-on-nothing", "pivot", True, "stationary", {"stability.sector.pivots.0": [[0, 0, 1]]}),
    Forgery("almost-dirichlet-in-a-sector", "sector-layers", True, "stationary", ALMOST_DIRICHLET),
    Forgery("a-small-Lambda", "sector", True, "source", {"stability.Lambda": "7", "stability.gap": "-1"}),
    *(Forgery(f"no-{key}", key, True, "tapered", {f"stability.{key}": "0"}) for key in TAILS),
    Forgery("a-tail-that-expands", "pencil-tail", True, "stationary", {"stability.GT_tail": "2"}),
    Forgery("G-far-from-I", "gershgorin-z", True, "stationary", GERSHGORIN | {"stability.GT_tail": "2"}),
    Forgery("a-wide-tail-disk", "gershgorin-tail", True, "stationary", GERSHGORIN | {"stability.HT_tail": "1"}),
    Forgery("an-eigenvalue-dropped", "dropped", True, "stationary", {"stability.disks.0": None}),
    Forgery("a-disk-inside-out", "dominance", True, "stationary", TINY_MU),
    Forgery("an-uncertain-mass", "disk", True, "tapered", {RIGHT_SIDE: plus("(u - u)*u_t")}),
    Forgery("a-disk-across-the-gap", "right-of-gap", True, "nonlocal", {DISK: ["2", "0", "12"], INDEX: 0}),
    Forgery("a-disk-across-Lambda", "within-Lambda", True, "nonlocal", {DISK: ["300", "0", "299"]}),
    Forgery("an-eigenvalue-listed-twice", "disjoint", True, "nonlocal", {LISTED: twice, INDEX: 2}),
    Forgery("an-eigenvalue-not-listed", "unlisted", True, "nonlocal", {LISTED: [], INDEX: 0}),
    Forgery("an-eigenvalue-doubled", "count", True, "nonlocal", {f"{LISTED}.0.count": 2, INDEX: 2}),
    Forgery("an-index-of-0", "morse-index", True, "nonlocal", {INDEX: 0}),
]

PIVOTS = "stability.symmetrizer.pivots"
WEDGE = "stability.symmetrizer.wedges.0"
RADIUS, FORMS = f"{WEDGE}.cells.0.radius", f"{WEDGE}.cells.0.forms"
# The derivative of 2047 T_2049 - 2049 T_2047 is a multiple of T_2048, which is 1 at every node.
RIPPLE = {"exponent": -8, "width": 2, "data": b"".join(c.to_bytes(2, "little", signed=True) for c in (-2049, 0, 2047))}
RIPPLE["data"] = bytes(2 * 2047) + RIPPLE["data"]


def with_term(*term):
    return {f"{FORMS}.0": lambda terms: [*terms, [*term, constant(0, 0)]]}


def without_component(b):
    return {f"{FORMS}.0": lambda terms: [term for term in terms if b not in (term[0], term[2])]}


SYMMETRIZER = [
    Forgery("wedges-short-of-theta", "wedge-cover", True, "tapered", {f"{WEDGE}.angle": "1/2"}),
    Forgery("a-wedge-of-a-full-turn", "wedge-order", True, "tapered", {f"{WEDGE}.angle": "2"}),
    Forgery("cells-beyond-Lambda", "cell-cover", True, "tapered", {RADIUS: "65"}),
    Forgery("a-cell-twice", "cell-order", True, "tapered", {f"{WEDGE}.cells": twice}),
    Forgery("an-eigenvalue-in-a-cell", "form-definite", True, "nonlocal-disk", {RADIUS: "7"}),
    Forgery("almost-dirichlet", "form-definite", True, "tapered", ALMOST_DIRICHLET),
    Forgery("definite-at-the-nodes", "form-definite", True, "tapered", with_term(0, 0, 0, 0, "-9", RIPPLE)),
    Forgery("a-negative-depth", "form-depth", False, "tapered", with_term(0, 1, 0, 1, "0", constant(1, -99))),
    Forgery("an-integral-left-out-of-Y", "form-diagonal", False, "nonlocal", without_component(2)),
    Forgery("no-form", "form-diagonal", True, "tapered", {f"{FORMS}.0": []}),
    Forgery("a-segment-without-a-form", "form-count", False, "rod", {FORMS: lambda forms: forms[:1]}),
    Forgery("a-form-in-a-fixed-constant", "form-slot", False, "tapered", with_term(1, 0, 1, 0, "0", constant(1, 0))),
    Forgery("a-constraint-as-a-pivot", "pivot-row", False, "tapered", {PIVOTS: lambda own: [*own, [2, 0, -1, 0, 1]]}),
    Forgery("a-pivot-on-an-absent-entry", "pivot", False, "tapered", {f"{PIVOTS}.0.4": 1}),
    Forgery("a-joint-without-its-flux", "form-definite", True, "rod", {PIVOTS: lambda own: own[:1] + own[2:]}),
]
FORGERIES = [
    *STATEMENT,
    *INEQUALITIES,
    *COUNT,
    *SYMMETRIZER,
    Forgery(
        "an-integral-without-r", "centre-integral", False, "nonlocal-disk", {"problem.integrals.0": plus("1e-99*u")}
    ),
    Forgery("no-bound-on-large-eigenvalues", "large-eigenvalues", True, "tapered", {"stability.symmetrizer": None}),
]
