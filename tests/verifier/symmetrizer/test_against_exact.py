"""Each step of docs/symmetrizer.md against brute force in exact arithmetic."""

import cmath
import math
from itertools import product
from random import Random

import numpy as np
import pytest
from flint import acb, arb, fmpq, fmpq_mat, fmpq_poly, fmpz_poly
from numpy.polynomial.chebyshev import chebgrid2d

from steadycert.verifier.arithmetic.balls import Ball
from steadycert.verifier.inequalities.symmetrizer.cells import regions
from steadycert.verifier.inequalities.symmetrizer.definite import Table, at_nodes, check_definite, is_definite, strays
from steadycert.verifier.inequalities.symmetrizer.first_order import end_values, first_order, pointwise, trimmed
from steadycert.verifier.inequalities.symmetrizer.forms import Form, check_positive
from steadycert.verifier.inequalities.symmetrizer.lemma import add_end, growth_at, growth_at_zero, read_term
from steadycert.verifier.rules import Rejected
from steadycert.verifier.statement.records import Cell, Wedge, integers
from steadycert.verifier.statement.terms import End, Jet
from tests.verifier.symmetrizer.explicit import (
    ANTIDERIVATIVE,
    INTEGRAL,
    SPACE,
    T,
    ball,
    in_powers,
    problem,
    term,
    unknown,
    value,
)

pytestmark = pytest.mark.usefixtures("high_precision")
XI = (1 + T) / 2
ROOT_OF_TAU = fmpq(3, 2)  # powers of tau are multiples of 1/2 here
SHAPES = {
    "plain": [unknown(2), unknown(0), unknown(3), ANTIDERIVATIVE, INTEGRAL],
    "disk": [unknown(2, 1), unknown(1), unknown(2, 1), ANTIDERIVATIVE, INTEGRAL],
    "unequal": [unknown(2, 1), unknown(0), unknown(2, 3), ANTIDERIVATIVE, INTEGRAL],
}
Y_SLOT, Z_SLOT = Jet(3, 0), Jet(4, 0)


def draws(rng, count, most=9):
    return [rng.randint(-most, most) for _ in range(count)]


def fraction(rng):
    return fmpq(rng.randint(-96, 96), 97)


def random_problem(rng, components, conditions=()):
    """Its coefficients depend on s. The rows are full, but for y itself, which no equation has."""
    jets = [Jet(b, i) for b, v in enumerate(components) for i in range(v.order + v.is_function)]
    jets.remove(Y_SLOT)

    def entry(jet):
        is_top = jet.order == components[jet.component].order
        return ball(draws(rng, 2), draws(rng, 1), exponent=-10 if is_top else 0)

    V = {a: {jet: entry(jet) for jet in jets} for a in range(4)}
    mass = {a: {Jet(b, 0): entry(Jet(b, 0)) for b in (0, 2)} for a in range(4)}
    integrands = {3: {jet: entry(jet) for jet in jets if jet.component < 3}} if components[0].centre else {}
    return problem(components, [V, V], [mass, mass], enumerate(conditions), integrands)


def random_terms(rng, slots):
    pairs = rng.sample(list(product(slots, slots)), 25)
    return [term(j, k, draws(rng, 3), draws(rng, 4), power=fmpq(rng.randint(-2, 2), 2)) for j, k in pairs]


def damping(linearised, slot):
    if slot == Y_SLOT:
        return max(linearised.centres.values()) + 1
    return linearised.centres.get(slot.component, 0) if slot.order == 1 else 0


def exact_form(terms, Y, linearised, at_centre):
    """xi^m Y* Q Y as a polynomial in t. Y maps each slot to its real and its imaginary part."""
    m = int(max(linearised.centres.values()).p) if at_centre else 0
    total = 0 * T
    for b, i, b2, i2, power, real, imaginary in terms:
        (a, a_im), (c, c_im) = Y[b, i], Y[b2, i2]
        q, q_im = (in_powers(integers(part.data, part.width)) for part in (real, imaginary))
        has_xi = at_centre and damping(linearised, Jet(b, i)) + damping(linearised, Jet(b2, i2)) != m
        real_part = q * (a * c + a_im * c_im) - q_im * (a * c_im - a_im * c)
        total += real_part * XI ** (m + has_xi) * ROOT_OF_TAU ** int(2 * power)
    return total


def enclosure(form, Y, t, s):
    total = arb(0)
    for (j, k, power), entry in form.entries.items():
        c = acb(*(arb(part, entry.radius) for part in value(entry.mid, t, s)))
        total += (acb(*Y[j]).conjugate() * c * acb(*Y[k])).real * ROOT_OF_TAU**power * (1 if j == k else 2)
    return total


def exact_slopes(linearised, Y, eigenvalue, t, s, at_centre):
    """Y' at one point, by solving the equations there."""
    orders = [v.order for v in linearised.components.values()]
    (V, _), (mass, _) = linearised.V, linearised.mass

    def apply(row, vector, part):
        return sum(value(entry.mid, t, s)[0] * vector[jet][part] for jet, entry in row.items() if jet in vector)

    re, im = eigenvalue
    times_lambda = {slot: (re * a - im * b, re * b + im * a) for slot, (a, b) in Y.items()}
    top = fmpq_mat([[(a == b) + value(V[a][b, orders[b]].mid, t, s)[0] for b in range(4)] for a in range(4)])
    sides = [[apply(mass[a], times_lambda, part) - apply(V[a], Y, part) for part in (0, 1)] for a in range(4)]
    jets = Y | {(b, orders[b]): u for b, u in enumerate(top.solve(fmpq_mat(sides)).tolist())}
    slopes = {(b, i): jets.get((b, i + 1), (0, 0)) for b, i in Y}
    if at_centre:
        for b, m in linearised.centres.items():  # the Laplacian is v'' + m v' / (1 + t)
            slopes[b, 1] = [jets[b, 2][part] - m * Y[b, 1][part] / (1 + t) for part in (0, 1)]
        m = int(max(linearised.centres.values()).p)
        factor = XI ** (m + 1)  # (factor p)' = xi^m N
        rises = [XI(t) ** m * apply(linearised.integrands[3], jets, part) for part in (0, 1)]
        slopes[Y_SLOT] = [(rises[part] - factor.derivative()(t) * Y[Y_SLOT][part]) / factor(t) for part in (0, 1)]
    return slopes


@pytest.mark.parametrize("shape, segment", [("plain", 0), ("disk", 0), ("unequal", 0), ("unequal", 1)])
def test_R_is_the_derivative_of_the_form(shape, segment):
    rng = Random(shape)
    linearised = random_problem(rng, SHAPES[shape])
    at_centre = bool(linearised.centres) and segment == 0
    system, terms = first_order(linearised, segment), random_terms(rng, linearised.slots)
    Q = [read_term(each, system, 2, pointwise(SPACE)) for each in terms]
    R = growth_at(Ball.of_complex(-3, 5, pointwise(SPACE)), growth_at_zero(Q, system), Q, system, 2)
    for _ in range(3):
        t, s = fraction(rng), fraction(rng)
        Y = {slot: (fraction(rng), fraction(rng)) for slot in linearised.slots}
        slopes = exact_slopes(linearised, Y, (-3 * ROOT_OF_TAU**2, 5 * ROOT_OF_TAU**2), t, s, at_centre)
        tangent = {slot: [Y[slot][part] + slopes[slot][part] * (T - t) for part in (0, 1)] for slot in Y}
        exact = exact_form(terms, tangent, linearised, at_centre).derivative()(t) / XI(t) ** int(system.weight.p)
        found = enclosure(R, Y, t, s)
        assert found.contains(arb(exact)) and found.rad() < 1e-3


@pytest.mark.parametrize("shape", SHAPES)
def test_T_is_what_the_form_loses_between_the_ends(shape):
    rng = Random(shape)
    slots = random_problem(rng, SHAPES[shape]).slots
    ends = [End(segment, side, *slot) for segment in (0, 1) for side in (-1, 1) for slot in slots]
    values = {end: [fraction(rng), fraction(rng)] for end in ends}
    values[End(0, -1, *Z_SLOT)] = values[End(0, 1, *Z_SLOT)]
    special = [End(0, 1, *Y_SLOT), End(0, -1, *Z_SLOT)]
    pivots = rng.sample([end for end in ends if end[2:] not in (Y_SLOT, Z_SLOT)], 4)
    rows = [{end: fraction(rng) + 2 for end in [pivot, *special, *rng.sample(ends, 1)]} for pivot in pivots]
    for part in (0, 1):  # choose the pivots' values so that the conditions hold
        sides = [[-sum(c * values[end][part] for end, c in row.items() if end not in pivots)] for row in rows]
        solved = fmpq_mat([[row.get(pivot, 0) for pivot in pivots] for row in rows]).solve(fmpq_mat(sides))
        for pivot, entry in zip(pivots, solved.entries(), strict=True):
            values[pivot][part] = entry
    linearised = random_problem(rng, SHAPES[shape], rows)
    if linearised.centres:
        values[special[0]] = [a - b for a, b in zip(values[special[0]], values[End(0, -1, *Y_SLOT)], strict=True)]

    P = end_values(linearised, [(number, *pivot) for number, pivot in enumerate(pivots)])
    found, exact = Form(), 0
    for segment in (0, 1):
        system, terms = first_order(linearised, segment), random_terms(rng, slots)
        for side in (-1, 1):
            Y = {slot: values[End(segment, side, *slot)] for slot in slots}
            exact -= side * exact_form(terms, Y, linearised, bool(system.weight))(side)
            if side == 1 or not system.weight:
                add_end(found, [read_term(each, system, 2, pointwise(SPACE)) for each in terms], segment, side, P)
    assert not found.slots() & set(pivots)
    total = enclosure(found, values, 0, 0)
    assert total.contains(arb(exact)) and total.rad() < 1e-9


def test_a_trimmed_ball_is_short_and_contains_the_original():
    long = ball([2 ** (100 - 2 * k) for k in range(50)], [2**90], [2**30], radius=1000)
    short = trimmed(long, pointwise(SPACE))
    assert short.mid.size < 20 and len(short.mid.parts) == 2
    assert abs(value(long.mid, 1, 1)[0] - value(short.mid, 1, 1)[0]) + 1000 <= short.radius < 2**66


def test_the_cells_cover_the_sector():
    rng = Random(0)
    wedges = [
        Wedge(fmpq(1, 10), [Cell(fmpq(3), [])]),
        Wedge(fmpq(9, 10), [Cell(fmpq(radius), []) for radius in (3, 4, 50)]),
    ]
    cells = list(regions(wedges))

    def left_of(a, b, z):
        return ((z - a) * (b - a).conjugate()).imag > 0

    def holds(cell, z):
        a, b, *outer = cell.corners
        assert bool(cell.denominator) == (not outer)
        in_wedge = left_of(0, a, z) and left_of(b, 0, z)
        return in_wedge and left_of(b, a, z) and (not outer or left_of(*outer, z))

    for _ in range(300):
        z = acb(cmath.rect(3.0001 * 100 ** (rng.random() ** 3), rng.uniform(0, 0.9) * math.pi))
        assert sum(holds(cell, z) for cell in cells) == 1


def is_exactly_definite(upper, size):
    """Sylvester's criterion, for the real matrix of twice the size. Entries are pairs of rationals."""
    real = [[0] * (2 * size) for _ in range(2 * size)]
    for (j, k), (re, im) in upper.items():
        for row, column, entry in ((j, k, re), (j + size, k + size, re), (j + size, k, im), (j, k + size, -im)):
            real[row][column] = real[column][row] = entry
    return all(fmpq_mat([row[:n] for row in real[:n]]).det() > 0 for n in range(1, 2 * size + 1))


def accepts(check, *arguments):
    try:
        check(*arguments, "H")
    except Rejected:
        return False
    return True


@pytest.mark.parametrize("size, modes_in_s, modes_in_t", [(1, 1, 30), (2, 3, 1), (2, 2, 4), (3, 1, 7), (6, 1, 4)])
def test_the_test_for_all_t_and_s_is_sound_and_sharp(size, modes_in_s, modes_in_t):
    rng = np.random.default_rng(size)
    places = [(j, k) for j in range(size) for k in range(j, size)]
    shape = (modes_in_s, modes_in_t)
    parts = {(j, k): (rng.integers(-999, 999, shape), (j != k) * rng.integers(-999, 999, shape)) for j, k in places}
    s, t = (np.round(np.cos(np.linspace(0, np.pi, 20 * modes)) * 2**20) / 2**20 for modes in shape)
    sampled = np.zeros((len(s), len(t), size, size), complex)
    for (j, k), (real, imaginary) in parts.items():
        sampled[:, :, j, k] = chebgrid2d(s, t, real + 1j * imaginary)
    lowest = np.linalg.eigvalsh(sampled, "U")[..., 0]
    where = np.unravel_index(lowest.argmin(), lowest.shape)
    worst = [fmpq(int(x * 2**20), 2**20) for x in (t[where[1]], s[where[0]])]
    exponents = rng.integers(-150, 150, size).tolist()

    def shifted(shift, radius=0):
        balls = {place: ball(*re.tolist(), imaginary=im.tolist()) for place, (re, im) in parts.items()}
        balls |= {(j, j): (balls[j, j] + shift).widened(arb(radius)) for j in range(size)}
        return {(j, k): entry.scaled(exponents[j] + exponents[k]) for (j, k), entry in balls.items()}

    edge = int(-lowest.min())
    assert not is_exactly_definite(
        {place: value(entry.mid, *worst) for place, entry in shifted(edge - 1).items()}, size
    )
    assert not accepts(check_definite, shifted(edge - 1))
    assert accepts(check_definite, shifted(edge + 40))
    assert not accepts(check_definite, shifted(edge + 40, radius=41))


def test_a_table_sums_the_moduli_of_each_mode():
    table = Table(ball([6, -2], [0, 10], imaginary=[[8, 0], [-4, 24]], exponent=-1))
    assert (table.moduli_in_s, table.moduli_in_t) == ([5 + 1, 2 + 13], [5 + 2, 1 + 13])


def test_slots_that_a_later_one_ties_together_are_one_block():
    form = Form()
    for j, k in ((0, 0), (1, 1), (2, 2), (3, 3), (0, 3), (1, 3)):
        form.add(j, k, 0, ball([1]))
    assert [block.slots() for block in form.blocks()] == [{0, 1, 3}, {2}]


def test_a_node_is_definite_for_every_error():
    rng, verdicts = Random(1), set()
    for _ in range(150):
        node = {(j, k): (rng.randint(5, 60), 0) if j == k else draws(rng, 2, 8) for j in range(3) for k in range(j, 3)}
        errors = {place: rng.randint(0, 6) for place in node}
        verdict = is_definite({p: acb(*z) for p, z in node.items()}, {p: arb(e) for p, e in errors.items()}, 3)
        verdicts.add(verdict)
        for _ in range(12 * verdict):
            moved = {}
            for (j, k), (re, im) in node.items():
                a, b = (-5, 0) if j == k else (rng.choice([-1, 1]) * c for c in rng.choice([(3, 4), (5, 0), (0, 5)]))
                moved[j, k] = (re + fmpq(a, 5) * errors[j, k], im + fmpq(b, 5) * errors[j, k])
            assert is_exactly_definite(moved, 3)
    assert verdicts == {True, False}


def test_a_cosine_strays_no_further_from_its_interpolant():
    steps = 8
    for k, bound in enumerate(strays(40, steps)[1:], 1):
        nodes = at_nodes([acb(0)] * k + [acb(1)], steps)
        assert all(node.real.overlaps(arb.cos_pi_fmpq(fmpq(k * j, steps))) for j, node in enumerate(nodes))
        gaps = [
            abs(arb.cos_pi_fmpq(k * (j + share) / steps) - (1 - share) * nodes[j].real - share * nodes[j + 1].real)
            for j in range(steps)
            for share in (fmpq(n, 8) for n in range(1, 8))
        ]
        assert not any(gap > bound for gap in gaps)
        assert k > 4 or any(gap > 0.6 * bound for gap in gaps)


def test_the_partial_sums_cover_every_tau():
    rng, verdicts = Random(2), []
    for _ in range(120):
        degrees = draws(rng, 3, 3)
        form, polynomials = Form(), {}
        for j, k in ((0, 0), (1, 1), (2, 2), (0, 1), (1, 2)):
            coefficients = draws(rng, 3, 6) + [rng.randint(5, 15) if j == k else rng.randint(-6, 6)]
            lowest = degrees[j] + degrees[k] - 3 + (j != k and rng.random() < 0.1)  # at times a negative depth
            polynomials[j, k] = (lowest, fmpq_poly(fmpz_poly(coefficients)))
            for power, c in enumerate(coefficients, lowest):
                form.add(j, k, power, ball([c if j == k else 2 * c]))
        verdicts.append(accepts(check_positive, form, range(3)))
        for tau in (fmpq(n, 4) for n in (4, 5, 6, 8, 12, 20, 10**6) if verdicts[-1]):
            assert is_exactly_definite({place: (tau**low * p(tau), 0) for place, (low, p) in polynomials.items()}, 3)
    assert 10 < sum(verdicts) < 110
