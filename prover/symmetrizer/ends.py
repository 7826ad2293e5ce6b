"""Solve the conditions for some end values, as the verifier will: (all end values) = P (the free ones).

End 2 s is the left end of segment s, and end 2 s + 1 its right end.
"""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from steadycert.prover.operators import Floats
from steadycert.prover.symmetrizer.first_order import FirstOrder, Flags
from steadycert.prover.symmetrizer.pencil import EndValue

Indices = NDArray[np.intp]
Row = dict[tuple[int, int], float]  # by end and slot
CANCELLED = 1e-7  # an entry this far below the terms that made it is no pivot


@dataclass(frozen=True)
class Groups:
    """Sets of ends that conditions tie together, all of one shape."""

    ends: Indices  # [group, end]
    P: Floats  # [group, sample, end, slot, free value]
    depth: Floats  # [group, end, slot, free value]: how far below the leading entry of its column; infinite if absent


@dataclass(frozen=True)
class Ends:
    pivots: list[list[int]]  # as in the certificate
    groups: list[Groups]


def _row(system: FirstOrder, condition: Mapping[EndValue, float]) -> Row:
    row: Row = defaultdict(float)
    for (s, side, b, i), value in condition.items():
        end, j = 2 * s + (side == 1), system.index[b, i]
        if end == 0 and system.centre and system.components[b].is_constant:
            end = 1
        if end == 1 and b in system.antiderivatives:  # its slot there is the increase since the centre
            row[0, j] += value
        row[end, j] += value
    return row


def _eliminated(B: Floats, present: Flags, rank: Floats) -> list[tuple[int, int]]:
    """Gauss-Jordan elimination of B[sample, row, column] in place, on the columns of least rank. Returns the pivots."""
    pivots: list[tuple[int, int]] = []
    unused, terms = np.ones(len(present), dtype=bool), abs(B).max(axis=0)
    while True:
        least = np.maximum(B.min(axis=0), -B.max(axis=0))  # positive where all samples share a sign
        usable = present & unused[:, None] & (least > CANCELLED * terms)
        if not usable.any():
            return pivots
        usable &= rank == rank[usable.any(axis=0)].min()
        share = least / (abs(B).max(axis=0) * usable).max(axis=1, keepdims=True).clip(1e-300)
        alone = 1 / present.sum(axis=1, keepdims=True).clip(1)  # short rows fill in least
        row, column = divmod(int(np.where(usable, share + alone, 0).argmax()), len(rank))
        terms[row] /= least[row, column]
        B[:, row] /= B[:, row, column, None].copy()
        for other in np.flatnonzero(present[:, column]):
            if other != row:
                terms[other] += terms[other, column] * terms[row]
                B[:, other] -= B[:, other, column, None] * B[:, row]
                present[other] |= present[row]
                present[other, column] = False
        unused[row] = False
        pivots.append((row, column))


def _tied(rows: Mapping[int, Row], count: int) -> list[tuple[list[int], list[int]]]:
    """The ends of each group, and the numbers of its conditions."""
    first = {number: next(iter(row))[0] for number, row in rows.items() if row}
    links = np.array([(first[number], end) for number, row in rows.items() for end, _ in row], dtype=int).reshape(-1, 2)
    total, labels = connected_components(sparse.coo_array((np.ones(len(links)), tuple(links.T)), (count, count)))
    groups: list[tuple[list[int], list[int]]] = [([], []) for _ in range(total)]
    for end, label in enumerate(labels):
        groups[label][0].append(end)
    for number, end in first.items():
        groups[labels[end]][1].append(number)
    return groups


def solved_ends(system: FirstOrder, weight: Floats) -> Ends:
    """Slots of low weight are the pivots, so that a condition's leading terms are its highest derivatives."""
    samples = [{number: _row(system, row) for number, row in own.conditions.items()} for own in system.pencils]
    size, pivots = len(system.slots), []
    shapes = defaultdict(list)
    for ends, numbers in _tied(samples[0], 2 * system.segments):
        B = np.zeros((len(samples), len(numbers), len(ends) * size))
        present = np.zeros(B.shape[1:], dtype=bool)
        for sample, rows in enumerate(samples):
            for row, number in enumerate(numbers):
                for (end, j), value in rows[number].items():
                    column = ends.index(end) * size + j
                    B[sample, row, column], present[row, column] = value, True
        rank = np.tile(weight, len(ends))
        if system.centre and ends[0] == 0:
            rank[:size] = -np.inf  # the form vanishes there
        P, pattern = np.tile(np.eye(len(rank)), (len(samples), 1, 1)), np.eye(len(rank), dtype=bool)
        chosen = _eliminated(B, present, rank)
        for row, column in chosen:
            P[:, column], pattern[column] = -B[:, row], present[row]
            s, right = divmod(ends[column // size], 2)
            pivots.append([numbers[row], s, 2 * right - 1, *system.slots[column % size]])
        pattern[:, [column for _, column in chosen]] = False
        pattern[np.isinf(rank)] = False
        if (free := pattern.any(axis=0)).any():
            weights = np.where(pattern, rank[:, None], -np.inf)[:, free]
            shape = (len(ends), size, int(free.sum()))
            depth = weights.max(axis=0) - weights
            shapes[shape].append((ends, (P * pattern)[..., free].reshape(-1, *shape), depth.reshape(shape)))
    return Ends(pivots, [Groups(*map(np.array, zip(*alike, strict=True))) for alike in shapes.values()])
