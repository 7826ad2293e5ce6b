"""What `prove`, `submit` and `fetch` print on standard output."""

import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import click

from steadycert.errors import explain


@contextmanager
def failures_as_json(as_json: bool) -> Iterator[None]:
    """With `as_json`, a failure prints one object before it is raised; it holds the theorem of existence, if any."""
    try:
        yield
    except Exception as error:
        existence = getattr(error, "result", None)
        if as_json:
            reason = explain(error)[1].partition(": ")[2]
            click.echo(json.dumps({**(existence.to_json() if existence else {"verified": False}), "reason": reason}))
        elif existence:
            click.echo(str(existence))
        raise


def print_outcome(obtain: Callable[[], Any], as_json: bool) -> None:
    """Print the result that `obtain` returns, or a count of those of a folder."""
    with failures_as_json(as_json):
        obtained = obtain()
    if as_json:
        for result in obtained if isinstance(obtained, list) else [obtained]:
            click.echo(json.dumps(result.to_json()))
    elif isinstance(obtained, list):
        checked = sum(result.verified for result in obtained)
        click.echo(f"{checked} of {len(obtained)} certificates verified; `steadycert verify` prints their theorems.")
    else:
        click.echo(str(obtained))
