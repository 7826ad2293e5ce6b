"""The rows that a diagram draws: of an arc from its theorem, and of a gap from the traced curve."""

import math

import numpy as np

from steadycert.certs.along import stretches
from steadycert.certs.diagram.drawing import Row
from steadycert.cluster.branch.request import BranchRequest
from steadycert.cluster.plotted import row
from steadycert.prover.bounds.exact import from_number
from steadycert.prover.branch import Arc, Gap, Plan
from steadycert.prover.search.budget import Stuck
from steadycert.prover.search.export import pieces_of
from steadycert.prover.search.measures import Measures
from steadycert.prover.search.model import Model
from steadycert.prover.search.series import differentiated
from steadycert.prover.search.states import Pieces
from steadycert.verifier import BranchTheorem, State

ARC_STATES = 120


class Plotter:
    def __init__(self, request: BranchRequest, plan: Plan) -> None:
        self.problem, self.plan = request.job.problem, plan
        self.model = Model(self.problem, request.parameter)
        self.measures = Measures(self.model, request.job.values)

    def _row(self, parameter: float, pieces: Pieces) -> Row:
        try:
            with np.errstate(all="ignore"):
                return row(parameter, self.measures.of_pieces(self.model.at(parameter), pieces))
        except Stuck:
            return row(parameter, [None] * (1 + len(self.measures.values)))

    def _pieces(self, state: State, edges: list[float]) -> Pieces:
        """A state does not have the integrals, so a value that holds one is left undefined."""
        unknowns, lead = self.problem.unknowns, self.model.plain.lead
        own = [[state.coefficients(unknown.name, s) for unknown in unknowns] for s in range(len(edges) - 1)]
        length = max(len(part) for parts in own for part in parts) + 2
        series = np.zeros((len(own), len(self.model.orders), lead + 1, length))
        series[:, len(unknowns) :, 0, 0] = np.nan
        for s, parts in enumerate(own):
            for b, part in enumerate(parts):
                series[s, b, 0, : len(part)] = list(map(float, part))
                for order in range(lead):
                    series[s, b, order + 1] = differentiated(series[s, b, order])
        for b, name in enumerate(self.problem.constants, self.model.system.functions):
            series[:, b, 0, 0] = float(state.constant(name))
        return Pieces(np.array(edges), series)

    def arc(self, arc: Arc, theorem: BranchTheorem) -> list[list[Row]]:
        """A curve for each stretch between events."""
        joints = arc.document["branch"]["pieces"][0]["solution"]["joints"]
        edges = [0.0, *(k + float(from_number(joint)) for k, own in enumerate(joints) for joint in (*own, "1"))]
        runs = stretches(theorem, ARC_STATES)
        return [[self._row(float(state.parameter), self._pieces(state, edges)) for state in run] for run in runs]

    def gap(self, gap: Gap) -> list[Row]:
        points = self.plan.curves[gap.curve].points
        start, stop = np.clip(sorted((gap.start, gap.stop)), 0, len(points) - 1)
        numbers = range(math.floor(start), math.ceil(stop) + 1)
        rows = [self._row(points[k].parameter, pieces_of(self.model, points[k].solution)) for k in numbers]
        places, columns = [start, *numbers[1:-1], stop], np.array(rows, dtype=float).T
        between = np.array([np.interp(places, numbers, column) for column in columns]).T.tolist()
        return [row(at, [None if math.isnan(value) else value for value in values]) for at, *values in between]
