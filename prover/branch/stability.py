"""A shift, a truncation and a basis of low degree with which the eigenvalue count should close all along a piece."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
from flint import arb

from steadycert.prover.bounds.exact import midpoint, rounded_up
from steadycert.prover.bounds.layout import Indices
from steadycert.prover.bounds.rounding import Array
from steadycert.prover.branch import encoding
from steadycert.prover.branch.cuts import Cuts
from steadycert.prover.branch.decoupling import VARIANTS, Basis, decoupled
from steadycert.prover.branch.eigenpairs import sharp_column
from steadycert.prover.branch.encoding import Rounded
from steadycert.prover.branch.failures import OutOfReach, TooWide
from steadycert.prover.branch.newton import Resolved
from steadycert.prover.branch.nodes import BITS, coefficients, cut, densely, norms
from steadycert.prover.branch.pencil import Eigenproblem, Region, find_region
from steadycert.prover.branch.solution import Rough
from steadycert.prover.branch.weights import MARGIN, Blocks, Columns, Roles, leeway
from steadycert.prover.operators import Floats
from steadycert.prover.precision import precision
from steadycert.prover.problem import Document
from steadycert.prover.witnesses.matrices import FULL_WIDTH
from steadycert.prover.witnesses.sizes import grown

MOST_SIZE = 700
MOST_DEGREE = 6
ROUNDS = 5
NEAR_AXIS = 0.02  # of its distance from the shift: an eigenvalue that comes nearer gets a sharp column
MOST_SHARP = 8  # besides those that meet the axis
EVENT_ACCURACY = 1e-13  # in the parameter; relative to it where it is small


def _require_small(size: int, Lambda: float) -> None:
    if size > MOST_SIZE:
        reason = f"counting the eigenvalues up to Lambda = {Lambda:.3g} needs {size} columns"
        raise OutOfReach(f"{reason}, and the limit on a branch is {MOST_SIZE}")


def _shift(region: Region) -> float:
    """Right of all eigenvalues, by more than the rightmost moves."""
    problem, Lambda = region.problem, float(region.Lambda)
    shape = problem.least_shape(Lambda)
    _require_small(shape.size, Lambda)
    points = [N + width + 8 for N, width in zip(shape.modes, problem.solution.widths, strict=True)]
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
    nearness = leeway(basis.mu, sigma, np.inf, np.zeros(sizes.shape[1], bool)) / sizes.max(axis=0)
    counted = sizes.max(axis=0) * Lambda > 1
    meeting, near = counted & (nearness < 1e-5), counted & basis.isolated & (nearness < NEAR_AXIS)
    if (meeting & ~basis.isolated).any() and not lenient:
        raise TooWide("an eigenvalue meets the imaginary axis and is not apart from the others")
    furthest = np.sort(nearness[near & ~meeting])[MOST_SHARP:].min(initial=np.inf)
    return Roles(near & (nearness < 0.999 * furthest), meeting & ~basis.isolated)


@dataclass(frozen=True)
class Count:
    """The witnesses of the count, but for the sharp columns, which need the solution as a series."""

    region: Region
    blocks: Blocks
    basis: Basis
    y: Floats
    sharp: Indices
    tolerances: Floats  # of the sharp columns
    claims: Document
    mu: Array  # the coefficients in s of the other columns'
    column_degree: int
    amplification: float  # of an error of V, on its way into a column's condition

    @property
    def tolerance(self) -> float:
        """Of the solution."""
        return float(self.tolerances.min(initial=1)) / 16

    def _spread(self, entries: list, missing: object) -> list:
        """From the components that vary to all of them."""
        problem = self.region.problem
        known = dict(zip(problem.kept, entries, strict=True))
        return [known.get(b, missing) for b in range(problem.solution.exponents.shape[1])]

    def document(self, solution: Resolved, care: float) -> tuple[Document, list[Resolved]]:
        """`stability` of a piece, and its sharp columns."""
        problem, empty = self.region.problem, encoding.series(np.zeros((0, 0)), 1)
        columns, sharp, mu = [], [], []
        for j, tolerance in zip(self.sharp, self.tolerances / care**12, strict=True):
            column, unit = sharp_column(problem, solution, self.blocks.shape, self.basis, j, tolerance)
            columns.append(column)
            shape, factor = column.shape, float(1 / self.y[j])
            with precision(BITS):
                vectors = encoding.real_and_imaginary(column.series * arb(factor))
                values = encoding.real_and_imaginary(column.series[:, shape.size, None].T * arb(unit))
            states = [
                [
                    self._spread(encoding.state(shape, own, s, tolerance * factor), [empty] * 2)
                    for s in range(len(shape.modes))
                ]
                for own in vectors
            ]
            sharp.append([*states, None][:2])
            mu.append([*(encoding.series(own, tolerance * unit) for own in values), empty][:2])
        for series in self.mu.T:
            tolerance = 2.0**-28 * (np.abs(series).max() + 1e-3 / self.blocks.Lambda)
            mu.append([encoding.series(part[None], tolerance) for part in (series.real, series.imag)])
        segments = [own | {"shifts": self._spread(own["shifts"], 0)} for own in self.claims["segments"]]
        return self.claims | {"segments": segments, "sharp": sharp, "mu": mu}, columns


class _Attempt:
    """One truncation."""

    def __init__(self, region: Region, blocks: Blocks, basis: Basis, care: float, lenient: bool) -> None:
        self.region, self.blocks, self.care, self.sigma = region, blocks, care, region.problem.sigma
        self.basis = basis
        self.roles = _roles(self.basis, self.sigma, blocks.Lambda, lenient)
        self.W = np.linalg.inv(blocks.square[0] @ basis.P)
        self.y, self.kappa = self.weights(MOST_DEGREE)

    def _mixed(self, values: Array, others: Array) -> Array:
        """Sharp columns keep all their modes in s."""
        return np.where(self.roles.sharp, values, others)

    def columns(self, degree: int) -> Columns:
        P, mu = (self._mixed(own, cut(own, degree)) for own in (self.basis.P, self.basis.mu))
        return Columns(self.blocks, cut(self.W, degree), P, mu, self.sigma, self.roles)

    def weights(self, degree: int) -> tuple[Floats, float]:
        """And the kappa that they give, which must stay below 1. It is infinite if there are none."""
        columns = self.columns(degree)
        y = columns.least_weights(MARGIN**self.care)
        return (np.zeros(0), np.inf) if y is None else (y, columns.kappa(y))

    def _cuts(self, columns: Columns, W: Array, P: Array) -> tuple[Cuts, Floats]:
        """And what a relative error of V adds to the residual of each column, for witnesses that are scaled."""
        blocks, shape, costs = self.blocks, self.blocks.shape, norms(W).sum(axis=0)
        finite, tail, sensitivity = [], [], np.zeros(shape.size)
        for s, layout in enumerate(shape.layouts):
            rows, envelope = (costs[: shape.conditions], blocks.truncation.costs(costs, s) + 1), blocks.envelopes[0][s]
            sizes, far = np.zeros((*envelope.error.shape[1:], shape.size)), np.zeros(envelope.error.shape[1:])
            for b, own in enumerate(layout.components):
                vectors = norms(P[:, shape.columns[s, b]])
                for i in range(own.order + (not own.is_constant)):
                    sizes[b, i] = np.abs(shape.basis(s, b, i, 64)).max(axis=0) @ vectors * 1.5
                far[b] = envelope.far_columns(b, layout.modes[b] + 1)[:2].sum(axis=0) if b < layout.functions else 0
            pairs = list(zip(blocks.operators, columns.on_operators, (1, blocks.Lambda), strict=True))
            reaches = ((sizes * demand * ~self.roles.sharp).max(axis=2) for _, demand, _ in pairs)
            finite.append(
                len(shape.layouts)
                * sum(own.losses(s, *rows, reach) for (own, *_), reach in zip(pairs, reaches, strict=True))
            )
            tail.append(sum(own.losses(s, *rows, far * factor / blocks.spare) for own, _, factor in pairs))
            sensitivity += np.einsum("a,abi,bij->j", rows[1], envelope.sizes + (envelope.error > 0), sizes)
            # The bound on large eigenvalues uses the cut coefficients too.
            finite[-1] += (
                sum(100 * one / max(one.sum(), 1e-6) for own in blocks.operators for one in own.moduli[s].values()) / 10
            )
        return Cuts.of(finite, tail, shape.modes, self.care), sensitivity

    def _tolerances(self, sensitivity: Floats) -> Floats:
        """A relative error of V, or of a sharp column, moves its eigenvalue by about this times sensitivity / |mu|."""
        mu, p = self.basis.mu[:, self.roles.sharp], self.region.problem.solution.parameter
        real, distance = self.sigma + (1 / densely(mu)).real, 1 / np.abs(mu).min(axis=0)
        speed = np.maximum(np.ptp(real, axis=0), 1e-3 * distance) / np.ptp(p)
        room = np.abs(real).min(axis=0) * (np.ptp(np.sign(real), axis=0) == 0)
        wanted = np.maximum(EVENT_ACCURACY * min(1, np.abs(p).max()) * speed, 0.01 * room * (room > 1e-4 * distance))
        return np.minimum(2.0**-24, wanted / distance / sensitivity[self.roles.sharp])

    def count(self) -> Count:
        """With the least degree that will do."""
        low, degree, y, kappa = -1, MOST_DEGREE, self.y, self.kappa
        while degree - low > 1:
            found = self.weights(middle := (low + degree + 1) // 2)
            low, degree, (y, kappa) = (low, middle, found) if found[1] < 1 else (middle, degree, (y, kappa))
        return self._rounded(y / np.sqrt(max(kappa, 1e-4)), degree)

    def _rounded(self, y: Floats, degree: int) -> Count:
        """With the narrowest entries that will do."""
        blocks, basis, region, sharp = self.blocks, self.basis, self.region, self.roles.sharp
        P, mu = basis.P / y, self._mixed(basis.mu, cut(basis.mu, degree))
        order = np.argsort(~sharp, kind="stable")
        for width in range(2, FULL_WIDTH + 1):
            left, right = (
                Rounded.near((self.W * y[:, None])[:, order], degree, width),
                Rounded.near(P[:, :, ~sharp], degree, width),
            )
            W, mixed = left.values[:, np.argsort(order)], P.copy()
            mixed[:, :, ~sharp] = right.values
            columns = Columns(blocks, W, mixed, mu, self.sigma, self.roles)
            if columns.load(np.ones(len(y))) < 1.04 / MARGIN**self.care:
                break
        else:
            raise OutOfReach("the eigenvectors are too ill-conditioned for floating point")
        cuts, sensitivity = self._cuts(columns, W, mixed)
        functions = region.problem.solution.form.system.functions
        claims = {
            "method": "pencil",
            "perturbations": "all" if region.problem.whole_space else "class",
            "conditions": list(blocks.scaling.conditions.items()),
            "segments": [
                {"shifts": shifts.tolist(), "modes": [N] * functions, "cut": cuts.finite[s], "tail_cut": cuts.tail[s]}
                for s, (shifts, N) in enumerate(zip(region.problem.shifts, blocks.shape.modes, strict=True))
            ],
            "gauge": encoding.series(np.zeros((0, 0)), 1),
            "shift": midpoint(self.sigma),
            "Lambda": region.Lambda,
            "theta_over_pi": region.theta_over_pi,
            "sector": region.sector,
            "symmetrizer": region.symmetrizer,
            "W": left.document,
            "P": right.document,
        }
        amplification = float((sensitivity * columns.on_operators[0]).max())
        others, column_degree = coefficients(mu[:, ~sharp])[: degree + 1], max(degree, cuts.degree)
        tolerances = self._tolerances(sensitivity)
        return Count(
            region, blocks, basis, y, np.flatnonzero(sharp), tolerances, claims, others, column_degree, amplification
        )


def _attempt(region: Region, blocks: Blocks, care: float, lenient: bool) -> _Attempt:
    for variant in VARIANTS:
        with suppress(np.linalg.LinAlgError):
            attempt = _Attempt(region, blocks, decoupled(*blocks.square, blocks.Lambda, variant), care, lenient)
            if attempt.kappa < np.inf:
                return attempt
    raise TooWide("the eigenvalues are coupled too strongly for their disks to stay clear of the imaginary axis")


def find_count(solution: Rough, perturbations: str, care: float, lenient: bool) -> Count:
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
            if attempt.kappa < 0.8:
                return attempt.count()
            if attempt.kappa > max(1, last):
                break
            last = attempt.kappa
        shape = shape.with_modes([N + max(4, (grown(N) - N) // 2) for N in shape.modes])
    raise TooWide("the disks of the eigenvalues stay too large, however many modes are taken")
