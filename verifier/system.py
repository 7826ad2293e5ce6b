"""The problem on [-1, 1] as the map F of X = (c, u), and F with its derivative on a ball about Xbar."""

from typing import Any, NamedTuple

from flint import arb, fmpq

from .balls import Ball, Space, largest
from .certificate import Certificate, Series, State, integers
from .expressions import Dual, Evaluator, Gradient, difference
from .rules import Budget, require

Element = dict[int, tuple[Ball, Ball]]  # unknown -> (c, u); an absent unknown is zero
Jets = dict[int, list[Ball]]  # unknown -> K_0 X, ..., K_(n-1) X, u
Row = dict[tuple[int, int], Ball]  # (b, i) -> V_(a,b,i) in an equation, or the constant B_(l,b,i) in a condition


class Linearisation(NamedTuple):
    """`values` is F and `rows` is DF without its term u: the conditions in use, then the equations."""

    values: list[Ball]
    rows: list[Row]
    # All the conditions, left then right, by the x-derivatives of the unscaled unknowns. Rational entries are exact.
    conditions: list[Gradient]


def jets(element: Element, n: int) -> Jets:
    """K_i X = D^i c + J^(n-i) u, for an exact X."""
    result = {}
    for b, (c, u) in element.items():
        # J^n shrinks mode k by about k^n, and the guard bits keep its rounding small beside that.
        guard, integrals = n * u.end.bit_length(), [u]
        for _ in range(n):
            integrals.insert(0, integrals[0].antiderivative(guard))
        for i in range(c.end):
            integrals[i], c = integrals[i] + c, c.derivative()
        result[b] = integrals
    return result


class System:
    def __init__(self, certificate: Certificate, budget: Budget) -> None:
        self.problem, self.solution = problem, solution = certificate.problem, certificate.solution
        self.certificate, self.p, self.n = certificate, (p := len(problem.unknowns)), (n := problem.order)
        counts = len(solution.unknown_exponents), len(solution.condition_exponents)
        require(counts == (p, p * n), "scale-count", "each unknown and each condition needs one exponent")
        self.budget, self.evaluator = budget, Evaluator(problem, arb.pi(), budget)
        self.interval = tuple(arb(self.evaluator.constant(end)) for end in problem.domain)
        self.h = arb(self.evaluator.constant(difference(problem.domain[1], problem.domain[0]))) / 2
        self.middle = arb(self.evaluator.constant(["add", *problem.domain])) / 2
        require(self.h > 0, "interval", "the left end is not proved to lie below the right end")
        self.s = [self.evaluator.constant(e) / self.h**n for e in problem.diffusion]
        self.d = [s * (-1) ** (n // 2 + 1) for s in self.s]
        require(all(d > 0 for d in self.d), "parabolic", "a leading coefficient is not proved to have the right sign")
        # The i-th x-derivative of unknown b is units[b][i] times K_i X_b.
        self.units = [[arb((1, e)) / self.h**i for i in range(n + 1)] for e in solution.unknown_exponents]
        # The theorem's radii, in the norm without the scales.
        self.radius = certificate.existence.r * fmpq(2) ** max(solution.unknown_exponents)
        self.uniqueness_radius = certificate.existence.R * fmpq(2) ** min(solution.unknown_exponents)
        # The end of each condition that is a row of F. A class keeps only the right ones.
        self.sides = [-1] * (0 if problem.parity else p * n // 2) + [1] * (p * n // 2)

    def modes(self, b: int, stop: int, start: int = 0) -> range:
        """The modes of unknown b from `start` to before `stop` that lie in the class."""
        parity = self.problem.parity
        return range(start + ((-1) ** start != parity[b]), stop, 2) if parity else range(start, stop)

    def series(self, series: Series, parity: int, space: Space) -> Ball:
        """A witness, which must have this parity if there is a class."""
        entries = integers(series.data, series.width)
        clean = self.problem.parity is None or not any(entries[parity == 1 :: 2])
        require(clean, "parity", "a solution, an eigenvector or the gauge has a coefficient of the wrong parity")
        return space.series(entries, series.exponent)

    def element(self, state: State, space: Space) -> Element:
        require(len(state) == self.p, "state-size", "a state needs one pair of series for each unknown")
        require(all(len(c.data) <= self.n * c.width for c, _ in state), "state-degree", "c has degree n or more")
        pairs = zip(state, self.problem.parity or [1] * self.p, strict=True)
        return {b: (self.series(c, sign, space), self.series(u, sign, space)) for b, ((c, u), sign) in enumerate(pairs)}

    def basis(self, b: int, part: int, k: int, space: Space) -> Element:
        """T_k in c (part 0) or in u (part 1) of unknown b."""
        zero, mode = space.series([]), space.series([1], start=k)
        return {b: (zero, mode) if part else (mode, zero)}

    def derivative_norms(self, space: Space) -> list[list[arb]]:
        """||K_i|| on each unknown, for i <= n. Beyond mode n the columns shrink, so modes up to n + 2 decide."""
        n, norms = self.n, {}
        for modes, b in {self.modes(b, n + 3): b for b in range(self.p)}.items():
            columns = [(0, k) for k in modes if k < n] + [(1, k) for k in modes]
            images = [(jets(self.basis(b, part, k, space), n)[b], space.nu**k) for part, k in columns]
            norms[modes] = [largest(image[i].norm() / weight for image, weight in images) for i in range(n + 1)]
        return [norms[self.modes(b, n + 3)] for b in range(self.p)]

    def enclose(self, space: Space, radius: arb) -> Jets:
        """K_i X, for all X within `radius` of Xbar."""
        centre, norms = jets(self.element(self.solution.state, space), self.n), self.derivative_norms(space)
        return {b: [y.widened(norm * radius) for y, norm in zip(centre[b], norms[b], strict=True)] for b in centre}

    def linearise(self, space: Space, radius: arb) -> Linearisation:
        """Encloses F and DF on the whole ball, and so proves that they are analytic there."""
        problem, units, balls = self.problem, self.units, self.enclose(space, radius)
        keys = [(b, i) for b in range(self.p) for i in range(self.n)]

        def leaves(value: Any) -> dict[tuple[Any, ...], Dual]:
            return {("var", b, i): Dual(value(balls[b][i]) * units[b][i], {(b, i): fmpq(1)}) for b, i in keys}

        def scaled(dual: Dual, factor: arb) -> tuple[Ball, Row]:
            row = {(b, i): space.ball(entry * (units[b][i] * factor)) for (b, i), entry in dual.gradient.items()}
            return space.ball(dual.value * factor), row

        conditions = []
        for side, pairs in ((-1, problem.left), (1, problem.right)):
            at_end = leaves(lambda y, side=side: y.at_end(side).constant())
            conditions += [self.evaluator.evaluate(difference(*pair), at_end) for pair in pairs]
        exponents = self.solution.condition_exponents
        rows = [scaled(dual, arb((1, g))) for dual, g in zip(conditions, exponents, strict=True)][-len(self.sides) :]
        inside = leaves(lambda y: y) | {("x",): Dual(space.series([0, 1]) * self.h + self.middle, {})}
        for a, f in enumerate(problem.reaction):
            value, row = scaled(self.evaluator.evaluate(f, inside), 1 / (units[a][0] * self.s[a]))
            rows.append((balls[a][self.n] + value, row))
        return Linearisation([value for value, _ in rows], [row for _, row in rows], [c.gradient for c in conditions])
