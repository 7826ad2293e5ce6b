"""`steadycert branch`."""

import json
from typing import Any

import click

from steadycert.commands.options import (
    check_destination,
    existence_only_option,
    perturbations_option,
    placement_options,
    range_options,
    set_option,
)
from steadycert.commands.printing import failures_as_json


@click.command("branch")
@click.argument("problem")
@range_options
@click.option("--switch", is_flag=True, help="Prove the branches that bifurcate too.")
@click.option("-o", "--output", metavar="DIR", help="The folder for the arcs' certificates and the diagram.")
@set_option
@existence_only_option
@perturbations_option
@placement_options
@click.option("--submit", is_flag=True, help="Hand the branch to --scheduler as a job and print its id, for `fetch`.")
@click.option("--json", "as_json", is_flag=True, help="Print each arc's theorem, and each gap, as JSON.")
def command(problem: str, output: str | None, submit: bool, as_json: bool, **options: Any) -> None:
    """Prove the whole branch of PROBLEM's steady state in a parameter, its Morse index and its bifurcations.

    Each connected arc gets a certificate, with its folds, Hopf points and branch points. An interrupted run resumes
    when it is run again. If a gap is left inside a branch, it is listed with its reason and the exit code is 3.

    \b
    Example:
      steadycert branch examples/bratu.toml --parameter lambda --range 0.5 4 -o bratu
    """
    check_destination(output, submit, options)
    from steadycert.branching import branch, submit_branch

    with failures_as_json(as_json):
        if output is None:
            job = submit_branch(problem, **{key: value for key, value in options.items() if key != "workers"})
            click.echo(json.dumps({"job": job}) if as_json else job)
            return
        result = branch(problem, output, **options)
    if as_json:
        for number, arc in enumerate(result.arcs):
            click.echo(json.dumps(arc.to_json() | {"file": f"arc-{number}.cert"}))
        for gap in result.gaps:
            if gap["inside"] or not result.arcs:
                click.echo(json.dumps({"verified": False, "kind": "gap", **gap}))
    else:
        click.echo(str(result))
    result.require_all()
