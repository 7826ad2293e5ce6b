"""Read text files as editors and spreadsheets save them."""

import codecs
from pathlib import Path

from steadycert.prover.errors import ProblemError
from steadycert.prover.language.messages import printable

# The UTF-32 marks come first, since one of them begins with a UTF-16 mark.
MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)


def read_bytes(path: Path, limit: int) -> bytes:
    name = printable(str(path))
    try:
        with open(path, "rb") as file:
            data = file.read(limit + 1)
    except (OSError, ValueError) as error:
        raise ProblemError(f"cannot read {name}: {getattr(error, 'strerror', None) or error}.") from None
    if len(data) > limit:
        raise ProblemError(f"{name} is too large; the limit is {limit >> 20} MB.")
    return data


def decode(data: bytes) -> tuple[str, bool]:
    """The text with plain line ends, and whether its encoding had to be guessed to be Windows-1252."""
    encoding = next((name for mark, name in MARKS if data.startswith(mark)), None)
    if encoding is None and 0 in data[:200]:
        encoding = "utf-16-le" if data[1:200:2].count(0) > data[0:200:2].count(0) else "utf-16-be"
    try:
        text, guessed = data.decode(encoding or "utf-8"), False
    except UnicodeDecodeError:
        text, guessed = "\0" if encoding else data.decode("cp1252", errors="replace"), True
    if "\0" in text or data.startswith((b"PK\3\4", b"MATLAB 5", b"MATLAB 7")):
        raise ProblemError("this is not a text file, or it is damaged; save it as plain text in UTF-8.")
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n"), guessed
