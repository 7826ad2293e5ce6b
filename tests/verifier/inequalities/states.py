"""Balls about arbitrary states of problems of format 2, with no proof that they hold a solution."""

import random
from fractions import Fraction

from flint import arb, fmpq

from steadycert.verifier.inequalities.approximation import Approximation, Neighbourhood
from steadycert.verifier.inequalities.solution import Solution
from tests.verifier import exact
from tests.verifier.statement.notation import document, lowered_document

BITS = 200


def series(coefficients):
    data = b"".join(round(Fraction(y) * 2**BITS).to_bytes(32, "little", signed=True) for y in coefficients)
    return {"exponent": -BITS, "width": 32, "data": data}


def ball_about(problem, states, radius=0, w=None, exponents=None, **options):
    """`states[s][b]` is (c, u), as lists. It returns the system too."""
    whole = document(problem, **options)
    blank = whole["solution"]["segments"][0]
    whole["solution"]["segments"] = [
        {
            "exponents": exponents or blank["exponents"],
            "state": [[series(c), series(u)] for c, u in state],
            "w": [[series(entry) for entry in row] for row in w] if w else blank["w"],
        }
        for state in states
    ]
    system, space = lowered_document(whole), exact.space(precision=250, length=60)
    return system, Neighbourhood(Approximation(system, space), arb(radius), space)


def solution_about(*arguments, **options):
    system, ball = ball_about(*arguments, **options)
    return system, Solution(ball, fmpq(0), fmpq(0))


def small_numbers(rng: random.Random, count):
    return [Fraction(rng.randint(-64, 64), 4096) for _ in range(count)]
