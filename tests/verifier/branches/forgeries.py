"""Branch certificates that must be rejected, each with the rule that stops it."""

from dataclasses import replace
from typing import Any, NamedTuple
from unittest.mock import patch

import numpy as np

from steadycert.verifier.branches import lowering
from tests.corpus.forgeries import edited
from tests.verifier.branches.arcs import (
    EVEN,
    FOLD,
    PITCHFORK,
    TRANSCRITICAL,
    by_p,
    by_u,
    document,
    on_exact,
    walled,
)
from tests.verifier.branches.explicit import Family, interpolated, series
from tests.verifier.statement.notation import EMPTY


class Forgery(NamedTuple):
    """It is `alone` if it is accepted once its rule is waived."""

    name: str
    rule: str
    alone: bool
    make: Any


FORGERIES = []
NO_CLAIMS = {"branch.events": None, "branch.morse_indices": None}
OPEN = NO_CLAIMS | {"branch.ends": [None, None]}
FIRST = "branch.pieces.0"
FOLD_ALONE = replace(FOLD, Lambda=None)
ONE = ["num", "1"]


def forgery(rule, alone=True):
    def register(make):
        FORGERIES.append(Forgery(make.__name__.replace("_", "-"), rule, alone, make))

    return register


def edit(name, rule, alone, base, changes):
    FORGERIES.append(Forgery(name, rule, alone, lambda: edited(document(base), changes)))


def only(*numbers):
    return OPEN | {"branch.pieces": lambda pieces: [pieces[k] for k in numbers]}


def unchecked(make):
    """Witnesses for a piece that the lowering refuses."""
    with patch.object(lowering, "require", lambda *_: None):
        return make()


# The document.
edit("no-such-parameter", "parameter", False, "fold", {"branch.parameter": "q"})
edit("no-piece", "pieces", False, "fold", {"branch.pieces": []})
edit("two-values-of-nu", "pieces", True, "circle", {"branch.pieces.1.existence.nu": "1025/1024"})
edit("stability-on-some-pieces", "pieces", True, "fold", NO_CLAIMS | {"branch.pieces.1.stability": None})
edit("two-meshes", "pieces", False, "fold", {"branch.pieces.1.solution.joints": [["1/2"]]})
edit("no-ellipse", "eta-weight", False, "fold", {f"{FIRST}.eta": "1"})
edit("degree-zero", "degree", False, "fold", {f"{FIRST}.degree": 0})
edit("huge-degree", "limit", False, "fold", {f"{FIRST}.degree": 10**6})
edit("no-existence-proof", "piece-kind", False, "fold", {f"{FIRST}.existence": None})
edit("neither-formula-nor-proof", "piece-kind", False, "zero_branch", only(0) | {f"{FIRST}.exact": None})
edit("a-long-eta", "limit", False, "fold", {f"{FIRST}.eta": f"{17 * 2**64 + 1}/{2**68}"})
edit("a-gauge-that-moves", "higher", True, "hopf", {f"{FIRST}.stability.gauge": EMPTY | {"higher": [[1, b""]]}})
edit("a-short-layer", "matrix-size", False, "fold", {f"{FIRST}.existence.segments.0.M.higher.0.1": b"\0"})
edit("no-row-for-l", "rows", False, "fold", {f"{FIRST}.solution.conditions.-1.0": 0})
edit("l-in-the-middle", "functional", False, "fold", {f"{FIRST}.functional.terms.0.1": 0})
edit("l-reads-u_xx", "functional", False, "fold", {f"{FIRST}.functional.terms.0.3": 2})
edit("a-neighbour-with-more-components", "state-size", False, "fold", {"branch.pieces.1.solution.segments.0.state": []})

# The bounds hold for all s.
edit("an-inverse-for-one-s", "Z1", False, "fold", only(1) | {f"{FIRST}.existence.segments.0.M.higher": []})
edit("a-state-for-one-s", "contraction", False, "fold", only(1) | {f"{FIRST}.solution.segments.0.state.1.0.higher": []})


@forgery("contraction")
def a_residual_beyond_the_degree_in_s():
    """With u = s/2 and p = 1/8, the residual p - u^2 is -T_2(s)/8. Cutting it at degree 1 is paid for."""
    piece = edited(by_u(FOLD_ALONE, "-1/2", "1/2", lambda u: 1 / 8), {"degree": 1})
    return FOLD_ALONE.arc(piece)


@forgery("eta")
def a_source_that_an_eta_takes_up():
    """u_xx + 1 = 0 has no solution between walls. With a law of weight 0, F has a zero whose eta is -1."""
    problem = walled("u_t = u_xx + 1", integrals=["u"], constraints="integral(0) = 2")
    law = {"weights": [["num", "0"]], "flux": ["num", "0"], "equation": 0}
    family = Family(problem, w=(1, -1), rows=(0, 1, 2, 3, 4), laws=[law])
    return family.arc(by_p(family, "0", "1", lambda p: [1, ([0], [1]), -1, 2]))


# Junctions.
edit("a-dropped-piece", "junction", False, "fold", only(0, 2))
edit("a-repeated-piece", "junction", False, "fold", only(0, 1, 1))
edit("pieces-out-of-order", "junction", False, "fold", only(1, 0))
edit("an-open-arc-called-closed", "junction", False, "fold", only(0, 1) | {"branch.ends": None})
edit("two-pieces-through-in-a-row", "junction", False, "pitchfork", only(1, 1))
edit("a-gap-between-exact-pieces", "junction", True, "zero_branch", only(0, 1) | {
    "branch.pieces.1.solution.segments.0.state.1.0": lambda p: p | {"data": series([1 / 8 + 2**-30])["data"]}
})  # fmt: skip


@forgery("junction")
def a_jump_to_the_other_sheet():
    lower = by_p(FOLD_ALONE, "1/4", "1/2", lambda p: [-(p**0.5)], degree=16)
    return FOLD_ALONE.arc(lower, by_p(FOLD_ALONE, "7/16", "3/4", lambda p: [p**0.5], degree=16))


@forgery("junction")
def a_jump_that_the_scales_hide():
    """Both pieces store the same number for u, but it stands for 1 in one and for 2 in the other."""
    family = Family(walled("u_t = u_xx + (u - 1)*(u - 2)"))
    upper = family.piece(lambda s: [1, s / 2 + 3 / 4], ("-3/2", 2, 1), exponents=[1, 0])
    return family.arc(by_p(family, "0", "1/2", lambda p: [1]), upper)


@forgery("junction")
def a_jump_in_v_but_not_in_y():
    """The piece through u = p ends at u = 1, with y = -1/2. The next has u = -1/2."""
    family = Family(walled("u_t = u_xx + (u - p)*(1 - u)*(u + 1/2)"))
    through = family.piece(lambda s: [-0.5, 1 + s / 2], ("1/2", 1, 0), exact=["p"])
    return family.arc(through, by_p(family, "23/16", "2", lambda p: [-0.5]))


@forgery("orientation")
def a_reversed_piece():
    """It goes back over the fold, which would count twice."""
    return FOLD_ALONE.arc(by_u(FOLD_ALONE, "-1/2", "1/4"), by_u(FOLD_ALONE, "5/16", "-1/2"))


@forgery("orientation")
def a_reversed_exact_piece():
    return PITCHFORK.arc(on_exact(PITCHFORK, "-1/2", "1/2", "0"), on_exact(PITCHFORK, "1/2", "-1/2", "0"))


# Ends.
edit("ends-in-the-wrong-order", "orientation", True, "hopf", NO_CLAIMS | {"branch.ends": ["1/4", "1/8"]})
edit("an-arc-of-no-length", "orientation", True, "hopf", NO_CLAIMS | {"branch.ends": ["1/4", "1/4"]})
edit("a-start-before-the-first-piece", "ends", False, "hopf", {"branch.ends.0": "-250000000001/1000000000000"})
edit("short-of-the-range", "ends", False, "fold", {"branch.ends.1": "500000000001/1000000000000"})
edit("short-of-the-range-by-u", "ends", False, "fold", {"branch.ends.0": "562500001/1000000000"})
edit("beyond-the-fold", "ends", False, "fold", only(1) | {"branch.ends": ["-1p-60", None]})
edit("within-the-error-of-the-fold", "ends", False, "fold", only(1) | {"branch.ends": ["-1p-200", None]})

# Claims.
edit("a-hidden-fold", "events", True, "fold", NO_CLAIMS | {"branch.events": []})
edit("a-hidden-hopf-point", "events", True, "hopf", NO_CLAIMS | {"branch.events": []})
edit("a-hopf-point-called-a-fold", "events", True, "hopf", {"branch.events": ["fold"]})
edit("a-fold-called-a-branch-point", "events", True, "fold", {"branch.events": ["branch point"]})
edit("a-branch-point-under-a-constraint", "events", True, "held_mean", {"branch.events": ["branch point"]})
edit("a-branch-point-beside-a-forced-zero", "events", True, "conserved", {"branch.events": ["branch point"]})
edit("an-eigenvalue-not-shown-real", "events", True, "zero_branch", only(1) | {
    f"{FIRST}.stability.mu.0.1": series([2.0**-40]), "branch.events": ["branch point"]
})  # fmt: skip
edit("indices-exchanged", "morse-index", True, "fold", {"branch.morse_indices": [0, 1]})
edit("indices-without-stability", "morse-index", True, "circle", {"branch.morse_indices": [0, 1, 0]})


@forgery("events")
def two_eigenvalues_called_one():
    """Both unknowns have the eigenvalue p, so no disk is apart from the others."""
    problem = walled(
        "u_t = u_xx + p*u; v_t = v_xx + 2*p*v",
        "u_x(0) = 0; u_x(1) = 0; v_x(0) = 0; v_x(1) = 0",
        orders={"u": 2, "v": 2},
    )
    family = Family(problem, Lambda=12, shift=3, w=(1, 1), rows=(0, 1, 2, 3))
    return family.arc(on_exact(family, "-1/4", "1/2", "0", "0"), events=["Hopf"])


def beside(eigenvalue):
    """The eigenvalue p of u, with a rough mu, and a fixed one of v."""
    walls = "u_x(0) = 0; u_x(1) = 0; v_x(0) = 0; v_x(1) = 0"
    problem = walled(f"u_t = u_xx + p*u; v_t = v_xx - {eigenvalue}*v", walls, orders={"u": 2, "v": 2})
    family = Family(problem, Lambda=12, shift=3, w=(1, 1), rows=(0, 1, 2, 3))
    arc = family.arc(on_exact(family, "-1/2", "1/2", "0", "0"), events=["branch point"])
    mu = arc["branch"]["pieces"][0]["stability"]["mu"]
    mu[0][0] = series(interpolated(lambda s: 1 / (s / 2 - 3 + 2**-12), 24))
    return arc


@forgery("events")
def a_neighbour_that_spoils_cauchys_estimate():
    """The two disks are apart on the window, but not for the complex s around it."""
    return beside("1/400")


@forgery("events")
def a_crossing_at_speed_zero():
    """The eigenvalue p^3 changes sign, but Crandall and Rabinowitz's theorem does not apply."""
    family = replace(PITCHFORK, problem=walled("u_t = u_xx + p^3*u - u^3"))
    return family.arc(on_exact(family, "-1/2", "3/4", "0"), events=["branch point"])


@forgery("events")
def a_degenerate_turn_called_a_fold():
    family = Family(walled("u_t = u_xx + p - u^4"))
    return family.arc(by_u(family, "-1/4", "1/2", lambda u: u**4, degree=4), events=["fold"])


# The spectrum.
edit("mu-for-one-s", "events", True, "zero_branch", only(1) | {
    f"{FIRST}.stability.mu.0.0": series([-1 / 3.5]), "branch.events": []
})  # fmt: skip
edit("a-column-without-a-disk", "dominance", False, "hopf", {f"{FIRST}.stability.mu.0": [EMPTY, EMPTY]})


@forgery("sector", alone=False)
def a_Lambda_for_the_middle_only():
    """The eigenvalue p^5 leaves it only near the end of the piece."""
    family = replace(PITCHFORK, Lambda=8, shift=-30, modes=24, problem=walled("u_t = u_xx + p^5*u"))
    return family.arc(on_exact(family, "-1/2", "25/16", "0"))


@forgery("sector")
def an_eigenvalue_beyond_Lambda():
    """The column of the eigenvalue p is dropped, and the index would be 0."""
    family = Family(walled("u_t = 16*u_xx + p*u"), Lambda=4, w=(1 / 16,))
    return family.arc(on_exact(family, "9", "10", "0"))


@forgery("no-time", alone=False)
def a_time_derivative_that_vanishes_at_one_s():
    symmetrizer = {"pivots": [], "wedges": []}
    family = replace(PITCHFORK, problem=walled("p^2*u_t = u_xx - u"), symmetrizer=symmetrizer, shift=0)
    return family.arc(on_exact(family, "0", "1/2", "0"))


@forgery("sector-class")
def a_diffusion_that_varies_in_x():
    """The lemma would read it in the middle of the interval."""
    family = replace(PITCHFORK, problem=walled("u_t = (1 + p*x/100)*u_xx - u"))
    return family.arc(on_exact(family, "1/4", "1/2", "0"))


@forgery("zeros")
def a_forced_zero_that_one_piece_does_not_see():
    """The law's weight p vanishes on the first piece. The stretch on the second would be called linearly stable."""
    law = {"weights": [["param", "p"]], "flux": ["mul", ["param", "p"], ["var", 0, 1]], "equation": None}
    family = replace(PITCHFORK, problem=walled("u_t = u_xx"), laws=[law])
    return family.arc(on_exact(family, "0", "1", "0"), on_exact(family, "1", "9/8", "0"))


@forgery("within-Lambda", alone=False)
def a_disk_on_the_right_outside_Lambda():
    """The false mu is that of an eigenvalue 40. Its disk is large, and reaches beyond Lambda."""
    arc = edited(document("zero_branch"), only(0))
    claim = arc["branch"]["pieces"][0]["stability"]
    claim["shift"], claim["mu"][0][0] = "3", series(np.array([-1 / 6.0]))
    return arc


# Exact branches.
edit("too-few-formulas", "exact", False, "held_mean", {f"{FIRST}.exact": [ONE]})
edit("a-formula-with-x", "scope", False, "zero_branch", only(0) | {f"{FIRST}.exact": [["mul", ["num", "0"], ["x"]]]})
edit("a-formula-with-a-pole", "undefined", False, "zero_branch", only(1) | {
    f"{FIRST}.exact": [["mul", ["num", "0"], ["div", ONE, ["param", "p"]]]]
})  # fmt: skip
edit("a-deviation-on-the-branch", "exact", True, "zero_branch", only(0) | {
    f"{FIRST}.solution.segments.0.state.0.0": series([2.0**-40])
})  # fmt: skip
edit("a-parameter-that-turns", "exact", True, "zero_branch", only(0) | {
    f"{FIRST}.solution.segments.0.state.1.0": series([[-5 / 8], [3 / 8], [2.0**-40]])
})  # fmt: skip
edit("an-offset-of-zero", "functional", False, "pitchfork", {"branch.pieces.1.functional.offset": "0"})
edit("l-reads-p-through-the-branch", "functional", True, "pitchfork", {
    "branch.pieces.1.functional.terms": lambda terms: [*terms, [0, 1, 1, 0, "1p-60"]]
})  # fmt: skip


@forgery("exact")
def a_formula_that_solves_nothing():
    """Dividing by s drops the 1/8, and the perturbed pitchfork would seem to meet u = 0."""
    return edited(document("pitchfork"), only(1) | {"problem": walled("u_t = u_xx + p*u - u^3 + 1/8")})


@forgery("exact")
def a_formula_that_misses_a_condition():
    problem = walled("u_t = u_xx + p*u - u^3", "u_x(0) = 0; u_x(1) = 1/8")
    return edited(document("zero_branch"), {"problem": problem})


@forgery("pieces")
def two_exact_branches_as_one():
    return TRANSCRITICAL.arc(on_exact(TRANSCRITICAL, "-1", "0", "1"), on_exact(TRANSCRITICAL, "0", "1/2", "p"))


@forgery("exact")
def an_even_formula_in_an_odd_class():
    family = replace(EVEN, problem=walled("u_t = u_xx + p*(u - u^3)", parities={"u": -1}), Lambda=None)
    return family.arc(unchecked(lambda: on_exact(family, "1/4", "1/2", "1")))
