"""A floating-point candidate for a steady state: what the search hands to the proof."""

from dataclasses import dataclass

from steadycert.prover.operators import Floats
from steadycert.prover.system import Mesh


@dataclass(frozen=True)
class Approximation:
    """`state[s][b]` is c and then u of component b on segment s, in the user's units and in t on [-1, 1].

    c has `Component.free` entries. A constant has no u, and any other u at least one mode. In a class, coefficients
    of the wrong parity are zero.
    """

    mesh: Mesh
    state: list[list[Floats]]
    origin: str = ""  # how it was found, for the user
