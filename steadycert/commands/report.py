"""`steadycert report`: write a certificate's theorem as LaTeX, HTML, a picture or a table."""

import click

from steadycert.archiving import report
from steadycert.commands.checking import verifier_options
from steadycert.progress import Progress
from steadycert.verifier import Limits


@click.command("report")
@click.argument("certificate", metavar="CERT", type=click.Path(readable=False))
@click.option("-o", "--output", required=True, metavar="FILE", help="The file to write; its ending chooses the format.")
@click.option("--points", type=int, metavar="K", help="The number of rows of a .csv file.")
@verifier_options
def command(certificate: str, output: str, points: int | None, jobs: int, limits: Limits) -> None:
    """Verify CERT, and write what it proves to FILE.

    \b
      .tex              a theorem environment to paste into a paper
      .svg .pdf .png    the solution, its coefficients and the eigenvalues
      .html             one page: theorem, plots, and each inequality's margin
      .csv              the solution on a grid, with its rigorous error

    \b
    Example:
      steadycert report ks-100.cert -o ks-100.html
    """
    with Progress() as progress:
        report(certificate, output, points=points, jobs=jobs, limits=limits, progress=progress)
        progress.note(f"wrote {output}")
