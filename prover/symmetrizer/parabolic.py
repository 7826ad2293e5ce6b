"""The leading terms as lambda grows: whether they are those of a parabolic problem, and where they put eigenvalues."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from steadycert.prover.operators import Floats
from steadycert.prover.symmetrizer.balance import Balance
from steadycert.prover.symmetrizer.ends import Ends, Groups, solved_ends
from steadycert.prover.symmetrizer.first_order import FirstOrder
from steadycert.prover.symmetrizer.growth import Growth, growths
from steadycert.prover.symmetrizer.pencil import NoSymmetrizer, Pencil

UNDAMPED = 1e-7  # an angle this near pi / 2 is taken for it
GENERIC = np.exp(0.7j)  # a direction of lambda that no condition is likely to single out


@dataclass(frozen=True)
class Parabolic:
    system: FirstOrder
    growth: Growth
    ends: Ends
    angle: float  # over pi: short waves have their eigenvalues beyond it
    speeds: Mapping[float, Floats]  # for each rate r, [segment, root]: solutions vary like exp(speed lambda^r t)

    def modes(self, radius: float) -> float:
        """About how many modes in all resolve the eigenfunctions up to this radius."""
        return sum(rate * radius**rate * float(own.sum()) for rate, own in self.speeds.items())

    def dominant_radius(self) -> float:
        """About where lambda overtakes the other coefficients on every segment."""
        others = abs(np.linalg.eigvals(abs(self.system.M[0]).mean(axis=(1, 2)))).max(axis=1)
        return _radius_reaching(self.speeds, others)


def _radius_reaching(speeds: Mapping[float, Floats], wanted: Floats | float) -> float:
    """Where the fastest solutions have the wanted speed on every segment."""
    if not speeds:
        return 1.0
    return float((wanted / speeds[max(speeds)].max(axis=1)).max() ** (1 / max(speeds)))


def _not_parabolic(reason: str) -> NoSymmetrizer:
    return NoSymmetrizer(f"the problem is not parabolic: {reason}", parabolic=False)


def _leading(system: FirstOrder, growth: Growth, intervals: int = 8) -> Floats:
    """[power of lambda, segment, node, sample, i, j] on a coarse grid, among the fast slots of equal rate."""
    kept = (growth.depth == 0) & growth.coupled & (growth.rate > 0)
    return np.asarray(system.M[:, :, :: system.intervals // intervals] * kept[:, None, None, None])


def _wave_angle(system: FirstOrder, growth: Growth) -> float:
    """Waves exp(i t) of the leading terms have 1 / lambda among the eigenvalues of (i - M0)^-1 M1."""
    least = 1.0
    for rate in np.unique(growth.rate[growth.rate > 0]):
        slots = np.flatnonzero(growth.rate == rate)
        M0, M1 = _leading(system, growth, 64 if system.segments < 8 else 8)[..., slots[:, None], slots]
        try:
            inverses = np.linalg.eigvals(np.linalg.solve(1j * np.eye(len(slots)) - M0, M1))
        except np.linalg.LinAlgError:
            raise _not_parabolic("its highest derivatives do not damp short waves") from None
        finite = abs(inverses) > 1e-7 * abs(inverses).max(axis=-1, keepdims=True)
        angle = float(abs(np.angle(inverses[finite])).min(initial=np.pi) / np.pi)
        names = ", ".join(dict.fromkeys(system.components[system.slots[j][0]].name for j in slots))
        if angle < 0.5 - UNDAMPED:
            raise _not_parabolic(f"short waves of {names} grow ever faster, as in backward diffusion")
        if angle < 0.5 + UNDAMPED:
            kind = "transport" if rate == growth.unit else "dispersion"
            raise _not_parabolic(f"its highest derivatives move short waves of {names} without damping them ({kind})")
        least = min(least, angle)
    return least


def _speeds(system: FirstOrder, growth: Growth) -> dict[float, Floats]:
    M, speeds = _leading(system, growth).sum(axis=0), {}
    for rate in np.unique(growth.rate[growth.rate > 0]):
        slots = np.flatnonzero(growth.rate == rate)
        roots = np.sort(abs(np.linalg.eigvals(M[..., slots[:, None], slots])))
        if (roots[..., 0] <= 1e-7 * roots[..., -1].max(axis=(1, 2), keepdims=True)).any():
            raise NoSymmetrizer("the factors of the time derivatives vanish somewhere, or are linearly dependent")
        speeds[float(rate / growth.unit)] = roots.mean(axis=(1, 2))
    return speeds


def _layers(M: np.ndarray, end: int) -> np.ndarray:
    """A basis of the solutions of Y' = M Y that decay away from this end."""
    inward = M * (-1) ** end
    _, vectors, count = linalg.schur(inward, output="complex", sort=lambda own: own.real < -1e-12 * abs(M).max())
    return np.asarray(vectors[:, :count])


def _control_layers(groups: Groups, M: np.ndarray, units: Floats, centre: bool) -> bool:
    """Lopatinskii's condition: no boundary layer meets the leading terms of the conditions."""
    for ends, P, depth in zip(groups.ends, groups.P[:, 0], groups.depth, strict=True):
        allowed = (P * (depth == 0) / units[ends // 2][..., None]).reshape(-1, P.shape[-1])
        layers = [_layers(M[end // 2, -(end % 2)] * (end > 0 or not centre), end) for end in ends]
        both = np.hstack([allowed / abs(allowed).max(axis=0).clip(1e-300), linalg.block_diag(*layers)])
        if np.linalg.matrix_rank(both, tol=1e-11) < both.shape[1]:
            return False
    return True


def analysed(pencils: Pencil | Sequence[Pencil]) -> Parabolic:
    system = FirstOrder([pencils] if isinstance(pencils, Pencil) else pencils)
    if not system.slots:
        raise _not_parabolic("it has no derivative in space")
    candidates = growths(system)
    angle = _wave_angle(system, candidates[0])
    speeds = _speeds(system, candidates[0])
    radius = _radius_reaching(speeds, 1.0)
    M0, M1 = _leading(system, candidates[0])[:, :, :, 0]
    for growth in candidates:
        ends = solved_ends(system, growth.weight)
        units = Balance(system, growth, ends).units(radius)
        M = (M0 + radius * GENERIC * M1) * (units[:, None] / units[..., None])[:, None]
        if all(_control_layers(own, M, units, bool(system.centre)) for own in ends.groups):
            return Parabolic(system, growth, ends, angle, speeds)
    if len(set(candidates[0].rate)) > 1:  # a layer may then be controlled through terms that are not the leading ones
        raise NoSymmetrizer("the leading terms of the conditions leave a boundary layer free")
    raise _not_parabolic("its conditions leave a boundary layer free, as when one end has too few of them")


def require_parabolic(pencils: Pencil | Sequence[Pencil]) -> None:
    """Raise `NoSymmetrizer`, with the reason, if the leading terms rule one out."""
    analysed(pencils)
