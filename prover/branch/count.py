"""The witnesses of the eigenvalue count along a piece, as they go into a certificate."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from flint import acb, arb

from steadycert.prover.bounds.exact import midpoint
from steadycert.prover.bounds.rounding import Array
from steadycert.prover.branch import encoding
from steadycert.prover.branch.cuts import Cuts
from steadycert.prover.branch.decoupling import Basis
from steadycert.prover.branch.eigenpairs import Lengthened, SharpColumn
from steadycert.prover.branch.newton import Resolved
from steadycert.prover.branch.nodes import BITS, entrywise
from steadycert.prover.branch.pencil import Region
from steadycert.prover.branch.weights import Blocks
from steadycert.prover.operators import Floats
from steadycert.prover.precision import precision
from steadycert.prover.problem import Document


@dataclass(frozen=True)
class Count:
    """All but the sharp columns, which need the solution as a series. Column j of the basis is divided by y[j]."""

    region: Region
    blocks: Blocks
    basis: Basis
    y: Floats
    W: Document
    P: Document
    mu: Array  # the coefficients in s, for the columns of P
    cuts: Cuts
    sharp: dict[int, tuple[Lengthened, float]]  # each with its tolerance, by its number in the basis
    tolerance: float  # of the solution

    def sharp_columns(self, solution: Resolved) -> list[SharpColumn]:
        found: dict[int, SharpColumn] = {}
        for j, (seed, tolerance) in self.sharp.items():
            if (partner := next((k for k in found if self.basis.are_conjugate(j, k)), None)) is None:
                found[j] = seed.sharpened(self.region.problem, solution, self.blocks.shape, self.basis, tolerance)
            else:
                shape, series, unit, tolerance = found[partner]
                with precision(BITS):
                    found[j] = SharpColumn(shape, entrywise(acb.conjugate, series), unit, tolerance)
        return list(found.values())

    def _spread(self, entries: list[Any], missing: Any) -> list[Any]:
        """From the components that vary to all of them."""
        problem = self.region.problem
        known = dict(zip(problem.kept, entries, strict=True))
        return [known.get(b, missing) for b in range(problem.solution.exponents.shape[1])]

    def _states(self, column: SharpColumn, factor: float) -> list[Any]:
        with precision(BITS):
            parts = encoding.real_and_imaginary(column.series * arb(factor))
        segments, tolerance = range(len(column.shape.layouts)), column.tolerance * factor
        states = [
            [self._spread(encoding.state(column.shape, part, s, tolerance), [encoding.EMPTY] * 2) for s in segments]
            for part in parts
        ]
        return [*states, None][:2]

    def _mu(self, columns: list[SharpColumn]) -> list[list[Document]]:
        result = []
        for column in columns:
            with precision(BITS):
                parts = encoding.real_and_imaginary(column.series[:, column.shape.size, None].T * arb(column.unit))
            result.append(
                [*(encoding.series(own, column.tolerance * column.unit) for own in parts), encoding.EMPTY][:2]
            )
        for series in self.mu.T:
            tolerance = 2.0**-28 * (np.abs(series).max() + 1e-3 / self.blocks.Lambda)
            result.append([encoding.series(part[None], tolerance) for part in (series.real, series.imag)])
        return result

    def document(self, columns: list[SharpColumn]) -> Document:
        """`stability` of a piece."""
        region, problem = self.region, self.region.problem
        functions = problem.solution.form.system.functions
        sizes = zip(problem.shifts.tolist(), self.blocks.shape.modes, self.cuts.finite, self.cuts.tail, strict=True)
        return {
            "method": "pencil",
            "perturbations": "all" if problem.whole_space else "class",
            "conditions": list(self.blocks.scaling.conditions.items()),
            "segments": [
                {"shifts": self._spread(shifts, 0), "modes": [N] * functions, "cut": cut, "tail_cut": tail_cut}
                for shifts, N, cut, tail_cut in sizes
            ],
            "gauge": problem.gauge,
            "shift": midpoint(problem.sigma),
            "Lambda": region.Lambda,
            "theta_over_pi": region.theta_over_pi,
            "sector": region.sector,
            "symmetrizer": region.symmetrizer,
            "W": self.W,
            "sharp": [self._states(own, float(1 / self.y[j])) for j, own in zip(self.sharp, columns, strict=True)],
            "P": self.P,
            "mu": self._mu(columns),
        }
