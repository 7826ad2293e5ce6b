"""The disk lemma, by either route (docs/spectrum.md, section 10).

Every eigenvalue with |lambda| <= Lambda lies in a claimed disk, and a group of k disks holds k of them.
"""

from decimal import Decimal
from typing import NamedTuple

from flint import acb, arb, ctx, fmpq

from ..ledger import Ledger
from ..rules import pay, require
from ..statement.records import Stability
from .spectral_columns import Column, TailColumns


class Tails(NamedTuple):
    """Bounds on all tail columns, where a certificate claims none."""

    GF_tail: arb
    GT_tail: arb
    HF_tail: arb
    HT_tail: arb


class Norms(NamedTuple):
    """Of one column in the pencil route: each is that of the finite rows, plus kappa times that of the tail."""

    G: arb
    H: arb
    R: arb


class Verdict(NamedTuple):
    """What a route says of one column, in the plane of lambda - sigma."""

    reach: arb  # the column may be dropped if this is below 1
    dominance: arb  # it has a disk if this is positive
    centre: acb
    radius: arb


def check_tails(claim: Stability, tails: list[TailColumns], ledger: Ledger) -> None:
    GF = {tail.label: tail.G.finite for tail in tails}
    GT = {tail.label: tail.G.tail for tail in tails}
    HF = {tail.label: tail.H.finite for tail in tails}
    HT = {tail.label: tail.H.tail for tail in tails}
    ledger.check_all("GF_tail", "the norm", GF, "<=", "GF_tail", claim.GF_tail)
    ledger.check_all("GT_tail", "the norm", GT, "<=", "GT_tail", claim.GT_tail)
    ledger.check_all("HF_tail", "the norm", HF, "<=", "HF_tail", claim.HF_tail)
    ledger.check_all("HT_tail", "the norm", HT, "<=", "HT_tail", claim.HT_tail)


def pencil_norms(tails: Stability | Tails, size: fmpq, columns: list[Column], ledger: Ledger) -> list[Norms]:
    e = tails.GT_tail + size * tails.HT_tail
    ledger.check("pencil-tail", "GT_tail + Lambda HT_tail", e, "<", "1", 1)
    kappa = arb((tails.GF_tail + size * tails.HF_tail) / (1 - e))
    return [Norms(*(bound.finite + kappa * bound.tail for bound in column)) for column in columns]


def gershgorin_radii(tails: Stability | Tails, size: fmpq, columns: list[Column], ledger: Ledger) -> list[arb]:
    """Of the disks about the mu_j."""
    defects = {f"column {j}": column.G.finite + column.G.tail for j, column in enumerate(columns)}
    defects["tail"] = arb(tails.GF_tail + tails.GT_tail)
    z = ledger.check_all("gershgorin-z", "z = ||G - I||", defects, "<", "1", 1)
    tail_disk = size * (tails.HF_tail + tails.HT_tail) / (1 - z)
    ledger.check("gershgorin-tail", "Lambda times the tail disk's radius", tail_disk, "<", "1", 1)
    return [(column.R.finite + column.R.tail) / (1 - z) for column in columns]


def by_pencil(claim: Stability, size: fmpq, columns: list[Column], ledger: Ledger) -> list[Verdict]:
    norms = pencil_norms(claim, size, columns, ledger)
    Lambda = arb(size)
    verdicts = []
    for (G, H, R), mu in zip(norms, (acb(*pair) for pair in claim.mu), strict=False):
        dominance = abs(mu) - H
        verdicts.append(Verdict(G + Lambda * (abs(mu) + H), dominance, 1 / mu, R / (abs(mu) * dominance)))
    return verdicts


def by_gershgorin(claim: Stability, size: fmpq, columns: list[Column], ledger: Ledger) -> list[Verdict]:
    radii = gershgorin_radii(claim, size, columns, ledger)
    Lambda = arb(size)
    verdicts = []
    for R, mu in zip(radii, (acb(*pair) for pair in claim.mu), strict=False):
        dominance = abs(mu) - R
        denominator = dominance * (abs(mu) + R)
        verdicts.append(Verdict(Lambda * (abs(mu) + R), dominance, mu.conjugate() / denominator, R / denominator))
    return verdicts


def check_disks(claim: Stability, columns: list[Column], ledger: Ledger) -> None:
    pay(len(columns) * (60_000 + 50 * ctx.prec + ctx.prec**2 // 200))
    size = claim.Lambda + abs(claim.shift)  # |lambda - sigma| is at most this
    route = by_pencil if claim.method == "pencil" else by_gershgorin
    dropped = {}
    disks = Ledger()
    for j, (verdict, disk) in enumerate(zip(route(claim, size, columns, ledger), claim.disks, strict=True)):
        if disk is None:
            dropped[f"column {j}"] = verdict.reach
            continue
        message = f"column {j} has no bounded disk: {verdict.dominance.str(7)} is not positive"
        require(verdict.dominance > 0, "dominance", message)
        needed = abs(verdict.centre + claim.shift - acb(disk.re, disk.im)) + verdict.radius
        disks.check("disk", f"the radius that column {j} needs", needed, "<=", "the claimed radius", disk.radius)
    ledger.check_all("dropped", "the test for dropping a column", dropped, "<", "1", 1)
    tightest = sorted(disks, key=lambda row: Decimal(row.left) / (Decimal(row.right) or 1))[-1:]
    ledger.extend(tightest)
