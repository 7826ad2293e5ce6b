"""`steadycert.report` and `bundle`: what is made from certificates, after verifying them."""

import hashlib
import os
from collections.abc import Iterable, Sequence
from pathlib import Path

from steadycert.arc import Arc
from steadycert.certs.bundle.citation import tidy
from steadycert.certs.bundle.members import unpacked_bundle
from steadycert.certs.bundle.writing import Part, make_bundle
from steadycert.certs.errors import RequestError
from steadycert.certs.files import check_writable, write_output
from steadycert.certs.folder_kinds import kind_of
from steadycert.certs.report.formats import renderer
from steadycert.result import Result
from steadycert.verifier import Limits, Rejected
from steadycert.verifying import DEFAULT_LIMITS, Checker, PathLike, Progress, Source, opened, verify

DEFAULT_TITLE = "Computer-assisted proofs of steady states"


def _check_output(output: PathLike, sources: Iterable[Source]) -> None:
    for source in sources:
        if isinstance(source, str | os.PathLike) and os.path.exists(output) and os.path.samefile(source, output):
            raise RequestError(f"the output would replace {os.fspath(source)}; choose another name")
    check_writable(output)


def report(
    certificate: Source,
    output: PathLike,
    *,
    points: int | None = None,
    jobs: int = 1,
    limits: Limits = DEFAULT_LIMITS,
    progress: Progress | None = None,
) -> None:
    """Write the theorem of `certificate` in the format that `output` ends in: .html, .tex, .svg, .pdf, .png or .csv.

    The certificate is verified first, unless it is a verified result. `points` is the number of rows of a .csv file.
    Raises Rejected, ValueError or OSError, and then writes nothing.
    """
    render = renderer(Path(output).suffix, points)
    _check_output(output, [certificate])
    if not (isinstance(certificate, Result | Arc) and certificate.verified):
        certificate = verify(certificate, jobs=jobs, limits=limits, progress=progress)
    write_output(output, render(certificate._theorem))


def _part(source: Source, check: Checker) -> Part:
    path = Path(source) if isinstance(source, str | os.PathLike) else None
    with opened(source, check.limits) as contents:
        kind = kind_of(path) if path and path.is_dir() and not unpacked_bundle(path) else None
        if contents.entries[0].name and not kind:
            raise RequestError(
                f"{path or 'this'} is a bundle already; give certificates, and folders of sweeps or branches"
            )
        results = {entry.name: check.named(entry, path) for entry in contents.entries}
    files = {name: result.data for name, result in results.items()}
    theorems = {name: result._theorem for name, result in results.items()}
    if path is None:
        return Part(hashlib.sha256(files[""]).hexdigest()[:12], theorems, files)
    if not kind:
        return Part(path.name.removesuffix(".cert"), theorems, files)
    read = kind.reader(path, check.limits)
    files |= {name: read(name) for name in kind.companions if (path / name).exists()}
    return Part(path.resolve().name, theorems, files, kind.plural)


def _check_readable(archive: bytes, parts: list[Part], check: Checker) -> None:
    """No bundle is written that `steadycert verify` would refuse. Its certificates need no second verification."""
    theorems = {part.files[name]: theorem for part in parts for name, theorem in part.theorems.items()}
    try:
        with opened(archive, check.limits) as contents:
            for entry in contents.entries:
                check.claims(entry, theorems[entry.read()])
    except Rejected as error:
        raise RequestError(f"these certificates are valid, but cannot be put in a bundle: {error}") from None


def bundle(
    certificates: Source | Iterable[Source],
    output: PathLike,
    *,
    title: str = DEFAULT_TITLE,
    authors: Sequence[str] = (),
    jobs: int = 1,
    limits: Limits = DEFAULT_LIMITS,
    progress: Progress | None = None,
) -> str:
    """Verify certificates and folders, and pack them into the zip file `output`. Returns its "sha256:..." id.

    The archive checks itself with only python-flint and msgpack, and the same inputs give the same bytes. `title` and
    `authors` go into CITATION.cff; write a person as "Family, Given".
    Raises Rejected, ValueError or OSError, and then writes nothing.
    """
    sources = (
        [certificates] if isinstance(certificates, str | os.PathLike | bytes | Result | Arc) else list(certificates)
    )
    if not sources:
        raise RequestError("a bundle needs at least one certificate")
    if Path(output).suffix.lower() != ".zip":
        raise RequestError(f"a bundle's name must end in .zip, and {os.fspath(output)} does not")
    title = tidy(title, "the title")
    authors = [tidy(author, "an author") for author in ([authors] if isinstance(authors, str) else authors)]
    _check_output(output, sources)
    check = Checker(None, jobs, limits, progress)
    parts = [_part(source, check) for source in sources]
    archive = make_bundle(parts, title, authors)
    _check_readable(archive, parts, check)
    write_output(output, archive)
    return "sha256:" + hashlib.sha256(archive).hexdigest()
