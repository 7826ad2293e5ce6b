"""The approximate solution in an earlier certificate, as a guess. Nothing here is trusted or checked."""

import math
from typing import Any

import msgpack

from steadycert.prover.errors import ProblemError
from steadycert.prover.language.limits import MAX_COEFFICIENTS, MAX_ORDER, MAX_UNKNOWNS

VERSION = 1
NEEDED = ("format", "version", "problem", "solution")


def approx_solution(data: bytes) -> dict[str, list[float]]:
    """Each unknown's Chebyshev coefficients on the certificate's own interval."""
    try:
        document = _needed_parts(data)
        if document["format"] != "steadycert":
            raise ValueError
        if document["version"] == VERSION:
            return _coefficients(document["problem"], document["solution"])
    except (ValueError, TypeError, LookupError, OverflowError, msgpack.UnpackException):
        raise ProblemError("this is not a certificate, or it is damaged.") from None
    raise ProblemError("this certificate has a newer format; upgrade steadycert to use it.")


def _needed_parts(data: bytes) -> dict[str, Any]:
    """Skips the witnesses, which are most of a large certificate."""
    unpacker = msgpack.Unpacker(max_buffer_size=len(data) + 1, max_array_len=MAX_COEFFICIENTS)
    unpacker.feed(data)
    document = {}
    for _ in range(unpacker.read_map_header()):
        key = unpacker.unpack()
        if key in NEEDED:
            document[key] = unpacker.unpack()
        else:
            unpacker.skip()
    return document


def _coefficients(problem: dict[str, Any], solution: dict[str, Any]) -> dict[str, list[float]]:
    from steadycert.prover.operators import antiderivative

    order, names = problem["order"], problem["unknowns"]
    if order not in range(2, MAX_ORDER + 1) or not 0 < len(names) <= MAX_UNKNOWNS:
        raise ValueError
    found = {}
    for name, exponent, (c, u) in zip(names, solution["unknown_exponents"], solution["state"], strict=True):
        highest = _series(u, exponent) or [0.0]
        values = antiderivative(order, len(highest)) @ highest
        for k, value in enumerate(_series(c, exponent)):
            values[k] += value
        found[str(name)] = values.tolist()[:MAX_COEFFICIENTS]
    return found


def _series(series: dict[str, Any], scale: int) -> list[float]:
    width, data = series["width"], series["data"]
    if not isinstance(data, bytes):
        raise ValueError
    values = []
    for start in range(0, len(data), width)[:MAX_COEFFICIENTS] if data else ():
        mantissa = int.from_bytes(data[start : start + width], "little", signed=True)
        dropped = max(0, mantissa.bit_length() - 64)
        values.append(math.ldexp(mantissa >> dropped, series["exponent"] + scale + dropped))
    return values
