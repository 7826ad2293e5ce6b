"""Make a bundle, whose bytes depend only on what goes into it and on the installed versions."""

import hashlib
import io
import json
import re
import stat
import zipfile
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from importlib import metadata
from pathlib import Path

from steadycert.certs import __version__
from steadycert.certs.bundle.citation import citation
from steadycert.certs.bundle.layout import FORMAT, MANIFEST, SUMS, VERSION, program_files, unix_text
from steadycert.certs.bundle.problem_file import problem_file
from steadycert.certs.bundle.readme import readme
from steadycert.certs.entries import Proved

DOCUMENTS = (
    "format.md",
    "format-1.md",
    "lowering.md",
    "mathematics.md",
    "spectrum.md",
    "symmetrizer.md",
    "branch-format.md",
    "branch-mathematics.md",
    "trust.md",
)
DEPENDENCIES = ("msgpack", "python-flint")


@dataclass(frozen=True)
class Part:
    """A verified certificate, under the name "" in `theorems` and `files`; or the files of a verified folder."""

    name: str
    theorems: Mapping[str, Proved] = field(default_factory=dict)
    files: Mapping[str, bytes] = field(default_factory=dict)
    folder: str = "certificates"  # of the bundle


def _placed(parts: Sequence[Part]) -> dict[str, Part]:
    """Each part under a portable path. Where different parts have one name, each gains a piece of its hash."""
    distinct = {}
    for part in parts:
        stem = re.sub(r"[^A-Za-z0-9_.+=-]+", "_", part.name)[:80].strip("._-") or "proof"
        distinct[f"{part.folder}/{stem}", hashlib.sha256(_sums(part.files)).hexdigest()] = part
    uses = Counter(path.lower() for path, _ in distinct)
    return {
        path if uses[path.lower()] == 1 else f"{path}-{digest[:12]}": part for (path, digest), part in distinct.items()
    }


def _sums(files: Mapping[str, bytes]) -> bytes:
    return "".join(f"{hashlib.sha256(files[name]).hexdigest()}  {name}\n" for name in sorted(files)).encode()


def _documents() -> dict[str, bytes]:
    """A wheel has the documents inside this package and the licence in its metadata; a checkout has both at its top."""
    package = Path(__file__).parents[1]
    if (package / "docs").is_dir():
        folder, licence = package / "docs", metadata.distribution("steadycert").read_text("licenses/LICENSE") or ""
    else:
        folder, licence = package.parent / "docs", (package.parent / "LICENSE").read_text(encoding="utf-8")
    return {"LICENSE": licence.encode(), **{f"docs/{name}": unix_text(folder / name) for name in DOCUMENTS}}


def zipped(files: Mapping[str, bytes]) -> bytes:
    """Not compressed: each build of zlib may deflate differently, and certificates hardly shrink."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name in sorted(files):
            info = zipfile.ZipInfo(name, date_time=(1980, 1, 1, 0, 0, 0))
            info.create_system, info.external_attr = 3, (stat.S_IFREG | 0o644) << 16  # as Unix, on every system
            archive.writestr(info, files[name])
    return buffer.getvalue()


def _problem_name(certificate: str) -> str:
    return "problems/" + certificate.partition("/")[2].removesuffix(".cert") + ".toml"


def make_bundle(parts: Sequence[Part], title: str, authors: Sequence[str]) -> bytes:
    files: dict[str, bytes] = {}
    theorems: dict[str, Proved] = {}
    placed = _placed(parts)
    for path, part in placed.items():
        names = {name: f"{path}/{name}" if name else f"{path}.cert" for name in part.files}
        files |= {names[name]: data for name, data in part.files.items()}
        theorems |= {names[name]: theorem for name, theorem in part.theorems.items()}
    manifest = {
        "format": FORMAT,
        "version": 1,
        "created_by": f"steadycert {__version__}",
        "certificates": [
            {"file": name, "id": theorems[name].id, "problem": _problem_name(name)} for name in sorted(theorems)
        ],
        "sweeps": sorted(path for path, part in placed.items() if part.folder == "sweeps"),
    }
    # The oldest version that can hold the parts, so that as many releases as possible can check it.
    if branches := sorted(path for path, part in placed.items() if part.folder == "branches"):
        manifest |= {"version": VERSION, "branches": branches}
    texts = {
        MANIFEST: json.dumps(manifest, indent=2) + "\n",
        "README.md": readme(title, authors, theorems),
        "CITATION.cff": citation(title, authors),
        "requirements.txt": "".join(f"{name}=={metadata.version(name)}\n" for name in DEPENDENCIES),
        **{_problem_name(name): problem_file(theorem) for name, theorem in theorems.items()},
    }
    files |= program_files() | _documents() | {name: text.encode() for name, text in texts.items()}
    return zipped(files | {SUMS: _sums(files)})
