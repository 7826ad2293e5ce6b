"""Count the eigenvalues right of the gap, from the columns of G = W DF P and H = W E P. Here nu = 1."""

from decimal import Decimal
from itertools import combinations

from flint import acb, arb, ctx, fmpq

from .balls import Space
from .certificate import Disk, Stability
from .columns import UNCUT, Bound, Columns, Image, Witness, blocks, cut, total
from .ledger import Ledger
from .rules import Budget, require
from .sector import check_sector, gauge_factors, gauged_rows
from .system import Jets, Row, System, jets
from .workers import Workers

Norms = tuple[arb, arb]  # of the finite rows and of the tail rows


class SpectralColumns(Columns):
    def __init__(self, system: System, rows: list[Row], claim: Stability, space: Space) -> None:
        super().__init__(system, rows, claim, claim.W, space)
        require(len(claim.mu) == len(claim.disks) == self.size, "column-count", "each column needs one mu and one disk")
        self.P = Witness(claim.P, "P", self.size, self.size - len(claim.sharp))
        self.mu, self.sharp_rows, self.sharp = claim.mu, cut(rows, UNCUT, self.fine), []
        self.pay(space.budget, self.space, self.finite_rows, self.P.width, self.N + 1, system.p)
        space.budget.spend(self.size**2 * self.P.bits, self.size * self.P.bits)
        if claim.sharp:  # a block of them goes through W at once
            space.budget.spend(0, 2 * min(len(claim.sharp), 16) * self.size * (self.W.bits + self.fine.bits(self.N)))
        for real, imag in claim.sharp:
            column, other = system.element(real, self.fine), {} if imag is None else system.element(imag, self.fine)
            length = max(u.end for _, u in (*column.values(), *other.values()))
            self.pay(space.budget, self.fine, self.sharp_rows, 2, length, system.p)
            for b, (c, u) in other.items():
                # Any vector may serve as p_j, so the rounded sum is the witness from here on.
                column[b] = ((column[b][0] + c.times_i()).midpoint(), (column[b][1] + u.times_i()).midpoint())
            self.sharp.append(column)

    def precision(self, method: str, numbers: range) -> int:
        sharp = method == "finite_block" and numbers.start < len(self.sharp)
        return ctx.prec if sharp else super().precision(method, numbers)

    def apply_e(self, y: Jets, space: Space) -> Image:
        rows = [space.series([])] * len(self.row_modes)
        for b in y:
            rows[b - self.system.p] = space.ball(1 / self.system.s[b]) * y[b][0]
        return self.image(rows, space)

    def mass_block(self, numbers: range) -> list[Bound]:
        """Explicit tail columns of H."""
        return self.bounds(self.apply_e(y, self.space) for y in self.tail_jets(numbers))

    def finite_block(self, numbers: range) -> list[list[Bound]]:
        """Column j of G - I, of H - mu_j I and of H - mu_j G, all three from the same two images of p_j."""
        kept, vectors, result, sharp = [], [], [], len(self.sharp)
        for j in numbers:
            rows, space = (self.sharp_rows, self.fine) if j < sharp else (self.finite_rows, self.space)
            column = self.sharp[j] if j < sharp else self.element(self.P.column(j - sharp, space))
            y, mu = jets(column, self.n), space.ball(self.mu[j][0]) + space.ball(self.mu[j][1]).times_i()
            g, h = self.apply_df(rows, y, space), self.apply_e(y, space)
            tails = g.tails, h.tails, [e - mu * df for e, df in zip(h.tails, g.tails, strict=True)]
            errors = g.error, h.error, h.error + mu.norm() * g.error
            kept.append((mu, space.series([1], start=j), list(map(total, tails)), errors))
            vectors += [g.finite, h.finite]
        products = self.W.times(vectors)
        for (mu, unit, tail_norms, errors), df, e in zip(kept, products[::2], products[1::2], strict=True):
            finite = (df - unit).norm(), (e - mu * unit).norm(), (e - mu * df).norm()
            result.append(list(map(Bound, finite, tail_norms, errors)))
        return result


def check_disks(claim: Stability, columns: list[list[Norms]], ledger: Ledger) -> None:
    """Every eigenvalue with |lambda| <= Lambda lies in a claimed disk, and a group of k disks holds k of them."""
    size, dropped, disks = claim.Lambda, {}, Ledger()
    if claim.method == "pencil":
        ledger.check("pencil-tail", "GT_tail + Lambda HT_tail", e := claim.GT_tail + size * claim.HT_tail, "<", "1", 1)
        kappa = (claim.GF_tail + size * claim.HF_tail) / (1 - e)
    else:
        defects = {f"column {j}": g[0] + g[1] for j, (g, _, _) in enumerate(columns)}
        defects["tail"] = arb(claim.GF_tail + claim.GT_tail)
        z = ledger.check_all("gershgorin-z", "z = ||G - I||", defects, "<", "1", 1)
        tail_disk = size * (claim.HF_tail + claim.HT_tail) / (1 - z)
        ledger.check("gershgorin-tail", "Lambda times the tail disk's radius", tail_disk, "<", "1", 1)

    for j, ((gf, gt), (hf, ht), (rf, rt)) in enumerate(columns):
        mu, disk = acb(*claim.mu[j]), claim.disks[j]
        if claim.method == "pencil":
            reach, dominance = gf + kappa * gt + size * (abs(mu) + hf + kappa * ht), abs(mu) - hf - kappa * ht
            centre, radius = 1 / mu, (rf + kappa * rt) / (abs(mu) * dominance)
        else:
            spread = (rf + rt) / (1 - z)
            reach, dominance = size * (abs(mu) + spread), abs(mu) - spread
            denominator = dominance * (abs(mu) + spread)
            centre, radius = mu.conjugate() / denominator, spread / denominator
        if disk is None:
            dropped[f"column {j}"] = reach
        else:
            require(dominance > 0, "dominance", f"column {j} has no bounded disk: {dominance.str(7)} is not positive")
            needed = abs(centre - acb(disk.re, disk.im)) + radius
            disks.check("disk", f"the radius that column {j} needs", needed, "<=", "the claimed radius", disk.radius)
    ledger.check_all("dropped", "the test for dropping a column", dropped, "<", "1", 1)
    ledger += sorted(disks, key=lambda row: Decimal(row.left) / (Decimal(row.right) or 1))[-1:]


def distance_squared(a: Disk, b: Disk) -> fmpq:
    return (a.re - b.re) ** 2 + (a.im - b.im) ** 2


def comparison_work(disks: list[Disk]) -> int:
    """For any two of these."""
    return 3000 + 30 * max((x.height_bits() for disk in disks for x in disk), default=0)


def check_groups(disks: list[Disk], gap: fmpq, size: fmpq) -> None:
    for disk in disks:
        require(disk.re - disk.radius > gap, "right-of-gap", "a disk of eigenvalues reaches the gap")
        within = disk.radius < size and disk.re**2 + disk.im**2 < (size - disk.radius) ** 2
        require(within, "within-Lambda", "a disk of eigenvalues reaches |lambda| = Lambda")
        require(abs(disk.re) > disk.radius, "imaginary-axis", "a disk of eigenvalues meets the imaginary axis")
    apart = all(distance_squared(a, b) > (a.radius + b.radius) ** 2 for a, b in combinations(disks, 2))
    require(apart, "disjoint", "two disks of eigenvalues meet")


def is_inside(disk: Disk, other: Disk) -> bool:
    return disk.radius <= other.radius and distance_squared(disk, other) <= (other.radius - disk.radius) ** 2


def check_count(claim: Stability, budget: Budget) -> None:
    groups = [group.disk for group in claim.eigenvalues]
    leading = {j: disk for j, disk in enumerate(claim.disks) if disk and not disk.re + disk.radius < claim.gap}
    budget.spend(len(groups) * (len(groups) + len(leading)) * comparison_work([*groups, *leading.values()]))
    check_groups(groups, claim.gap, claim.Lambda)
    for j, disk in leading.items():
        listed = any(is_inside(disk, group) for group in groups)
        require(listed, "unlisted", f"the disk of column {j} is neither left of the gap nor in a listed disk")
    for k, group in enumerate(claim.eigenvalues):
        count = sum(is_inside(disk, group.disk) for disk in leading.values())
        require(group.count == count >= 1, "count", f"disk {k} holds {count} columns' disks, and claims {group.count}")
    index = sum(group.count for group in claim.eigenvalues if group.disk.re > 0)
    require(claim.morse_index == index, "morse-index", f"the Morse index is {index}, not {claim.morse_index}")


def check_stability(system: System, claim: Stability, space: Space, workers: Workers, ledger: Ledger) -> None:
    require(claim.method in ("pencil", "gershgorin"), "method", "the method must be pencil or gershgorin")
    require(claim.Lambda > 0, "Lambda", "Lambda must be positive")
    require(fmpq(1, 2) < claim.theta_over_pi < 1, "theta", "theta must lie between pi/2 and pi")
    require(claim.gap < 0, "gap", "the gap must be negative")
    edge = claim.Lambda * arb.cos_pi_fmpq(claim.theta_over_pi)
    ledger.check("gap-in-sector", "Lambda cos(theta)", edge, "<=", "the gap", claim.gap)
    check_count(claim, space.budget)

    around = system.linearise(space, arb(system.certificate.existence.r))
    factors = gauge_factors(system.series(claim.gauge, -1, space), system.n)
    around = around._replace(rows=gauged_rows(system, around.rows, factors))
    columns = SpectralColumns(system, around.rows, claim, space)
    check_sector(system, claim, around, factors, ledger)

    sharp, tail = len(claim.sharp), columns.tail
    tasks = blocks("finite_block", 0, sharp, 16) + blocks("finite_block", sharp, columns.size, 128)
    results = workers.run("stability", columns, tasks + blocks("mass_block", 0, len(tail)) + columns.shared_blocks())
    norm = columns.witness_norm(results["witness_block"])

    def norms(bound: Bound) -> Norms:
        return bound.finite + norm * bound.error, bound.tail + bound.error

    labels = [f"mode {k} of unknown {b}" for b, k in tail]
    g, h = (dict(zip(labels, map(norms, results[name]), strict=True)) for name in ("tail_block", "mass_block"))
    for b in range(system.p):
        far, gamma = columns.far_tail(b, results["witness_block"])
        label = f"modes above {columns.N2} of unknown {b}"
        g[label], h[label] = norms(far), (arb(0), gamma / system.d[b])
    for rule, block, part in (("GF_tail", g, 0), ("GT_tail", g, 1), ("HF_tail", h, 0), ("HT_tail", h, 1)):
        ledger.check_all(rule, "the norm", {label: block[label][part] for label in g}, "<=", rule, getattr(claim, rule))
    check_disks(claim, [list(map(norms, column)) for column in results["finite_block"]], ledger)
