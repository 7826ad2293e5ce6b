"""Newton-Kantorovich: F has one zero within r of Xbar, and no other within R."""

from flint import arb

from .balls import Space, largest
from .columns import Bound, Columns, blocks
from .ledger import Ledger
from .rules import require
from .system import Row, System, jets
from .workers import Workers


class ExistenceColumns(Columns):
    def finite_block(self, numbers: range) -> list[Bound]:
        """Finite columns of A DF - I, for the vectors T_k."""
        modes = self.finite[numbers.start : numbers.stop]
        columns = (jets(self.system.basis(*mode, self.space), self.n) for mode in modes)
        return self.bounds((self.apply_df(self.finite_rows, y, self.space) for y in columns), modes)


def omega(centre: list[Row], around: list[Row], norms: list[list[arb]]) -> arb:
    """Every operator with coefficients in the balls `around` is this near one with coefficients in `centre`."""
    totals = [arb(0)] * len(norms)
    for near, far in zip(centre, around, strict=True):
        for b, i in far:
            shift = (far[b, i].midpoint() - near[b, i].midpoint()).norm()
            totals[b] += norms[b][i] * (far[b, i].radius - near[b, i].radius + shift).max(0)
    return largest(totals)


def check_existence(system: System, space: Space, workers: Workers, ledger: Ledger) -> None:
    claim, nu = system.certificate.existence, space.nu
    require(claim.r > 0, "radius", "r must be positive")
    require(system.radius <= system.uniqueness_radius, "radii", "the radius of uniqueness is below that of existence")
    require(claim.A.imag is None, "real", "A must be real")
    tests = (("contraction", "r", claim.r, "Z2", claim.Z2), ("uniqueness", "R", claim.R, "Z2_at_R", claim.Z2_at_R))
    for rule, name, r, z2_name, z2 in tests:
        ledger.check(rule, f"Y + (Z1 + {z2_name} {name}) {name}", claim.Y + (claim.Z1 + z2 * r) * r, "<", name, r)

    centre = system.linearise(space, arb(0))
    around = [system.linearise(space, arb(r)).rows for r in (claim.r, claim.R)]
    columns = ExistenceColumns(system, centre.rows, claim, claim.A, space)
    columns.pay(space.budget, columns.fine, [], 1, max(row.end for row in centre.values), system.p)
    results = workers.run("existence", columns, blocks("finite_block", 0, columns.size) + columns.shared_blocks())
    norm = columns.witness_norm(results["witness_block"]).max(1)

    def whole(bound: Bound) -> arb:
        return bound.finite + bound.tail + norm * bound.error

    (residual,) = columns.bounds([columns.image(centre.values, columns.fine)])
    ledger.check("Y", "||A F||", whole(residual), "<=", "Y", claim.Y)

    defects = {f"column {j}": whole(results["finite_block"][j]) / nu**k for j, (_, _, k) in enumerate(columns.finite)}
    for (b, k), bound in zip(columns.tail, results["tail_block"], strict=True):
        defects[f"mode {k} of unknown {b}"] = whole(bound) / nu**k
    for b in range(system.p):
        defects[f"modes above {columns.N2} of unknown {b}"] = whole(columns.far_tail(b, results["witness_block"])[0])
    ledger.check_all("Z1", "||I - A DF||", defects, "<=", "Z1", claim.Z1)

    for rows, (_, name, r, rule, z2) in zip(around, tests, strict=True):
        change = norm * omega(centre.rows, rows, system.derivative_norms(space))
        ledger.check(rule, f"||A|| omega({name}) / {name}", change / r, "<=", rule, z2)
