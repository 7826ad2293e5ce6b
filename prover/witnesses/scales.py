"""Powers of two that make a problem in any units well scaled."""

import numpy as np
from flint import arb, fmpq

from steadycert.prover.approximation import Approximation
from steadycert.prover.bounds.equations import Equations, Evaluation, Scales, state_document
from steadycert.prover.bounds.exact import magnitude
from steadycert.prover.bounds.series import Space
from steadycert.prover.problem import Document, Problem


def scaled_state(problem: Problem, start: Approximation, exponents: tuple[int, ...]) -> list[list[Document]]:
    space, parity = Space(64), problem.parity
    return state_document(
        [
            (
                space.from_floats(start.c[b], -exponent).with_parity(parity[b] if parity else None),
                space.from_floats(start.u[b], -exponent).with_parity(parity[b] if parity else None),
            )
            for b, exponent in enumerate(exponents)
        ]
    )


def sizes_of_unknowns(start: Approximation) -> tuple[int, ...]:
    sizes = np.array([np.abs(start.derivative(b, 0)).sum() for b in range(len(start.c))])
    return tuple(np.frexp(np.where(sizes > 0, sizes, sizes.max() or 1))[1].tolist())


def balanced(equations: Equations, evaluation: Evaluation) -> Scales:
    """Rescales unknowns whose coupling is lopsided, since the sector bound pays for the larger direction."""
    diffusion = np.array([abs(float(s)) for s in equations.diffusion])
    coupling = np.zeros((len(diffusion), len(diffusion)))
    for (a, b, _), ball in evaluation.linearisation.V.items():
        coupling[a, b] += diffusion[a] * float(ball.norm())
    floor = coupling.diagonal().max() + diffusion.min()
    np.fill_diagonal(coupling, 0)
    factors = np.ones(len(diffusion))
    for a in list(range(len(diffusion))) * 40:
        scaled = coupling * factors / factors[:, None]
        factors[a] *= np.sqrt((scaled[a].sum() + floor) / (scaled[:, a].sum() + floor))
    shifts = np.rint(np.log2(factors)).astype(int).tolist()

    def condition_exponent(row: dict[tuple[int, int], fmpq | arb]) -> int:
        sizes = [magnitude(entry * equations.unit(slot)) + shifts[slot[0]] for slot, entry in row.items() if entry != 0]
        return -max(sizes, default=0)

    return Scales(
        tuple(exponent + shift for exponent, shift in zip(equations.scales.unknowns, shifts, strict=True)),
        tuple(condition_exponent(row) for end in (-1, 1) for row in evaluation.gradients[end]),
    )
