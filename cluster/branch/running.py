"""Prove a branch: into a folder of this machine, or as a job on a cluster."""

import shutil
from pathlib import Path

from steadycert.certs.branch_index import BRANCH_FOLDER
from steadycert.cluster.branch.arcs import prove_arcs
from steadycert.cluster.branch.folder import Summary, stored, summarize
from steadycert.cluster.branch.request import BranchRequest
from steadycert.cluster.computing.checkpoints import LocalCheckpoints
from steadycert.cluster.computing.proof import Product
from steadycert.cluster.computing.runner import ProofRunner
from steadycert.cluster.workers.processes import usable_cores
from steadycert.prover.branch import Plan, plan
from steadycert.prover.precision import serial_blas
from steadycert.prover.problem import Document

UNFINISHED = ".unfinished"  # in the folder: the checkpoints of a run that has not ended
MOST_JOBS = 8  # of the verifier, since each holds the witnesses


def _jobs(runner: ProofRunner) -> int:
    """As many processes verify as there are threads that prove, if this machine has the cores."""
    threads = sum(runner.client.nthreads().values()) if runner.client else 1
    return max(min(threads, usable_cores(), MOST_JOBS), 1)


def _proved(request: BranchRequest, runner: ProofRunner) -> Summary:
    def trace() -> Plan:
        with serial_blas():
            return plan(request.job, request.parameter, request.rational_ends, request.switch, runner)

    planned = runner.recorded("continuation", Plan, trace)
    arcs, gaps = prove_arcs(request, planned, runner, _jobs(runner))
    runner.report("drawing")
    with serial_blas():
        return summarize(request, planned, arcs, gaps)


def run_branch(request: BranchRequest, folder: Path, runner: ProofRunner) -> Summary:
    """Bring a prepared `folder` up to date. Until the end each finished piece is kept there, to resume from."""
    summary = stored(request, folder, _jobs(runner), lambda _, *count: runner.report("checking earlier arcs", *count))
    if summary:
        runner.notify("keeping the arcs from before, which verify")
    else:
        runner.checkpoints = LocalCheckpoints(request.id, runner.notify, folder / UNFINISHED)
        summary = _proved(request, runner)
    written = BRANCH_FOLDER.write(summary.files(), folder)
    shutil.rmtree(folder / UNFINISHED, ignore_errors=True)
    if not written and (shortfall := summary.shortfall()):
        runner.notify(f"no arc was proved, so {folder} keeps its earlier ones")
        raise shortfall
    return summary


def run_job(document: Document, runner: ProofRunner) -> Product:
    """A submitted branch. The plan and each piece are stages, from which it resumes."""
    summary = _proved(BranchRequest.from_document(document), runner)
    return Product(summary.files(), "; ".join(summary.notes), summary.shortfall())
