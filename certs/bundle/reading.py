"""Read a bundle from a stranger: check its sums and its manifest, and list what it says about each certificate."""

import hashlib
import re
from dataclasses import replace
from functools import partial
from typing import Any

from steadycert.certs import strict_json
from steadycert.certs.bundle.layout import FORMAT, MANIFEST, REQUIRED, SUMS, VERSION, program_files
from steadycert.certs.bundle.members import RULE, Members
from steadycert.certs.entries import Contents, Entry, Proved
from steadycert.certs.folder_kinds import FOLDER_KINDS
from steadycert.certs.folders import FolderKind
from steadycert.verifier.rules import require

_IN_FOLDERS = (rf"{kind.plural}/[^/]+/{re.escape(name)}" for kind in FOLDER_KINDS.values() for name in kind.companions)
_COMPANION = re.compile("|".join([r"docs/[^/]+\.md", r"verifier/.+\.py", *_IN_FOLDERS]))


def _checked_sums(archive: Members) -> dict[str, str]:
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


def _check_id(listed: str, theorem: Proved) -> None:
    require(listed == theorem.id, RULE, f"{MANIFEST} gives the id of another certificate")


def _listed_entries(archive: Members, certificates: Any) -> dict[str, Entry]:
    require(isinstance(certificates, list) and bool(certificates), RULE, f"{MANIFEST} lists no certificate")
    entries, accounted = {}, set()
    for item in certificates:
        complete = isinstance(item, dict) and all(isinstance(item.get(key), str) for key in ("file", "id", "problem"))
        require(complete, RULE, f"each certificate in {MANIFEST} needs `file`, `id` and `problem`")
        name, problem = item["file"], item["problem"]
        placed = name.startswith(("certificates/", "sweeps/", "branches/")) and problem.startswith("problems/")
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


def _add_folders(archive: Members, kind: FolderKind, folders: Any, entries: dict[str, Entry]) -> list[str]:
    """Attaches the claims of each folder's index to its certificates, and returns the notes."""
    present: dict[str, set[str]] = {}
    for path in archive.files:
        if path.startswith(f"{kind.plural}/"):
            stem, _, name = path.partition("/")[2].partition("/")
            present.setdefault(f"{kind.plural}/{stem}", set()).add(name)
    message = f"`{kind.plural}` in {MANIFEST} must list the folders in {kind.plural}/, in order"
    require(folders == sorted(present), RULE, message)
    notes = []
    for folder in folders:
        read = partial(lambda root, name: archive.read(f"{root}/{name}"), folder)
        contents = kind.contents(read, archive.limits, present[folder])
        notes += [f"{folder}: {note}" for note in contents.notes]
        for listed in contents.entries:
            name = f"{folder}/{listed.name}"
            require(name in entries, RULE, f"{name:.200} is in a {kind.noun}'s index, and not in {MANIFEST}")
            # Not `frees_swept`: what looks like one file must not get to choose a parameter that --problem ignores.
            entries[name] = replace(entries[name], claims=entries[name].claims + listed.claims, swept=listed.swept)
    return notes


def _same_programs(sums: dict[str, str]) -> bool:
    installed = {name: hashlib.sha256(data).hexdigest() for name, data in program_files().items()}
    return installed == {name: digest for name, digest in sums.items() if name.endswith(".py")}


def bundle_contents(archive: Members) -> Contents:
    """The certificates of a bundle that is whole and matches its sums, or Rejected."""
    manifest = strict_json.load(archive.text(MANIFEST).encode(), MANIFEST, RULE, archive.limits)
    strict_json.check_format(manifest, MANIFEST, RULE, FORMAT, VERSION)
    for name in REQUIRED:
        require(name in archive.files, RULE, f"the archive has no {name}")
    sums = _checked_sums(archive)
    entries = _listed_entries(archive, manifest.get("certificates"))
    notes = _add_folders(archive, FOLDER_KINDS["sweep"], manifest.get("sweeps"), entries)
    branches = manifest.get("branches") if manifest["version"] > 1 else []
    notes += _add_folders(archive, FOLDER_KINDS["branch"], branches, entries)
    if not _same_programs(sums):
        notes.append("the code in the bundle differs from the installed verifier; it was neither run nor judged")
    if archive.ignored:
        shown = ", ".join(f"{name:.80}" for name in archive.ignored[:3]) + ", ..." * (len(archive.ignored) > 3)
        notes.append(f"not checked, as no part of a bundle: {shown}")
    return Contents(list(entries.values()), notes)
