"""The `steadycert` command: loads one subcommand, and turns every failure into a message and an exit code."""

import io
import os
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib import import_module
from typing import Any

import click

from steadycert.certs import __version__
from steadycert.certs.text import printable
from steadycert.errors import ExitCode, explain

# Command NAME is `command` in steadycert/commands/NAME.py. The summaries are here so that --help imports none.
COMMANDS = {
    "init": "Write a problem file to start from.",
    "prove": "Prove a steady state and its Morse index; write a certificate.",
    "verify": "Check certificates, bundles or folders; print their theorems.",
    "report": "Write a theorem as LaTeX, HTML, a picture or a table.",
    "bundle": "Pack certificates and the verifier into an archive.",
    "sweep": "Follow a branch in a parameter and prove points on it.",
    "branch": "Prove a whole branch, its Morse index and its bifurcations.",
    "cluster": "Start a scheduler or a worker, or make their keys.",
    "submit": "Hand a proof to a cluster and print the job's id.",
    "status": "Show the jobs on a cluster.",
    "fetch": "Get the certificate of a submitted job.",
    "cancel": "Stop a submitted job.",
    "delete": "Remove jobs that have ended from a cluster.",
    "prune": "Remove ended jobs by age and state.",
}


def _report(error: BaseException) -> ExitCode:
    """Tell the user about `error`, if they can still be told."""
    if isinstance(error, click.ClickException):
        # click's own default, 1, would read as a rejection.
        code = ExitCode.SYSTEM if isinstance(error, click.FileError) else ExitCode.USAGE
        shown = io.StringIO()
        error.show(shown)
        message = printable(shown.getvalue().rstrip(), lines=True)
    else:
        code, message = explain(KeyboardInterrupt() if isinstance(error, click.Abort) else error)
    with suppress(OSError):
        if os.environ.get("STEADYCERT_DEBUG"):
            traceback.print_exception(error)
        if message:
            click.echo(message, err=True)
    return code


def _drop_unwritable_output() -> None:
    """Otherwise Python flushes again as it exits, complains, and changes the exit code."""
    for stream in filter(None, (sys.stdout, sys.stderr)):
        try:
            stream.flush()
        except OSError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


@contextmanager
def _failures_as_exit_codes() -> Iterator[None]:
    try:
        try:
            yield
        finally:
            if sys.stdout:
                sys.stdout.flush()  # a theorem that could not be written is not a success
    except (click.exceptions.Exit, SystemExit):
        raise
    except BaseException as error:
        code = _report(error)
        _drop_unwritable_output()
        raise click.exceptions.Exit(int(code)) from None


class _LazyGroup(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        return import_module(f"steadycert.commands.{cmd_name}").command if cmd_name in COMMANDS else None

    def resolve_command(self, ctx: click.Context, args: list[str]) -> tuple[str, click.Command | None, list[str]]:
        name = args[0]
        if name not in COMMANDS and not ctx.resilient_parsing:
            from difflib import get_close_matches

            hint = "".join(f" Did you mean {match!r}?" for match in get_close_matches(name, COMMANDS, 1))
            ctx.fail(f"No such command {name!r}.{hint}")
        return name, self.get_command(ctx, name), args[1:]

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl(list(COMMANDS.items()))

    def make_context(self, *args: Any, **kwargs: Any) -> click.Context:
        for stream in (sys.stdout, sys.stderr):
            if isinstance(stream, io.TextIOWrapper):
                stream.reconfigure(errors="backslashreplace")  # Greek names on a terminal that has none
        with _failures_as_exit_codes():
            return super().make_context(*args, **kwargs)

    def invoke(self, ctx: click.Context) -> Any:
        with _failures_as_exit_codes():
            return super().invoke(ctx)


@click.group("steadycert", cls=_LazyGroup, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, message="steadycert %(version)s")
def main() -> None:
    """Prove that a 1D parabolic PDE has a steady state, count its unstable eigenvalues, and check such proofs.

    \b
    Example:
      steadycert prove examples/ks-100.toml -o ks-100.cert
      steadycert verify ks-100.cert

    \b
    Exit codes:
      0  proved or verified      3  no proof found
      1  certificate rejected    4  cluster or file-system failure
      2  bad problem or usage
    """
