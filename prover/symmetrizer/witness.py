"""Forms as the `symmetrizer` map of a certificate."""

from collections.abc import Sequence
from math import frexp

import numpy as np
from flint import fmpq

from steadycert.prover.bounds.exact import number
from steadycert.prover.operators import Floats
from steadycert.prover.problem import Document
from steadycert.prover.symmetrizer.cells import Form
from steadycert.prover.symmetrizer.parabolic import Parabolic

WIDTH = 6  # bytes in a coefficient


def exact(value: float) -> fmpq:
    return fmpq(*value.as_integer_ratio())


def _series(coefficients: Floats) -> Document:
    exponent = frexp(abs(coefficients).max())[1] - (8 * WIDTH - 2)
    mantissas = np.trim_zeros(np.ldexp(coefficients, -exponent).round(), "b")
    data = b"".join(int(own).to_bytes(WIDTH, "little", signed=True) for own in mantissas)
    return {"exponent": exponent, "width": WIDTH, "data": data}


def _over_xi(series: np.ndarray) -> np.ndarray:
    """A series that vanishes at t = -1, divided by (1 + t) / 2."""
    return np.asarray(np.polynomial.chebyshev.chebdiv(series, [0.5, 0.5])[0])


def _terms(problem: Parabolic, form: Form, segment: int) -> list[list[object]]:
    system, growth, terms = problem.system, problem.growth, []
    for i, j in zip(*np.nonzero(np.triu(form.entries)), strict=True):
        series = form.Q[segment, :, i, j] * (1 if i == j else 2)
        if segment == 0 and system.centre and system.vanishing[i, j]:
            series = _over_xi(series)
        power = fmpq(0 if form.cell.bounded else int(growth.weight[i] + growth.weight[j]), growth.unit)
        terms.append([*system.slots[i], *system.slots[j], number(power), _series(series.real), _series(series.imag)])
    return terms


def _cell(problem: Parabolic, form: Form) -> Document:
    forms = [_terms(problem, form, segment) for segment in range(problem.system.segments)]
    return {"radius": number(exact(form.cell.inner)), "forms": forms}


def document(problem: Parabolic, wedges: Sequence[Sequence[Form]]) -> Document:
    """Each wedge lists its forms from the inside out."""
    return {
        "pivots": problem.ends.pivots,
        "wedges": [
            {"angle": number(exact(forms[0].cell.angles[1])), "cells": [_cell(problem, form) for form in forms]}
            for forms in wedges
        ],
    }
