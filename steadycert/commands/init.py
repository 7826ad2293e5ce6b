"""`steadycert init`: write a problem file to start from."""

import os
import tomllib
from difflib import get_close_matches
from pathlib import Path

import click

from steadycert.certs.files import write_atomically
from steadycert.certs.text import printable

TEMPLATE = """\
# Prove this with `steadycert prove FILE`. Every number is exact: 0.1 is 1/10.
title = "My problem"

# The two ends. Put expressions in quotes: [0, "2*pi"].
domain = [0, 1]

# Any order, with + - * / ^, and exp, log, sqrt, sin, cos, tan, sinh, cosh, tanh. These work too: "(k*u_x)_x",
# "u_rr + u_r/r" in a disk, "step(x - 0.5)", "integral(u)", and a stationary form such as "u'' + exp(u) = 0".
# For a system, list one per unknown: equations = ["u_t = u_xx - u*v", "v_t = v_xx + u*v"].
equation = "u_t = u_xx + lambda*exp(u)"

# As many conditions as the orders add up to, at any points. They may be nonlinear. Or "neumann", or "periodic".
boundary = ["u(0) = 0", "u(1) = 0"]

# One constraint fixes each conserved quantity, and each unknown constant. Give such a constant its first value.
# constraints = ["integral(u) = 1"]
# solve_for.c = 0.2

# Work among the even (or odd) functions about the midpoint. Uniqueness and the index then hold among those only.
# symmetry = "even"

# Constants, named expressions (k = "1 + u^2") and functions ("g(s)" = "1/s"). For one run: --set lambda=2.
[parameters]
lambda = 1

# Optional. Where there are several solutions, the guess chooses: try "16*x*(1 - x)".
# It may also be { samples = "u.csv" }, { chebyshev = [0.5, 0, -0.5] } or { certificate = "earlier.cert" }.
[guess]
u = "x*(1 - x)"

# Optional. Solve where the problem is easy, and follow that solution to the value above.
# [continuation]
# parameter = "lambda"
# start = 0

# Optional. Values to enclose, also "integral(u^2)", "min(u)" or "max(u)", and options of `steadycert prove`.
[prove]
values = ["u(1/2)", "u_x(0)"]
# digits = 30
# eigenvalues = 3
"""


def _examples() -> dict[str, Path]:
    package = Path(__file__).parents[1]
    folder = package / "examples" if (package / "examples").is_dir() else package.parent / "examples"  # a checkout
    return {path.stem: path for path in sorted(folder.glob("*.toml"))}


def _files(name: str | None, output: Path | None) -> dict[Path, bytes]:
    """The problem file first, then the samples that its guess names."""
    if name is None:
        return {output or Path("problem.toml"): TEMPLATE.encode()}
    examples = _examples()
    example = examples.get(name.lower().removesuffix(".toml"))
    if example is None:
        hint = "".join(f" Did you mean {match!r}?" for match in get_close_matches(name.lower(), examples, 1))
        raise click.UsageError(f"No example is called {name!r}.{hint} --list shows them all; -o names a new file.")
    target = output or Path(example.name)
    companions = {target.parent / path.name: path.read_bytes() for path in example.parent.glob(f"{example.stem}.csv")}
    return {target: example.read_bytes(), **companions}


@click.command("init")
@click.argument("example", required=False)
@click.option("-o", "--output", type=click.Path(dir_okay=False, path_type=Path), help="The file to write.")
@click.option("--list", "listing", is_flag=True, help="List the examples.")
@click.option("--force", is_flag=True, help="Replace a file that exists.")
def command(example: str | None, output: Path | None, listing: bool, force: bool) -> None:
    """Write a commented problem file to problem.toml, or the named EXAMPLE to EXAMPLE.toml.

    \b
    Example:
      steadycert init -o mine.toml
      steadycert init ks-100
    """
    if listing:
        for name, path in _examples().items():
            click.echo(f"{name:<19} {tomllib.loads(path.read_text(encoding='utf-8'))['title']}")
        return
    if example and not output and example.endswith(".toml") and example.removesuffix(".toml") not in _examples():
        output, example = Path(example), None
    files = _files(example, output)
    for path, data in files.items():
        if os.path.lexists(path) and not force and not (path.is_file() and path.read_bytes() == data):
            raise click.UsageError(f"{path} exists. Choose another name with -o, or replace it with --force.")
    for path, data in files.items():
        write_atomically(path, data)
    click.echo(printable(f"Wrote {' and '.join(map(str, files))}. Next: steadycert prove {next(iter(files))}"))
