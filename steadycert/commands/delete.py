"""`steadycert delete`."""

import click

from steadycert.commands.options import service_options


@click.command("delete")
@click.argument("jobs", metavar="JOB...", nargs=-1, required=True)
@service_options
def command(jobs: tuple[str, ...], scheduler: str, tls: str | None) -> None:
    """Remove each JOB from the store for good, with its certificates and checkpoints.

    A job that is queued or running must be cancelled first. If one JOB is unknown or unfinished, none is deleted.

    \b
    Example:
      steadycert delete 3f9c21d07ab45e68 --scheduler tcp://127.0.0.1:8786
    """
    from steadycert.jobs import open_jobs

    with open_jobs(scheduler, None, tls) as service:
        for deleted in service.delete(jobs):
            click.echo(f"job {deleted.id} is deleted")
