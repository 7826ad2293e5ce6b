"""Whole branches: prove their pieces in parallel, verify the arcs that these make, and describe them in a folder."""

from steadycert.cluster.branch.request import BRANCH, BranchRequest
from steadycert.cluster.branch.running import run_branch, run_job

__all__ = ["BRANCH", "BranchRequest", "run_branch", "run_job"]
