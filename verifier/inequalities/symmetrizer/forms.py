"""Hermitian forms whose coefficients are sums of powers of tau (docs/symmetrizer.md, sections 2 and 4)."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import groupby
from typing import Any

from ...arithmetic.balls import Ball
from ...rules import keep, pay, require, temporarily
from .definite import check_definite
from .elimination import is_exactly_zero

Slot = Any  # a Jet or an End


class Form:
    """`entries[j, k, power]` is the coefficient of tau^power in entry (j, k) of the matrix, for j <= k."""

    def __init__(self, entries: dict[tuple[Slot, Slot, int], Ball] | None = None) -> None:
        self.entries = dict(entries or {})
        pay(200 * len(self.entries))

    def add(self, j: Slot, k: Slot, power: int, c: Ball) -> None:
        """Adds Re(conj(Y_j) tau^power c Y_k) to the form."""
        pay(20_000 + 20 * c.mid.count)
        if j == k:
            entry = Ball(c.space, c.mid.real_and_imaginary()[0], c.radius)
        elif j < k:
            entry = c.scaled(-1)
        else:
            j, k, entry = k, j, c.conjugate().scaled(-1)
        if (j, k, power) in self.entries:
            entry += self.entries.pop((j, k, power))
        if not is_exactly_zero(entry):
            self.entries[j, k, power] = entry
            keep(entry.stored_bits())

    def slots(self) -> set[Slot]:
        return {slot for j, k, _ in self.entries for slot in (j, k)}

    def blocks(self) -> Iterator[Form]:
        """The diagonal blocks, as small as the absent entries allow."""
        pay(2000 * len(self.entries))
        neighbours: dict[Slot, list[Slot]] = {slot: [] for slot in sorted(self.slots())}
        for j, k, _ in self.entries:
            neighbours[j].append(k)
            neighbours[k].append(j)
        block_of: dict[Slot, Form] = {}
        for first in neighbours:
            block, pending = Form(), [first]
            while pending:
                if (slot := pending.pop()) not in block_of:
                    block_of[slot] = block
                    pending += neighbours[slot]
        for (j, k, power), entry in self.entries.items():
            block_of[j].entries[j, k, power] = entry
        return iter(dict.fromkeys(block_of.values()))


def check_positive(form: Form, slots: Iterable[Slot], name: str) -> None:
    """The form is positive definite in these slots, which are all that it has, for every tau >= 1, t and s."""
    highest: dict[Slot, int] = {}
    for j, k, power in form.entries:
        if j == k:
            highest[j] = max(power, highest.get(j, power))
    require(all(slot in highest for slot in slots), "form-diagonal", f"{name} lacks a diagonal entry")

    def twice_the_depth(key: tuple[Slot, Slot, int]) -> int:
        j, k, power = key
        return highest[j] + highest[k] - 2 * power

    shallow = all(twice_the_depth(key) >= 0 for key in form.entries)
    require(shallow, "form-depth", f"in {name} an entry outgrows the diagonal as lambda grows")

    # Scaled by the diagonal's powers, the matrix is a convex combination of the partial sums by depth.
    for block in form.blocks():
        partial_sum: dict[tuple[Slot, Slot], Ball] = {}
        for _, keys in groupby(sorted(block.entries, key=twice_the_depth), twice_the_depth):
            for j, k, power in keys:
                entry = block.entries[j, k, power]
                partial_sum[j, k] = partial_sum[j, k] + entry if (j, k) in partial_sum else entry
            with temporarily():
                check_definite(partial_sum, name)
