"""Find a symmetrizer: quadratic forms which show that a sector holds no large eigenvalue. Not rigorous."""

from steadycert.prover.symmetrizer.cover import Symmetrizer, find_symmetrizer
from steadycert.prover.symmetrizer.parabolic import require_parabolic
from steadycert.prover.symmetrizer.pencil import NoSymmetrizer, Pencil, Piece

__all__ = ["NoSymmetrizer", "Pencil", "Piece", "Symmetrizer", "find_symmetrizer", "require_parabolic"]
