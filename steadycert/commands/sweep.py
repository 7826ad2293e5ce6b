"""`steadycert sweep`."""

import json
from typing import Any

import click

from steadycert.commands.options import check_destination, placement_options, proof_options, range_options
from steadycert.commands.printing import failures_as_json


@click.command("sweep")
@click.argument("problem")
@range_options
@click.option("--points", type=int, metavar="K", default=20, show_default=True, help="How many points to prove.")
@click.option("--switch", is_flag=True, help="Follow the branches that bifurcate too.")
@click.option("-o", "--output", metavar="DIR", help="The folder for the certificates, their index and the diagram.")
@proof_options
@placement_options
@click.option("--submit", is_flag=True, help="Hand the sweep to --scheduler as a job and print its id, for `fetch`.")
@click.option("--json", "as_json", is_flag=True, help="Print each point of the index as JSON instead of a summary.")
def command(problem: str, output: str | None, submit: bool, as_json: bool, **options: Any) -> None:
    """Follow the branch of PROBLEM's steady state in a parameter, round folds, and prove points on it.

    The points are proved; the curve and the events between them are numerical. Run again, a sweep does only what is
    missing. If a point cannot be proved, it is listed with its reason and the exit code is 3.

    \b
    Example:
      steadycert sweep examples/bratu.toml --parameter lambda --range 0.5 4 -o bratu
    """
    check_destination(output, submit, options)
    from steadycert.sweeping import submit_sweep, sweep

    with failures_as_json(as_json):
        if output is None:
            job = submit_sweep(problem, **{key: value for key, value in options.items() if key != "workers"})
            click.echo(json.dumps({"job": job}) if as_json else job)
            return
        result = sweep(problem, output, **options)
    click.echo("\n".join(map(json.dumps, result.points)) if as_json else str(result))
    result.require_all()
