"""The witnesses of the count, in their final scales and rounded to as few bytes as they bear."""

from dataclasses import dataclass

import numpy as np
from flint import fmpq

from steadycert.prover.spectrum.basis import Basis
from steadycert.prover.spectrum.counting import Counting
from steadycert.prover.spectrum.exclusions import Region
from steadycert.prover.spectrum.frames import Frame
from steadycert.prover.spectrum.truncation import SMALL
from steadycert.prover.witnesses.matrices import FULL_WIDTH, Matrix

TRIAL_WIDTH = 4
ROUNDING_SHARE = 0.04  # of a column's room


@dataclass(frozen=True)
class Eigenbasis:
    """What the count needs besides the solution."""

    frame: Frame
    region: Region
    method: str
    shift: fmpq
    modes: list[int]  # by segment
    cuts: list[int]
    tail_cuts: list[int]
    W: Matrix
    P: Matrix  # the columns that are not sharp
    seeds: np.ndarray  # the finite parts of the sharp ones
    mu: np.ndarray
    clusters: list[list[int]]  # for each sharp column, those that cannot be told from it
    listed: int
    zeros: list[int]  # the listed columns whose eigenvalues are forced to vanish
    gap: float


def _width(load: float) -> int:
    """For a matrix whose rounding to TRIAL_WIDTH takes this share of a column's room."""
    if not load < 2.0**32:
        return FULL_WIDTH
    return int(np.clip(TRIAL_WIDTH + np.ceil(np.log2(load / ROUNDING_SHARE + 1e-9) / 8), 3, FULL_WIDTH))


def eigenbasis(counting: Counting, frame: Frame, region: Region, basis: Basis, narrow: bool) -> Eigenbasis:
    """The basis in the scales that it asked for. Conditions keep their size, since W makes up for it."""
    frame, whole, selection = frame.moved(basis.shifts[:, None]), basis.assembly, basis.target.selection
    columns, rows = np.zeros((2, whole.size), int)
    for shift, own, equations in zip(basis.shifts, whole.columns, whole.rows, strict=True):
        columns[own] = rows[equations[equations >= whole.conditions]] = shift
    balanced = counting.balanced(frame)
    rows[: whole.conditions] = np.subtract(frame.exponents, balanced.exponents)
    scales_of_P, scales_of_W = np.exp2(-columns)[:, None] / basis.y, basis.y[:, None] * np.exp2(rows)
    P, W, others = basis.P * scales_of_P, basis.W * scales_of_W, slice(basis.sharp, None)
    widths = FULL_WIDTH, FULL_WIDTH
    if narrow and whole.size > SMALL:
        error_of_W = (Matrix.near(W, TRIAL_WIDTH).floats() - W) / scales_of_W
        error_of_P = (Matrix.near(P[:, others], TRIAL_WIDTH).floats() - P[:, others]) / scales_of_P[:, others]
        widths = _width(basis.load_of_W(error_of_W)), _width(basis.load_of_P(error_of_P))
    return Eigenbasis(
        balanced,
        region,
        basis.target.method,
        selection.shift,
        [max(layout.modes) for layout in whole.layouts],
        *basis.cuts(),
        Matrix.near(W, widths[0]),
        Matrix.near(P[:, others], widths[1]),
        P[:, : basis.sharp],
        basis.mu,
        [np.flatnonzero(column).tolist() for column in basis.clusters.T],
        len(selection.listed),
        np.flatnonzero(np.isin(selection.listed, selection.zeros)).tolist(),
        selection.gap,
    )
