"""All the witnesses of one piece, as its entry in a certificate."""

from dataclasses import dataclass
from math import ceil, log2

import numpy as np

from steadycert.prover.bounds.exact import midpoint
from steadycert.prover.branch import encoding
from steadycert.prover.branch.evaluation import Evaluation
from steadycert.prover.branch.failures import TooWide
from steadycert.prover.branch.inverse import find_inverse
from steadycert.prover.branch.linear import W_TOLERANCE, Scaling
from steadycert.prover.branch.newton import MOST_NODES, Resolved
from steadycert.prover.branch.nodes import (
    BITS,
    ETA,
    NOISE,
    analysis,
    at_nodes,
    coefficients,
    exact,
    moduli,
    reach,
    rounded,
)
from steadycert.prover.branch.solution import MOST_POINTS, TOLERANCE, Rough
from steadycert.prover.branch.stability import find_count
from steadycert.prover.job import Job
from steadycert.prover.operators import Floats
from steadycert.prover.precision import precision
from steadycert.prover.problem import Document
from steadycert.prover.prove import COLUMN_PRECISION
from steadycert.prover.records import to_document

GUARD_BITS = 16
LEAST_TOLERANCE = 2.0**-120


@dataclass(frozen=True)
class _Coefficients:
    """What the verifier works out on the way to F and DF."""

    w: list[dict[tuple[int, int], Floats]]
    moduli: list[Floats]  # of all of those functions, relative to their norms

    @classmethod
    def along(cls, solution: Rough, found: Resolved) -> "_Coefficients":
        series = rounded(found.series)
        count, points = 4 * (len(series) // 4 + 3), list(map(max, found.shape.grid(), solution.widths))
        while count <= 2 * MOST_NODES and max(points) <= 2 * MOST_POINTS:
            at = Evaluation(solution.form, found.shape, at_nodes(series, count), points)
            scaling = Scaling.of(DF := at.DF.with_rows(solution.form.rows), solution.exponents)
            operators = scaling.operator(DF), scaling.operator(at.E)
            sizes = [
                _relative(np.sum([*own.moduli[s].values()], axis=0))
                for own in operators
                for s in range(len(points))
                if own.V[s]
            ]
            for w, grid in zip(scaling.w, at.grids, strict=True):
                sizes += [_relative(moduli(own)) for own in (*w.values(), *grid.functions) if own.any()]
            known = cls(scaling.w, sizes)
            short_in_s, short_in_t = (known.unresolved(axis) for axis in (0, 1))
            if not (short_in_s or short_in_t):
                return known
            count, points = count * (1 + short_in_s), [own * (1 + short_in_t) for own in points]
        raise TooWide("the coefficients of the linearisation are not resolved, as near a singularity of the equations")

    def _profiles(self, axis: int) -> list[Floats]:
        return [own.max(axis=1 - axis) for own in self.moduli if own.shape[axis] > 1]

    def unresolved(self, axis: int) -> bool:
        return any(reach(own, W_TOLERANCE) >= len(own) - 1 for own in self._profiles(axis))

    def length(self, axis: int, accuracy: float) -> int:
        """In s (axis 0) or in t."""
        return max(reach(own, accuracy, 16 * NOISE) for own in self._profiles(axis))

    def preconditioner(self, s: int, functions: int) -> list[list[Document]]:
        def entry(values: Floats | None) -> Document:
            if values is None:
                return encoding.EMPTY
            terms = coefficients(values) @ analysis(values.shape[1]).T
            return encoding.series(terms, 64 * W_TOLERANCE * np.abs(terms).max())

        return [[entry(self.w[s].get((a, b))) for b in range(functions)] for a in range(functions)]


def _relative(sizes: Floats) -> Floats:
    return sizes / (sizes.sum() or 1)


def _solution(
    solution: Rough, found: Resolved, known: _Coefficients, rows: dict[int, int], tolerance: float
) -> Document:
    form = solution.form
    with precision(BITS):
        scaled = found.series / exact(found.shape.units(solution.exponents))
    segments = [
        {
            "exponents": exponents.tolist(),
            "state": encoding.state(found.shape, scaled, s, tolerance),
            "w": known.preconditioner(s, form.system.functions),
        }
        for s, exponents in enumerate(solution.exponents)
    ]
    joints = [list(map(midpoint, own)) for own in form.mesh.joints]
    return {"joints": joints, "segments": segments, "conditions": list(rows.items())}


def piece_document(job: Job, solution: Rough, care: float, lenient: bool) -> Document:
    """Raises TooWide or OutOfReach. The cheap choices come first, since any of them may fail.

    With `care` above 1 it leaves more room. If `lenient`, eigenvalues may meet the axis without being told apart.
    """
    form, inverse, count = solution.form, None, None
    if form.functional:
        inverse = find_inverse(solution, care)
        solution = inverse.solution
    if job.problem.time != "none" and not job.options.existence_only:
        count = find_count(solution, job.options.perturbations, care, lenient)
    norm, V = (inverse.norm, 1 + inverse.V) if inverse else (1, 1)
    tolerance = min(TOLERANCE / 2.0 ** max(0, solution.exponents.max()), 1e-7 / (norm * V))
    tolerance = max(LEAST_TOLERANCE, min(tolerance / care**12, count.tolerance if count else 1))

    found = solution.resolved(tolerance)
    known = _Coefficients.along(solution, found)
    columns = count.sharp_columns(found) if count else []
    size = float(np.abs(solution.x / solution.shape.units(solution.exponents)).sum(axis=1).max())
    accuracy = tolerance / (norm * max(V, size))
    degree = max(known.length(0, accuracy), len(found.series), *(len(own.series) for own in columns))
    length = max(known.length(1, accuracy), *found.shape.modes, *(max(own.shape.modes) for own in columns))
    order = max(own.order for own in job.problem.unknowns)
    functional = form.functional and {
        "offset": form.functional.offset,
        "terms": [[*end, factor] for end, factor in form.functional.terms.items()],
    }
    rows = inverse.conditions if inverse else dict.fromkeys(form.rows, 0)
    return to_document(
        {
            "eta": ETA,
            "degree": ceil(care * (1.05 * degree + 3)),
            "column_degree": max(1, inverse.column_degree if inverse else 0, count.cuts.degree if count else 0),
            "arithmetic": {
                "precision": ceil(care * GUARD_BITS - log2(accuracy)),
                "length": ceil(care * (length + 8)),
                "column_precision": COLUMN_PRECISION + 8 * order,
            },
            "exact": form.formula,
            "functional": functional,
            "solution": _solution(solution, found, known, rows, tolerance),
            "existence": inverse and inverse.document,
            "stability": count and count.document(columns),
        }
    )
