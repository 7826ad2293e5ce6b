"""Values, joints, and the zero eigenvalues that laws and translation prove."""

from fractions import Fraction
from types import SimpleNamespace

import msgpack
import pytest
from flint import arb, fmpq

from steadycert.verifier import Rejected, verify
from steadycert.verifier.inequalities.count import spectrum_of
from steadycert.verifier.inequalities.joints import joint_defect
from steadycert.verifier.inequalities.laws import Zeros, check_laws, proved_zeros
from steadycert.verifier.inequalities.values import as_rationals, enclose_values
from steadycert.verifier.ledger import Ledger
from steadycert.verifier.statement.records import Disk, Group
from tests.corpus.forgeries import edited
from tests.corpus.format2.explicit import roots
from tests.corpus.format2.proofs import document
from tests.verifier import exact
from tests.verifier.inequalities.states import solution_about
from tests.verifier.statement.notation import problem

pytestmark = pytest.mark.usefixtures("high_precision")
RING = "u(0) = u(1); u_x(0) = u_x(1)"


def enclosed(posed, states, values, **options):
    system, solution = solution_about(posed, states, values=[(*value, "") for value in values], **options)
    return enclose_values(system, solution, Ledger())


def test_values_of_each_kind_across_a_jump():
    # u = x on [0, 1], and then u = 3 - 2x on [1, 2] and on [2, 3].
    posed = problem(conditions="u(0) = 0; u(2) = -3", domain=(0, 3), points={1: "u; (2*step(1, -1) - step(1, 1))*u_x"})
    states = [[(c, [])] for c in ([0.5, 0.5], [0, -1], [-2, -1])]
    expected = {
        ("point", "u_x", "1"): 1,
        ("point", "u*x", "2"): -2,
        ("point", "u", "2.75"): fmpq(-5, 2),
        ("point", "u_x", "0"): 1,
        ("point", "u", "3"): -3,
        ("point", "log(u)", "exp(-1)"): -1,
        ("integral", "u^2", None): 5,
        ("min", "u*(x - 3)", None): -2,
        ("max", "u*(x - 3)", None): fmpq(9, 8),
    }
    found = enclosed(posed, states, expected, joints=[[], ["1/2"]])
    for (mid, radius), value in zip(found, expected.values(), strict=True):
        assert abs(mid - value) <= radius < fmpq(1, 10**50)


def test_a_point_outside_the_interval_is_refused():
    for point in ("1 + 1e-300", "-1e-300"):
        with pytest.raises(Rejected, match="value-point"):
            enclosed(problem(), [[([1], [])]], [("point", "u", point)])


@pytest.mark.parametrize("m", [fmpq(1, 2), fmpq(2), fmpq(30)])
def test_the_second_derivative_at_a_centre_holds_for_the_whole_ball(m):
    posed = problem(f"u_t = u_xx + {m}*u_x/x", "u(1) = 0", domain=(0, 2), centres={"u": str(m)})
    laplacian = [1, -2, 3, Fraction(1, 2)]
    _, solution = solution_about(posed, [[([0], laplacian)]], radius=0.25)
    ball = solution.derivative(0, 0, 2)
    assert 0.5 <= ball.radius < 0.501
    for k in range(25):
        moved = exact.differentiate(exact.radial(exact.add(laplacian, exact.mode(k, 0.25)), m))
        for t in (arb(-1), arb(-0.96875), arb(0.5), arb(1)):
            assert ball.at(t).contains(sum(exact.ball_of(y) * t.chebyshev_t(j) for j, y in enumerate(moved)))


def test_printed_values_contain_the_ball_and_respect_the_accuracy():
    for value in (arb(1, 1e-9) / 3, arb(0), arb(-5), arb((1, -(2**60))), arb(1e300, 1)):
        for accuracy in (fmpq(0), fmpq(-1), fmpq(1, 1000)):
            mid, radius = as_rationals(value, accuracy)
            assert abs(value - mid) < radius and accuracy <= radius
            assert radius == accuracy or radius < 1.001 * value.rad() + 1e-100


def test_the_same_root_may_cross_a_joint():
    assert verify(msgpack.packb(edited(document("stationary"), roots(1, 1)))).segments == 2


def test_the_defect_at_a_joint_covers_the_hull():
    # Between v = 1 and v = 2, L = 2v runs from 2 to 4. The other unknown adds 1/2 to the column of v.
    posed = problem("0 = v^2; 0 = y + v/2", "", {"v": 0, "y": 0})
    states = [[([], [v]), ([], [])] for v in (1, 2)]
    _, solution = solution_about(posed, states, w=[[[0.25], []], [[], [1]]], joints=[["1/2"]])
    assert 1 <= joint_defect(solution, 0, 1) < 1 + 1e-8


def zeros(equation, laws, state=([0, 1], []), w=0.25, **options):
    posed = problem(equation, RING, **options)
    laws = [([weight], flux, None) for weight, flux in laws]
    system, solution = solution_about(posed, [[state]], 1e-9, [[[w]]], laws=laws, spectral_rows=[0, 1])
    check_laws(system, solution)
    return proved_zeros(system, system.eigenvalue_problem, solution)


def test_zeros_by_laws_and_translation():
    mass, twice = ("1", "u_x"), ("2", "2*u_x")
    assert zeros("u_t = u_xx + u", []) == Zeros(0, True, 1)
    assert zeros("u_t = u_xx", [mass]) == Zeros(1, True, 2)
    assert zeros("u_t = u_xx", [("0", "0"), mass, twice]) == Zeros(1, True, 2)
    assert zeros("exp(u)*u_t = u_xx", [mass]) == Zeros(1, True, 1)
    assert zeros("u_t = u_xx + x", []) == Zeros(0, False, 0)


def test_translation_needs_a_state_that_varies_and_a_smooth_seam():
    assert zeros("u_t = u_xx", [("1", "u_x")], state=([1, 1e-10], [])) == Zeros(1, False, 1)
    # The second derivative is -4 at the left end and 4 at the right end, and both solve the equation.
    assert not zeros("u_t = u_xx^2 - 16", [], state=([], [0, 1]), w=-1 / 32).translation


def test_a_disk_is_zero_only_if_it_contains_0_and_nothing_more():
    def spectrum(multiplicity, *groups):
        listed = [Group(Disk(*map(fmpq, disk)), count) for disk, count in [((9, 0, 1), 3), *groups]]
        return spectrum_of(SimpleNamespace(eigenvalues=listed, morse_index=3), Zeros(1, True, multiplicity))[:3]

    assert spectrum(2, ((0, 0, 1), 2), ((-5, 0, 1), 1)) == ((3, 3), 1, 2)
    assert spectrum(1, ((0, 0, 1), 2)) == ((3, 5), None, 0)
    assert spectrum(1, ((1, 5, 1), 1), ((1, 0, 1), 1)) == ((3, 4), 2, 1)
    assert spectrum(1, ((0, 2, 1), 1)) == ((3, 4), None, 0)
