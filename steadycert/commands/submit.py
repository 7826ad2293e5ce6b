"""`steadycert submit`."""

import json
from typing import Any

import click

from steadycert.commands.options import json_option, proof_options, service_options


@click.command("submit")
@click.argument("problem")
@service_options
@proof_options
@click.option("--no-verify", is_flag=True, help="No effect here: certificates are verified when they are fetched.")
@json_option
def command(problem: str, scheduler: str, tls: str | None, no_verify: bool, as_json: bool, **options: Any) -> None:
    """Hand the proof of PROBLEM to a cluster and print the job's id, or with --json its status.

    The same job always has the same id, and runs again only if it was cancelled or has failed.

    \b
    Example:
      steadycert submit examples/layers.toml --set z=32 --scheduler tcp://127.0.0.1:8786
    """
    from steadycert.cluster.computing.proof import PROOF
    from steadycert.commands.printing import failures_as_json
    from steadycert.jobs import open_jobs
    from steadycert.prover.language import load_job

    with failures_as_json(as_json):
        job = load_job(problem, **options)
        with open_jobs(scheduler, None, tls) as jobs:
            status = jobs.submit(PROOF, job.title, job.to_document())
    click.echo(json.dumps(status.to_json()) if as_json else status.id)
    if not status.durable:
        click.echo("This is a plain Dask cluster: fetch the certificate before its scheduler stops.", err=True)
