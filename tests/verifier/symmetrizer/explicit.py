"""Small eigenvalue problems and symmetrizers, written out in exact numbers."""

from flint import arb, fmpq, fmpq_poly, fmpz_poly

from steadycert.verifier.arithmetic.balls import Ball
from steadycert.verifier.arithmetic.polynomials import Polynomial
from steadycert.verifier.arithmetic.space import Space, Unit
from steadycert.verifier.inequalities.symmetrizer.problem import Linearised
from steadycert.verifier.statement.records import Cell, Series, Symmetrizer, Wedge
from steadycert.verifier.statement.system import Component
from steadycert.verifier.statement.terms import End, Jet

SPACE = Space(arb(1), 128, 4096, degree=8)
THETA = fmpq(3, 5)
T = fmpq_poly([0, 1])


def ball(*by_degree_in_s, imaginary=(), exponent=0, radius=0):
    """From integer Chebyshev coefficients in t."""
    parts = {Unit(j, False): fmpz_poly(list(row)) for j, row in enumerate(by_degree_in_s)}
    parts |= {Unit(j, True): fmpz_poly(list(row)) for j, row in enumerate(imaginary)}
    return Ball(SPACE, Polynomial(parts, exponent), arb(radius))


def series(coefficients, exponent=0):
    return Series(exponent, 2, b"".join(c.to_bytes(2, "little", signed=True) for c in coefficients))


def in_powers(coefficients, exponent=0):
    """A Chebyshev series as an exact polynomial."""
    return (
        sum((c * fmpq_poly(fmpz_poly.chebyshev_t(k)) for k, c in enumerate(coefficients)), 0 * T) * fmpq(2) ** exponent
    )


def value(mid, t, s=0):
    """The real and the imaginary part of a Polynomial at a rational point, exactly."""
    total = [fmpq(0), fmpq(0)]
    for unit, part in mid.parts.items():
        total[unit.imaginary] += in_powers(part.coeffs(), mid.exponent)(t) * fmpz_poly.chebyshev_t(unit.degree)(s)
    return total


def term(j, k, real, imaginary=(), power=0, exponent=0):
    return (*j, *k, fmpq(power), series(real, exponent), series(imaginary, exponent))


def unknown(order=2, centre=None):
    return Component("u", "unknown", order, None, centre and fmpq(centre))


ANTIDERIVATIVE = Component("y", "antiderivative", 1, None)
INTEGRAL = Component("z", "integral", 1, None)
U, SLOPE = Jet(0, 0), Jet(0, 1)
DIRICHLET = [{(0, -1, 0, 0): 1}, {(0, 1, 0, 0): 1}]
# The derivative of Re(conj(u) (1 - i) u') is |u'|^2 + (Re lambda + Im lambda - a) |u|^2, if u'' + a u = lambda u.
ENERGY = term(U, SLOPE, [1], [-1])


def problem(components, V, mass, conditions, integrands=None):
    B = {number: {End(*end): fmpq(c) if type(c) is int else c for end, c in row.items()} for number, row in conditions}
    return Linearised(SPACE, dict(enumerate(components)), V, mass, B, integrands or {})


def heat(a=30, mass=1, conditions=DIRICHLET, segments=1, centre=None, top=0):
    """(1 + top) u'' + a u = lambda mass u. With the defaults, the first eigenvalue is 30 - pi^2 / 4."""
    V = [{0: {U: Ball.of(a, SPACE), Jet(0, 2): Ball.of(top, SPACE)}}] * segments
    return problem([unknown(2, centre)], V, [{0: {U: Ball.of(mass, SPACE)}}] * segments, enumerate(conditions))


def witness(linearised, form=(ENERGY,), radii=(64,), angles=(THETA,), pivots=None, forms=None):
    """Each condition is solved for its first entry, and all cells and segments have the same form."""
    pivots = [(number, *next(iter(row))) for number, row in linearised.B.items()] if pivots is None else pivots
    forms = [list(form)] * len(linearised.V) if forms is None else forms
    return Symmetrizer(
        pivots, [Wedge(fmpq(angle), [Cell(fmpq(radius), forms) for radius in radii]) for angle in angles]
    )
