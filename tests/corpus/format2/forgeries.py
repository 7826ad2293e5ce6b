"""Certificates of format 2 that must be rejected, each made by editing a valid one."""

from typing import NamedTuple

from tests.corpus.forgeries import edited
from tests.corpus.format2.proofs import document
from tests.verifier.statement.notation import EMPTY, notation_of, problem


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
        return edited(original, changes)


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


def constant(value, exponent):
    return {"exponent": exponent, "width": 1, "data": value.to_bytes(1, signed=True)}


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
    Forgery("a-spare-exponent", "scale-count", False, "stationary", {"solution.segments.0.exponents": twice}),
    Forgery("a-spare-column-of-w", "w-shape", False, "stationary", {"solution.segments.0.w.0": twice}),
    Forgery("a-value-of-no-kind", "value-kind", False, "stationary", {"values": [POINT | {"kind": "mean"}]}),
    Forgery("a-constant-named-as-a-derivative", "name", True, "source", {"problem.constants.0": "u_x"}),
    Forgery("time-as-space", "name", True, "stationary", {"problem.variable": "t"}),
]


def roots_on_two_segments(right):
    """v^2 = 1, with v = 1 on the left half, and v = `right` on the right half."""
    one = {"row_exponents": [0], "column_exponents": [0], "width": 1, "real": b"\1", "imag": None}
    inverse = {"modes": [0], "cut": 0, "tail_cut": 0, "M": one, "touched": [], "Z": None}
    claims = {"nu": "1", "r": "1p-30", "R": "1/8", "Y": "1p-40", "Z1": "1p-20", "Z2": "2", "Z2_at_R": "2"}
    segments = [{"exponents": [0], "state": [[EMPTY, constant(v, 0)]], "w": [[constant(v, -1)]]} for v in (1, right)]
    return NO_SPECTRUM | {
        "problem": problem("0 = v^2 - 1", "", {"v": 0}),
        "solution": {"joints": [["1/2"]], "segments": segments, "conditions": []},
        "existence": claims | {"segments": [inverse] * 2, "C": None},
        "values": [],
    }


SECTOR = {"stability.sector": {"pivots": [[], []]}, "stability.symmetrizer": None}
NO_LAW = {"laws.0.weights.0": ZERO, "laws.0.flux": ZERO}
SLOPE = {"exponent": -900, "width": 1, "data": b"\0\1"}

INEQUALITIES = [
    Forgery("another-root-beyond-a-joint", "joint", True, "stationary", roots_on_two_segments(-1)),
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
    Forgery("a-sector-on-a-ring", "sector-class", False, "whole-ring", SECTOR),
    Forgery("a-sector-with-an-integral", "sector-class", False, "nonlocal", SECTOR),
    Forgery("a-sector-at-a-centre", "sector-class", False, "disk", SECTOR),
    Forgery("a-sector-across-a-jump", "sector-class", False, "rod", SECTOR),
    Forgery("a-sector-with-two-orders", "sector-class", False, "algebraic", SECTOR),
    Forgery("a-sector-with-a-varying-mass", "sector-class", False, "stationary", {RIGHT_SIDE: plus("1e-60*x*u_t")}),
    Forgery("time-reversed", "parabolic", False, "stationary", {"problem.equations.0.0": Text("-u_t")}),
    Forgery("the-shift-moved", "GF_tail", False, "mass", {"stability.shift": "1500"}),
]

PIVOTS = "stability.symmetrizer.pivots"
WEDGE = "stability.symmetrizer.wedges.0"
RADIUS, FORMS = f"{WEDGE}.cells.0.radius", f"{WEDGE}.cells.0.forms"
# This has an eigenvalue near 1e200, and the certificate claims the index 0.
ALMOST_DIRICHLET = {"problem.conditions.1": Text("u(1) = 1e-100*u_x(1)")}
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
    Forgery("an-eigenvalue-in-a-cell", "form-definite", False, "nonlocal-disk", {RADIUS: "7"}),
    Forgery("almost-dirichlet", "form-definite", False, "tapered", ALMOST_DIRICHLET),
    Forgery("definite-at-the-nodes", "form-definite", False, "tapered", with_term(0, 0, 0, 0, "-9", RIPPLE)),
    Forgery("a-negative-depth", "form-depth", False, "tapered", with_term(0, 1, 0, 1, "0", constant(1, -99))),
    Forgery("an-integral-left-out-of-Y", "form-diagonal", False, "nonlocal", without_component(2)),
    Forgery("no-form", "form-diagonal", True, "tapered", {f"{FORMS}.0": []}),
    Forgery("a-segment-without-a-form", "form-count", False, "rod", {FORMS: lambda forms: forms[:1]}),
    Forgery("a-form-in-a-fixed-constant", "form-slot", False, "tapered", with_term(1, 0, 1, 0, "0", constant(1, 0))),
    Forgery("a-constraint-as-a-pivot", "pivot-row", False, "tapered", {PIVOTS: lambda own: [*own, [2, 0, -1, 0, 1]]}),
    Forgery("a-pivot-on-an-absent-entry", "pivot", False, "tapered", {f"{PIVOTS}.0.4": 1}),
    Forgery("a-joint-without-its-flux", "form-definite", False, "rod", {PIVOTS: lambda own: own[:1] + own[2:]}),
]
FORGERIES = [
    *STATEMENT,
    *INEQUALITIES,
    *SYMMETRIZER,
    Forgery(
        "an-integral-without-r", "centre-integral", False, "nonlocal-disk", {"problem.integrals.0": plus("1e-99*u")}
    ),
    Forgery("no-bound-on-large-eigenvalues", "large-eigenvalues", True, "tapered", {"stability.symmetrizer": None}),
]
