"""A priori bounds for float64 arithmetic. docs/prover.md lists what they assume."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from steadycert.prover.operators import Floats

Array = NDArray[Any]  # real or complex

ULP = 2.0**-52  # relative error of one operation, in any rounding mode
UNDERFLOW = 2.0**-990  # absolute error of a million operations, even if they flush to zero
CHUNK = 256


def up(value: Any) -> Any:
    """Above the exact value of a formula in nonnegative numbers that took under a million operations."""
    return value * (1 + 2.0**-30) + UNDERFLOW


def dot_error(terms: int, *factors: Array) -> float:
    """The error of a sum of `terms` products, in any order, over the sum of their moduli."""
    return (3 if any(map(np.iscomplexobj, factors)) else 1) * (terms + 2) * ULP


def product(left: Array, right: Array) -> tuple[Array, float]:
    """left @ right, and e such that each entry is within e (|left| @ |right|) + UNDERFLOW.

    Summing chunk by chunk keeps e near CHUNK ulps for any size, and skips the zero rows of `right`.
    """
    if np.iscomplexobj(right) and not np.iscomplexobj(left):
        pairs, error = product(left, np.ascontiguousarray(right).view(float))
        return pairs.view(complex), 2 * error
    result = np.zeros((left.shape[0], right.shape[1]), np.result_type(left, right))
    chunks = [slice(at, at + CHUNK) for at in range(0, len(right), CHUNK) if right[at : at + CHUNK].any()]
    for chunk in chunks:
        result += left[:, chunk] @ right[chunk]
    terms = min(CHUNK, int(np.count_nonzero(right, axis=0).max(initial=0)))
    return result, dot_error(terms + len(chunks), left, right)


@dataclass(frozen=True)
class Enclosure:
    """Columns `middle`, each within `error` of the true one in the weighted l1 norm."""

    middle: Array
    error: Floats

    def norm(self, weights: Floats) -> Floats:
        return up(weights @ np.abs(self.middle) + self.error)

    def minus(self, other: "Enclosure", factors: Array, weights: Floats) -> Floats:
        """Norms of the columns of self - other diag(factors)."""
        rounding = 4 * ULP * (weights @ np.abs(self.middle) + np.abs(factors) * (weights @ np.abs(other.middle)))
        difference = Enclosure(self.middle - other.middle * factors, self.error + np.abs(factors) * other.error)
        return up(difference.norm(weights) + rounding)

    def minus_diagonal(self, places: Array, values: Array, weights: Floats) -> Floats:
        """Norms of the columns after values[j] is taken from row places[j] of column j."""
        middle = self.middle.astype(np.result_type(self.middle, values))
        middle[places, np.arange(len(places))] -= values
        return Enclosure(middle, self.error).norm(weights)
