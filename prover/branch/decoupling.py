"""A basis that is analytic in s, in which (DF - sigma E)^-1 E is as nearly diagonal as that allows.

Eigenvectors are not analytic where eigenvalues collide. So one eigenbasis serves all nodes, and only pairs that stay
well apart are decoupled further.
"""

from dataclasses import dataclass

import numpy as np

from steadycert.prover.bounds.layout import Indices
from steadycert.prover.bounds.rounding import Array
from steadycert.prover.operators import Floats
from steadycert.prover.spectrum.attempts import Variant
from steadycert.prover.spectrum.selection import Spectrum
from steadycert.prover.spectrum.truncation import FAR

VARIANTS = (Variant(), Variant(reach=5 * FAR))  # the second is for far eigenvectors that are nearly parallel
STEPS = 6
HARMLESS = 0.3  # Lambda |mu| of columns that are dropped however they are coupled among themselves
EQUAL = 1e-7  # the relative distance of the copies of a multiple eigenvalue
TRUNCATED = 1e-3  # and how far a short truncation may move them apart


@dataclass(frozen=True)
class Basis:
    """Column j of P(s) has the coordinate 1 along row j of `left`, if it is isolated."""

    P: Array  # at the nodes
    mu: Array
    left: Array
    isolated: Array  # whether a column is an eigenvector all along the piece
    real: Array  # whether it is real

    def are_conjugate(self, j: int, k: int) -> bool:
        return not self.real[j] and bool(np.abs(self.P[:, :, j] - self.P[:, :, k].conj()).max() < 1e-6)

    def cluster(self, j: int) -> Indices:
        """Column j, and then those whose eigenvalue may be the same all along the piece but for the truncation."""
        near = np.abs(self.mu / self.mu[:, j, None] - 1).max(axis=0) < TRUNCATED
        return np.array([j, *(i for i in np.flatnonzero(near) if i != j)])


def _reference(mean: Floats, Lambda: float, variant: Variant) -> Array:
    """Eigenvectors. Real vectors stand in for a pair that is harmless, or complex only by rounding."""
    spectrum = Spectrum.approx(np.eye(len(mean)), mean, 0, variant.noise, variant.reach * Lambda)
    order = np.argsort(-np.abs(spectrum.values), kind="stable")
    P, mu = spectrum.vectors[:, order], spectrum.values[order]
    stand_in = (np.abs(mu) * Lambda < HARMLESS / 2) | (np.abs(mu.imag) < EQUAL * np.abs(mu))
    P = P * np.where(mu.imag != 0, np.exp(-0.5j * np.angle((P * P).sum(axis=0))), 1)  # its parts are then orthogonal
    P = np.where(stand_in, np.where(mu.imag < 0, P.imag, P.real), P)
    return (P if P.imag.any() else P.real) / np.abs(P).sum(axis=0)


class _Pairs:
    """[i, j] of a matrix at the nodes."""

    def __init__(self, B: Array, Lambda: float) -> None:
        self.mu = mu = np.diagonal(B, axis1=1, axis2=2)
        self.gaps, sizes = mu[:, None, :] - mu[:, :, None], np.abs(mu).max(axis=0)
        mean, distances = self.gaps.mean(axis=0), np.abs(self.gaps)
        self.least, self.coupling = distances.min(axis=0), np.abs(B).max(axis=0) * (1 - np.eye(len(sizes)))
        self.twins = distances.max(axis=0) < EQUAL * sizes
        self.steady = (np.abs(self.gaps - mean).max(axis=0) < 0.7 * np.abs(mean)) & ~self.twins & ~self.twins.T
        harmless, mutual = sizes * Lambda < HARMLESS, np.sqrt(self.coupling * self.coupling.T)
        apart = self.steady & (3 * mutual < self.least) & ~(harmless & harmless[:, None])
        # How far the couplings that remain may move each eigenvalue from the diagonal.
        blur = np.sqrt((np.where(apart, 0, mutual) ** 2).sum(axis=0))
        self.apart = apart & (self.least > 1.5 * (blur + blur[:, None]))


def decoupled(DF: Floats, E: Floats, Lambda: float, variant: Variant) -> Basis:
    """From the finite parts at the nodes, for the eigenvalues within Lambda of the shift."""
    T = np.linalg.solve(DF, E)
    reference = _reference(T.mean(axis=0), Lambda, variant)
    left, identity = np.linalg.inv(reference), np.eye(len(reference))
    B, X = left @ T @ reference, np.broadcast_to(identity, T.shape)
    for _ in range(STEPS):
        pairs = _Pairs(B, Lambda)
        Y = np.where(pairs.apart, B / pairs.gaps, 0)
        if np.abs(Y).max() < 1e-6:
            break
        B, X = np.linalg.solve(identity + Y, B + B @ Y), X + X @ Y
    pairs = _Pairs(B, Lambda)
    # A pair that is not steady may meet between two nodes.
    leaks = np.where(pairs.twins, 0, pairs.coupling / pairs.least * np.where(pairs.steady, 1, 1e4))
    twins_coupled = (pairs.twins * pairs.coupling).max(axis=0) > EQUAL * np.abs(pairs.mu).min(axis=0)
    isolated = (np.nan_to_num(leaks).sum(axis=0) < 0.02) & ~twins_coupled
    X = X / np.where(isolated, np.diagonal(X, axis1=1, axis2=2), 1)[:, None, :]
    return Basis(reference @ X, pairs.mu, left, isolated, np.count_nonzero(reference.imag, axis=0) == 0)
