"""`steadycert status`."""

import json

import click

from steadycert.certs.text import printable
from steadycert.cluster.jobs.status import JobStatus, duration_text, progress_text, settings_text
from steadycert.commands.options import json_option, service_options

HEADINGS = ("JOB", "STATE", "STAGE", "PROGRESS", "SUBMITTED (UTC)", "FINISHED", "DURATION", "PARAMETERS", "OPTIONS")
FEW_PARAMETERS = 3


def _parameters(job: JobStatus, alike: list[JobStatus]) -> str:
    """Of many parameters, only those that tell the job from the others with its title."""
    if len(job.parameters) <= FEW_PARAMETERS:
        return settings_text(job.parameters)
    telling = {
        name: value
        for name, value in job.parameters.items()
        if any(other.parameters.get(name) != value for other in alike)
    }
    return f"{settings_text(telling)} ..." if 0 < len(telling) < len(job.parameters) else settings_text(job.parameters)


def _row(job: JobStatus, alike: list[JobStatus]) -> list[str]:
    cells = (
        job.id,
        job.state,
        "" if job.state == "done" else job.stage,
        progress_text(job),
        *((moment or "")[:16].replace("T", " ") for moment in (job.submitted, job.finished)),
        "" if job.duration is None else duration_text(job.duration),
        _parameters(job, alike),
        settings_text(job.options),
        job.title,
    )
    return [printable(cell) or "-" for cell in cells]


def table(jobs: list[JobStatus], with_notes: bool = False) -> str:
    by_title: dict[str, list[JobStatus]] = {}
    for job in jobs:
        by_title.setdefault(job.title, []).append(job)
    rows = [[*HEADINGS, "TITLE"], *(_row(job, by_title[job.title]) for job in jobs)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    heading, *bodies = ("  ".join(map(str.ljust, cells, widths)).rstrip() for cells in rows)
    lines = [heading]
    for job, body in zip(jobs, bodies, strict=True):
        remarks = filter(None, (job.reason, *(job.notes if with_notes else ())))
        lines += [body, *(f"    {printable(remark)}" for remark in remarks)]
    warnings = next((job.warnings for job in jobs if job.warnings), ())  # the same for every unfinished job
    return "\n".join([*lines, *(f"warning: {printable(warning)}" for warning in warnings)])


@click.command("status")
@click.argument("job", required=False)
@service_options
@json_option
def command(job: str | None, scheduler: str, tls: str | None, as_json: bool) -> None:
    """Show the state, times, parameters and options of every job, or of JOB with the faults that it has survived.

    With --json each job is one object on a line.

    \b
    Example:
      steadycert status --scheduler tcp://127.0.0.1:8786
    """
    from steadycert.jobs import status

    jobs = status(scheduler=scheduler, tls=tls) if job is None else [status(job, scheduler=scheduler, tls=tls)]
    if as_json:
        for found in jobs:
            click.echo(json.dumps(found.to_json()))
    else:
        click.echo(table(jobs, with_notes=job is not None) if jobs else "no jobs")
