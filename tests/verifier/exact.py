"""Chebyshev series with exact rational coefficients, by brute force, and random members of function balls.

A *series* is a list of coefficients in t. A *table* maps (degree in s, whether imaginary) to a series.
"""

from fractions import Fraction
from itertools import zip_longest

from flint import arb, fmpq, fmpq_poly, fmpz_mat, fmpz_poly

from steadycert.verifier.arithmetic.balls import Ball
from steadycert.verifier.arithmetic.matrices import Matrix
from steadycert.verifier.arithmetic.polynomials import Polynomial
from steadycert.verifier.arithmetic.space import Space, Unit

REAL = [Unit(0, False)]
COMPLEX = [*REAL, Unit(0, True)]
BRANCH = [*COMPLEX, Unit(1, False), Unit(2, True)]
ETA = Fraction(5, 4)


def space(nu=1, precision=64, length=1000, degree=0):
    return Space(ball_of(nu), precision, length, ball_of(ETA), degree)


def rational(x):
    """Of an exact real ball."""
    mantissa, exponent = x.man_exp()
    return int(mantissa) * Fraction(2) ** int(exponent)


def ball_of(q):
    return arb(fmpq(*Fraction(q).as_integer_ratio()))


def add(a, b, factor=1):
    return [x + factor * y for x, y in zip_longest(a, b, fillvalue=0)]


def multiply(a, b):
    result = [Fraction(0)] * (len(a) + len(b))
    for j, x in enumerate(a):
        for k, y in enumerate(b) if x else ():
            if y:
                result[j + k] += Fraction(x * y, 2)
                result[abs(j - k)] += Fraction(x * y, 2)
    return result


def integrate(a, count=1):
    for _ in range(count):
        result = [Fraction(0)] * (len(a) + 1)
        for k, y in enumerate(a):
            result[k + 1] += Fraction(y, 2 * (k + 1) if k else 1)
            if k > 1:
                result[k - 1] -= Fraction(y, 2 * (k - 1))
        a = result
    return a


def chebyshev(k):
    return fmpq_poly(fmpz_poly.chebyshev_t(k))


def in_powers(a):
    return sum((fmpq(*Fraction(y).as_integer_ratio()) * chebyshev(k) for k, y in enumerate(a) if y), fmpq_poly())


def in_modes(p):
    series = [Fraction(0)] * (p.degree() + 1)
    for k in reversed(range(len(series))):
        T = chebyshev(k)
        y = p[k] / T[k]
        series[k], p = Fraction(int(y.p), int(y.q)), p - y * T
    return series


def differentiate(a, count=1):
    for _ in range(count):
        a = in_modes(in_powers(a).derivative())
    return a


def radial(a, m):
    """H: with z = 1 + t, it takes z^j to z^(j+1) / (j + 1 + m)."""
    in_z = in_powers(a)(fmpq_poly([-1, 1])).coeffs()
    return in_modes(fmpq_poly([0, *(y / (j + 1 + m) for j, y in enumerate(in_z))])(fmpq_poly([1, 1])))


def derivatives(basis, c, u):
    """K_i X for i = 0, ..., n."""
    if basis.centre is not None:
        return [add(c, integrate(radial(u, basis.centre))), radial(u, basis.centre), u]
    return [add(differentiate(c, i), integrate(u, basis.order - i)) for i in range(basis.order + 1)]


def at_end(a, side):
    return sum(y * side**k for k, y in enumerate(a))


def norm(a, nu=1):
    return sum(abs(y) * Fraction(nu) ** k for k, y in enumerate(a))


def mode(k, size=1):
    return [0] * k + [Fraction(size)]


def table(polynomial):
    scale = Fraction(2) ** polynomial.exponent
    return {unit: [int(y) * scale for y in part.coeffs()] for unit, part in polynomial.parts.items()}


def midpoint(ball):
    """Of a real ball that does not depend on s."""
    return table(ball.mid).get((0, False), [])


def add_tables(a, b, factor=1):
    return {unit: add(a.get(unit, []), b.get(unit, []), factor) for unit in a.keys() | b.keys()}


def multiply_tables(a, b):
    result = {}
    for (j, first), x in a.items():
        for (k, second), y in b.items():
            for degree in (j + k, abs(j - k)):
                half = Fraction(-1 if first and second else 1, 2)
                result = add_tables(result, {(degree, first != second): multiply(x, y)}, half)
    return result


def table_norm(a, weights):
    """Call it at a high precision."""
    total = arb(0)
    for j in {degree for degree, _ in a}:
        pairs = zip_longest(a.get((j, False), []), a.get((j, True), []), fillvalue=0)
        total += sum(ball_of(x * x + y * y).sqrt() * weights(k) for k, (x, y) in enumerate(pairs)) * ball_of(ETA**j)
    return total


def distance(ball, other):
    """From the ball's midpoint to a table or a series."""
    other = other if isinstance(other, dict) else {(0, False): other}
    return table_norm(add_tables(table(ball.mid), other, -1), lambda k: ball.space.nu**k)


def contains(ball, other):
    return ball.radius.is_finite() and not distance(ball, other) > ball.radius


def series(home, coefficients, exponent=0):
    return Ball(home, Polynomial.real(coefficients, exponent))


def random_polynomial(rng, units=REAL, bits=40, size=None):
    size = size or rng.randint(1, 7)
    parts = {unit: fmpz_poly([rng.randint(-(2**bits), 2**bits) for _ in range(size)]) for unit in units}
    return Polynomial(parts, rng.randint(-8, 4) - bits)


def random_ball(rng, home, radius=0, units=REAL, bits=40, size=None):
    return Ball(home, random_polynomial(rng, units, bits, size), ball_of(radius))


def member(rng, ball, modes=range(5)):
    """Of a real ball, on its boundary."""
    k = rng.choice(modes)
    return add(midpoint(ball), mode(k, rng.choice([-1, 1]) * rational(ball.radius) / rational(ball.space.nu) ** k))


def random_matrix(rng, rows, columns, units=REAL, bits=30, spread=9):
    def part():
        return fmpz_mat(rows, columns, [rng.randint(-(2**bits), 2**bits) for _ in range(rows * columns)])

    row_exponents, column_exponents = ([rng.randint(-spread, spread) for _ in range(n)] for n in (rows, columns))
    return Matrix({unit: part() for unit in units}, [e - bits for e in row_exponents], column_exponents, bits + 1)


def columns_of(matrix):
    """Each column as a table, whose series run down the rows."""

    def column(part, j):
        return [int(part[i, j]) * Fraction(2) ** (e + matrix.columns[j]) for i, e in enumerate(matrix.rows)]

    return [{unit: column(part, j) for unit, part in matrix.parts.items()} for j in range(len(matrix.columns))]


def apply(columns, vector):
    """A matrix, given by its columns, times a table."""
    result = {}
    for i, column in enumerate(columns):
        entry = {unit: part[i : i + 1] for unit, part in vector.items() if any(part[i : i + 1])}
        result = add_tables(result, multiply_tables(column, entry))
    return result


def are_equal(a, b):
    return not any(y for part in add_tables(a, b, -1).values() for y in part)
