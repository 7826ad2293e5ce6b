"""The approximate solution in an earlier certificate, as a guess. Nothing here is trusted or checked."""

import math
import re
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import msgpack
from flint import fmpq

from steadycert.prover.errors import ProblemError
from steadycert.prover.job import Guess
from steadycert.prover.language.definitions import Definitions
from steadycert.prover.language.limits import MAX_COEFFICIENTS, MAX_DIGITS, MAX_ORDER, MAX_SAMPLES, MAX_UNKNOWNS
from steadycert.prover.language.trees import walk
from steadycert.prover.precision import precision
from steadycert.prover.problem import Document, Expr, Problem

NEEDED = ("format", "version", "problem", "solution")
BITS = 256
MOST_AT_A_CENTRE = 2048  # modes, since its matrix is dense
DAMAGE = (ValueError, TypeError, LookupError, ArithmeticError, AttributeError, RecursionError, msgpack.UnpackException)


@dataclass(frozen=True)
class Earlier:
    series: dict[str, list[list[float]]]  # by unknown, the Chebyshev coefficients on each segment
    ends: tuple[float, ...] = (0.0, 1.0)  # of the segments, as fractions of the interval
    constants: dict[str, float] = field(default_factory=dict)

    def guess(self, unknown: str, left: float, right: float) -> Guess:
        """Stretched to that interval. Several segments are sampled, each as finely as it has modes."""
        import numpy as np

        pieces = self.series[unknown]
        if len(pieces) == 1:
            return Guess(coefficients=tuple(pieces[0][:MAX_COEFFICIENTS]))
        samples: dict[float, float] = {}
        for (start, stop), coefficients in zip(pairwise(self.ends), pieces, strict=True):
            t = np.polynomial.chebyshev.chebpts2(max(2, min(2 * len(coefficients) + 8, MAX_SAMPLES // len(pieces))))
            x = left + (right - left) * (start * (1 - t) + stop * (1 + t)) / 2
            samples |= zip(x.tolist(), np.polynomial.chebyshev.chebval(t, coefficients).tolist(), strict=True)
        return Guess(samples=tuple(sorted(samples.items())))


def read_earlier(data: bytes) -> Earlier:
    try:
        document = _needed_parts(data)
        if document["format"] != "steadycert":
            raise ValueError
        is_branch = "branch" in document
        if not is_branch and (reader := {1: _format_1, 2: _format_2}.get(document["version"])):
            earlier = reader(document["problem"], document["solution"])
            if not all(math.isfinite(sum(map(abs, one))) for pieces in earlier.series.values() for one in pieces):
                raise ValueError
            return earlier
    except DAMAGE:
        raise ProblemError("this is not a certificate, or it is damaged.") from None
    if is_branch:
        raise ProblemError(
            "this certificate holds a whole branch, not one solution. Give a formula, or in Python one state of the "
            "branch: guess=steadycert.verify(CERT).solutions_at(VALUE)[0]."
        )
    raise ProblemError("this certificate has a newer format; upgrade steadycert to use it.")


def _needed_parts(data: bytes) -> dict[str, Any]:
    """None stands for the witnesses, which are most of a large certificate."""
    unpacker = msgpack.Unpacker(max_buffer_size=len(data) + 1, max_array_len=MAX_COEFFICIENTS)
    unpacker.feed(data)
    document = {}
    for _ in range(unpacker.read_map_header()):
        key = unpacker.unpack()
        if key in NEEDED:
            document[key] = unpacker.unpack()
        else:
            document[key] = None
            unpacker.skip()
    return document


def _format_1(problem: Document, solution: Document) -> Earlier:
    if not 0 < len(problem["unknowns"]) <= MAX_UNKNOWNS:
        raise ValueError
    parts = zip(problem["unknowns"], solution["unknown_exponents"], solution["state"], strict=True)
    return Earlier({str(name): [_function(state, scale, problem["order"], None)] for name, scale, state in parts})


def _format_2(statement: Document, solution: Document) -> Earlier:
    problem, segments = Problem.from_document(statement), solution["segments"]
    if not 0 < len(problem.unknowns) <= MAX_UNKNOWNS:
        raise ValueError
    constants = {
        str(name): sum(_series(segments[0]["state"][b][0], segments[0]["exponents"][b])[:1], 0.0)
        for b, name in enumerate(problem.constants, len(problem.unknowns) + len(problem.integrals))
    }
    places = [problem.domain[0], *(point.place for point in problem.points), problem.domain[1]]
    centres = [unknown.centre for unknown in problem.unknowns]
    for expr in (*places, *filter(None, centres), *(parameter.body for parameter in problem.parameters)):
        _check_numbers(expr)
    with precision(BITS):
        definitions = Definitions(problem.parameters, [("num", repr(value)) for value in constants.values()])
        first, *_, last = positions = list(map(definitions.approx, places))
        ms = [definitions.rational(centre) if centre else None for centre in centres]
    ends = [
        (start + (stop - start) * joint - first) / (last - first)
        for (start, stop), joints in zip(pairwise(positions), solution["joints"], strict=True)
        for joint in (0.0, *map(_number, joints))
    ]
    if len(ends) != len(segments) or not all(0 <= end <= 1 for end in ends):
        raise ValueError
    series = {
        str(unknown.name): [
            _function(segment["state"][b], segment["exponents"][b], unknown.order, None if s else ms[b])
            for s, segment in enumerate(segments)
        ]
        for b, unknown in enumerate(problem.unknowns)
    }
    return Earlier(series, (*ends, 1.0), constants)


def _check_numbers(expr: Expr) -> None:
    for part in walk(expr):
        if part[0] == "num" and not re.fullmatch(rf"[0-9.]{{1,{MAX_DIGITS + 1}}}(e-?[0-9]{{1,4}})?", part[1]):
            raise ValueError


def _function(state: Any, scale: int, order: int, centre: fmpq | None) -> list[float]:
    """The coefficients of an unknown, from its (c, u)."""
    from steadycert.prover.operators import derivative_matrix

    if order not in range(MAX_ORDER + 1) or (centre is not None and (order != 2 or centre <= 0)):
        raise ValueError
    c, u = _series(state[0], scale), _series(state[1], scale)[: MOST_AT_A_CENTRE if centre else None] or [0.0]
    c += [0.0] * (order - (centre is not None) - len(c))
    return (derivative_matrix(order, centre, 0, len(u)) @ [*c, *u]).tolist()


def _number(text: str) -> float:
    mantissa, _, exponent = text.partition("p")
    numerator, _, denominator = mantissa.partition("/")
    return _scaled(int(numerator), int(exponent or 0)) / int(denominator or 1)


def _scaled(mantissa: int, exponent: int) -> float:
    dropped = max(0, mantissa.bit_length() - 64)
    return math.ldexp(mantissa >> dropped, exponent + dropped)


def _series(series: dict[str, Any], scale: int) -> list[float]:
    width, data = series["width"], series["data"]
    if not isinstance(data, bytes):
        raise ValueError
    starts = range(0, len(data), width)[:MAX_COEFFICIENTS] if data else ()
    mantissas = (int.from_bytes(data[start : start + width], "little", signed=True) for start in starts)
    return [_scaled(mantissa, series["exponent"] + scale) for mantissa in mantissas]
