"""Linear operators in x, as pencils for the finder and as collocation matrices that share nothing with it."""

from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np
from flint import fmpq
from numpy.polynomial import Chebyshev, chebyshev
from scipy import linalg

from steadycert.prover.symmetrizer import Pencil, Piece
from steadycert.prover.system import Component


@dataclass
class Operator:
    """sum terms[a, b, i] D^i v_b = lambda sum mass[a, b] v_b, with numbers or functions of x as coefficients.

    A condition maps (place, b, i) to a coefficient; place -1 is the right end. The last `constants` unknowns have
    order 1 and no equation. With a `centre`, D^2 is the radial Laplacian. D^i v_b is continuous at the inner places,
    after `jumps[b, i]` has multiplied its left limit.
    """

    orders: list
    terms: dict
    mass: dict
    conditions: list
    places: tuple = (0.0, 1.0)
    constants: int = 0
    centre: int = 0
    jumps: dict = field(default_factory=dict)

    @property
    def functions(self):
        return len(self.orders) - self.constants

    @property
    def halves(self):
        return np.diff(self.places) / 2

    def rows(self):
        """All conditions, on (segment, side, b, i) in x-derivatives."""
        last = len(self.halves) - 1
        ends = {-1: (last, 1), 0: (0, -1)} | {k + 1: (k, 1) for k in range(last)}
        rows = [{(*ends[place], b, i): value for (place, b, i), value in row.items()} for row in self.conditions]
        slots = [(b, i) for b, order in enumerate(self.orders) for i in range(order)]
        joints = ((s, slot) for s in range(last) for slot in slots)
        return rows + [{(s, 1, *slot): self.jumps.get(slot, 1.0), (s + 1, -1, *slot): -1.0} for s, slot in joints]

    def pencil(self, degree=48):
        pieces = [self._piece(s, degree) for s in range(len(self.halves))]
        rows = [{key: value / self.halves[key[0]] ** key[3] for key, value in row.items()} for row in self.rows()]
        return Pencil(pieces, dict(enumerate(rows)))

    def _piece(self, s, degree):
        t, h, count = chebyshev.chebpts1(degree + 1), self.halves[s], self.functions
        x = self.places[s] + h * (1 + t)
        terms = {(a, b, i): at(value, x) / h**i for (a, b, i), value in self.terms.items()}
        for a, b, i in list(terms):
            if self.centre and s and i == 2:
                terms[a, b, 1] = terms.get((a, b, 1), 0) + terms[a, b, 2] * self.centre * h / x
        top = np.zeros((len(t), count, count))
        for (a, b, i), values in terms.items():
            if i == self.orders[b]:
                top[:, a, b] = values
        w = np.linalg.inv(top)
        generic = np.linalg.inv(top.any(axis=0) * np.random.default_rng(0).uniform(1, 2, (count, count)))

        def solved(entries):
            rows = {}
            for (a, *rest), values in entries.items():
                for row in np.flatnonzero(abs(generic[:, a]) > 1e-12).tolist():
                    rows[row, *rest] = rows.get((row, *rest), 0) + w[:, row, a] * values
            return {key: chebyshev.chebvander(t, degree).T @ values * weights for key, values in rows.items()}

        weights = np.where(np.arange(degree + 1), 2, 1) / len(t)
        centre = fmpq(self.centre) if self.centre and not s else None
        components = [Component(f"v{b}", n, b >= count, centre if n == 2 else None) for b, n in enumerate(self.orders)]
        V = solved({key: values for key, values in terms.items() if key[2] < self.orders[key[1]]})
        return Piece(dict(enumerate(components)), V, solved({key: at(value, x) for key, value in self.mass.items()}))

    def eigenvalues(self, points=40):
        """By rectangular collocation. Only those that a finer grid confirms."""
        coarse, fine = self._eigenvalues(points), self._eigenvalues(points + 9)
        return coarse[abs(coarse[:, None] - fine).min(axis=1) < 1e-4 * (1 + abs(coarse))]

    def _eigenvalues(self, points):
        sizes = [1 if b >= self.functions else points + order for b, order in enumerate(self.orders)]
        starts = np.cumsum([0, *sizes * len(self.halves)])

        def derivative(s, b, i, t):
            block = np.zeros((len(t), starts[-1]))
            first = starts[s * len(sizes) + b]
            coefficients = chebyshev.chebder(np.eye(sizes[b]), i) / self.halves[s] ** i
            block[:, first : first + sizes[b]] = chebyshev.chebval(t, coefficients).T
            return block

        t, A, B = chebyshev.chebpts1(points), [], []
        for s, (left, right) in enumerate(pairwise(self.places)):
            x = (left + (right - left) * (1 + t) / 2)[:, None]
            for row in range(self.functions):
                A.append(np.zeros((points, starts[-1])))
                B.append(np.zeros((points, starts[-1])))
                for (a, b, i), value in self.terms.items():
                    if a == row:
                        drift = self.centre / x * derivative(s, b, 1, t) if i == 2 and self.centre else 0
                        A[-1] += at(value, x) * (derivative(s, b, i, t) + drift)
                for (a, b), value in self.mass.items():
                    B[-1] += (a == row) * at(value, x) * derivative(s, b, 0, t)
        regular = [{(0, -1, b, 1): 1} for b, order in enumerate(self.orders) if self.centre and order == 2]
        for row in self.rows() + regular:
            A.append(sum(value * derivative(s, b, i, np.array([side])) for (s, side, b, i), value in row.items()))
            B.append(0 * A[-1])
        A, B = np.vstack(A), np.vstack(B)
        columns = abs(A).max(axis=0).clip(1)
        rows = abs(A / columns).max(axis=1, keepdims=True)
        values = linalg.eigvals(A / columns / rows, B / columns / rows)
        return values[np.isfinite(values)]


def at(value, x):
    return value(x) + 0 * x if callable(value) else value + 0 * x


def smooth(rng, mean, spread):
    """A random function on [0, 1], within `spread` of `mean`."""
    coefficients = rng.uniform(-1, 1, 4)
    return Chebyshev(spread * coefficients / abs(coefficients).sum(), [0, 1]) + mean


def fixed(b, *derivatives, places=(0, -1)):
    return [{(place, b, i): 1.0} for place in places for i in derivatives]


def robin(rng, b, places=(0, -1)):
    return [{(place, b, 1): 1.0, (place, b, 0): rng.uniform(-4, 4)} for place in places]


def scalar_terms(rng, a=0):
    return {(a, a, 2): smooth(rng, 1, 0.7), (a, a, 1): smooth(rng, 0, 6), (a, a, 0): smooth(rng, 30, 60)}


def variable(rng):
    return Operator([2], scalar_terms(rng), {(0, 0): smooth(rng, 1, 0.5)}, robin(rng, 0))


def ring(rng):
    return Operator([2], scalar_terms(rng), {(0, 0): 1}, [{(0, 0, i): 1.0, (-1, 0, i): -1.0} for i in (0, 1)])


def coupled_ends(rng):
    conditions = [
        {(0, 0, 0): 1.0, (-1, 0, 0): rng.uniform(-0.5, 0.5)},
        {(-1, 0, 1): 1.0, (0, 0, 0): rng.uniform(-9, 9)},
    ]
    return Operator([2], scalar_terms(rng), {(0, 0): 1}, conditions)


def interior_point(rng):
    conditions = [{(0, 0, 0): 1.0}, {(-1, 0, 0): 1.0, (1, 0, 0): rng.uniform(-2, 2)}]
    return Operator([2], scalar_terms(rng), {(0, 0): 1}, conditions, places=(0, 0.4, 1))


def jump(rng):
    ratio = 10 ** rng.uniform(-1, 1)
    terms = scalar_terms(rng) | {(0, 0, 2): lambda x: np.where(x < 0.4, ratio, 1)}
    return Operator([2], terms, {(0, 0): 1}, fixed(0, 0), places=(0, 0.4, 1), jumps={(0, 1): ratio})


def cross_diffusion(rng):
    terms = scalar_terms(rng) | scalar_terms(rng, 1)
    terms |= {(0, 1, 2): smooth(rng, 2, 2), (0, 1, 1): smooth(rng, 0, 5), (1, 0, 0): smooth(rng, 0, 40)}
    return Operator([2, 2], terms, {(0, 0): 1, (1, 1): 1}, fixed(0, 1) + fixed(1, 1))


def rotating_diffusion(rng):
    real = 10 ** rng.uniform(-2, 0)
    terms = {(0, 0, 2): real, (0, 1, 2): -1, (1, 0, 2): 1, (1, 1, 2): real, (0, 0, 0): smooth(rng, 0, 3)}
    return Operator([2, 2], terms, {(0, 0): 1, (1, 1): 1}, fixed(0, 0) + fixed(1, 0))


def fourth_order(rng):
    terms = {(0, 0, 4): smooth(rng, -0.02, 0.01), (0, 0, 3): smooth(rng, 0, 0.05), (0, 0, 2): smooth(rng, -1, 1)}
    terms[0, 0, 0] = smooth(rng, 0, 20)
    return Operator([4], terms, {(0, 0): 1}, fixed(0, *[(0, 1), (0, 2), (1, 3)][rng.integers(3)]))


def mixed_orders(rng):
    terms = {(0, 0, 4): -0.01, (0, 0, 2): smooth(rng, -0.2, 0.4), (0, 1, 0): smooth(rng, 0, 20)} | scalar_terms(rng, 1)
    terms[1, 0, 1] = smooth(rng, 0, 5)
    return Operator([4, 2], terms, {(0, 0): 1, (1, 1): 1}, fixed(0, 0, 1) + robin(rng, 1))


def poisson(rng):
    density = smooth(rng, 1, 0.8)
    terms = scalar_terms(rng) | {(0, 1, 2): -density, (0, 1, 1): -density.deriv(), (1, 1, 2): 0.05, (1, 0, 0): -1}
    no_flux = [{(place, 0, 1): 1.0, (place, 1, 1): -density(-place)} for place in (0, -1)]
    return Operator([2, 2], terms, {(0, 0): 1}, no_flux + fixed(1, 0))


def chemotaxis(rng):
    density = smooth(rng, 8, 6)
    terms = {(0, 0, 2): 1, (0, 0, 1): smooth(rng, 0, 3), (0, 1, 2): -density, (0, 1, 1): -density.deriv()}
    terms |= {(0, 0, 0): smooth(rng, 0, 5), (1, 1, 2): 1, (1, 1, 0): -1, (1, 0, 0): 3}
    return Operator([2, 2], terms, {(0, 0): 1, (1, 1): 1}, fixed(0, 1) + fixed(1, 1))


def split_form(rng):
    terms = {(0, 1, 2): smooth(rng, 1, 0.5), (0, 0, 0): smooth(rng, 0, 5)}
    terms |= {(1, 0, 2): 0.02, (1, 0, 0): smooth(rng, 0.5, 1.5), (1, 1, 0): 1}
    return Operator([2, 2], terms, {(0, 0): 1}, fixed(0, 1) + fixed(1, 1))


def order_zero(rng):
    terms = scalar_terms(rng) | {(0, 1, 0): smooth(rng, 0, 30), (1, 1, 0): smooth(rng, 2, 1), (1, 0, 1): 0.3}
    return Operator([2, 0], terms, {(0, 0): 1}, fixed(0, 0))


def with_integral(operator, weight, feedback):
    """Adds feedback(x) times the integral of weight(x) v_0 to the first equation."""
    y, z = len(operator.orders), len(operator.orders) + 1
    operator.orders, operator.constants = [*operator.orders, 1, 1], 1
    operator.terms |= {(0, z, 0): feedback, (y, y, 1): -1, (y, 0, 0): weight}
    operator.conditions += [{(0, y, 0): 1.0, (0, z, 0): 0.5}, {(-1, y, 0): 1.0, (-1, z, 0): -0.5}]
    return operator


def integral(rng):
    return with_integral(variable(rng), smooth(rng, 1, 1), smooth(rng, rng.uniform(-99, 99), 50))


def integral_of_slope(rng):
    operator = with_integral(variable(rng), 0, smooth(rng, 0, 20))
    operator.terms[1, 0, 1] = smooth(rng, 0, 3)
    return operator


def integral_condition(rng):
    conditions = [{(0, 0, 0): 1.0}, {(-1, 0, 0): 1.0, (0, 2, 0): rng.uniform(-5, 5)}]
    return with_integral(Operator([2], scalar_terms(rng), {(0, 0): 1}, conditions), smooth(rng, 1, 1), 1)


def centre(rng):
    places = [(0, 1), (0, 0.5, 1)][rng.integers(2)]
    conditions = robin(rng, 0, places=(-1,))
    return Operator([2], scalar_terms(rng), {(0, 0): 1}, conditions, places, centre=int(rng.integers(1, 4)))


def centre_and_integral(rng):
    operator, weight = centre(rng), smooth(rng, 2, 1)
    return with_integral(operator, lambda x: x**operator.centre * weight(x), smooth(rng, rng.uniform(-99, 99), 50))


KINDS = [
    variable,
    ring,
    coupled_ends,
    interior_point,
    jump,
    cross_diffusion,
    rotating_diffusion,
    fourth_order,
    mixed_orders,
    poisson,
    chemotaxis,
    split_form,
    order_zero,
    integral,
    integral_of_slope,
    integral_condition,
    centre,
    centre_and_integral,
]
