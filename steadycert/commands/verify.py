"""`steadycert verify`: check certificates, bundles and folders, and print their theorems."""

import json
import os
from collections.abc import Iterator
from dataclasses import replace

import click

from steadycert.arc import Arc
from steadycert.certs.text import printable
from steadycert.commands.checking import verifier_options
from steadycert.commands.printing import failures_as_json
from steadycert.errors import ExitCode, explain
from steadycert.progress import Progress
from steadycert.result import Result
from steadycert.verifier import Limits, Rejected
from steadycert.verifying import Checker, opened, wanted_problem

Outcome = Result | Arc | Rejected | OSError


def _outcomes(path: str, check: Checker, limits: Limits) -> Iterator[tuple[str, Outcome]]:
    """The name and fate of each certificate at `path`. One failure does not hide the others."""
    freed: set[str] = set()
    try:
        with opened(path, limits) as contents:
            for entry in contents.entries:
                outcome: Outcome
                try:
                    with Progress() as progress:
                        outcome = replace(check, progress=progress)(entry)
                    noun = "branch" if isinstance(outcome, Arc) else "sweep"
                    freed.update(f"the {noun} varies {name}" for name in outcome.uncompared)
                except (Rejected, OSError) as error:
                    outcome = error
                yield os.path.join(path, entry.name) if entry.name else path, outcome
    except (Rejected, OSError) as error:
        yield path, error
        return
    for note in (*contents.notes, *(f"{cause}, so its value in the problem file was not compared" for cause in freed)):
        click.echo(printable(f"note: {path}: {note}"), err=True)


def _print(name: str | None, outcome: Outcome, as_json: bool) -> None:
    """`name` is None when there is only one certificate."""
    if isinstance(outcome, Result | Arc):
        summary = outcome.to_json()
        if not as_json:
            click.echo(f"==> {printable(name)} <==\n{outcome}\n" if name else str(outcome))
    else:
        message = explain(outcome)[1]
        summary = {"verified": False, "reason": message.partition(": ")[2]}
        click.echo(message + (f" (in {printable(name)})" if name and isinstance(outcome, Rejected) else ""), err=True)
    if as_json:
        click.echo(json.dumps(summary | ({"file": name} if name else {})))


@click.command("verify")
@click.argument("certificates", metavar="CERT...", nargs=-1, required=True, type=click.Path(readable=False))
@click.option(
    "--problem", type=click.Path(readable=False), help="Also require the theorem to be about this problem file."
)
@verifier_options
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object a line, for each certificate.")
def command(certificates: tuple[str, ...], problem: str | None, jobs: int, limits: Limits, as_json: bool) -> None:
    """Recompute every bound of each CERT, and print the theorem that it proves.

    A CERT may also be a bundle, zipped or unpacked, whose sums and problem files are checked and whose code is never
    run, or the folder of a sweep or a branch, whose index must agree with its certificates. The exit code is 0 only if
    all is verified.

    \b
    Example:
      steadycert verify ks-100.cert --problem examples/ks-100.toml
      steadycert verify proofs.zip --json
    """
    with failures_as_json(as_json):
        check = Checker(wanted_problem(problem), jobs, limits)
    codes = []
    for path in certificates:
        for name, outcome in _outcomes(path, check, limits):
            _print(name if len(certificates) > 1 or name != path else None, outcome, as_json)
            codes.append(explain(outcome)[0] if isinstance(outcome, Exception) else ExitCode.VERIFIED)
    failures = [code for code in codes if code != ExitCode.VERIFIED]
    if len(codes) > 1 and not as_json:
        click.echo(
            f"FAILED: {len(failures)} of {len(codes)} checks"
            if failures
            else f"All {len(codes)} certificates are verified."
        )
    if failures:
        raise click.exceptions.Exit(int(min(failures)))  # a rejection outranks a file that could not be read
