"""Approximate eigenvalues of the linearisation, for finding where a branch changes its stability."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import linalg

from steadycert.prover.operators import Floats
from steadycert.prover.search.budget import Budget, Stuck
from steadycert.prover.search.equations import Equations, Linearization, Model
from steadycert.prover.search.linear import dense_jacobian, units
from steadycert.prover.search.newton import linearize
from steadycert.prover.search.series import derivative, derivative_operator, round_modes, significant_length, sizes

SHIFT = 0.7390851  # in units of the diffusion; any number that is unlikely to be an eigenvalue


@dataclass(frozen=True)
class Spectrum:
    eigenvalues: NDArray[np.complex128]  # by decreasing real part
    scale: float  # of the leading eigenvalues
    critical: Floats  # the real part of the eigenvector whose eigenvalue is nearest to zero, as a state

    @property
    def unstable(self) -> int:
        return int(np.sum(self.eigenvalues.real > 1e-10 * self.scale))

    @property
    def marginal(self) -> bool:
        return bool(np.any(np.abs(self.eigenvalues.real) < 1e-8 * self.scale))


def spectrum_width(at: Linearization) -> int:
    """Enough modes for the solution's shape, and for eigenfunctions that oscillate fast enough to be unstable."""
    order = at.model.order
    shape = significant_length(derivative(at.state, order), 1e-5 * sizes(at.state, order)[:, None])
    return order + round_modes(max(shape, 16 + 2 * min(at.wavenumber, 1e6)))


def spectrum_work(at: Linearization) -> float:
    rows = float(at.model.mask(spectrum_width(at)).sum())
    return 500 + 0.5 * rows**2 + 1.5e-3 * rows**3


def approx_spectrum(model: Model, state: Floats, budget: Budget) -> Spectrum:
    """The eigenvalues whose eigenfunctions are resolved, from those of (DF - shift E)^-1 E."""
    order, slowest = model.order, float(np.abs(model.diffusion).min())
    at = linearize(Equations(model, rate=SHIFT * slowest, anchor=state), state, budget)
    budget.spend(spectrum_work(at))
    width = spectrum_width(at)
    mask = model.mask(width)
    values = derivative_operator(0, order, width) @ np.eye(width)
    block = np.vstack([np.zeros((order, width)), values[:-order]])
    mass = linalg.block_diag(*(block / diffusion for diffusion in model.diffusion))[np.ix_(mask.ravel(), mask.ravel())]
    scales = np.broadcast_to(units(at)[:, None], mask.shape)[mask]
    jacobian = dense_jacobian(at, width) * scales
    rows = np.abs(jacobian).max(axis=1, keepdims=True)
    try:
        inverses, vectors = np.linalg.eig(np.linalg.solve(jacobian / rows, mass * scales / rows))
    except np.linalg.LinAlgError:
        raise Stuck("the eigenvalues cannot be computed") from None
    states = np.zeros((len(inverses), *mask.shape), dtype=complex)
    states[:, mask] = vectors.T
    shapes = np.abs(states @ values.T).max(axis=1)
    resolved = shapes[:, 3 * width // 4 :].max(axis=1) < 0.01 * shapes.max(axis=1)
    resolved &= np.abs(inverses) > 1e-11 * np.abs(inverses).max()
    if not resolved.any():
        raise Stuck("no eigenfunction is resolved")
    eigenvalues = SHIFT * slowest + 1 / inverses[resolved].astype(complex)
    critical = states[resolved][np.argmin(np.abs(eigenvalues))].real * units(at)[:, None]
    scale = float(np.max(np.abs(model.diffusion) * (1 + at.own_wavenumbers**order)))
    return Spectrum(eigenvalues[np.argsort(-eigenvalues.real, kind="stable")], scale, critical)
