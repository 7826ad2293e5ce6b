"""Make R and T positive definite, by the projective method of Nemirovski and Gahinet for linear matrix inequalities.

Each matrix has a weight Z = W W*. A step fits W* R W and W* T W to the identity by least squares, and raises the
weights where the fit fell short. A fit with only positive eigenvalues is a solution. One with all eigenvalues below 1
shows that there is none, as its residual is positive and orthogonal to every R and T.
"""

from collections.abc import Sequence

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from steadycert.prover.operators import Floats
from steadycert.prover.symmetrizer.first_order import Flags
from steadycert.prover.symmetrizer.inequalities import Boundary, Complexes, Interior, adjoint

MOST_STEPS = 30
CENTRED = 0.25  # a fit this good has about the best margins
RIDGE = 1e-13
LARGEST_DENSE = 300
LEAST_GAIN = 0.15


def _solved_sparse(blocks: Sequence[tuple[np.ndarray, Floats]], right: Floats, free: Flags) -> Floats:
    """Solve with a sum of dense blocks, each given with the numbers of its unknowns. Those not `free` are 0."""
    rows = np.concatenate([np.broadcast_to(own[..., None], block.shape).ravel() for own, block in blocks])
    columns = np.concatenate([np.broadcast_to(own[:, None], block.shape).ravel() for own, block in blocks])
    values = np.concatenate([block.ravel() for _, block in blocks])
    size, diagonal = len(right), rows == columns
    scale = free / np.sqrt(abs(np.bincount(rows[diagonal], values[diagonal], size)).clip(1e-200))
    values = values * scale[rows] * scale[columns]
    if size <= LARGEST_DENSE:
        matrix = np.bincount(rows * size + columns, values, size**2).reshape(size, size)
        return np.asarray(scale * np.linalg.solve(matrix + RIDGE * np.eye(size), scale * right))
    matrix = sparse.csc_array((values, (rows, columns)), (size, size)) + RIDGE * sparse.eye_array(size, format="csc")
    return np.asarray(scale * splu(matrix, diag_pivot_thresh=0).solve(scale * right))


def _fit(interior: Interior, boundaries: Sequence[Boundary], Z: Sequence[Complexes], free: Flags) -> Floats:
    """The modes that vanish at the ends are eliminated segment by segment."""
    matrix, vector = interior.normal_equations(Z[0])
    segments, outer = len(free), free[0, :2].size
    scale = (free.reshape(segments, -1) / np.sqrt(abs(np.einsum("sii->si", matrix)).clip(1e-300)))[:, outer:, None]
    inner = matrix[:, outer:, outer:] * scale * scale.swapaxes(1, 2) + RIDGE * np.eye(scale.shape[1])
    coupling = np.concatenate([matrix[:, outer:, :outer], vector[:, outer:, None]], axis=2)
    response = scale * np.linalg.solve(inner, scale * coupling)
    correction = matrix[:, :outer, outer:] @ response

    right = (vector[:, :outer] - correction[..., -1]).ravel()
    blocks = [(np.arange(len(right)).reshape(segments, outer), matrix[:, :outer, :outer] - correction[..., :-1])]
    for boundary, own in zip(boundaries, Z[1:], strict=True):
        block, part = boundary.normal_equations(own)
        blocks.append((boundary.unknowns, block))
        right[boundary.unknowns] += part
    at_ends = _solved_sparse(blocks, right, free[:, :2].ravel()).reshape(segments, outer)
    inside = response[..., -1] - np.einsum("sij,sj->si", response[..., :-1], at_ends)
    return np.concatenate([at_ends, inside], axis=1).reshape(free.shape)


def solve(
    interior: Interior, boundaries: Sequence[Boundary], free: Flags, W: list[Complexes]
) -> tuple[Floats | None, int]:
    """A solution or None, and the steps taken. `W` holds the first weights, and is updated for a later start."""
    maps: list[Interior | Boundary] = [interior, *boundaries]
    best, best_least = None, 0.0
    steps = 0
    while steps < MOST_STEPS:
        steps += 1
        try:
            x = _fit(interior, boundaries, [own @ adjoint(own) for own in W], free)
            fits = [np.linalg.eigh(adjoint(own) @ image(x) @ own) for image, own in zip(maps, W, strict=True)]
        except (np.linalg.LinAlgError, RuntimeError):  # the weights have outgrown the precision
            break
        values = np.concatenate([fit.eigenvalues.ravel() for fit in fits])
        if values.min() > best_least:
            best, best_least = x, values.min()
        if best_least > CENTRED or not values.max() > 1:
            break
        W[:] = [
            own @ fit.eigenvectors * np.sqrt(_gain(fit.eigenvalues))[..., None, :]
            for own, fit in zip(W, fits, strict=True)
        ]
    return best, steps


def _gain(values: Floats) -> Floats:
    """Newton's step towards the analytic centre, shortened only for the eigenvalues that it would make negative."""
    return np.maximum(2 - values, LEAST_GAIN)
