"""`steadycert fetch`."""

import click

from steadycert.commands.options import json_option, no_verify_option, service_options
from steadycert.commands.printing import print_outcome


@click.command("fetch")
@click.argument("job")
@click.option(
    "-o", "--output", metavar="CERT", required=True, help="The certificate, or the folder of a sweep or branch."
)
@click.option("--wait", is_flag=True, help="Wait until the job has ended.")
@service_options
@no_verify_option
@json_option
def command(job: str, output: str, wait: bool, scheduler: str, tls: str | None, no_verify: bool, as_json: bool) -> None:
    """Get the certificate of JOB, verify it on this machine, write it and print its theorem.

    The exit code is that of `prove`; it is 4 for a job that is cancelled or, without --wait, unfinished.

    \b
    Example:
      steadycert fetch 3f9c21d07ab45e68 -o z32.cert --wait --scheduler tcp://127.0.0.1:8786
    """
    from steadycert.jobs import fetch

    print_outcome(lambda: fetch(job, output, wait=wait, verify=not no_verify, scheduler=scheduler, tls=tls), as_json)
