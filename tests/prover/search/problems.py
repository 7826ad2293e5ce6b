"""Short ways to state a problem, and to read a candidate's values."""

from pathlib import Path

import numpy as np

from steadycert.prover.language import load_job
from steadycert.prover.precision import serial_blas
from steadycert.prover.runner import Runner
from steadycert.prover.search import find_steady_state
from steadycert.prover.search.export import pieces_of
from steadycert.prover.search.model import Model

ROOT = Path(__file__).parents[3]
EXAMPLES = ROOT / "examples"


def problem(equation, boundary="dirichlet", domain=(0, 1), **keys):
    return {"equation": equation, "boundary": boundary, "domain": list(domain), **keys}


def close(value, expected, relative=1e-11):
    return np.abs(value - expected).max() <= relative * np.abs(expected).max()


class Found:
    def __init__(self, source, runner=None, **overrides):
        self.job = load_job(source, **overrides)
        self.model = Model(self.job.problem)
        with serial_blas():
            self.approximation = find_steady_state(self.job, runner or Runner())
        self.origin = self.approximation.origin
        self.pieces = pieces_of(self.model, self.approximation)
        self.bounds = self.model.bounds(self.pieces.on(self.model.plain))

    def __call__(self, x, unknown=0, order=0):
        """A derivative of a component. At a jump, its limit from the left."""
        position = np.interp(x, self.bounds, range(len(self.bounds)))
        lengths = np.diff(self.bounds)[np.searchsorted(self.bounds[1:-1], x)]
        return self.pieces.at(position, 0.0, 1 / lengths)[unknown, order].reshape(np.shape(x))

    @property
    def rows(self):
        return [row for segment in self.approximation.state for row in segment]

    @property
    def modes(self):
        """The most on each segment."""
        free = self.model.orders
        return [max(len(row) - free[b] for b, row in enumerate(rows)) for rows in self.approximation.state]

    def is_zero(self, unknown=0):
        return not any(rows[unknown].any() for rows in self.approximation.state)
