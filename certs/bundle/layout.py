"""Names and files that writing and reading a bundle share. docs/archiving.md describes the layout."""

from pathlib import Path

from steadycert import verifier

FORMAT, VERSION = "steadycert-bundle", 2  # which adds the folders of branches
MANIFEST, SUMS, CHECKER = "manifest.json", "SHA256SUMS", "check.py"
# What every bundle has, beside its certificates and problem files.
REQUIRED = (
    MANIFEST,
    SUMS,
    CHECKER,
    "README.md",
    "CITATION.cff",
    "LICENSE",
    "requirements.txt",
    "docs/format.md",
    "docs/mathematics.md",
    "verifier/__init__.py",
)


def program_files() -> dict[str, bytes]:
    """The installed code that a bundle carries, under its names there."""
    folder = Path(verifier.__file__).parent
    source = {f"verifier/{path.relative_to(folder).as_posix()}": path for path in folder.rglob("*.py")}
    return {name: unix_text(path) for name, path in (source | {CHECKER: Path(__file__).with_name(CHECKER)}).items()}


def unix_text(path: Path) -> bytes:
    """A checkout on Windows must give the same bundle."""
    return path.read_bytes().replace(b"\r\n", b"\n")
