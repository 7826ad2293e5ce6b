"""`steadycert prove`."""

from pathlib import Path
from typing import Any

import click

from steadycert.commands.options import json_option, no_verify_option, placement_options, proof_options
from steadycert.commands.printing import failures_as_json, print_outcome


@click.command("prove")
@click.argument("problem")
@click.option("-o", "--output", metavar="CERT", help="The certificate.  [default: PROBLEM's name with .cert, here]")
@proof_options
@no_verify_option
@placement_options
@json_option
def command(problem: str, output: str | None, no_verify: bool, as_json: bool, **options: Any) -> None:
    """Prove that PROBLEM has a steady state and find its Morse index; write a certificate and print its theorem.

    A long proof that is interrupted resumes when the same command is run again. If existence is proved and
    stability is not, the existence certificate is written and the exit code is 3.

    \b
    Examples:
      steadycert prove examples/toy.toml --digits 30
      steadycert prove examples/layers.toml --set z=16 --workers 2 -o z16.cert
    """
    from steadycert.proving import prove, run_settings

    with failures_as_json(as_json):
        settings = run_settings(problem)
    if options["workers"] is None and options["scheduler"] is None:
        options["scheduler"] = settings.get("scheduler")
    certificate = settings.get("output", f"{Path(problem).stem}.cert") if output is None else output
    verify = not (no_verify or settings.get("no_verify"))
    print_outcome(lambda: prove(problem, certificate, verify=verify, **options), as_json or settings.get("json", False))
