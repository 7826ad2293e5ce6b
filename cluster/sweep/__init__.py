"""Sweeps: follow a branch numerically, prove points on it in parallel, and describe the result in a folder."""

from steadycert.cluster.sweep.request import SWEEP, SweepRequest
from steadycert.cluster.sweep.running import run_job, run_sweep

__all__ = ["SWEEP", "SweepRequest", "run_job", "run_sweep"]
