"""`steadycert status`."""

import json

import click

from steadycert.certs.text import printable
from steadycert.cluster.jobs.status import JobStatus
from steadycert.commands.options import json_option, service_options


def _table(jobs: list[JobStatus], with_notes: bool) -> str:
    def row(job: JobStatus) -> list[str]:
        progress = job.activity + (f" {job.done}/{job.total}" if job.total else "")
        stage = "" if job.state == "done" else job.stage
        submitted = job.submitted[:16].replace("T", " ")
        return [printable(cell) or "-" for cell in (job.id, job.state, stage, progress, submitted, job.title)]

    rows = [["JOB", "STATE", "STAGE", "PROGRESS", "SUBMITTED (UTC)", "TITLE"], *map(row, jobs)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    heading, *bodies = ("  ".join(map(str.ljust, cells, widths)).rstrip() for cells in rows)
    lines = [heading]
    for job, body in zip(jobs, bodies, strict=True):
        remarks = filter(None, (job.reason, *(job.notes if with_notes else ())))
        lines += [body, *(f"    {printable(remark)}" for remark in remarks)]
    return "\n".join(lines)


@click.command("status")
@click.argument("job", required=False)
@service_options
@json_option
def command(job: str | None, scheduler: str, tls: str | None, as_json: bool) -> None:
    """Show the state, stage and progress of every job, or of JOB with the faults that it has survived.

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
        click.echo(_table(jobs, with_notes=job is not None) if jobs else "no jobs")
