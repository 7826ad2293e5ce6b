"""The options of the commands that run the verifier."""

from collections.abc import Callable
from typing import Any, TypeVar

import click

from steadycert.verifier import Limits

Function = TypeVar("Function", bound=Callable[..., Any])


def verifier_options(command: Function) -> Function:
    """Adds the keyword arguments `jobs` and `limits`."""
    jobs = click.option("--jobs", type=click.IntRange(1), default=1, metavar="K", help="Check columns in K processes.")
    limits = click.option(
        "--raise-limits",
        "limits",
        type=click.IntRange(1, 2**20),
        default=1,
        metavar="FACTOR",
        callback=lambda _context, _option, factor: Limits(factor),
        help="Multiply the limits on size, work and memory.",
    )
    return jobs(limits(command))
