"""Read a bundle from a stranger. Members are read as data, in memory; none is written to disk, imported or run."""

import hashlib
import os
import re
import stat
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import Any, BinaryIO

from steadycert.certs import strict_json
from steadycert.certs.bundle.layout import FORMAT, MANIFEST, REQUIRED, SUMS, VERSION, program_files
from steadycert.certs.entries import Contents, Entry
from steadycert.certs.sweep_index import DESCRIPTION, INDEX, TABLE, VIEWS, sweep_contents
from steadycert.verifier import Limits, Rejected, Theorem
from steadycert.verifier.rules import RAISE, require

RULE = "bundle"
MAX_MEMBERS = 50_000
MAX_DIRECTORY_BYTES = 2**24
# All members together may unpack to this much, plus so many times the archive's size.
FREE_BYTES, MAX_EXPANSION = 2**25, 20
# A name that every system unpacks inside the folder, and as it is spelt.
_PART = r"[A-Za-z0-9_-](?:[A-Za-z0-9_.+=-]*[A-Za-z0-9_+=-])?"
_PORTABLE_NAME = re.compile(rf"{_PART}(?:/{_PART})*")
_SWEEP_FILES = "|".join(map(re.escape, (INDEX, DESCRIPTION, *VIEWS)))
_COMPANION = re.compile(rf"docs/[^/]+\.md|verifier/.+\.py|sweeps/[^/]+/(?:{_SWEEP_FILES})")
_OTHER_NAME_FIELD = b"up"  # Info-ZIP's Unicode path, which some tools prefer to the member's name
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, ValueError, NotImplementedError, OverflowError)


@contextmanager
def _damage_rejected() -> Iterator[None]:
    try:
        yield
    except _DAMAGE as error:
        raise Rejected(f"[{RULE}] the archive is damaged: {error!s:.200}") from None


def _extra_fields(extra: bytes) -> Iterator[bytes]:
    while extra:
        yield extra[:2]
        extra = extra[4 + int.from_bytes(extra[2:4], "little") :]


def _check_member(info: zipfile.ZipInfo, size: int) -> None:
    name = info.orig_filename.removesuffix("/")
    portable = len(name) < 256 and _PORTABLE_NAME.fullmatch(name) and _OTHER_NAME_FIELD not in _extra_fields(info.extra)
    require(bool(portable), RULE, f"{name!r:.80} is not a plain relative name")
    ordinary = stat.S_IFMT(info.external_attr >> 16) in (0, stat.S_IFREG, stat.S_IFDIR)
    require(ordinary and not info.flag_bits & 1, RULE, f"{name} is a link, a device or encrypted")
    # zipfile puts no bound on what the other methods unpack in one step.
    require(
        info.compress_type in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED), RULE, f"{name} has an unknown compression"
    )
    require(0 <= info.header_offset <= size, RULE, f"the archive is damaged: {name} lies outside it")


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


class _Archive:
    """A zip file with plain, distinct names and a bounded size."""

    def __init__(self, file: BinaryIO, limits: Limits) -> None:
        size = file.seek(0, os.SEEK_END)
        guarded: Any = _DirectoryReads(file, MAX_DIRECTORY_BYTES * limits.factor)
        with _damage_rejected():
            self.zip = zipfile.ZipFile(guarded)
        guarded.most, self.limits = None, limits
        members = self.zip.infolist()
        require(len(members) <= MAX_MEMBERS * limits.factor, "limit", f"the archive has too many members; {RAISE}")
        seen = set()
        for info in members:
            _check_member(info, size)
            key = info.filename.removesuffix("/").lower()
            require(key not in seen, RULE, f"the archive has two members named {info.filename}")
            seen.add(key)
        room = (FREE_BYTES + MAX_EXPANSION * size) * limits.factor
        require(sum(info.file_size for info in members) <= room, "limit", f"the archive unpacks to too much; {RAISE}")
        self.files = {info.filename: info for info in members if not info.is_dir()}
        require(bool(self.files), RULE, "the archive is empty")

    def read(self, name: str) -> bytes:
        require(name in self.files, RULE, f"the archive has no {name:.80}")
        self.limits.check("file bytes", size := self.files[name].file_size)
        with _damage_rejected(), self.zip.open(name) as member:
            return member.read(size + 1)  # with no size, a member that lies about its own is unpacked whole

    def text(self, name: str) -> str:
        small = name not in self.files or self.files[name].file_size <= strict_json.MAX_BYTES * self.limits.factor
        require(small, "limit", f"{name} is too large; {RAISE}")
        try:
            return self.read(name).decode("utf-8")
        except UnicodeDecodeError:
            raise Rejected(f"[{RULE}] {name} is not UTF-8 text") from None

    def digest(self, name: str) -> str:
        digest = hashlib.sha256()
        with _damage_rejected(), self.zip.open(name) as member:
            while piece := member.read(2**20):
                digest.update(piece)
        return digest.hexdigest()


def _checked_sums(archive: _Archive) -> dict[str, str]:
    sums = {}
    for line in archive.text(SUMS).splitlines():
        digest, _, name = line.partition("  ")
        require(name in archive.files, RULE, f"{SUMS} lists {name!r:.80}, which the archive lacks")
        require(name not in sums, RULE, f"{SUMS} lists {name} twice")
        require(archive.digest(name) == digest, RULE, f"{name} does not match its SHA-256 sum")
        sums[name] = digest
    for name in archive.files:
        require(name in sums or name == SUMS, RULE, f"{name} is not listed in {SUMS}")
    return sums


def _check_id(listed: str, theorem: Theorem) -> None:
    require(listed == theorem.id, RULE, f"{MANIFEST} gives the id of another certificate")


def _listed_entries(archive: _Archive, certificates: Any) -> dict[str, Entry]:
    require(isinstance(certificates, list) and bool(certificates), RULE, f"{MANIFEST} lists no certificate")
    entries, accounted = {}, set()
    for item in certificates:
        complete = isinstance(item, dict) and all(isinstance(item.get(key), str) for key in ("file", "id", "problem"))
        require(complete, RULE, f"each certificate in {MANIFEST} needs `file`, `id` and `problem`")
        name, problem = item["file"], item["problem"]
        placed = name.startswith(("certificates/", "sweeps/")) and problem.startswith("problems/")
        require(placed and name.endswith(".cert") and problem.endswith(".toml"), RULE, f"{name:.80} is out of place")
        for needed in (name, problem):
            require(needed in archive.files, RULE, f"the archive has no {needed:.80}")
            require(needed not in accounted, RULE, f"{MANIFEST} lists {needed} twice")
            accounted.add(needed)
        claims = (partial(_check_id, item["id"]),)
        entries[name] = Entry(name, partial(archive.read, name), claims, partial(archive.text, problem))
    for name in sorted(archive.files.keys() - accounted):
        expected = name in REQUIRED or _COMPANION.fullmatch(name)
        require(bool(expected), RULE, f"{name} is not listed in {MANIFEST}, and is no part of a bundle")
    return entries


def _add_sweeps(archive: _Archive, folders: Any, entries: dict[str, Entry]) -> list[str]:
    """Attaches the claims of each sweep's index to its certificates, and returns the notes."""
    indexed = sorted({"/".join(name.split("/")[:2]) for name in archive.files if name.startswith("sweeps/")})
    require(folders == indexed, RULE, f"`sweeps` in {MANIFEST} must list the folders in sweeps/, in order")
    notes = []
    for folder in indexed:
        read = partial(lambda root, name: archive.read(f"{root}/{name}"), folder)
        sweep = sweep_contents(read, archive.limits, f"{folder}/{TABLE}" in archive.files)
        notes += [f"{folder}: {note}" for note in sweep.notes]
        for point in sweep.entries:
            name = f"{folder}/{point.name}"
            require(name in entries, RULE, f"{name:.200} is in a sweep's index, and not in {MANIFEST}")
            # Not `frees_swept`: what looks like one file must not get to choose a parameter that --problem ignores.
            entries[name] = replace(entries[name], claims=entries[name].claims + point.claims, swept=point.swept)
    return notes


def _same_programs(sums: dict[str, str]) -> bool:
    installed = {name: hashlib.sha256(data).hexdigest() for name, data in program_files().items()}
    return installed == {name: digest for name, digest in sums.items() if name.endswith(".py")}


def bundle_contents(file: BinaryIO, limits: Limits) -> Contents:
    """The certificates of a bundle that is whole and matches its sums, or Rejected. `file` must stay open."""
    archive = _Archive(file, limits)
    manifest = strict_json.load(archive.text(MANIFEST).encode(), MANIFEST, RULE, limits)
    strict_json.check_format(manifest, MANIFEST, RULE, FORMAT, VERSION)
    for name in REQUIRED:
        require(name in archive.files, RULE, f"the archive has no {name}")
    sums = _checked_sums(archive)
    entries = _listed_entries(archive, manifest.get("certificates"))
    notes = _add_sweeps(archive, manifest.get("sweeps"), entries)
    if not _same_programs(sums):
        notes.append("the code in the bundle differs from the installed verifier; it was neither run nor judged")
    return Contents(list(entries.values()), notes)
