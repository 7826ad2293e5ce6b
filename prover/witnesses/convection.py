"""The mean convection psi. Eigenfunctions carry the factor exp(integral of psi), which a gauge or scales take out."""

from collections.abc import Sequence

import numpy as np

from steadycert.prover.bounds.operator import Operator
from steadycert.prover.operators import Floats, antiderivative
from steadycert.prover.witnesses.corrections import at_nodes

STRONG = 10  # a variation of that integral beyond which the factor harms an eigenbasis


def mean_convection(operator: Operator) -> Floats:
    """In t: the mean of the rates at which the solutions of DF y = 0 grow."""
    functions = operator.components[: len(operator.error)]
    terms = [operator.V.get((a, a, own.order - 1), np.zeros(1)) for a, own in enumerate(functions)]
    psi = np.zeros(max(map(len, terms)))
    for term in terms:
        psi[: len(term)] -= term / max(1, sum(own.order for own in functions))
    return psi


def variations(operators: Sequence[Operator]) -> Floats:
    """The integral of |psi| on each segment."""
    nodes = np.pi * (np.arange(256) + 0.5) / 256
    return np.array([np.abs(at_nodes(mean_convection(own), 256)) @ np.sin(nodes) * np.pi / 256 for own in operators])


def potentials(operators: Sequence[Operator]) -> Floats:
    """The mean of the integral of psi on each segment, from the left end."""
    means, left = [], 0.0
    for psi in map(mean_convection, operators):
        integral = antiderivative(1, len(psi)) @ psi
        even, odd = integral[::2].sum(), integral[1::2].sum()
        means.append(left - (even - odd))
        left += 2 * odd
    return np.array(means)
