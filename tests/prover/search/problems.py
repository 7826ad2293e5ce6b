"""Short ways to state a problem, and to read a candidate's values."""

from pathlib import Path

import numpy as np
from numpy.polynomial.chebyshev import chebval

from steadycert.prover.language import load_job
from steadycert.prover.precision import serial_blas
from steadycert.prover.runner import Runner
from steadycert.prover.search import find_steady_state
from steadycert.prover.search.equations import Model

ROOT = Path(__file__).parents[3]
EXAMPLES = ROOT / "examples"


def problem(equation, boundary="dirichlet", domain=(0, 1), **keys):
    return {"equation": equation, "boundary": boundary, "domain": list(domain), **keys}


class Found:
    def __init__(self, source, runner=None, **overrides):
        self.job = load_job(source, **overrides)
        self.model = Model(self.job.problem)
        with serial_blas():
            self.approximation = find_steady_state(self.job, runner or Runner())
        self.origin = self.approximation.origin

    def __call__(self, x, unknown=0, order=0):
        t = (np.asarray(x) - self.model.left) / self.model.half_length - 1
        return chebval(t, self.approximation.derivative(unknown, order)) / self.model.half_length**order

    def is_zero(self, unknown=0):
        return not (self.approximation.c[unknown].any() or self.approximation.u[unknown].any())
