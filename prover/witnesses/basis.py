"""The witnesses P, W and mu for one truncation, with the columns of P scaled so that the count should close.

Scaling column j of P by 1 / y_j makes the bounds weighted l1 norms with weights y. Each column's condition is
linear in y, so the best y solves a small fixed-point problem, and its tail coupling tells whether N is enough.
"""

from dataclasses import dataclass

import numpy as np
from flint import fmpq

from steadycert.prover.bounds.columns import LeftFactor, enclose, far_tail, finite_rows
from steadycert.prover.bounds.exact import number
from steadycert.prover.bounds.layout import Layout
from steadycert.prover.bounds.operator import Block, Operator, Weights, apply, image_length, unit_blocks
from steadycert.prover.bounds.rounding import CHUNK, ULP, Array
from steadycert.prover.bounds.tails import tau
from steadycert.prover.operators import Floats
from steadycert.prover.problem import Document
from steadycert.prover.witnesses.matrices import FULL_WIDTH, matrix_document
from steadycert.prover.witnesses.sizes import approx_tail_size, gammas
from steadycert.prover.witnesses.spectrum import Selection, Spectrum

MARGIN = 1.2
CUT_SHARE = 0.02
G_SHARE = 0.6  # of the tail's spare room that the Gershgorin route gives to G - I


@dataclass(frozen=True)
class Target:
    method: str
    Lambda: fmpq
    theta_over_pi: fmpq
    selection: Selection


def _eigenvectors(spectrum: Spectrum, target: Target) -> tuple[Array, Array]:
    """P and mu, sharp columns first. Complex pairs far outside |lambda| <= Lambda may give way to real vectors."""
    others = np.setdiff1d(np.arange(len(spectrum.mu)), target.selection.sharp)
    order = np.concatenate([target.selection.sharp, others[np.argsort(-np.abs(spectrum.mu[others]), kind="stable")]])
    P, mu = spectrum.vectors[:, order], spectrum.mu[order]
    if (np.abs(mu[mu.imag != 0]) * float(target.Lambda) < 0.05).all():
        P, mu = np.where(mu.imag < 0, P.imag, P.real), mu.real
    return P / np.abs(P).sum(axis=0), mu


class Basis:
    """`shortfall` is below 1 if the count should close."""

    def __init__(self, operator: Operator, layout: Layout, spectrum: Spectrum, target: Target) -> None:
        P, mu = _eigenvectors(spectrum, target)
        self.operator, self.layout, self.P, self.mu, self.target = operator, layout, P, mu, target
        self.sharp = len(target.selection.sharp)
        self.block = Block.of_finite(layout, P)
        length = image_length(operator, layout, self.block)
        weights = Weights.of(layout, fmpq(1), np.zeros(layout.size), length)
        DF, E, self.neglected = apply(operator, self.block, weights)
        self.DFP, self.EP = finite_rows(layout, self.block, DF, E, length)
        self.tail_norms = [weights.tail @ np.abs(rows) for rows in (DF.rows, E.rows, E.rows - DF.rows * mu)]
        del DF, E
        self.W = np.linalg.inv(self.DFP)
        self.shortfall = self._balance()

    def _tail_columns(self) -> tuple[Floats, Floats, float]:
        """Moduli of the finite rows of G and H for the first tail columns and the far bound; and GT."""
        layout, operator, n = self.layout, self.operator, self.layout.order
        left, first = LeftFactor.of(layout, fmpq(1), self.W), n + layout.modes + 1
        blocks = [Block.of_units(n, *block) for block in unit_blocks(layout, first, first + 4, 4)]
        columns = [enclose(left, operator, block) for block in blocks]
        far_mode = layout.modes + layout.modes // 8 + n + 1
        taus = np.array([float(tau(n - i, far_mode)) for i in range(n)])
        far = np.abs(self.W[:, : layout.conditions]) @ (np.abs(operator.B) @ taus)
        GT = max(far_tail(left, operator, far_mode)[1].max(), *(part.GT.max() for part in columns))
        G, H = np.hstack([far, *(part.G.middle for part in columns)]), np.hstack([part.H.middle for part in columns])
        return np.abs(G), np.abs(H), float(GT)

    def _clusters(self, errors: Floats) -> Array:
        """[i, j] for sharp j: floating point cannot tell mu_i from mu_j."""
        sharp = np.arange(self.sharp)
        blur = np.sqrt(errors[:, sharp] * errors[sharp].T) + errors.diagonal()[:, None] + errors.diagonal()[sharp]
        return np.abs(self.mu[:, None] - self.mu[sharp]) < 8 * blur + 1e-12 * np.abs(self.mu[sharp])

    def _demands(self, GT_tail: float, spare: float) -> Floats:
        """Rows a, b, c such that a G + b H + c R < 1 serves the column, each norm taken over all weighted rows."""
        Lambda, gap, size = float(self.target.Lambda), self.target.selection.gap, np.abs(self.mu)
        # How far mu may move: with lambda staying left of the gap, or for sharp ones without meeting another.
        leeway = (gap - (1 / self.mu).real) * size**2
        distances = np.where(self.clusters, np.inf, np.abs(self.mu[:, None] - self.mu[: self.sharp]))
        leeway[: self.sharp] = np.minimum(distances.min(axis=0), size[: self.sharp]) / 2
        leeway[~(leeway > 0)] = 0
        outside = np.maximum(0, 1 / Lambda - size)
        outside[: self.sharp] = 0
        if self.target.method == "gershgorin":
            z = GT_tail + G_SHARE * spare
            room = np.maximum(outside, leeway * size / (size + leeway + 1e-300))
            return np.array([np.full_like(size, 1 / z), 0 * size, 1 / ((1 - z) * room)])
        dropped = np.array([1 / (Lambda * outside), 1 / outside, 0 * size])
        enclosed = np.array([0 * size, 1 / size, 1 / leeway])
        cost = [np.nan_to_num((demand * self.tail_norms).sum(axis=0), nan=np.inf) for demand in (dropped, enclosed)]
        return np.where((cost[0] <= cost[1]) & (outside > 0) | (leeway == 0), dropped, enclosed)

    def _balance(self) -> float:
        Lambda, size = float(self.target.Lambda), self.layout.size
        G_tail, H_tail, GT_tail = self._tail_columns()
        HT_tail = approx_tail_size(self.operator, 1, self.layout.modes) - approx_tail_size(
            self.operator, 0, self.layout.modes
        )
        spare = 1 - 1.03 * (GT_tail + Lambda * HT_tail)
        if not spare > 0:
            return np.inf

        G, H, W = self.W @ self.DFP, self.W @ self.EP, np.abs(self.W)
        R = np.abs(H - G * self.mu)
        self.clusters = self._clusters(R)
        R[:, : self.sharp][self.clusters] = 0
        a, b, c = self.demands = self._demands(GT_tail, spare)
        G[np.diag_indices(size)] -= 1
        H[np.diag_indices(size)] -= self.mu
        coupling = a * np.abs(G) + b * np.abs(H) + c * R
        del G, H, R
        self.on_DF, on_E = a + c * np.abs(self.mu), b + c
        rounding = (2 * min(size, CHUNK) + 32) * ULP * (3 if np.iscomplexobj(W) else 1)
        envelope = np.abs(self.DFP) * self.on_DF + np.abs(self.EP) * on_E

        reach = G_tail.max(axis=1) + Lambda * H_tail.max(axis=1)
        need = (self.demands * self.tail_norms).sum(axis=0) + self.neglected * self.on_DF
        # Weights that the tail cannot feel are evened out, since uneven ones magnify rounding errors.
        floor = np.minimum(0.03 * spare / (size * reach), max(need.max(), 0.03 * spare / reach.sum()))
        y = np.maximum(floor, MARGIN * need)
        for _ in range(40):
            norms = y @ W
            through_W = rounding * (norms @ envelope) + norms.max() * self.neglected * self.on_DF
            y, before = np.maximum(floor, MARGIN * (need + y @ coupling + through_W)), y
            if not (y > 1.01 * before).any():
                break
        else:
            return np.inf
        GF, HF = (y @ G_tail).max(), Lambda * (y @ H_tail).max()
        load = max(GF / G_SHARE, HF / (1 - G_SHARE)) if self.target.method == "gershgorin" else GF + HF
        shortfall = 1.05 * load / spare
        self.y, self.spare = y / np.sqrt(min(1, max(shortfall, 1e-4))), spare
        return float(shortfall) if np.isfinite(y).all() else np.inf

    def _cuts(self, norm_of_W: float) -> tuple[int, int]:
        layout, n = self.layout, self.layout.order
        sensitivity = np.zeros_like(self.operator.error)
        for b, i in zip(*np.nonzero(self.operator.error), strict=True):
            sizes = np.abs(self.block.derivative(b, i)[1]).sum(axis=0) * self.on_DF / self.y
            sensitivity[b, i] = sizes[self.sharp :].max(initial=0)
        share = CUT_SHARE / (np.count_nonzero(sensitivity) + 1) / (norm_of_W + 1)
        for_sector = 1e-5 * self.operator.sizes()
        cut = self.operator.degree_for(np.minimum(for_sector, share / (sensitivity + 1e-300)))
        tail_cut = self.operator.degree_for(share * self.spare / gammas(self.operator, layout.modes + 1) / n)
        return cut, max(tail_cut, layout.modes // 8)

    def witnesses(self) -> Document:
        P, W = self.P / self.y, self.W * self.y[:, None]
        cut, tail_cut = self._cuts(float(np.abs(W).sum(axis=0).max()))
        return {
            "method": self.target.method,
            "Lambda": number(self.target.Lambda),
            "theta_over_pi": number(self.target.theta_over_pi),
            "listed": len(self.target.selection.listed),
            "gap": self.target.selection.gap,
            "modes": self.layout.modes,
            "cut": cut,
            "tail_cut": tail_cut,
            "W": matrix_document(W, FULL_WIDTH),
            "P": matrix_document(P[:, self.sharp :], FULL_WIDTH),
            "seeds": P[:, : self.sharp],
            "mu": self.mu,
            "clusters": [np.flatnonzero(column).tolist() for column in self.clusters.T],
        }
