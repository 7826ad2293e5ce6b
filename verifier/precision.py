"""Arb's precision, which is global to the process. Soundness never depends on it, but success does."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

import flint
from flint import ctx

from .rules import Limits, Rejected
from .statement.records import Arithmetic

# The lock is kept on the flint module, where other code in the process finds it without importing this package.
PRECISION_LOCK = vars(flint).setdefault("_steadycert_precision_lock", threading.RLock())
STATEMENT_PRECISION = 256  # bits, for the constants that identities need to be nonzero
SPARE_BITS = 64


@contextmanager
def precision(bits: int) -> Iterator[None]:
    try:
        with PRECISION_LOCK, ctx.workprec(bits):
            yield
    except RecursionError:
        raise Rejected("[limit] nesting: deeper than Python's recursion limit") from None


def working_precision(arithmetic: Arithmetic, limits: Limits) -> int:
    bits = max(arithmetic.precision, arithmetic.column_precision)
    limits.check("precision", bits)
    limits.check("length", arithmetic.length)
    return bits + SPARE_BITS
