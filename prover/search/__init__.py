"""Find steady states, and follow them in a parameter, in plain floating point. Nothing here is rigorous."""

from steadycert.prover.search.steady import find_steady_state

__all__ = ["find_steady_state"]
