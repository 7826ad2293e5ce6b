"""The lemma's matrices R and T as linear maps of the form Q, with what Newton's method needs of them.

The unknown is x[segment, mode, i, j]. A real matrix X stands for the Hermitian matrix whose real and imaginary parts
add up to it. Modes 0 and 1 are the values at a segment's ends and the others vanish there, so only two modes feel T.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import NDArray

from steadycert.prover.operators import Floats
from steadycert.prover.symmetrizer.ends import Groups, Indices

Complexes = NDArray[np.complex128]


def adjoint(matrices: Complexes) -> Complexes:
    return matrices.conj().swapaxes(-1, -2)


def hermitian(X: Floats) -> Complexes:
    return np.asarray((0.5 + 0.5j) * X + (0.5 - 0.5j) * X.swapaxes(-1, -2))


def diagonal_weights(sizes: Floats) -> Complexes:
    """Diagonal matrices W, for which W* H W is near the identity if H has a diagonal of these sizes."""
    return np.asarray(sizes.clip(1e-280)[..., None] ** -0.5 * np.eye(sizes.shape[-1], dtype=complex))


@lru_cache
def modes(degree: int) -> Floats:
    """[k, mode]: Chebyshev coefficients of (1 - t) / 2, (1 + t) / 2 and T_k - T_(k-2). Do not modify it."""
    table = np.eye(degree + 1) - np.eye(degree + 1, k=2)
    table[:2, :2] = [[0.5, 0.5], [-0.5, 0.5]]
    return table


def mode_values(nodes: Floats, degree: int) -> Floats:
    """[node, derivative, mode]"""
    slopes = chebyshev.chebvander(nodes, degree - 1) @ chebyshev.chebder(modes(degree))
    return np.stack([chebyshev.chebvander(nodes, degree) @ modes(degree), slopes], axis=1)


@dataclass(frozen=True)
class Interior:
    """R = Q M + Q' N + its adjoint, at some nodes of each segment and for each vertex: a corner, depth and sample."""

    M: Complexes  # [segment, node, vertex, i, j]
    N: Floats  # [vertex, i]: a diagonal, 1/2 where the vertex includes Q'
    basis: Floats  # [segment, node, derivative, mode]

    def __call__(self, x: Floats) -> Complexes:
        segments, count, size, _ = x.shape
        values = self.basis.reshape(segments, -1, count) @ x.reshape(segments, count, -1)
        Q = hermitian(values.reshape(segments, -1, 2, 1, size, size))
        half = Q[:, :, 0] @ self.M + Q[:, :, 1] * self.N[:, None]
        return np.asarray(half + adjoint(half))

    def at(self, nodes: Indices) -> "Interior":
        rows = np.arange(len(nodes))[:, None]
        return Interior(self.M[rows, nodes], self.N, self.basis[rows, nodes])

    def first_weights(self) -> Complexes:
        squares = abs(self.M) ** 2
        return diagonal_weights(np.sqrt(squares.sum(axis=-1) + squares.sum(axis=-2)) + 1)

    @cached_property
    def _basis_pairs(self) -> Floats:
        pairs = np.einsum("spam,spbn->smnpab", self.basis, self.basis)
        return pairs.reshape(len(pairs), pairs.shape[1] ** 2, -1)

    def normal_equations(self, Z: Complexes) -> tuple[Floats, Floats]:
        """For each segment, the matrix of the quadratic form sum tr(Z R Z R) and the vector of sum tr(Z R)."""
        segments, nodes, vertices, size, _ = Z.shape
        count, N = self.basis.shape[-1], self.N[:, None]
        MZ, NZ = self.M @ Z, self.N[..., None] * Z
        first = np.stack([MZ, NZ], axis=2)
        second = np.stack([MZ @ adjoint(self.M), MZ * N, adjoint(MZ * N), NZ * N], axis=2)

        # tr(Q1 A Q2 B) is a Kronecker product of A and B, and one matrix product sums those over the vertices.
        flat = first.reshape(segments, nodes, 2, vertices, -1)
        K = flat[:, :, :, None].swapaxes(-1, -2) @ flat[:, :, None]
        K += second.reshape(segments, nodes, 2, 2, vertices, -1).swapaxes(-1, -2) @ Z.reshape(
            segments, nodes, 1, 1, vertices, -1
        )
        K = K.reshape(segments, -1, size, size, size, size).transpose(0, 1, 5, 2, 3, 4)
        real = K.real.swapaxes(2, 3) + K.real.swapaxes(4, 5) - K.imag + K.imag.swapaxes(2, 3).swapaxes(4, 5)
        matrix = self._basis_pairs @ real.reshape(segments, -1, size**4)
        matrix = matrix.reshape(segments, count, count, size**2, size**2).swapaxes(2, 3)

        total = first.sum(axis=3)
        slopes = (total.real - total.imag).swapaxes(-1, -2) + total.real + total.imag
        vector = self.basis.reshape(segments, -1, count).swapaxes(1, 2) @ slopes.reshape(segments, 2 * nodes, -1)
        return matrix.reshape(segments, count * size**2, -1), vector.reshape(segments, -1)


class Boundary:
    """T on groups of ends of one shape, for each vertex: a depth and a sample."""

    def __init__(self, groups: Groups, units: Floats, bounded: bool, limit: bool) -> None:
        size = units.shape[1]
        P = groups.P / units[groups.ends // 2][:, None, ..., None]
        P /= abs(P).max(axis=(1, 2, 3), keepdims=True).clip(1e-300)
        signs = (-1.0) ** groups.ends
        terms = np.einsum("ge,gseij,gsekl->gseikjl", signs, P, P)
        if not bounded:
            depth = (groups.depth[:, :, :, None, :, None] + groups.depth[:, :, None, :, None, :])[:, None]
            depths = [0] if limit else np.unique(depth[np.isfinite(depth)])
            terms = np.concatenate([terms * (depth <= own) for own in depths], axis=1)
        images = (0.5 + 0.5j) * terms + (0.5 - 0.5j) * terms.swapaxes(3, 4)
        self.images = images.reshape(*images.shape[:2], -1, *images.shape[-2:])  # [group, vertex, unknown, j, l]
        self.unknowns = (groups.ends[..., None] * size**2 + np.arange(size**2)).reshape(len(P), -1)

    def __call__(self, x: Floats) -> Complexes:
        return np.asarray(np.einsum("gu,gvujl->gvjl", x[:, :2].reshape(-1)[self.unknowns], self.images))

    def first_weights(self) -> Complexes:
        return diagonal_weights(abs(np.einsum("gvujj->gvuj", self.images)).max(axis=2))

    def term_sizes(self, x: Floats) -> Floats:
        """What T would be without cancellation."""
        return np.asarray(np.einsum("gu,gvujl->gvjl", abs(x[:, :2]).reshape(-1)[self.unknowns], abs(self.images)))

    def normal_equations(self, Z: Complexes) -> tuple[Floats, Floats]:
        """As for the interior, for each group, in its `unknowns`."""
        groups, vertices, count, size, _ = self.images.shape
        weighted = (self.images.reshape(groups, vertices, -1, size) @ Z).reshape(self.images.shape).swapaxes(1, 2)
        matrix = weighted.reshape(groups, count, -1) @ weighted.swapaxes(3, 4).reshape(groups, count, -1).swapaxes(1, 2)
        return matrix.real, np.einsum("guvjj->gu", weighted).real
