"""Process-wide numerical settings, held so that concurrent tasks cannot disturb each other."""

import copyreg
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import flint
from flint import arb, ctx

# Kept on the flint module, because the verifier must take the same lock and neither may import the other.
_flint_lock = vars(flint).setdefault("_steadycert_precision_lock", threading.RLock())
_blas_lock = threading.Lock()
_blas: dict[str, Any] = {"users": 0, "controller": None, "limit": None}


# Balls travel to and from workers. The midpoint arrives exactly, and the radius no smaller.
copyreg.pickle(arb, lambda x: (arb, (x.mid().man_exp(), x.rad().man_exp()) if x.is_finite() else ("nan",)))


@contextmanager
def precision(bits: int) -> Iterator[None]:
    """Use Arb at `bits`. Its precision is global to the process, so other threads wait their turn."""
    with _flint_lock:
        before, ctx.prec = ctx.prec, bits
        try:
            yield
        finally:
            ctx.prec = before


@contextmanager
def serial_blas() -> Iterator[None]:
    """One BLAS thread: results then do not depend on the number of cores, and Dask owns the parallelism."""
    with _blas_lock:
        if _blas["controller"] is None:
            import scipy.linalg  # noqa: F401  (scipy has a BLAS of its own, which must be loaded to be limited)
            from threadpoolctl import ThreadpoolController

            _blas["controller"] = ThreadpoolController()
        if _blas["users"] == 0:
            _blas["limit"] = _blas["controller"].limit(limits=1, user_api="blas")
        _blas["users"] += 1
    try:
        yield
    finally:
        with _blas_lock:
            _blas["users"] -= 1
            if _blas["users"] == 0:
                _blas["limit"].restore_original_limits()
