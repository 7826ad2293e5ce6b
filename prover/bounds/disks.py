"""From column norms to disks in the lambda-plane, by either route. Use it inside `precision`."""

from collections.abc import Sequence
from dataclasses import dataclass

from flint import acb, arb, fmpq

from steadycert.prover.bounds.exact import rounded_up, short_midpoint

# Claims exceed our bounds by this much, so that a verifier's slightly different ones fit inside.
SLACK = fmpq(65, 64)


class Miss(ArithmeticError):
    """An inequality of the count failed. The message names it."""


@dataclass(frozen=True)
class Disk:
    re: fmpq
    im: fmpq
    radius: fmpq

    @classmethod
    def around(cls, centre: acb, radius: arb) -> "Disk":
        """A slightly larger disk with short exact numbers."""
        radius = radius * SLACK
        re, im = short_midpoint(centre.real, radius), short_midpoint(centre.imag, radius)
        return cls(re, im, rounded_up(radius + abs(centre - acb(re, im)), 16))

    @property
    def centre(self) -> acb:
        return acb(self.re, self.im)

    def parts(self) -> tuple[fmpq, fmpq, fmpq]:
        return self.re, self.im, self.radius

    def apart_from(self, other: "Disk") -> bool:
        """With room between them for rounding the printed disks outwards."""
        across, reach = abs(self.re - other.re), 2 * (self.radius + other.radius)
        return across > reach or across**2 + (self.im - other.im) ** 2 > reach**2

    def joined(self, other: "Disk") -> "Disk":
        centre = (self.centre + other.centre) / 2
        return Disk.around(centre, abs(self.centre - centre) + max(self.radius, other.radius))


def column_disks(
    method: str,
    Lambda: fmpq,
    shift: fmpq,
    tail: Sequence[fmpq],
    norms: Sequence[Sequence[fmpq]],
    mu: Sequence[Sequence[fmpq]],
) -> list[Disk | None]:
    """A disk for each column, or None for one that is dropped.

    `tail` is GF, GT, HF and HT of the tail; `norms[j]` is GF, GT, HF, HT, RF and RT of column j.
    """
    GF_tail, GT_tail, HF_tail, HT_tail = tail
    Lambda += abs(shift)
    if method == "gershgorin":
        z = max(GF_tail + GT_tail, *(column[0] + column[1] for column in norms))
        if not z < 1:
            raise Miss(f"||G - I|| is bounded by {float(z):.3g}, not below 1")
        if not Lambda * (HF_tail + HT_tail) < 1 - z:
            raise Miss("the tail disk does not lie in |mu| < 1/Lambda")
    else:
        e = GT_tail + Lambda * HT_tail
        if not e < 1:
            raise Miss(f"the tail block has GT + Lambda HT = {float(e):.3g}, not below 1")
        kappa = (GF_tail + Lambda * HF_tail) / (1 - e)

    disks: list[Disk | None] = []
    for j, ((GF, GT, HF, HT, RF, RT), parts) in enumerate(zip(norms, mu, strict=True)):
        centre = acb(*parts)
        size = abs(centre)
        if method == "gershgorin":
            R = (RF + RT) / (1 - z)
            dropped, room = Lambda * (size + R) < 1, size**2 - R**2
            numerator, denominator = R, room
        else:
            dropped = GF + Lambda * HF + kappa * (GT + Lambda * HT) < 1 - Lambda * size
            numerator, denominator, room = RF + kappa * RT, size * (size - HF - kappa * HT), size**2
        if dropped:
            disks.append(None)
        elif denominator > 0:
            disks.append(Disk.around(shift + centre.conjugate() / room, numerator / denominator))
        else:
            raise Miss(f"the disk of column {j} is unbounded")
    return disks


def grouped(disks: list[Disk], together: list[list[int]]) -> list[tuple[Disk, int]]:
    """Disjoint disks with their counts, rightmost first. Those numbered in one list of `together` are merged."""
    groups: list[tuple[Disk, set[int]]] = []
    for j, disk in enumerate(disks):
        members = {j}
        while True:
            tied = {k for own in together if not members.isdisjoint(own) for k in own}
            met = next((group for group in groups if group[1] & tied or not disk.apart_from(group[0])), None)
            if met is None:
                break
            groups.remove(met)
            disk, members = disk.joined(met[0]), members | met[1]
        groups.append((disk, members))
    return sorted(((disk, len(js)) for disk, js in groups), key=lambda group: (-group[0].re, -group[0].im))
