"""What a certificate, a bundle and a folder with an index have in common: certificates, with things said about them."""

import os
from collections.abc import Callable
from dataclasses import dataclass, field

from steadycert.verifier import BranchTheorem, Limits, Theorem

CHUNK = 2**24

Proved = Theorem | BranchTheorem


@dataclass(frozen=True)
class Entry:
    """A certificate that has not been verified yet."""

    name: str  # within its bundle or folder; empty for a certificate on its own
    read: Callable[[], bytes]
    claims: tuple[Callable[[Proved], None], ...] = ()  # each raises Rejected unless the theorem bears it out
    problem_file: Callable[[], str] | None = None  # reads the text that must state the theorem's problem
    swept: str | None = None  # the parameter that varies from one point of its sweep to the next
    frees_swept: bool = False  # whether a referee's problem is compared at this point's value of it


@dataclass(frozen=True)
class Contents:
    entries: list[Entry]
    notes: list[str] = field(default_factory=list)  # what a reader should know was not checked


def read_limited(path: str | os.PathLike[str], limits: Limits) -> bytes:
    """A file's bytes, or Rejected if there are too many. A pipe has no size to ask for, so it is read in pieces."""
    with open(path, "rb") as file:
        size = os.fstat(file.fileno()).st_size
        limits.check("file bytes", size)
        pieces = [file.read(size)]
        while piece := file.read(CHUNK):
            pieces.append(piece)
            limits.check("file bytes", sum(map(len, pieces)))
    return b"".join(pieces)
