"""Changes that replace a certificate's whole proof by one that is small enough to follow with a pencil."""

from tests.verifier.statement.notation import EMPTY, problem

CLAIMS = {"nu": "1", "r": "1p-30", "R": "1/8", "Y": "1p-40", "Z1": "1p-20", "Z2": "2", "Z2_at_R": "2"}
T4 = "(8*x^4 - 8*x^2 + 1)"


def constant(value, exponent):
    return {"exponent": exponent, "width": 1, "data": value.to_bytes(1, signed=True)}


def matrix(*columns, exponent=0):
    data = b"".join(entry.to_bytes(1, signed=True) for column in columns for entry in column)
    shape = {"row_exponents": [exponent] * len(columns[0]), "column_exponents": [0] * len(columns)}
    return shape | {"width": 1, "real": data, "imag": None}


def segment(u=(EMPTY,), w=None):
    """Every c is 0, and w is the identity unless it is given."""
    identity = [[constant(1, 0) if a == b else EMPTY for b in range(len(u))] for a in range(len(u))]
    return {"exponents": [0] * len(u), "state": [[EMPTY, own] for own in u], "w": w or identity}


def inverse(M, modes=(0,), cut=0):
    return {"modes": list(modes), "cut": cut, "tail_cut": cut, "M": M, "touched": [], "Z": None}


def proof(posed, segments, inverses, joints=None, rows=0, **claims):
    joints = joints or [[] for _ in segments]
    return {
        "problem": posed,
        "solution": {"joints": joints, "segments": segments, "conditions": [[k, 0] for k in range(rows)]},
        "existence": CLAIMS | claims | {"segments": inverses, "C": None},
        "values": [],
        "stability": None,
    }


def roots(left, right, point=None):
    """v^2 = 1 on two segments, which meet at a joint, or at a point of the problem."""
    posed = problem("0 = v^2 - 1", "", {"v": 0}, points=point and {point: None})
    segments = [segment([constant(v, 0)], w=[[constant(v, -1)]]) for v in (left, right)]
    return proof(posed, segments, [inverse(matrix([1])) for _ in segments], None if point else [["1/2"]])


def weak_equation():
    """The solution is 2^-21 T_4, far outside the claimed radius. M inverts the modes 0 to 3 exactly, and there is no
    explicit tail column, so only the far columns show that w L = 2^-20."""
    posed = problem(f"0 = v/2^20 - {T4}/2^41", "", {"v": 0}, domain=(-1, 1))
    M = matrix(*([int(j == k) for j in range(4)] for k in range(4)), exponent=20)
    return proof(posed, [segment()], [inverse(M, modes=[3])])


def folded_mode():
    """T_4 carries mode 4 of v, which lies above all finite modes, to mode 0 of u's equation, where M is 2.

    That column's defect is 3/4, and that of every other one is at most 1/2.
    """
    posed = problem(f"0 = u/2 + {T4}*v/2; 0 = v", "", {"u": 0, "v": 0}, domain=(-1, 1))
    M = matrix([2, 0], [0, 1])
    return proof(posed, [segment([EMPTY, EMPTY])], [inverse(M, modes=[0, 0], cut=4)], Z1="5/8", Z2_at_R="0")


def uneven_jumps():
    """u' = 0 on three stretches. The first jump has no condition, and the second has two."""
    points = {"2": [], "4": "step(2, -1)*u; step(2, 1)*u"}
    posed = problem("0 = u_x", "u(0) = 0", {"u": 1}, domain=(0, 6), points=points)
    inverses = [inverse(matrix([first, 0], [second, 1])) for first, second in ((1, 1), (1, -1), (-1, 1))]
    return proof(posed, [segment() for _ in inverses], inverses, rows=3, Z1="1/2")


def called_stable(rate):
    """The steady state v = 1 of `rate` = v - 1 is unstable, but the certificate lists no eigenvalue."""
    wedge = {"angle": "3/4", "cells": [{"radius": "1/2", "forms": [[]]}]}
    stability = {
        **{"method": "pencil", "perturbations": "all", "conditions": [], "gauge": EMPTY, "shift": "0"},
        **{"Lambda": "1/2", "theta_over_pi": "3/4", "sector": None, "symmetrizer": {"pivots": [], "wedges": [wedge]}},
        **{"segments": [{"shifts": [0], "modes": [0], "cut": 0, "tail_cut": 0}], "W": matrix([1]), "P": matrix([1])},
        **{"GF_tail": "1/64", "GT_tail": "1/64", "HF_tail": "1/64", "HT_tail": "5/4"},
        **{"sharp": [], "mu": [["0", "0"]], "disks": [None], "gap": "-1/4", "eigenvalues": [], "morse_index": 0},
    }
    posed = problem(f"{rate} = v - 1", "", {"v": 0})
    return proof(posed, [segment([constant(1, 0)])], [inverse(matrix([1]))]) | {"stability": stability}
