"""How often translation and conservation force zero to be an eigenvalue. The verifier decides that by itself."""

from contextlib import suppress

import numpy as np

from steadycert.prover.language.definitions import Definitions
from steadycert.prover.language.normal_form import NormalForm, Polynomial, TooLarge
from steadycert.prover.precision import precision
from steadycert.prover.problem import Expr, Law
from steadycert.prover.system import System
from steadycert.prover.system.nodes import difference, leaves, node, product, substitution, total
from steadycert.prover.witnesses.solution import Solution


class _Identities:
    """Questions about the lowered problem, settled on normal forms, so that its spelling does not matter."""

    def __init__(self, system: System) -> None:
        self.system, self.forms = system, NormalForm(Definitions(system.problem.parameters))
        self._shared = substitution(self._as_constant)

    def _as_constant(self, leaf: Expr) -> Expr | None:
        """An unknown constant has the same value wherever it is read."""
        if leaf[0] in ("var", "end") and self.system.components[leaf[-2]].is_constant:
            return node("shared", leaf[-2])
        return None

    def _form(self, expr: Expr) -> Polynomial:
        return self.forms.of(self._shared(expr))

    def _varies(self, form: Polynomial) -> bool:
        atoms = (self.forms.atoms[atom] for monomial in form for atom, _ in monomial)
        return any(self._varies(own[-1]) if isinstance(own[-1], dict) else own[0] in ("y", "var") for own in atoms)

    def is_periodic(self) -> bool:
        """Whether a condition says, of each derivative below the order, that it is the same at both ends."""
        system, last = self.system, self.system.stretches - 1
        slots = [slot for slot in system.slots if slot[0] < system.unknowns]
        seams = [self._form(difference(node("end", 0, -1, *slot), node("end", last, 1, *slot))) for slot in slots]
        rows = list(map(self._form, system.conditions[: len(system.problem.conditions)]))
        return bool(seams) and all(any(self.forms.ratio(row, seam) for row in rows) for seam in seams)

    def has_constant_densities(self, law: Law) -> bool:
        """Whether the law conserves the integral of a fixed combination of the unknowns."""
        system, mass = self.system, self.system.interiors[0].mass
        weights = [system.on_stretch(weight, 0) for weight in law.weights]
        densities = (
            total(product([weights[a], entry]) for (a, own), entry in mass.items() if own == b)
            for b in range(system.unknowns)
        )
        return not any(self._varies(self._form(density)) for density in densities)


def _is_autonomous(system: System, kept: tuple[int, ...]) -> bool:
    if system.has_centre or any(point.continuous is not None for point in system.problem.points):
        return False
    return not leaves([G for a, G in enumerate(system.interiors[0].G) if a in kept], "y")


def _is_uniform(system: System, solution: Solution) -> bool:
    """A constant state has no u beyond rounding."""
    tops = [u.exponent + 8 * u.width for piece in solution.pieces for _, u in piece.state[: system.unknowns] if u.data]
    return max(tops, default=-np.inf) <= -24


def forced_zeros(system: System, solution: Solution, kept: tuple[int, ...], whole_space: bool) -> int:
    """`kept` are the components of the eigenvalue problem."""
    laws = [law for law in system.problem.laws if whole_space or law.equation is not None]
    if whole_space and _is_autonomous(system, kept) and not _is_uniform(system, solution):
        with precision(128), suppress(TooLarge):
            identities = _Identities(system)
            if identities.is_periodic() and all(map(identities.has_constant_densities, laws)):
                return len(laws) + 1
    return len(laws)
