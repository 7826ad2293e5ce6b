"""Bounds on columns against the exact columns, for random operators and random witnesses on several segments."""

import random
from dataclasses import replace
from fractions import Fraction
from itertools import accumulate, count
from types import SimpleNamespace

import pytest
from flint import arb, fmpq

from steadycert.verifier.arithmetic.matrices import Matrix
from steadycert.verifier.arithmetic.polynomials import Polynomial
from steadycert.verifier.inequalities import defects, existence, witnesses
from steadycert.verifier.inequalities.bases import Basis
from steadycert.verifier.inequalities.images import Operator, by_segment
from steadycert.verifier.inequalities.inverse import Inverse
from steadycert.verifier.inequalities.layout import Equation, Layout
from steadycert.verifier.inequalities.linearisation import Condition
from steadycert.verifier.inequalities.spectral_columns import SpectralColumns
from steadycert.verifier.statement import records
from steadycert.verifier.statement.system import Component
from steadycert.verifier.statement.terms import End, Jet
from tests.verifier import exact
from tests.verifier.exact import COMPLEX, REAL, ball_of

pytestmark = pytest.mark.usefixtures("high_precision")
ONE = REAL[0]
KINDS = {
    "segments": (3, [Component("u", "unknown", 2, None)]),
    "mixed": (
        2,
        [Component("u", "unknown", 1, None), Component("v", "unknown", 0, None), Component("z", "eta", 1, None)],
    ),
    "centre": (2, [Component("u", "unknown", 2, None, fmpq(2))]),
    "class": (1, [Component("u", "unknown", 3, -1), Component("v", "unknown", 2, -1)]),
    "algebraic": (1, [Component("u", "unknown", 0, None)]),
}


class Case:
    """Coefficients are balls, and the exact operator takes a member of each. Vectors are tables, as in exact.py."""

    is_tight = True  # whether the bounds must equal the exact norms, where nothing is cut

    def __init__(self, kind, nu, rough):
        segments, components = KINDS[kind]
        self.rng = rng = random.Random(kind)
        self.space = exact.space(nu, 200)
        self.radius = Fraction(1, 16) if rough else 0
        self.precision = 4 if rough == "rounding" else 80
        q = sum(component.is_function for component in components)
        system = SimpleNamespace(components=components, segments=[None] * segments, functions=q)
        cuts = (1, 0) if rough else (2, 2)
        self.sizes = [records.Sizes([rng.randint(1, 3) for _ in range(q)], *cuts) for _ in range(segments)]
        D = sum(len(Basis.of(v, s, True).c_modes) for v in components for s in range(segments))
        self.layout = Layout(system, range(len(components)), True, self.sizes, D)
        self.segments = self.layout.segments
        self.members = {}
        ends = [
            End(s, side, b, i)
            for s in range(segments)
            for side in (-1, 1)
            for b, v in enumerate(components)
            for i in range(v.order)
        ]
        self.B = [{end: self.coefficient(1) for end in rng.sample(ends, 3)} for _ in range(D)]
        jets = [Jet(b, i) for b, v in enumerate(components) for i in range(v.order + v.is_function)]
        conditions = by_segment(self.B, segments)
        self.DF = [Operator(own, self.rows(q, jets), conditions[s]) for s, own in enumerate(self.segments)]
        self.E = [Operator(own, self.rows(q, [Jet(0, 0)], 1 + 2 * (s % 2)), {}) for s, own in enumerate(self.segments)]

    def coefficient(self, size):
        ball = exact.random_ball(self.rng, self.space, self.radius, bits=12, size=size)
        self.members[ball] = exact.member(self.rng, ball, range(1 if size == 1 else 9))
        return ball

    def rows(self, q, jets, size=3):
        return {a: {jet: self.coefficient(size) for jet in jets} for a in range(q)}

    def stored(self, rows, columns, is_complex=False):
        row_exponents, column_exponents = ([self.rng.randint(-5, -2) for _ in range(n)] for n in (rows, columns))
        real, imag = (self.rng.randbytes(rows * columns) for _ in range(2))
        return records.Matrix(row_exponents, column_exponents, 1, real, imag if is_complex else None)

    def image(self, operators, vector, with_u=False):
        """Of {(s, b): (c, u)}: the finite rows and the tail rows as series, with each tail mode times its weight."""
        K = {key: exact.derivatives(self.segments[key[0]].bases[key[1]], *pair) for key, pair in vector.items()}
        finite, tail = [0] * self.layout.size, []
        for s, operator in enumerate(operators):
            for number, row in operator.conditions.items():
                for (_, side, b, i), B in row.items():
                    finite[number] += self.members[B][0] * exact.at_end(K[s, b][i], side) if (s, b) in K else 0
            for a, row in operator.equations.items():
                total = K[s, a][-1] if with_u and (s, a) in K else []
                for (b, i), V in row.items():
                    total = exact.add(total, exact.multiply(self.members[V], K[s, b][i]) if (s, b) in K else [])
                self.place(s, a, total, finite, tail)
        return finite, tail

    def place(self, s, a, series, finite, tail):
        own = self.segments[s]
        series = series + [0] * (24 - len(series))
        for number, k in zip(own.equation_rows[a], own.u_modes[a], strict=True):
            finite[number] = series[k]
        tail += [series[k] * exact.rational(self.space.nu) ** k for k in own.bases[a].u_modes(own.N[a] + 1, 23)]

    def check(self, bound, true, is_tight=True):
        true = ball_of(true) if not isinstance(true, arb) else true
        assert not bound < true
        assert self.radius or not (is_tight and self.is_tight) or bound < true * (1 + 1e-6) + 1e-15


def unit(s, b, k, in_u=True):
    return {(s, b): ([], exact.mode(k)) if in_u else (exact.mode(k), [])}


def columns_of(record):
    if not hasattr(record, "exact"):
        record.exact = exact.columns_of(Matrix.stored(record, range(len(record.column_exponents))))
    return record.exact


def times(record, vector):
    return (exact.apply(columns_of(record), {ONE: vector}).get(ONE, []) + [0] * 99)[: len(record.row_exponents)]


class Existence(Case):
    def __init__(self, *arguments):
        super().__init__(*arguments)
        D, is_plain = self.layout.conditions, len(self.segments) == 1
        parts = []
        for sizes, own in zip(self.sizes, self.segments, strict=True):
            touched = [] if is_plain else sorted(self.rng.sample(range(D), 2))
            Z = None if is_plain else self.stored(2, own.m)
            parts.append(records.SegmentInverse(*vars(sizes).values(), self.stored(own.size, own.size), touched, Z))
        self.claim = SimpleNamespace(segments=parts, C=None if is_plain else self.stored(D, D))
        self.inverse = Inverse(self.claim, self.layout, self.space)
        self.costs = self.inverse.condition_costs()
        for s in range(len(parts)):
            self.costs |= self.inverse.equation_costs(s)
        coarse = replace(self.space, precision=self.precision)
        self.columns = defects.Columns(self.inverse, self.DF, self.costs, coarse, 2)

    def A(self, rows, own=None, less=None):
        """The norm of A times the finite rows; and the same with the triangle inequality on the other segments."""
        f = [rows[part.first_row : part.first_row + part.m] for part in self.segments]
        zeta = rows[: self.layout.conditions]
        for part, modes in zip(self.claim.segments, f, strict=True):
            for number, entry in zip(part.touched, times(part.Z, modes) if part.Z else [], strict=True):
                zeta[number] -= entry
        zeta = times(self.claim.C, zeta) if self.claim.C else zeta
        true = promised = 0
        for s, start in enumerate(accumulate([0, *(part.d for part in self.segments[:-1])])):
            weights = [exact.rational(weight) for weight in self.segments[s].x_weights(self.space)]
            M, piece = self.claim.segments[s].M, zeta[start : start + self.segments[s].d]

            def norm(x, weights=weights):
                return sum(abs(y) * weight for y, weight in zip(x, weights, strict=False))

            x = exact.add(times(M, piece + f[s]), exact.mode(less) if s == own and less is not None else [], -1)
            true += norm(x)
            spread = sum(abs(y) * norm(column[ONE]) for y, column in zip(piece, columns_of(M), strict=False))
            promised += norm(x) if s == own else spread
        return true, promised


EVERY_CASE = pytest.mark.parametrize("rough", [None, "balls", "rounding"])
EVERY_KIND = pytest.mark.parametrize("kind", KINDS)


@EVERY_CASE
@pytest.mark.parametrize("kind, nu", [*((kind, 1) for kind in KINDS), ("centre", Fraction(3, 2))])
def test_columns_of_I_less_A_DF(kind, nu, rough):
    case = Existence(kind, nu, rough)
    space = case.columns.space
    for s, own in enumerate(case.segments):
        finite, tail = case.DF[s].with_u(space).cut(own.cut, space), case.DF[s].cut(own.tail_cut, space)
        for units in [*own.finite_blocks(), *own.tail_blocks()]:
            is_finite = units.first_column is not None
            bounds = case.columns.defects(finite if is_finite else tail, units, case.costs)
            modes = [(k, False) for k in units.c_modes] + [(k, True) for k in units.u_modes]
            for j, ((k, in_u), bound) in enumerate(zip(modes, bounds, strict=True)):
                rows, beyond = case.image(case.DF, unit(s, units.component, k, in_u), is_finite)
                true, promised = case.A(rows, s, units.first_column + j if is_finite else None)
                assert true <= promised
                case.check(bound, (promised + exact.norm(beyond)) / nu**k)
        for b in own.N:
            band, rest = tail.far_column(b, space.nu)
            for k in own.bases[b].u_modes(own.N2(b) + 1, own.N2(b) + 5):
                rows, beyond = case.image(case.DF, unit(s, b, k))
                true = (case.A(rows)[0] + exact.norm(beyond)) / nu**k
                case.check(band + rest.cost_of_errors(case.costs)[0, 0], true, is_tight=False)


@EVERY_KIND
def test_the_blocks_cover_each_column_once(kind, monkeypatch):
    monkeypatch.setattr("steadycert.verifier.inequalities.layout.in_blocks.__defaults__", (2,))
    monkeypatch.setattr(defects, "BLOCKS_PER_TASK", 2)
    layout = Case(kind, 1, None).layout
    tasks = defects.tasks_for(layout, [{}] * len(layout.segments))
    for s, own in enumerate(layout.segments):
        blocks = [units for task in tasks if task.segment == s for units in task.blocks]
        assert sum(task.residual is not None for task in tasks if task.segment == s) == 1
        firsts = [(units.first_column, units.width) for units in blocks if units.first_column is not None]
        assert sorted(first + j for first, width in firsts for j in range(width)) == list(range(own.size))
        for b, basis in own.bases.items():
            modes = sorted(k for units in blocks if units.component == b for k in units.u_modes)
            assert modes == list(basis.u_modes(0, own.first_far_mode(b) - 1) if b in own.N else [])


@pytest.mark.parametrize("kind, nu", [("mixed", 1), ("segments", Fraction(3, 2)), ("class", 2)])
def test_costs_are_the_norms_of_the_columns_of_A(kind, nu):
    case = Existence(kind, nu, None)

    def column(number, s=None):
        return case.A((exact.mode(number) + [0] * 99)[: case.layout.size], s)[1]

    for number in range(case.layout.conditions):
        case.check(case.costs[number], column(number))
    for s, own in enumerate(case.segments):
        for a, rows in own.equation_rows.items():
            ratios = [column(number, s) / nu**k for number, k in zip(rows, own.u_modes[a], strict=True)]
            case.check(case.costs[Equation(s, a)], max(1, *ratios))


@EVERY_CASE
@pytest.mark.parametrize("kind", ["mixed", "segments", "algebraic"])
def test_the_residual(kind, rough):
    case = Existence(kind, Fraction(3, 2), rough)
    conditions = [Condition(case.coefficient(1), {}) for _ in range(case.layout.conditions)]
    equations = [existence.Equations({a: case.coefficient(8) for a in own.N}, {}, []) for own in case.segments]
    rows, beyond = [case.members[row.value][0] for row in conditions], []
    rows += [0] * (case.layout.size - len(rows))
    for s, own in enumerate(equations):
        for a, ball in own.F.items():
            case.place(s, a, case.members[ball], rows, beyond)
    image, tail = existence.residual(conditions, equations, case.layout)
    pieces, rounding = case.inverse.coupling(image, case.precision)
    finite = sum(case.inverse.norm_on(s, piece, case.precision) for s, piece in enumerate(pieces))
    case.check(finite + rounding + tail + image.cost_of_errors(case.costs)[0, 0], case.A(rows)[0] + exact.norm(beyond))


def test_omega_adds_within_a_component_and_takes_the_largest():
    ball = SimpleNamespace(operator_norms=[[[arb(3), arb(5)], [arb(1)]], [[arb(1)]]])
    costs = {0: arb(2), Equation(0, 0): arb(7)}
    excess = [(0, Jet(0, 0), 0, arb(1)), (0, Jet(0, 1), Equation(0, 0), arb(2)), (0, Jet(1, 0), 0, arb(9))]
    assert existence.omega([*excess, (1, Jet(0, 0), 0, arb(9))], ball, costs) == 3 * 2 + 5 * 7 * 2


class Spectrum(Case):
    def __init__(self, kind, rough):
        super().__init__(kind, 1, rough)
        size = self.layout.size
        self.W, self.P = self.stored(size, size, True), self.stored(size, size - 1, True)
        self.sharp = [{b: self.long_element(basis) for b, basis in own.bases.items()} for own in self.segments]
        self.mu = [exact.random_ball(self.rng, self.space, self.radius, COMPLEX, 12, 1) for _ in range(size)]
        coarse = replace(self.space, precision=self.precision)
        parts = self.layout, self.DF, self.E, self.W, self.P, [self.sharp], self.mu
        self.columns = SpectralColumns(*parts, 2, replace(coarse, precision=self.precision + 1), coarse)

    def long_element(self, basis):
        def on(modes):
            return Polynomial.real([self.rng.randint(-99, 99) * (k in modes) for k in range(12)], -7)

        return tuple(on(modes) + on(modes).times_i() for modes in (basis.c_modes, basis.u_modes(0, 9)))

    def p(self, j, part):
        """One part of column j of P."""
        if j == 0:
            pairs = {(s, b): pair for s, own in enumerate(self.sharp) for b, pair in own.items()}
            return {key: [exact.table(y).get(part, []) for y in pair] for key, pair in pairs.items()}
        entries = iter(columns_of(self.P)[j - 1][part])

        def on(modes):
            return [next(entries) if k in modes else 0 for k in range(modes.stop)]

        bases = [(s, own, b, basis) for s, own in enumerate(self.segments) for b, basis in own.bases.items()]
        return {(s, b): (on(basis.c_modes), on(own.u_modes[b])) for s, own, b, basis in bases}

    def through_W(self, operators, parts, with_u=False):
        images = {part: self.image(operators, vector, with_u) for part, vector in parts.items()}
        finite, tail = ({part: image[k] for part, image in images.items()} for k in range(2))
        return exact.apply(columns_of(self.W), finite), tail

    def check_both(self, bound, *columns, is_tight=True):
        for k, found in enumerate(bound):
            norms = [exact.table_norm(column[k], lambda _: 1) for column in columns]
            self.check(found, max(norms, key=float), is_tight)


@EVERY_CASE
@pytest.mark.parametrize("kind", ["mixed", "centre", "class"])
def test_columns_of_G_and_H(kind, rough):
    case = Spectrum(kind, rough)
    found = case.columns.finite_columns(range(1)) + case.columns.finite_columns(range(1, case.layout.size))
    for j in (0, 1, case.layout.size - 1):
        p = {part: case.p(j, part) for part in COMPLEX}
        G, H = case.through_W(case.DF, p, with_u=True), case.through_W(case.E, p)
        mu, e = exact.add_tables(exact.table(case.mu[j].mid), {ONE: [case.radius]}), {ONE: exact.mode(j)}
        case.check_both(found[j].G, (exact.add_tables(G[0], e, -1), G[1]))
        case.check_both(found[j].H, (exact.add_tables(H[0], exact.multiply_tables(mu, e), -1), H[1]))
        R = [exact.add_tables(h, exact.multiply_tables(mu, g), -1) for g, h in zip(G, H, strict=True)]
        case.check_both(found[j].R, R)

    for s, own in enumerate(case.segments):
        explicit = [
            (units.component, units.u_modes, case.columns.explicit_columns(s, units)) for units in own.tail_blocks()
        ]
        far = zip(own.N, case.columns.far_columns(s), strict=True)
        far = [(b, own.bases[b].u_modes(own.N2(b) + 1, own.N2(b) + 3), bounds) for b, bounds in far]
        for b, modes, bounds in explicit + far:
            for operators, bound in ((case.DF, bounds.G), (case.E, bounds.H)):
                columns = [case.through_W(operators, {ONE: unit(s, b, k)}) for k in modes]
                case.check_both(bound, *columns, is_tight=modes[0] <= own.N2(b))


def test_each_group_of_rows_pays_for_the_rounding_of_a_block():
    case = Case("segments", 1, None)
    own, modes = case.segments[1], range(1, 4)
    image = case.DF[1].image(0, own.bases[0].of_units(range(0), modes, replace(case.space, precision=3)))
    groups = {number: range(number, number + 1) for number in case.DF[1].conditions}
    for j, k in enumerate(modes):
        rows, _ = case.image(case.DF, unit(1, 0, k))
        for group, numbers in (groups | {Equation(1, 0): own.equation_rows[0]}).items():
            found = exact.columns_of(image.finite[numbers.start])[j][ONE]
            lost = exact.norm(exact.add(found, rows[numbers.start : numbers.stop], -1))
            assert ball_of(lost) <= image.errors[group][0, j]


def round_all_away(monkeypatch, is_chosen):
    """With no bits left, the chosen calls may round every entry to 0. Only their error then bounds the column."""
    calls, original = count(), witnesses.stacked_and_rounded

    def rounded(pieces, rows, width, bits, space):
        if not is_chosen(next(calls)):
            return original(pieces, rows, width, bits, space)
        matrix, errors = original(pieces, rows, width, 0, space)
        return replace(matrix, parts={}), errors

    monkeypatch.setattr(witnesses, "stacked_and_rounded", rounded)


@pytest.mark.parametrize("first", [True, False])
def test_rounding_ahead_of_each_witness_is_paid_for(monkeypatch, first):
    with monkeypatch.context() as patch:
        patch.setattr(Case, "is_tight", False)
        round_all_away(patch, lambda call: (call % 2 == 0) == first)  # C and M, or G and H
        test_columns_of_I_less_A_DF("segments", 1, None)
        test_columns_of_G_and_H("centre", None)
    monkeypatch.setattr(Case, "is_tight", False)
    round_all_away(monkeypatch, lambda call: (call == 0) == first)
    test_the_residual("segments", None)


def test_an_inexact_mu_is_paid_for():
    case = Spectrum("mixed", None)
    (exactly,) = case.columns.finite_columns(range(1))
    case.mu[0] = case.mu[0].widened(arb(1))
    (widely,) = case.columns.finite_columns(range(1))
    assert widely.H.finite > exactly.H.finite + 0.999 and widely.R.tail > exactly.R.tail + 0.999 * exactly.G.tail
    assert widely.R.finite > exactly.R.finite + 0.999 * (1 + exactly.G.finite)
