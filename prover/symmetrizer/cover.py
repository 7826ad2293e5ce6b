"""Cover a sector with cells, from infinity inwards, for as long as a smaller Lambda is worth the work."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import acos, ceil, cos, frexp, ldexp, pi, sqrt

from flint import fmpq

from steadycert.prover.problem import Document
from steadycert.prover.symmetrizer.cells import Cell, Form, FormFinder
from steadycert.prover.symmetrizer.parabolic import Parabolic, analysed
from steadycert.prover.symmetrizer.pencil import NoSymmetrizer, Pencil
from steadycert.prover.symmetrizer.witness import document, exact

FEW_MODES = 4  # a count of this size costs nothing
WIDEST = 0.62  # theta / pi; a wider sector would save few modes
GAP_ROOM, SPARE_GAP_ROOM = 1.1, 2.0  # Lambda cos(theta) / gap: the least, and the most where Lambda is larger anyway
LEAST_DEGREE, MOST_DEGREE = 3, 24
NARROWEST = 1 / 128  # of a wedge, over pi
LEAST_RATIO, MOST_RATIO = 2.0, 2.0**22  # between the radii of a bounded cell
MOST_WEDGES = 6
WORK, MOST_WORK = 0.7, 15.0  # see `FormFinder.work`

Wedge = list[Form]  # from the inside out


@dataclass(frozen=True)
class Symmetrizer:
    """No eigenvalue has |lambda| >= Lambda and |arg lambda| <= theta, if the verifier accepts `document`."""

    Lambda: fmpq
    theta_over_pi: fmpq
    document: Document


def _short(value: float, bits: int = 6) -> float:
    """Rounded up to a few bits."""
    mantissa, exponent = frexp(value)
    return ldexp(ceil(ldexp(mantissa, bits)), exponent - bits)


def _reach(wedges: Sequence[Wedge]) -> float:
    return max(wedge[0].cell.inner for wedge in wedges)


class Search:
    def __init__(self, problem: Parabolic, blur: float = 0.0) -> None:
        self.problem = problem
        self.finder = FormFinder(problem.system, problem.growth, problem.ends, blur)
        self.degree = LEAST_DEGREE * (2 if problem.system.segments <= 4 else 1)
        self.obstacle = 0.0  # the angle at which covering last failed

    def worth_lowering(self, radius: float, target: float) -> bool:
        """The count's work grows like the cube of its modes."""
        modes, least = self.problem.modes(radius), self.problem.modes(target)
        return modes > 1.2 * least + FEW_MODES and self.finder.work < min(MOST_WORK, WORK + (modes / 100) ** 3)

    def _outermost(self, angles: tuple[float, float], target: float) -> Form | None:
        if form := self.finder.find(Cell(angles, target), self.degree):
            return form
        radius = _short(max(8 * target, 2 * self.problem.dominant_radius()))
        if form := self.finder.find(Cell(angles, radius), self.degree):
            return form
        if not self.finder.find(Cell(angles, radius), self.degree, limit=True):
            return None
        for factor in (2**3, 2**4, 2**6, 2**10, 2**16, 2**32, 2**64):
            radius *= factor
            if form := self.finder.find(Cell(angles, radius), self.degree):
                return form
        return None

    def _extended(self, wedge: Wedge, target: float) -> Wedge:
        ratio = MOST_RATIO
        while self.worth_lowering(outer := wedge[0].cell.inner, target) and ratio >= LEAST_RATIO:
            inner = max(target, _short(outer / ratio))
            if form := self.finder.find(Cell(wedge[0].cell.angles, inner, outer), self.degree):
                wedge = [form, *wedge]
            else:
                ratio = sqrt(outer / inner)
        return wedge

    def _halves(self, angles: tuple[float, float], target: float) -> list[Wedge] | None:
        middle = sum(angles) / 2
        upper = self.covered((middle, angles[1]), target)
        lower = upper and self.covered((angles[0], middle), max(target, _reach(upper)))
        return lower + upper if lower and upper else None

    def covered(self, angles: tuple[float, float], target: float) -> list[Wedge] | None:
        """Wedges between these angles that reach in towards the target radius."""
        if form := self._outermost(angles, target):
            return [self._extended([form], target)]
        if angles[1] - angles[0] < NARROWEST or self.finder.work > MOST_WORK:
            self.obstacle = sum(angles) / 2
            return None
        if angles[1] - angles[0] < 0.4 and self.degree < MOST_DEGREE / 2:
            self.degree *= 2
        return self._halves(angles, target)

    def refined(self, wedges: list[Wedge], target: float) -> list[Wedge]:
        """The wedge that reaches least far gets a higher degree or is halved, for as long as either helps."""
        while self.worth_lowering(reach := _reach(wedges), target):
            k = max(range(len(wedges)), key=lambda k: wedges[k][0].cell.inner)
            better = None
            if self.degree < MOST_DEGREE:
                self.degree *= 2
                better = [self._extended(wedges[k], target)]
            if not (better and _reach(better) < reach) and len(wedges) < MOST_WEDGES:
                better = self._halves(wedges[k][0].cell.angles, target)
            if not (better and _reach(better) < reach):
                break
            wedges = wedges[:k] + better + wedges[k + 1 :]
        return wedges


def _chosen_sector(search: Search, gap: float, at_least: float) -> tuple[list[Wedge] | None, float]:
    """Wedges and their target radius. A narrower sector is easier, but meets Re lambda = gap further out."""
    theta = min(WIDEST, (0.5 + search.problem.angle) / 2)

    def attempt(radius: float) -> list[Wedge] | None:
        spare = acos(max(-1, SPARE_GAP_ROOM * gap / radius)) / pi
        return search.covered((0.0, _short(min(theta, spare) + 1e-12, 30)), radius)

    for _ in range(3):
        target = _target(search.problem, gap, at_least, theta)
        if (wedges := attempt(target)) or search.obstacle < 0.5 - NARROWEST:
            break
        theta = 0.5 + (theta - 0.5) / 8
    while wedges and search.worth_lowering(reach := _reach(wedges), target):
        radius = _short(sqrt(target * reach))
        theta = acos(GAP_ROOM * gap / radius) / pi
        if theta > wedges[-1][0].cell.angles[1] - NARROWEST or not (other := attempt(radius)) or _reach(other) >= reach:
            break
        wedges, target = other, radius
    return wedges, target


def _target(problem: Parabolic, gap: float, at_least: float, theta: float) -> float:
    """The radius below which little is gained. A chord dips inside it, and `at_least` is usually an eigenvalue."""
    target = _short(max(at_least / cos(pi * min(theta, WIDEST) / 2), GAP_ROOM * gap / cos(pi * theta)))
    while problem.speeds and 0 < problem.modes(2 * target) < FEW_MODES:
        target *= 2
    return target


def find_symmetrizer(
    pencils: Pencil | Sequence[Pencil],
    gap: float,
    at_least: float = 0.0,
    theta_over_pi: float | None = None,
    blur: float = 0.0,
) -> Symmetrizer:
    """One symmetrizer for all the pencils, with Lambda >= `at_least` and Lambda cos(theta) < `gap` < 0.

    Unless it is given, theta is chosen to make Lambda small. The forms survive radii in the coefficients of `blur`
    times their distance from those of the first pencil. Raises `NoSymmetrizer`.
    """
    problem = analysed(pencils)
    search = Search(problem, blur)
    if theta_over_pi is None:
        wedges, target = _chosen_sector(search, gap, at_least)
    else:
        target = _target(problem, gap, at_least, theta_over_pi)
        wedges = search.covered((0.0, _short(theta_over_pi, 30)), target)
    if not wedges:
        raise NoSymmetrizer(f"no bound was found for large eigenvalues near arg lambda = {search.obstacle:.2f} pi")
    wedges = search.refined(wedges, target)
    return Symmetrizer(exact(_reach(wedges)), exact(wedges[-1][0].cell.angles[1]), document(problem, wedges))
