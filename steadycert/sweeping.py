"""`steadycert.sweep`: a bifurcation diagram whose points are proved."""

import os
from collections.abc import Mapping, Sequence
from itertools import groupby
from pathlib import Path
from typing import TYPE_CHECKING, Any

from steadycert.certs.diagram import sweep as diagram
from steadycert.certs.sweep_index import SWEEP_FOLDER
from steadycert.certs.text import printable
from steadycert.cluster.computing.runner import ProofRunner
from steadycert.cluster.placement import check_placement, connect
from steadycert.cluster.sweep import SWEEP, SweepRequest, run_sweep
from steadycert.cluster.sweep.folder import Summary
from steadycert.jobs import submit_document
from steadycert.progress import Progress
from steadycert.prover.errors import ProblemError
from steadycert.prover.language.messages import counted
from steadycert.proving import run_settings
from steadycert.ranges import job_over_range

if TYPE_CHECKING:
    from distributed import Client

PathLike = str | os.PathLike[str]
Source = PathLike | Mapping[str, Any]

DEFAULT_POINTS = 20
MAX_POINTS = 10_000


class Sweep:
    """What `sweep` returns. Points with a certificate are proved; the events between them are numerical."""

    def __init__(self, summary: Summary) -> None:
        self._summary = summary

    @property
    def points(self) -> list[dict[str, Any]]:
        """The entries of index.json, in branch order."""
        return self._summary.index

    @property
    def unproven(self) -> list[dict[str, Any]]:
        """The points that fell short of what was asked, each with its `reason`."""
        return [point for point in self.points if point["reason"]]

    @property
    def events(self) -> list[dict[str, Any]]:
        """The likely folds, branch points and Hopf points, each with its `kind`, `estimate` and `bracket`."""
        return self._summary.description["events"]

    def require_all(self) -> None:
        """Raise Inconclusive if any point is unproven."""
        if shortfall := self._summary.shortfall():
            raise shortfall

    def __str__(self) -> str:
        name, lines = self._summary.description["parameter"], []
        for branch in sorted({record["branch"] for record in (*self.points, *self.events)}):
            points = [point for point in self.points if point["branch"] == branch]
            lines += [f"Branch {branch}" + ("" if points else " (too few --points to give it one)")]
            for status, run in groupby(points, key=lambda point: (diagram.point_status(point), point["reason"])):
                values = [point["parameter"] for point in run]
                shown = values if len(values) <= 8 else [*values[:3], f"... ({len(values) - 6} more)", *values[-3:]]
                lines += [f"  {status[0]} at {name} = {', '.join(shown)}" + (f": {status[1]}" if status[1] else "")]
            events = (event for event in self.events if event["branch"] == branch)
            lines += [f"  numerical: {diagram.event_text(event, name)}" for event in events]
        scope = diagram.scope(self._summary.description)
        head = f"{len(self.points) - len(self.unproven)} of {len(self.points)} points proved and verified."
        return "\n".join(map(printable, [head, "", *lines, "", *scope]))

    def __repr__(self) -> str:
        return f"<Sweep: {len(self.points) - len(self.unproven)} of {len(self.points)} points proved>"

    def _repr_svg_(self) -> str:
        return diagram.picture(self._summary.description, self.points)


def _request(
    problem: Source, parameter: str, ends: Sequence[Any], points: int, switch: bool, options: dict[str, Any]
) -> SweepRequest:
    if isinstance(points, bool) or not hasattr(points, "__index__") or not 1 <= points <= MAX_POINTS:
        raise ProblemError(f"the number of points must be from 1 to {MAX_POINTS}, not {points!r}")
    return SweepRequest(*job_over_range(problem, parameter, ends, options), int(points), bool(switch))


def sweep(
    problem: Source,
    output: PathLike,
    *,
    parameter: str,
    range: Sequence[Any],
    points: int = DEFAULT_POINTS,
    switch: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    client: "Client | None" = None,
    tls: PathLike | None = None,
    quiet: bool = False,
    **options: Any,
) -> Sweep:
    """Follow the branch of `problem`'s solution while `parameter` is within `range`, and prove `points` points on it.

    With `switch`, the branches that bifurcate are followed too, and share the points. The folder `output` gets a
    verified certificate per point, their index and a diagram; valid certificates already there are not made again.
    `options` are those of `prove`: parameters, guess, digits, method, eigenvalues, modes, nu, existence_only and
    perturbations.
    The proofs run in this process, on `workers` new local processes, or on the cluster of `scheduler` or `client`.

    A point that cannot be proved raises nothing: it is listed with its reason, here under `unproven`. Raises
    ProblemError, Inconclusive if there is no branch to follow, ClusterError or OSError.
    """
    check_placement(workers, scheduler, client, tls)
    request = _request(problem, parameter, range, points, switch, options)
    local = scheduler is None and client is None
    if local and workers is None:
        workers = run_settings(problem).get("workers")
    folder = Path(output)
    with SWEEP_FOLDER.reserved(folder), Progress(quiet) as progress:
        with connect(workers, scheduler, client, tls) as connection:
            runner = ProofRunner(connection, progress=progress, notify=progress.note)
            summary = run_sweep(request, folder, runner, local)
        for note in summary.notes:
            progress.note(note)
        kept = f", keeping {counted(summary.reused, 'certificate')} from before" if summary.reused else ""
        progress.note(f"wrote {folder}{kept}; open {folder / 'diagram.html'}")
    return Sweep(summary)


def submit_sweep(
    problem: Source,
    *,
    parameter: str,
    range: Sequence[Any],
    points: int = DEFAULT_POINTS,
    switch: bool = False,
    scheduler: str | None = None,
    client: "Client | None" = None,
    tls: PathLike | None = None,
    **options: Any,
) -> str:
    """Queue a sweep with the arguments of `sweep`, and return the job's id at once. `fetch` writes its folder."""
    request = _request(problem, parameter, range, points, switch, options)
    title = f"{request.job.title or 'sweep'} ({request.points} points in {request.parameter})"
    return submit_document(SWEEP, title, request.to_document(), scheduler=scheduler, client=client, tls=tls)
