"""The norms of the columns of I - A DF, in tasks for several processes (docs/mathematics.md, sections 5 and 6)."""

from dataclasses import dataclass
from typing import NamedTuple

from flint import arb, ctx

from ..arithmetic.matrices import Matrix
from ..arithmetic.space import Space, largest
from ..rules import temporarily
from .images import Costs, Operator, costs_in_format
from .inverse import Inverse
from .layout import Layout, Units
from .witnesses import NORM_BITS

BLOCKS_PER_TASK = 3
MANY_SEGMENTS = 16  # with more, there are tasks enough without splitting any


class Task(NamedTuple):
    segment: int
    blocks: list[Units]
    residual: dict[int, Matrix] | None  # a segment's first task also bounds A F there, and the far columns


class Bounds(NamedTuple):
    defects: dict[str, arb]  # of I - A DF per unit weight: for each block, its largest column
    costs: Costs
    residual: arb


@dataclass(frozen=True)
class Columns:
    """The columns of I - A DF."""

    inverse: Inverse
    operators: list[Operator]
    condition_costs: Costs
    space: Space  # with the precision of the columns
    version: int

    def bounds(self, task: Task) -> Bounds:
        with ctx.workprec(NORM_BITS):
            s = task.segment
            operator = self.operators[s]
            own_costs = self.inverse.equation_costs(s)
            touching = {number: self.condition_costs[number] for number in operator.conditions}
            costs = costs_in_format(self.version, touching | own_costs)
            finite = operator.with_u(self.space).cut(operator.layout.cut, self.space)
            tail = operator.cut(operator.layout.tail_cut, self.space)  # in the tail, the term u cancels I
            defects: dict[str, arb] = {}
            for units in task.blocks:
                with temporarily():
                    norms = self.defects(tail if units.first_column is None else finite, units, costs)
                defects[worst_column(units, s, norms)] = largest(norms)
            if task.residual is None:
                return Bounds(defects, own_costs, arb(0))
            for b in operator.layout.N:
                band, rest = tail.far_column(b, self.space.nu)
                label = f"modes above {operator.layout.N2(b)} of unknown {b}, segment {s}"
                defects[label] = band + rest.cost_of_errors(costs)[0, 0]
            bits = self.inverse.space.bits(operator.layout.size)
            return Bounds(defects, own_costs, self.inverse.norm_on(s, task.residual, bits))

    def defects(self, operator: Operator, units: Units, costs: Costs) -> list[arb]:
        layout = operator.layout
        derivatives = layout.bases[units.component].of_units(units.c_modes, units.u_modes, self.space)
        image = operator.image(units.component, derivatives)
        bits = self.space.bits(max(layout.N.values()))
        finite = self.inverse.finite_norms(layout.number, image, units.first_column, bits)
        norms = finite + image.tail_norms(self.space) + image.cost_of_errors(costs)
        return list(map(arb.__truediv__, norms.entries(), units.weights(self.space)))


def worst_column(units: Units, s: int, norms: list[arb]) -> str:
    """Its name, which no column of another block has."""
    j = max(range(len(norms)), key=lambda j: norms[j].upper())
    if units.first_column is None:
        return f"mode {units.u_modes[j]} of unknown {units.component}, segment {s}"
    return f"column {units.first_column + j}, segment {s}"


def tasks_for(layout: Layout, residuals: list[dict[int, Matrix]]) -> list[Task]:
    """One task for each segment, or several for a large one."""
    tasks = []
    for s, segment in enumerate(layout.segments):
        blocks = [*segment.finite_blocks(), *segment.tail_blocks()]
        count = 1 if len(layout.segments) > MANY_SEGMENTS else max(len(blocks) // BLOCKS_PER_TASK, 1)
        tasks += [Task(s, blocks[k::count], None if k else residuals[s]) for k in range(count)]
    return tasks
