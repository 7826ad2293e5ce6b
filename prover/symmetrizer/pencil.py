"""The eigenvalue problem as the finder takes it, and how the finder fails.

Everything is in the solution's scales and in each segment's t. An entry that is zero by structure is absent. Any other
must be present, even if its floats are zero: the verifier sees a ball there.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from steadycert.prover.errors import Inconclusive
from steadycert.prover.operators import Floats
from steadycert.prover.system import Component

EndValue = tuple[int, int, int, int]  # segment, side (-1 or 1), component, derivative


@dataclass(frozen=True)
class Piece:
    """On one segment, u_a + sum V[a, b, i] K_i y_b = lambda sum mass[a, b] K_0 y_b, in Chebyshev coefficients."""

    components: Mapping[int, Component]  # by their numbers in the certificate
    V: Mapping[tuple[int, int, int], Floats]
    mass: Mapping[tuple[int, int], Floats]


@dataclass(frozen=True)
class Pencil:
    pieces: Sequence[Piece]
    conditions: Mapping[int, Mapping[EndValue, float]]  # by their numbers in the certificate


class NoSymmetrizer(Inconclusive):
    """If `parabolic` is false then none exists. Otherwise none was found."""

    def __init__(self, reason: str, parabolic: bool = True) -> None:
        super().__init__("stability", reason, "--existence-only, which claims no index")
        self.args, self.parabolic = (reason, parabolic), parabolic
