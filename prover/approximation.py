"""A floating-point candidate for a steady state: what the search hands to the proof."""

from dataclasses import dataclass

from steadycert.prover.operators import Floats, antiderivative, polynomial_derivative


@dataclass(frozen=True)
class Approximation:
    """v_b = c[b] + J^n u[b] on [-1, 1], in the user's units. In a class, modes of the wrong parity are zero."""

    c: Floats  # unknowns by n
    u: Floats  # unknowns by modes
    origin: str = ""  # how it was found, for the user

    def derivative(self, unknown: int, i: int) -> Floats:
        """Chebyshev coefficients of the i-th derivative on [-1, 1], for i <= n."""
        n, modes = self.c.shape[1], self.u.shape[1]
        integral = antiderivative(n - i, modes) @ self.u[unknown]
        polynomial = (polynomial_derivative(i, n) @ self.c[unknown])[: n - i]
        integral[: n - i] += polynomial
        return integral
