"""The operators K_i, and the facts about tails that the far columns rest on."""

import random
from fractions import Fraction

import msgpack
import pytest
from flint import arb

from steadycert.verifier.certificate import read_certificate
from steadycert.verifier.system import System, jets
from tests.corpus.model import gamma, tau
from tests.corpus.verdicts import document
from tests.verifier import exact
from tests.verifier.exact import ball_of, contains, midpoint, random_ball

pytestmark = pytest.mark.usefixtures("high_precision")


def system_of(certificate):
    return System(read_certificate(msgpack.packb(certificate), exact.unlimited()), exact.unlimited())


def integrals(series, count):
    for _ in range(count):
        series = exact.integrate(series)
    return series


@pytest.mark.parametrize("n", [2, 4, 12])
def test_jets_contain_the_derivatives(n):
    rng, space = random.Random(n), exact.space(Fraction(3, 2), 40)
    c, u = space.series([rng.randint(-99, 99) for _ in range(n)], -3), random_ball(rng, space)
    result = jets({0: (c, u)}, n)[0]
    for i in range(n + 1):
        assert contains(result[i], exact.add(midpoint(c), integrals(midpoint(u), n - i)))
        assert result[i].radius < result[i].mid_norm * 2**-30
        c = c.derivative()


def test_high_modes_keep_their_relative_precision():
    space = exact.space(precision=40)
    c, u = space.series([]), space.series([1], start=3000)
    assert all(y.radius < y.mid_norm * 2**-32 for y in jets({0: (c, u)}, 12)[0])


@pytest.mark.parametrize("q", range(1, 9))
def test_gamma_and_tau_are_the_closed_forms_and_decrease(q):
    images = [(k, integrals(exact.mode(k), q)) for k in range(q + 1, q + 20)]
    for k, image in images:
        assert abs(sum(image)) == abs(sum(y * (-1) ** j for j, y in enumerate(image))) == tau(q, k) > tau(q, k + 1)
        for nu in (Fraction(1), Fraction(7, 2)):
            assert exact.norm(image, nu) / nu**k == gamma(q, k, nu) > gamma(q, k + 1, nu)


@pytest.mark.parametrize("name, parity", [("toy", None), ("odd", [-1]), ("odd", [1]), ("beam", None), ("beam", [1])])
@pytest.mark.parametrize("nu", [1, 2, 8])
def test_derivative_norms_are_the_largest_column(name, parity, nu):
    certificate = document(name)
    certificate["problem"]["parity"] = parity
    system, space = system_of(certificate), exact.space(nu)
    n, modes = system.n, [k for k in range(30) if not parity or (-1) ** k == parity[0]]
    polynomials = {k: space.series([1], start=k) for k in modes if k < n}
    for i, found in enumerate(system.derivative_norms(space)[0]):
        ratios = [exact.norm(integrals(exact.mode(k), n - i), nu) / nu**k for k in modes]
        ratios += [exact.norm(midpoint(c), nu) / nu**k for k, c in polynomials.items()]
        assert not found < ball_of(max(ratios)) and found < ball_of(max(ratios)) + 1e-13
        polynomials = {k: c.derivative() for k, c in polynomials.items()}


def test_each_unknown_has_the_norms_of_its_own_parity():
    certificate = document("double")
    certificate["problem"]["parity"] = [1, -1]
    even, odd = system_of(certificate).derivative_norms(exact.space(2))
    assert even[1].overlaps(ball_of(2) + arb(0, 1e-9)) and odd[1] < 1
