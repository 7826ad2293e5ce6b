"""Options that several commands share. Their values are checked where they are used, as they are for the API."""

from collections.abc import Callable
from typing import Any, TypeVar

import click

Command = TypeVar("Command", bound=Callable[..., Any])


def _together(*options: Callable[[Any], Any]) -> Callable[[Command], Command]:
    def decorate(command: Command) -> Command:
        for option in reversed(options):
            command = option(command)
        return command

    return decorate


def _assignments(context: click.Context, option: click.Parameter, given: tuple[str, ...]) -> dict[str, str]:
    values: dict[str, str] = {}
    for assignment in given:
        name, _, value = (part.strip() for part in assignment.partition("="))
        if not name or not value:
            raise click.BadParameter(f"{assignment!r} is not of the form NAME=VALUE")
        if values.setdefault(name, value) != value:
            raise click.BadParameter(f"{name} is given two values")
    return values


def _none_unless_given(context: click.Context, option: click.Parameter, flag: bool) -> bool | None:
    return flag or None


set_option = click.option(
    "--set",
    "parameters",
    metavar="NAME=VALUE",
    multiple=True,
    callback=_assignments,
    help="Give a parameter another value. May be repeated.",
)
existence_only_option = click.option(
    "--existence-only", is_flag=True, callback=_none_unless_given, help="Leave out stability."
)
perturbations_option = click.option(
    "--perturbations",
    type=click.Choice(["class", "all"], case_sensitive=False),
    help="With a symmetry: count the eigenvalues in its class, or all of them.  [default: class]",
)

# These arrive as the keyword arguments of `load_job`; None leaves an option to the problem file.
proof_options = _together(
    set_option,
    click.option("--digits", type=int, metavar="D", help="Ask for errors of at most 10^-D.  [default: 15]"),
    click.option(
        "--method",
        type=click.Choice(["auto", "gershgorin", "pencil"], case_sensitive=False),
        help="The route to the Morse index.  [default: auto]",
    ),
    click.option("--eigenvalues", type=int, metavar="K", help="Enclose at least the K rightmost eigenvalues."),
    click.option("--modes", type=int, metavar="N", help="Use N Chebyshev modes instead of choosing the size."),
    click.option("--nu", metavar="NU", help="The weight of the norm, at least 1.  [default: 1]"),
    existence_only_option,
    perturbations_option,
)

tls_option = click.option("--tls", metavar="DIR", help="The keys from `steadycert cluster keys`.")
json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON instead of text.")
no_verify_option = click.option("--no-verify", is_flag=True, help="Write the certificate without checking it.")

placement_options = _together(
    click.option("--workers", type=int, metavar="K", help="Run on K new worker processes of this machine."),
    click.option("--scheduler", metavar="ADDRESS", help="Run on the Dask cluster at ADDRESS."),
    tls_option,
)

range_options = _together(
    click.option("--parameter", metavar="NAME", required=True, help="The parameter that varies."),
    click.option("--range", nargs=2, metavar="LO HI", required=True, help="Its least and its greatest value."),
)

service_options = _together(
    click.option("--scheduler", metavar="ADDRESS", required=True, help="The cluster, such as tcp://127.0.0.1:8786."),
    tls_option,
)


def check_destination(output: str | None, submit: bool, options: dict[str, Any]) -> None:
    """A folder is written now, or by `fetch`."""
    if submit and (output is not None or options["scheduler"] is None or options["workers"] is not None):
        raise click.UsageError(
            "--submit needs --scheduler, and no -o or --workers; `fetch JOB -o DIR` writes the folder"
        )
    if not submit and not output:
        raise click.UsageError("Missing option '-o' / '--output'.")
