"""Small branch certificates whose steady states have closed forms, on one segment.

A test gives the state as a function of s. The matrices are inverted here in floating point, at nodes in s.
"""

from dataclasses import dataclass, field
from fractions import Fraction

import msgpack
import numpy as np
from flint import arb, ctx
from numpy.polynomial import chebyshev

from steadycert.verifier.branches.existence import space_of
from steadycert.verifier.branches.lowering import PieceLowering
from steadycert.verifier.branches.records import branch_of
from steadycert.verifier.inequalities.approximation import Approximation, Neighbourhood
from steadycert.verifier.inequalities.existence import Balls, linearise_conditions, linearise_equations
from steadycert.verifier.inequalities.images import Operator
from steadycert.verifier.inequalities.layout import Layout
from steadycert.verifier.inequalities.pencil import linearise
from steadycert.verifier.inequalities.solution import Solution
from steadycert.verifier.rules import Budget, Limits
from tests.verifier.statement.notation import EMPTY, NO_MATRIX, notation_of

WITNESS_DEGREE = 6


def packed(values, exponent):
    integers = [int(np.round(value * 2.0**-exponent)) for value in values]
    width = max((abs(integer).bit_length() // 8 + 1 for integer in integers), default=1)
    return width, b"".join(integer.to_bytes(width, "little", signed=True) for integer in integers)


def series(layers):
    """layers[j][k] multiplies T_j(s) T_k(t)."""
    (width, data), *higher = (packed(np.trim_zeros(np.round(row, 15), "b"), -56) for row in np.atleast_2d(layers))
    return {"exponent": -56, "width": width, "data": data} | ({"higher": [*map(list, higher)]} if higher else {})


def matrix(layers, bits=22):
    """Each column has its own exponent."""
    exponents = np.ceil(np.log2(abs(layers).max(axis=(0, 1)))).astype(int) - bits
    found = []
    for layer in layers * 2.0**-exponents:
        width, data = packed([*layer.T.real.flat, *layer.T.imag.flat], 0)
        found.append([width, data[: len(data) // 2], data[len(data) // 2 :] if layer.imag.any() else None])
    shape = {"row_exponents": [0] * layers.shape[1], "column_exponents": exponents.tolist()}
    return shape | dict(zip(("width", "real", "imag"), found[0], strict=True)) | {"higher": found[1:]}


def interpolated(f, degree):
    nodes = chebyshev.chebpts1(degree + 1)
    values = np.array([f(s) for s in nodes])
    return chebyshev.chebfit(nodes, values.reshape(degree + 1, -1), degree).reshape(values.shape)


def dense(operator, layout, space):
    """The finite part of an operator of the verifier's, as a function of s."""
    layers = np.zeros((2 * space.degree, layout.size, layout.size))
    for units in layout.segments[0].finite_blocks():
        derivatives = layout.segments[0].bases[units.component].of_units(units.c_modes, units.u_modes, space)
        for row, block in operator.image(units.component, derivatives).finite.items():
            for unit, part in block.parts.items():
                entries = np.array(part.tolist(), float) * 2.0 ** np.add.outer(block.rows, block.columns)
                layers[unit.degree, row : row + len(entries), units.first_column :][:, : units.width] += entries
    return lambda s: chebyshev.chebval(s, layers)


@dataclass
class Family:
    """What the pieces of an arc share. The problem's parameter is p, and its interval has length 2."""

    problem: dict
    Lambda: int | None = None  # None for existence only
    shift: int = 0
    modes: int = 10
    w: tuple = (1,)  # its diagonal
    rows: tuple = (0, 1)
    spectral_rows: tuple | None = None
    perturbations: str = "all"
    laws: list = field(default_factory=list)
    symmetrizer: dict | None = None

    def arc(self, *pieces, ends=(None, None), **claims):
        branch = {
            "parameter": "p",
            "pieces": [*pieces],
            "ends": ends and [*ends],
            "events": None,
            "morse_indices": None,
        }
        head = {"format": "steadycert", "version": 2, "title": "", "provenance": {}}
        return head | {"problem": self.problem, "laws": self.laws, "branch": branch | claims}

    def piece(self, state, functional=None, exact=None, degree=1, exponents=None):
        """state(s) lists a value for each component, or the coefficients (c, u). `functional` is (offset, factor, b)
        for the value of component b at the right end, or has its derivative's order too."""
        count = len(state(0))
        pairs = [[], []]
        for which in (0, 1):
            for b in range(count):

                def coefficients(s, b=b, which=which):
                    own = state(s)[b]
                    return own[which] if isinstance(own, tuple) else [0 if which else own]

                pairs[which].append(series(interpolated(coefficients, degree)))
        q = len(self.w)
        w = [
            [series([self.w[a] * 2.0 ** -(exponents or [0] * q)[a]]) if a == b else EMPTY for b in range(q)]
            for a in range(q)
        ]
        segment = {
            "exponents": exponents or [0] * count,
            "state": [[*pair] for pair in zip(*pairs, strict=True)],
            "w": w,
        }
        sizes = {"modes": [self.modes] * q, "cut": 8, "tail_cut": 4}
        piece = {
            **{"eta": "17/16", "degree": max(2 * degree, 8), "column_degree": 8, "functional": None, "existence": None},
            "arithmetic": {"precision": 64, "length": 32, "column_precision": 32},
            "exact": exact and [*map(notation_of(self.problem), exact)],
            "solution": {"joints": [[]], "segments": [segment], "conditions": [[k, 0] for k in self.rows]},
            "stability": self.blank_stability(sizes, count) if self.Lambda else None,
        }
        if functional:
            offset, factor, b, i = (*functional, 0)[:4]
            piece["functional"] = {"offset": str(Fraction(offset)), "terms": [[0, 1, b, i, str(Fraction(factor))]]}
            inverse = sizes | {"M": NO_MATRIX, "touched": [], "Z": None}
            piece["existence"] = {"nu": "1", "segments": [inverse], "C": None}
            numbered = len(self.problem["conditions"] + self.problem["constraints"]) + 2 * len(
                self.problem["integrals"]
            )
            piece["solution"]["conditions"].append([numbered, 0])
        with ctx.workprec(128):
            self.add_matrices(piece)
        return piece

    def blank_stability(self, sizes, count):
        return {
            **{"method": "pencil", "perturbations": self.perturbations, "gauge": EMPTY, "shift": str(self.shift)},
            "conditions": [[k, 0] for k in self.spectral_rows or self.rows],
            "segments": [sizes | {"shifts": [0] * count}],
            **{"Lambda": str(self.Lambda), "theta_over_pi": "51/100", "symmetrizer": self.symmetrizer},
            "sector": None if self.symmetrizer else {"pivots": [[], []]},
            **{"W": NO_MATRIX, "P": NO_MATRIX, "sharp": [], "mu": []},
        }

    def add_matrices(self, piece):
        budget = Budget(Limits(), 0)
        certificate = branch_of(msgpack.unpackb(msgpack.packb(self.arc(piece))), budget)
        (record,) = certificate.branch.pieces
        system = PieceLowering(certificate.problem, certificate.laws, "p", record, budget).system()
        space = space_of(record)
        ball = Neighbourhood(Approximation(system, space), arb(0), space)
        if record.existence:
            B = dict(enumerate(row.B for row in linearise_conditions(system, ball)))
            layout = Layout(system, range(len(system.components)), True, record.existence.segments, len(B))
            V = linearise_equations(Balls(ball, []), 0).V
            DF = dense(Operator(layout.segments[0], V, B).with_u(space), layout, space)
            piece["existence"]["segments"][0]["M"] = matrix(
                interpolated(lambda s: np.linalg.inv(DF(s)), WITNESS_DEGREE)
            )
        if record.stability:
            problem = system.eigenvalue_problem
            layout = Layout(system, problem.components, problem.in_class, record.stability.segments, len(problem.rows))
            pencil = linearise(system, problem, Solution(ball, 0, 0))[0].shifted(record.stability.shift)
            B = {k: pencil.B[number] for k, (number, _) in enumerate(problem.rows)}
            DF = dense(Operator(layout.segments[0], pencil.V[0], B).with_u(space), layout, space)
            piece["stability"] |= eigenbasis(DF, dense(Operator(layout.segments[0], pencil.mass[0], {}), layout, space))


def eigenbasis(DF, E):
    """One basis serves all s, which is exact where the linearisation varies by multiples of the identity."""
    mu, vectors = np.linalg.eig(np.linalg.solve(DF(0.1), E(0.1)))
    order = np.argsort(-abs(mu))
    leading = [j for j in order if abs(mu[j]) > abs(mu[order[0]]) / 300]
    left = np.linalg.eig(np.linalg.solve(DF(0.1), E(0.1)).T)
    dual = left[1][:, np.argsort(-abs(left[0]))[: len(leading)]].T
    P = np.hstack([vectors[:, leading], np.linalg.svd(np.vstack([dual.real, dual.imag]))[2][len(leading) :].T])
    W = interpolated(lambda s: np.linalg.inv(DF(s) @ P), WITNESS_DEGREE)
    diagonal = interpolated(lambda s: np.diag(np.linalg.solve(DF(s) @ P, E(s) @ P)), 24)
    pairs = [[series(own.real), series(own.imag * (abs(own.imag).max() > 1e-9))] for own in diagonal.T]
    return {"W": matrix(W), "P": matrix(P[None], bits=52), "mu": pairs}
