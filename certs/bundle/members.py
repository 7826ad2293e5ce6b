"""The files of a bundle, from a zip file or from a folder. They are read as data; none is written, imported or run."""

import hashlib
import os
import re
import stat
import zipfile
import zlib
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import IO, Any, BinaryIO

from steadycert.certs import strict_json
from steadycert.certs.bundle.layout import MANIFEST, REQUIRED, SUMS
from steadycert.verifier import Limits, Rejected
from steadycert.verifier.rules import RAISE, require

RULE = "bundle"
MAX_MEMBERS = 50_000
MAX_DIRECTORY_BYTES = 2**24
# All members together may unpack to this much, plus so many times the archive's size.
FREE_BYTES, MAX_EXPANSION = 2**25, 20
# A name that every system unpacks inside the folder, and as it is spelt.
_PART = r"[A-Za-z0-9_-](?:[A-Za-z0-9_.+=-]*[A-Za-z0-9_+=-])?"
_PORTABLE_NAME = re.compile(rf"{_PART}(?:/{_PART})*")
# What file managers and Python leave in a folder that was opened.
_LITTER = re.compile(r"(?:^|/)(?:__MACOSX|__pycache__|\.DS_Store|\._[^/]*|Thumbs\.db|desktop\.ini)(?:/|$)")
_TOP_NAMES = {"certificates", "sweeps", "branches", "problems", *(name.partition("/")[0] for name in REQUIRED)}
_OTHER_NAME_FIELD = b"up"  # Info-ZIP's Unicode path, which some tools prefer to the member's name
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, ValueError, NotImplementedError, OverflowError)


class Members(ABC):
    """Files with plain, distinct names. `files` has their sizes, and `ignored` names what is no part of the bundle."""

    def __init__(self, limits: Limits) -> None:
        self.limits = limits
        self.files: dict[str, int] = {}
        self.ignored: list[str] = []
        self._seen: set[str] = set()

    @abstractmethod
    def open(self, name: str) -> AbstractContextManager[IO[bytes]]: ...

    def _count(self, members: int) -> None:
        require(members <= MAX_MEMBERS * self.limits.factor, "limit", f"the archive has too many members; {RAISE}")

    def _admit(self, name: str) -> None:
        plain = len(name) < 256 and _PORTABLE_NAME.fullmatch(name)
        require(bool(plain), RULE, f"{name!r:.80} is not a plain relative name")
        require(name.lower() not in self._seen, RULE, f"the archive has two members named {name}")
        self._seen.add(name.lower())

    def read(self, name: str) -> bytes:
        require(name in self.files, RULE, f"the archive has no {name:.80}")
        self.limits.check("file bytes", self.files[name])
        with self.open(name) as member:
            return member.read(self.files[name] + 1)  # with no size, a member that lies about its own is unpacked whole

    def text(self, name: str) -> str:
        small = self.files.get(name, 0) <= strict_json.MAX_BYTES * self.limits.factor
        require(small, "limit", f"{name} is too large; {RAISE}")
        try:
            return self.read(name).decode("utf-8")
        except UnicodeDecodeError:
            raise Rejected(f"[{RULE}] {name} is not UTF-8 text") from None

    def digest(self, name: str) -> str:
        self.limits.check("file bytes", self.files[name])
        digest = hashlib.sha256()
        with self.open(name) as member:
            while piece := member.read(2**20):
                digest.update(piece)
        return digest.hexdigest()


@contextmanager
def _damage_rejected() -> Iterator[None]:
    try:
        yield
    except _DAMAGE as error:
        raise Rejected(f"[{RULE}] the archive is damaged: {error!s:.200}") from None


def _has_other_name(info: zipfile.ZipInfo) -> bool:
    own, extra = info.orig_filename.encode("utf-8" if info.flag_bits & 0x800 else "cp437"), info.extra
    while extra:
        end = 4 + int.from_bytes(extra[2:4], "little")
        if extra[:2] == _OTHER_NAME_FIELD and extra[9:end] != own:
            return True
        extra = extra[end:]
    return False


def _check_member(info: zipfile.ZipInfo, size: int) -> None:
    """For litter and for the folders around the bundle too, whose names need only stay inside."""
    name = info.orig_filename.removesuffix("/")
    inside = not re.search(r"[\\:\0]", name) and not {"", ".."} & set(name.split("/"))
    require(inside and not _has_other_name(info), RULE, f"{name!r:.80} is not a plain relative name")
    ordinary = stat.S_IFMT(info.external_attr >> 16) in (0, stat.S_IFREG, stat.S_IFDIR)
    require(ordinary and not info.flag_bits & 1, RULE, f"{name:.80} is a link, a device or encrypted")
    # zipfile puts no bound on what the other methods unpack in one step.
    known = info.compress_type in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
    require(known, RULE, f"{name:.80} has an unknown compression")
    require(0 <= info.header_offset <= size, RULE, f"the archive is damaged: {name:.80} lies outside it")


class _DirectoryReads:
    """A file that refuses a huge read: zipfile takes the central directory in one, and makes objects of all of it."""

    def __init__(self, file: BinaryIO, most: int) -> None:
        self.file = file
        self.most: int | None = most

    def read(self, size: int = -1) -> bytes:
        require(self.most is None or size <= self.most, "limit", f"the archive has too many members; {RAISE}")
        return self.file.read(size)

    def __getattr__(self, name: str) -> Any:
        return getattr(self.file, name)


class Zipped(Members):
    """A zip file of bounded size, with the bundle at its top or in the one folder that holds all its files."""

    def __init__(self, file: BinaryIO, limits: Limits) -> None:
        super().__init__(limits)
        size = file.seek(0, os.SEEK_END)
        guarded: Any = _DirectoryReads(file, MAX_DIRECTORY_BYTES * limits.factor)
        with _damage_rejected():
            self.zip = zipfile.ZipFile(guarded)
        guarded.most, members = None, self.zip.infolist()
        self._count(len(members))
        for info in members:
            _check_member(info, size)
        room = (FREE_BYTES + MAX_EXPANSION * size) * limits.factor
        require(sum(info.file_size for info in members) <= room, "limit", f"the archive unpacks to too much; {RAISE}")
        self.ignored = [info.filename for info in members if _LITTER.search(info.filename) and not info.is_dir()]
        members = [info for info in members if not _LITTER.search(info.filename)]
        shared = os.path.commonprefix([info.filename for info in members if not info.is_dir()])
        self.root = shared[: shared.rfind("/") + 1]
        for info in members:
            if not (info.is_dir() and self.root.startswith(info.filename)):
                self._admit(name := info.filename.removeprefix(self.root).removesuffix("/"))
                if not info.is_dir():
                    self.files[name] = info.file_size
        require(bool(self.files), RULE, "the archive is empty")

    @contextmanager
    def open(self, name: str) -> Iterator[IO[bytes]]:
        with _damage_rejected(), self.zip.open(self.root + name) as member:
            yield member


def unpacked_bundle(folder: Path) -> Path | None:
    """`folder` if it holds a bundle, or else the folder alone in it that does, as unpacking may add one."""
    while not ((folder / MANIFEST).exists() and (folder / SUMS).exists()):
        inside = [path for path in folder.iterdir() if not _LITTER.search(path.name)]
        if len(inside) != 1 or inside[0].is_symlink() or not inside[0].is_dir():
            return None
        folder = inside[0]
    return folder


class Unpacked(Members):
    """A folder. Its reader may have added things at its top, such as notes or an environment, but no certificates."""

    def __init__(self, root: Path, limits: Limits) -> None:
        super().__init__(limits)
        self.root, pending = root, sorted(root.iterdir())
        for count, path in enumerate(pending, 1):  # it grows meanwhile
            self._count(count)
            name, status = path.relative_to(root).as_posix(), path.lstat()
            if _LITTER.search(name) or not (name.partition("/")[0] in _TOP_NAMES or name.endswith(".cert")):
                self.ignored.append(name)
                continue
            self._admit(name)
            if stat.S_ISDIR(status.st_mode):
                pending += sorted(path.iterdir())
            else:
                require(stat.S_ISREG(status.st_mode), RULE, f"{name} is a link or a device")
                self.files[name] = status.st_size

    def open(self, name: str) -> IO[bytes]:
        return (self.root / name).open("rb")
