"""No eigenvalue has |lambda| >= Lambda and |arg lambda| <= theta; and the gauge, which keeps the eigenvalues."""

from math import comb
from typing import Any

from flint import acb, acb_mat, arb, ctx, fmpq

from .balls import Ball, largest
from .certificate import Stability
from .expressions import Gradient
from .ledger import Ledger
from .rules import require
from .system import Linearisation, Row, System


def gauge_factors(psi: Ball, n: int) -> list[Ball]:
    """Y_k = exp(-Psi) D^k exp(Psi) for k <= n, where Psi' = psi. By Leibniz, Y_(k+1) = sum_j C(k,j) Y_(k-j) D^j psi."""
    factors, derivatives = list[Any]([psi.space.ball(1)]), [psi]
    for k in range(n if psi.size else 0):
        factors.append(sum(comb(k, j) * factors[k - j] * derivatives[j] for j in range(k + 1)))
        derivatives.append(derivatives[-1].derivative())
    return factors


def gauged(row: Gradient, factors: list[Any]) -> Gradient:
    """The row after D^i becomes (D + psi)^i = sum_k C(i,k) Y_k D^(i-k). Factors that are not listed are zero."""
    result = dict(row)
    for (b, i), entry in row.items():
        for k in range(1, min(i + 1, len(factors))):
            result[b, i - k] = factors[k] * entry * comb(i, k) + result.get((b, i - k), 0)
    return result


def gauged_rows(system: System, rows: list[Row], factors: list[Ball]) -> list[Row]:
    result = [gauged(row, [y.at_end(side) for y in factors]) for row, side in zip(rows, system.sides, strict=False)]
    for a, row in enumerate(rows[-system.p :]):
        result.append(gauged(row | {(a, system.n): 1}, factors))
        del result[-1][a, system.n]
    return result


def reduced(system: System, rows: list[Gradient], pivots: list[Any]) -> list[Gradient]:
    """Equivalent conditions, without the entries that are exactly zero."""
    rows, unused = list(rows), set(range(len(rows)))
    for number, b, i in pivots:
        # For a ball, != holds only if it is proved.
        usable = number in unused and rows[number].get((b, i), 0) != 0
        require(usable, "pivot", "a pivot is not proved nonzero, or its row has been a pivot row before")
        unused.remove(number)
        for other in (other for other in unused if (b, i) in rows[other]):
            multiple = -rows[other][b, i] / rows[number][b, i]
            rows[other] = system.evaluator.chain(0, (None, rows[other]), (multiple, rows[number])).gradient
            del rows[other][b, i]
    return [{key: entry for key, entry in row.items() if not arb(entry).is_zero()} for row in rows]


def supremum(ball: Ball, cut: int) -> arb:
    """Near its peak a cosine polynomial of degree d falls no faster than cos(d angle), so a fine grid bounds it."""
    near = ball.cut(cut + 1)
    count = 1 << (8 * (degree := max(near.end - 1, 0))).bit_length()
    with ctx.workprec(64):
        peak = largest(map(abs, near.samples(count)[: count + 1]))
    return ball.norm().min(near.radius + peak / arb.cos_pi_fmpq(fmpq(degree, 2 * count)))


def check_sector(system: System, claim: Stability, around: Linearisation, factors: list[Ball], ledger: Ledger) -> None:
    """The rows of `around` are gauged, and its conditions are not. The symbols are those of the sector lemma."""
    n, m, unknowns = system.n, system.n // 2, range(system.p)
    rho, delta = arb(claim.Lambda).root(n), [1 / d.root(n) for d in system.d]
    angles = [fmpq(2 * j - m - 1, n) for j in range(1, m + 1)]
    decays = [arb.cos_pi_fmpq(abs(angle) + claim.theta_over_pi / n) for angle in angles]
    eps = largest((-2 * rho * delta[b] * decay).exp() for b in unknowns for decay in decays)

    c0, c1, count, conditions = arb(0), arb(0), system.p * m, around.conditions
    system.budget.spend(count**3 * (500 + ctx.prec + ctx.prec**2 // 2000))
    for side, own, pivots in ((-1, conditions[:count], claim.pivots[0]), (1, conditions[count:], claim.pivots[1])):
        at_end, matrix, sizes = [y.at_end(side).constant() for y in factors], [], []
        for row in reduced(system, own, pivots):
            order = max((i for _, i in row), default=0)
            row = gauged({(b, i): entry * system.units[b][i] for (b, i), entry in row.items()}, at_end)
            leading = [row.get((b, order), 0) * delta[b] ** order for b in unknowns]
            roots = [side**order * acb(angle * order).exp_pi_i() for angle in angles]
            lower = [entry * delta[b] ** i * rho ** (i - order) for (b, i), entry in row.items() if i < order]
            matrix.append([entry * root for entry in leading for root in roots])
            sizes.append((sum(map(abs, leading)), sum(map(abs, lower))))
        inverse = acb_mat(matrix).inv(nonstop=True).tolist()
        require(all(z.is_finite() for row in inverse for z in row), "sector-matrix", "Omega is not proved invertible")
        for b in unknowns:
            sums = [sum(map(abs, column)) for column in zip(*inverse[b * m : (b + 1) * m], strict=True)]
            c0 = c0.max(sum(inv * low for inv, (_, low) in zip(sums, sizes, strict=True)))
            c1 = c1.max(sum(inv * (top + low) for inv, (top, low) in zip(sums, sizes, strict=True)))
    ledger.check("sector-layers", "C0 + C1 eps", c0 + c1 * eps, "<", "1", 1)

    reach, equations = sum(1 / decay for decay in decays), around.rows[-system.p :]
    gamma = reach / n * (2 + c1 * (1 + eps) / (1 - c0 - c1 * eps))
    pulls = [[supremum(v, claim.cut) * (rho * delta[b]) ** i for (b, i), v in row.items()] for row in equations]
    strength = largest(d * sum(pull) for d, pull in zip(system.d, pulls, strict=True))
    ledger.check("sector", "Gamma max sum d sup|V| (rho delta)^i", gamma * strength, "<", "Lambda", claim.Lambda)
