"""A shift, a truncation and a basis of low degree with which the eigenvalue count should close all along a piece."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from steadycert.prover.bounds.exact import rounded_up
from steadycert.prover.bounds.rounding import Array
from steadycert.prover.branch.count import Count
from steadycert.prover.branch.decoupling import VARIANTS, Basis, decoupled
from steadycert.prover.branch.eigenpairs import Lengthened
from steadycert.prover.branch.encoding import Rounded
from steadycert.prover.branch.failures import OutOfReach, TooWide
from steadycert.prover.branch.nodes import coefficients, cut, densely
from steadycert.prover.branch.pencil import Eigenproblem, Region, find_region
from steadycert.prover.branch.solution import Rough
from steadycert.prover.branch.weights import MARGIN, Blocks, Columns, Errors, Roles, leeway
from steadycert.prover.errors import Inconclusive
from steadycert.prover.operators import Floats
from steadycert.prover.witnesses.matrices import FULL_WIDTH
from steadycert.prover.witnesses.sizes import grown

MOST_SIZE = 700
MOST_DEGREE = 6
ROUNDS = 5
WANTED_KAPPA = 0.8  # at the highest degree, so that a lower one may do too
BLURS = (1e-4, 1e-2, 0.2)
NEAR_AXIS = 0.02  # of its distance from the shift: an eigenvalue that comes nearer gets a sharp column
MOST_SHARP = 8  # besides those that meet the axis
EVENT_ACCURACY = 1e-12  # in the parameter; relative to it where it is small


def _require_small(size: int, Lambda: float) -> None:
    if size > MOST_SIZE:
        reason = f"counting the eigenvalues up to Lambda = {Lambda:.3g} needs {size} columns"
        raise OutOfReach(f"{reason}, and the limit on a branch is {MOST_SIZE}")


def _shift(region: Region) -> float:
    """Right of all eigenvalues, by more than the rightmost moves."""
    problem, Lambda = region.problem, float(region.Lambda)
    shape = problem.least_shape(Lambda)
    _require_small(shape.size, Lambda)
    points = [N + width + 8 for N, width in zip(shape.modes, problem.widths, strict=True)]
    DF, E = (own.matrix(shape, shape) for own in problem.scaled(problem.solution.evaluation(points))[:2])
    tops, scale = [], 0.0
    for node in (0, len(DF) // 2, -1):
        values = Lambda + 1 / np.linalg.eigvals(np.linalg.solve(DF[node] - Lambda * E[node], E[node]))
        values = values[(np.abs(values) < Lambda) | (values.real < 0)]
        tops.append(values.real.max())
        scale = max(scale, min(np.sort(np.abs(values))[:3].max(), Lambda) / 4)
    top = max(0, *tops)
    return float(rounded_up(top + max(2 * np.ptp(tops) + max(tops) - top, top / 2, scale), 5))


def _roles(basis: Basis, sigma: float, Lambda: float, lenient: bool) -> Roles:
    sizes = np.abs(basis.mu)
    nearness = leeway(basis.mu, sigma, np.inf) / sizes.max(axis=0)
    counted = sizes.max(axis=0) * Lambda > 1
    meeting, near = (
        counted & (nearness < 1e-4),
        counted & basis.isolated & (nearness < NEAR_AXIS),
    )
    blurred = meeting & ~basis.isolated
    # No halving parts an eigenvalue from a forced zero that it passes, as at a fold under a conservation law.
    passes_a_zero = blurred.sum() > 1 and (np.abs(1 + sigma * basis.mu[:, blurred]).max(axis=0) < 1e-4).any()
    if blurred.any() and not (lenient or passes_a_zero):
        raise TooWide("an eigenvalue meets the imaginary axis and is not apart from the others")
    furthest = np.sort(nearness[near & ~meeting])[MOST_SHARP:].min(initial=np.inf)
    return Roles(near & (nearness < 0.999 * furthest), blurred)


class _Attempt:
    """One truncation."""

    def __init__(self, region: Region, blocks: Blocks, basis: Basis, care: float, lenient: bool) -> None:
        self.region, self.blocks, self.care, self.sigma = region, blocks, care, region.problem.sigma
        self.basis = basis
        self.roles = _roles(self.basis, self.sigma, blocks.Lambda, lenient)
        longer = blocks.truncation.columns
        self.P, self.mu = np.zeros((len(basis.P), longer.size, blocks.shape.size), basis.P.dtype), basis.mu.copy()
        self.P[:, blocks.truncation.finite_columns] = basis.P
        self.seeds = [
            Lengthened.of(region.problem, blocks.shape, basis, j, longer)
            for j in np.flatnonzero(self.roles.sharp).tolist()
        ]
        for j, seed in zip(np.flatnonzero(self.roles.sharp), self.seeds, strict=True):
            self.P[:, :, j], self.mu[:, j] = seed.x[:, longer.columns_in(seed.shape)], seed.mu
        self.W = np.linalg.inv(blocks.finite[0] @ self.P)
        for blur in BLURS if self.roles.blurred.any() else BLURS[:1]:
            self.roles = replace(self.roles, blur=blur)
            self.y, self.kappa = self.weights(MOST_DEGREE)
            if self.kappa < WANTED_KAPPA:
                break

    def _mixed(self, values: Array, others: Array) -> Array:
        """Sharp columns keep all their modes in s."""
        return np.where(self.roles.sharp, values, others)

    def columns(self, degree: int) -> Columns:
        P, mu = (self._mixed(own, cut(own, degree)) for own in (self.P, self.mu))
        return Columns(self.blocks, cut(self.W, degree), P, mu, self.sigma, self.roles)

    def weights(self, degree: int) -> tuple[Floats, float]:
        """And the kappa that they give, which must stay below 1. It is infinite if there are none."""
        columns = self.columns(degree)
        y = columns.least_weights(MARGIN**self.care)
        return (np.zeros(0), np.inf) if y is None else (y, columns.kappa(y))

    def count(self) -> Count:
        """With the least degree that will do."""
        low, degree, y, kappa = -1, MOST_DEGREE, self.y, self.kappa
        while degree - low > 1:
            found = self.weights(middle := (low + degree + 1) // 2)
            low, degree, (y, kappa) = (low, middle, found) if found[1] < 1 else (middle, degree, (y, kappa))
        return self._rounded(y / np.sqrt(max(kappa, 1e-4)), degree)

    def _rounded(self, y: Floats, degree: int) -> Count:
        """With the narrowest entries that will do."""
        blocks, basis, sharp = self.blocks, self.basis, self.roles.sharp
        P, mu, order = self.P / y, self._mixed(self.mu, cut(self.mu, degree)), np.argsort(~sharp, kind="stable")
        for width in range(2, FULL_WIDTH + 1):
            left = Rounded.near((self.W * y[:, None])[:, order], degree, width)
            right = Rounded.near(basis.P[:, :, ~sharp] / y[~sharp], degree, width)
            W = left.values[:, np.argsort(order)]
            P[:, blocks.truncation.finite_columns[:, None], np.flatnonzero(~sharp)] = right.values
            columns = Columns(blocks, W, P, mu, self.sigma, self.roles)
            if columns.load(np.ones(len(y))) < 1.04 / MARGIN**self.care:
                break
        else:
            raise OutOfReach("the eigenvectors are too ill-conditioned for floating point")
        errors = Errors(blocks, columns, W, P)
        cuts = errors.cuts(~sharp, self.care)
        accuracy = _accuracy(self.region.problem, self.mu[:, sharp]) / self.care**12
        tolerances = np.minimum(2.0**-24, accuracy / errors.of_columns[sharp])
        room = np.concatenate([accuracy / errors.of_V[sharp], 1e-4 / (errors.of_V * columns.on_operators[0])])
        return Count(
            self.region,
            blocks,
            basis,
            y,
            left.document,
            right.document,
            coefficients(mu[:, ~sharp])[: degree + 1],
            replace(cuts, degree=max(degree, cuts.degree)),
            {int(seed.cluster[0]): (seed, float(own)) for seed, own in zip(self.seeds, tolerances, strict=True)},
            float(room.min()) / 16,
        )


def _accuracy(problem: Eigenproblem, mu: Array) -> Floats:
    """The relative error that each mu may have: its eigenvalue stays clear of the axis, or marks a sharp event."""
    real, distance, p = problem.sigma + (1 / densely(mu)).real, 1 / np.abs(mu).min(axis=0), problem.solution.parameter
    speed = np.maximum(np.ptp(real, axis=0), 1e-3 * distance) / np.ptp(p)
    room = np.abs(real).min(axis=0) * (np.ptp(np.sign(real), axis=0) == 0)
    return (
        np.maximum(EVENT_ACCURACY * min(1, np.abs(p).max()) * speed, 0.01 * room * (room > 1e-5 * distance)) / distance
    )


def _attempt(region: Region, blocks: Blocks, care: float, lenient: bool) -> _Attempt:
    DF, E = blocks.square
    for variant in VARIANTS:
        with suppress(np.linalg.LinAlgError):
            attempt = _Attempt(region, blocks, decoupled(DF, E, blocks.Lambda, variant), care, lenient)
            if attempt.kappa < np.inf:
                return attempt
    raise TooWide("the eigenvalues are coupled too strongly for their disks to stay clear of the imaginary axis")


def find_count(solution: Rough, perturbations: str, care: float, lenient: bool) -> Count:
    try:
        return _count(solution, perturbations, care, lenient)
    except (OutOfReach, Inconclusive) as error:
        reason = error.reason if isinstance(error, Inconclusive) else error
        raise OutOfReach(f"{reason}; --existence-only claims no index") from None


def _count(solution: Rough, perturbations: str, care: float, lenient: bool) -> Count:
    whole_space = solution.form.system.problem.reflection is None or perturbations == "all"
    region = find_region(Eigenproblem.plain(solution, whole_space), care)
    region = replace(region, problem=replace(region.problem, sigma=_shift(region)))
    Lambda = float(region.Lambda) + region.problem.sigma
    shape, last = region.problem.least_shape(Lambda), np.inf
    for _ in range(ROUNDS):
        _require_small(shape.size, Lambda)
        blocks = Blocks(region.problem, shape, Lambda)
        if blocks.spare > 0.05:
            attempt = _attempt(region, blocks, care, lenient)
            if attempt.kappa < WANTED_KAPPA:
                return attempt.count()
            if attempt.kappa > max(1, last):
                break
            last = attempt.kappa
        shape = shape.with_modes([N + max(4, (grown(N) - N) // 2) for N in shape.modes])
    raise TooWide("the disks of the eigenvalues stay too large, however many modes are taken")
