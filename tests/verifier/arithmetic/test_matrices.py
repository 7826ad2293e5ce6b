"""Matrices and blocks against exact rationals, with complex entries and along a branch too."""

import random
from fractions import Fraction
from itertools import product

import pytest
from flint import arb, fmpq

from steadycert.verifier.arithmetic.blocks import Block, derivative_of, multiplication_matrix
from steadycert.verifier.arithmetic.matrices import Matrix, integers, stacked_and_rounded
from steadycert.verifier.arithmetic.polynomials import Polynomial
from steadycert.verifier.statement import records
from tests.verifier import exact
from tests.verifier.exact import BRANCH, COMPLEX, REAL, are_equal, columns_of, random_matrix, random_polynomial, table

pytestmark = pytest.mark.usefixtures("high_precision")
KINDS = list(product([REAL, COMPLEX, BRANCH], repeat=2))


def cases():
    return [(random.Random(seed), *kinds) for seed, kinds in enumerate(KINDS)]


def same(matrix, columns):
    return all(are_equal(*pair) for pair in zip(columns_of(matrix), columns, strict=True))


@pytest.mark.parametrize("width", [1, 3, 7, 8, 9])
def test_stored_integers(width):
    data = random.Random(width).randbytes(6 * width)
    values = records.integers(data, width)
    assert integers(data, width) == values and integers(b"", width) == []
    record = records.Matrix([1, 2], [0, 10, 20], width, data, data)
    expected = [[values[2 * j] << (1 + 10 * j), values[2 * j + 1] << (2 + 10 * j)] for j in (2, 0)]
    assert same(Matrix.stored(record, [2, 0]), [dict.fromkeys(COMPLEX, column) for column in expected])


def test_sums_and_products():
    for rng, first, second in cases():
        a, b = random_matrix(rng, 3, 4, first), random_matrix(rng, 3, 4, second)
        assert same(a - b, [exact.add_tables(x, y, -1) for x, y in zip(columns_of(a), columns_of(b), strict=True)])
        for width in (2, 5):
            c = random_matrix(rng, 4, width, second)
            assert same(a @ c, [exact.apply(columns_of(a), column) for column in columns_of(c)])
        y = random_polynomial(rng, second, size=1)
        assert same(a.times(y), [exact.multiply_tables(column, table(y)) for column in columns_of(a)])
        top, rest = a.split([1, 2])
        assert same(top, [{unit: part[:1] for unit, part in column.items()} for column in columns_of(a)])
        assert same(rest, [{unit: part[1:] for unit, part in column.items()} for column in columns_of(a)])


def test_diagonals():
    for rng, first, second in cases():
        a, b = random_matrix(rng, 5, 3, first), random_matrix(rng, 5, 3, second)
        values = [random_polynomial(rng, second, 90, 1), Polynomial({}, 7), Polynomial.real([1], 50)]
        shifted = [{unit: exact.mode(2 + j, part[0]) for unit, part in table(y).items()} for j, y in enumerate(values)]
        multiples = map(exact.multiply_tables, columns_of(b), map(table, values))
        for result, others in ((a.less_diagonal(values, 2), shifted), (a.less_multiples(b, values), multiples)):
            assert same(result, [exact.add_tables(x, y, -1) for x, y in zip(columns_of(a), others, strict=True)])
    assert same(Matrix.of_identity(3, [2, 0]), [{REAL[0]: [0, 0, 1]}, {REAL[0]: [1]}])


def test_column_norms_are_tight_upper_bounds():
    for rng, units, _ in cases():
        a, weights = random_matrix(rng, 6, 3, units, bits=150), [arb(rng.randint(0, 9)) / 7 for _ in range(6)]
        for found, column in zip(a.column_norms(weights, exact.space()).entries(), columns_of(a), strict=True):
            expected = exact.table_norm(column, weights.__getitem__)
            assert expected <= found < expected * (1 + 1e-7)


@pytest.mark.parametrize("bits", [3, 59, 200])
def test_stacking_pays_for_its_rounding(bits):
    for rng, first, second in cases():
        pieces = {
            4: random_matrix(rng, 2, 3, first, 120),
            0: random_matrix(rng, 3, 3, second, 20),
            3: Matrix.zero(1, 3),
        }
        rows = [rng.randint(-20, 20) for _ in range(7)]
        stack, errors = stacked_and_rounded(pieces, rows, 3, bits, exact.space())
        assert stack.rows == rows
        for j, column in enumerate(columns_of(stack)):
            lower = {unit: [0] * 4 + part for unit, part in columns_of(pieces[4])[j].items()}
            lost = exact.add_tables(exact.add_tables(columns_of(pieces[0])[j], lower), column, -1)
            for i, exponent in enumerate(rows):
                assert exact.table_norm(lost, lambda k, i=i: k == i) <= errors[0, j] * arb((1, exponent))
            assert max(int(part[i, j]).bit_length() for part in stack.parts.values() for i in range(7)) - bits in (0, 1)


def test_stacking_pieces_of_very_different_sizes():
    one = Matrix.of_identity(1, [0])
    tiny = one.times(Polynomial.real([1], -(2**63)))
    stack, errors = stacked_and_rounded({0: one, 1: tiny}, [0, 0], 1, 59, exact.space())
    assert same(stack, [{REAL[0]: [1, 0]}]) and 0 < errors[0, 0] < 1e-17


def random_block(rng, space, modes, units=REAL, spare_bits=0, width=3):
    matrix = random_matrix(rng, len(modes), width, units, bits=12, spread=2)
    (block,) = Block.exactly([(matrix, modes)], spare_bits, space)

    def spread(part):
        return [part[modes.index(k)] if k in modes else 0 for k in range(modes.stop)]

    return block, [{unit: spread(part) for unit, part in column.items()} for column in columns_of(matrix)]


def distances(block, columns):
    differences = (exact.add_tables(table(y), z, -1) for y, z in zip(block.polynomials(), columns, strict=True))
    return [exact.table_norm(difference, lambda k: block.space.nu**k) for difference in differences]


OPERATIONS = {
    "J": (Block.antiderivative, exact.integrate),
    "JJ": (lambda block: block.antiderivative().antiderivative(), lambda y: exact.integrate(y, 2)),
    "D": (Block.derivative, exact.differentiate),
    "DJ": (lambda block: block.antiderivative().derivative(), lambda y: y),
    "sum": (
        lambda block: block.rounded(99) + block.derivative().antiderivative(),
        lambda y: [y[0], *exact.add(y, y)[1:]],
    ),
    "H": (lambda block: block.radial_antiderivative(fmpq(1, 2)), lambda y: exact.radial(y, fmpq(1, 2))),
    "H30": (lambda block: block.radial_antiderivative(fmpq(30)), lambda y: exact.radial(y, fmpq(30))),
    "rounded": (lambda block: block.antiderivative().rounded(5), exact.integrate),
}


@pytest.mark.parametrize("name", OPERATIONS)
@pytest.mark.parametrize("nu", [1, Fraction(3, 2)])
def test_blocks_contain_the_exact_results(name, nu):
    on_block, on_series = OPERATIONS[name]
    ranges = [range(1), range(6), range(9, 13)] + [range(0, 7, 2), range(1, 7, 2)] * (name[0] != "H")
    for seed, (modes, spare_bits) in enumerate(product(ranges, (0, 60))):
        block, columns = random_block(random.Random(seed), exact.space(nu), modes, KINDS[seed % 9][1], spare_bits)
        expected = [{unit: on_series(part) for unit, part in column.items()} for column in columns]
        result = on_block(block)
        for j, error in enumerate(distances(result, expected)):
            assert not error > result.radii[0, j] and (
                name == "rounded" or not spare_bits or result.radii[0, j] < 1e-14
            )
            assert not exact.table_norm(expected[j], lambda k: exact.ball_of(nu) ** k) > result.norms()[0, j]
        for side in (-1, 1):
            ends = [{unit: [exact.at_end(part, side)] for unit, part in table(y).items()} for y in result.polynomials()]
            assert same(result.at_end(side), ends)


def test_the_radius_of_a_block_grows_with_the_norm_of_each_operator():
    block, _ = random_block(random.Random(0), exact.space(3), range(6))
    wide = Block(block.space, block.parts, block.modes, block.exponents, arb(2**40))
    assert 3 <= wide.antiderivative().radius / 2**40 < 3.01 and wide.derivative().radius == 25 * 2**40
    assert (wide + wide).radius == 2**41 and wide.rounded(3).radii[0, 0] > wide.radii[0, 0]


@pytest.mark.parametrize("size, width", [(1, 3), (4, 40), (5, 1)])
def test_products_with_a_polynomial(size, width):
    """By a scalar, by a matrix, and column by column."""
    for (rng, first, second), modes in zip(cases(), [range(40), range(9, 13), range(1, 9, 2)] * 2, strict=False):
        block, columns = random_block(rng, exact.space(), modes, first, width=width)
        v = random_polynomial(rng, second, size=size)
        windows = [range(3), range(3, 12), range(12, 60, 2), range(70, 73), range(0)]
        whole = [exact.multiply_tables(table(v), column) for column in columns[:2]]
        for window, found in zip(windows, block.times(v, windows), strict=True):
            expected = [
                {unit: part[window.start : window.stop : window.step] for unit, part in y.items()} for y in whole
            ]
            assert all(map(are_equal, columns_of(found), expected)) and len(found.rows) == len(window)


def test_multiplication_matrix():
    v = random_polynomial(random.Random(1), BRANCH, size=6)
    expected = [exact.multiply_tables(table(v), {REAL[0]: exact.mode(k)}) for k in range(9)]
    assert same(multiplication_matrix(v, range(15), range(9)), expected)


def test_derivative_of_a_polynomial():
    y = random_polynomial(random.Random(2), size=7)
    found = derivative_of(y, exact.space())
    assert found.radius == 0 and exact.contains(found, exact.differentiate(table(y)[REAL[0]]))
