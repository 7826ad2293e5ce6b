"""Addresses, and first contact with a scheduler."""

import asyncio
import ipaddress
import logging
import os
import socket
import warnings
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from urllib.parse import urlsplit

import psutil
from distributed import Client, Security
from distributed.core import rpc
from distributed.versions import VersionMismatchWarning

from steadycert.cluster.errors import ClusterError
from steadycert.cluster.versions import Versions
from steadycert.prover.errors import ProblemError

LOOPBACK = "127.0.0.1"
DEFAULT_PORT = 8786
CONNECT_SECONDS = 3  # while connections are refused
ANSWER_SECONDS = 7  # in all
SERVICE = "steadycert"  # the name of the job service's handler, and of its metadata, on a scheduler


def is_loopback(host: str) -> bool:
    try:
        found = socket.getaddrinfo(host, None)
    except (OSError, UnicodeError):
        return False
    return all(ipaddress.ip_address(address[0]).is_loopback for *_, address in found)


def outward_address(family: socket.AddressFamily) -> str:
    """The address of this machine's first interface that other machines can reach, or else loopback."""
    states = psutil.net_if_stats()
    for name, links in psutil.net_if_addrs().items():
        for link in links:
            if link.family == family and name in states and states[name].isup:
                address = ipaddress.ip_address(link.address)
                if not address.is_loopback and not address.is_link_local:
                    return link.address
    return LOOPBACK if family == socket.AF_INET else "::1"


def scheduler_address(text: str, encrypted: bool) -> str:
    """`text` with its protocol and port filled in."""
    protocol = "tls" if encrypted else "tcp"
    try:
        parts = urlsplit(text.strip() if "://" in text else f"{protocol}://{text.strip()}")
        port = parts.port or DEFAULT_PORT
        if not parts.hostname or parts.path.strip("/") or parts.scheme not in ("tcp", "tls"):
            raise ValueError
    except ValueError:
        raise ProblemError(f"{text!r} is not a scheduler's address, such as tcp://{LOOPBACK}:{DEFAULT_PORT}") from None
    if parts.scheme == "tcp" and encrypted:
        raise ProblemError(f"{text} is not encrypted; with --tls the address starts with tls://")
    host = f"[{parts.hostname}]" if ":" in parts.hostname else parts.hostname
    return f"{parts.scheme}://{host}:{port}"


def _refuses(address: str) -> bool:
    parts = urlsplit(address)
    try:
        socket.create_connection((parts.hostname, parts.port or DEFAULT_PORT), timeout=1).close()
    except OSError as error:
        return isinstance(error, ConnectionRefusedError)
    return False


def _advice(address: str, error: BaseException) -> str:
    cause = f"{error} {error.__cause__}"
    # Dask reports only its last attempt, and that may meet the deadline before it meets the refusal.
    if "ConnectionRefusedError" in cause or (isinstance(error.__cause__, TimeoutError) and _refuses(address)):
        return "nothing listens there; is `steadycert cluster up` running?"
    if isinstance(error.__cause__, socket.gaierror):
        return "the host is unknown"
    if isinstance(error, TimeoutError) or isinstance(error.__cause__, TimeoutError):
        return "it does not answer; check the port, which is not that of the dashboard"
    if "unreachable" in cause or "No route" in cause:
        return "there is no route to that host"
    if address.startswith("tls://"):
        return "the TLS handshake failed; --tls must name the keys that the scheduler was started with"
    return "it closed the connection; if it uses TLS, give its tls:// address and its keys with --tls DIR"


def probe(address: str, security: Security) -> Versions | None:
    """The versions of the scheduler's job service, if it has one. Raises ClusterError within seconds.

    A Dask client would wait for ever for a peer that accepts the connection and then says nothing.
    """
    arguments = security.get_connection_args("client")
    if address.startswith("tls://") and arguments["ssl_context"] is None:
        raise ClusterError(f"{address} needs a key: give the folder made by `steadycert cluster keys` with --tls DIR")

    async def ask() -> Versions | None:
        async with rpc(address, connection_args=arguments, timeout=CONNECT_SECONDS) as peer:
            if (await peer.identity()).get("type", "").endswith(("Worker", "Nanny")):
                raise ClusterError(f"{address} is a worker, not a scheduler")
            return await peer.get_metadata(keys=[SERVICE], default=None)

    try:
        with ThreadPoolExecutor(1) as thread:  # the caller's thread may have an event loop already
            return thread.submit(asyncio.run, asyncio.wait_for(ask(), ANSWER_SECONDS)).result()
    except OSError as error:
        raise ClusterError(f"cannot reach the scheduler at {address}: {_advice(address, error)}") from None
    except (MemoryError, ValueError, AttributeError):  # another protocol's bytes, read as a length or a message
        raise ClusterError(f"what listens at {address} is not a Dask scheduler") from None


@contextmanager
def open_client(address: str, security: Security) -> Iterator[Client]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", VersionMismatchWarning)  # those that matter are named with their worker
            client = Client(address, security=security, timeout=ANSWER_SECONDS, set_as_default=False)
    except (OSError, ImportError) as error:  # ImportError is how Dask refuses an incompatible client
        raise ClusterError(f"cannot use the scheduler at {address}: {error}") from None
    try:
        yield client
    finally:
        with suppress(OSError):
            client.close(timeout=2)


@contextmanager
def quiet_dask() -> Iterator[None]:
    """Dask logs every fault with a traceback; here faults are either repaired or raised."""
    names = () if os.environ.get("STEADYCERT_DEBUG") else ("distributed", "tornado", "bokeh")
    handlers = {handler for name in names for handler in logging.getLogger(name).handlers}

    def drop(record: logging.LogRecord) -> bool:
        return False

    for handler in handlers:
        handler.addFilter(drop)
    try:
        yield
    finally:
        for handler in handlers:
            handler.removeFilter(drop)
