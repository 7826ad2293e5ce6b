"""`steadycert.branch`: steady states at every value of a parameter, with their Morse index and their events."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from steadycert.arc import Arc, State
from steadycert.certs.branch_index import BRANCH_FOLDER
from steadycert.certs.diagram import branch as diagram
from steadycert.certs.folders import PAGE
from steadycert.certs.text import printable
from steadycert.cluster.branch import BRANCH, BranchRequest, run_branch
from steadycert.cluster.branch.folder import Summary
from steadycert.cluster.computing.runner import ProofRunner
from steadycert.cluster.placement import check_placement, connect
from steadycert.jobs import submit_document
from steadycert.progress import Progress
from steadycert.prover.errors import ProblemError
from steadycert.proving import run_settings
from steadycert.ranges import job_over_range
from steadycert.result import Number
from steadycert.verifying import CURVED, PathLike, Problem

if TYPE_CHECKING:
    from distributed import Client

OPTIONS = ("parameters", "guess", "existence_only", "perturbations")


def _course(arc: Arc) -> Iterator[str]:
    facts = arc.to_json()
    first, last = (f"{arc.parameter} = {diagram.ball_text(end)}" for end in facts["ends"])
    places = [f"from {first}", *(diagram.event_text(event, arc.parameter) for event in facts["events"])]
    for place, index in zip(places, diagram.stretch_indices(facts), strict=True):
        yield f"  {place}"
        if arc.morse_indices:
            yield f"      {diagram.index_text(index)}"
    yield f"  to {last}" + ", where it closes" * arc.closed


class Branch:
    """What `branch` returns: the verified arcs, and what could not be proved."""

    def __init__(self, summary: Summary) -> None:
        self._summary = summary
        self._arcs = [Arc(arc.data, arc.theorem, limits=arc.limits) for arc in summary.arcs.values()]

    @property
    def arcs(self) -> list[Arc]:
        """Those of arc-0.cert, arc-1.cert and so on."""
        return list(self._arcs)

    @property
    def gaps(self) -> list[dict[str, Any]]:
        """The stretches that are not proved, each with its `branch`, `parameters`, `reason` and `inside`."""
        return [{key: gap[key] for key in gap if key != "curve"} for gap in self._summary.description["gaps"]]

    def solutions_at(self, value: Number) -> list[State]:
        """Every state of every arc at this value of the parameter."""
        return [state for arc in self._arcs for state in arc.solutions_at(value)]

    def require_all(self) -> None:
        """Raise Inconclusive if a gap is left inside a branch."""
        if shortfall := self._summary.shortfall():
            raise shortfall

    def __str__(self) -> str:
        description = self._summary.description
        lines = [f"{diagram.tally(description)}.", ""]
        for listed, arc in zip(description["arcs"], self._arcs, strict=True):
            error = f"error at most {arc.to_json()['radius']}" + ("" if arc.morse_indices else ", existence only")
            lines += [f"{listed['certificate']}, on branch {listed['branch']}: {error}", *_course(arc), ""]
        for gap in self.gaps:
            place = diagram.gap_place(gap, description["parameter"])
            lines.append(f"Not proved, on branch {gap['branch']}, {place}: {gap['reason']}")
        if self._arcs:
            lines += [*diagram.scope(description)[1:], "`steadycert verify` on the folder prints the theorems."]
        return "\n".join(map(printable, lines))

    def __repr__(self) -> str:
        return f"<Branch: {diagram.tally(self._summary.description)}>"

    def _repr_svg_(self) -> str:
        return diagram.picture(self._summary.description)


def _request(
    problem: Problem, parameter: str, ends: Sequence[Any], switch: bool, options: dict[str, Any]
) -> BranchRequest:
    for name in options.keys() - OPTIONS:
        raise TypeError(f"a branch has no option {name!r}; its options are {', '.join(OPTIONS)}")
    job, name, both = job_over_range(problem, parameter, ends, options)
    if name in job.curved:
        raise ProblemError(f"{CURVED.format(name)}; write it as step(x - c) and vary c, or use `steadycert sweep`")
    return BranchRequest(job, name, both, bool(switch))


def branch(
    problem: Problem,
    output: PathLike,
    *,
    parameter: str,
    range: Sequence[Any],
    switch: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    client: "Client | None" = None,
    tls: PathLike | None = None,
    quiet: bool = False,
    **options: Any,
) -> Branch:
    """Prove the branch of `problem`'s solution at every value of `parameter` in `range`, round folds.

    With `switch`, the branches that bifurcate are proved too. The folder `output` gets a verified certificate for each
    connected arc, and a diagram. An interrupted run resumes when it is run again.
    `options` are these of `prove`: parameters, guess, existence_only and perturbations.
    The pieces are proved in this process, on `workers` new local processes, or on the cluster of `scheduler` or
    `client`.

    A stretch that cannot be proved raises nothing: it is listed under `gaps`, with its reason. Raises ProblemError,
    Inconclusive if there is no branch to follow, ClusterError or OSError.
    """
    check_placement(workers, scheduler, client, tls)
    request = _request(problem, parameter, range, switch, options)
    if workers is None and scheduler is None and client is None:
        workers = run_settings(problem).get("workers")
    folder = Path(output)
    with BRANCH_FOLDER.reserved(folder), Progress(quiet) as progress:
        with connect(workers, scheduler, client, tls) as connection:
            summary = run_branch(request, folder, ProofRunner(connection, progress=progress, notify=progress.note))
        for note in summary.notes:
            progress.note(note)
        progress.note(f"wrote {folder}; open {folder / PAGE}")
    return Branch(summary)


def submit_branch(
    problem: Problem,
    *,
    parameter: str,
    range: Sequence[Any],
    switch: bool = False,
    scheduler: str | None = None,
    client: "Client | None" = None,
    tls: PathLike | None = None,
    **options: Any,
) -> str:
    """Queue a branch with the arguments of `branch`, and return the job's id at once. `fetch` writes its folder."""
    request = _request(problem, parameter, range, switch, options)
    title = f"{request.job.title or 'branch'} (all values of {request.parameter})"
    return submit_document(BRANCH, title, request.to_document(), scheduler=scheduler, client=client, tls=tls)
