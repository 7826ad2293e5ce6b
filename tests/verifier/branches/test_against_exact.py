"""Each new step of docs/branch-mathematics.md against exact arithmetic or a closed form."""

import random
from fractions import Fraction

import msgpack
import pytest
from flint import acb, arb, arb_poly, ctx, fmpq, fmpq_poly, fmpz_poly

from steadycert.verifier.arithmetic.balls import Ball
from steadycert.verifier.arithmetic.polynomials import Polynomial
from steadycert.verifier.arithmetic.space import Unit
from steadycert.verifier.branches.curves import WHOLE, Curve, Interval, merged, near
from steadycert.verifier.branches.disks import UNBOUNDED, Disks, MovingColumn
from steadycert.verifier.branches.events import Setting, Window, survey
from steadycert.verifier.branches.index import count_along
from steadycert.verifier.branches.lowering import PieceLowering
from steadycert.verifier.branches.records import branch_of
from steadycert.verifier.inequalities.disks import Norms
from steadycert.verifier.rules import Budget, Limits, Rejected
from steadycert.verifier.statement.terms import walk
from tests.verifier import exact
from tests.verifier.branches.arcs import document
from tests.verifier.exact import ETA, ball_of, chebyshev

SEEDS = range(8)


@pytest.fixture(autouse=True)
def high_precision():
    with ctx.workprec(300):
        yield


def units(degree, kinds=(False,)):
    return [Unit(j, imaginary) for j in range(degree + 1) for imaginary in kinds]


def at_s(table, s):
    """Of a real table, as a series in t."""
    total = []
    for (j, _), series in table.items():
        total = exact.add(total, series, Fraction(str(chebyshev(j)(s))))
    return total


@pytest.mark.parametrize("seed", SEEDS)
def test_the_product_in_both_variables_is_exact(seed):
    rng = random.Random(seed)
    kinds = [(False,), (True,), (False, True)]
    a, b = (exact.random_polynomial(rng, [*rng.sample(units(5, rng.choice(kinds)), 4), Unit(3, False)]) for _ in "ab")
    assert exact.are_equal(exact.table(a * b), exact.multiply_tables(exact.table(a), exact.table(b)))


@pytest.mark.parametrize("seed", SEEDS)
def test_dividing_by_s_is_exact(seed):
    y = exact.random_polynomial(random.Random(seed), units(seed))
    times_s = exact.multiply_tables(exact.table(y.over_s()), {(1, False): [Fraction(1)]})
    assert exact.are_equal(exact.add_tables(times_s, {(0, False): at_s(exact.table(y), 0)}), exact.table(y))


def test_the_norm_of_dividing_by_s_is_reached_in_the_limit():
    home = exact.space(degree=100)
    radius = Ball(home, Polynomial({}, 0), arb(1)).over_s().radius
    norms = [Polynomial({Unit(j, False): fmpz_poly([1])}, 0).over_s().norm(home) / home.eta**j for j in range(60)]
    assert all(norm < radius for norm in norms) and norms[-1] > radius * (1 - arb(2) ** -15)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_slice_contains_the_function_at_each_s_in_it(seed):
    rng = random.Random(seed)
    ball = exact.random_ball(rng, exact.space(degree=9), units=units(6))
    for radius in (fmpq(1), fmpq(1, 16), fmpq(1, 1000)):
        middle = (1 - radius) * rng.choice([-1, 1, fmpq(1, 3)])
        piece = ball.at_parameter(arb(middle) + arb(0, arb(radius)))
        assert all(exact.contains(piece, at_s(exact.table(ball.mid), middle + k * radius)) for k in (-1, 0, 1))
        assert piece.radius < 37 * radius * ball.mid_norm


@pytest.mark.parametrize("order", [0, 1, 2])
def test_a_curve_holds_the_derivatives_of_each_member(order):
    rng = random.Random(order)
    coefficients = [fmpq(rng.randint(-99, 99), 64) for _ in range(7)]
    curve = Curve([*map(arb, coefficients)], arb(1), ball_of(ETA))
    worst = 0
    for j in range(40):
        error = chebyshev(j) / fmpq(*(ETA**j).as_integer_ratio())
        member = sum((y * chebyshev(k) for k, y in enumerate(coefficients)), error)
        for _ in range(order):
            member, error = member.derivative(), error.derivative()
        worst = max(worst, error(1))
        for interval in (WHOLE, Interval(fmpq(7, 8), fmpq(1)), Interval.at(1), Interval.at(-1)):
            assert all(curve.on(interval, order).contains(arb(member(s))) for s in (*interval, interval.middle))
    assert curve.on(Interval.at(1), order).rad() < arb(worst) * (fmpq(31, 10) if order == 2 else fmpq(101, 100))


@pytest.mark.parametrize("seed", SEEDS)
def test_the_spread_holds_for_complex_s(seed):
    rng = random.Random(seed)
    polynomial = fmpq_poly([rng.randint(-9, 9) for _ in range(8)])
    middle, distance = fmpq(rng.randint(-8, 8), 8), fmpq(1, 4)
    value, spread = near(arb_poly(polynomial), middle, distance)
    circle = [middle + arb(distance) * acb(fmpq(k, 16)).exp_pi_i() for k in range(32)]
    distances = [abs(arb_poly(polynomial)(s) - value) for s in circle]
    assert not any(own > spread for own in distances) and any(own > spread / 3 for own in distances)


def test_each_root_lies_in_a_run_and_only_simple_ones_pass():
    roots = [fmpq(-1, 3), fmpq(0), fmpq(1, 2), fmpq(1, 2)]
    polynomial = fmpq_poly([1])
    for root in roots:
        polynomial *= fmpq_poly([-root, 1])
    curve = Curve([*map(ball_of, exact.in_modes(polynomial))], arb(2) ** -80, ball_of(ETA))
    runs = curve.may_equal(fmpq(0))
    assert (
        [run.meets(Interval.at(root)) for run, root in zip(runs, roots, strict=False)]
        == [True] * 3
        == [True] * len(runs)
    )
    assert [curve.passes(fmpq(0), run) for run in runs] == [True, True, False]
    assert not curve.passes(fmpq(0), Interval(fmpq(-1, 2), fmpq(1)))  # the signs at the ends agree
    assert not curve.passes(fmpq(0), Interval(fmpq(7, 8), fmpq(29, 32)))  # so they do where it is monotone
    assert not curve.passes(fmpq(1, 1000), Interval(fmpq(-1, 6), fmpq(1)))  # they differ, but there are three roots


def test_a_ball_lies_in_the_interval_around_it():
    ball = arb(fmpq(1, 4)) + arb(0, arb(2) ** -200)
    low, high = Interval.around(ball)
    assert arb(low) <= ball <= arb(high) and high - low < fmpq(1, 2**140)
    assert merged([Interval.at(1), WHOLE, Interval.at(0), Interval.at(2)]) == [WHOLE, Interval.at(2)]


def column(real, imaginary=(), G=0, H=0, R=0, shift=2, size=20, number=0):
    """mu is given in powers of s."""
    norms = Norms(*(arb(fmpq(str(Fraction(str(y))))) for y in (G, H, R)))
    parts = (arb_poly([fmpq(str(Fraction(str(y)))) for y in own]) for own in (real, imaginary))
    return MovingColumn(number, norms, *parts, fmpq(shift), fmpq(size))


@pytest.mark.parametrize("seed", SEEDS)
def test_a_moving_disk_contains_the_disk_at_each_complex_s(seed):
    rng = random.Random(seed)
    own = column([-0.5, rng.randint(-9, 9) / 40, 0.1], [0.25, rng.randint(-9, 9) / 40], G=0.1, H=0.2, R=0.01)
    middle, distance = fmpq(rng.randint(-2, 2), 8), fmpq(1, rng.choice([8, 1000]))
    disk = own.disk(middle, distance)
    room = []
    for k in range(32):
        s = middle + arb(distance) * acb(fmpq(k, 16)).exp_pi_i()
        mu = own.real(s) + own.imaginary(s) * acb(0, 1)
        radius = own.norms.R / (abs(mu) * (abs(mu) - own.norms.H))
        assert radius < disk.own_radius and abs(mu) < disk.largest_mu
        room.append(disk.radius - abs(2 + 1 / mu - disk.centre) - radius)
    assert all(gap > 0 for gap in room) and any(gap < disk.radius / 2 for gap in room)


def test_a_column_is_dropped_only_if_it_may_be_at_every_s():
    assert column([0.02, 0.01], G=0.19, H=0.01).disk(fmpq(0), fmpq(1)) is None
    assert column([0.02, 0.01], G=0.21, H=0.011).disk(fmpq(0), fmpq(1)) is UNBOUNDED


def test_a_disk_is_inside_only_with_its_radius():
    assert column([0.1], R=0.09).disk(fmpq(0), fmpq(0)).is_inside
    assert not column([0.1], R=0.11).disk(fmpq(0), fmpq(0)).is_inside


def count(*columns, zeros=0):
    return count_along(Disks(list(columns), ball_of(ETA)), zeros)


def test_the_window_is_where_the_disk_meets_the_axis():
    """The centre is 2 - 1 / m and the radius R / m^2, for m = 1/2 + s/8. They agree in size where 2 m^2 - m = +-R."""
    index = count(column([-0.5, -0.125], R=0.001))
    (run,) = index.bounds
    low, high = (8 * ((1 + (1 + arb(k) * 8 / 1000).sqrt()) / 4 - fmpq(1, 2)) for k in (-1, 1))
    assert 1.1 * low < arb(run.low) < low and high < arb(run.high) < 1.1 * high
    assert [index.on(interval) for interval in (Interval.at(-1), run, Interval.at(1))] == [(0, 0), (0, 1), (1, 1)]


def test_motion_along_the_imaginary_axis_does_not_widen_a_window():
    """With the shift 0, the centre 1 / mu has the sign of Re mu."""
    (run,) = count(column([0, 1e-6], [1, 0.5], R=1e-20, shift=0)).bounds
    assert run.meets(Interval.at(0)) and run.radius < fmpq(1, 10**13)


def test_a_chain_of_disks_to_the_axis_leaves_all_its_eigenvalues_in_doubt():
    on_axis, near_it, apart = column([-0.5], R=0.1), column([-0.7], R=0.1), column([1], R=0.1)
    assert count(on_axis, near_it, apart).on(WHOLE) == (1, 3)
    assert count(on_axis, apart).on(WHOLE) == (1, 2)
    assert count(on_axis, near_it, apart, zeros=1).on(WHOLE) == (1, 2)
    assert count(on_axis, apart, zeros=1).is_decided(WHOLE)
    assert not count(on_axis, column([-0.5], R=0.1), apart, zeros=1).is_decided(WHOLE)


def test_a_disk_on_the_right_counts_only_inside_Lambda():
    """Not dropped, thanks to G, but the disk about 27 may hold no eigenvalue."""
    with pytest.raises(Rejected, match="within-Lambda"):
        count(column([0.04], G=0.5, R=1e-6))
    assert count(column([-0.04], G=0.5, R=1e-6)).on(WHOLE) == (0, 0)


def crossings(*columns, eta=ETA, at=0):
    window = Interval(at - fmpq(1, 10**6), at + fmpq(1, 10**6))
    return Disks(list(columns), ball_of(eta)).crossings(window)


def test_a_crossing_needs_more_speed_than_an_analytic_error_can_undo():
    """An error of size 4 R within 1/32 of the window can have the slope 128 R. The centre's speed is 1/2."""
    assert [own.is_real for own in crossings(column([-0.5, -0.125], R=1 / 300))] == [True]
    assert crossings(column([-0.5, -0.125], R=1 / 255)) is None


def test_a_complex_disk_lies_in_the_ellipse_only_if_its_foci_say_so():
    """For eta = 2 the semi-axes are 5/4 and 3/4."""
    disks = Disks([], arb(2))
    for middle in (fmpq(k, 4) for k in range(-4, 5)):
        distance = max(fmpq(k, 200) for k in range(200) if disks.is_in_ellipse(middle, fmpq(k, 200)))
        circle = [middle + arb(distance) * acb(fmpq(k, 16)).exp_pi_i() for k in range(32)]
        sums = [abs(s - 1) + abs(s + 1) for s in circle]
        assert all(total < 2.5 for total in sums) and any(total > 2.2 for total in sums)
    assert not disks.is_in_ellipse(fmpq(1), fmpq(22, 100)) and disks.is_in_ellipse(fmpq(1), fmpq(20, 100))
    assert not disks.is_in_ellipse(fmpq(0), fmpq(645, 1000)) and disks.is_in_ellipse(fmpq(0), fmpq(640, 1000))


@pytest.mark.parametrize(("R", "side"), [(3.9, -1), (4.1, 0)])
def test_a_disk_is_clear_only_beyond_its_radius(R, side):
    """The centre is -1/4, and the radius R / 16."""
    own = column([-4], R=R, shift=0)
    assert own.side(own.disk(fmpq(0), fmpq(1)), WHOLE) == side


def test_a_crossing_needs_room_in_the_complex_plane():
    moving = column([-0.5, -0.125], R=1e-3)
    assert crossings(moving) is not None
    assert crossings(moving, eta=Fraction(1025, 1024)) is None  # the ellipse is too thin
    assert crossings(column([-0.375, -0.125], R=1e-3), eta=Fraction(33, 32), at=1 - fmpq(1, 10**5)) is None
    assert crossings(moving, column([-0.495], R=1e-4)) is None  # this is apart on the window only
    assert crossings(column([-0.5, -0.125], R=1e-3, size=fmpq(201, 100))) is None  # and this inside


def test_a_column_with_an_imaginary_part_is_not_known_to_be_real():
    assert [own.is_real for own in crossings(column([-0.5, -0.125], [0, 1e-30], R=1e-9))] == [False]


RISING, FALLING = [-0.5, -0.125], [-0.5, 0.125]  # of mu: the eigenvalue is about s/2, or -s/2
UPPER, LOWER = ([0, 0.125], [1]), ([0, 0.125], [-1])  # with the shift 0, it is about s/8 -+ i
STEADY, TURNING, INFLECTED = [0, 1], [0, 0, 1], [0, 3, 0, 1]  # p in modes; the last is 4 s^3
PLAIN = Setting(is_exact=False, passes_through=False, is_plain=True, has_opposite_class=False)
EXACT, THROUGH = PLAIN._replace(is_exact=True), PLAIN._replace(passes_through=True)


@pytest.mark.parametrize(
    ("p", "mu", "setting", "finding", "is_resolved"),
    [
        (TURNING, [[RISING]], PLAIN, "SADDLE_NODE", True),
        (TURNING, [[RISING]], PLAIN._replace(is_plain=False), "CROSSING", False),
        (TURNING, [[RISING, [0, 1e-30]]], PLAIN, "CROSSING", False),
        (TURNING, [[[1]]], PLAIN._replace(is_plain=False), "TURNING_POINT", True),
        (INFLECTED, [[RISING]], EXACT, "CROSSING", False),
        (INFLECTED, [[[1]]], PLAIN, "NOTHING", False),
        (STEADY, [[RISING]], EXACT, "ON_EXACT_BRANCH", True),
        (STEADY, [[RISING]], PLAIN._replace(has_opposite_class=True), "SYMMETRY_BREAKING", True),
        (STEADY, [[RISING]], PLAIN, "CROSSING", False),
        (STEADY, [[RISING], [FALLING]], EXACT, "NOTHING", False),
        (STEADY, [[[-0.5, 0, 0.125]]], EXACT, "NOTHING", False),
        (STEADY, [[RISING]], THROUGH, "MEETING", True),
        (TURNING, [[RISING]], THROUGH, "MEETING", False),
        (STEADY, [[[-0.5, 0, 0.125]]], THROUGH, "MEETING", False),
        (STEADY, [UPPER, LOWER], PLAIN, "HOPF", True),
        (TURNING, [UPPER, LOWER], PLAIN, "CROSSING", False),
        (STEADY, [UPPER, LOWER], PLAIN._replace(is_plain=False), "CROSSING", False),
        (STEADY, [UPPER, ([0, -0.125], [-1])], PLAIN, "NOTHING", False),
        (STEADY, [UPPER, LOWER, ([0, 0.125], [0.5]), ([0, 0.125], [-0.5])], PLAIN, "CROSSING", False),
    ],
)
def test_each_hypothesis_of_an_event_is_needed(p, mu, setting, finding, is_resolved):
    columns = [column(*own, R=1e-12, shift=0 if len(own) == 2 and len(own[1]) == 1 else 2) for own in mu]
    parts = survey(Curve([*map(arb, p)], arb(2) ** -60, ball_of(ETA)), count(*columns), setting)
    (window,) = (part for part in parts if isinstance(part, Window))
    assert (window.finding.name, window.is_resolved) == (finding, is_resolved)
    assert window.s.meets(Interval.at(0)) and len(parts) == 3


def test_divided_conditions_read_one_copy_of_the_parameter():
    """With u* = p, a row that compared two copies would not vanish at s = 0."""
    arc = document("transcritical")
    piece = arc["branch"]["pieces"][0] | {"stability": None}
    solution = piece["solution"]
    solution |= {"joints": [["1/2"]], "segments": solution["segments"] * 2, "conditions": [[k, 0] for k in range(6)]}
    budget = Budget(Limits(), 0)
    arc["branch"]["pieces"] = [piece]
    certificate = branch_of(msgpack.unpackb(msgpack.packb(arc)), budget)
    system = PieceLowering(certificate.problem, [], "p", certificate.branch.pieces[0], budget).system()
    copies = [
        (row.op == "over_s", {term.data.segment for term in walk([row]) if term.op == "end" and term.data.component})
        for row in system.conditions
    ]
    assert copies == [(True, set()), (True, set()), (True, {0}), (True, set()), (False, {0, 1}), (False, set())]
