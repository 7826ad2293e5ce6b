"""Run a sweep: into a folder of this machine, or as a job on a cluster."""

from collections.abc import Iterator
from dataclasses import asdict
from functools import partial
from pathlib import Path

from steadycert.certs.files import write_atomically
from steadycert.cluster.computing.proof import Product
from steadycert.cluster.computing.runner import ProofRunner
from steadycert.cluster.sweep.folder import Summary, summarize
from steadycert.cluster.sweep.points import Point, Proof, written
from steadycert.cluster.sweep.request import SweepRequest
from steadycert.prover.precision import serial_blas
from steadycert.prover.problem import Document
from steadycert.prover.search.plan import plan_sweep

PROVING = "proving-points"
POINTS_PER_THREAD = 8  # in one batch, which is the most that an interruption loses
STAGE_POINTS = 64


def _plan(request: SweepRequest, runner: ProofRunner) -> Document:
    with serial_blas():
        return plan_sweep(request.job, request.parameter, request.ends, request.points, request.switch, runner)


def _settle(shared: tuple[SweepRequest, Path], planned: Document) -> Proof:
    request, folder = shared
    point = Point(request, planned)
    return point.stored(folder) or written(point.verified(point.proved()), folder)


def _prove(request: SweepRequest, planned: Document) -> Proof:
    return Point(request, planned).proved()


def _prove_and_verify(request: SweepRequest, planned: Document) -> Document:
    point = Point(request, planned)
    return asdict(point.verified(point.proved()))


def _batches(runner: ProofRunner, count: int, size: int) -> Iterator[slice]:
    """Split the points, and have the runner report progress through all of them instead of through each batch."""
    report = runner.progress

    def overall(first: int, activity: str, done: int, total: int) -> None:
        if report:
            report(activity, *((first + done, count) if total else (0, 0)))

    try:
        for first in range(0, count, size):
            runner.progress = partial(overall, first)
            yield slice(first, first + size)
    finally:
        runner.progress = report


def _settle_remotely(request: SweepRequest, planned: list[Document], folder: Path, runner: ProofRunner) -> list[Proof]:
    """The workers see no folder of ours, and are not believed: certificates are verified and written here."""
    points = [Point(request, one) for one in planned]
    proofs: dict[int, Proof] = {}
    for index, point in enumerate(points):
        runner.report("checking earlier certificates", index, len(points))
        if proof := point.stored(folder):
            proofs[index] = proof
    missing = [index for index in range(len(points)) if index not in proofs]
    threads = sum(runner.client.nthreads().values()) if runner.client else 1
    for batch in _batches(runner, len(missing), POINTS_PER_THREAD * max(threads, 1)):
        results = runner.map_blocks(PROVING, _prove, request, [planned[index] for index in missing[batch]])
        for done, (index, proof) in enumerate(zip(missing[batch], results, strict=True)):
            runner.report("verifying points", done, len(results))
            proofs[index] = written(points[index].verified(proof), folder)
    return [proofs[index] for index in range(len(points))]


def run_sweep(request: SweepRequest, folder: Path, runner: ProofRunner, local: bool = True) -> Summary:
    """Bring a prepared `folder` up to date. `local` says that the runner's workers are on this machine.

    Each certificate is written once it is verified, and the index last, so an interrupted sweep loses little.
    """
    plan = _plan(request, runner)
    if local:
        proofs = runner.map_blocks(PROVING, _settle, (request, folder.resolve()), plan["points"])
    else:
        proofs = _settle_remotely(request, plan["points"], folder, runner)
    summary = summarize(request, plan, proofs)
    for name, data in summary.files().items():
        write_atomically(folder / name, data)
    return summary


def run_job(document: Document, runner: ProofRunner) -> Product:
    """A submitted sweep. The plan and each batch of points are stages, from which it resumes."""
    request = SweepRequest.from_document(document)
    plan = runner.stage("continuation", partial(_plan, request, runner))

    def prove_batch(batch: slice) -> Document:
        return {"proofs": runner.map_blocks(PROVING, _prove_and_verify, request, plan["points"][batch])}

    proofs = []
    for number, batch in enumerate(_batches(runner, len(plan["points"]), STAGE_POINTS), start=1):
        proofs += [Proof(**proof) for proof in runner.stage(f"points-{number}", partial(prove_batch, batch))["proofs"]]
    summary = summarize(request, plan, proofs)
    certificates = {proof.name: proof.data for proof in proofs if proof.name and proof.data}
    return Product(certificates | summary.files(), "; ".join(summary.notes), summary.shortfall())
