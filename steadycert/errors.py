"""What a failure means for the command line: an exit code and a message that is safe to print."""

import sys
import traceback
from enum import IntEnum
from pathlib import Path

from steadycert.certs.text import printable


class ExitCode(IntEnum):
    VERIFIED = 0
    REJECTED = 1
    USAGE = 2
    INCONCLUSIVE = 3
    SYSTEM = 4
    INTERNAL = 70  # EX_SOFTWARE: a bug, which says nothing about the certificate
    INTERRUPTED = 130  # as shells report SIGINT
    BROKEN_PIPE = 141  # and SIGPIPE


# By name, because an error that was raised has its module loaded, and the other modules need not be.
_EXPECTED = (
    ("steadycert.verifier", "Rejected", ExitCode.REJECTED, "REJECTED: "),
    ("steadycert.prover.errors", "ProblemError", ExitCode.USAGE, "error: "),
    ("steadycert.certs.errors", "RequestError", ExitCode.USAGE, "error: "),
    ("steadycert.prover.errors", "Inconclusive", ExitCode.INCONCLUSIVE, "inconclusive: "),
    ("steadycert.cluster.errors", "ClusterError", ExitCode.SYSTEM, "error: "),
)


def explain(error: BaseException) -> tuple[ExitCode, str]:
    """The exit code for `error`, which is never 0, and its message, which is empty if nobody is left to read it."""
    for module, name, code, prefix in _EXPECTED:
        if isinstance(error, getattr(sys.modules.get(module), name, ())):
            # A rejection may quote a stranger's file, which must not get to start a line of its own.
            return code, prefix + printable(str(error), lines=code != ExitCode.REJECTED)
    if isinstance(error, KeyboardInterrupt):
        return ExitCode.INTERRUPTED, "interrupted"
    if isinstance(error, BrokenPipeError):
        return ExitCode.BROKEN_PIPE, ""
    if isinstance(error, MemoryError):
        return ExitCode.SYSTEM, "error: out of memory; nothing was decided"
    if isinstance(error, OSError):
        cause = error.strerror or str(error)
        return ExitCode.SYSTEM, printable(f"error: {error.filename}: {cause}" if error.filename else f"error: {cause}")
    frames = traceback.extract_tb(error.__traceback__)
    place = f" ({Path(frames[-1].filename).name}, line {frames[-1].lineno})" if frames else ""
    return ExitCode.INTERNAL, (
        printable(f"internal error: {type(error).__name__}: {error}{place}")
        + "\nThis is a bug in steadycert, and nothing was decided. STEADYCERT_DEBUG=1 shows the traceback."
    )
