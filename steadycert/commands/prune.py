"""`steadycert prune`."""

import json

import click

from steadycert.cluster.jobs.status import ENDED
from steadycert.commands.options import json_option, service_options
from steadycert.commands.status import table


@click.command("prune")
@click.option("--older-than", metavar="AGE", help="Only jobs that ended at least AGE ago, such as 90m, 12h, 30d or 2w.")
@click.option(
    "--state",
    "states",
    type=click.Choice(ENDED, case_sensitive=False),
    multiple=True,
    help="Only jobs in this state. May be repeated.",
)
@click.option("--dry-run", is_flag=True, help="List the jobs, and delete nothing.")
@service_options
@json_option
def command(
    older_than: str | None, states: tuple[str, ...], dry_run: bool, scheduler: str, tls: str | None, as_json: bool
) -> None:
    """Delete the jobs that have ended and match --older-than and --state, of which at least one is needed.

    Their certificates and checkpoints go too. Jobs that are queued or running are never deleted.

    \b
    Example:
      steadycert prune --older-than 30d --state failed --state cancelled --scheduler tcp://127.0.0.1:8786
    """
    from steadycert.jobs import prune

    jobs = prune(older_than=older_than, states=states or None, dry_run=dry_run, scheduler=scheduler, tls=tls)
    if as_json:
        for job in jobs:
            click.echo(json.dumps(job.to_json()))
        return
    if jobs:
        click.echo(table(jobs))
    click.echo(f"{'would delete' if dry_run else 'deleted'} {len(jobs)} job{'' if len(jobs) == 1 else 's'}")
