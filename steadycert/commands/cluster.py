"""`steadycert cluster up`, `worker` and `keys`."""

from contextlib import suppress

import click

from steadycert.certs.text import printable
from steadycert.cluster.placement import MAX_WORKERS
from steadycert.cluster.workers.processes import usable_cores
from steadycert.commands.options import tls_option

PORT = click.IntRange(0, 65535)


def _log(message: str) -> None:
    with suppress(OSError):  # a closed log must not stop the cluster
        click.echo(message, err=True)


@click.group("cluster")
def command() -> None:
    """Start a scheduler or a worker, or make their keys.

    \b
    Example:
      steadycert cluster up --workers 2 --store jobs
    """


@command.command()
@click.option("--port", type=PORT, default=8786, show_default=True, metavar="P", help="0 takes a free port.")
@click.option(
    "--workers",
    type=click.IntRange(0, MAX_WORKERS),
    default=usable_cores,
    metavar="K",
    help="Workers on this machine.  [default: one per core]",
)
@click.option("--store", default="steadycert-store", show_default=True, metavar="DIR", help="Where jobs are kept.")
@click.option("--host", default="127.0.0.1", show_default=True, metavar="H", help="Any but loopback needs --tls.")
@tls_option
@click.option(
    "--dashboard-port",
    type=PORT,
    default=8787,
    metavar="P",
    help="Always on loopback. If P is taken, a free port is used.  [default: 8787]",
)
def up(port: int, workers: int, store: str, host: str, tls: str | None, dashboard_port: int) -> None:
    """Run a scheduler and workers until Ctrl-C, and print the scheduler's address once they are ready.

    Unfinished jobs in the store resume from their last finished stage. The log goes to standard error, and to
    log.txt in the store.

    \b
    Examples:
      steadycert cluster up --workers 2 --store jobs
      steadycert cluster up --host 10.0.0.1 --tls keys --store jobs
    """
    from steadycert.cluster.server import serve

    serve(store, workers, host, port, dashboard_port, tls, click.echo, _log)


@command.command()
@click.argument("address")
@click.option(
    "--workers",
    type=click.IntRange(1, MAX_WORKERS),
    default=1,
    show_default=True,
    metavar="K",
    help="Worker processes; each uses one core.",
)
@tls_option
def worker(address: str, workers: int, tls: str | None) -> None:
    """Work for the scheduler at ADDRESS until Ctrl-C. If it stops, wait ten minutes for it to come back.

    \b
    Example:
      steadycert cluster worker tls://10.0.0.1:8786 --workers 16 --tls keys
    """
    from steadycert.cluster.server import work

    work(address, workers, tls, _log)


@command.command()
@click.argument("folder", metavar="DIR")
def keys(folder: str) -> None:
    """Make the keys for mutual TLS in DIR, readable by their owner only.

    Each host needs ca.pem and the file of its role. Whoever has such a file can run any code on the cluster.

    \b
    Example:
      steadycert cluster keys keys
    """
    from steadycert.cluster.network.tls import make_keys

    for path in make_keys(folder):
        click.echo(printable(str(path)))
