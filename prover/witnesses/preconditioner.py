"""w, a matrix of polynomials near the inverse of L = dG/d(highest derivatives)."""

import numpy as np
from scipy import fft

from steadycert.prover.bounds.equations import Preconditioner
from steadycert.prover.bounds.evaluation import ZERO, Piece, Setting
from steadycert.prover.bounds.series import Polynomial, Series
from steadycert.prover.errors import Inconclusive
from steadycert.prover.operators import Floats
from steadycert.prover.witnesses.corrections import at_nodes, significant_length

TOLERANCE = 2.0**-46
MAX_NODES = 1 << 13


def _degenerate() -> Inconclusive:
    return Inconclusive(
        "existence",
        "the coefficient of the highest derivatives vanishes on the solution, or nearly so, "
        "and the solution need not be analytic there",
        "a guess, conditions or parameters that keep that coefficient away from zero",
    )


def _pattern_of_inverse(present: Floats) -> Floats:
    """Which entries of the inverse are not zero for every matrix with this pattern."""
    generic = np.abs(np.linalg.inv(present * np.random.default_rng(0).uniform(1, 2, present.shape)))
    return generic > 1e-11 * generic.max()


def _approx_inverse(L: dict[tuple[int, int], Floats], size: int) -> Floats:
    """Chebyshev coefficients, by row, column and mode."""
    present, longest = np.zeros((size, size)), max(map(len, L.values()), default=1)
    for entry in L:
        present[entry] = 1
    pattern, nodes = _pattern_of_inverse(present), 1 if longest == 1 else 4 << longest.bit_length()
    while True:
        values = np.zeros((nodes, size, size))
        for (a, b), coefficients in L.items():
            values[:, a, b] = at_nodes(coefficients, nodes)
        inverses = np.linalg.inv(values)
        if np.ptp(np.linalg.slogdet(values).sign):
            raise np.linalg.LinAlgError
        w = np.moveaxis(fft.dct(inverses * pattern, 2, axis=0) / nodes, 0, -1)
        w[..., 0] /= 2
        # Rounding in the values limits how far the coefficients can fall.
        noise = TOLERANCE * max(1, (np.abs(inverses) @ np.abs(values).max(axis=0)).max() / 16)
        sizes = np.abs(w) / np.maximum(np.abs(w).max(axis=(1, 2), keepdims=True), 1e-300)
        length = significant_length(sizes, noise)
        if nodes == 1 or length < 0.8 * nodes:
            return w[..., :length]
        if (nodes := 2 * nodes) > max(MAX_NODES, 16 * longest):
            raise np.linalg.LinAlgError


def preconditioner(setting: Setting, task: tuple[int, Piece]) -> Preconditioner:
    """A task. Entries that are zero by structure stay empty, which the bound on large eigenvalues needs."""
    with setting.equations(*task) as equations:
        components, space, size = equations.components, equations.space, setting.system.functions
        slopes = equations.slopes(ZERO)
        L: dict[tuple[int, int], Series] = {
            (a, b): ball for (a, b, i), ball in slopes.items() if b < size and i == components[b].order and len(ball)
        }
        tops = [max((ball.top() for (row, _), ball in L.items() if row == a), default=0) for a in range(size)]
        floats = {(a, b): ball.floats(tops[a]) for (a, b), ball in L.items()}
        try:
            w = _approx_inverse(
                {key: own[: significant_length(own, TOLERANCE / 64)] for key, own in floats.items()}, size
            )
        except np.linalg.LinAlgError:
            raise _degenerate() from None
        if not np.isfinite(w).all():
            raise _degenerate()

        def entry(a: int, b: int) -> Polynomial:
            reflection, parity = setting.system.problem.reflection, components[a].top_parity
            if reflection and parity:
                parity *= (*reflection.equations, *reflection.integrands)[b]
            return space.from_floats(w[a, b], -tops[b]).with_parity(parity).polynomial()

        return tuple(tuple(entry(a, b) for b in range(size)) for a in range(size))
