"""`steadycert bundle`: pack certificates with all that is needed to check them."""

import click

from steadycert.archiving import DEFAULT_TITLE, bundle
from steadycert.certs.text import printable
from steadycert.commands.checking import verifier_options
from steadycert.progress import Progress
from steadycert.verifier import Limits


@click.command("bundle")
@click.argument("certificates", metavar="CERT...", nargs=-1, required=True, type=click.Path(readable=False))
@click.option("-o", "--output", required=True, metavar="FILE.zip", help="The archive to write.")
@click.option("--title", default=DEFAULT_TITLE, help="The title to cite.")
@click.option(
    "--author", "authors", multiple=True, metavar='"FAMILY, GIVEN"', help="An author to cite; repeat for more."
)
@verifier_options
def command(
    certificates: tuple[str, ...], output: str, title: str, authors: tuple[str, ...], jobs: int, limits: Limits
) -> None:
    """Verify each CERT, or folder of a sweep or a branch, and pack them into an archive to publish beside a paper.

    The archive holds problem files, the verifier, its specification and citation metadata, and checks itself without
    steadycert. The same inputs give the same bytes; their SHA-256 sum is printed.

    \b
    Example:
      steadycert bundle toy.cert ks-100.cert -o proofs.zip \\
          --title "Two steady states" --author "Family, Given"
    """
    with Progress() as progress:
        digest = bundle(certificates, output, title=title, authors=authors, jobs=jobs, limits=limits, progress=progress)
    click.echo(f"{digest}  {printable(output)}")
