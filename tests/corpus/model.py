"""The bounds of docs/mathematics.md on dense floating-point matrices, sharing no code with the verifier.

It is a reference for the verifier's numbers, and the forger's calculator. `cheats` name the terms that a dishonest
prover leaves out.
"""

from fractions import Fraction
from functools import reduce
from math import comb, prod

import numpy as np
from numpy.polynomial import chebyshev

from .notation import coefficients, entries, real

M = 80  # modes in the dense matrices
IDENTITY = np.eye(M)
J = np.vstack([np.zeros(M), chebyshev.chebint(IDENTITY)[1:M]])
D = np.vstack([chebyshev.chebder(IDENTITY), np.zeros(M)])


def padded(values):
    return np.pad(values, (0, max(M - len(values), 0)))[:M]


def product_matrix(mid):
    """Multiplication by a series, from 2 T_j T_k = T_(j+k) + T_|j-k|."""
    result, k = np.zeros((2 * M, M)), np.arange(M)
    for j, value in enumerate(mid):
        result[j + k, k] += value / 2
        result[abs(j - k), k] += value / 2
    return result[:M]


class Function:
    """A function ball in floating point."""

    def __init__(self, mid, radius=0.0, nu=1.0):
        mid = np.atleast_1d(np.array(mid, float))[:M]
        self.mid, self.radius, self.nu = chebyshev.chebtrim(mid, 1e-17 * np.abs(mid).max()), radius, nu
        self.norm = np.abs(self.mid) @ nu ** np.arange(len(self.mid))

    def __add__(self, other):
        other = lift(other)
        return Function(chebyshev.chebadd(self.mid, other.mid), self.radius + other.radius, max(self.nu, other.nu))

    def __mul__(self, other):
        other = lift(other)
        radius = self.norm * other.radius + other.norm * self.radius + self.radius * other.radius
        return Function(chebyshev.chebmul(self.mid, other.mid), radius, max(self.nu, other.nu))

    def power(self, k):
        if k <= 1:
            return self if k else lift(1)
        half = self.power(k // 2)
        return half * half * self if k % 2 else half * half

    def of_midpoint(self, f):
        mid = chebyshev.chebinterpolate(lambda t: f(chebyshev.chebval(t, self.mid)), M - 1 if self.mid[1:].any() else 0)
        return Function(np.where(np.abs(mid) > 2e-14 * np.abs(mid).max(), mid, 0), 0, self.nu)

    def call(self, name):
        rho, value = self.radius, self.of_midpoint(getattr(np, name))
        if name == "exp":
            value.radius = value.norm * np.expm1(rho)
        elif name == "reciprocal":
            value.radius = value.norm**2 * rho / (1 - value.norm * rho)
        elif name == "log":
            value.radius = -np.log1p(-self.of_midpoint(np.reciprocal).norm * rho)
        else:
            partner = self.of_midpoint(getattr(np, PARTNERS[name]))
            value.radius = value.norm * (np.cosh(rho) - 1) + partner.norm * np.sinh(rho)
        return value

    def at_end(self, side):
        return Function(chebyshev.chebval(side, self.mid), self.radius)

    def cut(self, degree):
        head = Function(self.mid[: degree + 1], 0, self.nu)
        head.radius = self.radius + (self + head * -1).norm
        return head


PARTNERS = {"sin": "cos", "cos": "sin", "sinh": "cosh", "cosh": "sinh"}


def lift(value):
    return value if isinstance(value, Function) else Function(value)


def combination(*terms):
    result = {}
    for factor, row in terms:
        for key, entry in row.items():
            result[key] = entry * factor + result.get(key, 0)
    return result


def evaluate(e, leaves):
    """The value and the gradient."""
    match e:
        case ["num", text]:
            return lift(float(text)), {}
        case ["neg", a]:
            return evaluate(["mul", a, ["num", "-1"]], leaves)
        case ["div", a, b]:
            return evaluate(["mul", a, ["call", "reciprocal", b]], leaves)
        case ["call", "sqrt", a]:
            return evaluate(["pow", a, ["num", "0.5"]], leaves)
        case ["call", "tan" | "tanh" as name, a]:
            return evaluate(["div", ["call", "sin" + name[3:], a], ["call", "cos" + name[3:], a]], leaves)
        case ["add", *terms]:
            duals = [evaluate(term, leaves) for term in terms]
            return reduce(Function.__add__, (y for y, _ in duals)), combination(*((1, dy) for _, dy in duals))
        case ["mul", *others, last]:
            a, da = evaluate(["mul", *others] if len(others) > 1 else others[0], leaves)
            b, db = evaluate(last, leaves)
            return a * b, combination((b, da), (a, db))
        case ["pow", a, b]:
            (base, slope), k = evaluate(a, leaves), evaluate(b, leaves)[0].mid
            if len(k) > 1 or k[0] % 1:
                return evaluate(["call", "exp", ["mul", b, ["call", "log", a]]], leaves)
            base, k = base if k[0] >= 0 else base.call("reciprocal"), int(k[0])
            return base.power(abs(k)), combination((base.power(abs(k - 1)) * k, slope))
        case ["call", name, a]:
            y, dy = evaluate(a, leaves)
            slope = y.call(PARTNERS.get(name, "reciprocal" if name == "log" else name))
            slope = slope * slope * -1 if name == "reciprocal" else slope * -1 if name == "cos" else slope
            return y.call(name), combination((slope, dy))
    return leaves[tuple(e)]


def gauged(row, psi):
    """Each entry of the row, with its (D + psi)^i expanded one factor at a time."""
    for (b, i), entry in row.items():
        operator = {0: lift(1)}
        for _ in range(i):
            differentiated = {j: Function(chebyshev.chebder(q.mid)) for j, q in operator.items()}
            operator = combination((1, differentiated), (psi, operator), (1, {j + 1: q for j, q in operator.items()}))
        yield entry, {(b, j): q for j, q in operator.items()}


class Model:
    """X is a vector of (c, u) for each unknown in turn. Rows are the conditions in use, then the equations' modes."""

    def __init__(self, document, cheats=()):
        self.document, self.cheats, self.problem = document, cheats, document["problem"]
        self.p, self.n, self.parity = len(self.problem["unknowns"]), self.problem["order"], self.problem["parity"]
        p, n = self.p, self.n
        self.constants = {("pi",): (lift(np.pi), {})}
        for name, e in self.problem["parameters"]:
            self.constants["param", name] = evaluate(e, self.constants)
        left, right = map(self.constant, self.problem["domain"])
        self.middle, self.h = (left + right) / 2, (right - left) / 2
        self.s = np.array([self.constant(e) for e in self.problem["diffusion"]]) / self.h**n
        self.units = np.outer(2.0 ** np.array(document["solution"]["unknown_exponents"]), self.h ** -np.arange(n + 1.0))
        self.sides = [-1] * (0 if self.parity else p * n // 2) + [1] * (p * n // 2)
        self.columns = [(b, part, k) for b in range(p) for part in (0, 1) for k in range((n, M)[part])]
        self.rows = [(None, 0)] * len(self.sides) + [(a, k) for a in range(p) for k in range(M)]
        powers = [(np.linalg.matrix_power(D, i)[:, :n], np.linalg.matrix_power(J, n - i)) for i in range(n + 1)]
        self.K = {(b, i): np.kron(np.eye(p)[b], np.hstack(powers[i])) for b in range(p) for i in range(n + 1)}
        self.E = np.vstack(
            [np.zeros((len(self.sides), len(self.columns)))] + [self.K[a, 0] / self.s[a] for a in range(p)]
        )

    def constant(self, e):
        return evaluate(e, self.constants)[0].mid[0]

    def in_class(self, b, k):
        return b is None or not self.parity or (-1) ** k == self.parity[b]

    def finite(self, modes):
        """The finite part's row numbers and column numbers."""
        rows = [j for j, (a, k) in enumerate(self.rows) if k <= modes and self.in_class(a, k)]
        return rows, [j for j, (b, u, k) in enumerate(self.columns) if (k <= modes or not u) and self.in_class(b, k)]

    def vector(self, state):
        return np.concatenate([[*padded(coefficients(c))[: self.n], *padded(coefficients(u))] for c, u in state])

    def weights(self, nu):
        return (nu ** np.array([label[-1] for label in labels], float) for labels in (self.rows, self.columns))

    def norm_of(self, b, i, nu):
        ratios = nu ** np.arange(M) @ np.abs(self.K[b, i]) / list(self.weights(nu))[1]
        return max(ratio for ratio, (_, _, k) in zip(ratios, self.columns, strict=True) if self.in_class(b, k))

    def linearise(self, x, nu, radius, nu_of_norms=None):
        """F as a vector, the rows of coefficient balls, and all conditions' rows without their own scales."""
        balls = {
            key: Function(K @ x, radius and radius * self.norm_of(*key, nu_of_norms or nu), nu)
            for key, K in self.K.items()
        }

        def leaves(value):
            duals = {key: (value(y) * self.units[key], {key: lift(self.units[key])}) for key, y in balls.items()}
            return self.constants | {("var", *key): dual for key, dual in duals.items()}

        conditions = [
            evaluate(["add", first, ["neg", second]], leaves(lambda y, side=side: y.at_end(side)))
            for side, end in ((-1, "left"), (1, "right"))
            for first, second in self.problem[end]
        ]
        scaled = list(zip(conditions, self.document["solution"]["condition_exponents"], strict=True))[
            -len(self.sides) :
        ]
        values = [y.mid * 2.0**g for (y, _), g in scaled]
        rows = [combination((2.0**g, row)) for (_, row), g in scaled]
        inside = leaves(lambda y: y) | {("x",): (Function([self.middle, self.h], 0, nu), {})}
        for a, e in enumerate(self.problem["reaction"]):
            (y, row), factor = evaluate(e, inside), 1 / (self.units[a, 0] * self.s[a])
            values.append(self.K[a, self.n] @ x + padded(y.mid) * factor)
            rows.append(combination((factor, row)))
        return np.concatenate(values), rows, [row for _, row in conditions]

    def with_gauge(self, rows, sides, psi):
        if not psi.any():
            return rows
        result = []
        for a, (row, side) in enumerate(zip(rows, sides, strict=True), -len(self.sides)):
            terms = list(gauged(row if side else row | {(a, self.n): lift(1)}, Function(psi)))
            if side:
                terms = [(entry, {key: q.at_end(side) for key, q in operator.items()}) for entry, operator in terms]
            result.append({key: entry for key, entry in combination(*terms).items() if key[1] < self.n})
        return result

    def cut(self, rows, degree):
        if "free-cut" in self.cheats:
            return [{key: Function(y.mid[: degree + 1], y.radius, y.nu) for key, y in row.items()} for row in rows]
        return [{key: y.cut(degree) for key, y in row.items()} for row in rows]

    def jacobian(self, rows):
        blocks = []
        for a, (row, side) in enumerate(zip(rows, self.sides + [0] * self.p, strict=True), -len(self.sides)):
            if side:
                terms = [y.mid[0] * side ** np.arange(M)[None] @ self.K[key] for key, y in row.items()]
            else:
                terms = [product_matrix(y.mid) @ self.K[key] for key, y in row.items()] + [self.K[a, self.n]]
            blocks.append(sum(terms))
        return np.vstack(blocks)

    def errors(self, rows, vectors, nu):
        """The norm of (DF - DF0) y for each column y."""
        total = np.zeros(vectors.shape[1])
        for row, side in zip(rows, self.sides + [0] * self.p, strict=True):
            for key, y in row.items():
                image = self.K[key] @ vectors
                total += y.radius * (
                    np.abs(side ** np.arange(M) @ image) if side else nu ** np.arange(M) @ np.abs(image)
                )
        return total

    def parts(self, witness, modes, nu, images, errors, less=0):
        """The norms of the finite rows and of the tail rows of W images - less, and the errors."""
        (rows, columns), (row_weights, weights) = self.finite(modes), self.weights(nu)
        tail = [j for j, (_, k) in enumerate(self.rows) if k > modes]
        finite = weights[columns] @ np.abs(witness @ images[rows] - less)
        return np.array([finite, row_weights[tail] @ np.abs(images[tail]), errors + 0 * finite])

    def tails(self, rows, sizes, witness, nu):
        """`parts` per unit weight for the tail columns of W DF - I and of W E, and the norm of W."""
        modes, rows, (row_weights, weights) = sizes["modes"], self.cut(rows, sizes["tail_cut"]), self.weights(nu)
        last, (finite_rows, finite_columns) = modes + sizes["tail_cut"] + self.n, self.finite(modes)
        unknowns = range(1 if "first-unknown" in self.cheats else self.p)
        chosen = [(b, 1, k) for b in unknowns for k in range(modes + 1, last + 1) if self.in_class(b, k)]
        numbers = [] if "no-explicit-tail" in self.cheats else list(map(self.columns.index, chosen))
        basis, column_norms = np.eye(len(self.columns))[:, numbers], weights[finite_columns] @ np.abs(witness)
        coupling = self.jacobian(rows) - self.jacobian([{(0, 0): lift(0)}] * len(rows))
        g = [self.parts(witness, modes, nu, coupling @ basis, self.errors(rows, basis, nu)) / weights[numbers]]
        h = [self.parts(witness, modes, nu, self.E @ basis, 0)]
        for b in [] if "no-far-tail" in self.cheats else unknowns:
            k, far = last + 2 - self.in_class(b, last + 1), np.zeros(3)
            for number, row in enumerate(rows):
                for q, y in ((self.n - i, y) for (unknown, i), y in row.items() if unknown == b):
                    if number < len(self.sides):
                        far[0] += column_norms[number] * (y.norm + y.radius) * tau(q, k) / nu**k
                    else:
                        far[1:] += np.array([y.norm, y.radius]) * float(gamma(q, k, nu))
            g.append(far[:, None])
            h.append([[0], [gamma(self.n, k, nu) / abs(self.s[b])], [0]])
        return np.hstack(g), np.hstack(h), max(column_norms / row_weights[finite_rows])

    def existence(self):
        claim, x = self.document["existence"], self.vector(self.document["solution"]["state"])
        nu, modes, witness = real(claim["nu"]), claim["modes"], entries(claim["A"])
        values, rows, _ = self.linearise(x, nu, 0)
        tail, _, norm = self.tails(rows, claim, witness, nu)
        numbers, near = self.finite(modes)[1], self.cut(rows, claim["cut"])
        basis, pay = np.eye(len(self.columns))[:, numbers], np.array([1, 1, max(1, norm)])
        images, errors = self.jacobian(near) @ basis, self.errors(near, basis, nu)
        finite = (
            self.parts(witness, modes, nu, images, errors, np.eye(len(numbers))) / list(self.weights(nu))[1][numbers]
        )
        result = {
            "Y": (pay @ self.parts(witness, modes, nu, values[:, None], 0))[0],
            "Z1": [*pay @ finite, *pay @ tail],
        }
        for name, key in (("Z2", "r"), ("Z2_at_R", "R")):
            around = self.linearise(x, nu, real(claim["r" if "omega-at-r" in self.cheats else key]))[1]
            changes = [(b, y.radius * self.norm_of(b, i, nu)) for row in around for (b, i), y in row.items()]
            omega = max(sum(change for unknown, change in changes if unknown == b) for b in range(self.p))
            result[name] = pay[2] * omega / real(claim[key])
        return result

    def value(self, claim):
        """The approximate solution's derivative at the point, and its distance from the true one."""
        key, existence = (claim["unknown"], claim["order"]), self.document["existence"]
        t = (self.constant(claim["point"]) - self.middle) / self.h
        mid = chebyshev.chebval(t, self.K[key] @ self.vector(self.document["solution"]["state"]))
        return self.units[key] * mid, self.units[key] * self.norm_of(*key, real(existence["nu"])) * real(existence["r"])

    def around(self):
        """The gauged rows on the ball of radius r, and the conditions without the gauge."""
        existence, x = self.document["existence"], self.vector(self.document["solution"]["state"])
        nu_of_norms = real(existence["nu"]) if "norms-from-nu" in self.cheats else 1
        _, rows, conditions = self.linearise(x, 1, 0 if "no-ball" in self.cheats else real(existence["r"]), nu_of_norms)
        return self.with_gauge(
            rows, self.sides + [0] * self.p, coefficients(self.document["stability"]["gauge"])
        ), conditions

    def sector(self, around, size):
        """C0 + C1 eps and the lemma's left side, for Lambda = size. The conditions' radii are ignored."""
        claim, n, m, (rows, conditions) = self.document["stability"], self.n, self.n // 2, around
        rho, delta, count = size ** (1 / n), np.abs(self.s) ** (-1 / n), self.p * m
        angles = np.pi * (2 * np.arange(1, m + 1) - m - 1) / n
        decays = np.cos(np.abs(angles) + np.pi * real(claim["theta_over_pi"]) / n)
        eps, c0, c1 = np.exp(-2 * rho * delta.min() * decays.min()), 0, 0
        for side, own, pivots in (
            (-1, conditions[:count], claim["pivots"][0]),
            (1, conditions[count:], claim["pivots"][1]),
        ):
            dense = np.zeros((count, self.p, n))
            for number, row in enumerate(self.with_gauge(own, [side] * count, coefficients(claim["gauge"]))):
                for key, y in row.items():
                    dense[number][key] = y.mid[0]
            for step, (number, b, i) in enumerate(pivots, 1):
                for other in set(range(count)) - {pivot[0] for pivot in pivots[:step]}:
                    dense[other] -= dense[other, b, i] / dense[number, b, i] * dense[number]
            tolerance = 1e-2 if "tolerance" in self.cheats else 1e-14
            orders = [np.flatnonzero((np.abs(row) > tolerance * np.abs(row).max()).any(0))[-1] for row in dense]
            dense = dense * delta[:, None] ** np.arange(n)
            top = np.array([np.abs(row[:, o]).sum() for row, o in zip(dense, orders, strict=True)])
            low = np.array(
                [np.abs(row[:, :o] * rho ** (np.arange(o) - o)).sum() for row, o in zip(dense, orders, strict=True)]
            )
            omega = [
                np.kron(row[:, o], (side * np.exp(1j * angles)) ** o) for row, o in zip(dense, orders, strict=True)
            ]
            inverse = np.abs(np.linalg.pinv(omega)).reshape(self.p, m, count).sum(1)
            c0, c1 = max(c0, *inverse @ low), max(c1, *inverse @ (top + low))
        factor = (1 / decays).sum() / n * (2 + c1 * (1 + eps) / (1 - c0 - c1 * eps))
        pulls = [
            sum(supremum(y, claim["cut"]) * (rho * delta[b]) ** i for (b, i), y in row.items())
            for row in rows[-self.p :]
        ]
        return c0 + c1 * eps, factor * max(np.abs(self.s) * pulls)

    def block_norms(self, around):
        """The four tail norms for each tail column, and GF, GT, HF, HT, RF and RT for each finite column."""
        claim, rows = self.document["stability"], around[0]
        modes, witness, mu = (
            claim["modes"],
            entries(claim["W"]),
            np.array([complex(*map(real, z)) for z in claim["mu"]]),
        )
        g, h, norm = self.tails(rows, claim, witness, 1)
        sharp = [self.vector(re) + (1j * self.vector(im) if im else 0) for re, im in claim["sharp"]]
        short = np.eye(len(self.columns))[:, self.finite(modes)[1]] @ entries(claim["P"])
        groups = [(np.reshape(sharp, (-1, len(self.columns))).T, rows), (short, self.cut(rows, claim["cut"]))]
        df = np.hstack([self.jacobian(near) @ vectors for vectors, near in groups])
        errors = np.hstack([self.errors(near, vectors, 1) for vectors, near in groups])
        e = self.E @ np.hstack([vectors for vectors, _ in groups])
        images = (df, errors, np.eye(len(mu))), (e, 0, np.diag(mu)), (e - mu * df, np.abs(mu) * errors, 0)
        pay = np.array([[1, 0, norm], [0, 1, 1]])
        columns = np.vstack([pay @ self.parts(witness, modes, 1, *image) for image in images])
        return dict(zip(("GF_tail", "GT_tail", "HF_tail", "HT_tail"), [*pay @ g, *pay @ h], strict=True)), columns

    def disks(self, columns):
        """With the claimed tail norms: the route's own tests, and each column's reach, centre and radius."""
        claim, (gf, gt, hf, ht, rf, rt) = self.document["stability"], columns
        size, gf_tail, gt_tail, hf_tail, ht_tail = (
            real(claim[k]) for k in ("Lambda", "GF_tail", "GT_tail", "HF_tail", "HT_tail")
        )
        mu = np.array([complex(*map(real, z)) for z in claim["mu"]])
        with np.errstate(all="ignore"):
            if claim["method"] == "pencil":
                e = gt_tail + size * ht_tail
                kappa = (gf_tail + size * hf_tail) / (1 - e)
                reach = gf + size * hf + kappa * (gt + size * ht) + size * abs(mu)
                return {"pencil-tail": e}, reach, 1 / mu, (rf + kappa * rt) / (abs(mu) * (abs(mu) - hf - kappa * ht))
            z = max(*gf + gt, gf_tail + gt_tail)
            radius = (rf + rt) / (1 - z)
            tests = {"gershgorin-z": z, "gershgorin-tail": size * (hf_tail + ht_tail) / (1 - z)}
            denominator = abs(mu) ** 2 - radius**2
            return tests, size * (abs(mu) + radius), mu.conj() / denominator, radius / denominator


def gamma(q, k, nu):
    """||J^q T_k|| / nu^k in closed form, for k > q. Exact for rational nu."""
    terms = (
        Fraction(comb(q, t) * k, 2**q * prod(range(k - t, k + q - t + 1))) * nu ** (q - 2 * t) for t in range(q + 1)
    )
    return sum(terms)


def tau(q, k):
    """|J^q T_k (1)| in closed form, for k > q."""
    return Fraction(prod(range(1, 2 * q, 2)), prod(k * k - j * j for j in range(1, q + 1)))


def supremum(y, cut):
    near = y.cut(cut)
    degree = len(chebyshev.chebtrim(near.mid, 1e-14 * near.norm)) - 1
    count = 1 << (8 * degree).bit_length()
    peak = np.abs(chebyshev.chebval(np.cos(np.pi * np.arange(count + 1) / count), near.mid)).max()
    return min(y.norm + y.radius, near.radius + peak / np.cos(np.pi * degree / (2 * count)))
