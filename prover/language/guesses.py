"""Turn every form of guess into plain data. A guess chooses which solution is found, and is no part of the theorem."""

import math
import os
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import Any

from flint import arb, fmpq

from steadycert.prover.errors import ProblemError
from steadycert.prover.evaluate import DomainError, Dual
from steadycert.prover.job import Guess
from steadycert.prover.language.definitions import BITS
from steadycert.prover.language.earlier import read_earlier
from steadycert.prover.language.files import read_bytes
from steadycert.prover.language.keys import by_unknown, keyword, resolved, table
from steadycert.prover.language.limits import (
    MAX_CERTIFICATE_BYTES,
    MAX_COEFFICIENTS,
    MAX_DATA_BYTES,
    MAX_NODES,
    MAX_SAMPLES,
)
from steadycert.prover.language.messages import counted, not_among, printable, quoted
from steadycert.prover.language.parser import parse_constant, parse_expression
from steadycert.prover.language.samples import read_table
from steadycert.prover.language.setting import Setting
from steadycert.prover.language.trees import finished, refusal
from steadycert.prover.precision import precision
from steadycert.prover.problem import Expr
from steadycert.prover.system import nodes

SOURCES = ("samples", "chebyshev", "certificate")
FILE_NAME = re.compile(r"\.(csv|tsv|txt|dat|cert|xlsx?|mat|npy)\s*$", re.IGNORECASE)
CALLABLE_SAMPLES = 513
PIECEWISE_SAMPLES = 256
SAMPLE_BITS = 128


def read_guesses(
    given: Any, setting: Setting, folder: Path | None
) -> tuple[tuple[Guess | None, ...], tuple[Expr, ...]]:
    """One per unknown, and a first value for each unknown constant. With no `folder`, no file is opened.

    A certificate's unknown constants replace those of [solve_for], and a guess for one replaces both.
    """
    unknowns, constants = setting.unknowns, setting.scope.constants
    is_shared = not isinstance(given, Mapping) or _names_a_source(given, setting)
    entries = dict.fromkeys(unknowns, given) if is_shared else by_unknown(given, "[guess]", (*unknowns, *constants))
    starts = dict(zip(constants, setting.definitions.starts, strict=True))
    typed = {name: _start(entries[name], name, setting) for name in constants if name in entries}
    while True:
        reader = GuessReader.at(starts | typed, setting, folder)
        guesses = tuple(reader.guess(entries.get(name), name, is_shared) for name in unknowns)
        inherited = {name: _start(value, name, setting) for name, value in reader.constants.items()}
        if starts | inherited == starts:
            return guesses, tuple(map(finished, (starts | typed).values()))
        starts |= inherited  # and again, since they may move the interval


def _start(value: object, name: str, setting: Setting) -> Expr:
    start = parse_constant(value, f"guess for {name}", setting.scope)
    if not setting.definitions.is_constant(start):
        raise refusal(start, "a first value is made of numbers and constant parameters.")
    with precision(BITS):
        setting.definitions.check(start)
    return start


def _names_a_source(given: Mapping[Any, Any], setting: Setting) -> bool:
    return any(keyword(key) in SOURCES and not resolved(key, setting.unknowns) for key in given)


@dataclass(frozen=True)
class GuessReader:
    setting: Setting
    folder: Path | None
    left: float
    right: float
    constants: dict[str, float] = field(default_factory=dict)  # those that the certificates read so far hold

    @classmethod
    def at(cls, starts: Mapping[str, Expr], setting: Setting, folder: Path | None) -> "GuessReader":
        with precision(BITS):
            if (values := tuple(starts.values())) != setting.definitions.starts:
                setting = replace(setting, definitions=setting.definitions.afresh(values))
                for end in setting.domain:
                    setting.definitions.check(end, at_starts=True)
                if setting.definitions.compare(*setting.domain) >= 0:
                    raise ProblemError("guess: at these values of the unknown constants, the interval is empty.")
            left, right = map(setting.definitions.approx, setting.domain)
        return cls(setting, folder, left, right)

    def guess(self, value: Any, unknown: str, shared: bool) -> Guess | None:
        """`shared` says that `value` is for all the unknowns together."""
        if value is None:
            return None
        if isinstance(value, os.PathLike) or (isinstance(value, str) and FILE_NAME.search(value)):
            value = {"certificate" if str(value).strip().lower().endswith(".cert") else "samples": value}
        if isinstance(value, bytes):
            value = {"certificate": value}
        label = f"guess for {unknown}"
        dimensions = getattr(value, "ndim", 0)
        if not (isinstance(value, Mapping | list | tuple) or callable(value) or dimensions):
            return self._expression(value, label)
        try:
            if isinstance(value, Mapping):
                return self._from_source(value, unknown, shared)
            if callable(value):
                return self._from_callable(value, unknown, shared)
            return self._from_array(value, unknown, shared)
        except ProblemError as error:
            raise ProblemError(f"{label}: {error}") from error.__cause__

    def _expression(self, value: object, label: str) -> Guess:
        expr = parse_expression(value, label, self.setting.scope)
        with precision(BITS):
            definitions = self.setting.definitions
            for part in definitions.parts([expr]):
                if part[0] in ("var", "at", "integral", "mean", "min", "max"):
                    raise refusal(part, "a guess is a function of x and the parameters, not of the unknowns.")
            definitions.check(expr)
            expr = nodes.substitution(self._first_value)(definitions.expand(expr))
            if not definitions.leaves(expr, "step") and _written_size(expr) <= MAX_NODES:
                return Guess(expression=finished(expr))
            points = [
                self.left + (self.right - self.left) * (k + 0.5) / PIECEWISE_SAMPLES for k in range(PIECEWISE_SAMPLES)
            ]
        with precision(SAMPLE_BITS):
            try:
                return self._samples((x, float(self._piecewise(expr, arb(x)))) for x in points)
            except DomainError:
                raise ProblemError(f"{label}: it is undefined on a part of the interval.") from None

    def _first_value(self, leaf: Expr) -> Expr | None:
        definitions = self.setting.definitions
        return definitions.expand(definitions.starts[leaf[1]]) if leaf[0] == "const" else None

    def _piecewise(self, expr: Expr, x: arb) -> arb:
        """A guess may switch anywhere, since it is only sampled."""
        steps = self.setting.definitions.leaves(expr, "step")
        sides = {step: Dual(fmpq(int((self._piecewise(step[1], x).mid() >= 0) == (step[2] > 0)))) for step in steps}
        return arb(self.setting.definitions.evaluator({("x",): Dual(x), **sides})(expr).value)

    def _from_source(self, value: Mapping[Any, Any], unknown: str, shared: bool) -> Guess:
        entries = table(value, "a guess", (*SOURCES, "column"))
        column = entries.pop("column", None)
        if len(entries) != 1 or (column is not None and "chebyshev" in entries):
            raise ProblemError(f"give exactly one of {', '.join(SOURCES)}; `column` chooses from a file.")
        ((kind, source),) = entries.items()
        if kind == "chebyshev":
            return _coefficients(source)
        if isinstance(source, bytes) and kind == "certificate":
            return self._from_certificate(source, unknown, column)
        if not isinstance(source, str | os.PathLike):
            raise ProblemError(f"{kind} must be the name of a file, not {quoted(source)}.")
        if self.folder is None:
            raise ProblemError("a problem that is given as text cannot refer to a file.")
        path = self._path(str(source).strip(), self.folder)
        data = read_bytes(path, MAX_DATA_BYTES if kind == "samples" else MAX_CERTIFICATE_BYTES)
        try:
            if kind == "certificate":
                return self._from_certificate(data, unknown, column)
            samples = read_table(data)
            if shared and len(samples.columns) <= len(self.setting.unknowns):
                raise ProblemError(f"expected x and a column for each of {', '.join(self.setting.unknowns)}.")
            return self._samples(samples.pairs(unknown, self.setting.unknowns, column))
        except ProblemError as error:
            raise ProblemError(f"{printable(str(path))}: {error}") from None

    @staticmethod
    def _path(name: str, folder: Path) -> Path:
        """A name written on Windows finds its file elsewhere too."""
        return folder / (name if os.path.exists(folder / name) else name.replace("\\", "/"))

    def _from_certificate(self, data: bytes, unknown: str, column: object) -> Guess:
        earlier = read_earlier(data)
        solution = earlier.series
        for constant in self.setting.scope.constants:
            if known := resolved(constant, list(earlier.constants)):
                self.constants[constant] = earlier.constants[known]
        name = resolved(column or unknown, list(solution))
        if name is None and column is None and len(solution) == 1:
            (name,) = solution
        if name is None:
            raise not_among(column or unknown, "an unknown of the certificate; choose one with `column`", solution)
        return earlier.guess(name, self.left, self.right)

    def _samples(self, pairs: Iterable[tuple[float, float]]) -> Guess:
        ordered = sorted(set(pairs))
        for (x, _), (following, _) in pairwise(ordered):
            if x == following:
                raise ProblemError(f"there are two different values at x = {x:g}; x comes first in each row.")
        first, last, length = ordered[0][0], ordered[-1][0], self.right - self.left
        # Cell centres and interior nodes stop a step short of the ends.
        slack = min(length / 4, max([length / 100, *(1.001 * (b[0] - a[0]) for a, b in pairwise(ordered))]))
        inside = sum(self.left - slack <= x <= self.right + slack for x, _ in ordered)
        if first > self.left + slack or last < self.right - slack or inside < 2:
            raise ProblemError(
                f"the samples run from x = {first:g} to {last:g}, and do not cover the interval "
                f"{self.setting.interval}. The first column is x, in the units of the problem."
            )
        return Guess(samples=tuple(ordered))

    def _from_callable(self, function: Callable[..., Any], unknown: str, shared: bool) -> Guess:
        import numpy as np

        middle, half = (self.left + self.right) / 2, (self.right - self.left) / 2
        points = np.unique(middle - half * np.cos(np.linspace(0, np.pi, CALLABLE_SAMPLES)))
        points = np.clip(points, self.left, self.right)
        try:
            values = [function(x) for x in points]
        except Exception as error:
            raise ProblemError(f"the function failed with {quoted(repr(error))}.") from error
        rows = _finite(values).reshape(len(points), -1).T
        return self._samples(zip(points.tolist(), self._row(rows, unknown, shared), strict=True))

    def _from_array(self, value: Any, unknown: str, shared: bool) -> Guess:
        """Equally spaced values, a row for each unknown; or x and then the values, in rows or columns."""
        import numpy as np

        if isinstance(value, list | tuple) and len(value) == 2 and (values := _finite(value[1])).ndim == 2:
            value = [value[0], *(values if values.shape[1] == np.size(value[0]) else values.T)]
        rows = np.atleast_2d(_finite(value))
        expected = len(self.setting.unknowns) if shared else 1
        if rows.ndim == 2 and len(rows) not in (expected, expected + 1):
            rows = rows.T
        if rows.ndim != 2 or len(rows) not in (expected, expected + 1) or not 2 <= rows.shape[1] <= MAX_SAMPLES:
            raise ProblemError(
                f"expected {counted(expected, 'row')} of 2 to {MAX_SAMPLES} equally spaced values, or a row of x "
                f"before them, but the array has the shape {np.shape(value)}."
            )
        points = rows[0] if len(rows) > expected else np.linspace(self.left, self.right, rows.shape[1])
        return self._samples(zip(points.tolist(), self._row(rows[-expected:], unknown, shared), strict=True))

    def _row(self, rows: Any, unknown: str, shared: bool) -> list[float]:
        unknowns = self.setting.unknowns if shared else (unknown,)
        if len(rows) != len(unknowns):
            raise ProblemError(f"expected {counted(len(unknowns), 'value')} at each x, not {len(rows)}.")
        return rows[unknowns.index(unknown)].tolist()


def _written_size(expr: Expr) -> int:
    """As a tree, which is how a job stores it."""

    @cache
    def size(part: Expr) -> int:
        return 1 + sum(map(size, nodes.operands(part)))

    return size(expr)


def _finite(values: Any) -> Any:
    import numpy as np

    try:
        array = None if np.iscomplexobj(values) else np.array(values, dtype=float)
    except (TypeError, ValueError, OverflowError):
        array = None
    if array is None or not np.isfinite(array).all():
        raise ProblemError("expected finite real numbers, in rows of equal length.")
    return array


def _coefficients(values: Any) -> Guess:
    try:
        floats = () if isinstance(values, str | Mapping) else tuple(map(float, values))
    except (TypeError, ValueError, OverflowError):
        floats = ()
    if not 0 < len(floats) <= MAX_COEFFICIENTS or not all(map(math.isfinite, floats)):
        raise ProblemError(f"chebyshev must be a list of 1 to {MAX_COEFFICIENTS} finite numbers, that of T_0 first.")
    return Guess(coefficients=floats)
