"""Values and derivatives of terms."""

import math
import random

import pytest
from flint import arb, fmpq

from steadycert.verifier import Rejected
from steadycert.verifier.arithmetic.balls import Ball
from steadycert.verifier.arithmetic.evaluator import UNIT, Dual, Evaluator, constants_among
from steadycert.verifier.rules import Budget, Limits
from steadycert.verifier.statement.terms import Jet, Terms
from tests.verifier import exact

pytestmark = pytest.mark.usefixtures("high_precision")
FUNCTIONS = ["exp", "log", "sin", "cos", "sinh", "cosh"]
POWERS = [-3, -1, 2, 5, fmpq(1, 2), fmpq(-3, 2)]


class At(Evaluator):
    def __init__(self, *values):
        super().__init__({})
        self.values = values

    def leaf(self, term):
        return Dual(self.values[term.data.order], {term.data: UNIT})


@pytest.fixture
def terms():
    return Terms(Budget(Limits(), math.inf))


def random_term(rng, terms, depth):
    if depth == 0:
        return rng.choice([terms.number(fmpq(3, 7)), terms.pi, terms.jet(0, 0), terms.jet(0, 1)])
    op = rng.choice(["add", "mul", "add", "mul", "power", "call"])
    operands = [random_term(rng, terms, depth - 1) for _ in range(2 if op in ("add", "mul") else 1)]
    if op == "power":
        return terms.make(op, *operands, data=fmpq(rng.choice(POWERS)))
    return terms.make(rng.choice(FUNCTIONS) if op == "call" else op, *operands)


def moderate_terms(terms, count):
    for seed in range(count):
        term = random_term(random.Random(seed), terms, 3)
        try:
            dual = At(arb(0.75), arb(0.5))(term)
        except Rejected:
            continue
        if abs(dual.value) < 10**4:
            yield term, dual


@pytest.mark.parametrize("name", FUNCTIONS)
def test_functions(terms, name):
    for operand in (terms.jet(0), terms.number(fmpq(3, 4))):
        assert abs(At(arb(0.75))(terms.make(name, operand)).value - getattr(arb(0.75), name)()) < 1e-100


def test_powers(terms):
    for q in POWERS:
        assert abs(At(arb(0.75))(terms.power(terms.jet(0), q)).value - arb(0.75) ** arb(q)) < 1e-100
    assert At(arb(0, 1))(terms.power(terms.jet(0), 2)).value.is_finite()
    assert At(fmpq(-2))(terms.power(terms.jet(0), -3)).value == fmpq(-1, 8)
    for value, q in ((arb(0, 1), -1), (fmpq(0), -2), (arb(0), fmpq(1, 2)), (fmpq(-1), fmpq(1, 3))):
        with pytest.raises(Rejected, match="undefined"):
            At(value)(terms.power(terms.jet(0), q))


def test_gradients_are_difference_quotients(terms):
    step, found = arb((1, -200)), list(moderate_terms(terms, 200))
    assert len(found) > 100
    for term, dual in found:
        for i, moved in enumerate((At(0.75 + step, arb(0.5)), At(arb(0.75), 0.5 + step))):
            slope = dual.gradient.get(Jet(0, i), 0)
            assert abs((moved(term).value - dual.value) / step - slope) < (1 + abs(arb(slope))) * 1e-30


def test_function_balls_agree_with_numbers_at_a_point(terms):
    space = exact.space(length=12)
    on_balls = At(exact.series(space, [767, 1], -10), exact.series(space, [511, 1], -10))
    for term, dual in moderate_terms(terms, 40):
        found = on_balls(term)
        pairs = [(found.value, dual.value), *((found.gradient[jet], slope) for jet, slope in dual.gradient.items())]
        for ball, number in pairs:
            value = Ball.of(ball, space).at(arb(1))
            assert value.overlaps(arb(number)) and value.rad() < 1e-8


def test_a_shared_term_is_evaluated_once(terms):
    term = terms.jet(0)
    for _ in range(3000):
        term = terms.times(fmpq(1, 2), terms.add(term, term))
    with Budget(Limits(), 0).in_force():
        assert At(arb(3))(term) == (3, {Jet(0, 0): 1})


def test_huge_constants_that_are_harmless(terms):
    small = fmpq(1, 10**4)
    term = terms.times(small, terms.make("log", terms.make("cosh", terms.number(fmpq(745, 1000) / small))))
    with Budget(Limits(), 0).in_force():
        constants = constants_among([terms.add(term, terms.x)])
    assert abs(constants[term].value - (fmpq(745, 1000) - small * arb(2).log())) < 1e-100 and terms.x not in constants
