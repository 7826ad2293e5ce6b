"""The witnesses P, W and mu for one truncation, with the columns of P scaled so that the count should close.

Scaling column j of P by 1 / y_j makes the bounds weighted l1 norms with weights y. Each column's condition is
linear in y, so the best y solves a small fixed-point problem, and its tail coupling tells whether N is enough.
The tail of each segment has a weight too, which its scale can change.
"""

from dataclasses import dataclass

import numpy as np

from steadycert.prover.bounds.columns import FloatPencil, finite_blocks, images
from steadycert.prover.bounds.images import Block, far_image
from steadycert.prover.bounds.layout import Assembly
from steadycert.prover.bounds.rounding import CHUNK, ULP, Array
from steadycert.prover.operators import Floats
from steadycert.prover.spectrum.selection import Selection, Spectrum
from steadycert.prover.spectrum.truncation import truncations

MARGIN = 1.2
CUT_SHARE = 0.02
G_SHARE = 0.6  # of the tail's spare room that the Gershgorin route gives to G - I


@dataclass(frozen=True)
class Target:
    method: str
    Lambda: float  # with the shift added
    selection: Selection


def _eigenvectors(spectrum: Spectrum, target: Target) -> tuple[Array, Array]:
    """P and mu, sharp columns first. Complex pairs far outside |lambda| <= Lambda may give way to real vectors."""
    mu = spectrum.mu(float(target.selection.shift))
    others = np.setdiff1d(np.arange(len(mu)), target.selection.sharp)
    order = np.concatenate([target.selection.sharp, others[np.argsort(-np.abs(mu[others]), kind="stable")]])
    P, mu = spectrum.vectors[:, order], mu[order]
    if (np.abs(mu[mu.imag != 0]) * target.Lambda < 0.05).all():
        P, mu = np.where(mu.imag < 0, P.imag, P.real), mu.real
    return P / np.abs(P).sum(axis=0), mu


@dataclass(frozen=True)
class _TailColumns:
    """The first tail columns of each function and a bound for the far ones."""

    G: Floats  # the moduli of their finite rows
    H: Floats
    segment: Array  # of each
    GT: float  # the largest
    HT: float


class Basis:
    """`shortfall` is below 1 if the count should close, with the exponents of each segment raised by `shifts`."""

    def __init__(self, pencil: FloatPencil, assembly: Assembly, spectrum: Spectrum, target: Target) -> None:
        self.P, self.mu = P, mu = _eigenvectors(spectrum, target)
        # V is held to many more digits than floats see.
        pencil = pencil.cut(
            [max(own.degree_for(ULP * own.sizes) for own in pair) for pair in zip(pencil.DF, pencil.E, strict=True)]
        )
        self.pencil, self.assembly, self.target, self.sharp = pencil, assembly, target, len(target.selection.sharp)
        self.blocks = finite_blocks(assembly, P)
        DF, E = images(pencil, assembly, self.blocks)
        self.DFP, self.EP = DF.finite, E.finite
        self.tail_norms = np.array([DF.tail_norms(), E.tail_norms(), E.residual_tail_norms(DF, mu)])  # by segment
        self.neglected = [[image.neglected for image in own.segments.values()] for own in (DF, E)]
        del DF, E
        self.W = np.linalg.inv(self.DFP)
        self.shifts, self.blame = np.zeros(len(assembly.layouts), int), np.ones(len(assembly.layouts))
        self.shortfall = self._balance()

    def _tail_columns(self) -> _TailColumns:
        finite: tuple[list[Floats], list[Floats]] = [], []
        segment, tails = [], [0.0, 0.0]
        for s, (layout, rows) in enumerate(zip(self.assembly.layouts, self.assembly.rows, strict=True)):
            local = self.W[:, rows]
            for b, N in enumerate(layout.modes):
                block = Block.of_units(b, layout.places(b, layout.stop(b), layout.stop(b) + 4))
                segment += [s] * (block.width + 1)
                for k, image in enumerate(images(self.pencil, self.assembly, {s: block})):
                    far = far_image((self.pencil.DF, self.pencil.E)[k][s], b, layout.first_far_mode(b, N // 8))
                    reached = np.abs(local[:, : layout.conditions]) @ far.conditions
                    if layout.components[b].centre:  # its wake may lie in any row, so in the one that costs most
                        for a, size in enumerate(far.anywhere):
                            own = np.abs(local[:, layout.row_owners == layout.conditions + a])
                            reached += size * own.max(axis=1)
                    finite[k].extend([np.abs(local @ image.finite[rows]), reached[:, None]])
                    tails[k] = max(tails[k], image.tail_norms().max(), (far.tail + far.anywhere).sum())
        return _TailColumns(np.hstack(finite[0]), np.hstack(finite[1]), np.array(segment), *tails)

    def _clusters(self, errors: Floats) -> Array:
        """[i, j] for sharp j: floating point cannot tell mu_i from mu_j."""
        sharp = np.arange(self.sharp)
        blur = np.sqrt(errors[:, sharp] * errors[sharp].T) + errors.diagonal()[:, None] + errors.diagonal()[sharp]
        clusters = np.abs(self.mu[:, None] - self.mu[sharp]) < 8 * blur + 1e-12 * np.abs(self.mu[sharp])
        zeros = np.flatnonzero(np.isin(self.target.selection.sharp, self.target.selection.zeros))
        clusters[np.ix_(zeros, zeros)] = True
        return clusters

    def _demands(self, GT_tail: float, spare: float) -> Floats:
        """Rows a, b, c such that a G + b H + c R < 1 serves the column, each norm taken over all weighted rows."""
        Lambda, size = self.target.Lambda, np.abs(self.mu)
        gap = self.target.selection.gap - float(self.target.selection.shift)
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
        tail_norms = self.tail_norms.sum(axis=1)
        cost = [np.nan_to_num((demand * tail_norms).sum(axis=0), nan=np.inf) for demand in (dropped, enclosed)]
        return np.where((cost[0] <= cost[1]) & (outside > 0) | (leeway == 0), dropped, enclosed)

    def _balance(self) -> float:
        Lambda, size, tail = self.target.Lambda, len(self.mu), self._tail_columns()
        self.spare = spare = 1 - 1.03 * (tail.GT + Lambda * tail.HT)
        if not spare > 0:
            return np.inf
        G, H, W = self.W @ self.DFP, self.W @ self.EP, np.abs(self.W)
        R = np.abs(H - G * self.mu)
        self.clusters = self._clusters(R)
        R[:, : self.sharp][self.clusters] = 0
        a, b, c = demands = self._demands(tail.GT, spare)
        G[np.diag_indices(size)] -= 1
        H[np.diag_indices(size)] -= self.mu
        coupling = a * np.abs(G) + b * np.abs(H) + c * R
        del G, H, R
        self.on_operators, self.on_W = (a + c * np.abs(self.mu), b + c), a + b * np.abs(self.mu)
        rounding = (2 * min(size, CHUNK) + 32) * ULP * (3 if np.iscomplexobj(W) else 1)
        envelope = np.abs(self.DFP) * self.on_operators[0] + np.abs(self.EP) * self.on_operators[1]
        spills = np.einsum("kj,ksj->sj", demands, self.tail_norms)  # into each segment's tail

        def errors(norms: Floats) -> Floats:
            """What rounding and the operators' radii add through W."""
            total = rounding * (norms @ envelope)
            for factor, neglected in zip(self.on_operators, self.neglected, strict=True):
                total += factor * sum(self.assembly.costs(norms, s) @ own for s, own in enumerate(neglected))
            return total

        def least_y(weights: Floats) -> Floats | None:
            scale = weights[tail.segment]
            reach, need = (tail.G / scale).max(axis=1) + Lambda * (tail.H / scale).max(axis=1), weights @ spills
            # Weights that the tail cannot feel are evened out, since uneven ones magnify rounding errors.
            floor = np.minimum(0.03 * spare / (size * reach), max(need.max(), 0.03 * spare / reach.sum()))
            y = np.maximum(floor, MARGIN * need)
            for _ in range(40):
                y, before = np.maximum(floor, MARGIN * (need + y @ coupling + errors(y @ W))), y
                if not (y > 1.01 * before).any():
                    return y if np.isfinite(y).all() else None
            return None

        weights, best = np.ones(len(spills)), np.inf
        for _ in range(1 if len(spills) == 1 else 6):
            if (y := least_y(weights)) is None:
                break
            GF, HF = y @ tail.G / weights[tail.segment], Lambda * (y @ tail.H) / weights[tail.segment]
            load = (
                GF.max() + HF.max()
                if self.target.method == "pencil"
                else max(GF.max() / G_SHARE, HF.max() / (1 - G_SHARE))
            )
            loads = np.zeros(len(spills))
            np.maximum.at(loads, tail.segment, GF + HF)
            if (shortfall := 1.05 * load / spare) < best:
                best, self.y = float(shortfall), y / np.sqrt(min(1, max(shortfall, 1e-4)))
                self.shifts = -np.log2(weights).astype(int)
                # How much of the worst tail column's load comes back from each segment's tail.
                self.blame = weights * loads * (spills @ (tail.G + Lambda * tail.H)[:, np.argmax(GF + HF)])
            weights = weights * np.exp2(np.ceil(np.log2(np.maximum(loads / loads.max(), 2.0**-30))))
            weights /= weights.max()
        return best

    def load_of_W(self, error: Array) -> float:
        """About the largest share of a column's room that this error in W takes. It hardly reaches the residuals."""
        return float((self.y @ np.abs(error @ self.DFP) * self.on_W / self.y).max())

    def load_of_P(self, error: Array) -> float:
        """The same for an error in the columns that are not sharp."""
        (DF, _), (on_DF, on_E) = (
            truncations(self.pencil, self.assembly),
            (own[self.sharp :] for own in self.on_operators),
        )
        moved = np.abs(self.W @ (DF @ error))
        finite = on_DF * (self.y @ moved) + on_E * ((self.y * np.abs(self.mu)) @ moved)
        tail = (on_DF + on_E / self.target.Lambda) * np.abs(error).sum(axis=0)
        return float(((finite + tail) / self.y[self.sharp :]).max(initial=0))

    def cuts(self) -> tuple[list[int], list[int]]:
        """For each segment's finite columns and for its tail columns."""
        cuts, tail_cuts, norms = [], [], self.y @ np.abs(self.W)
        for s, (layout, block) in enumerate(zip(self.assembly.layouts, self.blocks.values(), strict=True)):
            weight = 2.0 ** -self.shifts[s]
            costs = self.assembly.costs(norms, s)[layout.conditions :, None, None] + weight
            operators, finite, tail = (self.pencil.DF[s], self.pencil.E[s]), [0], [max(layout.modes) // 8]
            for operator, factor, in_tail in zip(operators, self.on_operators, (1, self.target.Lambda), strict=True):
                sensitivity, far = np.zeros((2, *operator.error.shape[1:]))
                for b, i in {key[1:] for key, V in operator.V.items() if len(V) > 1}:
                    sizes = np.abs(block.derivative(layout.components[b], b, i)[1]).sum(axis=0) * factor / self.y
                    sensitivity[b, i] = sizes[self.sharp :].max(initial=0)
                    far[b, i] = operator.far_columns(b, layout.modes[b] + 1)[:2, i].sum() if b < layout.functions else 0
                share = CUT_SHARE / (np.count_nonzero(operator.error) + 1) / costs
                finite.append(operator.degree_for(share / len(self.blocks) / (sensitivity + 1e-300)))
                tail.append(operator.degree_for(share * weight * self.spare / (in_tail * far + 1e-300)))
            cuts.append(max(finite))
            tail_cuts.append(max(tail))
        return cuts, tail_cuts
