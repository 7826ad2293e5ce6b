"""Folders of certificates with an index: making one, and reading one from a stranger."""

import json
import re
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from steadycert.certs.allowance import with_enough_limits
from steadycert.certs.entries import Contents, Proved, read_limited
from steadycert.certs.errors import RequestError
from steadycert.certs.files import check_writable, write_output
from steadycert.verifier import Limits, Rejected
from steadycert.verifier.rules import require

PICTURE, PAGE = "diagram.svg", "diagram.html"

Reader = Callable[[str], bytes]


@dataclass(frozen=True)
class FolderKind:
    noun: str
    plural: str  # under which a bundle keeps such folders
    version: int
    description: str  # the file that has `format` and `version`
    index: str  # the file that lists the certificates
    views: tuple[str, ...]
    certificates: str  # a pattern
    contents: Callable[[Reader, Limits, Collection[str]], Contents]  # the last holds the names of the files present
    superseded: str | None = None  # matches the names of an earlier run's certificates, if they do not stay

    @property
    def format(self) -> str:
        return f"steadycert-{self.noun}"

    @property
    def rule(self) -> str:
        return f"{self.noun}-index"

    @property
    def companions(self) -> tuple[str, ...]:
        """The files beside the certificates."""
        return tuple(dict.fromkeys((self.index, self.description, *self.views)))

    def prepare(self, folder: Path) -> None:
        """Make the folder, and refuse now one whose files cannot, or must not, be replaced."""
        if folder.exists() and not folder.is_dir():
            raise RequestError(f"{folder} is a file; a {self.noun} needs a folder")
        folder.mkdir(parents=True, exist_ok=True)
        for name in self.companions:
            check_writable(folder / name)
        try:
            description = json.loads((folder / self.description).read_bytes())
            ours, version = description["format"] == self.format, description["version"]
        except (OSError, ValueError, LookupError, TypeError, RecursionError):  # our own may be damaged
            ours, version = any(folder.glob(self.certificates)), self.version
        if ours and version != self.version:
            raise RequestError(
                f"{folder} holds a {self.noun} in a newer format; upgrade steadycert, or choose another folder"
            )
        for name in self.companions:
            if not ours and (folder / name).exists():
                raise RequestError(
                    f"{folder / name} is not part of a {self.noun}, and would be replaced; choose another folder"
                )

    @contextmanager
    def reserved(self, folder: Path) -> Iterator[None]:
        """`prepare` the folder. If the work then ends without a file, remove the folders that were made for it."""
        made = [path for path in (folder, *folder.parents) if not path.exists()]
        try:
            self.prepare(folder)
            yield
        except BaseException:
            for path in made:
                with suppress(OSError):
                    path.rmdir()
            raise

    def write(self, files: Mapping[str, bytes], folder: Path) -> bool:
        """The index comes after what it lists. Writes nothing, and says so, if that would only remove certificates."""
        own = re.compile(self.superseded or "(?!)")
        stale = [path for path in folder.iterdir() if own.fullmatch(path.name) and path.name not in files]
        if stale and not any(map(own.fullmatch, files)):
            return False
        for name in sorted(files, key=lambda name: (name == self.index, name in self.companions)):
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            write_output(folder / name, files[name])
        for path in stale:
            path.unlink()
        return True

    def reader(self, folder: Path, limits: Limits) -> Reader:
        """Reads only ordinary files inside `folder`, whatever an index or a link names."""

        def read(name: str) -> bytes:
            absent = f"{name:.80} is not a file in the {self.noun}'s folder"
            try:
                path = (folder / name).resolve()
            except (ValueError, RuntimeError):  # a null byte; a loop of links
                raise Rejected(f"[{self.rule}] {absent}") from None
            require(path.is_relative_to(folder.resolve()) and path.is_file(), self.rule, absent)
            return read_limited(path, limits)

        return read

    def opened(self, folder: Path, limits: Limits) -> Contents:
        return self.contents(self.reader(folder, limits), limits, {path.name for path in folder.iterdir()})

    def check(self, files: Mapping[str, bytes], theorems: Mapping[str, Proved]) -> None:
        """Raises Rejected unless the index among `files`, from another machine, says only what the `theorems` do."""
        require({self.index, self.description} <= files.keys(), self.rule, f"the {self.noun} has no index")

        def check(limits: Limits) -> None:
            for entry in self.contents(files.__getitem__, limits, files).entries:
                require(entry.name in theorems, self.rule, f"the certificate {entry.name:.80} is missing")
                for claim in entry.claims:
                    claim(theorems[entry.name])

        with_enough_limits(check)
