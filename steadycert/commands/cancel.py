"""`steadycert cancel`."""

import click

from steadycert.certs.text import printable
from steadycert.commands.options import service_options


@click.command("cancel")
@click.argument("job")
@service_options
def command(job: str, scheduler: str, tls: str | None) -> None:
    """Stop JOB. Submitting it again resumes it from its last finished stage.

    \b
    Example:
      steadycert cancel 3f9c21d07ab45e68 --scheduler tcp://127.0.0.1:8786
    """
    from steadycert.jobs import cancel

    status = cancel(job, scheduler=scheduler, tls=tls)
    ending = "is cancelled" if status.state == "cancelled" else f"has ended: {status.reason or status.state}"
    click.echo(printable(f"job {status.id} {ending}"))
