"""Each rule of the symmetrizer rejects a witness that differs from a valid one in that respect alone."""

import pytest
from flint import arb, fmpq

from steadycert.verifier.inequalities.symmetrizer import cells
from steadycert.verifier.inequalities.symmetrizer.forms import Form, check_positive
from steadycert.verifier.inequalities.symmetrizer.lemma import check_symmetrizer
from steadycert.verifier.rules import Budget, Limits, Rejected, require
from steadycert.verifier.statement.terms import Jet
from tests.verifier.symmetrizer.explicit import (
    ANTIDERIVATIVE,
    DIRICHLET,
    ENERGY,
    INTEGRAL,
    SLOPE,
    THETA,
    U,
    ball,
    heat,
    problem,
    term,
    unknown,
    witness,
)

TINY = fmpq(1, 10**30)


def verdict(linearised, Lambda=64, **options):
    try:
        with Budget(Limits(), 0).in_force():
            check_symmetrizer(linearised, witness(linearised, **options), fmpq(Lambda), THETA)
    except Rejected as error:
        return str(error)
    return "accepted"


def test_the_energy_form_is_accepted():
    assert verdict(heat()) == "accepted"
    assert verdict(heat(), radii=(60, 100, 500), angles=(fmpq(1, 4), THETA, fmpq(5, 8))) == "accepted"
    assert verdict(heat(), form=[ENERGY, term(U, U, [])]) == "accepted"


@pytest.mark.parametrize(
    "rule, linearised, options",
    [
        ("wedge-cover", heat(), {"angles": [THETA - TINY]}),
        ("wedge-cover", heat(mass=-1), {"angles": []}),
        ("wedge-order", heat(), {"angles": [2]}),  # both corners on the real axis
        ("wedge-order", heat(), {"angles": [THETA, fmpq(1, 2), THETA]}),
        ("cell-cover", heat(), {"Lambda": 20}),
        ("cell-cover", heat(), {"Lambda": 64 - TINY}),
        ("cell-cover", heat(mass=-1), {"radii": []}),
        ("cell-order", heat(mass=-1), {"radii": [-64]}),  # backward diffusion, tested in the opposite sector
        ("cell-order", heat(a=-1, mass=-1), {"radii": [0]}),
        ("cell-order", heat(), {"radii": [64, 60]}),
    ],
)
def test_the_cells_must_cover_the_sector(rule, linearised, options, monkeypatch):
    assert verdict(linearised, **options).startswith(f"[{rule}]")
    monkeypatch.setattr(cells, "require", lambda holds, name, message: require(holds or name == rule, name, message))
    assert verdict(linearised, **options) == "accepted"


@pytest.mark.parametrize(
    "linearised, options, cell",
    [
        (heat(), {"form": [term(U, SLOPE, [1])]}, 0),  # fails at the upper corner only
        (heat(), {"form": [term(U, SLOPE, [1], [-8])], "radii": [20]}, 0),  # at the real corner only
        (heat(), {"radii": [20, 64]}, 0),  # at a bounded cell's inner corners only
        (heat(a=-100, mass=-1), {"radii": [20, 200]}, 0),  # at its outer corners only
        (heat(a=-1000, mass=-1), {"radii": [20, 200]}, 1),  # backward diffusion: fine at tau = 1, but not beyond
    ],
)
def test_each_corner_and_each_tau_counts(linearised, options, cell):
    assert verdict(linearised, **options).startswith(f"[form-definite] R of wedge 0, cell {cell} ")


def test_a_later_wedge_is_tested_too():
    assert verdict(heat(), angles=[fmpq(1, 2), fmpq(4, 5)]).startswith("[form-definite] R of wedge 1,")


def test_a_middle_partial_sum_counts():
    """10 tau^2 - 30 tau + 21 is positive at 1 and for large tau, and negative at 3/2."""
    form = Form()
    for power, c in enumerate([21, -30, 10]):
        form.add(U, U, power, ball([c]))
    with pytest.raises(Rejected, match="form-definite"):
        check_positive(form, [U], "R")


@pytest.mark.parametrize("mode", [16, 2048])
def test_what_lies_between_the_nodes_counts(mode):
    """a = c (1 - T_mode) vanishes at the first nodes, or at all that are ever taken."""
    assert verdict(heat(a=ball([8, *[0] * (mode - 1), -8]))) == "accepted"
    assert verdict(heat(a=ball([70, *[0] * (mode - 1), -70]))).startswith("[form-definite]")


def test_what_lies_between_the_nodes_in_s_counts():
    assert verdict(heat(a=ball([20], [], [], [], [-20]))) == "accepted"
    assert verdict(heat(a=ball([21], [], [], [], [-21]))).startswith("[form-definite]")


def test_every_member_of_a_ball_counts():
    assert verdict(heat(a=ball([30], radius=7))) == "accepted"
    assert verdict(heat(a=ball([30], radius=12))).startswith("[form-definite]")


def test_the_highest_coefficient_counts():
    assert verdict(heat(top=ball([1, 1], exponent=-3))) == "accepted"
    assert verdict(heat(top=-2)).startswith("[form-definite]")  # backward diffusion, with a w of the wrong sign
    assert verdict(heat(top=ball([-1, 1]))).startswith("[undefined]")
    assert verdict(heat(top=-1)).startswith("[pivot]")


def robin(beta):
    """u(1) = beta u'(1) has an eigenvalue near 1 / beta^2 if beta > 0."""
    return heat(conditions=[DIRICHLET[0], {(0, 1, 0, 0): 1, (0, 1, 0, 1): -beta}])


def test_a_tiny_entry_of_a_condition_is_not_zero():
    form = [ENERGY, term(SLOPE, SLOPE, [0, -1], power=fmpq(-1, 2), exponent=-6)]
    assert verdict(robin(0), form=form) == verdict(robin(-TINY), form=form) == "accepted"
    for beta in (TINY, arb(0, 1e-30)):
        assert verdict(robin(beta), form=form).startswith("[form-definite] T ")


def test_a_negative_depth_is_rejected():
    """This form masks the tiny entry for all tau, and its R is definite for tau = 1."""
    form = [ENERGY, term(SLOPE, SLOPE, [0, -1], exponent=-6)]
    assert verdict(robin(TINY), form=form).startswith("[form-depth] in R ")
    assert verdict(robin(TINY), form=form, radii=[64, 65]).startswith("[form-depth] in R of wedge 0, cell 1 ")


def test_a_tiny_entry_of_an_equation_is_not_zero():
    """With u' + u = lambda mass u and u(-1) = u(1), the eigenvalue is 1 / mass."""

    def transport(mass):
        ring = [(0, {(0, -1, 0, 0): 1, (0, 1, 0, 0): -1})]
        return problem([unknown(1)], [{0: {U: ball([1])}}], [{0: {U: mass}}], ring)

    assert verdict(transport(ball([])), form=[term(U, U, [-1])]) == "accepted"
    assert verdict(transport(ball([1], exponent=-200)), form=[term(U, U, [-1])]).startswith("[form-definite]")


def test_each_slot_needs_a_diagonal_entry():
    assert verdict(heat(mass=-1), form=[]).startswith("[form-diagonal] R ")
    assert verdict(heat(), pivots=[(0, 0, -1, 0, 0)]).startswith("[form-diagonal] T ")  # a condition is not used


def test_the_constant_of_an_integral_is_part_of_Y():
    """u_t = u_xx + 500 integral(u) with Neumann ends has the eigenvalue 1000, though u_t = u_xx has none."""
    V = [{0: {Jet(2, 0): ball([500])}, 1: {U: ball([-1])}}]
    rows = [{(0, side, 0, 1): 1} for side in (-1, 1)]
    rows += [{(0, side, 1, 0): 2, (0, side, 2, 0): -side} for side in (-1, 1)]
    linearised = problem([unknown(), ANTIDERIVATIVE, INTEGRAL], V, [{0: {U: ball([1])}, 1: {}}], enumerate(rows))
    form = [ENERGY, term(Jet(1, 0), Jet(1, 0), [0, 1])]
    assert verdict(linearised, form=form).startswith("[form-diagonal] R ")


@pytest.mark.parametrize(
    "rule, linearised, pivots",
    [
        ("pivot", heat(conditions=[DIRICHLET[0], {(0, 1, 0, 0): arb(1, 2)}]), None),
        ("undefined", heat(conditions=[DIRICHLET[0], {(0, 1, 0, 0): ball([1], [2])}]), None),  # 1 + 2s
        ("pivot", heat(), [(0, 0, -1, 0, 0), (1, 0, 1, 0, 1)]),
        ("pivot", heat(), [(0, 0, -1, 0, 0), (1, 0, 0, 0, 0)]),
        ("pivot", robin(arb(1) / 3), [(0, 0, -1, 0, 0), (1, 0, 1, 0, 0), (1, 0, 1, 0, 1)]),  # one condition as two
        ("pivot", robin(1), [(0, 0, -1, 0, 0), (1, 0, 1, 0, 0), (1, 0, 1, 0, 1)]),
        ("pivot-row", heat(), [(0, 0, -1, 0, 0), (1, 0, 1, 0, 0), (2, 0, 1, 0, 1)]),
    ],
)
def test_pivots(rule, linearised, pivots):
    assert verdict(linearised, pivots=pivots).startswith(f"[{rule}]")


@pytest.mark.parametrize("joint", [0, 1])
def test_each_joint_counts(joint):
    def with_source(strength):
        """The slope falls by strength * u at that joint, which gives an eigenvalue near strength^2 / 4."""
        rows = [{(0, -1, 0, 0): 1}, {(2, 1, 0, 0): 1}]
        for s in (0, 1):
            rows.append({(s, 1, 0, 0): 1, (s + 1, -1, 0, 0): -1})
            rows.append({(s, 1, 0, 1): 1, (s + 1, -1, 0, 1): -1, (s, 1, 0, 0): -strength * (s == joint)})
        return heat(conditions=rows, segments=3)

    assert verdict(with_source(-100)) == "accepted"
    assert verdict(with_source(100)).startswith("[form-definite] T ")


def test_each_segment_counts():
    rows = [{(s, side, 0, 0): 1} for s in (0, 1) for side in (-1, 1)]
    linearised = heat(conditions=rows, segments=2)
    linearised.V[1] = heat(a=100).V[0]
    assert verdict(linearised).startswith("[form-definite] R of wedge 0, cell 0 on segment 1 ")
    assert verdict(linearised, forms=[[ENERGY]]).startswith("[form-count]")


@pytest.mark.parametrize("slot", [Jet(0, 2), Jet(1, 0)])
def test_a_form_has_only_slots_of_Y(slot):
    assert verdict(heat(), form=[ENERGY, term(U, slot, [1])]).startswith("[form-slot]")
    assert verdict(heat(), form=[ENERGY, term(slot, U, [1])]).startswith("[form-slot]")


def test_only_a_centre_needs_no_condition():
    assert verdict(heat(conditions=DIRICHLET[1:], centre=1)) == "accepted"
    assert verdict(heat(conditions=DIRICHLET[1:])).startswith("[form-diagonal] T ")
    assert verdict(heat(conditions=[], centre=1)).startswith("[form-diagonal] T ")
    second_is_free = heat(conditions=[{(s, 1, 0, 0): 1} for s in (0, 1)], centre=1, segments=2)
    assert verdict(second_is_free).startswith("[form-diagonal] T ")


def test_each_radial_unknown_has_its_own_m():
    def pair(m):
        V = [{b: {Jet(b, 0): ball([30])} for b in (0, 1)}]
        mass = [{b: {Jet(b, 0): ball([1])} for b in (0, 1)}]
        return problem([unknown(2, 2), unknown(2, m)], V, mass, [(b, {(0, 1, b, 0): 1}) for b in (0, 1)])

    form = [ENERGY, term(Jet(1, 0), Jet(1, 1), [1], [-1])]
    assert verdict(pair(2), form=form) == "accepted"
    assert verdict(pair(1), form=form).startswith("[form-definite]")


@pytest.mark.parametrize(
    "rule, options",
    [
        ("limit", {"form": [term(U, SLOPE, [1], [-1], power=10**100)]}),
        ("limit", {"form": [term(U, SLOPE, [1], [-1], power=fmpq(1, n)) for n in (101, 103, 107)]}),
        ("work", {"form": [term(U, SLOPE, [1, *[0] * 8000, 1], [-1], power=-n) for n in range(40)]}),
    ],
)
def test_a_hostile_witness_costs_little(rule, options):
    budget = Budget(Limits(), 0)
    budget.work = 10**8
    with budget.in_force(), pytest.raises(Rejected, match=rf"\[{rule}\]"):
        check_symmetrizer(heat(), witness(heat(), **options), fmpq(64), THETA)
