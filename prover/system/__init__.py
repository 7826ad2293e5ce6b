"""A problem lowered to what the numerical code needs: components, plain expressions and a mesh."""

from steadycert.prover.system.lowering import Component, System, lowered
from steadycert.prover.system.mesh import Mesh, Segment

__all__ = ["Component", "Mesh", "Segment", "System", "lowered"]
